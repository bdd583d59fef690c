//! One cycle of the whole design as a formula, in which gates that are alike are one.
//!
//! Any reader that hashes its gates sees that `x & !x` is 0. Simulating this graph gives the same
//! answers before and after such a reader has had the design.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::cell::{Cell, Net, at_level};
use super::cells::Cells;
use super::formula::{Bit, Formula};
use crate::base::budget::Budget;
use crate::model::resets::Levels;

#[derive(Clone, Copy)]
pub(super) struct StateBit {
    pub(super) net: Net,
    pub(super) init: Option<bool>,
    /// The variable for what it holds.
    pub(super) held: Bit,
    /// What it holds next with no edge of its clock, and with one.
    pub(super) next: [Bit; 2],
    /// What it takes the rising edge of.
    pub(super) clock: Bit,
}

pub(super) struct Graph {
    pub(super) formula: Formula,
    pub(super) nets: IndexVec<Net, Bit>,
    pub(super) latches: Vec<StateBit>,
    pub(super) implicit_clock: Bit,
}

impl Graph {
    pub(super) fn of(cells: &mut Cells, budget: &Budget) -> Self {
        let (order, mut formula) = (cells.order_and_cut_loops(), Formula::new(budget));
        let implicit_clock = formula.variable();
        let free = |net| {
            if matches!(cells.driver(net), Some(Cell::Gate(_))) { Bit::FALSE } else { formula.variable() }
        };
        let mut nets: IndexVec<Net, Bit> = (0..cells.names.len()).map(Net::new).map(free).collect();
        let mut held = Vec::new();
        for net in order.into_iter().filter_map(|id| cells.get(id).output()) {
            match cells.driver(net) {
                Some(Cell::Gate(gate)) => nets[net] = gate.evaluate(&mut formula, |net| nets[net]),
                Some(Cell::Latch(latch)) => {
                    held.push((latch, nets[net]));
                    nets[net] = latch.shown(&mut formula, |net| nets[net], nets[net]);
                }
                _ => {}
            }
        }
        let latches = held.into_iter().map(|(latch, held)| StateBit {
            net: latch.output,
            init: latch.init,
            held,
            next: [Bit::FALSE, Bit::TRUE].map(|ticks| latch.next(&mut formula, |net| nets[net], held, ticks)),
            clock: at_level(latch.clock.map_or(implicit_clock, |net| nets[net]), latch.rising),
        });
        Self { latches: latches.collect(), formula, nets, implicit_clock }
    }

    /// The ports and outputs of boxes that latches take as their clocks.
    pub(super) fn clock_sources(&self, cells: &Cells) -> Vec<Net> {
        let clocks: FxHashSet<usize> = self.latches.iter().map(|latch| latch.clock.node()).collect();
        let is_source = |net: Net| {
            let is_box = |&id| matches!(cells.get(id), Cell::Foreign { is_storage: false, only_reads, .. } if !only_reads.contains(&net));
            cells.wire(net).drivers.is_empty()
                && (cells.wire(net).is_input || cells.wire(net).readers.iter().any(is_box))
        };
        self.nets.indices().filter(|&net| clocks.contains(&self.nets[net].node()) && is_source(net)).collect()
    }

    /// Each node's value, where the variables that are not `given` are unknown.
    pub(super) fn simulate(&self, given: impl Iterator<Item = (Bit, Levels)>) -> Values {
        let mut values = Values(vec![Levels::UNKNOWN; self.formula.len()]);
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
}

pub(super) struct Values(pub(super) Vec<Levels>);

impl Values {
    pub(super) fn of(&self, bit: Bit) -> Levels {
        at_level(self.0[bit.node()], !bit.is_complement())
    }
}
