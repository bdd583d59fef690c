//! Refactoring: takes logic apart into sums of products and builds it anew. That escapes local minima which no change
//! to a single gate can.
//!
//! It only regroups, so no function gains a path, and three-valued simulation gives what it gave.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::divisors;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::two_level::products::Sum;
use crate::model::aig::{Aig, Lit};
use crate::model::fragment::Fragment;

/// A conjunction is not taken apart into more literals than this.
const MAX_FACTORS: usize = 32;

/// With `shares`, divisors that sums have in common come first. Otherwise each sum is factored alone.
pub(crate) fn refactor(fragment: &mut Fragment, shares: bool, budget: &Budget) -> Result<()> {
    let old = &fragment.aig;
    let mut fanout = vec![0; old.nodes.len()];
    let gates = old.gates(fragment.functions.iter().copied());
    for operand in gates.iter().flat_map(|(_, operands)| operands).chain(&fragment.functions) {
        fanout[operand.node()] += 1;
    }

    // Every node that a sum reads stands in it as a variable, and each gate among them has a sum of its own.
    let mut roots: IndexSet<usize> = fragment
        .functions
        .iter()
        .map(|function| function.node())
        .filter(|&node| old.nodes[node].is_some())
        .collect();
    let mut sums = Vec::new();
    while let Some(&root) = roots.get_index(sums.len()) {
        let product = |factor: Lit| {
            if factor.is_complemented() && fanout[factor.node()] == 1 {
                factors(old, !factor)
            } else {
                vec![!factor]
            }
        };
        let products: Vec<Vec<Lit>> = factors(old, Lit::of(root)).into_iter().map(product).collect();
        roots.extend(
            products.iter().flatten().map(|literal| literal.node()).filter(|&node| old.nodes[node].is_some()),
        );
        let number = |literal: &Lit| 2 * (literal.node() - 1) + usize::from(!literal.is_complemented());
        sums.push(Sum {
            value: false,
            products: products.iter().map(|product| product.iter().map(number).collect()).collect(),
        });
    }

    let mut pieces = Aig::default();
    let variables: Vec<Lit> = (1..old.nodes.len()).map(|_| pieces.variable()).collect();
    let build = if shares { divisors::build } else { divisors::build_factored };
    let mut built: Vec<(usize, Lit)> =
        roots.into_iter().zip(build(&mut pieces, &variables, &sums, budget)?).collect();

    built.sort_unstable();
    let mut aig = Aig::default();
    let mut copies: FxHashMap<usize, Lit> =
        (1..=fragment.variables()).map(|node| (node, aig.variable())).collect();
    for (root, piece) in built {
        let copy = aig.copy(&pieces, piece, &mut copies);
        copies.insert(root, copy);
    }
    for function in &mut fragment.functions {
        *function = aig.copy(&pieces, *function, &mut copies);
    }
    fragment.aig = aig;
    Ok(())
}

/// Literals whose conjunction is `literal`.
fn factors(aig: &Aig, literal: Lit) -> Vec<Lit> {
    let mut found = Vec::new();
    let mut pending = vec![literal];
    let mut opened = 0;
    while let Some(literal) = pending.pop() {
        match aig.nodes[literal.node()].filter(|_| !literal.is_complemented() && opened + 1 < MAX_FACTORS) {
            Some(operands) => {
                opened += 1;
                pending.extend(operands);
            }
            None => found.push(literal),
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}
