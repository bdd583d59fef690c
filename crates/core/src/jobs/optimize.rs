//! The whole job: from a design to a verified tail.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::certificate::Certificate;

use super::certificate::certify;
use super::product::Product;
use super::reshape::reshaped;
use super::result::Tail;
use super::verified::{unchanged, verified_tail};
use crate::base::budget::{Budget, Grace};
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::base::phases::Phases;
use crate::engines::logic::Objective;
use crate::engines::observation::{ObservationMachine, OpenFeedback};
use crate::engines::search::{Grounds, Search};
use crate::jobs::gates;
use crate::jobs::options::Options;
use crate::model::design::Design;

/// The part of the time that a search may take if a proof is to follow.
const SEARCH_BEFORE_A_CERTIFICATE: f64 = 0.8;

/// What a search came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The smallest tail found, verified. Only a synthesis can end with none.
    pub tail: Option<Tail>,
    /// No valid tail has fewer states.
    pub lower_bound: usize,
    /// No tail that is valid behind the design's head has fewer. That is more than the lower bound
    /// only where the head is [partial](Design::why_partial).
    pub context_bound: usize,
    /// The limit or solver failure that left the question open, or the deadline if it cut any step short.
    pub stopped_by: Option<Error>,
    /// The phase in which that happened.
    pub stopped_in: Option<&'static str>,
    /// The head reads a fed-back bit that is a don't care. Both its values were allowed for, which
    /// is safe but may miss a smaller tail. The lower bound holds all the same.
    pub conservative: bool,
    /// The [size of the old logic](crate::Machine::estimated_size), if the options ask for it.
    pub old_size: Option<usize>,
    /// If the options ask for it. Its bound is less than the context's only if a limit cut the proof short.
    pub certificate: Option<Certificate>,
    /// The time spent in each phase.
    pub phases: Vec<(&'static str, Duration)>,
}

impl Outcome {
    fn open(limit: Option<(Error, &'static str)>) -> Self {
        let (stopped_by, stopped_in) = limit.unzip();
        Self {
            tail: None,
            lower_bound: 1,
            context_bound: 1,
            stopped_by,
            stopped_in,
            conservative: false,
            old_size: None,
            certificate: None,
            phases: Vec::new(),
        }
    }

    fn stop(&mut self, limit: Error, phase: &'static str) {
        self.stopped_by = Some(limit);
        self.stopped_in = Some(phase);
    }

    /// Even a minimum may have other don't cares or other logic than with more time.
    fn note_deadline(&mut self, budget: &Budget) {
        if budget.has_cut_work_short() && self.stopped_by.is_none() {
            self.stop(Error::Timeout, self.phases.last().map_or("search", |&(phase, _)| phase));
        }
    }

    /// Whether the tail provably has the fewest states.
    pub fn is_minimum(&self) -> bool {
        self.tail.as_ref().is_some_and(|tail| tail.machine.table.state_count() == self.lower_bound)
    }
}

/// The tail with the fewest states for a design: the paper's Tail Minimization Problem or, for
/// [`Design::synthesis`], its Tail Synthesis Problem.
///
/// When the budget runs out, the outcome holds the best verified tail so far. For a synthesis,
/// [`feasibility`](crate::feasibility) says why there is no tail.
///
/// # Errors
/// If a synthesis has no tail or runs out of budget before it knows, or if a result fails to verify.
pub fn optimize(design: &Design, options: &Options) -> Result<Outcome> {
    let options = &Options { budget: options.budget.afresh(), ..options.clone() };
    if !options.estimates_old_size {
        return minimize(design, options);
    }
    let has_failed = Arc::new(AtomicBool::new(false));
    let search = || minimize(design, options).inspect_err(|_| has_failed.store(true, Ordering::Relaxed));
    let estimate = || design.reference.estimated_size(&options.budget.cancelled_by(&has_failed));
    let (outcome, old_size) = parallel::both(&options.budget, search, estimate);
    let mut outcome = Outcome { old_size, ..outcome? };
    outcome.note_deadline(&options.budget);
    Ok(outcome)
}

fn minimize(design: &Design, options: &Options) -> Result<Outcome> {
    if options.logic.is_some() && !design.is_synthesis {
        design.reference.require_no_foreign_cell()?;
    }
    let phases = Phases::start(options.on_progress.as_deref(), "product");
    match Product::of(design, &options.budget) {
        Ok(product) => product.solve(options, phases),
        Err(limit @ (Error::Timeout | Error::Memory(_))) if !design.is_synthesis => {
            conclude(design, Outcome::open(Some((limit, "product"))), &[], options, phases)
        }
        Err(error) => Err(error),
    }
}

impl Product<'_> {
    /// As [`optimize`], for the design that this was built from.
    ///
    /// # Errors
    /// If a synthesis has no tail, or a result fails to verify.
    pub fn optimize(self, options: &Options) -> Result<Outcome> {
        let options = &Options { budget: options.budget.afresh(), ..options.clone() };
        self.solve(options, Phases::start(options.on_progress.as_deref(), "product"))
    }

    fn solve(mut self, options: &Options, mut phases: Phases) -> Result<Outcome> {
        if !self.is_consistent {
            return Err(Diagnostic::new("no tail meets the specification").into());
        }
        let budget = share_for_tables(options, self.building_time);
        let unbranched = self.unbranched.take();
        let budget =
            if options.certifies { budget.share_of_time(SEARCH_BEFORE_A_CERTIFICATE) } else { budget };
        let mut search = Search::run(&self.machine, unbranched, options.search(), &budget, &mut phases)?;
        let mut outcome = Outcome::open(search.stopped_by.take());
        let mut grounds = search.grounds();
        let logic = options.logic.as_ref();
        let is_area = logic.is_some_and(|logic| logic.objective == Objective::Area);
        let candidates = search.candidates(logic.map_or(0, |logic| logic.effort), is_area)?;
        if self.machine.met_open_feedback {
            outcome.conservative = true;
            grounds = self.certain_bound(options, &mut phases)?;
        }
        drop(self.machine);
        outcome.lower_bound = grounds.lower_bound;
        if self.design.is_narrowed()
            && let Some(loosened) = self.design.loosened()
        {
            let loosened = minimize(&loosened, &Options { logic: None, ..options.clone() })?;
            outcome.lower_bound = loosened.lower_bound;
            outcome.certificate = loosened.certificate;
        } else if options.certifies {
            phases.enter("certificate");
            outcome.certificate =
                Some(certify(self.design, &grounds, &share_for_tables(options, self.building_time))?);
        }
        conclude(self.design, outcome, &candidates, options, phases)
    }

    /// A lower bound from only the steps that happen whatever a tail makes of the open fed-back bits.
    fn certain_bound(&self, options: &Options, phases: &mut Phases) -> Result<Grounds> {
        let budget = &options.budget;
        let certain = self.image.product(OpenFeedback::Drop, budget).and_then(|machine| {
            let machine = machine.constrained(self.design, budget)?;
            Ok((machine.unbranched(budget)?, machine))
        });
        match certain {
            Ok((unbranched, machine)) => {
                Ok(Search::run(&machine, unbranched, options.search(), budget, phases)?.grounds())
            }
            Err(_) => Ok(Grounds { lower_bound: 1, ..Grounds::default() }),
        }
    }
}

/// Leaves time to verify the result, and a tenth of the rest to make gates of it.
fn share_for_tables(options: &Options, building_time: Duration) -> Budget {
    let budget = options.budget.earlier_by(building_time.saturating_sub(Grace::Table.duration() / 2));
    if options.logic.is_some() { budget.share_of_time(0.9) } else { budget }
}

/// Verifies `candidates`, the smallest first, and gives the outcome the best of them or the old tail.
fn conclude(
    design: &Design,
    mut outcome: Outcome,
    candidates: &[ObservationMachine],
    options: &Options,
    mut phases: Phases,
) -> Result<Outcome> {
    phases.enter("verification");
    options.budget.note_activity(format!("verifying the new table of `{}`", design.reference.name()));
    let grace = options.budget.with_grace(Grace::Table);
    let mut tails = Vec::new();
    for candidate in candidates {
        let budget = if tails.is_empty() { &grace } else { &options.budget };
        match verified_tail(design, candidate, options.complete, budget) {
            Ok(tail) => tails.push(tail),
            Err(limit @ (Error::Timeout | Error::Memory(_))) => {
                outcome.stop(limit, "verification");
                break;
            }
            Err(error) => return Err(error),
        }
    }
    if tails.is_empty() && !design.is_synthesis {
        tails.push(unchanged(design, options, &options.budget.with_grace(Grace::Gates))?);
    }
    if tails.iter().any(|tail| tail.machine.table.state_count() < outcome.lower_bound) {
        return Err(Error::Internal("a verified tail is smaller than the lower bound".into()));
    }
    outcome.tail = match &options.logic {
        Some(logic_options) if !tails.is_empty() => {
            phases.enter("logic");
            let (tail, limit) = gates::cheapest(design, tails, logic_options, options)?;
            if let Some(limit) = limit {
                outcome.stop(limit, "logic");
            }
            Some(reshaped(design, tail, logic_options, options)?)
        }
        _ => tails.into_iter().next(),
    };
    if outcome.is_minimum() {
        outcome.stopped_by = None;
        outcome.stopped_in = None;
    }
    if options.certifies && outcome.certificate.is_none() {
        outcome.certificate = Some(certify(design, &Grounds::default(), &options.budget)?);
    }
    outcome.context_bound = outcome.lower_bound;
    if design.why_partial().is_some() {
        outcome.lower_bound = 1;
    }
    outcome.phases = phases.finish();
    outcome.note_deadline(&options.budget);
    Ok(outcome)
}
