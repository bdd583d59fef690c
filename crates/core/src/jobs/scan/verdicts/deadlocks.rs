//! Proves of the places where simulation has stood still that no input gets the machine going again.

use std::time::Instant;

use fsmtail_formats::Cube;
use indexmap::IndexMap;

use super::{Decider, HEADS, widened};
use crate::base::error::Result;
use crate::engines::invariants::{Conclusion, Prover, Trace, bounded_search};
use crate::engines::netlist::InputRole;
use crate::jobs::scan::chart::Chart;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;
use crate::model::relation::NamedRun;
use crate::model::system::Run;

/// The stalls of one state that a proof is tried for in earnest.
const MAX_ATTEMPTS: usize = 3;
/// Before that, all of them share this part of the work. A long wait looks like a hang, but only a hang is quick to prove.
const QUICK_SHARE: usize = 4;

#[derive(Clone)]
pub(crate) struct Deadlock {
    pub(crate) machine: usize,
    pub(crate) state: usize,
    pub(crate) trace: Trace,
    /// The invariant: from the run's last cycle on, the bits are in none of these cubes.
    pub(crate) excluded: Vec<Vec<(usize, bool)>>,
    /// By bit, its value then, if that is known.
    pub(crate) end: Vec<Option<bool>>,
}

/// A state that can wait, and the places from which simulation has not left it.
struct Suspect {
    machine: usize,
    state: usize,
    waypoints: Vec<usize>,
}

impl Deadlock {
    /// The state that a machine is in as the run ends.
    pub(in crate::jobs::scan) fn state_at(&self, chart: &Chart) -> Option<usize> {
        chart.codes.get_index_of(
            &chart.register.latches.iter().map(|latch| self.end[latch.index()]).collect::<Cube>(),
        )
    }

    /// The same, if the invariant speaks of it.
    pub(in crate::jobs::scan) fn state_in(&self, chart: &Chart) -> Option<usize> {
        let is_own = |&(bit, _): &(usize, bool)| chart.register.latches.contains(&LatchId::new(bit));
        self.state_at(chart).filter(|_| self.excluded.iter().flatten().any(is_own))
    }
}

impl Decider<'_> {
    pub(super) fn find_deadlocks(&mut self, machines: &[usize]) -> Result<()> {
        let started = Instant::now();
        let scanner = self.scanner;
        let mut suspects = IndexMap::new();
        for &machine in machines {
            for state in (0..self.charts[machine].codes.len()).filter(|&state| self.can_wait(machine, state))
            {
                suspects.insert(
                    self.firsts[machine].state + state,
                    Suspect { machine, state, waypoints: Vec::new() },
                );
            }
        }
        let events: Vec<usize> = suspects.keys().copied().collect();
        for stall in self.explorer.stalls(&events, self.stage_work / 3, &scanner.workers, scanner.budget)? {
            suspects[&stall.event].waypoints.push(stall.waypoint);
        }

        let suspects: Vec<Suspect> =
            suspects.into_values().filter(|suspect| !suspect.waypoints.is_empty()).collect();
        let work = self.stage_work / suspects.len().max(4);
        for deadlock in scanner.workers.map(&suspects, |suspect| self.first_deadlock(suspect, work)) {
            let Some(deadlock) = deadlock? else { continue };
            // A machine at rest may only be the first of several of which the same proof shows that they wait.
            let chart = &self.charts[deadlock.machine];
            let mut others = Vec::new();
            if chart.codes[deadlock.state] == chart.start {
                others.extend(machines.iter().filter_map(|&machine| self.as_that_of(machine, &deadlock)));
            }
            self.confirm_deadlock(deadlock)?;
            for other in others {
                self.confirm_deadlock(other)?;
            }
        }
        log::info!("deadlocks: {:.2?}, {} suspects", started.elapsed(), suspects.len());
        Ok(())
    }

    fn first_deadlock(&self, suspect: &Suspect, work: usize) -> Result<Option<Deadlock>> {
        let stalls = &suspect.waypoints;
        let quick = stalls.iter().map(|&waypoint| (waypoint, work / QUICK_SHARE / stalls.len()));
        let earnest = stalls.iter().take(MAX_ATTEMPTS).map(|&waypoint| (waypoint, work / MAX_ATTEMPTS));
        for (waypoint, work) in quick.chain(earnest) {
            if let Some(deadlock) = self.deadlock(suspect.machine, suspect.state, waypoint, work)? {
                return Ok(Some(deadlock));
            }
        }
        Ok(None)
    }

    fn as_that_of(&self, machine: usize, deadlock: &Deadlock) -> Option<Deadlock> {
        let chart = &self.charts[machine];
        let state = deadlock
            .state_in(chart)
            .filter(|&state| chart.codes[state] != chart.start && self.can_wait(machine, state))?;
        Some(Deadlock { machine, state, ..deadlock.clone() })
    }

    /// Whether the state is live and has a way out.
    pub(super) fn can_wait(&self, machine: usize, state: usize) -> bool {
        let chart = &self.charts[machine];
        let first = self.firsts[machine];
        chart.must_leave(state)
            && self.explorer.runs.has(first.state + state)
            && chart.exits(state).any(|(step, _)| self.proofs[first.step + step].is_none())
    }

    fn confirm_deadlock(&mut self, deadlock: Deadlock) -> Result<()> {
        if self
            .deadlocks
            .iter()
            .any(|known| known.machine == deadlock.machine && known.state == deadlock.state)
        {
            return Ok(());
        }

        let scanner = self.scanner;
        let chart = &self.charts[deadlock.machine];
        let run = self.named_run(&deadlock.trace.run);
        let invariant = scanner.named(&deadlock.excluded);
        let register = scanner.latch_names(&chart.register.latches);
        match scanner.ledger.is_stuck(
            &run,
            invariant,
            (&register, &chart.codes[deadlock.state]),
            scanner.budget,
        )? {
            Ok(()) => self.deadlocks.push(deadlock),
            Err(fault) => log::info!("a deadlock of `{}` is not accepted: {fault}", chart.register.name),
        }
        Ok(())
    }

    /// The known values of the behaviour's bits, where the hardware's have these.
    fn known(&self, start: Vec<bool>) -> Vec<Option<bool>> {
        let system = &self.scanner.behaviour.system;
        let hardware = self.hardware;
        let run = Run { start, cycles: vec![self.idle_inputs()] };
        let bits: Vec<Lit> = system.bits.iter().map(|bit| bit.value).collect();
        hardware.replay(&run, &bits).remove(0)
    }

    fn idle_inputs(&self) -> Vec<bool> {
        self.hardware.held.iter().map(|&level| level == Some(true)).collect()
    }

    fn deadlock(
        &self,
        machine: usize,
        state: usize,
        waypoint: usize,
        work: usize,
    ) -> Result<Option<Deadlock>> {
        let behaviour = &self.scanner.behaviour;
        let runs = &self.explorer.runs;
        let start = self.known(runs.state_at(waypoint));
        let mut left = work;
        let mut idle = Vec::new();
        for (&(_, role), input) in behaviour.inputs.iter().zip(&behaviour.system.inputs) {
            if let InputRole::Reset(active) = role {
                idle.push(input.is(!active));
            }
        }

        let chart = &self.charts[machine];
        let stays = chart.register.latches.iter().zip(chart.codes[state].literals());
        let stays: Vec<Lit> =
            stays.map(|(latch, (_, level))| behaviour.system.bits[latch.index()].value.is(level)).collect();
        for head in HEADS {
            let (mut part, given) = self.behind(machine, [&stays[..], &idle].concat(), head);
            let system = &mut part.system;
            let (stays, rest) = part.roots.split_at(stays.len());
            let leaves = !system.aig.all(stays);
            system.occurs = system.aig.all(&[&rest[..idle.len()], &[system.occurs]].concat());
            for (bit, &own) in system.bits.iter_mut().zip(&part.bits) {
                bit.start = start[own];
            }

            let mut prover = Prover::new(&part.system, given, self.scanner.budget);
            prover.learn_what_stays(left / 2)?;
            match prover.decide(leaves, left.saturating_sub(prover.work()))? {
                Conclusion::Never(cubes) => {
                    return self
                        .soonest(machine, state, runs.up_to(waypoint), widened(cubes, &part))
                        .map(Some);
                }
                Conclusion::Happens(_) if part.inputs.contains(&None) => {
                    left = left.saturating_sub(prover.work())
                }
                _ => break,
            }
        }
        Ok(None)
    }

    /// With the shortest run that is found to where the invariant holds, in place of `trace`.
    fn soonest(
        &self,
        machine: usize,
        state: usize,
        mut trace: Trace,
        excluded: Vec<Vec<(usize, bool)>>,
    ) -> Result<Deadlock> {
        let hardware = self.hardware;
        let bits = &self.scanner.behaviour.system.bits;
        let mut system = self.hardware.system.clone();
        let mut conditions = Vec::new();
        for cube in &excluded {
            let outside: Vec<Lit> =
                cube.iter().map(|&(bit, level)| hardware.surely(bits[bit].value.is(!level))).collect();
            conditions.push(system.aig.any(&outside));
        }
        conditions.push(hardware.events[self.firsts[machine].state + state]);
        let holds = [system.aig.all(&conditions)];

        let run = &mut trace.run;
        run.cycles.push(self.idle_inputs());
        let first = system.replay(run, &holds).position(|holds| holds[0]);
        run.cycles.truncate(first.map_or(usize::MAX, |cycle| cycle + 1));
        let (shorter, _) = bounded_search(
            &system,
            &run.start,
            &hardware.held,
            &holds,
            self.stage_work / 4,
            self.scanner.budget,
        )?;
        if let Some(cycles) = shorter.into_iter().next() {
            run.cycles = cycles;
        }
        let values: Vec<Lit> = system.bits.iter().map(|bit| bit.value).collect();
        let end = self.known(system.replay(run, &values).last().unwrap_or_default());
        Ok(Deadlock { machine, state, trace, excluded, end })
    }

    /// Without its last cycle, which only shows the state.
    fn named_run(&self, run: &Run) -> NamedRun {
        let scanner = self.scanner;
        let hardware = self.hardware;
        let behaviour = &scanner.behaviour;
        let name = |latch| scanner.network.latch_name(latch).to_owned();
        let is_an_edge = |input: usize| behaviour.edges.iter().any(|edge| edge.input == input);
        let inputs = (0..behaviour.inputs.len()).filter(|&input| !is_an_edge(input));
        let (inputs, mut signals): (Vec<String>, Vec<Lit>) = inputs
            .filter_map(|input| Some((behaviour.inputs[input].0.clone(), hardware.applied[input]?)))
            .unzip();
        let tick = |input: usize| {
            if behaviour.inputs[input].1 == InputRole::Pulse {
                Some(Lit::TRUE)
            } else {
                hardware.applied[input]
            }
        };
        let (clocks, ticks): (Vec<String>, Vec<Lit>) =
            behaviour.edges.iter().filter_map(|edge| Some((name(edge.latch), tick(edge.input)?))).unzip();
        signals.extend(ticks);
        let chosen = self
            .known(run.start.clone())
            .into_iter()
            .enumerate()
            .filter(|&(bit, _)| behaviour.system.bits[bit].start.is_none());
        NamedRun {
            start: chosen.filter_map(|(bit, level)| Some((name(LatchId::new(bit)), level?))).collect(),
            cycles: hardware.system.replay(run, &signals).take(run.cycles.len() - 1).collect(),
            inputs,
            clocks,
        }
    }
}
