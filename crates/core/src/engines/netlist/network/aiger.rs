//! A network as AIGER has it: gates, and latches on one clock that goes without saying.

use fsmtail_formats::netlist::Part;
use fsmtail_formats::{Diagnostic, aiger};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Network, Reader};
use crate::model::aig::{Aig, Lit};

impl Network {
    /// With the latches in the order of their elements. Flip-flop cells must have been unmapped.
    pub(crate) fn to_aiger(&self) -> Result<aiger::Graph, Diagnostic> {
        self.require_plain_latches()?;
        let mut aig = Aig::default();
        let mut graph = aiger::Graph::default();
        let mut latches: Vec<_> = self.graph.latches.iter_enumerated().collect();
        latches.sort_by_key(|&(id, _)| self.latch_elements[id]);
        let symbol = |net: &str| self.other_elements.symbols.get(net).map_or(net, String::as_str).to_owned();
        graph.inputs = self.other_elements.inputs.iter().map(|net| symbol(net)).collect();
        let inputs = self.primary_inputs[..graph.inputs.len()]
            .iter()
            .map(|&net| self.net_values[net].expect("inputs are built"));
        let variables = inputs.chain(latches.iter().map(|(_, latch)| latch.value));
        let mut copies: FxHashMap<usize, Lit> =
            variables.map(|variable| (variable.node(), aig.variable())).collect();

        let outputs = self.terminals.iter().filter(|terminal| terminal.reader == Reader::Output);
        let roots =
            outputs.clone().map(|terminal| terminal.value).chain(latches.iter().map(|(_, latch)| latch.next));
        let is_read = self.graph.aig.cone(roots);
        let is_loose = |&node: &usize| {
            is_read[node] && self.graph.aig.nodes[node].is_none() && !copies.contains_key(&node)
        };
        if let Some(node) = (1..is_read.len()).find(is_loose) {
            return Err(self.no_place_for(format!(
                "net `{}`, which no input, gate or latch drives",
                self.net_of(Lit::of(node)).0
            )));
        }

        let mut copy = |literal| aig.copy(&self.graph.aig, literal, &mut copies).index();
        for (id, latch) in latches {
            graph.latches.push(aiger::Latch {
                name: Some(symbol(self.latch_name(id))),
                next: copy(latch.next),
                init: latch.init,
            });
        }

        let mut literals: IndexMap<&str, usize> =
            outputs.map(|terminal| (self.net_names[terminal.net].as_str(), copy(terminal.value))).collect();
        for property in &self.other_elements.properties {
            let own = property.nets.iter().filter_map(|net| literals.get(net.as_str()).copied());
            graph.properties.push((property.kind, property.name.clone(), own.collect()));
        }

        let of_properties: FxHashSet<&str> = self
            .other_elements
            .properties
            .iter()
            .flat_map(|property| &property.nets)
            .map(String::as_str)
            .collect();
        literals.retain(|net, _| !of_properties.contains(net));
        graph.outputs = literals.into_iter().map(|(net, literal)| (symbol(net), literal)).collect();
        graph.gates = aig.nodes.iter().flatten().map(|operands| operands.map(Lit::index)).collect();
        Ok(graph)
    }

    fn no_place_for(&self, what: String) -> Diagnostic {
        Diagnostic::new(format!("AIGER has no place for {what}"))
            .at(&self.other_elements.file, 0)
            .help("write BLIF or Verilog")
    }

    fn require_plain_latches(&self) -> Result<(), Diagnostic> {
        if let Some(cell) = self.other_cells().next() {
            return Err(self.no_place_for(format!("the cell `{cell}`")));
        }
        if let Some(element) = self
            .other_elements
            .elements
            .iter()
            .find(|element| element.storage().is_none_or(|storage| storage.reset.is_some()))
        {
            let net = element.part.output().unwrap_or_default();
            return Err(match element.part {
                Part::Gate { .. } => {
                    self.no_place_for(format!("net `{net}`, which is kept, on a loop or driven twice"))
                }
                _ => self
                    .no_place_for(format!("the asynchronous reset of `{net}`"))
                    .help("write BLIF or Verilog, or make it synchronous with Yosys's `async2sync`"),
            });
        }

        let Some(first) = self.graph.latches.first() else { return Ok(()) };
        let is_input =
            self.graph.net_behind(first.clock).is_some_and(|net| self.primary_inputs.contains(&net));
        let is_plain = first.clock == self.graph.implicit_clock || is_input && !first.clock.is_complemented();
        match self.graph.latches.iter_enumerated().find(|(_, latch)| !is_plain || latch.clock != first.clock)
        {
            None => Ok(()),
            Some((odd, _)) => Err(self.no_place_for(format!(
                "`{}` on {}: it has one clock, an input's rising edge",
                self.latch_name(odd),
                self.clock_name(odd)
            ))),
        }
    }
}
