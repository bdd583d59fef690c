//! New logic for a window, or for latches that are tied, as a change to the netlist.

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Element, Storage};

use crate::engines::netlist::network::{NetNamer, Network, Reader, gate};
use crate::engines::netlist::window::Window;
use crate::engines::netlist::window::survey::Survey;
use crate::model::aig::Lit;
use crate::model::circuit::Circuit;
use crate::model::graph::LatchId;
use crate::model::relation::{Change, LatchName, Tie};

/// A latch of a window's new logic.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NewLatch {
    pub(crate) start: bool,
    pub(crate) init: Option<bool>,
    /// An old latch that it always equals, and whose name it takes.
    pub(crate) kept: Option<LatchId>,
}

/// The sources of new names.
pub(crate) struct NameSupply {
    pub(crate) nets: NetNamer,
    pub(crate) latches: UniqueNames,
}

impl Survey<'_> {
    /// The change that puts `circuit` in the window's place, with no hints, and the names of the new latches. Those that
    /// keep no name become bits of a register called `register`. The circuit's variables are the window's inputs and then the new latches.
    pub(crate) fn change(
        &self,
        window: &Window,
        circuit: &Circuit,
        new_latches: &[NewLatch],
        register: &str,
        names: &mut NameSupply,
    ) -> (Change, Vec<String>) {
        let network = self.network;
        let latches = network.name_latches(new_latches, register, &mut names.latches);
        // By node of the circuit, its net and the level at which that makes it true. The constant has none.
        let mut nets: Vec<Option<(String, bool)>> = vec![None];
        nets.extend(window.inputs.iter().map(|&input| Some(network.net_of(Lit::of(input)))));
        nets.extend(latches.iter().map(|name| Some((name.clone(), true))));
        nets.resize(circuit.aig.nodes.len(), None);
        let net_of = |nets: &[Option<(String, bool)>], literal: Lit| {
            nets[literal.node()].clone().map(|(net, level)| (net, level != literal.is_complemented()))
        };

        let mut added = Vec::new();
        for (node, operands) in circuit.aig.gates(circuit.functions.iter().copied()) {
            let output = names.nets.take();
            let inputs = operands.into_iter().filter_map(|operand| net_of(&nets, operand)).collect();
            added.push(gate(inputs, output.clone(), true));
            nets[node] = Some((output, true));
        }

        let data_nets: Vec<String> = new_latches.iter().map(|_| names.nets.take()).collect();
        let window_outputs = window.outputs.iter().map(|&output| network.net_of(Lit::of(output)));
        let outputs = data_nets.iter().map(|net| (net.clone(), true)).chain(window_outputs);
        for ((output, level), &function) in outputs.zip(&circuit.functions) {
            // A latch that keeps its name drives that output itself.
            if !latches.contains(&output) {
                added.push(match net_of(&nets, function) {
                    Some(source) => gate(vec![source], output, level),
                    None => gate(Vec::new(), output, (function == Lit::TRUE) == level),
                });
            }
        }
        for ((data, output), &latch) in data_nets.iter().zip(&latches).zip(new_latches) {
            added.push(network.latch_like(window.latches[0], [data, output], latch));
        }
        (Change { removed: self.removed_nets(window), added, ..Change::default() }, latches)
    }

    /// The window's gates and latches, and the buffers that only those latches read.
    pub(crate) fn removed_nets(&self, window: &Window) -> Vec<String> {
        let network = self.network;
        let mut nets: Vec<String> =
            window.gates.iter().map(|&gate| network.net_of(Lit::of(gate)).0).collect();
        nets.extend(window.latches.iter().map(|&latch| network.latch_name(latch).to_owned()));
        let stored = window.latches.iter().map(|&latch| network.graph.latches[latch].value.node());
        for node in window.gates.iter().copied().chain(stored) {
            let terminals =
                || self.terminals[node].iter().map(|&position| &network.terminals[position as usize]);
            let is_needed = |net| {
                terminals().any(|terminal| {
                    terminal.net == net
                        && !matches!(terminal.reader, Reader::Data(latch) if window.latches.contains(&latch))
                })
            };
            nets.extend(
                terminals()
                    .filter(|terminal| !is_needed(terminal.net))
                    .map(|terminal| network.net_names[terminal.net].clone()),
            );
        }
        nets.sort_unstable();
        nets.dedup();
        nets
    }

    /// Replaces each latch that `may_go` by the one that it is tied to, or by its constant. `None` if none does.
    pub(crate) fn merge(
        &self,
        ties: &[(LatchId, Option<LatchId>, bool)],
        may_go: impl Fn(LatchId) -> bool,
    ) -> Option<Change> {
        let network = self.network;
        let mut change = Change::default();
        for &(latch, to, differs) in ties {
            let name = network.latch_name(latch).to_owned();
            let is_registered = self.is_registered_output(network.graph.latches[latch].value.node());
            // A primary output that came straight from a latch still does.
            let is_old = may_go(latch) && !(is_registered && (differs || to.is_none()));
            if is_old {
                let source = to.map(|to| (network.latch_name(to).to_owned(), !differs));
                change.added.push(gate(source.into_iter().collect(), name.clone(), to.is_some() || differs));
                change.removed.push(name.clone());
            }
            let to = to.map(|to| LatchName::current(network.latch_name(to)));
            change.relation.ties.push(Tie::following(LatchName { net: name, is_old }, to, differs));
        }
        (!change.removed.is_empty()).then_some(change)
    }
}

impl Network {
    fn name_latches(&self, latches: &[NewLatch], register: &str, names: &mut UniqueNames) -> Vec<String> {
        let needs_a_register = latches.iter().any(|latch| latch.kept.is_none());
        let register = if needs_a_register { names.take(register) } else { String::new() };
        let mut bits = 0..;
        let name = |latch: &NewLatch| match latch.kept {
            Some(old) => self.latch_name(old).to_owned(),
            None => names.take(&format!("{register}[{}]", bits.next().expect("the range has no end"))),
        };
        latches.iter().map(name).collect()
    }

    /// A plain latch with the clock and the asynchronous reset of `like`, which loads its start.
    fn latch_like(&self, like: LatchId, [input, output]: [&str; 2], latch: NewLatch) -> Element {
        let like = self.other_elements.elements[self.latch_elements[like]].storage().expect("it is a latch");
        let plain = Storage::new(input, output, like.clock, like.edge == Some(true));
        let mut storage =
            like.clear().map_or(plain, |(net, active, _)| plain.cleared_by(net, active, latch.start));
        storage.init = latch.init;
        storage.to_element()
    }
}
