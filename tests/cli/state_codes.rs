//! State codes in reports, and `--encoding keep`.

use serde_json::json;

use crate::support::{Scratch, has_tools};

/// `again` is the same as `wait`.
const ROWS: &str = ".i 1\n.o 1\n0 idle idle 0\n1 idle wait 0\n0 wait again 0\n1 wait done 0\n\
                    0 again wait 0\n1 again done 0\n- done idle 1\n";
const CODES: &str = ".code idle 110\n.code wait 001\n.code again 010\n.code done 100\n";

#[test]
fn the_codes_of_a_table_reach_every_format() {
    let kept = json!({"idle": "110", "wait": "001", "done": "100"});
    let wrapped =
        format!(".model m\n.inputs in0\n.outputs out0\n.start_kiss\n{ROWS}.end_kiss\n{CODES}.end\n");
    for text in [format!("{ROWS}{CODES}.e\n"), format!("{ROWS}.e\n{CODES}"), wrapped] {
        let scratch = Scratch::with("m", text);
        for output in ["out.kiss2", "out.blif", "out.v --verilog rtl"] {
            assert_eq!(scratch.report(&format!("opt m --encoding keep -o {output}"))["state_codes"], kept);
        }
        assert!(scratch.read("out.kiss2").contains(".code wait 001\n"));
        assert!(scratch.read("out.v").contains("idle   = 3'b110;"));
    }
}

fn sorted_codes(report: &serde_json::Value) -> Vec<&str> {
    let mut codes: Vec<_> =
        report["state_codes"].as_object().unwrap().values().map(|code| code.as_str().unwrap()).collect();
    codes.sort_unstable();
    codes
}

#[test]
fn the_latches_of_a_netlist_keep_their_values_and_their_order() {
    // The pair goes 10, 00, 01 and round again.
    let netlist =
        ".model m\n.outputs low\n.latch low high 1\n.latch none low 0\n.names high low none\n00 1\n.end\n";
    let scratch = Scratch::with("m.blif", netlist);
    assert_eq!(sorted_codes(&scratch.report("opt m.blif --encoding keep -o out.blif")), ["00", "01", "10"]);
    assert!(scratch.read("out.blif").contains("state0 1\n.latch next1 state1 0\n"));
}

#[test]
fn faulty_codes_count_only_when_they_are_kept() {
    let faults = [
        ("", "m.kiss2:1: cannot keep the state codes of `m`: it has none"),
        (".code idle 0\n", "too few bits"),
        (".code idle 00\n.code wait 00\n", "m.kiss2:11: `.code wait 00`: another state has this code"),
        (".code idle 00\n.code wait 1\n", "differ in width"),
        (".code idle 0-\n", "made of 0 and 1"),
        (".code absent 00\n", "no such state"),
    ];
    for (codes, message) in faults {
        let scratch = Scratch::with("m.kiss2", format!("{ROWS}{codes}"));
        assert!(scratch.report("opt m.kiss2")["state_codes"].is_null());
        scratch.sh("fsmtail opt m.kiss2 --encoding keep -o out.blif").exits(2).says(message);
    }
    let scratch = Scratch::with("m.kiss2", format!("{ROWS}.code wait 00\n"));
    scratch
        .ok("fsmtail convert m.kiss2 --encoding keep")
        .prints(".code idle 01\n.code wait 00\n.code again 10\n.code done 11\n");
}

#[test]
fn a_register_keeps_the_values_of_its_source() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let report = Scratch::new().report("opt buses.v --reset rst --encoding keep --verilog rtl");
    // SHUT, and OPEN. Arming takes no state of its own, as the key always follows.
    assert_eq!(report["state_codes"], json!({"s000": "000", "s010": "010"}));
}
