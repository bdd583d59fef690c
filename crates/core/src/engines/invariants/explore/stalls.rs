//! Finds places from which simulation never leaves a state.

use super::episode::{Lasting, Plan};
use super::{EPISODES_AT_ONCE, Explorer};
use crate::base::bits;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel::Workers;
use crate::engines::invariants::bounded;
use crate::engines::invariants::runs::Before;

/// The changes and the pace of the episodes that look for stalls, and of those that try to end them.
const LOOKING: [[usize; 2]; 4] = [[96, 1], [384, 1], [1536, 1], [96, 32]];
const ENDING: [[usize; 2]; 3] = [[96, 1], [768, 1], [48, 64]];
/// Of each state, the stalls that one round puts to the test, and those that are handed on.
const MAX_TRIED: usize = 8;
const MAX_KEPT: usize = 16;
/// The bits nearest to the machines come first.
const MAX_SOUGHT_LEVELS: usize = 16;
const ROUNDS: usize = 12;

/// An event, and a waypoint from which it has always gone on happening.
#[derive(Clone, Copy)]
pub(crate) struct Stall {
    pub(crate) event: usize,
    pub(crate) waypoint: usize,
}

impl Explorer<'_> {
    /// Spends about `work`. The stalls that took the fewest cycles to reach come first.
    pub(crate) fn stalls(
        &mut self,
        states: &[usize],
        work: usize,
        workers: &Workers,
        budget: &Budget,
    ) -> Result<Vec<Stall>> {
        let mut kept = Vec::<Stall>::new();
        let mut spent = 0;
        for (round, &[changes, pace]) in LOOKING.iter().cycle().take(ROUNDS).enumerate() {
            let is_wanted =
                |&&state: &&usize| kept.iter().filter(|stall| stall.event == state).count() < MAX_KEPT;
            let watched: Vec<usize> = states.iter().filter(is_wanted).copied().collect();
            if spent >= work || watched.is_empty() {
                break;
            }
            if round == 1 {
                spent += self.search_for_unseen_levels(work / 4, budget)?;
            }

            let plans =
                [(); EPISODES_AT_ONCE].map(|()| Plan { watched: &watched, ..self.plan(changes, pace) });
            let mut stalls = Vec::<Stall>::new();
            for episode in workers.map(&plans, |&plan| self.episode(plan, budget)) {
                let mut ends = [None; 64];
                for (&event, lasting) in watched.iter().zip(&episode.lasted) {
                    for lane in bits::ones(&[lasting.in_the_second_half]).take(MAX_TRIED / EPISODES_AT_ONCE) {
                        let end = ends[lane].get_or_insert_with(|| {
                            let origin = self.origin_of(&episode, lane);
                            let (stretch, state) = episode.end(lane);
                            self.runs.add(Before::Waypoint(origin, stretch), state)
                        });
                        stalls.push(Stall { event, waypoint: *end });
                    }
                }
                spent += episode.work;
                self.take(episode);
            }
            for [changes, pace] in ENDING {
                spent += self.try_to_end(&mut stalls, changes, pace, workers, budget);
            }
            budget.check()?;
            kept.extend(stalls);
        }
        kept.sort_by_key(|stall| self.runs.waypoints[stall.waypoint].length);
        Ok(kept)
    }

    /// Adds waypoints near the start at which a bit has a level that chance has not brought, as a flag behind a wide comparison.
    fn search_for_unseen_levels(&mut self, work: usize, budget: &Budget) -> Result<usize> {
        let levels = self.unseen_levels().into_iter().take(MAX_SOUGHT_LEVELS);
        let targets: Vec<_> = levels.map(|(bit, level)| self.system.bits[bit].next.is(level)).collect();
        let (runs, spent) =
            bounded::search(self.system, &self.runs.state_at(0), self.held, &targets, work, budget)?;
        for cycles in runs {
            let (before, state) = self.go_on(0, &cycles);
            self.runs.add(before, state);
        }
        Ok(spent)
    }

    /// Drops the stalls that some lane gets out of, and gives the work that this took.
    fn try_to_end(
        &mut self,
        stalls: &mut Vec<Stall>,
        changes: usize,
        pace: usize,
        workers: &Workers,
        budget: &Budget,
    ) -> usize {
        // The stalls of a group take the 64 lanes of its episode in turn.
        let groups = stalls.chunks(stalls.len().div_ceil(EPISODES_AT_ONCE).clamp(1, 64));
        let events: Vec<Vec<usize>> =
            groups.clone().map(|group| group.iter().map(|stall| stall.event).collect()).collect();
        let origins: Vec<Vec<usize>> =
            groups.map(|group| group.iter().map(|stall| stall.waypoint).cycle().take(64).collect()).collect();
        let mut plans = Vec::new();
        for (watched, origins) in events.iter().zip(&origins) {
            plans.push(Plan { watched, origins, ..self.plan(changes, pace) });
        }

        let mut spent = 0;
        let mut lasts = Vec::new();
        for episode in workers.map(&plans, |&plan| self.episode(plan, budget)) {
            let count = episode.lasted.len();
            let has_lasted = |(first, lasting): (usize, &Lasting)| {
                (first..64).step_by(count).all(|lane| lasting.throughout >> lane & 1 == 1)
            };
            lasts.extend(episode.lasted.iter().enumerate().map(has_lasted));
            spent += episode.work;
            self.take(episode);
        }
        let mut lasts = lasts.into_iter();
        stalls.retain(|_| lasts.next() == Some(true));
        spent
    }
}
