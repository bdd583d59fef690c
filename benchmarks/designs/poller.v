// Asks for a word, and waits for the answer with no timeout.
module poller(input clk, rst, start, ack, output request, done);
  localparam [1:0] IDLE = 0, WAIT = 1, DONE = 2;
  reg [1:0] state;
  assign request = state == WAIT;
  assign done = state == DONE;

  always @(posedge clk)
    if (rst) state <= IDLE;
    else case (state)
      IDLE: if (start) state <= WAIT;
      WAIT: if (ack) state <= DONE;
      default: state <= IDLE;
    endcase
endmodule
