//! A register as the tail, and the choice of a tail that nobody has named.

use crate::support::{Scratch, has_tools};

const FRAMER: &str = "framer.blif --reset rst_n=0";

#[test]
fn a_register_of_a_flat_netlist_is_a_table() {
    let scratch = Scratch::new();
    // The source has nine states, one bit each.
    scratch.ok(&format!("fsmtail convert {FRAMER} --tail state")).prints(".s 9\n.r s");
    scratch.ok(&format!("fsmtail info {FRAMER} --tail state")).prints("tail `state`").prints("9 states");
}

#[test]
fn a_register_is_replaced_in_its_design() {
    let scratch = Scratch::new();
    let report = scratch.report(&format!(
        "opt {FRAMER} --tail state -o tail.blif --design-out after.blif --effort 1 --state-limit 2000"
    ));
    assert!(report["states_after"].as_u64() <= Some(9) && report["latches_after"].as_u64() <= Some(4));
    assert_eq!((&report["context"], &report["optimal"]), (&"partial".into(), &false.into()));
    scratch
        .ok(&format!("fsmtail check {FRAMER} --tail state --state-limit 2000 --replacement tail.blif"))
        .prints("valid");
    if has_tools(&["yosys", "berkeley-abc"]) {
        scratch.assert_alike_after_reset("framer.blif", "after.blif");
    }
}

#[test]
fn a_head_that_is_too_large_is_used_in_part() {
    let scratch = Scratch::with_cases();
    let report = scratch.report("opt counter_in_head.blif --tail control --state-limit 1000");
    assert_eq!([&report["states_before"], &report["states_after"], &report["lower_bound"]], [3, 2, 1]);
    assert_eq!(report["context"], "partial");
    scratch
        .ok("fsmtail opt counter_in_head.blif --tail control --state-limit 1000")
        .says("3 -> 2 states (minimum for the context used)");
    // A part of the head shows nothing about what is impossible.
    for question in ["--require-optimal", "--max-states 1"] {
        scratch
            .sh(&format!("fsmtail opt counter_in_head.blif --tail control --state-limit 1000 {question}"))
            .exits(3);
    }
}

#[test]
fn the_only_instance_or_the_only_table_is_the_tail() {
    let scratch = Scratch::with_cases();
    scratch.ok("fsmtail opt lone_instance.blif").says("hold: ");
    scratch.ok("fsmtail opt table_beside_datapath.blif").says("control: ");
}

#[test]
fn with_no_natural_tail_the_candidates_are_listed_and_info_still_describes() {
    let bit = ".model bit\n.inputs i\n.outputs o\n.latch i o 0\n.end\n";
    let pair = ".model pair\n.inputs i\n.outputs o\n.subckt bit i=i o=w\n.cname a\n.subckt bit i=w o=o\n.cname b\n.end\n";
    let top = ".model top\n.inputs i\n.outputs y z\n.subckt pair i=i o=y\n.cname left\n.subckt pair i=i o=z\n.cname right\n.subckt ram d=y\n.end\n";
    let scratch = Scratch::with("in", [top, pair, bit].concat());
    scratch.sh("fsmtail opt in").exits(2).says("left/b (model bit)").says("fsmtail sweep");
    scratch.ok("fsmtail info in").prints("4 latches (4 with a start)").prints("ram (1)").prints("right/a");
    scratch
        .sh("fsmtail opt framer.blif")
        .exits(2)
        .says("registers: ")
        .says("`--reset rst_n=0` would set 20 of 37 latches");
    scratch
        .sh(&format!("fsmtail opt {FRAMER} --tail nothing"))
        .exits(2)
        .says("no instance, model or register is named `nothing`");
}

#[test]
fn gates_that_the_rest_reads_do_not_multiply_the_rows_of_a_register() {
    // Twenty outputs each show one term of the next state, which as columns would take a million rows.
    let names = |stem: &str| (0..20).map(|bit| format!("{stem}{bit}")).collect::<Vec<_>>().join(" ");
    let terms: String = (0..20).map(|bit| format!(".names state[0] a{bit} y{bit}\n11 1\n")).collect();
    let netlist = format!(
        ".model m\n.inputs {}\n.outputs {1}\n{terms}.names {1} none\n{2} 1\n.latch none state[1] 0\n.latch state[1] state[0] 0\n.end\n",
        names("a"),
        names("y"),
        "0".repeat(20)
    );
    let scratch = Scratch::with("m.blif", netlist);
    scratch.ok("fsmtail convert m.blif --tail state").prints(".o 1\n").says("4 states");
    scratch.ok("fsmtail opt m.blif --tail state --design-out new.blif").says("verified");
    if has_tools(&["berkeley-abc"]) {
        scratch.ok("berkeley-abc -q 'dsec m.blif new.blif'").prints("Networks are equivalent");
    }
}

/// The parity of eight inputs goes through `stages` latches to the toggle `t`. Each state of that head has 256 rows.
fn delayed_parity(stages: usize) -> String {
    let mut text = ".model top\n.inputs x0 x1 x2 x3 x4 x5 x6 x7\n.outputs t\n.names x0 p0\n1 1\n".to_owned();
    for input in 1..8 {
        text += &format!(".names p{} x{input} p{input}\n10 1\n01 1\n", input - 1);
    }
    text += ".latch p7 d1 0\n";
    for stage in 2..=stages {
        text += &format!(".latch d{} d{stage} 0\n", stage - 1);
    }
    text + &format!(".names d{stages} t next\n10 1\n01 1\n.latch next t 0\n.end\n")
}

#[test]
fn a_long_head_is_listed_and_one_that_is_out_of_reach_gives_way_to_a_part() {
    for (stages, context) in [(9, "exact"), (16, "partial")] {
        let report = Scratch::with("in.blif", delayed_parity(stages))
            .report("opt in.blif --tail t -o out.kiss2 --timeout 0");
        assert_eq!((&report["context"], &report["states_after"]), (&context.into(), &2.into()), "{stages}");
    }
}
