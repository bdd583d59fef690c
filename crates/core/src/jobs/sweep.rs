//! Makes a whole design smaller, one proved window after another.

mod candidates;
mod commit;
mod gates;
mod machines;
mod mapped;
mod options;
mod recoding;
mod ties;

use std::time::Instant;

use fsmtail_formats::netlist::Model;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub use self::mapped::sweep_mapped;
pub use self::options::{
    CellCount, Fate, Size, SweepOptions, SweepProgress, Swept, SweptCells, SweptMachine,
};
use super::checked::CheckedNetwork;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::parallel::Workers;
use crate::engines::netlist::{Guards, Protection};
use crate::model::hierarchy::Hierarchy;
use crate::model::invariants::Invariants;

/// The work that one level of effort buys for each gate, in word operations. A small design counts
/// as one of [`MIN_GATES`].
const WORK_PER_GATE: usize = 600_000;
const MIN_GATES: usize = 2000;
/// A round that saves no more than one part in this many counts as idle, whatever the design's size.
const LEAST_GAIN: usize = 1000;
const MAX_IDLE_ROUNDS: usize = 4;
/// The part of the work that may go into machines.
const MACHINE_PERCENT: usize = 40;

struct Sweeper<'a> {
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

    tried: commit::Tried,
    /// What is left for gates, and for machines.
    gate_work: usize,
    machine_work: usize,
    /// New gates once gave an unknown latch a start. Ruling that out costs some gains, so it waits until then.
    keeps_unknowns: bool,
    round: usize,
    gate_rounds: usize,
    /// The rounds in a row that have gained little. Each makes the next search longer.
    idle: usize,
}

/// The design as one flat model with the same ports and behaviour, at as low a cost as is found.
///
/// What cannot be handled is left as it is. At the deadline, the rewrites proved so far are returned.
///
/// # Errors
/// If the netlist is malformed or lacks a reset that the options name, or if a result fails to verify.
pub fn sweep(hierarchy: &Hierarchy, options: &SweepOptions) -> Result<Swept> {
    let budget = options.budget.afresh();
    let hierarchy = super::tables::in_gates(hierarchy, &budget)?;
    let started = Instant::now();
    let checked = CheckedNetwork::of(&hierarchy, &options.netlist, options.flattening, &budget)?;
    let before = Size::of(&checked.network);
    let mut sweeper = Sweeper::new(checked, options, budget.earlier_by(started.elapsed() * 2));
    let reset_hints = sweeper.list_machines()?;
    let stopped_by = match sweeper.go_round() {
        Ok(()) => budget.has_cut_work_short().then_some(Error::Timeout),
        Err(Error::Timeout) => Some(Error::Timeout),
        Err(error) => return Err(error),
    };
    sweeper.tidy()?;
    let (after, machines) = (Size::of(&sweeper.checked.network), sweeper.machines.into_values().collect());
    let network = &sweeper.checked.network;
    let exposed_gates = (0..network.is_exposed.len())
        .filter(|&node| network.is_exposed[node] && network.is_written_gate(node))
        .count();
    let models: Vec<Model> = sweeper.checked.finish()?;
    Ok(Swept { models, before, after, machines, exposed_gates, reset_hints, stopped_by })
}

impl<'a> Sweeper<'a> {
    fn new(mut checked: CheckedNetwork, options: &'a SweepOptions, budget: Budget) -> Self {
        // No search among gates tells the safe invariants from the others.
        let uses_invariants = matches!(options.invariants, None | Some(Invariants::All));
        let invariants = if uses_invariants { Invariants::All } else { Invariants::None };
        checked.edits.ledger.enforce_board_rules(invariants, &options.keep);

        let (network, size) = (&checked.network, Size::of(&checked.network));
        let name = |latch| network.latch_name(latch).to_owned();
        let protected = network.protections(&options.keep).into_iter_enumerated();
        let protections: FxHashMap<String, Protection> =
            protected.filter_map(|(latch, protection)| Some((name(latch), protection?))).collect();
        let unknown = network.latches_with_start(false).map(str::to_owned);
        let work = options.effort.saturating_mul(WORK_PER_GATE).saturating_mul(size.gates.max(MIN_GATES));
        let doubted = protections.iter().filter(|(_, protection)| protection.is_doubted());
        let guards = Guards {
            depth: options.keep_depth.then_some(size.depth),
            doubted: doubted.map(|(name, _)| name.clone()).collect(),
            has_asynchronous_inputs: !uses_invariants,
        };
        Self {
            options,
            workers: Workers::new(&budget),
            budget,
            permanent: unknown.chain(protections.keys().cloned()).collect(),
            protections,
            guards,
            uses_invariants,
            machines: IndexMap::new(),

            tried: FxHashMap::default(),
            gate_work: work / 100 * (100 - MACHINE_PERCENT),
            machine_work: work / 100 * MACHINE_PERCENT,
            keeps_unknowns: false,
            round: 0,
            gate_rounds: 0,
            idle: 0,
            checked,
        }
    }

    /// A machine is judged against its old gates, so those are cleaned first.
    fn go_round(&mut self) -> Result<()> {
        self.tidy()?;
        if self.uses_invariants {
            self.step("latches", Self::merge_tied_latches)?;
            self.merge_deeply_tied_latches()?;
        }
        self.step("selectors", Self::decode_selectors)?;
        self.step("gates", Self::rebuild_gates)?;
        while self.idle < MAX_IDLE_ROUNDS && self.gate_work > 0 {
            let mut has_gained = false;
            while self.uses_invariants && self.step("machines", Self::rebuild_machines)? {
                has_gained = true;
            }
            if has_gained {
                self.step("latches", Self::merge_tied_latches)?;
            }
            has_gained |= self.step("gates", Self::rebuild_gates)?;
            self.idle = if has_gained { 0 } else { self.idle + 1 };
        }
        Ok(())
    }

    /// Runs one round, and says whether it lowered the cost by enough to go on.
    fn step(&mut self, phase: &'static str, round: fn(&mut Self) -> Result<bool>) -> Result<bool> {
        self.budget.check()?;
        let (started, before) = (Instant::now(), Size::of(&self.checked.network));
        if let Some(observer) = &self.options.on_progress {
            observer(SweepProgress { phase, round: self.round + 1, size: before });
        }
        self.round += 1;
        if !round(self)? {
            log::info!("{phase}: {:.2?}, no gain", started.elapsed());
            return Ok(false);
        }
        self.tidy()?;
        let after = Size::of(&self.checked.network);
        log::info!("{phase}: {:.2?}, {} gates, {} latches", started.elapsed(), after.gates, after.latches);
        let [before, after] = [before, after].map(|size| size.cost(self.options.latch_cost));
        Ok(after < before - before / LEAST_GAIN)
    }

    fn tidy(&mut self) -> Result<()> {
        self.checked.tidy(&|latch| !self.permanent.contains(latch))
    }

    /// The share of each path's slack that goes to its first gates, which differs from round to round.
    fn slack_share(&self) -> u32 {
        [50, 100, 0, 75, 25][self.round % 5]
    }

    /// For one of several windows at once.
    fn window_budget(&self) -> Budget {
        let mut budget = self.budget.clone();
        // The same on any number of threads, or the result would depend on it.
        (budget.jobs, budget.memory) = (1, (budget.memory / 8).min(64 << 20));
        budget
    }
}
