//! Where a simulator may show `x`. Logic that is equal for 0 and 1 can be less known there.

use rustc_hash::FxHashSet;

use super::{Network, Reader};
use crate::model::aig::Lit;
use crate::model::graph::Latch;
use crate::model::resets::POWER_UP;

impl Network {
    /// By node: the pads, the outputs of boxes and whatever else is no plain input, and the latches that `holds_x` marks.
    fn sources_of_x(&self, holds_x: &[bool]) -> Vec<bool> {
        let graph = &self.graph;
        let mut plain: FxHashSet<_> = self.primary_inputs.iter().copied().collect();
        let driven: FxHashSet<&str> = self
            .other_elements
            .elements
            .iter()
            .filter_map(|element| element.part.output())
            .chain(self.other_elements.outputs.iter().map(String::as_str))
            .chain(self.boxed_nets.iter().map(String::as_str))
            .collect();
        plain.retain(|&net| !driven.contains(self.net_names[net].as_str()));
        let is_x = |node: usize| match graph.latch_at(node) {
            Some(latch) => holds_x[latch.index()],
            None => graph.net_behind(Lit::of(node)).is_some_and(|net| !plain.contains(&net)),
        };
        (0..graph.aig.nodes.len()).map(is_x).collect()
    }

    /// Carries `x` through one cycle, except into the nodes that have a value.
    fn spread(&self, is_x: &mut [bool], has_a_value: impl Fn(usize) -> bool) {
        for (node, operands) in self.graph.aig.nodes.iter().enumerate() {
            let clear = self.graph.latch_at(node).and_then(|latch| Some(self.graph.latches[latch].clear?.0));
            is_x[node] = !has_a_value(node)
                && (is_x[node]
                    || operands.iter().flatten().chain(&clear).any(|operand| is_x[operand.node()]));
        }
    }

    /// All that an `x` can reach in time.
    fn reached(&self, holds_x: &[bool]) -> Vec<bool> {
        let mut is_x = self.sources_of_x(holds_x);
        loop {
            self.spread(&mut is_x, |_| false);
            let is_next = |latch: &&Latch| is_x[latch.next.node()] && !is_x[latch.value.node()];
            let newly: Vec<usize> =
                self.graph.latches.iter().filter(is_next).map(|latch| latch.value.node()).collect();
            if newly.is_empty() {
                return is_x;
            }
            for node in newly {
                is_x[node] = true;
            }
        }
    }

    /// By latch, whether it reaches its start only in the reset, and an exposed latch with no start reads it.
    /// Tied to its start, it could load a register that the source leaves `x`, and a simulator's `if` would
    /// then go another way.
    pub(crate) fn steer_unknowns_in_the_reset(&self) -> Vec<bool> {
        let graph = &self.graph;
        let unset = graph.latches.iter_enumerated().filter(|&(id, _)| self.start(id).is_none());
        let is_behind =
            graph.aig.cone(unset.map(|(_, latch)| latch.next).filter(|next| self.is_exposed[next.node()]));
        let steers = |(id, latch): (_, &Latch)| is_behind[latch.value.node()] && latch.init != self.start(id);
        graph.latches.iter_enumerated().map(steers).collect()
    }

    /// Exposes all that an `x` can reach after the reset. During the reset more can be `x`, which
    /// matters where a latch with no start may keep it. A test bench is taken to give each input 0 or 1.
    pub(crate) fn expose_unknowns(&mut self) {
        let graph = &self.graph;
        let cycles = self.frames.cycles();
        let mut holds_x: Vec<bool> = graph.latches.iter().map(|latch| latch.init.is_none()).collect();
        let in_the_reset = self.reached(&holds_x);
        for cycle in 0..cycles {
            let mut is_x = self.sources_of_x(&holds_x);
            self.spread(&mut is_x, |node| self.frames.value(cycle, Lit::of(node)).get(POWER_UP).is_some());
            for ((id, latch), holds_x) in graph.latches.iter_enumerated().zip(&mut holds_x) {
                let after =
                    if cycle + 1 < cycles { self.frames.held(cycle + 1, id) } else { self.frames.start[id] };
                let may_rest = graph.is_derived(latch.clock) && *holds_x;
                *holds_x = after.get(POWER_UP).is_none() && (may_rest || is_x[latch.next.node()]);
            }
        }

        let unset = graph
            .latches
            .iter_enumerated()
            .filter(|&(id, _)| self.start(id).is_none())
            .map(|(_, latch)| latch.next);
        let foreign = self
            .terminals
            .iter()
            .filter(|terminal| terminal.reader == Reader::Foreign)
            .map(|terminal| terminal.value);
        let may_be_kept = graph.aig.cone(unset.chain(foreign));
        let mut is_exposed = self.reached(&holds_x);
        for node in (0..is_exposed.len()).filter(|&node| graph.aig.nodes[node].is_some()) {
            is_exposed[node] |= in_the_reset[node] && may_be_kept[node];
        }

        let exposed_multiplexers: Vec<usize> =
            graph.multiplexers.keys().copied().filter(|&node| is_exposed[node]).collect();
        for half in exposed_multiplexers.into_iter().flat_map(|node| graph.aig.nodes[node]).flatten() {
            is_exposed[half.node()] = true;
        }
        self.is_exposed = is_exposed;
    }
}
