//! The wide multiplexers and the adders of ECP5 and Gowin.

use crate::support::{Scratch, has_tools};

/// Sweeps what Yosys makes of the source, and has Yosys prove the result. Returns the LUTs that are left and the types of the cells.
fn sweep(family: &str, source: &str) -> (u64, Vec<String>) {
    let scratch = Scratch::with("top.v", source);
    scratch.ok(&format!("yosys -q -p 'synth_{family} -nowidelut -top top; write_json in.json' top.v"));
    let report = scratch.report("sweep in.json -o out.json --effort 1");
    let cells = scratch.json("out.json")["modules"]["top"]["cells"].take();
    let types = cells.as_object().unwrap().values().map(|cell| cell["type"].as_str().unwrap().to_owned());

    scratch.ok(&format!(
        "yosys -q -p 'read_json out.json; delete =A:blackbox =A:whitebox; rename top swept; read_verilog top.v; \
         read_verilog -defer +/{family}/cells_sim.v; miter -equiv -make_assert top swept miter; hierarchy -top miter; \
         proc; flatten -wb; opt_clean; sat -verify -prove-asserts miter'"
    ));
    (report["cells_after"].as_u64().unwrap(), types.collect())
}

#[test]
fn a_choice_between_two_luts_takes_no_third() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let source = "module top(input [8:0] x, output y);\n  assign y = x[8] ? &x[3:0] : ^x[7:4];\nendmodule\n";
    for (family, multiplexer) in [("ecp5", "PFUMX"), ("gowin", "MUX2_LUT5")] {
        let (luts, types) = sweep(family, source);
        assert_eq!(luts, 2, "{family}");
        assert!(types.iter().any(|kind| kind == multiplexer), "{types:?}");
    }
}

#[test]
fn an_adder_inverts_its_own_operand() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let source = "module top(input [16:0] x, output [7:0] y);\n  assign y = x[7:0] - (x[15:8] ^ {8{x[16]}});\nendmodule\n";
    for family in ["ecp5", "gowin"] {
        let (luts, _) = sweep(family, source);
        // Eight for the adder and at most one for an inverter, but none for the eight XORs.
        assert!(luts <= 9, "{family}: {luts}");
    }
}
