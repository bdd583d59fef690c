//! Makes a netlist that is mapped for an FPGA smaller, one proved round after another.

use std::time::Instant;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::json::Module;

use super::options::{CellCount, Size, SweepOptions, SweepProgress, SweptCells};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::parallel::Workers;
use crate::engines::check::netlist::{Ledger, MappedTerms, is_written_as};
use crate::engines::invariants::exclusions;
use crate::engines::luts::{self, LUT_DELAY, Limits, LutNetwork, Partition, Resets, Schedule, Shell};
use crate::model::family::signal;
use crate::model::invariants::Invariants;
use crate::model::mapped::{FreshNames, JsonNetlist};
use crate::model::relation::SignalLevels;

/// What one level of effort buys for each node, in about nanoseconds. A design below [`MIN_NODES`] gets up to
/// [`MAX_BONUS`] times as much.
const WORK_PER_NODE: usize = 1_500_000;
const MIN_NODES: usize = 2400;
const MAX_BONUS: usize = 3;
/// Each round cuts other parts. A longer one leaves fewer nets as they were, which makes its proof harder.
const ROUNDS: u64 = 16;
/// Larger parts have more to share and more don't cares, and fewer of them run at once.
const PART_NODES: usize = 1600;
/// Invariants are sought among this many flip-flops at once.
const GROUP_FLIP_FLOPS: usize = 400;
const WORK_PER_FLIP_FLOP: usize = 5_000_000;

struct Sweeper<'a> {
    options: &'a SweepOptions,
    invariants: Invariants,
    shell: Shell,
    network: LutNetwork,
    ledger: Ledger,
    netlist: &'a JsonNetlist,
    names: FreshNames,
    limits: Limits,
    resets: Resets,
    /// The proved invariants.
    never: Vec<SignalLevels>,
    /// The smallest form so far, which is the one that was read if there is no module.
    best: (CellCount, Option<Module>),
    workers: Workers,
    budget: Budget,
}

/// The netlist with as few cells as are found, and no longer paths. Only its top module changes.
///
/// At the deadline, the smallest form that is proved so far is returned.
///
/// # Errors
/// If the netlist is not [mapped](JsonNetlist::family), passes a limit, or lacks a reset that the options name.
pub fn sweep_mapped(netlist: &JsonNetlist, options: &SweepOptions) -> Result<SweptCells> {
    let (started, budget) = (Instant::now(), options.budget.afresh());
    let family = netlist
        .family()
        .ok_or_else(|| Diagnostic::new("the netlist is not mapped").at(netlist.source.name(), 0))?;
    let mut sweeper = Sweeper::new(netlist, options, &budget)?;
    sweeper.budget = budget.earlier_by(started.elapsed() * 2);
    let before = sweeper.best.0;
    // The cells of an unknown family may look like ours and mean something else.
    let outcome = if netlist.unknown_family().is_some() { Ok(()) } else { sweeper.go_round() };
    let stopped_by = match outcome {
        Ok(()) => budget.has_cut_work_short().then_some(Error::Timeout),
        Err(Error::Timeout) => Some(Error::Timeout),
        Err(error) => return Err(error),
    };
    let text = match &sweeper.best.1 {
        None => netlist.source.text().to_owned(),
        Some(module) => Some(netlist.text_with(module))
            .filter(|text| is_written_as(&netlist.design, &netlist.top, module, text))
            .ok_or_else(|| Error::Internal("the text is not the netlist that was proved".to_owned()))?,
    };
    Ok(SweptCells { text, top: netlist.top.clone(), family, before, after: sweeper.best.0, stopped_by })
}

fn count(shell: &Shell, network: &LutNetwork) -> CellCount {
    let levels = f64::from(Limits::of(network).depth) / f64::from(LUT_DELAY);
    CellCount {
        cells: shell.cells(network),
        luts: shell.luts(network),
        flip_flops: network.flip_flop_count(),
        levels,
    }
}

/// The signals that the options name as resets, each with its level.
fn named_resets(netlist: &JsonNetlist, options: &SweepOptions) -> Result<SignalLevels> {
    let named = |(name, level): &(String, bool)| {
        let net = netlist.net_called(name).and_then(signal);
        net.map(|net| (net, *level)).ok_or_else(|| {
            Diagnostic::new(format!("--reset: there is no net `{name}`"))
                .suggesting(name, netlist.module().netnames.keys())
                .at(netlist.source.name(), 0)
                .into()
        })
    };
    options.netlist.reset.iter().chain(&options.netlist.further_resets).map(named).collect()
}

impl<'a> Sweeper<'a> {
    fn new(netlist: &'a JsonNetlist, options: &'a SweepOptions, budget: &Budget) -> Result<Self> {
        let terms = MappedTerms {
            invariants: options.invariants.unwrap_or(Invariants::Safe),
            keep: options.keep.clone(),
            resets: named_resets(netlist, options)?,
            any_depth: options.any_depth,
        };
        let (shell, as_read) = luts::read(netlist, &options.keep)?;
        let limits = Limits::of(&as_read);
        let mut ledger = Ledger::read_mapped(&netlist.design, netlist.module(), &budget.unlimited())?;
        ledger.enforce_device_rules(&netlist.design, netlist.module(), &terms);
        Ok(Self {
            invariants: terms.invariants,
            ledger,
            netlist,
            names: FreshNames::beside(netlist.module()),
            limits: if options.any_depth { limits.lifted() } else { limits },
            resets: luts::resets(&shell, &as_read, &terms.resets),
            network: as_read.without_unused(),
            never: Vec::new(),
            best: (count(&shell, &as_read), None),
            workers: Workers::new(budget),
            budget: budget.clone(),
            options,
            shell,
        })
    }

    fn go_round(&mut self) -> Result<()> {
        self.report("invariants", 0);
        self.find_invariants()?;
        let merged = luts::merge_tied_flip_flops(&self.network, &self.never, &mut self.resets.steps);
        self.offer("latches", merged)?;
        let nodes = self.network.movable_nodes().max(1);
        let work = WORK_PER_NODE * MIN_NODES.clamp(nodes, MAX_BONUS * nodes) / nodes / ROUNDS as usize;
        for round in 0..if self.options.effort == 0 { 0 } else { ROUNDS } {
            self.report("LUTs", round as usize + 1);
            let progress = [round, round + 1].map(|round| round as f64 / ROUNDS as f64);
            self.anneal(Schedule { work: work.saturating_mul(self.options.effort), progress, seed: round })?;
        }
        Ok(())
    }

    fn report(&self, phase: &'static str, round: usize) {
        let CellCount { cells, flip_flops, levels, .. } = self.best.0;
        if let Some(observer) = &self.options.on_progress {
            let size = Size { gates: cells, latches: flip_flops, depth: levels.ceil() as usize };
            observer(SweepProgress { phase, round: round + 1, size });
        }
    }

    fn find_invariants(&mut self) -> Result<()> {
        let (started, budget) = (Instant::now(), self.budget.share_of_time(0.5));
        let groups = luts::groups(
            &self.shell,
            &self.network,
            &self.resets.outcomes,
            self.invariants,
            GROUP_FLIP_FLOPS,
        );
        let found = self.workers.map(&groups, |group| {
            exclusions(
                &group.system,
                &group.sets,
                &|cube| group.is_restored(cube),
                WORK_PER_FLIP_FLOP * group.nets.len(),
                &budget,
            )
        });
        let mut never = Vec::new();
        for (group, cubes) in groups.iter().zip(found) {
            let cubes =
                cubes.or_else(|error| if error.is_a_limit() { Ok(Vec::new()) } else { Err(error) })?;
            never.extend(
                cubes.into_iter().map(|cube| {
                    Vec::from_iter(cube.into_iter().map(|(bit, level)| (group.nets[bit], level)))
                }),
            );
        }
        match self.ledger.learn_signals(&never, &self.budget)? {
            Ok(()) => self.never = never,
            Err(fault) => log::info!("invariants: refused, as {fault}"),
        }
        log::info!("invariants: {:.2?}, {} proved", started.elapsed(), self.never.len());
        Ok(())
    }

    fn anneal(&mut self, schedule: Schedule) -> Result<()> {
        self.budget.check()?;
        let partition = Partition {
            shell: &self.shell,
            limits: &self.limits,
            never: &self.never,
            reset_steps: &self.resets.steps,
            has_synchronous_inputs: self.invariants == Invariants::All,
            size: PART_NODES,
            slack_percent: [100, 0, 50][schedule.seed as usize % 3],
            seed: schedule.seed,
        };
        let (parts, budget) = (partition.parts(&mut self.network), self.budget.share_of_time(0.6));
        // A part that is alone is annealed twice, which costs no time on two cores.
        let seeds = (0..if parts.len() == 1 { 2 } else { 1 }).map(|again| schedule.seed + again * ROUNDS);
        let jobs: Vec<_> = seeds
            .flat_map(|seed| parts.iter().map(move |part| (part, Schedule { seed, ..schedule })))
            .collect();
        let annealed =
            self.workers.map(&jobs, |&(part, schedule)| luts::anneal(&self.shell, part, schedule, &budget));
        let annealed = annealed.into_iter().collect::<Result<Vec<_>>>()?;
        let networks = annealed.chunks(parts.len().max(1)).map(|parts| self.network.joined(parts));
        networks
            .min_by_key(|network| self.shell.cells(network))
            .map_or(Ok(()), |network| self.offer("LUTs", network))
    }

    /// Goes on from `network`, if the checker accepts it.
    fn offer(&mut self, phase: &str, mut network: LutNetwork) -> Result<()> {
        let started = Instant::now();
        let module = self.shell.write(&mut network, &mut self.names);
        if let Err(fault) = self.ledger.follow_mapped(&self.netlist.design, &module, &[], &self.budget)? {
            log::info!("{phase}: refused, as {fault}");
            return Ok(());
        }
        let size = count(&self.shell, &network);
        log::info!(
            "{phase}: {} cells, {} flip-flops, proved in {:.2?}",
            size.cells,
            size.flip_flops,
            started.elapsed()
        );
        if (size.cells, size.flip_flops) < (self.best.0.cells, self.best.0.flip_flops) {
            self.best = (size, Some(module));
        }
        self.network = network;
        Ok(())
    }
}
