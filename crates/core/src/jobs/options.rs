//! How a search is to be run, and what it tells about itself while it runs.

use std::fmt;
use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::sat::{SatSolver, Splr};

/// The steps that settle most problems before SAT. All are on by default; none changes the minimum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shortcuts {
    /// Merge states of the first solution greedily.
    pub merging: bool,
    /// Look for a clique by telling pairs apart on demand, first under one head state.
    pub witnesses: bool,
    /// Find the same-head bound by partition refinement.
    pub refinement: bool,
    /// Look for cliques among reached sets of states.
    pub set_cliques: bool,
    /// Look for covers by backtracking.
    pub folding: bool,
    /// Look for covers near the best one so far.
    pub shrinking: bool,
}

impl Shortcuts {
    /// The paper's path alone: incompatibility, clique, SAT.
    pub const NONE: Self = Self {
        merging: false,
        witnesses: false,
        refinement: false,
        set_cliques: false,
        folding: false,
        shrinking: false,
    };
}

impl Default for Shortcuts {
    fn default() -> Self {
        Self {
            merging: true,
            witnesses: true,
            refinement: true,
            set_cliques: true,
            folding: true,
            shrinking: true,
        }
    }
}

/// Where a search stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The phase now running.
    pub phase: &'static str,
    /// No tail has fewer states.
    pub lower_bound: usize,
    /// The states of the best tail so far.
    pub upper_bound: Option<usize>,
}

/// How to run a search.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// Time, memory and threads.
    pub budget: Budget,
    /// Stop at the first tail with at most this many states, or once there can be none.
    pub max_states: Option<usize>,
    /// The steps to take before SAT.
    pub shortcuts: Shortcuts,
    /// The default is [`Splr`].
    pub solver: Arc<dyn SatSolver>,
    /// Called at each new phase or bound.
    pub on_progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// Fill the don't cares of the tail.
    pub complete: bool,
    /// Also turn the tail into gates, in this way.
    pub logic: Option<crate::engines::logic::LogicOptions>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            budget: Budget::default(),
            max_states: None,
            shortcuts: Shortcuts::default(),
            solver: Arc::new(Splr),
            on_progress: None,
            complete: false,
            logic: None,
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("budget", &self.budget)
            .field("max_states", &self.max_states)
            .finish_non_exhaustive()
    }
}
