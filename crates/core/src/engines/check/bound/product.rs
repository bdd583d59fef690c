//! All that a tail has to do, as a graph.
//!
//! A state of the tail *serves* a node if the two can occur together. On each input of an edge, it must then
//! give the edge's output, and go to a state that serves the edge's target.

use fsmtail_formats::certificate::{Member, word_for};
use fsmtail_formats::{Cube, StateId, Table};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::Flaw;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::pair_map::PairMap;
use crate::engines::check::step::{Rows, drive, read};
use crate::engines::check::walk::head_views;
use crate::model::design::Design;

pub(super) type Node = u32;

/// The input is a position among the cubes, and the output among the output sets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ProductEdge {
    pub(super) input: u32,
    pub(super) output: u32,
    pub(super) target: Option<Node>,
}

#[derive(Default)]
pub(super) struct StateProduct {
    cubes: IndexSet<Cube, FxBuildHasher>,
    /// Each is a union of cubes, mostly of one.
    pub(super) output_sets: IndexSet<Vec<Cube>, FxBuildHasher>,
    /// The states of head and reference that occur together, which are the first nodes.
    pairs: Vec<(StateId, StateId)>,
    edges: Vec<Box<[ProductEdge]>>,
    /// What the tail's start state serves.
    pub(super) start: Node,
    pub(super) outputs: usize,
}

impl StateProduct {
    pub(super) fn of(design: &Design, budget: &Budget) -> Result<Self> {
        let mut product = Self { outputs: design.tail_ports.outputs, ..Self::default() };
        let (views, head_moves) = head_views(design);
        let mut reference = Rows::new(design.reference_steps());
        let mut known = FxHashMap::default();
        let mut count = 0;
        let mut nodes = PairMap::new(design.head_steps.state_count(), design.reference_steps().state_count());
        let mut node_of = |pair: (StateId, StateId), pairs: &mut Vec<_>| {
            nodes.get_or_insert(pair.0.0, pair.1.0, || {
                pairs.push(pair);
                pairs.len() as Node - 1
            })
        };
        node_of((design.head_steps.reset(), design.reference_steps().reset()), &mut product.pairs);
        while let Some(&(head, state)) = product.pairs.get(product.edges.len()) {
            budget.check_at(product.edges.len())?;
            budget.reserve(
                count * size_of::<ProductEdge>() + 64 * product.pairs.len(),
                "the product for the certificate",
            )?;
            let mut edges = Vec::new();
            for &(view, head_row) in &head_moves[head.index()] {
                let steps = known
                    .entry((state, view))
                    .or_insert_with(|| product.steps(design, &mut reference, state, &views[view as usize]));
                for &(input, output, next) in steps.iter() {
                    let target = head_row.next.zip(next).map(|pair| node_of(pair, &mut product.pairs));
                    edges.push(ProductEdge { input, output, target });
                }
            }
            count += edges.len();
            product.push(edges);
        }
        product.add_rules(design);
        Ok(product)
    }

    /// What the reference does in a state while the head gives the signals these values.
    fn steps(
        &mut self,
        design: &Design,
        reference: &mut Rows,
        state: StateId,
        values: &Cube,
    ) -> Vec<(u32, u32, Option<StateId>)> {
        let wiring = &design.wiring;
        let mut steps = Vec::new();
        let fed_back = read(values, &wiring.tail_outputs);
        // A step that needs a value of a fed-back bit is certain only if the reference gives that value.
        for row in reference
            .meeting(Some(state), &read(values, &wiring.reference_inputs))
            .into_iter()
            .filter(|row| fed_back.contains(&row.output))
        {
            let mut values = values.clone();
            drive(&mut values, &wiring.reference_inputs, &row.input);
            steps.push((
                self.intern(read(&values, &wiring.tail_inputs)),
                self.intern_outputs(row.outputs().cloned().collect()),
                row.next,
            ));
        }
        steps
    }

    /// The outputs that a netlist needs during its reset, those that may not look at some inputs, and the reset.
    fn add_rules(&mut self, design: &Design) {
        let interface = &design.interface;
        for demand in interface
            .demands
            .iter()
            .filter(|_| interface.demands_fit(design.reference_steps(), &design.independence))
        {
            let edge = self.edge(demand.input.clone(), demand.output.clone(), None);
            self.extend_each(|_, node| Vec::from_iter((node == 0 || !demand.from_start).then_some(edge)));
        }
        for rule in &design.independence {
            self.extend_each(|product, node| {
                let edges = product.edges(node).to_vec();
                let blind = |edge: ProductEdge| {
                    let input = rule
                        .inputs
                        .iter()
                        .fold(product.cube(edge.input).clone(), |input, &port| input.with(port, None));
                    let [output] = product.output_set(edge.output) else {
                        unreachable!("no rule goes with a set")
                    };
                    let output = (0..output.width())
                        .map(|port| output.get(port).filter(|_| rule.outputs.contains(&port)))
                        .collect();
                    product.edge(input, output, None)
                };
                edges.into_iter().map(blind).collect()
            });
        }

        let Some(reset) = interface.reset else { return };
        let inputs = design.tail_ports.inputs;
        let outputs = design.tail_ports.outputs;
        let start = self.edges.len() as Node;
        let asserted = Cube::free(inputs).with(reset.input, Some(reset.active));
        let to_start = self.edge(asserted.clone(), Cube::free(outputs), Some(start));
        self.extend_each(|_, _| vec![to_start]);
        let under_reset: Vec<ProductEdge> = self
            .edges
            .iter()
            .flatten()
            .copied()
            .filter(|edge| self.cube(edge.input).intersects(&asserted))
            .collect();
        let entered: IndexSet<Node> = under_reset
            .iter()
            .filter_map(|edge| edge.target)
            .filter(|&node| node != start)
            .chain([0])
            .collect();
        let mut edges: Vec<ProductEdge> =
            entered.into_iter().flat_map(|node| self.edges(node)).copied().collect();
        for edge in under_reset.into_iter().filter(|_| reset.asynchronous) {
            let input = self.cube(edge.input).with(reset.input, Some(reset.active));
            edges.push(ProductEdge { input: self.intern(input), ..edge });
        }
        self.start = self.push(edges);
    }

    fn extend_each(&mut self, mut further: impl FnMut(&mut Self, Node) -> Vec<ProductEdge>) {
        for node in 0..self.edges.len() {
            let edges = [further(self, node as Node), self.edges[node].to_vec()].concat();
            self.edges[node] = sorted(edges);
        }
    }

    fn intern(&mut self, cube: Cube) -> u32 {
        self.cubes.insert_full(cube).0 as u32
    }

    fn intern_outputs(&mut self, cubes: Vec<Cube>) -> u32 {
        self.output_sets.insert_full(cubes).0 as u32
    }

    fn edge(&mut self, input: Cube, output: Cube, target: Option<Node>) -> ProductEdge {
        ProductEdge { input: self.intern(input), output: self.intern_outputs(vec![output]), target }
    }

    fn push(&mut self, edges: Vec<ProductEdge>) -> Node {
        self.edges.push(sorted(edges));
        self.edges.len() as Node - 1
    }

    pub(super) fn cube(&self, position: u32) -> &Cube {
        &self.cubes[position as usize]
    }

    pub(super) fn output_set(&self, position: u32) -> &[Cube] {
        &self.output_sets[position as usize]
    }

    /// Whether no value is in both output sets.
    pub(super) fn disagree(&self, one: u32, other: u32) -> bool {
        let meets_the_other = |cube: &Cube| self.output_set(other).iter().any(|other| other.intersects(cube));
        one != other && !self.output_set(one).iter().any(meets_the_other)
    }

    pub(super) fn edges(&self, node: Node) -> &[ProductEdge] {
        &self.edges[node as usize]
    }

    /// The output sets of a state that serves all these nodes, on an input, and the nodes that its next state serves.
    pub(super) fn step(&self, nodes: &[Node], input: &Cube) -> (Vec<u32>, Vec<Node>) {
        let mut outputs = Vec::new();
        let mut targets = Vec::new();
        for edge in nodes
            .iter()
            .flat_map(|&node| self.edges(node))
            .filter(|edge| self.cube(edge.input).contains(input))
        {
            outputs.push(edge.output);
            targets.extend(edge.target);
        }
        targets.sort_unstable();
        targets.dedup();
        (outputs, targets)
    }

    /// The node of each member. The tail is in one state after a word, so all that the word reaches is joined in a new node.
    pub(super) fn find(
        &mut self,
        design: &Design,
        members: &[Member],
        budget: &Budget,
    ) -> Result<std::result::Result<Vec<Node>, Flaw>> {
        let by_name = |table: &Table| {
            table
                .states()
                .map(|state| (word_for(table.state_name(state)), state))
                .collect::<FxHashMap<_, _>>()
        };
        let heads = by_name(&design.head_steps);
        let references = by_name(design.reference_steps());
        let mut nodes = Vec::new();
        let pair_of = |member: &Member| match member {
            Member::States(head, state) => heads.get(head).copied().zip(references.get(state).copied()),
            _ => None,
        };
        let named: FxHashSet<_> = members.iter().filter_map(pair_of).collect();
        let mut count = 0;
        let found: FxHashMap<_, Node> =
            self.pairs.iter().copied().zip(0..).filter(|(pair, _)| named.contains(pair)).collect();
        for member in members {
            nodes.push(match member {
                Member::States(..) => match pair_of(member).and_then(|pair| found.get(&pair)) {
                    Some(&node) => node,
                    None => {
                        return Ok(Err(format!(
                            "the design is never in the states of member {}",
                            nodes.len() + 1
                        )));
                    }
                },
                Member::Word(word) => match word.iter().try_fold(vec![self.start], |nodes, input| {
                    budget.check().map(|()| self.step(&nodes, input).1)
                })?[..]
                {
                    [node] => node,
                    ref reached => {
                        let node =
                            self.push(reached.iter().flat_map(|&node| self.edges(node)).copied().collect());
                        count += self.edges(node).len() + 1;
                        budget.reserve(count * size_of::<ProductEdge>(), "the members of the certificate")?;
                        node
                    }
                },
                _ => return Ok(Err("it has a member of an unknown kind".to_owned())),
            });
        }
        Ok(Ok(nodes))
    }
}

fn sorted(mut edges: Vec<ProductEdge>) -> Box<[ProductEdge]> {
    edges.sort_unstable();
    edges.dedup();
    edges.into()
}
