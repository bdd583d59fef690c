//! Proves that a move keeps the roots of its window: by truth tables if a small cut shows it, or else by SAT.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::marks::NodeMarks;
use super::patterns::{Counterexample, Patterns, members};
use super::state::{Move, PartState};
use super::window::FanoutWindow;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit, Solver};
use crate::engines::luts::network::{Gate, Kind, Node, ONE, ZERO};
use crate::engines::luts::signature::{Signature, TABLE_VARIABLES};
use crate::engines::luts::timing::{REACHABLE, Scenarios};
use crate::model::truth::{self, ProductTerm, Table};

/// The search for a small cut expands this many leaves, and goes through cuts of up to this many.
const MAX_EXPANSIONS: usize = 16;
const MAX_LEAVES: usize = TABLE_VARIABLES + 4;
/// The solver gets this many gates, and takes what they read as free.
const MAX_GATES: usize = 60;
const MAX_CONFLICTS: usize = 100;

/// Which of the two gates depend on a node, a bit each.
type Sides = u8;
const OLD_SIDE: Sides = 1;
const NEW_SIDE: Sides = 2;

/// After the move, each root of the window has the values that it had before, in each scenario that is required of it.
pub(super) struct MoveClaim<'a> {
    pub(super) state: &'a PartState,
    pub(super) patterns: &'a Patterns<'a>,
    pub(super) window: &'a FanoutWindow,
    pub(super) proposed: &'a Move,
}

pub(super) enum MoveVerdict {
    Holds,
    Fails(Counterexample),
    Unknown,
}

/// It holds the cone of the last claim, which begins as the window and grows toward the sources.
pub(super) struct MoveProver {
    leaves: Vec<Node>,
    inner: Vec<Node>,
    is_in_cone: NodeMarks,
    sides: IndexVec<Node, Sides>,
    /// By node of the cone, the position of its table or its literal.
    positions: IndexVec<Node, u32>,
    /// Each root, with the position of what it was before the move.
    old_roots: Vec<(Node, usize)>,
    tables: Vec<Signature>,
    /// By table, the products of its 0s and of its 1s.
    products: FxHashMap<Table, [Vec<ProductTerm>; 2]>,
    pub(super) work: usize,
}

impl MoveClaim<'_> {
    /// Those that the move makes, in order.
    fn new_gates(&self) -> impl Iterator<Item = (Node, &Gate)> {
        self.proposed.new_luts(self.state.spares()).chain([(self.proposed.target, &self.proposed.gate)])
    }

    /// Those whose values may be new, in order.
    fn affected_gates(&self) -> impl Iterator<Item = (Node, &Gate)> {
        let later = self.window.after_the_target().iter();
        self.new_gates().chain(later.map(|&node| (node, &self.state.network.gates[node])))
    }

    fn scenarios(&self, root: Node) -> Scenarios {
        self.state.required[root].scenarios
    }
}

impl MoveProver {
    pub(super) fn new(nodes: usize) -> Self {
        Self {
            leaves: Vec::new(),
            inner: Vec::new(),
            is_in_cone: NodeMarks::new(nodes),
            sides: index_vec![0; nodes],
            positions: index_vec![0; nodes],
            old_roots: Vec::new(),
            tables: Vec::new(),
            products: FxHashMap::default(),
            work: 0,
        }
    }

    /// The smallest cone: the window, and as leaves all that it reads before or after the move.
    fn begin(&mut self, claim: &MoveClaim) {
        let target = claim.proposed.target;
        self.leaves.clear();
        self.inner.clear();
        self.inner.push(target);
        self.inner.extend(claim.window.after_the_target());
        self.is_in_cone.clear();
        for &node in self.inner.iter().chain(&[ZERO, ONE]).chain(&claim.state.spares()) {
            self.is_in_cone.insert(node);
        }
        self.add_leaves(&claim.state.network.gates[target], OLD_SIDE);
        for (_, gate) in claim.new_gates() {
            self.add_leaves(gate, NEW_SIDE);
        }
        for &node in claim.window.after_the_target() {
            self.add_leaves(&claim.state.network.gates[node], OLD_SIDE | NEW_SIDE);
        }
    }

    fn add_leaves(&mut self, gate: &Gate, sides: Sides) {
        for &input in gate.inputs() {
            if self.is_in_cone.insert(input) {
                self.leaves.push(input);
                self.sides[input] = 0;
            }
            self.sides[input] |= sides;
        }
    }

    /// Takes in a node that is no longer a leaf.
    fn expand(&mut self, state: &PartState, node: Node) {
        self.inner.push(node);
        self.add_leaves(&state.network.gates[node], self.sides[node]);
    }

    /// The position of the leaf that adds the fewest others. One that both sides read is a good place to stop.
    fn cheapest_leaf(&self, state: &PartState) -> Option<usize> {
        let gates = &state.network.gates;
        let rank = |&(position, &leaf): &(usize, &Node)| {
            let added =
                gates[leaf].inputs().iter().filter(|&&input| !self.is_in_cone.contains(input)).count();
            let is_shared = self.sides[leaf] == OLD_SIDE | NEW_SIDE;
            let price = if added >= 2 && is_shared { added + 4 } else { added };
            (price, std::cmp::Reverse(state.arrivals[leaf].level), position)
        };
        let logic = self.leaves.iter().enumerate().filter(|&(_, &leaf)| gates[leaf].is_logic());
        logic.min_by_key(rank).map(|(position, _)| position)
    }

    /// Expands the cone, and ends at the last cut that is small enough for a table. Says whether there was one.
    fn find_small_cut(&mut self, claim: &MoveClaim) -> bool {
        self.begin(claim);
        let mut small_leaves = [ZERO; TABLE_VARIABLES];
        let mut small_sizes = None;
        for _ in 0..MAX_EXPANSIONS {
            if self.leaves.len() <= TABLE_VARIABLES {
                small_leaves[..self.leaves.len()].copy_from_slice(&self.leaves);
                small_sizes = Some((self.leaves.len(), self.inner.len()));
            } else if self.leaves.len() > MAX_LEAVES {
                break;
            }
            let Some(position) = self.cheapest_leaf(claim.state) else { break };
            let leaf = self.leaves.swap_remove(position);
            self.expand(claim.state, leaf);
            self.work += 80;
        }

        let Some((leaves, inner)) = small_sizes else { return false };
        self.leaves.clear();
        self.leaves.extend(&small_leaves[..leaves]);
        self.inner.truncate(inner);
        true
    }

    /// Puts the cone in order: the two constants, the leaves, and the inner nodes.
    fn number(&mut self, state: &PartState) {
        self.inner.sort_unstable_by_key(|&node| (state.arrivals[node].level, node));
        self.is_in_cone.clear();
        for (position, &node) in (0..).zip([ZERO, ONE].iter().chain(&self.leaves).chain(&self.inner)) {
            self.positions[node] = position;
            self.is_in_cone.insert(node);
        }
    }

    fn note_old_roots(&mut self, claim: &MoveClaim) {
        self.old_roots.clear();
        self.old_roots.extend(claim.window.roots().map(|root| (root, self.positions[root] as usize)));
    }

    fn table(&self, node: Node) -> &Signature {
        &self.tables[self.positions[node] as usize]
    }

    /// From now on the node stands for this gate.
    fn add_table(&mut self, node: Node, gate: &Gate) {
        let table = Signature::of(gate, |input| self.table(input));
        self.positions[node] = self.tables.len() as u32;
        self.tables.push(table);
    }

    pub(super) fn holds_in_a_small_cut(&mut self, claim: &MoveClaim) -> bool {
        if !self.find_small_cut(claim) {
            return false;
        }
        self.number(claim.state);
        self.tables.clear();
        self.tables.extend([Signature::ZERO, Signature::ONES]);
        self.tables.extend((0..self.leaves.len()).map(Signature::variable));
        for position in 0..self.inner.len() {
            let node = self.inner[position];
            self.add_table(node, &claim.state.network.gates[node]);
        }

        self.note_old_roots(claim);
        for (node, gate) in claim.affected_gates() {
            self.add_table(node, gate);
        }
        self.work += 40 * self.tables.len();
        self.old_roots.iter().all(|&(root, old)| self.keeps_its_table(claim, root, &self.tables[old]))
    }

    fn keeps_its_table(&self, claim: &MoveClaim, root: Node, old: &Signature) -> bool {
        let differs = *old ^ *self.table(root);
        let value = |node: Node| self.is_in_cone.contains(node).then(|| self.table(node));
        let is_harmless =
            |scenario| (differs & claim.patterns.cases(scenario, &self.leaves, value)).is_zero();
        differs.is_zero() || members(claim.scenarios(root)).all(is_harmless)
    }

    pub(super) fn solve(&mut self, claim: &MoveClaim, budget: &Budget) -> Result<MoveVerdict> {
        let gates = &claim.state.network.gates;
        self.begin(claim);
        while self.inner.len() < MAX_GATES
            && let Some(position) = self.leaves.iter().position(|&leaf| gates[leaf].is_logic())
        {
            let leaf = self.leaves.remove(position);
            self.expand(claim.state, leaf);
        }
        self.number(claim.state);

        let mut solver = Solver::new(budget);
        let zero = solver.variable();
        solver.add_clause(&[!zero]);
        let mut literals = vec![zero, !zero];
        literals.extend(self.leaves.iter().map(|_| solver.variable()));
        for position in 0..self.inner.len() {
            let node = self.inner[position];
            self.encode(node, &gates[node], &mut solver, &mut literals);
        }
        self.note_old_roots(claim);
        for (node, gate) in claim.affected_gates() {
            self.encode(node, gate, &mut solver, &mut literals);
        }

        let scenarios = self.require_a_difference(claim, &mut solver, &literals);
        let answer = solver.solve(&[], MAX_CONFLICTS)?;
        self.work += solver.work();
        Ok(match answer {
            Answer::Unsatisfiable => MoveVerdict::Holds,
            Answer::Unknown => MoveVerdict::Unknown,
            Answer::Satisfiable => {
                let sources = self.leaves.iter().filter(|&&leaf| matches!(gates[leaf].kind, Kind::Source(_)));
                let levels =
                    sources.map(|&source| (source, solver.value(self.literal(source, &literals)))).collect();
                let is_reachable =
                    scenarios.iter().any(|&(scenario, holds)| scenario == REACHABLE && solver.value(holds));
                MoveVerdict::Fails(Counterexample { levels, is_reachable })
            }
        })
    }

    /// Some root differs in a scenario that is required of it. Returns each scenario with its literal.
    fn require_a_difference(
        &self,
        claim: &MoveClaim,
        solver: &mut Solver,
        literals: &[SatLit],
    ) -> Vec<(Scenarios, SatLit)> {
        let required = claim.window.roots().fold(0, |all, root| all | claim.scenarios(root));
        let scenarios: Vec<(Scenarios, SatLit)> = members(required)
            .map(|scenario| (1 << scenario, self.scenario(claim, scenario, solver, literals)))
            .collect();

        let mut differences = Vec::new();
        for &(root, old) in &self.old_roots {
            let differs = solver.differ(literals[old], self.literal(root, literals));
            let own = scenarios.iter().filter(|&(scenario, _)| scenario & claim.scenarios(root) != 0);
            let mut clause: Vec<SatLit> = own.map(|&(_, holds)| holds).collect();
            clause.push(!differs);
            solver.add_clause(&clause);
            differences.push(differs);
        }
        solver.add_clause(&differences);
        scenarios
    }

    fn literal(&self, node: Node, literals: &[SatLit]) -> SatLit {
        literals[self.positions[node] as usize]
    }

    /// A literal that implies what is known of the leaves in a scenario.
    fn scenario(
        &self,
        claim: &MoveClaim,
        scenario: usize,
        solver: &mut Solver,
        literals: &[SatLit],
    ) -> SatLit {
        let holds = solver.variable();
        let has_level = |&(node, level): &(Node, bool)| {
            self.is_in_cone.contains(node).then(|| self.literal(node, literals) ^ !level)
        };
        for literal in claim.patterns.levels(scenario).iter().filter_map(has_level) {
            solver.add_clause(&[!holds, literal]);
        }
        for levels in claim.patterns.invariants(scenario, &self.leaves) {
            if let Some(mut clause) =
                levels.iter().map(|level| Some(!has_level(level)?)).collect::<Option<Vec<SatLit>>>()
            {
                clause.push(!holds);
                solver.add_clause(&clause);
            }
        }
        holds
    }

    /// From now on the node stands for this gate, which gets a clause for each product of its 0s and of its 1s.
    fn encode(&mut self, node: Node, gate: &Gate, solver: &mut Solver, literals: &mut Vec<SatLit>) {
        let output = solver.variable();
        let products =
            self.products.entry(gate.table).or_insert_with(|| [!gate.table, gate.table].map(truth::products));
        for (products, implied) in products.iter().zip([!output, output]) {
            for product in products {
                let mut clause = [implied; truth::MAX_VARIABLES + 1];
                let mut length = 1;
                for (pin, level) in product.literals() {
                    clause[length] = literals[self.positions[gate.inputs()[pin]] as usize] ^ level;
                    length += 1;
                }
                solver.add_clause(&clause[..length]);
            }
        }
        self.positions[node] = literals.len() as u32;
        literals.push(output);
    }
}
