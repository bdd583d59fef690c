//! What a simulator shows: wherever the old design gave a net 0 or 1 and an `x` could get there, the new one does.

use rustc_hash::FxHashMap;

use super::Ledger;
use super::cell::{Cell, Net};
use super::fault::{Fault, Judgement, require};
use super::formula::{Bit, Formula};
use super::graph::CycleGraph;
use super::logic::{Logic, Rails, ThreeValued};
use super::prover::{FormulaSolver, Violation};
use super::swap::Swap;
use super::unfolding::Side;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::resets::POWER_UP;

/// A time in which some nodes may be `x` at once.
struct Exposure {
    /// By node.
    may_be_x: Vec<bool>,
    /// By node, whether its value must be as known as it was.
    matters: Vec<bool>,
    is_in_the_reset: bool,
}

/// Carries `x` through one cycle, except into the nodes that have a value.
fn spread(graph: &CycleGraph, is_x: &mut [bool], has_a_value: impl Fn(usize) -> bool) {
    for (node, operands) in graph.formula.operands.iter().enumerate() {
        let reads_x = operands.iter().flatten().any(|operand| is_x[operand.node()]);
        is_x[node] = (is_x[node] || reads_x) && !has_a_value(node);
    }
}

impl Ledger {
    /// By node: the latches that `holds_x` marks, and each other variable that is no plain input.
    fn sources_of_x(&self, holds_x: &[bool]) -> Vec<bool> {
        let graph = &self.reset_run.graph;
        let mut is_x = vec![false; graph.formula.len()];
        for (net, bit) in graph.nets.iter_enumerated().filter(|&(net, _)| self.cells.driver(net).is_none()) {
            let on_net = self.cells.on(net);
            let is_plain_input =
                on_net.is_input && !on_net.is_output && !on_net.is_boxed && on_net.drivers.is_empty();
            is_x[bit.node()] = !is_plain_input;
        }
        for (latch, &holds_x) in graph.latches.iter().zip(holds_x) {
            is_x[latch.held.node()] = holds_x;
        }
        is_x
    }

    /// By node, whether an `x` can reach it in time, once these latches hold one.
    fn reached_from(&self, holds_x: &[bool]) -> Vec<bool> {
        let graph = &self.reset_run.graph;
        let mut is_x = self.sources_of_x(holds_x);
        let mut has_spread = true;
        while std::mem::take(&mut has_spread) {
            spread(graph, &mut is_x, |_| false);
            for latch in &graph.latches {
                if is_x[latch.loaded.node()] && !is_x[latch.held.node()] {
                    is_x[latch.held.node()] = true;
                    has_spread = true;
                }
            }
        }
        is_x
    }

    /// By latch, whether it may hold `x` when the reset is over.
    fn x_after_the_reset(&self, mut holds_x: Vec<bool>) -> Vec<bool> {
        let run = &self.reset_run;
        for (values, after) in run.values.iter().zip(&run.held[1..]) {
            let mut is_x = self.sources_of_x(&holds_x);
            spread(&run.graph, &mut is_x, |node| values.of_node(node).get(POWER_UP).is_some());
            for (position, latch) in run.graph.latches.iter().enumerate() {
                let is_sure_to_tick =
                    run.clock_sources.iter().any(|source| source.node() == latch.clock.node());
                let keeps_x = holds_x[position] && !is_sure_to_tick;
                holds_x[position] =
                    after[position].get(POWER_UP).is_none() && (keeps_x || is_x[latch.loaded.node()]);
            }
        }
        holds_x
    }

    /// After the reset every net matters. During it, only what a latch with no start may take in does.
    fn exposures(&self) -> [Exposure; 2] {
        let graph = &self.reset_run.graph;
        let at_power_up: Vec<bool> = graph.latches.iter().map(|latch| latch.init.is_none()).collect();
        let in_the_reset = self.reached_from(&at_power_up);
        let later = self.reached_from(&self.x_after_the_reset(at_power_up));

        let starts = graph.latches.iter().zip(self.reset_run.start_state());
        let unset = starts.filter(|(_, start)| start.get(POWER_UP).is_none());
        let mut matters = vec![false; graph.formula.len()];
        for gate in graph.formula.support(unset.map(|(latch, _)| latch.loaded)).gates {
            matters[gate] = in_the_reset[gate];
        }
        [
            Exposure { matters: later.clone(), may_be_x: later, is_in_the_reset: false },
            Exposure { may_be_x: in_the_reset, matters, is_in_the_reset: true },
        ]
    }

    /// The simulation of the reset must be that of the new design.
    pub(super) fn no_value_is_lost(&self, swap: &Swap, budget: &Budget) -> Result<Judgement> {
        let boundary = swap.boundary(&self.cells);
        for exposure in self.exposures() {
            let mut solver = FormulaSolver::new(self.terms.conflicts, budget);
            let mut simulator = SymbolicSimulator {
                ledger: self,
                swap,
                exposure: &exposure,
                logic: ThreeValued(Formula::default()),
                rails: FxHashMap::default(),
            };
            for &net in
                boundary.iter().filter(|&&net| exposure.matters[self.reset_run.graph.nets[net].node()])
            {
                let old = simulator.value(Side::Old, net);
                let new = simulator.value(Side::New, net);
                let formula = &mut simulator.logic.0;
                let loses_zero = formula.and(old.is_zero, !new.is_zero);
                let loses_one = formula.and(old.is_one, !new.is_one);
                let violation = Violation {
                    occurs: formula.or(loses_zero, loses_one),
                    cause: format!(
                        "a simulator can show x on net {} where it had a value",
                        self.cells.names.quoted(net)
                    ),
                };
                match solver.rule_out(formula, &violation)? {
                    Err(Fault::Behaviour(cause)) if exposure.is_in_the_reset => {
                        return Ok(Err(Fault::Start(cause)));
                    }
                    judgement => require!(judgement),
                }
            }
        }
        Ok(Ok(()))
    }
}

/// The old and the new gates in three values.
struct SymbolicSimulator<'a> {
    ledger: &'a Ledger,
    swap: &'a Swap,
    exposure: &'a Exposure,
    logic: ThreeValued<Formula>,
    rails: FxHashMap<(Side, Net), Rails<Bit>>,
}

impl SymbolicSimulator<'_> {
    fn value(&mut self, side: Side, root: Net) -> Rails<Bit> {
        let Self { ledger, swap, .. } = *self;
        let mut stack = vec![(side, root)];
        while let Some((side, net)) = stack.pop() {
            let operand = |input: Net| {
                let is_old = side == Side::Old && swap.removes(input) && !swap.shares(&ledger.cells, input);
                (if is_old { Side::Old } else { Side::New }, input)
            };
            let driver = if side == Side::Old { swap.old_driver(net) } else { ledger.cells.driver(net) };
            let rails = match driver {
                _ if self.rails.contains_key(&(side, net)) => continue,
                Some(Cell::Gate(gate)) => {
                    let mut operands = gate.inputs.iter().map(|&input| operand(input));
                    if let Some(missing) = operands.find(|operand| !self.rails.contains_key(operand)) {
                        stack.extend([(side, net), missing]);
                        continue;
                    }
                    gate.evaluate(&mut self.logic, |input| self.rails[&operand(input)])
                }
                _ => self.variable(side, net),
            };
            self.rails.insert((side, net), rails);
        }
        self.rails[&(side, root)]
    }

    fn variable(&mut self, side: Side, net: Net) -> Rails<Bit> {
        let may_be_x =
            side == Side::Old || self.exposure.may_be_x[self.ledger.reset_run.graph.nets[net].node()];
        let formula = &mut self.logic.0;
        let value = formula.variable();
        let is_known = if may_be_x { formula.variable() } else { Bit::TRUE };
        Rails { is_zero: formula.and(!value, is_known), is_one: formula.and(value, is_known) }
    }
}
