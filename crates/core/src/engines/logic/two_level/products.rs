//! Two-level minimization: each function as a sum of few, short products.
//!
//! A product is valid if it contradicts every row that demands the other value, so expand,
//! irredundant and reduce all come down to operations on sets of rows.

use multiversion::multiversion;

use super::encoded::{Encoded, Literal};
use crate::base::bits;
use crate::base::budget::Budget;
use crate::base::error::Result;

/// A longer sum gets one pass of refinement, and its complement none: more gains little and takes seconds.
const MAX_REFINED_PRODUCTS: usize = 200;

/// A function that has `value` exactly where one of `products` holds.
#[derive(Clone, Default)]
pub(crate) struct Sum {
    pub(crate) value: bool,
    pub(crate) products: Vec<Vec<Literal>>,
}

/// Every row as a product of its own, which takes no search.
pub(crate) fn plain_sums(encoded: &Encoded) -> Vec<Sum> {
    let sum = |function| {
        let rows = bits::ones(encoded.demands.row(2 * function + 1));
        Sum { value: true, products: rows.map(|row| encoded.literals(row, function).collect()).collect() }
    };
    (0..encoded.functions()).map(sum).collect()
}

/// The literals in `sums`, counting a repeated product as one. It tracks the size of the final logic.
pub(crate) fn cost(sums: &[Sum]) -> usize {
    let mut products: Vec<&Vec<Literal>> = sums.iter().flat_map(|sum| &sum.products).collect();
    let uses = products.len();
    products.sort_unstable();
    products.dedup();
    uses + products.iter().map(|product| product.len().saturating_sub(1)).sum::<usize>()
}

pub(crate) struct Minimizer<'a> {
    encoded: &'a Encoded,
    /// Rounds of reduce and expand after the first cover.
    refinements: usize,
    /// Word operations, for limits that are the same on every computer.
    pub(crate) work: usize,
    /// While a product grows, the uncovered rows that it still has.
    wanted: Vec<u64>,
    /// And the rows of the other value that it has yet to contradict.
    unblocked: Vec<u64>,
    candidates: Vec<Literal>,
    /// The variables that no product may use, as a bit set.
    pub(crate) barred: Vec<u64>,
}

impl<'a> Minimizer<'a> {
    pub(crate) fn new(encoded: &'a Encoded, refinements: usize) -> Self {
        let rows = vec![0; encoded.demands.row_words()];
        let barred = vec![0; encoded.variables().div_ceil(64)];
        Self {
            encoded,
            refinements,
            work: 0,
            wanted: rows.clone(),
            unblocked: rows,
            candidates: Vec::new(),
            barred,
        }
    }

    pub(crate) fn sums(&mut self, budget: &Budget) -> Result<Vec<Sum>> {
        let functions = 0..self.encoded.functions();
        let sum = |function| {
            Ok(self
                .sum(function, usize::MAX, budget)?
                .expect("rows that demand different values are disjoint"))
        };
        functions.map(sum).collect()
    }

    /// The shorter of the sums for the function and for its complement. `None` if the first cover of
    /// both has more than `most` literals, or the variables that are not barred cannot tell it.
    pub(crate) fn sum(&mut self, function: usize, most: usize, budget: &Budget) -> Result<Option<Sum>> {
        let mut sums = Vec::new();
        for value in [true, false] {
            sums.extend(self.first_cover(function, value, most, budget)?);
        }
        let mut passes = self.refinements + 1;
        if sums.iter().all(|sum| sum.products.len() > MAX_REFINED_PRODUCTS) {
            sums.sort_by_key(|sum| literal_count(&sum.products));
            sums.truncate(1);
            passes = 1;
        }
        for sum in &mut sums {
            for _ in 0..passes {
                if !self.refine(&mut sum.products, function, self.on_and_off(function, sum.value), budget)? {
                    break;
                }
            }
        }
        Ok(sums.into_iter().min_by_key(|sum| literal_count(&sum.products)))
    }

    fn on_and_off(&self, function: usize, value: bool) -> [&'a [u64]; 2] {
        [value, !value].map(|value| self.encoded.demands.row(2 * function + usize::from(value)))
    }

    fn first_cover(
        &mut self,
        function: usize,
        value: bool,
        most: usize,
        budget: &Budget,
    ) -> Result<Option<Sum>> {
        let [on, off] = self.on_and_off(function, value);
        let mut products = Vec::new();
        let mut uncovered = on.to_vec();
        let mut literals = 0;
        while let Some(row) = first_row(&uncovered) {
            budget.check_at(products.len() + 1)?;
            self.propose(row, function, |_| true);
            let Some(product) =
                expand(self, &uncovered, off).filter(|product| literals + product.len() <= most)
            else {
                return Ok(None);
            };
            literals += product.len();
            self.remove_covered(&product, &mut uncovered);
            products.push(product);
        }
        Ok(Some(Sum { value, products }))
    }

    fn propose(&mut self, row: usize, function: usize, test: impl Fn(&Literal) -> bool) {
        let usable =
            self.encoded.literals(row, function).filter(|literal| !bits::get(&self.barred, literal / 2));
        self.candidates.clear();
        self.candidates.extend(usable.filter(test));
    }

    fn remove_covered(&mut self, product: &[Literal], rows: &mut [u64]) {
        self.work += product.len() * rows.len();
        for (word, rows) in rows.iter_mut().enumerate() {
            *rows &= !product
                .iter()
                .fold(u64::MAX, |inside, &literal| inside & self.encoded.with_literal.row(literal)[word]);
        }
    }

    /// Drops each product that the others make needless, and with `refinements` shrinks the rest to
    /// the rows that only they cover and expands them anew. Says whether that saved anything.
    fn refine(
        &mut self,
        products: &mut Vec<Vec<Literal>>,
        function: usize,
        [on, off]: [&[u64]; 2],
        budget: &Budget,
    ) -> Result<bool> {
        let encoded = self.encoded;
        let before = literal_count(products);
        products.sort_by_key(|product| std::cmp::Reverse(product.len()));
        if budget.reserve(size_of_val(on).saturating_mul(2 * products.len()), "refining a sum").is_err() {
            return Ok(false);
        }

        // Entry `n` has the rows that the last `n` products leave uncovered.
        let mut left_by_later = on.to_vec();
        for product in products.iter().rev() {
            let last = left_by_later.len() - on.len();
            left_by_later.extend_from_within(last..);
            self.remove_covered(product, &mut left_by_later[last + on.len()..]);
        }

        let mut left_by_kept = on.to_vec();
        let mut own = on.to_vec();
        for (position, mut product) in std::mem::take(products).into_iter().enumerate() {
            budget.check_at(position + 1)?;
            left_by_later.truncate(left_by_later.len() - on.len());
            own.copy_from_slice(&left_by_later[left_by_later.len() - on.len()..]);
            bits::and_into(&mut own, &left_by_kept);
            let Some(row) = first_row(&own) else { continue };
            if self.refinements > 0 {
                let is_common = |&literal: &Literal| {
                    own.iter().zip(encoded.with_literal.row(literal)).all(|(own, with)| own & !with == 0)
                };
                self.propose(row, function, is_common);
                product = expand(self, &left_by_kept, off)
                    .filter(|fresh| fresh.len() <= product.len())
                    .unwrap_or(product);
            }
            self.remove_covered(&product, &mut left_by_kept);
            products.push(product);
        }
        Ok(literal_count(products) < before)
    }
}

fn first_row(rows: &[u64]) -> Option<usize> {
    bits::ones(rows).next()
}

pub(crate) fn literal_count(products: &[Vec<Literal>]) -> usize {
    products.iter().map(Vec::len).sum()
}

/// A product of candidate literals that contradicts all of `off`, and keeps much of `wanted`.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn expand(minimizer: &mut Minimizer<'_>, wanted_rows: &[u64], off: &[u64]) -> Option<Vec<Literal>> {
    let Minimizer { encoded, wanted, unblocked, candidates, work, .. } = minimizer;
    let with = |literal: Literal| encoded.with_literal.row(literal);
    wanted.copy_from_slice(wanted_rows);
    unblocked.copy_from_slice(off);
    let mut product = Vec::new();
    let mut open = bits::count(off);
    while open > 0 {
        *work += 4 + 2 * candidates.len() * (off.len() + 2);
        let mut best = None;
        let mut best_score = f32::MIN;
        let mut position = 0;
        while let Some(&literal) = candidates.get(position) {
            let mut kept = 0;
            let mut blocked = 0;
            for (((wanted, with), unblocked), against) in
                wanted.iter().zip(with(literal)).zip(unblocked.iter()).zip(with(literal ^ 1))
            {
                kept += (wanted & with).count_ones();
                blocked += (unblocked & against).count_ones() as usize;
            }
            if blocked == 0 {
                candidates.swap_remove(position);
                continue;
            }

            // Rows kept, for each that is still in the way.
            let score = kept as f32 * blocked as f32 / (open - blocked + open / 2 + 1) as f32;
            if score > best_score {
                best = Some((literal, blocked));
                best_score = score;
            }
            position += 1;
        }

        let (literal, blocked) = best?;
        open -= blocked;
        bits::and_into(wanted, with(literal));
        for (unblocked, against) in unblocked.iter_mut().zip(with(literal ^ 1)) {
            *unblocked &= !against;
        }
        product.push(literal);
    }

    // Later literals may have made an earlier one needless.
    for position in (0..product.len().saturating_sub(1)).rev() {
        let others = || product[..position].iter().chain(&product[position + 1..]);
        let unblocked =
            |word: usize| others().fold(off[word], |left, &literal| left & !with(literal ^ 1)[word]);
        if (0..off.len()).all(|word| unblocked(word) == 0) {
            product.remove(position);
        }
    }
    product.sort_unstable();
    Some(product)
}
