//! Which latch values occur together: what the searches hand to the netlist checker, as a hint.

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::Element;

/// A latch, by the net that it drives.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct LatchName {
    pub(crate) net: String,
    /// It is one of those that a change removes, and not the latch of that name afterwards.
    pub(crate) is_old: bool,
}

/// `latch` always equals `to`, or 0 if that is `None`, or else always differs from it.
#[derive(Clone, Debug)]
pub(crate) struct Tie {
    pub(crate) latch: LatchName,
    pub(crate) to: Option<LatchName>,
    pub(crate) differs: bool,
}

/// A claim about the latches in every cycle. All its parts hold at once.
#[derive(Clone, Debug, Default)]
pub(crate) struct Relation {
    /// No latch is tied twice, or both tied and tied to.
    pub(crate) ties: Vec<Tie>,
    /// The values of `latches` match one of `rows`, unless there are no `latches`.
    pub(crate) latches: Vec<LatchName>,
    pub(crate) rows: Vec<Cube>,
    /// Values that some latches never have together.
    pub(crate) never: Vec<Vec<(LatchName, bool)>>,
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

impl Relation {
    pub(crate) fn mentioned(&self) -> impl Iterator<Item = &LatchName> {
        self.ties
            .iter()
            .flat_map(|tie| [&tie.latch].into_iter().chain(&tie.to))
            .chain(&self.latches)
            .chain(self.never.iter().flatten().map(|(latch, _)| latch))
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
