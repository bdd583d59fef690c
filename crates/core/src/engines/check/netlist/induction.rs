//! One step of induction: wherever the relation holds, the outputs are equal and it holds again.

use fsmtail_formats::Cube;
use rustc_hash::FxHashSet;

use super::Ledger;
use super::cell::{Cell, LatchCell, Net};
use super::fault::{Fault, Judgement};
use super::formula::{Bit, Formula, Support};
use super::logic::{Logic, at_level};
use super::prover::{Premises, Violation};
use super::swap::{Extent, Swap};
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::relation::{LatchName, Relation, Tie};

/// With up to this many variables beside the relation's, trying every case beats the SAT solver.
const MAX_ENUMERATED: usize = 12;
/// With fewer rows, the SAT solver is quick whatever the variables.
const MIN_ENUMERATED_ROWS: usize = 16;
/// Where nets change all over the design, this many share a solver.
const NETS_A_SOLVER: usize = 48;

const NOT_KEPT: &str = "a step leads to latch values that should not occur together";

type SidedLatch<'a> = (Side, &'a LatchCell);

/// One step of a design from any state in which a relation holds, and what must not happen in it.
pub(super) struct Induction<'a> {
    ledger: &'a Ledger,
    pub(super) unfolding: Unfolding<'a>,
    rows: &'a [Cube],
    /// The latches that the rows are about, before the step and after it.
    held: Vec<Bit>,
    next: Vec<Bit>,
    /// What is known of this cycle.
    given: Vec<Bit>,
    /// True where the design promises that there is a next cycle.
    continues: Bit,
    violations: Vec<Violation>,
}

impl Ledger {
    pub(super) fn behaviour_holds(
        &self,
        swap: &Swap,
        relation: &Relation,
        cut: &FxHashSet<Net>,
        budget: &Budget,
    ) -> Result<Judgement> {
        let unfolding = Unfolding::of_a_swap(self, swap, budget).cut_at(cut);
        let Some(mut induction) = Induction::of(self, unfolding, relation)? else { return Ok(misfit()) };
        for net in swap.boundary(&self.cells) {
            let unfolding = &mut induction.unfolding;
            let old = unfolding.value(Side::Old, net)?;
            let new = unfolding.value(Side::New, net)?;
            let mut differs = unfolding.formula.differ(old, new);
            if let Some(&condition) = swap.dont_cares.get(&net) {
                let is_free = unfolding.value(Side::Old, condition)?;
                differs = unfolding.formula.and(differs, !is_free);
            }
            induction.forbid(differs, || format!("net {} can differ", self.cells.names.quoted(net)));
        }
        for (old, new) in swap.rewired_latches(&self.cells) {
            let old_next = induction.unfolding.next(Side::Old, old)?;
            let new_next = induction.unfolding.next(Side::New, new)?;
            let differs = induction.unfolding.formula.differ(old_next, new_next);
            induction.forbid(differs, || {
                format!("what latch {} loads can differ", self.cells.names.quoted(new.output))
            });
        }
        induction
            .prove_in_batches(if swap.extent == Extent::Design { NETS_A_SOLVER } else { usize::MAX }, budget)
    }

    /// True where the state tables have a row for this cycle or, with `about_next`, a next state.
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
}

/// For a relation that names what is no latch, or names one in two roles.
pub(super) fn misfit() -> Judgement {
    Err(Fault::Behaviour("the hint does not fit the latches".to_owned()))
}

impl<'a> Induction<'a> {
    /// Assumes the relation before the step, and demands it afterwards. `None` if it is a [`misfit`].
    pub(super) fn of(
        ledger: &'a Ledger,
        unfolding: Unfolding<'a>,
        relation: &'a Relation,
    ) -> Result<Option<Self>> {
        if relation.mentioned().any(|name| unfolding.find_latch(name).is_none()) {
            return Ok(None);
        }
        let mut induction = Self {
            ledger,
            unfolding,
            rows: &relation.rows,
            held: Vec::new(),
            next: Vec::new(),
            given: Vec::new(),
            continues: Bit::TRUE,
            violations: Vec::new(),
        };
        if !induction.assume_the_state(relation)? {
            return Ok(None);
        }

        induction.continues = ledger.promised(&mut induction.unfolding, true)?;
        for tie in &relation.ties {
            induction.demand_tie(tie)?;
        }
        for levels in &relation.invariants {
            induction.assume_and_demand_invariant(levels)?;
        }
        induction.next =
            relation.latches.iter().map(|name| induction.next_of(name)).collect::<Result<_>>()?;
        Ok(Some(induction))
    }

    fn latch(&self, name: &LatchName) -> SidedLatch<'a> {
        self.unfolding.find_latch(name).expect("all names were found")
    }

    fn stored_in(&mut self, name: &LatchName) -> Result<Bit> {
        let (side, latch) = self.latch(name);
        self.unfolding.stored(side, latch.output, 0)
    }

    fn next_of(&mut self, name: &LatchName) -> Result<Bit> {
        let (side, latch) = self.latch(name);
        self.unfolding.next(side, latch)
    }

    fn store(&mut self, name: &LatchName, bit: Bit) -> bool {
        let (side, latch) = self.latch(name);
        self.unfolding.store(side, latch.output, bit)
    }

    /// A tied latch holds its function of the others, and a listed one a variable. Says whether each has just one role.
    fn assume_the_state(&mut self, relation: &Relation) -> Result<bool> {
        for tie in &relation.ties {
            let others: Vec<Bit> = tie.to.iter().map(|name| self.stored_in(name)).collect::<Result<_>>()?;
            let value = self.unfolding.formula.table(tie.table, &others);
            if !self.store(&tie.latch, value) {
                return Ok(false);
            }
        }
        for name in &relation.latches {
            let variable = self.unfolding.formula.variable();
            self.held.push(variable);
            if !self.store(name, variable) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn demand_tie(&mut self, tie: &Tie) -> Result<()> {
        let own = self.next_of(&tie.latch)?;
        let others: Vec<Bit> = tie.to.iter().map(|name| self.next_of(name)).collect::<Result<_>>()?;
        let formula = &mut self.unfolding.formula;
        let wanted = formula.table(tie.table, &others);
        let differs = formula.differ(own, wanted);
        let is_untied = formula.and(differs, self.continues);
        self.forbid(is_untied, || NOT_KEPT.to_owned());
        Ok(())
    }

    /// The latches never have these levels together.
    fn assume_and_demand_invariant(&mut self, levels: &[(LatchName, bool)]) -> Result<()> {
        let mut before = Bit::TRUE;
        let mut after = self.continues;
        for (name, level) in levels {
            let held = self.stored_in(name)?;
            let next = self.next_of(name)?;
            before = self.unfolding.formula.and(before, at_level(held, *level));
            after = self.unfolding.formula.and(after, at_level(next, *level));
        }
        self.assume(!before);
        self.forbid(after, || NOT_KEPT.to_owned());
        Ok(())
    }

    pub(super) fn assume(&mut self, bit: Bit) {
        self.given.push(bit);
    }

    /// The proof fails for this `cause` if the bit can be 1.
    pub(super) fn forbid(&mut self, occurs: Bit, cause: impl FnOnce() -> String) {
        if occurs != Bit::FALSE {
            self.violations.push(Violation { occurs, cause: cause() });
        }
    }

    pub(super) fn prove(self, budget: &Budget) -> Result<Judgement> {
        self.prove_in_batches(usize::MAX, budget)
    }

    fn prove_in_batches(mut self, batch: usize, budget: &Budget) -> Result<Judgement> {
        self.assume_what_the_ledger_knows()?;
        let invariants = self.ledger.invariants_as_clauses(&mut self.unfolding, &[])?;
        let occurs = self.unfolding.formula.all(self.given.drain(..));
        if !self.held.is_empty() {
            if let Some(support) = self.few_enough_to_enumerate(occurs) {
                return self.try_every_case(occurs, &support, budget);
            }
            let formula = &mut self.unfolding.formula;
            let before = formula.matches(&self.held, self.rows);
            let after = formula.matches(&self.next, self.rows);
            let leaves_the_rows = formula.and(!after, self.continues);
            budget.reserve(256 * formula.len(), "the netlist check")?;
            self.assume(before);
            self.forbid(leaves_the_rows, || NOT_KEPT.to_owned());
        }

        self.assume(occurs);
        let premises = Premises::new(&self.unfolding.formula, self.given, invariants);
        premises.rule_out(&self.violations, batch, self.ledger.terms.conflicts, budget)
    }

    fn assume_what_the_ledger_knows(&mut self) -> Result<()> {
        let ledger = self.ledger;
        let unfolding = &mut self.unfolding;
        self.given.push(ledger.promised(unfolding, false)?);

        let is_met = |(latches, _): &&(Vec<Net>, _)| latches.iter().any(|&net| unfolding.has_met(net));
        for (latches, values) in Vec::from_iter(ledger.register_values.iter().filter(is_met)) {
            let held: Vec<Bit> =
                latches.iter().map(|&net| unfolding.stored(Side::New, net, 0)).collect::<Result<_>>()?;
            self.given.push(unfolding.formula.matches(&held, values));
        }

        if ledger.terms.resets_span_an_edge {
            let is_reset = ledger.any_reset(unfolding)?;
            let all_tick = unfolding.formula.all(unfolding.ticks.values().copied());
            self.given.push(unfolding.formula.or(!is_reset, all_tick));
        }
        Ok(())
    }

    /// The gates of the proof and its variables beside those of the rows, if trying all their values is the quicker way.
    fn few_enough_to_enumerate(&self, occurs: Bit) -> Option<Support> {
        let violations = self.violations.iter().map(|violation| violation.occurs);
        let roots = violations.chain(self.next.iter().copied()).chain([occurs, self.continues]);
        let mut support = self.unfolding.formula.support(roots);
        let listed: FxHashSet<usize> = self.held.iter().map(|bit| bit.node()).collect();
        support.variables.retain(|node| !listed.contains(node));

        let open_latches = self.rows.iter().map(dont_cares).max().unwrap_or(0);
        let is_quicker = self.rows.len() >= MIN_ENUMERATED_ROWS
            && support.variables.len() + open_latches <= MAX_ENUMERATED;
        is_quicker.then_some(support)
    }

    /// Simulates each row with all values of its open latches and of the further variables, 64 cases at a time.
    fn try_every_case(&self, occurs: Bit, support: &Support, budget: &Budget) -> Result<Judgement> {
        let formula: &Formula = &self.unfolding.formula;
        let (exact, open): (Vec<&Cube>, Vec<&Cube>) = self.rows.iter().partition(|row| dont_cares(row) == 0);
        let exact: FxHashSet<&Cube> = exact.into_iter().collect();
        let is_listed = |state: &Cube| exact.contains(state) || open.iter().any(|row| row.contains(state));

        let listed = self.held.iter().map(|bit| bit.node());
        let variables: Vec<usize> = listed.chain(support.variables.iter().copied()).collect();
        let mut cases = self.rows.iter().flat_map(|row| {
            let count = 1u32 << (support.variables.len() + dont_cares(row));
            (0..count).map(move |choices| (row, choices))
        });
        let mut words = vec![0; formula.len()];
        loop {
            budget.check()?;
            let batch: Vec<(&Cube, u32)> = cases.by_ref().take(64).collect();
            if batch.is_empty() {
                return Ok(Ok(()));
            }
            write_cases(&batch, &variables, &mut words);
            formula.simulate(&support.gates, &mut words);

            let occurring = occurs.word(&words) & u64::MAX >> (64 - batch.len());
            if let Some(violation) =
                self.violations.iter().find(|violation| violation.occurs.word(&words) & occurring != 0)
            {
                return Ok(Err(Fault::Behaviour(violation.cause.clone())));
            }
            let continuing = occurring & self.continues.word(&words);
            for case in (0..64).filter(|case| continuing >> case & 1 == 1) {
                let next: Cube =
                    self.next.iter().map(|bit| Some(bit.word(&words) >> case & 1 == 1)).collect();
                if !is_listed(&next) {
                    return Ok(Err(Fault::Behaviour(NOT_KEPT.to_owned())));
                }
            }
        }
    }
}

fn dont_cares(row: &Cube) -> usize {
    row.width() - row.literal_count()
}

/// A case is a row for the first variables, and a number whose bits go to the variables that the row leaves open.
fn write_cases(cases: &[(&Cube, u32)], variables: &[usize], words: &mut [u64]) {
    for &node in variables {
        words[node] = 0;
    }
    for (case, &(row, mut choices)) in cases.iter().enumerate() {
        for (position, &node) in variables.iter().enumerate() {
            let given = if position < row.width() { row.get(position) } else { None };
            words[node] |= u64::from(given.unwrap_or(choices & 1 == 1)) << case;
            if given.is_none() {
                choices >>= 1;
            }
        }
    }
}
