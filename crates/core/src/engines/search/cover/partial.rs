//! A cover under construction, with propagation and undo.

use super::Cover;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine};

/// A class and a letter, as `class * letters + letter`: a transition of the tail being built. After
/// those comes a slot per node, which needs just that node: each is reachable, so some class holds it.
pub(crate) type Slot = usize;

/// What every cover is looked for in.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    /// Its guards are letters.
    pub(crate) machine: &'a ObservationMachine,
    pub(crate) incompatible: &'a BitMatrix,
    /// Sets that each get a class of their own. That loses no cover if they are a clique.
    pub(crate) seeds: &'a [Vec<Node>],
}

enum Change {
    Opened,
    Joined { class: usize, node: Node },
    Barred { class: usize, word: usize, nodes: u64 },
    Needed(Slot),
    Routed(Slot),
}

pub(crate) struct PartialCover<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) classes: usize,
    pub(crate) letters: usize,
    /// The classes in use come first. The rest are interchangeable.
    pub(crate) opened: usize,
    /// By node: the classes that hold it, and those that still could.
    pub(crate) holders: BitMatrix,
    pub(crate) allowed: BitMatrix,
    /// By class: the nodes that it cannot take.
    pub(crate) barred: BitMatrix,
    /// By slot: the successors of the class's members, and the class chosen to hold them.
    pub(crate) needs: Vec<Vec<Node>>,
    pub(crate) routes: Vec<Option<u32>>,
    trail: Vec<Change>,
    pending: Vec<(usize, Node)>,
    /// Steps taken, for limits that are the same on every computer.
    pub(crate) work: usize,
}

impl<'a> PartialCover<'a> {
    /// Room for `classes` classes, the first holding the seeds; `None` if the seeds are too many.
    pub(crate) fn seeded(problem: Problem<'a>, classes: usize, budget: &Budget) -> Result<Option<Self>> {
        let (nodes, letters) = (problem.machine.state_count(), problem.machine.labels.guards.len());
        let slots = classes.saturating_mul(letters) + nodes;
        budget.reserve(
            BitMatrix::bytes_for(nodes, classes.max(64)).saturating_mul(6) + slots * 40,
            "a cover",
        )?;
        let mut cover = Self {
            problem,
            classes,
            letters,
            opened: 0,
            holders: BitMatrix::new(nodes, classes),
            allowed: BitMatrix::filled(nodes, classes),
            barred: BitMatrix::new(classes, nodes),
            needs: vec![Vec::new(); slots],
            routes: vec![None; slots],
            trail: Vec::new(),
            pending: Vec::new(),
            work: 0,
        };
        (0..nodes).for_each(|node| cover.needs[slots - nodes + node].push(node as Node));
        for (class, seed) in problem.seeds.iter().enumerate() {
            budget.check()?;
            cover.pending.extend(seed.iter().map(|&node| (class, node)));
            if class >= classes || !cover.settle(class) {
                return Ok(None);
            }
        }
        Ok(Some(cover))
    }

    pub(crate) fn mark(&self) -> usize {
        self.trail.len()
    }

    /// Sends `slot` to `class`, now and for all later members. False means a conflict, to be undone.
    pub(crate) fn route(&mut self, slot: Slot, class: usize) -> bool {
        self.routes[slot] = Some(class as u32);
        self.trail.push(Change::Routed(slot));
        self.pending.extend(self.needs[slot].iter().map(|&node| (class, node)));
        self.settle(class)
    }

    pub(crate) fn barred_since(&self, mark: usize) -> usize {
        let barred = |change: &Change| {
            if let Change::Barred { nodes, .. } = change { nodes.count_ones() as usize } else { 0 }
        };
        self.trail[mark..].iter().map(barred).sum()
    }

    fn settle(&mut self, first_class: usize) -> bool {
        if first_class == self.opened {
            self.opened += 1;
            self.trail.push(Change::Opened);
        }
        while let Some((class, node)) = self.pending.pop() {
            if self.barred.get(class, node as usize) {
                self.pending.clear();
                return false;
            }
            if !self.holders.get(node as usize, class) {
                self.join(class, node);
            }
        }
        true
    }

    fn join(&mut self, class: usize, node: Node) {
        bits::set(self.holders.row_mut(node as usize), class);
        self.trail.push(Change::Joined { class, node });
        let rivals = self.problem.incompatible.row(node as usize);
        for (word, (barred, rivals)) in self.barred.row_mut(class).iter_mut().zip(rivals).enumerate() {
            let nodes = rivals & !*barred;
            if nodes != 0 {
                *barred |= nodes;
                self.trail.push(Change::Barred { class, word, nodes });
                for bit in bits::word_ones(nodes) {
                    bits::clear(self.allowed.row_mut(word * 64 + bit), class);
                    self.work += 1;
                }
            }
        }
        let edges = self.problem.machine.edges(node);
        self.work += rivals.len() + edges.len();
        for (letter, target) in edges.iter().filter_map(|edge| Some((edge.guard.0 as usize, edge.target()?)))
        {
            let slot = class * self.letters + letter;
            match self.routes[slot] {
                Some(next) => self.pending.push((next as usize, target)),
                None if self.needs[slot].contains(&target) => {}
                None => {
                    self.needs[slot].push(target);
                    self.trail.push(Change::Needed(slot));
                }
            }
        }
    }

    pub(crate) fn undo_to(&mut self, mark: usize) {
        for change in self.trail.drain(mark..).rev() {
            match change {
                Change::Opened => self.opened -= 1,
                Change::Joined { class, node } => bits::clear(self.holders.row_mut(node as usize), class),
                Change::Barred { class, word, nodes } => {
                    self.barred.row_mut(class)[word] &= !nodes;
                    bits::word_ones(nodes)
                        .for_each(|bit| bits::set(self.allowed.row_mut(word * 64 + bit), class));
                }
                Change::Needed(slot) => drop(self.needs[slot].pop()),
                Change::Routed(slot) => self.routes[slot] = None,
            }
        }
    }

    /// The classes that a choice can go to: those in use, and one more if there is room.
    pub(crate) fn choices(&self) -> Vec<u64> {
        let mut choices = bits::full((self.opened + 1).min(self.classes));
        choices.resize(self.allowed.row_words(), 0);
        choices
    }

    /// Narrows `classes` to the rows of `matrix` for all that `slot` needs, and says if any is left.
    #[inline]
    pub(crate) fn narrow(&self, classes: &mut [u64], matrix: &BitMatrix, slot: Slot) -> bool {
        self.needs[slot].iter().all(|&node| {
            bits::and_into(classes, matrix.row(node as usize));
            classes.iter().any(|&word| word != 0)
        })
    }

    pub(crate) fn to_cover(&self) -> Cover {
        let mut members = BitMatrix::new(self.opened, self.holders.rows());
        for node in 0..self.holders.rows() {
            bits::ones(self.holders.row(node)).for_each(|class| bits::set(members.row_mut(class), node));
        }
        Cover { members }
    }
}
