//! A round that removes latches which are constant, or always equal or opposite to another.

use index_vec::IndexVec;
use rustc_hash::FxHashSet;

use super::Sweeper;
use crate::base::error::Result;
use crate::engines::check::netlist::Fault;
use crate::engines::invariants;
use crate::engines::netlist::Survey;
use crate::model::graph::LatchId;

/// The most proofs that one round spends on finding the latches that the design's start needs.
const MAX_TRIES: usize = 16;

impl Sweeper<'_> {
    pub(super) fn merge_tied_latches(&mut self) -> Result<bool> {
        let network = &self.piece.network;
        let survey = Survey::of(network, None, 0);
        let is_free = |latch: LatchId| !self.protections.contains_key(network.latch_name(latch));
        let starts: IndexVec<LatchId, _> = network
            .graph
            .latches
            .indices()
            .map(|latch| survey.plain_start(latch).filter(|_| is_free(latch)))
            .collect();
        let mut order: Vec<LatchId> = starts.indices().collect();
        order.sort_by_key(|&latch| !survey.is_registered_output(network.graph.latches[latch].value.node()));
        let mut ties = invariants::ties(&network.graph, &starts, &order, &self.budget)?;

        // Tied latches can still differ during the reset. The half that does no harm there may go.
        let (mut groups, mut has_changed) =
            (vec![ties.iter().map(|&(latch, ..)| latch).collect::<Vec<_>>()], false);
        for _ in 0..MAX_TRIES {
            let Some(group) = groups.pop() else { break };
            let members: FxHashSet<LatchId> = group.iter().copied().collect();
            let Some(change) = survey.merge(&ties, |latch| members.contains(&latch)) else { continue };
            let removed: FxHashSet<String> = change.removed.iter().cloned().collect();
            match self.piece.draft.apply(change, &self.budget)? {
                Ok(()) => {
                    ties.retain(|&(latch, ..)| !removed.contains(network.latch_name(latch)));
                    has_changed = true;
                }
                Err(Fault::Start(_)) if group.len() > 1 => {
                    groups.extend(group.chunks(group.len().div_ceil(2)).map(<[_]>::to_vec))
                }
                Err(fault) => log::debug!("tied latches stay: {fault}"),
            }
        }
        Ok(has_changed)
    }
}
