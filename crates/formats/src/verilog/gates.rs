//! A module's body as gates, registers and instances.

use std::fmt::Write;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::header::bus_bit;
use super::identifier::{constant, escape, printable};
use super::scope::{Scope, uses_implicit_clock};
use super::storage::Storage;
use super::{Direction, Module, Port};
use crate::netlist::{Element, IMPLICIT_CLOCK, Part};
use crate::{Cube, Diagnostic};

struct Writer<'a> {
    scope: Scope<'a>,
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
    let mut writer = Writer { scope: Scope::of(module), modules, declared: FxHashSet::default() };
    writer.scope.port_registers = port_registers(module, &writer.scope);
    for element in &model.elements {
        writer.element(element).ok_or_else(|| refuse("this element", element.line))?;
    }
    for net in
        model.elements.iter().flat_map(|element| element.part.nets()).filter(|&net| net != IMPLICIT_CLOCK)
    {
        // Yosys may read its constants without defining them.
        if writer.declare_wire(net, "") && matches!(net, "$false" | "$true" | "$undef") {
            writer.scope.assign(&writer.scope.net(net), if net == "$true" { "1'b1" } else { "1'b0" });
        }
    }
    Ok(writer.scope.finish())
}

/// The bits of the outputs that are registers throughout, and so can keep their names.
fn port_registers(module: &Module, scope: &Scope) -> FxHashSet<String> {
    let mut is_plain: FxHashMap<&str, bool> =
        module.model.inputs.iter().map(|input| (input.as_str(), false)).collect();
    for element in &module.model.elements {
        if let Some(storage) = Storage::of(&element.part, scope) {
            is_plain
                .entry(storage.output)
                .and_modify(|is_plain| *is_plain = false)
                .or_insert(attributes(element).is_empty());
        }
    }
    let outputs =
        module.header.ports.iter().filter(|port| port.direction == Direction::Output).map(Port::bits);
    outputs
        .filter(|bits| bits.iter().all(|bit| is_plain.get(bit.as_str()) == Some(&true)))
        .flatten()
        .collect()
}

/// Where the source was is no longer true, so that one is left out.
fn attributes(element: &Element) -> String {
    let spelled = |(name, value): (&str, &str)| {
        format!(
            "(* {} = {} *) ",
            escape(&printable(name)),
            if value.is_empty() { "1".to_owned() } else { constant(value) }
        )
    };
    element
        .annotated(".attr")
        .filter(|&(name, _)| !matches!(name, "src" | "module_not_derived"))
        .map(spelled)
        .collect()
}

impl<'a> Writer<'a> {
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
        match (&element.part, Storage::of(&element.part, &self.scope)) {
            (_, Some(storage)) => {
                let register = self.register(storage.output, element);
                self.scope.statements += &storage.block(&register);
            }
            (Part::Gate { inputs, output, cubes, value }, _) => {
                let products: Vec<String> = cubes.iter().map(|cube| self.product(inputs, cube)).collect();
                let sum = if products.is_empty() { "1'b0".to_owned() } else { products.join(" | ") };
                self.declare_wire(output, &attributes(element));
                self.scope.assign(&self.scope.net(output), &if *value { sum } else { format!("~({sum})") });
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

    fn product(&self, inputs: &[String], cube: &Cube) -> String {
        let literal = |(position, bit): (usize, bool)| {
            format!("{}{}", if bit { "" } else { "~" }, self.scope.net(&inputs[position]))
        };
        let literals: Vec<String> = cube.literals().map(literal).collect();
        if literals.is_empty() { "1'b1".to_owned() } else { literals.join(" & ") }
    }

    /// Declares the register behind a net, under another name if the net is a port that is no `reg`.
    fn register(&mut self, net: &'a str, element: &Element) -> String {
        let mut register = self.scope.net(net);
        let init = if let Part::Latch { init, .. } = element.part { init } else { element.initial };
        let init = init.map_or(String::new(), |bit| format!(" = 1'b{}", u8::from(bit)));
        if self.scope.port_registers.contains(net) {
            self.scope
                .statements
                .extend((!init.is_empty()).then(|| format!("  initial {register}{init};\n")));
            return register;
        } else if self.scope.is_port(net) || !self.declared.insert(net) {
            register = self.scope.beside(net);
            self.scope.assign(&self.scope.net(net), &register);
        }
        let _ = writeln!(self.scope.declarations, "  {}reg {register}{init};", attributes(element));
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
            let bits: Vec<String> = nets.iter().rev().map(|net| self.connected(*net)).collect();
            pins.push(if bits.len() == 1 {
                format!(".{port}({})", bits[0])
            } else {
                format!(".{port}({{{}}})", bits.join(", "))
            });
        }
        let parameter = |(name, value)| format!(".{}({})", escape(&printable(name)), constant(value));
        let parameters: Vec<String> = element.annotated(".param").map(parameter).collect();
        let parameters =
            if parameters.is_empty() { String::new() } else { format!("#({}) ", parameters.join(", ")) };
        let name = self.scope.identifier(element.name.as_deref().unwrap_or("u"));
        let _ = writeln!(
            self.scope.statements,
            "  {}{} {parameters}{name} ({});",
            attributes(element),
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
    let ports = Scope::of(module).port_names.into_iter().zip(&module.header.ports);
    let ports = ports.map(|(name, port)| {
        (name, port.bits().iter().map(|bit| nets.remove(bit.as_str())).collect::<Vec<_>>())
    });
    ports.filter(|(_, nets)| nets.iter().any(Option::is_some)).collect()
}

/// With no header to say otherwise, the lowest index is the least significant.
fn ports_of_black_box(connections: &[(String, String)]) -> Connections<'_> {
    let mut ports: IndexMap<&str, Vec<(i64, &str)>> = IndexMap::new();
    for (pin, net) in connections {
        let (port, index) = bus_bit(pin).unwrap_or((pin, 0));
        ports.entry(port).or_default().push((index, net));
    }
    let connected = |(port, mut bits): (&str, Vec<_>)| {
        bits.sort_unstable();
        (escape(&printable(port)), bits.into_iter().map(|(_, net)| Some(net)).collect())
    };
    ports.into_iter().map(connected).collect()
}
