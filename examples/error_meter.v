// A block-error meter around `--preset ecp5-85k`: a design of a user's own that keeps the core's
// clock. docs/clock.md has the commands.
//
// It sends LTE's all-zero codeword through triangular noise, at an Eb/N0 of about 1 dB, and counts
// the blocks that meet their check, and those with a wrong bit. While `rst` is high, `serial_in`
// gives the control word and then, in 12 bits, a block's beats less two; lowest bit first.
module error_meter #(parameter BYTES = 16) (
  input  wire clk,
  input  wire rst,
  input  wire serial_in,
  output wire serial_out  // both counts, 32 bits each, over and over
);
  reg [1:0] held_rst, held_in;
  reg reset;
  reg [75:0] setting;
  always @(posedge clk) begin
    {reset, held_rst} <= {held_rst, rst};
    held_in <= {held_in[0], serial_in};
    if (held_rst[1]) setting <= {held_in[1], setting[75:1]};
  end

  // Each byte has a shift register for x^31 + x^28 + 1, which takes six steps in a beat.
  reg stalled;
  reg [8*BYTES-1:0] values;
  genvar n;
  generate for (n = 0; n < BYTES; n = n + 1) begin : lane
    reg [30:0] noise = 31'h1234567 * (2 * n + 1);
    reg [3:0] sum = 7;
    initial values[8*n +: 8] = 0;
    always @(posedge clk) begin
      noise <= {noise[24:0], noise[30:25] ^ noise[27:22]};
      sum <= noise[2:0] + noise[5:3];
      if (!stalled) values[8*n +: 8] <= sum - 8'd10;
    end
  end endgenerate

  reg [12:0] left;  // negative in a block's last beat
  reg running;
  always @(posedge clk) begin
    running <= !reset;
    if (!running || !stalled) left <= !running || left[12] ? {1'b0, setting[75:64]} : left - 1;
  end

  // A register slice, so that the core's `ready` need not reach the source in the same clock.
  wire ready;
  reg valid;
  reg [8*BYTES:0] beat, spare;
  always @(posedge clk) begin
    {valid, stalled} <= {running, running && valid && !ready};
    if (!stalled) spare <= {left[12], values};
    if (!valid || ready) beat <= stalled ? spare : {left[12], values};
  end

  wire [7:0] bits;
  wire [31:0] status;
  wire bits_valid, bits_last, status_valid;
  turbo_decoder decoder (
    .clk(clk), .rst(reset),
    .s_axis_ctrl_tdata(setting[63:0]), .s_axis_ctrl_tvalid(running), .s_axis_ctrl_tready(),
    .s_axis_llr_tdata(beat[8*BYTES-1:0]), .s_axis_llr_tlast(beat[8*BYTES]),
    .s_axis_llr_tvalid(valid), .s_axis_llr_tready(ready),
    .m_axis_bits_tdata(bits), .m_axis_bits_tkeep(), .m_axis_bits_tlast(bits_last),
    .m_axis_bits_tvalid(bits_valid), .m_axis_bits_tready(1'b1),
    .m_axis_status_tdata(status), .m_axis_status_tlast(),
    .m_axis_status_tvalid(status_valid), .m_axis_status_tready(1'b1)
  );

  // Bits and status are separate streams, so each is counted by itself.
  // The counters lie by their pin, far from the core, so their inputs get clocks for the way.
  reg ones, ended, spoilt;
  reg [2:0] is_wrong, is_met, stopped;
  reg [31:0] met, wrong;
  reg [63:0] report;
  reg [5:0] place;
  reg due;
  always @(posedge clk) begin
    {ones, ended} <= {bits_valid && bits != 0, bits_valid && bits_last};
    spoilt <= running && !ended && (spoilt || ones);
    is_wrong <= {is_wrong[1:0], ended && (spoilt || ones)};
    is_met <= {is_met[1:0], status_valid && status[12]};
    stopped <= {stopped[1:0], !running};
    if (is_met[2]) met <= met + 1;
    if (is_wrong[2]) wrong <= wrong + 1;
    {place, due} <= {place + 6'd1, place == 63};
    if (stopped[2]) {met, wrong, place} <= 0;
    report <= due ? {wrong, met} : report >> 1;
  end
  assign serial_out = report[0];
endmodule
