//! A network as a transition system, from the end of its reset on.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::Network;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::elaborate::lower::{CONTINUES, OCCURS};
use crate::engines::netlist::elaborate::table_instances::CHOICE;
use crate::engines::netlist::start::Frames;
use crate::model::aig::{Aig, Lit};
use crate::model::graph::{LatchId, NetId, Source};
use crate::model::resets::{Levels, POWER_UP};
use crate::model::system::{StateBit, System};

/// The cycles that a reset may take to get through its synchronizers.
const MAX_RESET_DELAY: usize = 8;

/// What an input of the system is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum InputRole {
    /// A primary input, a net with no driver, or the value of a table's don't care.
    Free,
    /// With its active level.
    Reset(bool),
    /// Whether one of several clocks ticks.
    Tick,
    /// Whether the only clock ticks during an asynchronous reset. A proof allows for a mere pulse, and a run has none.
    Pulse,
    /// What a black box drives. A proof takes it as free, and a run as unknown.
    Unknown,
    /// Whether a derived clock ticks. A proof takes it as free, and a run follows the clock's logic if it can.
    Derived,
}

/// One edge of one clock.
#[derive(Clone, Copy)]
pub(crate) struct TickInput {
    /// The position of the input that says whether it comes.
    pub(crate) input: usize,
    /// What rises then. The implicit clock is the constant.
    pub(crate) signal: Lit,
    /// One of those that take it.
    pub(crate) latch: LatchId,
}

/// Bit `n` of the system is latch `n`.
pub(crate) struct Behaviour {
    pub(crate) system: System,
    /// The name and role of each input.
    pub(crate) inputs: Vec<(String, InputRole)>,
    /// By latch, its output.
    pub(crate) shown: Vec<Lit>,
    /// By latch, where it takes an edge of its clock with no reset active.
    pub(crate) steps: Vec<Lit>,
    pub(crate) edges: Vec<TickInput>,
    /// By latch, its value at power-up.
    pub(crate) initial: Vec<Option<bool>>,
    pub(crate) reset_cycles: usize,
    /// The resets that the design makes itself. A proof lets them come at any time. In a run they are active only at the start.
    pub(crate) inner_resets: Vec<String>,
}

impl Network {
    /// The active level, if the variable is a reset.
    pub(crate) fn reset_level(&self, variable: Lit) -> Option<bool> {
        let name = &self.net_names[self.graph.net_behind(variable)?];
        self.resets.inputs.iter().find(|(reset, _)| reset == name).map(|&(_, active)| active)
    }

    /// From any state, with all resets held active or idle.
    fn held_for(&self, cycles: usize, is_active: bool, budget: &Budget) -> Result<Frames> {
        let level = |reset: Lit| (Lit::of(reset.node()), Levels::initial(Some(is_active)).of(reset));
        let given: Vec<(Lit, Levels)> = self.active_resets().into_iter().map(level).collect();
        Frames::from(&self.graph, |_| Levels::UNKNOWN, &given, cycles, budget)
    }

    /// By latch, whether the resets together set it, whatever it held.
    pub(crate) fn is_set_by_resets(&self, budget: &Budget) -> Result<Vec<bool>> {
        let frames = self.held_for(self.resets.cycles, true, budget)?;
        Ok(frames.start.iter().map(|start| start.get(POWER_UP).is_some()).collect())
    }

    /// By node, if it only follows the resets as the output of a synchronizer does, its level while they are idle.
    pub(crate) fn idle_levels(&self, budget: &Budget) -> Result<Vec<Option<bool>>> {
        let idle = self.held_for(MAX_RESET_DELAY, false, budget)?;
        let active = self.held_for(MAX_RESET_DELAY, true, budget)?;
        let level = |node: usize| {
            let [idle, active] =
                [&idle, &active].map(|frames| frames.value(MAX_RESET_DELAY - 1, Lit::of(node)).get(POWER_UP));
            idle.filter(|&idle| active == Some(!idle))
        };
        Ok((0..self.graph.aig.nodes.len()).map(level).collect())
    }

    pub(crate) fn behaviour(&self) -> Behaviour {
        let mut builder = BehaviourBuilder {
            network: self,
            aig: Aig::default(),
            copies: vec![Lit::FALSE],
            stored: vec![Lit::FALSE; self.graph.latches.len()],
            variables: Vec::new(),
            inputs: Vec::new(),
            is_reset: Lit::FALSE,
        };
        builder.copy_nodes();
        let (edges, ticks) = builder.add_clocks();
        builder.finish(edges, &ticks)
    }
}

struct BehaviourBuilder<'a> {
    network: &'a Network,
    aig: Aig,
    /// By node of the network.
    copies: Vec<Lit>,
    /// By latch, the variable for what it holds.
    stored: Vec<Lit>,
    /// By input.
    variables: Vec<Lit>,
    inputs: Vec<(String, InputRole)>,
    /// True while any reset is active.
    is_reset: Lit,
}

impl BehaviourBuilder<'_> {
    fn add_input(&mut self, name: String, role: InputRole) -> Lit {
        self.inputs.push((name, role));
        *self.variables.push_mut(self.aig.variable())
    }

    fn copy_nodes(&mut self) {
        let network = self.network;
        let free_nets: FxHashSet<NetId> =
            network.primary_inputs.iter().chain(&network.undriven).copied().collect();
        for (node, operands) in network.graph.aig.nodes.iter().enumerate().skip(1) {
            let copy = match (operands, network.graph.sources.get(&node)) {
                (Some([a, b]), _) => self.aig.and(a.mapped(&self.copies), b.mapped(&self.copies)),
                (None, Some(&Source::Latch(latch))) => {
                    self.stored[latch.index()] = self.aig.variable();
                    self.unless_cleared(latch, self.stored[latch.index()])
                }
                (None, Some(&Source::Net(net))) => {
                    self.copy_input(net, network.reset_level(Lit::of(node)), &free_nets)
                }
                // The implicit clock.
                (None, None) => Lit::FALSE,
            };
            self.copies.push(copy);
        }
    }

    fn copy_input(&mut self, net: NetId, reset_level: Option<bool>, free_nets: &FxHashSet<NetId>) -> Lit {
        let name = self.network.net_names[net].clone();
        let role = match reset_level {
            Some(active) => InputRole::Reset(active),
            None if free_nets.contains(&net) || name.ends_with(CHOICE) => InputRole::Free,
            None => InputRole::Unknown,
        };
        let variable = self.add_input(name, role);
        if let Some(active) = reset_level {
            self.is_reset = self.aig.or(self.is_reset, variable.is(active));
        }
        variable
    }

    /// `value`, unless the latch is being reset asynchronously.
    fn unless_cleared(&mut self, latch: LatchId, value: Lit) -> Lit {
        match self.network.graph.latches[latch].clear {
            Some((clear, level)) => self.aig.mux(clear.mapped(&self.copies), Lit::TRUE.is(level), value),
            None => value,
        }
    }

    /// Adds an input for each clock. Returns those, and by clock where it ticks.
    fn add_clocks(&mut self) -> (Vec<TickInput>, IndexMap<Lit, Lit>) {
        let graph = &self.network.graph;
        let clocks: IndexMap<Lit, LatchId> =
            graph.latches.iter_enumerated().map(|(id, latch)| (latch.clock, id)).collect();
        let clears = graph.latches.iter().filter_map(|latch| latch.clear);
        let clears: Vec<Lit> = clears.map(|(clear, _)| clear.mapped(&self.copies)).collect();

        let mut edges = Vec::new();
        let mut ticks = IndexMap::new();
        for (&clock, &latch) in &clocks {
            let role = if graph.is_derived(clock) {
                InputRole::Derived
            } else if clocks.len() == 1 {
                InputRole::Pulse
            } else {
                InputRole::Tick
            };
            edges.push(TickInput { input: self.inputs.len(), signal: clock.mapped(&self.copies), latch });
            let variable = self.add_input(self.network.clock_name(latch), role);
            let may_pause = if role == InputRole::Pulse { self.aig.any(&clears) } else { Lit::TRUE };
            ticks.insert(clock, self.aig.or(variable, !may_pause));
        }
        (edges, ticks)
    }

    fn finish(mut self, edges: Vec<TickInput>, ticks: &IndexMap<Lit, Lit>) -> Behaviour {
        let network = self.network;
        let latches = &network.graph.latches;
        let mut bits = Vec::new();
        let mut steps = Vec::new();
        for (id, latch) in latches.iter_enumerated() {
            let value = self.stored[id.index()];
            let ticks = ticks[&latch.clock];
            let loaded = self.aig.mux(ticks, latch.loaded.mapped(&self.copies), value);
            bits.push(StateBit { value, next: self.unless_cleared(id, loaded), start: network.start(id) });
            let is_cleared = latch.clear.map_or(Lit::FALSE, |(clear, _)| clear.mapped(&self.copies));
            steps.push(self.aig.all(&[ticks, !self.is_reset, !is_cleared]));
        }

        let [occurs, continues] = [OCCURS, CONTINUES].map(|promise| {
            let nets = network
                .terminals
                .iter()
                .filter(|terminal| network.net_names[terminal.net].ends_with(promise));
            let values: Vec<Lit> = nets.map(|terminal| terminal.value.mapped(&self.copies)).collect();
            self.aig.all(&values)
        });
        Behaviour {
            shown: latches.iter().map(|latch| latch.value.mapped(&self.copies)).collect(),
            system: System { aig: self.aig, inputs: self.variables, bits, occurs, continues },
            inputs: self.inputs,
            steps,
            edges,
            initial: latches.iter().map(|latch| latch.init).collect(),
            reset_cycles: network.resets.cycles,
            inner_resets: Vec::new(),
        }
    }
}
