//! Writes and-inverter graphs as binary AIGER.

use std::io::Write;

use flussab::DeferredWriter;
use flussab_aiger::aig::{OrderedAig, OrderedAndGate, OrderedLatch, Symbol, SymbolTarget};
use flussab_aiger::binary::Writer;

/// Variable 0 is the constant false. The inputs, the latches and the gates follow, in that order.
/// A literal is twice its variable, plus one for the complement.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Graph {
    /// Their names.
    pub inputs: Vec<String>,
    /// The next value of each latch. All start at 0.
    pub next: Vec<usize>,
    /// The operands of each gate, which come before it.
    pub gates: Vec<[usize; 2]>,
    /// Each with its name.
    pub outputs: Vec<(String, usize)>,
}

/// The file's bytes.
pub fn write(graph: &Graph) -> Vec<u8> {
    let symbol = |target, name: &String| Symbol { target, name: name.replace(char::is_control, "?").into() };
    let inputs =
        graph.inputs.iter().enumerate().map(|(input, name)| symbol(SymbolTarget::Input(input), name));
    let outputs = graph
        .outputs
        .iter()
        .enumerate()
        .map(|(output, (name, _))| symbol(SymbolTarget::Output(output), name));
    let aig = OrderedAig::<usize> {
        max_var_index: graph.inputs.len() + graph.next.len() + graph.gates.len(),
        input_count: graph.inputs.len(),
        latches: graph
            .next
            .iter()
            .map(|&next_state| OrderedLatch { next_state, initialization: Some(false) })
            .collect(),
        outputs: graph.outputs.iter().map(|&(_, literal)| literal).collect(),
        and_gates: graph
            .gates
            .iter()
            .map(|&[a, b]| OrderedAndGate { inputs: [a.max(b), a.min(b)] })
            .collect(),
        symbols: inputs.chain(outputs).collect(),
        ..OrderedAig::default()
    };
    let mut bytes = Vec::new();
    let mut writer = Writer::new(DeferredWriter::from_write(&mut bytes));
    writer.write_ordered_aig(&aig);
    writer.flush().expect("writing to memory does not fail");
    drop(writer);
    bytes
}
