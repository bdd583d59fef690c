// A serial port with eight data bits and one stop bit. A bit lasts PERIOD cycles.

module serial_in #(parameter PERIOD = 417) (
  input clk, rst, line,
  output reg valid,
  output reg [7:0] data
);
  localparam IDLE = 0, START = 1, BITS = 2, STOP = 3;
  reg [1:0] state, samples;
  reg [8:0] timer;
  reg [2:0] count;
  wire level = samples[1], due = timer == 0;

  always @(posedge clk) begin
    samples <= {samples[0], line};
    valid <= 0;
    timer <= due ? PERIOD - 1 : timer - 1;
    case (state)
      IDLE: if (!level) begin state <= START; timer <= PERIOD / 2; end
      START: if (due) begin state <= level ? IDLE : BITS; count <= 0; end
      BITS: if (due) begin
        data <= {level, data[7:1]};
        count <= count + 1;
        if (count == 7) state <= STOP;
      end
      STOP: if (due) begin state <= IDLE; valid <= level; end
    endcase
    if (rst) state <= IDLE;
  end
endmodule

module serial_out #(parameter PERIOD = 417) (
  input clk, rst, send,
  input [7:0] data,
  output ready, line
);
  reg [8:0] timer, frame;
  reg [3:0] left;
  assign ready = left == 0, line = frame[0];

  always @(posedge clk)
    if (rst) begin left <= 0; frame <= ~0; end
    else if (ready) begin
      if (send) begin frame <= {data, 1'b0}; left <= 10; timer <= PERIOD - 1; end
    end else if (timer == 0) begin
      frame <= {1'b1, frame[8:1]}; left <= left - 1; timer <= PERIOD - 1;
    end else timer <= timer - 1;
endmodule
