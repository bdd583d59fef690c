//! Verilog that takes the place of the module that it came from.

use crate::support::{Scratch, has_tools};

#[test]
fn sweep_makes_buses_of_whole_ranges_and_of_nothing_else() {
    let netlist = ".model m\n.inputs a[2] a[3] a[4] up[1] up[0] gap[0] gap[2] c c[0]\n.outputs y[0] y[1] c\n\
                   .names a[2] up[0] gap[2] y[0]\n111 1\n.names a[4] c[0] a\n11 1\n.names a gap[0] y[1]\n10 1\n.end\n";
    let scratch = Scratch::with("m.blif", netlist);
    let ports = "input wire [4:2] a,\n  input wire [0:1] up,\n  input wire \\gap[0] ,\n  input wire \\gap[2] ,\n  \
                 input wire c,\n  input wire \\c[0] ,\n  output wire [1:0] y,\n  output wire c_2\n";
    scratch.write("m.v", scratch.ok("fsmtail sweep m.blif --format verilog").prints(ports).stdout);
    if has_tools(&["iverilog"]) {
        scratch.ok("iverilog m.v");
    }
}

#[test]
fn every_storage_cell_of_yosys_behaves_as_its_own_model_does() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let cells = "DFF_N:CD DFFE_PN:CDE DFF_PN1:CDR DFFE_PP0N:CDER SDFF_PN0:CDR SDFFE_PN1N:CDER SDFFCE_PP0N:CDER DFFSR_PNP:CDRS \
                 DFFSRE_PPNN:CDERS ALDFF_PN:CDL DLATCH_N:DE DLATCH_PN1:DER DLATCHSR_PNP:DERS SR_PN:RS";
    let mut outputs = String::new();
    let mut lines = ".latch D high ah E 2\n".to_owned();
    for (kind, pins) in cells.split(' ').map(|cell| cell.split_once(':').unwrap()) {
        let pins: String = pins.chars().map(|pin| format!(" {pin}={pin}")).collect();
        outputs += &format!(" q{kind}");
        lines += &format!(".subckt $_{kind}_{} Q=q{kind}\n", pins.replace("L=L", "L=L AD=S"));
    }
    let scratch = Scratch::with(
        "m.blif",
        format!(".model m\n.inputs C D E R S L\n.outputs high{outputs}\n{lines}.end\n"),
    );
    scratch.ok("fsmtail sweep m.blif --keep '*' -o m.v");
    scratch.ok(
        "yosys -q -p 'read_blif m.blif; rename m old; read_verilog m.v; proc; opt_expr; clk2fflogic; \
         miter -equiv -flatten -make_assert old m both; sat -seq 6 -set-init-zero -prove-asserts -verify both'",
    );
}
