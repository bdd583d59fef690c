// A controller for a memory card, with two faults for `fsmtail scan` to find.
module card (
  input clk, rst, present, read, write, reply, good, busy, last, grant,
  output [4:0] step, output reg request
);
  localparam [4:0]
    EMPTY = 0, INIT_WAIT = 1, INIT_SEND = 2, INIT_REPLY = 3, READY = 4,
    RD_COMMAND = 5, RD_REPLY = 6, RD_TOKEN = 7, RD_DATA = 8, RD_CHECK = 9, RD_STORE = 10,
    WR_FETCH = 11, WR_COMMAND = 12, WR_REPLY = 13, WR_DATA = 14, WR_CHECK = 15, WR_BUSY = 16,
    RETRY = 17, GIVE_UP = 18, DONE = 19;

  reg [4:0] state;
  reg [3:0] timer;
  reg [1:0] tries;
  reg granted;
  assign step = state;

  always @(posedge clk) begin
    timer <= timer + 1;
    // The grant is noted for one cycle, and ends the request.
    granted <= request && grant;
    if (grant) request <= 0;
    if (rst) begin
      state <= EMPTY;
      {timer, tries, granted, request} <= 0;
    end else case (state)
      EMPTY:      if (present) begin state <= INIT_WAIT; timer <= 0; end
      INIT_WAIT:  if (timer == 15) state <= INIT_SEND;
      INIT_SEND:  state <= INIT_REPLY;
      INIT_REPLY: if (reply) state <= good ? READY : INIT_SEND;
      READY:      if (!present) state <= EMPTY;
                  else if (read) state <= RD_COMMAND;
                  else if (write) begin state <= WR_FETCH; request <= 1; end
      RD_COMMAND: state <= RD_REPLY;
      RD_REPLY:   if (reply) state <= good ? RD_TOKEN : RETRY;
      RD_TOKEN:   if (!busy) state <= RD_DATA;
      RD_DATA:    if (last) begin state <= RD_CHECK; request <= 1; end
      RD_CHECK:   if (reply) state <= RD_STORE;
      RD_STORE:   if (granted) state <= DONE;
      WR_FETCH:   if (granted) state <= WR_COMMAND;
      WR_COMMAND: state <= WR_REPLY;
      WR_REPLY:   if (reply) state <= good ? WR_DATA : RETRY;
      WR_DATA:    if (last) state <= WR_CHECK;
      WR_CHECK:   if (reply) state <= WR_BUSY;
      WR_BUSY:    if (!busy) state <= DONE;
      RETRY:      if (tries == 4) state <= GIVE_UP;
                  else begin state <= READY; tries <= tries + 1; end
      GIVE_UP:    state <= EMPTY;
      DONE:       begin state <= READY; tries <= 0; end
    endcase
  end
endmodule
