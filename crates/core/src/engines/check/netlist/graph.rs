//! One cycle of the whole design as a formula, in which gates that are alike are one.
//!
//! Any reader that hashes its gates sees that `x & !x` is 0. Simulating this graph gives the same
//! answers before and after such a reader has had the design.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::cell::{Cell, LatchCell, Net, Purpose};
use super::cells::Cells;
use super::formula::{Bit, Formula};
use super::logic::at_level;
use crate::model::resets::Levels;

#[derive(Clone, Copy)]
pub(super) struct LatchBits {
    pub(super) net: Net,
    pub(super) init: Option<bool>,
    /// The variable for what it holds.
    pub(super) held: Bit,
    /// What it holds next if its clock has no edge.
    pub(super) resting: Bit,
    /// What it holds after an edge.
    pub(super) loaded: Bit,
    /// What it takes the rising edge of.
    pub(super) clock: Bit,
}

impl LatchBits {
    /// What it holds next, if its clock has an edge where `ticks` is 1.
    pub(super) fn next(&self, values: &NodeValues, ticks: Levels) -> Levels {
        ticks.choose([values.of(self.resting), values.of(self.loaded)])
    }
}

pub(super) struct CycleGraph {
    pub(super) formula: Formula,
    pub(super) nets: IndexVec<Net, Bit>,
    pub(super) latches: Vec<LatchBits>,
    pub(super) implicit_clock: Bit,
}

impl CycleGraph {
    pub(super) fn of(cells: &mut Cells) -> Self {
        let order = cells.order_and_cut_loops();
        let mut formula = Formula::default();
        let implicit_clock = formula.variable();
        let mut nets = IndexVec::<Net, Bit>::new();
        for (net, _) in cells.names.iter() {
            let is_gate = matches!(cells.driver(net), Some(Cell::Gate(_)));
            nets.push(if is_gate { Bit::FALSE } else { formula.variable() });
        }

        let mut variables = Vec::new();
        for net in order.into_iter().filter_map(|id| cells.get(id).output()) {
            match cells.driver(net) {
                Some(Cell::Gate(gate)) => nets[net] = gate.evaluate(&mut formula, |net| nets[net]),
                Some(Cell::Latch(latch)) => {
                    variables.push((latch, nets[net]));
                    nets[net] = latch.shown(&mut formula, |net| nets[net], nets[net]);
                }
                _ => {}
            }
        }

        let bits_of = |(latch, held): (&LatchCell, Bit)| LatchBits {
            net: latch.output,
            init: latch.init,
            held,
            resting: latch.next(&mut formula, |net| nets[net], held, Bit::FALSE),
            loaded: latch.next(&mut formula, |net| nets[net], held, Bit::TRUE),
            clock: at_level(latch.clock.map_or(implicit_clock, |net| nets[net]), latch.rising),
        };
        let latches = variables.into_iter().map(bits_of).collect();
        Self { formula, nets, latches, implicit_clock }
    }

    /// The ports and outputs of boxes that latches take as their clocks.
    pub(super) fn clock_sources(&self, cells: &Cells) -> Vec<Net> {
        let clocks: FxHashSet<usize> = self.latches.iter().map(|latch| latch.clock.node()).collect();
        let is_source = |net: Net| {
            let may_drive_it = |cell: &Cell| match cell {
                Cell::Box(cell) => cell.purpose != Purpose::Storage && !cell.only_reads.contains(&net),
                _ => false,
            };
            cells.on(net).drivers.is_empty()
                && (cells.on(net).is_input || cells.fanout(net).any(may_drive_it))
        };
        self.nets.indices().filter(|&net| clocks.contains(&self.nets[net].node()) && is_source(net)).collect()
    }

    /// The variables that are not `given` are unknown.
    pub(super) fn simulate(&self, given: impl Iterator<Item = (Bit, Levels)>) -> NodeValues {
        let mut values = NodeValues(vec![Levels::UNKNOWN; self.formula.len()]);
        for (variable, levels) in given.chain([(Bit::FALSE, Levels::FALSE)]) {
            values.0[variable.node()] = levels;
        }
        for (node, operands) in self.formula.operands.iter().enumerate() {
            if let &Some([a, b]) = operands {
                values.0[node] = values.of(a).and(values.of(b));
            }
        }
        values
    }

    /// Each latch's variable with its value, as [`simulate`](Self::simulate) takes them.
    pub(super) fn holding(&self, state: &[Levels]) -> impl Iterator<Item = (Bit, Levels)> {
        self.latches.iter().map(|latch| latch.held).zip(state.iter().copied())
    }
}

pub(super) struct NodeValues(Vec<Levels>);

impl NodeValues {
    pub(super) fn of_node(&self, node: usize) -> Levels {
        self.0[node]
    }

    pub(super) fn of(&self, bit: Bit) -> Levels {
        at_level(self.of_node(bit.node()), !bit.is_complement())
    }
}
