//! Folding: grows a cover from its seeds, the most constrained transition first, and learns from conflicts.

use fastrand::Rng;

use crate::base::bits;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::Node;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover::partial::{Choice, PartialCover, Problem, Slot};
use crate::engines::search::effort::SearchEffort;

/// What is left of the blame for a conflict after each further one.
const BLAME_DECAY: f64 = 0.99;
/// Placing a node counts for this part of routing a transition with the same load.
const PIVOT_URGENCY: f64 = 0.3;
const CONFLICTS_PER_RUN: usize = 50;
const LEAST_NOGOODS: usize = 2000;

/// A search for a closed cover of one size, which can be worked on in turns.
pub(crate) struct Folder<'a> {
    cover: PartialCover<'a>,
    /// By slot, its part in recent conflicts, like a variable's activity in VSIDS.
    blame: Vec<f64>,
    /// By slot, the class that it was last given, as in phase saving.
    last_choices: Vec<Option<Choice>>,
    /// What the next conflict adds to the blame. It grows, so that earlier ones fade.
    increment: f64,
    conflicts: usize,
    restarts: usize,
    next_restart: usize,
}

impl<'a> Folder<'a> {
    /// `None` if it is plain that no cover of `classes` classes has the seeds apart.
    pub(crate) fn new(
        problem: Problem<'a>,
        seeds: &[Vec<Node>],
        classes: usize,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        Ok(PartialCover::seeded(problem, seeds, classes, budget)?.map(|cover| Self {
            blame: vec![0.0; cover.needs.len()],
            last_choices: vec![None; cover.needs.len()],
            increment: 1.0,
            conflicts: 0,
            restarts: 0,
            next_restart: CONFLICTS_PER_RUN,
            cover,
        }))
    }

    pub(crate) fn classes(&self) -> usize {
        self.cover.classes
    }

    /// Goes on until `effort` is spent, and then gives up at the next conflict.
    pub(crate) fn resume(&mut self, effort: &mut SearchEffort, budget: &Budget) -> Result<Attempt<Cover>> {
        let attempt = self.search(effort, budget);
        effort.spend(std::mem::take(&mut self.cover.work));
        attempt
    }

    fn search(&mut self, effort: &mut SearchEffort, budget: &Budget) -> Result<Attempt<Cover>> {
        loop {
            budget.check()?;
            if let Err(conflict) = self.cover.propagate(budget)? {
                if !self.cover.learn(conflict, |slot| self.blame[slot] += self.increment) {
                    return Ok(Attempt::Impossible);
                }
                self.count_conflict();
                if self.cover.work > effort.steps {
                    return Ok(Attempt::Undecided);
                }
            } else if self.conflicts >= self.next_restart {
                self.restart();
            } else if let Some(slot) = self.most_urgent() {
                let choice = self.best_choice(slot, &mut effort.rng, budget)?;
                self.last_choices[slot] = Some(choice);
                self.cover.decide(choice);
            } else {
                return Ok(Attempt::Found(self.cover.to_cover()));
            }
        }
    }

    fn count_conflict(&mut self) {
        self.conflicts += 1;
        self.increment /= BLAME_DECAY;
        if self.increment > f64::from(f32::MAX) {
            for blame in &mut self.blame {
                *blame /= self.increment;
            }
            self.increment = 1.0;
        }
    }

    /// As in Luby's sequence, most runs between restarts are short and a few are long: 1, 2, 1, 4, 1, 2, 1, 8.
    fn restart(&mut self) {
        self.restarts += 1;
        self.next_restart = self.conflicts + (CONFLICTS_PER_RUN << self.restarts.trailing_zeros());
        self.cover.restart(LEAST_NOGOODS + 12 * self.conflicts.isqrt());
    }

    /// The slot with much at stake, and few classes to go to.
    /// One whose needs some class already holds is left undecided, so that it stays free to move.
    fn most_urgent(&mut self) -> Option<Slot> {
        let cover = &self.cover;
        let pivots = cover.problem.weights.pivots.iter().map(|&node| cover.slot_of(node));
        let mut best = None;
        let mut highest = -1.0;
        let mut work = cover.opened * cover.letters;
        let blame_per_load =
            cover.problem.weights.trust * self.increment / cover.problem.machine.state_count() as f64;
        let slots = (0..cover.opened * cover.letters).chain(pivots);
        for slot in slots.filter(|&slot| cover.is_pending(slot)) {
            work += 10;
            let stake = self.stake(slot, blame_per_load);
            // Propagation leaves at least two classes, so most slots lose before those are counted.
            if stake > highest * 2f64.powi(4) {
                let urgency = stake / (bits::count(cover.open.row(slot)) as f64).powi(4);
                if urgency > highest && !cover.is_served(slot) {
                    best = Some(slot);
                    highest = urgency;
                }
            }
        }
        self.cover.work += work;
        best
    }

    /// How much follows from the slot, and its part in recent conflicts.
    fn stake(&self, slot: Slot, blame_per_load: f64) -> f64 {
        let load = (self.cover.loads[slot] + 1) as f64;
        let kind = if self.cover.node_of(slot).is_some() { PIVOT_URGENCY } else { 1.0 };
        (kind * (self.blame[slot] + blame_per_load * load)).powi(2) * load
    }

    /// The same as last time, or else about the one that bars the fewest nodes. An unused class is the
    /// last resort. If all conflict, one is left to fail in the usual way.
    fn best_choice(&mut self, slot: Slot, rng: &mut Rng, budget: &Budget) -> Result<Choice> {
        let open = bits::ones(self.cover.open.row(slot)).map(|class| Choice::new(slot, class));
        let (mut used, unused): (Vec<_>, Vec<_>) =
            open.partition(|choice| choice.class() < self.cover.opened);
        if let Some(again) = self.last_choices[slot].filter(|choice| used.contains(choice)) {
            return Ok(again);
        }

        let mut best = *unused.first().or(used.first()).expect("propagation leaves a class");
        let mut least_harm = usize::MAX;
        rng.shuffle(&mut used);
        for choice in used {
            let Some(barred) = self.cover.try_out(choice, budget)? else { continue };
            let harm = barred * rng.usize(8..12);
            if harm == 0 {
                return Ok(choice);
            }
            if harm < least_harm {
                best = choice;
                least_harm = harm;
            }
        }
        Ok(best)
    }
}
