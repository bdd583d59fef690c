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
        let mut timer = Timer { graph: &self.graph, active, latches: Vec::new(), inputs: Vec::new() };
        let mut nodes = IndexSet::from([0, active.node()]);
        let mut visited = 1;
        while let Some(&node) = nodes.get_index(visited) {
            match (self.graph.aig.nodes[node], self.graph.latch_at(node)) {
                (Some(operands), _) => nodes.extend(operands.map(Lit::node)),
                (_, Some(latch)) => {
                    nodes.insert(
                        self.graph.latches[latch].init.map(|_| self.graph.latches[latch].next.node())?,
                    );
                    timer.latches.push(latch);
                }
                _ => timer.inputs.push(Lit::of(node)),
            }
            visited += 1;
            (timer.latches.len() <= MAX_LATCHES && timer.inputs.len() <= MAX_INPUTS && visited <= MAX_NODES)
                .then_some(())?;
        }
        Some(timer)
    }
}

impl Timer<'_> {
    /// Whether, with its inputs at some levels, it becomes inactive and stays so.
    pub(super) fn ends_for_good(&self, budget: &Budget) -> Result<bool> {
        let mut aig = Aig::default();
        let latches = || self.latches.iter().map(|&latch| &self.graph.latches[latch]);
        let variables = self.inputs.iter().copied().chain(latches().map(|latch| latch.value));
        let mut copies: FxHashMap<usize, Lit> =
            variables.map(|variable| (variable.node(), aig.variable())).collect();
        let active = aig.copy(&self.graph.aig, self.active, &mut copies);
        let nexts: Vec<Lit> =
            latches().map(|latch| aig.copy(&self.graph.aig, latch.next, &mut copies)).collect();

        // Each bit of a word has other levels of the inputs.
        let state = 1 + self.inputs.len()..1 + self.inputs.len() + nexts.len();
        let mut words: Vec<u64> =
            [0].into_iter().chain(VARIABLES[..self.inputs.len()].iter().copied()).collect();
        words.extend(latches().map(|latch| truth::constant(latch.init == Some(true))));
        words.resize(aig.nodes.len(), 0);
        let mut has_ended = 0;
        let mut has_returned = 0;
        let mut moves = u64::MAX;
        let mut next = Vec::new();
        for _ in 0..SIMULATED_CYCLES {
            aig.simulate(&mut words);
            has_returned |= has_ended & active.word(&words);
            has_ended |= !active.word(&words);
            next.splice(.., nexts.iter().map(|next| next.word(&words)));
            moves = words[state.clone()].iter().zip(&next).fold(0, |moves, (old, new)| moves | old ^ new);
            words[state.clone()].copy_from_slice(&next);
            if moves & !has_returned == 0 {
                break;
            }
        }
        if has_ended & !has_returned & !moves != 0 {
            return Ok(true);
        }

        let inputs = (1..).map(Lit::of).take(self.inputs.len());
        let mut later: FxHashMap<usize, Lit> =
            self.inputs.iter().map(|input| input.node()).zip(inputs.clone()).collect();
        later.extend(latches().map(|latch| latch.value.node()).zip(nexts));
        let is_active_next = aig.copy(&self.graph.aig, self.active, &mut later);
        let mut clauses = Clauses::new(budget);
        for levels in (0..1 << self.inputs.len()).filter(|levels| (moves & !has_returned) >> levels & 1 == 1)
        {
            let held =
                inputs.clone().enumerate().map(|(position, input)| input.is(levels >> position & 1 == 1));
            let returns: Vec<_> =
                held.chain([!active, is_active_next]).map(|literal| clauses.literal(&aig, literal)).collect();
            if clauses.solver.solve(&returns, MAX_CONFLICTS)? == Answer::Unsatisfiable {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
