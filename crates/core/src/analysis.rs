//! Facts about a netlist that several engines need: its resets, its clock domains and hazards, and its paths.
//!
//! Each is found once, for any netlist that can be seen as a [`NetlistView`](view::NetlistView). The checker uses none of them.

pub(crate) mod domains;
pub(crate) mod hazards;
pub(crate) mod resets;
#[cfg(test)]
mod tests;
pub(crate) mod timing;
pub(crate) mod view;
