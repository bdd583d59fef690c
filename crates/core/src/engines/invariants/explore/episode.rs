//! One stretch of simulation, in 64 lanes.

use std::ops::Range;

use fastrand::Rng;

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
    /// The bits in that cycle.
    pub(super) state: Vec<u64>,
}

#[derive(Default)]
pub(super) struct Episode {
    /// By lane, its waypoint or else its start.
    pub(super) origins: Vec<Result<usize, Waypoint>>,
    /// By change and input, the lanes.
    inputs: Vec<Vec<u64>>,
    pace: usize,
    pub(super) discoveries: Vec<Discovery>,
    /// For each watched event, the lanes in which it has happened in every cycle, and in every one of the second half.
    pub(super) lasted: Vec<[u64; 2]>,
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

    /// About the word operations of one cycle.
    pub(super) fn work(&self) -> usize {
        50 + self.gates.len() + 2 * self.bits.len()
    }
}

impl Episode {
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
    /// Each lane goes on from a waypoint, a recent one more often, or begins at a start of its own.
    /// Also gives the lanes that count.
    fn origins(&self, rng: &mut Rng) -> (Vec<Result<usize, Waypoint>>, u64) {
        let known = &self.runs.waypoints;
        let Starts { aig, bits, is_valid, .. } = self.starts;
        let variables = self.starts.variables();
        let count = known.len();
        let mut words = vec![0; aig.nodes.len()];
        let mut goes_on = 0;
        let waypoint = |lane: usize| {
            let first = if lane.is_multiple_of(2) { 0 } else { count - count.div_ceil(8) };
            let waypoint = (count > 0 && !lane.is_multiple_of(8)).then(|| rng.usize(first..count));
            let waypoint = waypoint.filter(|&waypoint| known[waypoint].length < MAX_CYCLES);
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
        let start = |lane: usize| {
            let choices = variables.iter().map(|&variable| words[variable] >> lane & 1 == 1).collect();
            Waypoint { before: Before::Start(choices), state: lane_of(&starts, lane), length: 0 }
        };
        let origins =
            waypoints.into_iter().enumerate().map(|(lane, waypoint)| waypoint.ok_or_else(|| start(lane)));
        (origins.collect(), goes_on | is_valid.word(&words))
    }

    /// Half of the lanes begin with the inputs that led to their waypoints, and change few of them. So an
    /// address or a command that a search has found is tried with other data.
    fn carry_on(&self, origins: &[Result<usize, Waypoint>], stimuli: &mut [Stimulus], rng: &mut Rng) {
        let mut lanes = rng.u64(..);
        let mut words = vec![0; stimuli.len()];
        for (lane, origin) in origins.iter().enumerate() {
            match origin.as_ref().map(|&waypoint| &self.runs.waypoints[waypoint].before) {
                Ok(Before::Waypoint(_, stretch)) if !stretch.is_empty() => {
                    for input in
                        bits::ones(&stretch[rng.usize(stretch.len().saturating_sub(4)..stretch.len())].0)
                    {
                        words[input] |= 1 << lane;
                    }
                }
                _ => lanes &= !(1 << lane),
            }
        }
        for ((stimulus, word), _) in
            stimuli.iter_mut().zip(words).zip(self.held).filter(|(_, held)| held.is_none())
        {
            stimulus.begin_with(word, lanes & (rng.u64(..) | rng.u64(..) | rng.u64(..)));
        }
    }

    pub(super) fn unseen_levels(&self) -> Vec<(usize, bool)> {
        let levels = self.cone.bits.iter().flat_map(|&bit| [(bit, false), (bit, true)]);
        levels.filter(|&(bit, level)| !self.seen_levels[bit][usize::from(level)]).collect()
    }

    pub(super) fn episode(&self, plan: Plan, budget: &Budget) -> Episode {
        let system = self.system;
        let cone = &self.cone;
        let mut rng = Rng::with_seed(plan.seed);
        let (origins, mut alive) = match plan.origins {
            [] => self.origins(&mut rng),
            given => (given.iter().copied().map(Ok).collect(), u64::MAX >> (64 - given.len())),
        };
        let mut state = vec![0; system.bits.len()];
        let mut lasted = vec![[u64::MAX; 2]; plan.watched.len()];
        for (lane, origin) in origins.iter().enumerate() {
            let waypoint =
                origin.as_ref().map_or_else(|start| start, |&waypoint| &self.runs.waypoints[waypoint]);
            for bit in bits::ones(&waypoint.state) {
                state[bit] |= 1 << lane;
            }
        }
        let mut episode = Episode { origins, pace: plan.pace, ..Episode::default() };
        let mut open: Vec<usize> = (0..self.events.len()).filter(|&event| self.is_open(event)).collect();
        let mut unseen = self.unseen_levels();
        let mut words = vec![0; system.aig.nodes.len()];
        let mut stimuli = Vec::new();
        for change in 0..plan.changes {
            if change == 0 || !plan.watched.is_empty() && change.is_multiple_of(CHANGES_PER_STIMULUS) {
                stimuli = self.held.iter().map(|&level| Stimulus::new(level, &mut rng)).collect();
            }
            if change == 0 && plan.watched.is_empty() {
                self.carry_on(&episode.origins, &mut stimuli, &mut rng);
            } else if change == plan.changes / 2 && plan.watched.is_empty() {
                open.extend(&self.frontier);
            }
            let inputs =
                episode.inputs.push_mut(stimuli.iter_mut().map(|stimulus| stimulus.next(&mut rng)).collect());
            for (input, word) in system.inputs.iter().zip(inputs) {
                words[input.node()] = *word;
            }
            episode.work += 8 * system.inputs.len();
            for cycle in change * plan.pace..(change + 1) * plan.pace {
                for &bit in &cone.bits {
                    words[system.bits[bit].value.node()] = state[bit];
                }
                for &(node, [a, b]) in &cone.gates {
                    words[node] = a.word(&words) & b.word(&words);
                }
                episode.work += cone.work() + open.len() + unseen.len() + lasted.len();
                alive &= system.occurs.word(&words);
                let mut is_missed = |event, level, lanes: u64| {
                    let lane = lanes.trailing_zeros() as usize;
                    if lanes != 0 {
                        episode.discoveries.push(Discovery {
                            event,
                            level,
                            cycle,
                            lane,
                            state: lane_of(&state, lane),
                        });
                    }
                    lanes == 0
                };
                open.retain(|&event| is_missed(Some(event), None, self.events[event].word(&words) & alive));
                alive &= system.continues.word(&words)
                    & if cycle % 64 == 0 && budget.is_spent() { 0 } else { u64::MAX };
                unseen.retain(|&(bit, level)| {
                    is_missed(None, Some((bit, level)), system.bits[bit].next.is(level).word(&words) & alive)
                });
                for (&event, [always, lately]) in plan.watched.iter().zip(&mut lasted) {
                    let happens = self.events[event].word(&words) & alive;
                    *always &= happens;
                    *lately = if 2 * change < plan.changes { alive } else { *lately & happens };
                }
                let mut moves = 0;
                for &bit in &cone.bits {
                    let next = system.bits[bit].next.word(&words);
                    moves |= std::mem::replace(&mut state[bit], next) ^ next;
                }
                // Nothing more happens until the inputs change.
                if moves & alive == 0 {
                    break;
                }
            }
            if alive == 0 {
                break;
            }
        }
        Episode { lasted, state, ..episode }
    }
}
