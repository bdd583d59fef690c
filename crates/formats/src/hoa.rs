//! Mealy machines in the Hanoi Omega-Automata format, as Spot's ltlsynt and Strix write their controllers.
//!
//! The atomic propositions of `controllable-AP` are the outputs, and the others the inputs. An edge's label says which
//! outputs may answer which inputs.

mod automaton;
mod label;
mod read;
mod rows;
mod tokens;
mod write;

pub use read::{is_hoa, read};
pub use write::write;
