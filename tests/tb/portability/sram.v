// A plain SRAM, written from the datasheet alone. It gives X wherever that defines nothing.
module sram #(parameter WIDTH = 1, DEPTH = 2, COLUMNS = 1, SINGLE = 0, BITS = $clog2(DEPTH)) (
  input clk,
  input [COLUMNS-1:0] we,
  input [BITS-1:0] wa,
  input [WIDTH-1:0] d,
  input re,
  input [BITS-1:0] ra,
  output reg [WIDTH-1:0] q
);
  localparam COLUMN = WIDTH / COLUMNS;
  reg [WIDTH-1:0] cells [0:DEPTH-1];
  integer n;
  wire writes = we !== 0;
  wire clash = writes && (SINGLE || (wa == ra) !== 1'b0);

  always @(posedge clk) begin
    if (re !== 1'b0) q <= re === 1'b1 && !clash ? cells[ra] : {WIDTH{1'bx}};
    if (writes && ((wa < DEPTH) !== 1'b1 || SINGLE && re !== 1'b0))
      for (n = 0; n < DEPTH; n = n + 1) cells[n] = {WIDTH{1'bx}};
    else
      for (n = 0; n < COLUMNS; n = n + 1)
        if (we[n] !== 1'b0)
          cells[wa][n*COLUMN +: COLUMN] = we[n] === 1'b1 ? d[n*COLUMN +: COLUMN] : {COLUMN{1'bx}};
  end
endmodule
