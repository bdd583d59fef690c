//! Tabu search for a large clique in a graph given as a bit matrix.

use std::cmp::Reverse;

use fastrand::Rng;
use fsmtail_formats::StateId;

use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::vectorized::vectorized;
use crate::engines::search::pairs::incompatibility::Incompatibility;

/// A random vertex is forced in this often. Swaps alone circle around one large clique for ever.
const STEPS_BETWEEN_KICKS: std::ops::Range<usize> = 10..70;

/// From how many of the vertices of highest degree a clique is grown, to find the one with most neighbours.
const GREEDY_STARTS: usize = 30;

/// A large clique of a graph without loops. The search stops at size `goal`, or after `patience` moves without a gain.
/// Among cliques of one size it prefers that with the most neighbours, which rules out most.
pub(crate) fn search(
    graph: &BitMatrix,
    goal: usize,
    patience: usize,
    seed: u64,
    budget: &Budget,
) -> Vec<usize> {
    let mut rng = Rng::with_seed(seed);
    let degrees: Vec<usize> = (0..graph.rows()).map(|vertex| bits::count(graph.row(vertex))).collect();
    let weight = |clique: &[usize]| clique.iter().map(|&vertex| degrees[vertex]).sum::<usize>();
    let mut visits = vec![0usize; graph.rows()];
    let everyone = bits::full(graph.rows());
    let mut joinable = everyone.clone();
    let mut swappable = everyone.clone();
    let mut tabu_until = vec![0; graph.rows()];
    let mut clique = Vec::new();
    let mut best = Vec::new();
    let mut step = 0;
    let mut improved_at = 0;
    let mut next_kick = STEPS_BETWEEN_KICKS.end;
    while best.len() < goal && step < improved_at + patience + best.len() && budget.check_at(step + 1).is_ok()
    {
        step += 1;
        vectorized(
            graph.rows(),
            #[inline(always)]
            || classify(graph, &clique, &everyone, &mut joinable, &mut swappable),
        );
        let is_allowed = |&vertex: &usize| tabu_until[vertex] < step;
        let merit = |&vertex: &usize| (Reverse(visits[vertex]), degrees[vertex]);
        let best_of = |vertices| bits::ones(vertices).filter(is_allowed).max_by_key(merit);
        let entering = best_of(&joinable).or_else(|| best_of(&swappable).filter(|_| step < next_kick));
        let entering = entering.unwrap_or_else(|| {
            next_kick = step + rng.usize(STEPS_BETWEEN_KICKS);
            rng.usize(..graph.rows())
        });
        clique.retain(|&member| {
            let stays = graph.get(entering, member);
            if !stays {
                tabu_until[member] = step + 5 + rng.usize(..10);
            }
            stays
        });
        clique.push(entering);
        visits[entering] += 1;
        if clique.len() > best.len() {
            best.clone_from(&clique);
            improved_at = step;
        } else if clique.len() == best.len() && weight(&clique) > weight(&best) {
            best.clone_from(&clique);
        }
    }
    best
}

/// Finds the vertices adjacent to all of `clique`, and the outsiders adjacent to all but one.
#[inline(always)]
fn classify(
    graph: &BitMatrix,
    clique: &[usize],
    everyone: &[u64],
    to_all: &mut [u64],
    to_all_but_one: &mut [u64],
) {
    to_all.copy_from_slice(everyone);
    to_all_but_one.fill(0);
    for &member in clique {
        for ((all, but_one), row) in to_all.iter_mut().zip(to_all_but_one.iter_mut()).zip(graph.row(member)) {
            *but_one = *but_one & row | *all & !row;
            *all &= row;
        }
    }
    for &member in clique.iter() {
        bits::clear(to_all_but_one, member);
    }
}

/// A clique from the vertices of highest degree, in one pass.
pub(crate) fn greedy(graph: &BitMatrix) -> Vec<usize> {
    grown(graph, by_degree(graph))
}

/// Of `known` and some greedy cliques, the one with the most neighbours, whatever its size.
pub(crate) fn heaviest(graph: &BitMatrix, known: Vec<usize>) -> Vec<usize> {
    let order = by_degree(graph);
    let from = |&start: &usize| grown(graph, [start].into_iter().chain(order.iter().copied()));
    let mut best = known;
    for other in order.iter().take(GREEDY_STARTS).map(from) {
        if neighbours(graph, &other) > neighbours(graph, &best) {
            best = other;
        }
    }
    best
}

/// The sum of the members' degrees.
pub(crate) fn neighbours(graph: &BitMatrix, clique: &[usize]) -> usize {
    clique.iter().map(|&vertex| bits::count(graph.row(vertex))).sum()
}

fn by_degree(graph: &BitMatrix) -> Vec<usize> {
    let mut vertices: Vec<usize> = (0..graph.rows()).collect();
    vertices.sort_by_cached_key(|&vertex| Reverse(bits::count(graph.row(vertex))));
    vertices
}

/// Each of `candidates` that is adjacent to all that were taken before it.
fn grown(graph: &BitMatrix, candidates: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let mut joinable = bits::full(graph.rows());
    let mut clique = Vec::new();
    for vertex in candidates {
        if bits::get(&joinable, vertex) {
            bits::and_into(&mut joinable, graph.row(vertex));
            clique.push(vertex);
        }
    }
    clique
}

impl Incompatibility {
    /// Pairwise incompatible states, found by local search. No implementation has fewer states.
    pub fn clique(&self) -> Vec<StateId> {
        let found = search(&self.matrix, usize::MAX, 200, 0, &Budget::default());
        found.into_iter().map(|state| StateId(state as u32)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_heaviest_clique_need_not_be_the_largest() {
        // A triangle has 6 neighbours. The edge 3-4 has 8, as each end has three leaves.
        let mut graph = BitMatrix::new(11, 11);
        for (a, b) in [(0, 1), (1, 2), (0, 2), (3, 4), (3, 5), (3, 6), (3, 7), (4, 8), (4, 9), (4, 10)] {
            bits::set(graph.row_mut(a), b);
            bits::set(graph.row_mut(b), a);
        }
        assert_eq!(heaviest(&graph, vec![0, 1, 2]), [3, 4]);
    }
}
