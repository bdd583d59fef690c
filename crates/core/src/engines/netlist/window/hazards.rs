//! What must stay as it is because hardware sees glitches, though cycle-for-cycle equivalence does not.

use fsmtail_formats::netlist::Port;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use wildmatch::WildMatch;

use crate::engines::netlist::network::registers::register_name;
use crate::engines::netlist::network::{Network, Reader};
use crate::model::aig::Lit;
use crate::model::domain;
use crate::model::graph::LatchId;

pub(crate) type Domain = domain::Domain<Lit>;

/// Why a latch is left alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Protection {
    Kept,
    DrivesAMarkedPort,
    FeedsDelicateLogic,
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
            Self::FeedsDelicateLogic => {
                "it reaches a clock, an asynchronous control, another clock's latch or a cell that is no flip-flop"
            }
            Self::Synchronizes => "it samples another clock's latch, or follows one that does",
        }
    }
}

impl Network {
    /// By node, the clocks of the RAMs and latches that it reads, each latch's as `source` has it.
    fn source_domains(&self, source: impl Fn(LatchId) -> Domain) -> Vec<Domain> {
        let mut domains = vec![Domain::None; self.graph.aig.nodes.len()];
        for &(output, clock) in &self.ram_outputs {
            domains[output.node()] = Domain::One(clock);
        }
        // A gate that reads a clock as data passes each of its glitches on.
        for clock in self.clocks().filter(|&clock| self.graph.net_behind(clock).is_some()) {
            domains[clock.node()] = Domain::Delicate;
        }
        for (node, operands) in self.graph.aig.nodes.iter().enumerate() {
            domains[node] = match operands {
                Some([a, b]) => domains[a.node()].with(domains[b.node()]),
                None => self.graph.latch_at(node).map_or(domains[node], &source),
            };
        }
        domains
    }

    /// Those of the latches and of the RAMs.
    fn clocks(&self) -> impl Iterator<Item = Lit> {
        self.terminals.iter().filter_map(|terminal| match terminal.reader {
            Reader::Data(latch) => Some(self.graph.latches[latch].clock),
            Reader::Clocked(clock) => Some(clock),
            Reader::Output | Reader::Control(_) | Reader::Foreign => None,
        })
    }

    /// Place and route gives each pad the attributes of all ports on its net, so such a latch must stay alone on it.
    fn latches_of_marked_ports(&self) -> impl Iterator<Item = LatchId> {
        let ports = self.shell.header.iter().flat_map(|header| &header.ports);
        let marked: FxHashSet<String> =
            ports.filter(|port| !port.attributes.is_empty()).flat_map(Port::bits).collect();
        let outputs = self.terminals.iter().filter(|terminal| terminal.reader == Reader::Output);
        let outputs = outputs.filter(move |terminal| marked.contains(&self.net_names[terminal.net]));
        outputs.filter_map(|terminal| self.graph.latch_at(terminal.value.node()))
    }

    /// By node, the clocks of the latches that read it.
    fn sink_domains(&self) -> Vec<Domain> {
        let mut domains = vec![Domain::None; self.graph.aig.nodes.len()];
        for terminal in &self.terminals {
            let own = match terminal.reader {
                Reader::Output => Domain::None,
                Reader::Data(latch) => Domain::One(self.graph.latches[latch].clock),
                Reader::Clocked(clock) => Domain::One(clock),
                Reader::Control(_) | Reader::Foreign => Domain::Delicate,
            };
            domains[terminal.value.node()] = domains[terminal.value.node()].with(own);
        }
        for (node, operands) in self.graph.aig.nodes.iter().enumerate().rev() {
            for operand in operands.iter().flatten() {
                domains[operand.node()] = domains[operand.node()].with(domains[node]);
            }
        }
        domains
    }

    /// The source domains, in which a latch that samples another clock's counts as delicate.
    pub(crate) fn settled_source_domains(&self) -> Vec<Domain> {
        let latches = &self.graph.latches;
        let plain = self.source_domains(|latch| Domain::One(latches[latch].clock));
        self.source_domains(|latch| {
            let latch = &latches[latch];
            if plain[latch.loaded.node()].is_within(latch.clock) {
                Domain::One(latch.clock)
            } else {
                Domain::Delicate
            }
        })
    }

    /// By node. A delicate gate is never rebuilt, and a window holds gates of one domain, so no
    /// rewrite makes a path from one clock to another.
    pub(crate) fn domains(&self) -> Vec<Domain> {
        self.source_domains(|latch| Domain::One(self.graph.latches[latch].clock))
            .into_iter()
            .zip(self.sink_domains())
            .zip(&self.is_exposed)
            .map(
                |((source, sink), &is_exposed)| if is_exposed { Domain::Delicate } else { source.with(sink) },
            )
            .collect()
    }

    /// `patterns` may match a latch, its register, or any net that is the same signal.
    pub(crate) fn protections(&self, patterns: &[String]) -> IndexVec<LatchId, Option<Protection>> {
        let (sources, sinks) = (self.settled_source_domains(), self.sink_domains());
        let protection = |(id, latch): (LatchId, &crate::model::graph::Latch)| match () {
            () if self.shell.elements[self.latch_elements[id]].is_pinned() => Some(Protection::Kept),
            () if !sinks[latch.value.node()].is_within(latch.clock) => Some(Protection::FeedsDelicateLogic),
            () if !sources[latch.loaded.node()].is_within(latch.clock) => Some(Protection::Synchronizes),
            () if self.is_exposed[latch.value.node()] && self.start(id).is_some() => {
                Some(Protection::MayBeUnknown)
            }
            () => None,
        };
        let mut protections: IndexVec<LatchId, _> =
            self.graph.latches.iter_enumerated().map(protection).collect();
        for latch in self.latches_of_marked_ports() {
            if protections[latch] != Some(Protection::Kept) {
                protections[latch] = Some(Protection::DrivesAMarkedPort);
            }
        }
        for pattern in patterns {
            let (matcher, mut is_used) = (WildMatch::new(pattern), false);
            for (name, value) in self.net_names.iter().zip(&self.net_values) {
                if let Some(latch) = value.and_then(|value| self.graph.latch_at(value.node()))
                    && (matcher.matches(name) || matcher.matches(register_name(name)))
                {
                    (protections[latch], is_used) = (Some(Protection::Kept), true);
                }
            }
            if !is_used {
                log::warn!("--keep `{pattern}` names no latch");
            }
        }
        protections
    }
}
