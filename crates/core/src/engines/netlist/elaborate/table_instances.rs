//! A hierarchy whose state tables have become gates that keep their states, gaps and don't cares.

use fsmtail_formats::netlist::{Model, Part};
use fsmtail_formats::{Cube, Row, Table};
use rustc_hash::FxHashMap;

use super::lower::{CONTINUES, OCCURS, lower};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::head_steps;
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::Hierarchy;
use crate::model::machine::code_width;
use crate::model::relation::{scoped_name, table_latch};
use crate::model::rows;

/// A cell with no model, which reads the nets that say what a table promises.
const PROMISE: &str = "table promise";
/// The end of the name of an undriven net that gives a don't care its value.
pub(crate) const CHOICE: &str = " chosen";

pub(crate) struct TableInstance<'a> {
    pub(crate) name: String,
    pub(crate) table: &'a Table,
    /// They hold the state's number, the highest bit first.
    pub(crate) latches: Vec<String>,
    /// Its position among the models.
    pub(crate) model: usize,
}

impl Hierarchy {
    /// The gaps of a head say what never occurs. Those of a tail must not, so there they lead to one
    /// more state, in which anything may happen. Where no tail can be told, that holds for every instance,
    /// and so it does for a head with a state in which no input could occur.
    pub(crate) fn with_gaps_of_tails_closed(&self, budget: &Budget) -> Result<Self> {
        let mut result = self.clone();
        let uses = self.instance_counts();
        if self.models.values().all(|model| model.table.is_none()) {
            return Ok(result);
        }

        let tail = self.find_tail(None, budget).ok().flatten().map(|place| self.model_at(&place));
        let tail = tail.filter(|&tail| self.models[tail].table.is_some());
        for (index, model) in
            result.models.values_mut().enumerate().filter(|&(index, _)| uses[index] > 0 || index == self.top)
        {
            let has_a_dead_end =
                |table: &Table| table.states().any(|state| table.rows_of(state).iter().all(Row::is_gap));
            if let Some(table) = model
                .table
                .as_mut()
                .filter(|table| tail.is_none_or(|tail| tail == index) || has_a_dead_end(table))
                && table.states().any(|state| rows::has_gap(table, state))
            {
                *table = head_steps(table, HeadGaps::Any, false, budget)?;
            }
        }
        Ok(result)
    }

    pub(crate) fn with_tables_lowered(&self, budget: &Budget) -> Result<Self> {
        let mut result = self.clone();
        let uses = self.instance_counts();
        for (_, model) in
            result.models.values_mut().enumerate().filter(|&(index, _)| uses[index] > 0 || index == self.top)
        {
            if let Some(table) = &model.table {
                *model =
                    with_choices(model, lower(model, &head_steps(table, HeadGaps::Never, false, budget)?)?);
            }
        }
        Ok(result)
    }

    /// `flat_names` are those from inlining the lowered hierarchy.
    pub(crate) fn table_instances(&self, flat_names: &FxHashMap<String, String>) -> Vec<TableInstance<'_>> {
        let mut found = Vec::new();
        let mut pending = vec![(self.top, Vec::new())];
        while let Some((index, path)) = pending.pop() {
            let model = &self.models[index];
            let Some(table) = &model.table else {
                let children = model.elements.iter().enumerate().rev().filter_map(|(position, element)| {
                    Some((self.child(&element.part)?, [&path[..], &[position]].concat()))
                });
                pending.extend(children);
                continue;
            };
            let flat_name = |bit| scoped_name(&path, &table_latch(bit));
            let latches: Vec<String> = (0..code_width(table.state_count()))
                .rev()
                .map(flat_name)
                .map(|name| flat_names.get(&name).cloned().unwrap_or(name))
                .collect();
            if let Some(first) = latches.first() {
                let name = first.rsplit_once('.').map_or(&*model.name, |(instance, _)| instance).to_owned();
                found.push(TableInstance { name, table, latches, model: index });
            }
        }
        found
    }
}

fn with_choices(model: &Model, mut lowered: Model) -> Model {
    lowered.inputs = model.inputs.clone();
    lowered.outputs = model.outputs.clone();
    lowered.clocks = model.clocks.clone();
    let mut joins = Vec::new();
    for mut condition in std::mem::take(&mut lowered.dont_cares) {
        let Part::Gate { output: is_open, .. } = &mut condition.part else { continue };
        let output = std::mem::replace(is_open, format!("{is_open} open"));
        let inputs = vec![format!("{output} given"), is_open.clone(), format!("{output}{CHOICE}")];
        for element in &mut lowered.elements {
            if let Part::Gate { output: own, .. } = &mut element.part
                && *own == output
            {
                own.clone_from(&inputs[0]);
            }
        }
        let cubes = ["1--", "-11"].into_iter().filter_map(Cube::parse).collect();
        joins.extend([condition, Part::Gate { inputs, output, cubes, value: true }.into()]);
    }
    lowered.elements.extend(joins);
    if lowered.nets().any(|net| net == OCCURS) {
        let connections = [OCCURS, CONTINUES].map(|net| (net.to_owned(), net.to_owned())).into();
        lowered.elements.push(Part::Instance { model: PROMISE.to_owned(), connections }.into());
    }
    lowered
}
