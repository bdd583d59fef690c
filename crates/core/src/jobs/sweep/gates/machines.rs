//! A round that tries sets of latches as tails, each behind a part of the logic that drives it.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use indexmap::IndexMap;
use rustc_hash::{FxHashSet, FxHasher};

use super::candidates::TailCandidate;
use super::commit::{CheaperTail, Committer, TriedTails, note};
use super::recoding::{Recoder, TailTrial};
use super::{GateSweep, slack_percent};
use crate::base::error::Result;
use crate::engines::logic::Cost;
use crate::engines::netlist::{Breadth, Survey, Window};
use crate::jobs::sweep::options::{Fate, SweptMachine};
use crate::jobs::sweep::rounds::History;
use crate::model::graph::LatchId;

/// The work that is left is looked at after each batch, so this must not depend on the threads.
const BATCH: usize = 16;
const NAMED_BREADTHS: [Breadth; 3] = [
    Breadth { fan_out: usize::MAX, conditions: 0 },
    Breadth { fan_out: 20_000, conditions: 12 },
    Breadth { fan_out: 20_000, conditions: 22 },
];
const CLUSTER_BREADTHS: [Breadth; 1] = [Breadth { fan_out: 1500, conditions: 6 }];
const MAX_CLUSTER_GATES: usize = 200;
/// What choosing a window costs.
const WORK_PER_WINDOW: usize = 100_000;

impl GateSweep<'_> {
    pub(super) fn rebuild_machines(&mut self, history: &mut History) -> Result<()> {
        if self.machine_work == 0 {
            return Ok(());
        }
        let survey = Survey::of(&self.checked.network, &self.guards, slack_percent(history));
        let candidates = self.candidates(&survey);
        let budget = self.window_budget();
        let recoder =
            Recoder { survey: &survey, cost: Cost { per_latch: self.options.latch_cost }, budget: &budget };

        // Once there is a gain, half is held back for the tails that this round's rewrites will make.
        let reserve = self.machine_work / 2;
        let mut gains = Vec::new();
        let mut waiting: VecDeque<&TailCandidate> = candidates.iter().collect();
        loop {
            let batch = next_batch(&mut waiting, &gains);
            let least_work = if gains.is_empty() { 0 } else { reserve };
            if batch.is_empty() || budget.is_spent() || self.machine_work <= least_work {
                break;
            }
            let attempts = self.workers.map(&batch, |candidate| attempt(&recoder, candidate, &self.tried));
            for (candidate, attempt) in batch.into_iter().zip(attempts) {
                self.machine_work = self.machine_work.saturating_sub(attempt.work);
                gains.extend(attempt.record(candidate, &mut self.tried, &mut self.machines)?);
            }
        }

        let mut committer = Committer {
            survey: &survey,
            edits: &mut self.checked.edits,
            machines: &mut self.machines,
            tried: &mut self.tried,
            budget: &self.budget,
        };
        let has_changed = committer.commit(gains, history)?;
        self.tidy_if(has_changed)
    }
}

/// The next few that have no latch in common. One that shares a latch with a gain is dropped, as only
/// one of the two could go in.
fn next_batch<'a>(
    waiting: &mut VecDeque<&'a TailCandidate>,
    gains: &[CheaperTail],
) -> Vec<&'a TailCandidate> {
    let gained: FxHashSet<LatchId> = gains.iter().flat_map(|gain| &gain.window.latches).copied().collect();
    let mut batch = Vec::new();
    let mut taken = FxHashSet::<LatchId>::default();
    let mut later = Vec::new();
    while batch.len() < BATCH
        && later.len() < 4 * BATCH
        && let Some(candidate) = waiting.pop_front()
    {
        if candidate.latches.iter().any(|latch| taken.contains(latch)) {
            later.push(candidate);
        } else if !candidate.latches.iter().any(|latch| gained.contains(latch)) {
            taken.extend(&candidate.latches);
            batch.push(candidate);
        }
    }
    for candidate in later.into_iter().rev() {
        waiting.push_front(candidate);
    }
    batch
}

/// Each window of a candidate that is new, with its key and what came of it.
struct TailAttempt {
    trials: Vec<(Window, u64, Result<TailTrial>)>,
    work: usize,
}

impl TailAttempt {
    /// Notes what came of each window, and returns those that have got cheaper.
    fn record<'a>(
        self,
        candidate: &'a TailCandidate,
        tried: &mut TriedTails,
        machines: &mut IndexMap<String, SweptMachine>,
    ) -> Result<Vec<CheaperTail<'a>>> {
        let mut gains = Vec::new();
        for (window, key, trial) in self.trials {
            tried.insert(key, trial.is_err());
            match trial {
                Ok(TailTrial::Cheaper(rewrite)) => {
                    gains.push(CheaperTail { candidate, window, rewrite: *rewrite, key })
                }
                Ok(TailTrial::Kept(reason)) => note(machines, candidate, Fate::Kept, &reason),
                Err(limit) if limit.is_a_limit() => {
                    note(machines, candidate, Fate::Skipped, &limit.to_string())
                }
                Err(error) => return Err(error),
            }
        }
        Ok(gains)
    }
}

/// Tries ever broader windows, until one is too large.
fn attempt(recoder: &Recoder, candidate: &TailCandidate, tried: &TriedTails) -> TailAttempt {
    let mut attempt = TailAttempt { trials: Vec::new(), work: 0 };
    let breadths = if candidate.is_named { &NAMED_BREADTHS[..] } else { &CLUSTER_BREADTHS };
    for &breadth in breadths {
        attempt.work += WORK_PER_WINDOW;
        let Some(window) = recoder.survey.around(&candidate.latches, breadth) else { break };
        if !candidate.is_named && window.gates.len() > MAX_CLUSTER_GATES {
            break;
        }

        let key = key_of(recoder.survey, &window);
        let was_too_large = match tried.get(&key) {
            Some(&was_too_large) => was_too_large,
            None if attempt.trials.iter().any(|&(_, other, _)| other == key) => false,
            None => {
                let (trial, work) = recoder.improve(&window, candidate.is_named);
                attempt.work += work;
                let is_too_large = trial.is_err();
                attempt.trials.push((window, key, trial));
                is_too_large
            }
        };
        if was_too_large {
            break;
        }
    }
    attempt
}

/// A tail is worth another try once its size has changed by more than a few gates.
fn key_of(survey: &Survey, window: &Window) -> u64 {
    let mut names: Vec<&str> = window.latches.iter().map(|&latch| survey.network.latch_name(latch)).collect();
    names.sort_unstable();
    let mut hasher = FxHasher::default();
    (names, window.gates.len() / 4, window.inputs.len(), window.outputs.len()).hash(&mut hasher);
    hasher.finish()
}
