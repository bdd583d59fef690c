//! Compares two forms of a mapped module. It reads the cells itself, and shares nothing with the families.
//!
//! Both have the same boxes and ports, and the new one has some of the old flip-flops. Under invariants that are
//! proved first, each signal that both have, each pin of a box and each next state must be the same.
//! What a board relies on beyond that is in [`rules`] and [`resets`], and is held against the module as it was read.

mod library;
mod miter;
mod pads;
mod resets;
mod rules;
mod structure;
#[cfg(test)]
mod tests;
mod view;
mod wiring;

use fsmtail_formats::json::{Bit as Signal, Design, Module};
use rustc_hash::FxHashMap;

use self::miter::{Facts, Miter};
use self::resets::Reset;
pub(crate) use self::rules::MappedTerms;
use self::rules::Rules;
use self::view::View;
use super::cell::{Logic, at_level};
use super::fault::broken;
use super::formula::Bit;
use super::{Fault, Judgement};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel::Workers;
use crate::model::invariants::Invariants;
use crate::model::relation::SignalLevels;

/// The questions that share a solver. More of them share more gates, and make each answer slower.
const PAIRS_AT_ONCE: usize = 48;
const FACTS_AT_ONCE: usize = 2000;

/// A module of a design that changes only by proved steps.
pub(crate) struct MappedLedger<'a> {
    design: &'a Design,
    top: &'a str,
    current: View,
    facts: Facts,
    invariants: Invariants,
    rules: Rules,
    resets: Vec<Reset>,
}

impl<'a> MappedLedger<'a> {
    pub(crate) fn new(design: &'a Design, top: &'a str, terms: &MappedTerms) -> Self {
        let current = View::of(design, design.modules[top].clone());
        Self {
            design,
            top,
            facts: Facts::default(),
            invariants: terms.invariants,
            rules: Rules::of(&current, terms),
            resets: resets::resets(&current, &terms.resets),
            current,
        }
    }

    pub(crate) fn module(&self) -> &Module {
        &self.current.module
    }

    /// Proves by induction that the flip-flops never have any of these levels, and then relies on it.
    pub(crate) fn learn(
        &mut self,
        never: &[SignalLevels],
        workers: &Workers,
        budget: &Budget,
    ) -> Result<Judgement> {
        if let Err(fault) = never.iter().try_for_each(|levels| self.may_rely_on(levels)) {
            return Ok(Err(fault));
        }
        let facts = self.facts.with(never);
        let chunks: Vec<&[SignalLevels]> = never.chunks(FACTS_AT_ONCE).collect();
        let judgement = all_hold(workers.map(&chunks, |chunk| self.stay_true(chunk, &facts, budget)))?;
        Ok(judgement.map(|()| self.facts = facts))
    }

    /// All that an invariant needs, except to be inductive.
    fn may_rely_on(&self, never: &SignalLevels) -> Judgement {
        let flip_flops = &self.current.flip_flops;
        let is_true_at_first = never.iter().all(|(net, _)| flip_flops.contains_key(net))
            && never.iter().any(|(net, level)| flip_flops[net].start == Some(!level));
        if !is_true_at_first {
            return Err(Fault::Start("an invariant does not hold at power-up".to_owned()));
        }

        let is_restored = || self.resets.iter().any(|reset| reset.is_dependable() && reset.rules_out(never));
        let cause = match self.invariants {
            Invariants::None => "no invariant is to be used",
            _ if !never.iter().all(|&(net, _)| self.rules.may_trust(net)) => {
                "an invariant is about a kept flip-flop or a synchronizer"
            }
            _ if self.resets.iter().any(|reset| reset.may_lead_to(never)) => "a reset may break an invariant",
            Invariants::Safe if !is_restored() => "no reset restores an invariant",
            Invariants::Safe | Invariants::All => return Ok(()),
        };
        broken(cause.to_owned())
    }

    /// In one step, any clocks may tick and any asynchronous resets may act. For safety, each flip-flop
    /// has its own values of the inputs and of its asynchronous reset.
    fn stay_true(&self, never: &[SignalLevels], facts: &Facts, budget: &Budget) -> Result<Judgement> {
        let mut miter = Miter::new([&self.current; 2], budget);
        let mut ticks = FxHashMap::default();
        let mut clears = FxHashMap::default();
        let mut nexts = FxHashMap::default();
        for &(net, _) in never.iter().flatten() {
            nexts.entry(net).or_insert_with(|| {
                if self.invariants == Invariants::Safe {
                    miter.renew_inputs();
                    clears.clear();
                }
                let own = &self.current.flip_flops[&net];
                let sides = [miter.old(Signal::Signal(net)), miter.old(own.next)];
                let tick = *ticks.entry(own.clock).or_insert_with(|| miter.formula.variable());
                let next = miter.formula.choose(tick, sides);
                own.clear.map_or(next, |(pin, value)| {
                    let acts = *clears.entry(pin).or_insert_with(|| miter.formula.variable());
                    miter.formula.force(acts, value, next)
                })
            });
        }
        miter.assume(facts);
        let entered =
            |levels: &SignalLevels| levels.iter().map(|(net, level)| at_level(nexts[net], *level)).collect();
        miter.rule_out(never.iter().map(entered), "an invariant is not inductive")
    }

    /// Makes `module` the current one, if it is proved to do the same and to keep to the rules.
    pub(crate) fn replace(
        &mut self,
        module: Module,
        workers: &Workers,
        budget: &Budget,
    ) -> Result<Judgement> {
        let new = View::of(self.design, module);
        let pairs = match structure::pairs(&self.current, &new) {
            Ok(pairs) => pairs,
            Err(cause) => return Ok(Err(Fault::Structure(cause))),
        };
        let tasks: Vec<_> = pairs.chunks(PAIRS_AT_ONCE).map(Some).chain([None]).collect();
        let judgement = all_hold(workers.map(&tasks, |task| match task {
            Some(pairs) => self.are_equal(&new, pairs, budget),
            None => self.keeps_resets(&new, budget),
        }))?;
        Ok(judgement.and_then(|()| self.rules.hold_in(&new)).map(|()| self.current = new))
    }

    /// Each new gate reads the old form of a signal that both have. That is sound as each such signal is among
    /// the pairs, and the gates have no loop.
    fn are_equal(&self, new: &View, pairs: &[[Signal; 2]], budget: &Budget) -> Result<Judgement> {
        let mut miter = Miter::new([&self.current, new], budget);
        let differences: Vec<Vec<Bit>> = pairs.iter().map(|&pair| vec![miter.differ(pair)]).collect();
        miter.assume(&self.facts);
        miter.rule_out(differences.into_iter(), "a signal has other values")
    }

    /// In each cycle of each reset, the flip-flops that it set must load the same value, from any state.
    fn keeps_resets(&self, new: &View, budget: &Budget) -> Result<Judgement> {
        let mut miter = Miter::new([new; 2], budget);
        let mut failures = Vec::new();
        for reset in &self.resets {
            let mut case = Vec::new();
            for (known, loaded) in &reset.cycles {
                let further = &reset.levels[case.len()..*known];
                // A flip-flop that is constant may be gone, and cannot be held at its other level.
                if further.iter().any(|(&net, &level)| self.facts.never_has(net, level)) {
                    break;
                }
                case.extend(
                    further.iter().map(|(&net, &level)| at_level(miter.old(Signal::Signal(net)), level)),
                );
                let mut is_wrong = Bit::FALSE;
                for (flip_flop, value) in
                    loaded.iter().filter_map(|(net, value)| Some((new.flip_flops.get(net)?, value)))
                {
                    let next = miter.old(flip_flop.next);
                    is_wrong = miter.formula.or(is_wrong, at_level(next, !value));
                }
                failures.push([&case[..], &[is_wrong]].concat());
            }
        }
        miter.rule_out(failures.into_iter(), "a reset no longer works from every state")
    }

    /// Whether `text` is the design with `module`, which was once the current one, as its top.
    pub(crate) fn is_written_as(&self, module: &Module, text: &str) -> bool {
        Design::parse("", text).is_ok_and(|mut written| {
            let top = written.modules.insert(self.top.to_owned(), self.design.modules[self.top].clone());
            top.as_ref() == Some(module) && written == *self.design
        })
    }
}

fn all_hold(results: Vec<Result<Judgement>>) -> Result<Judgement> {
    Ok(results.into_iter().collect::<Result<Vec<_>>>()?.into_iter().collect())
}
