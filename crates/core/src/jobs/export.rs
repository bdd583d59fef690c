//! A whole netlist with the logic that it has, flat or as AIGER.

use fsmtail_formats::aiger;
use fsmtail_formats::netlist::{Model, Part, Property, PropertyKind};
use rustc_hash::FxHashMap;

use super::checked::{CheckedNetwork, Flattening, required};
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
        self.flattened_with(Flattening::default(), budget)
    }

    /// As [`flattened`](Self::flattened), keeping more of the design's form.
    ///
    /// # Errors
    /// Likewise.
    pub fn flattened_with(&self, flattening: Flattening, budget: &Budget) -> Result<Vec<Model>> {
        CheckedNetwork::of(&*in_gates(self, budget)?, &NetlistOptions::default(), flattening, budget)?
            .finish()
    }

    /// The bytes that `write` makes of the design's graph, once they are read back and verified.
    /// A clock stays among the inputs, unless `.clock` alone declares it.
    ///
    /// # Errors
    /// If the design is more than gates, and flip-flops on one rising edge with no asynchronous reset.
    pub fn to_aiger(&self, write: fn(&aiger::Graph) -> Vec<u8>, budget: &Budget) -> Result<Vec<u8>> {
        let mut plain = in_gates(self, budget)?.into_owned();
        plain.unmap_flip_flops();
        let checked = CheckedNetwork::of(&plain, &NetlistOptions::default(), Flattening::default(), budget)?;
        let bytes = write(&checked.network.to_aiger()?);

        let old = checked.network.model();
        let new = aiger::read("the result", &bytes, &mut Vec::new())?;
        if sections(&old) != sections(&new) {
            return Err(Error::Internal("the AIGER file has other properties".to_owned()));
        }
        let (old, old_starts) = between_latches(old, "old");
        let (new, new_starts) = between_latches(new, "new");
        if old_starts != new_starts {
            return Err(Error::Internal("the AIGER file has other initial values".to_owned()));
        }
        let terms = checked.edits.ledger.terms().clone();
        let budget = budget.unlimited();
        let mut ledger = Ledger::read(&[&old], &FxHashMap::default(), OutputPorts::Buffers, terms, &budget)?;
        required(ledger.follow(&[&new], &budget)?)?;
        Ok(bytes)
    }
}

/// Each property with the positions of its nets among the outputs.
fn sections(model: &Model) -> Vec<(PropertyKind, Vec<usize>)> {
    let positions: FxHashMap<&String, usize> = model.outputs.iter().zip(0..).collect();
    let nets =
        |property: &Property| property.nets.iter().filter_map(|net| positions.get(net).copied()).collect();
    model.properties.iter().map(|property| (property.kind, nets(property))).collect()
}

/// The gates of a flat model, with its latches as further ports, and their initial values.
/// Ports are named by position, and all other nets after `side`.
fn between_latches(model: Model, side: &str) -> (Model, Vec<Option<bool>>) {
    let Model { inputs: mut sources, outputs: mut sinks, elements, .. } = model;
    let mut gates = Vec::new();
    let mut starts = Vec::new();
    for element in elements {
        match element.storage() {
            Some(storage) => {
                sinks.push(storage.data.to_owned());
                sources.push(storage.output.to_owned());
                starts.push(storage.init);
            }
            None => gates.push(element.part),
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
    let buffer = |(net, port): (&String, &String)| Part::buffer(renamed(net), port);
    cut.elements =
        gates.into_iter().chain(sinks.iter().zip(&cut.outputs).map(buffer)).map(Into::into).collect();
    (cut, starts)
}
