//! From a table to gates, as in SIS: state codes, then two-level minimization, then multi-level logic.
//!
//! `encoding` proposes codes, and ranks them by the size of their sums of products. `two_level` finds those sums in the
//! manner of Espresso. `multi_level` extracts common divisors and then resubstitutes, which a sweep also does to the gates
//! of a whole design. For the least area, `sequential` then changes the latches too. `emit` gives the result its ports and names.

mod cost;
mod emit;
mod encoding;
mod multi_level;
mod options;
mod sequential;
mod target;
mod two_level;

pub(crate) use self::cost::Cost;
pub(crate) use self::emit::rtl::state_machine;
pub(crate) use self::emit::{keeps_a_latch, model};
pub(crate) use self::encoding::assignment::{Found, best_circuit, quick_circuit};
pub(crate) use self::multi_level::resubstitution::{Effort, shrink_fragment};
pub(crate) use self::multi_level::selectors::{decode_selectors, selector_groups};
pub use self::options::{Encoding, LogicOptions, Objective};
pub(crate) use self::sequential::{Obligation, Obligations, Reshaped, reshape};
pub(crate) use self::target::Target;
