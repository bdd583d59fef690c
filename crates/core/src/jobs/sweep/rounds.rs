//! The loop of a sweep: some rounds once, and then others in a cycle until the target has had enough.

use std::time::Instant;

use super::options::{Size, SweepOptions, SweepProgress};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::netlist::{Fault, Judgement};

/// A round that saves no more than one part in this many has not gained, whatever the design's size.
const LEAST_GAIN: usize = 1000;

/// A design while it is swept.
pub(super) trait SweepTarget: Sized {
    fn plan(&self) -> SweepPlan<Self>;

    /// Whether another cycle of rounds is worth its work.
    fn goes_on(&self, history: &History) -> bool;

    fn size(&self) -> Size;

    /// What the sweep is to lower.
    fn cost(&self) -> usize;
}

pub(super) struct SweepPlan<Target> {
    pub(super) opening: Vec<Round<Target>>,
    pub(super) cycle: Vec<Round<Target>>,
}

pub(super) struct Round<Target> {
    /// What it works on, for the user.
    pub(super) name: &'static str,
    pub(super) run: fn(&mut Target, &mut History) -> Result<()>,
    pub(super) cadence: Cadence,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Cadence {
    Once,
    WhileItGains,
    /// Once, if an earlier round of this cycle has gained.
    AfterAGain,
}

impl<Target> Round<Target> {
    pub(super) fn once(name: &'static str, run: fn(&mut Target, &mut History) -> Result<()>) -> Self {
        Self { name, run, cadence: Cadence::Once }
    }
}

/// What has happened so far.
#[derive(Default)]
pub(super) struct History {
    /// With the one that is running.
    pub(super) rounds: usize,
    /// Those that are finished.
    pub(super) cycles: usize,
    /// The last cycles in a row in which no round has gained.
    pub(super) idle_cycles: usize,
    /// The changes that an engine should not have proposed.
    pub(super) refusals: usize,
    pub(super) stopped_by: Option<Error>,
}

impl History {
    /// Takes note of what the checker has said of a change, and says whether the change is in.
    ///
    /// No engine can foresee that a proof is too hard, or what three-valued simulation of the reset makes of new gates.
    /// Any other refusal is an engine's fault. The result is still right, so only a test stops there.
    pub(super) fn accepts(&mut self, judgement: &Judgement) -> bool {
        let Err(fault) = judgement else { return true };
        let is_an_engines_fault = matches!(fault, Fault::Structure(_) | Fault::Behaviour(_));
        debug_assert!(!is_an_engines_fault, "the checker has refused a change, as {fault}");
        self.refusals += usize::from(is_an_engines_fault);
        log::info!("a change is dropped, as {fault}");
        false
    }
}

struct RoundRunner<'a, Target> {
    target: &'a mut Target,
    options: &'a SweepOptions,
    budget: &'a Budget,
    history: History,
}

/// At the deadline, the target is left with the changes that are proved so far.
pub(super) fn run(target: &mut impl SweepTarget, options: &SweepOptions, budget: &Budget) -> Result<History> {
    let mut runner = RoundRunner { target, options, budget, history: History::default() };
    let stopped_by = match runner.follow_the_plan() {
        Ok(()) => budget.has_cut_work_short().then_some(Error::Timeout),
        Err(Error::Timeout) => Some(Error::Timeout),
        Err(error) => return Err(error),
    };
    Ok(History { stopped_by, ..runner.history })
}

impl<Target: SweepTarget> RoundRunner<'_, Target> {
    fn follow_the_plan(&mut self) -> Result<()> {
        let plan = self.target.plan();
        self.run_all(&plan.opening)?;
        while self.target.goes_on(&self.history) {
            let has_gained = self.run_all(&plan.cycle)?;
            self.history.cycles += 1;
            self.history.idle_cycles = if has_gained { 0 } else { self.history.idle_cycles + 1 };
        }
        Ok(())
    }

    /// Says whether any has gained.
    fn run_all(&mut self, rounds: &[Round<Target>]) -> Result<bool> {
        let mut has_gained = false;
        for round in rounds {
            if round.cadence == Cadence::AfterAGain && !has_gained {
                continue;
            }
            while self.gains_by(round)? {
                has_gained = true;
                if round.cadence != Cadence::WhileItGains {
                    break;
                }
            }
        }
        Ok(has_gained)
    }

    fn gains_by(&mut self, round: &Round<Target>) -> Result<bool> {
        self.budget.check()?;
        self.history.rounds += 1;
        if let Some(observer) = &self.options.on_progress {
            observer(SweepProgress {
                phase: round.name,
                round: self.history.rounds,
                size: self.target.size(),
            });
        }

        let started = Instant::now();
        let before = self.target.cost();
        (round.run)(self.target, &mut self.history)?;
        let after = self.target.cost();
        log::info!("{}: {:.2?}, cost {before} -> {after}", round.name, started.elapsed());
        Ok(after < before - before / LEAST_GAIN)
    }
}
