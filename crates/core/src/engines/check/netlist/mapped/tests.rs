//! One right result, and a mutant of it for each thing that the checker must see.

mod board;
mod builder;
mod moves;

use fsmtail_formats::json::{Bit, Design, Word};

use super::*;

/// `a` and `b` are never both 1, so `y` may do without `both`. `rst` clears them, `a` through its LUT.
const OLD: &str = r#"{"modules": {"top": {
  "ports": {"clk": {"direction": "input", "bits": [2]}, "rst": {"direction": "input", "bits": [3]},
            "x": {"direction": "input", "bits": [4]}, "y": {"direction": "output", "bits": [14]}},
  "cells": {
    "load": {"type": "SB_LUT4", "parameters": {"LUT_INIT": 4}, "connections": {"I0": [3], "I1": [4], "I2": [10], "I3": ["0"], "O": [12]}},
    "a": {"type": "SB_DFF", "connections": {"C": [2], "D": [12], "Q": [10]}},
    "b": {"type": "SB_DFFSR", "connections": {"C": [2], "D": [10], "R": [3], "Q": [11]}},
    "both": {"type": "SB_LUT4", "parameters": {"LUT_INIT": 8}, "connections": {"I0": [10], "I1": [11], "O": [13]}},
    "out": {"type": "SB_LUT4", "parameters": {"LUT_INIT": 6}, "connections": {"I0": [11], "I1": [13], "O": [14]}},
    "kept": {"type": "SB_LUT4", "parameters": {"LUT_INIT": 1}, "attributes": {"keep": 1}, "connections": {"I0": [4], "O": [15]}},
    "pad": {"type": "SB_IO", "parameters": {"PIN_TYPE": 24}, "port_directions": {"D_OUT_0": "input", "D_IN_0": "output"},
            "connections": {"D_OUT_0": [10], "D_IN_0": [16]}}
  }}}}"#;

type Mutation = fn(&mut Module);

fn exclusive() -> Vec<SignalLevels> {
    vec![vec![(10, true), (11, true)]]
}

fn connect(module: &mut Module, cell: &str, port: &str, net: u32) {
    module.cells[cell].connections.insert(port.to_owned(), vec![Bit::Signal(net)]);
}

fn program(module: &mut Module, cell: &str, table: i64) {
    module.cells[cell].parameters["LUT_INIT"] = Word::Number(table);
}

fn terms(invariants: Invariants) -> MappedTerms {
    MappedTerms { invariants, keep: Vec::new(), resets: Vec::new(), any_depth: false }
}

/// With no `terms`, only the values count.
fn judge_change(
    old: &Module,
    terms: Option<&MappedTerms>,
    invariants: &[SignalLevels],
    ties: &[Tie],
    new: &Module,
) -> Judgement {
    let design = Design::default();
    let budget = Budget::default();
    let mut ledger = Ledger::read_mapped(&design, old, &budget).unwrap();
    if let Some(terms) = terms {
        ledger.enforce_device_rules(&design, old, terms);
    }
    ledger.learn_signals(invariants, &budget).unwrap()?;
    ledger.follow_mapped(&design, &Revision::of(new), ties, &budget).unwrap()
}

fn judge(invariants: &[SignalLevels], mutate: impl Fn(&mut Module)) -> Judgement {
    let old = &Design::parse("", OLD).unwrap().modules["top"];
    let mut new = old.clone();
    new.cells.shift_remove("both");
    new.cells["out"].connections.shift_remove("I1");
    mutate(&mut new);
    judge_change(old, Some(&terms(Invariants::All)), invariants, &[], &new)
}

#[track_caller]
fn assert_refused(cause: &str, invariants: &[SignalLevels], mutate: impl Fn(&mut Module)) {
    let fault = judge(invariants, mutate).unwrap_err().to_string();
    assert!(fault.contains(cause), "{fault}");
}

#[test]
fn a_result_that_rests_on_an_invariant_is_accepted_with_it_alone() {
    assert_eq!(judge(&exclusive(), |_| {}), Ok(()));
    assert_refused("can differ", &[], |_| {});
}

#[test]
fn false_invariants_are_refused() {
    assert_refused("not inductive", &[vec![(11, true)]], |_| {});
    assert_refused("power-up", &[vec![(10, false), (11, false)]], |_| {});
    assert_refused("power-up", &[vec![(4, true)]], |_| {});
}

#[test]
fn other_values_are_seen_at_a_port_a_flip_flop_a_box_and_a_name() {
    let mutants: [Mutation; 5] = [
        |module| module.ports["y"].bits = vec![Bit::Signal(10)],
        |module| program(module, "load", 5),
        |module| connect(module, "b", "D", 4),
        |module| connect(module, "pad", "D_OUT_0", 11),
        // Nothing reads it, but it had a name.
        |module| {
            module.cells.insert("both".to_owned(), module.cells["out"].clone());
            connect(module, "both", "O", 13);
        },
    ];
    for mutate in mutants {
        assert_refused("can differ", &exclusive(), mutate);
    }
}

#[test]
fn a_reset_that_works_only_from_reachable_states_is_refused() {
    assert_refused("no longer works", &exclusive(), |module| {
        connect(module, "load", "I3", 11);
        program(module, "load", 0xF404);
    });
}

#[test]
fn changes_of_structure_are_refused() {
    let mutants: [(&str, Mutation); 11] = [
        ("another clock", |module| module.cells["a"].r#type = "SB_DFFN".to_owned()),
        ("another clock", |module| connect(module, "a", "C", 4)),
        ("another clock", |module| module.cells["b"].r#type = "SB_DFFR".to_owned()),
        ("nothing drives", |module| drop(module.cells.shift_remove("b"))),
        ("is gone", |module| drop(module.cells.shift_remove("pad"))),
        ("loop", |module| connect(module, "out", "I3", 14)),
        ("`SB_IO` `pad`", |module| module.cells["pad"].parameters.clear()),
        ("`SB_IO` `pad`", |module| connect(module, "pad", "D_IN_0", 17)),
        ("to be kept", |module| drop(module.cells.shift_remove("kept"))),
        ("ports differ", |module| module.ports["x"].direction = "inout".to_owned()),
        ("further input", |module| {
            connect(module, "out", "I3", 4);
            program(module, "out", 0x0606);
        }),
    ];
    for (cause, mutate) in mutants {
        assert_refused(cause, &exclusive(), mutate);
    }
}

#[test]
fn the_text_must_be_the_module_that_was_proved() {
    let design = Design::parse("", OLD).unwrap();
    let revision = Revision::of(&design.modules["top"]);
    let is_it = |text: &str| is_written_as(OLD, "top", &revision, text);
    let text = revision.written_into(OLD, "top");
    assert_eq!(Design::parse("", &text).unwrap(), design);
    assert!(is_it(&text));
    assert!(!is_it(&text.replace("24", "25")));
    assert!(!is_it(&text.replace("\"top\":", "\"more\": {}, \"top\":")));
}
