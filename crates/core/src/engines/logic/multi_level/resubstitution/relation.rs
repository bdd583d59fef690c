//! Rows on which some functions may take any of several values together, as outputs from a set do.

use std::ops::Range;

use crate::base::bits::BitMatrix;

pub(crate) struct Relation {
    pub(crate) functions: Range<usize>,
    /// On each row, one of them must be met. Each has, by `2 * position + value`, the rows on which it demands that of the
    /// function at that position among `functions`.
    pub(crate) alternatives: Vec<BitMatrix>,
}

impl Relation {
    /// Adds to `broken` the rows on which no alternative is met. `high_rows` gives those on which a function is 1.
    #[inline(always)]
    pub(super) fn add_broken_rows<'a>(&self, high_rows: impl Fn(usize) -> &'a [u64], broken: &mut [u64]) {
        let mut misses_all = vec![u64::MAX; broken.len()];
        let mut misses = vec![0; broken.len()];
        for demands in &self.alternatives {
            misses.fill(0);
            for (position, function) in self.functions.clone().enumerate() {
                let rows = demands.row(2 * position).iter().zip(demands.row(2 * position + 1));
                for ((misses, (wants_low, wants_high)), high) in
                    misses.iter_mut().zip(rows).zip(high_rows(function))
                {
                    *misses |= wants_low & high | wants_high & !high;
                }
            }
            for (all, one) in misses_all.iter_mut().zip(&misses) {
                *all &= one;
            }
        }
        for (broken, misses) in broken.iter_mut().zip(misses_all) {
            *broken |= misses;
        }
    }
}
