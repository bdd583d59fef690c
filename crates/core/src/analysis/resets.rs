//! Finds resets by what they do: a signal is held at one level, and three-valued simulation shows which flip-flops that
//! sets from any state. Every clock is taken to tick.
//!
//! Which signals are worth trying, and how much one must set to count, is for each caller to say.

use std::cmp::Reverse;

use rustc_hash::FxHashSet;

use super::view::{FlipFlopNodes, NetlistView};
use crate::model::aig::Lit;

/// The simulation visits only the nodes that become known, so that every signal of a design can be tried.
pub(crate) struct ResetFinder<'a, Netlist> {
    netlist: &'a Netlist,
    flip_flops: Vec<FlipFlopNodes>,
    /// By node.
    fanouts: Vec<Fanout>,
    values: Vec<Option<bool>>,
    /// The literals that are known to be true, in the order in which they became so.
    known: Vec<Lit>,
    /// What the flip-flops load whose data is a constant.
    constant_loads: Vec<Lit>,
}

/// What reads one node.
#[derive(Clone, Default)]
struct Fanout {
    gates: Vec<usize>,
    /// The positions of the flip-flops that load it, and of those that it clears.
    loads: Vec<usize>,
    clears: Vec<usize>,
    is_flip_flop: bool,
}

/// What holding some signals does.
#[derive(Default)]
pub(crate) struct ResetEffect {
    /// For each flip-flop that is set, the literal of its output that is then true. The earliest come first.
    pub(crate) settings: Vec<Lit>,
    /// The clock edges that set further flip-flops.
    pub(crate) edges: Vec<ResetEdge>,
}

pub(crate) struct ResetEdge {
    /// How many of the settings are made before it. Those before the first edge are asynchronous.
    pub(crate) settled: usize,
    /// The outputs of the flip-flops that it sets.
    pub(crate) loads: Vec<usize>,
}

/// A signal at one level, with the outputs of the flip-flops that it sets and that its other level does not.
pub(crate) struct ResetCandidate {
    pub(crate) active: Lit,
    pub(crate) sets: FxHashSet<usize>,
}

impl ResetEffect {
    /// The settings that are made once so many edges have come.
    pub(crate) fn after(&self, edges: usize) -> &[Lit] {
        &self.settings[..self.edges.get(edges).map_or(self.settings.len(), |edge| edge.settled)]
    }
}

impl<'a, Netlist: NetlistView> ResetFinder<'a, Netlist> {
    pub(crate) fn new(netlist: &'a Netlist) -> Self {
        let flip_flops = netlist.flip_flops();
        let mut fanouts = vec![Fanout::default(); netlist.node_count()];
        for node in 0..fanouts.len() {
            for fanin in netlist.fanins(node) {
                fanouts[fanin].gates.push(node);
            }
        }
        for (position, flip_flop) in flip_flops.iter().enumerate() {
            fanouts[flip_flop.output].is_flip_flop = true;
            fanouts[flip_flop.loaded.node()].loads.push(position);
            if let Some((clear, _)) = flip_flop.clear {
                fanouts[clear.node()].clears.push(position);
            }
        }

        let values = vec![None; fanouts.len()];
        let mut finder =
            Self { netlist, flip_flops, fanouts, values, known: Vec::new(), constant_loads: Vec::new() };
        let constants = netlist.constants();
        for constant in &constants {
            finder.values[constant.node()] = Some(!constant.is_complemented());
        }
        finder.constant_loads = finder.loaded_from(&constants);
        finder
    }

    pub(crate) fn value(&self, literal: Lit) -> Option<bool> {
        self.values[literal.node()].map(|value| value != literal.is_complemented())
    }

    /// One cycle in which `given` are true and all else is unknown. Returns all that is then known to be true.
    pub(crate) fn simulate(&mut self, given: &[Lit]) -> &[Lit] {
        for literal in self.known.drain(..) {
            self.values[literal.node()] = None;
        }
        self.assume(given);
        &self.known
    }

    /// After a cycle has been simulated, the outputs' literals that its edge makes true.
    pub(crate) fn next_state(&self) -> Vec<Lit> {
        let next = |flip_flop: &FlipFlopNodes| {
            let loaded = self.value(flip_flop.loaded);
            let value = match flip_flop.clear.map(|(clear, value)| (self.value(clear), value)) {
                None | Some((Some(false), _)) => loaded?,
                Some((Some(true), value)) => value,
                Some((None, value)) => loaded.filter(|&loaded| loaded == value)?,
            };
            Some(Lit::of(flip_flop.output).is(value))
        };
        self.flip_flops.iter().filter_map(next).collect()
    }

    /// A given literal may be a gate's, and then wins over what its fanins would make it.
    fn assume(&mut self, given: &[Lit]) {
        let mut pending = Vec::new();
        for &literal in given {
            self.learn(literal, &mut pending);
        }
        while let Some(literal) = pending.pop() {
            let node = literal.node();
            for position in 0..self.fanouts[node].clears.len() {
                let flip_flop = self.flip_flops[self.fanouts[node].clears[position]];
                if let Some((_, value)) = flip_flop.clear.filter(|&(clear, _)| clear == literal) {
                    self.learn(Lit::of(flip_flop.output).is(value), &mut pending);
                }
            }
            for position in 0..self.fanouts[node].gates.len() {
                let gate = self.fanouts[node].gates[position];
                if self.values[gate].is_none()
                    && let Some(value) = self.netlist.forced_value(gate, |fanin| self.values[fanin])
                {
                    self.learn(Lit::of(gate).is(value), &mut pending);
                }
            }
        }
    }

    fn learn(&mut self, literal: Lit, pending: &mut Vec<Lit>) {
        if self.values[literal.node()].is_none() {
            self.values[literal.node()] = Some(!literal.is_complemented());
            self.known.push(literal);
            pending.push(literal);
        }
    }

    /// What the flip-flops load that are unknown so far, and whose data is one of these literals.
    fn loaded_from(&self, literals: &[Lit]) -> Vec<Lit> {
        let mut loaded = Vec::new();
        for literal in literals {
            for flip_flop in
                self.fanouts[literal.node()].loads.iter().map(|&position| &self.flip_flops[position])
            {
                if self.values[flip_flop.output].is_none() {
                    loaded.push(Lit::of(flip_flop.output).is(flip_flop.loaded == *literal));
                }
            }
        }
        loaded
    }

    /// From any state, with `held` true through at most so many clock edges.
    pub(crate) fn hold(&mut self, held: &[Lit], most_edges: usize) -> ResetEffect {
        self.simulate(held);
        let mut effect = ResetEffect::default();
        let mut visited = 0;
        loop {
            let news = &self.known[visited..];
            let is_setting =
                |literal: &&Lit| self.fanouts[literal.node()].is_flip_flop && !held.contains(literal);
            effect.settings.extend(news.iter().filter(is_setting));

            let mut loaded = self.loaded_from(news);
            loaded.extend(self.constant_loads.iter().filter(|load| self.values[load.node()].is_none()));
            if loaded.is_empty() || effect.edges.len() == most_edges {
                return effect;
            }
            effect.edges.push(ResetEdge {
                settled: effect.settings.len(),
                loads: loaded.iter().map(|load| load.node()).collect(),
            });
            visited = self.known.len();
            self.assume(&loaded);
        }
    }

    /// Tries the `most_tried` of the literals that have the largest fanout, each along with `context`. The one that sets most comes first.
    pub(crate) fn ranked(
        &mut self,
        mut literals: Vec<Lit>,
        context: &[Lit],
        most_tried: usize,
        most_edges: usize,
    ) -> Vec<ResetCandidate> {
        let fanout = |literal: &Lit| &self.fanouts[literal.node()];
        literals.sort_by_key(|literal| Reverse(fanout(literal).gates.len() + fanout(literal).clears.len()));
        literals.truncate(most_tried);

        let mut set_by = |literal: Lit| -> FxHashSet<usize> {
            let held = [context, &[literal]].concat();
            self.hold(&held, most_edges).settings.iter().map(|setting| setting.node()).collect()
        };
        let candidate = |active: Lit| ResetCandidate { active, sets: &set_by(active) - &set_by(!active) };
        let mut candidates: Vec<ResetCandidate> = literals.into_iter().map(candidate).collect();
        candidates.sort_by_key(|candidate| Reverse(candidate.sets.len()));
        candidates
    }
}
