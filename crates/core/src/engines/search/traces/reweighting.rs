//! A cover of a tree of traces, by local search over whole transition tables.
//!
//! Each slot emits the output that most of its steps ask for, and the other steps are wrong. Moves
//! never add to the weight of the wrong ones. As in Morris's breakout method, those then get heavier,
//! until the search leaves the place where it is stuck.

use indexmap::IndexSet;

use super::Traces;
use crate::base::bits;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::search::cover::Cover;
use crate::engines::search::effort::SearchEffort;

/// A round tries each move about this often.
const TRIES_PER_MOVE: usize = 3;
/// Without forgetting, the weights grow until a round changes nothing.
const ROUNDS_TO_FORGET: usize = 15;

struct WeightTable<'a> {
    traces: &'a Traces<'a>,
    /// By slot.
    routes: Vec<u32>,
    /// By step: its slot, its weight, and its output's number among those on its letter.
    slots: Vec<u32>,
    weights: Vec<u32>,
    outputs: Vec<u32>,
    /// By letter, the steps that others follow.
    on_letter: Vec<Vec<u32>>,
    /// By slot and then output, the weight that asks for it.
    votes: Vec<u32>,
    most_outputs: usize,
    /// By slot, the weight of its wrong steps.
    errors: Vec<u32>,
    /// The steps that the last move took elsewhere, each with the slot that it had.
    moved: Vec<(u32, u32)>,
    work: usize,
}

/// A cover of `classes` classes, starting from as many of the classes of `near`.
pub(crate) fn search(
    traces: &Traces,
    near: &Cover,
    classes: usize,
    effort: &mut SearchEffort,
    budget: &Budget,
) -> Result<Option<Cover>> {
    let mut table = WeightTable::new(traces, routes_like(traces, near, classes, effort), budget)?;
    for round in 1.. {
        let wrong = table.wrong_steps();
        if wrong.is_empty() {
            return Ok(Some(traces.cover(classes, &table.slots)));
        } else if round % ROUNDS_TO_FORGET == 0 {
            let heavy: Vec<usize> =
                (0..table.weights.len()).filter(|&step| table.weights[step] > 1).collect();
            table.reweigh(&heavy, -1);
        }
        table.reweigh(&wrong, 1);
        for step in 0..TRIES_PER_MOVE * table.routes.len() * classes {
            budget.check_at(step)?;
            let slot = effort.rng.usize(..table.routes.len());
            let class = effort.rng.u32(..classes as u32);
            if table.work >= effort.steps {
                return Ok(table.wrong_steps().is_empty().then(|| traces.cover(classes, &table.slots)));
            }
            table.work += 1;
            if table.routes[slot] != class {
                table.try_route(slot, class);
            }
        }
    }
    Ok(None)
}

/// The class of the start comes first. What went to a class that is dropped goes anywhere.
fn routes_like(traces: &Traces, near: &Cover, classes: usize, effort: &mut SearchEffort) -> Vec<u32> {
    let members = &near.members;
    let mut order: Vec<usize> = (0..members.rows()).collect();
    order.sort_by_cached_key(|&class| {
        (!members.get(class, 0), std::cmp::Reverse(effort.rng.usize(..=bits::count(members.row(class)))))
    });
    order.truncate(classes);
    let class_of =
        |step: usize| order.iter().position(|&class| members.get(class, traces.steps[step].source as usize));
    let mut routes: Vec<u32> =
        (0..classes * traces.letters).map(|_| effort.rng.u32(..classes as u32)).collect();
    for (position, step) in traces.steps.iter().enumerate() {
        let is_followed = step.end as usize > position + 1;
        if is_followed && let Some((from, to)) = class_of(position).zip(class_of(position + 1)) {
            routes[from * traces.letters + step.letter as usize] = to as u32;
        }
    }
    routes
}

impl<'a> WeightTable<'a> {
    fn new(traces: &'a Traces, routes: Vec<u32>, budget: &Budget) -> Result<Self> {
        let mut known = vec![IndexSet::new(); traces.letters];
        let mut on_letter = vec![Vec::new(); traces.letters];
        let mut outputs = Vec::new();
        for (position, step) in (0..).zip(&traces.steps) {
            outputs.push(known[step.letter as usize].insert_full(step.output).0 as u32);
            if step.end > position + 1 {
                on_letter[step.letter as usize].push(position);
            }
        }

        let most_outputs = known.iter().map(IndexSet::len).max().unwrap_or(1);
        budget.reserve(size_of::<u32>() * routes.len() * most_outputs, "the search for a table")?;
        let mut table = Self {
            traces,
            slots: traces.slots(|slot| routes[slot]),
            weights: vec![0; outputs.len()],
            votes: vec![0; routes.len() * most_outputs],
            errors: vec![0; routes.len()],
            moved: Vec::new(),
            work: 0,
            routes,
            outputs,
            on_letter,
            most_outputs,
        };
        let asks = |step: &usize| traces.machine.output(traces.steps[*step].output).literal_count() > 0;
        table.reweigh(&(0..traces.steps.len()).filter(asks).collect::<Vec<_>>(), 1);
        Ok(table)
    }

    fn vote(&self, step: usize) -> usize {
        self.slots[step] as usize * self.most_outputs + self.outputs[step] as usize
    }

    fn error(&self, slot: usize) -> u32 {
        let votes = &self.votes[slot * self.most_outputs..][..self.most_outputs];
        let (sum, most) = votes.iter().fold((0, 0), |(sum, most), &votes| (sum + votes, votes.max(most)));
        sum - most
    }

    /// Where two outputs draw, the steps of both are wrong.
    fn wrong_steps(&mut self) -> Vec<usize> {
        self.work += self.slots.len();
        (0..self.slots.len())
            .filter(|&step| {
                self.weights[step] > 0
                    && self.votes[self.vote(step)] <= self.errors[self.slots[step] as usize]
            })
            .collect()
    }

    fn reweigh(&mut self, steps: &[usize], change: i32) {
        for &step in steps {
            let vote = self.vote(step);
            self.weights[step] = self.weights[step].wrapping_add_signed(change);
            self.votes[vote] = self.votes[vote].wrapping_add_signed(change);
        }
        self.errors = (0..self.errors.len()).map(|slot| self.error(slot)).collect();
    }

    fn shift(&mut self, step: usize, slot: u32) {
        let old = self.vote(step);
        self.slots[step] = slot;
        let new = self.vote(step);
        self.votes[old] -= self.weights[step];
        self.votes[new] += self.weights[step];
    }

    /// Brings the errors of the slots that the last move touched up to date, and gives the change.
    fn recount(&mut self) -> i64 {
        let mut change = 0;
        for position in 0..self.moved.len() {
            let (step, other) = self.moved[position];
            for slot in [other as usize, self.slots[step as usize] as usize] {
                let error = self.error(slot);
                change += i64::from(error) - i64::from(self.errors[slot]);
                self.errors[slot] = error;
            }
        }
        change
    }

    /// Keeps the route unless it makes things worse.
    fn try_route(&mut self, slot: usize, class: u32) {
        let steps = &self.traces.steps;
        let letters = self.traces.letters;
        let old_class = std::mem::replace(&mut self.routes[slot], class);
        let mut done = 0;
        self.moved.clear();
        for index in 0..self.on_letter[slot % letters].len() {
            let first = self.on_letter[slot % letters][index] as usize;
            if self.slots[first] as usize != slot {
                continue;
            }
            let mut position = first + 1;
            // An earlier step of this slot may have taken these along already.
            while position < steps[first].end as usize && first >= done {
                let step = steps[position];
                let new =
                    self.routes[self.slots[step.parent as usize] as usize] * letters as u32 + step.letter;
                if new != self.slots[position] {
                    self.moved.push((position as u32, self.slots[position]));
                    self.shift(position, new);
                }
                position += 1;
            }
            done = done.max(steps[first].end as usize);
        }
        self.work += self.moved.len() + self.on_letter[slot % letters].len() / 16;
        if self.recount() > 0 {
            self.routes[slot] = old_class;
            for position in 0..self.moved.len() {
                let (step, old) = self.moved[position];
                self.moved[position].1 = self.slots[step as usize];
                self.shift(step as usize, old);
            }
            self.recount();
        }
    }
}
