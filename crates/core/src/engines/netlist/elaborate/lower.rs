//! Turns the state tables of submodels into gates, so that a head may mix tables and logic.

use fsmtail_formats::netlist::{Element, IMPLICIT_CLOCK, Model, Part, Trigger};
use fsmtail_formats::{Cube, Diagnostic, Row, StateId, Table};
use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{self};
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::Hierarchy;
use crate::model::machine::code_width;
use crate::model::relation::table_latch;
use crate::model::rows;

// Names with a blank cannot clash with any in a file.
/// The net that is 1 where the table has a row.
pub(crate) const OCCURS: &str = "table row";
/// The net that is 1 where the table has a next state.
pub(crate) const CONTINUES: &str = "table next";

/// Gate-level stand-ins for the models that have a table, by position.
pub(crate) type Lowered = FxHashMap<usize, Model>;

pub(crate) fn lower_tables(hierarchy: &Hierarchy, gaps: HeadGaps, budget: &Budget) -> Result<Lowered> {
    let mut lowered = FxHashMap::default();
    for (index, (model, uses)) in hierarchy.models.values().zip(hierarchy.instance_counts()).enumerate() {
        if let Some(table) = model.table.as_ref().filter(|_| uses > 0) {
            lowered.insert(index, lower(model, &design::head_steps(table, gaps, false, budget)?)?);
        }
    }
    Ok(lowered)
}

/// The clock of the latches beside a model's table, or else the one that the model declares, and
/// whether its edge is the rising one. `None` is the rising edge of the implicit clock.
pub(crate) fn table_clock(model: &Model) -> Result<Option<(String, bool)>> {
    let mut beside = model.elements.iter().filter_map(|element| match &element.part {
        Part::Latch { control: Some((trigger, clock)), .. } => {
            Some((element.line, (clock.clone(), *trigger != Trigger::FallingEdge)))
        }
        _ => None,
    });
    let Some((line, clock)) = beside.next() else {
        return Ok(model.clocks.first().map(|clock| (clock.clone(), true)));
    };
    let refuse = |line, cause: &str| {
        Err(Diagnostic::new(format!("the table of `{}` {cause}", model.name)).at(&model.file, line).into())
    };
    if let Some((line, _)) = beside.find(|(_, other)| *other != clock) {
        refuse(line, "has latches with several clocks or edges")
    } else if clock.0 != IMPLICIT_CLOCK
        && !model.inputs.contains(&clock.0)
        && !model.clocks.contains(&clock.0)
    {
        refuse(line, "has a clock that is gated or derived, not an input")
    } else {
        Ok(Some(clock))
    }
}

pub(crate) fn lower(model: &Model, table: &Table) -> Result<Model> {
    let bits = code_width(table.state_count());
    let code = move |state: StateId| (0..bits).map(move |bit| Some(state.0 >> bit & 1 == 1));
    let gate = |output: String, seen: &[usize], is_on: &dyn Fn(&Row) -> bool| {
        let cube =
            |row: &Row| seen.iter().map(|&input| row.input.get(input)).chain(code(row.state)).collect();
        let cubes: Vec<Cube> = table.rows().iter().filter(|row| is_on(row)).map(cube).collect();
        let inputs =
            seen.iter().map(|&input| table.input_label(input)).chain((0..bits).map(table_latch)).collect();
        Element::from(Part::Gate { inputs, output, cubes, value: true })
    };
    let all: Vec<usize> = (0..table.inputs()).collect();
    let control = table_clock(model)?
        .map(|(clock, rising)| (if rising { Trigger::RisingEdge } else { Trigger::FallingEdge }, clock));

    let mut lowered = Model::new(&model.name);
    for (bit, init) in code(table.reset()).enumerate() {
        let next = format!("next {bit}");
        lowered
            .elements
            .push(gate(next.clone(), &all, &|row| row.next.is_some_and(|next| next.0 >> bit & 1 == 1)));
        lowered.elements.push(
            Part::Latch { input: next, output: table_latch(bit), control: control.clone(), init }.into(),
        );
    }
    for (output, seen) in design::inputs_seen(table).iter().enumerate() {
        let is_open = |row: &Row| row.output.get(output).is_none();
        lowered
            .elements
            .push(gate(table.output_label(output), seen, &|row| row.output.get(output) == Some(true)));
        if table.rows().iter().any(is_open) {
            lowered.dont_cares.push(gate(table.output_label(output), &all, &is_open));
        }
    }
    if table.states().any(|state| rows::has_gap(table, state)) {
        lowered.elements.push(gate(OCCURS.to_owned(), &all, &|_| true));
        lowered.elements.push(gate(CONTINUES.to_owned(), &all, &|row| row.next.is_some()));
    }
    Ok(lowered)
}
