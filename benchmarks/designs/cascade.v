// A Manchester encoder drives a line checker that was written for any line code.
// Manchester code never holds a level for three cycles, which the checker cannot know.

module encoder (input clk, input data, output line);
  reg second_half = 0, held = 0;
  assign line = second_half ? ~held : data;
  always @(posedge clk) begin
    second_half <= ~second_half;
    if (!second_half) held <= data;
  end
endmodule

module line_checker (input clk, input line, input enable, output changed, output stuck);
  reg last = 0;
  reg [2:0] run = 0;
  assign changed = enable && line != last;
  assign stuck = run == 5;
  always @(posedge clk) begin
    last <= line;
    if (line != last) run <= 0;
    else if (!stuck) run <= run + 1;
  end
endmodule

module cascade (input clk, input data, input enable, output changed, output stuck);
  wire line;
  encoder source (.clk(clk), .data(data), .line(line));
  line_checker monitor (.clk(clk), .line(line), .enable(enable), .changed(changed), .stuck(stuck));
endmodule
