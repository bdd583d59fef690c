//! AIGER, the format of and-inverter graphs that ABC and model checkers read, in binary and ASCII.

mod read;
mod write;

pub use read::{is_aiger, read};
pub use write::{Graph, Latch, write_ascii, write_binary};
