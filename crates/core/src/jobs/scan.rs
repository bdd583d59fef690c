//! The state machines of a design, and what in them can never happen.

mod census;
mod chart;
mod evidence;
mod findings;
mod inferred;
mod resets;
mod result;
mod verdicts;
mod wording;

use fsmtail_formats::Cube;
use rustc_hash::FxHashMap;

use self::chart::Chart;
use self::evidence::Evidence;
pub use self::evidence::Witness;
use self::resets::SettledResets;
pub use self::result::{
    Finding, FindingKind, Item, OtherRegisters, Scan, ScannedMachine, ScannedState, ScannedTransition, Status,
};
use super::checked::ledger_of;
use crate::base::budget::{Budget, Grace};
use crate::base::error::{Error, Result};
use crate::base::parallel::Workers;
use crate::engines::check::netlist::Ledger;
use crate::engines::netlist::{Behaviour, NetlistOptions, Network};
use crate::model::graph::LatchId;
use crate::model::hierarchy::Hierarchy;
use crate::model::relation::{Event, Relation};

/// A proof that takes the checker more conflicts is given up.
const MAX_CONFLICTS: usize = 50_000;

/// How to scan a design.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScanOptions {
    /// Time, memory and threads.
    pub budget: Budget,
    /// The resets, which may be inner nets here. A tail that it names is listed as a machine, whatever it looks like.
    pub netlist: NetlistOptions,
    /// Scales the work on runs and proofs, which is counted in steps. The default is 3.
    pub effort: usize,
    /// If no reset is named, look for inputs, locks of PLLs and power-on counters that are resets.
    pub finds_resets: bool,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self { budget: Budget::default(), netlist: NetlistOptions::default(), effort: 3, finds_resets: false }
    }
}

struct Scanner<'a> {
    network: &'a Network,
    source_names: FxHashMap<usize, (&'a str, bool)>,
    behaviour: Behaviour,
    /// The checker's own reading of the design.
    ledger: Ledger,
    workers: Workers,
    budget: &'a Budget,
}

/// Lists the state machines, and decides of each state and transition whether it can occur.
///
/// At the deadline, what is undecided stays [open](Status::Open).
///
/// # Errors
/// If the netlist is malformed or lacks a reset or register that the options name.
pub fn scan(hierarchy: &Hierarchy, options: &ScanOptions) -> Result<Scan> {
    let (budget, reading) = (&options.budget.afresh(), options.budget.unlimited());
    let mut opened = hierarchy.clone();
    opened.models.values_mut().for_each(inferred::open_inferred_latches);
    let resets = SettledResets::of(opened, &options.netlist, options.finds_resets, &reading)?;
    let (hierarchy, closed) = (&resets.hierarchy, resets.hierarchy.with_gaps_of_tails_closed(budget)?);
    let (network, flat_names, _) =
        &Network::flattening(&closed.with_tables_lowered(budget)?, &resets.options, &reading)?;
    let ledger = ledger_of(&closed, network, flat_names, MAX_CONFLICTS, false, &reading)?;
    let mut scanner = Scanner {
        network,
        source_names: network.source_names(),
        behaviour: Behaviour { inner_resets: resets.inner, ..network.behaviour() },
        ledger,
        workers: Workers::new(budget),
        budget,
    };

    let mut census =
        scanner.census(hierarchy, &closed.table_instances(flat_names), options.netlist.tail.as_deref())?;
    let mut charts = Vec::new();
    for chart in std::mem::take(&mut census.charts) {
        match scanner.is_confirmed(&chart) {
            Ok(true) => charts.push(chart),
            Err(error) if !error.is_a_limit() => return Err(error),
            _ => census.unlisted.push(chart.register),
        }
    }
    let verdicts = scanner.verdicts(&charts, options.effort)?;

    let is_reset = network.is_set_by_resets(&reading)?;
    let may_rely_on_power_up = network.resets.inputs.len() == resets.found.len();
    let registers = || charts.iter().map(|chart| &chart.register).chain(&census.unlisted);
    let mut findings: Vec<Finding> = registers()
        .filter_map(|register| scanner.lack_of_reset(register, &is_reset, may_rely_on_power_up))
        .collect();
    findings.extend(registers().filter_map(|register| scanner.inferred_latch(register)));
    let mut machines = Vec::new();
    for (position, chart) in charts.iter().enumerate() {
        let machine = scanner.described(chart, &verdicts, position);
        findings.extend(scanner.findings(chart, &machine, &verdicts, position)?);
        machines.push(machine);
    }
    let is_unset = |latches: &Vec<LatchId>| latches.iter().any(|&latch| network.start(latch).is_none());
    let unset: Vec<Vec<LatchId>> =
        registers().map(|register| register.latches.clone()).filter(is_unset).collect();
    Ok(Scan {
        name: network.name().to_owned(),
        machines,
        findings,
        unlisted: census.unlisted.into_iter().map(|register| register.name).collect(),
        others: census.others,
        found_resets: resets.found,
        reset_cycles: network.resets.cycles,
        reset_hints: if unset.is_empty() { Vec::new() } else { network.reset_hints(&unset, &reading)? },
        stopped_by: budget.has_cut_work_short().then_some(Error::Timeout),
        evidence: Evidence::new(network, scanner.behaviour, verdicts),
    })
}

impl Scanner<'_> {
    fn latch_names(&self, latches: &[LatchId]) -> Vec<String> {
        latches.iter().map(|&latch| self.network.latch_name(latch).to_owned()).collect()
    }

    /// Whether the checker agrees that what the chart does not list is impossible.
    fn is_confirmed(&mut self, chart: &Chart) -> Result<bool> {
        let (names, budget) =
            (self.latch_names(&chart.register.latches), self.budget.with_grace(Grace::Table));
        let values: Vec<Cube> = chart.codes.iter().chain([&chart.start]).cloned().collect();
        let moves_outside = |(from, code): (usize, &Cube)| {
            Event::MovesOutside(
                code.clone(),
                chart.steps_from(from).map(|(_, step)| chart.codes[step.to].clone()).collect(),
            )
        };
        let moves_outside: Vec<Event> = chart.codes.iter().enumerate().map(moves_outside).collect();
        let judgement = match self.ledger.rules_out(&Relation::default(), &names, &moves_outside, &budget)? {
            Ok(()) => self.ledger.establish(&names, &values, &budget)?,
            fault => fault,
        };
        Ok(judgement
            .inspect_err(|fault| log::info!("`{}` is not listed: {fault}", chart.register.name))
            .is_ok())
    }
}
