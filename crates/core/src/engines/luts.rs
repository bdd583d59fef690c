//! Netlists that are mapped for an FPGA: reading and writing their cells, what those cost, and making them fewer or faster.
//!
//! The cells are [read](read()) as a [`LutNetwork`], in which each node has a truth table. Whatever a board relies on is frozen.
//! The network is [cut into parts](Partitioner), each part is [annealed](anneal()) with local moves, and the joined parts
//! are written back into the [module](MappedModule) that they came from. The moves are resubstitution with don't cares, as in
//! ABC's `mfs`, and the decompositions of Ashenhurst, of Roth and Karp, and of Shannon.
//!
//! Paths are measured in two ways. Their [depth](timing) in LUTs is a hard limit, which the checker enforces too. Their
//! [estimated delay](estimate) has a [price](criticality).

mod adders;
mod anneal;
mod clustering;
mod criticality;
mod estimate;
mod groups;
mod module;
mod naming;
mod network;
mod ordering;
mod packing;
mod partition;
mod pinning;
mod protection;
mod read;
mod resets;
mod signature;
#[cfg(test)]
mod tests;
mod ties;
mod timing;
mod view;
mod write;

pub(crate) use self::anneal::{Schedule, anneal};
pub(crate) use self::criticality::PathPrices;
pub(crate) use self::estimate::Periods;
pub(crate) use self::groups::groups;
pub(crate) use self::module::MappedModule;
pub(crate) use self::network::LutNetwork;
pub(crate) use self::partition::Partitioner;
pub(crate) use self::read::read;
pub(crate) use self::resets::ResetDuties;
pub(crate) use self::ties::merge_tied_flip_flops;
pub(crate) use self::timing::{LUT_DELAY, PathLimits};
