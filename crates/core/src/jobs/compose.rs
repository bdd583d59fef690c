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
    if let Some(obstacle) = design.why_partial() {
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
    let mut name_state = |builder: &mut TableBuilder, (h, t): (StateId, StateId)| {
        builder.state(&names.take(&format!("{}_{}", head.state_name(h), tail.state_name(t))))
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
            for (row, values) in
                tail_rows.iter().filter_map(|(row, values)| Some((row, values.meet(&head_values)?)))
            {
                let next = head_row.next.zip(row.next).map(|pair| match pairs.insert_full(pair) {
                    (_, true) => name_state(&mut builder, pair),
                    (known, false) => Ok(StateId(known as u32)),
                });
                joint_rows.push(Row::new(
                    cubes::select(&values, &primary),
                    state,
                    next.transpose()?,
                    row.output.clone(),
                ));
            }
        }
        if !agree(&joint_rows) {
            let h = head.state_name(head_state);
            let t = tail.state_name(tail_state);
            return Err(Error::from(
                Diagnostic::new(format!("the design is no single table: with the head in `{h}` and the tail in `{t}`, a don't care between them changes what happens"))
                    .at(head.place().0, head.place().1)
                    .help("fill the don't cares first, with `fsmtail convert --complete`"),
            ));
        }
        rows::tidy(joint_rows, budget)?.into_iter().try_for_each(|row| builder.push(row))?;
        state.0 += 1;
    }
    Ok(Machine::with_interface(builder.build(StateId(0))?, interface(design, &primary)))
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
