//! What an analysis needs to see of a netlist, be it of AND gates or of LUTs.

use super::domains::{Clock, Domain};
use crate::model::aig::Lit;

/// Nodes are numbered from 0, each after those that it reads. A [`Lit`] stands for a node at one of its levels.
pub(crate) trait NetlistView {
    fn node_count(&self) -> usize;

    /// A constant, an input and the output of a flip-flop have none.
    fn fanins(&self, node: usize) -> impl Iterator<Item = usize>;

    /// The literals that are always true.
    fn constants(&self) -> Vec<Lit>;

    /// The value of a gate, if those of its fanins that are `known` decide it.
    fn forced_value(&self, gate: usize, known: impl Fn(usize) -> Option<bool>) -> Option<bool>;

    fn flip_flops(&self) -> Vec<FlipFlopNodes>;

    /// The inputs that change on a known clock, such as a RAM's outputs, or that may glitch at any time.
    fn launch_points(&self) -> Vec<(usize, Domain)>;

    /// The nodes that a flip-flop or a box reads, each with when it does so.
    fn capture_points(&self) -> Vec<(usize, Domain)>;
}

#[derive(Clone, Copy)]
pub(crate) struct FlipFlopNodes {
    pub(crate) output: usize,
    /// What it takes on an edge, with its enable and its synchronous reset.
    pub(crate) loaded: Lit,
    pub(crate) clock: Clock,
    /// True while it is reset asynchronously, and the value that it then has.
    pub(crate) clear: Option<(Lit, bool)>,
}
