//! The kinds of cell, and what each one means in any [`Logic`].

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::{ResetPin, ResetTiming};

use super::logic::{Logic, at_level};

index_vec::define_index_type! {
    /// A net of the flat netlist.
    pub(crate) struct Net = u32;
}

/// Levels that some nets never have together.
pub(super) type Exclusion = Vec<(Net, bool)>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    Gate(GateCell),
    Latch(LatchCell),
    Box(BoxCell),
    /// A net that may have either value in any cycle.
    Choice(Net),
    /// The design is used only in ways that keep this net 1: in each cycle, or in each that has a next.
    Promise {
        net: Net,
        is_about_next: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct GateCell {
    pub(super) output: Net,
    pub(super) inputs: Vec<Net>,
    pub(super) function: Function,
    /// In eighths of a LUT's. Only a mapped cell has one.
    pub(super) delay: u32,
    /// What else tells it from another gate, such as the attributes that pin it.
    pub(super) label: String,
    pub(super) is_pinned: bool,
}

/// Inputs are given by their positions.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Function {
    /// It has `value` where one of the cubes holds, as in BLIF.
    Cover { cubes: Vec<Cube>, value: bool },
    /// It has `value` where the selected side has its level. A simulator knows more of it than of the same cover.
    Multiplexer { select: usize, sides: [(usize, bool); 2], value: bool },
    /// As for [`Logic::table`].
    Table(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct LatchCell {
    pub(super) output: Net,
    pub(super) data: Net,
    /// `None` for the implicit clock.
    pub(super) clock: Option<Net>,
    pub(super) rising: bool,
    pub(super) init: Option<bool>,
    /// The net, and the level at which it enables.
    pub(super) enable: Option<(Net, bool)>,
    pub(super) reset: Option<(Net, ResetPin)>,
    /// An asynchronous reset as it is on a board, where a glitch can set it off. Like a clock, it is taken to act
    /// in any step or not, whatever its net shows. Only a mapped flip-flop has one.
    pub(super) pulsed_clear: Option<(Net, ResetPin)>,
    /// Its name and attributes.
    pub(super) label: String,
    pub(super) is_pinned: bool,
}

/// A cell of unknown meaning. It must stay as it is, and see what it saw.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct BoxCell {
    /// All that is said of it but its nets.
    pub(super) description: String,
    pub(super) purpose: Purpose,
    /// The pins that it reads only on an edge.
    pub(super) clocked: Vec<ClockedPin>,
    /// All other pins.
    pub(super) pins: Vec<Net>,
    /// Those of `pins` that it changes on an edge, as a RAM does.
    pub(super) clocked_outputs: Vec<ClockedPin>,
    /// Those of `pins` that it may drive.
    pub(super) drives: Vec<Net>,
    /// Those of `pins` that it is known only to read.
    pub(super) only_reads: Vec<Net>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Purpose {
    #[default]
    Unknown,
    /// A flip-flop or a latch, and so no source of a clock.
    Storage,
    /// What it drives stands for an input port.
    InputBuffer,
    /// What it reads stands for an output port.
    OutputBuffer,
    /// Only a simulator has it, as for `$print`.
    Probe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct ClockedPin {
    pub(super) net: Net,
    pub(super) clock: Net,
    pub(super) rising: bool,
}

impl Cell {
    pub(super) fn output(&self) -> Option<Net> {
        match self {
            Self::Gate(gate) => Some(gate.output),
            Self::Latch(latch) => Some(latch.output),
            Self::Choice(net) => Some(*net),
            Self::Promise { .. } | Self::Box(_) => None,
        }
    }

    pub(super) fn gate(&self) -> Option<&GateCell> {
        if let Self::Gate(gate) = self { Some(gate) } else { None }
    }

    pub(super) fn latch(&self) -> Option<&LatchCell> {
        if let Self::Latch(latch) = self { Some(latch) } else { None }
    }

    pub(super) fn is_pinned(&self) -> bool {
        self.gate().is_some_and(|gate| gate.is_pinned) || self.latch().is_some_and(|latch| latch.is_pinned)
    }

    /// The nets that its output follows within a cycle.
    pub(super) fn operands(&self) -> &[Net] {
        match self {
            Self::Gate(gate) => &gate.inputs,
            Self::Latch(latch) => latch.clear().map_or(&[], |(net, _)| std::slice::from_ref(net)),
            Self::Box(cell) => &cell.pins,
            Self::Choice(_) | Self::Promise { .. } => &[],
        }
    }

    /// Every net that it reads.
    pub(super) fn reads(&self) -> Vec<Net> {
        match self {
            Self::Latch(latch) => {
                let pulsed_clear = latch.pulsed_clear.map(|(net, _)| net);
                latch.pins().chain(latch.clock).chain(pulsed_clear).collect()
            }
            Self::Box(cell) => {
                let clocked = cell.clocked.iter().map(|pin| pin.net);
                cell.pins.iter().copied().chain(clocked).collect()
            }
            Self::Promise { net, .. } => vec![*net],
            Self::Gate(_) | Self::Choice(_) => self.operands().to_vec(),
        }
    }
}

impl GateCell {
    pub(super) fn new(output: Net, inputs: Vec<Net>, function: Function) -> Self {
        Self { output, inputs, function, delay: 0, label: String::new(), is_pinned: false }
    }

    pub(super) fn buffer(output: Net, input: Net) -> Self {
        Self::new(output, vec![input], Function::Table(0b10))
    }

    pub(super) fn constant(output: Net, value: bool) -> Self {
        Self::new(output, Vec::new(), Function::Table(value.into()))
    }

    pub(super) fn evaluate<L: Logic>(&self, logic: &mut L, read: impl Fn(Net) -> L::Value) -> L::Value {
        let literal = |(input, level): (usize, bool)| at_level(read(self.inputs[input]), level);
        match &self.function {
            Function::Table(rows) => {
                let inputs: Vec<L::Value> = self.inputs.iter().map(|&input| read(input)).collect();
                logic.table(*rows, &inputs)
            }
            Function::Multiplexer { select, sides, value } => {
                let chosen = logic.choose(read(self.inputs[*select]), sides.map(literal));
                at_level(chosen, *value)
            }
            Function::Cover { cubes, value } => {
                let mut unread = cubes.iter();
                let none_holds = balanced_and(logic, cubes.len(), &mut |logic| {
                    let cube = unread.next().expect("they were counted");
                    let mut literals = cube.literals().map(literal);
                    let mut next_literal = |_: &mut L| literals.next().expect("they were counted");
                    !balanced_and(logic, cube.literal_count(), &mut next_literal)
                });
                at_level(none_holds, !value)
            }
        }
    }
}

/// The conjunction of `count` operands, each of which `next` makes when it is needed.
fn balanced_and<L: Logic>(
    logic: &mut L,
    count: usize,
    next: &mut impl FnMut(&mut L) -> L::Value,
) -> L::Value {
    match count {
        0 => L::TRUE,
        1 => next(logic),
        _ => {
            let left = balanced_and(logic, count / 2, next);
            let right = balanced_and(logic, count - count / 2, next);
            logic.and(left, right)
        }
    }
}

impl LatchCell {
    pub(super) fn plain(
        output: Net,
        data: Net,
        clock: Option<Net>,
        rising: bool,
        init: Option<bool>,
    ) -> Self {
        Self {
            output,
            data,
            clock,
            rising,
            init,
            enable: None,
            reset: None,
            pulsed_clear: None,
            label: String::new(),
            is_pinned: false,
        }
    }

    /// Its asynchronous reset, if that follows the level of its net.
    pub(super) fn clear(&self) -> Option<&(Net, ResetPin)> {
        self.reset.as_ref().filter(|(_, pin)| pin.timing == ResetTiming::Asynchronous)
    }

    /// Its asynchronous reset, of either kind.
    pub(super) fn any_clear(&self) -> Option<(Net, ResetPin)> {
        self.clear().copied().or(self.pulsed_clear)
    }

    pub(super) fn synchronous_reset(&self) -> Option<(Net, ResetPin)> {
        self.reset.filter(|(_, pin)| pin.timing != ResetTiming::Asynchronous)
    }

    /// The nets that decide its next value.
    pub(super) fn pins(&self) -> impl Iterator<Item = Net> + use<> {
        let enable = self.enable.map(|(net, _)| net);
        let reset = self.reset.map(|(net, _)| net);
        [self.data].into_iter().chain(enable).chain(reset)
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

    /// What it holds after a step in which its clock has an edge if `ticks`. A pulsed clear is left to the caller.
    pub(super) fn next<L: Logic>(
        &self,
        logic: &mut L,
        read: impl Fn(Net) -> L::Value,
        stored: L::Value,
        ticks: L::Value,
    ) -> L::Value {
        let is_enabled = self.enable.map_or(L::TRUE, |(net, active)| at_level(read(net), active));
        let mut loaded = logic.choose(is_enabled, [stored, read(self.data)]);
        if let Some((net, pin)) = self.synchronous_reset() {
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
