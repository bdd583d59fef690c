//! Reads a module of Yosys's JSON as cells.
//!
//! An output port or an input pin of a box may move to another net with the same values. So each gets a net of its own, and
//! a buffer with no delay. The port or the box then stays as it is, and only that buffer changes.

use std::cell::LazyCell;

use fsmtail_formats::json::{self, Bit, Design, Module};
use rustc_hash::FxHashMap;

use super::library::{self, CellReader, SignalNets};
use crate::engines::check::netlist::cell::{BoxCell, Cell, ClockedPin, GateCell, Net, Purpose};
use crate::engines::check::netlist::cells::NetNames;
use crate::engines::check::netlist::reading::Reading;
use crate::model::mapped::Revision;
use crate::model::relation::signal_name;

/// These reset flip-flops with no wire to them.
const GLOBAL_RESETS: [&str; 3] = ["GSR", "SGSR", "PUR"];

struct ModuleReader<'a> {
    nets: SignalNets<'a>,
    reading: Reading,
}

pub(super) fn read(design: &Design, module: &Revision, names: &mut NetNames) -> Reading {
    let constants = module.cells_of_type(|kind| library::constant_value(kind).is_some());
    let constants = constants.filter(|(_, cell)| !is_defined(design, cell));
    let nets = SignalNets::new(names, constants.filter_map(|(_, cell)| library::constant(&cell)).collect());
    let mut reader =
        ModuleReader { reading: Reading { outside: nets.constant_cells(), ..Reading::default() }, nets };
    reader.ports(&module.outline);

    let initial_values = LazyCell::new(|| initial_values(module));
    let is_reset_globally = has_a_global_reset(design, module);
    for (name, cell) in module.cells() {
        let known =
            if is_defined(design, &cell) { None } else { CellReader::read(name, &cell, &mut reader.nets) };
        let Some(mut cells) = known else {
            reader.add_box(name, &cell);
            continue;
        };
        if let [Cell::Latch(latch)] = &mut cells[..] {
            // Yosys's own flip-flops have their starts on their nets.
            if cell.r#type.starts_with("$_") {
                latch.init = initial_values.get(&cell.connections["Q"][0]).copied();
            }
            latch.init = latch.init.filter(|_| !is_reset_globally);
        }
        reader.reading.outside.extend(cells);
    }
    reader.reading
}

/// Whether it is an instance of one of the design's own modules.
pub(super) fn is_defined(design: &Design, cell: &json::Cell) -> bool {
    design.modules.get(&cell.r#type).is_some_and(|module| !module.is_black_box())
}

pub(super) fn find_net(names: &NetNames, bit: Bit) -> Option<Net> {
    if let Bit::Signal(signal) = bit { names.find(&signal_name(signal)) } else { None }
}

fn has_a_global_reset(design: &Design, top: &Revision) -> bool {
    let is_one = |kind: &str| GLOBAL_RESETS.contains(&kind);
    let modules = design.modules.values().filter(|module| !module.is_black_box());
    modules.flat_map(|module| module.cells.values()).any(|cell| is_one(&cell.r#type))
        || top.cells_of_type(is_one).next().is_some()
}

fn initial_values(module: &Revision) -> FxHashMap<Bit, bool> {
    let mut values = FxHashMap::default();
    for (_, wire) in module.wires() {
        let Some(init) = wire.attributes.get("init").map(json::Word::value) else { continue };
        for (weight, &bit) in wire.bits.iter().enumerate() {
            if let Some(digit) = init.digit(weight).to_digit(2) {
                values.insert(bit, digit == 1);
            }
        }
    }
    values
}

impl ModuleReader<'_> {
    /// A net of this name, which follows `bit`.
    fn wire(&mut self, name: &str, bit: Bit) -> Net {
        let output = self.nets.names.net(name);
        let input = self.nets.input(bit);
        self.reading.outside.push(Cell::Gate(GateCell::buffer(output, input)));
        output
    }

    fn ports(&mut self, module: &Module) {
        self.reading.ports.declarations.push(format!("{:?}", module.attributes));
        for (name, port) in &module.ports {
            let mut declaration = port.clone();
            if port.direction == "output" {
                declaration.bits.clear();
            }
            self.reading.ports.declarations.push(format!("{name} {declaration:?}"));

            for (index, &bit) in port.bits.iter().enumerate() {
                if port.direction != "output" {
                    self.reading.ports.inputs.extend(self.nets.output(bit));
                }
                if port.direction != "input" {
                    let net = self.wire(&format!("port {name}[{index}]"), bit);
                    self.reading.ports.outputs.push(net);
                }
            }
        }
    }

    fn add_box(&mut self, name: &str, cell: &json::Cell) {
        let json::Cell { r#type: kind, parameters, attributes, port_directions, .. } = cell;
        let mut boxed = BoxCell {
            description: format!("`{kind}` `{name}` {parameters:?} {attributes:?} {port_directions:?}"),
            purpose: purpose(kind),
            ..BoxCell::default()
        };
        for (port, bits) in &cell.connections {
            let only_reads = port_directions.get(port).is_some_and(|direction| direction == "input");
            let sampling_clock = self.clock(cell, cell.clock_of(port));
            let launching_clock = self.clock(cell, cell.clock_of_output(port));
            boxed.description += &format!(" {port}");

            for (index, &bit) in bits.iter().enumerate() {
                let net = if only_reads {
                    self.wire(&format!("pin {name}.{port}[{index}]"), bit)
                } else {
                    boxed.description += &format!(" {bit:?}");
                    let Some(net) = self.nets.output(bit) else { continue };
                    boxed.drives.push(net);
                    boxed.clocked_outputs.extend(launching_clock.map(|(clock, rising)| ClockedPin {
                        net,
                        clock,
                        rising,
                    }));
                    net
                };
                match sampling_clock {
                    Some((clock, rising)) => boxed.clocked.push(ClockedPin { net, clock, rising }),
                    None => {
                        boxed.pins.push(net);
                        if only_reads {
                            boxed.only_reads.push(net);
                        }
                    }
                }
            }
        }
        self.reading.outside.push(Cell::Box(boxed));
    }

    /// The net on the clock pin of that name, and whether its edge rises.
    fn clock(&mut self, cell: &json::Cell, edge: Option<(String, bool)>) -> Option<(Net, bool)> {
        let (pin, rising) = edge?;
        let bit = *cell.connections.get(&pin)?.first()?;
        Some((self.nets.input(bit), rising))
    }
}

fn purpose(cell_type: &str) -> Purpose {
    match cell_type {
        "IBUF" => Purpose::InputBuffer,
        "OBUF" => Purpose::OutputBuffer,
        "$print" | "$check" => Purpose::Probe,
        _ => Purpose::Unknown,
    }
}
