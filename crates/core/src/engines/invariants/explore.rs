//! Finds runs to events by simulation, which restarts from wherever something new has happened.

use fastrand::Rng;

use super::bounded;
use super::runs::{Runs, Sighting, Waypoint, pack, unpack};
use super::stimulus::Stimulus;
use crate::base::bits;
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
/// No run is continued past this many cycles.
const MAX_CYCLES: usize = 20_000;
const MAX_START_CONFLICTS: usize = 2000;

pub(crate) struct Explorer<'a> {
    system: &'a System,
    starts: &'a Starts,
    events: &'a [Lit],
    /// The level at which each input is left alone, such as a reset that is idle or a clock that ticks.
    held: &'a [Option<bool>],
    waypoints: Vec<Waypoint>,
    sightings: Vec<Option<Sighting>>,
    /// The events that need no run.
    is_dropped: Vec<bool>,
    /// For each bit, whether it has been seen at 0, and at 1.
    seen_levels: Vec<[bool; 2]>,
    episodes: u64,
}

/// The first cycle of an episode in which an event happens or a bit has a new level, and the lane.
struct Discovery {
    event: Option<usize>,
    level: Option<(usize, bool)>,
    cycle: usize,
    lane: usize,
    /// The bits in that cycle.
    state: Vec<u64>,
}

struct Episode {
    /// By lane, its waypoint or else its start.
    origins: Vec<std::result::Result<usize, Vec<u64>>>,
    /// By cycle and input, the 64 lanes.
    inputs: Vec<Vec<u64>>,
    discoveries: Vec<Discovery>,
}

fn lane_of(words: &[u64], lane: usize) -> Vec<u64> {
    pack(words.iter().map(|word| word >> lane & 1 == 1))
}

impl<'a> Explorer<'a> {
    pub(crate) fn new(
        system: &'a System,
        starts: &'a Starts,
        events: &'a [Lit],
        held: &'a [Option<bool>],
    ) -> Self {
        let (sightings, is_dropped) = (events.iter().map(|_| None).collect(), vec![false; events.len()]);
        let seen_levels = vec![[false; 2]; system.bits.len()];
        Self {
            system,
            starts,
            events,
            held,
            waypoints: Vec::new(),
            sightings,
            is_dropped,
            seen_levels,
            episodes: 0,
        }
    }

    pub(crate) fn is_open(&self, event: usize) -> bool {
        self.sightings[event].is_none() && !self.is_dropped[event]
    }

    pub(crate) fn is_seen(&self, event: usize) -> bool {
        self.sightings[event].is_some()
    }

    pub(crate) fn drop_event(&mut self, event: usize) {
        self.is_dropped[event] = true;
    }

    pub(crate) fn into_runs(self) -> Runs {
        Runs {
            waypoints: self.waypoints,
            sightings: self.sightings,
            bits: self.system.bits.len(),
            inputs: self.system.inputs.len(),
        }
    }

    /// Simulates about `work` gates, or less once `patience` rounds in a row have found no event.
    pub(crate) fn simulate(
        &mut self,
        work: usize,
        patience: usize,
        workers: &Workers,
        budget: &Budget,
    ) -> Result<()> {
        let (mut spent, mut idle) = (0, 0);
        while spent < work && idle < patience && (0..self.events.len()).any(|event| self.is_open(event)) {
            let seeds: Vec<u64> = (self.episodes..).take(EPISODES_AT_ONCE).collect();
            self.episodes += EPISODES_AT_ONCE as u64;
            idle += 1;
            for episode in workers.map(&seeds, |&seed| self.episode(seed, budget)) {
                spent += episode.inputs.len() * (self.system.aig.nodes.len() + 8 * self.system.inputs.len());
                if self.take(episode) {
                    idle = 0;
                }
            }
            budget.check()?;
        }
        Ok(())
    }

    /// Each lane goes on from a waypoint, a recent one more often, or begins at a start of its own.
    /// Also gives the lanes that count.
    fn origins(&self, rng: &mut Rng) -> (Vec<std::result::Result<usize, Vec<u64>>>, u64) {
        let (count, Starts { aig, bits, is_valid }) = (self.waypoints.len(), self.starts);
        let variables: Vec<usize> = (1..aig.nodes.len()).filter(|&node| aig.nodes[node].is_none()).collect();
        let (mut words, mut goes_on) = (vec![0; aig.nodes.len()], 0);
        let waypoint = |lane: usize| {
            let waypoint = (count > 0 && !lane.is_multiple_of(8)).then(|| {
                rng.usize(if lane.is_multiple_of(2) { 0 } else { count - count.div_ceil(8) }..count)
            });
            let waypoint = waypoint.filter(|&waypoint| self.waypoints[waypoint].length < MAX_CYCLES);
            goes_on |= u64::from(waypoint.is_some()) << lane;
            for &variable in variables.iter().filter(|_| waypoint.is_none()) {
                words[variable] |=
                    u64::from(if lane.is_multiple_of(16) { rng.u8(..) < 32 } else { rng.bool() }) << lane;
            }
            waypoint
        };
        let waypoints: Vec<Option<usize>> = (0..64).map(waypoint).collect();
        aig.simulate(&mut words);
        let starts: Vec<u64> = bits.iter().map(|bit| bit.word(&words)).collect();
        let origins = waypoints
            .into_iter()
            .enumerate()
            .map(|(lane, waypoint)| waypoint.ok_or_else(|| lane_of(&starts, lane)));
        (origins.collect(), goes_on | is_valid.word(&words))
    }

    fn episode(&self, seed: u64, budget: &Budget) -> Episode {
        let (system, mut rng) = (self.system, Rng::with_seed(seed));
        let (origins, mut alive) = self.origins(&mut rng);
        let mut episode = Episode { origins, inputs: Vec::new(), discoveries: Vec::new() };
        let mut state = vec![0; system.bits.len()];
        for (lane, origin) in episode.origins.iter().enumerate() {
            let packed =
                origin.as_ref().map_or_else(|start| start, |&waypoint| &self.waypoints[waypoint].state);
            bits::ones(packed).for_each(|bit| state[bit] |= 1 << lane);
        }
        let mut stimuli: Vec<Stimulus> =
            self.held.iter().map(|&level| Stimulus::new(level, &mut rng)).collect();
        let mut open: Vec<usize> = (0..self.events.len()).filter(|&event| self.is_open(event)).collect();
        let mut unseen: Vec<(usize, bool)> = (0..state.len())
            .flat_map(|bit| [(bit, false), (bit, true)])
            .filter(|&(bit, level)| !self.seen_levels[bit][usize::from(level)])
            .collect();
        let mut words = vec![0; system.aig.nodes.len()];
        for cycle in (0..EPISODE_CYCLES[seed as usize / EPISODES_AT_ONCE % EPISODE_CYCLES.len()])
            .take_while(|_| !budget.is_spent())
        {
            let inputs: Vec<u64> = stimuli.iter_mut().map(|stimulus| stimulus.next(&mut rng)).collect();
            let variables =
                system.inputs.iter().zip(&inputs).chain(system.bits.iter().map(|bit| &bit.value).zip(&state));
            variables.for_each(|(variable, &word)| words[variable.node()] = word);
            system.aig.simulate(&mut words);
            alive &= system.occurs.word(&words);
            let (goes_on, next): (u64, Vec<u64>) = (
                alive & system.continues.word(&words),
                system.bits.iter().map(|bit| bit.next.word(&words)).collect(),
            );
            let mut discover = |event, level, lanes: u64| {
                let lane = lanes.trailing_zeros() as usize;
                episode.discoveries.extend((lanes != 0).then(|| Discovery {
                    event,
                    level,
                    cycle,
                    lane,
                    state: lane_of(&state, lane),
                }));
                lanes == 0
            };
            open.retain(|&event| discover(Some(event), None, self.events[event].word(&words) & alive));
            unseen.retain(|&(bit, level)| {
                discover(None, Some((bit, level)), if level { next[bit] } else { !next[bit] } & goes_on)
            });
            episode.inputs.push(inputs);
            (state, alive) = (next, goes_on);
            if alive == 0 {
                break;
            }
        }
        episode
    }

    /// Keeps what is new in an episode, and says whether that includes an event.
    fn take(&mut self, episode: Episode) -> bool {
        // By lane, its last waypoint and the cycle at which that is.
        let (mut last, mut has_event): ([Option<(usize, usize)>; 64], _) = ([None; 64], false);
        for Discovery { event, level, cycle, lane, state: before } in episode.discoveries {
            let is_new_level = level.is_some_and(|(bit, level)| {
                !std::mem::replace(&mut self.seen_levels[bit][usize::from(level)], true)
            });
            let event = event.filter(|&event| self.is_open(event));
            // Most bits show both levels in the first cycles, which is no progress.
            if event.is_none() && !(is_new_level && self.episodes > EPISODES_AT_ONCE as u64) {
                continue;
            }
            let (mut waypoint, since) = *last[lane].get_or_insert_with(|| match &episode.origins[lane] {
                Ok(waypoint) => (*waypoint, 0),
                Err(start) => (self.add_waypoint(None, Vec::new(), start.clone()), 0),
            });
            if cycle > since {
                let cycles =
                    episode.inputs[since..cycle].iter().map(|inputs| lane_of(inputs, lane)).collect();
                waypoint = self.add_waypoint(Some(waypoint), cycles, before);
                last[lane] = Some((waypoint, cycle));
            }
            if let Some(event) = event {
                self.sightings[event] =
                    Some(Sighting { waypoint, inputs: lane_of(&episode.inputs[cycle], lane) });
                has_event = true;
            }
        }
        has_event
    }

    fn add_waypoint(&mut self, before: Option<usize>, cycles: Vec<Vec<u64>>, state: Vec<u64>) -> usize {
        let length = before.map_or(0, |before| self.waypoints[before].length) + cycles.len();
        self.waypoints.push(Waypoint { before, cycles, state, length });
        self.waypoints.len() - 1
    }

    /// Takes a run that was found some other way, with every event that happens on it. It counts only
    /// if some start agrees with it on the `bits` that matter.
    pub(crate) fn follow(&mut self, run: &Run, bits: &[usize], budget: &Budget) -> Result<()> {
        let (Starts { aig, bits: starts, is_valid }, mut clauses) = (self.starts, Clauses::new(budget));
        let wanted = bits.iter().map(|&bit| starts[bit].is(run.start[bit])).chain([*is_valid]);
        let assumptions: Vec<_> = wanted.map(|literal| clauses.literal(aig, literal)).collect();
        if clauses.solver.solve(&assumptions, MAX_START_CONFLICTS)? == Answer::Satisfiable {
            let mut words: Vec<u64> = (0..aig.nodes.len())
                .map(|node| u64::from(clauses.value(Lit::of(node)) == Some(true)))
                .collect();
            aig.simulate(&mut words);
            let start =
                self.add_waypoint(None, Vec::new(), pack(starts.iter().map(|bit| bit.word(&words) & 1 == 1)));
            self.go_on(start, &run.cycles);
        }
        Ok(())
    }

    fn go_on(&mut self, mut waypoint: usize, cycles: &[Vec<bool>]) {
        let (system, mut words) = (self.system, vec![0; self.system.aig.nodes.len()]);
        let (mut state, mut since) = (unpack(&self.waypoints[waypoint].state, system.bits.len()), Vec::new());
        for inputs in cycles {
            let variables =
                system.inputs.iter().zip(inputs).chain(system.bits.iter().map(|bit| &bit.value).zip(&state));
            variables.for_each(|(variable, &value)| words[variable.node()] = u64::from(value));
            system.aig.simulate(&mut words);
            let (holds, inputs) =
                (|literal: Lit| literal.word(&words) & 1 == 1, pack(inputs.iter().copied()));
            let events: Vec<usize> = (0..self.events.len())
                .filter(|&event| self.is_open(event) && holds(self.events[event]) && holds(system.occurs))
                .collect();
            if !events.is_empty() && !since.is_empty() {
                waypoint = self.add_waypoint(
                    Some(waypoint),
                    std::mem::take(&mut since),
                    pack(state.iter().copied()),
                );
            }
            for event in events {
                self.sightings[event] = Some(Sighting { waypoint, inputs: inputs.clone() });
            }
            if !holds(system.occurs) || !holds(system.continues) {
                break;
            }
            since.push(inputs);
            state = system.bits.iter().map(|bit| holds(bit.next)).collect();
        }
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
            let waypoint = self.sightings[*seen].as_ref().expect("it was seen").waypoint;
            let state = unpack(&self.waypoints[waypoint].state, self.system.bits.len());
            let targets: Vec<Lit> = targets.iter().map(|&event| self.events[event]).collect();
            bounded::search(self.system, &state, self.held, &targets, work, budget)
                .map(|found| (waypoint, found))
        });
        let mut spent = 0;
        for search in searches {
            let (waypoint, (runs, work)) = search?;
            spent += work;
            runs.iter().for_each(|cycles| self.go_on(waypoint, cycles));
        }
        Ok(spent)
    }
}
