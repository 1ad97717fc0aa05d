// A core that refuses every block, by the rules of the ports. The tests of the benches break it,
// one rule at a time, to see that each fault is noticed.
module refuser (
    input clk,
    input rst,
    input [63:0] s_axis_ctrl_tdata,
    input s_axis_ctrl_tvalid,
    output s_axis_ctrl_tready,
    input [31:0] s_axis_llr_tdata,
    input s_axis_llr_tlast,
    input s_axis_llr_tvalid,
    output s_axis_llr_tready,
    output [15:0] m_axis_bits_tdata,
    output [1:0] m_axis_bits_tkeep,
    output m_axis_bits_tlast,
    output m_axis_bits_tvalid,
    input m_axis_bits_tready,
    output [31:0] m_axis_status_tdata,
    output m_axis_status_tlast,
    output m_axis_status_tvalid,
    input m_axis_status_tready
);
  reg loading, bits_due, status_due;
  reg [15:0] tag, never_set;

  assign s_axis_ctrl_tready = !(loading || bits_due || status_due);
  assign s_axis_llr_tready = loading;
  assign m_axis_bits_tdata = 0;
  assign m_axis_bits_tkeep = 1;
  assign m_axis_bits_tlast = 1;
  assign m_axis_bits_tvalid = bits_due;
  assign m_axis_status_tdata = {tag, 16'h0100};
  assign m_axis_status_tlast = 1;
  assign m_axis_status_tvalid = status_due;

  always @(posedge clk) begin
    if (m_axis_bits_tready) bits_due <= 0;
    if (m_axis_status_tready) status_due <= 0;
    if (s_axis_ctrl_tvalid && s_axis_ctrl_tready) {loading, tag} <= {1'b1, s_axis_ctrl_tdata[63:48]};
    if (s_axis_llr_tvalid && loading && s_axis_llr_tlast) {loading, bits_due, status_due} <= 3'b011;
    if (rst) {loading, bits_due, status_due, tag} <= 0;
  end
endmodule
