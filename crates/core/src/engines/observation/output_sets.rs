//! Outputs that are any set of values, and not just a cube.
//!
//! Cubes that intersect in pairs have a value in common. Sets need not: `10 + 01`, `01 + 11` and `11 + 10` have none. So
//! wherever nodes are to share a state, all their outputs are also tried together.

use fsmtail_formats::{Cube, Row};

use super::{Edge, ObservationMachine, OutputId};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::cubes;

/// A union of cubes, the largest first.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct OutputSet {
    pub(super) first: Cube,
    further: Vec<Cube>,
}

impl From<Cube> for OutputSet {
    fn from(first: Cube) -> Self {
        Self { first, further: Vec::new() }
    }
}

impl From<&Row> for OutputSet {
    fn from(row: &Row) -> Self {
        Self { first: row.output.clone(), further: row.outputs().skip(1).cloned().collect() }
    }
}

impl OutputSet {
    #[inline]
    pub(crate) fn is_a_cube(&self) -> bool {
        self.further.is_empty()
    }

    pub(crate) fn cubes(&self) -> impl Iterator<Item = &Cube> {
        std::iter::once(&self.first).chain(&self.further)
    }

    #[inline]
    pub(super) fn intersects(&self, other: &Self) -> bool {
        if self.is_a_cube() && other.is_a_cube() {
            self.first.intersects(&other.first)
        } else {
            self.cubes().any(|cube| other.cubes().any(|other| cube.intersects(other)))
        }
    }
}

/// A part of `within` that lies in all the sets. It backtracks, and takes the set with the fewest cubes left first.
fn common_part(within: Cube, sets: &[&OutputSet]) -> Option<Cube> {
    let open: Vec<&OutputSet> =
        sets.iter().copied().filter(|set| !set.cubes().any(|cube| cube.contains(&within))).collect();
    let choices = |set: &&&OutputSet| set.cubes().filter(|cube| cube.intersects(&within)).count();
    let Some(hardest) = open.iter().min_by_key(choices) else { return Some(within) };
    hardest.cubes().find_map(|cube| common_part(cube.meet(&within)?, &open))
}

/// What one state can give, so as to satisfy some edges.
pub(crate) enum OutputChoice {
    /// For all inputs that have an output set: disjoint regions of them, each with a cube of outputs.
    Made(Vec<(Cube, Cube)>),
    /// On these inputs there is no output for all.
    ClashOn(Cube),
}

impl ObservationMachine {
    /// Outputs that satisfy all of these, if there are any.
    pub(crate) fn common_output(&self, outputs: impl Iterator<Item = OutputId>) -> Option<Cube> {
        let sets: Vec<&OutputSet> = outputs.map(|output| self.output_set(output)).collect();
        common_part(Cube::free(self.labels.ports.outputs), &sets)
    }

    pub(super) fn has_an_output_set(&self, edge: &Edge) -> bool {
        !self.output_set(edge.output).is_a_cube()
    }

    /// It passes over inputs on which all edges have cubes, since those need only agree in pairs.
    pub(crate) fn choose_outputs(&self, edges: &[Edge], budget: &Budget) -> Result<OutputChoice> {
        let mut chosen = Vec::new();
        if !self.has_output_sets() {
            return Ok(OutputChoice::Made(chosen));
        }
        let mut pending = vec![(Cube::free(self.labels.ports.inputs), edges.to_vec())];
        while let Some((region, mut inside)) = pending.pop() {
            budget.check_at(chosen.len() + 1)?;
            inside.retain(|edge| self.guard(edge.guard).intersects(&region));
            if !inside.iter().any(|edge| self.has_an_output_set(edge)) {
                continue;
            }
            if let Some(output) = self.common_output(inside.iter().map(|edge| edge.output)) {
                chosen.push((region, output));
                continue;
            }
            match cubes::busiest_position(&region, inside.iter().map(|edge| self.guard(edge.guard))) {
                Some(input) => {
                    pending.extend(cubes::halves(&region, input).map(|half| (half, inside.clone())))
                }
                None => return Ok(OutputChoice::ClashOn(region)),
            }
        }
        Ok(OutputChoice::Made(chosen))
    }
}
