//! Proves that a move keeps the roots of its window: by truth tables if a small cut shows it, or else by SAT.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::patterns::{Patterns, members};
use super::state::{Marks, Move, State};
use super::window::Window;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};
use crate::engines::luts::network::{Gate, Kind, Node, ONE, ZERO};
use crate::engines::luts::partition::NodeLevels;
use crate::engines::luts::signature::{Signature, TABLE_VARIABLES};
use crate::model::truth::{self, Product, Table};

/// The search for a small cut opens this many leaves, and goes through cuts of up to this many.
const MAX_OPENINGS: usize = 16;
const MAX_LEAVES: usize = TABLE_VARIABLES + 4;
/// The solver gets this many gates, and takes what they read as free.
const MAX_GATES: usize = 100;
const MAX_CONFLICTS: usize = 100;

pub(super) enum Outcome {
    Holds,
    /// With the levels of the sources that show it, and whether they are to be a reachable state.
    Fails(NodeLevels, bool),
    Unknown,
}

pub(super) struct Question<'a> {
    pub(super) state: &'a State,
    pub(super) patterns: &'a Patterns<'a>,
    pub(super) window: &'a Window,
    pub(super) proposed: &'a Move,
}

pub(super) struct Prover {
    leaves: Vec<Node>,
    inner: Vec<Node>,
    is_in_cone: Marks,
    /// By node of the cone: whether the old gate depends on it and whether the new one does, and its place.
    sides: IndexVec<Node, u8>,
    places: IndexVec<Node, u32>,
    tables: Vec<Signature>,
    /// By table, the products of its 0s and of its 1s.
    products: FxHashMap<Table, [Vec<Product>; 2]>,
    pub(super) work: usize,
}

const BOTH_SIDES: u8 = 3;

impl Question<'_> {
    /// The gates that get a second copy, in order.
    fn changed(&self) -> impl Iterator<Item = (Node, &Gate)> {
        let after = self.window.nodes[1..].iter().map(|&(node, _)| (node, &self.state.network.gates[node]));
        self.state
            .spare()
            .zip(self.proposed.helper.as_ref())
            .into_iter()
            .chain([(self.proposed.target, &self.proposed.gate)])
            .chain(after)
    }

    fn roots(&self) -> impl Iterator<Item = Node> {
        self.window.nodes.iter().filter(|node| node.1).map(|node| node.0)
    }
}

impl Prover {
    pub(super) fn new(nodes: usize) -> Self {
        let (leaves, inner, tables, products) = Default::default();
        Self {
            leaves,
            inner,
            is_in_cone: Marks::new(nodes),
            sides: index_vec![0; nodes],
            places: index_vec![0; nodes],
            tables,
            products,
            work: 0,
        }
    }

    /// The smallest cone: the window, and as leaves all that it and the move read.
    fn begin(&mut self, question: &Question) {
        self.leaves.clear();
        self.inner.clear();
        self.is_in_cone.clear();
        self.inner.extend(question.window.nodes.iter().map(|node| node.0));
        self.inner
            .iter()
            .copied()
            .chain([ZERO, ONE])
            .chain(question.state.spare())
            .for_each(|node| _ = self.is_in_cone.insert(node));
        self.reach(&question.state.network.gates[question.proposed.target], 1);
        question.changed().for_each(|(node, gate)| {
            self.reach(gate, if question.window.position(node) > Some(0) { BOTH_SIDES } else { 2 })
        });
    }

    fn reach(&mut self, gate: &Gate, sides: u8) {
        for &input in gate.inputs() {
            if self.is_in_cone.insert(input) {
                self.leaves.push(input);
                self.sides[input] = 0;
            }
            self.sides[input] |= sides;
        }
    }

    fn open(&mut self, state: &State, position: usize) {
        let leaf = self.leaves.swap_remove(position);
        self.inner.push(leaf);
        self.reach(&state.network.gates[leaf], self.sides[leaf]);
    }

    /// Opens the leaves that add the fewest others, and first those that only one side reads. Ends at the last cut
    /// that is small enough, if there was one.
    fn find_small_cut(&mut self, question: &Question) -> bool {
        let (state, gates) = (question.state, &question.state.network.gates);
        self.begin(question);
        let (mut best, mut best_inner) = ([ZERO; TABLE_VARIABLES], None);
        for _ in 0..MAX_OPENINGS {
            if self.leaves.len() <= TABLE_VARIABLES {
                best[..self.leaves.len()].copy_from_slice(&self.leaves);
                best_inner = Some((self.leaves.len(), self.inner.len()));
            } else if self.leaves.len() > MAX_LEAVES {
                break;
            }
            let price = |(position, &leaf): (usize, &Node)| {
                let new =
                    gates[leaf].inputs().iter().filter(|&&input| !self.is_in_cone.contains(input)).count();
                let price = if new < 2 { new } else { new + 4 * usize::from(self.sides[leaf] == BOTH_SIDES) };
                gates[leaf].is_logic().then_some((price, u32::MAX - state.arrivals[leaf].level, position))
            };
            let Some((.., position)) = self.leaves.iter().enumerate().filter_map(price).min() else { break };
            self.open(state, position);
            self.work += 80;
        }
        best_inner.is_some_and(|(leaves, inner)| {
            self.leaves.clear();
            self.leaves.extend(&best[..leaves]);
            self.inner.truncate(inner);
            true
        })
    }

    /// Puts the cone in order, and numbers its constants, leaves and inner nodes.
    fn number(&mut self, state: &State) {
        self.inner.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
        self.is_in_cone.clear();
        for (place, &node) in (0..).zip([ZERO, ONE].iter().chain(&self.leaves).chain(&self.inner)) {
            self.places[node] = place;
            self.is_in_cone.insert(node);
        }
    }

    pub(super) fn holds_in_a_small_cut(&mut self, question: &Question) -> bool {
        if !self.find_small_cut(question) {
            return false;
        }
        let (state, tables) = (question.state, &mut std::mem::take(&mut self.tables));
        self.number(state);
        tables.clear();
        tables.extend([Signature::ZERO, !Signature::ZERO]);
        tables.extend((0..self.leaves.len()).map(Signature::variable));
        for &node in &self.inner {
            tables.push(Signature::of(&state.network.gates[node], |input| {
                &tables[self.places[input] as usize]
            }));
        }
        let mut holds = true;
        for (node, gate) in question.changed() {
            let new = Signature::of(gate, |input| &tables[self.places[input] as usize]);
            let old = std::mem::replace(&mut self.places[node], tables.len() as u32);
            if question.roots().any(|root| root == node) {
                let differs = new ^ tables[old as usize];
                let value =
                    |node: Node| self.is_in_cone.contains(node).then(|| &tables[self.places[node] as usize]);
                let is_harmless =
                    |scenario| (differs & question.patterns.cases(scenario, &self.leaves, value)).is_zero();
                holds = holds && (differs.is_zero() || members(state.needs[node].scenarios).all(is_harmless));
            }
            tables.push(new);
        }
        self.work += 40 * tables.len();
        self.tables = std::mem::take(tables);
        holds
    }

    pub(super) fn solve(&mut self, question: &Question, budget: &Budget) -> Result<Outcome> {
        let (state, gates) = (question.state, &question.state.network.gates);
        self.begin(question);
        while let Some(position) = self
            .leaves
            .iter()
            .position(|&leaf| gates[leaf].is_logic())
            .filter(|_| self.inner.len() < MAX_GATES)
        {
            self.leaves[position..].rotate_left(1);
            self.open(state, self.leaves.len() - 1);
        }
        self.number(state);
        let mut solver = Solver::new(budget);
        let zero = solver.variable();
        solver.add_clause(&[!zero]);
        let mut literals = vec![zero, !zero];
        literals.extend(self.leaves.iter().map(|_| solver.variable()));
        for position in 0..self.inner.len() {
            self.encode(&gates[self.inner[position]], &mut solver, &mut literals);
        }
        let (mut scenarios, mut differences) = (Vec::new(), Vec::new());
        for (node, gate) in question.changed() {
            let old = std::mem::replace(&mut self.places[node], literals.len() as u32);
            let new = self.encode(gate, &mut solver, &mut literals);
            if question.roots().any(|root| root == node) {
                let mut clause = vec![!*differences.push_mut(solver.differ(literals[old as usize], new))];
                for scenario in members(state.needs[node].scenarios) {
                    scenarios.resize(scenarios.len().max(scenario + 1), None);
                    clause
                        .push(*scenarios[scenario].get_or_insert_with(|| {
                            self.scenario(question, scenario, &mut solver, &literals)
                        }));
                }
                solver.add_clause(&clause);
            }
        }
        solver.add_clause(&differences);
        let answer = solver.solve(&[], MAX_CONFLICTS)?;
        self.work += solver.work();
        Ok(match answer {
            Answer::Unsatisfiable => Outcome::Holds,
            Answer::Unknown => Outcome::Unknown,
            Answer::Satisfiable => {
                let sources = self
                    .leaves
                    .iter()
                    .zip(&literals[2..])
                    .filter(|&(&leaf, _)| matches!(gates[leaf].kind, Kind::Source(_)));
                let is_reachable = scenarios[0].is_some_and(|literal| solver.value(literal));
                Outcome::Fails(
                    sources.map(|(&leaf, &literal)| (leaf, solver.value(literal))).collect(),
                    is_reachable,
                )
            }
        })
    }

    /// A literal that implies what is known of the leaves in a scenario.
    fn scenario(
        &self,
        question: &Question,
        scenario: usize,
        solver: &mut Solver,
        literals: &[SatLit],
    ) -> SatLit {
        let holds = solver.variable();
        let has = |&(node, level): &(Node, bool)| {
            self.is_in_cone.contains(node).then(|| literals[self.places[node] as usize] ^ !level)
        };
        question
            .patterns
            .levels(scenario)
            .iter()
            .filter_map(has)
            .for_each(|literal| solver.add_clause(&[!holds, literal]));
        for levels in question.patterns.facts(if scenario == 0 { &self.leaves } else { &[] }) {
            if levels.iter().all(|level| self.is_in_cone.contains(level.0)) {
                solver.add_clause(&Vec::from_iter(
                    levels.iter().filter_map(has).chain([holds]).map(|literal| !literal),
                ));
            }
        }
        holds
    }

    fn encode(&mut self, gate: &Gate, solver: &mut Solver, literals: &mut Vec<SatLit>) -> SatLit {
        let output = solver.variable();
        let products =
            self.products.entry(gate.table).or_insert_with(|| [!gate.table, gate.table].map(truth::products));
        for (products, value) in products.iter().zip([!output, output]) {
            for product in products {
                let (mut clause, mut count) = ([value; truth::MAX_VARIABLES + 1], 1);
                for (position, level) in product.literals() {
                    clause[count] = literals[self.places[gate.inputs()[position]] as usize] ^ level;
                    count += 1;
                }
                solver.add_clause(&clause[..count]);
            }
        }
        *literals.push_mut(output)
    }
}
