//! The wiring of a mapped module, with each cell as a whole.

use fsmtail_formats::json::{Bit, Cell};

use super::view::{View, net, only_reads};
use crate::engines::check::netlist::board::{Edge, Gate, Reading, Source, Wiring};

pub(super) fn wiring(view: &View) -> Wiring {
    let mut wiring = Wiring::default();
    for cell in &view.cells {
        for &output in &cell.outputs {
            let Some(flip_flop) = view.flip_flops.get(&output) else {
                wiring.gates.insert(output, Gate { inputs: cell.inputs.clone(), delay: cell.delay });
                continue;
            };
            let (clock, rising) = flip_flop.clock;
            let synchronous = flip_flop.controls.into_iter().flatten().map(|(pin, _)| pin);
            let loaded = synchronous.chain([flip_flop.data]).filter_map(net).collect();
            let clear = flip_flop.clear.map(|((pin, _), _)| pin);
            let controls = clear.into_iter().chain([clock]).filter_map(net).collect();
            let name = format!("`{}`", view.cell(cell.position).0);
            wiring.add_flip_flop(&name, output, (net(clock), rising), loaded, controls);
        }
    }

    for &position in &view.boxes {
        let (name, cell) = view.cell(position);
        add_box(&mut wiring, name, cell);
    }
    wiring.sources.extend(view.unsound_nets.iter().map(|&net| (net, Source::Loop)));
    for (name, port) in &view.module.ports {
        for (index, &bit) in port.bits.iter().enumerate() {
            if port.direction != "output" {
                wiring.sources.extend(net(bit).map(|net| (net, Source::Port)));
            }
            if port.direction != "input" {
                wiring.add_sink(format!("port `{name}[{index}]`"), net(bit), Reading::Output);
            }
        }
    }
    wiring
}

fn add_box(wiring: &mut Wiring, name: &str, cell: &Cell) {
    for (port, bits) in &cell.connections {
        let source = match (edge(cell, cell.clock_of_output(port)), &*cell.r#type, port.as_str()) {
            (Some(edge), ..) => Some(Source::Ram(edge)),
            (None, "IBUF", "O") => Some(Source::Port),
            _ => None,
        };
        if let Some(source) = source.filter(|_| !only_reads(cell, port)) {
            wiring.sources.extend(bits.iter().copied().filter_map(net).map(|net| (net, source)));
        }

        let reading = match (edge(cell, cell.clock_of(port)), &*cell.r#type, port.as_str()) {
            _ if cell.port_directions.get(port).is_some_and(|direction| direction == "output") => continue,
            (Some(edge), ..) => Reading::Clocked(edge),
            (None, "OBUF", "I") => Reading::Output,
            (None, "$print" | "$check", _) => Reading::Probe,
            _ => Reading::Unclocked,
        };
        for (index, &bit) in bits.iter().enumerate() {
            wiring.add_sink(format!("pin `{name}.{port}[{index}]`"), net(bit), reading);
        }
    }
}

fn edge(cell: &Cell, clock: Option<(String, bool)>) -> Option<Edge> {
    let (pin, rising) = clock?;
    let bit: Bit = *cell.connections.get(&pin)?.first()?;
    Some((net(bit), rising))
}
