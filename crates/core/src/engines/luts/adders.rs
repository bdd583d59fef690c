//! Lets adders take over the XORs before their operands, as in `a + (b ^ subtracts)`.
//!
//! The adders of ECP5 and Gowin have a pin that inverts the second operand. Yosys mostly ties it to a constant, and builds the XOR from a LUT.

use rustc_hash::FxHashMap;

use super::network::{Gate, Kind, Label, LutNetwork, Node, ONE};
use crate::model::truth::{self, VARIABLES};

/// An operand that is `data ^ control`, or its complement.
struct XorOperand {
    data: Node,
    /// The one with the larger fanout, as a whole word shares it.
    control: Node,
    is_complemented: bool,
}

impl LutNetwork {
    pub(crate) fn with_xors_in_adders(mut self) -> Self {
        // A gate that two clocks shared could no longer move.
        let mut inverters = FxHashMap::default();
        for pin in self.gates.indices() {
            let Some(operand) = self.xor_operand(pin) else { continue };
            let Some(inverting_pin) = self.inverting_pin(pin) else { continue };

            let is_tied_high = self.gates[inverting_pin].inputs() == [ONE];
            let mut control = operand.control;
            if operand.is_complemented != is_tied_high {
                let domain = self.labels[pin].domain;
                let inverter = Gate::new(Kind::Lut, &[control], !VARIABLES[0]);
                let label = Label { domain, ..Label::default() };
                control = *inverters.entry((control, domain)).or_insert_with(|| self.add(inverter, label));
            }
            self.replace(pin, self.gates[pin].with_inputs(|_| operand.data));
            self.replace(inverting_pin, self.gates[inverting_pin].with_inputs(|_| control));
        }
        self.without_unused()
    }

    fn is_open_pin(&self, node: Node) -> bool {
        self.gates[node].kind == Kind::Pin { is_dedicated: false }
            && !self.labels[node].is_frozen
            && !self.is_a_first_operand(node)
    }

    /// That is the carry which an adder generates. It must keep its value even if nothing reads it, and its gate is gone.
    fn is_a_first_operand(&self, pin: Node) -> bool {
        let readers = self.fanout[pin].iter().map(|&reader| &self.gates[reader]);
        // Those that only stand for the whole cell have an empty table.
        let mut functions = readers.filter(|gate| gate.table != 0);
        functions.any(|function| function.inputs()[0] == pin)
    }

    /// If the node is an adder's pin, and alone reads an XOR.
    fn xor_operand(&self, pin: Node) -> Option<XorOperand> {
        let lut = *self.gates[pin].inputs().first().filter(|_| self.is_open_pin(pin))?;
        let gate = &self.gates[lut];
        let &[one, other] = gate.inputs() else { return None };
        if !gate.is_parity() || gate.kind != Kind::Lut || !self.is_movable(lut) || self.fanout[lut].len() > 1
        {
            return None;
        }

        let mut inputs = [one, other];
        inputs.sort_by_key(|&input| self.fanout[input].len());
        let [data, control] = inputs;
        Some(XorOperand { data, control, is_complemented: gate.table & 1 == 1 })
    }

    /// A pin of the same adder that is tied to a constant, and whose change undoes a change of `pin`.
    fn inverting_pin(&self, pin: Node) -> Option<Node> {
        let undoes = |&other: &Node| {
            let mut readers = self.fanout[pin].iter().chain(&self.fanout[other]);
            readers.all(|&reader| ignores_flipping_both(&self.gates[reader], [pin, other]))
        };
        let is_tied = |&other: &Node| self.is_open_pin(other) && self.gates[other].inputs()[0].is_constant();
        let neighbours = self.fanout[pin].iter().flat_map(|&reader| self.gates[reader].inputs());
        neighbours.copied().filter(is_tied).find(undoes)
    }
}

fn ignores_flipping_both(gate: &Gate, flipped: [Node; 2]) -> bool {
    let operand = |(input, variable)| truth::at_level(variable, !flipped.contains(input));
    let operands: Vec<_> = gate.inputs().iter().zip(VARIABLES).map(operand).collect();
    truth::compose(gate.table, &operands) == gate.table
}
