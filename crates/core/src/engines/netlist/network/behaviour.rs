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
    /// By latch, its output, and where it takes an edge of its clock with no reset active.
    pub(crate) shown: Vec<Lit>,
    pub(crate) steps: Vec<Lit>,
    pub(crate) edges: Vec<TickInput>,
    /// By latch, its value at power-up.
    pub(crate) initial: Vec<Option<bool>>,
    pub(crate) reset_cycles: usize,
    /// The resets that the design makes itself. A proof lets them come at any time, and a run only at first.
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
        let inputs = self.primary_inputs.iter().filter_map(|&net| self.net_values[net]);
        let given: Vec<(Lit, Levels)> = inputs
            .filter_map(|input| Some((input, Levels::initial(Some(self.reset_level(input)? == is_active)))))
            .collect();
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
        let graph = &self.graph;
        let mut aig = Aig::default();
        let is_free: FxHashSet<NetId> = self.primary_inputs.iter().chain(&self.undriven).copied().collect();
        let mut variables = Vec::new();
        let mut inputs = Vec::new();
        let mut is_reset = Lit::FALSE;
        let mut copies = vec![Lit::FALSE];
        let mut stored = vec![Lit::FALSE; graph.latches.len()];
        for (node, operands) in graph.aig.nodes.iter().enumerate().skip(1) {
            copies.push(match (operands, graph.sources.get(&node)) {
                (Some([a, b]), _) => aig.and(a.mapped(&copies), b.mapped(&copies)),
                (None, Some(&Source::Latch(latch))) => {
                    stored[latch.index()] = aig.variable();
                    self.cleared(latch, stored[latch.index()], &mut aig, &copies)
                }
                (None, Some(&Source::Net(net))) => {
                    let name = &self.net_names[net];
                    let variable = aig.variable();
                    let role = match self.reset_level(Lit::of(node)) {
                        Some(active) => {
                            is_reset = aig.or(is_reset, variable.is(active));
                            InputRole::Reset(active)
                        }
                        None if is_free.contains(&net) || name.ends_with(CHOICE) => InputRole::Free,
                        None => InputRole::Unknown,
                    };
                    inputs.push((name.clone(), role));
                    variables.push(variable);
                    variable
                }
                (None, None) => Lit::FALSE,
            });
        }

        let clocks: IndexMap<Lit, LatchId> =
            graph.latches.iter_enumerated().map(|(id, latch)| (latch.clock, id)).collect();
        let clears: Vec<Lit> =
            graph.latches.iter().filter_map(|latch| Some(latch.clear?.0.mapped(&copies))).collect();
        let mut ticks = IndexMap::new();
        let mut edges = Vec::new();
        for (&clock, &latch) in &clocks {
            edges.push(TickInput { input: inputs.len(), signal: clock.mapped(&copies), latch });
            let role = match (!graph.is_derived(clock), clocks.len()) {
                (false, _) => InputRole::Derived,
                (true, 1) => InputRole::Pulse,
                (true, _) => InputRole::Tick,
            };
            let variable = aig.variable();
            let may_pause = if role == InputRole::Pulse { aig.any(&clears) } else { Lit::TRUE };
            ticks.insert(clock, aig.or(variable, !may_pause));
            inputs.push((self.clock_name(latch), role));
            variables.push(variable);
        }

        let mut bits = Vec::new();
        let mut shown = Vec::new();
        let mut steps = Vec::new();
        for (id, latch) in graph.latches.iter_enumerated() {
            let value = stored[id.index()];
            let ticks = ticks[&latch.clock];
            let loaded = aig.mux(ticks, latch.loaded.mapped(&copies), value);
            bits.push(StateBit {
                value,
                next: self.cleared(id, loaded, &mut aig, &copies),
                start: self.start(id),
            });
            shown.push(latch.value.mapped(&copies));
            steps.push(aig.all(&[
                ticks,
                !is_reset,
                latch.clear.map_or(Lit::TRUE, |(clear, _)| !clear.mapped(&copies)),
            ]));
        }
        let [occurs, continues] = [OCCURS, CONTINUES].map(|promise| {
            let promised =
                self.terminals.iter().filter(|terminal| self.net_names[terminal.net].ends_with(promise));
            aig.all(&promised.map(|terminal| terminal.value.mapped(&copies)).collect::<Vec<_>>())
        });
        let system = System { aig, inputs: variables, bits, occurs, continues };
        let initial = graph.latches.iter().map(|latch| latch.init).collect();
        Behaviour {
            system,
            inputs,
            shown,
            steps,
            edges,
            initial,
            reset_cycles: self.resets.cycles,
            inner_resets: Vec::new(),
        }
    }

    /// `value`, unless the latch is being reset asynchronously.
    fn cleared(&self, latch: LatchId, value: Lit, aig: &mut Aig, copies: &[Lit]) -> Lit {
        self.graph.latches[latch]
            .clear
            .map_or(value, |(clear, level)| aig.mux(clear.mapped(copies), Lit::TRUE.is(level), value))
    }
}
