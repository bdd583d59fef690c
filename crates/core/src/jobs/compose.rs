//! The whole design as one table.

use fsmtail_formats::{Diagnostic, Row, StateId, TableBuilder, UniqueNames};
use indexmap::IndexSet;

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::model::cubes;
use crate::model::design::Design;
use crate::model::interface::{Interface, Reset};
use crate::model::machine::Machine;
use crate::model::rows;

/// The machine from the design's primary inputs to its tail's outputs.
///
/// A state is named `HEAD_TAIL`, and only reachable ones are built.
///
/// # Errors
/// If a don't care of the head or the feedback makes a difference, so that the design is no single
/// machine, or if the budget runs out.
pub fn compose(design: &Design, budget: &Budget) -> Result<Machine> {
    if let Some(obstacle) = design.why_partial().filter(|_| design.reference.dropped_choice.is_none()) {
        return Err(obstacle.clone().into());
    }
    budget.note_activity(format!("composing `{}` with its head", design.reference.name()));
    let Some(given_head) = design.head() else { return Ok(design.reference.clone()) };
    let wiring = &design.wiring;
    let head = &design.head_steps;
    let tail = design.reference_steps();
    let primary = wiring.primary_inputs();
    let mut builder = TableBuilder::new(primary.len(), tail.outputs());
    let mut ports = UniqueNames::default();
    let inputs = primary.iter().map(|&signal| ports.take(&wiring.signals[signal].name)).collect();
    let is_named = given_head.input_names().is_some()
        || primary.iter().any(|&signal| wiring.signals[signal].read_by_tail);
    builder.name_ports(is_named.then_some(inputs), tail.output_names().map(<[_]>::to_vec));

    let mut names = UniqueNames::default();
    let mut name_state = |builder: &mut TableBuilder, (of_head, of_tail): (StateId, StateId)| {
        builder.state(&names.take(&format!("{}_{}", head.state_name(of_head), tail.state_name(of_tail))))
    };
    let mut pairs = IndexSet::from([(head.reset(), tail.reset())]);
    name_state(&mut builder, pairs[0])?;
    let mut state = StateId(0);
    while let Some(&(head_state, tail_state)) = pairs.get_index(state.index()) {
        if pairs.len() > budget.states {
            return Err(Diagnostic::limit("states in a composition", budget.states)
                .help("raise --state-limit")
                .into());
        }

        let tail_rows: Vec<_> =
            tail.rows_of(tail_state).iter().map(|row| (row, design.reference_values(row))).collect();
        let mut joint_rows = Vec::new();
        for head_row in head.rows_of(head_state) {
            budget.check()?;
            let head_values = design.head_values(head_row);
            for (row, values) in &tail_rows {
                let Some(values) = values.meet(&head_values) else { continue };
                let next = head_row.next.zip(row.next).map(|pair| match pairs.insert_full(pair) {
                    (_, true) => name_state(&mut builder, pair),
                    (known, false) => Ok(StateId(known as u32)),
                });
                let input = cubes::select(&values, &primary);
                joint_rows.push(Row::new(input, state, next.transpose()?, row.output.clone()));
            }
        }
        if !agree(&joint_rows) {
            return Err(no_single_table(design, head_state, tail_state));
        }
        for row in rows::tidy(joint_rows, budget)? {
            builder.push(row)?;
        }
        state.0 += 1;
    }
    Ok(Machine::with_interface(builder.build(StateId(0))?, interface(design, &primary)))
}

fn no_single_table(design: &Design, head_state: StateId, tail_state: StateId) -> Error {
    let head = design.head_steps.state_name(head_state);
    let tail = design.reference_steps().state_name(tail_state);
    let cause = format!(
        "the design is no single table: with the head in `{head}` and the tail in `{tail}`, \
         a don't care between them changes what happens"
    );
    let (file, line) = design.head_steps.place();
    Diagnostic::new(cause)
        .at(file, line)
        .help("fill the don't cares first, with `fsmtail convert --complete`")
        .into()
}

fn agree(rows: &[Row]) -> bool {
    let index = fsmtail_formats::CubeIndex::new(rows.iter().map(|row| &row.input));
    let mut found = Vec::new();
    rows.iter().all(|row| {
        index.intersecting(&row.input, &mut found);
        let mut others = found.iter().map(|&other| &rows[other]);
        others.all(|other| {
            other.output.intersects(&row.output) && other.next.zip(row.next).is_none_or(|(a, b)| a == b)
        })
    })
}

/// The tail's clock, and its reset if that is a primary input.
fn interface(design: &Design, primary: &[usize]) -> Interface {
    let tail = &design.interface;
    let reset = tail.reset.and_then(|reset| {
        let input = primary.iter().position(|&signal| signal == design.wiring.tail_inputs[reset.input])?;
        Some(Reset { input, ..reset })
    });
    Interface {
        name: format!("{}_composed", tail.name),
        clock_ports: tail.clock_port().map(|name| (0, name.to_owned())).into_iter().collect(),
        clock: tail.clock.clone(),
        uninitialized: tail.uninitialized && reset.is_some(),
        reset,
        ..Interface::default()
    }
}
