//! Compares two forms of a mapped module. It reads the cells itself, and shares nothing with the families.
//!
//! Both have the same boxes and ports, and the new one has some of the old flip-flops. Under invariants that are
//! proved first, each signal that both have, each pin of a box and each next state must be the same.

mod library;
mod miter;
mod structure;
#[cfg(test)]
mod tests;
mod view;

use fsmtail_formats::json::{Bit as Signal, Design, Module};
use rustc_hash::FxHashMap;

use self::miter::{Facts, Miter};
use self::view::View;
use super::cell::{Logic, at_level};
use super::formula::Bit;
use super::{Fault, Judgement};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel::Workers;
use crate::model::relation::{ResetStep, SignalLevels};

/// The questions that share a solver. More of them share more gates, and make each answer slower.
const PAIRS_AT_ONCE: usize = 48;
const FACTS_AT_ONCE: usize = 2000;

/// A module of a design that changes only by proved steps.
pub(crate) struct MappedLedger<'a> {
    design: &'a Design,
    top: &'a str,
    current: View,
    facts: Facts,
}

impl<'a> MappedLedger<'a> {
    pub(crate) fn new(design: &'a Design, top: &'a str) -> Self {
        Self { design, top, current: View::of(design, design.modules[top].clone()), facts: Facts::default() }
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
        let flip_flops = &self.current.flip_flops;
        let is_true_at_first = |levels: &SignalLevels| {
            levels.iter().all(|(net, _)| flip_flops.contains_key(net))
                && levels.iter().any(|(net, level)| flip_flops[net].start == Some(!level))
        };
        if !never.iter().all(is_true_at_first) {
            return Ok(Err(Fault::Start("an invariant does not hold at power-up".to_owned())));
        }
        let facts = self.facts.with(never);
        let chunks: Vec<&[SignalLevels]> = never.chunks(FACTS_AT_ONCE).collect();
        let judgement = all_hold(workers.map(&chunks, |chunk| self.stay_true(chunk, &facts, budget)))?;
        Ok(judgement.map(|()| self.facts = facts))
    }

    /// In one step, any clocks may tick and any asynchronous resets may act.
    fn stay_true(&self, never: &[SignalLevels], facts: &Facts, budget: &Budget) -> Result<Judgement> {
        let mut miter = Miter::new([&self.current; 2], budget);
        let (mut ticks, mut clears, mut nexts) =
            (FxHashMap::default(), FxHashMap::default(), FxHashMap::default());
        for &(net, _) in never.iter().flatten() {
            nexts.entry(net).or_insert_with(|| {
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

    /// Makes `module` the current one, if it is proved to do the same and to keep the certain `resets`.
    pub(crate) fn replace(
        &mut self,
        module: Module,
        resets: &[ResetStep],
        workers: &Workers,
        budget: &Budget,
    ) -> Result<Judgement> {
        let new = View::of(self.design, module);
        let pairs = match structure::pairs(&self.current, &new) {
            Ok(pairs) => pairs,
            Err(cause) => return Ok(Err(Fault::Structure(cause))),
        };
        let tasks: Vec<_> = [None].into_iter().chain(pairs.chunks(PAIRS_AT_ONCE).map(Some)).collect();
        let judgement = all_hold(workers.map(&tasks, |task| match task {
            Some(pairs) => self.are_equal(&new, pairs, budget),
            None => self.keeps_resets(&new, resets, budget),
        }))?;
        Ok(judgement.map(|()| self.current = new))
    }

    /// Each new gate reads the old form of a signal that both have. That is sound as each such signal is among
    /// the pairs, and the gates have no loop.
    fn are_equal(&self, new: &View, pairs: &[[Signal; 2]], budget: &Budget) -> Result<Judgement> {
        let mut miter = Miter::new([&self.current, new], budget);
        let differences: Vec<Vec<Bit>> = pairs.iter().map(|&pair| vec![miter.differ(pair, true)]).collect();
        miter.assume(&self.facts);
        miter.rule_out(differences.into_iter(), "a signal has other values")
    }

    fn keeps_resets(&self, new: &View, resets: &[ResetStep], budget: &Budget) -> Result<Judgement> {
        let (mut miter, mut failures) = (Miter::new([&self.current, new], budget), Vec::new());
        for step in resets.iter().filter(|step| step.is_certain) {
            let mut differs = Bit::FALSE;
            for net in step.outputs.iter().filter(|net| new.flip_flops.contains_key(*net)) {
                let own = miter.differ([&self.current, new].map(|view| view.flip_flops[net].next), false);
                differs = miter.formula.or(differs, own);
            }
            let levels =
                step.levels.iter().map(|&(net, level)| at_level(miter.old(Signal::Signal(net)), level));
            failures.push(levels.chain([differs]).collect());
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
