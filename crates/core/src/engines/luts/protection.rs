//! Freezes what a board relies on: kept cells, clock crossings, registered outputs and the flip-flops of pads.

use index_vec::{IndexVec, index_vec};

use super::module::MappedModule;
use super::network::{Kind, LutNetwork, Node, Terminal};
use super::view::LutView;
use crate::analysis::domains::Domain;
use crate::analysis::hazards::Hazards;
use crate::analysis::view::NetlistView;

impl LutNetwork {
    /// Gives each gate its clock domain, and returns what that follows from.
    pub(super) fn mark_domains(&mut self, module: &MappedModule) -> Hazards {
        let hazards = Hazards::of(&LutView::of(module, self));
        for (node, gate) in self.gates.iter_enumerated() {
            if gate.is_logic() || gate.is_terminal() {
                self.labels[node].domain = hazards.domain(node.index());
            }
        }
        hazards
    }

    /// By node, the asynchronous sources that it reads through gates alone.
    pub(super) fn asynchronous_sources(&self) -> IndexVec<Node, Vec<Node>> {
        let mut sets: IndexVec<Node, Vec<Node>> = IndexVec::with_capacity(self.gates.len());
        for (node, gate) in self.gates.iter_enumerated() {
            let mut set = Vec::from_iter(gate.is_asynchronous().then_some(node));
            set.extend(gate.inputs().iter().flat_map(|&input| &sets[input]));
            set.sort();
            set.dedup();
            sets.push(set);
        }
        sets
    }

    /// Marks all that a board relies on. So far, only what the designer has pinned is frozen.
    pub(super) fn protect(&mut self, module: &mut MappedModule) {
        self.distrust_kept_flip_flops(module);
        self.freeze_crossings(module);
        self.freeze_registered_outputs();
        self.fix_support_of_output_decoders();
        self.freeze_whole_adders();
        self.fix_fanout_of_output_flip_flops();
    }

    /// The buffers and inverters by which `node` follows one source, and last that source or a constant.
    /// `None` if it follows several.
    fn buffer_chain(&self, node: Node) -> Option<Vec<Node>> {
        let mut chain = vec![node];
        while let gate = self.gates[chain[chain.len() - 1]]
            && gate.is_logic()
        {
            match *gate.with_distinct_inputs().inputs() {
                [] => break,
                [input] => chain.push(input),
                _ => return None,
            }
        }
        Some(chain)
    }

    /// A kept flip-flop may be there to be doubted, as one of three before a voter is, so nothing is proved of its
    /// values. On iCE40, the kept net of a register that starts at 1 is behind an inverter.
    fn distrust_kept_flip_flops(&mut self, module: &mut MappedModule) {
        let mut is_behind_a_kept_net = index_vec![false; self.gates.len()];
        for node in
            self.gates.indices().filter(|&node| self.labels[node].is_frozen && self.gates[node].is_logic())
        {
            for link in self.buffer_chain(node).unwrap_or_default() {
                is_behind_a_kept_net[link] = true;
            }
        }

        for (next, output) in Vec::from_iter(self.flip_flops()) {
            if self.labels[next].is_frozen || is_behind_a_kept_net[output] {
                self.labels[next].is_frozen = true;
                self.labels[output].has_fixed_fanout = true;
                module.flip_flops[&self.net_of(output)].start = None;
            }
        }
    }

    /// Freezes the gates whose glitches hardware can see, the flip-flops that reach them, and the synchronizers.
    fn freeze_crossings(&mut self, module: &mut MappedModule) {
        let hazards = self.mark_domains(module);
        for flip_flop in LutView::of(module, self).flip_flops() {
            let synchronizes = hazards.synchronizes(&flip_flop);
            if synchronizes {
                // It may settle either way, so nothing is proved of its values.
                module.flip_flops[&self.net_of(Node::new(flip_flop.output))].start = None;
            }
            self.labels[flip_flop.loaded.node()].is_frozen |=
                synchronizes || hazards.leaves_its_domain(&flip_flop);
        }
        for label in &mut self.labels {
            label.is_frozen |= label.domain == Domain::GlitchSensitive;
        }
    }

    /// An output that follows one signal cannot glitch. Decoded from several, it could.
    fn freeze_registered_outputs(&mut self) {
        let outputs = self.gates.iter().filter(|gate| gate.kind == Kind::End(Terminal::Port));
        let links: Vec<Node> =
            outputs.filter_map(|gate| self.buffer_chain(gate.inputs()[0])).flatten().collect();
        for link in links {
            self.labels[link].is_frozen |= self.gates[link].is_logic();
        }
    }

    /// One LUT on flip-flops does not glitch while they change one at a time, as for `sck = busy & phase`.
    fn fix_support_of_output_decoders(&mut self) {
        let is_flip_flop = |input: &Node| {
            matches!(self.gates[*input].kind, Kind::Constant | Kind::Source(Terminal::Clocked(_)))
        };
        for output in self.gates.iter().filter(|gate| gate.kind == Kind::End(Terminal::Port)) {
            let driver = output.inputs()[0];
            let gate = &self.gates[driver];
            self.labels[driver].has_fixed_support |=
                gate.kind == Kind::Lut && gate.inputs().iter().all(is_flip_flop);
        }
    }

    /// An adder is one cell, so a frozen output freezes all its pins.
    fn freeze_whole_adders(&mut self) {
        for node in self.gates.indices().rev() {
            if self.is_inside_an_adder(node) {
                self.labels[node].is_frozen |= self.has_a_frozen_reader(node);
            }
        }
    }

    /// A flip-flop that only ports and boxes read can be placed in a pad, where no logic could read it.
    fn fix_fanout_of_output_flip_flops(&mut self) {
        for (next, output) in Vec::from_iter(self.flip_flops()) {
            let is_logic =
                |&reader: &Node| reader != next && !matches!(self.gates[reader].kind, Kind::End(_));
            let is_pad =
                |&reader: &Node| matches!(self.gates[reader].kind, Kind::End(Terminal::Port | Terminal::Box));
            let fanout = &self.fanout[output];
            self.labels[output].has_fixed_fanout |= fanout.iter().any(is_pad) && !fanout.iter().any(is_logic);
        }
    }
}
