//! The names of one module, and the text around its body.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::identifier::{attributes, constant, escape, printable};
use super::{Direction, Module, Port};
use crate::UniqueNames;
use crate::netlist::{Element, Model, Value, Values};

pub(super) struct VerilogScope<'a> {
    module: &'a Module<'a>,
    namespace: UniqueNames,
    /// Each net's own name, not yet escaped.
    spelled: FxHashMap<&'a str, String>,
    /// Such as `data[3]`, for each net that is a port.
    port_bits: FxHashMap<String, String>,
    /// The identifier of each of the header's ports.
    pub(super) port_names: Vec<String>,
    /// The bits of the output ports that are declared `reg`.
    pub(super) port_registers: FxHashSet<String>,
    implicit_clock: Option<String>,
    pub(super) declarations: String,
    pub(super) statements: String,
}

pub(super) fn uses_implicit_clock(model: &Model) -> bool {
    model
        .elements
        .iter()
        .filter_map(Element::storage)
        .any(|storage| storage.edge.is_some() && storage.clock.is_none())
}

impl<'a> VerilogScope<'a> {
    pub(super) fn of(module: &'a Module<'a>) -> Self {
        let (namespace, spelled) = UniqueNames::legalize(module.model.nets(), printable);
        let mut scope = Self {
            module,
            namespace,
            spelled,
            port_bits: FxHashMap::default(),
            port_names: Vec::new(),
            port_registers: FxHashSet::default(),
            implicit_clock: None,
            declarations: String::new(),
            statements: String::new(),
        };
        let buses = module.header.ports.iter().filter(|port| port.range.is_some()).map(|port| &port.name);
        let parameters = module.header.parameters.iter().map(|(name, _)| name);
        scope.reserve(buses.chain(parameters).map(|name| printable(name)).collect());
        scope.implicit_clock = uses_implicit_clock(module.model).then(|| scope.identifier("clk"));
        for port in &module.header.ports {
            scope.add_port(port);
        }
        scope
    }

    /// Nets give way to these names.
    fn reserve(&mut self, names: Vec<String>) {
        let mut substitutes: FxHashMap<&String, String> =
            names.iter().map(|name| (name, self.namespace.take(name))).collect();
        for name in self.spelled.values_mut() {
            if let Some(substitute) = substitutes.remove(name) {
                *name = substitute;
            }
        }
    }

    fn add_port(&mut self, port: &Port) {
        let name = match port.range {
            Some(_) => escape(&printable(&port.name)),
            None if self.is_port(&port.name) => {
                let copy = self.beside(&port.name);
                self.assign(&copy, &self.net(&port.name));
                self.port_names.push(copy);
                return;
            }
            None => self.net(&port.name),
        };
        for (net, subscript) in port.bits().into_iter().zip(port.subscripts()) {
            self.port_bits.insert(net, format!("{name}{subscript}"));
        }
        self.port_names.push(name);
    }

    pub(super) fn is_port(&self, net: &str) -> bool {
        self.port_bits.contains_key(net)
    }

    pub(super) fn net(&self, name: &str) -> String {
        self.port_bits.get(name).cloned().unwrap_or_else(|| escape(&self.spelled[name]))
    }

    /// A new identifier, which is `wanted` if that is free.
    pub(super) fn identifier(&mut self, wanted: &str) -> String {
        escape(&self.namespace.take(&printable(wanted)))
    }

    /// A new identifier that is like the net's.
    pub(super) fn beside(&mut self, net: &str) -> String {
        escape(&self.namespace.take(&self.spelled[net]))
    }

    /// Such as `posedge clk`. No net is the implicit clock.
    pub(super) fn edge(&self, net: Option<&str>, rising: bool) -> String {
        let clock = net.map_or_else(|| self.implicit_clock.clone().unwrap_or_default(), |net| self.net(net));
        format!("{} {clock}", if rising { "posedge" } else { "negedge" })
    }

    /// The nets, of which the first is the least significant, as one value.
    pub(super) fn vector(&self, nets: &[&str]) -> String {
        concatenation(nets.iter().map(|net| self.net(net)).collect())
    }

    /// True while the net has this level.
    pub(super) fn condition(&self, net: &str, level: bool) -> String {
        format!("{}{}", if level { "" } else { "!" }, self.net(net))
    }

    pub(super) fn assign(&mut self, target: &str, value: &str) {
        let _ = writeln!(self.statements, "  assign {target} = {value};");
    }

    /// The whole module.
    pub(super) fn finish(mut self) -> String {
        let header = &self.module.header;
        let declared = |(port, name): (&Port, &String)| {
            let direction = match port.direction {
                Direction::Input => "input",
                Direction::Output => "output",
                Direction::InOut => "inout",
            };
            let range = port.range.map_or(String::new(), |[high, low]| format!("[{high}:{low}] "));
            let is_register =
                port.direction == Direction::Output && self.port_registers.contains(&port.bits()[0]);
            let kind = if is_register { "reg" } else { "wire" };
            let sign = if port.is_signed { "signed " } else { "" };
            format!("{}{direction} {kind} {sign}{range}{name}", spelled(&port.attributes))
        };
        let clock = self.implicit_clock.iter().map(|name| format!("input wire {name}"));
        let ports: Vec<String> =
            clock.chain(header.ports.iter().zip(&self.port_names).map(declared)).collect();
        let parameters = self.parameters();
        format!(
            "{}module {} {parameters}(\n  {}\n);\n{}\n{}endmodule\n",
            spelled(&header.attributes),
            escape(&printable(&self.module.name)),
            ports.join(",\n  "),
            self.declarations,
            self.statements
        )
    }

    /// Instances may still set them, but the logic is right for one set of values only.
    fn parameters(&mut self) -> String {
        let mut declared = Vec::new();
        let mut differences = Vec::new();
        for (name, value) in &self.module.header.parameters {
            let name = escape(&printable(name));
            let value = value.as_deref().map(Value::from_blif);
            declared.push(format!("parameter {name} = {}", value.as_ref().map_or("0".to_owned(), constant)));
            differences.extend(value.map(|value| differs(&name, &value)));
        }
        if !differences.is_empty() {
            let [block, instance] = ["other_parameters", "stop"].map(|name| self.identifier(name));
            let differs = differences.join(" || ");
            self.statements += "\n  // There is no such module, so other values are an error.\n";
            let _ = writeln!(self.statements, "  generate if ({differs}) begin : {block}");
            let _ = writeln!(self.statements, "    made_for_the_default_parameters_only {instance} ();");
            self.statements += "  end endgenerate\n";
        }
        if declared.is_empty() { String::new() } else { format!("#(\n  {}\n) ", declared.join(",\n  ")) }
    }
}

/// The first of `bits` is the least significant.
pub(super) fn concatenation(mut bits: Vec<String>) -> String {
    bits.reverse();
    if bits.len() == 1 { bits.remove(0) } else { format!("{{{}}}", bits.join(", ")) }
}

fn spelled(values: &Values) -> String {
    attributes(values.iter().map(|(name, value)| (name.as_str(), value.clone())))
}

/// True where the parameter has another value. Yosys does not say whether a default is signed, so
/// both readings of its bits pass.
fn differs(name: &str, value: &Value) -> String {
    match value {
        Value::Real(literal) => format!("{name} != {literal}"),
        Value::Bits { digits, .. } if digits.starts_with('1') => {
            let signed = Value::Bits { digits: digits.clone(), is_signed: true };
            format!("{name} !== {} && {name} !== {}", constant(value), constant(&signed))
        }
        _ => format!("{name} !== {}", constant(value)),
    }
}
