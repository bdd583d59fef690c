//! Makes a whole design smaller, one proved round after another.
//!
//! There is one loop, in [`rounds`], and a target for each kind of netlist: [`gates`] and [`mapped`] cells. A target lists
//! the rounds that suit it and says what the design costs. Every change goes through the checker's ledger.

mod gates;
mod mapped;
mod options;
mod rounds;

pub use self::gates::sweep;
pub use self::mapped::sweep_mapped;
pub use self::options::{
    CellCount, ClockEstimate, Fate, Size, SweepObjective, SweepOptions, SweepProgress, Swept, SweptCells,
    SweptMachine,
};
