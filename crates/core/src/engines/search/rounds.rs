//! The turns that the steps take on the reduced machine, until the bounds meet.

pub(super) mod alternatives;
pub(super) mod exact;
pub(super) mod heuristics;
pub(super) mod shrink;
pub(super) mod turns;
