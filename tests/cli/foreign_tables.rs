//! KISS2 as SIS, Strix and Yosys write it.

use crate::support::{Scratch, has_tools};

#[test]
fn ports_named_as_in_blif_name_the_table() {
    Scratch::with_cases()
        .ok("fsmtail opt port_names_before_table.kiss2")
        .prints(".ilb req\n.ob ack\n")
        .prints(".s 2\n");
}

#[test]
fn rows_that_agree_on_a_width_overrule_the_header() {
    let scratch = Scratch::with_cases();
    scratch
        .ok("fsmtail opt stale_width_header.kiss2")
        .says("warning: stale_width_header.kiss2:4:")
        .prints(".o 2\n");
    scratch.write("mixed", ".i 1\n.o 1\n0 a a 00\n1 a a 0\n");
    scratch.sh("fsmtail opt mixed").exits(2).says("mixed:3: the output `00` has width 2, but `.o` says 1");
}

#[test]
fn a_table_longer_than_its_header_is_not_called_cut_short() {
    let ended =
        Scratch::with_cases().ok("fsmtail opt more_rows_than_header.kiss2").says("may be out of date");
    assert!(!ended.stderr.contains("cut short"));
}

#[test]
fn a_star_is_no_reset_state() {
    Scratch::with_cases().ok("fsmtail opt reset_star.kiss2").prints(".r idle\n");
}

#[test]
fn inputs_on_which_rows_conflict_can_be_taken_as_never_occurring() {
    let scratch = Scratch::with_cases();
    scratch.sh("fsmtail opt exclusive_inputs.kiss2").exits(2).says("for input 110").says("--conflicts never");
    scratch.ok("fsmtail convert exclusive_inputs.kiss2 --conflicts never -o read.kiss2");
    // The same table with input 110 of `s0` taken out by hand.
    let disjoint =
        scratch.read("exclusive_inputs.kiss2").replace("-10 s0", "010 s0").replace("1-0 s0", "100 s0");
    scratch.write("disjoint", disjoint);
    scratch.ok(
        "fsmtail check disjoint --replacement read.kiss2; fsmtail check read.kiss2 --replacement disjoint",
    );
}

#[test]
fn an_export_with_no_reset_state_says_so() {
    if has_tools(&["yosys"]) {
        let scratch = Scratch::with_cases();
        scratch.ok("yosys -q -p 'read_verilog fsm_export_noreset.v; proc; opt -nosdff -nodffe; fsm -nomap; fsm_export -o m.kiss2'");
        scratch.sh("fsmtail info m.kiss2").exits(2).says("Yosys found no reset state");
    }
}

#[test]
fn the_best_of_a_choice_of_outputs_is_made() {
    let scratch = Scratch::with_cases();
    assert_eq!(scratch.minimum("opt output_alternatives.kiss2"), 2);
    // Always 01 takes one state, but the choice of 10 takes two.
    scratch.write("pick", ".i 1\n.o 2\n- p q 10 + 01\n- q p 01\n");
    for options in ["", "--reset rst", "--max-states 1"] {
        assert_eq!(scratch.minimum(&format!("opt pick {options}")), 1);
    }
    scratch.ok("fsmtail convert pick").says("choice of outputs").prints(" 10\n");
    scratch.write("other", ".i 1\n.o 2\n- p p 01\n");
    scratch.ok("fsmtail check pick --replacement other");
    scratch.write("wrong", ".i 1\n.o 2\n- p p 10\n");
    scratch.sh("fsmtail check pick --replacement wrong").exits(1);
    // The first bit tells the states apart under any choice.
    scratch.write("apart", ".i 1\n.o 3\n- p q 110 + 101\n- q p 0--\n");
    assert_eq!(scratch.minimum("opt apart"), 2);
    scratch.write("reader", ".i 2\n.o 1\n-- s s 0\n");
    scratch.sh("fsmtail opt pick reader").exits(2).says("a head cannot offer a choice");
}
