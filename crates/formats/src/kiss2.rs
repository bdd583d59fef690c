//! The KISS2 state table format of the LGSynth'91 benchmarks.

mod draft;
mod read;
mod write;

pub(crate) use draft::Draft;
pub use read::read;
pub use write::write;
pub(crate) use write::write_body;
