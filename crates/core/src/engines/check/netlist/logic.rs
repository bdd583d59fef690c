//! The logics in which the checker evaluates cells: formulas, 64 cases at once, and either of those with unknowns.

use std::ops::Not;

pub(super) trait Logic {
    type Value: Copy + Not<Output = Self::Value>;

    const FALSE: Self::Value;
    const TRUE: Self::Value;

    fn and(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;

    fn or(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        !self.and(!a, !b)
    }

    /// A multiplexer.
    fn choose(&mut self, select: Self::Value, [low, high]: [Self::Value; 2]) -> Self::Value {
        let low = self.and(!select, low);
        let high = self.and(select, high);
        self.or(low, high)
    }

    /// `value` while `is_forced`, and else `other`. Unlike a multiplexer, it is known where both agree.
    fn force(&mut self, is_forced: Self::Value, value: bool, other: Self::Value) -> Self::Value {
        if value { self.or(is_forced, other) } else { self.and(!is_forced, other) }
    }

    /// A LUT. Bit `n` of `rows` is its value where the inputs spell `n`, the least significant first.
    fn table(&mut self, rows: u64, inputs: &[Self::Value]) -> Self::Value {
        let Some((&last, rest)) = inputs.split_last() else { return at_level(Self::TRUE, rows & 1 == 1) };
        let low = self.table(rows, rest);
        let high = self.table(rows >> (1 << rest.len()), rest);
        self.choose(last, [low, high])
    }
}

/// True where `value` has `level`.
pub(super) fn at_level<V: Not<Output = V>>(value: V, level: bool) -> V {
    if level { value } else { !value }
}

/// 64 cases at once.
pub(super) struct Bitwise;

impl Logic for Bitwise {
    type Value = u64;

    const FALSE: u64 = 0;
    const TRUE: u64 = u64::MAX;

    fn and(&mut self, a: u64, b: u64) -> u64 {
        a & b
    }
}

/// A net in three values. It is unknown where neither rail is true.
#[derive(Clone, Copy)]
pub(super) struct Rails<V> {
    pub(super) is_zero: V,
    pub(super) is_one: V,
}

impl<V: Copy> Rails<V> {
    pub(super) fn has(self, level: bool) -> V {
        if level { self.is_one } else { self.is_zero }
    }
}

impl Rails<u64> {
    /// The same in all cases.
    pub(super) fn of(value: Option<bool>) -> Self {
        Self {
            is_zero: at_level(u64::MAX, value == Some(false)),
            is_one: at_level(u64::MAX, value == Some(true)),
        }
    }

    pub(super) fn in_case(self, case: usize) -> Option<bool> {
        [false, true].into_iter().find(|&level| self.has(level) >> case & 1 == 1)
    }
}

impl<V> Not for Rails<V> {
    type Output = Self;

    fn not(self) -> Self {
        Self { is_zero: self.is_one, is_one: self.is_zero }
    }
}

/// What a simulator makes of unknowns, built on a logic of two values.
pub(super) struct ThreeValued<L>(pub(super) L);

impl<L: Logic> Logic for ThreeValued<L> {
    type Value = Rails<L::Value>;

    const FALSE: Self::Value = Rails { is_zero: L::TRUE, is_one: L::FALSE };
    const TRUE: Self::Value = Rails { is_zero: L::FALSE, is_one: L::TRUE };

    fn and(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        Rails { is_zero: self.0.or(a.is_zero, b.is_zero), is_one: self.0.and(a.is_one, b.is_one) }
    }

    /// As in Verilog, an unknown select does no harm where both sides agree.
    fn choose(&mut self, select: Self::Value, [low, high]: [Self::Value; 2]) -> Self::Value {
        let mut has = |level: bool| {
            let by_low = self.0.and(select.is_zero, low.has(level));
            let by_high = self.0.and(select.is_one, high.has(level));
            let by_both = self.0.and(low.has(level), high.has(level));
            let by_one = self.0.or(by_low, by_high);
            self.0.or(by_one, by_both)
        };
        Rails { is_zero: has(false), is_one: has(true) }
    }
}
