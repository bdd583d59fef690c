//! The formula that a tail with one state fewer than the bound would satisfy.
//!
//! Take such a tail, and number its states so that member `i` is served by state `i`. Let `serves` hold of
//! just those nodes and states that the letters lead to together, from the start and from the members.
//! Each clause says why it is then true.

use fsmtail_formats::Cube;
use fsmtail_formats::certificate::Certificate;
use indexmap::IndexSet;

use super::product::{Node, StateProduct};
use super::{BoundClaim, Flaw};
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::sat::Cnf;
use crate::engines::check::step::parts_outside;

/// A larger formula, or one for a tree, has no clauses for pairs of nodes.
const MAX_PAIRED_NODES: usize = 2000;

/// What a node must do on a letter: positions of output sets, and of nodes.
type Move = (Vec<u32>, Vec<usize>);

struct ClauseBuilder<'a> {
    formula: Cnf,
    /// By variable, the value that a unit clause gives it. Clauses are simplified by those before them.
    units: Vec<Option<bool>>,
    states: usize,
    letters: usize,
    outputs: usize,
    /// By node and letter.
    moves: Vec<Vec<Move>>,
    /// By output set, the cubes of values that it leaves out.
    forbidden: &'a [Vec<Cube>],
}

impl BoundClaim {
    pub(crate) fn formula(
        &self,
        certificate: &Certificate,
        budget: &Budget,
    ) -> Result<std::result::Result<Cnf, Flaw>> {
        let mut nodes: IndexSet<Node> = self.members.iter().copied().collect();
        let mut moves = Vec::new();
        if nodes.len() < self.members.len() {
            return Ok(Err("a member repeats an earlier one".to_owned()));
        }

        let (start, _) = nodes.insert_full(self.product.start);
        while let Some(&node) = nodes.get_index(moves.len()) {
            budget.check()?;
            budget
                .reserve(128 * nodes.len() * certificate.letters.len(), "the formula of the certificate")?;
            let steps = certificate.letters.iter().map(|letter| self.product.step(&[node], letter));
            let numbered = |(outputs, targets): (_, Vec<Node>)| {
                (outputs, targets.into_iter().map(|target| nodes.insert_full(target).0).collect())
            };
            moves.push(steps.map(numbered).collect::<Vec<Move>>());
        }

        let is_single = single_nodes(&moves, start);
        let has_pairs = nodes.len() <= MAX_PAIRED_NODES && is_single.contains(&false);
        let columns = if has_pairs { nodes.len() } else { self.members.len() };
        let apart = match self.product.apart(&Vec::from_iter(nodes), self.members.len(), columns, budget)? {
            Ok(apart) => apart,
            Err(flaw) => return Ok(Err(flaw)),
        };
        let states = certificate.bound.saturating_sub(1);
        let seeded = self.members.len().min(certificate.bound.saturating_sub(1));
        let forbidden = self.product.forbidden_outputs(budget)?;
        let mut builder = ClauseBuilder::new(
            moves,
            &forbidden,
            states,
            certificate.letters.len(),
            self.product.outputs,
            budget,
        )?;
        builder.place_nodes(&apart, seeded);
        if has_pairs {
            builder.separate_pairs(&apart, budget)?;
        }
        builder.follow_letters(&is_single, budget)?;
        builder.order_other_states(&apart, seeded);
        Ok(Ok(builder.formula))
    }
}

impl StateProduct {
    /// By output set, cubes for the values that are not in it. For one cube, those are its bits, each turned over.
    fn forbidden_outputs(&self, budget: &Budget) -> Result<Vec<Vec<Cube>>> {
        let any = Cube::free(self.outputs);
        let mut count = 0;
        let mut forbidden = Vec::new();
        for set in &self.output_sets {
            if let [cube] = &set[..] {
                forbidden
                    .push(cube.literals().map(|(output, level)| any.with(output, Some(!level))).collect());
                continue;
            }
            let mut parts = Vec::new();
            for part in parts_outside(&any, &Vec::from_iter(set)) {
                count += 1;
                budget.check_at(count)?;
                budget.reserve(count * size_of::<Cube>(), "the formula of the certificate")?;
                parts.push(part);
            }
            forbidden.push(parts);
        }
        Ok(forbidden)
    }
}

/// By node, whether just one word of letters leads there, so that just one state serves it.
fn single_nodes(moves: &[Vec<Move>], start: usize) -> Vec<bool> {
    let targets = |node: usize| moves[node].iter().flat_map(|(_, targets)| targets);
    let mut entries = vec![0usize; moves.len()];
    for &target in (0..moves.len()).flat_map(targets) {
        entries[target] += 1;
    }
    let mut is_single = vec![false; entries.len()];
    let mut pending = Vec::from_iter((entries[start] == 0).then_some(start));
    while let Some(node) = pending.pop() {
        is_single[node] = true;
        pending.extend(targets(node).filter(|&&target| entries[target] == 1));
    }
    is_single
}

impl<'a> ClauseBuilder<'a> {
    fn new(
        moves: Vec<Vec<Move>>,
        forbidden: &'a [Vec<Cube>],
        states: usize,
        letters: usize,
        outputs: usize,
        budget: &Budget,
    ) -> Result<Self> {
        let variables =
            states.saturating_mul(letters.saturating_mul(states + outputs).saturating_add(2 * moves.len()));
        budget.reserve(
            if variables < i32::MAX as usize { 64 * variables } else { usize::MAX },
            "the formula of the certificate",
        )?;
        let mut formula = Cnf::default();
        for _ in 0..variables {
            formula.new_variable();
        }
        Ok(Self { formula, units: vec![None; variables + 1], states, letters, outputs, moves, forbidden })
    }

    fn serves(&self, state: usize, node: usize) -> i32 {
        (1 + state * self.moves.len() + node) as i32
    }

    /// The state serves this node or one before it, in the order of [`Self::order_other_states`].
    fn has_begun(&self, state: usize, node: usize) -> i32 {
        self.serves(self.states + state, node)
    }

    fn goes(&self, state: usize, letter: usize, next: usize) -> i32 {
        self.serves(2 * self.states, (state * self.letters + letter) * (self.states + self.outputs) + next)
    }

    fn gives(&self, state: usize, letter: usize, output: usize) -> i32 {
        self.goes(state, letter, self.states + output)
    }

    fn value(&self, literal: i32) -> Option<bool> {
        self.units[literal.unsigned_abs() as usize].map(|value| value == (literal > 0))
    }

    fn add(&mut self, literals: &[i32]) {
        if literals.iter().all(|&literal| self.value(literal) != Some(true)) {
            let open: Vec<i32> =
                literals.iter().copied().filter(|&literal| self.value(literal).is_none()).collect();
            if let [unit] = open[..] {
                self.units[unit.unsigned_abs() as usize] = Some(unit > 0);
            }
            // Not every checker takes an empty clause.
            self.formula.add_clause(if open.is_empty() { literals } else { &open }.iter().copied());
        }
    }

    /// A member's state serves it and nothing that is apart from it. Some state serves each node.
    fn place_nodes(&mut self, apart: &BitMatrix, seeded: usize) {
        for node in 0..self.moves.len() {
            (node < seeded).then(|| self.add(&[self.serves(node, node)]));
            for state in bits::ones(apart.row(node)).filter(|&member| member < seeded) {
                self.add(&[-self.serves(state, node)]);
            }
            self.add(&Vec::from_iter((0..self.states).map(|state| self.serves(state, node))));
        }
    }

    /// No state serves two nodes that are apart. The other clauses imply this, but it takes a solver long to see.
    fn separate_pairs(&mut self, apart: &BitMatrix, budget: &Budget) -> Result<()> {
        for state in 0..self.states {
            budget.reserve(self.formula.solver_bytes(), "the formula of the certificate")?;
            for node in (0..self.moves.len())
                .filter(|&node| self.value(self.serves(state, node)).is_none())
                .collect::<Vec<_>>()
            {
                let rivals = bits::ones(apart.row(node)).take_while(|&other| other < node);
                for other in rivals {
                    self.add(&[-self.serves(state, node), -self.serves(state, other)]);
                }
            }
        }
        Ok(())
    }

    /// On each letter a state gives what its nodes ask, and goes to one state, which serves their targets.
    fn follow_letters(&mut self, is_single: &[bool], budget: &Budget) -> Result<()> {
        for state in 0..self.states {
            // A node that it is sure to serve comes first, since that rules out the most.
            let mut nodes: Vec<usize> = (0..self.moves.len())
                .filter(|&node| self.value(self.serves(state, node)) != Some(false))
                .collect();
            nodes.sort_by_key(|&node| self.value(self.serves(state, node)).is_none());
            for letter in 0..self.letters {
                budget.check()?;
                budget.reserve(self.formula.solver_bytes(), "the formula of the certificate")?;
                for &node in nodes.iter() {
                    self.follow_node(state, node, letter, is_single);
                }
                let mut ways: Vec<i32> =
                    (0..self.states).map(|next| self.goes(state, letter, next)).collect();
                self.add(&ways);
                ways.retain(|&way| self.value(way) != Some(false));
                for second in 0..ways.len() {
                    for first in 0..second {
                        self.add(&[-ways[first], -ways[second]]);
                    }
                }
            }
        }
        Ok(())
    }

    fn follow_node(&mut self, state: usize, node: usize, letter: usize, is_single: &[bool]) {
        let is_served = self.serves(state, node);
        let (outputs, targets) = self.moves[node][letter].clone();
        for cube in outputs.into_iter().flat_map(|set| &self.forbidden[set as usize]) {
            let differs = |(output, level)| self.gives(state, letter, output) * if level { -1 } else { 1 };
            self.add(&Vec::from_iter([-is_served].into_iter().chain(cube.literals().map(differs))));
        }
        for (target, next) in targets
            .into_iter()
            .flat_map(|target| (0..self.states).map(move |next| (target, next)))
            .collect::<Vec<_>>()
        {
            self.add(&[-is_served, -self.goes(state, letter, next), self.serves(next, target)]);
            is_single[target]
                .then(|| self.add(&[-is_served, -self.serves(next, target), self.goes(state, letter, next)]));
        }
    }

    /// The states of no member can be numbered by the first node that each serves, with unused ones last.
    /// Nodes that are apart from more members come first.
    fn order_other_states(&mut self, apart: &BitMatrix, seeded: usize) {
        let mut nodes: Vec<usize> = (0..self.moves.len()).collect();
        nodes.sort_by_cached_key(|&node| {
            std::cmp::Reverse(bits::ones(apart.row(node)).take_while(|&member| member < seeded).count())
        });
        for state in seeded..self.states.saturating_sub(1) {
            for (position, &node) in nodes.iter().enumerate() {
                let before = position.checked_sub(1).map(|before| self.has_begun(state, nodes[before]));
                self.add(&Vec::from_iter(
                    [-self.has_begun(state, node), self.serves(state, node)].into_iter().chain(before),
                ));
                self.add(&[-self.serves(state + 1, node), self.has_begun(state, node)]);
            }
        }
    }
}
