//! The netlists that Yosys's `write_json` writes and its `read_json` reads.

mod nets;
mod read;
mod syntax;
mod write;

pub use nets::{OPEN_NET, REGISTER_MARK, UNDEFINED_NET};
pub use read::read;
pub use write::write;
