//! States a design's loop, Moore and reset rules as edges, so that the search needs no special case.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Edge, Node, ObservationMachine};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::Design;
use crate::model::independence::Independence;
use crate::model::interface::Demand;
use crate::model::interface::Reset;

impl ObservationMachine {
    pub(crate) fn constrained(mut self, design: &Design, budget: &Budget) -> Result<Self> {
        if !design.interface.demands.is_empty()
            && design.interface.demands_fit(design.reference_steps(), &design.independence)
        {
            self = self.with_demands(&design.interface.demands, budget)?;
        }
        for rule in &design.independence {
            self = self.with_independence(rule, budget)?;
        }
        match design.interface.reset {
            Some(reset) => self.with_reset(reset, budget),
            None => Ok(self),
        }
    }

    /// Adds the outputs that the design needs while it is reset.
    fn with_demands(&self, demands: &[Demand], budget: &Budget) -> Result<Self> {
        let mut machine = self.emptied();
        let labels = machine.labels_mut();
        let edge = |demand: &Demand| {
            Edge::new(labels.guard(demand.input.clone()), labels.output(demand.output.clone()), None)
        };
        let added: Vec<Edge> = demands.iter().map(edge).collect();
        let mut edges = Vec::new();
        for node in self.nodes() {
            budget.check_at(node as usize)?;
            let applying = demands
                .iter()
                .zip(&added)
                .filter(|(demand, _)| demand.output.literal_count() > 0 && (node == 0 || !demand.from_start));
            edges.extend(applying.map(|(_, edge)| edge).chain(self.edges(node)));
            machine.push_node(self.origins[node as usize], &mut edges);
        }
        Ok(machine)
    }

    /// Demands each output of the rule on all the inputs that it may not tell apart.
    fn with_independence(&self, rule: &Independence, budget: &Budget) -> Result<Self> {
        let mut machine = self.emptied();
        let mut implied = FxHashMap::default();
        let mut edges = Vec::new();
        for node in self.nodes() {
            budget.check_at(node as usize)?;
            for &edge in self.edges(node) {
                let wider = *implied.entry((edge.guard, edge.output)).or_insert_with(|| {
                    let (guard, output) = rule.implied(self.guard(edge.guard), self.output(edge.output))?;
                    let labels = machine.labels_mut();
                    Some(Edge::new(labels.guard(guard), labels.output(output), None))
                });
                edges.push(edge);
                edges.extend(wider);
            }
            machine.push_node(self.origins[node as usize], &mut edges);
        }
        Ok(machine)
    }

    /// Joins all nodes that a reset leads to into a new start node. Any implementation can then be
    /// made to reset into its own start state, at no cost in states.
    fn with_reset(self, reset: Reset, budget: &Budget) -> Result<Self> {
        let asserts = |edge: &&Edge| self.guard(edge.guard).get(reset.input) != Some(!reset.active);
        let mut entered: IndexSet<Node> = IndexSet::from([0]);
        entered.extend(self.edges.iter().filter(asserts).filter_map(|edge| edge.target()));
        let mut start: IndexSet<Edge> = entered.iter().flat_map(|&node| self.edges(node)).copied().collect();
        let mut machine = self.emptied();
        let mut parts = Vec::new();

        // By guard, its parts in which the reset is idle and active. Those are new guards, and need their parts too.
        while let Some(guard) = machine.labels.guards.get_index(parts.len()).cloned() {
            let mut part = |asserted| {
                guard
                    .meet(&reset.region(guard.width(), asserted))
                    .map(|part| machine.labels_mut().guard(part))
            };
            parts.push([part(false), part(true)]);
        }
        if reset.asynchronous {
            let asserted = |edge: &Edge| Some(edge.on(parts[edge.guard.0 as usize][1]?));
            start.extend(self.edges.iter().filter_map(asserted));
        }
        if start.len() == self.edges(0).len() && entered.len() == 1 {
            return Ok(self);
        }

        // The old nodes are renumbered as they are reached, since some no longer are.
        let start: Vec<Edge> = start.into_iter().collect();
        let mut order: IndexSet<Option<Node>> = IndexSet::from([None]);
        let mut edges = Vec::new();
        while let Some(&old) = order.get_index(machine.state_count()) {
            budget.check_at(machine.state_count())?;
            for &edge in old.map_or(&start[..], |old| self.edges(old)) {
                let [running, asserted] = parts[edge.guard.0 as usize];
                edges.extend(asserted.map(|guard| edge.on(guard).retargeted(|_| 0)));
                let renumber = |target| order.insert_full(Some(target)).0 as Node;
                edges.extend(running.map(|guard| edge.on(guard).retargeted(renumber)));
            }
            machine.push_node(self.origins[old.unwrap_or(0) as usize], &mut edges);
        }
        Ok(machine)
    }
}
