//! The ledger of a netlist that is mapped for an FPGA.
//!
//! The checker reads the cells by its own [`library`], and shares nothing with the families that the engines use. Each new
//! form of the module is read whole, and only the cells that differ are proved.

mod device;
mod flip_flops;
mod library;
mod module;
mod pads;
mod read_back;
mod resets;
mod survey;
#[cfg(test)]
mod tests;

use fsmtail_formats::json::{Design, Module};

pub(super) use self::device::DeviceRules;
pub(super) use self::pads::kept_nets;
pub(crate) use self::read_back::is_written_as;
use super::cells::Cells;
use super::fault::{Judgement, require};
use super::{Ledger, Terms};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::head_gaps::HeadGaps;
use crate::model::invariants::Invariants;
use crate::model::mapped::Revision;
use crate::model::relation::{Relation, SignalLevels, Tie, signal_name};
use crate::model::resets::Resets;

const MAX_CONFLICTS: usize = 100_000;

/// What the user has said about a mapped design.
#[derive(Clone)]
pub(crate) struct MappedTerms {
    pub(crate) invariants: Invariants,
    /// Patterns for the names of further nets to keep.
    pub(crate) keep: Vec<String>,
    /// Further resets, each with the level at which it acts.
    pub(crate) resets: SignalLevels,
    pub(crate) any_depth: bool,
}

impl Ledger {
    /// The start state is the power-up state, so no reset is simulated.
    pub(crate) fn read_mapped(design: &Design, module: &Module, budget: &Budget) -> Result<Self> {
        let terms = Terms {
            resets: Resets::default(),
            resets_span_an_edge: false,
            head_gaps: HeadGaps::Never,
            keeps_known_values: false,
            conflicts: MAX_CONFLICTS,
        };
        let mut cells = Cells::default();
        let reading = module::read(design, &Revision::of(module), &mut cells.names);
        Self::of_reading(cells, reading, terms, budget)
    }

    /// Proves that the flip-flops with these outputs never have these levels together, and then relies on it.
    pub(crate) fn learn_signals(
        &mut self,
        invariants: &[SignalLevels],
        budget: &Budget,
    ) -> Result<Judgement> {
        let names = &mut self.cells.names;
        let mut on_nets = |levels: &SignalLevels| {
            levels.iter().map(|&(signal, level)| (names.net(&signal_name(signal)), level)).collect()
        };
        let invariants = invariants.iter().map(&mut on_nets).collect();
        self.cells.know_all_nets();
        self.learn(invariants, budget)
    }

    /// Becomes `module`, if that is proved to do the same. `ties` say how its new flip-flops follow from the old ones.
    pub(crate) fn follow_mapped(
        &mut self,
        design: &Design,
        module: &Revision,
        ties: &[Tie],
        budget: &Budget,
    ) -> Result<Judgement> {
        let reading = module::read(design, module, &mut self.cells.names);
        self.cells.know_all_nets();
        require!(self.has_the_ports_of(&reading));
        if let Some(device) = self.rules.as_ref().and_then(|rules| rules.device.as_ref()) {
            require!(device.allow_module(design, module));
        }
        let relation = Relation { ties: ties.to_vec(), ..Relation::default() };
        let change = self.difference(reading, &relation);
        self.take(change, budget)
    }
}
