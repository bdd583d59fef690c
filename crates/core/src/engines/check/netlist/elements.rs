//! The checker's own reading of one element.

use fsmtail_formats::netlist::{Element, FlipFlop, IMPLICIT_CLOCK, Model, Part, PinRole, Trigger};

use super::cell::{Cell, ClockedPin, Gate, Latch, Net};

/// What is known of an element from around it.
#[derive(Clone, Copy, Default)]
pub(super) struct Context<'a> {
    /// What flattening puts before its name.
    pub(super) prefix: &'a str,
    /// For an instance, its black box.
    pub(super) declaration: Option<&'a Model>,
}

/// The cell that an element is, unless it is a remark. An instance is taken to have no model.
pub(super) fn cell_of(element: &Element, context: Context, net: &mut dyn FnMut(&str) -> Net) -> Option<Cell> {
    let label = label_of(element, context.prefix);
    match &element.part {
        Part::Gate { inputs, output, cubes, value } => {
            let inputs = inputs.iter().map(|input| net(input)).collect();
            let (multiplexer, pinned_by) = (element.part.multiplexer(), element.is_pinned().then_some(label));
            Some(Cell::Gate(Gate {
                multiplexer,
                pinned_by,
                ..Gate::new(net(output), inputs, cubes.clone(), *value)
            }))
        }
        Part::Latch { .. } | Part::Instance { .. } => Some(match flip_flop(element, net) {
            Some(latch) => Cell::Latch(Latch { label, is_pinned: element.is_pinned(), ..latch }),
            None => foreign(element, &label, context.declaration, net),
        }),
        _ => None,
    }
}

fn label_of(element: &Element, prefix: &str) -> String {
    let name = element.name.iter().map(|name| format!(" `{prefix}{name}`"));
    let values =
        element.parameters().chain(element.attributes()).map(|(name, value)| format!(" {name}={value:?}"));
    name.chain(values).collect()
}

fn flip_flop(element: &Element, net: &mut dyn FnMut(&str) -> Net) -> Option<Latch> {
    match &element.part {
        Part::Latch { input, output, control, init } => {
            let (trigger, clock) = control
                .as_ref()
                .map_or((Trigger::RisingEdge, IMPLICIT_CLOCK), |(trigger, clock)| (*trigger, clock));
            matches!(trigger, Trigger::RisingEdge | Trigger::FallingEdge).then(|| {
                Latch::plain(
                    net(output),
                    net(input),
                    (clock != IMPLICIT_CLOCK).then(|| net(clock)),
                    trigger == Trigger::RisingEdge,
                    *init,
                )
            })
        }
        Part::Instance { model, connections } => {
            let cell = FlipFlop::from_cell(model)?;
            let mut pin =
                |name: &str| connections.iter().find(|(port, _)| port == name).map(|(_, name)| net(name));
            let mut latch = Latch::plain(pin("Q")?, pin("D")?, Some(pin("C")?), cell.rising, element.initial);
            if let Some(active) = cell.enable {
                latch.enable = Some((pin("E")?, active));
            }
            if let Some(reset) = cell.reset {
                latch.reset = Some((pin("R")?, reset));
            }
            Some(latch)
        }
        _ => None,
    }
}

fn foreign(
    element: &Element,
    label: &str,
    declaration: Option<&Model>,
    net: &mut dyn FnMut(&str) -> Net,
) -> Cell {
    let (kind, roles) = match &element.part {
        Part::Instance { model, connections } => {
            let ports: Vec<&str> = connections.iter().map(|(port, _)| port.as_str()).collect();
            let start =
                element.initial.map_or(String::new(), |bit| format!(" and initial value {}", u8::from(bit)));
            (
                format!("`{model}`{label} with ports {}{start}", ports.join(" ")),
                element.pin_roles(declaration),
            )
        }
        Part::Latch { control, init, .. } => {
            let trigger = control.as_ref().map(|(trigger, _)| trigger);
            (
                format!("level-sensitive latch{label} {trigger:?} {init:?}"),
                vec![PinRole::Input, PinRole::Output, PinRole::Input],
            )
        }
        _ => unreachable!("nothing else is foreign"),
    };
    let nets: Vec<(Net, PinRole)> = element.part.wires().into_iter().map(net).zip(roles).collect();
    let with = |test: fn(&PinRole) -> bool| {
        nets.iter().filter(|(_, role)| test(role)).map(|&(net, _)| net).collect()
    };
    let mut clocked = Vec::new();
    for &(net, role) in &nets {
        if let PinRole::Clocked { clock, rising } = role {
            clocked.push(ClockedPin { net, clock: nets[clock].0, rising });
        }
    }
    let mut clocked_outputs = Vec::new();
    for (&(net, _), edge) in nets.iter().zip(element.output_clocks()) {
        clocked_outputs.extend(edge.map(|(clock, rising)| ClockedPin { net, clock: nets[clock].0, rising }));
    }
    Cell::Foreign {
        kind,
        clocked,
        clocked_outputs,
        pins: with(|role| !matches!(role, PinRole::Clocked { .. })),
        drives: with(|role| matches!(role, PinRole::Output | PinRole::InOut)),
        only_reads: with(|role| *role == PinRole::Input),
        is_storage: element.storage().is_some(),
    }
}
