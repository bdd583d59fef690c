//! Kim and Newborn's method: determinize first, so that any classic minimizer can do the rest.

use std::collections::BTreeSet;

use fsmtail_core::ObservationMachine;
use fsmtail_formats::{Cube, Row, StateId, Table};
use indexmap::IndexSet;

use crate::mealy::numbered_table;

type Transition<'a> = (StateId, &'a Cube, &'a Cube, Option<StateId>);
/// An input cube, an output cube, and the states that come next.
type Move = (Cube, Cube, BTreeSet<StateId>);

/// The incompletely specified table whose states are the sets that words reach, or `None` if it has
/// more than `limit` states.
pub fn determinize(
    machine: &ObservationMachine,
    inputs: usize,
    outputs: usize,
    limit: usize,
) -> Option<Table> {
    let mut from_state: Vec<Vec<Transition>> = vec![Vec::new(); machine.state_count()];
    for transition @ (source, ..) in machine.transitions() {
        from_state[source.index()].push(transition);
    }
    let mut sets = IndexSet::from([BTreeSet::from([StateId(0)])]);
    let mut rows = Vec::new();
    let mut state = StateId(0);
    while let Some(set) = sets.get_index(state.index()) {
        let transitions: Vec<Transition> =
            set.iter().flat_map(|member| &from_state[member.index()]).copied().collect();
        for (input, output, targets) in moves(&Cube::free(inputs), &transitions, outputs) {
            let next = (!targets.is_empty()).then(|| StateId(sets.insert_full(targets).0 as u32));
            rows.push(Row::new(input, state, next, output));
        }
        if sets.len() > limit {
            return None;
        }
        state.0 += 1;
    }
    Some(numbered_table(inputs, outputs, sets.len(), StateId(0), rows))
}

/// Disjoint moves within `region`. Halves that agree are joined again, since other minimizers slow
/// down with every needless row.
fn moves(region: &Cube, transitions: &[Transition], outputs: usize) -> IndexSet<Move> {
    let inside: Vec<Transition> =
        transitions.iter().copied().filter(|(_, input, ..)| input.intersects(region)).collect();
    let mut open = inside.iter().flat_map(|(_, input, ..)| input.literals()).map(|(position, _)| position);
    let Some(position) = open.find(|&position| region.get(position).is_none()) else {
        if inside.is_empty() {
            return IndexSet::new();
        }
        let output = inside
            .iter()
            .fold(Cube::free(outputs), |sum, (_, _, output, _)| sum.meet(output).expect("it is consistent"));
        let targets = inside.iter().filter_map(|&(.., target)| target).collect();
        return IndexSet::from([(region.clone(), output, targets)]);
    };
    let [low, mut high] = [false, true].map(|bit| moves(&region.with(position, Some(bit)), &inside, outputs));
    let mut joined = IndexSet::new();
    for (input, output, targets) in low {
        let has_twin = high.swap_remove(&(input.with(position, Some(true)), output.clone(), targets.clone()));
        let input = if has_twin { input.with(position, None) } else { input };
        joined.insert((input, output, targets));
    }
    joined.extend(high);
    joined
}
