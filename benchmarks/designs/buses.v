// Buses with unusual ranges, a parameter and an asynchronous reset. The lock watches
// for any of eight commands, and this sequencer sends only four, in one order.

module sequencer (input clk, input rst, input step, output [4:2] command);
  reg [1:0] position;
  assign command = {position[1], position[0], position[1] ^ position[0]};
  always @(posedge clk or posedge rst)
    if (rst) position <= 0;
    else if (step) position <= position + 2'd1;
endmodule

module lock #(parameter [2:0] KEY = 3'b101) (output [0:1] status, input clk, input rst, input [4:2] command);
  localparam [2:0] SHUT = 0, ARMED = 1, OPEN = 2, WARNED = 4, JAMMED = 7;
  reg [2:0] state;
  assign status = {state == OPEN, state == JAMMED};
  always @(posedge clk or posedge rst)
    if (rst) state <= SHUT;
    else case (state)
      SHUT:    if (command == 3'b011) state <= ARMED;
               else if (command == 3'b111) state <= WARNED;
      ARMED:   if (command == KEY) state <= OPEN;
               else if (command != 3'b011) state <= WARNED;
      OPEN:    if (command == 3'b000) state <= SHUT;
      WARNED:  state <= command[4] ? JAMMED : SHUT;
      default: state <= JAMMED;
    endcase
endmodule

module buses (input clk, input rst, input step, output [0:1] status);
  wire [4:2] command;
  sequencer source (clk, rst, step, command);
  lock #(3'b101) door (status, clk, rst, command);
endmodule
