//! What a netlist holds, whatever it is.

use indexmap::IndexMap;

use super::tables::in_gates;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::{NetlistOptions, Network, ResetHint};
use crate::model::hierarchy::Hierarchy;

/// A description of a whole netlist.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overview {
    /// The top model's name.
    pub name: String,
    /// Its input bits.
    pub inputs: usize,
    /// Its output bits.
    pub outputs: usize,
    /// Two-input AND gates.
    pub gates: usize,
    /// Edge-triggered latches and flip-flops.
    pub latches: usize,
    /// Those of them that have a start.
    pub latches_with_a_start: usize,
    /// The most gates on a path.
    pub depth: usize,
    /// Each clock with its edge, and how many latches take it.
    pub clocks: Vec<(String, usize)>,
    /// Each kind of cell that is neither a gate nor a flip-flop, and how many there are.
    pub other_cells: Vec<(String, usize)>,
    /// The sequential instances, as the tail can be named.
    pub instances: Vec<String>,
    /// The registers whose bits depend on one another.
    pub registers: Vec<String>,
    /// Inputs that would give more latches a start.
    pub reset_hints: Vec<ResetHint>,
}

impl Hierarchy {
    /// Describes the netlist, in time linear in its size.
    ///
    /// # Errors
    /// If an instance does not fit its model, or the top lacks a reset that the options name.
    pub fn overview(&self, options: &NetlistOptions, budget: &Budget) -> Result<Overview> {
        let (network, ..) = Network::flattening(&*in_gates(self, budget)?, options, budget)?;
        let inputs = self.models[self.top].inputs.len();
        let outputs = self.models[self.top].outputs.len();
        let [gates, _, depth] = network.size();
        let couplings = network.couplings();
        let latches = network.graph.latches.indices();
        let mut registers = network.registers();
        registers.retain(|register| couplings.may_be_a_machine(register));
        let mut unset: Vec<_> = registers.iter().map(|register| register.latches.clone()).collect();
        unset.retain(|latches| latches.iter().any(|&latch| network.start(latch).is_none()));

        Ok(Overview {
            name: network.name().to_owned(),
            inputs,
            outputs,
            gates,
            latches: network.graph.latches.len(),
            latches_with_a_start: latches.clone().filter(|&latch| network.start(latch).is_some()).count(),
            depth,
            clocks: tally(latches.map(|latch| network.clock_name(latch))),
            other_cells: tally(network.other_cells()),
            instances: self.instance_names(budget)?,
            reset_hints: network.reset_hints(&unset, budget)?,
            registers: registers.into_iter().map(|register| register.name).collect(),
        })
    }
}

fn tally(names: impl Iterator<Item = String>) -> Vec<(String, usize)> {
    let mut counts: IndexMap<String, usize> = IndexMap::new();
    for name in names {
        *counts.entry(name).or_default() += 1;
    }
    counts.sorted_unstable_by(|a, _, b, _| a.cmp(b)).collect()
}
