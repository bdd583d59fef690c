//! Which latch values occur together: what the searches hand to the netlist checker, as a hint.

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::Element;

use super::truth::{self, Table, VARIABLES};

/// A latch, by the net that it drives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LatchName {
    pub(crate) net: String,
    /// It is one of those that a change removes, and not the latch of that name afterwards.
    pub(crate) is_old: bool,
}

/// `latch` always holds a function of the latches in `to`.
///
/// A copy of a flip-flop is tied to the original. One that has moved forward across a LUT is tied to the old flip-flops by that
/// LUT's table, and one that has moved backward has the old flip-flop tied to the new ones.
#[derive(Clone, Debug)]
pub(crate) struct Tie {
    pub(crate) latch: LatchName,
    pub(crate) to: Vec<LatchName>,
    pub(crate) table: Table,
}

/// A claim about the latches in every cycle. All its parts hold at once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relation {
    /// No latch is tied twice, or both tied and tied to.
    pub(crate) ties: Vec<Tie>,
    /// The values of `latches` match one of `rows`, unless there are no `latches`.
    pub(crate) latches: Vec<LatchName>,
    pub(crate) rows: Vec<Cube>,
    /// Each is a set of values that some latches never have together.
    pub(crate) invariants: Vec<Vec<(LatchName, bool)>>,
}

/// Something that a register may do in a cycle.
#[derive(Clone, Debug)]
pub(crate) enum Event {
    IsIn(Cube),
    /// It goes from the first value to the second, on its clock and with no reset active.
    Moves(Cube, Cube),
    /// It goes likewise from that value to none of those.
    MovesOutside(Cube, Vec<Cube>),
}

/// A rewrite of a flat netlist, with the hints that prove it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Change {
    /// The nets whose drivers go.
    pub(crate) removed: Vec<String>,
    pub(crate) added: Vec<Element>,
    pub(crate) relation: Relation,
    /// Nets that the proof may take as free inputs.
    pub(crate) cut: Vec<String>,
}

impl LatchName {
    pub(crate) fn old(net: impl Into<String>) -> Self {
        Self { net: net.into(), is_old: true }
    }

    pub(crate) fn current(net: impl Into<String>) -> Self {
        Self { net: net.into(), is_old: false }
    }
}

impl Tie {
    pub(crate) fn equal(latch: LatchName, to: LatchName) -> Self {
        Self::following(latch, Some(to), false)
    }

    /// `latch` equals `to`, or 0 if that is `None`. With `is_inverted`, it is the opposite.
    pub(crate) fn following(latch: LatchName, to: Option<LatchName>, is_inverted: bool) -> Self {
        let plain = if to.is_some() { VARIABLES[0] } else { truth::constant(false) };
        Self { latch, to: Vec::from_iter(to), table: truth::at_level(plain, !is_inverted) }
    }

    /// What `latch` must hold, if those of the others that have a value decide it.
    pub(crate) fn value(&self, value_of: impl Fn(&LatchName) -> Option<bool>) -> Option<bool> {
        truth::forced_value(self.table, self.to.iter().map(value_of))
    }
}

impl Relation {
    pub(crate) fn mentioned(&self) -> impl Iterator<Item = &LatchName> {
        self.ties
            .iter()
            .flat_map(|tie| [&tie.latch].into_iter().chain(&tie.to))
            .chain(&self.latches)
            .chain(self.invariants.iter().flatten().map(|(latch, _)| latch))
    }
}

/// The name of a net inside an instance. `path` has, from the top down, the position of each
/// instance among its parent's elements. No name in a file has a blank, so none can clash.
pub(crate) fn scoped_name(path: &[usize], name: &str) -> String {
    path.iter().map(|position| format!("{position} ")).chain([name.to_owned()]).collect()
}

/// A latch of a model that is a state table: `bit` of the state's number.
pub(crate) fn table_latch(bit: usize) -> String {
    format!("table state{bit}")
}

/// The net of a mapped netlist that has this number.
pub(crate) fn signal_name(signal: u32) -> String {
    signal.to_string()
}

/// Levels of some signals of a mapped netlist, by their numbers.
pub(crate) type SignalLevels = Vec<(u32, bool)>;

/// A run from the start, by the names of nets.
#[derive(Clone, Debug)]
pub(crate) struct NamedRun {
    /// Latches whose start the resets leave open.
    pub(crate) start: Vec<(String, bool)>,
    pub(crate) inputs: Vec<String>,
    /// A latch on each clock.
    pub(crate) clocks: Vec<String>,
    /// The values of the inputs, and then whether each clock ticks.
    pub(crate) cycles: Vec<Vec<bool>>,
}
