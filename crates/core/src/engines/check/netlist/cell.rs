//! What each kind of cell means, in any logic that has constants, negation and conjunction.

use std::ops::Not;

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::{ResetPin, ResetTiming};

use crate::model::resets::Levels;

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
        kind: String,
        pins: Vec<Net>,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Gate {
    pub(super) output: Net,
    pub(super) inputs: Vec<Net>,
    pub(super) cubes: Vec<Cube>,
    pub(super) value: bool,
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
}

pub(super) trait Logic {
    type Value: Copy + Not<Output = Self::Value>;

    const FALSE: Self::Value;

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

pub(super) struct ThreeValued;

impl Logic for ThreeValued {
    type Value = Levels;

    const FALSE: Levels = Levels::FALSE;

    fn and(&mut self, a: Levels, b: Levels) -> Levels {
        a.and(b)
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
            _ => self.operands().to_vec(),
        }
    }
}

impl Gate {
    pub(super) fn evaluate<L: Logic>(&self, logic: &mut L, read: impl Fn(Net) -> L::Value) -> L::Value {
        let mut sum = L::FALSE;
        for cube in &self.cubes {
            let literals = cube.literals().map(|(input, bit)| at_level(read(self.inputs[input]), bit));
            let product = literals.fold(!L::FALSE, |product, literal| logic.and(product, literal));
            sum = logic.or(sum, product);
        }
        at_level(sum, self.value)
    }
}

impl Latch {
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
        let is_enabled = self.enable.map_or(!L::FALSE, |(net, active)| at_level(read(net), active));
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
