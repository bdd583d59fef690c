//! From a hierarchy to one graph of nets, and from its nets to gates and latches.

pub(super) mod clocks;
pub(super) mod cone;
pub(super) mod flat;
pub(super) mod flatten;
pub(super) mod inline;
pub(super) mod lower;
pub(super) mod table_instances;
