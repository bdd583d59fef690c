//! What a scan came to.

use std::fmt;

use fsmtail_formats::Cube;

use super::evidence::Evidence;
use super::wording::short_name;
use crate::base::error::Error;
use crate::engines::netlist::{FoundReset, ResetHint};

/// The state machines of a design.
#[non_exhaustive]
pub struct Scan {
    /// The top model.
    pub name: String,
    /// Each with all the states and transitions that it may have.
    pub machines: Vec<ScannedMachine>,
    /// What a designer should look at.
    pub findings: Vec<Finding>,
    /// Registers that are named like machines, but whose states could not be listed within the limits.
    pub unlisted: Vec<String>,
    /// The registers that are no machines.
    pub others: OtherRegisters,
    /// The resets that it [found](super::ScanOptions::finds_resets), and took.
    pub found_resets: Vec<FoundReset>,
    /// For how long the resets are held.
    pub reset_cycles: usize,
    /// If machines have no start state, the inputs that would give them one.
    pub reset_hints: Vec<ResetHint>,
    /// The nets that are read and have no driver. They are taken as free inputs.
    pub undriven: Vec<String>,
    /// The limit that ended it early, if one did.
    pub stopped_by: Option<Error>,
    pub(super) evidence: Evidence,
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan")
            .field("machines", &self.machines)
            .field("findings", &self.findings)
            .finish_non_exhaustive()
    }
}

/// How many registers look like each other kind. Nothing proves it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct OtherRegisters {
    /// Counters.
    pub counters: usize,
    /// Shift registers.
    pub shift_registers: usize,
    /// Data registers and flags.
    pub data: usize,
}

/// One state machine. What it does not list is impossible.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScannedMachine {
    /// Its register's or instance's name.
    pub name: String,
    /// Its latches, in the order of a code's characters. A table's hold the number of its state.
    pub latches: Vec<String>,
    /// The nearest to the start first.
    pub states: Vec<ScannedState>,
    /// The steps on its clock while no reset is active, by their first state.
    pub transitions: Vec<ScannedTransition>,
    /// The position of its start state, if that is known.
    pub start: Option<usize>,
    /// The file and line of its register, if the netlist knows its source.
    pub source: Option<(String, u32)>,
}

/// One value of a machine's latches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScannedState {
    /// Its name in the source or the table, or else a short form of the code.
    pub name: String,
    /// A `0` or `1` for each latch.
    pub code: String,
    /// Whether it can occur.
    pub status: Status,
    /// Why it is open, if it is.
    pub obstacle: Option<Obstacle>,
    /// The file and line of its arm in the source, or else of its name.
    pub source: Option<(String, u32)>,
}

/// A step from one state to another, or to itself.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScannedTransition {
    /// A position among the states.
    pub from: usize,
    /// A position among the states.
    pub to: usize,
    /// When it is taken, for people to read.
    pub condition: String,
    /// Whether it can occur.
    pub status: Status,
    /// Why it is open, if it is.
    pub obstacle: Option<Obstacle>,
    /// The file and line of the first assignment that makes it.
    pub source: Option<(String, u32)>,
}

/// Whether something can occur in the design.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A [run](Scan::witness) from the start reaches it.
    Live,
    /// The netlist checker has confirmed a proof that none does.
    Dead,
    /// Neither is known.
    Open,
}

/// What keeps something [open](Status::Open).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstacle {
    /// It depends on what a box or a level-sensitive latch gives.
    Box,
    /// No short run reaches it, and a long wait may.
    Depth,
    /// The work or the time allowed was not enough.
    Effort,
    /// It happens if the clocks may tick in any way, but no run was found in which they tick as hardware's do.
    Clocks,
}

/// A state or a transition, by its position in its machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// Among [`ScannedMachine::states`].
    State(usize),
    /// Among [`ScannedMachine::transitions`].
    Transition(usize),
}

/// Something about a machine that its designer may not intend.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// What it is.
    pub kind: FindingKind,
    /// The machine's name.
    pub machine: String,
    /// The codes of the states that it is about; for a transition, from and to.
    pub codes: Vec<String>,
    /// The names of those states.
    pub states: Vec<String>,
    /// What and why, in the design's own names.
    pub message: String,
    /// The file and line concerned, if the netlist knows its source.
    pub source: Option<(String, u32)>,
    /// For a deadlock, conditions on the latches that hold for good from the end of its [run](Scan::evidence).
    pub invariant: Vec<String>,
    /// Its position among the deadlocks of the verdicts.
    pub(super) deadlock: Option<usize>,
}

impl Finding {
    pub(super) fn new(kind: FindingKind, machine: &str, message: String) -> Self {
        Self {
            kind,
            machine: machine.to_owned(),
            codes: Vec::new(),
            states: Vec::new(),
            message,
            source: None,
            invariant: Vec::new(),
            deadlock: None,
        }
    }
}

/// The kinds of [`Finding`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// No run reaches the state.
    DeadState,
    /// No run takes the transition, though its first state is not dead.
    DeadTransition,
    /// Nothing in the design tells these states apart.
    SameStates,
    /// The state is not dead, and only a reset leaves it.
    NoWayOut,
    /// The resets leave some latch of the machine unknown.
    NoReset,
    /// The next state is not assigned on every path.
    InferredLatch,
    /// The machine can leave a loop for good, for a group of states that only a reset leaves.
    Trap,
    /// The state has a way out, but the design can get to where no input ever takes it.
    Deadlock,
    /// Two names have one code.
    SameCode,
    /// A state's code does not fit the register.
    CodeTooWide,
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Live => "live",
            Self::Dead => "dead",
            Self::Open => "open",
        })
    }
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::DeadState => "dead-state",
            Self::DeadTransition => "dead-transition",
            Self::SameStates => "same-states",
            Self::NoWayOut => "no-way-out",
            Self::NoReset => "no-reset",
            Self::InferredLatch => "inferred-latch",
            Self::Trap => "trap",
            Self::Deadlock => "deadlock",
            Self::SameCode => "same-code",
            Self::CodeTooWide => "code-too-wide",
        })
    }
}

impl fmt::Display for Obstacle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Box => "box",
            Self::Depth => "depth",
            Self::Effort => "effort",
            Self::Clocks => "clocks",
        })
    }
}

impl ScannedMachine {
    /// The states, and then the transitions.
    pub fn items(&self) -> impl Iterator<Item = (Item, Status)> {
        let states =
            self.states.iter().enumerate().map(|(position, state)| (Item::State(position), state.status));
        states.chain(
            self.transitions
                .iter()
                .enumerate()
                .map(|(position, step)| (Item::Transition(position), step.status)),
        )
    }

    /// Such as `core.state:01`, or `core.state:01>10`.
    pub fn label(&self, item: Item) -> String {
        self.spelled(item, |state| &self.states[state].name)
    }

    /// The same with each state's code in place of its name.
    pub fn label_by_codes(&self, item: Item) -> String {
        self.spelled(item, |state| &self.states[state].code)
    }

    /// The state with this name or code. A long code may also be given in its short form, such as `bit3`.
    pub fn find_state(&self, word: &str) -> Option<usize> {
        let is_short_for = |state: &ScannedState| {
            Cube::parse(&state.code).is_some_and(|code| {
                [false, true].iter().any(|&is_one_hot| short_name(&code, is_one_hot) == word)
            })
        };
        let find = |test: &dyn Fn(&ScannedState) -> bool| self.states.iter().position(test);
        let is_one_bit =
            |state: &ScannedState| state.code.matches('1').count() <= 1 || !word.starts_with("bit");
        find(&|state| state.name == word)
            .or(find(&|state| state.code == word))
            .or(find(&|state| is_short_for(state) && is_one_bit(state)))
    }

    fn spelled<'a>(&self, item: Item, name: impl Fn(usize) -> &'a str) -> String {
        match item {
            Item::State(state) => format!("{}:{}", self.name, name(state)),
            Item::Transition(step) => format!(
                "{}:{}>{}",
                self.name,
                name(self.transitions[step].from),
                name(self.transitions[step].to)
            ),
        }
    }
}
