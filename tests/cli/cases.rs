//! Netlists in which something lies between the gates and the tables that stand for them.

use crate::support::{Scratch, has_tools, reference_folder};

#[test]
fn a_cell_inside_the_tail_is_refused_by_name() {
    let scratch = Scratch::with_cases();
    for (design, cell) in [("inout_tail", "`$_TBUF_`"), ("cell_in_tail", "`debug_probe`")] {
        scratch.sh(&format!("fsmtail opt {design}.blif --design-out o.blif")).exits(2).says(cell);
        scratch.sh(&format!("fsmtail convert {design}.blif -o o.blif")).exits(2).says(cell);
        assert!(!scratch.path("o.blif").exists());
    }
}

#[test]
fn an_initial_value_that_the_reset_cycle_can_overwrite_is_not_trusted() {
    let scratch = Scratch::with_cases();
    scratch.ok("fsmtail opt init_head.blif --tail t --reset rst --design-out o.blif -o t.kiss2");
    // With `flag` and `go` set, the alarm must still sound.
    scratch.write("alarm", ".i 3\n.o 2\n.ilb rst go flag\n.ob echo alarm\n011 s * -1\n");
    scratch.ok("fsmtail check alarm --replacement t.kiss2");
    if has_tools(&["yosys"]) {
        scratch.ok("yosys -q -p 'read_blif o.blif; hierarchy -top top; flatten; sat -seq 5 -set-at 1 rst 1 -prove-skip 1 -prove ok 1 -verify'");
    }
}

#[test]
fn a_head_latch_whose_initial_value_is_not_its_start_is_named() {
    Scratch::with_cases()
        .ok("fsmtail opt head_init_not_reset.blif --reset rst --design-out o.blif")
        .says("warning: head_init_not_reset.blif:13: the reset can change the head's latch `H/v`");
}

#[test]
fn a_table_keeps_its_falling_edge_on_the_implicit_clock_too() {
    let scratch = Scratch::with_cases();
    scratch.ok("fsmtail opt table_falling_edge.blif --format blif").prints(" fe clk 0\n");
    scratch.write(
        "implicit.blif",
        scratch.read("table_falling_edge.blif").replace("fe clk", "fe NIL").replace("clk ", ""),
    );
    scratch.write("gates.blif", ".model m\n.inputs a\n.outputs y\n.latch a y fe NIL 0\n.end\n");
    for design in ["implicit.blif", "gates.blif"] {
        scratch
            .ok(&format!("fsmtail opt {design} --format blif"))
            .prints(".inputs a\n")
            .prints(" fe NIL 0\n");
        scratch.ok(&format!("fsmtail opt {design} --format verilog")).prints("negedge clk");
        scratch.ok(&format!("fsmtail convert {design} --format verilog --clock c")).prints("negedge c)");
    }
}

#[test]
fn a_table_on_another_clock_is_no_head() {
    // On one clock the head never gives two 1s in a row, and one state would do.
    let table = |name: &str, rows: &str| {
        format!(
            ".model {name}\n.inputs i\n.outputs o\n.clock c\n.start_kiss\n.i 1\n.o 1\n{rows}.end_kiss\n.end\n"
        )
    };
    let models = table("pulse", "0 a a 0\n1 a b 0\n- b a 1\n")
        + &table("pair", "0 a a 0\n1 a b 0\n0 b a 0\n1 b b 1\n");
    for (clock, states, context) in [("c1", 1, "exact"), ("c2", 2, "partial")] {
        let top = format!(
            ".model top\n.inputs c1 c2 a\n.outputs y\n.subckt pulse c=c1 i=a o=w\n.subckt pair c={clock} i=w o=y\n.end\n"
        );
        let report = Scratch::with("in", top + &models).report("opt in --design-out o.blif");
        assert_eq!((&report["states_after"], &report["context"]), (&states.into(), &context.into()));
    }
}

#[test]
fn a_gate_that_a_constant_disables_closes_no_loop() {
    let scratch = Scratch::with_cases();
    // A Mealy tail of one state would do, but its output may not follow `v`.
    assert_eq!(scratch.minimum("opt tied_bypass_loop.blif --tail T --design-out o.blif"), 2);
    scratch.write("mealy.blif", ".model T\n.inputs v\n.outputs y\n.names v y\n0 1\n.end\n");
    scratch
        .sh("fsmtail check tied_bypass_loop.blif --tail T --replacement mealy.blif")
        .exits(1)
        .prints("combinational loop");
    if has_tools(&["yosys"]) {
        scratch.ok("yosys -q -p 'read_blif o.blif; hierarchy -top top; flatten; check -assert'");
    }
}

#[test]
fn only_the_outputs_that_pass_through_the_head_must_cut_the_loop() {
    let scratch = Scratch::with_cases();
    scratch.ok("fsmtail opt false_loop.blif --tail t --design-out o.blif");
    if has_tools(&["yosys", "berkeley-abc"]) {
        scratch.ok("yosys -q -p 'read_blif o.blif; hierarchy -top top; flatten; check -assert'");
        // ABC takes any cycle of instances for a loop.
        scratch.ok("for side in false_loop o; do yosys -q -p \"read_blif $side.blif; hierarchy -top top; flatten; techmap; write_blif $side.flat.blif\"; done");
        scratch
            .ok("berkeley-abc -q 'dsec false_loop.flat.blif o.flat.blif'")
            .prints("Networks are equivalent");
    }
}

#[test]
fn a_port_with_a_second_driver_is_refused() {
    let scratch = Scratch::with_cases();
    scratch.sh("fsmtail opt input_driven_by_latch.blif").exits(2).says("`tick` has several drivers");
    let design = scratch.read("rising_design.blif");
    for (model, driver) in [("H", ".names go\n"), ("T", ".names v\n"), ("top", ".names y\n")] {
        scratch
            .write("in", design.replace(&format!(".model {model}\n"), &format!(".model {model}\n{driver}")));
        scratch.sh("fsmtail opt in --tail T --design-out o.blif").exits(2).says("several drivers");
    }
}

#[test]
fn a_replacement_on_another_edge_is_invalid() {
    let scratch = Scratch::with_cases();
    scratch
        .sh("fsmtail check rising_design.blif --replacement falling_replacement.blif")
        .exits(1)
        .prints("the clock edge differs");
    scratch
        .ok("sed 's/ fe / re /' falling_replacement.blif | fsmtail check rising_design.blif --replacement -");
}

#[test]
fn a_table_that_instantiates_another_is_one_machine() {
    Scratch::with_cases().ok("fsmtail compose two_tables_nested.blif").says("outer: 2 states");
}

#[test]
fn composing_a_netlist_takes_no_feedback_option() {
    Scratch::with_cases()
        .sh("fsmtail compose rising_design.blif --feedback 7")
        .exits(2)
        .says("--feedback is for tables");
}

#[test]
fn what_lies_outside_the_tail_is_written_as_it_was_read() {
    let scratch = Scratch::with_cases();
    for (design, lines) in [
        ("gate_outside", ".gate inv a=y O=z\n.latch y w re clk 3\n"),
        ("exdc_chain", ".exdc\n.inputs u go\n.outputs y z\n"),
    ] {
        scratch.ok(&format!("fsmtail opt {design}.blif --design-out o.blif; cat o.blif")).prints(lines);
    }
}

#[test]
fn gates_beside_a_table_are_ignored_aloud() {
    Scratch::with_cases()
        .ok("fsmtail opt encoded_table_gap.blif -o o.blif")
        .says("the gates beside the table of `m` are ignored");
}

#[test]
fn the_old_gates_stay_where_no_state_is_saved() {
    let report = Scratch::with_cases().report("opt gates_grow.blif -o o.blif");
    assert_eq!([&report["states_after"], &report["size_before"], &report["size_after"]], [2, 33, 33]);
}

#[test]
fn fewer_states_that_cost_more_gates_come_with_the_remedy() {
    let Some(folder) = reference_folder() else { return };
    Scratch::new()
        .ok(&format!("fsmtail opt {folder}/data/iscas89/s344.blif -o o.blif --effort 0 --timeout 0"))
        .says("more gates")
        .says("--objective area")
        .says("sweep");
}

#[test]
fn a_timeout_leaves_verified_gates() {
    let Some(folder) = reference_folder().filter(|_| has_tools(&["berkeley-abc"])) else { return };
    let design = format!("{folder}/data/iscas89/s382.blif");
    for (timeout, message) in [(0.01, "the time limit was reached"), (0.2, "verified")] {
        let scratch = Scratch::new();
        scratch.ok(&format!("fsmtail opt {design} -o o.blif --timeout {timeout}")).says(message).says("s382");
        scratch.ok(&format!("berkeley-abc -q 'dsec {design} o.blif'")).prints("Networks are equivalent");
    }
}
