//! A whole flat netlist as one graph, beside the cells that are no gates.

pub(super) mod aiger;
pub(super) mod behaviour;
mod build;
mod clocking;
pub(super) mod hardware;
mod leftovers;
pub(super) mod registers;
pub(super) mod reset_hints;
pub(super) mod reset_search;
mod timer;
mod unknowns;
mod view;

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::{Element, Model, Part, Trigger};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::start::Frames;
use crate::model::aig::Lit;
use crate::model::graph::{LatchId, NetId, SequentialAig};
use crate::model::resets::{POWER_UP, Resets};

/// What reads a net, other than a gate of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reader {
    Output,
    /// A data, enable or synchronous reset pin.
    Data(LatchId),
    /// A clock or asynchronous reset pin.
    Control(LatchId),
    /// A pin that a box reads only on the rising edge of this literal.
    Clocked(Lit),
    /// A cell of unknown meaning, or a gate that must stay as it is.
    Foreign,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadNet {
    pub(crate) net: NetId,
    pub(crate) value: Lit,
    pub(crate) reader: Reader,
}

/// Each latch's variable stands for its output, even while it is reset asynchronously.
pub(crate) struct Network {
    pub(crate) graph: SequentialAig,
    pub(crate) terminals: Vec<ReadNet>,
    /// Each output of a RAM, with the literal on whose rising edge it changes.
    pub(crate) ram_outputs: Vec<(Lit, Lit)>,
    pub(crate) resets: Resets,
    pub(crate) frames: Frames,
    /// The ports, and every element but the graph's gates.
    pub(crate) other_elements: Model,
    /// The position of each latch among those elements.
    pub(crate) latch_elements: IndexVec<LatchId, usize>,
    pub(crate) net_names: IndexVec<NetId, String>,
    /// The literal of each net that the graph has.
    pub(crate) net_values: IndexVec<NetId, Option<Lit>>,
    /// By node, its net and the level at which that makes the node true. Implied gates, such as a
    /// flip-flop's enable, have none.
    pub(crate) node_nets: Vec<Option<(NetId, bool)>>,
    pub(crate) primary_inputs: Vec<NetId>,
    /// The named nets that are read, and that nothing can drive.
    pub(crate) undriven: Vec<NetId>,
    /// The nets that a box is known to drive.
    boxed_nets: Vec<String>,
    /// By node, whether it must stay as it is for a simulator's sake. None must unless that is asked for.
    pub(crate) is_exposed: Vec<bool>,
}

/// Hands out names that no net of a design has, or has had.
pub(crate) struct NetNamer {
    prefix: String,
    count: usize,
}

impl NetNamer {
    pub(crate) fn beside(model: &Model) -> Self {
        let clashes =
            |net: &str| net.strip_prefix('n').map(|rest| rest.len() - rest.trim_start_matches('_').len());
        let underscores = model.nets().filter_map(clashes).max().map_or(0, |most| most + 1);
        Self { prefix: format!("n{}", "_".repeat(underscores)), count: 0 }
    }

    pub(crate) fn take(&mut self) -> String {
        self.count += 1;
        format!("{}{}", self.prefix, self.count)
    }
}

/// A gate that gives `output` the level `value` exactly where each of `inputs` has its level.
pub(crate) fn gate(inputs: Vec<(String, bool)>, output: String, value: bool) -> Element {
    let (inputs, levels): (Vec<String>, Vec<bool>) = inputs.into_iter().unzip();
    match (&levels[..], value) {
        // Some readers take a gate with no inputs and a row for 0 badly, and a buffer reads better so.
        ([], false) => Part::Gate { inputs, output, cubes: Vec::new(), value: true },
        ([level], false) => {
            Part::Gate { inputs, output, cubes: vec![Cube::from_iter([Some(!level)])], value: true }
        }
        _ => Part::Gate { inputs, output, cubes: vec![levels.into_iter().map(Some).collect()], value },
    }
    .into()
}

/// Each input is a net with the level at which it counts as true. The output is `high` while `select` is true, and `low` if not.
pub(crate) fn multiplexer(select: (String, bool), [low, high]: [(String, bool); 2], output: String) -> Part {
    let (inputs, levels): (Vec<String>, Vec<bool>) = [low, high, select].into_iter().unzip();
    let rows = [[Some(levels[0]), None, Some(!levels[2])], [None, Some(levels[1]), Some(levels[2])]];
    Part::Gate { inputs, output, cubes: rows.map(Cube::from_iter).into(), value: true }
}

impl Network {
    pub(crate) fn name(&self) -> &str {
        &self.other_elements.name
    }

    pub(crate) fn latch_name(&self, latch: LatchId) -> &str {
        &self.net_names[self.graph.latches[latch].net]
    }

    /// The first place in the sources that one of the latches has.
    pub(crate) fn source_of(&self, latches: &[LatchId]) -> Option<(String, u32)> {
        latches
            .iter()
            .find_map(|&latch| self.other_elements.elements[self.latch_elements[latch]].source.clone())
    }

    /// Such as `posedge clk`.
    pub(crate) fn clock_name(&self, latch: LatchId) -> String {
        let clock = self.graph.latches[latch].clock;
        let (net, rising) = match self.named_net(clock) {
            Some(_) => self.net_of(clock),
            None if clock.node() == 0 => ("a constant".to_owned(), true),
            None => ("the implicit clock".to_owned(), !clock.is_complemented()),
        };
        format!("{} {net}", if rising { "posedge" } else { "negedge" })
    }

    /// The kind of each element that is neither a gate nor a flip-flop.
    pub(crate) fn other_cells(&self) -> impl Iterator<Item = String> {
        self.other_elements.elements.iter().filter_map(|element| match &element.part {
            Part::Instance { model, .. } if element.part.stored_net().is_none() => Some(model.clone()),
            Part::Latch {
                control: Some((Trigger::High | Trigger::Low | Trigger::Asynchronous, _)), ..
            } => Some("level-sensitive latch".to_owned()),
            _ => None,
        })
    }

    pub(crate) fn value_of(&self, name: &str) -> Option<Lit> {
        self.net_values[self.net_names.position(|own| own == name)?]
    }

    /// The variables of the primary inputs.
    fn input_values(&self) -> impl Iterator<Item = Lit> {
        self.primary_inputs.iter().filter_map(|&net| self.net_values[net])
    }

    /// For each reset, the literal that is true while it is active.
    fn active_resets(&self) -> Vec<Lit> {
        self.input_values().filter_map(|input| Some(input.is(self.reset_level(input)?))).collect()
    }

    pub(crate) fn start(&self, latch: LatchId) -> Option<bool> {
        self.frames.start[latch].get(POWER_UP)
    }

    /// A bit for each reset that alone gives the latch a value, whatever it held.
    pub(crate) fn resets_of(&self, latch: LatchId) -> u32 {
        self.frames.start[latch].known()
            & (u32::MAX >> (u32::BITS - self.resets.runs() as u32))
            & !(1 << POWER_UP)
    }

    /// The names of the latches whose start is known, or else of those whose start is not.
    pub(crate) fn latches_with_start(&self, is_known: bool) -> impl Iterator<Item = &str> {
        let latches =
            self.graph.latches.indices().filter(move |&latch| self.start(latch).is_some() == is_known);
        latches.map(|latch| self.latch_name(latch))
    }

    /// Whether it is a gate that is written, and not one that a cell implies.
    pub(crate) fn is_written_gate(&self, node: usize) -> bool {
        self.graph.aig.nodes[node].is_some() && self.node_nets[node].is_some()
    }

    /// The written gates that keep their form for a simulator's sake.
    pub(crate) fn exposed_gates(&self) -> usize {
        (0..self.is_exposed.len()).filter(|&node| self.is_exposed[node] && self.is_written_gate(node)).count()
    }

    /// The net of a literal's node, and the level of that net at which the literal is true.
    pub(crate) fn net_of(&self, literal: Lit) -> (String, bool) {
        let (net, level) = self.node_nets[literal.node()].expect("a node that is read has a net");
        (self.net_names[net].clone(), level != literal.is_complemented())
    }

    /// By node, a net whose name no tool seems to have made up, and the level at which it makes the node true.
    pub(crate) fn source_names(&self) -> FxHashMap<usize, (&str, bool)> {
        let is_numbered = |name: &str| {
            name.trim_start_matches("new_")
                .trim_start_matches('n')
                .chars()
                .all(|c| c == '_' || c.is_ascii_digit())
        };
        let mut nets: Vec<NetId> = self
            .net_names
            .indices()
            .filter(|&net| !self.net_names[net].contains(['$', ' ']) && !is_numbered(&self.net_names[net]))
            .collect();

        // The last one counts: a latch's or an input's own name, or else the one nearest the top.
        let is_own = |net: NetId| {
            self.net_values[net].is_some_and(|value| {
                self.graph.aig.nodes[value.node()].is_none()
                    && self.node_nets[value.node()] == Some((net, true))
            })
        };
        nets.sort_by_cached_key(|&net| {
            (is_own(net), std::cmp::Reverse(self.net_names[net].matches('.').count()))
        });
        nets.into_iter()
            .filter_map(|net| {
                self.net_values[net]
                    .map(|value| (value.node(), (self.net_names[net].as_str(), !value.is_complemented())))
            })
            .collect()
    }

    /// The name of the node's net, if it has one.
    pub(crate) fn named_net(&self, literal: Lit) -> Option<String> {
        self.node_nets[literal.node()].map(|(net, _)| self.net_names[net].clone())
    }

    /// The terminals that need a buffer, since their node goes by another name. Each net comes once.
    pub(crate) fn buffered_terminals(&self) -> impl Iterator<Item = &ReadNet> {
        let mut seen = FxHashSet::default();
        self.terminals.iter().filter(move |terminal| {
            self.node_nets[terminal.value.node()].is_none_or(|(net, _)| net != terminal.net)
                && seen.insert(terminal.net)
        })
    }

    fn multiplexer(&self, select: Lit, sides: [Lit; 2], output: String) -> Element {
        multiplexer(self.net_of(select), sides.map(|side| self.net_of(side)), output).into()
    }

    /// The netlist with two-input AND gates, none of them alike or unused, and exposed multiplexers.
    pub(crate) fn model(&self) -> Model {
        let mut model = self.other_elements.clone();
        let mut is_read = vec![false; self.graph.aig.nodes.len()];
        let first_gate = model.elements.len();
        for terminal in &self.terminals {
            is_read[terminal.value.node()] = true;
        }
        for (node, operands) in self.graph.aig.nodes.iter().enumerate().rev() {
            let Some(operands) = operands.filter(|_| is_read[node]) else { continue };
            let (output, value) = self.net_of(Lit::of(node));
            let (element, reads) =
                match self.graph.multiplexers.get(&node).copied().filter(|_| self.is_exposed[node]) {
                    Some((select, sides)) => (
                        self.multiplexer(select, sides.map(|side| side.is(!value)), output),
                        vec![select, sides[0], sides[1]],
                    ),
                    None => (
                        gate(operands.map(|operand| self.net_of(operand)).into(), output, value),
                        operands.into(),
                    ),
                };
            for operand in reads.iter() {
                is_read[operand.node()] = true;
            }
            model.elements.push(element);
        }
        model.elements[first_gate..].reverse();
        for terminal in self.buffered_terminals() {
            let output = self.net_names[terminal.net].clone();
            model.elements.push(match terminal.value {
                Lit::FALSE | Lit::TRUE => gate(Vec::new(), output, terminal.value == Lit::TRUE),
                value => gate(vec![self.net_of(value)], output, true),
            });
        }
        model
    }

    /// The ends of all paths, with a flip-flop's enable and synchronous reset counted as gates.
    pub(crate) fn path_ends(&self) -> impl Iterator<Item = Lit> {
        self.terminals
            .iter()
            .map(|terminal| terminal.value)
            .chain(self.graph.latches.iter().map(|latch| latch.loaded))
    }

    /// Its two-input AND gates, its latches, and the most gates on a path, in that order.
    pub(crate) fn size(&self) -> [usize; 3] {
        let levels = self.graph.aig.levels(|_| 0);
        let depth = self.path_ends().map(|end| levels[end.node()]).max().unwrap_or(0);
        let latches = self
            .other_elements
            .elements
            .iter()
            .filter(|element| element.part.stored_net().is_some() || element.storage().is_some());
        [self.graph.aig.gates(self.path_ends()).len(), latches.count(), depth as usize]
    }
}
