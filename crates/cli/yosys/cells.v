// Cells that Yosys knows nothing about, and so cannot simplify.
(* blackbox *) module fsmtail_assign (input A, output Y); endmodule
(* blackbox *) module fsmtail_switch (input A, input B, input S, output Y); endmodule
