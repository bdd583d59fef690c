//! Partition refinement: nodes stay together while their edges look the same.

use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Edge, Node, ObservationMachine, Partition};

/// The coarsest partition of all nodes whose quotient asks exactly what the machine does.
pub(crate) fn bisimulation(machine: &ObservationMachine, budget: &Budget) -> Result<Partition> {
    refine(machine, Partition::by_key(machine.nodes().map(|_| 0)), budget)
}

/// Splits `partition` until the nodes of each block have the same edges, up to the targets' blocks.
///
/// Only predecessors of nodes that moved are looked at again, so a long chain takes linear time.
pub(crate) fn refine(
    machine: &ObservationMachine,
    partition: Partition,
    budget: &Budget,
) -> Result<Partition> {
    budget.reserve(4 * machine.bytes(), "partition refinement")?;
    let predecessors = Predecessors::of(machine, budget)?;
    let mut block_of = partition.block_of;
    let mut sizes = vec![0usize; partition.blocks];
    for &block in block_of.iter() {
        sizes[block as usize] += 1;
    }

    let mut stale: Vec<Node> = machine.nodes().collect();
    let mut is_stale = vec![false; machine.state_count()];
    let mut signatures: Vec<Edge> = Vec::new();
    let mut ends: Vec<usize> = Vec::new();
    let mut edges: Vec<Edge> = Vec::new();
    while !stale.is_empty() {
        signatures.clear();
        ends.clear();
        ends.push(0);
        for &node in &stale {
            budget.check_at(ends.len())?;
            is_stale[node as usize] = false;
            edges.extend(
                machine.edges(node).iter().map(|edge| edge.retargeted(|target| block_of[target as usize])),
            );
            edges.sort_unstable();
            edges.dedup();
            signatures.append(&mut edges);
            ends.push(signatures.len());
        }

        let mut groups: Vec<SplitGroup> = Vec::new();
        let mut group_of: Vec<usize> = Vec::new();
        let mut known = FxHashMap::with_capacity_and_hasher(stale.len(), Default::default());
        for (position, &node) in stale.iter().enumerate() {
            budget.check_at(position)?;
            let block = block_of[node as usize];
            let group =
                *known.entry((block, &signatures[ends[position]..ends[position + 1]])).or_insert_with(|| {
                    groups.push(SplitGroup { block, size: 0 });
                    groups.len() - 1
                });
            groups[group].size += 1;
            sizes[block as usize] -= 1;
            group_of.push(group);
        }

        // Whatever was not stale keeps its block; failing that, the largest group does.
        let mut by_size: Vec<usize> = (0..groups.len()).collect();
        by_size.sort_by_key(|&group| std::cmp::Reverse(groups[group].size));
        for group in by_size {
            let SplitGroup { block, size } = &mut groups[group];
            if sizes[*block as usize] > 0 {
                *block = sizes.len() as Node;
                sizes.push(0);
            }
            sizes[*block as usize] = *size;
        }
        for (node, group) in std::mem::take(&mut stale).into_iter().zip(group_of) {
            if block_of[node as usize] == groups[group].block {
                continue;
            }
            block_of[node as usize] = groups[group].block;
            for &source in predecessors.of_node(node) {
                if !is_stale[source as usize] {
                    is_stale[source as usize] = true;
                    stale.push(source);
                }
            }
        }
    }
    Ok(Partition::by_key(block_of.into_iter()))
}

/// Stale nodes of one block that have the same edges.
struct SplitGroup {
    /// The one that they come from, and then the one that they go to.
    block: Node,
    size: usize,
}

struct Predecessors {
    first: Vec<usize>,
    sources: Vec<Node>,
}

impl Predecessors {
    fn of(machine: &ObservationMachine, budget: &Budget) -> Result<Self> {
        let targets = |node| machine.edges(node).iter().filter_map(|edge| edge.target());
        let mut first = vec![0; machine.state_count() + 1];
        for node in machine.nodes() {
            budget.check_at(node as usize + 1)?;
            for target in targets(node) {
                first[target as usize] += 1;
            }
        }
        for node in 1..first.len() {
            first[node] += first[node - 1];
        }

        let mut sources = vec![0; first[machine.state_count()]];
        for node in machine.nodes() {
            budget.check_at(node as usize + 1)?;
            for target in targets(node) {
                first[target as usize] -= 1;
                sources[first[target as usize]] = node;
            }
        }
        Ok(Self { first, sources })
    }

    fn of_node(&self, node: Node) -> &[Node] {
        &self.sources[self.first[node as usize]..self.first[node as usize + 1]]
    }
}
