// A serial framer: a controller, its counters and a datapath in one module.
// A frame is a start bit, a preamble, bytes until `last`, a CRC-8 and a pause.
module framer (
  input  wire       clk,
  input  wire       rst_n,
  input  wire       valid,
  input  wire       last,
  input  wire [7:0] data,
  output wire       ready,
  output wire       busy,
  output reg        line
);
  localparam IDLE = 9'h001, START = 9'h002, PREAMBLE = 9'h004, LOAD = 9'h008, SHIFT = 9'h010,
             STUFF = 9'h020, CHECK = 9'h040, PAUSE = 9'h080, OVERRUN = 9'h100;

  (* fsm_encoding = "none" *) reg [8:0] state;
  reg [3:0] baud;   // a bit lasts ten cycles
  reg [2:0] count;  // the bits of a byte
  reg [2:0] ones;   // after five 1s in a row, a 0 is stuffed in
  reg [7:0] shifter, crc;
  reg       is_last;

  wire tick = baud == 9;
  wire byte_done = tick && count == 7;
  wire is_sending = state[4] || state[6];
  wire bit_out = state[6] ? crc[7] : shifter[0];
  assign ready = state[3];
  assign busy = !state[0];

  always @(posedge clk)
    if (!rst_n) state <= IDLE;
    else case (state)
      IDLE:     if (valid) state <= START;
      START:    if (tick) state <= PREAMBLE;
      PREAMBLE: if (byte_done) state <= LOAD;
      LOAD:     if (count != 0) state <= OVERRUN;  // a guard that the counter makes needless
                else if (valid) state <= SHIFT;
      SHIFT:    if (byte_done) state <= is_last ? CHECK : LOAD;
                else if (tick && ones == 4 && bit_out) state <= STUFF;
      STUFF:    if (tick) state <= SHIFT;
      CHECK:    if (byte_done) state <= PAUSE;
      PAUSE:    if (byte_done) state <= IDLE;
      OVERRUN:  state <= OVERRUN;
      default:  state <= IDLE;
    endcase

  always @(posedge clk)
    if (!rst_n) begin
      baud <= 0; count <= 0; ones <= 0; line <= 1;
    end else begin
      baud <= tick || state[0] || state[3] ? 4'd0 : baud + 4'd1;
      if (tick && (is_sending || state[2] || state[7])) count <= count + 3'd1;
      if (tick) ones <= state[4] && bit_out && ones != 4 ? ones + 3'd1 : 3'd0;
      line <= is_sending ? bit_out : state[2] ? count[0] : !(state[1] || state[5]);
    end

  always @(posedge clk) begin
    if (ready) {is_last, shifter} <= {last, data};
    else if (tick && state[4]) shifter <= shifter >> 1;
    if (state[1]) crc <= 8'hff;
    else if (tick && is_sending) crc <= {crc[6:0], 1'b0} ^ (crc[7] != bit_out ? 8'h07 : 8'h00);
  end
endmodule
