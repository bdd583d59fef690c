//! Functions of up to six variables, as truth tables in one word. A table repeats itself for the variables
//! that it does not have.

use super::aig::{Aig, Lit};

pub(crate) type Table = u64;

pub(crate) const MAX_VARIABLES: usize = 6;
pub(crate) const VARIABLES: [Table; MAX_VARIABLES] = [
    0xAAAA_AAAA_AAAA_AAAA,
    0xCCCC_CCCC_CCCC_CCCC,
    0xF0F0_F0F0_F0F0_F0F0,
    0xFF00_FF00_FF00_FF00,
    0xFFFF_0000_FFFF_0000,
    0xFFFF_FFFF_0000_0000,
];

/// The variables that a product has, and those of them that it has as 1, a bit each.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ProductTerm {
    has: u8,
    ones: u8,
}

impl ProductTerm {
    pub(crate) fn literals(self) -> impl Iterator<Item = (usize, bool)> {
        (0..MAX_VARIABLES)
            .filter(move |variable| self.has >> variable & 1 == 1)
            .map(move |variable| (variable, self.ones >> variable & 1 == 1))
    }

    fn with(self, variable: usize, level: bool) -> Self {
        Self { has: self.has | 1 << variable, ones: self.ones | u8::from(level) << variable }
    }
}

#[inline(always)]
pub(crate) fn constant(value: bool) -> Table {
    u64::from(value).wrapping_neg()
}

/// 1 where `table` is `level`.
#[inline(always)]
pub(crate) fn at_level(table: Table, level: bool) -> Table {
    table ^ constant(!level)
}

#[inline(always)]
pub(crate) fn choose(select: Table, low: Table, high: Table) -> Table {
    low ^ select & (low ^ high)
}

pub(crate) fn of_rows(variables: usize, mut value: impl FnMut(usize) -> bool) -> Table {
    repeated(variables, (0..1usize << variables).fold(0, |rows, row| rows | u64::from(value(row)) << row))
}

/// The table whose first rows are the lowest bits of `rows`, one for each value of the variables.
pub(crate) fn repeated(variables: usize, rows: u64) -> Table {
    let own_rows = rows & u64::MAX >> (64 - (1 << variables));
    (variables..MAX_VARIABLES).fold(own_rows, |table, variable| table | table << (1 << variable))
}

pub(crate) fn cofactor(table: Table, variable: usize, level: bool) -> Table {
    let half = (table & at_level(VARIABLES[variable], level)) >> (usize::from(level) << variable);
    half | half << (1 << variable)
}

pub(crate) fn depends_on(table: Table, variable: usize) -> bool {
    cofactor(table, variable, false) != cofactor(table, variable, true)
}

/// The table's value, if those of its variables that have a level decide it.
#[inline]
pub(crate) fn forced_value(table: Table, levels: impl Iterator<Item = Option<bool>>) -> Option<bool> {
    let mut possible_rows = Table::MAX;
    for (level, variable) in levels.zip(VARIABLES) {
        if let Some(level) = level {
            possible_rows &= at_level(variable, level);
        }
    }
    [false, true].into_iter().find(|&value| at_level(table, !value) & possible_rows == 0)
}

/// The table with one of `operands` for each of its variables.
pub(crate) fn compose(table: Table, operands: &[Table]) -> Table {
    match operands.split_last() {
        Some((&last, rest)) => choose(last, compose(table, rest), compose(table >> (1 << rest.len()), rest)),
        None => constant(table & 1 == 1),
    }
}

/// A sum of products with none to spare, by Minato and Morreale's method.
pub(crate) fn products(table: Table) -> Vec<ProductTerm> {
    let mut found = Vec::new();
    cover([table, table], MAX_VARIABLES, ProductTerm::default(), &mut found);
    found
}

/// Covers all of `least` and no more than `most`, and returns what it has covered.
fn cover(
    [least, most]: [Table; 2],
    variables: usize,
    prefix: ProductTerm,
    found: &mut Vec<ProductTerm>,
) -> Table {
    if least == 0 {
        return 0;
    } else if most == Table::MAX {
        found.push(prefix);
        return most;
    }
    let top = (0..variables).rfind(|&variable| depends_on(least, variable) || depends_on(most, variable));
    let top = top.expect("the bounds are no constants");
    let [least, most] = [least, most].map(|table| [false, true].map(|level| cofactor(table, top, level)));
    let low = cover([least[0] & !most[1], most[0]], top, prefix.with(top, false), found);
    let high = cover([least[1] & !most[0], most[1]], top, prefix.with(top, true), found);
    let both = cover([least[0] & !low | least[1] & !high, most[0] & most[1]], top, prefix, found);
    choose(VARIABLES[top], low, high) | both
}

impl Aig {
    /// The function of `operands` that `table` gives.
    pub(crate) fn table(&mut self, table: Table, operands: &[Lit]) -> Lit {
        let Some((&last, rest)) = operands.split_last() else { return Lit::TRUE.is(table & 1 == 1) };
        let [low, high] = [false, true].map(|level| cofactor(table, rest.len(), level));
        let if_false = self.table(low, rest);
        let if_true = if high == !low { !if_false } else { self.table(high, rest) };
        self.mux(last, if_true, if_false)
    }
}
