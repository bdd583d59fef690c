//! A module's body as gates, registers and instances.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::identifier::{attributes, constant, escape, printable};
use super::scope::{VerilogScope, concatenation, uses_implicit_clock};
use super::{Direction, Module, memory, storage};
use crate::netlist::memory::MEMORY_CELL;
use crate::netlist::pins::ports_of;
use crate::netlist::{Element, Part, Value};
use crate::{Cube, Diagnostic};

struct GateWriter<'a> {
    scope: VerilogScope<'a>,
    /// By their models' names.
    modules: &'a FxHashMap<&'a str, &'a Module<'a>>,
    declared: FxHashSet<&'a str>,
}

pub(super) fn write(module: &Module, modules: &FxHashMap<&str, &Module>) -> Result<String, Diagnostic> {
    let model = module.model;
    let refuse = |what: &str, line| {
        Diagnostic::new(format!("{what} has no Verilog form here")).at(&model.file, line).help("write BLIF")
    };
    if model.table.is_some() {
        return Err(refuse("a state table inside a netlist", model.line));
    }

    let mut writer = GateWriter { scope: VerilogScope::of(module), modules, declared: FxHashSet::default() };
    writer.scope.port_registers = port_registers(module);
    for element in &model.elements {
        if let Some((name, value)) = element.parameters().find(|(_, value)| *value == Value::Unknown) {
            return Err(element.no_place_for(name, &value, "Verilog", &model.file));
        }
        writer.element(element).ok_or_else(|| refuse("this element", element.line))?;
    }
    for net in model.elements.iter().flat_map(|element| element.part.wires()) {
        // Yosys may read its constants without defining them.
        if writer.declare_wire(net, "") && matches!(net, "$false" | "$true" | "$undef") {
            writer.scope.assign(&writer.scope.net(net), if net == "$true" { "1'b1" } else { "1'b0" });
        }
    }
    Ok(writer.scope.finish())
}

/// The bits of the outputs that are registers throughout, and so can keep their names. Their
/// attributes must be the port's, as they get no declaration of their own.
fn port_registers(module: &Module) -> FxHashSet<String> {
    // `None` for a net that has another driver too.
    let mut registers: FxHashMap<&str, Option<&Element>> =
        module.model.inputs.iter().map(|input| (input.as_str(), None)).collect();
    for element in &module.model.elements {
        if let Some(storage) = element.storage() {
            registers.entry(storage.output).and_modify(|only| *only = None).or_insert(Some(element));
        }
    }

    let mut port_registers = FxHashSet::default();
    for port in module.header.ports.iter().filter(|port| port.direction == Direction::Output) {
        let is_on_port = |(name, value): (&str, Value)| {
            name == "src" || port.attributes.contains(&(name.to_owned(), value))
        };
        let is_plain_register = |bit: &String| match registers.get(bit.as_str()) {
            Some(Some(register)) => register.attributes().all(is_on_port),
            _ => false,
        };
        let bits = port.bits();
        if bits.iter().all(is_plain_register) {
            port_registers.extend(bits);
        }
    }
    port_registers
}

impl<'a> GateWriter<'a> {
    /// Says whether the net was in need of it.
    fn declare_wire(&mut self, net: &'a str, attributes: &str) -> bool {
        let is_new = !self.scope.is_port(net) && self.declared.insert(net);
        if is_new {
            let name = self.scope.net(net);
            let _ = writeln!(self.scope.declarations, "  {attributes}wire {name};");
        }
        is_new
    }

    fn element(&mut self, element: &'a Element) -> Option<()> {
        match (&element.part, element.storage()) {
            (_, Some(storage)) => {
                let register = self.register(storage.output, storage.init, element);
                self.scope.statements += &storage::block(&storage, &register, &self.scope);
            }
            (part @ Part::Gate { inputs, output, cubes, value }, _) => {
                self.declare_wire(output, &attributes(element.attributes()));
                let sum = self.sum(part, inputs, cubes);
                let function = if *value { sum } else { format!("~({sum})") };
                self.scope.assign(&self.scope.net(output), &function);
            }
            (Part::Instance { model, .. }, _) if model == MEMORY_CELL => {
                let name = element.name.as_deref().unwrap_or("memory");
                memory::write(&element.memory()?, name, &attributes(element.attributes()), &mut self.scope);
            }
            (Part::Instance { model, connections }, _) if model == "$pow" => {
                self.power(element, connections)?
            }
            (part @ Part::Instance { model, .. }, _) if model == "$_TBUF_" => {
                let [output, enable, input] =
                    [part.pin("Y")?, part.pin("E")?, part.pin("A")?].map(|net| self.scope.net(net));
                self.scope.assign(&output, &format!("{enable} ? {input} : 1'bz"));
            }
            (Part::Instance { model, connections }, _) if element.initial.is_none() => {
                self.instance(element, model, connections)?
            }
            (Part::Remark(_), _) => {}
            _ => return None,
        }
        Some(())
    }

    fn literal(&self, inputs: &[String], (position, level): (usize, bool)) -> String {
        format!("{}{}", if level { "" } else { "~" }, self.scope.net(&inputs[position]))
    }

    /// A multiplexer stays one, since a simulator then knows its output wherever both sides agree.
    fn sum(&self, gate: &Part, inputs: &[String], cubes: &[Cube]) -> String {
        if let Some((select, data)) = gate.multiplexer() {
            let [low, high] = data.map(|literal| self.literal(inputs, literal));
            return format!("{} ? {high} : {low}", self.scope.net(&inputs[select]));
        }
        let product = |cube: &Cube| {
            let literals: Vec<String> =
                cube.literals().map(|literal| self.literal(inputs, literal)).collect();
            if literals.is_empty() { "1'b1".to_owned() } else { literals.join(" & ") }
        };
        if cubes.is_empty() {
            "1'b0".to_owned()
        } else {
            cubes.iter().map(product).collect::<Vec<_>>().join(" | ")
        }
    }

    /// The one operator that Yosys makes no gates of.
    fn power(&mut self, element: &Element, connections: &[(String, String)]) -> Option<()> {
        let ports = ports_of(connections);
        let operand = |port: &str| {
            let bits = self.scope.vector(ports.get(port)?);
            let is_signed = element.parameter(&format!("{port}_SIGNED")).is_some_and(|value| value.is_true());
            Some(if is_signed { format!("$signed({bits})") } else { bits })
        };
        let result = operand("Y")?;
        let power = format!("{} ** {}", operand("A")?, operand("B")?);
        self.scope.assign(&result, &power);
        Some(())
    }

    /// Declares the register behind a net, under another name if the net is a port that is no `reg`.
    fn register(&mut self, net: &'a str, init: Option<bool>, element: &Element) -> String {
        let mut register = self.scope.net(net);

        let init = init.map_or(String::new(), |bit| format!(" = 1'b{}", u8::from(bit)));
        if self.scope.port_registers.contains(net) {
            if !init.is_empty() {
                self.scope.statements.push_str(&format!("  initial {register}{init};\n"));
            }
            return register;
        }
        if self.scope.is_port(net) || !self.declared.insert(net) {
            register = self.scope.beside(net);
            self.scope.assign(&self.scope.net(net), &register);
        }
        let _ =
            writeln!(self.scope.declarations, "  {}reg {register}{init};", attributes(element.attributes()));
        register
    }

    fn instance(&mut self, element: &Element, model: &str, connections: &[(String, String)]) -> Option<()> {
        let (kind, ports) = match self.modules.get(model) {
            Some(module) if uses_implicit_clock(module.model) => return None,
            Some(module) => (module.name.as_str(), ports_of_module(module, connections)),
            None => (model, ports_of_black_box(connections)),
        };
        let mut pins = Vec::new();
        for (port, nets) in ports {
            let bits = nets.into_iter().map(|net| self.connected(net)).collect();
            pins.push(format!(".{port}({})", concatenation(bits)));
        }

        let parameter = |(name, value)| format!(".{}({})", escape(&printable(name)), constant(&value));
        let parameters: Vec<String> = element.parameters().map(parameter).collect();
        let parameters =
            if parameters.is_empty() { String::new() } else { format!("#({}) ", parameters.join(", ")) };
        let name = self.scope.identifier(element.name.as_deref().unwrap_or("u"));
        let _ = writeln!(
            self.scope.statements,
            "  {}{} {parameters}{name} ({});",
            attributes(element.attributes()),
            escape(&printable(kind)),
            pins.join(", ")
        );
        Some(())
    }

    fn connected(&mut self, net: Option<&str>) -> String {
        if let Some(net) = net {
            return self.scope.net(net);
        }
        let wire = self.scope.identifier("unconnected");
        let _ = writeln!(self.scope.declarations, "  wire {wire};");
        wire
    }
}

/// Each port's identifier, and the net on each of its bits, the least significant first.
type Connections<'c> = Vec<(String, Vec<Option<&'c str>>)>;

fn ports_of_module<'c>(module: &Module, connections: &'c [(String, String)]) -> Connections<'c> {
    let mut nets: FxHashMap<&str, &str> =
        connections.iter().map(|(pin, net)| (pin.as_str(), net.as_str())).collect();
    let ports = VerilogScope::of(module).port_names.into_iter().zip(&module.header.ports);
    let ports = ports.map(|(name, port)| {
        (name, port.bits().iter().map(|bit| nets.remove(bit.as_str())).collect::<Vec<_>>())
    });
    ports.filter(|(_, nets)| nets.iter().any(Option::is_some)).collect()
}

fn ports_of_black_box(connections: &[(String, String)]) -> Connections<'_> {
    let ports = ports_of(connections).into_iter();
    ports.map(|(port, nets)| (escape(&printable(port)), nets.into_iter().map(Some).collect())).collect()
}
