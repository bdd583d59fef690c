//! Writes models as Yosys's modules.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::read::LATCHES;
use super::syntax::{Bit, Cell, DIRECTIONS, Design, Module, Wire, Word, Words};
use crate::netlist::pins::{bus_bit, ports_of};
use crate::netlist::{Direction, Element, Header, Model, Part, PinRole, Port, Value};
use crate::{Cube, Diagnostic, UniqueNames};

/// What a net is only another name for.
enum Alias<'a> {
    Net(&'a str),
    Constant(bool),
}

struct JsonWriter<'a> {
    models: &'a FxHashMap<&'a str, &'a Model>,
    aliases: FxHashMap<&'a str, Alias<'a>>,
    /// Signals 0 and 1 are left to the constants.
    signals: IndexMap<&'a str, Bit>,
    spare_signal: u32,
    module: Module,
    cell_names: UniqueNames,
}

/// The models as a netlist whose top is the first. A buffer becomes another name for its input.
///
/// # Errors
/// If a model holds a state table, a latch on the implicit clock or a value that is unknown.
pub fn write(models: &[Model]) -> Result<String, Diagnostic> {
    let by_name = models.iter().map(|model| (model.name.as_str(), model)).collect();
    let mut design = Design::default();
    for (position, model) in models.iter().enumerate() {
        let mut module = JsonWriter::module(model, &by_name)?;
        if position == 0 {
            module.attributes.insert("top".to_owned(), number(1));
        }
        if model.black_box {
            module.attributes.insert("blackbox".to_owned(), number(1));
        }
        design.modules.insert(model.name.clone(), module);
    }
    Ok(design.to_text())
}

fn number(number: usize) -> Word {
    Word::Text(format!("{number:032b}"))
}

fn words<'v>(values: impl Iterator<Item = (&'v str, Value)>) -> Words {
    values.map(|(name, value)| (name.to_owned(), Word::of(&value))).collect()
}

fn direction_word(direction: Direction) -> String {
    let listed = DIRECTIONS.into_iter().find(|&(known, _)| known == direction);
    let (_, word) = listed.expect("every direction is listed");
    word.to_owned()
}

/// The buffers and constants that alone drive a net that is no input.
fn aliases(model: &Model) -> FxHashMap<&str, Alias<'_>> {
    let mut driven: FxHashSet<&str> = model.inputs.iter().chain(&model.clocks).map(String::as_str).collect();
    let mut aliases = FxHashMap::default();
    for element in &model.elements {
        let Some(output) = element.part.output() else { continue };
        let is_first_driver = driven.insert(output);
        match as_alias(&element.part) {
            Some(alias) if is_first_driver => aliases.insert(output, alias),
            _ => aliases.remove(output),
        };
    }
    aliases
}

fn as_alias(part: &Part) -> Option<Alias<'_>> {
    let Part::Gate { inputs, cubes, value, .. } = part else { return None };
    if inputs.is_empty() {
        return Some(Alias::Constant(cubes.is_empty() != *value));
    }
    let is_buffer = *cubes == [Cube::from_iter([Some(*value)])];
    is_buffer.then(|| Alias::Net(&inputs[0]))
}

impl<'a> JsonWriter<'a> {
    fn module(model: &'a Model, models: &'a FxHashMap<&'a str, &'a Model>) -> Result<Module, Diagnostic> {
        let refuse =
            |what: &str, line| Diagnostic::new(format!("{what} has no form in JSON")).at(&model.file, line);
        if model.table.is_some() {
            return Err(refuse("a state table", model.line));
        }

        let mut signals = IndexMap::new();
        for net in model.nets() {
            let next = Bit::Signal(2 + signals.len() as u32);
            signals.entry(net).or_insert(next);
        }

        let names = model.nets().chain(model.elements.iter().filter_map(|element| element.name.as_deref()));
        let spare_signal = 2 + signals.len() as u32;
        let cell_names = UniqueNames::avoiding(names);
        let mut writer = Self {
            models,
            aliases: aliases(model),
            signals,
            spare_signal,
            module: Module::default(),
            cell_names,
        };
        writer.header(&Header::of(model));
        for element in &model.elements {
            if let Some((name, value)) = element.parameters().find(|(_, value)| *value == Value::Unknown) {
                return Err(element.no_place_for(name, &value, "JSON", &model.file));
            }
            writer.element(element).ok_or_else(|| refuse("a latch with no clock or gate", element.line))?;
        }
        writer.name_nets(model);
        Ok(writer.module)
    }

    fn bit(&self, mut net: &'a str) -> Bit {
        // A ring of buffers has no end.
        for _ in 0..=self.aliases.len() {
            match self.aliases.get(net) {
                Some(&Alias::Net(other)) => net = other,
                Some(&Alias::Constant(value)) => return Bit::Constant(if value { '1' } else { '0' }),
                None => break,
            }
        }
        self.signals[net]
    }

    fn wire(&self, port: &Port) -> Wire {
        let [high, low] = port.range.unwrap_or_default();
        let bits = port
            .bits()
            .into_iter()
            .filter_map(|net| Some(self.bit(self.signals.get_key_value(net.as_str())?.0)));
        let offset = high.min(low) as i32;
        let upto = (high < low).into();
        Wire { bits: bits.collect(), offset, upto, signed: port.is_signed.into(), ..Wire::default() }
    }

    fn header(&mut self, header: &Header) {
        let own = |values: &[(String, Value)]| {
            words(values.iter().map(|(name, value)| (name.as_str(), value.clone())))
        };
        self.module.attributes = own(&header.attributes);
        let defaults = header.parameters.iter();
        self.module.parameter_default_values = words(
            defaults.filter_map(|(name, value)| Some((name.as_str(), Value::from_blif(value.as_ref()?)))),
        );
        let mut names = UniqueNames::default();
        for port in &header.ports {
            let name = names.take(&port.name);
            self.module
                .ports
                .insert(name.clone(), Wire { direction: direction_word(port.direction), ..self.wire(port) });
            self.module.netnames.insert(name, Wire { attributes: own(&port.attributes), ..self.wire(port) });
        }
    }

    /// Each net that is no port is a wire of one bit, with what is said of its driver.
    fn name_nets(&mut self, model: &'a Model) {
        let ports: FxHashSet<&str> =
            model.inputs.iter().chain(&model.clocks).chain(&model.outputs).map(String::as_str).collect();
        let mut names = UniqueNames::avoiding(self.module.netnames.keys());
        let mut drivers: FxHashMap<&str, &Element> = FxHashMap::default();
        for element in &model.elements {
            let stored = element.storage().map(|storage| storage.output);
            if let Some(output) = stored.or(element.part.output()) {
                drivers.insert(output, element);
            }
        }

        for &net in self.signals.keys() {
            let driver = drivers.get(net);
            let init = driver.and_then(|driver| driver.storage()?.init);
            let mut attributes = Words::new();
            let name = if !ports.contains(net) {
                attributes = words(driver.iter().flat_map(|driver| driver.attributes()));
                names.take(net)
            } else if init.is_some() {
                // The initial value of a port's bit goes on a hidden wire beside it.
                names.take(&format!("${net}"))
            } else {
                continue;
            };
            if let Some(level) = init {
                attributes.insert("init".to_owned(), Word::Text(u8::from(level).to_string()));
            }
            let hide_name = name.starts_with('$').into();
            let wire = Wire { bits: vec![self.bit(net)], hide_name, attributes, ..Wire::default() };
            self.module.netnames.insert(name, wire);
        }
    }

    fn element(&mut self, element: &'a Element) -> Option<()> {
        let mut cell = Cell {
            parameters: words(element.parameters()),
            attributes: words(element.attributes()),
            ..Cell::default()
        };
        let mut connect = |pin: &str, bits: Vec<Bit>| cell.connections.insert(pin.to_owned(), bits);
        match &element.part {
            Part::Gate { output, .. } if self.aliases.contains_key(output.as_str()) => return Some(()),
            Part::Gate { inputs, output, cubes, value } => {
                connect("A", inputs.iter().map(|net| self.bit(net)).collect());
                connect("Y", vec![if *value { self.bit(output) } else { self.inverter_to(output) }]);
                cell.r#type = "$sop".to_owned();
                cell.parameters = sum_of_products(inputs.len(), cubes);
            }
            Part::Latch { input, output, control, .. } => {
                let (trigger, clock) = control.as_ref().filter(|_| element.part.wires().len() == 3)?;
                let &(kind, _, pin) = LATCHES.iter().find(|(_, known, _)| known == trigger)?;
                for (pin, net) in [(pin, clock), ("D", input), ("Q", output)] {
                    connect(pin, vec![self.bit(net)]);
                }
                kind.clone_into(&mut cell.r#type);
            }
            Part::Instance { model, connections } => self.instance(element, model, connections, &mut cell),
            Part::Remark(_) => return Some(()),
        }
        if let Some((file, line)) = &element.source {
            cell.attributes.insert("src".to_owned(), Word::Text(format!("{file}:{line}")));
        }
        self.add(element.name.clone(), cell);
        Some(())
    }

    fn add(&mut self, name: Option<String>, cell: Cell) {
        let name = name
            .filter(|name| !self.module.cells.contains_key(name))
            .unwrap_or_else(|| self.cell_names.take("$cell"));
        self.module.cells.insert(name.clone(), Cell { hide_name: name.starts_with('$').into(), ..cell });
    }

    /// A new signal, of which `output` is the complement.
    fn inverter_to(&mut self, output: &'a str) -> Bit {
        let input = Bit::Signal(self.spare_signal);
        self.spare_signal += 1;
        let connections = [("A".to_owned(), vec![input]), ("Y".to_owned(), vec![self.bit(output)])].into();
        self.add(None, Cell { r#type: "$_NOT_".to_owned(), connections, ..Cell::default() });
        input
    }

    fn instance(&self, element: &Element, model: &str, connections: &'a [(String, String)], cell: &mut Cell) {
        model.clone_into(&mut cell.r#type);
        let declaration = self.models.get(model).copied();
        for ((pin, _), role) in connections.iter().zip(element.pin_roles(declaration)) {
            let direction = match role {
                PinRole::Input | PinRole::Clocked { .. } => Direction::Input,
                PinRole::Output => Direction::Output,
                PinRole::InOut => Direction::InOut,
                PinRole::Unknown => continue,
            };
            let (port, _) = bus_bit(pin).unwrap_or((pin, 0));
            cell.port_directions.insert(port.to_owned(), direction_word(direction));
        }

        let Some(header) = declaration.filter(|model| !model.black_box).map(Header::of) else {
            for (port, nets) in ports_of(connections) {
                let bits = nets.into_iter().map(|net| self.bit(net)).collect();
                cell.connections.insert(port.to_owned(), bits);
            }
            return;
        };
        let nets: FxHashMap<&String, &String> = connections.iter().map(|(pin, net)| (pin, net)).collect();
        for port in header.ports.iter().filter(|port| port.bits().iter().any(|pin| nets.contains_key(pin))) {
            let bits = port
                .bits()
                .into_iter()
                .map(|pin| nets.get(&pin).map_or(Bit::Constant('z'), |net| self.bit(net)));
            cell.connections.insert(port.name.clone(), bits.collect());
        }
    }
}

/// The parameters of a `$sop` cell. Its table has two digits for each input of each product, the last first.
fn sum_of_products(width: usize, cubes: &[Cube]) -> Words {
    let digits = cubes.iter().rev().flat_map(|cube| {
        (0..width).rev().map(|input| cube.get(input).map_or("00", |level| if level { "10" } else { "01" }))
    });
    let parameters =
        [("WIDTH", number(width)), ("DEPTH", number(cubes.len())), ("TABLE", Word::Text(digits.collect()))];
    parameters.into_iter().map(|(name, word)| (name.to_owned(), word)).collect()
}
