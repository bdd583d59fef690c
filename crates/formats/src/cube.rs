//! Vectors of 0, 1 and don't care, of any width.

use std::fmt;

/// Sixty-four positions. `value` is zero wherever `care` is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct CubeWord {
    care: u64,
    value: u64,
}

impl CubeWord {
    /// The positions where one has 0 and the other has 1.
    #[inline]
    pub(crate) fn clash(self, other: Self) -> u64 {
        (self.value ^ other.value) & self.care & other.care
    }
}

/// A vector of `0`, `1` and `-`, standing for all bit vectors that match it.
///
/// Position 0 is the leftmost character. Methods that take two cubes expect equal widths.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Cube {
    pub(crate) low: CubeWord,
    // A thin pointer keeps the common cube, of up to 64 positions, at 32 bytes with no allocation.
    #[allow(clippy::box_collection)]
    high: Option<Box<Vec<CubeWord>>>,
    width: usize,
}

impl Cube {
    /// The cube of `width` don't cares.
    pub fn free(width: usize) -> Self {
        let high = (width > 64).then(|| Box::new(vec![CubeWord::default(); (width - 1) / 64]));
        Self { low: CubeWord::default(), high, width }
    }

    /// Reads `0`, `1` and the don't cares `-`, `x`, `X` and `2`. Any other character gives `None`.
    pub fn parse(text: &str) -> Option<Self> {
        let mut cube = Self::free(text.len());
        let mut is_valid = true;
        for (index, bytes) in text.as_bytes().chunks(64).enumerate() {
            // Free of branches, as the bits of a table are unpredictable.
            let mut word = CubeWord::default();
            for (bit, &byte) in bytes.iter().enumerate() {
                word.care |= u64::from(byte | 1 == b'1') << bit;
                word.value |= u64::from(byte == b'1') << bit;
                is_valid &= (byte.wrapping_sub(b'0') <= 2) | (byte == b'-') | (byte | 0x20 == b'x');
            }
            *cube.word_mut(index) = word;
        }
        is_valid.then_some(cube)
    }

    /// The number of positions.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    #[inline]
    fn high(&self) -> &[CubeWord] {
        self.high.as_deref().map_or(&[], Vec::as_slice)
    }

    #[inline]
    fn word(&self, index: usize) -> CubeWord {
        if index == 0 { self.low } else { self.high()[index - 1] }
    }

    #[inline]
    fn word_mut(&mut self, index: usize) -> &mut CubeWord {
        match &mut self.high {
            Some(high) if index > 0 => &mut high[index - 1],
            _ => &mut self.low,
        }
    }

    #[inline]
    fn all_words(&self, other: &Self, test: impl Fn(CubeWord, CubeWord) -> bool) -> bool {
        test(self.low, other.low) && self.high().iter().zip(other.high()).all(|(&a, &b)| test(a, b))
    }

    /// The value at a position, `None` for a don't care.
    ///
    /// # Panics
    /// If the position is past the width.
    #[inline]
    pub fn get(&self, position: usize) -> Option<bool> {
        assert!(position < self.width);
        let word = self.word(position / 64);
        let bit = 1 << (position % 64);
        (word.care & bit != 0).then_some(word.value & bit != 0)
    }

    /// Changes one position.
    ///
    /// # Panics
    /// If the position is past the width.
    #[inline]
    pub fn set(&mut self, position: usize, value: Option<bool>) {
        assert!(position < self.width);
        let word = self.word_mut(position / 64);
        let shift = position % 64;
        word.care = word.care & !(1 << shift) | u64::from(value.is_some()) << shift;
        word.value = word.value & !(1 << shift) | u64::from(value == Some(true)) << shift;
    }

    /// A copy with one position changed, as by [`set`](Self::set).
    #[must_use]
    pub fn with(&self, position: usize, value: Option<bool>) -> Self {
        let mut cube = self.clone();
        cube.set(position, value);
        cube
    }

    /// The specified positions and their values, from the left.
    #[inline]
    pub fn literals(&self) -> impl Iterator<Item = (usize, bool)> + '_ {
        let mut index = 0;
        let mut word = self.low;
        std::iter::from_fn(move || {
            while word.care == 0 {
                word = *self.high().get(index)?;
                index += 1;
            }
            let bit = word.care.trailing_zeros() as usize;
            word.care &= word.care - 1;
            Some((index * 64 + bit, word.value >> bit & 1 == 1))
        })
    }

    /// The number of specified positions.
    #[inline]
    pub fn literal_count(&self) -> usize {
        let in_high: u32 = self.high().iter().map(|word| word.care.count_ones()).sum();
        (self.low.care.count_ones() + in_high) as usize
    }

    /// Whether some bit vector matches both cubes.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        self.all_words(other, |a, b| a.clash(b) == 0)
    }

    /// Whether every bit vector that matches `other` matches this cube.
    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        self.all_words(other, |a, b| a.care & !b.care == 0 && a.clash(b) == 0)
    }

    /// The bit vectors that match both cubes, if there are any.
    #[inline]
    pub fn meet(&self, other: &Self) -> Option<Self> {
        if !self.intersects(other) {
            return None;
        }
        let mut meet = self.clone();
        for index in 0..=other.high().len() {
            let word = meet.word_mut(index);
            let added = other.word(index);
            word.care |= added.care;
            word.value |= added.value;
        }
        Some(meet)
    }

    /// Disjoint cubes for the part of it that is not in `hole`.
    pub(crate) fn without(mut self, hole: &Self) -> Vec<Self> {
        if !self.intersects(hole) {
            return vec![self];
        }
        let mut pieces = Vec::new();
        for (position, bit) in hole.literals() {
            if self.get(position).is_none() {
                pieces.push(self.with(position, Some(!bit)));
                self.set(position, Some(bit));
            }
        }
        pieces
    }
}

impl FromIterator<Option<bool>> for Cube {
    #[inline]
    fn from_iter<I: IntoIterator<Item = Option<bool>>>(values: I) -> Self {
        let mut full = Vec::new();
        let mut word = CubeWord::default();
        let mut width = 0usize;
        for value in values {
            if width > 0 && width.is_multiple_of(64) {
                full.push(std::mem::take(&mut word));
            }
            word.care |= u64::from(value.is_some()) << (width % 64);
            word.value |= u64::from(value == Some(true)) << (width % 64);
            width += 1;
        }
        if full.is_empty() {
            return Self { low: word, high: None, width };
        }
        full.push(word);
        Self { low: full.remove(0), high: Some(Box::new(full)), width }
    }
}

impl fmt::Display for Cube {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for index in 0..self.width.div_ceil(64) {
            let word = self.word(index);
            let mut text = [0; 64];
            let text = &mut text[..(self.width - 64 * index).min(64)];
            for (bit, symbol) in text.iter_mut().enumerate() {
                let care = word.care >> bit & 1;
                let value = word.value >> bit & 1;
                *symbol = b"-01"[(care + value) as usize];
            }
            f.write_str(str::from_utf8(text).map_err(|_| fmt::Error)?)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Cube {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
