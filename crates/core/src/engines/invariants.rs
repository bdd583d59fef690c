//! What holds of a design's latches in every cycle, and runs that show what does not.
//!
//! Cheap guesses come from simulation, and induction keeps the true ones: `ties` after van Eijk, and `exclusions` after
//! Flanagan and Leino's Houdini. `reachability` is IC3, for what induction cannot show. In the other direction, `explore`
//! simulates and `bounded` unrolls until an event happens. `steps`, `twins` and `feedback` are about one register.

mod bounded;
mod exclusions;
mod explore;
mod feedback;
mod reachability;
mod runs;
mod steps;
mod stimulus;
mod ties;
mod twins;

pub(crate) use self::bounded::search as bounded_search;
pub(crate) use self::exclusions::exclusions;
pub(crate) use self::explore::Explorer;
pub(crate) use self::feedback::Feedback;
pub(crate) use self::reachability::{Conclusion, Prover};
pub(crate) use self::runs::{Runs, Trace};
pub(crate) use self::steps::{Condition, StepFinder, alike_steps};
pub(crate) use self::ties::{Tie, deep_ties, ties};
pub(crate) use self::twins::twins;
