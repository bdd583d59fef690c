// Plays a pattern on five LEDs. It takes these commands at 115,200 baud, and answers each with a byte:
//
//   w ADDRESS STEP   stores a step, with the LEDs in its low five bits and their brightness in the rest
//   r ADDRESS        answers with that step
//   p LAST           plays the steps from 0 to LAST, over and over
//   s                stops

module player (
  input clk_12mhz, rx,
  output tx,
  output reg [4:0] leds
);
  wire clk, locked;
  SB_PLL40_CORE #(.FEEDBACK_PATH("SIMPLE"), .DIVR(0), .DIVF(63), .DIVQ(4), .FILTER_RANGE(1))
    pll (.REFERENCECLK(clk_12mhz), .PLLOUTGLOBAL(clk), .LOCK(locked), .RESETB(1'b1), .BYPASS(1'b0));
  reg [3:0] settled = 0;
  wire rst = !settled[3];
  always @(posedge clk) settled <= {settled[2:0], locked};

  localparam COMMAND = 0, ADDRESS = 1, STEP = 2, FETCH = 3, SHOW = 4, LAST = 5, ANSWER = 6;
  reg [2:0] state;
  reg [7:0] address, last, position, answer, step;
  reg writes, plays;
  wire [7:0] received;
  wire valid, ready;
  serial_in in (clk, rst, rx, valid, received);
  serial_out out (clk, rst, state == ANSWER, answer, ready, tx);

  reg [7:0] steps [0:255];
  always @(posedge clk)
    if (state == STEP && valid) steps[address] <= received;
    else step <= steps[state == FETCH ? address : position];

  always @(posedge clk)
    if (rst) begin state <= COMMAND; plays <= 0; end
    else case (state)
      COMMAND: if (valid) begin
        answer <= "k";
        writes <= received == "w";
        case (received)
          "w", "r": state <= ADDRESS;
          "p": state <= LAST;
          "s": begin plays <= 0; state <= ANSWER; end
          default: begin answer <= "?"; state <= ANSWER; end
        endcase
      end
      ADDRESS: if (valid) begin address <= received; state <= writes ? STEP : FETCH; end
      STEP: if (valid) state <= ANSWER;
      FETCH: state <= SHOW;
      SHOW: begin answer <= step; state <= ANSWER; end
      LAST: if (valid) begin last <= received; plays <= 1; state <= ANSWER; end
      ANSWER: if (ready) state <= COMMAND;
    endcase

  reg [21:0] beat;
  always @(posedge clk) begin
    beat <= plays ? beat + 1 : 0;
    if (!plays || &beat) position <= plays && position != last ? position + 1 : 0;
    leds <= plays && beat[10:8] <= step[7:5] ? step[4:0] : 0;
  end
endmodule
