//! The checker's own reading of one element of a model.

use fsmtail_formats::netlist::{Element, FlipFlop, IMPLICIT_CLOCK, Model, Part, PinRole, Trigger};

use super::cell::{BoxCell, Cell, ClockedPin, Function, GateCell, LatchCell, Net, Purpose};

/// What is known of an element from around it.
#[derive(Clone, Copy, Default)]
pub(super) struct ElementContext<'a> {
    /// What flattening puts before its name.
    pub(super) prefix: &'a str,
    /// For an instance, its black box.
    pub(super) declaration: Option<&'a Model>,
}

/// The cell that an element is, unless it is a remark. An instance is taken to have no model.
pub(super) fn cell_of(
    element: &Element,
    context: ElementContext,
    net: &mut dyn FnMut(&str) -> Net,
) -> Option<Cell> {
    let label = label_of(element, context.prefix);
    let is_pinned = element.is_pinned();
    match &element.part {
        &Part::Gate { ref inputs, ref output, ref cubes, value } => {
            let inputs = inputs.iter().map(|input| net(input)).collect();
            let function = match element.part.multiplexer() {
                Some((select, sides)) => Function::Multiplexer { select, sides, value },
                None => Function::Cover { cubes: cubes.clone(), value },
            };
            let label = if is_pinned { label } else { String::new() };
            Some(Cell::Gate(GateCell { label, is_pinned, ..GateCell::new(net(output), inputs, function) }))
        }
        Part::Latch { .. } | Part::Instance { .. } => Some(match flip_flop(element, net) {
            Some(latch) => Cell::Latch(LatchCell { label, is_pinned, ..latch }),
            None => Cell::Box(box_of(element, &label, context.declaration, net)),
        }),
        _ => None,
    }
}

fn label_of(element: &Element, prefix: &str) -> String {
    let name = element.name.iter().map(|name| format!(" `{prefix}{name}`"));
    let values = element.parameters().chain(element.attributes());
    name.chain(values.map(|(name, value)| format!(" {name}={value:?}"))).collect()
}

fn flip_flop(element: &Element, net: &mut dyn FnMut(&str) -> Net) -> Option<LatchCell> {
    match &element.part {
        Part::Latch { input, output, control, init } => {
            let (rising, clock) = match control {
                None => (true, IMPLICIT_CLOCK),
                Some((Trigger::RisingEdge, clock)) => (true, clock.as_str()),
                Some((Trigger::FallingEdge, clock)) => (false, clock.as_str()),
                Some(_) => return None,
            };
            let output = net(output);
            let data = net(input);
            let clock = (clock != IMPLICIT_CLOCK).then(|| net(clock));
            Some(LatchCell::plain(output, data, clock, rising, *init))
        }
        Part::Instance { model, connections } => {
            let kind = FlipFlop::from_cell(model)?;
            let mut pin =
                |name: &str| connections.iter().find(|(port, _)| port == name).map(|(_, name)| net(name));
            let mut latch =
                LatchCell::plain(pin("Q")?, pin("D")?, Some(pin("C")?), kind.rising, element.initial);
            if let Some(active) = kind.enable {
                latch.enable = Some((pin("E")?, active));
            }
            if let Some(reset) = kind.reset {
                latch.reset = Some((pin("R")?, reset));
            }
            Some(latch)
        }
        _ => None,
    }
}

fn box_of(
    element: &Element,
    label: &str,
    declaration: Option<&Model>,
    net: &mut dyn FnMut(&str) -> Net,
) -> BoxCell {
    let mut cell = BoxCell::default();
    if element.storage().is_some() {
        cell.purpose = Purpose::Storage;
    }
    let roles = match &element.part {
        Part::Instance { model, connections } => {
            let ports: Vec<&str> = connections.iter().map(|(port, _)| port.as_str()).collect();
            cell.description = format!("`{model}`{label} with ports {}", ports.join(" "));
            if let Some(bit) = element.initial {
                cell.description += &format!(" and initial value {}", u8::from(bit));
            }
            element.pin_roles(declaration)
        }
        Part::Latch { control, init, .. } => {
            let trigger = control.as_ref().map(|(trigger, _)| trigger);
            cell.description = format!("level-sensitive latch{label} {trigger:?} {init:?}");
            vec![PinRole::Input, PinRole::Output, PinRole::Input]
        }
        _ => unreachable!("nothing else is a box"),
    };

    let nets: Vec<Net> = element.part.wires().into_iter().map(net).collect();
    for (&net, role) in nets.iter().zip(roles) {
        match role {
            PinRole::Clocked { clock, rising } => {
                cell.clocked.push(ClockedPin { net, clock: nets[clock], rising });
                continue;
            }
            PinRole::Output | PinRole::InOut => cell.drives.push(net),
            PinRole::Input => cell.only_reads.push(net),
            _ => {}
        }
        cell.pins.push(net);
    }
    for (&net, edge) in nets.iter().zip(element.output_clocks()) {
        if let Some((clock, rising)) = edge {
            cell.clocked_outputs.push(ClockedPin { net, clock: nets[clock], rising });
        }
    }
    cell
}
