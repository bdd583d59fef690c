//! The netlist checker: compares a netlist as read with the netlist as written.
//!
//! It has its own reading of a hierarchy and of each mapped cell, its own simulator and its own graph. From the searches
//! it takes only hints, which it proves. A [`Ledger`] holds the design as it stands, so that the proof of a change is
//! about the cells that change, whatever the size of the design.
//!
//! A change is proved in four steps: its [`structure`], the [`start`] state, one step of [`induction`], and
//! in a sweep the [`rules`] that a board relies on.

mod board;
mod cell;
mod cells;
mod cycle;
mod deadlock;
mod elements;
mod fault;
mod findings;
mod formula;
mod graph;
mod induction;
mod invariants;
mod ledger;
mod logic;
mod loops;
mod mapped;
mod prover;
mod reading;
mod rows;
mod rules;
mod start;
mod structure;
mod swap;
mod tables;
mod unfolding;
mod unknowns;

pub(crate) use self::fault::{Fault, Judgement};
pub(crate) use self::ledger::{Ledger, Terms, compare};
pub(crate) use self::mapped::{MappedTerms, is_written_as};
pub(crate) use self::reading::OutputPorts;
pub(crate) use self::rows::gates_fault;
