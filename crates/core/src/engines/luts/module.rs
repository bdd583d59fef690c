//! The module that a network was read from, with all that is known of its cells. No round changes it.

use fsmtail_formats::json::Bit;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use super::naming::Namesakes;
use crate::analysis::domains::Clock;
use crate::model::family::{Delays, Family, MappedFlipFlop, Primitive};
use crate::model::mapped::{Constants, Revision};

pub(crate) struct MappedModule {
    pub(crate) family: &'static Family,
    pub(crate) delays: Delays,
    /// The most that a new LUT may have.
    pub(super) lut_inputs: usize,
    pub(super) as_read: Revision,
    /// Those on its pins and ports.
    pub(super) used_bits: FxHashSet<Bit>,
    pub(super) constants: Constants,
    /// By cell, what it is, or `None` for a box.
    pub(super) primitives: Vec<Option<Primitive>>,
    /// By the signals that they drive.
    pub(super) flip_flops: IndexMap<u32, KnownFlipFlop>,
    /// By [`Clock`], its net and whether its edge rises.
    pub(super) clocks: IndexSet<(Bit, bool)>,
    /// By signal, how long after its clock's edge each output of a RAM has settled.
    pub(super) ram_outputs: FxHashMap<u32, f32>,
    /// The outputs of flip-flops that share a name, the least significant first.
    pub(super) registers: Vec<Vec<u32>>,
    pub(super) namesakes: Namesakes,
    /// The LUTs that are taken as boxes, and the family's other cells that are.
    pub(super) boxed_luts: usize,
    pub(super) other_boxed_cells: usize,
}

pub(super) struct KnownFlipFlop {
    pub(super) cell: MappedFlipFlop,
    pub(super) clock: Clock,
    /// Unlike the cell's, it is `None` if a proof must not rest on it.
    pub(super) start: Option<bool>,
}
