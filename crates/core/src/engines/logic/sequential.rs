//! Shrinks a small sequential circuit by iterated local search, with all the freedom that its specification leaves.
//!
//! The circuit is run beside the specification on every input, which shows the nodes that each code serves. On an input, a code
//! may then give any output that all of those allow, and go to any code that serves their successors. That is a Boolean
//! relation, and resubstitution shrinks the gates within it. Between two such steps the latches change: a new one remembers
//! some signal, and an old one goes if the others now tell its value. So states split, merge and get other codes.

mod latches;
mod obligations;
mod product;

use fastrand::Rng;
use fsmtail_formats::Cube;

use self::latches::TrialCircuit;
pub(crate) use self::obligations::{Obligation, Obligations};
use self::product::{CodeProduct, ReshapedState};
use super::cost::Cost;
use super::multi_level::resubstitution::{self, Effort};
use super::options::LogicOptions;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::parallel::Workers;
use crate::model::circuit::Circuit;

/// One level of effort buys each chain this much work for the cube of the circuit's cost, which counts up to a limit.
const WORK_PER_CUBED_COST: usize = 18_000;
const MAX_COUNTED_COST: usize = 50;
/// Beyond this cost one pass of resubstitution takes seconds, so there are fewer rounds.
const LARGE_COST: u64 = 1000;
/// Beyond this a single pass takes much of the default timeout, and saves a few percent at most.
const MAX_GATES: usize = 6000;
/// In each round, all chains set out from the best circuit so far.
const CHAINS: u64 = 2;
const ROUNDS: u64 = 4;
/// The passes of resubstitution in a row that may save nothing. Short steps find other latches, and long ones fewer gates.
const PATIENCES: [usize; 4] = [1, 1, 2, 10];
/// In gates.
const TEMPERATURE: f64 = 0.9;
/// The shares of the steps that add a latch, and that put a new one in the place of an old one.
const ADDING: f64 = 0.3;
const REPLACING: f64 = 0.5;
/// The signals that are tried for a latch that is to replace another.
const TRIES: usize = 8;

pub(crate) struct Reshaped {
    pub(crate) circuit: Circuit,
    /// In the order of the circuit's codes. The first is the start.
    pub(crate) states: Vec<ReshapedState>,
}

struct Chain<'a> {
    obligations: &'a Obligations,
    cost: Cost,
    budget: &'a Budget,
    rng: Rng,
    work_left: usize,
}

/// A cheaper circuit that meets the obligations, if one is found. The given one must meet them from the code `start`.
pub(crate) fn reshape(
    circuit: &Circuit,
    start: &Cube,
    obligations: &Obligations,
    options: &LogicOptions,
    budget: &Budget,
) -> Result<Option<Reshaped>> {
    if circuit.size() > MAX_GATES {
        return Ok(None);
    }

    let cost = options.cost();
    let mut best = TrialCircuit::of(circuit, start);
    let counted_cost = best.cost(cost).min(MAX_COUNTED_COST);
    let work = options.effort.saturating_mul(WORK_PER_CUBED_COST * counted_cost.pow(3)) / ROUNDS as usize;
    let rounds = (ROUNDS * LARGE_COST).div_ceil(LARGE_COST.max(best.cost(cost) as u64));

    let workers = Workers::new(budget);
    for round in 0..rounds {
        let seeds = Vec::from_iter(round * CHAINS..(round + 1) * CHAINS);
        let ends = workers.map(&seeds, |&seed| {
            Chain { obligations, cost, budget, rng: Rng::with_seed(seed), work_left: work }.search_from(&best)
        });
        let ends = ends.into_iter().collect::<Result<Vec<_>>>()?;
        best = ends.into_iter().min_by_key(|end| end.cost(cost)).unwrap_or(best);
        log::debug!("reshaped to a cost of {}, with {} latches", best.cost(cost), best.next.len());
    }

    let is_cheaper = best.cost(cost) < cost.of_circuit(circuit);
    let product = CodeProduct::of(&best, obligations).filter(|_| is_cheaper);
    Ok(product
        .map(|product| Reshaped { circuit: best.to_circuit(product.codes()), states: product.states() }))
}

impl<'a> Chain<'a> {
    /// Returns the cheapest circuit on its way. At the deadline, that is the cheapest so far.
    fn search_from(mut self, start: &TrialCircuit) -> Result<TrialCircuit> {
        let mut best = start.clone();
        let mut current = start.clone();
        while self.work_left > 0 && self.budget.check().is_ok() {
            let Some(changed) = self.with_other_latches(&current) else { continue };
            let Some(shrunk) = self.shrunk(changed)? else { continue };
            let rise = (-TEMPERATURE * self.rng.f64().ln()) as usize;
            if shrunk.cost(self.cost) <= current.cost(self.cost).saturating_add(rise) {
                current = shrunk;
                if current.cost(self.cost) <= best.cost(self.cost) {
                    best = current.clone();
                }
            }
        }
        Ok(best)
    }

    fn spend(&mut self, work: usize) {
        self.work_left = self.work_left.saturating_sub(work);
    }

    /// `None` if it has too many codes.
    fn product(&mut self, circuit: &TrialCircuit) -> Option<CodeProduct<'a>> {
        let product = CodeProduct::of(circuit, self.obligations);
        self.spend(product.as_ref().map_or(product::MAX_WORK, CodeProduct::work));
        product
    }

    /// A circuit with the same behaviour.
    fn with_other_latches(&mut self, circuit: &TrialCircuit) -> Option<TrialCircuit> {
        match self.rng.f64() {
            roll if roll < ADDING => Some(circuit.with_a_random_latch(&mut self.rng)),
            roll if roll < ADDING + REPLACING => (0..TRIES).find_map(|_| {
                let larger = circuit.with_a_random_latch(&mut self.rng);
                let codes = self.product(&larger)?.codes;
                larger.without_an_older_latch(&codes, &mut self.rng)
            }),
            _ => Some(circuit.clone()),
        }
    }

    fn shrunk(&mut self, circuit: TrialCircuit) -> Result<Option<TrialCircuit>> {
        let Some(product) = self.product(&circuit) else { return Ok(None) };
        let rows = product.rows();
        let patience = PATIENCES[self.rng.usize(..PATIENCES.len())];
        let effort = Effort { work: self.work_left, patience, seed: self.rng.u64(..) };
        let graph = (&circuit.aig, &circuit.functions()[..]);
        let shrunk = resubstitution::shrink_within(
            rows.relations,
            (&rows.with_literal, rows.count),
            graph,
            effort,
            self.budget,
        )?;
        self.spend(shrunk.work + product::WORK_PER_ROW * rows.count);
        Ok(Some(circuit.with_graph(shrunk.aig, &shrunk.functions).without_idle_latches()))
    }
}
