//! The sweep of a netlist that is mapped for an FPGA. It proves invariants once and then anneals, for fewer cells or a
//! shorter period.

mod goal;

use std::time::Instant;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::json::Bit;
use rustc_hash::FxHashMap;

use self::goal::{Figures, Goal};
use super::options::{CellCount, ClockEstimate, Size, SweepObjective, SweepOptions, SweptCells};
use super::rounds::{self, History, Round, SweepPlan, SweepTarget};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::parallel::Workers;
use crate::engines::check::netlist::{Ledger, MappedTerms, is_written_as};
use crate::engines::invariants::exclusions;
use crate::engines::luts::{
    self, LUT_DELAY, LutNetwork, MappedModule, Partitioner, PathLimits, ResetDuties, Schedule,
};
use crate::model::family::signal;
use crate::model::invariants::Invariants;
use crate::model::mapped::{FreshNames, JsonNetlist, Revision};
use crate::model::relation::SignalLevels;

/// What one level of effort buys for each node, in about nanoseconds. A design below [`MIN_NODES`] gets up to
/// [`MAX_BONUS`] times as much.
const WORK_PER_NODE: usize = 1_500_000;
const MIN_NODES: usize = 2400;
const MAX_BONUS: usize = 3;
/// Each round cuts other parts. A longer one leaves fewer nets as they were, which makes its proof harder, but a short one
/// is mostly its proof.
const ROUNDS_PER_EFFORT: usize = 6;
const MAX_ROUNDS: usize = 16;
/// It takes some rounds to find the price at which the cells that there are get used.
const ROUNDS_FOR_SPEED: usize = 24;
/// Larger parts have more to share and more don't cares, and fewer of them run at once.
const PART_NODES: usize = 1600;
/// How much of each path's slack goes to its first part, in one round after another.
const SLACK_PERCENTS: [u32; 3] = [100, 0, 50];
/// Invariants are sought among this many flip-flops at once.
const GROUP_FLIP_FLOPS: usize = 400;
const WORK_PER_FLIP_FLOP: usize = 5_000_000;

struct CellSweep<'a> {
    options: &'a SweepOptions,
    /// Its top is empty, since `module` has that in less memory.
    netlist: JsonNetlist,
    clock_names: FxHashMap<Bit, String>,
    terms: MappedTerms,
    module: MappedModule,
    network: LutNetwork,
    ledger: Ledger,
    names: FreshNames,
    limits: PathLimits,
    resets: ResetDuties,
    /// Those that are proved.
    invariants: Vec<SignalLevels>,
    /// The nodes that could move when the annealing began.
    movable_nodes: usize,
    goal: Goal,
    /// The best form so far, which is the one that was read if there is no module.
    best: Figures,
    best_module: Option<Revision>,
    workers: Workers,
    budget: Budget,
}

/// The netlist with as few cells or as short a period as are found, and no longer paths. Only its top module changes.
///
/// At the deadline, the best form that is proved so far is returned.
///
/// # Errors
/// If the netlist is not [mapped](JsonNetlist::family), passes a limit, or lacks a reset that the options name.
pub fn sweep_mapped(netlist: &JsonNetlist, options: &SweepOptions) -> Result<SweptCells> {
    netlist.clone().into_swept(options)
}

impl JsonNetlist {
    /// As [`sweep_mapped`], in about two thirds of the memory.
    ///
    /// # Errors
    /// Those of [`sweep_mapped`].
    pub fn into_swept(self, options: &SweepOptions) -> Result<SweptCells> {
        let started = Instant::now();
        let budget = options.budget.afresh();
        let not_mapped = || Diagnostic::new("the netlist is not mapped").at(self.source.name(), 0);
        let family = self.family().ok_or_else(not_mapped)?;
        // The cells of an unknown family may look like ours and mean something else.
        let is_understood = self.unknown_family().is_none();
        let mut target = CellSweep::new(self, options, &budget)?;
        let budget = budget.earlier_by(started.elapsed() * 2);
        target.budget = budget.clone();

        let has_work = is_understood && !target.goal.is_met_by(&target.best);
        let History { refusals, stopped_by, .. } =
            if has_work { rounds::run(&mut target, options, &budget)? } else { History::default() };
        Ok(SweptCells {
            top: target.netlist.top.clone(),
            family,
            before: target.goal.as_read.size,
            after: target.best.size,
            clocks: target.clocks(),
            device: target.module.delays.device,
            refusals,
            stopped_by,
            text: target.into_text()?,
        })
    }
}

fn figures(module: &MappedModule, network: &LutNetwork) -> Figures {
    let size = CellCount {
        cells: module.cells(network),
        luts: module.luts(network),
        flip_flops: network.flip_flop_count(),
        levels: f64::from(network.depth()) / f64::from(LUT_DELAY),
    };
    Figures { size, periods: module.periods(network) }
}

/// The signals that the options name as resets, each with its level.
fn named_resets(netlist: &JsonNetlist, options: &SweepOptions) -> Result<SignalLevels> {
    let mut resets = Vec::new();
    for (name, level) in options.netlist.reset.iter().chain(&options.netlist.further_resets) {
        let Some(net) = netlist.net_called(name).and_then(signal) else {
            let unknown = Diagnostic::new(format!("--reset: there is no net `{name}`"));
            return Err(unknown
                .suggesting(name, netlist.module().netnames.keys())
                .at(netlist.source.name(), 0)
                .into());
        };
        resets.push((net, *level));
    }
    Ok(resets)
}

impl SweepTarget for CellSweep<'_> {
    fn plan(&self) -> SweepPlan<Self> {
        SweepPlan {
            opening: vec![
                Round::once("invariants", Self::find_invariants),
                Round::once("latches", Self::merge_tied_flip_flops),
            ],
            cycle: vec![Round::once("LUTs", Self::anneal)],
        }
    }

    /// A round that gains nothing may still open the way for the next.
    fn goes_on(&self, history: &History) -> bool {
        self.options.effort > 0
            && history.cycles < self.annealing_rounds()
            && !self.goal.is_met_by(&self.best)
    }

    fn size(&self) -> Size {
        let CellCount { cells, flip_flops, levels, .. } = self.best.size;
        Size { gates: cells, latches: flip_flops, depth: levels.ceil() as usize }
    }

    fn cost(&self) -> usize {
        self.best.size.cells
    }
}

impl<'a> CellSweep<'a> {
    fn new(mut netlist: JsonNetlist, options: &'a SweepOptions, budget: &Budget) -> Result<Self> {
        let terms = MappedTerms {
            invariants: options.invariants.unwrap_or(Invariants::Safe),
            keep: options.keep.clone(),
            resets: named_resets(&netlist, options)?,
            any_depth: options.any_depth,
        };
        let mut ledger = Ledger::read_mapped(&netlist.design, netlist.module(), &budget.unlimited())?;
        ledger.enforce_device_rules(&netlist.design, netlist.module(), &terms);
        let (module, as_read) = luts::read(&netlist, &options.keep)?;
        let limits = PathLimits::of(&module, &as_read);
        let best = figures(&module, &as_read);
        let clock_names = netlist.names_of(|net| best.periods.contains_key(&net));
        let names = FreshNames::beside(netlist.module());
        netlist.empty_the_top();
        Ok(Self {
            options,
            netlist,
            clock_names,
            network: as_read.without_unused(),
            ledger,
            names,
            limits: if options.any_depth { limits.lifted() } else { limits },
            resets: ResetDuties::of(&module, &as_read, &terms.resets),
            invariants: Vec::new(),
            movable_nodes: 0,
            goal: Goal::new(options, best.clone()),
            best,
            best_module: None,
            workers: Workers::new(budget),
            budget: budget.clone(),
            terms,
            module,
        })
    }

    /// The whole file, with the best module as its top.
    fn into_text(self) -> Result<String> {
        // This makes room for the text.
        drop((self.ledger, self.module, self.network));
        let as_read = self.netlist.source.text();
        let Some(module) = &self.best_module else { return Ok(as_read.to_owned()) };
        let text = module.written_into(as_read, &self.netlist.top);
        if is_written_as(as_read, &self.netlist.top, module, &text) {
            Ok(text)
        } else {
            Err(Error::Internal("the text is not the netlist that was proved".to_owned()))
        }
    }

    fn clocks(&self) -> Vec<ClockEstimate> {
        let megahertz = |period: &f32| 1000.0 / f64::from(period * self.module.delays.scale);
        let estimate = |(&clock, period)| ClockEstimate {
            name: self.clock_names.get(&clock).map_or("unnamed", String::as_str).to_owned(),
            megahertz_before: megahertz(period),
            megahertz_after: self.best.periods.get(&clock).map(megahertz),
        };
        let mut clocks: Vec<ClockEstimate> = self.goal.as_read.periods.iter().map(estimate).collect();
        clocks.sort_by(|one, other| one.megahertz_before.total_cmp(&other.megahertz_before));
        clocks
    }

    fn find_invariants(&mut self, history: &mut History) -> Result<()> {
        let budget = self.budget.share_of_time(0.5);
        let groups = luts::groups(
            &self.module,
            &self.network,
            &self.resets.outcomes,
            self.terms.invariants,
            GROUP_FLIP_FLOPS,
        );
        let found = self.workers.map(&groups, |group| {
            let work = WORK_PER_FLIP_FLOP * group.nets.len();
            exclusions(&group.system, &group.sets, &|cube| group.is_restored(cube), work, &budget)
        });

        let mut invariants = Vec::new();
        for (group, cubes) in groups.iter().zip(found) {
            let cubes = match cubes {
                Err(limit) if limit.is_a_limit() => continue,
                other => other?,
            };
            for cube in cubes {
                invariants.push(cube.into_iter().map(|(bit, level)| (group.nets[bit], level)).collect());
            }
        }
        if history.accepts(&self.ledger.learn_signals(&invariants, &self.budget)?) {
            log::info!("{} invariants are proved", invariants.len());
            self.invariants = invariants;
        }
        Ok(())
    }

    fn merge_tied_flip_flops(&mut self, history: &mut History) -> Result<()> {
        let merged = luts::merge_tied_flip_flops(&self.network, &self.invariants, &self.resets.steps);
        let figures = figures(&self.module, &merged);
        self.offer(merged, figures, history)?;
        self.movable_nodes = self.network.movable_nodes();
        Ok(())
    }

    fn annealing_rounds(&self) -> usize {
        match self.options.objective {
            SweepObjective::Area => ROUNDS_PER_EFFORT.saturating_mul(self.options.effort).min(MAX_ROUNDS),
            SweepObjective::Speed => ROUNDS_FOR_SPEED,
        }
    }

    fn schedule(&self, round: usize) -> Schedule {
        let nodes = self.movable_nodes.max(1);
        let work = WORK_PER_NODE * MIN_NODES.clamp(nodes, MAX_BONUS * nodes) / nodes;
        Schedule {
            work: work.saturating_mul(self.options.effort) / self.annealing_rounds().min(MAX_ROUNDS),
            progress: [round, round + 1].map(|round| round as f64 / self.annealing_rounds() as f64),
            seed: round as u64,
        }
    }

    fn anneal(&mut self, history: &mut History) -> Result<()> {
        let schedule = self.schedule(history.cycles);
        let partitioner = Partitioner {
            module: &self.module,
            limits: &self.limits,
            prices: &self.goal.prices(self.module.delays.scatter),
            invariants: &self.invariants,
            reset_steps: &self.resets.steps,
            has_synchronous_inputs: self.terms.invariants == Invariants::All,
            size: PART_NODES,
            slack_percent: SLACK_PERCENTS[history.cycles % SLACK_PERCENTS.len()],
            seed: schedule.seed,
        };
        let parts = partitioner.parts(&mut self.network);

        let mut jobs: Vec<_> = parts.iter().map(|part| (part, schedule)).collect();
        // A part that is alone is annealed twice, which costs no time on two cores.
        if let [only] = &parts[..] {
            jobs.push((only, Schedule { seed: schedule.seed + self.annealing_rounds() as u64, ..schedule }));
        }
        let budget = self.budget.share_of_time(0.6);
        let annealed =
            self.workers.map(&jobs, |&(part, schedule)| luts::anneal(&self.module, part, schedule, &budget));

        let annealed = annealed.into_iter().collect::<Result<Vec<_>>>()?;

        let measured = |network: LutNetwork| (figures(&self.module, &network), network);
        let joined = annealed
            .chunks(parts.len().max(1))
            .map(|parts| measured(self.network.joined(parts).with_xors_in_adders()));
        let energy = |figures: &Figures| self.goal.energy(figures);
        let best = joined.min_by(|(one, _), (other, _)| energy(one).total_cmp(&energy(other)));
        // The proof needs the room.
        drop((annealed, parts));
        let Some((figures, network)) = best else { return Ok(()) };
        self.goal.steer(&figures);
        self.offer(network, figures, history)
    }

    /// Goes on from `network`, if it makes no clock slower than it was and the checker accepts it.
    fn offer(&mut self, mut network: LutNetwork, figures: Figures, history: &mut History) -> Result<()> {
        if !self.goal.allows(&figures) {
            log::info!("a change is dropped, as it makes a clock slower");
            return Ok(());
        }
        let module = self.module.write(&mut network, &mut self.names);
        let started = Instant::now();
        if !history.accepts(&self.ledger.follow_mapped(&self.netlist.design, &module, &[], &self.budget)?) {
            return Ok(());
        }

        log::debug!(
            "{} cells, {} flip-flops and periods of {:.2?}, proved in {:.2?}",
            figures.size.cells,
            figures.size.flip_flops,
            figures.periods.values(),
            started.elapsed()
        );
        if self.goal.prefers(&figures, &self.best) {
            self.best = figures;
            self.best_module = Some(module);
        }
        self.network = network;
        Ok(())
    }
}
