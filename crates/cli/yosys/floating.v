// Rules for techmap that hide from Yosys whatever may be z, which it would take for a don't care.

// An assignment of z becomes a switch that is never on. Any other is a plain connection again.
module fsmtail_assign (input A, output Y);
  parameter _TECHMAP_CONSTVAL_A_ = 1'bx;
  generate
    if (_TECHMAP_CONSTVAL_A_ === 1'bz) fsmtail_switch open (.A(1'bz), .B(1'bz), .S(1'b0), .Y(Y));
    else assign Y = A;
  endgenerate
endmodule

// A multiplexer becomes switches if a constant on it has a z or, under EVERY, in any case.
(* techmap_celltype = "$mux $pmux" *)
module fsmtail_mux (A, B, S, Y);
  parameter WIDTH = 1, S_WIDTH = 1;
  parameter _TECHMAP_CONSTVAL_A_ = 0, _TECHMAP_CONSTVAL_B_ = 0;
  localparam CONSTANTS = {_TECHMAP_CONSTVAL_A_, _TECHMAP_CONSTVAL_B_};
`ifdef EVERY
  localparam FLOATS = 1;
`else
  localparam FLOATS = ~(~CONSTANTS) !== CONSTANTS;
`endif
  input [WIDTH-1:0] A;
  input [WIDTH*S_WIDTH-1:0] B;
  input [S_WIDTH-1:0] S;
  output [WIDTH-1:0] Y;
  wire _TECHMAP_FAIL_ = !FLOATS;
  wire [WIDTH*(S_WIDTH+1)-1:0] chain;
  assign chain[WIDTH-1:0] = A, Y = chain[WIDTH*S_WIDTH+:WIDTH];
  genvar i;
  generate
    for (i = 0; i < (FLOATS ? WIDTH * S_WIDTH : 0); i = i + 1) begin : link
      fsmtail_switch switch (.A(chain[i]), .B(B[i]), .S(S[i/WIDTH]), .Y(chain[i+WIDTH]));
    end
  endgenerate
endmodule
