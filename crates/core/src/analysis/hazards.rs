//! What must stay as it is because hardware sees glitches, though cycle-for-cycle equivalence does not.
//!
//! Clocks are carried forward from where paths begin, and backward from where they end. A gate at which two different ones
//! meet lies on a clock domain crossing.

use super::domains::Domain;
use super::view::{FlipFlopNodes, NetlistView};

/// Each is by node.
pub(crate) struct Hazards {
    /// The clocks on which it may change.
    launching: Vec<Domain>,
    /// The same, but a flip-flop that samples another clock may be metastable, and so change at any time.
    settling: Vec<Domain>,
    /// The clocks on which it is read.
    capturing: Vec<Domain>,
}

impl Hazards {
    pub(crate) fn of(netlist: &impl NetlistView) -> Self {
        let launching = launching(netlist, |flip_flop| Domain::One(flip_flop.clock));
        let settling = self::launching(netlist, |flip_flop| {
            launching[flip_flop.loaded.node()].with(Domain::One(flip_flop.clock))
        });
        Self { launching, settling, capturing: capturing(netlist) }
    }

    /// A gate that is [sensitive](Domain::GlitchSensitive) must not be rebuilt. Any other may read only its own domain,
    /// so that no rewrite makes a path from one clock to another.
    pub(crate) fn domain(&self, node: usize) -> Domain {
        self.launching[node].with(self.capturing[node])
    }

    /// Whether it follows a flip-flop that may be metastable.
    pub(crate) fn is_unsettled(&self, node: usize) -> bool {
        self.settling[node] == Domain::GlitchSensitive
    }

    /// Whether it samples another clock's signal, or is the next stage after one that does.
    pub(crate) fn synchronizes(&self, flip_flop: &FlipFlopNodes) -> bool {
        !self.settling[flip_flop.loaded.node()].is_within(flip_flop.clock)
    }

    /// Whether it reaches another clock's flip-flop, or a pin that is not clocked.
    pub(crate) fn leaves_its_domain(&self, flip_flop: &FlipFlopNodes) -> bool {
        !self.capturing[flip_flop.output].is_within(flip_flop.clock)
    }
}

fn launching(netlist: &impl NetlistView, of_flip_flop: impl Fn(&FlipFlopNodes) -> Domain) -> Vec<Domain> {
    let mut domains = vec![Domain::None; netlist.node_count()];
    for (node, domain) in netlist.launch_points() {
        domains[node] = domains[node].with(domain);
    }
    for flip_flop in netlist.flip_flops() {
        domains[flip_flop.output] = of_flip_flop(&flip_flop);
    }
    for node in 0..domains.len() {
        domains[node] = netlist.fanins(node).fold(domains[node], |domain, fanin| domain.with(domains[fanin]));
    }
    domains
}

fn capturing(netlist: &impl NetlistView) -> Vec<Domain> {
    let mut domains = vec![Domain::None; netlist.node_count()];
    for (node, domain) in netlist.capture_points() {
        domains[node] = domains[node].with(domain);
    }
    for node in (0..domains.len()).rev() {
        for fanin in netlist.fanins(node) {
            domains[fanin] = domains[fanin].with(domains[node]);
        }
    }
    domains
}
