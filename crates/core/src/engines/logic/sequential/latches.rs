//! A circuit whose latches come and go.

use fastrand::Rng;
use fsmtail_formats::Cube;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::obligations::Pattern;
use crate::engines::logic::cost::Cost;
use crate::model::aig::{Aig, Lit};
use crate::model::circuit::Circuit;

/// The share of the new latches that remember a signal which is there already. The others combine two.
const REMEMBERING: f64 = 0.6;

/// Values of the latches, with the first in the lowest bit.
pub(super) type Codes = IndexSet<u64, FxBuildHasher>;

/// The graph's first nodes after the constant are the inputs, and then the latches. Every latch starts at 0.
#[derive(Clone)]
pub(super) struct TrialCircuit {
    pub(super) aig: Aig,
    pub(super) inputs: usize,
    pub(super) next: Vec<Lit>,
    pub(super) outputs: Vec<Lit>,
}

/// Copies the gates of `roots` into `new`. Each of `variables` has an old literal and the one to take its place.
fn copied(old: &Aig, roots: &[Lit], variables: impl Iterator<Item = (Lit, Lit)>, new: &mut Aig) -> Vec<Lit> {
    let mut copies = vec![Lit::FALSE; old.nodes.len()];
    for (variable, copy) in variables {
        copies[variable.node()] = copy.is(!variable.is_complemented());
    }
    for (gate, operands) in old.gates(roots.iter().copied()) {
        let [a, b] = operands.map(|operand| operand.mapped(&copies));
        copies[gate] = new.and(a, b);
    }
    roots.iter().map(|root| root.mapped(&copies)).collect()
}

/// A graph with no gates yet, and its inputs and latches.
fn variables(inputs: usize, latches: usize) -> (Aig, Vec<Lit>, Vec<Lit>) {
    let mut aig = Aig::default();
    let inputs = (0..inputs).map(|_| aig.variable()).collect();
    let latches = (0..latches).map(|_| aig.variable()).collect();
    (aig, inputs, latches)
}

impl TrialCircuit {
    /// A latch that is 1 in `start` is turned over.
    pub(super) fn of(circuit: &Circuit, start: &Cube) -> Self {
        let (mut aig, inputs, latches) = variables(circuit.inputs.len(), circuit.latches());
        let from_zero = |(latch, value): (usize, Lit)| value.is(start.get(latch) != Some(true));
        let new = inputs.into_iter().chain(latches.into_iter().enumerate().map(from_zero));
        let old = circuit.inputs.iter().chain(&circuit.state).copied();
        let mut next = copied(&circuit.aig, &circuit.functions, old.zip(new), &mut aig);
        let outputs = next.split_off(circuit.latches());
        Self {
            aig,
            inputs: circuit.inputs.len(),
            next: next.into_iter().enumerate().map(from_zero).collect(),
            outputs,
        }
    }

    pub(super) fn to_circuit(&self, codes: Vec<Cube>) -> Circuit {
        Circuit {
            aig: self.aig.clone(),
            inputs: (1..=self.inputs).map(Lit::of).collect(),
            state: (0..self.next.len()).map(|latch| self.latch(latch)).collect(),
            functions: self.functions(),
            codes,
            initial: None,
        }
    }

    pub(super) fn latch(&self, position: usize) -> Lit {
        Lit::of(1 + self.inputs + position)
    }

    /// What the latches load, and then the outputs.
    pub(super) fn functions(&self) -> Vec<Lit> {
        [&self.next[..], &self.outputs].concat()
    }

    pub(super) fn with_graph(&self, aig: Aig, functions: &[Lit]) -> Self {
        let (next, outputs) = functions.split_at(self.next.len());
        Self { aig, inputs: self.inputs, next: next.to_vec(), outputs: outputs.to_vec() }
    }

    pub(super) fn cost(&self, cost: Cost) -> usize {
        cost.of(self.aig.gates(self.functions()).len(), self.next.len())
    }

    /// With latches that load these signals. `old_latches` says, from the new ones, what takes the place of each old one.
    fn with_latches(&self, next: &[Lit], old_latches: impl FnOnce(&mut Aig, &[Lit]) -> Vec<Lit>) -> Self {
        let (mut aig, inputs, latches) = variables(self.inputs, next.len());
        let new = inputs.into_iter().chain(old_latches(&mut aig, &latches));
        let mut functions =
            copied(&self.aig, &[next, &self.outputs].concat(), (1..).map(Lit::of).zip(new), &mut aig);
        let outputs = functions.split_off(next.len());
        Self { aig, inputs: self.inputs, next: functions, outputs }
    }

    /// Without the latches that no output depends on.
    pub(super) fn without_idle_latches(self) -> Self {
        let mut needed: Vec<usize> = Vec::new();
        loop {
            let is_read = self
                .aig
                .cone(self.outputs.iter().copied().chain(needed.iter().map(|&latch| self.next[latch])));
            let read =
                Vec::from_iter((0..self.next.len()).filter(|&latch| is_read[self.latch(latch).node()]));
            if std::mem::replace(&mut needed, read).len() == needed.len() {
                break;
            }
        }
        let next: Vec<Lit> = needed.iter().map(|&latch| self.next[latch]).collect();
        self.with_latches(&next, |_, latches| {
            let new =
                |old: usize| needed.binary_search(&old).map_or(Lit::FALSE, |position| latches[position]);
            (0..self.next.len()).map(new).collect()
        })
    }

    /// The new latch is the last, and nothing reads it yet.
    pub(super) fn with_a_random_latch(&self, rng: &mut Rng) -> Self {
        let mut larger = self.clone();
        let functions = self.functions();
        let any_node = |rng: &mut Rng| Lit::of(rng.usize(..self.aig.nodes.len())).is(rng.bool());
        let [a, b] =
            [(); 2].map(|()| rng.choice(functions.iter().copied()).unwrap_or(Lit::FALSE).is(rng.bool()));
        let signal = if rng.f64() < REMEMBERING {
            any_node(rng)
        } else if rng.bool() {
            larger.aig.and(a, b).is(rng.bool())
        } else {
            larger.aig.mux(a, !b, b)
        };
        larger.with_latches(&[&self.next[..], &[signal]].concat(), |_, latches| {
            latches[..self.next.len()].to_vec()
        })
    }

    /// Gates take the place of a latch other than the last, if in these codes the rest tell its value.
    pub(super) fn without_an_older_latch(&self, codes: &Codes, rng: &mut Rng) -> Option<Self> {
        let follows = |&latch: &usize| codes.iter().all(|code| !codes.contains(&(code ^ 1 << latch)));
        let going = rng.choice(Vec::from_iter((0..self.next.len() - 1).filter(follows)))?;
        let mut others = Vec::from_iter((0..self.next.len()).filter(|&latch| latch != going));
        rng.shuffle(&mut others);
        let level = rng.bool();
        let products = cover(codes, going, level, &others);

        let mut next = self.next.clone();
        next.remove(going);
        Some(self.with_latches(&next, |aig, latches| {
            let mut old = latches.to_vec();
            old.insert(going, Lit::FALSE);
            let product = |pattern: &Pattern| {
                let bits = others.iter().filter(|&latch| pattern.care >> latch & 1 == 1);
                aig.all(&Vec::from_iter(bits.map(|&latch| old[latch].is(pattern.value >> latch & 1 == 1))))
            };
            let products: Vec<Lit> = products.iter().map(product).collect();
            old[going] = aig.any(&products).is(level);
            old
        }))
    }
}

/// Products of the `others`, which hold in just those codes in which `latch` has this level. Literals are dropped in their order.
fn cover(codes: &Codes, latch: usize, level: bool, others: &[usize]) -> Vec<Pattern> {
    let (inside, outside): (Vec<u64>, Vec<u64>) =
        codes.iter().partition(|&code| (code >> latch & 1 == 1) == level);
    let mut products: Vec<Pattern> = Vec::new();
    for code in inside {
        if products.iter().any(|product| product.distance_to(code) == 0) {
            continue;
        }
        let mut care: u64 = others.iter().map(|other| 1 << other).sum();
        for other in others {
            let fewer = care & !(1 << other);
            if outside.iter().all(|excluded| (excluded ^ code) & fewer != 0) {
                care = fewer;
            }
        }
        products.push(Pattern { care, value: code & care });
    }
    products
}
