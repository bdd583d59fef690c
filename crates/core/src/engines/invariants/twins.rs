//! Values of a register that nothing in the design tells apart, now or later.

use std::hash::Hasher;

use fastrand::Rng;
use fsmtail_formats::Cube;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHasher};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;

const SIMULATED_WORDS: usize = 48;
const MAX_CONFLICTS: usize = 2000;
/// A register that needs more of the solver steers something like a multiplier, and the search is given up.
const MAX_WORK: usize = 500_000_000;

/// What follows from the register holding one value, over variables that all values share.
struct ValueEffects {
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
    let (mut aig, consequences) = consequences(source, [bits, next], observers, values, budget)?;
    let mut sets = alike_in_simulation(&aig, &consequences);
    let mut clauses = Clauses::new(budget);
    loop {
        let mut refined = Vec::new();
        for set in &sets {
            let mut parts: Vec<Vec<usize>> = Vec::new();
            'values: for &value in set {
                for part in &mut parts {
                    budget.check()?;
                    let differs =
                        differs(&mut aig, [&consequences[part[0]], &consequences[value]], &sets, values);
                    let differs = clauses.literal(&aig, differs);
                    if clauses.solver.solve(&[differs], MAX_CONFLICTS)? == Answer::Unsatisfiable {
                        part.push(value);
                        continue 'values;
                    } else if clauses.solver.work() > MAX_WORK {
                        return Ok(Vec::new());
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

fn alike_in_simulation(aig: &Aig, consequences: &[ValueEffects]) -> Vec<Vec<usize>> {
    let mut rng = Rng::with_seed(0);
    let mut words = vec![0; aig.nodes.len()];
    let mut signatures = vec![FxHasher::default(); consequences.len()];
    for round in 0..SIMULATED_WORDS {
        // Control logic lets little through unless most of its inputs are at one level.
        words[1..].fill_with(|| match round % 3 {
            0 => rng.u64(..),
            1 => rng.u64(..) & rng.u64(..) & rng.u64(..),
            _ => rng.u64(..) | rng.u64(..) | rng.u64(..),
        });
        aig.simulate(&mut words);
        for (signature, of_value) in signatures.iter_mut().zip(consequences) {
            for seen in &of_value.seen {
                signature.write_u64(seen.word(&words));
            }
        }
    }

    let mut alike: IndexMap<u64, Vec<usize>> = IndexMap::new();
    for (value, signature) in signatures.into_iter().enumerate() {
        alike.entry(signature.finish()).or_default().push(value);
    }
    alike.into_values().filter(|set| set.len() > 1).collect()
}

/// Only the gates that depend on the register are copied for each value.
fn consequences(
    source: &Aig,
    [bits, next]: [&[Lit]; 2],
    observers: &[Lit],
    values: &[Cube],
    budget: &Budget,
) -> Result<(Aig, Vec<ValueEffects>)> {
    let mut depends = vec![false; source.nodes.len()];
    for bit in bits.iter() {
        depends[bit.node()] = true;
    }
    for (node, operands) in source.nodes.iter().enumerate() {
        depends[node] |= operands.is_some_and(|[a, b]| depends[a.node()] || depends[b.node()]);
    }

    let observers: Vec<Lit> = observers.iter().copied().filter(|observer| depends[observer.node()]).collect();
    let mut gates = source.gates(observers.iter().chain(next).copied());
    gates.retain(|&(node, _)| depends[node]);
    budget.reserve(48 * gates.len() * values.len(), "the comparison of states")?;
    let mut aig = source.clone();
    let mut consequences = Vec::new();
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
        consequences.push(ValueEffects { seen, next });
    }
    Ok((aig, consequences))
}

/// True where an observer differs, or the next values are neither equal nor in one of `sets`.
fn differs(aig: &mut Aig, [left, right]: [&ValueEffects; 2], sets: &[Vec<usize>], values: &[Cube]) -> Lit {
    let mut any_differs = |a: &[Lit], b: &[Lit]| {
        let each: Vec<Lit> =
            a.iter().zip(b).filter(|(a, b)| a != b).map(|(&a, &b)| aig.mux(a, !b, b)).collect();
        aig.any(&each)
    };
    let is_seen = any_differs(&left.seen, &right.seen);
    let mut part_ways = any_differs(&left.next, &right.next);
    for set in sets {
        let [left, right] = [left, right].map(|side| goes_into(aig, &side.next, set, values));
        let both = aig.and(left, right);
        part_ways = aig.and(part_ways, !both);
    }
    aig.or(is_seen, part_ways)
}

fn goes_into(aig: &mut Aig, next: &[Lit], set: &[usize], values: &[Cube]) -> Lit {
    let mut each = Vec::new();
    for &value in set {
        let bits: Vec<Lit> = values[value].literals().map(|(bit, level)| next[bit].is(level)).collect();
        each.push(aig.all(&bits));
    }
    aig.any(&each)
}
