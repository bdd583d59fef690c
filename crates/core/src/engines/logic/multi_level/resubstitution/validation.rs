//! Proves that a chain which fits the samples changes no function, or finds a case in which it does.

use fsmtail_formats::Cube;

use super::chain::Chain;
use super::simulated::SimulatedAig;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};
use crate::model::aig::Lit;
use crate::model::fragment::Fragment;
use crate::model::truth::{self, VARIABLES};

const MAX_CONFLICTS: usize = 200;
const MAX_STALE_VARIABLES: usize = 100;
/// A cut of this many nodes has a truth table of one word.
const CUT_SIZE: usize = truth::MAX_VARIABLES;
const MAX_CUT_GATES: usize = 24;

pub(super) enum Validity {
    Right,
    /// On these values of the variables.
    Wrong(Cube),
    Unknown,
}

pub(super) struct Validator<'a> {
    care: Option<&'a [Cube]>,
    budget: &'a Budget,
    solver: Solver,
    /// By node, its literal in the solver, and the version of the node that this stands for.
    encoded: Vec<Option<(SatLit, u32)>>,
    /// The solver's variables when it had only the care set.
    bare_size: usize,
    /// By node, for the question in hand.
    flipped: Vec<Option<SatLit>>,
    tables: Vec<u64>,
}

impl<'a> Validator<'a> {
    pub(super) fn new(fragment: &'a Fragment, budget: &'a Budget) -> Self {
        Self {
            care: fragment.care.as_deref(),
            budget,
            solver: Solver::new(budget),
            encoded: Vec::new(),
            bare_size: 0,
            flipped: Vec::new(),
            tables: Vec::new(),
        }
    }

    /// `node` must be the gate last observed.
    pub(super) fn judge(
        &mut self,
        simulated: &mut SimulatedAig,
        node: usize,
        chain: &Chain,
    ) -> Result<Validity> {
        if self.is_locally_equal(simulated, node, chain) {
            return Ok(Validity::Right);
        }
        // Clauses for gates that have since changed only slow the solver down.
        if self.encoded.is_empty() || self.solver.variables() > self.bare_size * 2 + MAX_STALE_VARIABLES {
            self.start_afresh(simulated);
        }

        let before = self.solver.work();
        let old = self.encode(simulated, Lit::of(node));
        for literal in chain.literals() {
            self.encode(simulated, literal);
        }

        let encoded = &self.encoded;
        let solver = &mut self.solver;
        let new = chain.fold(
            |literal| current(encoded, simulated, literal).expect("it is encoded"),
            |a, b| solver.and(a, b),
        );
        let differs = self.solver.differ(old, new);
        let mut answer = Answer::Satisfiable;
        if agrees_on_all_samples(simulated, node, chain) {
            answer = self.solver.solve(&[differs], MAX_CONFLICTS)?;
        }
        if answer == Answer::Satisfiable {
            let is_seen = self.is_seen(simulated, old);
            answer = self.solver.solve(&[differs, is_seen], MAX_CONFLICTS)?;
        }
        simulated.work += self.solver.work() - before;
        Ok(match answer {
            Answer::Unsatisfiable => Validity::Right,
            Answer::Unknown => Validity::Unknown,
            Answer::Satisfiable => {
                let value =
                    |variable: usize| self.encoded[variable].map(|(literal, _)| self.solver.value(literal));
                Validity::Wrong((1..=simulated.variables).map(value).collect())
            }
        })
    }

    /// Most chains only regroup a few gates, which their truth tables show at a glance.
    fn is_locally_equal(&mut self, simulated: &mut SimulatedAig, node: usize, chain: &Chain) -> bool {
        let mut cut: Vec<usize> =
            chain.literals().map(Lit::node).chain([node]).filter(|&node| node > 0).collect();
        let mut inside = Vec::new();
        self.tables.resize(simulated.operands.len(), 0);
        // Opening the latest node first keeps `inside` in reverse order.
        while let Some(latest) = (0..cut.len())
            .max_by_key(|&position| simulated.levels[cut[position]])
            .filter(|_| inside.len() < MAX_CUT_GATES)
        {
            let gate = cut.swap_remove(latest);
            if !simulated.is_gate(gate) || cut.len() > CUT_SIZE + 2 {
                return false;
            }
            inside.push(gate);
            cut.extend(simulated.operands[gate].map(Lit::node).into_iter().filter(|&operand| operand > 0));
            cut.sort_unstable();
            cut.dedup();
            cut.retain(|&leaf| leaf != gate);
            simulated.work += 60 + 4 * inside.len();
            if cut.len() <= CUT_SIZE && inside.contains(&node) {
                for (&leaf, table) in cut.iter().zip(VARIABLES) {
                    self.tables[leaf] = table;
                }
                for &gate in inside.iter().rev() {
                    let [a, b] = simulated.operands[gate];
                    self.tables[gate] = a.word(&self.tables) & b.word(&self.tables);
                }
                if chain.fold(|literal| literal.word(&self.tables), |a, b| a & b) == self.tables[node] {
                    return true;
                }
            }
        }
        false
    }

    fn start_afresh(&mut self, simulated: &mut SimulatedAig) {
        self.solver = Solver::new(self.budget);
        self.encoded.clear();
        self.encoded.resize(simulated.operands.len(), None);
        let zero = self.solver.variable();
        self.solver.add_clause(&[!zero]);
        self.encoded[0] = Some((zero, 0));
        if let Some(care) = self.care {
            let mut chosen = Vec::new();
            for cube in care {
                let is_chosen = self.solver.variable();
                for (variable, bit) in cube.literals() {
                    let literal = self.encode(simulated, Lit::of(variable + 1).is(bit));
                    self.solver.add_clause(&[!is_chosen, literal]);
                }
                chosen.push(is_chosen);
            }
            self.solver.add_clause(&chosen);
        }
        self.bare_size = self.solver.variables();
        simulated.work += self.solver.work();
    }

    fn encode(&mut self, simulated: &SimulatedAig, root: Lit) -> SatLit {
        let mut stack = vec![root.node()];
        while let Some(&node) = stack.last() {
            if current(&self.encoded, simulated, Lit::of(node)).is_some() {
                stack.pop();
                continue;
            }
            let operands = simulated.operands[node];
            let literal = if !simulated.is_gate(node) {
                self.solver.variable()
            } else if let [Some(a), Some(b)] =
                operands.map(|operand| current(&self.encoded, simulated, operand))
            {
                self.solver.and(a, b)
            } else {
                stack.extend(operands.map(Lit::node));
                continue;
            };
            self.encoded[node] = Some((literal, simulated.versions[node]));
        }
        current(&self.encoded, simulated, root).expect("it is encoded")
    }

    /// A literal that implies that some function changes if the observed gate, which is `old`, is flipped.
    fn is_seen(&mut self, simulated: &SimulatedAig, old: SatLit) -> SatLit {
        let node = simulated.dependents[0];
        if simulated.functions.iter().any(|function| function.node() == node) {
            return self.encode(simulated, Lit::TRUE);
        }
        self.flipped.resize(simulated.operands.len(), None);
        self.flipped[node] = Some(!old);
        for &gate in &simulated.dependents[1..] {
            let [a, b] = simulated.operands[gate].map(|operand| {
                match self.flipped[operand.node()].filter(|_| simulated.depends[operand.node()]) {
                    Some(flipped) => flipped ^ operand.is_complemented(),
                    None => self.encode(simulated, operand),
                }
            });
            self.flipped[gate] = Some(self.solver.and(a, b));
        }

        let is_seen = self.solver.variable();
        let mut clause = vec![!is_seen];
        let functions = simulated.functions.iter().map(|function| function.node());
        for function in functions.filter(|&function| simulated.depends[function]) {
            let old = self.encode(simulated, Lit::of(function));
            clause.push(self.solver.differ(old, self.flipped[function].expect("it depends on the gate")));
        }
        self.solver.add_clause(&clause);
        is_seen
    }
}

fn current(encoded: &[Option<(SatLit, u32)>], simulated: &SimulatedAig, literal: Lit) -> Option<SatLit> {
    let (node, _) =
        encoded[literal.node()].filter(|&(_, version)| version == simulated.versions[literal.node()])?;
    Some(node ^ literal.is_complemented())
}

/// If so, it is likely to be equal outright, which is the easier thing to prove.
fn agrees_on_all_samples(simulated: &SimulatedAig, node: usize, chain: &Chain) -> bool {
    simulated.exact.iter().enumerate().all(|(word, exact)| {
        let at = |literal: Lit| simulated.truth.row(literal.index())[word];
        (chain.fold(at, |a, b| a & b) ^ at(Lit::of(node))) & exact == 0
    })
}
