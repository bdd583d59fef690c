//! One instance of a flat netlist as a machine, with its clock and reset.

use fsmtail_formats::Diagnostic;

use super::NetlistOptions;
use super::cone::Cone;
use super::extract::{Columns, extract};
use super::flatten::{Driver, Flat};
use super::start::{start_state, unreset_latch};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::circuit::Circuit;
use crate::model::machine::{Interface, Machine, Reset};

/// An input port, by position, and the level that it has while the design is reset.
pub(super) type ResetPort = (usize, bool);

/// The top model as one machine.
pub(super) fn whole(flat: &Flat, options: &NetlistOptions, budget: &Budget) -> Result<Machine> {
    let reset = reset_port(flat, options)?;
    instance(flat, 0, reset.as_ref().map(std::slice::from_ref), &[], budget)
}

pub(super) fn reset_port(flat: &Flat, options: &NetlistOptions) -> Result<Option<ResetPort>> {
    let Some((name, active)) = &options.reset else { return Ok(None) };
    let top = &flat.scopes[0];
    let port = top.inputs.iter().position(|&net| flat.nets[net].name == name).ok_or_else(|| {
        let inputs: Vec<&str> = top.inputs.iter().take(50).map(|&net| flat.nets[net].name).collect();
        let diagnostic =
            Diagnostic::new(format!("model `{}` has no input `{name}` to reset it", top.model.name));
        diagnostic.at(&top.model.file, top.model.line).help(format!("its inputs are: {}", inputs.join(" ")))
    })?;
    Ok(Some((port, *active)))
}

/// One instance as a machine with free inputs. If the design has a reset, one of `resets` must reset
/// the instance. `clocks` are the ports known to carry a clock.
pub(super) fn instance(
    flat: &Flat,
    scope: usize,
    resets: Option<&[ResetPort]>,
    clocks: &[usize],
    budget: &Budget,
) -> Result<Machine> {
    let (model, ports) = (flat.scopes[scope].model, &flat.scopes[scope].inputs);
    let port_name = |port: usize| flat.nets[ports[port]].name.to_owned();
    if let Some(table) = &model.table {
        let mut machine = Machine::new(&model.name, table.clone());
        let idle = (0..ports.len())
            .map(|port| (port, port_name(port)))
            .filter(|(_, name)| machine.find_input(name).is_none());
        machine.interface.clock_ports = idle.collect();
        machine.interface.clock = machine.interface.clock_ports.first().map(|(_, name)| (name.clone(), true));
        if let Some(&(port, active)) = resets.and_then(<[_]>::first) {
            machine.set_reset(&port_name(port), active)?;
        }
        return Ok(machine);
    }
    if model.black_box {
        return Err(Diagnostic::new(format!("model `{}` is a black box", model.name))
            .at(&model.file, model.line)
            .into());
    }

    let mut cone = Cone::new(flat, ports.iter().copied(), false);
    let mut outputs = Vec::new();
    for (name, &net) in model.outputs.iter().zip(&flat.scopes[scope].outputs) {
        outputs.push(match flat.nets[net].driver {
            Driver::Loose { value, is_free } => {
                (name.clone(), cone.value(value, budget)?, cone.value(is_free, budget)?)
            }
            _ => (name.clone(), cone.value(net, budget)?, Lit::FALSE),
        });
    }
    cone.close(budget)?;
    if cone.inputs.len() > ports.len() || cone.continues != Lit::TRUE {
        let cause = format!(
            "model `{}` holds a state table with don't cares, so it is no single machine",
            model.name
        );
        return Err(Diagnostic::new(cause)
            .at(&model.file, model.line)
            .help("make that table the tail, with --tail")
            .into());
    }
    let clock = cone
        .common_clock(None)?
        .and_then(|clock| Some((cone.input_behind(clock)?, !clock.is_complemented())));
    let clock = if cone.latches.is_empty() { idle_clock(flat, scope, &cone, &outputs) } else { clock };
    let is_clock = |port: &usize| {
        clocks.contains(port)
            || clock.is_some_and(|(clock, _)| clock == *port)
            || model.clocks.contains(&port_name(*port))
    };
    let (clock_ports, data_ports): (Vec<usize>, Vec<usize>) = (0..ports.len()).partition(is_clock);
    let data_roots = outputs.iter().flat_map(|&(_, value, is_free)| [value, is_free]);
    refuse_clock_as_data(&cone, data_roots, clock_ports.iter().map(|&port| cone.inputs[port].1))?;

    let reset = resets
        .filter(|_| !cone.latches.is_empty())
        .map(|resets| choose_reset(&cone, resets, budget))
        .transpose()?;
    let start = start_state(&cone, reset.map(|(port, active)| cone.inputs[port].1.is(active)), budget)?;
    if let Some(latch) = cone
        .latches
        .iter()
        .enumerate()
        .find(|(bit, latch)| latch.init.is_some_and(|init| start.get(*bit) != Some(init)))
    {
        log::warn!(
            "{}",
            flat.blame(latch.1.net, |net| format!(
                "latch {net} resets to another value than its initial one, which is dropped"
            ))
        );
    }
    let interface = Interface {
        name: model.name.clone(),
        declared_clocks: model.clocks.iter().filter(|clock| !model.inputs.contains(clock)).cloned().collect(),
        netlist_latches: Some(flat.latches_within(scope).count()),
        clock_ports: clock_ports.iter().map(|&port| (port, port_name(port))).collect(),
        clock: clock.map(|(port, rising)| (port_name(port), rising)),
        reset: reset.and_then(|(port, active)| {
            let input = data_ports.iter().position(|&data| data == port)?;
            Some(Reset { input, active, asynchronous: cone.latches[0].clear.is_some() })
        }),
        uninitialized: cone.latches.iter().enumerate().any(|(bit, latch)| latch.init != start.get(bit)),
    };
    let columns = Columns {
        inputs: data_ports.iter().map(|&port| (port_name(port), cone.inputs[port].1)).collect(),
        outputs,
    };
    let (table, codes) = extract(&mut cone, &columns, start, scope, budget)?;
    let circuit = Circuit {
        inputs: columns.inputs.iter().map(|&(_, input)| input).collect(),
        state: cone.latches.iter().map(|latch| latch.value).collect(),
        functions: cone
            .latches
            .iter()
            .map(|latch| latch.next)
            .chain(columns.outputs.iter().map(|output| output.1))
            .collect(),
        aig: cone.aig,
        codes,
    };
    Ok(Machine { table, interface, circuit: Some(circuit) })
}

/// The port that clocks the instance's latches, where no output depends on any of them.
fn idle_clock(
    flat: &Flat,
    scope: usize,
    cone: &Cone,
    outputs: &[(String, Lit, Lit)],
) -> Option<(usize, bool)> {
    let is_read = cone.aig.cone(outputs.iter().flat_map(|&(_, value, is_free)| [value, is_free]));
    let (net, rising) = flat.latches_within(scope).flatten().next()?;
    let port = flat.scopes[scope].inputs.iter().position(|&port| port == net)?;
    (!is_read[cone.inputs[port].1.node()]).then_some((port, rising))
}

/// The first of `resets` that brings every latch to one value, all in the same manner.
fn choose_reset(cone: &Cone, resets: &[ResetPort], budget: &Budget) -> Result<ResetPort> {
    if let Some(odd) =
        cone.latches.iter().find(|latch| latch.clear.is_some() != cone.latches[0].clear.is_some())
    {
        let first = cone.flat.net_name(cone.latches[0].net);
        return Err(cone
            .flat
            .blame(odd.net, |net| format!("only one of {net} and `{first}` has an asynchronous reset"))
            .into());
    }
    let mut unreset = None;
    for &(port, active) in resets {
        match unreset_latch(cone, cone.inputs[port].1.is(active), budget)? {
            None => return Ok((port, active)),
            Some(latch) => unreset = unreset.or(Some(latch)),
        }
    }
    let diagnostic = cone.flat.blame(cone.latches[unreset.unwrap_or(0)].net, |net| {
        format!("the reset does not give latch {net} a value")
    });
    Err(diagnostic.help("check the active level, --reset NAME=0 or NAME=1; the reset must set every latch of the tail within one cycle").into())
}

pub(super) fn refuse_clock_as_data(
    cone: &Cone,
    roots: impl Iterator<Item = Lit>,
    mut clocks: impl Iterator<Item = Lit>,
) -> Result<()> {
    let is_read = cone.aig.cone(roots.chain(cone.latches.iter().map(|latch| latch.next)));
    match clocks.find(|clock| is_read[clock.node()]).and_then(|clock| cone.input_behind(clock)) {
        Some(input) => Err(cone
            .flat
            .blame(cone.inputs[input].0, |net| format!("the clock {net} is also used as data"))
            .into()),
        None => Ok(()),
    }
}
