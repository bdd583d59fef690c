//! Finds runs to events by simulation, which restarts from wherever something new has happened.

mod episode;
mod stalls;

use self::episode::{Discovery, Episode, EpisodeStart, Plan, WatchedCone};
use super::bounded;
use super::runs::{Before, Runs, Sighting, pack};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::base::parallel::Workers;
use crate::model::aig::Lit;
use crate::model::clauses::Clauses;
use crate::model::system::{Run, Starts, System};

/// Episodes run side by side, and then share what they have found.
const EPISODES_AT_ONCE: usize = 4;
const EPISODE_CYCLES: [usize; 4] = [64, 256, 128, 1024];
/// How often the inputs change in a slow episode.
const SLOW_CHANGES: usize = 32;
/// For how many cycles they are held. It doubles while nothing new happens.
const FIRST_PACE: usize = 8;
const LAST_PACE: usize = 1 << 16;
const MAX_START_CONFLICTS: usize = 2000;

pub(crate) struct Explorer<'a> {
    system: &'a System,
    starts: &'a Starts,
    events: &'a [Lit],
    /// The level at which each input is left alone, such as a reset that is idle or a clock that ticks.
    held: &'a [Option<bool>],
    cone: WatchedCone,
    pub(crate) runs: Runs,
    /// Events from which the open ones may follow. Each is looked for again and again, since the
    /// first sighting may be in a mode that leads nowhere.
    pub(crate) frontier: Vec<usize>,
    /// By event, the waypoint at which it was last seen.
    latest: Vec<Option<usize>>,
    /// The events that need no run.
    is_dropped: Vec<bool>,
    /// For each bit, whether it has been seen at 0, and at 1.
    seen_levels: Vec<[bool; 2]>,
    episodes: u64,
}

impl<'a> Explorer<'a> {
    pub(crate) fn new(
        system: &'a System,
        starts: &'a Starts,
        events: &'a [Lit],
        held: &'a [Option<bool>],
    ) -> Self {
        let runs = Runs {
            waypoints: Vec::new(),
            sightings: events.iter().map(|_| None).collect(),
            bits: system.bits.len(),
            inputs: system.inputs.len(),
        };
        Self {
            system,
            starts,
            events,
            held,
            cone: WatchedCone::of(system, events),
            runs,
            frontier: Vec::new(),
            latest: vec![None; events.len()],
            is_dropped: vec![false; events.len()],
            seen_levels: vec![[false; 2]; system.bits.len()],
            episodes: 0,
        }
    }

    pub(crate) fn is_open(&self, event: usize) -> bool {
        !self.runs.has(event) && !self.is_dropped[event]
    }

    fn has_open_events(&self) -> bool {
        (0..self.events.len()).any(|event| self.is_open(event))
    }

    pub(crate) fn drop_event(&mut self, event: usize) {
        self.is_dropped[event] = true;
    }

    fn plan(&mut self, changes: usize, pace: usize) -> Plan<'static> {
        self.episodes += 1;
        Plan { seed: self.episodes, changes, pace, origins: &[], watched: &[] }
    }

    /// Gives the work, and whether an event is new.
    fn round(
        &mut self,
        count: usize,
        [changes, pace]: [usize; 2],
        workers: &Workers,
        budget: &Budget,
    ) -> Result<(usize, bool)> {
        let plans: Vec<Plan> = (0..count).map(|_| self.plan(changes, pace)).collect();
        let mut work = 0;
        let mut has_event = false;
        for episode in workers.map(&plans, |&plan| self.episode(plan, budget)) {
            work += episode.work;
            has_event |= self.take(episode);
        }
        budget.check()?;
        Ok((work, has_event))
    }

    /// Simulates about `work` gates, or less once `patience` rounds in a row have found no event.
    pub(crate) fn simulate(
        &mut self,
        work: usize,
        patience: usize,
        workers: &Workers,
        budget: &Budget,
    ) -> Result<()> {
        let mut spent = 0;
        let mut idle = 0;
        while spent < work && idle < patience && self.has_open_events() {
            let cycles = EPISODE_CYCLES[self.episodes as usize / EPISODES_AT_ONCE % EPISODE_CYCLES.len()];
            let (work, has_event) = self.round(EPISODES_AT_ONCE, [cycles, 1], workers, budget)?;
            spent += work;
            idle = if has_event { 0 } else { idle + 1 };
        }
        Ok(())
    }

    /// Lets timers run out, by holding the inputs ever longer. It spends about `work`.
    pub(crate) fn wait(&mut self, work: usize, workers: &Workers, budget: &Budget) -> Result<()> {
        let mut left = work;
        let mut pace = FIRST_PACE;
        while pace <= LAST_PACE
            && self.has_open_events()
            && 2 * SLOW_CHANGES * pace * self.cone.work() <= left
        {
            let (work, has_event) = self.round(2, [SLOW_CHANGES, pace], workers, budget)?;
            left = left.saturating_sub(work);
            if has_event {
                self.simulate(work.min(left), 2, workers, budget)?;
            } else {
                pace *= 2;
            }
        }
        Ok(())
    }

    fn origin_of(&mut self, episode: &Episode, lane: usize) -> usize {
        match episode.origins[lane].clone() {
            EpisodeStart::Waypoint(waypoint) => waypoint,
            EpisodeStart::Start(start) => self.runs.add(start.before, start.state),
        }
    }

    /// Keeps what is new in an episode, and says whether that includes an event.
    fn take(&mut self, mut episode: Episode) -> bool {
        // By lane, its last waypoint and the cycle at which that is.
        let mut last: [Option<(usize, usize)>; 64] = [None; 64];
        let mut has_event = false;
        for Discovery { event, level, cycle, lane } in std::mem::take(&mut episode.discoveries) {
            let is_new_level = level.is_some_and(|(bit, level)| {
                !std::mem::replace(&mut self.seen_levels[bit][usize::from(level)], true)
            });
            let event = event.filter(|&event| self.is_open(event) || self.frontier.contains(&event));
            // Most bits show both levels in the first cycles, which is no progress.
            if event.is_none() && !(is_new_level && self.episodes > EPISODES_AT_ONCE as u64) {
                continue;
            }

            let (mut waypoint, since) =
                *last[lane].get_or_insert_with(|| (self.origin_of(&episode, lane), 0));
            if cycle > since {
                let state = episode.discovered_states[&(cycle, lane)].clone();
                waypoint =
                    self.runs.add(Before::Waypoint(waypoint, episode.stretch(since..cycle, lane)), state);
                last[lane] = Some((waypoint, cycle));
            }
            if let Some(event) = event {
                self.latest[event] = Some(waypoint);
            }
            if let Some(event) = event.filter(|&event| self.is_open(event)) {
                self.runs.sightings[event] =
                    Some(Sighting { waypoint, inputs: episode.inputs_at(cycle, lane) });
                has_event = true;
            }
        }
        has_event
    }

    /// Takes a run that was found some other way, with every event that happens on it. It counts only
    /// if some start agrees with it on the `bits` that matter.
    pub(crate) fn follow(&mut self, run: &Run, bits: &[usize], budget: &Budget) -> Result<()> {
        let Starts { aig, bits: starts, is_valid, .. } = self.starts;
        let mut clauses = Clauses::new(budget);
        let wanted = bits.iter().map(|&bit| starts[bit].is(run.start[bit])).chain([*is_valid]);
        let assumptions = clauses.literals(aig, wanted);
        if clauses.solver.solve(&assumptions, MAX_START_CONFLICTS)? != Answer::Satisfiable {
            return Ok(());
        }

        let mut words: Vec<u64> =
            (0..aig.nodes.len()).map(|node| u64::from(clauses.is_true(Lit::of(node)))).collect();
        aig.simulate(&mut words);
        let choices = self.starts.variables().into_iter().map(|variable| words[variable] & 1 == 1).collect();
        let state = pack(starts.iter().map(|bit| bit.word(&words) & 1 == 1));
        let start = self.runs.add(Before::Start(choices), state);
        self.go_on(start, &run.cycles);
        Ok(())
    }

    /// Simulates the `cycles` from a waypoint, and keeps the open events that happen. Returns the end of the run, as
    /// the parts of a waypoint that the caller may add.
    fn go_on(&mut self, mut waypoint: usize, cycles: &[Vec<bool>]) -> (Before, Vec<u64>) {
        let system = self.system;
        let mut words = vec![0; self.system.aig.nodes.len()];
        let mut state = self.runs.state_at(waypoint);
        let mut since = Vec::new();
        for inputs in cycles {
            let variables =
                system.inputs.iter().zip(inputs).chain(system.bits.iter().map(|bit| &bit.value).zip(&state));
            for (variable, &value) in variables {
                words[variable.node()] = u64::from(value);
            }
            system.aig.simulate(&mut words);
            let holds = |literal: Lit| literal.word(&words) & 1 == 1;
            let inputs = pack(inputs.iter().copied());
            let events: Vec<usize> = (0..self.events.len())
                .filter(|&event| self.is_open(event) && holds(self.events[event]) && holds(system.occurs))
                .collect();
            if !events.is_empty() && !since.is_empty() {
                let before = Before::Waypoint(waypoint, std::mem::take(&mut since));
                waypoint = self.runs.add(before, pack(state.iter().copied()));
            }
            for event in events {
                self.runs.sightings[event] = Some(Sighting { waypoint, inputs: inputs.clone() });
            }
            if !holds(system.occurs) || !holds(system.continues) {
                break;
            }
            since.push((inputs, 1));
            state = system.bits.iter().map(|bit| holds(bit.next)).collect();
        }
        (Before::Waypoint(waypoint, since), pack(state.into_iter()))
    }

    /// For each seen event in `from`, searches a few cycles on from where it was seen for the events
    /// listed with it. Each search gets `work`; the sum is returned.
    pub(crate) fn search_on(
        &mut self,
        from: &[(usize, Vec<usize>)],
        work: usize,
        workers: &Workers,
        budget: &Budget,
    ) -> Result<usize> {
        let searches = workers.map(from, |(seen, targets)| {
            let waypoint = self.latest[*seen]
                .unwrap_or_else(|| self.runs.sightings[*seen].as_ref().expect("it was seen").waypoint);
            let state = self.runs.state_at(waypoint);
            let targets: Vec<Lit> = targets.iter().map(|&event| self.events[event]).collect();
            bounded::search(self.system, &state, self.held, &targets, work, budget)
                .map(|found| (waypoint, found))
        });
        let mut spent = 0;
        for search in searches {
            let (waypoint, (runs, work)) = search?;
            spent += work;
            for cycles in runs.iter() {
                self.go_on(waypoint, cycles);
            }
        }
        Ok(spent)
    }
}
