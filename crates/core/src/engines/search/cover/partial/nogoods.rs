//! Nogoods: sets of choices that no cover has together, learnt from conflicts at their first unique implication point.
//!
//! This is a SAT solver's clause learning, with the matrix of incompatible pairs in place of the formula. A
//! solver has to be given a clause for each edge and pair of classes, and spends its time on those.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use super::{Ban, Choice, Conflict, Need, PartialCover, Position, Propagation, Reason, Slot};
use crate::base::bits;
use crate::engines::observation::Node;

struct Nogood {
    /// The first two are watched.
    choices: Vec<Choice>,
    /// At how many levels they were made. The fewer, the more often it applies.
    levels: usize,
}

#[derive(Default)]
pub(super) struct Nogoods {
    all: Vec<Nogood>,
    watching: FxHashMap<Choice, Vec<u32>>,
}

impl Nogoods {
    fn add(&mut self, nogood: Nogood) -> u32 {
        let number = self.all.len() as u32;
        for &choice in nogood.choices.iter().take(2) {
            self.watching.entry(choice).or_default().push(number);
        }
        self.all.push(nogood);
        number
    }
}

impl PartialCover<'_> {
    /// Learns from `conflict`, and goes back to where the new nogood bans a choice. False if there is no cover.
    /// `blame` is told the slots that had a part in it.
    pub(crate) fn learn(&mut self, Conflict(facts): Conflict, mut blame: impl FnMut(Slot)) -> bool {
        let level = |fact: Position| self.facts[fact as usize].level as usize;
        let mut pending = BinaryHeap::from(facts);
        let mut causes = Vec::new();
        let last = loop {
            let Some(fact) = pending.pop().filter(|&fact| level(fact) > 0) else { return false };
            while pending.peek() == Some(&fact) {
                pending.pop();
            }
            blame(self.facts[fact as usize].choice.slot());
            if pending.peek().is_none_or(|&next| level(next) < level(fact)) {
                break fact;
            }
            self.explain(fact, &mut causes);
            pending.extend(causes.drain(..).filter(|&cause| level(cause) > 0));
        };
        let mut facts = pending.into_vec();
        facts.retain(|&fact| level(fact) > 0);
        facts.push(last);
        facts.sort_unstable_by_key(|&fact| Reverse(fact));
        facts.dedup();
        let choices: Vec<Choice> = facts.iter().map(|&fact| self.facts[fact as usize].choice).collect();
        for choice in choices[1..].iter() {
            blame(choice.slot());
        }

        let levels = facts.chunk_by(|&a, &b| level(a) == level(b)).count();
        let banned = choices[0];
        let back_to = facts.get(1).map_or(0, |&fact| level(fact));
        self.work += 100 * choices.len() + 500;
        self.undo_to(back_to);
        let nogood = self.nogoods.add(Nogood { choices, levels });
        self.ban(banned, Ban::Nogood(nogood));
        true
    }

    /// Takes back all decisions, and keeps the better half of the nogoods if there are more than `most`.
    pub(crate) fn restart(&mut self, most: usize) {
        self.undo_to(0);
        if self.nogoods.all.len() > most {
            let mut all = std::mem::take(&mut self.nogoods).all;
            all.reverse();
            all.sort_by_key(|nogood| nogood.levels);
            for nogood in all.into_iter().take(most / 2) {
                self.nogoods.add(nogood);
            }
        }
    }

    /// Finds another watch for each nogood that watches `made`, or else bans its last choice.
    pub(super) fn wake_nogoods(&mut self, made: Choice) -> Propagation {
        let Some(mut watchers) = self.nogoods.watching.get_mut(&made).map(std::mem::take) else {
            return Ok(());
        };
        let mut broken = None;
        self.work += 20 * watchers.len();
        watchers.retain(|&number| {
            let is_made = |choice: &Choice| self.taken.get(choice.slot(), choice.class());
            let choices = &mut self.nogoods.all[number as usize].choices;
            if choices[0] == made {
                choices.swap(0, 1);
            }
            let last = choices[0];
            if let Some(other) = choices[2..].iter().position(|choice| !is_made(choice)) {
                choices.swap(1, other + 2);
                self.nogoods.watching.entry(choices[1]).or_default().push(number);
                return false;
            } else if is_made(&last) {
                broken.get_or_insert(number);
            } else {
                self.ban(last, Ban::Nogood(number));
            }
            true
        });
        self.nogoods.watching.insert(made, watchers);
        let Some(number) = broken else { return Ok(()) };
        let choices = &self.nogoods.all[number as usize].choices;
        Err(Conflict(choices.iter().map(|&choice| self.fact_of(choice)).collect()))
    }

    fn fact_of(&self, choice: Choice) -> Position {
        std::iter::successors(self.latest[choice.slot()], |&fact| self.facts[fact as usize].earlier)
            .find(|&fact| self.facts[fact as usize].choice == choice)
            .expect("the choice is made")
    }

    /// The conflict in a slot that has no class left.
    pub(super) fn dead_end(&self, slot: Slot) -> Conflict {
        let mut causes = Vec::new();
        for class in 0..self.classes {
            self.why_closed(Choice::new(slot, class), Position::MAX, &mut causes);
        }
        Conflict(causes)
    }

    /// The conflict in an edge that takes `node` to a class that bars it.
    pub(super) fn clash(&self, class: usize, node: Node, edge: [Position; 2]) -> Conflict {
        let mut causes = edge.to_vec();
        self.why_barred(class, node, &mut causes);
        Conflict(causes)
    }

    /// Adds the earlier facts that imply one that was not decided.
    fn explain(&self, fact: Position, causes: &mut Vec<Position>) {
        let choice = self.facts[fact as usize].choice;
        match self.facts[fact as usize].reason {
            Reason::Edge(edge) => causes.extend(edge),
            Reason::Chosen => {
                for class in (0..self.classes).filter(|&class| class != choice.class()) {
                    self.why_closed(Choice::new(choice.slot(), class), fact, causes);
                }
            }
        }
    }

    /// Adds facts from before `limit` that rule out `choice`.
    fn why_closed(&self, choice: Choice, limit: Position, causes: &mut Vec<Position>) {
        if self.why_banned(choice, causes) {
            return;
        }
        let start = causes.len();
        let barred = self.needs[choice.slot()].iter().filter(|need| !self.allows(choice.class(), need.node));
        for &Need { node, member } in barred {
            causes.extend(member);
            self.why_barred(choice.class(), node, causes);
            if causes[start..].iter().all(|&cause| cause < limit) {
                return;
            }
            causes.truncate(start);
        }
        unreachable!("only a ban or a barred need closes a choice");
    }

    fn why_barred(&self, class: usize, node: Node, causes: &mut Vec<Position>) {
        if !self.why_banned(Choice::new(self.slot_of(node), class), causes) {
            let rivals = self.problem.incompatible.row(node as usize);
            let rival = self.members[class].iter().find(|(member, _)| bits::get(rivals, *member as usize));
            let &(_, fact) = rival.expect("only a ban or a member bars a node");
            causes.push(fact);
        }
    }

    fn why_banned(&self, choice: Choice, causes: &mut Vec<Position>) -> bool {
        match self.bans.get(&choice) {
            None => return false,
            Some(Ban::Always) => {}
            Some(&Ban::Elsewhere(fact)) => causes.push(fact),
            Some(&Ban::Nogood(number)) => {
                let others = &self.nogoods.all[number as usize].choices[1..];
                causes.extend(others.iter().map(|&other| self.fact_of(other)));
            }
        }
        true
    }
}
