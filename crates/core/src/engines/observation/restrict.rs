//! The restriction: the product of the head's image with the reference.

use std::ops::Range;
use std::sync::Arc;

use fsmtail_formats::{Cube, CubeIndex, Table};
use indexmap::IndexSet;

use super::{Edge, ImageAutomaton, Labels, Node, ObservationMachine, StateOrigin};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::pair_map::PairMap;
use crate::model::cubes;
use crate::model::design::Design;

/// Smaller levels of the breadth-first search fit in the cache in any order.
const MIN_SORTED_LEVEL: usize = 4096;

/// What to do with a step in which the head reads a fed-back bit that the reference leaves open.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OpenFeedback {
    /// Follow both values: every implementation is a valid tail, but a valid tail may be missed.
    Follow,
    /// Follow neither: every valid tail is an implementation, so lower bounds hold.
    Drop,
}

impl ImageAutomaton<'_> {
    /// The paper's `T|Im(H)` for a tail, and its machine of all solutions for a specification.
    ///
    /// Only reachable pairs of states are built. The design's loop, Moore and reset rules are
    /// included as further edges.
    ///
    /// # Errors
    /// If the budget's time or memory runs out.
    pub fn restrict(&self, budget: &Budget) -> Result<ObservationMachine> {
        self.product(OpenFeedback::Follow, budget)?.constrained(self.design, budget)
    }

    pub(crate) fn product(&self, open: OpenFeedback, budget: &Budget) -> Result<ObservationMachine> {
        let head = &self.design.head_steps;
        let reference = self.design.reference_steps();
        let row_values: Vec<Cube> =
            reference.rows().iter().map(|row| self.design.reference_values(row)).collect();
        let mut joins = Joins {
            image: self,
            open,
            row_values: &row_values,
            indexes: vec![None; reference.state_count()],
            known: PairMap::new(reference.state_count(), self.labels.len()),
            ends: vec![0],
            edges: Vec::new(),
            found: Vec::new(),
        };
        let mut machine = ObservationMachine::empty(self.design);
        let mut nodes = PairMap::new(reference.state_count(), head.state_count());
        let mut queue = vec![StateOrigin { head: head.reset(), reference: reference.reset() }];
        nodes.get_or_insert(reference.reset().0, head.reset().0, || 0);
        let mut edges = Vec::new();
        let mut level = 0..1;
        while let Some(&origin) = queue.get(machine.state_count()) {
            budget.check_at(machine.state_count())?;
            budget.reserve(machine.bytes() + queue.len() * 32, "the product of head and tail")?;
            for &(label, head_next) in &self.steps[origin.head.index()] {
                for &edge in joins.of(origin, label, &mut machine, budget)? {
                    let target = head_next.zip(edge.target()).map(|(head, reference)| {
                        nodes.get_or_insert(reference, head.0, || {
                            queue.push(StateOrigin { head, reference: fsmtail_formats::StateId(reference) });
                            queue.len() as u32 - 1
                        })
                    });
                    edges.push(Edge::new(edge.guard, edge.output, target));
                }
            }
            machine.push_node(origin, &mut edges);
            if machine.state_count() == level.end {
                machine.sort_next_level(level.clone(), &mut queue[level.end..], &mut nodes);
                level = level.end..queue.len();
            }
        }
        Ok(machine)
    }
}

/// What a state of the reference does on a label of the image, worked out once per pair.
struct Joins<'a> {
    image: &'a ImageAutomaton<'a>,
    open: OpenFeedback,
    row_values: &'a [Cube],
    indexes: Vec<Option<CubeIndex<'a>>>,
    /// Entry `n` has the `edges` from `ends[n]` to `ends[n + 1]`, whose targets are reference states.
    known: PairMap,
    ends: Vec<usize>,
    edges: Vec<Edge>,
    found: Vec<usize>,
}

impl Joins<'_> {
    #[inline]
    fn of(
        &mut self,
        origin: StateOrigin,
        label: u32,
        machine: &mut ObservationMachine,
        budget: &Budget,
    ) -> Result<&[Edge]> {
        let fresh = self.ends.len() - 1;
        let entry = self.known.get_or_insert(origin.reference.0, label, || fresh as u32) as usize;
        if entry == fresh {
            budget.check_at(fresh)?;
            self.work_out(origin, label, machine);
        }
        Ok(&self.edges[self.ends[entry]..self.ends[entry + 1]])
    }

    fn work_out(&mut self, origin: StateOrigin, label: u32, machine: &mut ObservationMachine) {
        let design = self.image.design;
        let wiring = &design.wiring;
        let reference = design.reference_steps();
        let label = &self.image.labels[label as usize];
        let rows = reference.rows_of(origin.reference);
        let first = reference.rows().partition_point(|row| row.state < origin.reference);
        let values = &self.row_values[first..first + rows.len()];
        let index = self.indexes[origin.reference.index()].get_or_insert_with(|| CubeIndex::new(values));
        index.intersecting(label, &mut self.found);

        for &position in &self.found {
            let row = &rows[position];
            if row.is_gap() {
                continue;
            }
            let is_open = |&output: &usize| {
                row.output.get(output).is_none() && label.get(wiring.tail_outputs[output]).is_some()
            };
            if wiring.feedback.iter().any(is_open) {
                machine.met_open_feedback = true;
                if self.open == OpenFeedback::Drop {
                    continue;
                }
            }
            let joint = label.meet(&values[position]).expect("the index found it");
            let labels = machine.labels_mut();
            let guard = labels.guard(cubes::select(&joint, &wiring.tail_inputs));
            self.edges.push(Edge::new(guard, labels.output(row), row.next.map(|next| next.0)));
        }
        self.ends.push(self.edges.len());
    }
}

impl ObservationMachine {
    /// The observation machine of a design: its head's image, restricted.
    ///
    /// # Errors
    /// If the budget's time or memory runs out.
    pub fn of(design: &Design, budget: &Budget) -> Result<Self> {
        ImageAutomaton::of(design).restrict(budget)
    }

    /// Renumbers `next`, the nodes that those of `level` have discovered, by their reference state.
    /// Every later pass then finds most of what it looks up in the cache.
    fn sort_next_level(&mut self, level: Range<usize>, next: &mut [StateOrigin], nodes: &mut PairMap) {
        if next.len() < MIN_SORTED_LEVEL {
            return;
        }
        let mut order: Vec<(StateOrigin, u32)> = next.iter().copied().zip(0..).collect();
        order.sort_by_key(|(origin, _)| origin.reference);
        let first = level.end as Node;
        let mut renumbered = vec![0; next.len()];
        for ((node, slot), (origin, old)) in (first..).zip(next).zip(order) {
            *slot = origin;
            renumbered[old as usize] = node;
            nodes.set(origin.reference.0, origin.head.0, node);
        }
        for edge in &mut self.edges[self.first_edge[level.start]..] {
            *edge = edge.retargeted(|target| {
                target.checked_sub(first).map_or(target, |old| renumbered[old as usize])
            });
        }
    }

    fn empty(design: &Design) -> Self {
        let names = |table: &Table| table.states().map(|state| table.state_name(state).to_owned()).collect();
        let labels = Labels {
            ports: design.tail_ports.clone(),
            guards: IndexSet::default(),
            outputs: IndexSet::default(),
            has_sets: false,
            head_names: design.head().map_or_else(Vec::new, |_| names(&design.head_steps)),
            reference_names: names(design.reference_steps()),
        };
        Self {
            labels: Arc::new(labels),
            first_edge: vec![0],
            edges: Vec::new(),
            origins: Vec::new(),
            restricts_a_tail: !design.is_synthesis,
            met_open_feedback: false,
        }
    }
}
