//! For each rule of a board, a change of gates that the checker accepts without the rules and refuses with them.

use fsmtail_formats::netlist::{Model, Part, Value};

use super::{checked, gate, model};
use crate::base::budget::Budget;
use crate::model::invariants::Invariants;
use crate::model::relation::{Change, LatchName, Tie};

#[track_caller]
fn assert_refused(design: &Model, change: &Change, invariants: Invariants, keep: &[String], cause: &str) {
    assert_eq!(checked(design.clone()).edits.apply(change.clone(), &Budget::default()).unwrap(), Ok(()));
    let mut edits = checked(design.clone()).edits;
    edits.ledger.enforce_board_rules(invariants, keep);
    let fault = edits.apply(change.clone(), &Budget::default()).unwrap().unwrap_err().to_string();
    assert!(fault.contains(cause), "{fault}");
}

fn new_gate(inputs: &str, output: &str, cubes: &str) -> Change {
    Change {
        removed: vec![output.to_owned()],
        added: vec![gate(inputs, output, cubes).into()],
        ..Change::default()
    }
}

/// Makes `gone` a buffer of the latch `q`.
fn merging(gone: &str) -> Change {
    let mut change = Change {
        removed: vec![gone.to_owned()],
        added: vec![Part::buffer("q", gone).into()],
        ..Change::default()
    };
    change.relation.ties.push(Tie::equal(LatchName::old(gone), LatchName::current("q")));
    change
}

const TWINS: &str = ".names rst a d\n01 1\n.latch d p re clk 0\n.latch d q re clk 0\n.names p q y\n11 1\n";

#[test]
fn a_registered_output_stays_one() {
    let design = model(".latch a p re clk 0\n.latch b q re clk 0\n.names p y\n0 1\n");
    assert_refused(&design, &new_gate("p q", "y", "0-"), Invariants::All, &[], "can now glitch");
}

#[test]
fn a_kept_latch_is_in_no_invariant() {
    let pinned = model(&TWINS.replace("q re clk 0\n", "q re clk 0\n.attr keep 1\n"));
    assert_refused(&pinned, &merging("p"), Invariants::All, &[], "`q` is marked to be kept");
    assert_refused(
        &model(TWINS),
        &merging("p"),
        Invariants::All,
        &["q".to_owned()],
        "`q` is marked to be kept",
    );
}

#[test]
fn the_latch_of_a_port_with_attributes_stays_alone_on_it() {
    let mut design = model(".names rst a d\n01 1\n.latch d y re clk 0\n.latch d q re clk 0\n");
    let port = design.header.as_mut().unwrap().ports.iter_mut().find(|port| port.name == "y").unwrap();
    port.attributes.push(("OPENDRAIN".to_owned(), Value::Text("ON".to_owned())));
    assert_refused(&design, &merging("y"), Invariants::All, &[], "`y` is marked to be kept");
}

#[test]
fn with_no_invariants_no_latches_are_merged() {
    assert_refused(&model(TWINS), &merging("p"), Invariants::None, &[], "no invariant is to be used");
}

#[test]
fn an_output_gains_no_path_from_an_input_and_nor_does_a_latch_without_invariants() {
    assert_refused(
        &model(TWINS),
        &new_gate("p q b", "y", "11-"),
        Invariants::All,
        &[],
        "`y` depends on a further input",
    );
    let design = model(".latch a p re clk 0\n.names p a n\n11 1\n.latch n y re clk 0\n");
    assert_refused(
        &design,
        &new_gate("p a b", "n", "11-"),
        Invariants::None,
        &[],
        "`y` depends on a further input",
    );
}

#[test]
fn the_gates_between_two_clocks_stay() {
    for source in [".latch a p re clk 0", ".subckt SB_RAM40_4K RCLK=clk RDATA=p"] {
        let design = model(&format!("{source}\n.names p a n\n11 1\n.latch n y re b 0\n"));
        assert_refused(
            &design,
            &new_gate("a p", "n", "11"),
            Invariants::All,
            &[],
            "`n` has changed, and hardware can see it glitch",
        );
    }
}

#[test]
fn no_path_is_made_from_another_clock() {
    let design = model(".latch a p re b 0\n.names rst a n\n01 1\n.latch n y re clk 0\n");
    assert_refused(
        &design,
        &new_gate("rst a p", "n", "01-"),
        Invariants::All,
        &[],
        "new path from another clock",
    );
}
