// The design of the Yosys and Edalize recipes.
module top(input clk, output led);
  reg [7:0] count = 0;
  always @(posedge clk) count <= count == 199 ? 0 : count + 1;
  assign led = count[7];
endmodule
