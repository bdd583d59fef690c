//! The gates just after a node, which may hide a change of its values.

use super::patterns::Patterns;
use super::state::State;
use crate::engines::luts::network::Node;
use crate::engines::luts::signature::Signature;

#[derive(Default)]
pub(super) struct Window {
    /// The node first, and the others in order. Each has whether it is a root, which must keep its values.
    pub(super) nodes: Vec<(Node, bool)>,
    flipped: Vec<Signature>,
}

impl Window {
    /// Around `target`, with at most `most` nodes more.
    pub(super) fn open(&mut self, state: &State, target: Node, most: usize) {
        let (network, nodes) = (&state.network, &mut self.nodes);
        nodes.clear();
        nodes.push((target, true));
        let mut visited = 0;
        while let Some(&(node, _)) = nodes.get(visited) {
            let readers = &network.readers[node];
            if !readers.is_empty()
                && nodes.len() + readers.len() <= 1 + most
                && readers.iter().all(|&reader| network.is_movable(reader))
            {
                nodes[visited].1 = false;
                for &reader in readers {
                    if nodes.iter().all(|known| known.0 != reader) {
                        nodes.push((reader, true));
                    }
                }
            }
            visited += 1;
        }
        nodes.sort_unstable_by_key(|&(node, _)| (state.arrivals[node].level, node));
    }

    pub(super) fn position(&self, node: Node) -> Option<usize> {
        self.nodes.iter().position(|known| known.0 == node)
    }

    /// The patterns in which a change of the first node shows at a root.
    pub(super) fn care(&mut self, state: &State, patterns: &Patterns) -> Signature {
        let mut care = Signature::ZERO;
        self.flipped.clear();
        for &(node, is_root) in &self.nodes {
            let value =
                |input| self.position(input).map_or(&state.values[input], |position| &self.flipped[position]);
            let flipped = if self.flipped.is_empty() {
                !state.values[node]
            } else {
                Signature::of(&state.network.gates[node], value)
            };
            if is_root {
                care = care | (flipped ^ state.values[node]) & patterns.mask(state.needs[node].scenarios);
            }
            self.flipped.push(flipped);
        }
        care
    }
}
