//! Picks the nodes to try moves on. Few are on the longest paths, so those get more than their share.

use fastrand::Rng;

use super::state::PartState;
use crate::engines::luts::network::Node;

/// Each node has one ticket, and a further one for each such cost of the paths through it, in cells.
const COST_A_TICKET: f32 = 0.25;
const MAX_FURTHER_TICKETS: usize = 16;

#[derive(Default)]
pub(super) struct TargetLottery {
    further_tickets: Vec<Node>,
}

impl TargetLottery {
    pub(super) fn of(state: &PartState) -> Self {
        let mut further_tickets = Vec::new();
        for node in state.network.gates.indices().filter(|&node| state.network.is_movable(node)) {
            let count = (state.criticality.cost(node) / COST_A_TICKET) as usize;
            further_tickets.extend(std::iter::repeat_n(node, count.min(MAX_FURTHER_TICKETS)));
        }
        Self { further_tickets }
    }

    pub(super) fn pick(&self, nodes: usize, rng: &mut Rng) -> Node {
        let ticket = rng.usize(..nodes + self.further_tickets.len());
        if ticket < nodes { Node::new(ticket) } else { self.further_tickets[ticket - nodes] }
    }
}
