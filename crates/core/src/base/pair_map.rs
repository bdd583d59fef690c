//! A map from pairs of small numbers, as an array where that is affordable.

use rustc_hash::FxHashMap;

/// The array is zeroed lazily by the system, so a sparse use of it costs little.
const MAX_DENSE_ENTRIES: usize = 1 << 24;

pub(crate) enum PairMap {
    /// Holds each value plus one, and 0 for none.
    Dense {
        columns: usize,
        entries: Vec<u32>,
    },
    Sparse(FxHashMap<(u32, u32), u32>),
}

impl PairMap {
    pub(crate) fn new(rows: usize, columns: usize) -> Self {
        match rows.checked_mul(columns) {
            Some(size @ ..=MAX_DENSE_ENTRIES) => Self::Dense { columns, entries: vec![0; size] },
            _ => Self::Sparse(FxHashMap::default()),
        }
    }

    pub(crate) fn set(&mut self, row: u32, column: u32, value: u32) {
        match self {
            Self::Dense { columns, entries } => {
                entries[row as usize * *columns + column as usize] = value + 1
            }
            Self::Sparse(entries) => {
                entries.insert((row, column), value);
            }
        }
    }

    #[inline]
    pub(crate) fn get_or_insert(&mut self, row: u32, column: u32, value: impl FnOnce() -> u32) -> u32 {
        match self {
            Self::Dense { columns, entries } => {
                let entry = &mut entries[row as usize * *columns + column as usize];
                if *entry == 0 {
                    *entry = value() + 1;
                }
                *entry - 1
            }
            Self::Sparse(entries) => *entries.entry((row, column)).or_insert_with(value),
        }
    }
}
