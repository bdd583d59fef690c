//! Upper bounds: ways to build a tail.

pub(super) mod fold;
pub(super) mod subsets;
