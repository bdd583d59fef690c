//! Lower bounds: sets of nodes of which no two can share a tail state.

pub(super) mod clique;
pub(super) mod reached_sets;
pub(super) mod same_head;
pub(super) mod witnesses;
