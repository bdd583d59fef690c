//! The Berkeley Logic Interchange Format, with the extensions that Yosys writes.

mod read;
mod write;

pub use read::{is_blif, read, read_with};
pub use write::{keeps_names, require_place_for, write};
