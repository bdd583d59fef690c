//! Yosys's modules as models, with what BLIF has no place for beside them.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use fsmtail_formats::netlist::{Element, Model, Part, Trigger, source_place};
use fsmtail_formats::verilog::{Direction, Header, Port};
use fsmtail_formats::{Cube, Diagnostic, UniqueNames};
use indexmap::{IndexMap, IndexSet};

use super::json::{self, Bit, Cell, Design, Module, Values, Wire};
use super::script::{REGISTER_MARK, Workshop};

/// The cells that BLIF's `.latch` can say, each with the pin that triggers it.
const LATCHES: [(&str, Trigger, &str); 4] = [
    ("$_DFF_P_", Trigger::RisingEdge, "C"),
    ("$_DFF_N_", Trigger::FallingEdge, "C"),
    ("$_DLATCH_P_", Trigger::High, "E"),
    ("$_DLATCH_N_", Trigger::Low, "E"),
];

pub struct Elaborated {
    /// The top first.
    pub models: Vec<Model>,
    /// By the name of its model.
    pub declarations: IndexMap<String, Declaration>,
    pub files: Vec<PathBuf>,
}

/// A module as its source has it. Under different parameters, one module makes several models.
pub struct Declaration {
    pub name: String,
    pub header: Header,
}

struct Translator<'a> {
    design: &'a Design,
    workshop: &'a Workshop,
    /// By Yosys's name for the module.
    model_names: IndexMap<&'a str, String>,
    /// The inputs and outputs that instances of each black box use, as its widths may depend on parameters.
    black_boxes: IndexMap<&'a str, [IndexSet<String>; 2]>,
}

/// One model while it is built.
#[derive(Default)]
struct Body {
    model: Model,
    namespace: UniqueNames,
    nets: HashMap<Bit, String>,
    initial: HashMap<Bit, bool>,
    kept: HashSet<Bit>,
    /// Where the register behind a bit is declared.
    declared_at: HashMap<Bit, (String, u32)>,
}

fn is_black_box(module: &Module) -> bool {
    json::is_set(&module.attributes, "blackbox") || json::is_set(&module.attributes, "whitebox")
}

/// Yosys names a module with parameters `$paramod\name\P=1`, or `$paramod$hash\name`.
fn source_name(name: &str) -> &str {
    name.strip_prefix("$paramod").and_then(|rest| rest.split('\\').nth(1)).unwrap_or(name)
}

fn port(name: &str, wire: &Wire) -> Port {
    let direction = match &*wire.direction {
        "input" => Direction::Input,
        "inout" => Direction::InOut,
        _ => Direction::Output,
    };
    let (mut port, last) = (Port::new(name, direction), wire.offset + wire.bits.len() as i64 - 1);
    port.is_signed = wire.signed != 0;
    port.range = (last != 0 || wire.offset != 0).then_some(if wire.upto == 0 {
        [last, wire.offset]
    } else {
        [wire.offset, last]
    });
    port
}

pub fn of(design: &Design, workshop: &Workshop) -> Result<Elaborated, Diagnostic> {
    let mut modules: Vec<_> = design.modules.iter().filter(|(_, module)| !is_black_box(module)).collect();
    modules.sort_by_key(|(name, module)| (!json::is_set(&module.attributes, "top"), name.starts_with('$')));
    if modules.is_empty() {
        return Err(Diagnostic::new("the sources define no module that has logic"));
    }
    let mut namespace = UniqueNames::default();
    let model_names =
        modules.iter().map(|(name, _)| (name.as_str(), namespace.take(source_name(name)))).collect();
    let mut translator = Translator { design, workshop, model_names, black_boxes: IndexMap::new() };
    let (mut models, mut declarations, parameters) = (Vec::new(), IndexMap::new(), workshop.parameters());
    for (name, module) in modules {
        let mut header = Header::default();
        header.ports = module.ports.iter().map(|(name, wire)| port(name, wire)).collect();
        let valued = |name: &String| {
            (name.clone(), module.parameter_default_values.get(name).map(|value| json::in_blif(value)))
        };
        header.parameters = parameters.get(name).into_iter().flatten().map(valued).collect();
        let model = translator.model(name, module)?;
        declarations.insert(model.name.clone(), Declaration { name: source_name(name).to_owned(), header });
        models.push(model);
    }
    for (name, pins) in translator.black_boxes {
        let mut model = Model::new(name);
        [model.inputs, model.outputs] = pins.map(Vec::from_iter);
        model.black_box = true;
        models.push(model);
    }
    Ok(Elaborated { models, declarations, files: workshop.files_read() })
}

impl<'a> Translator<'a> {
    fn place(&self, attributes: &Values) -> Option<(String, u32)> {
        let (file, line) = source_place(attributes.get("src")?)?;
        let file = self.workshop.in_users_names(file);
        Some((file.strip_prefix("./").unwrap_or(&file).to_owned(), line))
    }

    fn model(&mut self, name: &str, module: &'a Module) -> Result<Model, Diagnostic> {
        let mut body = Body { model: Model::new(&self.model_names[name]), ..Body::default() };
        (body.model.file, body.model.line) = self.place(&module.attributes).unwrap_or_default();
        body.name_nets(module)?;
        for wire in module.netnames.values() {
            body.note_attributes(
                wire,
                json::is_set(&wire.attributes, REGISTER_MARK).then(|| self.place(&wire.attributes)).flatten(),
            );
        }
        for (name, cell) in &module.cells {
            let element = self.element(name, cell, &mut body);
            body.model.elements.push(element);
        }
        Ok(body.model)
    }

    fn element(&mut self, name: &str, cell: &'a Cell, body: &mut Body) -> Element {
        let (kind, is_builtin) = (cell.r#type.as_str(), !self.design.modules.contains_key(&cell.r#type));
        let mut connections = Vec::new();
        for (port, bits) in &cell.connections {
            for (pin, &bit) in self.pins(cell, port).into_iter().zip(bits) {
                connections.push((pin, body.net(bit)));
            }
        }
        let model = self.model_names.get(kind).map_or(source_name(kind), String::as_str).to_owned();
        let instance = Part::Instance { model, connections };
        let latch = LATCHES.iter().find(|latch| latch.0 == kind).and_then(|&(_, trigger, clock)| {
            let [input, output, clock] = ["D", "Q", clock].map(|pin| instance.pin(pin).map(str::to_owned));
            Some(Part::Latch { input: input?, output: output?, control: Some((trigger, clock?)), init: None })
        });
        let bit_on = |pin: &str| cell.connections.get(pin).filter(|_| is_builtin)?.first();
        let initial = bit_on("Q").and_then(|bit| body.initial.get(bit)).copied();
        let mut element = Element::with_initial_value(latch.unwrap_or(instance), initial);
        let place = self.place(&cell.attributes);
        element.line =
            place.as_ref().filter(|(file, _)| *file == body.model.file).map_or(0, |&(_, line)| line);
        element.source = bit_on("Q").and_then(|bit| body.declared_at.get(bit).cloned().or(place));
        element.name = (cell.hide_name == 0).then(|| name.to_owned());
        if !is_builtin && !self.model_names.contains_key(kind) {
            let lines = |directive: &'a str, values: &'a Values| {
                let wanted =
                    values.iter().filter(|(name, _)| !matches!(name.as_str(), "src" | "module_not_derived"));
                wanted.map(move |(name, value)| format!("{directive} {name} {}", json::in_blif(value)))
            };
            element
                .annotations
                .extend(lines(".attr", &cell.attributes).chain(lines(".param", &cell.parameters)));
        } else if bit_on("Q").or(bit_on("Y")).is_some_and(|bit| body.kept.contains(bit))
            || is_builtin && json::is_set(&cell.attributes, "keep")
        {
            element.annotations.push(".attr keep 1".to_owned());
        }
        element
    }

    /// The names of a port's bits, the least significant first.
    fn pins(&mut self, cell: &'a Cell, name: &str) -> Vec<String> {
        let module = self.design.modules.get(&cell.r#type);
        if let Some(wire) =
            module.filter(|module| !is_black_box(module)).and_then(|module| module.ports.get(name))
        {
            return port(name, wire).bits();
        }
        let pins = match cell.connections[name].len() {
            1 => vec![name.to_owned()],
            width => (0..width).map(|bit| format!("{name}[{bit}]")).collect(),
        };
        if module.is_some() {
            let direction = cell.port_directions.get(name).map_or("inout", String::as_str);
            let sides = self.black_boxes.entry(source_name(&cell.r#type)).or_default();
            for (side, other) in sides.iter_mut().zip(["output", "input"]) {
                side.extend(pins.iter().filter(|_| direction != other).cloned());
            }
        }
        pins
    }
}

impl Body {
    /// A signal has the name of an input, a register, an output or a wire, in that order. Its other names are buffers.
    fn name_nets(&mut self, module: &Module) -> Result<(), Diagnostic> {
        for (name, wire) in &module.ports {
            let port = port(name, wire);
            for (side, other) in
                [(&mut self.model.inputs, Direction::Output), (&mut self.model.outputs, Direction::Input)]
            {
                side.extend(port.bits().into_iter().filter(|_| port.direction != other));
            }
        }
        self.namespace = UniqueNames::avoiding(self.model.nets());
        let direction = |name: &str| module.ports.get(name).map(|wire| port(name, wire).direction);
        let mut wires: Vec<_> = module
            .netnames
            .iter()
            .filter(|(name, wire)| wire.hide_name == 0 || direction(name).is_some())
            .collect();
        wires.sort_by_cached_key(|(name, wire)| {
            let is_input = direction(name).is_some_and(|direction| direction != Direction::Output);
            (!is_input, !json::is_set(&wire.attributes, REGISTER_MARK), direction(name).is_none())
        });
        let mut port_bits = HashSet::new();
        for (name, wire) in wires {
            for (wanted, &bit) in port(name, wire).bits().into_iter().zip(&wire.bits) {
                let is_named = self.nets.contains_key(&bit) || matches!(bit, Bit::Constant(_));
                match direction(name) {
                    Some(_) if !port_bits.insert(wanted.clone()) => {
                        return Err(self.refusal(&wanted, "is declared twice"));
                    }
                    // Nothing drives it, which is what the source says.
                    _ if bit == Bit::Constant('z') => {}
                    Some(Direction::Output | Direction::InOut) if is_named => self.alias(bit, wanted),
                    Some(_) if is_named => {
                        return Err(self.refusal(&wanted, "is an input that the module drives"));
                    }
                    Some(_) => drop(self.nets.insert(bit, wanted)),
                    None if matches!(bit, Bit::Constant(_)) => {}
                    None => {
                        let net = self.namespace.take(&wanted);
                        if is_named { self.alias(bit, net) } else { drop(self.nets.insert(bit, net)) }
                    }
                }
            }
        }
        Ok(())
    }

    fn refusal(&self, port: &str, cause: &str) -> Diagnostic {
        Diagnostic::new(format!("port `{port}` of `{}` {cause}", self.model.name))
            .at(&self.model.file, self.model.line)
    }

    fn alias(&mut self, bit: Bit, output: String) {
        let (inputs, cubes) = (vec![self.net(bit)], vec![Cube::from_iter([Some(true)])]);
        self.model.elements.push(Part::Gate { inputs, output, cubes, value: true }.into());
    }

    fn note_attributes(&mut self, wire: &Wire, declared_at: Option<(String, u32)>) {
        let values = wire.attributes.get("init").into_iter().flat_map(|values| values.chars().rev());
        let known = wire.bits.iter().zip(values).filter(|(_, value)| "01".contains(*value));
        self.initial.extend(known.map(|(&bit, value)| (bit, value == '1')));
        if json::is_set(&wire.attributes, "keep") {
            self.kept.extend(&wire.bits);
        }
        if let Some(place) = declared_at {
            for &bit in &wire.bits {
                self.declared_at.entry(bit).or_insert_with(|| place.clone());
            }
        }
    }

    /// An `x` is 0, as in Yosys's own BLIF, and each `z` is a net that nothing drives.
    fn net(&mut self, bit: Bit) -> String {
        if let Some(net) = self.nets.get(&bit) {
            return net.clone();
        }
        let net = match bit {
            Bit::Constant('z') => return self.namespace.take("$open"),
            Bit::Signal(number) => self.namespace.take(&format!("$n{number}")),
            Bit::Constant(value) => {
                let output = self.namespace.take(&format!("$constant_{value}"));
                let cubes = (value == '1').then(|| Cube::free(0)).into_iter().collect();
                self.model.elements.push(
                    Part::Gate { inputs: Vec::new(), output: output.clone(), cubes, value: true }.into(),
                );
                output
            }
        };
        self.nets.insert(bit, net.clone());
        net
    }
}
