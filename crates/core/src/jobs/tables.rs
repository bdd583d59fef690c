//! State tables as a netlist, for the jobs that take a whole design.

use std::borrow::Cow;

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Element, IMPLICIT_CLOCK, Model, Part, Trigger};
use indexmap::IndexMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::LogicOptions;
use crate::engines::netlist::NetlistOptions;
use crate::model::design::{Design, Driver, inputs_seen};
use crate::model::hierarchy::Hierarchy;
use crate::model::independence::Independence;
use crate::model::machine::Machine;

/// The logic has a bit for each rule.
const MAX_RULES: usize = 100;

/// The hierarchy with verified gates in place of each table that the top needs.
pub(super) fn in_gates<'a>(hierarchy: &'a Hierarchy, budget: &Budget) -> Result<Cow<'a, Hierarchy>> {
    let mut result = Cow::Borrowed(hierarchy);
    let uses = hierarchy.instance_counts();
    for (index, model) in hierarchy.models.values().enumerate().filter(|(_, model)| model.table.is_some()) {
        if index == hierarchy.top || uses[index] > 0 {
            let machine = Hierarchy::flat(model.clone(), &[]).machine(&NetlistOptions::default(), budget)?;
            let rules = if index == hierarchy.top { None } else { Some(needless_paths(&machine)) };
            result.to_mut().models[index] =
                machine.gates_under(rules, &LogicOptions::default(), budget)?.model;
        }
    }
    Ok(result)
}

/// Rules that keep each output from the inputs that it can do without, where a path could close a loop.
fn needless_paths(machine: &Machine) -> Vec<Independence> {
    let mut rules: IndexMap<Vec<usize>, Vec<usize>> = IndexMap::new();
    for (output, seen) in inputs_seen(&machine.table).into_iter().enumerate() {
        let unseen = (0..machine.table.inputs()).filter(|input| !seen.contains(input)).collect();
        rules.entry(unseen).or_default().push(output);
    }
    rules.sort_by_cached_key(|inputs, _| std::cmp::Reverse(inputs.len()));
    rules.into_iter().take(MAX_RULES).map(|(inputs, outputs)| Independence { outputs, inputs }).collect()
}

impl Design {
    /// The design as a netlist whose instances `head` and `tail` are its tables. Its ports are the primary
    /// inputs and the tail's outputs. A single machine is the top model itself.
    ///
    /// # Errors
    /// If the tables together pass a [limit](fsmtail_formats::limits).
    pub fn to_hierarchy(&self) -> Result<Hierarchy> {
        let tail = &self.reference;
        let wiring = &self.wiring;
        let Some(head) = self.head() else {
            return Hierarchy::new(vec![table_model(tail.name(), &tail.table, tail)?]);
        };
        let mut namespace = UniqueNames::avoiding(tail.clock());
        let (ports, wires): (Vec<usize>, Vec<usize>) =
            (0..wiring.signals.len()).partition(|&signal| wiring.signals[signal].driver != Driver::Head);
        let mut nets = vec![String::new(); wiring.signals.len()];
        for signal in ports.into_iter().chain(wires) {
            nets[signal] = namespace.take(&wiring.signals[signal].name);
        }

        let named =
            |signals: &[usize]| signals.iter().map(|&signal| nets[signal].clone()).collect::<Vec<_>>();
        let mut top = Model::new(tail.name());
        top.inputs =
            tail.clock().map(str::to_owned).into_iter().chain(named(&wiring.primary_inputs())).collect();
        top.outputs = named(&wiring.tail_outputs);
        let mut models = vec![
            table_model(&format!("{}_head", tail.name()), head, tail)?,
            table_model(&format!("{}_tail", tail.name()), &tail.table, tail)?,
        ];
        let signals = [
            ("head", &wiring.head_inputs, &wiring.head_outputs),
            ("tail", &wiring.reference_inputs, &wiring.tail_outputs),
        ];
        for (model, (name, inputs, outputs)) in models.iter().zip(signals) {
            let nets = tail.clock().map(str::to_owned).into_iter().chain(named(inputs)).chain(named(outputs));
            let connections = model.inputs.iter().chain(&model.outputs).cloned().zip(nets).collect();
            let mut instance = Element::from(Part::Instance { model: model.name.clone(), connections });
            instance.name = Some(name.to_owned());
            top.elements.push(instance);
        }
        models.insert(0, top);
        Hierarchy::new(models)
    }
}

/// A model that is `table`, on the clock of `clocked`, with ports that all have names of their own.
fn table_model(name: &str, table: &fsmtail_formats::Table, clocked: &Machine) -> Result<Model> {
    let mut model = Model::new(name);
    let mut names = UniqueNames::avoiding(clocked.clock());
    let inputs: Vec<String> =
        (0..table.inputs()).map(|input| names.take(&table.input_label(input))).collect();
    model.outputs = (0..table.outputs()).map(|output| names.take(&table.output_label(output))).collect();
    model.inputs = clocked.clock().map(str::to_owned).into_iter().chain(inputs.iter().cloned()).collect();
    let (file, line) = table.place();
    model.file = file.to_owned();
    model.line = line;
    if clocked.interface.clock.is_some() {
        // A table says which edge it takes by a latch beside it.
        let trigger = if clocked.takes_rising_edge() { Trigger::RisingEdge } else { Trigger::FallingEdge };
        let control = Some((trigger, clocked.clock().unwrap_or(IMPLICIT_CLOCK).to_owned()));
        model.elements.push(
            Part::Latch { input: names.take("next"), output: names.take("state"), control, init: None }
                .into(),
        );
    }

    let mut builder = table.without_rows();
    builder.name_ports(Some(inputs), Some(model.outputs.clone()));
    for row in table.rows() {
        builder.push(row.clone())?;
    }
    model.table = Some(builder.build(table.reset())?);
    Ok(model)
}
