//! Gives the clocks of a behaviour levels, so that the two edges of one alternate and a derived clock ticks when its logic rises.
//!
//! A clock source goes to its other level in a step that asks for that edge, once the derived clocks have settled. A gated
//! clock ticks in the same step as its source. One that a latch makes ticks in a step of its own, after that latch.

use indexmap::IndexMap;

use super::behaviour::{Behaviour, InputRole, TickInput};
use crate::model::aig::{Aig, Lit};
use crate::model::system::{StateBit, System};

/// The steps that derived clocks get to settle after each edge of the reset.
const MAX_RIPPLE: usize = 8;

/// By the node of each clock source, those of its edges that latches take.
type ClockSources = IndexMap<usize, Vec<TickInput>>;

pub(super) struct ClockedSystem {
    pub(super) system: System,
    /// For each node of the behaviour, its copy.
    pub(super) copies: Vec<Lit>,
    /// For each input, what the design gets in its place, unless that is unknown.
    pub(super) applied: Vec<Option<Lit>>,
    /// By the node of each clock source, its level in the two halves of a step.
    pub(super) halves: IndexMap<usize, [Lit; 2]>,
    /// True where no derived clock has an edge to come, so that the sources may move.
    pub(super) is_settled: Lit,
    /// The steps of a clock cycle in which the sources move: 1 if a step is a whole pulse, and else 2.
    pub(super) phases: usize,
    /// The most further steps that derived clocks may need after one of those.
    pub(super) ripple: usize,
}

/// The logic of the clocks, while it is made.
struct ClockLogic<'a> {
    behaviour: &'a Behaviour,
    aig: Aig,
    /// The variables for the behaviour's inputs, and for its bits.
    inputs: Vec<Lit>,
    stored: Vec<Lit>,
    applied: Vec<Option<Lit>>,
    halves: IndexMap<usize, [Lit; 2]>,
    /// Those that hold the clocks' levels.
    bits: Vec<StateBit>,
}

impl ClockedSystem {
    /// Only the edges that `events` depend on need to be told apart.
    pub(super) fn of(behaviour: &Behaviour, events: &[Lit]) -> Self {
        let old = &behaviour.system;
        let mut sources = ClockSources::new();
        for edge in behaviour.edges.iter().filter(|edge| !behaviour.is_derived(edge)) {
            sources.entry(edge.signal.node()).or_default().push(*edge);
        }
        let derived = behaviour.known_derived_clocks(&sources);

        // An edge that no event depends on can be thought between the others, which halves every run.
        let read = old.part(events, &old.bits_behind(events)).inputs;
        let matters = |edge: &&TickInput| read.contains(&Some(edge.input));
        let both_edges_matter = sources.values().any(|edges| edges.iter().filter(matters).count() > 1);
        let needs_levels = both_edges_matter || derived.iter().any(|edge| matters(&edge));

        let mut logic = ClockLogic::new(behaviour);
        if needs_levels {
            let is_settled = logic.add_levels(&sources, &derived);
            return Self { is_settled, phases: 2, ripple: derived.len().min(MAX_RIPPLE), ..logic.finish() };
        }
        for (&source, edges) in &sources {
            let edge = edges.iter().find(matters).unwrap_or(&edges[0]);
            let pulse = [Lit::FALSE, logic.inputs[edge.input]];
            logic.halves.insert(source, pulse.map(|level| level.is(!edge.signal.is_complemented())));
        }
        logic.finish()
    }
}

impl Behaviour {
    fn is_derived(&self, edge: &TickInput) -> bool {
        self.inputs[edge.input].1 == InputRole::Derived
    }

    /// The derived clocks that depend on no box, other than one that is a clock source, and on no derived clock that does.
    fn known_derived_clocks(&self, sources: &ClockSources) -> Vec<TickInput> {
        let mut known: Vec<TickInput> =
            self.edges.iter().filter(|edge| self.is_derived(edge)).copied().collect();
        while !known.is_empty() {
            let is_unknown = |&input: &usize| match self.inputs[input].1 {
                InputRole::Unknown => !sources.contains_key(&self.system.inputs[input].node()),
                InputRole::Derived => known.iter().all(|edge| edge.input != input),
                _ => false,
            };
            let unknown: Vec<Lit> =
                (0..self.inputs.len()).filter(is_unknown).map(|input| self.system.inputs[input]).collect();
            let depends_on_them = self.system.dependents(&unknown);
            if !known.iter().any(|edge| depends_on_them[edge.signal.node()]) {
                break;
            }
            known.retain(|edge| !depends_on_them[edge.signal.node()]);
        }
        known
    }
}

impl<'a> ClockLogic<'a> {
    fn new(behaviour: &'a Behaviour) -> Self {
        let mut aig = Aig::default();
        let inputs: Vec<Lit> = behaviour.system.inputs.iter().map(|_| aig.variable()).collect();
        let stored = behaviour.system.bits.iter().map(|_| aig.variable()).collect();
        let is_known = |role: InputRole| !matches!(role, InputRole::Unknown | InputRole::Derived);
        let applied = inputs
            .iter()
            .zip(&behaviour.inputs)
            .map(|(&input, &(_, role))| is_known(role).then_some(input))
            .collect();
        Self { behaviour, aig, inputs, stored, applied, halves: IndexMap::new(), bits: Vec::new() }
    }

    /// The value of each derived clock, with the sources at these levels.
    fn derived_levels(&mut self, levels: &IndexMap<usize, Lit>, derived: &[TickInput]) -> Vec<Lit> {
        let system = &self.behaviour.system;
        let input = |(old, &own): (&Lit, &Lit)| levels.get(&old.node()).copied().unwrap_or(own);
        let inputs: Vec<Lit> = system.inputs.iter().zip(&self.inputs).map(input).collect();
        let copies = system.cycle_in(&mut self.aig, &inputs, &self.stored);
        derived.iter().map(|edge| edge.signal.mapped(&copies)).collect()
    }

    /// Adds a bit for the level of each clock, and returns where the derived ones have settled. The first step after power-up
    /// only notes their levels.
    fn add_levels(&mut self, sources: &ClockSources, derived: &[TickInput]) -> Lit {
        let levels: IndexMap<usize, Lit> =
            sources.keys().map(|&source| (source, self.aig.variable())).collect();
        let is_powered = self.aig.variable();
        let last_seen: Vec<Lit> = derived.iter().map(|_| self.aig.variable()).collect();

        let now = self.derived_levels(&levels, derived);
        let mut are_as_seen: Vec<Lit> =
            now.iter().zip(&last_seen).map(|(&now, &seen)| self.aig.mux(now, seen, !seen)).collect();
        are_as_seen.push(is_powered);
        let is_settled = self.aig.all(&are_as_seen);

        let mut next_levels = IndexMap::new();
        for (&source, edges) in sources {
            next_levels.insert(source, self.add_source(source, edges, levels[&source], is_settled));
        }
        for (input, variable) in self.behaviour.system.inputs.iter().enumerate() {
            if let Some(&level) = levels.get(&variable.node()) {
                self.applied[input] = Some(level);
            }
        }

        let next = self.derived_levels(&next_levels, derived);
        for ((edge, seen), next) in derived.iter().zip(last_seen).zip(next) {
            self.applied[edge.input] = Some(self.aig.all(&[is_powered, !seen, next]));
            self.bits.push(StateBit { value: seen, next, start: Some(false) });
        }
        self.bits.push(StateBit { value: is_powered, next: Lit::TRUE, start: Some(false) });
        is_settled
    }

    /// Returns the source's next level. If no latch takes one of its edges, the input of the other asks for both.
    fn add_source(&mut self, source: usize, edges: &[TickInput], level: Lit, may_move: Lit) -> Lit {
        let asks_for = |rising: bool| {
            let edge = edges.iter().find(|edge| edge.signal.is_complemented() != rising).unwrap_or(&edges[0]);
            self.inputs[edge.input]
        };
        let is_asked = self.aig.mux(level, asks_for(false), asks_for(true));
        let moves = self.aig.and(is_asked, may_move);
        for edge in edges {
            let is_before_it = level.is(edge.signal.is_complemented());
            self.applied[edge.input] = Some(self.aig.and(moves, is_before_it));
        }

        let next = self.aig.mux(moves, !level, level);
        self.halves.insert(source, [level, next]);
        self.bits.push(StateBit { value: level, next, start: Some(false) });
        next
    }

    /// Adds the design itself. The result says that each step is a whole pulse.
    fn finish(self) -> ClockedSystem {
        let Self { behaviour, mut aig, inputs, stored, applied, halves, bits: clock_bits } = self;
        let old = &behaviour.system;
        let given: Vec<Lit> =
            applied.iter().zip(&inputs).map(|(applied, &input)| applied.unwrap_or(input)).collect();
        let copies = old.cycle_in(&mut aig, &given, &stored);

        let bit = |bit: usize| StateBit {
            value: stored[bit],
            next: old.bits[bit].next.mapped(&copies),
            start: behaviour.initial[bit],
        };
        let system = System {
            aig,
            inputs,
            bits: (0..stored.len()).map(bit).chain(clock_bits).collect(),
            occurs: old.occurs.mapped(&copies),
            continues: old.continues.mapped(&copies),
        };
        ClockedSystem { system, copies, applied, halves, is_settled: Lit::TRUE, phases: 1, ripple: 0 }
    }
}
