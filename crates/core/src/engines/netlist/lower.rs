//! Turns the state tables of submodels into gates, so that a head may mix tables and logic.

use fsmtail_formats::netlist::{Element, Model, Part};
use fsmtail_formats::{Cube, Row, StateId, Table};
use rustc_hash::FxHashMap;

use super::Hierarchy;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{self, HeadGaps};
use crate::model::machine::code_width;
use crate::model::rows;

// Names with a blank cannot clash with any in a file.
/// The net that is 1 where the table has a row.
pub(super) const OCCURS: &str = "table row";
/// The net that is 1 where the table has a next state.
pub(super) const CONTINUES: &str = "table next";

/// Gate-level stand-ins for the models that have a table, by position.
pub(super) fn lower_tables(
    hierarchy: &Hierarchy,
    gaps: HeadGaps,
    budget: &Budget,
) -> Result<FxHashMap<usize, Model>> {
    let mut lowered = FxHashMap::default();
    for (index, (model, uses)) in hierarchy.models.values().zip(hierarchy.instance_counts()).enumerate() {
        if let Some(table) = model.table.as_ref().filter(|_| uses > 0) {
            lowered.insert(index, lower(model, &design::head_steps(table, gaps, false, budget)?));
        }
    }
    Ok(lowered)
}

fn lower(model: &Model, table: &Table) -> Model {
    let bits = code_width(table.state_count());
    let code = move |state: StateId| (0..bits).map(move |bit| Some(state.0 >> bit & 1 == 1));
    let state_nets: Vec<String> = (0..bits).map(|bit| format!("state {bit}")).collect();
    // A gate that ignores the inputs must not list them, or a loop through it would seem combinational.
    let gate = |output: String, reads_inputs: bool, is_on: &dyn Fn(&Row) -> bool| {
        let width = if reads_inputs { table.inputs() } else { 0 };
        let cube = |row: &Row| (0..width).map(|input| row.input.get(input)).chain(code(row.state)).collect();
        let cubes: Vec<Cube> = table.rows().iter().filter(|row| is_on(row)).map(cube).collect();
        let inputs =
            (0..width).map(|input| table.input_label(input)).chain(state_nets.iter().cloned()).collect();
        Element::from(Part::Gate { inputs, output, cubes, value: true })
    };

    let mut lowered = Model::new(&model.name);
    for (bit, init) in code(table.reset()).enumerate() {
        let next = format!("next {bit}");
        lowered
            .elements
            .push(gate(next.clone(), true, &|row| row.next.is_some_and(|next| next.0 >> bit & 1 == 1)));
        lowered
            .elements
            .push(Part::Latch { input: next, output: state_nets[bit].clone(), control: None, init }.into());
    }
    let moore = design::outputs_ignoring(table, &(0..table.inputs()).collect::<Vec<_>>());
    for output in 0..table.outputs() {
        let is_open = |row: &Row| row.output.get(output).is_none();
        let has_dont_cares = table.rows().iter().any(is_open);
        let reads_inputs = has_dont_cares || !moore.contains(&output);
        lowered.elements.push(gate(table.output_label(output), reads_inputs, &|row| {
            row.output.get(output) == Some(true)
        }));
        if has_dont_cares {
            lowered.dont_cares.push(gate(table.output_label(output), true, &is_open));
        }
    }
    if table.states().any(|state| rows::has_gap(table, state)) {
        lowered.elements.push(gate(OCCURS.to_owned(), true, &|_| true));
        lowered.elements.push(gate(CONTINUES.to_owned(), true, &|row| row.next.is_some()));
    }
    lowered
}
