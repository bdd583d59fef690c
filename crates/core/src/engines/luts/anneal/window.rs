//! The gates just after a node, which may hide a change of its values: its observability don't cares.

use super::patterns::Patterns;
use super::state::PartState;
use crate::engines::luts::network::Node;
use crate::engines::luts::signature::Signature;

#[derive(Default)]
pub(super) struct FanoutWindow {
    /// The target, and then the others in order of level.
    nodes: Vec<Node>,
    /// Those whose whole fanout is in the window, so that their values may change.
    pub(super) hidden: Vec<Node>,
    /// By position, a node's values if those of the target were all flipped.
    flipped: Vec<Signature>,
}

impl FanoutWindow {
    /// Takes in `target`, and at most `size` gates that depend on it.
    pub(super) fn open(&mut self, state: &PartState, target: Node, size: usize) {
        self.nodes.clear();
        self.nodes.push(target);
        self.hidden.clear();
        let mut visited = 0;
        while let Some(&node) = self.nodes.get(visited) {
            let fanout = &state.network.fanout[node];
            let fits = !fanout.is_empty() && self.nodes.len() + fanout.len() <= 1 + size;
            if fits && fanout.iter().all(|&reader| state.network.is_movable(reader)) {
                self.hidden.push(node);
                for reader in fanout {
                    if !self.nodes.contains(reader) {
                        self.nodes.push(*reader);
                    }
                }
            }
            visited += 1;
        }
        self.nodes.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
    }

    pub(super) fn target(&self) -> Node {
        self.nodes[0]
    }

    pub(super) fn after_the_target(&self) -> &[Node] {
        &self.nodes[1..]
    }

    /// The nodes that must keep their values.
    pub(super) fn roots(&self) -> impl Iterator<Item = Node> {
        self.nodes.iter().copied().filter(|node| !self.hidden.contains(node))
    }

    /// The patterns in which a change of the target shows at a root.
    pub(super) fn care(&mut self, state: &PartState, patterns: &Patterns) -> Signature {
        self.flipped.clear();
        self.flipped.push(!state.values[self.target()]);
        for &node in &self.nodes[1..] {
            let value = Signature::of(&state.network.gates[node], |input| self.flipped_value(state, input));
            self.flipped.push(value);
        }

        let mut care = Signature::ZERO;
        for root in self.roots() {
            let differs = *self.flipped_value(state, root) ^ state.values[root];
            care = care | differs & patterns.mask(state.required[root].scenarios);
        }
        care
    }

    fn flipped_value<'a>(&'a self, state: &'a PartState, node: Node) -> &'a Signature {
        match self.nodes.iter().position(|&member| member == node) {
            Some(position) => &self.flipped[position],
            None => &state.values[node],
        }
    }
}
