// Ordinary RTL, with an active-low reset and no initial values. The meter counts
// bursts of up to seven beats, and this source always sends two.

module burst_source (input clk, input rst_n, input go, output valid);
  reg [1:0] phase;
  assign valid = phase == 1 || phase == 2;
  always @(posedge clk)
    if (!rst_n) phase <= 0;
    else if (go || phase != 0) phase <= phase + 1;
endmodule

module burst_meter (input clk, input rst_n, input valid, output ended, output too_long);
  reg [2:0] beats;
  assign ended = !valid && beats != 0;
  assign too_long = beats == 7;
  always @(posedge clk)
    if (!rst_n || !valid) beats <= 0;
    else if (!too_long) beats <= beats + 1;
endmodule

module with_reset (input clk, input rst_n, input go, output ended, output too_long);
  wire valid;
  burst_source source (.clk(clk), .rst_n(rst_n), .go(go), .valid(valid));
  burst_meter meter (.clk(clk), .rst_n(rst_n), .valid(valid), .ended(ended), .too_long(too_long));
endmodule
