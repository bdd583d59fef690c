//! A graph that changes in place, with the rows on which each literal is true.

use super::chain::Chain;
use super::relation::Relation;
use crate::base::bits::{self, BitMatrix};
use crate::model::aig::{Aig, Lit};
use crate::model::fragment::{Mask, Restrictions};

/// Free nodes, for chains that are built before what they replace is released.
const SPARE_NODES: usize = 48;

pub(super) struct SimulatedAig {
    /// Nodes 1 to `variables` are the variables, and the rest are gates or free.
    pub(super) variables: usize,
    pub(super) operands: Vec<[Lit; 2]>,
    pub(super) functions: Vec<Lit>,
    /// The gates in use, each after its operands.
    order: Vec<usize>,
    free: Vec<usize>,
    pub(super) fanouts: Vec<u32>,
    /// Changes whenever the node's function may have.
    pub(super) versions: Vec<u32>,

    /// By literal, the rows on which it is true; and the same with one gate changed.
    pub(super) truth: BitMatrix,
    changed: BitMatrix,
    /// By `2 * function + value`, the rows that demand it.
    demands: BitMatrix,
    /// What is demanded besides. With any, all rows are exact.
    pub(super) relations: Vec<Relation>,
    /// The rows that give every variable a value, and demand what the functions now are.
    pub(super) exact: Vec<u64>,
    /// The first rows, on which no gate may go from unknown to known.
    pub(super) strict_rows: usize,
    /// The gate last observed, the gates that depend on it, and those as a set.
    pub(super) dependents: Vec<usize>,
    pub(super) depends: Vec<bool>,

    restrictions: Restrictions,
    /// By node: the variables that it reads, and those that some function that reads it may not.
    pub(super) reads: Vec<Mask>,
    pub(super) barred: Vec<Mask>,
    /// By node, all the variables that it reads, with many to a bit.
    pub(super) supports: Vec<Mask>,
    pub(super) levels: Vec<u32>,
    /// By node, the highest level that it may have.
    pub(super) required: Vec<u32>,
    /// Word operations, for limits that are the same on every computer.
    pub(super) work: usize,
}

impl SimulatedAig {
    /// The graph's first nodes after the constant must be the variables.
    pub(super) fn new(aig: &Aig, functions: &[Lit], restrictions: &Restrictions, rows: usize) -> Self {
        let nodes = aig.nodes.len() + SPARE_NODES;
        let mut operands: Vec<[Lit; 2]> =
            aig.nodes.iter().map(|pair| pair.unwrap_or([Lit::FALSE; 2])).collect();
        operands.resize(nodes, [Lit::FALSE; 2]);
        let mut simulated = Self {
            variables: restrictions.variable_masks.len(),
            operands,
            functions: functions.to_vec(),
            order: Vec::new(),
            free: Vec::new(),
            fanouts: vec![0; nodes],
            versions: vec![0; nodes],
            truth: BitMatrix::new(2 * nodes, rows),
            changed: BitMatrix::new(2 * nodes, rows),
            demands: BitMatrix::new(2 * functions.len(), rows),
            relations: Vec::new(),
            exact: vec![0; rows.div_ceil(64)],
            strict_rows: 0,
            dependents: Vec::new(),
            depends: vec![false; nodes],
            restrictions: restrictions.clone(),
            reads: vec![0; nodes],
            barred: vec![0; nodes],
            supports: (0..nodes)
                .map(|node| if node == 0 { 0 } else { 1 << (node % Mask::BITS as usize) })
                .collect(),
            levels: vec![0; nodes],
            required: vec![u32::MAX; nodes],
            work: 0,
        };
        simulated.truth.row_mut(Lit::TRUE.index()).copy_from_slice(&bits::full(rows));
        simulated.reads[1..=simulated.variables].copy_from_slice(&restrictions.variable_masks);
        if let Some([arrivals, _]) = &restrictions.levels {
            simulated.levels[1..=simulated.variables].copy_from_slice(arrivals);
        }
        simulated.sort();
        simulated
    }

    /// Takes, by `2 * variable + value`, the rows that have it, and simulates them.
    pub(super) fn set_rows(&mut self, with_literal: &BitMatrix, demands: &BitMatrix) {
        for variable in 0..self.variables {
            for value in [false, true] {
                let rows = with_literal.row(2 * variable + usize::from(value));
                self.truth.row_mut(Lit::of(variable + 1).is(value).index()).copy_from_slice(rows);
            }
        }
        self.demands.clone_from(demands);
        for word in 0..self.exact.len() {
            self.simulate_word(word);
        }
    }

    /// Brings one word of the gates up to date, and lets its exact rows demand what they now give.
    pub(super) fn simulate_word(&mut self, word: usize) {
        for &gate in &self.order {
            let [a, b] = self.operands[gate];
            let at = |literal: Lit| self.truth.row(literal.index())[word];
            let high = at(a) & at(b);
            let low = at(!a) | at(!b);
            self.truth.row_mut(2 * gate)[word] = high;
            self.truth.row_mut(2 * gate + 1)[word] = low;
        }
        for (position, function) in self.functions.iter().enumerate() {
            for value in [false, true] {
                let demanded = &mut self.demands.row_mut(2 * position + usize::from(value))[word];
                *demanded = *demanded & !self.exact[word]
                    | self.truth.row(function.is(value).index())[word] & self.exact[word];
            }
        }
        self.work += 8 * self.order.len();
    }

    pub(super) fn size(&self) -> usize {
        self.order.len()
    }

    pub(super) fn gates(&self) -> &[usize] {
        &self.order
    }

    pub(super) fn is_gate(&self, node: usize) -> bool {
        node > self.variables
    }

    pub(super) fn is_in_use(&self, gate: usize) -> bool {
        self.fanouts[gate] > 0
    }

    pub(super) fn has_room(&self) -> bool {
        self.free.len() > SPARE_NODES / 2
    }

    pub(super) fn keeps_depth(&self) -> bool {
        self.restrictions.levels.is_some()
    }

    /// Finds the gates in use and their order, and what the restrictions mean for each.
    fn sort(&mut self) {
        self.order.clear();
        self.fanouts.fill(0);
        let mut stack = Vec::new();
        for function in &self.functions {
            stack.push((function.node(), false));
            while let Some((node, has_operands)) = stack.pop() {
                if has_operands {
                    self.order.push(node);
                    continue;
                }
                self.fanouts[node] += 1;
                if self.fanouts[node] == 1 && node > self.variables {
                    let [a, b] = self.operands[node];
                    stack.extend([(node, true), (b.node(), false), (a.node(), false)]);
                }
            }
        }
        self.free.clear();
        self.free.extend((self.variables + 1..self.operands.len()).filter(|&node| self.fanouts[node] == 0));
        self.spread_restrictions();
        self.work += 30 * self.order.len();
    }

    fn spread_restrictions(&mut self) {
        for &gate in &self.order {
            let [a, b] = self.operands[gate].map(Lit::node);
            self.reads[gate] = self.reads[a] | self.reads[b];
            self.supports[gate] = self.supports[a] | self.supports[b];
            self.levels[gate] = 1 + self.levels[a].max(self.levels[b]);
            self.barred[gate] = 0;
            self.required[gate] = u32::MAX;
        }
        for (position, function) in self.functions.iter().enumerate() {
            self.barred[function.node()] |= self.restrictions.function_masks[position];
            if let Some([_, required]) = &self.restrictions.levels {
                self.required[function.node()] = self.required[function.node()].min(required[position]);
            }
        }
        for &gate in self.order.iter().rev() {
            for operand in self.operands[gate].map(Lit::node) {
                self.barred[operand] |= self.barred[gate];
                self.required[operand] = self.required[operand].min(self.required[gate].saturating_sub(1));
            }
        }
    }

    /// Sets `matters` to the rows on which `node` does: where turning it over, or else making it
    /// unknown, loses a demanded value.
    #[inline(always)]
    pub(super) fn observe(&mut self, node: usize, matters: &mut Vec<u64>) {
        for dependent in self.dependents.drain(..) {
            self.depends[dependent] = false;
        }
        self.dependents.push(node);
        self.depends[node] = true;
        for value in 0..2 {
            let rows = self.changed.row_mut(2 * node + value);
            let opposite = self.truth.row(2 * node + 1 - value);
            for ((rows, opposite), exact) in rows.iter_mut().zip(opposite).zip(&self.exact) {
                *rows = opposite & exact;
            }
        }

        let words = self.exact.len();
        for &gate in self.order.iter().skip_while(|&&gate| gate != node).skip(1) {
            let [a, b] = self.operands[gate];
            if self.depends[a.node()] || self.depends[b.node()] {
                self.depends[gate] = true;
                self.dependents.push(gate);
                let (result, others) = self.changed.split_pair(2 * gate);
                let row = |literal: Lit| {
                    if self.depends[literal.node()] {
                        others.row(literal.index())
                    } else {
                        self.truth.row(literal.index())
                    }
                };
                evaluate(result, [row(a), row(b), row(!a), row(!b)]);
            }
        }
        matters.clear();
        matters.resize(words, 0);
        for (position, function) in
            self.functions.iter().enumerate().filter(|(_, function)| self.depends[function.node()])
        {
            for value in [false, true] {
                let demanded = self.demands.row(2 * position + usize::from(value));
                let shown = self.changed.row(function.is(value).index());
                for ((matters, demanded), shown) in matters.iter_mut().zip(demanded).zip(shown) {
                    *matters |= demanded & !shown;
                }
            }
        }
        for relation in &self.relations {
            let is_changed = |function: usize| self.depends[self.functions[function].node()];
            let high_rows = |function: usize| {
                let rows = if is_changed(function) { &self.changed } else { &self.truth };
                rows.row(self.functions[function].index())
            };
            if relation.functions.clone().any(is_changed) {
                relation.add_broken_rows(high_rows, matters);
                self.work += relation.alternatives.len() * relation.functions.len() * (10 + words);
            }
        }
        self.work += 3 * self.order.len() + self.dependents.len() * (20 + words);
    }

    #[inline(always)]
    fn simulate_gate(&mut self, gate: usize) {
        let [a, b] = self.operands[gate];
        let (result, others) = self.truth.split_pair(2 * gate);
        evaluate(result, [a, b, !a, !b].map(|literal| others.row(literal.index())));
        self.versions[gate] += 1;
    }

    /// Puts `chain` in the place of `node`, which must be the gate last observed.
    #[inline(always)]
    pub(super) fn replace(&mut self, node: usize, chain: &Chain) {
        let new = chain.fold(
            |literal| literal,
            |a, b| {
                let gate = self.free.pop().expect("a chain is smaller than the spare room");
                self.operands[gate] = [a, b];
                self.simulate_gate(gate);
                Lit::of(gate)
            },
        );
        let redirect = |literal: &mut Lit| {
            if literal.node() == node {
                *literal = new.is(!literal.is_complemented());
            }
        };
        self.functions.iter_mut().for_each(redirect);
        for position in 1..self.dependents.len() {
            let gate = self.dependents[position];
            self.operands[gate].iter_mut().for_each(redirect);
            self.simulate_gate(gate);
        }
        self.work += self.dependents.len() * (20 + self.exact.len());
        self.sort();
    }

    pub(super) fn to_graph(&self) -> (Aig, Vec<Lit>) {
        let mut aig = Aig::default();
        let mut copies = vec![Lit::FALSE; self.operands.len()];
        for copy in &mut copies[1..=self.variables] {
            *copy = aig.variable();
        }
        for &gate in &self.order {
            let [a, b] = self.operands[gate].map(|operand| operand.mapped(&copies));
            copies[gate] = aig.and(a, b);
        }
        (aig, self.functions.iter().map(|function| function.mapped(&copies)).collect())
    }
}

/// The rows on which a gate is true and false, from those on which its operands are true, and false.
#[inline(always)]
fn evaluate([high, low]: [&mut [u64]; 2], [a, b, not_a, not_b]: [&[u64]; 4]) {
    for ((high, a), b) in high.iter_mut().zip(a).zip(b) {
        *high = a & b;
    }
    for ((low, a), b) in low.iter_mut().zip(not_a).zip(not_b) {
        *low = a | b;
    }
}
