//! A round that tries sets of latches as tails, each behind a part of the logic that drives it.

use std::collections::VecDeque;
use std::hash::{Hash, Hasher};

use rustc_hash::{FxHashSet, FxHasher};

use super::candidates::Candidate;
use super::commit::{Gain, Tried, note};
use super::recoding::{Recoder, Trial};
use super::{Fate, Sweeper};
use crate::base::error::Result;
use crate::engines::logic::Cost;
use crate::engines::netlist::{Breadth, Survey, Window};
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

impl Sweeper<'_> {
    pub(super) fn rebuild_machines(&mut self) -> Result<bool> {
        if self.machine_work == 0 {
            return Ok(false);
        }
        let survey = Survey::of(&self.checked.network, &self.guards, self.slack_share());
        let (candidates, budget) = (self.candidates(&survey), self.window_budget());
        let recoder =
            Recoder { survey: &survey, cost: Cost { per_latch: self.options.latch_cost }, budget: &budget };
        // Half is held back, for the tails that this round's rewrites will make.
        let (reserve, mut gains) = (self.machine_work / 2, Vec::new());
        let mut waiting: VecDeque<&Candidate> = candidates.iter().collect();
        loop {
            let batch = next_batch(&mut waiting, &gains);
            if batch.is_empty()
                || budget.is_spent()
                || self.machine_work == 0
                || self.machine_work <= reserve && !gains.is_empty()
            {
                break;
            }
            let attempts = self.workers.map(&batch, |candidate| attempt(&recoder, candidate, &self.tried));
            for (candidate, Attempt { trials, work }) in batch.into_iter().zip(attempts) {
                self.machine_work = self.machine_work.saturating_sub(work);
                for (window, key, trial) in trials {
                    self.tried.insert(key, trial.is_err());
                    match trial {
                        Ok(Trial::Cheaper(rewrite)) => {
                            gains.push(Gain { candidate, window, rewrite: *rewrite, key })
                        }
                        Ok(Trial::Kept(reason)) => note(&mut self.machines, candidate, Fate::Kept, &reason),
                        Err(limit) if limit.is_a_limit() => {
                            note(&mut self.machines, candidate, Fate::Skipped, &limit.to_string())
                        }
                        Err(error) => return Err(error),
                    }
                }
            }
        }
        super::commit::commit(
            gains,
            &survey,
            &mut self.checked.edits,
            &mut self.machines,
            &mut self.tried,
            &self.budget,
        )
    }
}

/// The next few that have no latch in common. One that shares a latch with a gain is dropped, as only
/// one of the two could go in.
fn next_batch<'a>(waiting: &mut VecDeque<&'a Candidate>, gains: &[Gain]) -> Vec<&'a Candidate> {
    let gained: FxHashSet<LatchId> = gains.iter().flat_map(|gain| &gain.window.latches).copied().collect();
    let (mut batch, mut taken, mut later) = (Vec::new(), FxHashSet::<LatchId>::default(), Vec::new());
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
    later.into_iter().rev().for_each(|candidate| waiting.push_front(candidate));
    batch
}

/// Each window of a candidate that is new, with its key and what came of it.
struct Attempt {
    trials: Vec<(Window, u64, Result<Trial>)>,
    work: usize,
}

/// Tries ever broader windows, until one is too large.
fn attempt(recoder: &Recoder, candidate: &Candidate, tried: &Tried) -> Attempt {
    let mut attempt = Attempt { trials: Vec::new(), work: 0 };
    for &breadth in if candidate.is_named { &NAMED_BREADTHS[..] } else { &CLUSTER_BREADTHS } {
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
                attempt.trials.push((window, key, trial));
                attempt.trials.last().is_some_and(|(.., trial)| trial.is_err())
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
