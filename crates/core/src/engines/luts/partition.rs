//! Cuts a network into parts that can be rewritten at the same time, and joins them again.
//!
//! A part takes the nets that it reads as free, and keeps the values of those that others read. Each net between
//! two parts has one time that both go by, so that no path grows and no loop can form.

use std::collections::BinaryHeap;

use fastrand::Rng;
use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::network::{Gate, Kind, Label, LutNetwork, Node, ONE, Terminal, ZERO};
use super::resets::{Propagation, ResetStep};
use super::shell::Shell;
use super::timing::{ALWAYS, Arrival, Limits, Needs, REACHABLE, Scenarios};
use crate::model::relation::SignalLevels;

/// A net with more readers says little about which of them belong together.
const MAX_READERS: usize = 48;

pub(super) type NodeLevels = Vec<(Node, bool)>;

#[derive(Clone)]
pub(crate) struct Part {
    pub(super) network: LutNetwork,
    /// Only those of the sources count.
    pub(super) arrivals: IndexVec<Node, Arrival>,
    /// Only those of the terminals count.
    pub(super) needs: IndexVec<Node, Needs>,
    /// By node, the ports and boxes that it reads in the whole network.
    pub(super) asynchronous_sources: IndexVec<Node, FixedBitSet>,
    /// Whether a flip-flop may come to read further ones.
    pub(super) has_synchronous_inputs: bool,
    /// The levels that its sources never have together in a reachable state.
    pub(super) never: Vec<NodeLevels>,
    /// The levels that they have in each further scenario.
    pub(super) scenarios: Vec<NodeLevels>,
    /// For its sources, and its ends that other parts read, the nodes of the whole.
    origins: FxHashMap<Node, Node>,
}

pub(crate) struct Partition<'a> {
    pub(crate) shell: &'a Shell,
    pub(crate) limits: &'a Limits,
    pub(crate) never: &'a [SignalLevels],
    pub(crate) reset_steps: &'a [ResetStep],
    /// The user vouches that no input changes near a clock edge.
    pub(crate) has_synchronous_inputs: bool,
    /// The nodes in a part, roughly.
    pub(crate) size: usize,
    /// How much of a path's slack goes to its first part.
    pub(crate) slack_percent: i64,
    pub(crate) seed: u64,
}

/// What all parts are cut from.
struct Whole<'a> {
    network: &'a LutNetwork,
    arrivals: IndexVec<Node, Arrival>,
    needs: IndexVec<Node, Needs>,
    asynchronous_sources: IndexVec<Node, FixedBitSet>,
    has_synchronous_inputs: bool,
    /// Each under its first node.
    never: FxHashMap<Node, Vec<NodeLevels>>,
    /// By the output of a flip-flop, the steps of resets that set it. By step, the nodes that are known in it.
    steps_of: FxHashMap<u32, Vec<usize>>,
    known_in_step: Vec<FxHashMap<Node, bool>>,
    slack_percent: i64,
}

/// The nodes whose costs or wires depend on each other, and each tree of gates.
fn clusters(network: &LutNetwork) -> Vec<Vec<Node>> {
    let mut sets = UnionFind::new(network.gates.len());
    for (node, gate) in network.gates.iter_enumerated().filter(|(_, gate)| gate.is_logic()) {
        let is_inside = gate.kind != Kind::Lut && network.labels[node].net.is_none();
        let is_whole = is_inside || gate.kind == Kind::Carry || network.readers[node].len() == 1;
        let readers = if is_whole { &network.readers[node] } else { &network.close_readers[node] };
        let host = (gate.kind == Kind::Carry).then(|| network.host_of(node)).flatten();
        readers.iter().chain(&host).for_each(|other| _ = sets.union(node.index(), other.index()));
    }
    let mut clusters = vec![Vec::new(); network.gates.len()];
    for (node, _) in network.gates.iter_enumerated().filter(|(_, gate)| gate.is_logic() || gate.is_terminal())
    {
        clusters[sets.find_mut(node.index())].push(node);
    }
    clusters.retain(|cluster| !cluster.is_empty());
    clusters
}

/// All gates and terminals, in sets of about `size`. Each set grows by the cluster that shares the most nets with it.
pub(super) fn neighbourly_order(network: &LutNetwork, size: usize, seed: u64) -> Vec<Vec<Node>> {
    let (mut clusters, mut rng) = (clusters(network), Rng::with_seed(seed));
    rng.shuffle(&mut clusters);
    let mut cluster_of = index_vec![None; network.gates.len()];
    for (position, cluster) in clusters.iter().enumerate() {
        cluster.iter().for_each(|&node| cluster_of[node] = Some(position));
    }
    network.flip_flops().for_each(|(next, output)| cluster_of[output] = cluster_of[next]);
    let total: usize = clusters.iter().map(Vec::len).sum();
    let size = total.div_ceil(total.div_ceil(size.max(1)).max(1));

    let (mut sets, mut is_taken, mut unseen) = (Vec::new(), vec![false; clusters.len()], 0..clusters.len());
    let (mut set, mut heap, mut pulls) =
        (Vec::new(), BinaryHeap::new(), FxHashMap::<usize, usize>::default());
    let mut touched_by = index_vec![usize::MAX; network.gates.len()];
    while let Some(cluster) = heap.pop().map(|(_, cluster)| cluster).or_else(|| unseen.next()) {
        if std::mem::replace(&mut is_taken[cluster], true) {
            continue;
        } else if set.len() >= size {
            sets.push(std::mem::take(&mut set));
            (heap, pulls) = Default::default();
        }
        set.extend(&clusters[cluster]);
        for net in
            clusters[cluster].iter().flat_map(|node| network.gates[*node].inputs().iter().chain([node]))
        {
            let readers = &network.readers[*net];
            if readers.len() <= MAX_READERS
                && std::mem::replace(&mut touched_by[*net], sets.len()) != sets.len()
            {
                for other in readers
                    .iter()
                    .chain([net])
                    .filter_map(|&node| cluster_of[node])
                    .filter(|&other| !is_taken[other])
                {
                    let pull = pulls.entry(other).or_default();
                    *pull += 1_000_000 / readers.len().max(1) / (2 + clusters[other].len());
                    heap.push((*pull, other));
                }
            }
        }
    }
    sets.extend((!set.is_empty()).then_some(set));
    sets
}

impl Partition<'_> {
    pub(crate) fn parts(&self, network: &mut LutNetwork) -> Vec<Part> {
        network.mark_domains();
        let whole = self.survey(network);
        neighbourly_order(network, self.size, self.seed).into_iter().map(|nodes| whole.part(nodes)).collect()
    }

    fn survey<'a>(&self, network: &'a LutNetwork) -> Whole<'a> {
        let nodes = network.nodes_by_net();
        let (mut never, mut steps_of) =
            (FxHashMap::<_, Vec<_>>::default(), FxHashMap::<_, Vec<_>>::default());
        for levels in self.never {
            let levels = levels.iter().map(|(net, level)| Some((*nodes.get(net)?, *level)));
            levels
                .collect::<Option<NodeLevels>>()
                .into_iter()
                .for_each(|levels| never.entry(levels[0].0).or_default().push(levels));
        }
        let (mut propagation, mut known_in_step) = (Propagation::new(self.shell, network), Vec::new());
        for (position, step) in self.reset_steps.iter().enumerate() {
            step.outputs.iter().for_each(|&net| steps_of.entry(net).or_default().push(position));
            propagation.forget();
            propagation
                .assume(step.levels.iter().filter_map(|(net, level)| Some((*nodes.get(net)?, *level))));
            known_in_step.push(propagation.known.iter().copied().collect());
        }
        let needs = network.needs(|node, end| {
            let gate = &network.gates[node];
            let is_reset = matches!(gate.kind, Kind::Next(_))
                && steps_of.contains_key(&network.net_of(gate.inputs()[3]));
            let scenarios = if is_reset { REACHABLE | ALWAYS } else { REACHABLE };
            Needs { deadlines: self.limits.deadlines(end), scenarios, reaches_a_port: end == Terminal::Port }
        });
        let arrivals = network.whole_arrivals(self.limits);
        Whole {
            network,
            arrivals,
            needs,
            asynchronous_sources: network.asynchronous_sources(),
            has_synchronous_inputs: self.has_synchronous_inputs,
            never,
            steps_of,
            known_in_step,
            slack_percent: self.slack_percent,
        }
    }
}

impl Whole<'_> {
    fn part(&self, mut nodes: Vec<Node>) -> Part {
        let (whole, mut network, mut origins) = (self.network, LutNetwork::default(), FxHashMap::default());
        let (mut copies, mut sources) = (FxHashMap::from_iter([(ZERO, ZERO), (ONE, ONE)]), Vec::new());
        let (mut steps, mut end_needs) = (Vec::new(), FxHashMap::default());
        nodes.sort_unstable();
        for &node in &nodes {
            let gate = whole.gates[node].with_inputs(|input| {
                *copies.entry(input).or_insert_with(|| {
                    let kind = if whole.gates[input].is_logic() {
                        Kind::Source(Terminal::Probe)
                    } else {
                        whole.gates[input].kind
                    };
                    sources.push_mut((input, network.add(Gate::new(kind, &[], 0), whole.labels[input]))).1
                })
            });
            let (copy, needs) = (network.add(gate, whole.labels[node]), self.needs[node]);
            copies.insert(node, copy);
            if gate.is_terminal() {
                end_needs.insert(copy, Needs { scenarios: self.scenarios_of(node, &mut steps), ..needs });
            } else if let outside =
                whole.readers[node].iter().filter(|reader| nodes.binary_search(reader).is_err())
                && let Some(scenarios) =
                    outside.map(|&reader| self.needs[reader].scenarios).reduce(|a, b| a | b)
            {
                let label = Label { is_frozen: whole.has_a_frozen_reader(node), ..Label::default() };
                let end = network.add(Gate::buffer(Kind::End(Terminal::Probe), copy), label);
                let deadlines = self.arrivals[node].handed_over(&needs, self.slack_percent).1;
                end_needs.insert(end, Needs { deadlines, scenarios, ..needs });
                origins.insert(end, node);
            }
        }
        origins.extend(sources.iter().map(|&(origin, copy)| (copy, origin)));

        let arrival = |source, _| match origins[&source] {
            origin if whole.gates[origin].is_logic() => {
                self.arrivals[origin].handed_over(&self.needs[origin], self.slack_percent).0
            }
            origin => self.arrivals[origin],
        };
        let copied = |levels: &NodeLevels| {
            levels.iter().map(|(node, level)| Some((*copies.get(node)?, *level))).collect()
        };
        let never = sources
            .iter()
            .filter_map(|(origin, _)| self.never.get(origin))
            .flatten()
            .filter_map(copied)
            .collect();
        // The part that drives a net keeps its value in a reset only if a flip-flop needs that.
        let is_exact = |origin: Node| !whole.gates[origin].is_logic() || self.is_exact_for(origin, &nodes);
        let exact: Vec<&(Node, Node)> = sources.iter().filter(|source| is_exact(source.0)).collect();
        let levels_in = |step: usize| {
            exact
                .iter()
                .filter_map(|(origin, copy)| Some((*copy, *self.known_in_step[step].get(origin)?)))
                .collect()
        };
        let (arrivals, needs) = (network.arrivals(arrival), network.needs(|end, _| end_needs[&end]));
        let mut asynchronous_sources = index_vec![FixedBitSet::new(); network.gates.len()];
        for (&origin, &copy) in &copies {
            asynchronous_sources[copy].clone_from(&self.asynchronous_sources[origin]);
        }
        Part {
            network,
            arrivals,
            needs,
            asynchronous_sources,
            has_synchronous_inputs: self.has_synchronous_inputs,
            never,
            scenarios: steps.into_iter().map(levels_in).collect(),
            origins,
        }
    }

    fn is_exact_for(&self, node: Node, part: &[Node]) -> bool {
        let mut readers = self.network.readers[node].iter();
        readers
            .any(|reader| self.needs[*reader].scenarios & ALWAYS != 0 && part.binary_search(reader).is_ok())
    }

    /// `steps` has the steps of resets that have a bit in this part so far.
    fn scenarios_of(&self, terminal: Node, steps: &mut Vec<usize>) -> Scenarios {
        if self.needs[terminal].scenarios == REACHABLE {
            return REACHABLE;
        }
        let own = &self.steps_of[&self.network.net_of(self.network.gates[terminal].inputs()[3])];
        own.iter().fold(REACHABLE, |scenarios, step| {
            if !steps.contains(step) && steps.len() + 2 < Scenarios::BITS as usize {
                steps.push(*step);
            }
            scenarios | steps.iter().position(|known| known == step).map_or(ALWAYS, |position| 4 << position)
        })
    }
}

impl LutNetwork {
    pub(crate) fn without_unused(&self) -> Self {
        self.tidied(&FxHashMap::default())
    }

    /// The network that `parts` were cut from, with what they have become.
    pub(crate) fn joined(&self, parts: &[Part]) -> Self {
        // The old nodes keep their numbers, as sources that the new ones then stand for.
        let (mut joined, mut successors) = (Self::default(), FxHashMap::default());
        for (gate, &label) in self.gates.iter().zip(&self.labels).skip(2) {
            let kind = if gate.inputs().is_empty() && !gate.is_logic() {
                gate.kind
            } else {
                Kind::Source(Terminal::Probe)
            };
            joined.gates.push(Gate::new(kind, &[], 0));
            joined.labels.push(label);
        }
        for Part { network, origins, .. } in parts {
            let first = joined.gates.len();
            let moved = |node: Node| match network.gates[node].kind {
                Kind::Constant => node,
                Kind::Source(_) => origins[&node],
                _ => node + first,
            };
            for (node, gate) in network.gates.iter_enumerated() {
                let is_cut = gate.is_terminal() && origins.contains_key(&node);
                successors.extend(is_cut.then(|| (origins[&node], moved(gate.inputs()[0]))));
                joined.gates.push(if is_cut { network.gates[ZERO] } else { gate.with_inputs(moved) });
                joined.labels.push(network.labels[node]);
            }
        }
        joined.tidied(&successors)
    }
}

impl Part {
    pub(super) fn with_network(&self, network: LutNetwork) -> Self {
        Self { network, ..self.clone() }
    }
}
