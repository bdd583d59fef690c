//! A part of a network to be rebuilt: some latches, and gates around them or on their own.

pub(super) mod design;
pub(super) mod head;
pub(super) mod partition;
pub(super) mod protection;
pub(super) mod survey;
pub(super) mod tail_logic;

use fsmtail_formats::Cube;
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::Reader;
use super::window::survey::Survey;
use crate::base::bits;
use crate::model::aig::{Aig, Lit};
use crate::model::fragment::{Fragment, Mask, Restrictions};
use crate::model::graph::LatchId;

/// All but `latches` are nodes, in order.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Window {
    pub(crate) latches: Vec<LatchId>,
    /// The written gates.
    pub(crate) gates: Vec<usize>,
    pub(crate) inputs: Vec<usize>,
    /// The gates and latches that something outside reads.
    pub(crate) outputs: Vec<usize>,
}

impl Survey<'_> {
    pub(crate) fn window(&self, latches: &[LatchId], gates: &FxHashSet<usize>) -> Window {
        let graph = &self.network.graph;
        let stored: Vec<usize> = latches.iter().map(|&latch| graph.latches[latch].value.node()).collect();
        let mut pending: Vec<usize> = latches
            .iter()
            .map(|&latch| graph.latches[latch].loaded.node())
            .chain(gates.iter().copied())
            .collect();
        let mut inputs = Vec::new();
        let mut seen = FxHashSet::default();
        while let Some(node) = pending.pop() {
            match self.operands(node) {
                _ if node == 0 || !seen.insert(node) || stored.contains(&node) => {}
                Some(operands) if gates.contains(&node) || !self.network.is_written_gate(node) => {
                    pending.extend(operands)
                }
                _ => inputs.push(node),
            }
        }

        let mut outputs: Vec<usize> = gates
            .iter()
            .chain(&stored)
            .copied()
            .filter(|&node| self.is_read_outside(node, latches, gates))
            .collect();
        let mut gates: Vec<usize> = gates.iter().copied().collect();
        for nodes in [&mut gates, &mut inputs, &mut outputs] {
            nodes.sort_unstable();
        }
        Window { latches: latches.to_vec(), gates, inputs, outputs }
    }

    pub(crate) fn is_read_outside(&self, node: usize, latches: &[LatchId], gates: &FxHashSet<usize>) -> bool {
        self.fanouts[node].iter().any(|&gate| !gates.contains(&(gate as usize)))
            || self
                .readers(node)
                .any(|reader| !matches!(reader, Reader::Data(latch) if latches.contains(&latch)))
    }

    /// The window's variables, which are its inputs and then its latches, and its functions, which
    /// are its latches' next values and then its outputs.
    pub(crate) fn signals(&self, window: &Window) -> [Vec<Lit>; 2] {
        let latches = window.latches.iter().map(|&latch| &self.network.graph.latches[latch]);
        let literals = |nodes: &[usize]| nodes.iter().map(|&node| Lit::of(node)).collect::<Vec<_>>();
        let variables = literals(&window.inputs).into_iter().chain(latches.clone().map(|latch| latch.value));
        [variables.collect(), latches.map(|latch| latch.loaded).chain(literals(&window.outputs)).collect()]
    }

    /// The window's logic as it is, for any values of its variables.
    pub(crate) fn fragment(&self, window: &Window) -> Fragment {
        let network = self.network;
        let mut aig = Aig::default();
        let [variables, functions] = self.signals(window);
        let mut copies: FxHashMap<usize, Lit> =
            variables.iter().map(|variable| (variable.node(), aig.variable())).collect();
        let copied =
            functions.iter().map(|&function| aig.copy(&network.graph.aig, function, &mut copies)).collect();
        let moments =
            network.frames.runs(network.resets.runs(), [&variables, &[], &functions]).into_iter().flatten();
        let demands: IndexSet<(Cube, Cube)> = moments.map(|moment| (moment.input, moment.output)).collect();
        let restrictions = self.restrictions(window, &self.barred_inputs(window), window.latches.len());
        Fragment {
            aig,
            functions: copied,
            care: None,
            keeps_unknowns: false,
            demands: demands.into_iter().collect(),
            restrictions,
        }
    }

    /// Whether only cells read this output of the window, and no gate outside it.
    fn is_last(&self, window: &Window, output: usize) -> bool {
        self.fanouts[output].iter().all(|&gate| window.gates.binary_search(&(gate as usize)).is_ok())
    }

    /// For each output, the positions of the inputs that it has no path from and may not gain one from.
    pub(crate) fn barred_inputs(&self, window: &Window) -> Vec<Vec<usize>> {
        let words = window.inputs.len().div_ceil(64);
        let mut reads: FxHashMap<usize, Vec<u64>> = FxHashMap::default();
        for (position, &input) in window.inputs.iter().enumerate() {
            bits::set(reads.entry(input).or_insert(vec![0; words]), position);
        }
        for &gate in &window.gates {
            let mut own = vec![0; words];
            for fanin in self.network.graph.aig.fanins(gate) {
                if let Some(behind) = reads.get(&fanin) {
                    bits::or_into(&mut own, behind);
                }
            }
            reads.insert(gate, own);
        }

        let barred = |&output: &usize| {
            let is_last = self.is_last(window, output);
            let is_barred = |&position: &usize| {
                let input = window.inputs[position];
                // Paths that only rise in level close no loop. A tail's inputs do not depend on it.
                let may_loop =
                    window.latches.is_empty() && !is_last && self.levels[input] >= self.levels[output];
                let is_new = reads.get(&output).is_none_or(|reads| !bits::get(reads, position));
                is_new
                    && (may_loop
                        || self.is_registered_output(output)
                        || !self.may_connect(input, output, is_last))
            };
            (0..window.inputs.len()).filter(is_barred).collect()
        };
        window.outputs.iter().map(barred).collect()
    }

    /// For logic with the window's inputs and outputs, and this many latches.
    pub(crate) fn restrictions(
        &self,
        window: &Window,
        barred: &[Vec<usize>],
        latches: usize,
    ) -> Restrictions {
        let concerned: IndexSet<usize> = barred.iter().flatten().copied().collect();
        let mask =
            |input: usize| concerned.get_index_of(&input).map_or(0, |rank| 1 << (rank % Mask::BITS as usize));
        let outputs = barred.iter().map(|inputs| inputs.iter().fold(0, |all, &input| all | mask(input)));
        let levels = self.timing.as_ref().map(|timing| {
            let arrivals = window.inputs.iter().map(|&input| timing.handover[input]).chain(vec![0; latches]);
            let required = |&output: &usize| {
                if self.is_last(window, output) {
                    timing.required_by_cells[output]
                } else {
                    timing.handover[output].min(timing.required_by_cells[output])
                }
            };
            [
                arrivals.collect(),
                vec![timing.depth; latches].into_iter().chain(window.outputs.iter().map(required)).collect(),
            ]
        });
        Restrictions {
            variable_masks: (0..window.inputs.len()).map(mask).chain(vec![0; latches]).collect(),
            function_masks: vec![0; latches].into_iter().chain(outputs).collect(),
            levels,
        }
    }
}
