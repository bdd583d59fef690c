// A four-phase handshake. The responder guards against a request that is withdrawn
// early or held too long, and this requester does neither.

module requester (input clk, input start, input ack, output reg req = 0);
  always @(posedge clk)
    if (req) req <= !ack;
    else req <= start && !ack;
endmodule

module responder (input clk, input req, output ack, output violation);
  localparam IDLE = 0, WORK1 = 1, WORK2 = 2, ACK1 = 3, ACK2 = 4, ACK3 = 5, ACK4 = 6, FAULT = 7;
  reg [2:0] state = IDLE;
  assign ack = state >= ACK1 && state <= ACK4;
  assign violation = state == FAULT;
  always @(posedge clk)
    case (state)
      IDLE: if (req) state <= WORK1;
      WORK1, WORK2: state <= req ? state + 1 : FAULT;
      ACK1, ACK2, ACK3, ACK4: state <= req ? state + 1 : IDLE;
      FAULT: if (!req) state <= IDLE;
    endcase
endmodule

module handshake (input clk, input start, output ack, output violation);
  wire req;
  requester master (.clk(clk), .start(start), .ack(ack), .req(req));
  responder slave (.clk(clk), .req(req), .ack(ack), .violation(violation));
endmodule
