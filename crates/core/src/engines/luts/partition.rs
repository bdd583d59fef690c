//! Cuts a network into parts that can be rewritten at the same time, and joins them again.
//!
//! A part takes the nets that it reads as free, and keeps the values of those that others read. Each net between
//! two parts has one time that both go by, so that no path grows and no loop can form.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::clustering::connected_sets;
use super::criticality::{Criticality, PathPrices};
use super::module::MappedModule;
use super::network::{Gate, Kind, Label, LutNetwork, Node, ONE, Terminal, ZERO};
use super::resets::ResetStep;
use super::timing::{ALWAYS, Arrival, FIRST_RESET_SCENARIO, PathLimits, REACHABLE, Required, Scenarios};
use super::view::LutView;
use crate::analysis::resets::ResetFinder;
use crate::model::relation::SignalLevels;

pub(super) type NodeLevels = Vec<(Node, bool)>;

#[derive(Clone)]
pub(crate) struct LutPart {
    pub(super) network: LutNetwork,
    pub(super) arrivals: IndexVec<Node, Arrival>,
    pub(super) required: IndexVec<Node, Required>,
    pub(super) criticality: Criticality,
    /// By node, the ports and boxes that it reads in the whole network. Each part numbers them for itself.
    pub(super) asynchronous_sources: IndexVec<Node, FixedBitSet>,
    /// Whether a flip-flop may come to read further ones.
    pub(super) has_synchronous_inputs: bool,
    /// Each has levels that its sources never have together in a reachable state.
    pub(super) invariants: Vec<NodeLevels>,
    /// The levels that its sources have in each step of a reset that has a scenario here.
    pub(super) reset_levels: Vec<NodeLevels>,
    /// For its sources, and its ends that other parts read, the nodes of the whole.
    origins: FxHashMap<Node, Node>,
}

pub(crate) struct Partitioner<'a> {
    pub(crate) module: &'a MappedModule,
    pub(crate) limits: &'a PathLimits,
    pub(crate) prices: &'a PathPrices,
    pub(crate) invariants: &'a [SignalLevels],
    pub(crate) reset_steps: &'a [ResetStep],
    /// The user vouches that no input changes near a clock edge.
    pub(crate) has_synchronous_inputs: bool,
    /// The nodes in a part, roughly.
    pub(crate) size: usize,
    /// How much of a path's slack goes to its first part.
    pub(crate) slack_percent: u32,
    pub(crate) seed: u64,
}

/// What all parts are cut from.
struct WholeNetwork<'a> {
    partitioner: &'a Partitioner<'a>,
    network: &'a LutNetwork,
    arrivals: IndexVec<Node, Arrival>,
    required: IndexVec<Node, Required>,
    criticality: Criticality,
    asynchronous_sources: IndexVec<Node, Vec<Node>>,
    /// Each under its first node.
    invariants: FxHashMap<Node, Vec<NodeLevels>>,
    /// By the output of a flip-flop, the steps of resets that set it.
    steps_setting: FxHashMap<u32, Vec<usize>>,
    /// By step, the nodes that are known in it.
    known_in_step: Vec<FxHashMap<Node, bool>>,
}

/// A part while its nodes are copied from the whole.
#[derive(Default)]
struct PartBuilder {
    network: LutNetwork,
    /// By node of the whole.
    copies: FxHashMap<Node, Node>,
    origins: FxHashMap<Node, Node>,
    /// The nodes of the whole that are sources here.
    sources: Vec<Node>,
    required_at_ends: FxHashMap<Node, Required>,
    /// The steps of resets that have a scenario here.
    steps: IndexSet<usize>,
}

impl Partitioner<'_> {
    pub(crate) fn parts(&self, network: &mut LutNetwork) -> Vec<LutPart> {
        network.mark_domains(self.module);
        let whole = WholeNetwork::of(self, network);
        connected_sets(network, self.size, self.seed).into_iter().map(|nodes| whole.part(nodes)).collect()
    }
}

impl<'a> WholeNetwork<'a> {
    fn of(partitioner: &'a Partitioner, network: &'a LutNetwork) -> Self {
        let view = LutView::of(partitioner.module, network);
        let node_level = |&(net, level): &(u32, bool)| Some((view.node(net)?, level));
        let mut invariants = FxHashMap::<Node, Vec<NodeLevels>>::default();
        for levels in partitioner.invariants {
            if let Some(levels) = levels.iter().map(node_level).collect::<Option<NodeLevels>>() {
                invariants.entry(levels[0].0).or_default().push(levels);
            }
        }

        let mut finder = ResetFinder::new(&view);
        let mut steps_setting = FxHashMap::<u32, Vec<usize>>::default();
        let mut known_in_step = Vec::new();
        for (position, step) in partitioner.reset_steps.iter().enumerate() {
            for &net in &step.outputs {
                steps_setting.entry(net).or_default().push(position);
            }
            let given: Vec<_> =
                step.levels.iter().filter_map(node_level).map(|(node, level)| node.at(level)).collect();
            known_in_step.push(finder.simulate(&given).iter().map(|&literal| Node::of(literal)).collect());
        }

        // Across parts the steps are not told apart, so a net that leads to a reset flip-flop must keep all its values.
        let required = network.required(|node, end| {
            let gate = &network.gates[node];
            let is_reset = matches!(gate.kind, Kind::Next(_))
                && steps_setting.contains_key(&network.net_of(gate.held()));
            Required {
                times: partitioner.limits.required_times(end),
                scenarios: if is_reset { REACHABLE | ALWAYS } else { REACHABLE },
                reaches_a_port: end == Terminal::Port,
            }
        });
        Self {
            partitioner,
            network,
            arrivals: partitioner.limits.arrivals(network),
            required,
            criticality: Criticality::of(partitioner.module, network, partitioner.prices),
            asynchronous_sources: network.asynchronous_sources(),
            invariants,
            steps_setting,
            known_in_step,
        }
    }

    fn part(&self, mut nodes: Vec<Node>) -> LutPart {
        nodes.sort_unstable();
        let mut builder = PartBuilder::default();
        builder.copies.extend([(ZERO, ZERO), (ONE, ONE)]);
        for &node in &nodes {
            let gate =
                self.network.gates[node].with_inputs(|input| builder.copy_or_source(self.network, input));
            let copy = builder.network.add(gate, self.network.labels[node]);
            builder.copies.insert(node, copy);
            if gate.is_terminal() {
                let scenarios = self.scenarios_of(node, &mut builder.steps);
                builder.required_at_ends.insert(copy, Required { scenarios, ..self.required[node] });
            } else {
                self.add_end_if_read_outside(node, &nodes, &mut builder);
            }
        }

        let criticality = self.criticality_in(&builder, &nodes);
        let PartBuilder { network, copies, origins, sources, required_at_ends, steps } = builder;
        let copied = |levels: &NodeLevels| {
            levels.iter().map(|(node, level)| Some((*copies.get(node)?, *level))).collect()
        };
        let invariants = sources.iter().filter_map(|source| self.invariants.get(source)).flatten();

        let exact_sources: Vec<Node> = sources
            .iter()
            .copied()
            .filter(|&source| self.keeps_its_value_in_resets(source, &nodes))
            .collect();
        let levels_in = |step: usize| {
            let known = &self.known_in_step[step];
            exact_sources.iter().filter_map(|source| Some((copies[source], *known.get(source)?))).collect()
        };

        let mut numbers = IndexSet::new();
        let mut asynchronous_sources = index_vec![FixedBitSet::new(); network.gates.len()];
        for (&origin, &copy) in &copies {
            let read = self.asynchronous_sources[origin].iter();
            asynchronous_sources[copy].extend(read.map(|source| numbers.insert_full(source).0));
        }
        LutPart {
            arrivals: network.arrivals(|source, _| self.handover(origins[&source])),
            required: network.required(|end, _| required_at_ends[&end]),
            criticality,
            asynchronous_sources,
            has_synchronous_inputs: self.partitioner.has_synchronous_inputs,
            invariants: invariants.filter_map(copied).collect(),
            reset_levels: steps.into_iter().map(levels_in).collect(),
            origins,
            network,
        }
    }

    fn criticality_in(&self, builder: &PartBuilder, part: &[Node]) -> Criticality {
        let mut criticality = self.criticality.for_part(&builder.network);
        for &node in part {
            criticality.copy_end(builder.copies[&node], &self.criticality, node);
        }
        for (&copy, &origin) in &builder.origins {
            if builder.network.gates[copy].is_terminal() {
                let outside = self.readers_outside(origin, part);
                let remaining = self.criticality.remaining_through(self.network, origin, outside);
                criticality.hand_over(copy, builder.copies[&origin], remaining);
            } else {
                criticality.copy_source(copy, &self.criticality, origin);
            }
        }
        criticality
    }

    fn readers_outside(&self, node: Node, part: &[Node]) -> impl Iterator<Item = Node> {
        self.network.fanout[node].iter().copied().filter(|reader| part.binary_search(reader).is_err())
    }

    /// When the net arrives in a part that does not drive it.
    fn handover(&self, node: Node) -> Arrival {
        if self.network.gates[node].is_logic() {
            self.arrivals[node].handed_over(&self.required[node], self.partitioner.slack_percent)
        } else {
            self.arrivals[node]
        }
    }

    fn add_end_if_read_outside(&self, node: Node, part: &[Node], builder: &mut PartBuilder) {
        let outside = self.readers_outside(node, part);
        let Some(scenarios) = outside.map(|reader| self.required[reader].scenarios).reduce(|a, b| a | b)
        else {
            return;
        };
        let label = Label { is_frozen: self.network.has_a_frozen_reader(node), ..Label::default() };
        let end = builder.network.add(Gate::buffer(Kind::End(Terminal::Probe), builder.copies[&node]), label);
        let times = self.handover(node).as_required_times();
        builder.required_at_ends.insert(end, Required { times, scenarios, ..self.required[node] });
        builder.origins.insert(end, node);
    }

    /// Whether this part may count on a source's value in a reset. Another part that drives it keeps that value only if
    /// it leads to a reset flip-flop.
    fn keeps_its_value_in_resets(&self, source: Node, part: &[Node]) -> bool {
        let needs_it_here = |reader: &Node| {
            self.required[*reader].scenarios & ALWAYS != 0 && part.binary_search(reader).is_ok()
        };
        !self.network.gates[source].is_logic() || self.network.fanout[source].iter().any(needs_it_here)
    }

    /// Adds to `steps` those that set this terminal. Once the bits run out, it must keep all its values.
    fn scenarios_of(&self, terminal: Node, steps: &mut IndexSet<usize>) -> Scenarios {
        let mut scenarios = REACHABLE;
        if self.required[terminal].scenarios == REACHABLE {
            return scenarios;
        }
        for &step in &self.steps_setting[&self.network.net_of(self.network.gates[terminal].held())] {
            if FIRST_RESET_SCENARIO + steps.len() < Scenarios::BITS as usize {
                steps.insert(step);
            }
            scenarios |=
                steps.get_index_of(&step).map_or(ALWAYS, |position| 1 << (FIRST_RESET_SCENARIO + position));
        }
        scenarios
    }
}

impl PartBuilder {
    /// The copy of a node of the whole. One that is not in this part becomes a source.
    fn copy_or_source(&mut self, whole: &LutNetwork, node: Node) -> Node {
        *self.copies.entry(node).or_insert_with(|| {
            let source = self.network.add(whole.gates[node].as_a_source(), whole.labels[node]);
            self.sources.push(node);
            self.origins.insert(source, node);
            source
        })
    }
}

impl Gate {
    /// What stands for it where its inputs are out of sight.
    fn as_a_source(&self) -> Self {
        let kind =
            if matches!(self.kind, Kind::Source(_)) { self.kind } else { Kind::Source(Terminal::Probe) };
        Self::new(kind, &[], 0)
    }
}

impl LutNetwork {
    /// The network that `parts` were cut from, with what they have become.
    pub(crate) fn joined(&self, parts: &[LutPart]) -> Self {
        // The old nodes keep their numbers, as sources that the new ones then replace.
        let mut joined = Self::default();
        for (node, gate) in self.gates.iter_enumerated().filter(|(node, _)| !node.is_constant()) {
            joined.gates.push(gate.as_a_source());
            joined.labels.push(self.labels[node]);
        }

        let mut replacements = FxHashMap::default();
        for LutPart { network, origins, .. } in parts {
            let first = joined.gates.len();
            let moved = |node: Node| match network.gates[node].kind {
                Kind::Constant => node,
                Kind::Source(_) => origins[&node],
                _ => node + first,
            };
            for (node, gate) in network.gates.iter_enumerated() {
                match origins.get(&node).filter(|_| gate.is_terminal()) {
                    Some(&origin) => {
                        replacements.insert(origin, moved(gate.inputs()[0]));
                        joined.gates.push(Gate::UNUSED)
                    }
                    None => joined.gates.push(gate.with_inputs(moved)),
                };
                joined.labels.push(network.labels[node]);
            }
        }
        joined.tidied(&replacements)
    }
}
