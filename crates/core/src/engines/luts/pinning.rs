//! The nets and cells that the designer wants left as they are.

use fsmtail_formats::json::{Bit, Cell, Module, Words};
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::model::family::{MappedFlipFlop, Primitive};

/// On a port or on its buffer, these ask for the flip-flop next to it to be placed in the pad.
const PAD_ATTRIBUTES: [&str; 3] = ["iob", "iobff", "syn_useioff"];

pub(super) struct Pinning {
    kept_nets: FxHashSet<Bit>,
    /// The nets on either side of a pad that is to hold a flip-flop.
    pad_nets: FxHashSet<Bit>,
}

impl Pinning {
    /// `keep` has the patterns of `--keep`.
    pub(super) fn of(module: &Module, primitives: &[Option<Primitive>], keep: &[String]) -> Self {
        let mut kept_nets = nets_with(module, is_pinned);
        for pattern in keep {
            let named = nets_called(module, pattern);
            if named.is_empty() {
                log::warn!("--keep `{pattern}` names no net");
            }
            kept_nets.extend(named);
        }

        let marked_nets = nets_with(module, asks_for_a_pad);
        let mut pad_nets = marked_nets.clone();
        for (cell, _) in module.cells.values().zip(primitives).filter(|(_, primitive)| primitive.is_none()) {
            let nets = cell.connections.values().flatten();
            if asks_for_a_pad(&cell.attributes) || nets.clone().any(|net| marked_nets.contains(net)) {
                pad_nets.extend(nets.filter(|net| matches!(net, Bit::Signal(_))));
            }
        }
        Self { kept_nets, pad_nets }
    }

    pub(super) fn keeps(&self, cell: &Cell, output: Bit) -> bool {
        is_pinned(&cell.attributes) || self.kept_nets.contains(&output)
    }

    pub(super) fn is_in_a_pad(&self, cell: &Cell, flip_flop: &MappedFlipFlop) -> bool {
        asks_for_a_pad(&cell.attributes)
            || [flip_flop.data, flip_flop.output].iter().any(|net| self.pad_nets.contains(net))
    }
}

fn is_pinned(attributes: &Words) -> bool {
    attributes.iter().any(|(name, word)| word.value().pins_as(name))
}

fn asks_for_a_pad(attributes: &Words) -> bool {
    let is_about_pads = |name: &str| PAD_ATTRIBUTES.iter().any(|known| known.eq_ignore_ascii_case(name));
    attributes.iter().any(|(name, word)| is_about_pads(name) && word.value().is_true())
}

fn nets_with(module: &Module, has_attribute: fn(&Words) -> bool) -> FxHashSet<Bit> {
    let wires = module.netnames.values().filter(|wire| has_attribute(&wire.attributes));
    wires.flat_map(|wire| wire.bits.iter().copied()).filter(|net| matches!(net, Bit::Signal(_))).collect()
}

/// The pattern may match a wire, or one bit of it.
fn nets_called(module: &Module, pattern: &str) -> Vec<Bit> {
    let matcher = WildMatch::new(pattern);
    let mut nets = Vec::new();
    for (name, wire) in &module.netnames {
        for (bit_name, &net) in wire.bit_names(name).iter().zip(&wire.bits) {
            if matcher.matches(name) || matcher.matches(bit_name) {
                nets.push(net);
            }
        }
    }
    nets
}
