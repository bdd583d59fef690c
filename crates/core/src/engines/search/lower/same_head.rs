//! A lower bound from nodes that share a head state, by partition refinement.

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine, Partition};
use crate::engines::search::pairs::bisimulation::refine;

/// Pairwise incompatible nodes under one head state, or none if the machine has don't cares that
/// defeat the argument. The guards of `machine` are letters.
///
/// Nodes of one head state face the same future inputs. If every output is specified, two of them
/// that refinement separates answer some word differently, so no pair matrix is needed.
pub(crate) fn same_head_clique(machine: &ObservationMachine, budget: &Budget) -> Result<Vec<Node>> {
    let by_head = Partition::by_key(machine.origins.iter().map(|origin| origin.head.0));
    if !moves_in_step(machine, &by_head, budget)? {
        return Ok(Vec::new());
    }
    let mut cliques = vec![Vec::new(); by_head.blocks];
    let mut blocks_seen = 0;
    for (node, &block) in machine.nodes().zip(&refine(machine, by_head.clone(), budget)?.block_of) {
        if block == blocks_seen {
            blocks_seen += 1;
            cliques[by_head.block_of[node as usize] as usize].push(node);
        }
    }
    Ok(cliques.into_iter().max_by_key(Vec::len).unwrap_or_default())
}

/// Checks the premise on the machine itself, so that no kind of design can slip past it: all nodes
/// of a head state have the same letters into the same head states, each with a single full output
/// and a single target per head state.
fn moves_in_step(machine: &ObservationMachine, by_head: &Partition, budget: &Budget) -> Result<bool> {
    let outputs = machine.labels.ports.outputs;
    let mut shapes = Vec::with_capacity(by_head.blocks);
    let mut shape = Vec::new();
    for node in machine.nodes() {
        budget.check_at(node as usize + 1)?;
        let edges = machine.edges(node);
        shape.clear();
        shape.extend(
            edges
                .iter()
                .map(|edge| (edge.guard, edge.target().map(|target| by_head.block_of[target as usize]))),
        );
        shape.sort_unstable();
        let head = by_head.block_of[node as usize] as usize;
        if head == shapes.len() {
            shapes.push(shape.clone());
        }

        let is_full = edges.iter().all(|edge| machine.output(edge.output).literal_count() == outputs);
        let has_one_output =
            edges.windows(2).all(|pair| pair[0].guard != pair[1].guard || pair[0].output == pair[1].output);
        if !is_full
            || !has_one_output
            || shape != shapes[head]
            || shape.windows(2).any(|pair| pair[0] == pair[1])
        {
            return Ok(false);
        }
    }
    Ok(true)
}
