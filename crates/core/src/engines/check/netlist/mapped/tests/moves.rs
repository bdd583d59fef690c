//! Flip-flops that are copied or moved, and a mutant for each thing that can go wrong then.

use fsmtail_formats::json::Design;

use super::builder::*;
use super::{judge_change, terms};
use crate::base::budget::Budget;
use crate::engines::check::netlist::{Judgement, Ledger};
use crate::model::invariants::Invariants;
use crate::model::mapped::Revision;
use crate::model::relation::{LatchName, Tie, signal_name};
use crate::model::truth::{Table, VARIABLES};

const AND: Table = VARIABLES[0] & VARIABLES[1];

fn current(signal: u32) -> LatchName {
    LatchName::current(signal_name(signal))
}

fn old(signal: u32) -> LatchName {
    LatchName::old(signal_name(signal))
}

fn judge(old: &Board, ties: &[Tie], new: &Board) -> Judgement {
    judge_change(&old.0, Some(&terms(Invariants::Safe)), &[], ties, &new.0)
}

fn enabled(board: Board, output: u32, enable: u32, data: u32) -> Board {
    board.cell("SB_DFFE", &[("C", CLOCK), ("E", enable), ("D", data), ("Q", output)])
}

/// 12 loads 10 while 11 is 1, and both 14 and 15 read it.
fn with_a_fanout_of_two() -> Board {
    enabled(sampled_pins(), 12, 11, 10).flip_flop(14, CLOCK, 12).flip_flop(15, CLOCK, 12)
}

#[test]
fn a_copy_is_accepted_only_with_its_tie_and_the_same_pins() {
    let original = with_a_fanout_of_two();
    let reading_13 = original.clone().flip_flop(15, CLOCK, 13);
    let copied = enabled(reading_13.clone(), 13, 11, 10);
    let ties = [Tie::equal(current(13), current(12))];
    assert_eq!(judge(&original, &ties, &copied), Ok(()));
    assert_refused(judge(&original, &[], &copied), "can differ");
    assert_refused(
        judge(&original, &[Tie::equal(current(13), current(10))], &copied),
        "should not occur together",
    );

    let pins = |clock: u32| [("C", clock), ("E", 11), ("D", 10), ("Q", 13)];
    let mutants = [
        enabled(reading_13.clone(), 13, 11, 11),
        enabled(reading_13.clone(), 13, 10, 10),
        reading_13.clone().flip_flop(13, CLOCK, 10),
        reading_13.clone().cell("SB_DFFE", &pins(OTHER_CLOCK)),
        reading_13.clone().cell("SB_DFFNE", &pins(CLOCK)),
        reading_13.cell("SB_DFFER", &[("C", CLOCK), ("E", 11), ("R", RESET), ("D", 10), ("Q", 13)]),
    ];
    for mutant in mutants {
        assert_refused(judge(&original, &ties, &mutant), "should not occur together");
    }
}

#[test]
fn a_flip_flop_that_is_kept_or_samples_a_pin_is_not_copied() {
    let kept = with_a_fanout_of_two().attribute(12, "keep");
    let copied = enabled(kept.clone(), 13, 11, 10).flip_flop(15, CLOCK, 13);
    assert_refused(judge(&kept, &[Tie::equal(current(13), current(12))], &copied), "to be kept");

    let copied = twins().flip_flop(16, CLOCK, PIN).flip_flop(13, CLOCK, 16);
    assert_refused(judge(&twins(), &[Tie::equal(current(16), current(10))], &copied), "a further input");
}

/// The LUT 20 reads 12 and 13, which follow 10 and 11.
fn lut_after_flip_flops(function: fn(&[bool]) -> bool) -> Board {
    let stage = sampled_pins().flip_flop(12, CLOCK, 10).flip_flop(13, CLOCK, 11);
    stage.lut(20, &[12, 13], function).flip_flop(14, CLOCK, 20)
}

/// The same with the LUT first, as 21, and one flip-flop after it.
fn lut_before_a_flip_flop(function: fn(&[bool]) -> bool) -> Board {
    sampled_pins().lut(21, &[10, 11], function).flip_flop(20, CLOCK, 21).flip_flop(14, CLOCK, 20)
}

#[test]
fn flip_flops_move_forward_across_a_lut() {
    let and: fn(&[bool]) -> bool = |inputs| inputs[0] && inputs[1];
    let before = lut_after_flip_flops(and);
    let ties = |table: Table| [Tie { latch: current(20), to: vec![old(12), old(13)], table }];
    assert_eq!(judge(&before, &ties(AND), &lut_before_a_flip_flop(and)), Ok(()));

    let or: fn(&[bool]) -> bool = |inputs| inputs[0] || inputs[1];
    assert_refused(judge(&before, &ties(AND), &lut_before_a_flip_flop(or)), "should not occur together");
    assert_refused(
        judge(&before, &ties(VARIABLES[0] | VARIABLES[1]), &lut_before_a_flip_flop(or)),
        "can differ",
    );
    let a_cycle_early = lut_before_a_flip_flop(and).flip_flop(14, CLOCK, 21);
    assert_refused(judge(&before, &ties(AND), &a_cycle_early), "can differ");
}

#[test]
fn a_moved_flip_flop_must_start_as_the_lut_did() {
    // On iCE40 every flip-flop starts at 0, where this LUT gives 1.
    let nand: fn(&[bool]) -> bool = |inputs| !(inputs[0] && inputs[1]);
    let ties = [Tie { latch: current(20), to: vec![old(12), old(13)], table: !AND }];
    assert_refused(judge(&lut_after_flip_flops(nand), &ties, &lut_before_a_flip_flop(nand)), "at the start");
}

#[test]
fn a_flip_flop_moves_backward_across_a_lut() {
    let and: fn(&[bool]) -> bool = |inputs| inputs[0] && inputs[1];
    let before = lut_before_a_flip_flop(and);
    let ties = [Tie { latch: old(20), to: vec![current(12), current(13)], table: AND }];
    assert_eq!(judge(&before, &ties, &lut_after_flip_flops(and)), Ok(()));
    assert_refused(
        judge(&before, &ties, &lut_after_flip_flops(and).flip_flop(13, CLOCK, 10)),
        "should not occur together",
    );
}

#[test]
fn a_copy_keeps_the_reset_even_where_an_invariant_could_spare_it() {
    // 10 stays 0, and so does 12 with or without its reset.
    let original = Board::new().with_reset(10, RESET, 10).with_reset(12, RESET, 10).flip_flop(14, CLOCK, 12);
    let judge = |new: Board| {
        let ties = [Tie::equal(current(13), current(12))];
        let new = new.flip_flop(14, CLOCK, 13);
        judge_change(&original.0, Some(&terms(Invariants::All)), &[vec![(10, true)]], &ties, &new.0)
    };
    assert_eq!(judge(original.clone().with_reset(13, RESET, 10)), Ok(()));
    assert_refused(judge(original.clone().flip_flop(13, CLOCK, 10)), "no longer works from every state");
}

#[test]
fn a_signal_that_is_gone_does_not_come_back_with_its_invariants() {
    let design = Design::default();
    let budget = Budget::default();
    let constant = sampled_pins().flip_flop(12, CLOCK, 12);
    let mut ledger = Ledger::read_mapped(&design, &constant.0, &budget).unwrap();
    assert_eq!(ledger.learn_signals(&[vec![(12, true)]], &budget).unwrap(), Ok(()));
    assert_eq!(
        ledger.follow_mapped(&design, &Revision::of(&sampled_pins().0), &[], &budget).unwrap(),
        Ok(())
    );
    let reused = sampled_pins().first_of(12, &[10]);
    assert_refused(
        ledger.follow_mapped(&design, &Revision::of(&reused.0), &[], &budget).unwrap(),
        "has come back",
    );
}
