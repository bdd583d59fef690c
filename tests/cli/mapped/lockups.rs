//! Random machines that sample a raw pin, in a model where each flip-flop may see either value of it.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::support::Scratch;

const CLOCK: u64 = 2;
const RESET: u64 = 3;
const PIN: u64 = 4;
const STATE: [u64; 4] = [10, 11, 12, 13];
const OUTPUT: u64 = 14;
/// The outputs of a shift register that has nothing to do with the machine.
const BALLAST: Range<u64> = 100..130;

fn lut(inputs: [Value; 4], output: u64, function: impl Fn(usize) -> bool) -> Value {
    let table: usize = (0..16).filter(|&row| function(row)).map(|row| 1 << row).sum();
    let pins =
        json!({"I0": [inputs[0]], "I1": [inputs[1]], "I2": [inputs[2]], "I3": [inputs[3]], "O": [output]});
    json!({"type": "SB_LUT4", "parameters": {"LUT_INIT": table}, "connections": pins})
}

/// A ring of a few states with random or one-hot codes, some of which wait for the pin. Every other code leads to the start, as
/// a `default` arm does. The output is 1 in the last state.
fn machine(seed: u64, has_reset: bool) -> Value {
    let mut rng = Rng::with_seed(seed);
    let mut codes: Vec<usize> = (1..16).collect();
    if rng.bool() {
        // One-hot, with the first bit inverted, since each flip-flop starts at 0.
        codes = vec![0b0011, 0b0101, 0b1001];
    }
    rng.shuffle(&mut codes);
    codes.truncate(rng.usize(3..=5));
    codes.insert(0, 0);

    let mut next = [[0; 16]; 2];
    for (position, &code) in codes.iter().enumerate() {
        let waits_for = (position == 0 || rng.u8(..3) == 0).then(|| rng.usize(..2));
        for (level, next) in next.iter_mut().enumerate() {
            let goes_on = waits_for.is_none_or(|awaited| awaited == level);
            next[code] = if goes_on { codes[(position + 1) % codes.len()] } else { code };
        }
    }

    let state = STATE.map(Value::from);
    let mut cells = Map::new();
    for (bit, output) in STATE.into_iter().enumerate() {
        let [if_low, if_high, data] = [20, 30, 40].map(|first| first + bit as u64);
        cells.insert(format!("low{bit}"), lut(state.clone(), if_low, |code| next[0][code] >> bit & 1 == 1));
        cells.insert(format!("high{bit}"), lut(state.clone(), if_high, |code| next[1][code] >> bit & 1 == 1));
        let inputs =
            [json!(if_low), json!(if_high), json!(PIN), if has_reset { json!(RESET) } else { json!("0") }];
        cells.insert(format!("data{bit}"), lut(inputs, data, |row| row < 8 && row >> (row >> 2) & 1 == 1));
        let pins = json!({"C": [CLOCK], "D": [data], "Q": [output]});
        cells.insert(format!("state{bit}"), json!({"type": "SB_DFF", "connections": pins}));
    }
    cells.insert("is_last".to_owned(), lut(state, OUTPUT, |code| Some(&code) == codes.last()));

    // Among four flip-flops each would count as a reset, and few invariants would be used.
    for output in BALLAST {
        let pins = json!({"C": [CLOCK], "D": [output - 1], "Q": [output]});
        cells.insert(format!("ballast{output}"), json!({"type": "SB_DFF", "connections": pins}));
    }

    let ports = json!({
        "in": {"direction": "input", "bits": [CLOCK, RESET, PIN, BALLAST.start - 1]},
        "out": {"direction": "output", "bits": [OUTPUT, BALLAST.end - 1]},
    });
    json!({"modules": {"top": {"ports": ports, "cells": cells, "netnames": {"state": {"bits": STATE}}}}})
}

/// A state has a bit for each of [`STATE`]. The reset stays low.
struct Netlist<'a> {
    /// By output.
    cells: HashMap<u64, &'a Value>,
    output: &'a Value,
}

impl<'a> Netlist<'a> {
    fn of(design: &'a Value) -> Self {
        let top = &design["modules"]["top"];
        let output =
            |cell: &Value| ["O", "Q"].iter().find_map(|port| cell["connections"][port][0].as_u64()).unwrap();
        let cells = top["cells"].as_object().unwrap().values().map(|cell| (output(cell), cell)).collect();
        Self { cells, output: &top["ports"]["out"]["bits"][0] }
    }

    fn value(&self, net: &Value, state: usize, pin: bool) -> bool {
        let Some(net) = net.as_u64() else { return net == "1" };
        if let Some(bit) = STATE.iter().position(|&own| own == net) {
            return state >> bit & 1 == 1;
        }
        let Some(cell) = self.cells.get(&net) else { return net == PIN && pin };
        let input = |input: usize| self.value(&cell["connections"][format!("I{input}")][0], state, pin);
        let row: usize = (0..4).map(|position| usize::from(input(position)) << position).sum();
        let table = &cell["parameters"]["LUT_INIT"];
        table.as_u64().unwrap_or_else(|| u64::from_str_radix(table.as_str().unwrap(), 2).unwrap()) >> row & 1
            == 1
    }

    /// What one flip-flop loads, or 0 if it is gone.
    fn next(&self, bit: usize, state: usize, pin: bool) -> bool {
        let Some(cell) = self.cells.get(&STATE[bit]) else { return false };
        assert_eq!(cell["type"], "SB_DFF", "there are no controls to take");
        self.value(&cell["connections"]["D"][0], state, pin)
    }

    fn reachable_from(&self, start: usize) -> BTreeSet<usize> {
        let mut seen = BTreeSet::from([start]);
        let mut pending = vec![start];
        while let Some(state) = pending.pop() {
            for pins in 0..16 {
                let next =
                    (0..4).map(|bit| usize::from(self.next(bit, state, pins >> bit & 1 == 1)) << bit).sum();
                if seen.insert(next) {
                    pending.push(next);
                }
            }
        }
        seen
    }

    /// Whether it can get to a state after which the output never changes again.
    fn can_lock_up(&self) -> bool {
        let output = |state: usize| self.value(self.output, state, false);
        let is_stuck =
            |state: usize| self.reachable_from(state).into_iter().all(|later| output(later) == output(state));
        self.reachable_from(0).into_iter().any(is_stuck)
    }
}

#[test]
fn a_default_sweep_adds_no_way_to_lock_up() {
    let scratch = Scratch::new();
    let sweep = |options: &str| {
        let ended = scratch.ok(&format!("fsmtail sweep in.json -o out.json --effort 1 -j 1 -v {options}"));
        assert!(!ended.stderr.contains("refused"), "{}", ended.stderr);
        (scratch.json("out.json"), !ended.stderr.contains(", 0 proved"))
    };
    let mut with_safe_invariants = 0;
    let mut locked_by_all = 0;
    for seed in 0..std::env::var("FSMTAIL_SEEDS").map_or(30, |count| count.parse().unwrap()) {
        let design = machine(seed, seed % 2 == 1);
        scratch.write("in.json", design.to_string());
        assert!(!Netlist::of(&design).can_lock_up(), "seed {seed}: every code leads back to the ring");

        let (swept, has_invariants) = sweep("");
        assert!(!Netlist::of(&swept).can_lock_up(), "seed {seed}");
        with_safe_invariants += usize::from(has_invariants);
        locked_by_all += usize::from(Netlist::of(&sweep("--invariants all").0).can_lock_up());
    }
    // Otherwise these machines would put nothing to the test.
    assert!(with_safe_invariants > 0 && locked_by_all > 0, "{with_safe_invariants}, {locked_by_all}");
}
