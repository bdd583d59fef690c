//! A memory as an array and `always` blocks, in the forms from which synthesis infers one.

use std::fmt::Write;

use indexmap::IndexMap;

use super::scope::VerilogScope;
use crate::netlist::memory::{Memory, ReadPort, WritePort};

struct MemoryWriter<'a, 's> {
    memory: &'a Memory<'a>,
    array: String,
    scope: &'a mut VerilogScope<'s>,
}

pub(super) fn write<'a>(memory: &'a Memory<'a>, name: &str, attributes: &str, scope: &'a mut VerilogScope) {
    let array = scope.identifier(name);
    let last = memory.offset + memory.words.len() as i64 - 1;
    let _ = writeln!(
        scope.declarations,
        "  {attributes}reg [{}:0] {array} [{}:{last}];",
        memory.width - 1,
        memory.offset
    );
    let mut writer = MemoryWriter { memory, array, scope };
    writer.initial_values();
    writer.write_ports();
    for port in &memory.reads {
        writer.read_port(port, name);
    }
}

fn is_given(digits: &str) -> bool {
    digits.contains(['0', '1'])
}

impl MemoryWriter<'_, '_> {
    fn word(&self, digits: &str) -> String {
        format!("{}'b{digits}", self.memory.width)
    }

    fn address(&self, nets: &[&str]) -> String {
        if nets.is_empty() { "0".to_owned() } else { self.scope.vector(nets) }
    }

    fn initial_values(&mut self) {
        let given = (self.memory.offset..).zip(&self.memory.words).filter(|(_, word)| is_given(word));
        // One block would do, but Yosys takes quadratic time over a long one.
        let lines: String = given
            .map(|(address, word)| format!("  initial {}[{address}] = {};\n", self.array, self.word(word)))
            .collect();
        self.scope.statements += &lines;
    }

    /// One statement for each run of bits with the same enable. `condition` begins each of their conditions.
    fn stores(&self, port: &WritePort, condition: &str, target: &str) -> String {
        let mut text = String::new();
        let mut low = 0;
        for run in port.enables.chunk_by(|a, b| a == b) {
            let high = low + run.len() - 1;
            let part = if run.len() == self.memory.width { String::new() } else { format!("[{high}:{low}]") };
            let enable = self.scope.net(run[0]);
            let data = self.scope.vector(&port.data[low..=high]);
            let _ = writeln!(text, "    if ({condition}{enable}) {target}{part} <= {data};");
            low = high + 1;
        }
        text
    }

    /// Ports on one clock share a block, in which the last wins.
    fn write_ports(&mut self) {
        let mut blocks: IndexMap<String, String> = IndexMap::new();
        for port in &self.memory.writes {
            let event = match port.clock {
                Some((net, rising)) => format!("({})", self.scope.edge(Some(net), rising)),
                None => "*".to_owned(),
            };
            let target = format!("{}[{}]", self.array, self.address(&port.address));
            *blocks.entry(event).or_default() += &self.stores(port, "", &target);
        }
        for (event, stores) in blocks {
            let _ = writeln!(self.scope.statements, "  always @{event} begin\n{stores}  end");
        }
    }

    fn read_port(&mut self, port: &ReadPort, name: &str) {
        let address = self.address(&port.address);
        let data = self.scope.vector(&port.data);
        let Some((clock, rising)) = port.clock else {
            return self.scope.assign(&data, &format!("{}[{address}]", self.array));
        };
        let register = self.scope.identifier(&format!("{name}_read"));
        let init = if is_given(&port.init) { format!(" = {}", self.word(&port.init)) } else { String::new() };
        let _ = writeln!(self.scope.declarations, "  reg [{}:0] {register}{init};", self.memory.width - 1);
        self.scope.assign(&data, &register);

        let enable = self.scope.net(port.enable);
        let mut body = format!("    if ({enable}) {register} <= {}[{address}];\n", self.array);
        for write in port.transparent_to.iter().map(|&write| &self.memory.writes[write]) {
            let is_same_word = format!("{enable} && {address} == {} && ", self.address(&write.address));
            body += &self.stores(write, &is_same_word, &register);
        }
        let (reset, reset_value) = &port.reset;
        if is_given(reset_value) {
            let first = if port.reset_needs_enable { format!("{enable} && ") } else { String::new() };
            let reset = self.scope.net(reset);
            let value = self.word(reset_value);
            let _ = writeln!(body, "    if ({first}{reset}) {register} <= {value};");
        }

        let edge = self.scope.edge(Some(clock), rising);
        let (clear, clear_value) = &port.clear;
        let opening = if is_given(clear_value) {
            let clear = self.scope.net(clear);
            let value = self.word(clear_value);
            format!("({edge} or posedge {clear}) if ({clear}) {register} <= {value}; else")
        } else {
            format!("({edge})")
        };
        let _ = writeln!(self.scope.statements, "  always @{opening} begin\n{body}  end");
    }
}
