//! What a simulator shows: wherever the old design gave a net 0 or 1 and an `x` could get there, the new one does.

use rustc_hash::FxHashMap;

use super::cell::{Cell, Logic, Net, Rails, ThreeValued};
use super::formula::{Bit, Formula};
use super::graph::Graph;
use super::{Extent, Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::resets::POWER_UP;

/// Some nodes that may be `x` at once, and those of them whose values must be as known as they were.
struct Exposure {
    may_be_x: Vec<bool>,
    matters: Vec<bool>,
}

fn spread(graph: &Graph, is_x: &mut [bool], is_known: impl Fn(usize) -> bool) {
    for (node, operands) in graph.formula.operands.iter().enumerate() {
        is_x[node] =
            !is_known(node) && (is_x[node] || operands.iter().flatten().any(|operand| is_x[operand.node()]));
    }
}

impl Ledger {
    /// By node, whether it is a variable that neither a plain input nor a latch gives its value.
    fn outside_unknowns(&self) -> Vec<bool> {
        let graph = &self.start.graph;
        let mut is_x = vec![false; graph.formula.len()];
        for (net, bit) in graph.nets.iter_enumerated().filter(|&(net, _)| self.cells.driver(net).is_none()) {
            let wire = self.cells.wire(net);
            is_x[bit.node()] = !wire.is_input || wire.is_output || wire.is_boxed || !wire.drivers.is_empty();
        }
        is_x
    }

    /// All that an `x` can reach in time, once these latches hold one.
    fn reached_from(&self, latches: &[bool]) -> Vec<bool> {
        let graph = &self.start.graph;
        let mut is_x = self.outside_unknowns();
        let mut newly: Vec<Bit> = graph
            .latches
            .iter()
            .zip(latches)
            .filter(|(_, is_x)| **is_x)
            .map(|(latch, _)| latch.held)
            .collect();
        loop {
            newly.iter().for_each(|held| is_x[held.node()] = true);
            spread(graph, &mut is_x, |_| false);
            let infected =
                graph.latches.iter().filter(|latch| is_x[latch.next[1].node()] && !is_x[latch.held.node()]);
            newly = infected.map(|latch| latch.held).collect();
            if newly.is_empty() {
                return is_x;
            }
        }
    }

    /// After the reset every net matters. During it, only what a latch with no start may take in does.
    fn exposures(&self) -> [Exposure; 2] {
        let (start, graph) = (&self.start, &self.start.graph);
        let mut holds_x: Vec<bool> = graph.latches.iter().map(|latch| latch.init.is_none()).collect();
        let in_the_reset = self.reached_from(&holds_x);
        for (cycle, values) in start.values.iter().enumerate() {
            let mut is_x = self.outside_unknowns();
            graph
                .latches
                .iter()
                .zip(&holds_x)
                .for_each(|(latch, &holds_x)| is_x[latch.held.node()] = holds_x);
            spread(graph, &mut is_x, |node| values.0[node].get(POWER_UP).is_some());
            for ((latch, holds_x), after) in
                graph.latches.iter().zip(&mut holds_x).zip(&start.held[cycle + 1])
            {
                let may_rest =
                    *holds_x && !start.sources.iter().any(|source| source.node() == latch.clock.node());
                *holds_x = after.get(POWER_UP).is_none() && (may_rest || is_x[latch.next[1].node()]);
            }
        }
        let later = self.reached_from(&holds_x);
        let unset = graph
            .latches
            .iter()
            .zip(&start.held[start.values.len()])
            .filter(|(_, start)| start.get(POWER_UP).is_none());
        let mut matters = vec![false; later.len()];
        graph
            .formula
            .cone(unset.map(|(latch, _)| latch.next[1]))
            .1
            .into_iter()
            .for_each(|gate| matters[gate] = in_the_reset[gate]);
        [Exposure { matters: later.clone(), may_be_x: later }, Exposure { may_be_x: in_the_reset, matters }]
    }

    /// The simulation of the start must be that of the new design.
    pub(super) fn no_value_is_lost(&self, swap: &Swap, budget: &Budget) -> Result<Judgement> {
        let (boundary, graph) = (self.boundary(swap), &self.start.graph);
        for exposure in self.exposures() {
            let mut simulator = Simulator {
                ledger: self,
                swap,
                exposure: &exposure,
                logic: ThreeValued(Formula::new(budget)),
                rails: FxHashMap::default(),
            };
            for &net in boundary.iter().filter(|&&net| exposure.matters[graph.nets[net].node()]) {
                let (Rails(old), Rails(new)) = (simulator.value(true, net), simulator.value(false, net));
                let formula = &mut simulator.logic.0;
                let [zero, one] = [0, 1].map(|level| formula.and(old[level], !new[level]));
                let is_lost = formula.or(zero, one);
                match formula.can_hold(&[is_lost], self.terms.conflicts)? {
                    Answer::Unsatisfiable => {}
                    Answer::Unknown => return Ok(Err(Fault::TooHard)),
                    Answer::Satisfiable => {
                        let cause = format!(
                            "a simulator can show x on net {} where it had a value",
                            self.cells.names.quoted(net)
                        );
                        return Ok(Err(Fault::Behaviour(cause)));
                    }
                }
            }
        }
        Ok(Ok(()))
    }
}

/// The old and the new gates in three values.
struct Simulator<'a> {
    ledger: &'a Ledger,
    swap: &'a Swap,
    exposure: &'a Exposure,
    logic: ThreeValued<Formula>,
    /// By whether the net is the old one.
    rails: FxHashMap<(bool, Net), Rails<Bit>>,
}

impl Simulator<'_> {
    /// Where every net keeps its function, an old gate reads the new net of its operand's name.
    fn operand(&self, is_old: bool, net: Net) -> (bool, Net) {
        let is_shared = self.swap.extent == Extent::Design && self.ledger.cells.driver(net).is_some();
        (is_old && !is_shared && self.swap.old_driver(net).is_some(), net)
    }

    fn value(&mut self, is_old: bool, root: Net) -> Rails<Bit> {
        let mut stack = vec![(is_old, root)];
        while let Some(&(is_old, net)) = stack.last() {
            let driver = if is_old { self.swap.old_driver(net) } else { self.ledger.cells.driver(net) };
            let rails = match driver {
                _ if self.rails.contains_key(&(is_old, net)) => self.rails[&(is_old, net)],
                Some(Cell::Gate(gate)) => {
                    let operands: FxHashMap<Net, (bool, Net)> =
                        gate.inputs.iter().map(|&net| (net, self.operand(is_old, net))).collect();
                    if let Some(&operand) = gate
                        .inputs
                        .iter()
                        .map(|net| &operands[net])
                        .find(|operand| !self.rails.contains_key(operand))
                    {
                        stack.push(operand);
                        continue;
                    }
                    gate.evaluate(&mut self.logic, |net| self.rails[&operands[&net]])
                }
                _ => {
                    let formula = &mut self.logic.0;
                    let may_be_x = is_old || self.exposure.may_be_x[self.ledger.start.graph.nets[net].node()];
                    let (value, is_known) =
                        (formula.variable(), if may_be_x { formula.variable() } else { Bit::TRUE });
                    Rails([!value, value].map(|level| formula.and(level, is_known)))
                }
            };
            self.rails.insert((is_old, net), rails);
            stack.pop();
        }
        self.rails[&(is_old, root)]
    }
}
