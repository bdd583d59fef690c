//! What holds of a graph's latches in every cycle, found by simulation and SAT.

mod ties;

pub(crate) use self::ties::ties;
