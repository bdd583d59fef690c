//! What each kind of cell means, in any logic that has constants, negation and conjunction.

use std::ops::Not;

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::{ResetPin, ResetTiming};

index_vec::define_index_type! {
    /// A net of the flat netlist.
    pub(super) struct Net = u32;
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    Gate(Gate),
    Latch(Latch),
    /// A net that may have either value in any cycle.
    Choice(Net),
    /// The design is used only in ways that keep this net 1: in each cycle, or in each that has a next.
    Promise {
        net: Net,
        is_about_next: bool,
    },
    /// Its meaning is unknown, so it must stay as it is, and see what it saw.
    Foreign {
        /// All that is said of it but its nets.
        kind: String,
        /// The nets that it reads on an edge alone, and all others.
        clocked: Vec<ClockedPin>,
        pins: Vec<Net>,
        /// Those of `pins` that it changes on an edge, as a RAM does.
        clocked_outputs: Vec<ClockedPin>,
        /// Those of `pins` that it is known to drive, and that it is known only to read.
        drives: Vec<Net>,
        only_reads: Vec<Net>,
        /// It is a flip-flop or a latch, and so no source of a clock.
        is_storage: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ClockedPin {
    pub(super) net: Net,
    pub(super) clock: Net,
    pub(super) rising: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gate {
    pub(super) output: Net,
    pub(super) inputs: Vec<Net>,
    pub(super) cubes: Vec<Cube>,
    pub(super) value: bool,
    /// If it is written as a multiplexer, the positions of its select and of its two sides.
    pub(super) multiplexer: Option<(usize, [(usize, bool); 2])>,
    /// The attributes that pin it, if there are any.
    pub(super) pinned_by: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Latch {
    pub(super) output: Net,
    pub(super) data: Net,
    /// `None` for the implicit clock.
    pub(super) clock: Option<Net>,
    pub(super) rising: bool,
    pub(super) init: Option<bool>,
    /// The net, and the level at which it enables.
    pub(super) enable: Option<(Net, bool)>,
    pub(super) reset: Option<(Net, ResetPin)>,
    /// Its name and attributes, and whether those pin it.
    pub(super) label: String,
    pub(super) is_pinned: bool,
}

pub(super) trait Logic {
    type Value: Copy + Not<Output = Self::Value>;

    const FALSE: Self::Value;
    const TRUE: Self::Value;

    fn and(&mut self, a: Self::Value, b: Self::Value) -> Self::Value;

    fn or(&mut self, a: Self::Value, b: Self::Value) -> Self::Value {
        !self.and(!a, !b)
    }

    fn choose(&mut self, select: Self::Value, [low, high]: [Self::Value; 2]) -> Self::Value {
        let (low, high) = (self.and(!select, low), self.and(select, high));
        self.or(low, high)
    }

    /// `value` while `is_forced`, and else `other`. Unlike a choice, it is known where both agree.
    fn force(&mut self, is_forced: Self::Value, value: bool, other: Self::Value) -> Self::Value {
        if value { self.or(is_forced, other) } else { self.and(!is_forced, other) }
    }
}

/// True where `value` has `level`.
pub(super) fn at_level<V: Not<Output = V>>(value: V, level: bool) -> V {
    if level { value } else { !value }
}

/// The conjunction of `count` operands, as a balanced tree.
fn all<L: Logic>(logic: &mut L, count: usize, next: &mut impl FnMut(&mut L) -> L::Value) -> L::Value {
    match count {
        0 => L::TRUE,
        1 => next(logic),
        _ => {
            let (left, right) = (all(logic, count / 2, next), all(logic, count - count / 2, next));
            logic.and(left, right)
        }
    }
}

impl Cell {
    pub(super) fn output(&self) -> Option<Net> {
        match self {
            Self::Gate(gate) => Some(gate.output),
            Self::Latch(latch) => Some(latch.output),
            Self::Choice(net) => Some(*net),
            Self::Promise { .. } | Self::Foreign { .. } => None,
        }
    }

    pub(super) fn latch(&self) -> Option<&Latch> {
        if let Self::Latch(latch) = self { Some(latch) } else { None }
    }

    /// The nets that its output follows within a cycle.
    pub(super) fn operands(&self) -> &[Net] {
        match self {
            Self::Gate(gate) => &gate.inputs,
            Self::Latch(latch) => latch.clear().map_or(&[], |(net, _)| std::slice::from_ref(net)),
            Self::Choice(_) | Self::Promise { .. } => &[],
            Self::Foreign { pins, .. } => pins,
        }
    }

    /// Every net that it reads.
    pub(super) fn reads(&self) -> Vec<Net> {
        match self {
            Self::Latch(latch) => latch.pins().chain(latch.clock).collect(),
            Self::Promise { net, .. } => vec![*net],
            Self::Foreign { clocked, pins, .. } => {
                pins.iter().copied().chain(clocked.iter().map(|pin| pin.net)).collect()
            }
            _ => self.operands().to_vec(),
        }
    }
}

impl Gate {
    pub(super) fn new(output: Net, inputs: Vec<Net>, cubes: Vec<Cube>, value: bool) -> Self {
        Self { output, inputs, cubes, value, multiplexer: None, pinned_by: None }
    }

    pub(super) fn evaluate<L: Logic>(&self, logic: &mut L, read: impl Fn(Net) -> L::Value) -> L::Value {
        let literal = |(input, level): (usize, bool)| at_level(read(self.inputs[input]), level);
        if let Some((select, sides)) = self.multiplexer {
            return at_level(logic.choose(read(self.inputs[select]), sides.map(literal)), self.value);
        }
        let mut cubes = self.cubes.iter();
        let none_holds = all(logic, self.cubes.len(), &mut |logic| {
            let cube = cubes.next().expect("they were counted");
            let mut literals = cube.literals().map(literal);
            !all(logic, cube.literal_count(), &mut |_| literals.next().expect("they were counted"))
        });
        at_level(none_holds, !self.value)
    }
}

impl Latch {
    pub(super) fn plain(
        output: Net,
        data: Net,
        clock: Option<Net>,
        rising: bool,
        init: Option<bool>,
    ) -> Self {
        let (enable, reset, label) = (None, None, String::new());
        Self { output, data, clock, rising, init, enable, reset, label, is_pinned: false }
    }

    /// Its asynchronous reset.
    pub(super) fn clear(&self) -> Option<&(Net, ResetPin)> {
        self.reset.as_ref().filter(|(_, pin)| pin.timing == ResetTiming::Asynchronous)
    }

    /// The nets that decide its next value.
    pub(super) fn pins(&self) -> impl Iterator<Item = Net> + use<> {
        [self.data].into_iter().chain(self.enable.map(|(net, _)| net)).chain(self.reset.map(|(net, _)| net))
    }

    /// What its output shows while it holds `stored`.
    pub(super) fn shown<L: Logic>(
        &self,
        logic: &mut L,
        read: impl Fn(Net) -> L::Value,
        stored: L::Value,
    ) -> L::Value {
        match self.clear() {
            Some(&(net, pin)) => logic.force(at_level(read(net), pin.active), pin.value, stored),
            None => stored,
        }
    }

    /// What it holds after a step in which its clock has an edge if `ticks`.
    pub(super) fn next<L: Logic>(
        &self,
        logic: &mut L,
        read: impl Fn(Net) -> L::Value,
        stored: L::Value,
        ticks: L::Value,
    ) -> L::Value {
        let is_enabled = self.enable.map_or(L::TRUE, |(net, active)| at_level(read(net), active));
        let mut loaded = logic.choose(is_enabled, [stored, read(self.data)]);
        if let Some((net, pin)) = self.reset.filter(|_| self.clear().is_none()) {
            let mut is_reset = at_level(read(net), pin.active);
            if pin.timing == ResetTiming::WhenEnabled {
                is_reset = logic.and(is_reset, is_enabled);
            }
            loaded = logic.force(is_reset, pin.value, loaded);
        }
        let next = logic.choose(ticks, [stored, loaded]);
        self.shown(logic, read, next)
    }
}

/// A net in three values, as where it is known to be 0 and to be 1.
#[derive(Clone, Copy)]
pub(super) struct Rails<V>(pub(super) [V; 2]);

impl<V: Copy> Not for Rails<V> {
    type Output = Self;

    fn not(self) -> Self {
        Self([self.0[1], self.0[0]])
    }
}

/// What a simulator makes of unknowns, built on a logic of two values.
pub(super) struct ThreeValued<L>(pub(super) L);

impl<L: Logic> Logic for ThreeValued<L> {
    type Value = Rails<L::Value>;
    const FALSE: Self::Value = Rails([L::TRUE, L::FALSE]);
    const TRUE: Self::Value = Rails([L::FALSE, L::TRUE]);

    fn and(&mut self, Rails(a): Self::Value, Rails(b): Self::Value) -> Self::Value {
        Rails([self.0.or(a[0], b[0]), self.0.and(a[1], b[1])])
    }

    fn choose(
        &mut self,
        Rails(select): Self::Value,
        [Rails(low), Rails(high)]: [Self::Value; 2],
    ) -> Self::Value {
        Rails([0, 1].map(|level| {
            let ways = [(select[0], low[level]), (select[1], high[level]), (low[level], high[level])];
            ways.into_iter().fold(L::FALSE, |any, (a, b)| {
                let both = self.0.and(a, b);
                self.0.or(any, both)
            })
        }))
    }
}

/// 64 cases at once.
pub(super) struct Words;

impl Logic for Words {
    type Value = u64;
    const FALSE: u64 = 0;
    const TRUE: u64 = u64::MAX;

    fn and(&mut self, a: u64, b: u64) -> u64 {
        a & b
    }
}
