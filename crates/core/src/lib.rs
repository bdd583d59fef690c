//! Exact minimization and synthesis of the *tail* in a composition of Mealy machines, after Larrauri
//! and Bloem, *Minimization and Synthesis of the Tail in Sequential Compositions of Mealy Machines*.
//!
//! Describe a [`Design`], and [`optimize`] it. Nothing here opens a file or prints.
//!
//! ```
//! use fsmtail_core::{Budget, Design, DesignOptions, Machine, Options, optimize};
//! use fsmtail_formats::{Source, kiss2};
//!
//! // The head never sends two 1s in a row, and the tail watches for just that.
//! let text = ".i 1\n.o 1\n0 go go 0\n1 go rest 1\n- rest go 0\n\
//!             .i 1\n.o 1\n0 low low 0\n1 low high 0\n0 high low 0\n1 high high 1\n";
//! let [head, tail] = kiss2::read(&Source::new("design", text), &mut Vec::new())?.try_into().unwrap();
//! let design = Design::cascade(head, Machine::new("tail", tail), &DesignOptions::default(), &Budget::default())?;
//!
//! let outcome = optimize(&design, &Options::default())?;
//! assert!(outcome.is_minimum());
//! assert_eq!(outcome.tail.unwrap().machine.table().state_count(), 1);
//!
//! // The same, one step of the paper at a time.
//! use fsmtail_core::{Cover, ImageAutomaton, Incompatibility, Splr};
//! let budget = Budget::default();
//! let machine = ImageAutomaton::of(&design).restrict(&budget)?;
//! let incompatible = Incompatibility::of(&machine, &budget)?;
//! let clique = incompatible.clique();
//! let cover = Cover::find(&machine, &incompatible, &clique, clique.len(), &Splr, &budget)?.unwrap();
//! let smaller = cover.to_table(&machine, &budget)?;
//! assert!(smaller.state_count() == 1 && machine.is_implemented_by(&smaller));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod analysis;
mod base;
mod engines;
mod jobs;
mod model;

pub use base::budget::Budget;
pub use base::error::Error;
pub use base::phases::Progress;
pub use base::sat::{Cnf, SatSolver, Splr};
pub use engines::check::{TraceStep, Verdict};
pub use engines::logic::{Encoding, LogicOptions, Objective};
pub use engines::netlist::{FoundReset, NetlistOptions, ResetHint, ResetOrigin};
pub use engines::observation::{ImageAutomaton, ObservationMachine};
pub use engines::search::{Cover, Incompatibility, Shortcuts};
pub use jobs::certificate::{certificate_formula, check_certificate};
pub use jobs::checked::Flattening;
pub use jobs::compose::compose;
pub use jobs::feasibility::{Feasibility, feasibility};
pub use jobs::optimize::{Outcome, optimize};
pub use jobs::options::Options;
pub use jobs::overview::Overview;
pub use jobs::product::Product;
pub use jobs::replacement::check;
pub use jobs::result::Gates;
pub use jobs::result::Tail;
pub use jobs::scan::{
    Finding, FindingKind, Item, Obstacle, OtherRegisters, Scan, ScanOptions, ScannedMachine, ScannedState,
    ScannedTransition, Status, Wave, Witness, scan,
};
pub use jobs::sweep::{
    CellCount, ClockEstimate, Fate, Size, SweepObjective, SweepOptions, SweepProgress, Swept, SweptCells,
    SweptMachine, sweep, sweep_mapped,
};
pub use model::design::{Design, DesignOptions, Driver, LoopCut, Signal};
pub use model::head_gaps::HeadGaps;
pub use model::hierarchy::{Hierarchy, TailPlace};
pub use model::invariants::Invariants;
pub use model::machine::Machine;
pub use model::mapped::JsonNetlist;
pub use model::statistics::Statistics;
