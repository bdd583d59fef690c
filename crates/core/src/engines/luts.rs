//! Netlists that are mapped for an FPGA: reading and writing their cells, what those cost, and making them fewer.

mod hazards;
mod network;
mod packing;
mod read;
mod shell;
mod timing;
mod write;

pub(crate) use self::network::LutNetwork;
pub(crate) use self::read::read;
pub(crate) use self::shell::Shell;
pub(crate) use self::timing::{LUT_DELAY, Limits};
