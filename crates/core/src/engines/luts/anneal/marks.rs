//! A set of nodes that is emptied at no cost.

use index_vec::{IndexVec, index_vec};

use crate::engines::luts::network::Node;

pub(super) struct NodeMarks {
    /// A node is in the set if its stamp is `now`.
    stamps: IndexVec<Node, u32>,
    now: u32,
}

impl NodeMarks {
    pub(super) fn new(nodes: usize) -> Self {
        Self { stamps: index_vec![0; nodes], now: 1 }
    }

    pub(super) fn clear(&mut self) {
        self.now += 1;
    }

    #[inline(always)]
    pub(super) fn contains(&self, node: Node) -> bool {
        self.stamps[node] == self.now
    }

    /// Whether it is new.
    #[inline(always)]
    pub(super) fn insert(&mut self, node: Node) -> bool {
        std::mem::replace(&mut self.stamps[node], self.now) != self.now
    }
}
