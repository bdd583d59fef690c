//! Codes for states.

pub(super) mod assignment;
pub(super) mod codes;
pub(super) mod predicates;
pub(super) mod structure;
pub(super) mod weights;
