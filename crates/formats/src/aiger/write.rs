//! Writes AIGER.

use std::io::Write;

use flussab::DeferredWriter;
use flussab_aiger::aig::{OrderedAig, OrderedAndGate, OrderedLatch, Symbol, SymbolTarget};
use flussab_aiger::{ascii, binary};

use crate::netlist::PropertyKind;

/// Variable 0 is the constant false. The inputs, the latches and the gates follow, in that order.
/// A literal is twice its variable, plus one for the complement.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Graph {
    /// Their names.
    pub inputs: Vec<String>,
    /// They all take the one implicit clock.
    pub latches: Vec<Latch>,
    /// The operands of each gate, which come before it.
    pub gates: Vec<[usize; 2]>,
    /// Each with its name.
    pub outputs: Vec<(String, usize)>,
    /// Each with its symbol, if it is to have one, and its literals.
    pub properties: Vec<(PropertyKind, Option<String>, Vec<usize>)>,
}

/// A latch of a [`Graph`].
#[derive(Clone, Debug)]
pub struct Latch {
    /// Its symbol, if it is to have one.
    pub name: Option<String>,
    /// The literal of its next value.
    pub next: usize,
    /// Its initial value, if it has one.
    pub init: Option<bool>,
}

impl Graph {
    fn ordered(&self) -> OrderedAig<usize> {
        let literals = |kind| self.section(kind).map(|(.., literals)| literals.clone());
        let latch = |latch: &Latch| OrderedLatch { next_state: latch.next, initialization: latch.init };
        let gate = |&[a, b]: &[usize; 2]| OrderedAndGate { inputs: [a.max(b), a.min(b)] };
        OrderedAig {
            bad_state_properties: literals(PropertyKind::Bad).flatten().collect(),
            invariant_constraints: literals(PropertyKind::Constraint).flatten().collect(),
            justice_properties: literals(PropertyKind::Justice).collect(),
            fairness_constraints: literals(PropertyKind::Fairness).flatten().collect(),
            max_var_index: self.inputs.len() + self.latches.len() + self.gates.len(),
            input_count: self.inputs.len(),
            latches: self.latches.iter().map(latch).collect(),
            outputs: self.outputs.iter().map(|&(_, literal)| literal).collect(),
            and_gates: self.gates.iter().map(gate).collect(),
            symbols: self.symbols(),
            comment: None,
        }
    }

    fn section(
        &self,
        kind: PropertyKind,
    ) -> impl Iterator<Item = &(PropertyKind, Option<String>, Vec<usize>)> {
        self.properties.iter().filter(move |(own, ..)| *own == kind)
    }

    fn symbols(&self) -> Vec<Symbol<'static>> {
        let mut symbols = Vec::new();
        let mut add = |target: fn(usize) -> SymbolTarget, names: Vec<Option<&String>>| {
            for (position, name) in names.into_iter().enumerate() {
                if let Some(name) = name {
                    let name = name.replace(char::is_control, "?").into();
                    symbols.push(Symbol { target: target(position), name });
                }
            }
        };
        let property_names = |kind| self.section(kind).map(|(_, name, _)| name.as_ref()).collect();

        add(SymbolTarget::Input, self.inputs.iter().map(Some).collect());
        add(SymbolTarget::Latch, self.latches.iter().map(|latch| latch.name.as_ref()).collect());
        add(SymbolTarget::Output, self.outputs.iter().map(|(name, _)| Some(name)).collect());
        add(SymbolTarget::BadStateProperty, property_names(PropertyKind::Bad));
        add(SymbolTarget::InvariantConstraint, property_names(PropertyKind::Constraint));
        add(SymbolTarget::JusticeProperty, property_names(PropertyKind::Justice));
        add(SymbolTarget::FairnessConstraint, property_names(PropertyKind::Fairness));
        symbols
    }
}

const IN_MEMORY: &str = "writing to memory does not fail";

/// The bytes of an `.aig` file.
pub fn write_binary(graph: &Graph) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = binary::Writer::new(DeferredWriter::from_write(&mut bytes));
    writer.write_ordered_aig(&graph.ordered());
    writer.flush().expect(IN_MEMORY);
    drop(writer);
    bytes
}

/// The bytes of an `.aag` file.
pub fn write_ascii(graph: &Graph) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut writer = DeferredWriter::from_write(&mut bytes);
    ascii::Writer::new(&mut writer).write_ordered_aig(&graph.ordered());
    writer.flush().expect(IN_MEMORY);
    drop(writer);
    bytes
}
