//! The sweep of a netlist of gates. It works window by window, and its cost is AND gates and latches.

mod candidates;
mod commit;
mod machines;
mod recoding;
mod ties;
mod windows;

use std::time::Instant;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::options::{Size, SweepOptions, Swept, SweptMachine};
use super::rounds::{self, Cadence, History, Round, SweepPlan, SweepTarget};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel::Workers;
use crate::engines::netlist::{Guards, Protection};
use crate::jobs::checked::CheckedNetwork;
use crate::jobs::tables;
use crate::model::hierarchy::Hierarchy;
use crate::model::invariants::Invariants;

/// The work that one level of effort buys for each gate, in word operations. A small design counts
/// as one of [`MIN_GATES`].
const WORK_PER_GATE: usize = 600_000;
const MIN_GATES: usize = 2000;
const MAX_IDLE_CYCLES: usize = 4;
/// The part of the work that may go into machines.
const MACHINE_PERCENT: usize = 40;
/// How much of each path's slack goes to its first gates, in one round after another.
const SLACK_PERCENTS: [u32; 5] = [50, 100, 0, 75, 25];
const MAX_WINDOW_BYTES: usize = 64 << 20;

struct GateSweep<'a> {
    options: &'a SweepOptions,
    checked: CheckedNetwork,
    /// It leaves time for the last tidying and proof.
    budget: Budget,
    workers: Workers,
    /// By name, as the design was read. A path that protects a latch may later be gone.
    protections: FxHashMap<String, Protection>,
    /// The latches that stay even if nothing reads them.
    permanent: FxHashSet<String>,
    guards: Guards,
    uses_invariants: bool,
    machines: IndexMap<String, SweptMachine>,

    tried: commit::TriedTails,
    /// What is left for gates, and for machines.
    gate_work: usize,
    machine_work: usize,
    /// New gates once gave an unknown latch a start. Ruling that out costs some gains, so it waits until then.
    keeps_unknowns: bool,
    gate_rounds: usize,
}

/// The design as one flat model with the same ports and behaviour, at as low a cost as is found.
///
/// What cannot be handled is left as it is. At the deadline, the rewrites proved so far are returned.
///
/// # Errors
/// If the netlist is malformed or lacks a reset that the options name, or if a result fails to verify.
pub fn sweep(hierarchy: &Hierarchy, options: &SweepOptions) -> Result<Swept> {
    let budget = options.budget.afresh();
    let hierarchy = tables::in_gates(hierarchy, &budget)?;
    let started = Instant::now();
    let checked = CheckedNetwork::of(&hierarchy, &options.netlist, options.flattening, &budget)?;
    let budget = budget.earlier_by(started.elapsed() * 2);

    let mut target = GateSweep::new(checked, options, &budget);
    let before = target.size();
    let reset_hints = target.list_machines()?;
    target.tidy()?;
    let History { refusals, stopped_by, .. } = rounds::run(&mut target, options, &budget)?;
    target.tidy()?;

    Ok(Swept {
        before,
        after: target.size(),
        exposed_gates: target.checked.network.exposed_gates(),
        machines: target.machines.into_values().collect(),
        models: target.checked.finish()?,
        reset_hints,
        refusals,
        stopped_by,
    })
}

impl SweepTarget for GateSweep<'_> {
    /// A machine is judged against its old gates, so those are cleaned first.
    fn plan(&self) -> SweepPlan<Self> {
        let mut plan = SweepPlan { opening: Vec::new(), cycle: Vec::new() };
        if self.uses_invariants {
            plan.opening.push(Round::once("latches", Self::merge_all_tied_latches));
            plan.cycle.push(Round {
                name: "machines",
                run: Self::rebuild_machines,
                cadence: Cadence::WhileItGains,
            });
            plan.cycle.push(Round {
                name: "latches",
                run: Self::merge_tied_latches,
                cadence: Cadence::AfterAGain,
            });
        }
        plan.opening.push(Round::once("selectors", Self::decode_selectors));
        plan.opening.push(Round::once("gates", Self::rebuild_gates));
        plan.cycle.push(Round::once("gates", Self::rebuild_gates));
        plan
    }

    fn goes_on(&self, history: &History) -> bool {
        history.idle_cycles < MAX_IDLE_CYCLES && self.gate_work > 0
    }

    fn size(&self) -> Size {
        Size::of(&self.checked.network)
    }

    fn cost(&self) -> usize {
        self.size().cost(self.options.latch_cost)
    }
}

impl<'a> GateSweep<'a> {
    fn new(mut checked: CheckedNetwork, options: &'a SweepOptions, budget: &Budget) -> Self {
        // No search among gates tells the safe invariants from the others.
        let uses_invariants = matches!(options.invariants, None | Some(Invariants::All));
        let invariants = if uses_invariants { Invariants::All } else { Invariants::None };
        checked.edits.ledger.enforce_board_rules(invariants, &options.keep);

        let network = &checked.network;
        let mut protections = FxHashMap::default();
        for (latch, protection) in network.protections(&options.keep).into_iter_enumerated() {
            if let Some(protection) = protection {
                protections.insert(network.latch_name(latch).to_owned(), protection);
            }
        }
        let without_a_start = network.latches_with_start(false).map(str::to_owned);
        let doubted = protections.iter().filter(|(_, protection)| protection.is_doubted());

        let size = Size::of(network);
        let work = options.effort.saturating_mul(WORK_PER_GATE).saturating_mul(size.gates.max(MIN_GATES));
        Self {
            options,
            workers: Workers::new(budget),
            budget: budget.clone(),
            permanent: without_a_start.chain(protections.keys().cloned()).collect(),
            guards: Guards {
                depth: options.keep_depth.then_some(size.depth),
                doubted: doubted.map(|(name, _)| name.clone()).collect(),
                has_asynchronous_inputs: !uses_invariants,
            },
            protections,
            uses_invariants,
            machines: IndexMap::new(),
            tried: FxHashMap::default(),
            gate_work: work / 100 * (100 - MACHINE_PERCENT),
            machine_work: work / 100 * MACHINE_PERCENT,
            keeps_unknowns: false,
            gate_rounds: 0,
            checked,
        }
    }

    fn tidy(&mut self) -> Result<()> {
        self.checked.tidy(&|latch| !self.permanent.contains(latch))
    }

    fn tidy_if(&mut self, has_changed: bool) -> Result<()> {
        if has_changed { self.tidy() } else { Ok(()) }
    }

    /// For one of several windows at once. It is the same on any number of threads, or the result would depend on those.
    fn window_budget(&self) -> Budget {
        let mut budget = self.budget.clone();
        budget.jobs = 1;
        budget.memory = (budget.memory / 8).min(MAX_WINDOW_BYTES);
        budget
    }
}

fn slack_percent(history: &History) -> u32 {
    SLACK_PERCENTS[history.rounds % SLACK_PERCENTS.len()]
}
