//! Where in a netlist a machine and its head came from, for the netlist checker.

use std::sync::Arc;

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Cube, Diagnostic};

use super::head_gaps::HeadGaps;
use super::hierarchy::{Hierarchy, TailPlace};
use super::resets::Resets;

#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub(crate) hierarchy: Arc<Hierarchy>,
    pub(crate) place: TailPlace,
    pub(crate) resets: Resets,
    pub(crate) head_gaps: HeadGaps,
    /// As read. The user may since have given it a port.
    pub(crate) has_implicit_clock: bool,
    /// The machine's latches by their [scoped names](super::relation::scoped_name), in its circuit's order.
    pub(crate) latches: Vec<String>,
    /// A cell in the machine that new gates would lose.
    pub(crate) foreign: Option<Diagnostic>,
}

impl Origin {
    /// The model that the machine is an instance of.
    pub(crate) fn model(&self) -> &Model {
        &self.hierarchy.models[self.hierarchy.model_at(&self.place)]
    }
}

/// The latches of a head that came from gates, and their values in each state of its table.
#[derive(Clone, Debug, Default)]
pub(crate) struct HeadCodes {
    pub(crate) latches: Vec<String>,
    pub(crate) codes: Vec<Cube>,
}
