//! How a search is to be run.

use std::fmt;
use std::sync::Arc;

use crate::base::budget::Budget;
use crate::base::phases::Progress;
use crate::base::sat::{SatSolver, Splr};
use crate::engines::logic::LogicOptions;
use crate::engines::search::{Settings, Shortcuts};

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
    pub logic: Option<LogicOptions>,
    /// Work out the size of the old logic beside the search. For a table that is a synthesis of its own.
    pub estimates_old_size: bool,
    /// Also make a [certificate](crate::check_certificate) of the lower bound. The search leaves some time for that.
    pub certifies: bool,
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
            estimates_old_size: false,
            certifies: false,
        }
    }
}

impl Options {
    pub(crate) fn search(&self) -> Settings<'_> {
        Settings {
            max_states: self.max_states,
            shortcuts: self.shortcuts,
            solver: &*self.solver,
            is_brief: false,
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
