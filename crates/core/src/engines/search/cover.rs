//! Closed covers of compatibles, and the machines that they give (the paper's covering theorem).

pub(super) mod partial;
pub(super) mod weights;

use fsmtail_formats::{Cube, StateId, Table};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::observation::{Edge, Node, ObservationMachine, OutputChoice};
use crate::model::cubes;

/// Of each class. They become letters, and a few are enough to rule the cover out.
const MAX_OPEN_REGIONS: usize = 4;

/// Sets of compatible states, such that each input takes all states of a set into one set.
#[derive(Clone, Debug)]
pub struct Cover {
    /// A row per class, a column per node.
    pub(crate) members: BitMatrix,
}

/// What trying to make a machine of a cover comes to.
pub(crate) enum Realized {
    /// A machine that does not branch.
    Machine(ObservationMachine),
    /// The inputs on which the cover is not closed, or not compatible.
    OpenOn(Vec<Cube>),
}

impl Cover {
    /// For each state of `solution`, an implementation of `machine`, the nodes that it serves.
    pub(crate) fn of(
        machine: &ObservationMachine,
        solution: &ObservationMachine,
        budget: &Budget,
    ) -> Result<Self> {
        budget
            .reserve(BitMatrix::bytes_for(solution.state_count(), 64 * machine.state_count()), "a cover")?;
        let mut members = BitMatrix::new(solution.state_count(), machine.state_count());
        let mut pending = vec![(0, 0)];
        while let Some((state, node)) = pending.pop() {
            if members.get(state as usize, node as usize) {
                continue;
            }
            budget.check()?;
            bits::set(members.row_mut(state as usize), node as usize);
            for edge in machine.edges(node) {
                for own in solution.edges(state) {
                    if solution.guard(own.guard).intersects(machine.guard(edge.guard)) {
                        pending.extend(own.target().zip(edge.target()));
                    }
                }
            }
        }
        Ok(Self { members })
    }

    /// The classes, as states of the observation machine. They may overlap.
    pub fn classes(&self) -> Vec<Vec<StateId>> {
        let class = |class| bits::ones(self.members.row(class)).map(|node| StateId(node as u32)).collect();
        (0..self.members.rows()).map(class).collect()
    }

    /// An implementation with at most one state per class, of the machine that this cover was found for.
    ///
    /// # Errors
    /// If the budget runs out.
    pub fn to_table(&self, machine: &ObservationMachine, budget: &Budget) -> Result<Table> {
        match self.realize(machine, 0, budget)? {
            Realized::Machine(solution) => solution.to_table(budget),
            Realized::OpenOn(_) => Err(Error::Internal("the cover is not closed".into())),
        }
    }

    /// Builds the machine, with only what some word needs so that it keeps every don't care.
    /// Where several classes could come next, `variant` decides.
    pub(crate) fn realize(
        &self,
        machine: &ObservationMachine,
        variant: usize,
        budget: &Budget,
    ) -> Result<Realized> {
        let classes = self.members.rows();
        let mut holders = BitMatrix::new(machine.state_count(), classes);
        for class in 0..classes {
            for node in bits::ones(self.members.row(class)) {
                bits::set(holders.row_mut(node), class);
            }
        }
        let mut open = Vec::new();
        let plan = |class| self.plan(class, machine, &holders, variant, &mut open, budget);
        let plans = (0..classes).map(plan).collect::<Result<Vec<_>>>()?;
        if !open.is_empty() {
            return Ok(Realized::OpenOn(open));
        }

        let Some(start) = bits::ones(holders.row(0)).next() else {
            return Err(Error::Internal("the cover lacks the start".into()));
        };
        Self::walk(machine, &plans, start, budget).map(Realized::Machine)
    }

    /// Follows the `plans` of the classes and the machine's edges together, from the class `start`.
    fn walk(
        machine: &ObservationMachine,
        plans: &[Vec<(Cube, usize)>],
        start: usize,
        budget: &Budget,
    ) -> Result<ObservationMachine> {
        let mut solution = machine.emptied();
        // By state of the solution: its class, its first member and its edges.
        let mut order: IndexSet<usize> = IndexSet::from([start]);
        let mut first_members: Vec<Node> = vec![0];
        let mut edges_of = vec![FxHashSet::<Edge>::default()];
        let mut guards = FxHashMap::default();
        let mut seen = BitMatrix::new(plans.len(), machine.state_count());
        bits::set(seen.row_mut(start), 0);
        let mut queue = std::collections::VecDeque::from([(0, 0)]);
        while let Some((node, state)) = queue.pop_front() {
            budget.check()?;
            let class = order[state];
            for &edge in machine.edges(node) {
                let Some(target) = edge.target() else {
                    edges_of[state].insert(edge);
                    continue;
                };
                let parts = guards.entry((class, edge.guard)).or_insert_with(|| {
                    let parts = plans[class]
                        .iter()
                        .filter_map(|(region, next)| Some((region.meet(machine.guard(edge.guard))?, *next)));
                    parts.map(|(part, next)| (solution.labels_mut().guard(part), next)).collect::<Vec<_>>()
                });
                for &(guard, next) in parts.iter() {
                    let (next_state, is_new) = order.insert_full(next);
                    if is_new {
                        first_members.push(target);
                        edges_of.push(FxHashSet::default());
                    }
                    edges_of[state].insert(Edge::new(guard, edge.output, Some(next_state as Node)));
                    if !seen.get(next, target as usize) {
                        bits::set(seen.row_mut(next), target as usize);
                        queue.push_back((target, next_state));
                    }
                }
            }
        }

        for (first_member, edges) in first_members.into_iter().zip(edges_of) {
            solution.push_node(machine.origins[first_member as usize], &mut edges.into_iter().collect());
        }
        Ok(solution)
    }

    /// Splits the inputs into regions, each with a class that holds all of `class`'s successors on it.
    /// The regions that have none, or on which members disagree, go to `open`.
    fn plan(
        &self,
        class: usize,
        machine: &ObservationMachine,
        holders: &BitMatrix,
        variant: usize,
        open: &mut Vec<Cube>,
        budget: &Budget,
    ) -> Result<Vec<(Cube, usize)>> {
        let mut edges: Vec<Edge> = bits::ones(self.members.row(class))
            .flat_map(|node| machine.edges(node as Node))
            .copied()
            .collect();
        edges.sort_unstable();
        let mut labels = edges.clone();
        labels.dedup_by_key(|edge| (edge.guard, edge.output));
        for (position, &a) in labels.iter().enumerate() {
            budget.check_at(position + 1)?;
            let clashing = labels[..position]
                .iter()
                .find(|&&b| machine.disagree(a.output, b.output) && machine.overlap(a, b));
            open.extend(clashing.and_then(|b| machine.guard(a.guard).meet(machine.guard(b.guard))));
        }

        if let OutputChoice::ClashOn(region) = machine.choose_outputs(&labels, budget)? {
            open.push(region);
        }

        let everyone = bits::full(self.members.rows());
        edges.retain(|edge| edge.target().is_some());
        let demand = |same_guard: &[Edge]| {
            let mut fitting = everyone.clone();
            for target in same_guard.iter().filter_map(|edge| edge.target()) {
                bits::and_into(&mut fitting, holders.row(target as usize));
            }
            (machine.guard(same_guard[0].guard), fitting)
        };
        let demands: Vec<(&Cube, Vec<u64>)> = edges.chunk_by(|a, b| a.guard == b.guard).map(demand).collect();
        let mut plan = Vec::new();
        let open_before = open.len();
        let mut pending = vec![(Cube::free(machine.labels.ports.inputs), demands.iter().collect::<Vec<_>>())];
        while let Some((region, mut inside)) =
            pending.pop().filter(|_| open.len() < open_before + MAX_OPEN_REGIONS)
        {
            budget.check_at(plan.len() + 1)?;
            inside.retain(|(guard, _)| guard.intersects(&region));
            let mut fitting = everyone.clone();
            for (_, classes) in inside.iter() {
                bits::and_into(&mut fitting, classes);
            }
            let choices = bits::count(&fitting);
            if choices > 0 {
                let next = bits::ones(&fitting).nth(variant % choices).filter(|_| !inside.is_empty());
                plan.extend(next.map(|next| (region, next)));
            } else if let Some(position) =
                cubes::busiest_position(&region, inside.iter().map(|(guard, _)| *guard))
            {
                pending.extend(cubes::halves(&region, position).map(|half| (half, inside.clone())));
            } else {
                open.push(region);
            }
        }
        Ok(plan)
    }
}
