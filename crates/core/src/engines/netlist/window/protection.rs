//! The latches that a sweep leaves alone.

use fsmtail_formats::netlist::Port;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::analysis::hazards::Hazards;
use crate::analysis::view::NetlistView;
use crate::engines::netlist::network::registers::register_name;
use crate::engines::netlist::network::{Network, Reader};
use crate::model::graph::LatchId;

/// Why a latch is left alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protection {
    Kept,
    DrivesAMarkedPort,
    LeavesItsDomain,
    Synchronizes,
    MayBeUnknown,
}

impl Protection {
    /// Whether no proof may rest on the latch's values, as none may on those of the three before a voter.
    pub(crate) fn is_doubted(self) -> bool {
        matches!(self, Self::Kept | Self::DrivesAMarkedPort)
    }

    pub(crate) fn reason(self) -> &'static str {
        match self {
            Self::MayBeUnknown => "an x can reach it in a simulator",
            Self::Kept => "it is marked to be kept",
            Self::DrivesAMarkedPort => "it drives a port that has attributes",
            Self::LeavesItsDomain => {
                "it reaches a clock, an asynchronous control, another clock's latch or a cell that is no flip-flop"
            }
            Self::Synchronizes => "it samples another clock's latch, or follows one that does",
        }
    }
}

impl Network {
    /// Place and route gives each pad the attributes of all ports on its net, so such a latch must stay alone on it.
    fn latches_of_marked_ports(&self) -> impl Iterator<Item = LatchId> {
        let ports = self.other_elements.header.iter().flat_map(|header| &header.ports);
        let marked: FxHashSet<String> =
            ports.filter(|port| !port.attributes.is_empty()).flat_map(Port::bits).collect();
        let outputs = self.terminals.iter().filter(|terminal| terminal.reader == Reader::Output);
        let outputs = outputs.filter(move |terminal| marked.contains(&self.net_names[terminal.net]));
        outputs.filter_map(|terminal| self.graph.latch_at(terminal.value.node()))
    }

    /// A pattern may match a latch, its register, or any net that is the same signal.
    fn latches_called(&self, pattern: &str) -> Vec<LatchId> {
        let matcher = WildMatch::new(pattern);
        let nets = self.net_names.iter().zip(&self.net_values);
        let matching = nets.filter(|(name, _)| matcher.matches(name) || matcher.matches(register_name(name)));
        matching.filter_map(|(_, value)| self.graph.latch_at((*value)?.node())).collect()
    }

    /// `keep` has the patterns of `--keep`.
    pub(crate) fn protections(&self, keep: &[String]) -> IndexVec<LatchId, Option<Protection>> {
        let mut named = FxHashSet::default();
        for pattern in keep {
            let latches = self.latches_called(pattern);
            if latches.is_empty() {
                log::warn!("--keep `{pattern}` names no latch");
            }
            named.extend(latches);
        }
        let of_marked_ports: FxHashSet<LatchId> = self.latches_of_marked_ports().collect();
        let hazards = Hazards::of(self);

        let mut protections = IndexVec::new();
        for (latch, nodes) in self.graph.latches.indices().zip(self.flip_flops()) {
            protections.push(
                if named.contains(&latch)
                    || self.other_elements.elements[self.latch_elements[latch]].is_pinned()
                {
                    Some(Protection::Kept)
                } else if of_marked_ports.contains(&latch) {
                    Some(Protection::DrivesAMarkedPort)
                } else if hazards.leaves_its_domain(&nodes) {
                    Some(Protection::LeavesItsDomain)
                } else if hazards.synchronizes(&nodes) {
                    Some(Protection::Synchronizes)
                } else if self.is_exposed[nodes.output] && self.start(latch).is_some() {
                    Some(Protection::MayBeUnknown)
                } else {
                    None
                },
            );
        }
        protections
    }
}
