//! Decides each state and transition: by simulation and bounded search, and by proofs behind ever larger heads.

mod deadlocks;

use std::ops::Range;
use std::time::Instant;

use fsmtail_formats::Cube;
use indexmap::IndexSet;

pub(super) use self::deadlocks::Deadlock;
use super::chart::{Chart, ChartStep};
use super::{Item, Obstacle, Scanner, Status};
use crate::base::error::Result;
use crate::engines::invariants::{Conclusion, Explorer, Prover, Runs};
use crate::engines::netlist::{Hardware, InputRole};
use crate::model::aig::{Aig, Lit};
use crate::model::graph::LatchId;
use crate::model::relation::{Event, LatchName, Relation};
use crate::model::system::{Run, Subsystem, System};

/// The work that one level of effort buys for each stage, in word operations, and what each gate adds.
const STAGE_WORK: usize = 200_000_000;
const STAGE_WORK_PER_GATE: usize = 35_000;
/// The latches of each head beside the machine's own.
const HEADS: [usize; 4] = [12, 50, 200, usize::MAX];
/// A machine's work for one head is spent in this many parts, so that one hard question leaves some for others.
const PARTS: usize = 4;
const SMALL_DESIGN_FACTOR: usize = 6;
const SIMULATION_PATIENCE: usize = 16;
/// The searches that share one stage's work.
const MAX_SEARCHES: usize = 32;
/// The flags together get this part of a stage's work.
const FLAG_SHARE: usize = 4;
/// A question that is still open after a proof has looked so many cycles ahead is about a long wait.
const DEEP: usize = 50;

/// A machine's states are the events from `state` on, and its transitions those from `step` on.
#[derive(Clone, Copy)]
struct FirstEvents {
    state: usize,
    step: usize,
}

/// An event is a state or a transition of some machine, numbered through all of them.
pub(super) struct Verdicts {
    /// By machine.
    firsts: Vec<FirstEvents>,
    /// Where each happens, in the behaviour's system.
    pub(super) events: Vec<Lit>,
    /// For a dead one, the latches that its proof speaks of.
    proofs: Vec<Option<Vec<LatchId>>>,
    /// For an open one.
    obstacles: Vec<Obstacle>,
    pub(super) deadlocks: Vec<Deadlock>,
    pub(super) runs: Runs,
    /// What those are runs of.
    pub(super) hardware: Hardware,
}

impl Verdicts {
    pub(super) fn event(&self, machine: usize, item: Item) -> usize {
        match item {
            Item::State(state) => self.firsts[machine].state + state,
            Item::Transition(step) => self.firsts[machine].step + step,
        }
    }

    pub(super) fn proof(&self, machine: usize, item: Item) -> Option<&[LatchId]> {
        self.proofs[self.event(machine, item)].as_deref()
    }

    pub(super) fn status(&self, machine: usize, item: Item) -> Status {
        match self.proof(machine, item) {
            Some(_) => Status::Dead,
            None if self.runs.has(self.event(machine, item)) => Status::Live,
            None => Status::Open,
        }
    }

    pub(super) fn obstacle(&self, machine: usize, item: Item) -> Option<Obstacle> {
        (self.status(machine, item) == Status::Open).then(|| self.obstacles[self.event(machine, item)])
    }
}

struct Decider<'a> {
    scanner: &'a Scanner<'a>,
    charts: &'a [Chart],
    firsts: &'a [FirstEvents],
    events: &'a [Lit],
    /// By machine, where its latches hold one of its codes.
    facts: &'a [Lit],
    hardware: &'a Hardware,
    explorer: Explorer<'a>,
    /// By event, whether work is spent on it. Simulation notes the others too.
    is_wanted: Vec<bool>,
    proofs: Vec<Option<Vec<LatchId>>>,
    obstacles: Vec<Obstacle>,
    deadlocks: Vec<Deadlock>,
    stage_work: usize,
}

/// What a prover says of an event, in terms of the whole system.
enum Claim {
    Never(usize, Vec<Vec<(usize, bool)>>),
    /// With the bits whose start matters to it.
    Happens(usize, Run, Vec<usize>),
    IsFarOff(usize),
}

fn holds(aig: &mut Aig, bits: &[Lit], code: &Cube) -> Lit {
    aig.all(&code.literals().map(|(bit, level)| bits[bit].is(level)).collect::<Vec<_>>())
}

/// The cubes of a part, in the bits of the whole.
fn widened(cubes: Vec<Vec<(usize, bool)>>, part: &Subsystem) -> Vec<Vec<(usize, bool)>> {
    cubes
        .into_iter()
        .map(|cube| cube.into_iter().map(|(bit, level)| (part.bits[bit], level)).collect())
        .collect()
}

impl Scanner<'_> {
    fn named(&self, cubes: &[Vec<(usize, bool)>]) -> Vec<Vec<(LatchName, bool)>> {
        let named = |&(bit, level): &(usize, bool)| {
            (LatchName::current(self.network.latch_name(LatchId::new(bit))), level)
        };
        cubes.iter().map(|cube| cube.iter().map(named).collect()).collect()
    }

    pub(super) fn verdicts(&mut self, charts: &[Chart], effort: usize) -> Result<Verdicts> {
        let mut firsts = Vec::new();
        let mut events = Vec::new();
        let mut facts = Vec::new();
        for chart in charts {
            firsts.push(FirstEvents { state: events.len(), step: events.len() + chart.codes.len() });
            facts.push(self.add_events(chart, &mut events));
        }

        let system = &self.behaviour.system;
        let hardware = self.behaviour.as_hardware(&events);
        let mut decider = Decider {
            scanner: self,
            charts,
            firsts: &firsts,
            events: &events,
            facts: &facts,
            explorer: Explorer::new(&hardware.system, &hardware.starts, &hardware.events, &hardware.held),
            hardware: &hardware,
            is_wanted: vec![true; events.len()],
            proofs: vec![None; events.len()],
            obstacles: events
                .iter()
                .map(|&event| if hardware.may_be_unknown(event) { Obstacle::Box } else { Obstacle::Effort })
                .collect(),
            deadlocks: Vec::new(),
            stage_work: effort
                .saturating_mul(STAGE_WORK + STAGE_WORK_PER_GATE * system.aig.nodes.len().min(20_000)),
        };
        match decider.go_through_stages() {
            Err(error) if !error.is_a_limit() => return Err(error),
            _ => {}
        }

        let Decider { proofs, mut obstacles, deadlocks, explorer: Explorer { runs, .. }, .. } = decider;
        // What lies behind an open state is open for the same reason.
        for (chart, first) in charts.iter().zip(&firsts) {
            let is_open = |event: usize| proofs[event].is_none() && !runs.has(event);
            for (event, step) in (first.step..).zip(&chart.steps) {
                let from = first.state + step.from;
                let to = first.state + step.to;
                if is_open(from) {
                    obstacles[event] = obstacles[from];
                }
                if is_open(event) && obstacles[to] == Obstacle::Effort {
                    obstacles[to] = obstacles[event];
                }
            }
        }
        Ok(Verdicts { firsts, events, proofs, obstacles, deadlocks, runs, hardware })
    }

    /// Returns where the machine's latches hold one of its codes.
    fn add_events(&mut self, chart: &Chart, events: &mut Vec<Lit>) -> Lit {
        let behaviour = &mut self.behaviour;
        let each = |pick: &dyn Fn(usize) -> Lit| {
            chart.register.latches.iter().map(|latch| pick(latch.index())).collect::<Vec<_>>()
        };
        let shown = each(&|bit| behaviour.shown[bit]);
        let steps = each(&|bit| behaviour.steps[bit]);
        let stored = each(&|bit| behaviour.system.bits[bit].value);
        let next = each(&|bit| behaviour.system.bits[bit].next);
        let System { aig, continues, .. } = &mut behaviour.system;
        let steps = aig.all(&[&steps[..], &[*continues]].concat());
        let [is_shown, is_stored, is_next] = [shown, stored, next]
            .map(|bits| chart.codes.iter().map(|code| holds(aig, &bits, code)).collect::<Vec<_>>());
        events.extend(&is_shown);
        events
            .extend(chart.steps.iter().map(|step| aig.all(&[steps, is_shown[step.from], is_next[step.to]])));
        aig.any(&is_stored[..chart.reachable])
    }
}

impl Decider<'_> {
    fn go_through_stages(&mut self) -> Result<()> {
        self.strike_what_the_charts_rule_out();
        self.stage("simulation", |decider| decider.simulate(decider.stage_work / 4))?;
        let (flags, machines): (Vec<usize>, Vec<usize>) =
            (0..self.charts.len()).partition(|&machine| self.charts[machine].is_a_flag());
        for &flag in &flags {
            let events = self.events_of(flag);
            self.is_wanted[events].fill(false);
        }

        for head in HEADS {
            self.stage("proofs", |decider| decider.prove(head))?;
            self.stage("bounded search", Self::search)?;
            if head == HEADS[1] {
                self.stage("waiting", Self::wait)?;
            }
        }
        self.find_deadlocks(&machines)?;
        self.decide_flags(&flags)
    }

    /// Of a flag, it is only asked whether it comes back.
    fn decide_flags(&mut self, flags: &[usize]) -> Result<()> {
        self.stage_work /= FLAG_SHARE;
        self.is_wanted.fill(false);
        for &flag in flags {
            for state in 0..self.charts[flag].codes.len() {
                for (step, _) in self.charts[flag].exits(state) {
                    self.is_wanted[self.firsts[flag].step + step] = self.can_wait(flag, state);
                }
            }
        }
        for &head in &HEADS[..3] {
            self.stage("proofs for flags", |decider| decider.prove(head))?;
        }
        self.find_deadlocks(flags)
    }

    fn is_sought(&self, event: usize) -> bool {
        self.is_wanted[event] && self.explorer.is_open(event)
    }

    /// The checker has confirmed that much with the chart.
    fn strike_what_the_charts_rule_out(&mut self) {
        for (chart, first) in self.charts.iter().zip(self.firsts) {
            let steps = (first.step..)
                .zip(&chart.steps)
                .filter(|(_, step)| step.from >= chart.reachable || chart.impossible.contains(step));
            for event in (first.state + chart.reachable..first.step).chain(steps.map(|(event, _)| event)) {
                self.explorer.drop_event(event);
                self.proofs[event] = Some(Vec::new());
            }
        }
    }

    fn stage(&mut self, name: &str, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let started = Instant::now();
        let open =
            |decider: &Self| (0..decider.events.len()).filter(|&event| decider.is_sought(event)).count();
        if open(self) > 0 {
            work(self)?;
            log::info!("{name}: {:.2?}, {} of {} open", started.elapsed(), open(self), self.events.len());
        }
        Ok(())
    }

    fn simulate(&mut self, work: usize) -> Result<()> {
        self.explorer.frontier = self.frontier().into_iter().map(|(state, _)| state).collect();
        self.explorer.simulate(work, SIMULATION_PATIENCE, &self.scanner.workers, self.scanner.budget)
    }

    fn wait(&mut self) -> Result<()> {
        self.explorer.wait(self.stage_work, &self.scanner.workers, self.scanner.budget)
    }

    fn events_of(&self, machine: usize) -> Range<usize> {
        self.firsts[machine].state..self.firsts[machine].step + self.charts[machine].steps.len()
    }

    /// The live states that have open transitions, each with those.
    fn frontier(&self) -> Vec<(usize, Vec<usize>)> {
        let mut frontier = Vec::new();
        for (chart, first) in self.charts.iter().zip(self.firsts) {
            for state in (0..chart.codes.len()).filter(|state| self.explorer.runs.has(first.state + state)) {
                let steps = chart.steps_from(state).map(|(step, _)| first.step + step);
                let open: Vec<usize> = steps.filter(|&event| self.is_sought(event)).collect();
                if !open.is_empty() {
                    frontier.push((first.state + state, open));
                }
            }
        }
        frontier
    }

    /// Searches on from each live state for its open transitions, and simulates from whatever that finds.
    fn search(&mut self) -> Result<()> {
        let mut left = self.stage_work;
        let mut tried = IndexSet::new();
        while left > 0 {
            let untried = self.frontier().into_iter().filter(|&(state, _)| tried.insert(state));
            let from: Vec<_> = untried.take(MAX_SEARCHES).collect();
            if from.is_empty() {
                break;
            }
            let share = self.stage_work / 16;
            let each = left / (2 * from.len()).max(8);
            let spent = self.explorer.search_on(&from, each, &self.scanner.workers, self.scanner.budget)?;
            left = left.saturating_sub(share + spent);
            self.simulate(share)?;
        }
        Ok(())
    }

    fn prove(&mut self, head: usize) -> Result<()> {
        let mut jobs = Vec::new();
        for machine in 0..self.charts.len() {
            let open: Vec<usize> = self.events_of(machine).filter(|&event| self.is_sought(event)).collect();
            if !open.is_empty() {
                jobs.push((machine, open));
            }
        }

        let work = self.stage_work / jobs.len().max(2);
        let results = self.scanner.workers.map(&jobs, |(machine, open)| {
            let mut claims = Vec::new();
            let ended = self.claims(*machine, open, head, work, &mut claims);
            (claims, ended)
        });
        let mut all_ended = Ok(());
        for ((machine, _), (claims, ended)) in jobs.iter().zip(results) {
            for claim in claims {
                self.take(*machine, claim)?;
            }
            all_ended = all_ended.and(ended);
        }
        all_ended
    }

    /// The part of the system with the machine and about `head` more bits behind `roots`, and what is known to hold in it.
    fn behind(&self, machine: usize, mut roots: Vec<Lit>, head: usize) -> (Subsystem, Lit) {
        let system = &self.scanner.behaviour.system;
        let asked = roots.len();
        let mut bits: IndexSet<usize> =
            self.charts[machine].register.latches.iter().map(|latch| latch.index()).collect();
        let behind = system.bits_behind(&roots);
        bits.extend(behind.iter().filter(|bit| !bits.contains(*bit)).take(head).collect::<Vec<_>>());
        // Half a machine in the head would lose what is known about it.
        let is_met = |chart: &Chart| chart.register.latches.iter().any(|latch| bits.contains(&latch.index()));
        let met: Vec<usize> = (0..self.charts.len()).filter(|&other| is_met(&self.charts[other])).collect();
        bits.extend(
            met.iter().flat_map(|&other| &self.charts[other].register.latches).map(|latch| latch.index()),
        );
        roots.extend(met.iter().map(|&other| self.facts[other]));
        let mut part = system.part(&roots, &bits.into_iter().collect::<Vec<_>>());
        let given = part.system.aig.all(&part.roots[asked..]);
        (part, given)
    }

    fn claims(
        &self,
        machine: usize,
        open: &[usize],
        head: usize,
        work: usize,
        claims: &mut Vec<Claim>,
    ) -> Result<()> {
        let system = &self.scanner.behaviour.system;
        let chart = &self.charts[machine];
        let first = self.firsts[machine];
        let (part, given) =
            self.behind(machine, open.iter().map(|&event| self.events[event]).collect(), head);

        // A head that holds all of a small design is the likeliest to decide what is left, unless that is a long wait.
        let is_near = open.iter().all(|&event| self.obstacles[event] != Obstacle::Depth);
        let is_worth_more = head == HEADS[2] && is_near && !part.inputs.contains(&None);
        let work = if is_worth_more { work.saturating_mul(SMALL_DESIGN_FACTOR) } else { work };
        let mut prover = Prover::new(&part.system, given, self.scanner.budget);
        let mut undecided = IndexSet::new();
        for (&event, &root) in open.iter().zip(&part.roots) {
            let left = work.saturating_sub(prover.work());
            if left == 0 {
                break;
            } else if event >= first.step
                && undecided.contains(&(first.state + chart.steps[event - first.step].from))
            {
                continue;
            }
            match prover.decide(root, left.min(work / PARTS))? {
                Conclusion::Never(cubes) => claims.push(Claim::Never(event, widened(cubes, &part))),
                Conclusion::Happens(run) => claims.extend(
                    part.widened(&run, system).map(|run| Claim::Happens(event, run, part.bits.clone())),
                ),
                Conclusion::Unknown => {
                    undecided.insert(event);
                    if prover.depth() > DEEP {
                        claims.push(Claim::IsFarOff(event));
                    }
                }
            }
        }
        Ok(())
    }

    /// A run counts once it has been simulated, and a proof once the checker has confirmed it.
    fn take(&mut self, machine: usize, claim: Claim) -> Result<()> {
        match claim {
            Claim::IsFarOff(event) => {
                self.obstacles[event] = Obstacle::Depth;
                Ok(())
            }
            Claim::Happens(event, mut run, mut bits) => {
                // If hardware cannot do the run, it may rest on the timing of the clocks.
                if self.scanner.behaviour.edges.len() > 1 && !self.hardware.may_be_unknown(self.events[event])
                {
                    self.obstacles[event] = Obstacle::Clocks;
                }
                bits.retain(|&bit| self.scanner.behaviour.system.bits[bit].start.is_none());
                let inputs = self.scanner.behaviour.inputs.iter().enumerate();
                for (input, _) in inputs.filter(|(_, (_, role))| *role == InputRole::Pulse) {
                    for cycle in &mut run.cycles {
                        cycle[input] = true;
                    }
                }
                self.explorer.follow(&run, &bits, self.scanner.budget)
            }
            Claim::Never(event, cubes) if self.explorer.is_open(event) => {
                self.confirm(machine, event, &cubes)
            }
            Claim::Never(..) => Ok(()),
        }
    }

    /// A dead state takes the transitions from it along.
    fn confirm(&mut self, machine: usize, event: usize, cubes: &[Vec<(usize, bool)>]) -> Result<()> {
        let scanner = self.scanner;
        let chart = &self.charts[machine];
        let first = self.firsts[machine];
        let mut events = Vec::new();
        let mut claims = Vec::new();
        let steps = if event >= first.step {
            vec![event - first.step]
        } else {
            let state = event - first.state;
            events.push(event);
            claims.push(Event::IsIn(chart.codes[state].clone()));
            chart.steps_from(state).map(|(step, _)| step).collect()
        };
        for step in steps {
            let ChartStep { from, to } = chart.steps[step];
            events.push(first.step + step);
            claims.push(Event::Moves(chart.codes[from].clone(), chart.codes[to].clone()));
        }

        let relation = Relation { invariants: scanner.named(cubes), ..Relation::default() };
        let register = scanner.latch_names(&chart.register.latches);
        match scanner.ledger.rules_out(&relation, &register, &claims, scanner.budget)? {
            Ok(()) => {
                let latches: IndexSet<LatchId> =
                    cubes.iter().flatten().map(|&(bit, _)| LatchId::new(bit)).collect();
                for event in events {
                    self.explorer.drop_event(event);
                    self.proofs[event] = Some(latches.iter().copied().collect());
                }
            }
            Err(fault) => log::info!("a proof about `{}` is not accepted: {fault}", chart.register.name),
        }
        Ok(())
    }
}
