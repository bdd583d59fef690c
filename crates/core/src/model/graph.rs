//! A netlist's gates and latches as one and-inverter graph.

use index_vec::{IndexVec, define_index_type};
use rustc_hash::FxHashMap;

use super::aig::{Aig, Lit};

define_index_type! {
    /// A net of the flattened netlist.
    pub(crate) struct NetId = u32;
}
define_index_type! { pub(crate) struct LatchId = u32; }

#[derive(Clone, Copy, Debug)]
pub(crate) struct Latch {
    pub(crate) net: NetId,
    /// The variable for what it holds.
    pub(crate) value: Lit,
    /// What it holds after an edge of its clock.
    pub(crate) next: Lit,
    /// The same while no asynchronous reset is active.
    pub(crate) loaded: Lit,
    pub(crate) init: Option<bool>,
    /// What it takes the rising edge of.
    pub(crate) clock: Lit,
    /// True while it is being reset asynchronously, and the value that it then takes.
    pub(crate) clear: Option<(Lit, bool)>,
}

/// What a variable of the graph stands for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Source {
    Net(NetId),
    Latch(LatchId),
}

#[derive(Clone, Debug)]
pub(crate) struct SequentialAig {
    pub(crate) aig: Aig,
    pub(crate) latches: IndexVec<LatchId, Latch>,
    /// By node. The implicit clock has none.
    pub(crate) sources: FxHashMap<usize, Source>,
    /// By node, where the netlist had its complement as a multiplexer: the select, and the sides for 0 and for 1.
    pub(crate) multiplexers: FxHashMap<usize, (Lit, [Lit; 2])>,
    pub(crate) implicit_clock: Lit,
    /// The variables that latches take as their clocks, and that a port or a box drives. Any other clock is derived.
    pub(crate) clock_sources: Vec<Lit>,
    /// No state table in the cone is in a gap, and all have a next state.
    pub(crate) occurs: Lit,
    pub(crate) continues: Lit,
}

impl SequentialAig {
    pub(crate) fn latch_at(&self, node: usize) -> Option<LatchId> {
        match self.sources.get(&node) {
            Some(&Source::Latch(latch)) => Some(latch),
            _ => None,
        }
    }

    pub(crate) fn is_derived(&self, clock: Lit) -> bool {
        !self.clock_sources.contains(&Lit::of(clock.node()))
    }

    /// The net at which the cone ends that `value` is, or is the complement of.
    pub(crate) fn net_behind(&self, value: Lit) -> Option<NetId> {
        match self.sources.get(&value.node()) {
            Some(&Source::Net(net)) => Some(net),
            _ => None,
        }
    }
}
