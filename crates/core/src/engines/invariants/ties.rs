//! Latches that are constant, or always equal or opposite: van Eijk's refinement of a guess from simulation.

use fastrand::Rng;
use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};

use super::explore::Explorer;
use super::reachability::{Conclusion, Prover, StateCube};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::base::parallel::Workers;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;
use crate::model::graph::{LatchId, SequentialAig};
use crate::model::system::{Starts, System};
use crate::model::truth;

const SIMULATED_CYCLES: usize = 48;
const MAX_CONFLICTS: usize = 1000;
const SIMULATION_PATIENCE: usize = 3;

/// A latch, the latch that it follows or `None` for 0, and whether it is the opposite.
pub(crate) type Tie = (LatchId, Option<LatchId>, bool);

/// Latches that are guessed to leave their start values at the same times. Those of the first class never do.
struct Classes<'a> {
    graph: &'a SequentialAig,
    starts: &'a IndexVec<LatchId, Option<bool>>,
    classes: Vec<Vec<LatchId>>,
}

/// The ties that one step of induction proves.
///
/// Only latches with a start take part, which must also be what an asynchronous reset gives them.
/// Of those that are tied together, the one that comes first in `order` is followed.
pub(crate) fn ties(
    graph: &SequentialAig,
    starts: &IndexVec<LatchId, Option<bool>>,
    order: &[LatchId],
    budget: &Budget,
) -> Result<Vec<Tie>> {
    let mut rng = Rng::with_seed(0);
    let mut classes = Classes::guessed(graph, starts, order, &mut rng, budget)?;
    while classes.refute(&mut rng, budget)? {}
    Ok(classes.ties())
}

/// Ties that hold only thanks to other facts about the latches, and those facts, as values that never occur.
/// Bit `n` of `system` is latch `n` of `graph`. It spends about `work`.
pub(crate) fn deep_ties(
    graph: &SequentialAig,
    starts: &IndexVec<LatchId, Option<bool>>,
    order: &[LatchId],
    mut system: System,
    work: usize,
    budget: &Budget,
) -> Result<(Vec<Tie>, Vec<StateCube>)> {
    let guesses = Classes::guessed(graph, starts, order, &mut Rng::with_seed(0), budget)?.ties();
    let is_broken = |&(latch, to, differs): &Tie| {
        let other = to.map_or(Lit::FALSE, |to| system.bits[to.index()].value).is(!differs);
        system.aig.mux(system.bits[latch.index()].value, !other, other)
    };
    let events: Vec<Lit> = guesses.iter().map(is_broken).collect();
    let held = vec![None; system.inputs.len()];
    let any_start = Starts::any(&system);
    let all_bits: Vec<usize> = (0..system.bits.len()).collect();
    let mut explorer = Explorer::new(&system, &any_start, &events, &held);
    explorer.simulate(work / 4, SIMULATION_PATIENCE, &Workers::alone(), budget)?;
    let mut prover = Prover::new(&system, Lit::TRUE, budget);
    let mut ties = Vec::new();
    let mut invariants = IndexSet::new();
    for (guess, &event) in events.iter().enumerate() {
        if explorer.is_open(guess) && prover.work() < work {
            match prover.decide(event, work / 4)? {
                Conclusion::Never(cubes) => {
                    ties.push(guesses[guess]);
                    invariants.extend(cubes);
                }
                Conclusion::Happens(run) => explorer.follow(&run, &all_bits, budget)?,
                Conclusion::Unknown => {}
            }
        }
    }
    Ok((ties, invariants.into_iter().collect()))
}

impl<'a> Classes<'a> {
    fn guessed(
        graph: &'a SequentialAig,
        starts: &'a IndexVec<LatchId, Option<bool>>,
        order: &[LatchId],
        rng: &mut Rng,
        budget: &Budget,
    ) -> Result<Self> {
        let known = order.iter().copied().filter(|&latch| starts[latch].is_some()).collect();
        let mut classes = Self { graph, starts, classes: vec![known] };
        classes.simulate(rng, budget)?;
        Ok(classes)
    }

    fn ties(&self) -> Vec<Tie> {
        let differs = |latch: LatchId, to: Option<LatchId>| {
            self.starts[latch] != to.map_or(Some(false), |to| self.starts[to])
        };
        self.pairs().into_iter().map(|(latch, to)| (latch, to, differs(latch, to))).collect()
    }

    fn pairs(&self) -> Vec<(LatchId, Option<LatchId>)> {
        let tied = self.classes[1..]
            .iter()
            .flat_map(|class| class[1..].iter().map(|&latch| (latch, Some(class[0]))));
        self.classes[0].iter().map(|&latch| (latch, None)).chain(tied).collect()
    }

    /// The literal that is true where the latch would leave its start, if it held `value`.
    fn moved(&self, latch: LatchId, value: Lit) -> Lit {
        value.is(self.starts[latch] != Some(true))
    }

    /// Keeps together only latches with the same `key`, and the same clock and reset unless it is 0.
    fn split(&mut self, key: impl Fn(LatchId) -> u64) {
        let mut constant = Vec::new();
        let mut parts = IndexMap::<_, Vec<LatchId>>::new();
        for (class, members) in self.classes.iter().enumerate() {
            for &id in members {
                let latch = &self.graph.latches[id];
                let key = key(id);
                if class == 0 && key == 0 {
                    constant.push(id);
                } else {
                    let reset = latch.clear.map(|(clear, _)| clear);
                    parts.entry((class, key, latch.clock, reset)).or_default().push(id);
                }
            }
        }
        self.classes =
            [constant].into_iter().chain(parts.into_values().filter(|members| members.len() > 1)).collect();
    }

    fn simulate(&mut self, rng: &mut Rng, budget: &Budget) -> Result<()> {
        let graph = self.graph;
        let mut words = vec![0; self.graph.aig.nodes.len()];
        let mut held: IndexVec<LatchId, u64> =
            self.starts.iter().map(|start| start.map_or(rng.u64(..), truth::constant)).collect();
        for _ in 0..SIMULATED_CYCLES {
            budget.check()?;
            for node in (1..words.len()).filter(|&node| graph.aig.nodes[node].is_none()) {
                words[node] = graph.latch_at(node).map_or_else(|| rng.u64(..), |latch| held[latch]);
            }
            graph.aig.simulate(&mut words);
            held = graph.latches.iter().map(|latch| latch.next.word(&words)).collect();
            let moved: IndexVec<LatchId, Lit> =
                graph.latches.iter_enumerated().map(|(id, latch)| self.moved(id, latch.next)).collect();
            self.split(|latch| moved[latch].word(&words));
        }
        Ok(())
    }

    /// The graph with each tied latch replaced, and by latch, whether its next value differs from its start.
    fn merged(&self) -> (Aig, IndexVec<LatchId, Lit>) {
        let graph = self.graph;
        let mut aig = Aig::default();
        let mut copies = vec![Lit::FALSE; graph.aig.nodes.len()];
        for node in (1..copies.len()).filter(|&node| graph.aig.nodes[node].is_none()) {
            copies[node] = aig.variable();
        }
        for (latch, to) in self.pairs() {
            let followed =
                to.map_or(Lit::FALSE, |to| self.moved(to, graph.latches[to].value).mapped(&copies));
            copies[graph.latches[latch].value.node()] = self.moved(latch, followed);
        }
        for (node, pair) in graph.aig.nodes.iter().enumerate() {
            if let Some([a, b]) = pair {
                copies[node] = aig.and(a.mapped(&copies), b.mapped(&copies));
            }
        }

        let next =
            graph.latches.iter_enumerated().map(|(id, latch)| self.moved(id, latch.loaded).mapped(&copies));
        (aig, next.collect())
    }

    /// Looks for steps that break ties, from states in which all hold. Says whether there were any.
    fn refute(&mut self, rng: &mut Rng, budget: &Budget) -> Result<bool> {
        let (aig, next) = self.merged();
        let mut clauses = Clauses::new(budget);
        let pairs = self.pairs();
        let mut is_broken = vec![false; pairs.len()];
        let mut words = vec![0; aig.nodes.len()];
        let sides =
            |(latch, to): (LatchId, Option<LatchId>)| [next[latch], to.map_or(Lit::FALSE, |to| next[to])];
        for (position, &pair) in pairs.iter().enumerate() {
            let [own, other] = sides(pair);
            if own == other || is_broken[position] {
                continue;
            }
            budget.check()?;
            let own = clauses.literal(&aig, own);
            let other = clauses.literal(&aig, other);
            let differs = clauses.solver.differ(own, other);
            match clauses.solver.solve(&[differs], MAX_CONFLICTS)? {
                Answer::Unsatisfiable => {}
                Answer::Unknown => {
                    is_broken[position] = true;
                    for class in &mut self.classes {
                        class.retain(|&latch| latch != pair.0);
                    }
                    self.split(|_| 0);
                }
                Answer::Satisfiable => {
                    // The model is the first case, and the others are near it.
                    for node in (1..words.len()).filter(|&node| aig.nodes[node].is_none()) {
                        let noise = rng.u64(..) & rng.u64(..) & rng.u64(..) & rng.u64(..) & !1;
                        let level = clauses.value(Lit::of(node));
                        words[node] = level.map_or(rng.u64(..), |level| truth::constant(level) ^ noise);
                    }
                    aig.simulate(&mut words);
                    self.split(|latch| next[latch].word(&words));
                    for (is_broken, &pair) in is_broken.iter_mut().zip(&pairs) {
                        let [own, other] = sides(pair);
                        *is_broken |= own.word(&words) != other.word(&words);
                    }
                }
            }
        }
        Ok(is_broken.contains(&true))
    }
}
