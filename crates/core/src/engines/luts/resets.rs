//! What the resets of a mapped design do from any state, and so must still do after each move.

use fastrand::Rng;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::module::MappedModule;
use super::network::{LutNetwork, Node};
use super::signature::Signature;
use super::view::LutView;
use crate::analysis::resets::{ResetEffect, ResetFinder};
use crate::analysis::view::{FlipFlopNodes, NetlistView};
use crate::model::aig::Lit;
use crate::model::relation::SignalLevels;

const MAX_EDGES: usize = 31;
const SIMULATED_CYCLES: usize = 4;
/// A register with so many gates behind one bit is taken for a machine, whatever they read.
const MAX_MACHINE_GATES: usize = 2000;

#[derive(Default)]
pub(crate) struct ResetDuties {
    pub(crate) steps: Vec<ResetStep>,
    /// One for each reset of a large part of the design.
    pub(crate) outcomes: Vec<ResetOutcome>,
}

/// One cycle of a reset. From any state with these `levels`, the flip-flops that drive `outputs` must load what they did.
pub(crate) struct ResetStep {
    /// The reset, and then what it has set so far.
    pub(super) levels: SignalLevels,
    pub(super) outputs: Vec<u32>,
}

pub(crate) struct ResetOutcome {
    /// All that the reset sets.
    pub(super) levels: SignalLevels,
    /// It is named, or comes from outside. A flip-flop that only acts as a reset may be lost with the rest.
    pub(super) is_dependable: bool,
}

impl ResetDuties {
    /// A reset is one of `named`, or a source that alone sets a tenth of the flip-flops or all of a machine.
    pub(crate) fn of(module: &MappedModule, network: &LutNetwork, named: &[(u32, bool)]) -> Self {
        let view = LutView::of(module, network);
        let flip_flops = view.flip_flops();
        let machines = machines(module, network);
        let mut finder = ResetFinder::new(&view);
        let mut duties = Self::default();
        for (source, level) in network.sources().flat_map(|source| [(source, false), (source, true)]) {
            let reset = source.at(level);
            let effect = finder.hold(&[reset], MAX_EDGES);
            let is_named = named.contains(&(network.net_of(source), level));
            let is_wide = is_named || 10 * effect.settings.len() >= flip_flops.len().max(1);
            let is_set = |&output: &Node| output != source && finder.value(output.at(true)).is_some();
            let mut touched = effect
                .settings
                .iter()
                .filter_map(|setting| machines.get(&Node::new(setting.node())))
                .flatten();
            if !is_wide && !touched.any(|machine| machine.iter().all(is_set)) {
                continue;
            }

            for (cycle, edge) in effect.edges.iter().enumerate() {
                duties.add_step(network, reset, effect.after(cycle), &edge.loads);
            }
            if is_wide {
                duties.add_step(
                    network,
                    reset,
                    effect.after(0),
                    &seemingly_set(network, &flip_flops, reset, &effect),
                );
                let is_dependable = is_named || network.gates[source].is_asynchronous();
                duties
                    .outcomes
                    .push(ResetOutcome { levels: signal_levels(network, &effect.settings), is_dependable });
            }
        }
        duties
    }

    fn add_step(&mut self, network: &LutNetwork, reset: Lit, settings: &[Lit], outputs: &[usize]) {
        if !outputs.is_empty() {
            self.steps.push(ResetStep {
                levels: signal_levels(network, &[&[reset], settings].concat()),
                outputs: outputs.iter().map(|&output| network.net_of(Node::new(output))).collect(),
            });
        }
    }
}

fn signal_levels(network: &LutNetwork, literals: &[Lit]) -> SignalLevels {
    literals
        .iter()
        .map(|&literal| Node::of(literal))
        .map(|(node, level)| (network.net_of(node), level))
        .collect()
}

/// The flip-flops that have one value in all of many runs from random states, sooner than three values can show.
/// A machine that finds its own way home is one.
fn seemingly_set(
    network: &LutNetwork,
    flip_flops: &[FlipFlopNodes],
    reset: Lit,
    effect: &ResetEffect,
) -> Vec<usize> {
    let mut rng = Rng::with_seed(0);
    let mut random_values =
        || IndexVec::<Node, _>::from_iter(network.gates.iter().map(|_| Signature::random(&mut rng)));
    let (source, level) = Node::of(reset);
    let mut values = random_values();
    let mut outputs = Vec::new();
    for cycle in 0..SIMULATED_CYCLES {
        values[source] = Signature::constant(level);
        network.simulate(&mut values);
        let pins = values.clone();
        apply_clears(flip_flops, &pins, &mut values);
        network.simulate(&mut values);

        let before = std::mem::replace(&mut values, random_values());
        for flip_flop in flip_flops {
            values[flip_flop.output] = before[flip_flop.loaded.node()];
        }
        apply_clears(flip_flops, &before, &mut values);

        let certain: FxHashSet<usize> =
            effect.after(cycle + 1).iter().chain([&reset]).map(|known| known.node()).collect();
        let is_constant = |&output: &usize| values[output].is_zero() || (!values[output]).is_zero();
        outputs.extend(
            flip_flops
                .iter()
                .map(|flip_flop| flip_flop.output)
                .filter(is_constant)
                .filter(|output| !certain.contains(output)),
        );
    }
    outputs
}

/// Sets each flip-flop in the patterns in which `pins` has its asynchronous reset active.
fn apply_clears(
    flip_flops: &[FlipFlopNodes],
    pins: &IndexVec<Node, Signature>,
    values: &mut IndexVec<Node, Signature>,
) {
    for flip_flop in flip_flops {
        if let Some((clear, value)) = flip_flop.clear {
            let is_cleared = pins[clear.node()].at_level(!clear.is_complemented());
            let own = &mut values[flip_flop.output];
            *own = if value { *own | is_cleared } else { *own & !is_cleared };
        }
    }
}

/// The outputs of the registers in which some bit reads another, each under its first bit.
fn machines(module: &MappedModule, network: &LutNetwork) -> FxHashMap<Node, Vec<Vec<Node>>> {
    let by_net: FxHashMap<u32, (Node, Node)> =
        network.flip_flops().map(|(next, output)| (network.net_of(output), (next, output))).collect();
    let mut machines = FxHashMap::<_, Vec<_>>::default();
    for register in &module.registers {
        let (nexts, outputs): (Vec<Node>, Vec<Node>) =
            register.iter().filter_map(|net| by_net.get(net).copied()).unzip();
        let reads_another = |(&next, own): (&Node, &Node)| {
            let mut cone = FxHashSet::default();
            let mut pending = vec![next];
            while let Some(node) = pending.pop() {
                if cone.len() >= MAX_MACHINE_GATES {
                    return true;
                }
                pending.extend(network.gates[node].inputs().iter().filter(|&&input| cone.insert(input)));
            }
            outputs.iter().any(|other| other != own && cone.contains(other))
        };
        if nexts.iter().zip(&outputs).any(reads_another) {
            machines.entry(outputs[0]).or_default().push(outputs);
        }
    }
    machines
}
