//! Trees of multiplexers that share their selects, as one decoder and a sum of products each.
//!
//! A tree takes three gates a leaf and a sum two, but the decoder pays only once several trees use
//! it. So no search that rebuilds one gate at a time gets there.

use indexmap::IndexMap;

use crate::model::aig::{Aig, Lit};
use crate::model::fragment::Fragment;

/// Deeper trees are taken in parts.
const MAX_DEPTH: usize = 8;

/// What a node is, as a choice among other signals.
#[derive(Default)]
struct Tree {
    /// Each leaf's selects from the root down, and its data.
    leaves: Vec<(Vec<Lit>, Lit)>,
    gates: Vec<usize>,
}

struct Multiplexer {
    select: Lit,
    /// For a select of 0, and of 1.
    data: [Lit; 2],
    gates: [usize; 3],
}

struct Forest<'a> {
    aig: &'a Aig,
    /// Whether a gate has one reader, and may go with it.
    is_private: &'a dyn Fn(usize) -> bool,
}

impl Forest<'_> {
    fn multiplexer(&self, node: usize) -> Option<Multiplexer> {
        let halves = self.aig.nodes[node]?;
        let [left, right] = halves.map(|half| {
            self.aig.nodes[half.node()].filter(|_| half.is_complemented() && (self.is_private)(half.node()))
        });
        let left = left?;
        let right = right?;
        let opposed = [[0, 0], [0, 1], [1, 0], [1, 1]].into_iter().filter(|&[a, b]| left[a] == !right[b]);
        // An exclusive or has two selects, and is no choice among data.
        let [[a, b]] = opposed.collect::<Vec<_>>()[..] else { return None };
        let select = left[a];
        let high = !left[1 - a];
        let low = !right[1 - b];
        let data = if select.is_complemented() { [high, low] } else { [low, high] };
        let gates = [node, halves[0].node(), halves[1].node()];
        Some(Multiplexer { select: Lit::of(select.node()), data, gates })
    }

    fn tree(&self, root: usize) -> Option<Tree> {
        self.multiplexer(root)?;
        let mut tree = Tree::default();
        let mut pending = vec![(Vec::new(), Lit::of(root))];
        while let Some((path, value)) = pending.pop() {
            let is_part = path.is_empty() || path.len() < MAX_DEPTH && (self.is_private)(value.node());
            match self.multiplexer(value.node()).filter(|_| is_part) {
                None => tree.leaves.push((path, value)),
                Some(Multiplexer { select, data, gates }) => {
                    tree.gates.extend(gates);
                    for (level, data) in [false, true].into_iter().zip(data) {
                        let mut longer = path.clone();
                        longer.push(select.is(level));
                        pending.push((longer, data.is(!value.is_complemented())));
                    }
                }
            }
        }
        Some(tree)
    }
}

/// The gates of each set of trees that have the same selects and are enough to pay for a decoder.
pub(crate) fn selector_groups(
    aig: &Aig,
    may_be_root: &dyn Fn(usize) -> bool,
    is_private: &dyn Fn(usize) -> bool,
) -> Vec<Vec<usize>> {
    let forest = Forest { aig, is_private };
    let trees =
        (1..aig.nodes.len()).rev().filter(|&node| may_be_root(node)).filter_map(|root| forest.tree(root));
    let mut alike: IndexMap<Vec<Vec<Lit>>, Vec<Vec<usize>>> = IndexMap::new();
    for Tree { leaves, gates } in trees.filter(|tree| tree.leaves.len() > 2) {
        alike.entry(leaves.into_iter().map(|(path, _)| path).collect()).or_default().push(gates);
    }

    // Each tree saves a gate a leaf, and the decoder takes two. A subtree saves less than its tree.
    alike.sort_by_cached_key(|paths, trees| {
        std::cmp::Reverse((paths.len() - 2) * trees.len().saturating_sub(2))
    });
    let mut is_taken = vec![false; aig.nodes.len()];
    let mut groups = Vec::new();
    for mut trees in alike.into_values() {
        trees.retain(|gates| gates.iter().all(|&gate| !is_taken[gate]));
        if trees.len() > 2 {
            groups.push(trees.concat());
            for &gate in trees.iter().flatten() {
                is_taken[gate] = true;
            }
        }
    }
    groups
}

/// Rebuilds each function that is a tree of multiplexers as a sum of products.
pub(crate) fn decode_selectors(fragment: &mut Fragment) {
    let old = fragment.aig.clone();
    let mut fanout = vec![0; old.nodes.len()];
    for operand in old.nodes.iter().flatten().flatten().chain(&fragment.functions) {
        fanout[operand.node()] += 1;
    }

    let forest = Forest { aig: &old, is_private: &|node| fanout[node] == 1 };
    for (position, function) in fragment.functions.iter_mut().enumerate() {
        let Some(tree) = forest.tree(function.node()) else { continue };
        let aig = &mut fragment.aig;
        let mut selects: IndexMap<Lit, Vec<Lit>> = IndexMap::new();
        for (path, data) in tree.leaves {
            let is_selected = path.into_iter().fold(Lit::TRUE, |all, select| aig.and(all, select));
            selects.entry(data).or_default().push(is_selected);
        }

        // With unknown selects, a sum of products is known only where it is 0.
        let is_turned = fragment
            .demands
            .iter()
            .any(|(_, wanted)| wanted.get(position) == Some(!function.is_complemented()));
        let product = |(data, lines): (Lit, Vec<Lit>)| {
            let is_chosen = aig.any(&lines);
            aig.and(is_chosen, data.is(!is_turned))
        };
        let products: Vec<Lit> = selects.into_iter().map(product).collect();
        *function = aig.any(&products).is(is_turned == function.is_complemented());
    }
}
