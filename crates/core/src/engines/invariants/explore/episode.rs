//! One stretch of simulation, in 64 lanes.

use std::collections::hash_map::Entry;
use std::ops::Range;

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::Explorer;
use crate::base::bits;
use crate::base::budget::Budget;
use crate::engines::invariants::runs::{Before, Stretch, Waypoint, pack};
use crate::engines::invariants::stimulus::Stimulus;
use crate::model::aig::Lit;
use crate::model::system::{Starts, System};

/// No run is continued past this many cycles.
const MAX_CYCLES: usize = 1 << 21;
/// While states are watched, the inputs get new odds after so many changes, so that none is stuck for good.
const CHANGES_PER_STIMULUS: usize = 24;
/// While stalls are sought, the inputs of these lanes lean to 0, and to 1. Hangs tend to come from the extreme values of a bus.
const LOW_LANES: u64 = 0x0202_0202_0202_0202;
const HIGH_LANES: u64 = 0x0505_0505_0505_0505;

/// What the events depend on, in this cycle or an earlier one.
pub(super) struct WatchedCone {
    gates: Vec<(usize, [Lit; 2])>,
    bits: Vec<usize>,
}

#[derive(Clone, Copy)]
pub(super) struct Plan<'a> {
    pub(super) seed: u64,
    /// How often the inputs change, and for how many cycles they are held each time.
    pub(super) changes: usize,
    pub(super) pace: usize,
    /// By lane, its waypoint. If there are none, they are drawn.
    pub(super) origins: &'a [usize],
    /// Events of which it is noted whether they last.
    pub(super) watched: &'a [usize],
}

/// The first cycle of an episode in which an event happens or a bit has a new level, and the lane.
pub(super) struct Discovery {
    pub(super) event: Option<usize>,
    pub(super) level: Option<(usize, bool)>,
    pub(super) cycle: usize,
    pub(super) lane: usize,
}

/// Where a lane begins.
#[derive(Clone)]
pub(super) enum EpisodeStart {
    Waypoint(usize),
    /// It is added to the runs only if the lane finds something.
    Start(Waypoint),
}

/// The lanes in which an event has happened in every cycle.
#[derive(Clone, Copy)]
pub(super) struct Lasting {
    pub(super) throughout: u64,
    pub(super) in_the_second_half: u64,
}

#[derive(Default)]
pub(super) struct Episode {
    /// By lane.
    pub(super) origins: Vec<EpisodeStart>,
    /// By change and input, the lanes.
    inputs: Vec<Vec<u64>>,
    pace: usize,
    pub(super) discoveries: Vec<Discovery>,
    /// By their cycles and lanes, the bits then. Thousands may share one.
    pub(super) discovered_states: FxHashMap<(usize, usize), Vec<u64>>,
    /// By watched event.
    pub(super) lasted: Vec<Lasting>,
    /// By bit, the lanes at the end.
    state: Vec<u64>,
    pub(super) work: usize,
}

fn lane_of(words: &[u64], lane: usize) -> Vec<u64> {
    pack(words.iter().map(|word| word >> lane & 1 == 1))
}

impl WatchedCone {
    pub(super) fn of(system: &System, events: &[Lit]) -> Self {
        let bits = system.bits_behind(events);
        let roots = bits.iter().map(|&bit| system.bits[bit].next).chain([system.occurs, system.continues]);
        Self { gates: system.aig.gates(roots.chain(events.iter().copied())), bits }
    }

    /// Gives the gates their `words`, from the `state` and the words of the inputs.
    fn evaluate(&self, system: &System, state: &[u64], words: &mut [u64]) {
        for &bit in &self.bits {
            words[system.bits[bit].value.node()] = state[bit];
        }
        for &(node, [a, b]) in &self.gates {
            words[node] = a.word(words) & b.word(words);
        }
    }

    /// Takes one step of the clock, and returns the lanes in which a bit has moved.
    fn advance(&self, system: &System, words: &[u64], state: &mut [u64]) -> u64 {
        let mut moved = 0;
        for &bit in &self.bits {
            let next = system.bits[bit].next.word(words);
            moved |= state[bit] ^ next;
            state[bit] = next;
        }
        moved
    }

    /// About the word operations of one cycle.
    pub(super) fn work(&self) -> usize {
        50 + self.gates.len() + 2 * self.bits.len()
    }
}

impl Episode {
    /// Notes the first of the `lanes`, and says whether there is one.
    fn discover(
        &mut self,
        event: Option<usize>,
        level: Option<(usize, bool)>,
        cycle: usize,
        lanes: u64,
    ) -> bool {
        if lanes != 0 {
            let lane = lanes.trailing_zeros() as usize;
            self.discoveries.push(Discovery { event, level, cycle, lane });
            if let Entry::Vacant(entry) = self.discovered_states.entry((cycle, lane)) {
                entry.insert(lane_of(&self.state, lane));
                self.work += self.state.len();
            }
        }
        lanes != 0
    }

    pub(super) fn inputs_at(&self, cycle: usize, lane: usize) -> Vec<u64> {
        lane_of(&self.inputs[cycle / self.pace], lane)
    }

    pub(super) fn stretch(&self, cycles: Range<usize>, lane: usize) -> Stretch {
        let held =
            |change: usize| cycles.end.min((change + 1) * self.pace) - cycles.start.max(change * self.pace);
        let changes = cycles.start / self.pace..cycles.end.div_ceil(self.pace);
        changes.map(|change| (lane_of(&self.inputs[change], lane), held(change))).collect()
    }

    /// The whole of a lane, and its bits at the end.
    pub(super) fn end(&self, lane: usize) -> (Stretch, Vec<u64>) {
        (self.stretch(0..self.inputs.len() * self.pace, lane), lane_of(&self.state, lane))
    }
}

impl Explorer<'_> {
    /// Seven lanes of eight go on from a waypoint, and half of those from a recent one.
    fn random_waypoint(&self, lane: usize, rng: &mut Rng) -> Option<usize> {
        let count = self.runs.waypoints.len();
        if count == 0 || lane.is_multiple_of(8) {
            return None;
        }
        let first = if lane.is_multiple_of(2) { 0 } else { count - count.div_ceil(8) };
        let waypoint = rng.usize(first..count);
        (self.runs.waypoints[waypoint].length < MAX_CYCLES).then_some(waypoint)
    }

    /// An origin for each lane, and the lanes whose origin is valid.
    fn random_origins(&self, rng: &mut Rng) -> (Vec<EpisodeStart>, u64) {
        let Starts { aig, bits, is_valid, .. } = self.starts;
        let variables = self.starts.variables();
        let mut words = vec![0; aig.nodes.len()];
        let mut waypoints = Vec::new();
        for lane in 0..64_usize {
            let waypoint = self.random_waypoint(lane, rng);
            if waypoint.is_none() {
                for &variable in &variables {
                    // Some lanes start with mostly 0s, as many devices do.
                    let level = if lane.is_multiple_of(16) { rng.u8(..) < 32 } else { rng.bool() };
                    words[variable] |= u64::from(level) << lane;
                }
            }
            waypoints.push(waypoint);
        }

        aig.simulate(&mut words);
        let starts: Vec<u64> = bits.iter().map(|bit| bit.word(&words)).collect();
        let mut valid = is_valid.word(&words);
        let mut origins = Vec::new();
        for (lane, waypoint) in waypoints.into_iter().enumerate() {
            if let Some(waypoint) = waypoint {
                valid |= 1 << lane;
                origins.push(EpisodeStart::Waypoint(waypoint));
            } else {
                let choices = variables.iter().map(|&variable| words[variable] >> lane & 1 == 1).collect();
                let state = lane_of(&starts, lane);
                origins.push(EpisodeStart::Start(Waypoint {
                    before: Before::Start(choices),
                    state,
                    length: 0,
                }));
            }
        }
        (origins, valid)
    }

    fn waypoint_of<'o>(&'o self, origin: &'o EpisodeStart) -> &'o Waypoint {
        match origin {
            EpisodeStart::Waypoint(waypoint) => &self.runs.waypoints[*waypoint],
            EpisodeStart::Start(start) => start,
        }
    }

    /// By bit, the lanes in which it begins at 1.
    fn first_state(&self, origins: &[EpisodeStart]) -> Vec<u64> {
        let mut state = vec![0; self.system.bits.len()];
        for (lane, origin) in origins.iter().enumerate() {
            for bit in bits::ones(&self.waypoint_of(origin).state) {
                state[bit] |= 1 << lane;
            }
        }
        state
    }

    /// Half of the lanes begin with the inputs that led to their waypoints, and change few of them. So an
    /// address or a command that a search has found is tried with other data.
    fn carry_on(&self, origins: &[EpisodeStart], stimuli: &mut [Stimulus], rng: &mut Rng) {
        let mut lanes = rng.u64(..);
        let mut words = vec![0; stimuli.len()];
        for (lane, origin) in origins.iter().enumerate() {
            match &self.waypoint_of(origin).before {
                Before::Waypoint(_, stretch) if !stretch.is_empty() => {
                    let recent = stretch.len().saturating_sub(4)..stretch.len();
                    let (inputs, _) = &stretch[rng.usize(recent)];
                    for input in bits::ones(inputs) {
                        words[input] |= 1 << lane;
                    }
                }
                _ => lanes &= !(1 << lane),
            }
        }

        for (input, stimulus) in stimuli.iter_mut().enumerate() {
            if self.held[input].is_none() {
                let most_lanes = rng.u64(..) | rng.u64(..) | rng.u64(..);
                stimulus.begin_with(words[input], lanes & most_lanes);
            }
        }
    }

    fn stimuli(&self, has_extremes: bool, rng: &mut Rng) -> Vec<Stimulus> {
        let stimulus = |&held: &Option<bool>| {
            let mut stimulus = Stimulus::new(held, rng);
            if has_extremes && held.is_none() {
                stimulus.lean(false, LOW_LANES);
                stimulus.lean(true, HIGH_LANES);
            }
            stimulus
        };
        self.held.iter().map(stimulus).collect()
    }

    pub(super) fn unseen_levels(&self) -> Vec<(usize, bool)> {
        let levels = self.cone.bits.iter().flat_map(|&bit| [(bit, false), (bit, true)]);
        levels.filter(|&(bit, level)| !self.seen_levels[bit][usize::from(level)]).collect()
    }

    pub(super) fn episode(&self, plan: Plan, budget: &Budget) -> Episode {
        let system = self.system;
        let mut rng = Rng::with_seed(plan.seed);
        let (origins, mut alive) = match plan.origins {
            [] => self.random_origins(&mut rng),
            given => {
                (given.iter().copied().map(EpisodeStart::Waypoint).collect(), u64::MAX >> (64 - given.len()))
            }
        };
        let mut episode = Episode {
            state: self.first_state(&origins),
            origins,
            pace: plan.pace,
            lasted: vec![Lasting { throughout: u64::MAX, in_the_second_half: u64::MAX }; plan.watched.len()],
            ..Episode::default()
        };
        let is_watching = !plan.watched.is_empty();
        let mut open: Vec<usize> = (0..self.events.len()).filter(|&event| self.is_open(event)).collect();
        let mut unseen = self.unseen_levels();
        let mut words = vec![0; system.aig.nodes.len()];
        let mut stimuli = Vec::new();

        for change in 0..plan.changes {
            if change == 0 || is_watching && change.is_multiple_of(CHANGES_PER_STIMULUS) {
                stimuli = self.stimuli(is_watching && plan.origins.is_empty(), &mut rng);
            }
            if change == 0 && !is_watching {
                self.carry_on(&episode.origins, &mut stimuli, &mut rng);
            } else if change == plan.changes / 2 && !is_watching {
                open.extend(&self.frontier);
            }
            let inputs: Vec<u64> = stimuli.iter_mut().map(|stimulus| stimulus.next(&mut rng)).collect();
            for (input, &word) in system.inputs.iter().zip(&inputs) {
                words[input.node()] = word;
            }
            episode.inputs.push(inputs);
            episode.work += 8 * system.inputs.len();

            for cycle in change * plan.pace..(change + 1) * plan.pace {
                self.cone.evaluate(system, &episode.state, &mut words);
                episode.work += self.cone.work() + open.len() + unseen.len() + plan.watched.len();
                alive &= system.occurs.word(&words);
                open.retain(|&event| {
                    !episode.discover(Some(event), None, cycle, self.events[event].word(&words) & alive)
                });

                alive &= system.continues.word(&words);
                if cycle % 64 == 0 && budget.is_spent() {
                    alive = 0;
                }
                unseen.retain(|&(bit, level)| {
                    let lanes = system.bits[bit].next.is(level).word(&words) & alive;
                    !episode.discover(None, Some((bit, level)), cycle, lanes)
                });
                for (&event, lasting) in plan.watched.iter().zip(&mut episode.lasted) {
                    let happens = self.events[event].word(&words) & alive;
                    lasting.throughout &= happens;
                    lasting.in_the_second_half =
                        if 2 * change < plan.changes { alive } else { lasting.in_the_second_half & happens };
                }

                // Where no bit moves, nothing more happens until the inputs change.
                if self.cone.advance(system, &words, &mut episode.state) & alive == 0 {
                    break;
                }
            }
            if alive == 0 {
                break;
            }
        }
        episode
    }
}
