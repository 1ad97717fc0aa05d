// The ECP5's RAM block, for one clock and with no reset, as Lattice's memory usage guide has it.
// It holds 2,048 bytes of 9 bits; at widths below 9, the ninth bit of each is left out.
module DP16KD #(
@PARAMETERS@
  parameter DATA_WIDTH_A = 18, DATA_WIDTH_B = 18, REGMODE_A = "NOREG", REGMODE_B = "NOREG"
) (
@PINS@
  input CLKA, CEA, OCEA, WEA, RSTA, CSA0, CSA1, CSA2,
  input CLKB, CEB, OCEB, WEB, RSTB, CSB0, CSB1, CSB2
);
  reg bits [0:18431];
  reg [35:0] read_a, read_b, held_a, held_b;
  wire [35:0] out_a = REGMODE_A == "OUTREG" ? held_a : read_a;
  wire [35:0] out_b = REGMODE_B == "OUTREG" ? held_b : read_b;
  wire [35:0] data_a = {@DIB@, @DIA@}, data_b = {@DIB@};
  wire [13:0] address_a = {@ADA@}, address_b = {@ADB@};
  assign {@DOB@, @DOA@} = DATA_WIDTH_B == 36 ? out_b : {out_b[17:0], out_a[17:0]};

  function integer place(input integer width, input [13:0] address, input integer n);
    integer low;
    begin
      low = address / width * width + n;
      place = width < 9 ? low / 8 * 9 + low % 8 : address / (width / 9 * 8) * width + n;
    end
  endfunction

  integer n, line;
  reg [319:0] contents;
  initial for (line = 0; line < 64; line = line + 1) begin
    contents = INITVALS[320 * line +: 320];
    for (n = 0; n < 288; n = n + 1) bits[288 * line + n] = contents[n / 18 * 20 + n % 18];
  end
  always @(posedge CLKA) begin
    if (OCEA) held_a <= read_a;
    if (OCEB) held_b <= read_b;
    for (n = 0; n < DATA_WIDTH_A; n = n + 1) if (CEA) begin
      if (!WEA) read_a[n] <= bits[place(DATA_WIDTH_A, address_a, n)];
      else if (DATA_WIDTH_A < 18 || address_a[n / 9])
        bits[place(DATA_WIDTH_A, address_a, n)] <= data_a[n];
    end
    for (n = 0; n < DATA_WIDTH_B; n = n + 1) if (CEB) begin
      if (!WEB) read_b[n] <= bits[place(DATA_WIDTH_B, address_b, n)];
      else if (DATA_WIDTH_B < 18 || address_b[n / 9])
        bits[place(DATA_WIDTH_B, address_b, n)] <= data_b[n];
    end
  end
endmodule
