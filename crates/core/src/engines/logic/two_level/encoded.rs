//! A table under given state codes, as sets of rows.
//!
//! Logic is right if three-valued simulation gives each row its values. Everything that is in no
//! row is thereby a don't care: unused codes, the table's gaps, and inputs that the head never gives.

use fsmtail_formats::{Cube, StateId};

use crate::base::bits::{self, BitMatrix};
use crate::engines::logic::target::Target;
use crate::model::fragment::Restrictions;

/// A variable and a value, as `2 * variable + value`. Inputs come first, then state bits.
pub(crate) type Literal = usize;

/// The rows of a table as far as they do not depend on the codes.
#[derive(Clone)]
pub(crate) struct Encoded {
    pub(crate) inputs: usize,
    pub(crate) bits: usize,
    /// Each row's current state, unless it holds for any code, and its next state.
    states: Vec<(Option<StateId>, Option<StateId>)>,
    /// By literal, the rows that have it.
    pub(crate) with_literal: BitMatrix,
    /// By `2 * function + value`, the rows that demand it. Next-state bits come first, then outputs.
    pub(crate) demands: BitMatrix,
    /// A bit per rule: by variable, the rules that hide it; by function, those that it is under.
    pub(crate) wiring: Restrictions,
}

impl Encoded {
    pub(crate) fn new(target: Target, bits: usize) -> Self {
        let table = target.table;
        let mut rows: Vec<(Cube, Option<StateId>, Option<StateId>, &Cube)> = Vec::new();
        let no_outputs = Cube::free(table.outputs());
        let reset = target.interface.reset;
        for row in table.rows() {
            match reset.filter(|reset| reset.asynchronous) {
                // The flip-flops see to the reset, and show the start state meanwhile.
                Some(reset) => {
                    let part = |asserted| row.input.meet(&reset.region(table.inputs(), asserted));
                    rows.extend(part(false).map(|input| (input, Some(row.state), row.next, &row.output)));
                    let shown = part(true).filter(|_| row.state == table.reset());
                    rows.extend(shown.map(|input| (input, Some(row.state), None, &row.output)));
                }
                None => rows.push((row.input.clone(), Some(row.state), row.next, &row.output)),
            }
        }
        if let Some(reset) = reset.filter(|reset| !reset.asynchronous) {
            rows.push((reset.region(table.inputs(), true), None, Some(table.reset()), &no_outputs));
        }
        for demand in &target.interface.demands {
            let [state, next] =
                [demand.from_start, demand.to_start].map(|is_start| is_start.then_some(table.reset()));
            rows.push((demand.input.clone(), state, next, &demand.output));
        }

        let inputs = table.inputs();
        let functions = bits + table.outputs();
        let mut encoded = Self {
            inputs,
            bits,
            states: rows.iter().map(|&(_, state, next, _)| (state, next)).collect(),
            with_literal: BitMatrix::new(2 * (inputs + bits), rows.len()),
            demands: BitMatrix::new(2 * functions, rows.len()),
            wiring: Restrictions {
                variable_masks: vec![0; inputs + bits],
                function_masks: vec![0; functions],
                levels: None,
            },
        };
        for (row, (input, .., output)) in rows.iter().enumerate() {
            for (input, bit) in input.literals() {
                bits::set(encoded.with_literal.row_mut(2 * input + usize::from(bit)), row);
            }
            for (output, bit) in output.literals() {
                bits::set(encoded.demands.row_mut(2 * (bits + output) + usize::from(bit)), row);
            }
        }
        for (position, rule) in target.rules.iter().enumerate() {
            for &input in &rule.inputs {
                encoded.wiring.variable_masks[input] |= 1 << position;
            }
            for &output in &rule.outputs {
                encoded.wiring.function_masks[bits + output] |= 1 << position;
            }
        }
        encoded
    }

    pub(crate) fn rows(&self) -> usize {
        self.states.len()
    }

    pub(crate) fn variables(&self) -> usize {
        self.inputs + self.bits
    }

    pub(crate) fn functions(&self) -> usize {
        self.wiring.function_masks.len()
    }

    pub(crate) fn set_codes(&mut self, code_bit: impl Fn(StateId, usize) -> bool) {
        for bit in 0..self.bits {
            let current = 2 * (self.inputs + bit);
            let next = 2 * bit;
            for value in 0..2 {
                self.with_literal.row_mut(current + value).fill(0);
                self.demands.row_mut(next + value).fill(0);
            }
            for (row, &(from, to)) in self.states.iter().enumerate() {
                if let Some(from) = from {
                    bits::set(self.with_literal.row_mut(current + usize::from(code_bit(from, bit))), row);
                }
                if let Some(to) = to {
                    bits::set(self.demands.row_mut(next + usize::from(code_bit(to, bit))), row);
                }
            }
        }
    }

    /// The literals of `row` that `function` may use.
    pub(crate) fn literals(&self, row: usize, function: usize) -> impl Iterator<Item = Literal> {
        let is_usable = move |&literal: &Literal| {
            self.wiring.variable_masks[literal / 2] & self.wiring.function_masks[function] == 0
        };
        (0..2 * self.variables())
            .filter(move |&literal| self.with_literal.get(literal, row))
            .filter(is_usable)
    }
}
