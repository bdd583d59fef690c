//! The checker's own flattening of a hierarchy.
//!
//! An input port is the net outside it, so that driving one shows as a second driver there. An
//! output port is a buffer.

use fsmtail_formats::netlist::{Element, FlipFlop, Model, Part};
use fsmtail_formats::{Cube, UniqueNames};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Gate, Net};
use super::cells::{Names, Ports};
use super::elements::{Context, cell_of};
use super::tables;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::head_gaps::HeadGaps;
use crate::model::relation::scoped_name;

/// A netlist as cells, split at the instance that is replaced.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) ports: Ports,
    pub(super) outside: Vec<Cell>,
    pub(super) inside: Vec<Cell>,
    /// For each output of that instance with an `.exdc` condition, the net of the condition.
    pub(super) free_where: FxHashMap<Net, Net>,
    /// What the models outside say beside their cells.
    pub(super) remarks: Vec<String>,
}

/// What an instance's output ports are in the flat netlist that it will be compared with.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OutputPorts {
    Buffers,
    /// The nets outside them, which they drive.
    Aliases,
}

struct Reader<'a> {
    models: FxHashMap<&'a str, &'a Model>,
    replaced: Option<&'a [usize]>,
    ports: OutputPorts,
    head_gaps: HeadGaps,
    names: &'a mut Names,
    reading: Reading,
    budget: &'a Budget,
}

/// One instance of a model, and the nets on its ports.
struct Scope<'a> {
    model: &'a Model,
    path: Vec<usize>,
    /// What flattening is to put before the names of its cells.
    prefix: String,
    inputs: FxHashMap<&'a str, Net>,
    outputs: FxHashMap<&'a str, Net>,
}

impl Reading {
    /// The first of `models` is the top.
    pub(super) fn of(
        models: &[&Model],
        replaced: Option<&[usize]>,
        ports: OutputPorts,
        head_gaps: HeadGaps,
        names: &mut Names,
        budget: &Budget,
    ) -> Result<Self> {
        let top = models[0];
        let [inputs, clocks, outputs] = [&top.inputs, &top.clocks, &top.outputs]
            .map(|list| list.iter().map(|port| names.net(port)).collect());
        let (header, properties) = (top.header.clone(), top.properties.clone());
        let reading =
            Self { ports: Ports { inputs, clocks, outputs, header, properties }, ..Self::default() };
        let models = models.iter().map(|&model| (model.name.as_str(), model)).collect();
        let mut reader = Reader { models, replaced, ports, head_gaps, names, reading, budget };
        let (inputs, outputs) = Default::default();
        reader.instance(&Scope { model: top, path: Vec::new(), prefix: String::new(), inputs, outputs })?;
        Ok(reader.reading)
    }
}

impl<'a> Reader<'a> {
    fn net(&mut self, scope: &Scope, name: &str) -> Net {
        match scope.inputs.get(name) {
            Some(&outer) => outer,
            None if scope.path.is_empty() => self.names.net(name),
            None => self.names.net(&scoped_name(&scope.path, name)),
        }
    }

    fn is_inside(&self, scope: &Scope) -> bool {
        self.replaced.is_some_and(|path| scope.path.starts_with(path))
    }

    fn push(&mut self, scope: &Scope, cell: Cell) {
        if self.is_inside(scope) { &mut self.reading.inside } else { &mut self.reading.outside }.push(cell);
    }

    fn instance(&mut self, scope: &Scope<'a>) -> Result<()> {
        let model = scope.model;
        if let Some(table) = &model.table {
            for cell in tables::cells(model, table, self.head_gaps, self.replaced.is_none(), &mut |name| {
                self.net(scope, name)
            }) {
                self.push(scope, cell);
            }
        } else {
            let mut labels = UniqueNames::default();
            for (position, element) in model.elements.iter().enumerate() {
                self.budget.check_at(position + 1)?;
                self.element(scope, position, element, &mut labels)?;
            }
            self.implied_constants(scope);
        }
        for port in &model.outputs {
            if let Some(&output) = scope.outputs.get(port.as_str()) {
                let inputs = vec![self.net(scope, port)];
                let cubes = vec![Cube::from_iter([Some(true)])];
                self.push(scope, Cell::Gate(Gate::new(output, inputs, cubes, true)));
            }
        }
        if self.replaced == Some(&scope.path) {
            self.dont_cares(scope);
        } else if !self.is_inside(scope) {
            self.note_remarks(model);
        }
        Ok(())
    }

    fn element(
        &mut self,
        scope: &Scope<'a>,
        position: usize,
        element: &'a Element,
        labels: &mut UniqueNames,
    ) -> Result<()> {
        if let Part::Instance { model, connections } = &element.part
            && let Some(&model) = self.models.get(model.as_str()).filter(|model| !model.black_box)
            && FlipFlop::from_cell(&model.name).is_none()
        {
            let is_input: FxHashSet<&String> = model.inputs.iter().chain(&model.clocks).collect();
            let (inputs, outputs) = Default::default();
            let is_flattened = self.replaced.is_none() && self.ports == OutputPorts::Buffers;
            let label = labels.take(element.name.as_ref().unwrap_or(&model.name));
            let prefix = if is_flattened { format!("{}{label}.", scope.prefix) } else { String::new() };
            let mut inner =
                Scope { model, path: [&scope.path[..], &[position]].concat(), prefix, inputs, outputs };
            for (port, net) in connections {
                let is_alias = is_input.contains(port) || self.ports == OutputPorts::Aliases;
                let ports = if is_alias { &mut inner.inputs } else { &mut inner.outputs };
                ports.insert(port, self.net(scope, net));
            }
            return self.instance(&inner);
        }
        let declaration = match &element.part {
            Part::Instance { model, .. } => self.models.get(model.as_str()).copied(),
            _ => None,
        };
        if let Some(cell) = cell_of(element, Context { prefix: &scope.prefix, declaration }, &mut |name| {
            self.net(scope, name)
        }) {
            self.push(scope, cell);
        }
        Ok(())
    }

    /// Yosys may read its constants without defining them.
    fn implied_constants(&mut self, scope: &Scope) {
        let model = scope.model;
        let (mut is_read, mut is_driven) = ([false; 3], [false; 3]);
        let constants = [("$false", false), ("$true", true), ("$undef", false)];
        let mark = |marks: &mut [bool; 3], net: &str| {
            if let Some(constant) = constants.iter().position(|&(name, _)| name == net) {
                marks[constant] = true;
            }
        };
        for net in model.inputs.iter().chain(&model.outputs) {
            mark(&mut is_driven, net);
        }
        for element in &model.elements {
            if let Some(net) = element.part.stored_net() {
                mark(&mut is_driven, net);
            }
            match &element.part {
                Part::Gate { inputs, output, .. } => {
                    inputs.iter().for_each(|net| mark(&mut is_read, net));
                    mark(&mut is_driven, output);
                }
                Part::Latch { input, control, .. } => {
                    [input]
                        .into_iter()
                        .chain(control.iter().map(|(_, net)| net))
                        .for_each(|net| mark(&mut is_read, net));
                }
                Part::Instance { connections, .. } => {
                    connections.iter().for_each(|(_, net)| mark(&mut is_read, net))
                }
                _ => {}
            }
        }
        for (constant, (name, value)) in constants.into_iter().enumerate() {
            if is_read[constant] && !is_driven[constant] {
                let output = self.net(scope, name);
                self.push(scope, Cell::Gate(Gate::new(output, Vec::new(), Vec::new(), !value)));
            }
        }
    }

    /// The `.exdc` gates have nets of their own, and read the model's where they drive none.
    fn dont_cares(&mut self, scope: &Scope) {
        let gates: Vec<&Element> =
            scope.model.dont_cares.iter().filter(|gate| matches!(gate.part, Part::Gate { .. })).collect();
        let driven = gates.iter().filter_map(|gate| {
            if let Part::Gate { output, .. } = &gate.part { Some(output.as_str()) } else { None }
        });
        let driven: FxHashSet<&str> = driven.collect();
        let own = |name: &str| if driven.contains(name) { format!("exdc {name}") } else { name.to_owned() };
        for gate in gates {
            if let Some(cell) = cell_of(gate, Context::default(), &mut |name| self.net(scope, &own(name))) {
                self.push(scope, cell);
            }
        }
        for port in scope.model.outputs.iter().filter(|port| driven.contains(port.as_str())) {
            let output = scope.outputs.get(port.as_str()).copied().unwrap_or_else(|| self.net(scope, port));
            let condition = self.net(scope, &own(port));
            self.reading.free_where.insert(output, condition);
        }
    }

    fn note_remarks(&mut self, model: &Model) {
        let remarks = &mut self.reading.remarks;
        for element in &model.elements {
            remarks.extend(element.name.clone());
            remarks
                .extend(element.parameters().chain(element.attributes()).map(|value| format!("{value:?}")));
            if model.table.is_some() || matches!(element.part, Part::Remark(_)) {
                remarks.push(format!("{:?}", element.part));
            }
        }
        remarks.extend(model.dont_cares.iter().map(|element| format!("{:?}", element.part)));
    }
}
