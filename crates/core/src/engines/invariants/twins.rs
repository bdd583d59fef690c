//! Values of a register that nothing in the design tells apart, now or later.

use fastrand::Rng;
use fsmtail_formats::Cube;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;

const SIMULATED_WORDS: usize = 4;
const MAX_CONFLICTS: usize = 5000;

/// What follows from the register holding one value, over variables that all values share.
struct View {
    seen: Vec<Lit>,
    next: Vec<Lit>,
}

/// The sets of two or more `values` of the register `bits` that give the same `observers`, whatever
/// else is the case, and lead to values in one set again.
pub(crate) fn twins(
    source: &Aig,
    [bits, next]: [&[Lit]; 2],
    observers: &[Lit],
    values: &[Cube],
    budget: &Budget,
) -> Result<Vec<Vec<usize>>> {
    let (mut aig, views) = views(source, [bits, next], observers, values, budget)?;
    let mut rng = Rng::with_seed(0);
    let mut words = vec![0; aig.nodes.len()];
    let mut signatures = vec![Vec::new(); values.len()];
    for _ in 0..SIMULATED_WORDS {
        words[1..].fill_with(|| rng.u64(..));
        aig.simulate(&mut words);
        for (signature, view) in signatures.iter_mut().zip(&views) {
            signature.extend(view.seen.iter().map(|seen| seen.word(&words)));
        }
    }
    let mut alike: IndexMap<Vec<u64>, Vec<usize>> = IndexMap::new();
    for (value, signature) in signatures.into_iter().enumerate() {
        alike.entry(signature).or_default().push(value);
    }
    let mut sets: Vec<Vec<usize>> = alike.into_values().filter(|set| set.len() > 1).collect();
    let mut clauses = Clauses::new(budget);
    loop {
        let mut refined = Vec::new();
        for set in &sets {
            let mut parts: Vec<Vec<usize>> = Vec::new();
            'values: for &value in set {
                for part in &mut parts {
                    budget.check()?;
                    let differs = differs(&mut aig, [&views[part[0]], &views[value]], &sets, values);
                    let differs = clauses.literal(&aig, differs);
                    if clauses.solver.solve(&[differs], MAX_CONFLICTS)? == Answer::Unsatisfiable {
                        part.push(value);
                        continue 'values;
                    }
                }
                parts.push(vec![value]);
            }
            refined.extend(parts.into_iter().filter(|part| part.len() > 1));
        }
        if refined == sets {
            return Ok(sets);
        }
        sets = refined;
    }
}

/// Only the gates that depend on the register are copied for each value.
fn views(
    source: &Aig,
    [bits, next]: [&[Lit]; 2],
    observers: &[Lit],
    values: &[Cube],
    budget: &Budget,
) -> Result<(Aig, Vec<View>)> {
    let mut depends = vec![false; source.nodes.len()];
    for bit in bits.iter() {
        depends[bit.node()] = true;
    }
    for (node, operands) in source.nodes.iter().enumerate() {
        depends[node] |= operands.is_some_and(|[a, b]| depends[a.node()] || depends[b.node()]);
    }
    let observers: Vec<Lit> = observers.iter().copied().filter(|observer| depends[observer.node()]).collect();
    let gates: Vec<_> = source
        .gates(observers.iter().chain(next).copied())
        .into_iter()
        .filter(|&(node, _)| depends[node])
        .collect();
    budget.reserve(48 * gates.len() * values.len(), "the comparison of states")?;
    let mut aig = source.clone();
    let mut views = Vec::new();
    for value in values {
        budget.check()?;
        let mut copies: FxHashMap<usize, Lit> =
            value.literals().map(|(bit, level)| (bits[bit].node(), Lit::TRUE.is(level))).collect();
        let copy = |copies: &FxHashMap<usize, Lit>, literal: Lit| {
            copies.get(&literal.node()).map_or(literal, |copy| copy.is(!literal.is_complemented()))
        };
        for &(node, [a, b]) in &gates {
            copies.insert(node, aig.and(copy(&copies, a), copy(&copies, b)));
        }
        let [seen, next] = [&observers[..], next]
            .map(|literals| literals.iter().map(|&literal| copy(&copies, literal)).collect());
        views.push(View { seen, next });
    }
    Ok((aig, views))
}

/// True where an observer differs, or the next values are neither equal nor in one of `sets`.
fn differs(aig: &mut Aig, [left, right]: [&View; 2], sets: &[Vec<usize>], values: &[Cube]) -> Lit {
    let mut any_differs = |a: &[Lit], b: &[Lit]| {
        let each: Vec<Lit> =
            a.iter().zip(b).filter(|(a, b)| a != b).map(|(&a, &b)| aig.mux(a, !b, b)).collect();
        aig.any(&each)
    };
    let is_seen = any_differs(&left.seen, &right.seen);
    let mut part_ways = any_differs(&left.next, &right.next);
    for set in sets {
        let [left, right] = [left, right].map(|view| {
            let is_value = |&value: &usize| {
                aig.all(
                    &values[value]
                        .literals()
                        .map(|(bit, level)| view.next[bit].is(level))
                        .collect::<Vec<_>>(),
                )
            };
            let each: Vec<Lit> = set.iter().map(is_value).collect();
            aig.any(&each)
        });
        let both = aig.and(left, right);
        part_ways = aig.and(part_ways, !both);
    }
    aig.or(is_seen, part_ways)
}
