//! What must stay as it is because hardware sees glitches, though cycle-for-cycle equivalence does not.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::network::{Domain, Kind, LutNetwork, Node, Terminal};
use super::shell::Shell;

impl LutNetwork {
    /// By node, the clocks of the flip-flops that it reads, each as `source` has it.
    fn source_domains(&self, source: impl Fn(Node) -> Domain) -> IndexVec<Node, Domain> {
        let mut domains: IndexVec<Node, Domain> = IndexVec::new();
        for (node, gate) in self.gates.iter_enumerated() {
            let own = if matches!(gate.kind, Kind::Source(_)) { source(node) } else { Domain::None };
            domains.push(gate.inputs().iter().fold(own, |domain, &input| domain.with(domains[input])));
        }
        domains
    }

    /// By node, the clocks of the flip-flops that read it.
    fn sink_domains(&self) -> IndexVec<Node, Domain> {
        let mut domains = index_vec![Domain::None; self.gates.len()];
        for (node, gate) in self.gates.iter_enumerated().rev() {
            let own = match gate.kind {
                Kind::Next(controls) => Domain::One(controls.clock),
                Kind::End(Terminal::Clocked(clock)) => Domain::One(clock),
                Kind::End(Terminal::Box) => Domain::Delicate,
                _ => Domain::None,
            };
            domains[node] =
                self.readers[node].iter().fold(own, |domain, &reader| domain.with(domains[reader]));
        }
        domains
    }

    /// A delicate gate is never moved, and a move reads only its own domain, so none makes a path between clocks.
    pub(super) fn mark_domains(&mut self) {
        let (sources, sinks) = (self.source_domains(|node| self.labels[node].domain), self.sink_domains());
        for (node, gate) in self.gates.iter_enumerated() {
            if gate.is_logic() || gate.is_terminal() {
                self.labels[node].domain = sources[node].with(sinks[node]);
            }
        }
    }

    /// By node, the asynchronous sources that it reads through gates alone, numbered in order.
    pub(super) fn asynchronous_sources(&self) -> IndexVec<Node, FixedBitSet> {
        let mut sets: IndexVec<Node, FixedBitSet> = IndexVec::with_capacity(self.gates.len());
        let mut count = 0;
        for gate in &self.gates {
            let mut set = FixedBitSet::new();
            if gate.is_asynchronous() {
                set.grow_and_insert(count);
                count += 1;
            }
            for &input in gate.inputs() {
                set.union_with(&sets[input]);
            }
            sets.push(set);
        }
        sets
    }

    /// Marks all that a board relies on. So far, only what the designer has pinned is frozen.
    pub(super) fn protect(&mut self, shell: &mut Shell) {
        self.distrust_kept_flip_flops(shell);
        self.freeze_crossings(shell);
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
    fn distrust_kept_flip_flops(&mut self, shell: &mut Shell) {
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
                shell.flip_flops[&self.net_of(output)].start = None;
            }
        }
    }

    /// Freezes the delicate gates, the flip-flops that reach them, and the synchronizers. One of those may
    /// settle either way, so nothing is proved of its values.
    fn freeze_crossings(&mut self, shell: &mut Shell) {
        self.mark_domains();
        let flip_flops: Vec<(Node, Node)> = self.flip_flops().collect();
        let mut unsettled: IndexVec<Node, Domain> = self.labels.iter().map(|label| label.domain).collect();
        for &(next, output) in &flip_flops {
            unsettled[output] = self.labels[next].domain;
        }

        let sources = self.source_domains(|node| unsettled[node]);
        let sinks = self.sink_domains();
        for (next, output) in flip_flops {
            let stored = &mut shell.flip_flops[&self.net_of(output)];
            let synchronizes = !sources[next].is_within(stored.clock);
            stored.start = stored.start.filter(|_| !synchronizes);
            self.labels[next].is_frozen |= synchronizes || !sinks[output].is_within(stored.clock);
        }
        self.labels.iter_mut().for_each(|label| label.is_frozen |= label.domain == Domain::Delicate);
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
            if matches!(self.gates[node].kind, Kind::Pin { .. } | Kind::Adder { .. })
                && self.labels[node].net.is_none()
            {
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
            let readers = &self.readers[output];
            self.labels[output].has_fixed_fanout |=
                readers.iter().any(is_pad) && !readers.iter().any(is_logic);
        }
    }
}
