//! The subset construction: the last resort for a first solution of a synthesis.

use fsmtail_formats::{Cube, Diagnostic};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Edge, Node, ObservationMachine};
use crate::model::cubes;

/// The machine whose nodes are the sets that words reach in a consistent machine. It does not branch.
pub(crate) fn determinize(machine: &ObservationMachine, budget: &Budget) -> Result<ObservationMachine> {
    let mut result = machine.emptied();
    let mut sets: IndexSet<Vec<Node>, FxBuildHasher> = IndexSet::from_iter([vec![0]]);
    let mut edges = Vec::new();
    let mut members = 0;
    while let Some(set) = sets.get_index(result.state_count()) {
        if sets.len() > budget.states {
            return Err(Diagnostic::limit("states in a first solution", budget.states)
                .help("raise --state-limit")
                .into());
        }
        members += set.len();
        budget.reserve(8 * members + result.bytes(), "a first solution")?;
        let origin = machine.origins[set[0] as usize];
        let all: Vec<Edge> = set.iter().flat_map(|&node| machine.edges(node)).copied().collect();
        let mut pending = vec![(Cube::free(machine.labels.ports.inputs), all)];
        while let Some((region, mut inside)) = pending.pop() {
            budget.check()?;
            inside.retain(|edge| machine.guard(edge.guard).intersects(&region));
            if let Some(position) =
                cubes::busiest_position(&region, inside.iter().map(|edge| machine.guard(edge.guard)))
            {
                pending.extend(cubes::halves(&region, position).map(|half| (half, inside.clone())));
            } else if !inside.is_empty() {
                let mut targets: Vec<Node> = inside.iter().filter_map(|edge| edge.target()).collect();
                targets.sort_unstable();
                targets.dedup();
                let target = (!targets.is_empty()).then(|| sets.insert_full(targets).0 as Node);
                let guard = result.labels_mut().guard(region);
                edges.extend(inside.iter().map(|edge| Edge::new(guard, edge.output, target)));
            }
        }
        result.push_node(origin, &mut edges);
    }
    Ok(result)
}
