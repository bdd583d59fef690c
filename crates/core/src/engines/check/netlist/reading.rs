//! The checker's own flattening of a hierarchy.
//!
//! An input port is the net outside it, so that driving one shows as a second driver there. An
//! output port is a buffer.

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Element, FlipFlop, Model, Part};
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, GateCell, Net};
use super::cells::{NetNames, TopPorts};
use super::elements::{ElementContext, cell_of};
use super::tables;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::head_gaps::HeadGaps;
use crate::model::relation::scoped_name;

/// The nets that Yosys may read without defining them.
const IMPLIED_CONSTANTS: [(&str, bool); 3] = [("$false", false), ("$true", true), ("$undef", false)];

/// The cells that a design is read as, split at the instance that is replaced.
#[derive(Default)]
pub(super) struct Reading {
    pub(super) ports: TopPorts,
    pub(super) outside: Vec<Cell>,
    pub(super) inside: Vec<Cell>,
    /// For each output of that instance with an `.exdc` condition, the net of the condition.
    pub(super) dont_cares: FxHashMap<Net, Net>,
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

struct HierarchyReader<'a> {
    models: FxHashMap<&'a str, &'a Model>,
    /// The path of the instance that is replaced.
    replaced: Option<&'a [usize]>,
    ports: OutputPorts,
    head_gaps: HeadGaps,
    names: &'a mut NetNames,
    reading: Reading,
    budget: &'a Budget,
}

/// One instance of a model, while it is read.
struct OpenInstance<'a> {
    model: &'a Model,
    path: Vec<usize>,
    /// What flattening is to put before the names of its cells.
    prefix: String,
    /// The ports that are just the nets outside them.
    aliases: FxHashMap<&'a str, Net>,
    /// The ports that drive the nets outside them through a buffer.
    buffered: FxHashMap<&'a str, Net>,
}

impl<'a> OpenInstance<'a> {
    fn unconnected(model: &'a Model, path: Vec<usize>, prefix: String) -> Self {
        Self { model, path, prefix, aliases: FxHashMap::default(), buffered: FxHashMap::default() }
    }
}

impl Reading {
    /// The first of `models` is the top.
    pub(super) fn of(
        models: &[&Model],
        replaced: Option<&[usize]>,
        ports: OutputPorts,
        head_gaps: HeadGaps,
        names: &mut NetNames,
        budget: &Budget,
    ) -> Result<Self> {
        let top = models[0];
        let mut nets = |ports: &[String]| ports.iter().map(|port| names.net(port)).collect();
        let top_ports = TopPorts {
            inputs: nets(&top.inputs),
            clocks: nets(&top.clocks),
            outputs: nets(&top.outputs),
            header: top.header.clone(),
            properties: top.properties.clone(),
            declarations: Vec::new(),
        };

        let reading = Self { ports: top_ports, ..Self::default() };
        let models = models.iter().map(|&model| (model.name.as_str(), model)).collect();
        let mut reader = HierarchyReader { models, replaced, ports, head_gaps, names, reading, budget };
        reader.instance(&OpenInstance::unconnected(top, Vec::new(), String::new()))?;
        Ok(reader.reading)
    }
}

impl<'a> HierarchyReader<'a> {
    fn net(&mut self, instance: &OpenInstance, name: &str) -> Net {
        match instance.aliases.get(name) {
            Some(&outer) => outer,
            None if instance.path.is_empty() => self.names.net(name),
            None => self.names.net(&scoped_name(&instance.path, name)),
        }
    }

    fn is_inside(&self, instance: &OpenInstance) -> bool {
        self.replaced.is_some_and(|path| instance.path.starts_with(path))
    }

    fn push(&mut self, instance: &OpenInstance, cell: Cell) {
        if self.is_inside(instance) {
            self.reading.inside.push(cell);
        } else {
            self.reading.outside.push(cell);
        }
    }

    fn instance(&mut self, instance: &OpenInstance<'a>) -> Result<()> {
        let model = instance.model;
        if let Some(table) = &model.table {
            let is_exact = self.replaced.is_none();
            let cells =
                tables::cells(model, table, self.head_gaps, is_exact, &mut |name| self.net(instance, name));
            for cell in cells {
                self.push(instance, cell);
            }
        } else {
            let mut labels = UniqueNames::default();
            for (position, element) in model.elements.iter().enumerate() {
                self.budget.check_at(position + 1)?;
                self.element(instance, position, element, &mut labels)?;
            }
            self.implied_constants(instance);
        }

        for port in &model.outputs {
            if let Some(&outer) = instance.buffered.get(port.as_str()) {
                let inner = self.net(instance, port);
                self.push(instance, Cell::Gate(GateCell::buffer(outer, inner)));
            }
        }
        if self.replaced == Some(&instance.path) {
            self.dont_cares(instance);
        } else if !self.is_inside(instance) {
            self.note_remarks(model);
        }
        Ok(())
    }

    fn element(
        &mut self,
        parent: &OpenInstance<'a>,
        position: usize,
        element: &'a Element,
        labels: &mut UniqueNames,
    ) -> Result<()> {
        let mut context = ElementContext { prefix: &parent.prefix, declaration: None };
        if let Part::Instance { model, connections } = &element.part
            && let Some(&model) = self.models.get(model.as_str())
        {
            if !model.black_box && FlipFlop::from_cell(&model.name).is_none() {
                let label = labels.take(element.name.as_ref().unwrap_or(&model.name));
                let is_flattened = self.replaced.is_none() && self.ports == OutputPorts::Buffers;
                let prefix = if is_flattened { format!("{}{label}.", parent.prefix) } else { String::new() };
                let path = [&parent.path[..], &[position]].concat();
                let mut child = OpenInstance::unconnected(model, path, prefix);
                self.connect(&mut child, parent, connections);
                return self.instance(&child);
            }
            context.declaration = Some(model);
        }
        if let Some(cell) = cell_of(element, context, &mut |name| self.net(parent, name)) {
            self.push(parent, cell);
        }
        Ok(())
    }

    fn connect(
        &mut self,
        child: &mut OpenInstance<'a>,
        parent: &OpenInstance,
        connections: &'a [(String, String)],
    ) {
        let inputs: FxHashSet<&String> = child.model.inputs.iter().chain(&child.model.clocks).collect();
        for (port, net) in connections {
            let outer = self.net(parent, net);
            if inputs.contains(port) || self.ports == OutputPorts::Aliases {
                child.aliases.insert(port, outer);
            } else {
                child.buffered.insert(port, outer);
            }
        }
    }

    fn implied_constants(&mut self, instance: &OpenInstance) {
        let model = instance.model;
        for (name, value) in IMPLIED_CONSTANTS {
            let is_port = || model.inputs.iter().chain(&model.outputs).any(|port| port == name);
            let is_driven = || model.elements.iter().any(|element| element.part.output() == Some(name));
            if model.elements.iter().any(|element| mentions(&element.part, name))
                && !is_port()
                && !is_driven()
            {
                let output = self.net(instance, name);
                self.push(instance, Cell::Gate(GateCell::constant(output, value)));
            }
        }
    }

    /// The `.exdc` gates have nets of their own, and read the model's where they drive none.
    fn dont_cares(&mut self, instance: &OpenInstance) {
        let model = instance.model;
        let gates = || model.dont_cares.iter().filter(|element| matches!(element.part, Part::Gate { .. }));
        let driven: FxHashSet<&str> = gates().filter_map(|gate| gate.part.output()).collect();
        let own_name =
            |name: &str| if driven.contains(name) { format!("exdc {name}") } else { name.to_owned() };
        for gate in gates() {
            let cell =
                cell_of(gate, ElementContext::default(), &mut |name| self.net(instance, &own_name(name)));
            self.push(instance, cell.expect("it is a gate"));
        }

        for port in model.outputs.iter().filter(|port| driven.contains(port.as_str())) {
            let outer = instance.buffered.get(port.as_str()).copied();
            let output = outer.unwrap_or_else(|| self.net(instance, port));
            let condition = self.net(instance, &own_name(port));
            self.reading.dont_cares.insert(output, condition);
        }
    }

    fn note_remarks(&mut self, model: &Model) {
        let remarks = &mut self.reading.remarks;
        for element in &model.elements {
            remarks.extend(element.name.clone());
            for value in element.parameters().chain(element.attributes()) {
                remarks.push(format!("{value:?}"));
            }
            if model.table.is_some() || matches!(element.part, Part::Remark(_)) {
                remarks.push(format!("{:?}", element.part));
            }
        }
        remarks.extend(model.dont_cares.iter().map(|element| format!("{:?}", element.part)));
    }
}

/// Whether the part may read the net.
fn mentions(part: &Part, net: &str) -> bool {
    match part {
        Part::Gate { inputs, .. } => inputs.iter().any(|input| input == net),
        Part::Latch { input, control, .. } => {
            input == net || control.as_ref().is_some_and(|(_, clock)| clock == net)
        }
        Part::Instance { connections, .. } => connections.iter().any(|(_, connected)| connected == net),
        _ => false,
    }
}
