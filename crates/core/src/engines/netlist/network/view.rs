//! A network as the analyses see it.

use super::{Network, Reader};
use crate::analysis::domains::{Clock, Domain};
use crate::analysis::view::{FlipFlopNodes, NetlistView};
use crate::model::aig::Lit;

/// Of the clock that is the rising edge of this literal.
fn domain_of(clock: Lit) -> Domain {
    Domain::One(clock.index() as Clock)
}

impl NetlistView for Network {
    fn node_count(&self) -> usize {
        self.graph.aig.nodes.len()
    }

    fn fanins(&self, node: usize) -> impl Iterator<Item = usize> {
        self.graph.aig.fanins(node)
    }

    fn constants(&self) -> Vec<Lit> {
        vec![Lit::TRUE]
    }

    fn forced_value(&self, gate: usize, known: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.graph.aig.forced_value(gate, known)
    }

    /// In the order of the latches.
    fn flip_flops(&self) -> Vec<FlipFlopNodes> {
        let latches = self.graph.latches.iter();
        let nodes = latches.map(|latch| FlipFlopNodes {
            output: latch.value.node(),
            loaded: latch.loaded,
            clock: latch.clock.index() as Clock,
            clear: latch.clear,
        });
        nodes.collect()
    }

    fn launch_points(&self) -> Vec<(usize, Domain)> {
        let rams = self.ram_outputs.iter().map(|&(output, clock)| (output.node(), domain_of(clock)));
        // A gate that reads a clock as data passes each of its glitches on.
        let clocks = self.terminals.iter().filter_map(|terminal| self.clock_of(terminal.reader));
        let clock_inputs = clocks.filter(|&clock| self.graph.net_behind(clock).is_some());
        rams.chain(clock_inputs.map(|clock| (clock.node(), Domain::GlitchSensitive))).collect()
    }

    fn capture_points(&self) -> Vec<(usize, Domain)> {
        let captured = self.terminals.iter().filter(|terminal| terminal.reader != Reader::Output);
        let domain = |reader: Reader| self.clock_of(reader).map_or(Domain::GlitchSensitive, domain_of);
        captured.map(|terminal| (terminal.value.node(), domain(terminal.reader))).collect()
    }
}

impl Network {
    fn clock_of(&self, reader: Reader) -> Option<Lit> {
        match reader {
            Reader::Data(latch) => Some(self.graph.latches[latch].clock),
            Reader::Clocked(clock) => Some(clock),
            Reader::Output | Reader::Control(_) | Reader::Foreign => None,
        }
    }
}
