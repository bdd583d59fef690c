//! A whole netlist with the logic that it has, flat or as AIGER.

use fsmtail_formats::netlist::{Model, Part};
use fsmtail_formats::{Cube, aiger};
use rustc_hash::FxHashMap;

use super::checked::{CheckedNetwork, required};
use super::tables::in_gates;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::netlist::{Ledger, OutputPorts};
use crate::engines::netlist::NetlistOptions;
use crate::model::hierarchy::Hierarchy;

impl Hierarchy {
    /// The design as one verified flat model of two-input gates, and then the declarations of black boxes.
    ///
    /// # Errors
    /// If the netlist is malformed, or the budget runs out while a table is turned into gates.
    pub fn flattened(&self, budget: &Budget) -> Result<Vec<Model>> {
        CheckedNetwork::of(&*in_gates(self, budget)?, &NetlistOptions::default(), budget)?.finish()
    }

    /// The bytes that `write` makes of the design's graph, once they are read back and verified.
    /// A clock stays among the inputs, unless `.clock` alone declares it.
    ///
    /// # Errors
    /// If the design is more than gates, and flip-flops on one rising edge with no asynchronous reset.
    pub fn to_aiger(&self, write: fn(&aiger::Graph) -> Vec<u8>, budget: &Budget) -> Result<Vec<u8>> {
        let mut plain = in_gates(self, budget)?.into_owned();
        plain.unmap_flip_flops();
        let checked = CheckedNetwork::of(&plain, &NetlistOptions::default(), budget)?;
        let bytes = write(&checked.network.to_aiger()?);

        let (old, old_starts) = between_latches(checked.network.model(), "old");
        let (new, new_starts) = between_latches(aiger::read("the result", &bytes, &mut Vec::new())?, "new");
        if old_starts != new_starts {
            return Err(Error::Internal("the AIGER file has other initial values".to_owned()));
        }
        let (terms, budget) = (checked.edits.ledger.terms().clone(), budget.unlimited());
        let mut ledger = Ledger::read(&[&old], &FxHashMap::default(), OutputPorts::Buffers, terms, &budget)?;
        required(ledger.follow(&[&new], &budget)?).map(|()| bytes)
    }
}

/// The gates of a flat model, with its latches as further ports, and their initial values.
/// Ports are named by position, and all other nets after `side`.
fn between_latches(model: Model, side: &str) -> (Model, Vec<Option<bool>>) {
    let Model { inputs: mut sources, outputs: mut sinks, elements, .. } = model;
    let (mut gates, mut starts) = (Vec::new(), Vec::new());
    for element in elements {
        match element.part {
            Part::Latch { input, output, init, .. } => {
                sinks.push(input);
                sources.push(output);
                starts.push(init);
            }
            gate => gates.push(gate),
        }
    }
    let mut cut = Model::new(side);
    cut.inputs = (0..sources.len()).map(|position| format!("source {position}")).collect();
    cut.outputs = (0..sinks.len()).map(|position| format!("sink {position}")).collect();
    let ports: FxHashMap<&String, &String> = sources.iter().zip(&cut.inputs).collect();
    let renamed = |net: &String| ports.get(net).map_or_else(|| format!("{side} {net}"), |&port| port.clone());
    for net in gates.iter_mut().flat_map(Part::nets_mut) {
        *net = renamed(net);
    }
    let buffer = |(net, port): (&String, &String)| Part::Gate {
        inputs: vec![renamed(net)],
        output: port.clone(),
        cubes: vec![Cube::from_iter([Some(true)])],
        value: true,
    };
    cut.elements =
        gates.into_iter().chain(sinks.iter().zip(&cut.outputs).map(buffer)).map(Into::into).collect();
    (cut, starts)
}
