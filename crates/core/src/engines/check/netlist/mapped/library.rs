//! What the LUTs, multiplexers and adders of each family do, after Yosys's simulation models.

use fsmtail_formats::Cube;
use fsmtail_formats::json::{self, Bit, Word};
use fsmtail_formats::netlist::Value;
use rustc_hash::FxHashMap;

use crate::engines::check::netlist::cell::{Cell, Function, GateCell, Net};
use crate::engines::check::netlist::cells::NetNames;
use crate::model::relation::signal_name;

/// Delays are in eighths of this.
pub(super) const LUT_DELAY: u32 = 8;
const NUMBERED_PINS: [&str; 6] = ["I0", "I1", "I2", "I3", "I4", "I5"];

/// The nets of a module's bits.
pub(super) struct SignalNets<'a> {
    pub(super) names: &'a mut NetNames,
    /// The signals that a cell such as `GND` drives.
    constant_signals: FxHashMap<Bit, bool>,
    pub(super) low: Net,
    pub(super) high: Net,
    /// For `x`, and for `z`.
    undefined: [Net; 2],
}

impl<'a> SignalNets<'a> {
    pub(super) fn new(names: &'a mut NetNames, constant_signals: FxHashMap<Bit, bool>) -> Self {
        let [low, high, x, z] = ["0", "1", "x", "z"].map(|digit| names.net(&format!("constant 1'b{digit}")));
        Self { names, constant_signals, low, high, undefined: [x, z] }
    }

    pub(super) fn constant_cells(&self) -> Vec<Cell> {
        let defined = [GateCell::constant(self.low, false), GateCell::constant(self.high, true)];
        defined.map(Cell::Gate).into_iter().chain(self.undefined.map(Cell::Choice)).collect()
    }

    pub(super) fn constant(&self, value: bool) -> Net {
        if value { self.high } else { self.low }
    }

    /// The net that a pin on this bit reads.
    pub(super) fn input(&mut self, bit: Bit) -> Net {
        match (bit, self.constant_signals.get(&bit)) {
            (Bit::Signal(_), Some(&value)) => self.constant(value),
            (Bit::Signal(signal), None) => self.names.net(&signal_name(signal)),
            (Bit::Constant('0'), _) => self.low,
            (Bit::Constant('1'), _) => self.high,
            (Bit::Constant(digit), _) => self.undefined[usize::from(digit == 'z')],
        }
    }

    /// The net that a pin on this bit drives.
    pub(super) fn output(&mut self, bit: Bit) -> Option<Net> {
        if let Bit::Signal(signal) = bit { Some(self.names.net(&signal_name(signal))) } else { None }
    }
}

/// If the cell stands for a constant, its signal and that constant.
pub(super) fn constant(cell: &json::Cell) -> Option<(Bit, bool)> {
    let value = constant_value(&cell.r#type)?;
    Some((*cell.connections.values().flatten().next()?, value))
}

pub(super) fn constant_value(cell_type: &str) -> Option<bool> {
    match cell_type {
        "GND" => Some(false),
        "VCC" => Some(true),
        _ => None,
    }
}

/// If the cell is a LUT, its inputs.
pub(super) fn lut_inputs(cell: &json::Cell) -> Option<usize> {
    match &*cell.r#type {
        "SB_LUT4" => Some(4),
        "$lut" => cell.connections.get("A").map(Vec::len),
        other => other.strip_prefix("LUT")?.parse().ok(),
    }
}

/// Turns one cell of a family into the checker's. Each method gives `None` if the cell must stay a box.
pub(super) struct CellReader<'a, 'n> {
    pub(super) name: &'a str,
    pub(super) cell: &'a json::Cell,
    pub(super) nets: &'a mut SignalNets<'n>,
    pub(super) cells: Vec<Cell>,
}

impl<'a, 'n> CellReader<'a, 'n> {
    pub(super) fn read(
        name: &'a str,
        cell: &'a json::Cell,
        nets: &'a mut SignalNets<'n>,
    ) -> Option<Vec<Cell>> {
        // A second bit on a pin of one bit would be a connection that the checker does not see.
        let has_buses = matches!(&*cell.r#type, "$lut" | "CARRY4");
        if !has_buses && cell.connections.values().any(|bits| bits.len() > 1) {
            return None;
        }
        let mut reader = Self { name, cell, nets, cells: Vec::new() };
        reader.by_type()?;
        let is_defined = |net: Net| !reader.nets.undefined.contains(&net);
        reader.cells.iter().flat_map(Cell::reads).all(is_defined).then_some(reader.cells)
    }

    fn by_type(&mut self) -> Option<()> {
        match self.cell.r#type.as_str() {
            "SB_LUT4" => {
                let inputs = ["I0", "I1", "I2", "I3"].map(|port| self.pin(port).unwrap_or(self.nets.low));
                self.lut(&inputs, "LUT_INIT", "O")
            }
            "LUT4" if self.has("Z") => {
                let inputs = ["A", "B", "C", "D"].map(|port| self.pin(port).unwrap_or(self.nets.high));
                self.lut(&inputs, "INIT", "Z")
            }
            "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => {
                let ports = &NUMBERED_PINS[..lut_inputs(self.cell)?];
                let inputs: Vec<Net> = ports.iter().map(|port| self.pin(port)).collect::<Option<_>>()?;
                self.lut(&inputs, "INIT", if self.has("F") { "F" } else { "O" })
            }
            "$lut" => {
                let count = lut_inputs(self.cell).filter(|&count| count <= NUMBERED_PINS.len())?;
                let inputs: Vec<Net> = (0..count).map(|index| self.bit("A", index)).collect::<Option<_>>()?;
                self.lut(&inputs, "LUT", "Y")
            }
            "GND" | "VCC" => {
                let (bit, value) = constant(self.cell)?;
                let output = self.nets.output(bit)?;
                self.add_whole(GateCell::constant(output, value), 0);
                Some(())
            }
            "INV" => self.function(["I"], "O", LUT_DELAY, |[input]| !input),
            "SB_CARRY" => {
                self.function(["I0", "I1", "CI"], "CO", 1, |[a, b, carry]| if a == b { a } else { carry })
            }
            "PFUMX" => self.function(["C0", "ALUT", "BLUT"], "Z", 2, choice),
            "L6MUX21" => self.function(["SD", "D1", "D0"], "Z", 2, choice),
            "MUXF7" | "MUXF8" => self.function(["S", "I1", "I0"], "O", 2, choice),
            "MUX2_LUT5" | "MUX2_LUT6" | "MUX2_LUT7" | "MUX2_LUT8" => {
                self.function(["S0", "I1", "I0"], "O", 2, choice)
            }
            "CCU2C" => self.ecp5_adder(),
            "ALU" => self.gowin_adder(),
            "CARRY4" => self.xilinx_adder(),
            _ => self.flip_flop(),
        }
    }

    fn has(&self, port: &str) -> bool {
        self.cell.connections.contains_key(port)
    }

    fn bit(&mut self, port: &str, index: usize) -> Option<Net> {
        Some(self.nets.input(*self.cell.connections.get(port)?.get(index)?))
    }

    pub(super) fn pin(&mut self, port: &str) -> Option<Net> {
        self.bit(port, 0)
    }

    fn pins<const N: usize>(&mut self, ports: [&str; N]) -> Option<[Net; N]> {
        ports.into_iter().map(|port| self.pin(port)).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    pub(super) fn output(&mut self, port: &str, index: usize) -> Option<Net> {
        self.nets.output(*self.cell.connections.get(port)?.get(index)?)
    }

    /// `None` unless it is all 0s and 1s.
    pub(super) fn number(&self, name: &str, default: u64) -> Option<u64> {
        let Some(word) = self.cell.parameters.get(name) else { return Some(default) };
        let Value::Bits { digits, .. } = word.value() else { return None };
        if digits.is_empty() {
            return None;
        }
        digits.chars().try_fold(0, |number, digit| Some(number << 1 | u64::from(digit.to_digit(2)?)))
    }

    pub(super) fn is(&self, name: &str, text: &str) -> bool {
        matches!(self.cell.parameters.get(name).map(Word::value), Some(Value::Text(own)) if own == text)
    }

    /// Inputs that are constant become part of the table.
    fn gate(&self, output: Net, inputs: &[Net], value_in: impl Fn(usize) -> bool) -> GateCell {
        let SignalNets { low, high, .. } = *self.nets;
        let free: Vec<usize> =
            (0..inputs.len()).filter(|&pin| inputs[pin] != low && inputs[pin] != high).collect();
        let tied_high: usize = (0..inputs.len()).filter(|&pin| inputs[pin] == high).map(|pin| 1 << pin).sum();
        let mut rows = 0;
        for row in 0..1usize << free.len() {
            let free_high: usize =
                free.iter().enumerate().map(|(position, pin)| (row >> position & 1) << pin).sum();
            rows |= u64::from(value_in(tied_high | free_high)) << row;
        }
        GateCell::new(output, free.into_iter().map(|pin| inputs[pin]).collect(), Function::Table(rows))
    }

    /// The gate stands for the cell, and counts as changed if any pin or attribute has.
    fn add_whole(&mut self, gate: GateCell, delay: u32) {
        let json::Cell { r#type: kind, connections, attributes, .. } = self.cell;
        let label = format!("{} {kind} {connections:?} {attributes:?}", self.name);
        self.cells.push(Cell::Gate(GateCell { delay, label, ..gate }));
    }

    fn lut(&mut self, inputs: &[Net], parameter: &str, output: &str) -> Option<()> {
        let rows = self.number(parameter, 0)?;
        let output = self.output(output, 0)?;
        self.add_whole(self.gate(output, inputs, |row| rows >> row & 1 == 1), LUT_DELAY);
        Some(())
    }

    fn function<const N: usize>(
        &mut self,
        ports: [&str; N],
        output: &str,
        delay: u32,
        function: impl Fn([bool; N]) -> bool,
    ) -> Option<()> {
        let inputs = self.pins(ports)?;
        let output = self.output(output, 0)?;
        self.add_whole(self.gate(output, &inputs, |row| function(levels_in(row))), delay);
        Some(())
    }

    /// A gate inside an adder.
    fn inner<const N: usize>(&mut self, inputs: [Net; N], function: impl Fn([bool; N]) -> bool) -> Net {
        let output = self.nets.names.net(&format!("inside {}:{}", self.name, self.cells.len()));
        self.cells.push(Cell::Gate(self.gate(output, &inputs, |row| function(levels_in(row)))));
        output
    }

    /// Lets each port follow an inner net. An adder is timed as a whole, so each output also reads all the others, to no effect.
    fn adder_outputs(&mut self, ports: &[(&str, usize, Net)], delay: u32) {
        let inner: Vec<Net> = self.cells.iter().filter_map(Cell::output).collect();
        for &(port, index, net) in ports {
            let Some(output) = self.output(port, index) else { continue };
            let cube = inner.iter().map(|&input| (input == net).then_some(true)).collect::<Cube>();
            self.add_whole(
                GateCell::new(output, inner.clone(), Function::Cover { cubes: vec![cube], value: true }),
                delay,
            );
        }
    }

    fn ecp5_adder(&mut self) -> Option<()> {
        let mut carry = self.pin("CIN")?;
        let mut sums = Vec::new();
        for (half, ports) in [["A0", "B0", "C0", "D0"], ["A1", "B1", "C1", "D1"]].into_iter().enumerate() {
            let [a, b, c, d] = self.pins(ports)?;
            let rows = self.number(&format!("INIT{half}"), 0)?;
            let adds = self.is(&format!("INJECT1_{half}"), "NO");
            let look_up = |levels: &[bool]| {
                let row = levels.iter().rev().fold(0, |row, &level| 2 * row + u32::from(level));
                rows >> row & 1 == 1
            };
            let propagates = self.inner([a, b, c, d], |levels| look_up(&levels));
            let generated = self.inner([a, b], |levels| adds && look_up(&levels));
            sums.push(self.inner([propagates, carry], |[propagates, carry]| propagates != (adds && carry)));
            carry = self.inner([propagates, carry, generated], choice);
        }
        self.adder_outputs(&[("S0", 0, sums[0]), ("S1", 0, sums[1]), ("COUT", 0, carry)], 2);
        Some(())
    }

    fn gowin_adder(&mut self) -> Option<()> {
        let mode = self.number("ALU_MODE", 0).filter(|&mode| mode <= 8)?;
        let operands = self.pins(["I0", "I1", "I3"])?;
        let carry = self.pin("CIN")?;
        let propagates = self.inner(operands, |[a, b, adds]| match mode {
            0 => a != b,
            2 => (a != b) == adds,
            6 => a,
            7 => !a,
            8 => a == adds,
            _ => a == b,
        });
        let generated = self.inner(operands, |[a, b, _]| match mode {
            3 | 7 => true,
            5 => b,
            6 => false,
            _ => a,
        });
        let sum = self.inner([propagates, carry], |[propagates, carry]| propagates != carry);
        let carry = self.inner([propagates, carry, generated], choice);
        self.adder_outputs(&[("SUM", 0, sum), ("COUT", 0, carry)], 1);
        Some(())
    }

    fn xilinx_adder(&mut self) -> Option<()> {
        let carries_in = self.pins(["CI", "CYINIT"])?;
        let mut carry = self.inner(carries_in, |[chained, first]| chained || first);
        let mut outputs = Vec::new();
        for index in 0..4 {
            let propagates = self.bit("S", index)?;
            let generated = self.bit("DI", index)?;
            let sum = self.inner([propagates, carry], |[propagates, carry]| propagates != carry);
            carry = self.inner([propagates, carry, generated], choice);
            outputs.extend([("O", index, sum), ("CO", index, carry)]);
        }
        self.adder_outputs(&outputs, 2);
        Some(())
    }
}

/// The inputs in a row of a truth table, the least significant first.
fn levels_in<const N: usize>(row: usize) -> [bool; N] {
    std::array::from_fn(|input| row >> input & 1 == 1)
}

fn choice([select, high, low]: [bool; 3]) -> bool {
    if select { high } else { low }
}
