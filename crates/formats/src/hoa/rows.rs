//! Turns the edges of one state into rows.
//!
//! Edges are alternatives, while rows that overlap must all be obeyed. So each row gets all the outputs that are allowed on its inputs.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::label::Allowance;
use crate::{Cube, CubeIndex, Diagnostic, Row, StateId, TableBuilder};

/// Larger sets of outputs are left as the file has them.
const MAX_JOINED_CUBES: usize = 64;

pub(super) struct StateRows<'a> {
    state: StateId,
    /// The propositions that they are.
    inputs: &'a [usize],
    outputs: &'a [usize],
    /// By next state, a row for each cube of the labels that lead there.
    alternatives: IndexMap<StateId, Vec<Row>, FxBuildHasher>,
}

impl<'a> StateRows<'a> {
    pub(super) fn new(state: StateId, inputs: &'a [usize], outputs: &'a [usize]) -> Self {
        Self { state, inputs, outputs, alternatives: IndexMap::default() }
    }

    pub(super) fn allow(&mut self, label: &[Cube], next: StateId, line: u32) {
        for cube in label {
            let part = |ports: &[usize]| ports.iter().map(|&port| cube.get(port)).collect();
            let mut row = Row::new(part(self.inputs), self.state, Some(next), part(self.outputs));
            row.line = line;
            self.alternatives.entry(next).or_default().push(row);
        }
    }

    /// On an input with several next states, the first is taken. Returns the line of one that was not.
    pub(super) fn push_to(
        self,
        builder: &mut TableBuilder,
        file: &str,
        allowance: &mut Allowance,
    ) -> Result<Option<u32>, Diagnostic> {
        let mut rows = Vec::new();
        for alternatives in self.alternatives.into_values() {
            let line = alternatives[0].line;
            rows.extend(with_output_sets(alternatives, allowance).map_err(|fault| fault.at(file, line))?);
        }

        let index = CubeIndex::new(rows.iter().map(|row| &row.input));
        let mut found = Vec::new();
        let mut dropped = None;
        for (position, row) in rows.iter().enumerate() {
            let placed = |fault: Diagnostic| fault.at(file, row.line);
            index.intersecting(&row.input, &mut found);
            allowance.spend(found.len()).map_err(placed)?;
            found.retain(|&other| other < position && rows[other].next != row.next);
            if !found.is_empty() {
                dropped.get_or_insert(row.line);
            }
            let taken = found.iter().map(|&other| &rows[other].input);
            for input in allowance.difference(row.input.clone(), taken).map_err(placed)? {
                builder.push(row.on_input(input)).map_err(placed)?;
            }
        }
        Ok(dropped)
    }
}

/// Splits the inputs until the same outputs are allowed throughout each part. The `alternatives` have one next state.
fn with_output_sets(alternatives: Vec<Row>, allowance: &mut Allowance) -> Result<Vec<Row>, Diagnostic> {
    let mut rows = Vec::new();
    let mut pending = vec![(Cube::free(alternatives[0].input.width()), Vec::from_iter(&alternatives))];
    while let Some((region, mut inside)) = pending.pop() {
        allowance.spend(inside.len() * (1 + region.width() / 8))?;
        inside.retain(|row| row.input.intersects(&region));
        if inside.iter().all(|row| row.output == inside[0].output) {
            rows.extend(inside.iter().filter_map(|row| Some(row.on_input(row.input.meet(&region)?))));
            continue;
        }

        let (whole, mut partial): (Vec<&Row>, Vec<&Row>) =
            inside.iter().partition(|row| row.input.contains(&region));
        allowance.spend(whole.len() * partial.len())?;
        partial.retain(|row| !whole.iter().any(|other| other.output.contains(&row.output)));
        if let Some(input) = busiest_input(&region, &partial) {
            let inside = [whole, partial].concat();
            pending.extend([true, false].map(|level| (region.with(input, Some(level)), inside.clone())));
        } else {
            let outputs = joined(whole.iter().map(|row| row.output.clone()).collect());
            rows.push(whole[0].on_input(region).or_outputs(outputs));
        }
    }
    Ok(rows)
}

/// Of the inputs that are free in `region`, the one that most rows look at.
fn busiest_input(region: &Cube, rows: &[&Row]) -> Option<usize> {
    let mut counts = vec![0; region.width()];
    for (input, _) in rows.iter().flat_map(|row| row.input.literals()) {
        counts[input] += usize::from(region.get(input).is_none());
    }
    (0..counts.len()).filter(|&input| counts[input] > 0).max_by_key(|&input| counts[input])
}

/// The same union, in which `10` and `11` have become `1-`.
fn joined(mut cubes: Vec<Cube>) -> Vec<Cube> {
    if cubes.len() > MAX_JOINED_CUBES {
        return cubes;
    }
    for position in 0..cubes.len() {
        for (bit, level) in Vec::from_iter(cubes[position].literals()) {
            let neighbour = cubes[position].with(bit, Some(!level));
            if cubes.iter().any(|cube| cube.contains(&neighbour)) {
                cubes[position].set(bit, None);
            }
        }
    }
    cubes.sort_by_key(Cube::literal_count);
    let mut largest: Vec<Cube> = Vec::new();
    for cube in cubes {
        if !largest.iter().any(|other| other.contains(&cube)) {
            largest.push(cube);
        }
    }
    largest
}
