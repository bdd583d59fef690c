//! What must stay as it is because hardware sees glitches, though cycle-for-cycle equivalence does not.

use index_vec::{IndexVec, index_vec};

use super::network::{Domain, Kind, LutNetwork, Node, Terminal};
use super::shell::Shell;

impl LutNetwork {
    /// By node, the clocks of the flip-flops that it reads, each as `source` has it.
    fn source_domains(&self, source: impl Fn(Node) -> Domain) -> IndexVec<Node, Domain> {
        let mut domains: IndexVec<Node, Domain> = IndexVec::new();
        for (node, gate) in self.gates.iter_enumerated() {
            let own = if matches!(gate.kind, Kind::Source(_)) { source(node) } else { Domain::None };
            domains.push(gate.inputs().iter().fold(own, |domain, &input| domain.with(domains[input])));
        }
        domains
    }

    /// By node, the clocks of the flip-flops that read it.
    fn sink_domains(&self) -> IndexVec<Node, Domain> {
        let mut domains = index_vec![Domain::None; self.gates.len()];
        for (node, gate) in self.gates.iter_enumerated().rev() {
            let own = match gate.kind {
                Kind::Next(controls) => Domain::One(controls.clock),
                Kind::End(Terminal::Clocked(clock)) => Domain::One(clock),
                Kind::End(Terminal::Box) => Domain::Delicate,
                _ => Domain::None,
            };
            domains[node] =
                self.readers[node].iter().fold(own, |domain, &reader| domain.with(domains[reader]));
        }
        domains
    }

    /// A delicate gate is never moved, and a move reads only its own domain, so none makes a path between clocks.
    pub(super) fn mark_domains(&mut self) {
        let (sources, sinks) = (self.source_domains(|node| self.labels[node].domain), self.sink_domains());
        for (node, gate) in self.gates.iter_enumerated() {
            if gate.is_logic() || gate.is_terminal() {
                self.labels[node].domain = sources[node].with(sinks[node]);
            }
        }
    }

    /// Freezes the delicate gates, the flip-flops that reach them, and the synchronizers. One of those may
    /// settle either way, so nothing is proved of its values.
    pub(super) fn protect(&mut self, shell: &mut Shell) {
        self.mark_domains();
        let flip_flops: Vec<(Node, Node)> = self.flip_flops().collect();
        let mut unsettled: IndexVec<Node, Domain> = self.labels.iter().map(|label| label.domain).collect();
        flip_flops.iter().for_each(|&(next, output)| unsettled[output] = self.labels[next].domain);
        let (sources, sinks) = (self.source_domains(|node| unsettled[node]), self.sink_domains());
        for (next, output) in flip_flops {
            let stored = &mut shell.flip_flops[&self.net_of(output)];
            let synchronizes = !sources[next].is_within(stored.clock);
            stored.start = stored.start.filter(|_| !synchronizes);
            self.labels[next].is_frozen |= synchronizes || !sinks[output].is_within(stored.clock);
        }
        self.labels.iter_mut().for_each(|label| label.is_frozen |= label.domain == Domain::Delicate);
    }
}
