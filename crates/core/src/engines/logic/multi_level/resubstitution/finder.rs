//! Looks for the cheapest chain that can take the place of one gate.

use fastrand::Rng;

use super::chain::{Chain, Link};
use super::simulated::SimulatedAig;
use crate::base::bits;
use crate::model::aig::Lit;
use crate::model::fragment::Mask;
use crate::model::resets::Levels;

const MAX_LINKS: usize = 7;
const MAX_FIRST_LINKS: usize = 4;
/// The nodes below a gate from which a link of two literals is made.
const MAX_NEAR_NODES: usize = 12;
/// The odds for each further level that a chain which saves nothing may add.
const RISE_PERCENT: usize = 25;
/// The literals that a chain may draw on at each link.
const MAX_LITERALS: usize = 24;

/// What a chain may cost, if none saves a gate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Aim {
    /// No such chain is taken.
    Gain = 0,
    /// As much as the gate.
    Vary = 1,
    /// Exactly one gate more.
    Grow = 2,
}

/// The depth of a signal, which an inverter does not change.
#[derive(Clone, Copy)]
struct Level(u32);

impl std::ops::Not for Level {
    type Output = Self;

    fn not(self) -> Self {
        self
    }
}

/// A literal that can be the next link, and how much of the rest it settles.
#[derive(Clone, Copy)]
struct Usable {
    link: Link,
    score: f32,
}

/// Room for the search, kept from one gate to the next.
#[derive(Default)]
pub(super) struct ResubstitutionFinder {
    matters: Vec<u64>,
    /// The rows on which the rest of the chain must be 0, and 1.
    wanted: [Vec<u64>; 2],
    divisors: Vec<usize>,
    /// By node, the gates that would be released unless the chain read it.
    costs: Vec<usize>,
    released: Vec<u32>,
    private: Vec<usize>,
    usable: Vec<Usable>,
}

/// The state of the search for one gate.
struct GateSearch {
    node: usize,
    /// A chain must cost less.
    bound: usize,
    /// The size of the gate's maximum fanout-free cone, which goes with it.
    released: usize,
    /// The level that a chain may have if it saves nothing.
    highest: u32,
    aim: Aim,
    /// That of the chains now being tried.
    alternative: Option<Lit>,
    best: Option<Chain>,
}

impl ResubstitutionFinder {
    /// A chain for `node` that costs the least, and no more than `aim` allows.
    #[inline(always)]
    pub(super) fn find(
        &mut self,
        simulated: &mut SimulatedAig,
        node: usize,
        aim: Aim,
        rng: &mut Rng,
    ) -> Option<Chain> {
        simulated.observe(node, &mut self.matters);
        let released = self.weigh_private_gates(simulated, node);
        // Left to chance, changes that save nothing turn trees into chains, which are slow and share little.
        let rise =
            std::iter::repeat_with(|| rng.usize(..100)).take_while(|&roll| roll < RISE_PERCENT).count();
        let highest = simulated.levels[node] + rise as u32;
        let bound = released + aim as usize;
        let mut search = GateSearch { node, released, highest, aim, bound, alternative: None, best: None };

        // A node that reads what neither the gate nor its readers do is hardly ever of use. Under a relation it may be a new latch.
        let known = simulated.dependents.iter().fold(0, |known, &reader| known | simulated.supports[reader]);
        let known = if simulated.relations.is_empty() { known } else { Mask::MAX };
        let is_allowed = |&other: &usize| {
            simulated.supports[other] & !known == 0
                && !simulated.depends[other]
                && simulated.reads[other] & simulated.barred[node] == 0
        };
        self.divisors.clear();
        self.divisors
            .extend((0..=simulated.variables).chain(simulated.gates().iter().copied()).filter(is_allowed));
        simulated.work += 3 * simulated.size();

        self.restart(simulated, node);
        self.scan(simulated, &mut search, &[], 0, rng);
        let firsts: Vec<Link> = self.usable.iter().take(MAX_FIRST_LINKS).map(|usable| usable.link).collect();
        for first in firsts {
            self.follow(simulated, &mut search, first, rng);
        }
        if search.bound > 3 {
            for (first, alternative) in self.paired_links(simulated, &search, rng) {
                search.alternative = Some(alternative);
                self.follow(simulated, &mut search, first, rng);
            }
        }
        search.best
    }

    /// Grows a chain from `first`, by the most promising link each time.
    #[inline(always)]
    fn follow(&mut self, simulated: &mut SimulatedAig, search: &mut GateSearch, first: Link, rng: &mut Rng) {
        let mut links = Vec::new();
        let mut next = Some(first);
        let mut cost = search.alternative.map_or(0, |literal| 1 + self.costs[literal.node()]);
        self.restart(simulated, search.node);
        while let Some(link) = next.filter(|_| links.len() < MAX_LINKS) {
            cost += 1 + self.costs[link.literal.node()];
            // The last scan has tried every end of two literals.
            if cost + 1 >= search.bound {
                break;
            }
            let also = search.alternative.filter(|_| links.is_empty()).unwrap_or(link.literal);
            let [a, b] = [link.literal, also].map(|literal| simulated.truth.row((!literal).index()));
            for ((open, a), b) in self.wanted[usize::from(!link.value)].iter_mut().zip(a).zip(b) {
                *open &= !(a & b);
            }
            links.push(link);
            self.scan(simulated, search, &links, cost, rng);
            next = self.usable.first().map(|usable| usable.link);
        }
    }

    /// For each value, the best first link of two literals near the gate, such as half of an exclusive or.
    #[inline(always)]
    fn paired_links(
        &mut self,
        simulated: &mut SimulatedAig,
        search: &GateSearch,
        rng: &mut Rng,
    ) -> Vec<(Link, Lit)> {
        let mut literals = Vec::new();
        for node in near_nodes(simulated, search.node) {
            if self.costs[node] + 3 < search.bound {
                literals.extend([Lit::of(node), !Lit::of(node)]);
            }
        }
        self.restart(simulated, search.node);

        let mut found = Vec::new();
        for value in [true, false] {
            let kept = &self.wanted[usize::from(value)];
            let open = &self.wanted[usize::from(!value)];
            let rows_of = |literal: Lit| simulated.truth.row(literal.index());
            // The others make a link on their own.
            let partial: Vec<Lit> =
                literals.iter().copied().filter(|&literal| !is_within(kept, rows_of(literal))).collect();
            let mut best = None;
            let mut best_score = 0.0;
            for (position, &a) in partial.iter().enumerate() {
                for &b in &partial[..position] {
                    if !is_within_either(kept, rows_of(a), rows_of(b)) {
                        continue;
                    }
                    let words = open.iter().zip(rows_of(!a)).zip(rows_of(!b));
                    let settled: u32 = words.map(|((open, a), b)| (open & a & b).count_ones()).sum();
                    let cost = self.costs[a.node()] + self.costs[b.node()];
                    let score = settled as f32 * noise(rng) / (1.0 + cost as f32);
                    if score > best_score {
                        best = Some((Link { literal: a, value }, b));
                        best_score = score;
                    }
                }
            }
            simulated.work += 5 * partial.len() * partial.len();
            found.extend(best);
        }
        found
    }

    #[inline(always)]
    fn restart(&mut self, simulated: &SimulatedAig, node: usize) {
        for (value, wanted) in self.wanted.iter_mut().enumerate() {
            let rows = simulated.truth.row(Lit::of(node).is(value == 1).index());
            wanted.clear();
            wanted.extend(rows.iter().zip(&self.matters).map(|(rows, matters)| rows & matters));
        }
    }

    /// Sets the costs, and returns the size of the node's maximum fanout-free cone.
    fn weigh_private_gates(&mut self, simulated: &SimulatedAig, node: usize) -> usize {
        self.costs.resize(simulated.operands.len(), 0);
        self.released.resize(simulated.operands.len(), 0);
        for gate in self.private.drain(..) {
            self.costs[gate] = 0;
        }
        self.private.push(node);
        let mut done = 0;
        while let Some(&gate) = self.private.get(done) {
            done += 1;
            for operand in simulated.operands[gate].map(Lit::node) {
                self.released[operand] += 1;
                if simulated.is_gate(operand) && self.released[operand] == simulated.fanouts[operand] {
                    self.private.push(operand);
                }
            }
        }

        // A gate that two private ones share is counted for both, which errs on the safe side.
        for &gate in self.private.iter().rev() {
            let [a, b] = simulated.operands[gate].map(Lit::node);
            self.costs[gate] = (1 + self.costs[a] + self.costs[b]).min(done);
            self.released[a] = 0;
            self.released[b] = 0;
        }
        done
    }

    /// Offers the ends of one or two literals that finish `links`, and leaves the usable literals
    /// sorted, the most promising first.
    #[inline(always)]
    fn scan(
        &mut self,
        simulated: &mut SimulatedAig,
        search: &mut GateSearch,
        links: &[Link],
        cost: usize,
        rng: &mut Rng,
    ) {
        self.usable.clear();
        for value in [true, false] {
            let kept = &self.wanted[usize::from(value)];
            let open = &self.wanted[usize::from(!value)];
            // Most literals fail on the word with the most rows, so that is tried first.
            let densest = (0..kept.len()).max_by_key(|&word| kept[word].count_ones()).unwrap_or(0);
            let total = bits::count(open);
            let probe = kept.get(densest).copied().unwrap_or(0);
            for &divisor in &self.divisors {
                for literal in [Lit::of(divisor), !Lit::of(divisor)] {
                    let rows = simulated.truth.row(literal.index());
                    if rows.get(densest).is_some_and(|rows| probe & !rows != 0) || !is_within(kept, rows) {
                        continue;
                    }
                    let settled = bits::count_common(open, simulated.truth.row((!literal).index()));
                    simulated.work += 10 + kept.len();
                    if settled == total {
                        search.offer(simulated, links, &[], literal.is(value), cost + self.costs[divisor]);
                    } else if settled > 0 && cost + 1 + self.costs[divisor] < search.bound {
                        let score = settled as f32 / total as f32 * noise(rng)
                            / (1.0 + 0.1 * self.costs[divisor] as f32);
                        self.usable.push(Usable { link: Link { literal, value }, score });
                    }
                }
            }
        }
        simulated.work += 8 * self.divisors.len();
        self.usable.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        self.usable.truncate(MAX_LITERALS);
        self.offer_pairs(simulated, search, links, cost);
    }

    #[inline(always)]
    fn offer_pairs(
        &self,
        simulated: &mut SimulatedAig,
        search: &mut GateSearch,
        links: &[Link],
        cost: usize,
    ) {
        for (position, first) in self.usable.iter().enumerate().take_while(|(_, first)| first.score > 0.25) {
            let Link { literal, value } = first.link;
            let open = &self.wanted[usize::from(!first.link.value)];
            let later = self.usable[position + 1..].iter().map(|second| second.link);
            for second in later.filter(|second| second.value == value) {
                let cost = cost + 1 + self.costs[literal.node()] + self.costs[second.literal.node()];
                let [a, b] = [literal, second.literal].map(|literal| simulated.truth.row((!literal).index()));
                if cost < search.bound && is_within_either(open, a, b) {
                    search.offer(simulated, links, &[first.link], second.literal.is(value), cost);
                }
            }
            simulated.work += 6 * self.usable.len();
        }
    }
}

impl GateSearch {
    #[inline(always)]
    fn offer(&mut self, simulated: &SimulatedAig, links: &[Link], more: &[Link], last: Lit, cost: usize) {
        if cost >= self.bound || self.aim == Aim::Grow && cost == self.released {
            return;
        }
        let chain = Chain { links: [links, more].concat(), last, alternative: self.alternative };
        let own = simulated.operands[self.node];
        let is_the_same = self.alternative.is_none()
            && chain.links.len() == 1
            && chain.links[0].value
            && chain.literals().all(|literal| own.contains(&literal));
        let level = || {
            chain.fold(|literal| Level(simulated.levels[literal.node()]), |a, b| Level(1 + a.0.max(b.0))).0
        };
        let is_in_time = || level() <= simulated.required[self.node].max(simulated.levels[self.node]);
        if !is_the_same
            && (cost < self.released || level() <= self.highest)
            && !chain.knows_more(simulated, self.node)
            && (!simulated.keeps_depth() || is_in_time())
        {
            self.bound = cost;
            self.best = Some(chain);
        }
    }
}

#[inline(always)]
fn is_within(rows: &[u64], other: &[u64]) -> bool {
    rows.iter().zip(other).all(|(rows, other)| rows & !other == 0)
}

#[inline(always)]
fn is_within_either(rows: &[u64], a: &[u64], b: &[u64]) -> bool {
    rows.iter().zip(a).zip(b).all(|((rows, a), b)| rows & !(a | b) == 0)
}

/// A factor for scores, so that each pass tries other chains.
#[inline(always)]
fn noise(rng: &mut Rng) -> f32 {
    0.7 + 0.3 * rng.f32()
}

/// The first nodes of the gate's fanin cone, breadth first.
fn near_nodes(simulated: &SimulatedAig, gate: usize) -> Vec<usize> {
    let mut near = simulated.operands[gate].map(Lit::node).to_vec();
    let mut visited = 0;
    while let Some(&node) = near.get(visited) {
        if simulated.is_gate(node) {
            for operand in simulated.operands[node].map(Lit::node) {
                if !near.contains(&operand) && near.len() < MAX_NEAR_NODES {
                    near.push(operand);
                }
            }
        }
        visited += 1;
    }
    near
}

impl Chain {
    /// Whether it has a value on a strict row where `node` has none.
    fn knows_more(&self, simulated: &SimulatedAig, node: usize) -> bool {
        (0..simulated.strict_rows).any(|row| {
            let value = |literal: Lit| {
                [false, true].into_iter().find(|&bit| simulated.truth.get(literal.is(bit).index(), row))
            };
            let levels = |literal: Lit| Levels::from_iter([value(literal)]);
            value(Lit::of(node)).is_none() && self.fold(levels, Levels::and) != Levels::UNKNOWN
        })
    }
}
