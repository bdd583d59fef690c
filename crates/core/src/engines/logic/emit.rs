//! A circuit as a flat model with the machine's ports.

pub(super) mod rtl;

use fsmtail_formats::netlist::{Element, Model, Part, Storage};
use fsmtail_formats::{Cube, UniqueNames};

use super::target::Target;
use crate::model::aig::Lit;
use crate::model::circuit::Circuit;
use crate::model::interface::Interface;

/// ABC's `dsec` refuses a netlist with no latch, so a machine that shrinks to one state keeps one.
pub(crate) fn keeps_a_latch(target: Target) -> bool {
    target.interface.netlist_latches != Some(0) && !target.interface.may_have_no_latch
}

pub(crate) fn model(target: Target, circuit: &Circuit) -> Model {
    let table = target.table;
    let interface = target.interface;
    let mut names = UniqueNames::avoiding(interface.clock_ports.iter().map(|(_, name)| name));
    // A proposition of HOA may have blanks, and no net may.
    let spelled = |label: String| label.replace(char::is_whitespace, "_");
    let inputs: Vec<String> =
        (0..table.inputs()).map(|input| names.take(&spelled(table.input_label(input)))).collect();
    // In a netlist, an output named like an input is that input. In a table it is another port.
    let is_input = |name: &String| target.old.is_some() && inputs.contains(name);
    let mut model = with_inputs(interface, &inputs);
    let labels = (0..table.outputs()).map(|output| spelled(table.output_label(output)));
    model.outputs = labels.map(|label| if is_input(&label) { label } else { names.take(&label) }).collect();

    let mut nets = vec![String::new(); circuit.aig.nodes.len()];
    for (input, name) in circuit.inputs.iter().zip(&inputs) {
        nets[input.node()].clone_from(name);
    }
    let mut next_nets = Vec::new();
    let start = &circuit.codes[table.reset().index()];
    for bit in 0..circuit.latches().max(usize::from(keeps_a_latch(target))) {
        let state = names.take(&format!("state{bit}"));
        let next = names.take(&format!("next{bit}"));
        if let Some(latch) = circuit.state.get(bit) {
            nets[latch.node()].clone_from(&state);
        }
        let value = bit < circuit.state.len() && start.get(bit) == Some(true);
        let init = match &circuit.initial {
            Some(initial) if bit < initial.width() => initial.get(bit),
            _ => (!interface.uninitialized).then_some(value),
        };
        model.elements.push(latch(target, &inputs, [&next, &state], value, init));
        next_nets.push(next);
    }

    let (next_values, output_values) = circuit.functions.split_at(circuit.latches());
    let next_values = next_values.iter().copied().chain([Lit::FALSE]);
    let outputs = model.outputs.iter().zip(output_values.iter().copied()).filter(|(name, _)| !is_input(name));
    let sinks: Vec<(String, Lit)> =
        next_nets.iter().zip(next_values).chain(outputs).map(|(name, value)| (name.clone(), value)).collect();
    let gates = circuit.aig.gates(sinks.iter().map(|&(_, value)| value));
    for (number, (node, operands)) in gates.into_iter().enumerate() {
        nets[node] = names.take(&format!("n{number}"));
        model.elements.push(and_gate(&nets, nets[node].clone(), &operands).into());
    }
    for (output, value) in sinks {
        let part = match value {
            Lit::FALSE => Part::Gate { inputs: Vec::new(), output, cubes: Vec::new(), value: true },
            Lit::TRUE => and_gate(&nets, output, &[]),
            _ => and_gate(&nets, output, &[value]),
        };
        model.elements.push(part.into());
    }
    model
}

/// An empty model with the data `inputs`, and the clocks where the interface had them.
fn with_inputs(interface: &Interface, inputs: &[String]) -> Model {
    let mut model = Model::new(&interface.name);
    model.inputs = inputs.to_vec();
    for (position, name) in &interface.clock_ports {
        model.inputs.insert((*position).min(model.inputs.len()), name.clone());
    }
    model.inputs.retain(|input| !interface.declared_clocks.contains(input));
    model.clocks.clone_from(&interface.declared_clocks);
    model
}

/// `nets` has the name of each node.
fn and_gate(nets: &[String], output: String, operands: &[Lit]) -> Part {
    let inputs = operands.iter().map(|operand| nets[operand.node()].clone()).collect();
    let cube: Cube = operands.iter().map(|operand| Some(!operand.is_complemented())).collect();
    Part::Gate { inputs, output, cubes: vec![cube], value: true }
}

fn latch(
    target: Target,
    inputs: &[String],
    [input, output]: [&str; 2],
    start: bool,
    init: Option<bool>,
) -> Element {
    let interface = target.interface;
    let mut storage = Storage::new(input, output, interface.clock_port(), interface.is_rising());
    if let Some(reset) = interface.reset.filter(|reset| reset.asynchronous && interface.clock.is_some()) {
        storage = storage.cleared_by(&inputs[reset.input], reset.active, start);
    }
    storage.init = init;
    storage.to_element()
}
