//! The netlists that Yosys's `write_json` writes and its `read_json` reads.
//!
//! [`read()`] and [`write()`] deal in models. A [`Design`] is the file as it is laid out, for a tool that
//! edits some cells and must leave all else as it is.

mod nets;
mod read;
mod syntax;
mod text;
mod write;

pub use nets::{OPEN_NET, REGISTER_MARK, UNDEFINED_NET};
pub use read::read;
pub use syntax::{Bit, Cell, Design, Module, Wire, Word, Words};
pub use text::line_of;
pub use write::write;
