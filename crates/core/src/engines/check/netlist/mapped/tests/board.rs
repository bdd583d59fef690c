//! For each rule of a board, a change that is equal cycle for cycle and breaks it.

use fsmtail_formats::json::{Bit, Word};

use super::super::MappedTerms;
use super::builder::*;
use super::terms;
use crate::model::invariants::Invariants;

#[test]
fn a_registered_output_stays_one_behind_an_inverter_and_a_buffer() {
    let inverted = sampled_pins().lut(20, &[10], |inputs| !inputs[0]);
    let on_a_port = inverted.clone().output("y", 20);
    let on_a_buffer = inverted.cell("OBUF", &[("I", 20), ("O", 21)]).output("y", 21);
    for old in [on_a_port, on_a_buffer] {
        assert_refused(
            old.may_become(&old.clone().lut(20, &[10, 11], |inputs| !inputs[0])),
            "can now glitch",
        );
    }
}

#[test]
fn an_output_of_one_lut_on_flip_flops_gains_no_gate_and_no_input() {
    let old = twins().and(20, &[10, 11]).output("y", 20);
    let deeper = old.clone().first_of(21, &[10]).and(20, &[21, 11]);
    let wider = old.clone().lut(20, &[10, 11, 12], |inputs| inputs[0] && inputs[1]);
    for new in [deeper, wider] {
        assert_refused(old.may_become(&new), "one LUT on flip-flops");
    }
}

#[test]
fn a_kept_flip_flop_is_in_no_invariant() {
    let invariants = never_differ(12, 13);
    assert_eq!(twins().may_rely_on(&invariants, Invariants::All), Ok(()));

    let behind_an_inverter = twins().lut(20, &[12], |inputs| !inputs[0]).output("y", 20);
    for kept in [twins().attribute(12, "keep"), behind_an_inverter.clone().net_attribute("y", "DONT_TOUCH")] {
        assert_refused(kept.may_rely_on(&invariants, Invariants::All), "kept flip-flop");
    }
    let by_name = MappedTerms { keep: vec!["?".to_owned()], ..terms(Invariants::All) };
    assert_refused(behind_an_inverter.judge(&by_name, &invariants, &behind_an_inverter), "kept flip-flop");
}

#[test]
fn a_synchronizer_is_in_no_invariant() {
    let first_stages = sampled_pins().flip_flop(12, OTHER_CLOCK, 10).flip_flop(13, OTHER_CLOCK, 10);
    assert_refused(first_stages.may_rely_on(&never_differ(12, 13), Invariants::All), "synchronizer");
    let second_stages = first_stages.flip_flop(14, OTHER_CLOCK, 12).flip_flop(15, OTHER_CLOCK, 12);
    assert_refused(second_stages.may_rely_on(&never_differ(14, 15), Invariants::All), "synchronizer");
}

#[test]
fn the_flip_flop_of_a_pad_gains_no_reader_and_stays() {
    let logic = twins().first_of(20, &[13, 11]).flip_flop(14, CLOCK, 20);
    let only_a_port = logic.clone().output("y", 12);
    let only_a_buffer = logic.clone().cell("OBUF", &[("I", 12), ("O", 21)]);
    let with_a_reader = logic.flip_flop(15, CLOCK, 12);
    let marked = with_a_reader.clone().attribute(12, "syn_useioff");
    let marked_buffer = with_a_reader.clone().cell("OBUF", &[("I", 12), ("O", 21)]).attribute(21, "IOBFF");

    let reading_it = |old: &Board| old.clone().first_of(20, &[13, 11, 12]);
    assert_eq!(with_a_reader.may_become(&reading_it(&with_a_reader)), Ok(()));
    for old in [&only_a_port, &only_a_buffer, &marked, &marked_buffer] {
        assert_refused(old.may_become(&reading_it(old)), "has a new reader");
    }
    let merged = only_a_port.clone().without(12).output("y", 13);
    assert_refused(only_a_port.judge(&terms(Invariants::All), &never_differ(12, 13), &merged), "is gone");
}

#[test]
fn ports_with_different_attributes_stay_on_different_nets() {
    let alike = Board::new()
        .and(20, &[PIN, OTHER_PIN])
        .and(21, &[PIN, OTHER_PIN])
        .output("led", 20)
        .output("irq_n", 21);
    let merged = |old: &Board| old.clone().without(21).output("irq_n", 20);
    assert_eq!(alike.may_become(&merged(&alike)), Ok(()));
    let open_drain = alike.net_attribute("irq_n", "OPENDRAIN");
    assert_refused(open_drain.may_become(&merged(&open_drain)), "other attributes");
}

#[test]
fn a_flip_flop_gains_a_path_from_a_port_or_a_box_only_if_inputs_are_synchronous() {
    let old = twins()
        .cell("SB_IO", &[("D_IN_0", 30)])
        .and(20, &[10, 11])
        .flip_flop(14, CLOCK, 20)
        .first_of(21, &[30]);
    for input in [PIN, 30] {
        let new = old.clone().lut(20, &[10, 11, input], |inputs| inputs[0] && inputs[1]);
        assert_eq!(old.may_become(&new), Ok(()));
        for invariants in [Invariants::Safe, Invariants::None] {
            assert_refused(
                old.judge(&terms(invariants), &[], &new),
                "flip-flop `14` depends on a further input",
            );
        }
    }
}

/// Two gates lead from the net 10 to the net 21, and `merged` is one that does the same.
fn before_and_after_merging(old: Board) -> [Board; 2] {
    let old = old.and(20, &[10, PIN]).and(21, &[20, OTHER_PIN]);
    let merged = old.clone().without(20).and(21, &[10, PIN, OTHER_PIN]);
    [old, merged]
}

#[test]
fn the_gates_between_two_clocks_stay() {
    let flip_flop = Board::new().flip_flop(10, CLOCK, PIN);
    let block_ram = Board::new().cell("SB_RAM40_4K", &[("RCLK", CLOCK), ("RDATA", 10)]);
    let lut_ram = Board::new().cell("TRELLIS_DPR16X4", &[("WCK", CLOCK), ("DO", 10)]);
    for source in [flip_flop, block_ram, lut_ram] {
        let [old, merged] = before_and_after_merging(source.clone().flip_flop(11, CLOCK, 21));
        assert_eq!(old.may_become(&merged), Ok(()));
        let [old, merged] = before_and_after_merging(source.flip_flop(11, OTHER_CLOCK, 21));
        assert_refused(old.may_become(&merged), "can see it glitch");
    }
}

#[test]
fn a_pin_of_a_ram_has_the_clock_of_its_mode() {
    let ram = Board::new().flip_flop(10, CLOCK, PIN);
    let ram = ram.cell("DP16KD", &[("CLKA", OTHER_CLOCK), ("CLKB", CLOCK), ("DIB3", 21), ("DOB0", 30)]);
    let [old, merged] = before_and_after_merging(ram.clone().parameter(30, "DATA_WIDTH_A", Word::Number(18)));
    assert_eq!(old.may_become(&merged), Ok(()));
    let [old, merged] = before_and_after_merging(ram.parameter(30, "DATA_WIDTH_A", Word::Number(36)));
    assert_refused(old.may_become(&merged), "can see it glitch");
}

#[test]
fn the_gates_before_a_clock_a_clear_or_a_box_stay() {
    let source = Board::new().flip_flop(10, CLOCK, PIN);
    let clock = source.clone().flip_flop(11, 21, PIN);
    let clear = source.clone().cell("SB_DFFR", &[("C", CLOCK), ("D", PIN), ("R", 21), ("Q", 11)]);
    let pad = source.cell("SB_IO", &[("D_OUT_0", 21), ("D_IN_0", 30)]);
    for reader in [clock, clear, pad] {
        let [old, merged] = before_and_after_merging(reader);
        assert_refused(old.may_become(&merged), "can see it glitch");
    }
}

#[test]
fn the_gates_that_pass_a_clock_on_stay() {
    let old = sampled_pins().and(20, &[CLOCK, 10]).and(21, &[20, 11]).output("sck", 21);
    assert_refused(old.may_become(&old.clone().without(20).and(21, &[CLOCK, 10, 11])), "can see it glitch");
}

#[test]
fn no_path_is_made_from_another_clock() {
    let old = sampled_pins().flip_flop(12, OTHER_CLOCK, PIN).first_of(20, &[10]).flip_flop(13, CLOCK, 20);
    assert_refused(old.may_become(&old.clone().first_of(20, &[10, 12])), "new path from another clock");
}

#[test]
fn no_kind_of_longest_path_grows() {
    // Three LUTs on the other clock are the longest path of all.
    let old = Board::new().first_of(40, &[43]).first_of(41, &[40]).first_of(42, &[41]).flip_flop(
        43,
        OTHER_CLOCK,
        42,
    );
    let old = old.flip_flop(10, CLOCK, 10).cell("TRELLIS_DPR16X4", &[("RAD", PIN), ("DO", 30)]);
    let to_a_flip_flop = |source: u32| old.clone().first_of(20, &[source]).flip_flop(11, CLOCK, 20);
    let cases = [
        (to_a_flip_flop(10), 20, 10, "of a clock"),
        (to_a_flip_flop(OTHER_PIN), 20, OTHER_PIN, "from a port"),
        (to_a_flip_flop(30), 20, 30, "through a box"),
        (old.clone().first_of(20, &[10]).output("y", 20), 20, 10, "to a port"),
        (old.clone(), 40, 43, "the longest path has"),
    ];
    for (old, gate, source, cause) in cases {
        let longer = old.clone().first_of(50, &[source]).first_of(gate, &[50]);
        assert_eq!(old.may_become(&longer), Ok(()));
        assert_refused(old.judge(&terms(Invariants::All), &[], &longer), cause);
    }
}

#[test]
fn only_the_cells_of_the_device_are_written() {
    let and: fn(&[bool]) -> bool = |inputs| inputs.iter().all(|&input| input);
    let inputs = [CLOCK, OTHER_CLOCK, RESET, PIN, OTHER_PIN];
    let old = Board::new().lut_of("LUT4", 20, &inputs[..4], and).lut_of("LUT2", 21, &[20, OTHER_PIN], and);
    let wider = old.clone().without(20).lut_of("LUT5", 21, &inputs, and);
    let of_another_family = old.clone().and(20, &inputs[..4]);
    for new in [wider, of_another_family] {
        assert_refused(old.may_become(&new), "the device may not have");
    }
}

#[test]
fn no_control_set_is_added() {
    let old = sampled_pins().lut(20, &[10, 11], |inputs| inputs[0] && !inputs[1]).flip_flop(12, CLOCK, 20);
    assert_refused(old.may_become(&old.clone().without(20).with_reset(12, 11, 10)), "more control sets");
}

#[test]
fn a_flip_flop_that_nextpnr_reads_differently_is_a_box() {
    let pins = |output: u32| [("CLK", CLOCK), ("DI", PIN), ("Q", output)];
    let mut old = Board::new().cell("TRELLIS_FF", &pins(10)).cell("TRELLIS_FF", &pins(11));
    assert_eq!(old.may_rely_on(&never_differ(10, 11), Invariants::All), Ok(()));
    old.0.cells["11"].connections.insert("CE".to_owned(), vec![Bit::Constant('0')]);
    assert_refused(old.may_rely_on(&never_differ(10, 11), Invariants::All), "power-up");
}

/// 12 is set only where 13 is not, whatever 10 is. `reset` clears both.
fn exclusive(selector: u32, reset: u32) -> Board {
    let board = sampled_pins().lut(20, &[selector], |inputs| !inputs[0]);
    board.with_reset(12, reset, selector).with_reset(13, reset, 20)
}

#[test]
fn a_safe_invariant_has_a_reset_and_survives_a_pin_that_changes_at_the_edge() {
    let invariants = [vec![(12, true), (13, true)]];
    assert_eq!(exclusive(10, RESET).may_rely_on(&invariants, Invariants::Safe), Ok(()));
    assert_refused(
        exclusive(10, RESET).may_rely_on(&invariants, Invariants::None),
        "no invariant is to be used",
    );

    assert_eq!(exclusive(PIN, RESET).may_rely_on(&invariants, Invariants::All), Ok(()));
    assert_refused(exclusive(PIN, RESET).may_rely_on(&invariants, Invariants::Safe), "not inductive");
}

#[test]
fn a_flip_flop_is_no_reset_to_depend_on_unless_it_is_named() {
    // 15 and 14 toggle, and no port has a say in them.
    let toggling = |board: Board, output: u32| {
        board.lut(output + 10, &[output], |inputs| !inputs[0]).flip_flop(output, CLOCK, output + 10)
    };
    let board = toggling(toggling(exclusive(14, 15), 14), 15);
    let invariants = [vec![(12, true), (13, true)]];
    assert_refused(board.may_rely_on(&invariants, Invariants::Safe), "no reset restores");
    let named = MappedTerms { resets: vec![(15, true)], ..terms(Invariants::Safe) };
    assert_eq!(board.judge(&named, &invariants, &board), Ok(()));
}

#[test]
fn flip_flops_that_a_short_reset_can_part_are_not_safely_equal() {
    let cleared = |board: Board, output: u32| {
        board.cell("SB_DFFR", &[("C", CLOCK), ("D", 10), ("R", RESET), ("Q", output)])
    };
    let board = cleared(cleared(sampled_pins(), 12), 13);
    assert_eq!(board.may_rely_on(&never_differ(12, 13), Invariants::All), Ok(()));
    assert_refused(board.may_rely_on(&never_differ(12, 13), Invariants::Safe), "not inductive");
}

#[test]
fn an_invariant_that_a_reset_can_break_is_not_used() {
    // Both stay 0. The reset clears only one, so from a lost state it leaves them apart.
    let board = Board::new().with_reset(12, RESET, 12).flip_flop(13, CLOCK, 13);
    assert_refused(board.may_rely_on(&[vec![(12, false), (13, true)]], Invariants::All), "a reset may break");
}

#[test]
fn a_wide_multiplexer_needs_two_luts_of_its_own() {
    let luts = |board: Board| {
        board.lut_of("LUT1", 12, &[10], |inputs| inputs[0]).lut_of("LUT1", 13, &[11], |inputs| inputs[0])
    };
    let choosing = |low: u32, high: u32| {
        let board = luts(sampled_pins()).cell("MUXF7", &[("I0", low), ("I1", high), ("S", RESET), ("O", 14)]);
        board.flip_flop(15, CLOCK, 14).flip_flop(16, CLOCK, 10)
    };
    let old = choosing(12, 13);
    assert_refused(old.may_become(&choosing(10, 13)), "lacks cells of its own");
    assert_refused(old.may_become(&old.clone().flip_flop(16, CLOCK, 12)), "lacks cells of its own");
}
