//! Chooses the gates that go with a set of latches, and so the tail's conditions and outputs.

use rustc_hash::FxHashSet;

use super::Window;
use super::survey::Survey;
use crate::model::graph::LatchId;

/// A further consumer joins the tail only if it brings no more conditions than this.
const MAX_ADDED_CONDITIONS: usize = 4;
const MAX_CONSUMER_GATES: usize = 150;

/// How much logic a tail takes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Breadth {
    /// The most gates that may depend on the latches.
    pub(crate) fan_out: usize,
    /// Logic that decodes the state is taken in while the tail has no more conditions than this.
    pub(crate) conditions: usize,
}

/// A tail's logic as it grows.
struct Growing<'a> {
    survey: &'a Survey<'a>,
    latches: &'a [LatchId],
    /// The latches' nodes, and all gates that depend on them, in order.
    dependents: Vec<usize>,
    depends: FxHashSet<usize>,
    gates: FxHashSet<usize>,
    conditions: FxHashSet<usize>,
}

impl Survey<'_> {
    /// `None` if too much depends on the latches, or a gate between them may not be rebuilt.
    pub(crate) fn around(&self, latches: &[LatchId], breadth: Breadth) -> Option<Window> {
        let mut tail = Growing::of(self, latches, breadth.fan_out)?.with_feedback()?;

        tail.take_free_gates();
        tail.take_consumers(breadth.conditions);
        tail.take_private_gates();
        Some(self.window(latches, &tail.gates))
    }

    /// Only the gates between the latches and those that decode them, which gives the fewest rows.
    pub(crate) fn tightly_around(&self, latches: &[LatchId]) -> Option<Window> {
        let mut tail = Growing::of(self, latches, usize::MAX)?;
        tail.take_free_gates();
        Some(self.window(latches, &tail.with_feedback()?.gates))
    }
}

impl<'a> Growing<'a> {
    fn of(survey: &'a Survey<'a>, latches: &'a [LatchId], most: usize) -> Option<Self> {
        let mut dependents: Vec<usize> =
            latches.iter().map(|&latch| survey.network.graph.latches[latch].value.node()).collect();
        let mut depends: FxHashSet<usize> = dependents.iter().copied().collect();
        let mut done = 0;
        while let Some(&node) = dependents.get(done) {
            dependents.extend(
                survey.fanouts[node].iter().map(|&gate| gate as usize).filter(|&gate| depends.insert(gate)),
            );
            done += 1;
            if dependents.len() > most {
                return None;
            }
        }
        dependents.sort_unstable();
        Some(Self {
            survey,
            latches,
            dependents,
            depends,
            gates: FxHashSet::default(),
            conditions: FxHashSet::default(),
        })
    }

    /// Takes the gates on the paths from the latches back to them.
    fn with_feedback(mut self) -> Option<Self> {
        let roots: Vec<usize> = self
            .latches
            .iter()
            .map(|&latch| self.survey.network.graph.latches[latch].loaded.node())
            .collect();
        let (gates, conditions) = self.cone(&roots, usize::MAX)?;
        self.take(gates, conditions);
        Some(self)
    }

    fn is_inside(&self, node: usize) -> bool {
        self.gates.contains(&node) || self.depends.contains(&node) && self.survey.operands(node).is_none()
    }

    /// The gates between the tail and `roots`, and the conditions that they would add.
    fn cone(&self, roots: &[usize], most: usize) -> Option<(Vec<usize>, Vec<usize>)> {
        let mut gates = Vec::new();
        let mut conditions = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(node) = pending.pop() {
            match self.survey.operands(node) {
                _ if node == 0
                    || self.is_inside(node)
                    || self.conditions.contains(&node)
                    || !seen.insert(node) => {}
                Some(operands) if !self.survey.network.is_written_gate(node) => pending.extend(operands),
                Some(operands) if self.depends.contains(&node) => {
                    if !self.survey.is_movable(node) || gates.len() >= most {
                        return None;
                    }
                    gates.push(node);
                    pending.extend(operands);
                }
                _ => conditions.push(node),
            }
        }
        Some((gates, conditions))
    }

    fn take(&mut self, gates: Vec<usize>, conditions: Vec<usize>) {
        self.gates.extend(gates);
        self.conditions.extend(conditions);
    }

    /// Takes the gates that read only the tail and its conditions.
    fn take_free_gates(&mut self) {
        for &node in &self.dependents {
            let is_known = |operand: &usize| self.is_inside(*operand) || self.conditions.contains(operand);
            if self.survey.is_movable(node)
                && self.survey.operands(node).is_some_and(|operands| operands.iter().all(is_known))
            {
                self.gates.insert(node);
            }
        }
    }

    /// Takes the logic that combines several of the tail's signals, the cheapest in conditions first.
    /// An output that is cut closer to the latches would have the old code rebuilt for it.
    fn take_consumers(&mut self, most_conditions: usize) {
        while self.conditions.len() < most_conditions {
            let room = MAX_ADDED_CONDITIONS.min(most_conditions - self.conditions.len());
            let mut best: Option<(Vec<usize>, Vec<usize>)> = None;
            let mut within_reach = FxHashSet::default();
            for &node in self.dependents.iter().filter(|&&node| !self.is_inside(node)) {
                let operands = self.survey.operands(node).expect("the latches are inside");
                let is_near = |operand: &usize| {
                    !self.depends.contains(operand)
                        || self.is_inside(*operand)
                        || within_reach.contains(operand)
                };
                let cone =
                    operands.iter().all(is_near).then(|| self.cone(&[node], MAX_CONSUMER_GATES)).flatten();
                let Some((gates, conditions)) = cone.filter(|(_, conditions)| conditions.len() <= room)
                else {
                    continue;
                };
                within_reach.insert(node);
                let worth = |gates: &[usize], conditions: &[usize]| gates.len() * 16 / (1 + conditions.len());
                let read = gates
                    .iter()
                    .flat_map(|&gate| self.survey.operands(gate))
                    .flatten()
                    .filter(|&operand| self.is_inside(operand));
                if read.collect::<FxHashSet<_>>().len() > 1
                    && best.as_ref().is_none_or(|(a, b)| worth(&gates, &conditions) > worth(a, b))
                {
                    best = Some((gates, conditions));
                }
            }
            let Some((gates, conditions)) = best else { break };
            self.take(gates, conditions);
            self.take_free_gates();
        }
    }

    /// Takes the gates that only the tail reads: all of them if that makes no more conditions, and
    /// otherwise those that read nothing new.
    fn take_private_gates(&mut self) {
        for takes_all in [true, false] {
            let mut gates = self.gates.clone();
            let mut conditions = self.conditions.clone();
            let mut pending: std::collections::BTreeSet<usize> = conditions.iter().copied().collect();
            while let Some(node) = pending.pop_last() {
                let Some(operands) = self.survey.operands(node).filter(|_| self.survey.is_movable(node))
                else {
                    continue;
                };
                let is_cheap = operands.iter().all(|operand| conditions.contains(operand));
                if (takes_all || is_cheap) && !self.survey.is_read_outside(node, self.latches, &gates) {
                    gates.insert(node);
                    conditions.remove(&node);
                    conditions.extend(operands);
                    pending.extend(operands);
                }
            }
            if conditions.len() <= self.conditions.len() {
                self.gates = gates;
                self.conditions = conditions;
                return;
            }
        }
    }
}
