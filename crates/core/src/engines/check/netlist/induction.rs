//! One step of induction: wherever the relation holds, the outputs are equal and it holds again.

use fsmtail_formats::Cube;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Latch, Logic, Net, at_level};
use super::formula::{Bit, Formula};
use super::unfolding::{Side, Unfolding};
use super::{Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, Relation};

/// With up to this many variables beside the relation's, trying every case beats the SAT solver.
const MAX_ENUMERATED: usize = 12;
/// With fewer rows, the SAT solver is quick whatever the variables.
const MIN_ENUMERATED_ROWS: usize = 16;

/// What is to be shown, over one formula.
struct Obligations<'a> {
    formula: Formula,
    /// The latches that the rows are about, before the step and after it.
    held: Vec<Bit>,
    next: Vec<Bit>,
    rows: &'a [Cube],
    /// The design's promises about this cycle, and about there being a next.
    occurs: Bit,
    continues: Bit,
    /// Each must be 0 where the cycle occurs, or else the change has the fault beside it.
    failures: Vec<(Bit, String)>,
}

const NOT_KEPT: &str = "a step leads to latch values that should not occur together";

impl Ledger {
    pub(super) fn behaviour_holds(
        &self,
        swap: &Swap,
        relation: &Relation,
        cut: &FxHashSet<Net>,
        budget: &Budget,
    ) -> Result<Judgement> {
        self.by_induction(Unfolding::of_a_step(self, swap, cut, budget), relation, budget, |unfolding| {
            let mut failures = Vec::new();
            for net in self.boundary(swap) {
                let (old, new) = (unfolding.value(Side::Old, net)?, unfolding.value(Side::New, net)?);
                let is_free = swap
                    .free_where
                    .get(&net)
                    .map_or(Ok(Bit::FALSE), |&net| unfolding.value(Side::Old, net))?;
                let differs = unfolding.formula.differ(old, new);
                let fails = unfolding.formula.and(differs, !is_free);
                failures.extend(
                    (fails != Bit::FALSE)
                        .then(|| (fails, format!("net {} can differ", self.cells.names.quoted(net)))),
                );
            }
            Ok(failures)
        })
    }

    /// Proves that a step keeps the relation, and that none of the `failures` is 1 while it holds.
    pub(super) fn by_induction(
        &self,
        mut unfolding: Unfolding,
        relation: &Relation,
        budget: &Budget,
        failures: impl FnOnce(&mut Unfolding) -> Result<Vec<(Bit, String)>>,
    ) -> Result<Judgement> {
        let Some(mut obligations) = self.relation_is_kept(&mut unfolding, relation, budget)? else {
            return Ok(Err(Fault::Behaviour("the hint does not fit the latches".to_owned())));
        };
        obligations.failures.extend(failures(&mut unfolding)?);
        let mut given = vec![self.promised(&mut unfolding, false)?];
        for (latches, rows) in self
            .facts
            .iter()
            .filter(|(latches, _)| latches.iter().any(|&net| unfolding.has_met(net)))
            .collect::<Vec<_>>()
        {
            let held = latches
                .iter()
                .map(|&net| unfolding.stored(Side::New, net, 0))
                .collect::<Result<Vec<Bit>>>()?;
            given.push(matches(&mut unfolding.formula, &held, &rows.iter().collect::<Vec<_>>()));
        }
        if self.terms.resets_span_an_edge {
            given.push(self.resets_tick(&mut unfolding)?);
        }
        obligations.occurs =
            given.into_iter().fold(obligations.occurs, |all, fact| unfolding.formula.and(all, fact));
        obligations.formula = unfolding.formula;
        obligations.discharge(self.terms.conflicts, budget)
    }

    pub(super) fn find_latch<'a>(
        &self,
        unfolding: &Unfolding<'a>,
        name: &LatchName,
    ) -> Option<(Side, &'a Latch)> {
        let side = if name.is_old { Side::Old } else { Side::New };
        Some((side, unfolding.driver(side, self.cells.names.find(&name.net)?)?.latch()?))
    }

    /// Assumes the ties by giving tied latches one variable, and demands all parts after the step.
    /// `None` if the relation names what is no latch, or names one in two roles.
    fn relation_is_kept<'a>(
        &self,
        unfolding: &mut Unfolding,
        relation: &'a Relation,
        budget: &Budget,
    ) -> Result<Option<Obligations<'a>>> {
        let mut tied = Vec::new();
        for tie in &relation.ties {
            let Some((side, latch)) = self.find_latch(unfolding, &tie.latch) else { return Ok(None) };
            let to = match tie.to.as_ref().map(|name| self.find_latch(unfolding, name)) {
                Some(None) => return Ok(None),
                to => to.flatten(),
            };
            let held = to.map_or(Ok(Bit::FALSE), |(side, latch)| unfolding.stored(side, latch.output, 0))?;
            if !unfolding.store(side, latch.output, at_level(held, !tie.differs)) {
                return Ok(None);
            }
            tied.push((side, latch, to, tie.differs));
        }
        let (mut listed, mut held) = (Vec::new(), Vec::new());
        for name in &relation.latches {
            let bit = unfolding.formula.variable();
            match self.find_latch(unfolding, name) {
                Some((side, latch)) if unfolding.store(side, latch.output, bit) => listed.push((side, latch)),
                _ => return Ok(None),
            }
            held.push(bit);
        }

        let continues = self.promised(unfolding, true)?;
        let mut failures = Vec::new();
        for (side, latch, to, differs) in tied {
            let own = unfolding.next(side, latch)?;
            let other = to.map_or(Ok(Bit::FALSE), |(side, latch)| unfolding.next(side, latch))?;
            let is_untied = unfolding.formula.differ(own, at_level(other, !differs));
            failures.push((unfolding.formula.and(is_untied, continues), NOT_KEPT.to_owned()));
        }
        let mut occurs = Bit::TRUE;
        for values in &relation.never {
            let (mut now, mut then) = (Bit::TRUE, continues);
            for (name, level) in values {
                let Some((side, latch)) = self.find_latch(unfolding, name) else { return Ok(None) };
                let (held, next) = (unfolding.stored(side, latch.output, 0)?, unfolding.next(side, latch)?);
                (now, then) = (
                    unfolding.formula.and(now, at_level(held, *level)),
                    unfolding.formula.and(then, at_level(next, *level)),
                );
            }
            occurs = unfolding.formula.and(occurs, !now);
            failures.push((then, NOT_KEPT.to_owned()));
        }
        let next =
            listed.into_iter().map(|(side, latch)| unfolding.next(side, latch)).collect::<Result<_>>()?;
        let (formula, rows) = (Formula::new(budget), &relation.rows[..]);
        Ok(Some(Obligations { formula, held, next, rows, occurs, continues, failures }))
    }

    pub(super) fn promised(&self, unfolding: &mut Unfolding, about_next: bool) -> Result<Bit> {
        let mut all = Bit::TRUE;
        for &id in &self.cells.promises {
            if let &Cell::Promise { net, is_about_next } = self.cells.get(id)
                && is_about_next == about_next
            {
                let holds = unfolding.value(Side::New, net)?;
                all = unfolding.formula.and(all, holds);
            }
        }
        Ok(all)
    }

    pub(super) fn any_reset(&self, unfolding: &mut Unfolding) -> Result<Bit> {
        let mut any_is_active = Bit::FALSE;
        for (name, active) in &self.terms.resets.inputs {
            if let Some(net) = self.cells.names.find(name) {
                let is_active = at_level(unfolding.value(Side::New, net)?, *active);
                any_is_active = unfolding.formula.or(any_is_active, is_active);
            }
        }
        Ok(any_is_active)
    }

    /// True unless a reset is active while some clock does not tick.
    fn resets_tick(&self, unfolding: &mut Unfolding) -> Result<Bit> {
        let any_is_active = self.any_reset(unfolding)?;
        let all_tick =
            unfolding.ticks.values().fold(Bit::TRUE, |all, &ticks| unfolding.formula.and(all, ticks));
        Ok(unfolding.formula.or(!any_is_active, all_tick))
    }
}

impl Obligations<'_> {
    fn discharge(mut self, conflicts: usize, budget: &Budget) -> Result<Judgement> {
        let roots =
            self.failures.iter().map(|(bit, _)| bit).chain(&self.next).chain([&self.occurs, &self.continues]);
        let (mut free, gates) = self.formula.cone(roots.copied());
        let listed: FxHashSet<usize> = self.held.iter().map(|bit| bit.node()).collect();
        free.retain(|node| !listed.contains(node));
        let open = self.rows.iter().map(|row| row.width() - row.literal_count()).max().unwrap_or(0);
        if !self.held.is_empty()
            && self.rows.len() >= MIN_ENUMERATED_ROWS
            && free.len() + open <= MAX_ENUMERATED
        {
            return self.try_every_case(&free, &gates, budget);
        }
        if !self.held.is_empty() {
            let rows: Vec<&Cube> = self.rows.iter().collect();
            let (before, after) = (
                matches(&mut self.formula, &self.held, &rows),
                matches(&mut self.formula, &self.next, &rows),
            );
            budget.reserve(256 * self.formula.len(), "the netlist check")?;
            self.formula.assume(before);
            self.failures.push((self.formula.and(!after, self.continues), NOT_KEPT.to_owned()));
        }
        self.formula.assume(self.occurs);
        for (fails, cause) in self.failures {
            budget.check()?;
            match self.formula.can_hold(&[fails], conflicts)? {
                Answer::Satisfiable => return Ok(Err(Fault::Behaviour(cause))),
                Answer::Unknown => return Ok(Err(Fault::TooHard)),
                Answer::Unsatisfiable => self.formula.assume(!fails),
            }
        }
        Ok(Ok(()))
    }

    /// Simulates each row with all values of its open latches and of the `free` variables.
    fn try_every_case(&self, free: &[usize], gates: &[usize], budget: &Budget) -> Result<Judgement> {
        let (exact, open): (Vec<&Cube>, Vec<&Cube>) =
            self.rows.iter().partition(|row| row.literal_count() == row.width());
        let exact: FxHashSet<&Cube> = exact.into_iter().collect();
        let mut cases = self.rows.iter().flat_map(|row| {
            let variables = free.len() + row.width() - row.literal_count();
            (0..1u32 << variables).map(move |choices| (row, choices))
        });
        let mut words = vec![0; self.formula.len()];
        loop {
            budget.check()?;
            let batch: Vec<(&Cube, u32)> = cases.by_ref().take(64).collect();
            if batch.is_empty() {
                return Ok(Ok(()));
            }
            let variables = self.held.iter().map(|bit| bit.node()).chain(free.iter().copied());
            variables.clone().for_each(|node| words[node] = 0);
            for (lane, &(row, mut choices)) in batch.iter().enumerate() {
                for (position, node) in variables.clone().enumerate() {
                    let given = if position < row.width() { row.get(position) } else { None };
                    words[node] |= u64::from(given.unwrap_or(choices & 1 == 1)) << lane;
                    choices >>= u32::from(given.is_none());
                }
            }
            self.formula.simulate(gates, &mut words);
            let occurs = self.occurs.word(&words) & u64::MAX >> (64 - batch.len());
            if let Some((_, cause)) = self.failures.iter().find(|(fails, _)| fails.word(&words) & occurs != 0)
            {
                return Ok(Err(Fault::Behaviour(cause.clone())));
            }
            let goes_on = occurs & self.continues.word(&words);
            for lane in (0..64).filter(|lane| goes_on >> lane & 1 == 1) {
                let next: Cube =
                    self.next.iter().map(|bit| Some(bit.word(&words) >> lane & 1 == 1)).collect();
                if !exact.contains(&next) && !open.iter().any(|row| row.contains(&next)) {
                    return Ok(Err(Fault::Behaviour(NOT_KEPT.to_owned())));
                }
            }
        }
    }
}

/// True where `bits` match one of `rows`. Rows share the gates for what they begin with.
pub(super) fn matches(formula: &mut Formula, bits: &[Bit], rows: &[&Cube]) -> Bit {
    // By a row's first `position` values, where its others match.
    let mut rests: Vec<(Cube, Bit)> = rows.iter().map(|&row| (row.clone(), Bit::TRUE)).collect();
    for (position, &bit) in bits.iter().enumerate().rev() {
        let (mut shorter, mut places) = (Vec::<(Cube, Bit)>::new(), FxHashMap::default());
        for (row, rest) in rests {
            let here = row.get(position).map_or(Bit::TRUE, |value| at_level(bit, value));
            let (beginning, longer) = (row.with(position, None), formula.and(here, rest));
            let place = *places.entry(beginning.clone()).or_insert_with(|| {
                shorter.push((beginning, Bit::FALSE));
                shorter.len() - 1
            });
            shorter[place].1 = formula.or(shorter[place].1, longer);
        }
        rests = shorter;
    }
    rests.first().map_or(Bit::FALSE, |&(_, all)| all)
}
