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
    pub(crate) restrictions: Restrictions,
}

/// What the logic must do on some inputs. Where a state is `None`, any code will do.
struct DemandedRow {
    input: Cube,
    state: Option<StateId>,
    next: Option<StateId>,
    output: Cube,
}

/// The table's rows, and what the reset asks for.
fn demanded_rows(target: Target) -> Vec<DemandedRow> {
    let table = target.table;
    let reset = target.interface.reset;
    let mut rows = Vec::new();
    for row in table.rows() {
        let on =
            |input, next| DemandedRow { input, state: Some(row.state), next, output: row.output.clone() };
        let Some(reset) = reset.filter(|reset| reset.asynchronous) else {
            rows.push(on(row.input.clone(), row.next));
            continue;
        };
        // The flip-flops see to the reset, and show the start state meanwhile.
        let part = |asserted| row.input.meet(&reset.region(table.inputs(), asserted));
        rows.extend(part(false).map(|input| on(input, row.next)));
        if row.state == table.reset() {
            rows.extend(part(true).map(|input| on(input, None)));
        }
    }

    if let Some(reset) = reset.filter(|reset| !reset.asynchronous) {
        let input = reset.region(table.inputs(), true);
        rows.push(DemandedRow {
            input,
            state: None,
            next: Some(table.reset()),
            output: Cube::free(table.outputs()),
        });
    }
    for demand in &target.interface.demands {
        rows.push(DemandedRow {
            input: demand.input.clone(),
            state: demand.from_start.then_some(table.reset()),
            next: demand.to_start.then_some(table.reset()),
            output: demand.output.clone(),
        });
    }
    rows
}

impl Encoded {
    pub(crate) fn new(target: Target, bits: usize) -> Self {
        let table = target.table;
        let rows = demanded_rows(target);
        let inputs = table.inputs();
        let functions = bits + table.outputs();
        let mut encoded = Self {
            inputs,
            bits,
            states: rows.iter().map(|row| (row.state, row.next)).collect(),
            with_literal: BitMatrix::new(2 * (inputs + bits), rows.len()),
            demands: BitMatrix::new(2 * functions, rows.len()),
            restrictions: Restrictions {
                variable_masks: vec![0; inputs + bits],
                function_masks: vec![0; functions],
                levels: None,
            },
        };
        for (row, DemandedRow { input, output, .. }) in rows.iter().enumerate() {
            for (input, bit) in input.literals() {
                bits::set(encoded.with_literal.row_mut(2 * input + usize::from(bit)), row);
            }
            for (output, bit) in output.literals() {
                bits::set(encoded.demands.row_mut(2 * (bits + output) + usize::from(bit)), row);
            }
        }
        for (position, rule) in target.rules.iter().enumerate() {
            for &input in &rule.inputs {
                encoded.restrictions.variable_masks[input] |= 1 << position;
            }
            for &output in &rule.outputs {
                encoded.restrictions.function_masks[bits + output] |= 1 << position;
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
        self.restrictions.function_masks.len()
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
            self.restrictions.variable_masks[literal / 2] & self.restrictions.function_masks[function] == 0
        };
        (0..2 * self.variables())
            .filter(move |&literal| self.with_literal.get(literal, row))
            .filter(is_usable)
    }
}
