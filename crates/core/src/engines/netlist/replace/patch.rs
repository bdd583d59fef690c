//! New logic for a window, or for latches that are tied, as a change to the netlist.

use fsmtail_formats::netlist::{Element, FlipFlop, Part, Trigger};
use fsmtail_formats::{Cube, UniqueNames};

use crate::engines::netlist::network::{NetNamer, Network, Reader, gate};
use crate::engines::netlist::window::Window;
use crate::engines::netlist::window::survey::Survey;
use crate::model::aig::{Aig, Lit};
use crate::model::graph::LatchId;
use crate::model::relation::{Change, LatchName, Tie};

/// What takes the place of a window. The graph's first nodes after the constant are the window's
/// inputs and then the new latches.
#[derive(Clone, Debug)]
pub(crate) struct Patch {
    pub(crate) aig: Aig,
    /// The new latches' next values, then the window's outputs.
    pub(crate) functions: Vec<Lit>,
    pub(crate) start: Cube,
    pub(crate) initial: Cube,
    /// For each new latch, the old one that it always equals, whose name it takes.
    pub(crate) kept_latches: Vec<Option<LatchId>>,
}

/// The sources of new names.
pub(crate) struct Names {
    pub(crate) nets: NetNamer,
    pub(crate) latches: UniqueNames,
}

impl Survey<'_> {
    /// The change, with no hints, and the names of the new latches. Those with no kept become
    /// bits of a register called `register`.
    pub(crate) fn change(
        &self,
        window: &Window,
        patch: &Patch,
        register: &str,
        names: &mut Names,
    ) -> (Change, Vec<String>) {
        let network = self.network;
        let (inputs, bits) = (window.inputs.len(), patch.kept_latches.len());
        let mut nets: Vec<Option<(String, bool)>> = vec![None; patch.aig.nodes.len()];
        for (position, &input) in window.inputs.iter().enumerate() {
            nets[1 + position] = Some(network.net_of(Lit::of(input)));
        }
        let register =
            if patch.kept_latches.contains(&None) { names.latches.take(register) } else { String::new() };
        let mut numbers = 0..;
        let mut latch_name = |kept: &Option<LatchId>| match kept {
            Some(latch) => network.latch_name(*latch).to_owned(),
            None => names.latches.take(&format!("{register}[{}]", numbers.next().unwrap_or_default())),
        };
        let latches: Vec<String> = patch.kept_latches.iter().map(&mut latch_name).collect();
        for (bit, name) in latches.iter().enumerate() {
            nets[1 + inputs + bit] = Some((name.clone(), true));
        }

        let mut change = Change { removed: self.removed_nets(window), ..Change::default() };
        let net_of = |nets: &[Option<(String, bool)>], literal: Lit| {
            nets[literal.node()].clone().map(|(net, level)| (net, level != literal.is_complemented()))
        };
        for (node, operands) in patch.aig.gates(patch.functions.iter().copied()) {
            let output = names.nets.take();
            change.added.push(gate(
                operands.into_iter().filter_map(|operand| net_of(&nets, operand)).collect(),
                output.clone(),
                true,
            ));
            nets[node] = Some((output, true));
        }
        let data: Vec<(String, bool)> = (0..bits).map(|_| (names.nets.take(), true)).collect();
        let outputs = window.outputs.iter().map(|&output| network.net_of(Lit::of(output)));
        for ((output, level), &function) in data.iter().cloned().chain(outputs).zip(&patch.functions) {
            match net_of(&nets, function) {
                _ if latches.contains(&output) => {}
                Some(source) => change.added.push(gate(vec![source], output, level)),
                None => change.added.push(gate(Vec::new(), output, (function == Lit::TRUE) == level)),
            }
        }
        for (bit, ((data, _), output)) in data.into_iter().zip(&latches).enumerate() {
            let start = patch.start.get(bit) == Some(true);
            change.added.push(network.latch_like(
                window.latches[0],
                [data, output.clone()],
                start,
                patch.initial.get(bit),
            ));
        }
        (change, latches)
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
        let (network, mut change) = (self.network, Change::default());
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
            change.relation.ties.push(Tie { latch: LatchName { net: name, is_old }, to, differs });
        }
        (!change.removed.is_empty()).then_some(change)
    }
}

impl Network {
    /// A plain latch with the clock and the asynchronous reset of `like`, which loads `start`.
    fn latch_like(
        &self,
        like: LatchId,
        [input, output]: [String; 2],
        start: bool,
        init: Option<bool>,
    ) -> Element {
        let part = &self.shell.elements[self.latch_elements[like]].part;
        let (model, connections) = match part {
            Part::Instance { model, connections } => (model, connections),
            Part::Latch { control, .. } => {
                return Part::Latch { input, output, control: control.clone(), init }.into();
            }
            _ => unreachable!("only these are latches"),
        };
        let cell = FlipFlop::from_cell(model).expect("it is a latch");
        let pin = |name: &str| {
            connections
                .iter()
                .find(|(port, _)| port == name)
                .map(|(_, net)| net.clone())
                .expect("it was read")
        };
        let part = match cell.reset.filter(|_| self.graph.latches[like].clear.is_some()) {
            Some(reset) => {
                let connections = [("C", pin("C")), ("D", input), ("Q", output), ("R", pin("R"))]
                    .map(|(port, net)| (port.to_owned(), net));
                Part::Instance {
                    model: FlipFlop::asynchronous_cell(cell.rising, reset.active, start),
                    connections: connections.into(),
                }
            }
            None => Part::Latch {
                input,
                output,
                control: Some((
                    if cell.rising { Trigger::RisingEdge } else { Trigger::FallingEdge },
                    pin("C"),
                )),
                init,
            },
        };
        Element::with_initial_value(part, init)
    }
}
