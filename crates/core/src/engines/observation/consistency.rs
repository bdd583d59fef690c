//! Whether an observation machine has any implementation, and whether a given table is one.

use fsmtail_formats::{Cube, StateId, Table};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;

use super::{Edge, Node, ObservationMachine};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::cubes;
use crate::model::independence::Independence;

/// Two runs on one word whose last outputs no tail can satisfy together: a node and an edge per step.
pub(crate) type Clash = Vec<[(Node, Edge); 2]>;

impl ObservationMachine {
    /// Whether all runs on a word agree on its outputs, which is when some tail implements the machine.
    ///
    /// Takes at most quadratic time: there is no subset construction.
    ///
    /// # Errors
    /// If the budget's time or memory runs out.
    pub fn is_consistent(&self, budget: &Budget) -> Result<bool> {
        Ok(self.restricts_a_tail
            || self.unbranched(budget)?.is_some()
            || self.shortest_clash(&[], budget)?.is_none())
    }

    /// Searches the pairs of nodes that one word reaches, breadth first.
    pub(crate) fn shortest_clash(&self, rules: &[Independence], budget: &Budget) -> Result<Option<Clash>> {
        let clashes = |a: Edge, b: Edge| {
            let implied = |rule: &Independence, edge: Edge| {
                rule.implied(self.guard(edge.guard), self.output(edge.output))
            };
            let breaks = |rule| {
                let Some((guard_a, output_a)) = implied(rule, a) else { return false };
                let Some((guard_b, output_b)) = implied(rule, b) else { return false };
                guard_a.intersects(&guard_b) && !output_a.intersects(&output_b)
            };
            self.disagree(a.output, b.output) && (self.overlap(a, b) || rules.iter().any(breaks))
        };
        let mut seen = FxHashSet::from_iter([(0, 0)]);

        // Each pair, with the position of the one from which it was reached.
        let mut queue: Vec<([Node; 2], usize)> = vec![([0, 0], 0)];
        let mut visited = 0;
        while let Some(&(pair, _)) = queue.get(visited) {
            budget.check_at(visited)?;
            budget.reserve(queue.len() * 48, "the search for a conflict in the specification")?;
            for (step, (a, b)) in self.edge_pairs(pair).enumerate() {
                budget.check_at(step + 1)?;
                if clashes(a, b) {
                    return Ok(Some(self.path_to(&queue, visited, [a, b])));
                }
                if let Some((left, right)) = a.target().zip(b.target())
                    && self.overlap(a, b)
                    && seen.insert((left.min(right), left.max(right)))
                {
                    queue.push(([left, right], visited));
                }
            }
            visited += 1;
        }
        Ok(None)
    }

    fn edge_pairs(&self, [left, right]: [Node; 2]) -> impl Iterator<Item = (Edge, Edge)> {
        self.edges(left).iter().flat_map(move |&a| self.edges(right).iter().map(move |&b| (a, b)))
    }

    fn path_to(&self, queue: &[([Node; 2], usize)], mut entry: usize, mut edges: [Edge; 2]) -> Clash {
        let mut path = Vec::new();
        loop {
            let (pair, parent) = queue[entry];
            path.push([(pair[0], edges[0]), (pair[1], edges[1])]);
            if entry == 0 {
                path.reverse();
                return path;
            }
            let leads_here =
                |&(a, b): &(Edge, Edge)| self.overlap(a, b) && [a.target(), b.target()] == pair.map(Some);
            let (before, _) = queue[parent];
            edges = self.edge_pairs(before).find(leads_here).expect("the search came this way").into();
            entry = parent;
        }
    }

    /// Whether `tail` emits what the [transitions](Self::transitions) ask on every word that they define.
    pub fn is_implemented_by(&self, tail: &Table) -> bool {
        if (tail.inputs(), tail.outputs()) != (self.labels.ports.inputs, self.labels.ports.outputs) {
            return false;
        }
        // `None` is where the tail is once it has been given no next state.
        let mut pairs: IndexSet<(Node, Option<StateId>)> = IndexSet::from([(0, Some(tail.reset()))]);
        let mut visited = 0;
        while let Some(&(node, state)) = pairs.get_index(visited) {
            for edge in self.edges(node) {
                let guard = self.guard(edge.guard);
                let rows = state
                    .map_or(&[][..], |state| tail.rows_of(state))
                    .iter()
                    .filter(|row| row.input.intersects(guard));
                for (bit, value) in self.output(edge.output).literals() {
                    let right: Vec<&Cube> = rows
                        .clone()
                        .filter(|row| row.output.get(bit) == Some(value))
                        .map(|row| &row.input)
                        .collect();
                    if !cubes::covers(&right, guard) {
                        return false;
                    }
                }
                if let Some(target) = edge.target() {
                    let moving = rows.filter(|row| row.next.is_some());
                    pairs.extend(moving.clone().map(|row| (target, row.next)));
                    if !cubes::covers(&moving.map(|row| &row.input).collect::<Vec<_>>(), guard) {
                        pairs.insert((target, None));
                    }
                }
            }
            visited += 1;
        }
        true
    }
}
