//! Bit sets as slices of words, and matrices of them.

/// The positions of the set bits, ascending.
#[inline]
pub(crate) fn ones(words: &[u64]) -> impl Iterator<Item = usize> + '_ {
    words.iter().enumerate().flat_map(|(index, &word)| word_ones(word).map(move |bit| index * 64 + bit))
}

#[inline]
pub(crate) fn word_ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}

#[inline(always)]
pub(crate) fn get(words: &[u64], bit: usize) -> bool {
    words[bit / 64] >> (bit % 64) & 1 == 1
}

#[inline(always)]
pub(crate) fn set(words: &mut [u64], bit: usize) {
    words[bit / 64] |= 1 << (bit % 64);
}

#[inline(always)]
pub(crate) fn clear(words: &mut [u64], bit: usize) {
    words[bit / 64] &= !(1 << (bit % 64));
}

#[inline(always)]
pub(crate) fn count(words: &[u64]) -> usize {
    count_common(words, words)
}

/// The first word with a bit that `other` lacks.
#[inline(always)]
pub(crate) fn first_outside(words: &[u64], other: &[u64]) -> Option<usize> {
    (0..words.len().min(other.len())).find(|&word| words[word] & !other[word] != 0)
}

/// A plain loop, because an iterator adaptor would not be compiled with the caller's CPU features.
#[inline(always)]
pub(crate) fn count_common(words: &[u64], other: &[u64]) -> usize {
    let mut count = 0;
    for (word, other) in words.iter().zip(other) {
        count += (word & other).count_ones() as usize;
    }
    count
}

#[inline(always)]
pub(crate) fn or_into(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word |= other;
    }
}

#[inline(always)]
pub(crate) fn and_into(words: &mut [u64], other: &[u64]) {
    for (word, other) in words.iter_mut().zip(other) {
        *word &= other;
    }
}

/// The set of the first `len` positions.
pub(crate) fn full(len: usize) -> Vec<u64> {
    let mut words = vec![u64::MAX; len / 64];
    if !len.is_multiple_of(64) {
        words.push((1 << (len % 64)) - 1);
    }
    words
}

#[derive(Clone, Debug)]
pub(crate) struct BitMatrix {
    rows: usize,
    row_words: usize,
    words: Vec<u64>,
}

/// What [`BitMatrix::split_pair`] leaves.
pub(crate) struct OtherRows<'a> {
    before: &'a [u64],
    after: &'a [u64],
    first: usize,
    row_words: usize,
}

impl<'a> OtherRows<'a> {
    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &'a [u64] {
        let (words, row) =
            if row < self.first { (self.before, row) } else { (self.after, row - self.first - 2) };
        &words[row * self.row_words..][..self.row_words]
    }
}

impl BitMatrix {
    pub(crate) fn new(rows: usize, columns: usize) -> Self {
        let row_words = columns.div_ceil(64);
        Self { rows, row_words, words: vec![0; rows * row_words] }
    }

    pub(crate) fn filled(rows: usize, columns: usize) -> Self {
        Self { rows, row_words: columns.div_ceil(64), words: full(columns).repeat(rows) }
    }

    pub(crate) fn bytes_for(rows: usize, columns: usize) -> usize {
        rows.saturating_mul(columns.div_ceil(64) * 8)
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn row_words(&self) -> usize {
        self.row_words
    }

    #[inline(always)]
    pub(crate) fn row(&self, row: usize) -> &[u64] {
        &self.words[row * self.row_words..][..self.row_words]
    }

    #[inline(always)]
    pub(crate) fn row_mut(&mut self, row: usize) -> &mut [u64] {
        &mut self.words[row * self.row_words..][..self.row_words]
    }

    #[inline(always)]
    pub(crate) fn get(&self, row: usize, column: usize) -> bool {
        get(self.row(row), column)
    }

    /// Rows `first` and `first + 1` to write, and all the others to read.
    #[inline(always)]
    pub(crate) fn split_pair(&mut self, first: usize) -> ([&mut [u64]; 2], OtherRows<'_>) {
        let row_words = self.row_words;
        let (before, rest) = self.words.split_at_mut(first * row_words);
        let (pair, after) = rest.split_at_mut(2 * row_words);
        (pair.split_at_mut(row_words).into(), OtherRows { before, after, first, row_words })
    }

    pub(crate) fn rows_mut(&mut self) -> std::slice::ChunksExactMut<'_, u64> {
        self.words.chunks_exact_mut(self.row_words)
    }

    pub(crate) fn reset(&mut self) {
        self.words.fill(0);
    }

    /// In a matrix of 64 rows after [`transpose_blocks`](Self::transpose_blocks), a whole column.
    #[inline(always)]
    pub(crate) fn column(&mut self, column: usize) -> &mut u64 {
        &mut self.words[column % 64 * self.row_words + column / 64]
    }

    /// Transposes each 64 by 64 block of a matrix of 64 rows in place.
    ///
    /// All blocks go through the same swaps, so the inner loop runs along rows and vectorizes.
    #[inline(always)]
    pub(crate) fn transpose_blocks(&mut self) {
        let mut mask = u64::MAX;
        for shift in [32, 16, 8, 4, 2, 1] {
            mask ^= mask << shift;
            for group in self.words.chunks_exact_mut(2 * shift * self.row_words) {
                let (upper, lower) = group.split_at_mut(shift * self.row_words);
                for (upper, lower) in upper.iter_mut().zip(lower) {
                    let swapped = (*upper >> shift ^ *lower) & mask;
                    *upper ^= swapped << shift;
                    *lower ^= swapped;
                }
            }
        }
    }
}
