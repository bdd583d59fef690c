//! Rewrites the rows of a table: apart, fewer, or with their gaps filled.

use std::ops::ControlFlow;

use fsmtail_formats::{Cube, CubeIndex, Diagnostic, Row, StateId, Table, limits};

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::model::cubes;

/// A table with the same states, and for each the rows that `rewrite` gives.
pub(crate) fn rewrite(
    table: &Table,
    mut rewrite: impl FnMut(StateId, &[Row]) -> Result<Vec<Row>>,
) -> Result<Table> {
    let mut builder = table.without_rows();
    for state in table.states() {
        for row in rewrite(state, table.rows_of(state))? {
            builder.push(row)?;
        }
    }
    Ok(builder.build(table.reset())?)
}

/// The table with just the first cube of each output set. The other functions here know only of that one.
pub(crate) fn first_outputs(table: &Table) -> Result<Table> {
    let narrowed = |row: &Row| {
        let mut narrowed = Row::new(row.input.clone(), row.state, row.next, row.output.clone());
        narrowed.line = row.line;
        narrowed
    };
    if table.has_output_sets() {
        rewrite(table, |_, rows| Ok(rows.iter().map(narrowed).collect()))
    } else {
        Ok(table.clone())
    }
}

pub(crate) fn with_input(row: &Row, input: Cube) -> Row {
    let mut row = row.clone();
    row.input = input;
    row
}

pub(crate) fn reachable_states(table: &Table) -> Vec<StateId> {
    let mut seen = vec![false; table.state_count()];
    seen[table.reset().index()] = true;
    let mut order = vec![table.reset()];
    let mut visited = 0;
    while let Some(&state) = order.get(visited) {
        for next in table.rows_of(state).iter().filter_map(|row| row.next) {
            if !seen[next.index()] {
                seen[next.index()] = true;
                order.push(next);
            }
        }
        visited += 1;
    }
    order
}

fn effect(row: &Row) -> (Option<StateId>, &Cube) {
    (row.next, &row.output)
}

fn too_many_rows() -> Error {
    Diagnostic::limit("rows in a table", limits::ROWS).into()
}

/// Rewrites one state's rows so that each says all there is to say about its inputs: rows then
/// overlap only where they are equal in effect. Gives `None` if that takes more than `limit` rows.
fn separate_within(rows: &[Row], limit: usize, budget: &Budget) -> Result<Option<Vec<Row>>> {
    let index = CubeIndex::new(rows.iter().map(|row| &row.input));
    let mut apart = Vec::with_capacity(rows.len());
    let mut tangled = Vec::new();
    let mut found = Vec::new();
    for (step, row) in rows.iter().enumerate().filter(|(_, row)| !row.is_gap()) {
        budget.check_at(step + 1)?;
        index.intersecting(&row.input, &mut found);
        if found.iter().all(|&other| rows[other].is_gap() || effect(&rows[other]) == effect(row)) {
            apart.push(row.clone());
        } else {
            tangled.push(row);
        }
    }

    let Some(first) = tangled.first() else { return Ok(Some(apart)) };
    let everywhere =
        Row::new(Cube::free(first.input.width()), first.state, None, Cube::free(first.output.width()));
    let mut pending = vec![(everywhere, tangled)];
    while let Some((mut sum, mut rows)) = pending.pop() {
        budget.check()?;
        rows.retain(|row| row.input.intersects(&sum.input));
        for row in rows.iter().filter(|row| row.input.contains(&sum.input)) {
            sum.next = sum.next.or(row.next);
            sum.output =
                sum.output.meet(&row.output).ok_or_else(|| Error::Internal("rows disagree".into()))?;
        }
        rows.retain(|row| (row.next.is_some() && sum.next.is_none()) || !row.output.contains(&sum.output));
        match cubes::busiest_position(&sum.input, rows.iter().map(|row| &row.input)) {
            Some(position) => {
                pending.extend(
                    cubes::halves(&sum.input, position).map(|half| (with_input(&sum, half), rows.clone())),
                );
            }
            None if sum.is_gap() => {}
            None if apart.len() >= limit => return Ok(None),
            None => apart.push(sum),
        }
    }
    Ok(Some(apart))
}

/// See [`separate_within`].
pub(crate) fn separate(rows: &[Row], budget: &Budget) -> Result<Vec<Row>> {
    separate_within(rows, limits::ROWS, budget)?.ok_or_else(too_many_rows)
}

/// The same behaviour of one state in few rows, sorted by input.
pub(crate) fn tidy(mut rows: Vec<Row>, budget: &Budget) -> Result<Vec<Row>> {
    // Overlapping rows are legal, and better than an explosion of disjoint ones.
    if let Some(apart) = separate_within(&rows, 16 * rows.len() + 256, budget)? {
        rows = apart;
    }
    rows.sort_by(|a, b| effect(a).cmp(&effect(b)));
    let mut merged = Vec::with_capacity(rows.len());
    for group in rows.chunk_by(|a, b| effect(a) == effect(b)) {
        if let [only] = group {
            merged.push(only.clone());
            continue;
        }
        budget.check()?;
        let inputs = cubes::simplify(group.iter().map(|row| row.input.clone()).collect());
        merged.extend(inputs.into_iter().map(|input| with_input(&group[0], input)));
    }
    merged.sort_by_cached_key(|row| by_columns(&row.input));
    Ok(merged)
}

/// A key that orders cubes from the left, with `-` before 0 before 1. Most need no allocation.
fn by_columns(cube: &Cube) -> (u128, Vec<Option<bool>>) {
    let literals = cube.literals().take_while(|&(column, _)| column < 64);
    let first = literals.fold(0, |key, (column, bit)| key | (1 + u128::from(bit)) << (126 - 2 * column));
    (first, (64..cube.width()).map(|column| cube.get(column)).collect())
}

fn inputs_with_next(table: &Table, state: StateId) -> Vec<&Cube> {
    table.rows_of(state).iter().filter(|row| row.next.is_some()).map(|row| &row.input).collect()
}

/// Whether `state` has no next state on some input.
pub(crate) fn has_gap(table: &Table, state: StateId) -> bool {
    !cubes::covers(&inputs_with_next(table, state), &Cube::free(table.inputs()))
}

/// `state`'s rows, and one to `target` wherever they give no next state.
pub(crate) fn close_gaps(
    table: &Table,
    state: StateId,
    target: StateId,
    budget: &Budget,
) -> Result<Vec<Row>> {
    let mut rows = table.rows_of(state).to_vec();
    let given = inputs_with_next(table, state);
    let flow = cubes::visit_gaps(&Cube::free(table.inputs()), &given, &mut |gap| {
        rows.push(Row::new(gap.clone(), state, Some(target), Cube::free(table.outputs())));
        match budget.check_at(rows.len()) {
            Ok(()) if rows.len() > limits::ROWS => ControlFlow::Break(too_many_rows()),
            Ok(()) => ControlFlow::Continue(()),
            Err(error) => ControlFlow::Break(error),
        }
    });
    flow.break_value().map_or(Ok(rows), Err)
}

/// The table with no don't care left: a missing next state is the current one, a free output is 0.
pub(crate) fn complete(table: &Table, budget: &Budget) -> Result<Table> {
    rewrite(table, |state, _| {
        let mut rows = separate(&close_gaps(table, state, state, budget)?, budget)?;
        for row in &mut rows {
            row.output = cubes::lowest_point(&row.output);
        }
        tidy(rows, budget)
    })
}
