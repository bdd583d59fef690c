//! Netlists that are mapped for an FPGA: reading and writing their cells, what those cost, and making them fewer.

mod anneal;
mod groups;
mod hazards;
mod network;
mod packing;
mod partition;
mod pinning;
mod read;
mod resets;
mod shell;
mod signature;
mod ties;
mod timing;
mod write;

pub(crate) use self::anneal::{Schedule, anneal};
pub(crate) use self::groups::groups;
pub(crate) use self::network::LutNetwork;
pub(crate) use self::partition::Partition;
pub(crate) use self::read::read;
pub(crate) use self::resets::{Resets, resets};
pub(crate) use self::shell::Shell;
pub(crate) use self::ties::merge_tied_flip_flops;
pub(crate) use self::timing::{LUT_DELAY, Limits};
