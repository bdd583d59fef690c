//! A net that a few latches with initial values make nearly alone, such as a power-on reset.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::Network;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;
use crate::model::graph::{LatchId, SequentialAig};
use crate::model::truth::{self, VARIABLES};

const MAX_LATCHES: usize = 64;
const MAX_INPUTS: usize = 3;
const MAX_NODES: usize = 1500;
/// A timer that still counts after so many cycles is taken to get to its end.
const SIMULATED_CYCLES: usize = 1 << 16;
const MAX_CONFLICTS: usize = 1000;

pub(super) struct Timer<'a> {
    graph: &'a SequentialAig,
    /// True at power-up.
    active: Lit,
    pub(super) latches: Vec<LatchId>,
    pub(super) inputs: Vec<Lit>,
}

impl Network {
    /// `None` if too much, or a latch with no initial value, is behind the literal.
    pub(super) fn timer(&self, active: Lit) -> Option<Timer<'_>> {
        let graph = &self.graph;
        let mut timer = Timer { graph, active, latches: Vec::new(), inputs: Vec::new() };
        let mut nodes = IndexSet::from([Lit::FALSE.node(), active.node()]);
        let mut visited = 1;
        while let Some(&node) = nodes.get_index(visited) {
            if graph.aig.nodes[node].is_some() {
                nodes.extend(graph.aig.fanins(node));
            } else if let Some(latch) = graph.latch_at(node) {
                graph.latches[latch].init?;
                nodes.insert(graph.latches[latch].next.node());
                timer.latches.push(latch);
            } else {
                timer.inputs.push(Lit::of(node));
            }
            visited += 1;
            if timer.latches.len() > MAX_LATCHES || timer.inputs.len() > MAX_INPUTS || visited > MAX_NODES {
                return None;
            }
        }
        Some(timer)
    }
}

/// A timer's own copy of its gates. The first variables are its inputs, and the next its latches.
struct TimerLogic {
    aig: Aig,
    active: Lit,
    next: Vec<Lit>,
}

/// What came of simulating a timer. Bit `n` of each word is the run in which its inputs spell `n`.
struct TimerRuns {
    /// It became inactive, stayed so, and came to rest.
    have_ended: u64,
    /// It has not become active again, and is still counting.
    are_undecided: u64,
}

impl Timer<'_> {
    /// Whether, with its inputs at some levels, it becomes inactive and stays so.
    pub(super) fn ends_for_good(&self, budget: &Budget) -> Result<bool> {
        let mut aig = Aig::default();
        let variables: Vec<Lit> = self.variables().map(|_| aig.variable()).collect();
        let mut copies: FxHashMap<usize, Lit> = self.variables().zip(variables.iter().copied()).collect();
        let active = aig.copy(&self.graph.aig, self.active, &mut copies);
        let next = self
            .latches
            .iter()
            .map(|&latch| aig.copy(&self.graph.aig, self.graph.latches[latch].next, &mut copies));
        let mut logic = TimerLogic { next: next.collect(), aig, active };

        let runs = self.simulate(&logic);
        if runs.have_ended != 0 {
            return Ok(true);
        }

        // A long timer counts if no step makes it active again.
        let inputs = &variables[..self.inputs.len()];
        let mut a_step_later = self.variables().zip(inputs.iter().chain(&logic.next).copied()).collect();
        let is_active_next = logic.aig.copy(&self.graph.aig, self.active, &mut a_step_later);
        let mut clauses = Clauses::new(budget);
        for run in (0..1 << inputs.len()).filter(|run| runs.are_undecided >> run & 1 == 1) {
            let held = inputs.iter().enumerate().map(|(position, input)| input.is(run >> position & 1 == 1));
            let returns: Vec<_> = held
                .chain([!active, is_active_next])
                .map(|literal| clauses.literal(&logic.aig, literal))
                .collect();
            if clauses.solver.solve(&returns, MAX_CONFLICTS)? == Answer::Unsatisfiable {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The nodes of its inputs, and then of its latches.
    fn variables(&self) -> impl Iterator<Item = usize> {
        let latches = self.latches.iter().map(|&latch| self.graph.latches[latch].value);
        self.inputs.iter().copied().chain(latches).map(Lit::node)
    }

    fn simulate(&self, logic: &TimerLogic) -> TimerRuns {
        let mut words = vec![0];
        words.extend(&VARIABLES[..self.inputs.len()]);
        let state = words.len()..words.len() + self.latches.len();
        words.extend(
            self.latches.iter().map(|&latch| truth::constant(self.graph.latches[latch].init == Some(true))),
        );
        words.resize(logic.aig.nodes.len(), 0);

        let mut has_ended = 0;
        let mut has_returned = 0;
        let mut is_counting = u64::MAX;
        let mut next = Vec::new();
        for _ in 0..SIMULATED_CYCLES {
            logic.aig.simulate(&mut words);
            has_returned |= has_ended & logic.active.word(&words);
            has_ended |= !logic.active.word(&words);

            next.clear();
            next.extend(logic.next.iter().map(|next| next.word(&words)));
            is_counting =
                words[state.clone()].iter().zip(&next).fold(0, |changes, (old, new)| changes | old ^ new);
            words[state.clone()].copy_from_slice(&next);
            if is_counting & !has_returned == 0 {
                break;
            }
        }
        TimerRuns {
            have_ended: has_ended & !has_returned & !is_counting,
            are_undecided: is_counting & !has_returned,
        }
    }
}
