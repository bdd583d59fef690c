//! A prefix tree of traces, laid out for the search that reweights one.

pub(super) mod reweighting;

use super::cover::Cover;
use crate::base::bits::{self, BitMatrix};
use crate::engines::observation::{Node, ObservationMachine, OutputId};

/// The parent of a first step.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(crate) struct TreeStep {
    pub(crate) source: Node,
    pub(crate) letter: u32,
    pub(crate) output: OutputId,
    /// The position of the step that leads to its source.
    pub(crate) parent: u32,
    /// The steps that can follow it lie between it and this position.
    pub(crate) end: u32,
}

pub(crate) struct Traces<'a> {
    pub(crate) machine: &'a ObservationMachine,
    pub(crate) letters: usize,
    /// In depth-first order.
    pub(crate) steps: Vec<TreeStep>,
}

impl<'a> Traces<'a> {
    /// Whether every node that asks anything is reached by one word.
    pub(crate) fn fit(machine: &ObservationMachine) -> bool {
        machine
            .nodes()
            .zip(machine.single_path_nodes())
            .all(|(node, is_single)| is_single || machine.edges(node).is_empty())
    }

    /// The guards of `machine` are letters.
    pub(crate) fn of(machine: &'a ObservationMachine) -> Option<Self> {
        if !Self::fit(machine) {
            return None;
        }
        let leaving =
            |source: Node, parent: u32| machine.edges(source).iter().map(move |&edge| (source, edge, parent));
        let mut steps: Vec<TreeStep> = Vec::new();
        let mut pending: Vec<_> = leaving(0, NONE).collect();
        while let Some((source, edge, parent)) = pending.pop() {
            let position = steps.len() as u32;
            steps.push(TreeStep {
                source,
                letter: edge.guard.0,
                output: edge.output,
                parent,
                end: position + 1,
            });
            if let Some(target) = edge.target() {
                pending.extend(leaving(target, position));
            }
        }
        for position in (0..steps.len()).rev() {
            let TreeStep { parent, end, .. } = steps[position];
            if let Some(parent) = steps.get_mut(parent as usize) {
                parent.end = parent.end.max(end);
            }
        }
        Some(Self { machine, letters: machine.labels.guards.len(), steps })
    }

    /// For each step, the slot `class * letters + letter` that it takes when slots lead as `route` says.
    pub(crate) fn slots(&self, route: impl Fn(usize) -> u32) -> Vec<u32> {
        let mut slots: Vec<u32> = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let class = slots.get(step.parent as usize).map_or(0, |&slot| route(slot as usize));
            slots.push(class * self.letters as u32 + step.letter);
        }
        slots
    }

    pub(crate) fn cover(&self, classes: usize, slots: &[u32]) -> Cover {
        let mut members = BitMatrix::new(classes, self.machine.state_count());
        for (step, &slot) in self.steps.iter().zip(slots) {
            bits::set(members.row_mut(slot as usize / self.letters), step.source as usize);
        }
        for node in self.machine.nodes().filter(|&node| self.machine.edges(node).is_empty()) {
            for class in members.rows_mut() {
                bits::set(class, node as usize);
            }
        }
        Cover { members }
    }
}
