//! All that is known of a mapped netlist beside its network, and that no round changes.

use fsmtail_formats::json::Module;
use indexmap::IndexMap;

use super::network::Clock;
use crate::model::family::{Family, FlipFlop, Primitive};
use crate::model::mapped::Constants;

pub(crate) struct Shell {
    pub(crate) family: &'static Family,
    pub(super) lut_inputs: usize,
    /// As it was read.
    pub(super) module: Module,
    pub(super) constants: Constants,
    /// By cell, what it is, or `None` for a box.
    pub(super) primitives: Vec<Option<Primitive>>,
    /// By the signals that they drive.
    pub(super) flip_flops: IndexMap<u32, Stored>,
    /// The outputs of flip-flops that share a name, the least significant first.
    pub(super) registers: Vec<Vec<u32>>,
    /// The LUTs, and the other cells of the family, that are taken as boxes.
    pub(super) boxed: [usize; 2],
}

pub(super) struct Stored {
    pub(super) cell: FlipFlop,
    pub(super) clock: Clock,
    /// Unlike the cell's, it is `None` if a proof must not rest on it.
    pub(super) start: Option<bool>,
}
