//! Observation machines: all that a tail has to do, with the head's nondeterminism left in.

mod consistency;
mod constrain;
mod export;
mod image;
mod merge;
mod output_sets;
mod quotient;
mod restrict;

use std::sync::Arc;

use fsmtail_formats::{Cube, StateId};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub(crate) use consistency::Clash;
pub use image::ImageAutomaton;
pub(crate) use output_sets::{OutputChoice, OutputSet};
pub(crate) use quotient::Partition;
pub(crate) use restrict::OpenFeedback;

use crate::model::design::TailPorts;

/// A state of an observation machine. The start state is 0.
pub(crate) type Node = u32;

/// An interned input cube.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Guard(pub(crate) u32);

/// An interned [`OutputSet`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct OutputId(pub(crate) u32);

/// On every input in `guard`, a tail must emit a value of `output` and then do all that the target asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub(crate) guard: Guard,
    pub(crate) output: OutputId,
    /// `Node::MAX` for none: products have tens of millions of edges, and an `Option` adds a third.
    target: Node,
}

impl Edge {
    pub(crate) fn new(guard: Guard, output: OutputId, target: Option<Node>) -> Self {
        Self { guard, output, target: target.unwrap_or(Node::MAX) }
    }

    #[inline]
    pub(crate) fn target(self) -> Option<Node> {
        (self.target != Node::MAX).then_some(self.target)
    }

    #[inline]
    pub(crate) fn on(self, guard: Guard) -> Self {
        Self { guard, ..self }
    }

    #[inline]
    pub(crate) fn retargeted(self, to: impl FnOnce(Node) -> Node) -> Self {
        Self::new(self.guard, self.output, self.target().map(to))
    }
}

/// The states of head and reference that a node stands for; for a merged node, its first member's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StateOrigin {
    pub(crate) head: StateId,
    pub(crate) reference: StateId,
}

/// What the machines derived from one design have in common.
#[derive(Clone, Debug)]
pub(crate) struct Labels {
    pub(crate) ports: TailPorts,
    pub(crate) guards: IndexSet<Cube, FxBuildHasher>,
    outputs: IndexSet<OutputSet, FxBuildHasher>,
    /// Some of the outputs are more than one cube.
    has_sets: bool,
    head_names: Vec<String>,
    reference_names: Vec<String>,
}

impl Labels {
    pub(crate) fn guard(&mut self, cube: Cube) -> Guard {
        Guard(self.guards.insert_full(cube).0 as u32)
    }

    pub(crate) fn output(&mut self, set: impl Into<OutputSet>) -> OutputId {
        let set = set.into();
        self.has_sets |= !set.is_a_cube();
        OutputId(self.outputs.insert_full(set).0 as u32)
    }
}

/// A Mealy machine with universal branching, whose implementations are exactly a design's valid tails.
///
/// One input may lead to several states, and a tail must then satisfy them all. An input that leads
/// nowhere cannot occur, and leaves the tail free. Inputs are cubes, never enumerated.
#[derive(Clone, Debug)]
pub struct ObservationMachine {
    pub(crate) labels: Arc<Labels>,
    first_edge: Vec<usize>,
    edges: Vec<Edge>,
    pub(crate) origins: Vec<StateOrigin>,
    /// The reference is a tail, so merging the nodes of each of its states gives an implementation.
    pub(crate) restricts_a_tail: bool,
    /// The head read a fed-back bit that the reference leaves open.
    pub(crate) met_open_feedback: bool,
}

impl ObservationMachine {
    /// The number of states, all of them reachable.
    pub fn state_count(&self) -> usize {
        self.origins.len()
    }

    /// Every transition: source, input cube, output cube, and target if it has one. State 0 is the start.
    /// Of an output set, it has the first cube.
    pub fn transitions(&self) -> impl Iterator<Item = (StateId, &Cube, &Cube, Option<StateId>)> {
        self.nodes().flat_map(move |node| {
            let transition = move |edge: &Edge| {
                (StateId(node), self.guard(edge.guard), self.output(edge.output), edge.target().map(StateId))
            };
            self.edges(node).iter().map(transition)
        })
    }

    pub(crate) fn nodes(&self) -> std::ops::Range<Node> {
        0..self.origins.len() as Node
    }

    #[inline]
    pub(crate) fn edges(&self, node: Node) -> &[Edge] {
        &self.edges[self.first_edge[node as usize]..self.first_edge[node as usize + 1]]
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub(crate) fn has_same_edges(&self, other: &Self) -> bool {
        self.transitions().eq(other.transitions())
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.edges[..]) + size_of_val(&self.first_edge[..]) + size_of_val(&self.origins[..])
    }

    #[inline]
    pub(crate) fn guard(&self, guard: Guard) -> &Cube {
        &self.labels.guards[guard.0 as usize]
    }

    #[inline]
    pub(crate) fn output_set(&self, output: OutputId) -> &OutputSet {
        &self.labels.outputs[output.0 as usize]
    }

    /// The first cube of the set. Only a tail with no feedback and no Moore rule may have more.
    #[inline]
    pub(crate) fn output(&self, output: OutputId) -> &Cube {
        &self.output_set(output).first
    }

    /// Then nodes that agree in pairs need not agree all together.
    #[inline]
    pub(crate) fn has_output_sets(&self) -> bool {
        self.labels.has_sets
    }

    pub(crate) fn output_count(&self) -> usize {
        self.labels.outputs.len()
    }

    pub(crate) fn has_only_full_outputs(&self) -> bool {
        !self.has_output_sets()
            && self.labels.outputs.iter().all(|set| set.first.literal_count() == set.first.width())
    }

    /// Whether some input takes both edges.
    #[inline]
    pub(crate) fn overlap(&self, a: Edge, b: Edge) -> bool {
        a.guard == b.guard || self.guard(a.guard).intersects(self.guard(b.guard))
    }

    /// Whether no output satisfies both.
    #[inline]
    pub(crate) fn disagree(&self, a: OutputId, b: OutputId) -> bool {
        a != b && !self.output_set(a).intersects(self.output_set(b))
    }

    /// A quick test that settles most pairs: edges are sorted by guard, so equal ones tend to line up.
    #[inline]
    pub(crate) fn differ_at_first_sight(&self, a: Node, b: Node) -> bool {
        self.edges(a)
            .iter()
            .zip(self.edges(b))
            .any(|(&a, &b)| self.disagree(a.output, b.output) && self.overlap(a, b))
    }

    /// For each node, whether just one path leads there, as in a prefix tree of traces.
    pub(crate) fn single_path_nodes(&self) -> Vec<bool> {
        let targets = |node| self.edges(node).iter().filter_map(|edge| edge.target());
        let mut entries = vec![0usize; self.state_count()];
        for target in self.nodes().flat_map(targets) {
            entries[target as usize] += 1;
        }
        let mut is_single = vec![false; entries.len()];
        let mut pending = Vec::from_iter((entries[0] == 0).then_some(0));
        while let Some(node) = pending.pop() {
            is_single[node as usize] = true;
            pending.extend(targets(node).filter(|&target| entries[target as usize] == 1));
        }
        is_single
    }

    pub(crate) fn is_mostly_tree(&self) -> bool {
        2 * self.single_path_nodes().iter().filter(|&&is_single| is_single).count() > self.state_count()
    }

    /// A machine over the same labels with no nodes yet.
    pub(crate) fn emptied(&self) -> Self {
        Self {
            labels: Arc::clone(&self.labels),
            first_edge: vec![0],
            edges: Vec::new(),
            origins: Vec::new(),
            ..*self
        }
    }

    pub(crate) fn labels_mut(&mut self) -> &mut Labels {
        Arc::make_mut(&mut self.labels)
    }

    /// Adds the next node, and leaves `edges` empty for the one after.
    #[inline]
    pub(crate) fn push_node(&mut self, origin: StateOrigin, edges: &mut Vec<Edge>) {
        edges.sort_unstable();
        edges.dedup();
        self.edges.append(edges);
        self.first_edge.push(self.edges.len());
        self.origins.push(origin);
    }
}
