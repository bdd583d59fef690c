//! Finds the resets of a mapped design, and what each of them sets from any state, cycle by cycle.

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::{Kind, LutNetwork, Node, ONE, ZERO};
use super::shell::Shell;
use super::signature::Signature;
use crate::model::family::signal;
use crate::model::relation::SignalLevels;

const MAX_CYCLES: usize = 32;
const SIMULATED_CYCLES: usize = 4;
/// A register with so many gates behind one bit is taken for a machine, whatever they read.
const MAX_MACHINE_GATES: usize = 2000;

pub(crate) struct Resets {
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

/// Three-valued simulation that visits only the nodes that become known.
pub(super) struct Propagation<'a> {
    network: &'a LutNetwork,
    /// By net, the flip-flops that it clears, each with the level that does so and its value then.
    cleared: FxHashMap<Node, Vec<(bool, Node, bool)>>,
    values: IndexVec<Node, Option<bool>>,
    pub(super) known: Vec<(Node, bool)>,
}

impl<'a> Propagation<'a> {
    pub(super) fn new(shell: &Shell, network: &'a LutNetwork) -> Self {
        let (nodes, mut cleared) = (network.nodes_by_net(), FxHashMap::<_, Vec<_>>::default());
        for (_, output) in network.flip_flops() {
            if let Some(pin) = shell.flip_flops[&network.net_of(output)].cell.clear() {
                let net = signal(pin.net).and_then(|net| nodes.get(&net));
                net.into_iter()
                    .for_each(|&net| cleared.entry(net).or_default().push((pin.active, output, pin.value)));
            }
        }
        let mut values = index_vec![None; network.gates.len()];
        (values[ZERO], values[ONE]) = (Some(false), Some(true));
        Self { network, cleared, values, known: Vec::new() }
    }

    pub(super) fn forget(&mut self) {
        self.known.drain(..).for_each(|(node, _)| self.values[node] = None);
    }

    pub(super) fn assume(&mut self, levels: impl IntoIterator<Item = (Node, bool)>) {
        let mut pending: Vec<(Node, bool)> = levels.into_iter().collect();
        while let Some((node, level)) = pending.pop() {
            if self.values[node].is_some() {
                continue;
            }
            self.values[node] = Some(level);
            self.known.push((node, level));
            let cleared = self.cleared.get(&node).into_iter().flatten().filter(|clear| clear.0 == level);
            pending.extend(cleared.map(|&(_, output, value)| (output, value)));
            for &reader in self.network.readers[node].iter().filter(|&&reader| self.values[reader].is_none())
            {
                pending.extend(
                    self.network.gates[reader]
                        .decided(|input| self.values[input])
                        .map(|value| (reader, value)),
                );
            }
        }
    }

    fn known_sources(&self) -> impl Iterator<Item = (Node, bool)> {
        self.known
            .iter()
            .copied()
            .filter(|&(node, _)| matches!(self.network.gates[node].kind, Kind::Source(_)))
    }

    /// Holds a source. Each cycle has the count of sources that are known before it, and the flip-flops that it sets.
    fn hold(&mut self, source: Node, level: bool) -> Vec<(usize, Vec<Node>)> {
        self.forget();
        let (mut cycles, mut visited, mut loaded) = (Vec::new(), 0, vec![(source, level)]);
        while cycles.len() < MAX_CYCLES {
            self.assume(loaded);
            let gates = self.known[visited..].iter().map(|&(node, value)| (&self.network.gates[node], value));
            let nexts = gates.filter(|(gate, _)| matches!(gate.kind, Kind::Next(_)));
            loaded = nexts
                .map(|(gate, value)| (gate.inputs()[3], value))
                .filter(|&(output, _)| self.values[output].is_none())
                .collect();
            if loaded.is_empty() {
                break;
            }
            visited = self.known.len();
            cycles.push((self.known_sources().count(), loaded.iter().map(|&(output, _)| output).collect()));
        }
        cycles
    }

    /// For each of a few cycles from random states, the flip-flops that have one value after it.
    fn simulate(&self, source: Node, level: bool) -> Vec<Vec<Node>> {
        let (network, mut rng) = (self.network, Rng::with_seed(0));
        let mut values: IndexVec<Node, Signature> =
            network.gates.iter().map(|_| Signature::random(&mut rng)).collect();
        let settle = |values: &mut IndexVec<Node, Signature>| {
            for (node, gate) in
                network.gates.iter_enumerated().filter(|(_, gate)| !matches!(gate.kind, Kind::Source(_)))
            {
                values[node] = Signature::of(gate, |input| &values[input]);
            }
        };
        let cycle = |_| {
            values[source] = Signature::constant(level);
            settle(&mut values);
            let clear = |values: &mut IndexVec<Node, Signature>, pins: &IndexVec<Node, Signature>| {
                for (&net, cleared) in &self.cleared {
                    for &(active, output, value) in cleared {
                        let clears = pins[net].at_level(active);
                        values[output] =
                            if value { values[output] | clears } else { values[output] & !clears };
                    }
                }
            };
            let pins = values.clone();
            clear(&mut values, &pins);
            settle(&mut values);
            let before = values.clone();
            values.iter_mut().for_each(|value| *value = Signature::random(&mut rng));
            network.flip_flops().for_each(|(next, output)| values[output] = before[next]);
            clear(&mut values, &before);
            let outputs = network.flip_flops().map(|(_, output)| output);
            outputs.filter(|&output| values[output].is_zero() || (!values[output]).is_zero()).collect()
        };
        (0..SIMULATED_CYCLES).map(cycle).collect()
    }
}

/// A reset is one of `named`, or a source that alone sets a tenth of the flip-flops or all of a machine.
pub(crate) fn resets(shell: &Shell, network: &LutNetwork, named: &[(u32, bool)]) -> Resets {
    let (mut propagation, machines) = (Propagation::new(shell, network), machines(shell, network));
    let (mut resets, flip_flops) =
        (Resets { steps: Vec::new(), outcomes: Vec::new() }, network.flip_flop_count());
    let nets = |nodes: &[Node]| nodes.iter().map(|&node| network.net_of(node)).collect();
    let sources = network.gates.indices().filter(|&node| matches!(network.gates[node].kind, Kind::Source(_)));
    for (source, level) in sources.flat_map(|source| [(source, false), (source, true)]) {
        let cycles = propagation.hold(source, level);
        let known: Vec<(Node, bool)> = propagation.known_sources().collect();
        let is_named = named.contains(&(network.net_of(source), level));
        let is_wide = is_named || 10 * (known.len() - 1) >= flip_flops.max(1);
        let is_set = |&output: &Node| output != source && propagation.values[output].is_some();
        let mut touched = known.iter().filter_map(|(output, _)| machines.get(output)).flatten();
        if !is_wide && !touched.any(|machine| machine.iter().all(is_set)) {
            continue;
        }
        let levels: SignalLevels = known.iter().map(|&(node, value)| (network.net_of(node), value)).collect();
        for (count, outputs) in &cycles {
            resets.steps.push(ResetStep { levels: levels[..*count].to_vec(), outputs: nets(outputs) });
        }
        if is_wide {
            // Random states show what three values cannot, such as a machine that finds its own way home.
            let mut seemingly_set = Vec::new();
            for (cycle, settled) in propagation.simulate(source, level).into_iter().enumerate() {
                let count = cycles.get(cycle + 1).map_or(known.len(), |(count, _)| *count);
                let certain: FxHashSet<Node> = known[..count].iter().map(|&(node, _)| node).collect();
                seemingly_set.extend(settled.into_iter().filter(|output| !certain.contains(output)));
            }
            let at_once = cycles.first().map_or(known.len(), |(count, _)| *count);
            resets
                .steps
                .push(ResetStep { levels: levels[..at_once].to_vec(), outputs: nets(&seemingly_set) });
            let is_dependable = is_named || network.gates[source].is_asynchronous();
            resets.outcomes.push(ResetOutcome { levels: levels[1..].to_vec(), is_dependable });
        }
    }
    resets.steps.retain(|step| !step.outputs.is_empty());
    resets
}

/// The registers in which some bit reads another, each under its first bit.
fn machines(shell: &Shell, network: &LutNetwork) -> FxHashMap<Node, Vec<Vec<Node>>> {
    let loads: FxHashMap<u32, (Node, Node)> =
        network.flip_flops().map(|pair| (network.net_of(pair.1), pair)).collect();
    let mut machines = FxHashMap::<_, Vec<_>>::default();
    for register in &shell.registers {
        let (nexts, outputs): (Vec<Node>, Vec<Node>) =
            register.iter().filter_map(|net| loads.get(net).copied()).unzip();
        let reads_another = |(&next, own): (&Node, &Node)| {
            let (mut seen, mut pending) = (FxHashSet::default(), vec![next]);
            while let Some(node) = pending.pop().filter(|_| seen.len() < MAX_MACHINE_GATES) {
                pending.extend(network.gates[node].inputs().iter().filter(|&&input| seen.insert(input)));
            }
            seen.len() >= MAX_MACHINE_GATES
                || outputs.iter().any(|other| other != own && seen.contains(other))
        };
        if nexts.iter().zip(&outputs).any(reads_another) {
            machines.entry(outputs[0]).or_default().push(outputs);
        }
    }
    machines
}
