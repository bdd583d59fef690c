//! Writes a flat model as synthesizable Verilog-2001.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::netlist::{Element, FlipFlop, IMPLICIT_CLOCK, Model, Part, ResetPin, ResetTiming, Trigger};
use crate::{Cube, Diagnostic, UniqueNames};

mod identifier;

use identifier::{escape, printable};

/// The model as one module with the same ports, in order.
///
/// Latches on BLIF's implicit clock get a first port `clk`. An output that is also an input gets a
/// suffix, since Verilog has one namespace for both.
///
/// # Errors
/// If the model holds anything but gates, edge-triggered latches and flip-flops with only an
/// asynchronous reset.
pub fn write(model: &Model) -> Result<String, Diagnostic> {
    let (mut namespace, spelled) = UniqueNames::legalize(model.nets(), printable);
    let needs_clock = model.elements.iter().any(|element| match &element.part {
        Part::Latch { control, .. } => control.as_ref().is_none_or(|(_, clock)| clock == IMPLICIT_CLOCK),
        _ => false,
    });
    let mut writer = Writer {
        implicit_clock: needs_clock.then(|| escape(&namespace.take("clk"))),
        namespace,
        outputs: model.outputs.iter().map(String::as_str).collect(),
        spelled,
        declarations: String::new(),
        statements: String::new(),
    };
    let ports = writer.ports(model);
    for element in &model.elements {
        writer.element(element).ok_or_else(|| {
            Diagnostic::new("this element has no Verilog form here").at(&model.file, element.line)
        })?;
    }
    let name = escape(&printable(&model.name));
    Ok(format!(
        "module {name} (\n  {}\n);\n{}\n{}endmodule\n",
        ports.join(",\n  "),
        writer.declarations,
        writer.statements
    ))
}

struct Writer<'a> {
    namespace: UniqueNames,
    spelled: FxHashMap<&'a str, String>,
    outputs: FxHashSet<&'a str>,
    implicit_clock: Option<String>,
    declarations: String,
    statements: String,
}

fn edge(rising: bool) -> &'static str {
    if rising { "posedge" } else { "negedge" }
}

impl Writer<'_> {
    fn net(&self, name: &str) -> String {
        escape(&self.spelled[name])
    }

    fn ports(&mut self, model: &Model) -> Vec<String> {
        let inputs: indexmap::IndexSet<&String> = model.inputs.iter().chain(&model.clocks).collect();
        let named = inputs.iter().map(|input| self.net(input));
        let mut ports: Vec<String> = self
            .implicit_clock
            .clone()
            .into_iter()
            .chain(named)
            .map(|name| format!("input wire {name}"))
            .collect();
        for output in &model.outputs {
            let mut port = self.net(output);
            if inputs.contains(output) {
                port = escape(&self.namespace.take(&self.spelled[output.as_str()]));
                let _ = writeln!(self.statements, "  assign {port} = {};", self.net(output));
            }
            ports.push(format!("output wire {port}"));
        }
        ports
    }

    fn element(&mut self, element: &Element) -> Option<()> {
        match &element.part {
            Part::Gate { inputs, output, cubes, value } => {
                let products: Vec<String> = cubes.iter().map(|cube| self.product(inputs, cube)).collect();
                let sum = if products.is_empty() { "1'b0".to_owned() } else { products.join(" | ") };
                if !self.outputs.contains(output.as_str()) {
                    let _ = writeln!(self.declarations, "  wire {};", self.net(output));
                }
                let sum = if *value { sum } else { format!("~({sum})") };
                let _ = writeln!(self.statements, "  assign {} = {sum};", self.net(output));
            }
            Part::Latch { input, output, control, init } => {
                let event = match control {
                    None => format!("posedge {}", self.implicit_clock.as_ref()?),
                    Some((Trigger::FallingEdge, clock)) if clock == IMPLICIT_CLOCK => {
                        format!("negedge {}", self.implicit_clock.as_ref()?)
                    }
                    Some((Trigger::RisingEdge, clock)) => format!("posedge {}", self.net(clock)),
                    Some((Trigger::FallingEdge, clock)) => format!("negedge {}", self.net(clock)),
                    Some(_) => return None,
                };
                let register = self.register(output, *init);
                let _ = writeln!(self.statements, "  always @({event}) {register} <= {};", self.net(input));
            }
            Part::Instance { model, connections } => {
                let FlipFlop { rising, enable: None, reset: Some(reset) } = FlipFlop::from_cell(model)?
                else {
                    return None;
                };
                let ResetPin { active, value, timing: ResetTiming::Asynchronous } = reset else {
                    return None;
                };
                let pin =
                    |name| connections.iter().find(|(port, _)| port == name).map(|(_, net)| net.as_str());
                let (clock, reset, input) = (self.net(pin("C")?), self.net(pin("R")?), self.net(pin("D")?));
                let register = self.register(pin("Q")?, element.initial);
                let _ = writeln!(
                    self.statements,
                    "  always @({} {clock} or {} {reset})\n    if ({}{reset}) {register} <= 1'b{};\n    else {register} <= {input};",
                    edge(rising),
                    edge(active),
                    if active { "" } else { "!" },
                    u8::from(value)
                );
            }
            Part::Remark(_) => {}
        }
        Some(())
    }

    fn product(&self, inputs: &[String], cube: &Cube) -> String {
        let literal = |(position, bit): (usize, bool)| {
            format!("{}{}", if bit { "" } else { "~" }, self.net(&inputs[position]))
        };
        let literals: Vec<String> = cube.literals().map(literal).collect();
        if literals.is_empty() { "1'b1".to_owned() } else { literals.join(" & ") }
    }

    /// Declares the register behind a net, under another name if the net is a port.
    fn register(&mut self, net: &str, init: Option<bool>) -> String {
        let mut register = self.net(net);
        if self.outputs.contains(net) {
            register = escape(&self.namespace.take(&self.spelled[net]));
            let _ = writeln!(self.statements, "  assign {} = {register};", self.net(net));
        }
        let init = init.map_or(String::new(), |bit| format!(" = 1'b{}", u8::from(bit)));
        let _ = writeln!(self.declarations, "  reg {register}{init};");
        register
    }
}
