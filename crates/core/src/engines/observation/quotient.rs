//! Merges the nodes of a machine by a partition.

use super::{Edge, Node, ObservationMachine};
use crate::base::budget::Budget;
use crate::base::error::Result;

/// A partition of nodes, with blocks numbered by their first members: the start is in block 0.
#[derive(Clone, Debug)]
pub(crate) struct Partition {
    pub(crate) block_of: Vec<Node>,
    pub(crate) blocks: usize,
}

impl Partition {
    /// Puts nodes with equal keys together.
    pub(crate) fn by_key(keys: impl Iterator<Item = u32>) -> Self {
        let mut block_of_key = Vec::new();
        let mut blocks = 0;
        let block = |key: u32| {
            if block_of_key.len() <= key as usize {
                block_of_key.resize(key as usize + 1, None);
            }
            *block_of_key[key as usize].get_or_insert_with(|| {
                blocks += 1;
                blocks as Node - 1
            })
        };
        Self { block_of: keys.map(block).collect(), blocks }
    }

    /// Merges this partition's blocks by `coarser`, a partition of them.
    pub(crate) fn coarsen(&mut self, coarser: &Self) {
        for block in &mut self.block_of {
            *block = coarser.block_of[*block as usize];
        }
        self.blocks = coarser.blocks;
    }

    /// The nodes of each block, in order.
    pub(crate) fn members(&self) -> Vec<Vec<Node>> {
        let mut members = vec![Vec::new(); self.blocks];
        for (node, &block) in (0..).zip(&self.block_of) {
            members[block as usize].push(node);
        }
        members
    }
}

impl ObservationMachine {
    /// The machine whose nodes are the blocks. It asks at least as much as this one.
    pub(crate) fn quotient(&self, partition: &Partition, budget: &Budget) -> Result<Self> {
        // Each list is sorted up to its count. Most edges are repeats, which a search finds there.
        let mut blocks: Vec<(Vec<Edge>, usize)> = vec![(Vec::new(), 0); partition.blocks];
        let mut origins = Vec::with_capacity(partition.blocks);
        for (node, &block) in self.nodes().zip(&partition.block_of) {
            budget.check_at(node as usize + 1)?;
            if block as usize == origins.len() {
                origins.push(self.origins[node as usize]);
            }
            let (edges, sorted) = &mut blocks[block as usize];
            for edge in self.edges(node) {
                let edge = edge.retargeted(|target| partition.block_of[target as usize]);
                if edges[..*sorted].binary_search(&edge).is_err() {
                    edges.push(edge);
                }
            }
            if edges.len() > 2 * *sorted + 8 {
                edges.sort_unstable();
                edges.dedup();
                *sorted = edges.len();
            }
        }

        let mut machine = self.emptied();
        for (origin, (mut edges, _)) in origins.into_iter().zip(blocks) {
            machine.push_node(origin, &mut edges);
        }
        Ok(machine)
    }
}
