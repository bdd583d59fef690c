//! Confirms what is said of a design that does not change: that something never happens, or that
//! two values of a register are as good as one.

use fsmtail_formats::Cube;
use rustc_hash::FxHashSet;

use super::Ledger;
use super::cell::{Cell, LatchCell, Net};
use super::fault::{Judgement, broken, require};
use super::formula::Bit;
use super::induction::{Induction, misfit};
use super::logic::{Logic, at_level};
use super::prover::{FormulaSolver, Violation};
use super::swap::Extent;
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::relation::{Event, LatchName, Relation};
use crate::model::resets::POWER_UP;

/// All that follows a register within a cycle, other than gates.
#[derive(Default)]
struct Observers<'a> {
    /// Those that an output, a box or a clock pin reads.
    nets: Vec<Net>,
    latches: Vec<&'a LatchCell>,
}

/// What follows from one value of a register.
struct Consequences {
    observed: Vec<Bit>,
    next: Vec<Bit>,
}

impl Ledger {
    pub(super) fn register(&self, names: &[String]) -> Option<Vec<&LatchCell>> {
        names.iter().map(|name| self.cells.latch(self.cells.names.find(name)?)).collect()
    }

    /// Proves that the register only ever holds one of `values` and does none of `claims`. Later proofs rely on the values.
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
        require!(self.rules_out(&relation, register, claims, budget)?);
        let nets = register.iter().filter_map(|name| self.cells.names.find(name)).collect();
        self.register_values.push((nets, relation.rows));
        Ok(Ok(()))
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
            return Ok(broken("it is no register".to_owned()));
        };
        let starts = self.start_values(relation, Extent::Instance, budget)?;
        require!(self.relation_starts(relation, [&starts, &starts], &FxHashSet::default(), POWER_UP));

        let Some(mut induction) = Induction::of(self, Unfolding::of_a_step(self, budget), relation)? else {
            return Ok(misfit());
        };
        let unfolding = &mut induction.unfolding;
        let shown: Vec<Bit> =
            latches.iter().map(|latch| unfolding.value(Side::New, latch.output)).collect::<Result<_>>()?;
        let next = next_values(unfolding, &latches)?;
        let steps = self.takes_a_step(unfolding, &latches)?;
        for claim in claims {
            let formula = &mut induction.unfolding.formula;
            let conditions = match claim {
                Event::IsIn(value) => vec![formula.matches(&shown, [value])],
                Event::Moves(from, to) => {
                    vec![formula.matches(&shown, [from]), steps, formula.matches(&next, [to])]
                }
                Event::MovesOutside(from, known) => {
                    vec![formula.matches(&shown, [from]), steps, !formula.matches(&next, known)]
                }
            };
            let happens = formula.all(conditions);
            induction.forbid(happens, || "it can happen".to_owned());
        }
        induction.prove(budget)
    }

    /// True where the register's clock ticks, there is a next cycle, and no reset is active.
    fn takes_a_step(&self, unfolding: &mut Unfolding, latches: &[&LatchCell]) -> Result<Bit> {
        let mut conditions = vec![!self.any_reset(unfolding)?, self.promised(unfolding, true)?];
        for latch in latches {
            conditions.push(unfolding.ticks(Side::New, latch)?);
            if let Some(&(net, pin)) = latch.clear() {
                conditions.push(at_level(unfolding.value(Side::New, net)?, !pin.active));
            }
        }
        Ok(unfolding.formula.all(conditions))
    }

    fn observers(&self, register: &[&LatchCell]) -> Observers<'_> {
        let mut observers = Observers::default();
        let mut pending: Vec<Net> = register.iter().map(|latch| latch.output).collect();
        let mut seen: FxHashSet<Net> = pending.iter().copied().collect();
        while let Some(net) = pending.pop() {
            if self.cells.on(net).is_output {
                observers.nets.push(net);
            }
            for cell in self.cells.fanout(net) {
                match cell {
                    Cell::Gate(gate) if self.cells.driver(gate.output).is_some() => {
                        if seen.insert(gate.output) {
                            pending.push(gate.output);
                        }
                    }
                    Cell::Latch(latch) if latch.clock != Some(net) && !cell.operands().contains(&net) => {
                        if register.iter().all(|own| own.output != latch.output) {
                            observers.latches.push(latch);
                        }
                    }
                    _ => observers.nets.push(net),
                }
            }
        }
        observers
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
            return Ok(broken("it is no register".to_owned()));
        };
        let observers = self.observers(&latches);
        let mut unfolding = Unfolding::of_a_step(self, budget);
        let mut solver = FormulaSolver::new(self.terms.conflicts, budget);
        for pair in sets.iter().flat_map(|set| set.windows(2)) {
            let left = consequences(&mut unfolding, &latches, &pair[0], &observers)?;
            let right = consequences(&mut unfolding, &latches, &pair[1], &observers)?;

            let formula = &mut unfolding.formula;
            let look_different = formula.words_differ(&left.observed, &right.observed);
            let mut part_ways = formula.words_differ(&left.next, &right.next);
            for set in sets {
                let has_left = formula.matches(&left.next, set);
                let has_right = formula.matches(&right.next, set);
                let has_both = formula.and(has_left, has_right);
                part_ways = formula.and(part_ways, !has_both);
            }
            let occurs = formula.or(look_different, part_ways);
            require!(solver.rule_out(
                formula,
                &Violation { occurs, cause: "the design can tell them apart".to_owned() }
            )?);
        }
        Ok(Ok(()))
    }
}

fn next_values(unfolding: &mut Unfolding, latches: &[&LatchCell]) -> Result<Vec<Bit>> {
    latches.iter().map(|latch| unfolding.next(Side::New, latch)).collect()
}

fn consequences(
    unfolding: &mut Unfolding,
    register: &[&LatchCell],
    value: &Cube,
    observers: &Observers,
) -> Result<Consequences> {
    unfolding.forget_gates();
    for (bit, level) in value.literals() {
        unfolding.store(Side::New, register[bit].output, at_level(Bit::TRUE, level));
    }
    let mut observed: Vec<Bit> =
        observers.nets.iter().map(|&net| unfolding.value(Side::New, net)).collect::<Result<_>>()?;
    observed.extend(next_values(unfolding, &observers.latches)?);
    Ok(Consequences { observed, next: next_values(unfolding, register)? })
}
