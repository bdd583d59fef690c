//! What the designer has marked to be kept, and what the pads need.

use fsmtail_formats::json::{Bit, Module, Words};
use rustc_hash::{FxHashMap, FxHashSet};
use wildmatch::WildMatch;

use super::view::{View, net};
use crate::engines::check::netlist::board::{Reading, Sink, Source, Wiring};
use crate::engines::check::netlist::fault::{Judgement, broken};

/// The nets whose drivers are to be kept: by an attribute, by a pattern of `keep`, or as the flip-flop of a pad.
pub(super) fn kept_nets(view: &View, wiring: &Wiring, keep: &[String]) -> FxHashSet<u32> {
    let is_pinned = |attributes: &Words| attributes.iter().any(|(name, word)| word.value().pins_as(name));
    let mut kept = pad_flip_flops(view);
    for cell in view.cells.iter().filter(|cell| is_pinned(&view.cell(cell.position).1.attributes)) {
        kept.extend(&cell.outputs);
    }

    let patterns: Vec<WildMatch> = keep.iter().map(|pattern| WildMatch::new(pattern)).collect();
    let is_named = |name: &str| patterns.iter().any(|pattern| pattern.matches(name));
    for (name, wire) in &view.module.netnames {
        let is_whole = is_pinned(&wire.attributes) || is_named(name);
        let bits = wire.bits.iter().zip(wire.bit_names(name));
        kept.extend(bits.filter(|(_, name)| is_whole || is_named(name)).filter_map(|(&bit, _)| net(bit)));
    }

    // A register's name may be on the net behind an inverter.
    let roots = kept.iter().map(|&net| wiring.root(net)).filter(|root| view.flip_flops.contains_key(root));
    kept.extend(Vec::from_iter(roots));
    kept
}

/// The outputs of the flip-flops that an attribute puts into a pad. It may be on the cell, on a net or on the pad's buffer.
fn pad_flip_flops(view: &View) -> FxHashSet<u32> {
    let is_marked = |attributes: &Words| {
        let mut set = attributes.iter().filter(|(_, word)| word.value().is_true());
        set.any(|(name, _)| matches!(&*name.to_lowercase(), "iob" | "iobff" | "syn_useioff"))
    };
    let wires = view.module.netnames.values().filter(|wire| is_marked(&wire.attributes));
    let of_wires: FxHashSet<u32> = wires.flat_map(|wire| &wire.bits).copied().filter_map(net).collect();
    let mut marked = of_wires.clone();
    for (_, buffer) in view.boxes.iter().map(|&position| view.cell(position)) {
        let nets: Vec<u32> = buffer.connections.values().flatten().copied().filter_map(net).collect();
        if is_marked(&buffer.attributes) || nets.iter().any(|net| of_wires.contains(net)) {
            marked.extend(nets);
        }
    }

    let mut outputs = FxHashSet::default();
    for cell in &view.cells {
        let Some((&output, flip_flop)) =
            cell.outputs.first().and_then(|net| view.flip_flops.get_key_value(net))
        else {
            continue;
        };
        let is_on_a_marked_net =
            net(flip_flop.data).into_iter().chain([output]).any(|net| marked.contains(&net));
        if is_on_a_marked_net || is_marked(&view.cell(cell.position).1.attributes) {
            outputs.insert(output);
        }
    }
    outputs
}

pub(super) struct Pads {
    /// By the output of each flip-flop that is in a pad or could be, its fanout.
    fanouts: FxHashMap<u32, usize>,
    /// The nets that ports or their buffers read.
    on_outputs: FxHashSet<u32>,
    /// The names of the outputs that are one LUT on flip-flops, each with the count of those.
    decoded_outputs: Vec<(String, usize)>,
    /// Each bit of a port.
    ports: Vec<PortBit>,
}

struct PortBit {
    name: String,
    net: Bit,
    /// Its port's, in order.
    attributes: Vec<String>,
}

impl Pads {
    pub(super) fn of(view: &View, wiring: &Wiring) -> Self {
        let mut by_pads = FxHashMap::<u32, usize>::default();
        for sink in
            wiring.sinks.values().filter(|sink| matches!(sink.reading, Reading::Output | Reading::Unclocked))
        {
            sink.nets.iter().for_each(|&net| *by_pads.entry(net).or_default() += 1);
        }
        let marked = pad_flip_flops(view);
        let mut fanouts = fanouts(view, wiring);
        fanouts.retain(|output, fanout| marked.contains(output) || by_pads.get(output) == Some(fanout));
        let outputs = wiring.sinks.values().filter(|sink| sink.reading == Reading::Output);
        let on_outputs = outputs.flat_map(|sink| sink.nets.iter().copied()).collect();
        let luts = lut_outputs(view);
        let outputs = wiring.sinks.iter().filter(|(_, sink)| sink.reading == Reading::Output);
        let decoded =
            outputs.filter_map(|(name, sink)| Some((name.clone(), decoded_from(sink, wiring, &luts)?)));
        Self { fanouts, on_outputs, decoded_outputs: decoded.collect(), ports: port_bits(&view.module) }
    }

    /// `view` has the old ports and boxes.
    pub(super) fn are_served_by(&self, view: &View, wiring: &Wiring) -> Judgement {
        self.flip_flops_gain_no_reader(view, wiring)?;
        self.decoders_stay_one_lut(view, wiring)?;
        self.ports_keep_their_attributes(view)
    }

    fn flip_flops_gain_no_reader(&self, view: &View, wiring: &Wiring) -> Judgement {
        let fanouts = fanouts(view, wiring);
        for (output, old) in &self.fanouts {
            match fanouts.get(output) {
                Some(new) if new > old => {
                    return broken(format!("the pad's flip-flop of signal {output} has a new reader"));
                }
                None if self.on_outputs.contains(output) => {
                    return broken(format!("the pad's flip-flop of signal {output} is gone"));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Such a LUT does not glitch while its flip-flops change one at a time.
    fn decoders_stay_one_lut(&self, view: &View, wiring: &Wiring) -> Judgement {
        let luts = lut_outputs(view);
        for (name, old) in &self.decoded_outputs {
            let sink = &wiring.sinks[name];
            if !wiring.is_clean(sink) && decoded_from(sink, wiring, &luts).is_none_or(|new| new > *old) {
                return broken(format!("{name} was one LUT on flip-flops, and can now glitch in other ways"));
            }
        }
        Ok(())
    }

    /// nextpnr gives each pad the attributes of all ports on its net, and a constant is no net.
    fn ports_keep_their_attributes(&self, view: &View) -> Judgement {
        let mut first_on_net = FxHashMap::<Bit, &PortBit>::default();
        for (old, new) in self.ports.iter().zip(port_bits(&view.module)) {
            let is_kept_apart = match net(new.net) {
                None => old.attributes.is_empty() || old.net == new.net,
                Some(_) => {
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

fn lut_outputs(view: &View) -> FxHashSet<u32> {
    view.cells
        .iter()
        .filter(|cell| cell.lut_inputs > 0)
        .flat_map(|cell| cell.outputs.iter().copied())
        .collect()
}

/// If the sink reads a LUT that reads only flip-flops, how many those are.
fn decoded_from(sink: &Sink, wiring: &Wiring, luts: &FxHashSet<u32>) -> Option<usize> {
    let lut = sink.nets.first().filter(|net| luts.contains(net))?;
    let inputs: FxHashSet<u32> = wiring.gates[lut].inputs.iter().copied().collect();
    let is_flip_flop = |&net: &u32| matches!(wiring.source(net), Some(Source::FlipFlop(_)));
    inputs.iter().all(is_flip_flop).then_some(inputs.len())
}

/// By the output of each flip-flop, the pins and ports that read it.
fn fanouts(view: &View, wiring: &Wiring) -> FxHashMap<u32, usize> {
    let mut fanouts: FxHashMap<u32, usize> = view.flip_flops.keys().map(|&output| (output, 0)).collect();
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
        bits.extend(port.bits.iter().map(|&net| PortBit {
            name: name.clone(),
            net,
            attributes: attributes.clone(),
        }));
    }
    bits
}
