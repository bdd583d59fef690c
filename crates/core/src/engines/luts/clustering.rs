//! Divides a network into sets of nodes that are closely connected.

use std::collections::BinaryHeap;

use fastrand::Rng;
use index_vec::{IndexVec, index_vec};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use super::network::{Kind, LutNetwork, Node};

/// A net with a larger fanout says little about which of its readers belong together.
const MAX_FANOUT: usize = 48;
/// What one net in common is worth, before it is divided by the net's fanout and the cluster's size.
const ATTRACTION: usize = 1_000_000;

/// The nodes that no set may part: those whose costs or wires depend on each other, and each tree of gates.
fn clusters(network: &LutNetwork) -> Vec<Vec<Node>> {
    let mut sets = UnionFind::new(network.gates.len());
    for (node, gate) in network.gates.iter_enumerated().filter(|(_, gate)| gate.is_logic()) {
        let is_inside_a_cell = gate.kind != Kind::Lut && network.labels[node].net.is_none();
        let joins_all = is_inside_a_cell || gate.kind == Kind::Carry || network.fanout[node].len() == 1;
        let readers = if joins_all { &network.fanout[node] } else { &network.dedicated_fanout[node] };
        let host = if gate.kind == Kind::Carry { network.host_of(node) } else { None };
        for other in readers.iter().chain(&host) {
            sets.union(node.index(), other.index());
        }
    }

    let mut clusters = vec![Vec::new(); network.gates.len()];
    for (node, gate) in network.gates.iter_enumerated() {
        if gate.is_logic() || gate.is_terminal() {
            clusters[sets.find_mut(node.index())].push(node);
        }
    }
    clusters.retain(|cluster| !cluster.is_empty());
    clusters
}

/// A set while it grows.
#[derive(Default)]
struct GrowingSet {
    nodes: Vec<Node>,
    /// Those that its nodes read or drive.
    nets: FxHashSet<Node>,
    /// By cluster, how strongly the set draws it.
    attractions: FxHashMap<usize, usize>,
    /// The same, the strongest first, with outdated entries left in.
    queue: BinaryHeap<(usize, usize)>,
}

/// All gates and terminals, in sets of about `size`. Each set grows by the cluster that shares the most nets with it.
pub(super) fn connected_sets(network: &LutNetwork, size: usize, seed: u64) -> Vec<Vec<Node>> {
    let mut clusters = clusters(network);
    Rng::with_seed(seed).shuffle(&mut clusters);
    let cluster_of = cluster_positions(network, &clusters);
    let total: usize = clusters.iter().map(Vec::len).sum();
    let set_count = total.div_ceil(size.max(1)).max(1);
    let size = total.div_ceil(set_count);

    let mut sets = Vec::new();
    let mut set = GrowingSet::default();
    let mut is_taken = vec![false; clusters.len()];
    let mut in_order = 0..clusters.len();
    while let Some(cluster) = set.queue.pop().map(|(_, cluster)| cluster).or_else(|| in_order.next()) {
        if std::mem::replace(&mut is_taken[cluster], true) {
            continue;
        }
        if set.nodes.len() >= size {
            sets.push(std::mem::take(&mut set).nodes);
        }
        set.nodes.extend(&clusters[cluster]);

        for &net in
            clusters[cluster].iter().flat_map(|node| network.gates[*node].inputs().iter().chain([node]))
        {
            let fanout = &network.fanout[net];
            if fanout.len() > MAX_FANOUT || !set.nets.insert(net) {
                continue;
            }
            let neighbours = fanout.iter().chain([&net]).filter_map(|&node| cluster_of[node]);
            for neighbour in neighbours.filter(|&neighbour| !is_taken[neighbour]) {
                let attraction = set.attractions.entry(neighbour).or_default();
                *attraction += ATTRACTION / fanout.len().max(1) / (2 + clusters[neighbour].len());
                set.queue.push((*attraction, neighbour));
            }
        }
    }
    if !set.nodes.is_empty() {
        sets.push(set.nodes);
    }
    sets
}

/// The output of a flip-flop counts as part of the cluster that loads it.
fn cluster_positions(network: &LutNetwork, clusters: &[Vec<Node>]) -> IndexVec<Node, Option<usize>> {
    let mut positions = index_vec![None; network.gates.len()];
    for (position, cluster) in clusters.iter().enumerate() {
        for &node in cluster {
            positions[node] = Some(position);
        }
    }
    for (next, output) in network.flip_flops() {
        positions[output] = positions[next];
    }
    positions
}
