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
        let symbol =
            |target, name: &String| Symbol { target, name: name.replace(char::is_control, "?").into() };
        let inputs =
            self.inputs.iter().enumerate().map(|(input, name)| symbol(SymbolTarget::Input(input), name));
        let latches = self.latches.iter().enumerate().filter_map(|(position, latch)| {
            Some(symbol(SymbolTarget::Latch(position), latch.name.as_ref()?))
        });
        let outputs = self
            .outputs
            .iter()
            .enumerate()
            .map(|(output, (name, _))| symbol(SymbolTarget::Output(output), name));
        let section = |kind: PropertyKind| self.properties.iter().filter(move |property| property.0 == kind);
        let singles = |kind| section(kind).flat_map(|(.., literals)| literals.clone()).collect();
        let named = |kind, target: fn(usize) -> SymbolTarget| {
            section(kind)
                .enumerate()
                .filter_map(move |(position, (_, name, _))| Some(symbol(target(position), name.as_ref()?)))
        };
        let properties = named(PropertyKind::Bad, SymbolTarget::BadStateProperty)
            .chain(named(PropertyKind::Constraint, SymbolTarget::InvariantConstraint))
            .chain(named(PropertyKind::Justice, SymbolTarget::JusticeProperty))
            .chain(named(PropertyKind::Fairness, SymbolTarget::FairnessConstraint));
        OrderedAig {
            bad_state_properties: singles(PropertyKind::Bad),
            invariant_constraints: singles(PropertyKind::Constraint),
            justice_properties: section(PropertyKind::Justice)
                .map(|(.., literals)| literals.clone())
                .collect(),
            fairness_constraints: singles(PropertyKind::Fairness),
            max_var_index: self.inputs.len() + self.latches.len() + self.gates.len(),
            input_count: self.inputs.len(),
            latches: self
                .latches
                .iter()
                .map(|latch| OrderedLatch { next_state: latch.next, initialization: latch.init })
                .collect(),
            outputs: self.outputs.iter().map(|&(_, literal)| literal).collect(),
            and_gates: self
                .gates
                .iter()
                .map(|&[a, b]| OrderedAndGate { inputs: [a.max(b), a.min(b)] })
                .collect(),
            symbols: inputs.chain(latches).chain(outputs).chain(properties).collect(),
            comment: None,
        }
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
