//! A cover under construction, with propagation and undo.

mod nogoods;
mod outputs;

use rustc_hash::FxHashMap;

use self::nogoods::Nogoods;
use super::Cover;
use super::weights::Weights;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine};

/// A class and a letter, as `class * letters + letter`: a transition of the tail being built. After
/// those comes a slot per node, which needs just that node, and may go to several classes.
pub(crate) type Slot = usize;

/// A place in the list of facts.
type Position = u32;

/// What every cover is looked for in.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    /// Its guards are letters.
    pub(crate) machine: &'a ObservationMachine,
    pub(crate) incompatible: &'a BitMatrix,
    pub(crate) weights: &'a Weights,
}

/// That a slot goes to a class, which then holds all that the slot needs.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Choice {
    slot: u32,
    class: u32,
}

impl Choice {
    pub(crate) fn new(slot: Slot, class: usize) -> Self {
        Self { slot: slot as u32, class: class as u32 }
    }

    pub(crate) fn slot(self) -> Slot {
        self.slot as usize
    }

    pub(crate) fn class(self) -> usize {
        self.class as usize
    }
}

/// A choice that has been made.
#[derive(Clone, Copy)]
struct Fact {
    choice: Choice,
    reason: Reason,
    level: u32,
    /// The fact before it about the same slot.
    earlier: Option<Position>,
}

#[derive(Clone, Copy)]
enum Reason {
    /// It was decided, or its slot had no other class left.
    Chosen,
    /// A member's edge, and where the slot of that edge goes.
    Edge([Position; 2]),
}

/// What rules a choice out, if that is not a pair of incompatible nodes.
#[derive(Clone, Copy)]
enum Ban {
    /// It holds before any decision.
    Always,
    /// All other choices of this nogood are made.
    Nogood(u32),
    /// The node belongs to one class, and this fact says to which.
    Elsewhere(Position),
}

/// A node that the class to which a slot goes must hold.
#[derive(Clone, Copy)]
pub(crate) struct Need {
    node: Node,
    /// The fact that put the node's predecessor into the slot's class. A node's own slot has none.
    member: Option<Position>,
}

/// Facts that cannot all hold.
pub(crate) struct Conflict(Vec<Position>);

pub(crate) type Propagation = std::result::Result<(), Conflict>;

enum TrailEntry {
    Opened(usize),
    Joined(usize),
    Barred { class: usize, word: usize, nodes: u64 },
    Closed { slot: Slot, word: usize, classes: u64 },
    Needed(Slot),
    Banned(Choice),
}

pub(crate) struct PartialCover<'a> {
    pub(crate) problem: Problem<'a>,
    pub(crate) classes: usize,
    pub(crate) letters: usize,
    /// No fact speaks of the classes from here on, so they are interchangeable.
    pub(crate) opened: usize,
    /// By node: one path leads there, so no cover needs it in more than one class.
    pub(crate) is_single: Vec<bool>,
    /// By slot: the classes that it goes to and, until there is one, those that it still could.
    pub(crate) taken: BitMatrix,
    pub(crate) open: BitMatrix,
    /// By slot, the successors of its class's members.
    pub(crate) needs: Vec<Vec<Need>>,
    /// By slot, the weight of those.
    pub(crate) loads: Vec<usize>,
    /// By class: the nodes that it cannot take, and those that it holds.
    pub(crate) barred: BitMatrix,
    members: Vec<Vec<(Node, Position)>>,
    /// By node, the slots that need it, and as bits the nodes that have any.
    needed_by: Vec<Vec<Slot>>,
    is_needed: Vec<u64>,
    facts: Vec<Fact>,
    /// By slot, its last fact.
    latest: Vec<Option<Position>>,
    bans: FxHashMap<Choice, Ban>,
    nogoods: Nogoods,
    /// How many facts have been followed up, and the slots that may have one class left, or none.
    propagated: usize,
    narrowed: Vec<Slot>,
    trail: Vec<TrailEntry>,
    /// For each decision, how many facts and changes came before it.
    levels: Vec<(usize, usize)>,
    /// Steps taken, for limits that are the same on every computer.
    pub(crate) work: usize,
}

impl<'a> PartialCover<'a> {
    /// Room for `classes` classes, with each seed in one of its own, and all that follows from that.
    /// `None` if there is no such cover. If the seeds are a clique, there is then no cover at all.
    pub(crate) fn seeded(
        problem: Problem<'a>,
        seeds: &[Vec<Node>],
        classes: usize,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        let nodes = problem.machine.state_count();
        let letters = problem.machine.labels.guards.len();
        let slots = classes.saturating_mul(letters).saturating_add(nodes);
        let bytes = BitMatrix::bytes_for(slots, classes).saturating_mul(3);
        budget.reserve(bytes.saturating_add(slots.saturating_mul(200)), "a cover")?;
        let mut cover = Self {
            problem,
            classes,
            letters,
            opened: 0,
            // The word behind a reached set may have letters that this machine lacks, and so be a second path.
            is_single: if seeds.iter().any(|seed| seed.len() > 1) {
                vec![false; nodes]
            } else {
                problem.machine.single_path_nodes()
            },
            taken: BitMatrix::new(slots, classes),
            open: BitMatrix::filled(slots, classes),
            needs: vec![Vec::new(); slots],
            loads: vec![0; slots],
            barred: BitMatrix::new(classes, nodes),
            members: vec![Vec::new(); classes],
            needed_by: vec![Vec::new(); nodes],
            is_needed: vec![0; nodes.div_ceil(64)],
            facts: Vec::new(),
            latest: vec![None; slots],
            bans: FxHashMap::default(),
            nogoods: Nogoods::default(),
            propagated: 0,
            narrowed: Vec::new(),
            trail: Vec::new(),
            levels: Vec::new(),
            work: slots,
        };
        for (class, seed) in seeds.iter().enumerate() {
            budget.check()?;
            for &node in seed {
                if class >= classes || !cover.allows(class, node) {
                    return Ok(None);
                }
                cover.choose(Choice::new(cover.slot_of(node), class));
            }
        }

        // Every node is reachable, so some class holds it.
        for &node in &problem.weights.pivots {
            cover.need(cover.slot_of(node), node, None);
        }
        Ok(cover.propagate(budget)?.is_ok().then_some(cover))
    }

    pub(crate) fn slot_of(&self, node: Node) -> Slot {
        self.classes * self.letters + node as usize
    }

    pub(crate) fn node_of(&self, slot: Slot) -> Option<Node> {
        slot.checked_sub(self.slot_of(0)).map(|node| node as Node)
    }

    pub(crate) fn holds(&self, class: usize, node: Node) -> bool {
        self.taken.get(self.slot_of(node), class)
    }

    pub(crate) fn allows(&self, class: usize, node: Node) -> bool {
        !self.barred.get(class, node as usize)
    }

    /// The class that `slot` last went to.
    pub(crate) fn route(&self, slot: Slot) -> Option<usize> {
        self.latest[slot].map(|fact| self.facts[fact as usize].choice.class())
    }

    /// Whether the slot needs something, and has yet to go anywhere.
    #[inline]
    pub(crate) fn is_pending(&self, slot: Slot) -> bool {
        self.latest[slot].is_none() && !self.needs[slot].is_empty()
    }

    /// Whether some class holds all that a pending slot needs.
    pub(crate) fn is_served(&self, slot: Slot) -> bool {
        let needs = &self.needs[slot];
        bits::ones(self.taken.row(self.slot_of(needs[0].node)))
            .any(|class| needs.iter().all(|need| self.holds(class, need.node)))
    }

    /// How many nodes the choice bars with all that follows from it, or `None` if that is a conflict.
    pub(crate) fn try_out(&mut self, choice: Choice, budget: &Budget) -> Result<Option<usize>> {
        let level = self.levels.len();
        let start = self.trail.len();
        self.decide(choice);
        let is_possible = self.propagate(budget)?.is_ok();
        let barred = |change: &TrailEntry| match change {
            TrailEntry::Barred { nodes, .. } => nodes.count_ones() as usize,
            _ => 0,
        };
        let barred = is_possible.then(|| self.trail[start..].iter().map(barred).sum());
        self.undo_to(level);
        Ok(barred)
    }

    /// Makes an open choice, as a new level.
    pub(crate) fn decide(&mut self, choice: Choice) {
        self.levels.push((self.facts.len(), self.trail.len()));
        self.choose(choice);
    }

    /// Takes every forced step.
    pub(crate) fn propagate(&mut self, budget: &Budget) -> Result<Propagation> {
        loop {
            let step = if self.propagated < self.facts.len() {
                self.propagated += 1;
                budget.check_at(self.propagated)?;
                self.follow(self.propagated as Position - 1)
            } else if let Some(slot) = self.narrowed.pop() {
                self.force(slot)
            } else {
                return Ok(Ok(()));
            };
            if step.is_err() {
                return Ok(step);
            }
        }
    }

    /// Unit propagation: a slot with one class left goes there.
    fn force(&mut self, slot: Slot) -> Propagation {
        if !self.is_pending(slot) {
            return Ok(());
        }
        let first = bits::ones(self.open.row(slot)).next();
        let second = bits::ones(self.open.row(slot)).nth(1);
        match (first, second) {
            (None, _) => return Err(self.dead_end(slot)),
            (Some(class), None) => self.choose(Choice::new(slot, class)),
            // Before any decision, one unused class is as good as another.
            (Some(class), _) if self.levels.is_empty() && class >= self.opened => {
                self.choose(Choice::new(slot, class));
            }
            _ => {}
        }
        Ok(())
    }

    fn choose(&mut self, choice: Choice) {
        let fact = self.record(choice, Reason::Chosen);
        // The one path to the node has yet to get there, and must end in the same class.
        if self.node_of(choice.slot()).is_some_and(|node| self.is_single[node as usize]) {
            for class in (0..self.classes).filter(|&class| class != choice.class()) {
                self.ban_one(Choice::new(choice.slot(), class), Ban::Elsewhere(fact));
            }
        }
    }

    fn record(&mut self, choice: Choice, reason: Reason) -> Position {
        let slot = choice.slot();
        let class = choice.class();
        let fact = self.facts.len() as Position;
        let earlier = self.latest[slot].replace(fact);
        self.facts.push(Fact { choice, reason, level: self.levels.len() as u32, earlier });
        bits::set(self.taken.row_mut(slot), class);
        if class >= self.opened {
            self.trail.push(TrailEntry::Opened(std::mem::replace(&mut self.opened, class + 1)));
        }
        if let Some(node) = self.node_of(slot) {
            self.members[class].push((node, fact));
            self.trail.push(TrailEntry::Joined(class));
            let rivals = self.problem.incompatible.row(node as usize);
            self.work += rivals.len() / 2 + 20;
            let mut word = 0;
            while let Some(skipped) = bits::first_outside(&rivals[word..], &self.barred.row(class)[word..]) {
                word += skipped;
                self.bar(class, word, rivals[word]);
            }
        }
        fact
    }

    /// Draws what follows from a fact: a routed slot sends its needs on, and a new member adds those of its edges.
    fn follow(&mut self, fact: Position) -> Propagation {
        let choice = self.facts[fact as usize].choice;
        self.wake_nogoods(choice)?;
        let Some(node) = self.node_of(choice.slot()) else {
            for index in 0..self.needs[choice.slot()].len() {
                let Need { node, member } = self.needs[choice.slot()][index];
                self.send(node, [member.expect("only a node's slot has none"), fact])?;
            }
            return Ok(());
        };
        let machine = self.problem.machine;
        if machine.has_output_sets() {
            self.require_common_outputs(choice.class(), node)?;
        }
        for edge in machine.edges(node) {
            self.work += 10;
            // A node that asks nothing fits every class.
            let Some(target) = edge.target().filter(|&target| !machine.edges(target).is_empty()) else {
                continue;
            };
            let slot = choice.class() * self.letters + edge.guard.0 as usize;
            match self.latest[slot] {
                Some(route) => self.send(target, [fact, route])?,
                None if !self.is_single[target as usize]
                    && self.needs[slot].iter().any(|need| need.node == target) => {}
                None => self.need(slot, target, Some(fact)),
            }
        }
        Ok(())
    }

    fn send(&mut self, node: Node, edge @ [_, route]: [Position; 2]) -> Propagation {
        let class = self.facts[route as usize].choice.class();
        if !self.allows(class, node) {
            return Err(self.clash(class, node, edge));
        } else if !self.holds(class, node) {
            self.record(Choice::new(self.slot_of(node), class), Reason::Edge(edge));
        }
        Ok(())
    }

    fn need(&mut self, slot: Slot, node: Node, member: Option<Position>) {
        self.needs[slot].push(Need { node, member });
        self.loads[slot] += self.problem.weights.of_node[node as usize];
        self.needed_by[node as usize].push(slot);
        bits::set(&mut self.is_needed, node as usize);
        self.trail.push(TrailEntry::Needed(slot));
        for word in 0..self.open.row_words() {
            let open = self.open.row(slot)[word];
            self.work += open.count_ones() as usize;
            let barred = bits::word_ones(open).filter(|bit| !self.allows(word * 64 + bit, node));
            self.close(slot, word, barred.fold(0, |classes, bit| classes | 1 << bit));
        }
        self.narrowed.push(slot);
    }

    #[inline]
    fn bar(&mut self, class: usize, word: usize, nodes: u64) {
        let nodes = nodes & !self.barred.row(class)[word];
        self.work += 8;
        self.barred.row_mut(class)[word] |= nodes;
        self.trail.push(TrailEntry::Barred { class, word, nodes });
        for node in bits::word_ones(nodes & self.is_needed[word]).map(|bit| word * 64 + bit) {
            self.work += 10 * self.needed_by[node].len();
            for index in 0..self.needed_by[node].len() {
                self.close(self.needed_by[node][index], class / 64, 1 << (class % 64));
            }
        }
    }

    #[inline]
    fn close(&mut self, slot: Slot, word: usize, classes: u64) {
        let classes = if self.latest[slot].is_some() { 0 } else { classes & self.open.row(slot)[word] };
        if classes != 0 {
            self.open.row_mut(slot)[word] &= !classes;
            self.trail.push(TrailEntry::Closed { slot, word, classes });
            self.narrowed.push(slot);
        }
    }

    /// Rules out the last choice of a nogood. What holds for one unused class holds for all.
    fn ban(&mut self, choice: Choice, ban: Ban) {
        let is_own_class_used =
            choice.slot() < self.opened * self.letters || choice.slot() >= self.slot_of(0);
        if choice.class() >= self.opened && is_own_class_used {
            for class in self.opened..self.classes {
                self.ban_one(Choice::new(choice.slot(), class), ban);
            }
        } else {
            self.ban_one(choice, ban);
        }
    }

    fn ban_one(&mut self, choice: Choice, ban: Ban) {
        let slot = choice.slot();
        let class = choice.class();
        match self.node_of(slot) {
            Some(node) if self.allows(class, node) => self.bar(class, node as usize / 64, 1 << (node % 64)),
            None if self.latest[slot].is_none() && self.open.get(slot, class) => {
                self.close(slot, class / 64, 1 << (class % 64));
            }
            _ => return,
        }
        self.bans.insert(choice, if self.levels.is_empty() { Ban::Always } else { ban });
        self.trail.push(TrailEntry::Banned(choice));
    }

    /// Takes back all decisions but the first `level`.
    pub(crate) fn undo_to(&mut self, level: usize) {
        let Some(&(facts, changes)) = self.levels.get(level) else { return };
        self.levels.truncate(level);
        self.narrowed.clear();
        self.propagated = facts;
        for Fact { choice, earlier, .. } in self.facts.drain(facts..).rev() {
            self.latest[choice.slot()] = earlier;
            bits::clear(self.taken.row_mut(choice.slot()), choice.class());
        }
        for change in self.trail.drain(changes..).rev() {
            match change {
                TrailEntry::Opened(before) => self.opened = before,
                TrailEntry::Joined(class) => {
                    self.members[class].pop();
                }
                TrailEntry::Barred { class, word, nodes } => self.barred.row_mut(class)[word] &= !nodes,
                TrailEntry::Closed { slot, word, classes } => self.open.row_mut(slot)[word] |= classes,
                TrailEntry::Banned(choice) => {
                    self.bans.remove(&choice);
                }
                TrailEntry::Needed(slot) => {
                    let node = self.needs[slot].pop().expect("it was pushed with the change").node as usize;
                    self.loads[slot] -= self.problem.weights.of_node[node];
                    self.needed_by[node].pop();
                    if self.needed_by[node].is_empty() {
                        bits::clear(&mut self.is_needed, node);
                    }
                }
            }
        }
    }

    pub(crate) fn to_cover(&self) -> Cover {
        let machine = self.problem.machine;
        let idle: Vec<Node> = machine.nodes().filter(|&node| machine.edges(node).is_empty()).collect();
        let mut members = BitMatrix::new(self.opened, machine.state_count());
        for (row, held) in members.rows_mut().zip(&self.members) {
            for &node in held.iter().map(|(node, _)| node).chain(&idle) {
                bits::set(row, node as usize);
            }
        }
        Cover { members }
    }
}
