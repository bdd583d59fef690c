//! The KISS2 state table format of the LGSynth'91 benchmarks.

mod conflicts;
mod raw;
mod read;
mod write;

pub(crate) use raw::RawTable;
pub use read::{Options, read, read_with};
pub(crate) use write::write_body;
pub use write::{write, write_with_codes};
