//! Letters: the few inputs that stand for all.
//!
//! An input that lies in only some of the guards of another asks less of a tail, and can copy that
//! one's transition. So only inputs with a maximal set of guards count. Such a *letter* is kept as
//! the intersection of its guards, and every other guard misses it altogether.

use fastrand::Rng;
use fsmtail_formats::{Cube, CubeIndex};
use indexmap::IndexSet;

use super::bisimulation::bisimulation;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Guard, ObservationMachine, Partition};
use crate::model::cubes;

/// Regions to visit before settling for a sample of the letters.
const MAX_REGIONS: usize = 1 << 15;

#[derive(Clone)]
pub(crate) struct Letters {
    letters: IndexSet<Cube>,
    /// Otherwise they are a sample: lower bounds hold, but a cover may turn out not to be closed.
    pub(crate) is_complete: bool,
}

impl Letters {
    /// All letters or, if there are too many, a [`sample`](Self::sample).
    pub(crate) fn of(machine: &ObservationMachine, budget: &Budget) -> Result<Self> {
        let guards = &machine.labels.guards;
        let index = CubeIndex::new(guards);
        let mut letters = IndexSet::new();
        let mut pending = vec![(Cube::free(machine.labels.ports.inputs), guards.iter().collect::<Vec<_>>())];
        for step in 1..MAX_REGIONS + 4 * guards.len() {
            let Some((region, mut inside)) = pending.pop() else {
                return Ok(Self { letters, is_complete: true });
            };
            budget.check_at(step)?;
            inside.retain(|guard| guard.intersects(&region));
            // If all these guards share a point, it outranks every other point of the region.
            if let Some(common) = inside.iter().try_fold(region.clone(), |common, guard| common.meet(guard)) {
                letters.insert(letter_at(machine, &index, &common));
            } else if let Some(position) = cubes::busiest_position(&region, inside.iter().copied()) {
                pending.extend(cubes::halves(&region, position).map(|half| (half, inside.clone())));
            }
        }
        Self::sample(machine, budget)
    }

    /// Enough letters that every guard has one.
    pub(crate) fn sample(machine: &ObservationMachine, budget: &Budget) -> Result<Self> {
        let index = CubeIndex::new(&machine.labels.guards);
        let mut letters = IndexSet::new();
        for (step, guard) in machine.labels.guards.iter().enumerate() {
            budget.check_at(step)?;
            if !letters.iter().any(|letter| guard.contains(letter)) {
                letters.insert(letter_at(machine, &index, guard));
            }
        }
        Ok(Self { letters, is_complete: false })
    }

    /// A random input from each region.
    pub(crate) fn points_in(regions: &[Cube], rng: &mut Rng) -> Self {
        let point = |region: &Cube| {
            (0..region.width()).map(|input| region.get(input).or_else(|| Some(rng.bool()))).collect()
        };
        Self { letters: regions.iter().map(point).collect(), is_complete: false }
    }

    /// Adds for each region a letter in all the guards that contain it, and says whether any is new.
    pub(crate) fn add(&mut self, machine: &ObservationMachine, regions: &[Cube]) -> bool {
        let index = CubeIndex::new(&machine.labels.guards);
        let before = self.letters.len();
        self.letters.extend(regions.iter().map(|region| letter_at(machine, &index, region)));
        self.letters.len() > before
    }

    /// Nodes that can be merged with no loss. On letters, it does not matter how rows are cut up.
    pub(crate) fn equivalent_nodes(
        &self,
        machine: &ObservationMachine,
        budget: &Budget,
    ) -> Result<Partition> {
        match self.is_complete.then(|| self.spell_out(machine, budget)) {
            Some(Ok(spelled)) => bisimulation(&spelled, budget),
            _ => bisimulation(machine, budget),
        }
    }

    /// The same nodes, with an edge per letter: guard number `n` is letter number `n`.
    pub(crate) fn spell_out(
        &self,
        machine: &ObservationMachine,
        budget: &Budget,
    ) -> Result<ObservationMachine> {
        let index = CubeIndex::new(&self.letters);
        let letters_in = |guard| {
            let mut found = Vec::new();
            index.intersecting(guard, &mut found);
            found
        };
        let letters_in: Vec<Vec<usize>> = machine.labels.guards.iter().map(letters_in).collect();
        let mut spelled = machine.emptied();
        spelled.labels_mut().guards = self.letters.iter().cloned().collect();
        let mut edges = Vec::new();
        for node in machine.nodes() {
            budget.check_at(node as usize + 1)?;
            budget.reserve(spelled.bytes(), "the transitions on letters")?;
            for &edge in machine.edges(node) {
                let letters = &letters_in[edge.guard.0 as usize];
                edges.extend(letters.iter().map(|&letter| edge.on(Guard(letter as u32))));
            }
            spelled.push_node(machine.origins[node as usize], &mut edges);
        }
        Ok(spelled)
    }
}

/// A letter in all the guards that contain `region`.
fn letter_at(machine: &ObservationMachine, index: &CubeIndex, region: &Cube) -> Cube {
    let guards = &machine.labels.guards;
    let mut found = Vec::new();
    index.intersecting(region, &mut found);
    let containing = found.iter().map(|&guard| &guards[guard]).filter(|guard| guard.contains(region));
    let narrow = |letter: Cube, guard: &Cube| letter.meet(guard).unwrap_or(letter);
    let letter = containing.fold(Cube::free(region.width()), narrow);
    index.intersecting(&letter, &mut found);
    found.iter().map(|&guard| &guards[guard]).fold(letter, narrow)
}
