//! State tables and netlists, and the formats that hold them.
//!
//! KISS2, HOA, BLIF, AIGER and Yosys's JSON are read and written; Verilog and Graphviz dot are written, and [`rtl`]
//! finds the names of states in Verilog. Nothing here opens a file or prints: readers take a [`Source`] and return [`Diagnostic`]s.
//!
//! ```
//! use fsmtail_formats::{Source, kiss2};
//!
//! let text = ".i 1\n.o 1\n0 even even 0\n1 even odd 1\n- odd even 0\n";
//! let mut warnings = Vec::new();
//! let tables = kiss2::read(&Source::new("toggle.kiss2", text), &mut warnings)?;
//! assert_eq!(tables[0].state_count(), 2);
//! assert!(kiss2::write(&tables[0]).contains(".r even"));
//! # Ok::<(), fsmtail_formats::Diagnostic>(())
//! ```

pub mod aiger;
pub mod blif;
pub mod certificate;
mod cube;
mod cube_index;
mod diagnostic;
pub mod dot;
pub mod hoa;
pub mod json;
pub mod kiss2;
mod lexer;
pub mod limits;
mod names;
pub mod netlist;
pub mod rtl;
mod source;
mod state_codes;
mod table;
pub mod verilog;

pub use cube::Cube;
pub use cube_index::CubeIndex;
pub use diagnostic::Diagnostic;
pub use names::UniqueNames;
pub use source::Source;
pub use table::{Row, StateId, Table, TableBuilder};
