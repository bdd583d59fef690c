//! Reads Yosys's modules as models.

use indexmap::{IndexMap, IndexSet};

use super::nets::JsonNets;
use super::syntax::{Bit, Cell, Design, Module, Words, own_attributes, text};
use crate::netlist::{Direction, Element, Header, Model, Part, Port, Trigger, Value, source_place};
use crate::{Cube, Diagnostic};

/// A wider `$lut` stays a box.
const MAX_LUT_INPUTS: usize = 12;

/// The cells that BLIF's `.latch` can say, each with the pin that triggers it.
pub(super) const LATCHES: [(&str, Trigger, &str); 4] = [
    ("$_DFF_P_", Trigger::RisingEdge, "C"),
    ("$_DFF_N_", Trigger::FallingEdge, "C"),
    ("$_DLATCH_P_", Trigger::High, "E"),
    ("$_DLATCH_N_", Trigger::Low, "E"),
];

struct JsonReader<'a> {
    design: &'a Design,
    /// The inputs and outputs that instances of each black box use, as its widths may depend on parameters.
    black_boxes: IndexMap<&'a str, [IndexSet<String>; 2]>,
}

/// The modules that have logic, the top first, and then the black boxes that they use.
///
/// The file has no signs of parameters, and has real numbers as text.
///
/// # Errors
/// If it is no such netlist, or a module drives one of its inputs.
pub fn read(file: &str, bytes: &[u8]) -> Result<Vec<Model>, Diagnostic> {
    let design = Design::parse(file, &mend_escapes(bytes))?;
    let mut modules: Vec<_> = design.modules.iter().filter(|(_, module)| !module.is_black_box()).collect();
    modules.sort_by_key(|(name, module)| (!module.is_top(), name.starts_with('$')));
    let mut reader = JsonReader { design: &design, black_boxes: IndexMap::new() };
    let mut models: Vec<Model> = modules
        .into_iter()
        .map(|(name, module)| reader.model(name, module, file))
        .collect::<Result<_, _>>()?;
    for (name, pins) in reader.black_boxes {
        let [inputs, outputs] = pins.map(Vec::from_iter);
        models.push(Model { inputs, outputs, black_box: true, ..Model::new(name) });
    }
    Ok(models)
}

/// Yosys writes a byte above 127, such as C3, as `\uFFFFFFC3`.
fn mend_escapes(mut bytes: &[u8]) -> String {
    let mut mended = Vec::with_capacity(bytes.len());
    while let Some(position) = bytes.iter().position(|&byte| byte == b'\\') {
        let (before, escape) = bytes.split_at(position);
        let digits = escape.strip_prefix(b"\\uFFFFFF").and_then(|rest| str::from_utf8(rest.get(..2)?).ok());
        mended.extend_from_slice(before);
        if let Some(byte) = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            mended.push(byte);
            bytes = &escape["\\uFFFFFFC3".len()..];
        } else {
            // The second character may be a backslash, which begins no escape.
            let (kept, rest) = escape.split_at(escape.len().min(2));
            mended.extend_from_slice(kept);
            bytes = rest;
        }
    }
    mended.extend_from_slice(bytes);
    String::from_utf8_lossy(&mended).into_owned()
}

fn place(attributes: &Words) -> Option<(String, u32)> {
    source_place(text(attributes, "src")?).map(|(file, line)| (file.to_owned(), line))
}

/// The signal that one of Yosys's one-bit cells drives.
fn simple_output(cell: &Cell) -> Option<&Bit> {
    let is_simple = cell.r#type.starts_with("$_") || matches!(&*cell.r#type, "$lut" | "$sop");
    if !is_simple {
        return None;
    }
    cell.connections.get("Q").or(cell.connections.get("Y"))?.first()
}

fn undriven_signals(module: &Module) -> IndexSet<Bit> {
    let mut driven: IndexSet<&Bit> = IndexSet::new();
    for cell in module.cells.values() {
        for (port, bits) in &cell.connections {
            if cell.port_directions.get(port).is_none_or(|direction| direction != "input") {
                driven.extend(bits);
            }
        }
    }
    for port in module.ports.values().filter(|port| port.direction != "output") {
        driven.extend(&port.bits);
    }
    let named = module.netnames.values().flat_map(|wire| &wire.bits);
    named.filter(|bit| matches!(bit, Bit::Signal(_)) && !driven.contains(*bit)).copied().collect()
}

fn header(module: &Module) -> Header {
    let mut header = Header { attributes: own_attributes(&module.attributes), ..Header::default() };
    for (name, wire) in module.ports.iter().filter(|(_, wire)| !wire.bits.is_empty()) {
        let mut port = wire.as_port(name);
        port.attributes = module.port_attributes(name);
        header.ports.push(port);
    }
    let defaults = module.parameter_default_values.iter();
    header.parameters = defaults.map(|(name, word)| (name.clone(), word.value().to_blif())).collect();
    header
}

impl<'a> JsonReader<'a> {
    fn model(&mut self, name: &str, module: &'a Module, file: &str) -> Result<Model, Diagnostic> {
        let header = header(module);
        let (file, line) = place(&module.attributes).unwrap_or((file.to_owned(), 0));
        let bits_unless = |excluded: Direction| {
            let ports = header.ports.iter().filter(|port| port.direction != excluded);
            ports.flat_map(Port::bits).collect()
        };
        let inputs = bits_unless(Direction::Output);
        let outputs = bits_unless(Direction::Input);
        let model = Model { file, line, inputs, outputs, header: Some(header), ..Model::new(name) };

        let is_logic = module.cells.values().filter_map(simple_output).copied().collect();
        let mut nets = JsonNets::of(model, module, &is_logic)?;
        for (name, cell) in &module.cells {
            let element = self.element(name, cell, &mut nets);
            nets.model.elements.push(element);
        }

        // A variable that is never assigned keeps its initial value.
        for bit in undriven_signals(module) {
            if let Some(&level) = nets.initial.get(&bit) {
                let constant = Part::constant(level, nets.name(bit));
                nets.model.elements.push(constant.into());
            }
        }
        Ok(nets.model)
    }

    fn element(&mut self, name: &str, cell: &'a Cell, nets: &mut JsonNets) -> Element {
        let mut connections = Vec::new();
        for (port, bits) in &cell.connections {
            for (pin, &bit) in self.pins(cell, port).into_iter().zip(bits) {
                connections.push((pin, nets.name(bit)));
            }
        }
        let instance = Part::Instance { model: cell.r#type.clone(), connections };
        let output = simple_output(cell);
        let initial = output.filter(|_| instance.pin("Q").is_some()).and_then(|bit| nets.initial.get(bit));
        let mut element =
            Element::with_initial_value(as_latch(&instance).unwrap_or(instance), initial.copied());
        let place = place(&cell.attributes);
        element.line =
            place.as_ref().filter(|(file, _)| *file == nets.model.file).map_or(0, |&(_, line)| line);
        element.source = output.and_then(|bit| nets.declared_at.get(bit).cloned()).or(place);
        element.name = (cell.hide_name == 0).then(|| name.to_owned());
        element.parameters =
            cell.parameters.iter().map(|(name, word)| (name.clone(), word.value())).collect();
        let of_its_net = output.and_then(|bit| nets.attributes.get(bit)).into_iter().flatten().cloned();
        for (name, value) in own_attributes(&cell.attributes).into_iter().chain(of_its_net) {
            element.set_attribute(&name, value);
        }
        if let Some(gate) = as_gate(&element) {
            element.part = gate;
            element.parameters = Vec::new();
        }
        element
    }

    /// The names of a port's bits, the least significant first.
    fn pins(&mut self, cell: &'a Cell, name: &str) -> Vec<String> {
        let module = self.design.modules.get(&cell.r#type);
        if let Some(module) = module
            && !module.is_black_box()
            && let Some(wire) = module.ports.get(name)
        {
            return wire.bit_names(name);
        }

        let pins = match cell.connections[name].len() {
            1 => vec![name.to_owned()],
            width => (0..width).map(|bit| format!("{name}[{bit}]")).collect(),
        };
        if module.is_some_and(Module::is_black_box) {
            let direction = cell.port_directions.get(name).map_or("inout", String::as_str);
            let [inputs, outputs] = self.black_boxes.entry(&cell.r#type).or_default();
            if direction != "output" {
                inputs.extend(pins.iter().cloned());
            }
            if direction != "input" {
                outputs.extend(pins.iter().cloned());
            }
        }
        pins
    }
}

fn as_latch(instance: &Part) -> Option<Part> {
    let Part::Instance { model, .. } = instance else { return None };
    let &(_, trigger, clock) = LATCHES.iter().find(|(cell_type, ..)| cell_type == model)?;
    let [input, output, clock] = ["D", "Q", clock].map(|pin| instance.pin(pin).map(str::to_owned));
    let latch = Part::Latch { input: input?, output: output?, control: Some((trigger, clock?)), init: None };
    // A net that is named like the implicit clock would be taken for it.
    (latch.wires() == latch.nets()).then_some(latch)
}

/// The gate that a `$lut` or a `$sop` stands for, if its table is whole.
fn as_gate(element: &Element) -> Option<Part> {
    let Part::Instance { model, connections } = &element.part else { return None };
    let inputs: Vec<String> =
        connections.iter().filter(|(pin, _)| pin.starts_with('A')).map(|(_, net)| net.clone()).collect();
    let width = inputs.len();
    let table = element.parameter("LUT").or(element.parameter("TABLE"))?;
    let cubes = match model.as_str() {
        "$lut" if width <= MAX_LUT_INPUTS => minterms(&table, width)?,
        "$sop" => {
            let count = usize::try_from(element.parameter("DEPTH")?.number()?).ok()?;
            products(&table, width, count)?
        }
        _ => return None,
    };
    Some(Part::Gate { inputs, output: element.part.pin("Y")?.to_owned(), cubes, value: true })
}

fn defined_bit(table: &Value, weight: usize) -> Option<bool> {
    table.digit(weight).to_digit(2).map(|digit| digit == 1)
}

fn minterms(table: &Value, width: usize) -> Option<Vec<Cube>> {
    let mut cubes = Vec::new();
    for row in 0..1usize << width {
        if defined_bit(table, row)? {
            cubes.push((0..width).map(|input| Some(row >> input & 1 == 1)).collect());
        }
    }
    Some(cubes)
}

/// A `$sop` has two bits for each input of each product: whether it must be 0, and whether it must be 1.
fn products(table: &Value, width: usize, count: usize) -> Option<Vec<Cube>> {
    // With no inputs the table is empty, and would not bound the count.
    let count = if width == 0 { count.min(1) } else { count };
    let mut cubes = Vec::new();
    for product in 0..count {
        let mut literals = Vec::new();
        let mut is_contradictory = false;
        for input in 0..width {
            let first = 2 * (product * width + input);
            let must_be_low = defined_bit(table, first)?;
            let must_be_high = defined_bit(table, first + 1)?;
            is_contradictory |= must_be_low && must_be_high;
            literals.push((must_be_low || must_be_high).then_some(must_be_high));
        }
        if !is_contradictory {
            cubes.push(literals.into_iter().collect());
        }
    }
    Some(cubes)
}
