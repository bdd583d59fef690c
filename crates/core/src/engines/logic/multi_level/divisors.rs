//! From sums of products to a graph, extracting the divisors that save most gates first
//! (fast extraction, after Rajski and Vasudevamurthy).

use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::two_level::products::Sum;
use crate::model::aig::{Aig, Lit};

/// Pairs of products are looked at only in sums up to this long, as there are quadratically many.
const MAX_PAIRED_PRODUCTS: usize = 600;

/// Sorted.
type Product = Vec<Lit>;

/// A product of two literals, or a sum of two products of up to two, padded with `Lit::TRUE`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Divisor {
    Product([Lit; 2]),
    Sum([[Lit; 2]; 2]),
}

impl Divisor {
    fn gates(self) -> isize {
        match self {
            Self::Product(_) => 1,
            Self::Sum(terms) => {
                terms.as_flattened().iter().filter(|&&literal| literal != Lit::TRUE).count() as isize - 1
            }
        }
    }
}

struct Extractor {
    sums: Vec<Vec<Product>>,
    is_paired: Vec<bool>,
    /// For each product, a bit per literal, hashed. Most pairs differ in too many to have a divisor.
    sketches: Vec<Vec<u64>>,
    tallies: FxHashMap<Divisor, DivisorTally>,
    /// The divisors whose gain may have risen above their entry in the queue.
    risen: Vec<Divisor>,
    queue: BinaryHeap<(isize, Divisor)>,
}

#[derive(Default)]
struct DivisorTally {
    /// The gates that the divisor would save, before its own are paid for.
    saving: isize,
    /// The gain that it is queued with, or 0.
    queued: isize,
}

/// The sums over `variables`, factored, with no sharing but what the graph finds by itself.
pub(crate) fn build_factored(
    aig: &mut Aig,
    variables: &[Lit],
    sums: &[Sum],
    budget: &Budget,
) -> Result<Vec<Lit>> {
    sums.iter()
        .map(|sum| Ok(factor(aig, products(variables, sum).collect(), budget)?.is(sum.value)))
        .collect()
}

/// The same, not even factored, which takes no search.
pub(crate) fn build_plain(aig: &mut Aig, variables: &[Lit], sums: &[Sum]) -> Vec<Lit> {
    let build = |sum: &Sum| {
        let products: Vec<Lit> = products(variables, sum).map(|product| aig.all(&product)).collect();
        aig.any(&products).is(sum.value)
    };
    sums.iter().map(build).collect()
}

fn products(variables: &[Lit], sum: &Sum) -> impl Iterator<Item = Product> {
    sum.products
        .iter()
        .map(|product| product.iter().map(|&literal| variables[literal / 2].is(literal % 2 == 1)).collect())
}

/// The sums over `variables`, which ascend, with common divisors shared.
pub(crate) fn build(aig: &mut Aig, variables: &[Lit], sums: &[Sum], budget: &Budget) -> Result<Vec<Lit>> {
    let mut extractor = Extractor {
        sums: vec![Vec::new(); sums.len()],
        is_paired: sums.iter().map(|sum| sum.products.len() <= MAX_PAIRED_PRODUCTS).collect(),
        sketches: vec![Vec::new(); sums.len()],
        tallies: FxHashMap::default(),
        risen: Vec::new(),
        queue: BinaryHeap::new(),
    };
    for (function, sum) in sums.iter().enumerate() {
        for (step, product) in products(variables, sum).enumerate() {
            budget.check_at(step)?;
            budget.reserve(extractor.bytes(), "the search for common divisors")?;
            extractor.insert(function, product);
        }
    }
    while let Some(divisor) = extractor.best_divisor() {
        budget.check()?;
        budget.reserve(extractor.bytes(), "the search for common divisors")?;
        extractor.extract(aig, divisor);
    }
    extractor
        .sums
        .into_iter()
        .zip(sums)
        .map(|(products, sum)| Ok(factor(aig, products, budget)?.is(sum.value)))
        .collect()
}

fn sketch(product: &[Lit]) -> u64 {
    product.iter().fold(0, |bits, literal| bits | 1 << (literal.index() % 64))
}

/// The divisor that two products have once their common literals are taken out, and its saving.
fn pair_divisor(a: &[Lit], b: &[Lit]) -> Option<(Divisor, isize)> {
    let own = |product: &[Lit], other: &[Lit]| {
        let mut own = product.iter().copied().filter(|literal| !other.contains(literal));
        let term = [own.next()?, own.next().unwrap_or(Lit::TRUE)];
        own.next().is_none().then_some(term)
    };
    let left = own(a, b)?;
    let right = own(b, a)?;
    let divisor = match (left.min(right), left.max(right)) {
        ([left, Lit::TRUE], [right, Lit::TRUE]) => {
            Divisor::Product([(!left).min(!right), (!left).max(!right)])
        }
        (left, right) => Divisor::Sum([left, right]),
    };
    let common = a.len() - 1 - usize::from(left[1] != Lit::TRUE);
    Some((divisor, divisor.gates() + common as isize))
}

impl Extractor {
    /// With room for each collection to double, during which it holds both copies.
    fn bytes(&self) -> usize {
        let queued =
            self.queue.len() * size_of::<(isize, Divisor)>() + self.risen.len() * size_of::<Divisor>();
        3 * (self.tallies.len() * size_of::<(Divisor, DivisorTally)>() + queued)
    }

    fn best_divisor(&mut self) -> Option<Divisor> {
        loop {
            for divisor in self.risen.drain(..) {
                let tally = self.tallies.entry(divisor).or_default();
                if tally.saving - divisor.gates() > tally.queued {
                    tally.queued = tally.saving - divisor.gates();
                    self.queue.push((tally.queued, divisor));
                }
            }
            let (gain, divisor) = self.queue.pop()?;
            let tally = self.tallies.entry(divisor).or_default();
            let queued = std::mem::take(&mut tally.queued);
            if queued == gain && tally.saving - divisor.gates() == gain {
                return Some(divisor);
            }
            self.risen.push(divisor);
        }
    }

    /// Adds what each divisor would save in the product, or with a `sign` of -1 takes it back.
    fn count(&mut self, function: usize, product: &[Lit], sign: isize) {
        let within = (0..product.len())
            .flat_map(|b| (0..b).map(move |a| (Divisor::Product([product[a], product[b]]), 1)));
        let own = sketch(product);
        let others =
            self.sums[function].iter().zip(&self.sketches[function]).take_while(|_| self.is_paired[function]);
        let is_near = |other: u64| (own & !other).count_ones() <= 2 && (other & !own).count_ones() <= 2;
        let between = others
            .filter(|&(_, &other)| is_near(other))
            .filter_map(|(other, _)| pair_divisor(product, other));
        for (divisor, saving) in within.chain(between) {
            let tally = self.tallies.entry(divisor).or_default();
            tally.saving += sign * saving;
            if sign > 0 && tally.saving - divisor.gates() > tally.queued {
                self.risen.push(divisor);
            }
        }
    }

    fn insert(&mut self, function: usize, mut product: Product) {
        product.retain(|&literal| literal != Lit::TRUE);
        product.sort_unstable();
        product.dedup();
        if !product.contains(&Lit::FALSE) {
            self.count(function, &product, 1);
            self.sketches[function].push(sketch(&product));
            self.sums[function].push(product);
        }
    }

    fn remove(&mut self, function: usize, position: usize) -> Product {
        let product = self.sums[function].swap_remove(position);
        self.sketches[function].swap_remove(position);
        self.count(function, &product, -1);
        product
    }

    /// Builds the divisor, and puts it into every sum that can use it.
    fn extract(&mut self, aig: &mut Aig, divisor: Divisor) {
        let ([left, right], sum) = match divisor {
            Divisor::Product([a, b]) => ([[!a, Lit::TRUE], [!b, Lit::TRUE]], !aig.and(a, b)),
            Divisor::Sum(terms) => {
                let [left, right] = terms.map(|[a, b]| aig.and(a, b));
                (terms, aig.or(left, right))
            }
        };
        let has = |product: &Product, term: [Lit; 2]| {
            term.iter().all(|literal| *literal == Lit::TRUE || product.contains(literal))
        };
        let replaced = |product: Product, term: [Lit; 2], by: Lit| {
            product.into_iter().filter(|literal| !term.contains(literal)).chain([by]).collect()
        };

        // A product can use the divisor only if it has the literals of `left`, or else their complements.
        let real = left.into_iter().filter(|&literal| literal != Lit::TRUE);
        let clues = [
            sketch(&real.clone().collect::<Product>()),
            sketch(&real.map(|literal| !literal).collect::<Product>()),
        ];
        for function in 0..self.sums.len() {
            let mut position = 0;
            while let Some(product) = self.sums[function].get(position) {
                if clues.iter().all(|clue| clue & !self.sketches[function][position] != 0) {
                    position += 1;
                    continue;
                }
                let is_partner = |other: &Product| {
                    has(other, right)
                        && pair_divisor(product, other).is_some_and(|(found, _)| found == divisor)
                };
                let may_pair = self.is_paired[function] && has(product, left);
                if let Some(partner) =
                    may_pair.then(|| self.sums[function].iter().position(is_partner)).flatten()
                {
                    let product = product.clone();
                    self.remove(function, position.max(partner));
                    self.remove(function, position.min(partner));
                    self.insert(function, replaced(product, left, sum));
                    position = position.min(partner);
                } else if let Divisor::Product(term) = divisor
                    && has(product, term)
                {
                    let product = self.remove(function, position);
                    self.insert(function, replaced(product, term, !sum));
                } else {
                    position += 1;
                }
            }
        }
    }
}

/// A sum, with its most frequent literal taken out again and again.
fn factor(aig: &mut Aig, mut products: Vec<Product>, budget: &Budget) -> Result<Lit> {
    let mut terms = Vec::new();
    loop {
        if products.len() > MAX_PAIRED_PRODUCTS {
            budget.check()?;
        }
        let mut literals: Vec<Lit> = products.concat();
        literals.sort_unstable();
        let Some(&[common, _, ..]) = literals.chunk_by(Lit::eq).max_by_key(|run| run.len()) else { break };
        let (mut with, without): (Vec<Product>, Vec<Product>) =
            products.into_iter().partition(|product| product.contains(&common));
        for product in with.iter_mut() {
            product.retain(|&literal| literal != common);
        }
        let quotient = factor(aig, with, budget)?;
        terms.push(aig.and(common, quotient));
        products = without;
    }
    terms.extend(products.iter().map(|product| aig.all(product)));
    Ok(aig.any(&terms))
}
