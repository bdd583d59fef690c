//! Shrinks a graph by rebuilding gates from other nodes, using all the don't cares of each.
//!
//! Every literal has the set of rows on which three-valued simulation shows it true. A gate matters
//! on the rows where making it unknown makes a demanded value unknown, and any stand-in will do
//! that has its value there.

use fastrand::Rng;
use multiversion::multiversion;

use super::encoded::Encoded;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::{Aig, Lit};

/// The literals from which a conjunction is grown greedily, each in turn.
const MAX_FIRST_LITERALS: usize = 6;

/// The literals that a conjunction may draw on.
const MAX_LITERALS: usize = 64;
const MAX_TERMS: usize = 8;

/// A graph whose first nodes after the constant are the variables of an [`Encoded`].
pub(super) struct Network<'a> {
    encoded: &'a Encoded,
    pub(super) aig: Aig,
    pub(super) functions: Vec<Lit>,
    /// By literal, the rows on which it is true; and the same with one gate made unknown.
    truth: BitMatrix,
    blurred: BitMatrix,
    fanouts: Vec<u32>,
    /// A bit per rule: the node reads an input that it hides; a function under it reads the node.
    reads_hidden: Vec<u64>,
    is_ruled: Vec<u64>,
    /// Word operations, for limits that are the same on every computer.
    pub(super) work: usize,
}

/// The conjunction of `terms`, or its complement.
struct StandIn {
    terms: Vec<Lit>,
    value: bool,
}

impl<'a> Network<'a> {
    pub(super) fn new(encoded: &'a Encoded, aig: Aig, functions: Vec<Lit>) -> Self {
        let rows = BitMatrix::new(2 * aig.nodes.len() + 16, encoded.rows());
        let mut network = Self {
            encoded,
            aig,
            functions,
            truth: rows.clone(),
            blurred: rows,
            fanouts: Vec::new(),
            reads_hidden: Vec::new(),
            is_ruled: Vec::new(),
            work: 0,
        };
        network.rebuild(0, None);
        network
    }

    pub(super) fn size(&self) -> usize {
        self.aig.nodes.len() - 1 - self.encoded.variables()
    }

    /// Tries each gate once. With `rng`, also makes changes that save nothing, to open up new ones.
    pub(super) fn pass(&mut self, mut rng: Option<&mut Rng>, budget: &Budget) -> Result<()> {
        let mut node = self.aig.nodes.len() - 1;
        while self.aig.nodes[node].is_some() {
            budget.check()?;
            if let Some(stand_in) = find_stand_in(self, node, rng.as_deref_mut()) {
                self.rebuild(node, Some(&stand_in));
            }
            node = (node - 1).min(self.aig.nodes.len() - 1);
        }
        Ok(())
    }

    /// Copies the gates in use, in order, with `stand_in` for `replaced`, and simulates them.
    fn rebuild(&mut self, replaced: usize, stand_in: Option<&StandIn>) {
        let variables = self.encoded.variables();
        let mut operands = std::mem::take(&mut self.aig.nodes);
        if let Some(stand_in) = stand_in {
            let all = stand_in.terms.iter().fold(Lit::TRUE, |all, &term| {
                operands.push(Some([all, term]));
                Lit::of(operands.len() - 1)
            });
            operands[replaced] = Some([all.is(stand_in.value), Lit::TRUE]);
        }
        // Simplifying while copying can strand a gate, so this goes on until none is.
        loop {
            self.aig = Aig::default();
            let mut copies: Vec<Lit> =
                [Lit::FALSE].into_iter().chain((0..variables).map(|_| self.aig.variable())).collect();
            let mut is_copied = vec![true; copies.len()];
            is_copied.resize(operands.len(), false);
            copies.resize(operands.len(), Lit::FALSE);
            let mut stack: Vec<usize> = self.functions.iter().rev().map(|function| function.node()).collect();
            while let Some(&node) = stack.last() {
                match operands[node].filter(|_| !is_copied[node]) {
                    Some(pair) if pair.iter().any(|operand| !is_copied[operand.node()]) => {
                        stack.extend(pair.map(Lit::node))
                    }
                    Some([a, b]) => {
                        (copies[node], is_copied[node]) =
                            (self.aig.and(a.mapped(&copies), b.mapped(&copies)), true)
                    }
                    None => drop(stack.pop()),
                }
            }
            self.functions.iter_mut().for_each(|function| *function = function.mapped(&copies));
            self.work += 30 * operands.len();
            if self.aig.gates(self.functions.iter().copied()).len() == self.size() {
                break;
            }
            operands = std::mem::take(&mut self.aig.nodes);
        }
        self.simulate();
    }

    fn simulate(&mut self) {
        let (encoded, nodes) = (self.encoded, self.aig.nodes.len());
        self.truth.row_mut(Lit::TRUE.index()).copy_from_slice(&bits::full(encoded.rows()));
        (self.fanouts, self.reads_hidden, self.is_ruled) = (vec![0; nodes], vec![0; nodes], vec![0; nodes]);
        for variable in 0..encoded.variables() {
            self.reads_hidden[variable + 1] = encoded.hidden_by[variable];
            for value in [false, true] {
                let rows = encoded.with_literal.row(2 * variable + usize::from(value));
                self.truth.row_mut(Lit::of(variable + 1).is(value).index()).copy_from_slice(rows);
            }
        }
        for (node, pair) in
            self.aig.nodes.iter().enumerate().filter_map(|(node, pair)| Some((node, (*pair)?)))
        {
            evaluate(&mut self.truth, node, pair);
            for operand in pair {
                self.fanouts[operand.node()] += 1;
                self.reads_hidden[node] |= self.reads_hidden[operand.node()];
            }
        }
        for (function, &rules) in self.functions.iter().zip(&encoded.ruled_by) {
            self.fanouts[function.node()] += 1;
            self.is_ruled[function.node()] |= rules;
        }
        for (node, pair) in self.aig.nodes.iter().enumerate().rev() {
            pair.iter().flatten().for_each(|operand| self.is_ruled[operand.node()] |= self.is_ruled[node]);
        }
        self.blurred.clone_from(&self.truth);
        self.work += 4 * nodes * self.truth.row_words();
    }

    /// The rows on which `node` matters, and the nodes that depend on it.
    #[inline(always)]
    fn observe(&mut self, node: usize) -> (Vec<u64>, Vec<bool>) {
        let mut depends = vec![false; self.aig.nodes.len()];
        depends[node] = true;
        (0..2).for_each(|value| self.blurred.row_mut(2 * node + value).fill(0));
        let mut changed = vec![node];
        for (later, pair) in self.aig.nodes.iter().enumerate().skip(node + 1) {
            if let Some(pair) = pair.filter(|[a, b]| depends[a.node()] || depends[b.node()]) {
                depends[later] = true;
                changed.push(later);
                evaluate(&mut self.blurred, later, pair);
            }
        }
        let mut matters = vec![0; self.truth.row_words()];
        for (position, function) in
            self.functions.iter().enumerate().filter(|(_, function)| depends[function.node()])
        {
            for value in [false, true] {
                let demanded = self.encoded.demands.row(2 * position + usize::from(value));
                let shown = self.blurred.row(function.is(value).index());
                matters
                    .iter_mut()
                    .zip(demanded)
                    .zip(shown)
                    .for_each(|((matters, demanded), shown)| *matters |= demanded & !shown);
            }
        }
        for literal in changed.iter().flat_map(|node| [2 * node, 2 * node + 1]) {
            self.blurred.row_mut(literal).copy_from_slice(self.truth.row(literal));
        }
        self.work += 6 * depends.len() + 4 * changed.len() * matters.len();
        (matters, depends)
    }

    /// Marks the gates that only `node` needs, and counts them with it.
    fn mark_private_gates(&self, node: usize, is_marked: &mut [bool]) -> usize {
        let (mut pending, mut released, mut count) = (vec![node], Vec::new(), 0);
        while let Some(gate) = pending.pop() {
            let Some(pair) = self.aig.nodes[gate] else { continue };
            is_marked[gate] = true;
            count += 1;
            for operand in pair.map(Lit::node) {
                released.push(operand);
                if released.iter().filter(|&&other| other == operand).count()
                    == self.fanouts[operand] as usize
                {
                    pending.push(operand);
                }
            }
        }
        count
    }
}

#[inline(always)]
fn evaluate(truth: &mut BitMatrix, node: usize, [a, b]: [Lit; 2]) {
    for word in 0..truth.row_words() {
        truth.row_mut(2 * node)[word] = truth.row(a.index())[word] & truth.row(b.index())[word];
        truth.row_mut(2 * node + 1)[word] = truth.row((!a).index())[word] | truth.row((!b).index())[word];
    }
}

#[inline(always)]
fn is_within(rows: &[u64], other: &[u64]) -> bool {
    rows.iter().zip(other).all(|(rows, other)| rows & !other == 0)
}

/// A stand-in for `node` with fewer gates than it frees or, given `rng`, another with as many.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn find_stand_in(network: &mut Network<'_>, node: usize, mut rng: Option<&mut Rng>) -> Option<StandIn> {
    let (matters, mut is_barred) = network.observe(node);
    let mut is_private = vec![false; is_barred.len()];
    let freed = network.mark_private_gates(node, &mut is_private);
    for (other, is_barred) in is_barred.iter_mut().enumerate() {
        *is_barred |= network.reads_hidden[other] & network.is_ruled[node] != 0;
    }
    let truth = |literal: Lit| network.truth.row(literal.index());
    let rows_where = |value: bool| -> Vec<u64> {
        truth(Lit::of(node).is(value)).iter().zip(&matters).map(|(a, b)| a & b).collect()
    };
    let demanded = [rows_where(false), rows_where(true)];
    let own = network.aig.nodes[node]?;

    let mut best: Option<StandIn> = None;
    let mut most_terms = (freed + usize::from(rng.is_some())).min(MAX_TERMS);
    let mut work = 0;
    for value in [true, false] {
        let (on, off) = (&demanded[usize::from(value)], &demanded[usize::from(!value)]);
        // A conjunction can use only literals that are true on all of `on`.
        let mut usable: Vec<(usize, Lit)> = Vec::new();
        for literal in (0..is_barred.len())
            .filter(|&other| !is_barred[other])
            .flat_map(|other| [Lit::of(other), !Lit::of(other)])
        {
            if is_within(on, truth(literal)) {
                if is_within(off, truth(!literal)) {
                    return Some(StandIn { terms: vec![literal], value });
                }
                let blocked = bits::count_common(off, truth(!literal));
                usable.extend((blocked > 0 && !is_private[literal.node()]).then_some((blocked, literal)));
            }
        }
        if let Some(rng) = &mut rng {
            rng.shuffle(&mut usable);
        }
        usable.sort_by_key(|&(blocked, _)| std::cmp::Reverse(blocked));
        work += 6 * is_barred.len() + usable.len() * (20 + off.len());
        let mut left = off.clone();
        usable.truncate(MAX_LITERALS);
        for &(_, first) in usable.iter().take(MAX_FIRST_LITERALS) {
            left.copy_from_slice(off);
            let mut terms = Vec::new();
            let mut next = Some(first);
            while let Some(literal) = next.filter(|_| terms.len() < most_terms) {
                terms.push(literal);
                left.iter_mut().zip(truth(!literal)).for_each(|(left, against)| *left &= !against);
                if left.iter().all(|&word| word == 0) {
                    if !(value && terms.len() == 2 && terms.iter().all(|term| own.contains(term))) {
                        most_terms = terms.len() - 1;
                        best = Some(StandIn { terms, value });
                    }
                    break;
                }
                let mut most_blocked = 0;
                next = None;
                work += usable.len() * (4 + 2 * off.len());
                for &(_, literal) in usable.iter().take_while(|_| terms.len() < most_terms) {
                    let blocked = bits::count_common(&left, truth(!literal));
                    if blocked > most_blocked {
                        (most_blocked, next) = (blocked, Some(literal));
                    }
                }
            }
        }
    }
    network.work += work;
    best
}
