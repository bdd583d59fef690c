//! State codes that follow the parts of a machine, even where that takes more latches.
//!
//! Every [candidate](super::predicates) starts as a bit of the code. Those whose next value is no
//! short function of the others go, and then one at a time those that the rest can do without.

use fastrand::Rng;
use fsmtail_formats::{Cube, StateId};
use rustc_hash::FxHashSet;

use super::predicates::{self, Predicate};
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::cost::Cost;
use crate::engines::logic::target::Target;
use crate::engines::logic::two_level::encoded::Encoded;
use crate::engines::logic::two_level::products::{Minimizer, Sum, literal_count};
use crate::model::machine::code_width;

/// The most literals that make a short function.
const MAX_LITERALS: usize = 24;
/// About what trying a candidate costs, for each other candidate and each word of rows.
const WORK_PER_PAIR: usize = 300;
const MAX_CANDIDATES: usize = 256;
/// Late candidates are less likely to be latches, so they are dropped sooner: the last, as if it had this many literals more.
const LAST_CANDIDATE_LITERALS: usize = 10;
const MAX_TRIES: usize = 6;
const FINALISTS: usize = 2;

#[derive(Clone)]
struct PredicateSelection {
    /// The candidates that are left, as a bit set.
    kept: Vec<u64>,
    /// By function, unless it is not short or not needed.
    sums: Vec<Option<Sum>>,
}

struct Chooser<'a> {
    encoded: &'a Encoded,
    minimizer: Minimizer<'a>,
    /// By state, the candidates that hold there.
    values: BitMatrix,
    /// The first candidates must stay.
    given: usize,
    cost: Cost,
    budget: &'a Budget,
}

/// For each state the first bits of its code, which begin with the target's given ones, and the work
/// that it took. None if nothing is found within `allowance`.
pub(crate) fn codes(
    target: Target,
    cost: Cost,
    allowance: usize,
    budget: &Budget,
) -> Result<(Vec<Vec<Cube>>, usize)> {
    let table = target.table;
    let given = target.given_bits.first().map_or(0, Cube::width);
    let row_words = table.rows().len().div_ceil(64).max(4);
    let most = (allowance / (WORK_PER_PAIR * row_words)).isqrt().min(MAX_CANDIDATES);
    if most < 2 * code_width(table.state_count()) {
        return Ok((Vec::new(), 0));
    }

    let pool: Vec<Predicate> = predicates::candidates(table, old_latches(target), most);
    let holds = |state: StateId, bit: usize| match bit.checked_sub(given) {
        None => target.given_bits[state.index()].get(bit) == Some(true),
        Some(candidate) => bits::get(&pool[candidate], state.index()),
    };
    let count = given + pool.len();
    budget.reserve(
        BitMatrix::bytes_for(4 * (count + table.inputs() + table.outputs()), table.rows().len()),
        "the encoded table",
    )?;
    let mut encoded = Encoded::new(target, count);
    let mut values = BitMatrix::new(table.state_count(), count);
    encoded.set_codes(holds);
    for state in table.states() {
        for bit in (0..count).filter(|&bit| holds(state, bit)) {
            bits::set(values.row_mut(state.index()), bit);
        }
    }

    let mut chooser =
        Chooser { encoded: &encoded, minimizer: Minimizer::new(&encoded, 1), values, given, cost, budget };
    let mut all = PredicateSelection { kept: bits::full(count), sums: vec![None; encoded.functions()] };
    chooser.settle(&mut all, (0..encoded.functions()).collect(), 0)?;
    let mut rng = Rng::with_seed(0);
    let mut found = Vec::new();
    while found.len() < MAX_TRIES && (found.is_empty() || chooser.minimizer.work < allowance) {
        let choice = chooser.thinned(all.clone(), &mut rng, allowance)?;
        found.push((chooser.cost(&choice), choice.kept));
    }
    found.sort();
    found.dedup();
    found.retain(|(_, kept)| bits::count(kept) > given);
    let codes = |(_, kept): &(usize, Vec<u64>)| {
        table.states().map(|state| bits::ones(kept).map(|bit| Some(holds(state, bit))).collect()).collect()
    };
    Ok((found.iter().take(FINALISTS).map(codes).collect(), chooser.minimizer.work))
}

fn old_latches(target: Target) -> Vec<Predicate> {
    let Some(old) = target.old else { return Vec::new() };
    let mut latches = vec![vec![0; target.table.state_count().div_ceil(64)]; old.latches()];
    for state in target.table.states() {
        let Some(origin) = target.origin(state) else { continue };
        for (latch, _) in old.codes[origin.index()].literals().filter(|&(_, level)| level) {
            bits::set(&mut latches[latch], state.index());
        }
    }
    latches
}

impl Chooser<'_> {
    /// How many different codes the states have.
    fn classes(&self, kept: &[u64]) -> usize {
        let code = |state| {
            self.values.row(state).iter().zip(kept).map(|(values, kept)| values & kept).collect::<Vec<u64>>()
        };
        (0..self.values.rows()).map(code).collect::<FxHashSet<_>>().len()
    }

    fn is_needed(&self, choice: &PredicateSelection, function: usize) -> bool {
        function >= self.encoded.bits || bits::get(&choice.kept, function)
    }

    fn cost(&self, choice: &PredicateSelection) -> usize {
        let needed = (0..choice.sums.len()).filter(|&function| self.is_needed(choice, function));
        let literals = needed.map(|function| {
            choice.sums[function]
                .as_ref()
                .map_or(2 * MAX_LITERALS, |sum| literal_count(&sum.products).saturating_sub(1))
        });
        self.cost.of(literals.sum(), bits::count(&choice.kept))
    }

    /// The functions that read a candidate which is gone.
    fn stale(&self, choice: &PredicateSelection) -> Vec<usize> {
        let is_gone = |literal: &usize| {
            (literal / 2).checked_sub(self.encoded.inputs).is_some_and(|bit| !bits::get(&choice.kept, bit))
        };
        let is_stale = |function: &usize| {
            choice.sums[*function].iter().flat_map(|sum| sum.products.iter().flatten()).any(is_gone)
        };
        (0..choice.sums.len()).filter(|&function| self.is_needed(choice, function)).filter(is_stale).collect()
    }

    /// Works out the `stale` functions, and drops each candidate that is no longer short.
    /// False as soon as fewer than `classes` codes are left.
    fn settle(
        &mut self,
        choice: &mut PredicateSelection,
        mut stale: Vec<usize>,
        classes: usize,
    ) -> Result<bool> {
        while self.classes(&choice.kept) >= classes {
            if stale.is_empty() {
                return Ok(true);
            }
            self.minimizer.barred.fill(0);
            for bit in (0..self.encoded.bits).filter(|&bit| !bits::get(&choice.kept, bit)) {
                bits::set(&mut self.minimizer.barred, self.encoded.inputs + bit);
            }
            for function in stale {
                self.budget.check()?;
                choice.sums[function] = self.minimizer.sum(function, MAX_LITERALS, self.budget)?;
                if choice.sums[function].is_none() && (self.given..self.encoded.bits).contains(&function) {
                    bits::clear(&mut choice.kept, function);
                    bits::set(&mut self.minimizer.barred, self.encoded.inputs + function);
                }
            }
            stale = self.stale(choice);
        }
        Ok(false)
    }

    /// Takes away candidates while that lowers the cost and tells as many states apart, the dearest first.
    fn thinned(
        &mut self,
        mut choice: PredicateSelection,
        rng: &mut Rng,
        allowance: usize,
    ) -> Result<PredicateSelection> {
        let classes = self.classes(&choice.kept);
        loop {
            let mut order: Vec<usize> = bits::ones(&choice.kept).skip(self.given).collect();
            let before = self.cost(&choice);
            let length = |bit: usize| choice.sums[bit].as_ref().map_or(0, |sum| literal_count(&sum.products));
            order.sort_by_cached_key(|&bit| {
                let lateness = bit * LAST_CANDIDATE_LITERALS / self.encoded.bits;
                std::cmp::Reverse((length(bit) + 1 + lateness) * rng.usize(8..16))
            });
            for bit in order {
                if bits::get(&choice.kept, bit) && self.minimizer.work < 2 * allowance {
                    let mut fewer = choice.clone();
                    bits::clear(&mut fewer.kept, bit);
                    let stale = self.stale(&fewer);
                    if self.settle(&mut fewer, stale, classes)? && self.cost(&fewer) <= self.cost(&choice) {
                        choice = fewer;
                    }
                }
            }
            if self.cost(&choice) == before {
                return Ok(choice);
            }
        }
    }
}
