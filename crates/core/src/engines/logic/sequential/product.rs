//! A circuit beside its obligations: the codes that it reaches, and what each of them may do.

use std::ops::Range;

use fsmtail_formats::Cube;

use super::latches::{Codes, TrialCircuit};
use super::obligations::{Obligation, Obligations, Pattern};
use crate::base::bits::{self, BitMatrix};
use crate::engines::logic::multi_level::resubstitution::Relation;
use crate::model::aig::Lit;
use crate::model::truth::{self, VARIABLES};

/// Of codes times inputs.
const MAX_ROWS: usize = 1 << 16;
const WORK_PER_STEP: usize = 40;
const WORK_TO_BEGIN: usize = 20_000;
pub(super) const WORK_PER_ROW: usize = 1000;
pub(super) const MAX_WORK: usize = MAX_ROWS * WORK_PER_STEP;
/// Of the outputs and the next codes that a row allows, the nearest to the present ones are offered.
const MAX_ALTERNATIVES: usize = 6;

pub(super) struct CodeProduct<'a> {
    obligations: &'a Obligations,
    latches: usize,
    outputs: usize,
    /// The start is the first.
    pub(super) codes: Codes,
    /// By code, and then by input.
    responses: Vec<Vec<Response>>,
    /// By code.
    served: Vec<Vec<u32>>,
}

#[derive(Clone, Copy, Default)]
struct Response {
    next: u64,
    output: u64,
}

/// One for each code and input that has an obligation.
pub(super) struct RelationRows {
    pub(super) count: usize,
    /// By `2 * variable + value`.
    pub(super) with_literal: BitMatrix,
    pub(super) relations: Vec<Relation>,
}

pub(crate) struct ReshapedState {
    /// The first that it serves.
    pub(crate) first_node: u32,
    /// For each input that occurs: that input, the output, and the next state if it matters.
    pub(crate) steps: Vec<(Cube, Cube, Option<u32>)>,
}

fn point(word: u64, width: usize) -> Cube {
    (0..width).map(|bit| Some(word >> bit & 1 == 1)).collect()
}

impl TrialCircuit {
    /// By input.
    fn responses(&self, code: u64) -> Vec<Response> {
        let mut responses = vec![Response::default(); 1 << self.inputs];
        let mut words = vec![0; self.aig.nodes.len()];
        for latch in 0..self.next.len() {
            words[self.latch(latch).node()] = truth::constant(code >> latch & 1 == 1);
        }
        for (chunk, responses) in responses.chunks_mut(64).enumerate() {
            for input in 0..self.inputs {
                let of_the_chunk = || truth::constant(chunk << VARIABLES.len() >> input & 1 == 1);
                words[1 + input] = VARIABLES.get(input).copied().unwrap_or_else(of_the_chunk);
            }
            self.aig.simulate(&mut words);
            for (case, response) in responses.iter_mut().enumerate() {
                let word = |bits: &[Lit]| {
                    bits.iter().rev().fold(0, |word, bit| word << 1 | bit.word(&words) >> case & 1)
                };
                *response = Response { next: word(&self.next), output: word(&self.outputs) };
            }
        }
        responses
    }
}

impl<'a> CodeProduct<'a> {
    /// `None` if the circuit has too many latches or codes.
    pub(super) fn of(circuit: &TrialCircuit, obligations: &'a Obligations) -> Option<Self> {
        if circuit.next.len() >= u64::BITS as usize {
            return None;
        }
        let mut product = Self {
            obligations,
            latches: circuit.next.len(),
            outputs: circuit.outputs.len(),
            codes: Codes::from_iter([0]),
            responses: vec![circuit.responses(0)],
            served: vec![vec![0]],
        };
        let mut pending = vec![(0, 0)];
        while let Some((state, node)) = pending.pop() {
            for input in 0..1 << obligations.inputs {
                for target in obligations.on(node, input).iter().filter_map(|obligation| obligation.target) {
                    let code = product.responses[state][input].next;
                    let (next, is_new) = product.codes.insert_full(code);
                    if is_new {
                        if product.codes.len() << obligations.inputs > MAX_ROWS {
                            return None;
                        }
                        product.responses.push(circuit.responses(code));
                        product.served.push(Vec::new());
                    }
                    if !product.served[next].contains(&target) {
                        product.served[next].push(target);
                        pending.push((next, target));
                    }
                }
            }
        }
        Some(product)
    }

    pub(super) fn work(&self) -> usize {
        let pairs: usize = self.served.iter().map(Vec::len).sum();
        WORK_PER_STEP * ((pairs + self.codes.len()) << self.obligations.inputs) + WORK_TO_BEGIN
    }

    fn obligations_of(&self, state: usize, input: usize) -> impl Iterator<Item = &Obligation> {
        self.served[state].iter().flat_map(move |&node| self.obligations.on(node, input))
    }

    fn inputs_that_occur(&self, state: usize) -> impl Iterator<Item = usize> {
        (0..1 << self.obligations.inputs)
            .filter(move |&input| self.obligations_of(state, input).next().is_some())
    }

    pub(super) fn codes(&self) -> Vec<Cube> {
        self.codes.iter().map(|&code| point(code, self.latches)).collect()
    }

    pub(super) fn states(&self) -> Vec<ReshapedState> {
        let step = |state: usize, input: usize| {
            let Response { next, output } = self.responses[state][input];
            let goes_on = self.obligations_of(state, input).any(|obligation| obligation.target.is_some());
            let next = self.codes.get_index_of(&next).filter(|_| goes_on).map(|next| next as u32);
            (point(input as u64, self.obligations.inputs), point(output, self.outputs), next)
        };
        let state = |state: usize| ReshapedState {
            first_node: self.served[state][0],
            steps: self.inputs_that_occur(state).map(|input| step(state, input)).collect(),
        };
        (0..self.codes.len()).map(state).collect()
    }

    pub(super) fn rows(&self) -> RelationRows {
        let mut servers = BitMatrix::new(self.obligations.nodes, self.codes.len());
        for (state, nodes) in self.served.iter().enumerate() {
            for &node in nodes {
                bits::set(servers.row_mut(node as usize), state);
            }
        }
        let of_state = |state: usize| self.inputs_that_occur(state).map(move |input| (state, input));
        let rows: Vec<(usize, usize)> = (0..self.codes.len()).flat_map(of_state).collect();

        let inputs = self.obligations.inputs;
        let mut with_literal = BitMatrix::new(2 * (inputs + self.latches), rows.len());
        for (row, &(state, input)) in rows.iter().enumerate() {
            let values = u128::from(self.codes[state]) << inputs | input as u128;
            for variable in 0..inputs + self.latches {
                bits::set(with_literal.row_mut(2 * variable + (values >> variable & 1) as usize), row);
            }
        }

        let next_codes: Vec<_> =
            rows.iter().map(|&(state, input)| self.next_codes(state, input, &servers)).collect();
        let outputs: Vec<_> = rows.iter().map(|&(state, input)| self.allowed_outputs(state, input)).collect();
        let relations = vec![
            relation(0..self.latches, &next_codes),
            relation(self.latches..self.latches + self.outputs, &outputs),
        ];
        RelationRows { count: rows.len(), with_literal, relations }
    }

    /// `servers` has, by node, the states that serve it.
    fn next_codes(&self, state: usize, input: usize, servers: &BitMatrix) -> Vec<Pattern> {
        let mut targets = self.obligations_of(state, input).filter_map(|obligation| obligation.target);
        let Some(first) = targets.next() else { return vec![Pattern::ANY] };
        let mut fitting = servers.row(first as usize).to_vec();
        for target in targets {
            bits::and_into(&mut fitting, servers.row(target as usize));
        }
        let care = (1 << self.latches) - 1;
        let codes = bits::ones(&fitting).map(|next| Pattern { care, value: self.codes[next] });
        nearest(codes.collect(), self.responses[state][input].next)
    }

    fn allowed_outputs(&self, state: usize, input: usize) -> Vec<Pattern> {
        let mut allowed = vec![Pattern::ANY];
        for obligation in self.obligations_of(state, input) {
            let set = &self.obligations.output_sets[obligation.output_set as usize];
            let both = allowed.iter().flat_map(|one| set.iter().filter_map(|&other| one.meet(other)));
            allowed = nearest(both.collect(), self.responses[state][input].output);
        }
        allowed
    }
}

fn nearest(mut patterns: Vec<Pattern>, present: u64) -> Vec<Pattern> {
    patterns.sort_unstable_by_key(|pattern| {
        (pattern.distance_to(present), pattern.care.count_ones(), pattern.care, pattern.value)
    });
    patterns.dedup();
    patterns.truncate(MAX_ALTERNATIVES);
    patterns
}

/// `allowed` has, by row, the values that these functions may take.
fn relation(functions: Range<usize>, allowed: &[Vec<Pattern>]) -> Relation {
    let alternative = |position: usize| {
        let mut demands = BitMatrix::new(2 * functions.len(), allowed.len());
        for (row, patterns) in allowed.iter().enumerate() {
            let pattern = patterns.get(position).unwrap_or(&patterns[0]);
            for bit in bits::word_ones(pattern.care) {
                bits::set(demands.row_mut(2 * bit + (pattern.value >> bit & 1) as usize), row);
            }
        }
        demands
    };
    let count = allowed.iter().map(Vec::len).max().unwrap_or(1);
    Relation { alternatives: (0..count).map(alternative).collect(), functions }
}
