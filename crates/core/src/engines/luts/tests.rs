//! The steps of a mapped sweep, each on a netlist that is small enough to be worked out by hand.

use fsmtail_formats::Source;
use fsmtail_formats::json::Bit;

use super::criticality::Criticality;
use super::network::{Kind, Node};
use super::*;
use crate::base::budget::Budget;
use crate::model::mapped::{FreshNames, JsonNetlist};

const CLOCK: u32 = 2;
const OTHER_CLOCK: u32 = 3;
const INPUTS: [u32; 4] = [4, 5, 6, 7];
const AND: u16 = 0x8888;
const XOR: u16 = 0x6666;
const NOT: u16 = 0x5555;

fn cell(kind: &str, parameters: &str, pins: &[(&str, u32)]) -> String {
    let (_, output) = pins[pins.len() - 1];
    let pins: Vec<String> = pins.iter().map(|(port, net)| format!(r#""{port}": [{net}]"#)).collect();
    format!(
        r#""c{output}": {{"type": "{kind}", "parameters": {{{parameters}}}, "connections": {{{}}}}}"#,
        pins.join(", ")
    )
}

fn lut(output: u32, inputs: &[u32], table: u16) -> String {
    let pins: Vec<_> =
        ["I0", "I1", "I2", "I3"].into_iter().zip(inputs.iter().copied()).chain([("O", output)]).collect();
    cell("SB_LUT4", &format!(r#""LUT_INIT": {table}"#), &pins)
}

fn flip_flop(output: u32, clock: u32, data: u32) -> String {
    cell("SB_DFF", "", &[("C", clock), ("D", data), ("Q", output)])
}

fn netlist(cells: &[String], outputs: &[u32]) -> JsonNetlist {
    let text = format!(
        r#"{{"modules": {{"top": {{"cells": {{{}}}, "ports": {{
            "in": {{"direction": "input", "bits": [2, 3, 4, 5, 6, 7]}}, "out": {{"direction": "output", "bits": {outputs:?}}}}}}}}}}}"#,
        cells.join(", ")
    );
    JsonNetlist::read(&Source::new("top.json", text), None).unwrap()
}

fn network(cells: &[String], outputs: &[u32]) -> (MappedModule, LutNetwork) {
    read(&netlist(cells, outputs), &[]).unwrap()
}

fn node(network: &LutNetwork, net: u32) -> Node {
    network.nodes_by_net()[&net]
}

/// Three LUTs in a row make the AND of the four inputs, as the net 12.
fn chain() -> Vec<String> {
    let [a, b, c, d] = INPUTS;
    vec![lut(10, &[a, b], AND), lut(11, &[10, c], AND), lut(12, &[11, d], AND)]
}

fn partitioner<'a>(
    module: &'a MappedModule,
    limits: &'a PathLimits,
    prices: &'a PathPrices,
    size: usize,
) -> Partitioner<'a> {
    Partitioner {
        module,
        limits,
        prices,
        invariants: &[],
        reset_steps: &[],
        has_synchronous_inputs: false,
        size,
        slack_percent: 50,
        seed: 0,
    }
}

#[test]
fn a_flip_flop_shares_a_cell_only_with_a_lut_that_nothing_else_reads() {
    let cells = [lut(10, &INPUTS[..2], AND), flip_flop(11, CLOCK, 10)];
    // nextpnr adds two cells for the constants.
    for (outputs, expected) in [(&[11][..], 2 + 1), (&[11, 10], 2 + 2)] {
        let (module, network) = network(&cells, outputs);
        assert_eq!(module.cells(&network), expected);
    }
}

#[test]
fn a_carry_shares_a_cell_with_the_lut_on_its_operands_and_is_an_eighth_of_a_level() {
    let [a, b, c, _] = INPUTS;
    let carry = cell("SB_CARRY", "", &[("I0", a), ("I1", b), ("CI", c), ("CO", 11)]);
    let (_, network) = network(&[lut(10, &[a, b, c], 0x9696), carry, lut(12, &[11], NOT)], &[10, 12]);
    assert_eq!(network.host_of(node(&network, 11)), Some(node(&network, 10)));
    assert_eq!(network.lut_after(node(&network, 11)), Some(node(&network, 12)));
    assert_eq!(network.depth(), 1 + LUT_DELAY);
}

#[test]
fn the_gates_between_two_clocks_cannot_move() {
    for (clock, is_movable) in [(CLOCK, true), (OTHER_CLOCK, false)] {
        let cells =
            [flip_flop(10, CLOCK, INPUTS[0]), lut(11, &[10, INPUTS[1]], AND), flip_flop(12, clock, 11)];
        let (_, network) = network(&cells, &[12]);
        assert_eq!(network.is_movable(node(&network, 11)), is_movable);
    }
}

#[test]
fn a_loop_becomes_a_box_and_still_counts() {
    let (module, network) = network(&[lut(10, &[10, INPUTS[0]], XOR), lut(11, &[10, INPUTS[1]], AND)], &[11]);
    assert!(matches!(network.gates[node(&network, 10)].kind, Kind::Source(_)));
    assert!(!network.is_movable(node(&network, 11)));
    assert_eq!(module.luts(&network), 2);
}

#[test]
fn a_reset_has_a_step_for_each_stage_that_it_passes() {
    let [reset, data, ..] = INPUTS;
    let first = cell("SB_DFFSR", "", &[("C", CLOCK), ("D", data), ("R", reset), ("Q", 10)]);
    let (module, network) = network(&[first, lut(11, &[10], NOT), flip_flop(12, CLOCK, 11)], &[12]);
    let duties = ResetDuties::of(&module, &network, &[]);
    let steps = duties.steps.iter().filter(|step| step.levels[0] == (reset, true));
    let steps: Vec<_> = steps.map(|step| (&step.levels[1..], &step.outputs[..])).collect();
    assert_eq!(steps, [(&[][..], &[10][..]), (&[(10, false)], &[12])]);
}

#[test]
fn a_reset_passes_through_an_adder_with_tied_pins() {
    let [reset, ..] = INPUTS;
    let low = cell("GND", "", &[("G", 8)]);
    let adder = cell("ALU", "", &[("I0", reset), ("I1", 8), ("I3", 8), ("CIN", 8), ("SUM", 10)]);
    let inverter = cell("LUT1", r#""INIT": 1"#, &[("I0", 10), ("F", 11)]);
    let stored = cell("DFF", "", &[("CLK", CLOCK), ("D", 11), ("Q", 12)]);
    let (module, network) = network(&[low, adder, inverter, stored], &[12]);
    let duties = ResetDuties::of(&module, &network, &[]);
    assert!(duties.steps.iter().any(|step| step.levels == [(reset, true)] && step.outputs == [12]));
}

#[test]
fn an_xor_goes_to_the_inverting_pin_of_an_adder_whose_carry_is_unused() {
    let [a, b, carry, _] = INPUTS;
    let high = cell("VCC", "", &[("V", 8)]);
    let xor = cell("LUT2", r#""INIT": 6"#, &[("I0", a), ("I1", b), ("F", 10)]);
    let adder =
        cell("ALU", r#""ALU_MODE": 2"#, &[("I0", 8), ("I1", 10), ("I3", 8), ("CIN", carry), ("SUM", 11)]);
    let (_, network) = network(&[high, xor, adder], &[11]);
    let network = network.without_unused().with_xors_in_adders();
    let pins = network.gates.iter().filter(|gate| matches!(gate.kind, Kind::Pin { .. }));
    let is_tied: Vec<bool> = pins.map(|pin| pin.inputs()[0].is_constant()).collect();
    assert_eq!(is_tied, [true, false, false, false]);
}

#[test]
fn equal_flip_flops_merge_unless_one_may_be_in_a_pad() {
    let cells = [
        flip_flop(10, CLOCK, INPUTS[0]),
        flip_flop(11, CLOCK, 10),
        flip_flop(12, CLOCK, 10),
        flip_flop(13, CLOCK, 11),
    ];
    let equal = [vec![(11, false), (12, true)], vec![(11, true), (12, false)]];
    let read_by_logic = [&cells[..], &[flip_flop(14, CLOCK, 12)]].concat();
    let count = |cells: &[String], outputs: &[u32]| {
        let (_, network) = network(cells, outputs);
        merge_tied_flip_flops(&network, &equal, &[]).flip_flop_count()
    };
    assert_eq!(count(&read_by_logic, &[13, 14]), read_by_logic.len() - 1);
    assert_eq!(count(&cells, &[13, 12]), cells.len());
}

#[test]
fn parts_that_are_joined_unchanged_are_written_as_the_same_cells() {
    let netlist = netlist(&chain(), &[10, 11, 12]);
    let (module, mut network) = read(&netlist, &[]).unwrap();
    let written = |network: &mut LutNetwork| {
        module
            .write(network, &mut FreshNames::beside(netlist.module()))
            .written_into(netlist.source.text(), "top")
    };
    let limits = PathLimits::of(&module, &network);
    let parts = partitioner(&module, &limits, &PathPrices::new(), 2).parts(&mut network);
    assert!(parts.len() > 1);
    assert_eq!(written(&mut network.joined(&parts)), written(&mut network.without_unused()));
}

#[test]
fn annealing_makes_one_lut_of_a_chain_of_three() {
    let (module, mut network) = network(&chain(), &[12]);
    let limits = PathLimits::of(&module, &network);
    let parts = partitioner(&module, &limits, &PathPrices::new(), 100).parts(&mut network);
    let schedule = Schedule { work: 100_000, progress: [1.0; 2], seed: 0 };
    let annealed = network.joined(&[anneal(&module, &parts[0], schedule, &Budget::default()).unwrap()]);

    let gate = annealed.gates[node(&annealed, 12)];
    assert_eq!(module.luts(&annealed), 1);
    assert_eq!(gate.inputs().len(), 4);
    assert_eq!(gate.table as u16, 0x8000);
}

fn period(cells: &[String], outputs: &[u32]) -> Option<f32> {
    let (module, network) = network(cells, outputs);
    module.periods(&network).get(&Bit::Signal(CLOCK)).copied()
}

/// The flip-flop `first` samples a pin, and two inverters lead from it to `last`, a cell of this kind on this clock.
fn stage(first: u32, kind: &str, clock: u32) -> Vec<String> {
    let last = cell(kind, "", &[("C", clock), ("D", first + 2), ("Q", first + 3)]);
    vec![
        flip_flop(first, CLOCK, INPUTS[0]),
        lut(first + 1, &[first], NOT),
        lut(first + 2, &[first + 1], NOT),
        last,
    ]
}

#[test]
fn only_paths_within_a_clock_count_and_one_between_its_edges_counts_twice() {
    // Clock to output 0.54, the wires 0.7 and 0.6, two LUTs of 0.35, and setup 0.02. A flip-flop counts as its own reader.
    let expected = 2.56;
    assert!((period(&stage(10, "SB_DFF", CLOCK), &[13]).unwrap() - expected).abs() < 0.005);
    assert!((period(&stage(10, "SB_DFFN", CLOCK), &[13]).unwrap() - 2.0 * expected).abs() < 0.005);
    assert_eq!(period(&stage(10, "SB_DFF", OTHER_CLOCK), &[13]), None);
}

#[test]
fn two_long_paths_are_slower_than_one() {
    let one = stage(10, "SB_DFF", CLOCK);
    let two = [one.clone(), stage(20, "SB_DFF", CLOCK)].concat();
    let added = period(&two, &[13, 23]).unwrap() - period(&one, &[13]).unwrap();
    // The scatter is 0.25.
    assert!((added - 0.25 * 2f32.ln()).abs() < 0.01, "{added}");
}

#[test]
fn equal_paths_share_their_clocks_price_in_the_whole_and_in_parts() {
    let cells = [stage(10, "SB_DFF", CLOCK), stage(20, "SB_DFF", CLOCK)].concat();
    // With a second reader, an inverter can be in another part than the next.
    let (module, mut network) = network(&cells, &[11, 13, 21, 23]);
    let prices = PathPrices::from([(Bit::Signal(CLOCK), 10.0)]);
    let is_half = |cost: f32| (cost - 5.0).abs() < 0.2;
    assert!(is_half(Criticality::of(&module, &network, &prices).cost(node(&network, 11))));

    let limits = PathLimits::of(&module, &network);
    let mut inverters = 0;
    for mut part in partitioner(&module, &limits, &prices, 1).parts(&mut network) {
        part.criticality.update(&part.network, &Vec::from_iter(part.network.gates.indices()));
        for lut in part.network.gates.indices().filter(|&lut| part.network.gates[lut].kind == Kind::Lut) {
            assert!(is_half(part.criticality.cost(lut)));
            inverters += 1;
        }
    }
    assert_eq!(inverters, 4);
}
