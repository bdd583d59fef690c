//! The head of a tail: all the gates and latches behind its inputs, or as many as are affordable.
//!
//! Whatever is left out is a free input, so a part allows all that the whole does.

use fsmtail_formats::{Cube, Diagnostic, Table, UniqueNames};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::netlist::extract::{Column, Extraction, TableSize};
use crate::model::aig::{Aig, Lit};
use crate::model::design::{PortNames, Wiring};
use crate::model::graph::{LatchId, SequentialAig};
use crate::model::system::{StateBit, System};

/// How far a partial head may grow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reach {
    pub(crate) latches: usize,
    /// The free inputs that it may have beyond the tail's, and that one latch or condition may add.
    pub(crate) inputs: usize,
    pub(crate) inputs_a_step: usize,
}

/// The heads to try for one tail that the user has named, the largest first.
const LADDER: [Reach; 5] = [
    Reach { latches: 12, inputs: 48, inputs_a_step: 32 },
    Reach { latches: 8, inputs: 24, inputs_a_step: 12 },
    Reach { latches: 2, inputs: 48, inputs_a_step: 48 },
    Reach { latches: 5, inputs: 8, inputs_a_step: 3 },
    Reach { latches: 0, inputs: 6, inputs_a_step: 3 },
];
const LADDER_SIZE: TableSize = TableSize::of(1000, 100_000);
const MAX_PAIRS_OF_ROWS: usize = 50_000_000;
/// The most gates that one step may take in.
const MAX_STEP_GATES: usize = 200;

/// What lies around a tail in a graph.
pub(crate) struct Surroundings<'a> {
    pub(crate) graph: &'a SequentialAig,
    /// The tail's inputs with their names, and the nodes of its outputs with theirs.
    pub(crate) conditions: &'a [(String, Lit)],
    pub(crate) feedback: &'a [(String, usize)],
    /// For a latch that may be part of the head, its start.
    pub(crate) start: &'a dyn Fn(LatchId) -> Option<Option<bool>>,
    /// Those latches have the tail's asynchronous reset, which takes both to their start and needs no rows.
    pub(crate) shares_clear: bool,
    pub(crate) name: &'a dyn Fn(usize) -> String,
    pub(crate) place: (&'a str, u32),
}

/// The nodes of a head.
#[derive(Clone, Default)]
pub(crate) struct HeadNodes {
    /// Where it ends: its free inputs, and the tail's outputs.
    pub(crate) leaves: IndexSet<usize, FxBuildHasher>,
    /// Its gates, and its latches' variables.
    pub(crate) inside: FxHashSet<usize>,
    pub(crate) latches: Vec<LatchId>,
}

pub(crate) struct Head {
    pub(crate) part: HeadNodes,
    pub(crate) table: Table,
    pub(crate) codes: Vec<Cube>,
    pub(crate) wiring: Wiring,
}

/// What taking a leaf into a head adds to it.
#[derive(Default)]
struct Growth {
    inside: Vec<usize>,
    leaves: Vec<usize>,
}

impl HeadNodes {
    fn has(&self, node: usize) -> bool {
        node == 0 || self.leaves.contains(&node) || self.inside.contains(&node)
    }

    fn add_leaf(&mut self, node: usize) {
        if !self.has(node) {
            self.leaves.insert(node);
        }
    }
}

impl Surroundings<'_> {
    fn is_feedback(&self, node: usize) -> bool {
        self.feedback.iter().any(|&(_, output)| output == node)
    }

    fn next_of(&self, latch: LatchId) -> Lit {
        let latch = &self.graph.latches[latch];
        if self.shares_clear { latch.loaded } else { latch.next }
    }

    /// The nodes that `node` reads, if it can be part of a head.
    fn operands(&self, node: usize) -> Option<[usize; 2]> {
        match (self.graph.aig.nodes[node], self.graph.latch_at(node)) {
            _ if self.is_feedback(node) => None,
            (Some(operands), _) => Some(operands.map(Lit::node)),
            (None, Some(latch)) => (self.start)(latch).map(|_| [self.next_of(latch).node(); 2]),
            (None, None) => None,
        }
    }

    fn bare(&self) -> HeadNodes {
        let mut part = HeadNodes::default();
        for (_, condition) in self.conditions {
            part.add_leaf(condition.node());
        }
        part
    }

    /// Everything behind the conditions and the gaps of tables that can be part of a head, if it
    /// has no more than `most_latches`.
    pub(crate) fn whole(&self, most_latches: usize) -> Option<HeadNodes> {
        let mut part = HeadNodes::default();
        let gaps = [self.graph.occurs, self.graph.continues];
        let mut pending: Vec<usize> =
            self.conditions.iter().map(|(_, value)| *value).chain(gaps).map(Lit::node).collect();
        while let Some(node) = pending.pop() {
            match self.operands(node) {
                _ if part.has(node) => {}
                None => part.add_leaf(node),
                Some(operands) => {
                    part.inside.insert(node);
                    part.latches.extend(self.graph.latch_at(node));
                    pending.extend(operands);
                }
            }
            if part.latches.len() > most_latches {
                return None;
            }
        }
        part.latches.sort_unstable();
        Some(part)
    }

    /// Takes in one leaf after another, each time the one that adds the fewest free inputs.
    pub(crate) fn grown(&self, reach: Reach) -> HeadNodes {
        let mut part = self.bare();
        let most_leaves = part.leaves.len() + reach.inputs;
        let free = |leaves: &mut dyn Iterator<Item = &usize>| {
            leaves.filter(|&&leaf| !self.is_feedback(leaf)).count()
        };
        loop {
            let room =
                (most_leaves + 1).saturating_sub(free(&mut part.leaves.iter())).min(reach.inputs_a_step + 1);
            let may_join =
                |&&leaf: &&usize| self.graph.latch_at(leaf).is_none() || part.latches.len() < reach.latches;
            let growths = part
                .leaves
                .iter()
                .filter(may_join)
                .flat_map(|&leaf| [self.growth(&part, leaf), self.shared_step(&part, leaf)]);
            let costed = growths.flatten().map(|growth| (free(&mut growth.leaves.iter()), growth));
            let Some((_, growth)) =
                costed.filter(|&(added, _)| added <= room).min_by_key(|&(added, _)| added)
            else {
                break;
            };
            part.leaves.shift_remove(&growth.inside[0]);
            part.latches.extend(self.graph.latch_at(growth.inside[0]));
            part.inside.extend(growth.inside);
            part.leaves.extend(growth.leaves);
        }
        part
    }

    /// The leaf with all the gates behind it.
    fn growth(&self, part: &HeadNodes, leaf: usize) -> Option<Growth> {
        let mut growth = Growth { inside: vec![leaf], leaves: Vec::new() };
        let mut pending = self.operands(leaf)?.to_vec();
        let mut seen = FxHashSet::default();
        while let Some(node) = pending.pop() {
            match self.graph.aig.nodes[node] {
                _ if part.has(node) || !seen.insert(node) => {}
                Some(operands) if !self.is_feedback(node) => {
                    growth.inside.push(node);
                    pending.extend(operands.map(Lit::node));
                }
                _ => growth.leaves.push(node),
            }
            if growth.inside.len() > MAX_STEP_GATES {
                return None;
            }
        }
        Some(growth)
    }

    /// A gate alone, if it reads something that another part of the head does.
    fn shared_step(&self, part: &HeadNodes, leaf: usize) -> Option<Growth> {
        let operands = self.graph.aig.nodes[leaf].and(self.operands(leaf))?;
        let reads = |other: usize, node: usize| {
            self.graph.aig.nodes[other].is_some_and(|pair| pair.map(Lit::node).contains(&node))
        };
        let is_shared = |node: usize| {
            part.has(node) || part.leaves.iter().any(|&other| other != leaf && reads(other, node))
        };
        let leaves = operands.into_iter().filter(|&node| !part.has(node)).collect();
        operands.into_iter().any(is_shared).then(|| Growth { inside: vec![leaf], leaves })
    }

    /// The largest partial head whose table, and its product with a tail of `tail_rows`, is of a moderate size.
    pub(crate) fn affordable_head(&self, tail_rows: usize, budget: &Budget) -> Result<Head> {
        let rows = LADDER_SIZE.rows.min(MAX_PAIRS_OF_ROWS / tail_rows.max(1));
        let size = TableSize::of(LADDER_SIZE.states.min(budget.states), rows);
        self.largest_head(&LADDER, size.as_a_trial(LADDER.len()), budget)
    }

    /// The first of `ladder` whose table is within `size`, or else the least head.
    pub(crate) fn largest_head(&self, ladder: &[Reach], size: TableSize, budget: &Budget) -> Result<Head> {
        for &reach in ladder {
            match self.head(self.grown(reach), size, budget) {
                Err(error) if error.is_about_size() => {}
                other => return other,
            }
        }
        self.head(self.bare(), TableSize::allowed_by(budget), budget)
    }

    /// The table of `part`, wired to the tail.
    pub(crate) fn head(&self, mut part: HeadNodes, size: TableSize, budget: &Budget) -> Result<Head> {
        part.leaves.sort_unstable();
        let mut namespace = UniqueNames::default();
        let outputs: Vec<String> = self.feedback.iter().map(|(name, _)| namespace.take(name)).collect();
        let fed_back = self.feedback.iter().map(|&(_, node)| node).zip(outputs.iter().cloned()).rev();
        let mut names: FxHashMap<usize, String> = fed_back.collect();
        for &leaf in &part.leaves {
            names.entry(leaf).or_insert_with(|| namespace.take(&(self.name)(leaf)));
        }

        let mut tail = PortNames { inputs: Vec::new(), outputs };
        let mut wires = Vec::new();
        for (port, value) in self.conditions {
            // A free input goes straight to the tail, or the head would need a row for each value.
            let is_direct = part.leaves.contains(&value.node())
                && (!value.is_complemented() || self.is_read_once(&part, value.node()))
                && !self.is_feedback(value.node());
            match names.get(&value.node()).filter(|name| is_direct && !tail.inputs.contains(name)) {
                Some(name) => tail.inputs.push(name.clone()),
                None => {
                    let name = namespace.take(port);
                    tail.inputs.push(name.clone());
                    wires.push(Column { name, value: *value, is_free: Lit::FALSE });
                }
            }
        }

        let mut extraction = self.cut_out(&part, &names, wires);
        for (bit, &latch) in
            extraction.system.bits.iter().zip(&part.latches).filter(|(bit, _)| bit.start.is_none())
        {
            extraction.input_names.push(
                namespace.take(&format!("{}@start", (self.name)(self.graph.latches[latch].value.node()))),
            );
            extraction.system.inputs.push(bit.value);
        }
        let (table, codes) = extraction.table(size, None, self.place, budget)?;
        Ok(Head { wiring: Wiring::by_name(&PortNames::of(&table), &tail), part, table, codes })
    }

    /// Whether a leaf is a gate that only one condition reads, so that it is as free as its complement.
    fn is_read_once(&self, part: &HeadNodes, leaf: usize) -> bool {
        let inside = part.inside.iter().flat_map(|&node| self.operands(node)).flatten();
        let roots =
            self.conditions.iter().map(|&(_, value)| value).chain([self.graph.occurs, self.graph.continues]);
        self.graph.aig.nodes[leaf].is_some()
            && inside.chain(roots.map(Lit::node)).filter(|&node| node == leaf).count() == 1
    }

    fn cut_out(
        &self,
        part: &HeadNodes,
        names: &FxHashMap<usize, String>,
        mut outputs: Vec<Column>,
    ) -> Extraction {
        let graph = self.graph;
        let mut aig = Aig::default();
        let latches = part.latches.iter().map(|&latch| &graph.latches[latch]);
        let variables = part.leaves.iter().copied().chain(latches.map(|latch| latch.value.node()));
        let mut copies: FxHashMap<usize, Lit> = variables.map(|node| (node, aig.variable())).collect();
        let mut inputs: Vec<(String, Lit)> =
            part.leaves.iter().map(|leaf| (names[leaf].clone(), copies[leaf])).collect();
        let mut copy = |literal: Lit| aig.copy(&graph.aig, literal, &mut copies);
        for column in &mut outputs {
            column.value = copy(column.value);
        }

        let register = |&latch: &LatchId| StateBit {
            start: (self.start)(latch).flatten(),
            value: copy(graph.latches[latch].value),
            next: copy(self.next_of(latch)),
        };
        let registers: Vec<StateBit> = part.latches.iter().map(register).collect();

        // A part that leaves out some of what decides a gap must let it occur.
        let [occurs, continues] = [graph.occurs, graph.continues].map(|gap| {
            if part.inside.contains(&gap.node()) || gap == Lit::FALSE || part.leaves.contains(&gap.node()) {
                copy(gap)
            } else {
                Lit::TRUE
            }
        });
        let roots =
            outputs.iter().map(|column| column.value).chain(registers.iter().map(|register| register.next));
        let is_read = aig.cone(roots.chain([occurs, continues]));
        inputs.retain(|(_, input)| is_read[input.node()]);
        let (input_names, inputs) = inputs.into_iter().unzip();
        Extraction {
            system: System { aig, inputs, bits: registers, occurs, continues },
            input_names,
            outputs,
        }
    }
}

/// Why the whole head of `tail` could not be had, given the limit that it ran into.
pub(crate) fn too_large(limit: Error, tail: &str) -> Diagnostic {
    let mut diagnostic =
        if let Error::Input(diagnostic) = limit { *diagnostic } else { Diagnostic::new(limit.to_string()) };
    diagnostic.message = format!("the head of `{tail}` is too large: {}", diagnostic.message);
    diagnostic.over_limit = true;
    diagnostic
}
