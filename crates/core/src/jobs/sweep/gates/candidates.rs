//! The sets of latches that a sweep tries as tails, and what it says of the named ones.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::GateSweep;
use crate::base::error::Result;
use crate::engines::netlist::{Guards, NamedLatches, ResetHint, Survey};
use crate::jobs::sweep::options::{Fate, SweptMachine};
use crate::model::graph::LatchId;

const MAX_INSTANCE_LATCHES: usize = 24;
const MAX_CLUSTER_LATCHES: usize = 7;
const NO_START: &str = "no reset or initial value gives it a start state";

pub(super) struct TailCandidate {
    pub(super) name: String,
    pub(super) latches: Vec<LatchId>,
    /// It is a register or an instance, and so worth more work than a cluster.
    pub(super) is_named: bool,
}

impl GateSweep<'_> {
    /// Why these latches cannot be a tail.
    fn obstacle(&self, survey: &Survey, latches: &[LatchId]) -> Option<&'static str> {
        let network = survey.network;
        if !self.uses_invariants {
            Some("no invariant is to be used")
        } else if let Some(protection) =
            latches.iter().find_map(|&latch| self.protections.get(network.latch_name(latch)))
        {
            Some(protection.reason())
        } else if latches.iter().any(|&latch| network.start(latch).is_none()) {
            Some(NO_START)
        } else if latches.iter().any(|&latch| survey.controls(latch) != survey.controls(latches[0])) {
            Some("its latches differ in clock, edge or asynchronous reset")
        } else if latches.iter().any(|&latch| network.resets_of(latch) != network.resets_of(latches[0])) {
            // New codes mix the latches, and a reset that set some of them would then set none.
            Some("its latches differ in which resets set them")
        } else if latches.iter().any(|&latch| survey.plain_start(latch).is_none()) {
            Some("its asynchronous reset does not lead to its start state")
        } else {
            None
        }
    }

    /// Enters each named machine of the design as skipped, until it is tried.
    pub(super) fn list_machines(&mut self) -> Result<Vec<ResetHint>> {
        let network = &self.checked.network;
        let survey = Survey::of(network, &Guards::default(), 0);
        let couplings = network.couplings();
        let mut unset = Vec::new();
        for register in
            network.registers().into_iter().filter(|register| couplings.may_be_a_machine(register))
        {
            let reason = self
                .obstacle(&survey, &register.latches)
                .unwrap_or("it was not reached within the time and the effort")
                .to_owned();
            if reason == NO_START {
                unset.push(register.latches.clone());
            }
            let latches =
                register.latches.iter().map(|&latch| network.latch_name(latch).to_owned()).collect();
            self.machines.insert(
                register.name.clone(),
                SweptMachine { name: register.name, latches, fate: Fate::Skipped, reason },
            );
        }

        let without_a_start = network.latches_with_start(false).count();
        let lacks_a_reset =
            network.resets.inputs.is_empty() && 2 * without_a_start > network.graph.latches.len();
        if unset.is_empty() && !lacks_a_reset {
            return Ok(Vec::new());
        }
        network.reset_hints(&unset, &self.budget.unlimited())
    }

    /// Registers and instances, and then clusters, the smallest first.
    pub(super) fn candidates(&self, survey: &Survey) -> Vec<TailCandidate> {
        let network = survey.network;
        let couplings = survey.network.couplings();
        let registers =
            network.registers().into_iter().filter(|register| couplings.may_be_a_machine(register));
        let instances = network
            .instances()
            .into_iter()
            .filter(|instance| (1..=MAX_INSTANCE_LATCHES).contains(&instance.latches.len()));
        let named =
            registers.chain(instances).filter(|named| self.obstacle(survey, &named.latches).is_none());
        let mut candidates: Vec<TailCandidate> = named
            .map(|NamedLatches { name, latches }| TailCandidate { name, latches, is_named: true })
            .collect();

        let is_usable: Vec<bool> =
            network.graph.latches.indices().map(|latch| self.obstacle(survey, &[latch]).is_none()).collect();
        let mut clusters = Vec::new();
        for seed in network.graph.latches.indices().filter(|seed| is_usable[seed.index()]) {
            let may_join = |latch: LatchId| {
                is_usable[latch.index()]
                    && survey.controls(latch) == survey.controls(seed)
                    && network.resets_of(latch) == network.resets_of(seed)
            };
            clusters.extend(couplings.clusters(seed, MAX_CLUSTER_LATCHES, may_join));
        }
        clusters.sort_by_key(Vec::len);
        let name = |latches: &[LatchId]| format!("{}+{}", network.latch_name(latches[0]), latches.len() - 1);
        candidates.extend(clusters.into_iter().map(|latches| TailCandidate {
            name: name(&latches),
            latches,
            is_named: false,
        }));
        let mut seen = FxHashSet::default();
        candidates
            .retain(|candidate| seen.insert(candidate.latches.iter().copied().collect::<BTreeSet<_>>()));
        candidates
    }
}
