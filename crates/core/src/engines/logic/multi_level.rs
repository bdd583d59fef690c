//! Graphs of two-input gates, and ways to shrink them.

pub(super) mod divisors;
pub(super) mod resubstitution;
pub(super) mod selectors;
