//! The state machines of a design, and what in them can never happen.

mod census;
mod chart;
mod clock_gates;
mod confirmation;
mod evidence;
mod findings;
mod flags;
mod hangs;
mod inferred;
mod naming;
mod one_hot;
mod opening;
mod resets;
mod result;
mod source;
mod ties;
mod verdicts;
mod waveform;
mod wording;
mod written;

use std::collections::BTreeSet;

use fsmtail_formats::{Source, rtl};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use self::chart::Chart;
pub use self::evidence::Witness;
use self::evidence::{Evidence, Listing};
use self::findings::Subject;
use self::resets::SettledResets;
pub use self::result::{
    Finding, FindingKind, Item, Obstacle, OtherRegisters, Scan, ScannedMachine, ScannedState,
    ScannedTransition, Status,
};
use self::source::SourceText;
use self::verdicts::Verdicts;
pub use self::waveform::Wave;
use super::checked::ledger_of;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::parallel::Workers;
use crate::engines::check::netlist::Ledger;
use crate::engines::netlist::{Behaviour, NamedLatches, NetlistOptions, Network, ResetHint, register_name};
use crate::model::graph::LatchId;
use crate::model::hierarchy::Hierarchy;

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
    /// Inputs of the top model that are held at a value. Each is a bus or one bit.
    pub ties: Vec<(String, u128)>,
    /// The Verilog that the netlist was made from, in the order in which it was read, and then the files that it includes.
    pub sources: Vec<Source>,
    /// The macros that it was read with, as `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
}

impl Default for ScanOptions {
    fn default() -> Self {
        Self {
            budget: Budget::default(),
            netlist: NetlistOptions::default(),
            effort: 3,
            finds_resets: false,
            ties: Vec::new(),
            sources: Vec::new(),
            defines: Vec::new(),
        }
    }
}

struct Scanner<'a> {
    network: &'a Network,
    source_names: FxHashMap<usize, (&'a str, bool)>,
    sources: SourceText<'a>,
    /// The inputs that the user has tied.
    tied: IndexMap<String, bool>,
    /// By node, as [`Network::idle_levels`].
    idle_levels: Vec<Option<bool>>,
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
    let budget = &options.budget.afresh();
    let reading = options.budget.unlimited();
    let mut opened = opening::opened(hierarchy);
    let tied = ties::tie(&mut opened.models[hierarchy.top], &options.ties)?;
    let text = rtl::Text::read(&options.sources, &options.defines);
    let instances = if options.sources.is_empty() { Vec::new() } else { opened.instances()? };
    let enabled = clock_gates::with_enables(opened)?;
    let resets = SettledResets::of(enabled, &options.netlist, options.finds_resets, &reading)?;
    let hierarchy = &resets.hierarchy;
    let closed = resets.hierarchy.with_gaps_of_tails_closed(budget)?;
    let (network, flat_names, _) =
        &Network::flattening(&closed.with_tables_lowered(budget)?, &resets.options, &reading)?;
    let ledger = ledger_of(&closed, network, flat_names, MAX_CONFLICTS, false, &reading)?;
    let mut scanner = Scanner {
        network,
        source_names: network.source_names(),
        sources: SourceText::new(&text, instances, network),
        tied,
        idle_levels: network.idle_levels(&reading)?,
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
            _ if chart.is_a_flag() => {}
            _ => census.unlisted.push(chart.register),
        }
    }
    let verdicts = scanner.verdicts(&charts, options.effort)?;

    let machines: Vec<ScannedMachine> = charts
        .iter()
        .enumerate()
        .map(|(position, chart)| scanner.described(chart, &verdicts, position))
        .collect();
    let mut subjects = subjects(&charts, &machines, &verdicts);
    let may_rely_on_power_up = network.resets.inputs.len() == resets.found.len();
    let findings = scanner.findings(&subjects, &census.unlisted, &verdicts, may_rely_on_power_up)?;
    let has_a_finding = |subject: &Subject| findings.iter().any(|own| own.machine == subject.machine.name);
    subjects.retain(|subject| !subject.chart.is_a_flag() || has_a_finding(subject));
    census.others.data -= subjects.iter().filter(|subject| subject.chart.is_a_flag()).count();
    let (machines, listings) = subjects.iter().map(listed).unzip();
    let reset_hints = scanner.reset_hints(&charts, &census.unlisted, &reading)?;
    let undriven: BTreeSet<&str> =
        network.undriven.iter().map(|&net| register_name(&network.net_names[net])).collect();
    let latches = scanner.latch_names(&network.graph.latches.indices().collect::<Vec<_>>());
    let ascending = scanner.ascending_buses(hierarchy);
    Ok(Scan {
        name: network.name().to_owned(),
        machines,
        findings,
        unlisted: census.unlisted.into_iter().map(|register| register.name).collect(),
        others: census.others,
        found_resets: resets.found,
        reset_cycles: network.resets.cycles,
        reset_hints,
        undriven: undriven.into_iter().map(str::to_owned).collect(),
        stopped_by: budget.has_cut_work_short().then_some(Error::Timeout),
        evidence: Evidence {
            behaviour: scanner.behaviour,
            verdicts,
            latches,
            tied: scanner.tied,
            listings,
            ascending,
        },
    })
}

fn subjects<'a>(
    charts: &'a [Chart],
    machines: &'a [ScannedMachine],
    verdicts: &'a Verdicts,
) -> Vec<Subject<'a>> {
    let subject = |(position, (chart, machine))| Subject {
        chart,
        machine,
        written: wording::understood(chart, verdicts, position),
        verdicts,
        position,
    };
    charts.iter().zip(machines).enumerate().map(subject).collect()
}

/// The machine without the dead codes that its source does not have.
fn listed(subject: &Subject) -> (ScannedMachine, Listing) {
    let chart = subject.chart;
    let mut machine = subject.machine.clone();
    let is_in_the_source =
        |state: usize| subject.written.is_none_or(|written| written.states[state].is_some());
    let is_listed = |&state: &usize| !subject.is_dead(state) || is_in_the_source(state);
    let states: IndexSet<usize> = (0..chart.codes.len()).filter(is_listed).collect();
    let renumbered = |(position, step): (usize, ScannedTransition)| {
        let is_misread = subject.written.is_none() && chart.impossible.contains(&chart.steps[position]);
        let from = states.get_index_of(&step.from).filter(|_| !is_misread)?;
        let to = states.get_index_of(&step.to)?;
        Some((position, ScannedTransition { from, to, ..step }))
    };
    let (steps, transitions) = machine.transitions.into_iter().enumerate().filter_map(renumbered).unzip();

    machine.transitions = transitions;
    machine.states = states.iter().map(|&state| machine.states[state].clone()).collect();
    machine.start = machine.start.and_then(|start| states.get_index_of(&start));
    let listing = Listing {
        chart: subject.position,
        latches: chart.register.latches.clone(),
        states: states.into_iter().collect(),
        steps,
    };
    (machine, listing)
}

impl Scanner<'_> {
    /// Machine by machine, and causes before what follows from them.
    fn findings(
        &self,
        subjects: &[Subject],
        unlisted: &[NamedLatches],
        verdicts: &Verdicts,
        may_rely_on_power_up: bool,
    ) -> Result<Vec<Finding>> {
        let is_reset = self.network.is_set_by_resets(&self.budget.unlimited())?;
        let reset_blocks = self.reset_blocks(&is_reset);
        let of_register = |register: &NamedLatches, needs_a_start: bool| {
            let mut findings = self.faults_of_codes(register);
            if needs_a_start {
                findings.extend(self.lack_of_reset(register, &is_reset, may_rely_on_power_up));
            }
            findings.extend(self.inferred_latch(register));
            findings
        };

        let mut findings = Vec::new();
        for (subject, hangs) in subjects.iter().zip(self.hangs(subjects, &verdicts.deadlocks)) {
            let chart = subject.chart;
            if chart.is_a_flag() {
                findings.extend(self.forgotten_flag(chart, &is_reset, &reset_blocks));
                findings.extend(hangs);
            } else {
                findings.extend(of_register(&chart.register, !chart.is_a_selector()));
                findings.extend(hangs);
                findings.extend(self.needless_parts(subject)?);
            }
        }
        findings.extend(unlisted.iter().flat_map(|register| of_register(register, true)));
        Ok(findings)
    }

    /// The inputs that would give a start to the machines that have none.
    fn reset_hints(
        &self,
        charts: &[Chart],
        unlisted: &[NamedLatches],
        budget: &Budget,
    ) -> Result<Vec<ResetHint>> {
        let listed = charts
            .iter()
            .filter(|chart| !chart.is_a_selector() && !chart.is_a_flag())
            .map(|chart| &chart.register);
        let mut unset: Vec<Vec<LatchId>> =
            listed.chain(unlisted).map(|register| register.latches.clone()).collect();
        unset.retain(|latches| latches.iter().any(|&latch| self.network.start(latch).is_none()));
        if unset.is_empty() { Ok(Vec::new()) } else { self.network.reset_hints(&unset, budget) }
    }

    fn latch_names(&self, latches: &[LatchId]) -> Vec<String> {
        latches.iter().map(|&latch| self.network.latch_name(latch).to_owned()).collect()
    }
}
