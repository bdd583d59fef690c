//! Two nodes are *apart* if some word asks them for different outputs. No state of a tail serves both.

use fsmtail_formats::Cube;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashSet};

use super::Flaw;
use super::product::{Node, ProductEdge, StateProduct};
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;

impl StateProduct {
    /// By node, which of the first `columns` nodes it is apart from. The first `members` must all be apart from one another.
    pub(super) fn apart(
        &self,
        nodes: &[Node],
        members: usize,
        columns: usize,
        budget: &Budget,
    ) -> Result<std::result::Result<BitMatrix, Flaw>> {
        let mut seen = FxHashSet::default();
        if let Some(second) = nodes[..members].iter().position(|&node| !seen.insert(node)) {
            return Ok(Err(format!("member {} repeats an earlier one", second + 1)));
        }
        budget
            .reserve(BitMatrix::bytes_for(nodes.len(), columns), "the pairs of members of the certificate")?;
        let mut apart = BitMatrix::new(nodes.len(), columns);
        let mut alike = FxHashSet::default();
        for own in 0..nodes.len() {
            for other in (0..columns).filter(|&other| other != own) {
                if apart.get(own, other) {
                    continue;
                } else if let Some(word) =
                    self.word_between([nodes[own], nodes[other]], &mut alike, budget)?
                {
                    // One word mostly settles many pairs.
                    let unsettled = (other..columns).filter(|&later| later != own && !apart.get(own, later));
                    let group: Vec<usize> = unsettled.chain([own]).collect();
                    self.mark(&word, nodes, &group, columns, &mut apart, budget)?;
                }
                if own.max(other) < members && !apart.get(own, other) {
                    return Ok(Err(format!("members {} and {} can share a state", own + 1, other + 1)));
                }
            }
        }
        Ok(Ok(apart))
    }

    /// Marks the pairs of the `group` that must give different values to some output in some step of the word.
    fn mark(
        &self,
        word: &[Cube],
        nodes: &[Node],
        group: &[usize],
        columns: usize,
        apart: &mut BitMatrix,
        budget: &Budget,
    ) -> Result<()> {
        let mut reached: Vec<Vec<Node>> = group.iter().map(|&own| vec![nodes[own]]).collect();
        for input in word {
            budget.check()?;
            let outputs: Vec<Vec<u32>>;
            (outputs, reached) = reached.iter().map(|nodes| self.step(nodes, input)).unzip();
            // By output, the nodes that must give it, and those that must give something else.
            let mut givers = IndexMap::<u32, Vec<u64>, FxBuildHasher>::default();
            for (&own, outputs) in group.iter().zip(&outputs) {
                for &output in outputs {
                    let row = givers.entry(output).or_insert_with(|| vec![0; apart.row_words()]);
                    (own < columns).then(|| bits::set(row, own));
                }
            }

            let rivals_of = |&output: &u32| {
                let mut all = vec![0; apart.row_words()];
                for (_, row) in givers.iter().filter(|&(&other, _)| self.disagree(other, output)) {
                    bits::or_into(&mut all, row);
                }
                all
            };
            let rivals: Vec<Vec<u64>> = givers.keys().map(rivals_of).collect();
            for (&own, outputs) in group.iter().zip(&outputs) {
                for output in outputs.iter().filter_map(|output| givers.get_index_of(output)) {
                    bits::or_into(apart.row_mut(own), &rivals[output]);
                }
            }
        }
        Ok(())
    }

    /// A word that shows two nodes to be apart, by breadth-first search. `alike` has pairs that are known not to be.
    fn word_between(
        &self,
        first: [Node; 2],
        alike: &mut FxHashSet<[Node; 2]>,
        budget: &Budget,
    ) -> Result<Option<Vec<Cube>>> {
        let overlap = |(a, b): &(&ProductEdge, &ProductEdge)| {
            a.input == b.input || self.cube(a.input).intersects(self.cube(b.input))
        };
        let disagree = |(a, b): &(&ProductEdge, &ProductEdge)| self.disagree(a.output, b.output);

        // For each pair, the one before it and the edges from there.
        let mut queue = IndexMap::<_, _, FxBuildHasher>::from_iter([(first, None)]);
        let mut visited = 0;
        while let Some((&[a, b], _)) = queue.get_index(visited) {
            budget.check_at(visited + 1)?;
            budget
                .reserve(64 * (queue.len() + alike.len()), "telling the members of the certificate apart")?;
            for edges in self
                .edges(a)
                .iter()
                .flat_map(|left| self.edges(b).iter().map(move |right| (left, right)))
                .filter(overlap)
            {
                if disagree(&edges) {
                    let steps = std::iter::successors(Some((visited, edges)), |&(pair, _)| queue[pair]);
                    let mut word: Vec<Cube> = steps
                        .map(|(_, (left, right))| point_of(self.cube(left.input), self.cube(right.input)))
                        .collect();
                    word.reverse();
                    return Ok(Some(word));
                } else if let Some(next) = edges
                    .0
                    .target
                    .zip(edges.1.target)
                    .map(<[Node; 2]>::from)
                    .filter(|next| next[0] != next[1] && !alike.contains(next))
                {
                    queue.entry(next).or_insert(Some((visited, edges)));
                }
            }
            visited += 1;
        }
        alike.extend(queue.into_keys());
        Ok(None)
    }
}

/// An input that is in both cubes.
fn point_of(a: &Cube, b: &Cube) -> Cube {
    (0..a.width()).map(|port| a.get(port).or(b.get(port)).or(Some(false))).collect()
}
