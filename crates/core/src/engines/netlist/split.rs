//! Cuts a flat netlist at the tail's ports, into a head and a tail.

use fsmtail_formats::{Table, UniqueNames};

use super::NetlistOptions;
use super::cases::forced_value;
use super::cone::Cone;
use super::extract::{Columns, extract};
use super::flatten::{Driver, Flat, NetId};
use super::instance::{ResetPort, instance, refuse_clock_as_data, reset_port};
use super::start::start_state;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::design::{Design, DesignOptions, HeadGaps, PortNames, Wiring};

/// The design whose tail is the instance `tail`.
pub(super) fn around(
    flat: &Flat,
    tail: usize,
    options: &NetlistOptions,
    design: &DesignOptions,
    budget: &Budget,
) -> Result<Design> {
    let (primary, ports, feedback) =
        (&flat.scopes[0].inputs, &flat.scopes[tail].inputs, &flat.scopes[tail].outputs);
    let unconnected = ports.iter().filter(|&&port| matches!(flat.nets[port].driver, Driver::None));
    let mut cone = Cone::new(flat, primary.iter().chain(feedback).chain(unconnected).copied(), true);
    let port_values = ports.iter().map(|&port| cone.value(port, budget)).collect::<Result<Vec<Lit>>>()?;
    cone.close(budget)?;

    let reset = reset_port(flat, options)?.map(|(port, active)| cone.inputs[port].1.is(active));
    let resets = reset
        .map(|reset| {
            ports_under_reset(&cone, &port_values, reset, flat.scopes[tail].model.table.is_some(), budget)
        })
        .transpose()?;
    let head_clock = cone.common_clock(None)?;
    let carries_clock =
        |&port: &usize| head_clock.is_some_and(|clock| clock.node() == port_values[port].node());
    let machine = instance(
        flat,
        tail,
        resets.as_deref(),
        &(0..ports.len()).filter(carries_clock).collect::<Vec<_>>(),
        budget,
    )?;
    let position_of =
        |name: &str| ports.iter().position(|&port| flat.nets[port].name == name).expect("it is a port");
    let mut clock = head_clock;
    if machine.circuit.as_ref().is_some_and(|circuit| circuit.latches() > 0) {
        let port = machine.interface.clock.as_ref().map(|(name, rising)| (position_of(name), *rising));
        let own = port
            .map_or((feedback[0], None), |(port, rising)| (ports[port], Some(port_values[port].is(rising))));
        clock = cone.common_clock(Some(own))?;
    }
    let data_ports: Vec<usize> =
        (0..machine.table.inputs()).map(|input| position_of(&machine.table.input_label(input))).collect();
    let wires: Vec<(NetId, Lit)> = data_ports.iter().map(|&port| (ports[port], port_values[port])).collect();
    if let Some(own) = machine
        .interface
        .reset
        .filter(|own| own.asynchronous && Some(wires[own.input].1.is(own.active)) != reset)
    {
        return Err(flat
            .blame(wires[own.input].0, |net| {
                format!("the asynchronous reset {net} is not the design's --reset")
            })
            .into());
    }
    refuse_clock_as_data(&cone, wires.iter().map(|&(_, value)| value), clock.into_iter())?;

    let fed_back = &cone.inputs[primary.len()..][..feedback.len()];
    let is_read_at_once = cone.aig.cone(wires.iter().map(|&(_, value)| value));
    // The gates that stand in for a table read more than the table depends on.
    let has_tables = flat
        .scopes
        .iter()
        .enumerate()
        .any(|(scope, instance)| scope != tail && instance.model.table.is_some());
    let gates_pass_feedback = !has_tables && fed_back.iter().any(|&(_, value)| is_read_at_once[value.node()]);
    let (head, tail_ports) = head(&mut cone, &wires, feedback, reset, budget)?;
    let wiring = Wiring::by_name(&PortNames::of(&head), &tail_ports);
    let design = DesignOptions { head_gaps: HeadGaps::Never, ..design.clone() };
    Design::wired(Some(head), machine, wiring, gates_pass_feedback, &design, budget)
}

/// The ports that have a fixed level during reset, those that are just the reset first.
fn ports_under_reset(
    cone: &Cone,
    port_values: &[Lit],
    reset: Lit,
    direct_only: bool,
    budget: &Budget,
) -> Result<Vec<ResetPort>> {
    let (mut direct, mut derived) = (Vec::new(), Vec::new());
    for (port, &value) in port_values.iter().enumerate() {
        if value.node() == reset.node() {
            direct.push((port, value == reset));
        } else if !direct_only {
            derived.extend(forced_value(&cone.aig, value, reset, budget)?.map(|level| (port, level)));
        }
    }
    Ok([direct, derived].concat())
}

/// The table of all that drives `wires`, and the names by which the tail is connected to it.
fn head(
    cone: &mut Cone,
    wires: &[(NetId, Lit)],
    feedback: &[NetId],
    reset: Option<Lit>,
    budget: &Budget,
) -> Result<(Table, PortNames)> {
    let flat = cone.flat;
    let mut namespace = UniqueNames::default();
    let input_names: Vec<String> =
        cone.inputs.iter().map(|&(net, _)| namespace.take(flat.nets[net].name)).collect();
    let feedback_inputs = flat.scopes[0].inputs.len()..flat.scopes[0].inputs.len() + feedback.len();
    let mut tail_ports =
        PortNames { inputs: Vec::new(), outputs: input_names[feedback_inputs.clone()].to_vec() };
    let mut columns = Columns { inputs: Vec::new(), outputs: Vec::new() };
    for &(port, value) in wires {
        // A primary input goes straight to the tail, or the head would need a row for each value.
        let direct = cone
            .input_behind(value)
            .filter(|input| !value.is_complemented() && !feedback_inputs.contains(input));
        match direct.map(|input| &input_names[input]).filter(|name| !tail_ports.inputs.contains(name)) {
            Some(name) => tail_ports.inputs.push(name.clone()),
            None => {
                tail_ports.inputs.push(namespace.take(flat.nets[port].name));
                columns
                    .outputs
                    .extend(tail_ports.inputs.last().map(|name| (name.clone(), value, Lit::FALSE)));
            }
        }
    }
    let roots =
        columns.outputs.iter().map(|output| output.1).chain(cone.latches.iter().map(|latch| latch.next));
    let is_read = cone.aig.cone(roots.chain([cone.occurs, cone.continues]));
    let inputs = input_names.into_iter().zip(cone.inputs.iter().map(|&(_, input)| input));
    columns.inputs = inputs.filter(|(_, input)| is_read[input.node()]).collect();
    let start = start_state(cone, reset, budget)?;
    for (_, latch) in cone.latches.iter().enumerate().filter(|&(bit, _)| start.get(bit).is_none()) {
        columns.inputs.push((namespace.take(&format!("{}@start", flat.net_name(latch.net))), latch.value));
    }
    Ok((extract(cone, &columns, start, 0, budget)?.0, tail_ports))
}
