//! A round that removes latches which are constant, or always equal or opposite to another.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::GateSweep;
use crate::base::error::Result;
use crate::engines::check::netlist::Fault;
use crate::engines::invariants::{self, Tie};
use crate::engines::netlist::{Guards, Survey};
use crate::jobs::sweep::rounds::History;
use crate::model::graph::LatchId;
use crate::model::relation::LatchName;

/// The most proofs that one round spends on finding the latches that the design's start needs.
const MAX_TRIES: usize = 16;
/// What one level of effort buys for the ties that need more than induction, in word operations.
const DEEP_WORK: usize = 300_000_000;

impl GateSweep<'_> {
    /// Rebuilt gates would hide the deep ties from later tools too, so they are sought before that.
    pub(super) fn merge_all_tied_latches(&mut self, history: &mut History) -> Result<()> {
        self.merge_tied_latches(history)?;
        self.merge_deeply_tied_latches(history)
    }

    /// Those that induction shows.
    pub(super) fn merge_tied_latches(&mut self, history: &mut History) -> Result<()> {
        let (starts, order) = self.latches_to_tie();
        let ties = invariants::ties(&self.checked.network.graph, &starts, &order, &self.budget)?;
        self.merge(ties, &[], history)
    }

    /// Those that need IC3.
    fn merge_deeply_tied_latches(&mut self, history: &mut History) -> Result<()> {
        let network = &self.checked.network;
        let (starts, order) = self.latches_to_tie();
        let mut system = network.behaviour().system;
        for latch in starts.indices().filter(|&latch| self.guards.doubted.contains(network.latch_name(latch)))
        {
            system.make_an_input_of(latch.index());
        }
        let work = self.options.effort.saturating_mul(DEEP_WORK);
        let (ties, lemmas) =
            invariants::deep_ties(&network.graph, &starts, &order, system, work, &self.budget)?;
        log::info!("deep ties: {} found", ties.len());
        self.merge(ties, &lemmas, history)
    }

    /// The start of each latch that may be tied, and all latches with those to keep first.
    fn latches_to_tie(&self) -> (IndexVec<LatchId, Option<bool>>, Vec<LatchId>) {
        let network = &self.checked.network;
        let survey = Survey::of(network, &Guards::default(), 0);
        let steers = network.steer_unknowns_in_the_reset();
        let is_free = |latch: LatchId| {
            !self.protections.contains_key(network.latch_name(latch)) && !steers[latch.index()]
        };
        let starts: IndexVec<LatchId, _> = network
            .graph
            .latches
            .indices()
            .map(|latch| survey.plain_start(latch).filter(|_| is_free(latch)))
            .collect();
        let mut order: Vec<LatchId> = starts.indices().collect();
        order.sort_by_key(|&latch| !survey.is_registered_output(network.graph.latches[latch].value.node()));
        (starts, order)
    }

    /// The proof may rest on the `lemmas`, each of which has latch values that do not occur together.
    fn merge(
        &mut self,
        mut ties: Vec<Tie>,
        lemmas: &[Vec<(usize, bool)>],
        history: &mut History,
    ) -> Result<()> {
        let network = &self.checked.network;
        let survey = Survey::of(network, &Guards::default(), 0);
        let mut groups: Vec<Vec<LatchId>> = vec![ties.iter().map(|&(latch, ..)| latch).collect()];
        let mut has_changed = false;
        for _ in 0..MAX_TRIES {
            let Some(group) = groups.pop() else { break };
            let members: FxHashSet<LatchId> = group.iter().copied().collect();
            let Some(mut change) = survey.merge(&ties, |latch| members.contains(&latch)) else { continue };
            let removed: FxHashSet<String> = change.removed.iter().cloned().collect();
            let named = |&(latch, level): &(usize, bool)| {
                let net = network.latch_name(LatchId::new(latch)).to_owned();
                (LatchName { is_old: removed.contains(&net), net }, level)
            };
            change.relation.invariants =
                lemmas.iter().map(|values| values.iter().map(named).collect()).collect();

            let judgement = self.checked.edits.apply(change, &self.budget)?;
            if matches!(judgement, Err(Fault::Start(_))) && group.len() > 1 {
                // Tied latches can still differ during the reset. The half that does no harm there may go.
                groups.extend(group.chunks(group.len().div_ceil(2)).map(<[_]>::to_vec));
            } else if history.accepts(&judgement) {
                ties.retain(|&(latch, ..)| !removed.contains(network.latch_name(latch)));
                has_changed = true;
            }
        }
        self.tidy_if(has_changed)
    }
}
