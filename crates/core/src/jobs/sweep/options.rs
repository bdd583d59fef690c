//! What a sweep is asked, and what it came to.

use std::fmt;
use std::sync::Arc;

use fsmtail_formats::netlist::Model;

use crate::base::budget::Budget;
use crate::base::error::Error;
use crate::engines::logic::Cost;
use crate::engines::netlist::{NetlistOptions, Network, ResetHint};
use crate::jobs::checked::Flattening;
use crate::model::invariants::Invariants;

/// How to sweep a design.
#[derive(Clone)]
#[non_exhaustive]
pub struct SweepOptions {
    /// Time, memory and threads.
    pub budget: Budget,
    /// The resets. A tail that it names is ignored.
    pub netlist: NetlistOptions,
    /// What the result keeps of the design's form.
    pub flattening: Flattening,
    /// What a latch counts for, in AND gates. The default is 4.
    pub latch_cost: usize,
    /// The longest path must not grow.
    pub keep_depth: bool,
    /// What the sweep of a mapped netlist aims at.
    pub objective: SweepObjective,
    /// In a mapped netlist: for area, the [cells](CellCount::cells) at which to stop, and for speed, the most to use. The
    /// result has more if no form with so few is found.
    pub max_cells: Option<usize>,
    /// In a mapped netlist, paths may grow. Otherwise none does.
    pub any_depth: bool,
    /// Latches to leave alone, by their names or their registers'. `*` and `?` are wildcards.
    pub keep: Vec<String>,
    /// What the result may rely on. By default that is [`Safe`](Invariants::Safe) in a mapped netlist, and
    /// [`All`](Invariants::All) in gates. Among gates no invariant counts as safe.
    pub invariants: Option<Invariants>,
    /// Scales the work, which is counted in steps and grows with the design. The default is 3.
    pub effort: usize,
    /// Called at each new round.
    pub on_progress: Option<Arc<dyn Fn(SweepProgress) + Send + Sync>>,
}

/// What the sweep of a mapped netlist aims at.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SweepObjective {
    /// The fewest cells, with no clock's estimated period longer.
    Area,
    /// The shortest estimated periods, in no more cells than there were.
    Speed,
}

impl Default for SweepOptions {
    fn default() -> Self {
        Self {
            budget: Budget::default(),
            netlist: NetlistOptions::default(),
            flattening: Flattening::default(),
            latch_cost: 4,
            keep_depth: false,
            objective: SweepObjective::Area,
            max_cells: None,
            any_depth: false,
            keep: Vec::new(),
            invariants: None,
            effort: 3,
            on_progress: None,
        }
    }
}

impl fmt::Debug for SweepOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SweepOptions")
            .field("budget", &self.budget)
            .field("netlist", &self.netlist)
            .finish_non_exhaustive()
    }
}

/// The size of a netlist.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Size {
    /// Two-input AND gates, with those that a flip-flop's enable or synchronous reset stands for.
    pub gates: usize,
    /// Edge-triggered and level-sensitive latches, and flip-flop cells.
    pub latches: usize,
    /// The most gates on a path.
    pub depth: usize,
}

impl Size {
    pub(crate) fn of(network: &Network) -> Self {
        let [gates, latches, depth] = network.size();
        Self { gates, latches, depth }
    }

    /// Its gates, plus `latch_cost` for each latch.
    pub fn cost(self, latch_cost: usize) -> usize {
        Cost { per_latch: latch_cost }.of(self.gates, self.latches)
    }
}

/// Where a sweep stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SweepProgress {
    /// What this round works on.
    pub phase: &'static str,
    /// Counted from 1.
    pub round: usize,
    /// The design so far. Of a mapped netlist, `gates` are its cells.
    pub size: Size,
}

/// What a sweep came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Swept {
    /// The flat model, verified, and then the models and declarations of its boxes.
    pub models: Vec<Model>,
    /// The size of the design as read.
    pub before: Size,
    /// The size of the result.
    pub after: Size,
    /// The registers that look like state machines, and every other set of latches that was rewritten.
    pub machines: Vec<SweptMachine>,
    /// The gates that kept their form for the sake of [known values](Flattening::keeps_known_values).
    pub exposed_gates: usize,
    /// If machines were skipped for want of a start state, the inputs that would give them one.
    pub reset_hints: Vec<ResetHint>,
    /// The changes that the checker has refused. They are not in the result, and each is a fault in fsmtail's search.
    pub refusals: usize,
    /// The limit that ended it early, if one did.
    pub stopped_by: Option<Error>,
}

/// One set of latches that a sweep has looked at.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweptMachine {
    /// Its register's or instance's name, or one made from its first latch.
    pub name: String,
    /// Its latches.
    pub latches: Vec<String>,
    /// What became of it.
    pub fate: Fate,
    /// Why, or what was gained.
    pub reason: String,
}

/// What became of a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// It has new latches or new gates.
    Rewritten,
    /// Nothing found was cheaper.
    Kept,
    /// It was not tried.
    Skipped,
}

/// The size of a mapped netlist's top module.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CellCount {
    /// Logic cells as nextpnr packs them on iCE40, and LUTs in the other families.
    pub cells: usize,
    /// With those that adders take.
    pub luts: usize,
    /// The family's own.
    pub flip_flops: usize,
    /// The longest path, in LUTs. Carries and wide multiplexers count as fractions of one.
    pub levels: f64,
}

/// How fast a clock is estimated to run once the design is routed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClockEstimate {
    /// That of its net.
    pub name: String,
    /// As read.
    pub megahertz_before: f64,
    /// In the result. `None` if the clock has no path left.
    pub megahertz_after: Option<f64>,
}

/// What the sweep of a mapped netlist came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SweptCells {
    /// The whole file, verified. If nothing was gained, it is the one that was read.
    pub text: String,
    /// The module that was swept.
    pub top: String,
    /// As [`JsonNetlist::family`](crate::JsonNetlist::family) has it.
    pub family: &'static str,
    /// The size as read.
    pub before: CellCount,
    /// The size of the result.
    pub after: CellCount,
    /// The clocks that have a path from one of their flip-flops or RAMs to another, the slowest first.
    pub clocks: Vec<ClockEstimate>,
    /// The device that their estimates are for.
    pub device: &'static str,
    /// The changes that the checker has refused. They are not in the result, and each is a fault in fsmtail's search.
    pub refusals: usize,
    /// The limit that ended it early, if one did.
    pub stopped_by: Option<Error>,
}
