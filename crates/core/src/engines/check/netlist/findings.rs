//! Confirms what is said of a design that does not change: that something never happens, or that
//! two values of a register are as good as one.

use fsmtail_formats::Cube;
use rustc_hash::FxHashSet;

use super::cell::{Cell, Latch, Logic, Net, at_level};
use super::formula::Bit;
use super::induction::matches;
use super::unfolding::{Side, Unfolding};
use super::{Extent, Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{Event, LatchName, Relation};
use crate::model::resets::POWER_UP;

impl Ledger {
    pub(super) fn register(&self, names: &[String]) -> Option<Vec<&Latch>> {
        names.iter().map(|name| self.cells.driver(self.cells.names.find(name)?)?.latch()).collect()
    }

    /// Proves that the register only ever holds one of `values` and does none of `claims`, and takes the first as given from now on.
    pub(crate) fn establish(
        &mut self,
        register: &[String],
        values: &[Cube],
        claims: &[Event],
        budget: &Budget,
    ) -> Result<Judgement> {
        let relation = Relation {
            latches: register.iter().map(LatchName::current).collect(),
            rows: values.to_vec(),
            ..Relation::default()
        };
        let judgement = self.rules_out(&relation, register, claims, budget)?;
        if let (Ok(()), Some(latches)) = (&judgement, self.register(register)) {
            self.facts.push((latches.iter().map(|latch| latch.output).collect(), relation.rows));
        }
        Ok(judgement)
    }

    /// Proves that the relation always holds, and that the register then does none of these things.
    pub(crate) fn rules_out(
        &self,
        relation: &Relation,
        register: &[String],
        claims: &[Event],
        budget: &Budget,
    ) -> Result<Judgement> {
        let Some(latches) = self.register(register) else {
            return Ok(Err(Fault::Structure("it is no register".to_owned())));
        };
        let (starts, nothing) = (self.start_of(relation, Extent::Instance, budget)?, FxHashSet::default());
        if let Err(fault) = self.relation_starts(relation, [&starts, &starts], &nothing, POWER_UP) {
            return Ok(Err(fault));
        }
        let no_swap = Swap::default();
        self.by_induction(
            Unfolding::of_a_step(self, &no_swap, &nothing, budget),
            relation,
            budget,
            |unfolding| {
                let shown = latches
                    .iter()
                    .map(|latch| unfolding.value(Side::New, latch.output))
                    .collect::<Result<Vec<Bit>>>()?;
                let next = latches
                    .iter()
                    .map(|latch| unfolding.next(Side::New, latch))
                    .collect::<Result<Vec<Bit>>>()?;
                let steps = self.steps(unfolding, &latches)?;
                let formula = &mut unfolding.formula;
                let happens = |claim: &Event| {
                    let (from, arrives) = match claim {
                        Event::IsIn(value) => return matches(formula, &shown, &[value]),
                        Event::Moves(from, to) => (from, matches(formula, &next, &[to])),
                        Event::MovesOutside(from, known) => {
                            (from, !matches(formula, &next, &known.iter().collect::<Vec<_>>()))
                        }
                    };
                    let is_there = matches(formula, &shown, &[from]);
                    [steps, arrives].into_iter().fold(is_there, |all, bit| formula.and(all, bit))
                };
                Ok(claims.iter().map(happens).map(|bit| (bit, "it can happen".to_owned())).collect())
            },
        )
    }

    /// True where the register's clock ticks, there is a next cycle, and no reset is active.
    fn steps(&self, unfolding: &mut Unfolding, latches: &[&Latch]) -> Result<Bit> {
        let mut needed = vec![!self.any_reset(unfolding)?, self.promised(unfolding, true)?];
        for latch in latches {
            needed.push(unfolding.ticks(Side::New, latch)?);
            if let Some(&(net, pin)) = latch.clear() {
                needed.push(at_level(unfolding.value(Side::New, net)?, !pin.active));
            }
        }
        Ok(needed.into_iter().fold(Bit::TRUE, |all, bit| unfolding.formula.and(all, bit)))
    }

    /// The nets that follow the register within a cycle and that an output or a cell other than a gate reads.
    fn observers(&self, latches: &[&Latch]) -> (Vec<Net>, Vec<&Latch>) {
        let mut pending: Vec<Net> = latches.iter().map(|latch| latch.output).collect();
        let (mut seen, mut nets, mut others): (FxHashSet<Net>, _, _) =
            (pending.iter().copied().collect(), Vec::new(), Vec::new());
        while let Some(net) = pending.pop() {
            nets.extend(self.cells.wire(net).is_output.then_some(net));
            for cell in self.cells.wire(net).readers.iter().map(|&reader| self.cells.get(reader)) {
                match cell {
                    Cell::Gate(gate) if self.cells.driver(gate.output).is_some() => {
                        pending.extend(seen.insert(gate.output).then_some(gate.output))
                    }
                    Cell::Latch(latch) if latch.clock != Some(net) && !cell.operands().contains(&net) => {
                        others.extend(latches.iter().all(|own| own.output != latch.output).then_some(latch));
                    }
                    _ => nets.push(net),
                }
            }
        }
        (nets, others)
    }

    /// Proves that the values in each of `sets` look the same to all the rest of the design, and lead
    /// to values that are equal or in one set again.
    pub(crate) fn are_twins(
        &self,
        register: &[String],
        sets: &[Vec<Cube>],
        budget: &Budget,
    ) -> Result<Judgement> {
        let Some(latches) = self.register(register) else {
            return Ok(Err(Fault::Structure("it is no register".to_owned())));
        };
        let ((nets, others), no_swap, nothing) =
            (self.observers(&latches), Swap::default(), FxHashSet::default());
        let mut unfolding = Unfolding::of_a_step(self, &no_swap, &nothing, budget);
        let view = |unfolding: &mut Unfolding, value: &Cube| -> Result<[Vec<Bit>; 2]> {
            unfolding.forget_gates();
            for (bit, level) in value.literals() {
                unfolding.store(Side::New, latches[bit].output, at_level(Bit::TRUE, level));
            }
            let mut seen =
                nets.iter().map(|&net| unfolding.value(Side::New, net)).collect::<Result<Vec<Bit>>>()?;
            seen.extend(
                others.iter().map(|latch| unfolding.next(Side::New, latch)).collect::<Result<Vec<Bit>>>()?,
            );
            Ok([seen, latches.iter().map(|latch| unfolding.next(Side::New, latch)).collect::<Result<_>>()?])
        };
        for pair in sets.iter().flat_map(|set| set.windows(2)) {
            let ([left_seen, left], [right_seen, right]) =
                (view(&mut unfolding, &pair[0])?, view(&mut unfolding, &pair[1])?);
            let formula = &mut unfolding.formula;
            let [is_seen, mut part_ways] = [(&left_seen, &right_seen), (&left, &right)].map(|(a, b)| {
                a.iter().zip(b).fold(Bit::FALSE, |any, (&a, &b)| {
                    let differs = formula.differ(a, b);
                    formula.or(any, differs)
                })
            });
            for set in sets {
                let [left, right] =
                    [&left, &right].map(|next| matches(formula, next, &set.iter().collect::<Vec<_>>()));
                let both = formula.and(left, right);
                part_ways = formula.and(part_ways, !both);
            }
            let differs = formula.or(is_seen, part_ways);
            match formula.can_hold(&[differs], self.terms.conflicts)? {
                Answer::Unsatisfiable => {}
                Answer::Satisfiable => {
                    return Ok(Err(Fault::Behaviour("the design can tell them apart".to_owned())));
                }
                Answer::Unknown => return Ok(Err(Fault::TooHard)),
            }
        }
        Ok(Ok(()))
    }
}
