//! What every layer rests on: budgets, errors, bit sets, phases and the SAT interface.

pub(crate) mod bits;
pub(crate) mod budget;
pub(crate) mod error;
pub(crate) mod incremental;
pub(crate) mod pair_map;
pub(crate) mod parallel;
pub(crate) mod phases;
pub(crate) mod sat;
pub(crate) mod vectorized;
