//! Proves invariants once, so that every later change may rely on them.

use indexmap::IndexMap;

use super::Ledger;
use super::cell::{Exclusion, LatchCell, Net};
use super::fault::{Fault, Judgement, require};
use super::formula::Bit;
use super::logic::at_level;
use super::prover::{Premises, Violation};
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::invariants::Invariants;

const INVARIANTS_A_SOLVER: usize = 2000;

impl Ledger {
    /// Proves them all together by induction, and relies on them from then on.
    pub(super) fn learn(&mut self, invariants: Vec<Exclusion>, budget: &Budget) -> Result<Judgement> {
        for levels in &invariants {
            require!(self.holds_at_power_up(levels));
            if let Some(rules) = &self.rules {
                require!(rules.allow_invariant(levels));
            }
        }
        require!(self.are_inductive(&invariants, budget)?);
        self.invariants.extend(invariants);
        Ok(Ok(()))
    }

    fn holds_at_power_up(&self, levels: &Exclusion) -> Judgement {
        let is_about_latches = levels.iter().all(|&(net, _)| self.cells.latch(net).is_some());
        let starts_otherwise = |&(net, level): &(Net, bool)| {
            self.cells.latch(net).is_some_and(|latch| latch.init == Some(!level))
        };
        if is_about_latches && levels.iter().any(starts_otherwise) {
            Ok(())
        } else {
            Err(Fault::Start("an invariant does not hold at power-up".to_owned()))
        }
    }

    /// In one step, any clocks may tick and any pulsed clears may act. For a safe invariant, each latch also
    /// sees its own values of the inputs and of its clear.
    fn are_inductive(&self, invariants: &[Exclusion], budget: &Budget) -> Result<Judgement> {
        let has_races = self.rules.as_ref().is_some_and(|rules| rules.invariants == Invariants::Safe);
        let latches = invariants.iter().flatten().filter_map(|&(net, _)| Some((net, self.cells.latch(net)?)));
        let latches: IndexMap<Net, &LatchCell> = latches.collect();

        // Latches share their clocks even where they share no inputs.
        let mut unfolding = Unfolding::of_a_step(self, budget);
        let ticks: Vec<Bit> =
            latches.values().map(|latch| unfolding.ticks(Side::New, latch)).collect::<Result<_>>()?;
        let mut next = IndexMap::new();
        for (latch, ticks) in latches.values().zip(ticks) {
            if has_races {
                unfolding.renew_inputs();
            }
            let loaded = unfolding.loaded(Side::New, latch, ticks)?;
            next.insert(latch.output, unfolding.after_a_pulse(latch, loaded));
        }

        let is_entered = |levels: &Exclusion| Violation {
            occurs: unfolding.formula.all(levels.iter().map(|(net, level)| at_level(next[net], *level))),
            cause: "an invariant is not inductive".to_owned(),
        };
        let violations: Vec<Violation> = invariants.iter().map(is_entered).collect();
        let clauses = self.invariants_as_clauses(&mut unfolding, invariants)?;
        let premises = Premises::new(&unfolding.formula, Vec::new(), clauses);
        premises.rule_out(&violations, INVARIANTS_A_SOLVER, self.terms.conflicts, budget)
    }

    /// Those that are proved, and `further` ones, as they are before the step.
    pub(super) fn invariants_as_clauses(
        &self,
        unfolding: &mut Unfolding,
        further: &[Exclusion],
    ) -> Result<Vec<Vec<Bit>>> {
        let mut clauses = Vec::new();
        for levels in self.invariants.iter().chain(further) {
            let has_the_other =
                |&(net, level): &(Net, bool)| Ok(at_level(unfolding.value(Side::Old, net)?, !level));
            clauses.push(levels.iter().map(has_the_other).collect::<Result<_>>()?);
        }
        Ok(clauses)
    }
}
