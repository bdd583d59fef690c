//! One clock cycle of reference and replacement, given what the head does.

use fsmtail_formats::{Cube, CubeIndex, Row, StateId, Table};

use super::TraceStep;
use crate::model::design::{Design, Driver};

/// A state of the reference, and one of the replacement unless it has been given no next state.
pub(super) type Pair = (StateId, Option<StateId>);

/// Some inputs of the tail on which the reference takes `row`.
pub(super) struct Case<'a> {
    row: &'a Row,
    wires: Cube,
}

/// A table's rows, searchable by input.
pub(super) struct Rows<'a> {
    table: &'a Table,
    indexes: Vec<Option<CubeIndex<'a>>>,
    found: Vec<usize>,
}

impl<'a> Rows<'a> {
    pub(super) fn new(table: &'a Table) -> Self {
        Self { table, indexes: vec![None; table.state_count()], found: Vec::new() }
    }

    pub(super) fn meeting(&mut self, state: Option<StateId>, input: &Cube) -> Vec<&'a Row> {
        let Some(state) = state else { return Vec::new() };
        let rows = self.table.rows_of(state);
        let index = self.indexes[state.index()]
            .get_or_insert_with(|| CubeIndex::new(rows.iter().map(|row| &row.input)));
        index.intersecting(input, &mut self.found);
        self.found.iter().map(|&row| &rows[row]).collect()
    }
}

pub(super) struct DesignStepper<'a> {
    design: &'a Design,
    reference: Rows<'a>,
    replacement: Rows<'a>,
}

pub(super) fn read(values: &Cube, signals: &[usize]) -> Cube {
    signals.iter().map(|&signal| values.get(signal)).collect()
}

pub(super) fn drive(values: &mut Cube, signals: &[usize], ports: &Cube) {
    for (port, bit) in ports.literals() {
        values.set(signals[port], Some(bit));
    }
}

/// The values that a row of the head gives the design's signals.
pub(super) fn head_values(design: &Design, row: &Row) -> Cube {
    let mut values = Cube::free(design.wiring.signals.len());
    drive(&mut values, &design.wiring.head_inputs, &row.input);
    drive(&mut values, &design.wiring.head_outputs, &row.output);
    values
}

/// Disjoint parts of `region` that are in none of `cubes`, found by subtracting one after another.
pub(super) fn parts_outside<'a>(
    region: &Cube,
    cubes: &'a [&'a Cube],
) -> impl Iterator<Item = Cube> + use<'a> {
    let mut pending = vec![(region.clone(), cubes)];
    std::iter::from_fn(move || {
        loop {
            let (mut piece, cubes) = pending.pop()?;
            let Some(first) = cubes.iter().position(|cube| cube.intersects(&piece)) else {
                return Some(piece);
            };
            if cubes[first..].iter().any(|cube| cube.contains(&piece)) {
                continue;
            }
            for (port, bit) in cubes[first].literals() {
                if piece.get(port).is_none() {
                    pending.push((piece.with(port, Some(!bit)), &cubes[first + 1..]));
                    piece.set(port, Some(bit));
                }
            }
        }
    })
}

/// A part of `region` that none of `rows` applies to.
fn outside(region: &Cube, rows: &[&Row]) -> Option<Cube> {
    if rows.first().is_some_and(|row| row.input.contains(region)) {
        return None;
    }
    parts_outside(region, &Vec::from_iter(rows.iter().map(|row| &row.input))).next()
}

/// A part of `wires` on which the `answers` do not give all the bits of `row`'s one cube.
fn outside_the_cube(row: &Row, wires: &Cube, answers: &[&Row]) -> Option<Cube> {
    let all_right = answers.iter().all(|answer| row.output.contains(&answer.output));
    if all_right && outside(wires, answers).is_none() {
        return None;
    }
    row.output.literals().find_map(|(port, bit)| {
        let right: Vec<&Row> =
            answers.iter().copied().filter(|answer| answer.output.get(port) == Some(bit)).collect();
        outside(wires, &right)
    })
}

/// A part of `wires` on which the `answers` together allow a value that is not in `row`'s output set.
fn outside_the_set(row: &Row, wires: &Cube, answers: &[&Row]) -> Option<Cube> {
    let allowed: Vec<&Cube> = row.outputs().collect();
    let mut pending = vec![wires.clone()];
    while let Some(piece) = pending.pop() {
        let applying = answers.iter().filter(|answer| answer.input.contains(&piece));
        let given = applying.fold(Cube::free(row.output.width()), |given, answer| {
            given.meet(&answer.output).expect("rows that overlap agree")
        });
        if parts_outside(&given, &allowed).next().is_none() {
            continue;
        }
        let overlapping = answers.iter().filter(|answer| answer.input.intersects(&piece));
        match overlapping
            .flat_map(|answer| answer.input.literals())
            .find(|&(port, _)| piece.get(port).is_none())
        {
            Some((port, _)) => pending.extend([false, true].map(|bit| piece.with(port, Some(bit)))),
            None => return Some(piece),
        }
    }
    None
}

impl<'a> DesignStepper<'a> {
    pub(super) fn new(design: &'a Design, replacement: &'a Table) -> Self {
        Self { design, reference: Rows::new(design.reference_steps()), replacement: Rows::new(replacement) }
    }

    /// Visits the pairs that can follow while the signals match `values`, or finds a wrong output.
    pub(super) fn step(
        &mut self,
        (reference, replacement): Pair,
        values: &Cube,
        mut visit: impl FnMut(Pair, Case<'a>),
    ) -> Result<(), Case<'a>> {
        let wiring = &self.design.wiring;
        let assumed_outputs = read(values, &wiring.tail_outputs);
        let seen = read(values, &wiring.reference_inputs);
        let sees_the_same = wiring.reference_inputs == wiring.tail_inputs;
        for row in self.reference.meeting(Some(reference), &seen) {
            if !row.output.intersects(&assumed_outputs) {
                continue;
            }
            let wires = if sees_the_same {
                seen.meet(&row.input).expect("they intersect")
            } else {
                let mut values = values.clone();
                drive(&mut values, &wiring.reference_inputs, &row.input);
                read(&values, &wiring.tail_inputs)
            };
            let mut answers = self.replacement.meeting(replacement, &wires);
            let wrong_part = if row.has_an_output_set() { outside_the_set } else { outside_the_cube };
            if let Some(wires) = wrong_part(row, &wires, &answers) {
                return Err(Case { row, wires });
            }

            let Some(next) = row.next else { continue };
            answers.retain(|answer| answer.next.is_some());
            for answer in &answers {
                visit(
                    (next, answer.next),
                    Case { row, wires: wires.meet(&answer.input).expect("they intersect") },
                );
            }
            if let Some(wires) = outside(&wires, &answers) {
                visit((next, None), Case { row, wires });
            }
        }
        Ok(())
    }

    /// One concrete cycle in which the head takes `head_row` and the others do as in `case`.
    pub(super) fn example(
        &mut self,
        (reference, replacement): Pair,
        head_row: &Row,
        case: &Case,
    ) -> TraceStep {
        let wiring = &self.design.wiring;
        let mut values = head_values(self.design, head_row);
        drive(&mut values, &wiring.reference_inputs, &case.row.input);
        drive(&mut values, &wiring.tail_inputs, &case.wires);
        let values: Cube = (0..values.width()).map(|signal| Some(values.get(signal) == Some(true))).collect();
        let sum = |rows: Vec<&Row>| {
            let nothing = Cube::free(wiring.tail_outputs.len());
            rows.iter().fold(nothing, |sum, row| sum.meet(&row.output).unwrap_or(sum))
        };
        let wires = read(&values, &wiring.tail_inputs);
        let primary =
            wiring.signals.iter().enumerate().filter(|(_, signal)| signal.driver == Driver::Primary);
        TraceStep {
            inputs: primary.map(|(signal, _)| values.get(signal)).collect(),
            expected: sum(self.reference.meeting(Some(reference), &read(&values, &wiring.reference_inputs))),
            actual: sum(self.replacement.meeting(replacement, &wires)),
            wires,
        }
    }
}
