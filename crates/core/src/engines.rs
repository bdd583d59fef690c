//! The algorithms. `search` rests on `observation`; otherwise none knows another.

pub(crate) mod check;
pub(crate) mod invariants;
pub(crate) mod logic;
pub(crate) mod luts;
pub(crate) mod netlist;
pub(crate) mod observation;
pub(crate) mod search;
