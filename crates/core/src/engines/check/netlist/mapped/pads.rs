//! What the designer has marked to be kept, and what the pads need.

use fsmtail_formats::json::{self, Bit, Module, Words};
use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::library::LUT_DELAY;
use super::module::find_net;
use crate::engines::check::netlist::board::{PathView, Sampling, Sink};
use crate::engines::check::netlist::cell::{Cell, Net};
use crate::engines::check::netlist::cells::Cells;
use crate::engines::check::netlist::fault::{Judgement, broken};

/// The nets whose drivers are to be kept: by an attribute, by a pattern of `keep`, or as the flip-flop of a pad.
pub(crate) fn kept_nets(module: &Module, cells: &Cells, keep: &[String]) -> FxHashSet<Net> {
    let is_pinned = |attributes: &Words| attributes.iter().any(|(name, word)| word.value().pins_as(name));
    let mut kept = pad_flip_flops(module, cells);
    for cell in module.cells.values().filter(|cell| is_pinned(&cell.attributes)) {
        let outputs = cell.connections.iter().filter(|(port, _)| may_drive(cell, port));
        kept.extend(outputs.flat_map(|(_, bits)| bits).filter_map(|&bit| find_net(&cells.names, bit)));
    }

    let patterns: Vec<WildMatch> = keep.iter().map(|pattern| WildMatch::new(pattern)).collect();
    let is_named = |name: &str| patterns.iter().any(|pattern| pattern.matches(name));
    for (name, wire) in &module.netnames {
        let is_whole = is_pinned(&wire.attributes) || is_named(name);
        for (&bit, bit_name) in wire.bits.iter().zip(wire.bit_names(name)) {
            if is_whole || is_named(&bit_name) {
                kept.extend(find_net(&cells.names, bit));
            }
        }
    }
    kept
}

/// A file need not give directions, so the outputs of the families' cells are known by name too.
fn may_drive(cell: &json::Cell, port: &str) -> bool {
    match cell.port_directions.get(port) {
        Some(direction) => direction != "input",
        None => {
            ["O", "Q", "Y", "Z", "F", "CO", "COUT", "SUM"].contains(&port)
                || cell.r#type == "CCU2C" && port.starts_with('S')
        }
    }
}

/// The outputs of the flip-flops that an attribute puts into a pad. It may be on the cell, on a net or on the pad's buffer.
fn pad_flip_flops(module: &Module, cells: &Cells) -> FxHashSet<Net> {
    let is_marked = |attributes: &Words| {
        let mut set = attributes.iter().filter(|(_, word)| word.value().is_true());
        set.any(|(name, _)| matches!(&*name.to_lowercase(), "iob" | "iobff" | "syn_useioff"))
    };
    let net = |bit: &Bit| find_net(&cells.names, *bit);
    let marked_wires = module.netnames.values().filter(|wire| is_marked(&wire.attributes));
    let on_marked_wires: FxHashSet<Net> = marked_wires.flat_map(|wire| &wire.bits).filter_map(net).collect();

    let mut beside_pads = on_marked_wires.clone();
    let mut outputs = FxHashSet::default();
    for cell in module.cells.values() {
        let nets: Vec<Net> = cell.connections.values().flatten().filter_map(net).collect();
        let stored = cell
            .connections
            .get("Q")
            .and_then(|bits| net(bits.first()?))
            .filter(|&net| cells.latch(net).is_some());
        let is_buffer = cell.r#type.contains("BUF")
            || cell.r#type.contains("IO")
            || ["IB", "OB", "OBZ", "BB"].contains(&&*cell.r#type);
        if let Some(output) = stored {
            if is_marked(&cell.attributes) {
                outputs.insert(output);
            }
        } else if is_buffer
            && (is_marked(&cell.attributes) || nets.iter().any(|net| on_marked_wires.contains(net)))
        {
            beside_pads.extend(nets);
        }
    }
    for latch in cells.iter().filter_map(Cell::latch) {
        if beside_pads.contains(&latch.data) || beside_pads.contains(&latch.output) {
            outputs.insert(latch.output);
        }
    }
    outputs
}

pub(super) struct Pads {
    /// By the output of each flip-flop that is in a pad or could be, its fanout.
    fanouts: FxHashMap<Net, usize>,
    /// The nets that ports or their buffers read.
    on_outputs: FxHashSet<Net>,
    /// The outputs that are one LUT on flip-flops, each with the count of those.
    decoded_outputs: Vec<(Sink, usize)>,
    port_bits: Vec<PortBit>,
}

struct PortBit {
    name: String,
    net: Bit,
    /// Its port's, in order.
    attributes: Vec<String>,
}

impl Pads {
    pub(super) fn of(module: &Module, cells: &Cells, wiring: &PathView) -> Self {
        let mut pads = Self {
            fanouts: flip_flop_fanouts(cells, wiring),
            on_outputs: FxHashSet::default(),
            decoded_outputs: Vec::new(),
            port_bits: port_bits(module),
        };
        let mut read_by_pads = FxHashMap::<Net, usize>::default();
        for (&sink, pins) in &wiring.sinks {
            for net in pins.nets.iter().map(|&net| wiring.behind_wires(net)) {
                if pins.sampling == Sampling::Output {
                    pads.on_outputs.insert(net);
                    pads.decoded_outputs.extend(decoded_flip_flops(net, wiring).map(|count| (sink, count)));
                }
                if matches!(pins.sampling, Sampling::Output | Sampling::Unclocked) {
                    *read_by_pads.entry(net).or_default() += 1;
                }
            }
        }
        let marked = pad_flip_flops(module, cells);
        pads.fanouts
            .retain(|output, fanout| marked.contains(output) || read_by_pads.get(output) == Some(fanout));
        pads
    }

    pub(super) fn flip_flops_gain_no_reader(&self, cells: &Cells, wiring: &PathView) -> Judgement {
        let fanouts = flip_flop_fanouts(cells, wiring);
        for (output, old) in &self.fanouts {
            let cause = match fanouts.get(output) {
                Some(new) if new > old => "has a new reader",
                None if self.on_outputs.contains(output) => "is gone",
                _ => continue,
            };
            return broken(format!("the pad's flip-flop {} {cause}", cells.names.quoted(*output)));
        }
        Ok(())
    }

    /// Such a LUT does not glitch while its flip-flops change one at a time.
    pub(super) fn decoders_stay_one_lut(&self, wiring: &PathView) -> Judgement {
        for &(sink, old) in &self.decoded_outputs {
            let nets = &wiring.sinks[&sink].nets;
            let new = decoded_flip_flops(wiring.behind_wires(nets[0]), wiring);
            if !wiring.is_clean(nets) && new.is_none_or(|new| new > old) {
                return broken(format!(
                    "{} was one LUT on flip-flops, and can now glitch in other ways",
                    wiring.describe(sink)
                ));
            }
        }
        Ok(())
    }

    /// nextpnr gives each pad the attributes of all ports on its net, and a constant is no net.
    pub(super) fn ports_keep_their_attributes(&self, module: &Module) -> Judgement {
        let mut first_on_net = FxHashMap::<Bit, &PortBit>::default();
        for (old, new) in self.port_bits.iter().zip(port_bits(module)) {
            let is_kept_apart = match new.net {
                Bit::Constant(_) => old.attributes.is_empty() || old.net == new.net,
                Bit::Signal(_) => {
                    let first = first_on_net.entry(new.net).or_insert(old);
                    first.net == old.net || first.attributes == old.attributes
                }
            };
            if !is_kept_apart || new.attributes != old.attributes {
                return broken(format!("port `{}` comes to have other attributes", old.name));
            }
        }
        Ok(())
    }
}

/// If a LUT that reads only flip-flops drives the net, how many those are.
fn decoded_flip_flops(net: Net, wiring: &PathView) -> Option<usize> {
    let lut = wiring.gates.get(&net).filter(|gate| gate.delay == LUT_DELAY)?;
    let inputs: FxHashSet<Net> = lut.inputs.iter().copied().collect();
    inputs.iter().all(|&input| wiring.is_flip_flop(input)).then_some(inputs.len())
}

/// By the output of each flip-flop, the pins and ports that read it.
fn flip_flop_fanouts(cells: &Cells, wiring: &PathView) -> FxHashMap<Net, usize> {
    let mut fanouts: FxHashMap<Net, usize> =
        cells.iter().filter_map(Cell::latch).map(|latch| (latch.output, 0)).collect();
    for net in wiring.nets_read() {
        fanouts.entry(net).and_modify(|fanout| *fanout += 1);
    }
    fanouts
}

fn port_bits(module: &Module) -> Vec<PortBit> {
    let mut bits = Vec::new();
    for (name, port) in &module.ports {
        let spelled =
            module.port_attributes(name).into_iter().map(|(name, value)| format!("{name}={value:?}"));
        let mut attributes: Vec<String> = spelled.collect();
        attributes.sort();
        for &net in &port.bits {
            bits.push(PortBit { name: name.clone(), net, attributes: attributes.clone() });
        }
    }
    bits
}
