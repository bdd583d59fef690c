//! Small mapped modules, cell by cell.

use fsmtail_formats::json::{Bit, Cell, Module, Wire, Word};

use super::super::MappedTerms;
use super::{judge_change, terms};
use crate::engines::check::netlist::Judgement;
use crate::model::invariants::Invariants;
use crate::model::relation::SignalLevels;

pub(super) const CLOCK: u32 = 2;
pub(super) const OTHER_CLOCK: u32 = 3;
pub(super) const RESET: u32 = 4;
pub(super) const PIN: u32 = 5;
pub(super) const OTHER_PIN: u32 = 6;

/// A module in the making. Cells are named after the signals that they drive.
#[derive(Clone)]
pub(super) struct Board(pub(super) Module);

fn wire(direction: &str, net: u32) -> Wire {
    let mut wire = Wire::default();
    wire.direction = direction.to_owned();
    wire.bits = vec![Bit::Signal(net)];
    wire
}

impl Board {
    pub(super) fn new() -> Self {
        let mut module = Module::default();
        module.ports.extend((CLOCK..=OTHER_PIN).map(|net| (format!("in{net}"), wire("input", net))));
        Self(module)
    }

    /// Its last pin is its output.
    pub(super) fn cell(mut self, kind: &str, pins: &[(&str, u32)]) -> Self {
        let mut cell = Cell::default();
        cell.r#type = kind.to_owned();
        for (position, &(port, net)) in pins.iter().enumerate() {
            let direction = if position + 1 == pins.len() { "output" } else { "input" };
            cell.connections.insert(port.to_owned(), vec![Bit::Signal(net)]);
            cell.port_directions.insert(port.to_owned(), direction.to_owned());
        }
        self.0.cells.insert(pins[pins.len() - 1].1.to_string(), cell);
        self
    }

    pub(super) fn lut_of(
        self,
        kind: &str,
        output: u32,
        inputs: &[u32],
        function: fn(&[bool]) -> bool,
    ) -> Self {
        let pins = ["I0", "I1", "I2", "I3", "I4", "I5"].into_iter().zip(inputs.iter().copied());
        let value =
            |row: usize| function(&Vec::from_iter((0..inputs.len()).map(|input| row >> input & 1 == 1)));
        let table = (0..1 << inputs.len()).rev().map(|row| if value(row) { '1' } else { '0' }).collect();
        let parameter = if kind == "SB_LUT4" { "LUT_INIT" } else { "INIT" };
        self.cell(kind, &Vec::from_iter(pins.chain([("O", output)]))).parameter(
            output,
            parameter,
            Word::Text(table),
        )
    }

    pub(super) fn lut(self, output: u32, inputs: &[u32], function: fn(&[bool]) -> bool) -> Self {
        self.lut_of("SB_LUT4", output, inputs, function)
    }

    pub(super) fn and(self, output: u32, inputs: &[u32]) -> Self {
        self.lut(output, inputs, |inputs| inputs.iter().all(|&input| input))
    }

    /// It reads all of `inputs`, and follows the first.
    pub(super) fn first_of(self, output: u32, inputs: &[u32]) -> Self {
        self.lut(output, inputs, |inputs| inputs[0])
    }

    pub(super) fn flip_flop(self, output: u32, clock: u32, data: u32) -> Self {
        self.cell("SB_DFF", &[("C", clock), ("D", data), ("Q", output)])
    }

    pub(super) fn with_reset(self, output: u32, reset: u32, data: u32) -> Self {
        self.cell("SB_DFFSR", &[("C", CLOCK), ("D", data), ("R", reset), ("Q", output)])
    }

    pub(super) fn output(mut self, name: &str, net: u32) -> Self {
        self.0.ports.insert(name.to_owned(), wire("output", net));
        self.0.netnames.entry(name.to_owned()).or_default().bits = vec![Bit::Signal(net)];
        self
    }

    pub(super) fn parameter(mut self, cell: u32, name: &str, value: Word) -> Self {
        self.0.cells[&cell.to_string()].parameters.insert(name.to_owned(), value);
        self
    }

    pub(super) fn attribute(mut self, cell: u32, name: &str) -> Self {
        self.0.cells[&cell.to_string()].attributes.insert(name.to_owned(), Word::Number(1));
        self
    }

    pub(super) fn net_attribute(mut self, net: &str, name: &str) -> Self {
        self.0.netnames[net].attributes.insert(name.to_owned(), Word::Number(1));
        self
    }

    pub(super) fn without(mut self, cell: u32) -> Self {
        self.0.cells.shift_remove(&cell.to_string());
        self
    }

    /// A change that a rule refuses must be equal cycle for cycle.
    pub(super) fn judge(&self, terms: &MappedTerms, invariants: &[SignalLevels], new: &Self) -> Judgement {
        if self.0 != new.0 {
            assert_eq!(judge_change(&self.0, None, invariants, &[], &new.0), Ok(()));
        }
        judge_change(&self.0, Some(terms), invariants, &[], &new.0)
    }

    pub(super) fn may_become(&self, new: &Self) -> Judgement {
        self.judge(&MappedTerms { any_depth: true, ..terms(Invariants::All) }, &[], new)
    }

    pub(super) fn may_rely_on(&self, invariants: &[SignalLevels], which: Invariants) -> Judgement {
        self.judge(&terms(which), invariants, self)
    }
}

#[track_caller]
pub(super) fn assert_refused(judgement: Judgement, cause: &str) {
    let fault = judgement.unwrap_err().to_string();
    assert!(fault.contains(cause), "{fault}");
}

pub(super) fn never_differ(one: u32, other: u32) -> Vec<SignalLevels> {
    vec![vec![(one, false), (other, true)], vec![(one, true), (other, false)]]
}

/// The flip-flops 10 and 11 sample a pin each.
pub(super) fn sampled_pins() -> Board {
    Board::new().flip_flop(10, CLOCK, PIN).flip_flop(11, CLOCK, OTHER_PIN)
}

/// The flip-flops 12 and 13 both follow 10.
pub(super) fn twins() -> Board {
    sampled_pins().flip_flop(12, CLOCK, 10).flip_flop(13, CLOCK, 10)
}
