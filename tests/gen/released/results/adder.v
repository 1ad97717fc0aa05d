// a header
module adder(clk, rst, a, sum);
  input clk;
  input rst;
  input [3:0] a;
  output [3:0] sum;
  reg [3:0] sum;
  always @(posedge clk) sum <= sum + a;
endmodule
