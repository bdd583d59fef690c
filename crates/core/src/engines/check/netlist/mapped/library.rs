//! What the cells of each family do, after Yosys's simulation models.

use fsmtail_formats::json::{Bit, Cell, Word};
use fsmtail_formats::netlist::{self, ResetTiming, Value};

const LOW: Bit = Bit::Constant('0');
const HIGH: Bit = Bit::Constant('1');

/// Bit `n` of `rows` is its value where the inputs spell `n`, the least significant first.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Gate {
    pub(super) inputs: Vec<Bit>,
    pub(super) rows: u64,
}

/// A signal, and the level at which it acts.
pub(super) type Control = (Bit, bool);

#[derive(Clone, Copy, Debug)]
pub(super) struct FlipFlop {
    /// What it loads on an edge.
    pub(super) next: Bit,
    pub(super) data: Bit,
    /// Its enable and its synchronous reset, where it has them.
    pub(super) controls: [Option<Control>; 2],
    pub(super) clock: Control,
    /// What sets it at once, and to which value.
    pub(super) clear: Option<(Control, bool)>,
    pub(super) start: Option<bool>,
}

/// One cell as gates, each with its output. The signals inside it have numbers that no file may use.
pub(super) struct Meaning<'a> {
    cell: &'a Cell,
    last_inner: u32,
    pub(super) gates: Vec<(Bit, Gate)>,
    /// In eighths of a LUT's.
    pub(super) delay: u32,
    /// If it is a LUT, its inputs.
    pub(super) lut_inputs: usize,
    pub(super) flip_flop: Option<(Bit, FlipFlop)>,
}

/// For the cell at this position of its module, or `None` if it is a box.
pub(super) fn meaning(cell: &Cell, position: usize) -> Option<Meaning<'_>> {
    let mut meaning = Meaning {
        cell,
        last_inner: (1 << 31) + 16 * position as u32,
        gates: Vec::new(),
        delay: delay(&cell.r#type),
        lut_inputs: 0,
        flip_flop: None,
    };
    meaning.read().map(|()| meaning)
}

/// If the cell stands for a constant, its net and that constant.
pub(super) fn constant(cell: &Cell) -> Option<(Bit, Bit)> {
    let value = match &*cell.r#type {
        "GND" => LOW,
        "VCC" => HIGH,
        _ => return None,
    };
    Some((*cell.connections.values().flatten().next()?, value))
}

/// The device whose library has a cell that is no box.
pub(super) fn device(cell: &Cell) -> &'static str {
    match &*cell.r#type {
        kind if kind.starts_with("SB_") => "iCE40",
        kind if kind.starts_with('$') => "Yosys",
        "TRELLIS_FF" | "CCU2C" => "ECP5",
        _ if cell.connections.contains_key("Z") => "ECP5",
        kind if kind.starts_with("DFF") || kind.starts_with("MUX2_") || kind == "ALU" => "Gowin",
        _ if cell.connections.contains_key("F") => "Gowin",
        _ => "Xilinx",
    }
}

fn delay(kind: &str) -> u32 {
    match kind {
        "GND" | "VCC" => 0,
        "SB_CARRY" | "ALU" => 1,
        "CCU2C" | "CARRY4" => 2,
        _ if kind.contains("MUX") => 2,
        _ => 8,
    }
}

pub(super) fn is_inner(net: u32) -> bool {
    net >= 1 << 31
}

impl Meaning<'_> {
    fn read(&mut self) -> Option<()> {
        let (kind, has) = (self.cell.r#type.as_str(), |port| self.cell.connections.contains_key(port));
        let numbered = ["I0", "I1", "I2", "I3", "I4", "I5"];
        match kind {
            "SB_LUT4" => self.lut(
                numbered[..4].iter().map(|port| self.pin(port).unwrap_or(LOW)).collect(),
                "LUT_INIT",
                "O",
            ),
            "LUT4" if has("Z") => {
                self.lut(["A", "B", "C", "D"].map(|port| self.pin(port).unwrap_or(HIGH)).into(), "INIT", "Z")
            }
            "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => {
                let inputs = numbered[..kind[3..].parse().ok()?].iter().map(|port| self.pin(port));
                self.lut(inputs.collect::<Option<_>>()?, "INIT", if has("F") { "F" } else { "O" })
            }
            "$lut" => {
                self.lut(self.cell.connections.get("A").filter(|bits| bits.len() <= 6)?.clone(), "LUT", "Y")
            }
            "GND" | "VCC" => {
                let (net, value) = constant(self.cell)?;
                self.gate([], Some(net), |[]| value == HIGH);
                Some(())
            }
            "INV" => self.function(["I"], "O", |[input]| !input),
            "SB_CARRY" => {
                self.function(["I0", "I1", "CI"], "CO", |[a, b, carry]| if a == b { a } else { carry })
            }
            "PFUMX" => self.function(["C0", "ALUT", "BLUT"], "Z", choice),
            "L6MUX21" => self.function(["SD", "D1", "D0"], "Z", choice),
            "MUXF7" | "MUXF8" => self.function(["S", "I1", "I0"], "O", choice),
            "MUX2_LUT5" | "MUX2_LUT6" | "MUX2_LUT7" | "MUX2_LUT8" => {
                self.function(["S0", "I1", "I0"], "O", choice)
            }
            "CCU2C" => self.ecp5_adder(),
            "ALU" => self.gowin_adder(),
            "CARRY4" => self.xilinx_adder(),
            "TRELLIS_FF" => self.ecp5_flip_flop(),
            _ if kind.starts_with("SB_DFF") => self.ice40_flip_flop(&kind[6..]),
            _ if kind.starts_with("DFF") => self.gowin_flip_flop(&kind[3..]),
            _ if kind.starts_with("FD") => self.xilinx_flip_flop(),
            _ => self.yosys_flip_flop(),
        }
    }

    fn bit(&self, port: &str, index: usize) -> Option<Bit> {
        self.cell.connections.get(port)?.get(index).copied()
    }

    fn pin(&self, port: &str) -> Option<Bit> {
        self.bit(port, 0)
    }

    /// `None` unless it is all 0s and 1s.
    fn number(&self, name: &str, default: u64) -> Option<u64> {
        let Some(word) = self.cell.parameters.get(name) else { return Some(default) };
        let Value::Bits { digits, .. } = word.value() else { return None };
        digits.chars().try_fold(0, |number, digit| Some(number << 1 | u64::from(digit.to_digit(2)?)))
    }

    fn is(&self, name: &str, text: &str) -> bool {
        matches!(self.cell.parameters.get(name).map(Word::value), Some(Value::Text(own)) if own == text)
    }

    fn lut(&mut self, inputs: Vec<Bit>, parameter: &str, output: &str) -> Option<()> {
        let rows = self.number(parameter, 0)? & u64::MAX >> (64 - (1 << inputs.len()));
        self.lut_inputs = inputs.len();
        self.gates.push((self.pin(output)?, Gate { inputs, rows }));
        Some(())
    }

    /// With no `output`, it drives a signal inside the cell.
    fn gate<const N: usize>(
        &mut self,
        inputs: [Bit; N],
        output: Option<Bit>,
        function: impl Fn([bool; N]) -> bool,
    ) -> Bit {
        let value =
            |row: usize| u64::from(function(std::array::from_fn(|input| row >> input & 1 == 1))) << row;
        self.last_inner += u32::from(output.is_none());
        let output = output.unwrap_or(Bit::Signal(self.last_inner));
        self.gates.push((output, Gate { inputs: inputs.into(), rows: (0..1 << N).map(value).sum() }));
        output
    }

    fn pins<const N: usize>(&self, ports: [&str; N]) -> Option<[Bit; N]> {
        ports.into_iter().map(|port| self.pin(port)).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    fn function<const N: usize>(
        &mut self,
        ports: [&str; N],
        output: &str,
        function: impl Fn([bool; N]) -> bool,
    ) -> Option<()> {
        self.gate(self.pins(ports)?, Some(self.pin(output)?), function);
        Some(())
    }

    fn ecp5_adder(&mut self) -> Option<()> {
        let mut carry = self.pin("CIN")?;
        for (half, ports, carry_out) in
            [(0, ["A0", "B0", "C0", "D0"], None), (1, ["A1", "B1", "C1", "D1"], self.pin("COUT"))]
        {
            let ([a, b, c, d], rows) = (self.pins(ports)?, self.number(&format!("INIT{half}"), 0)?);
            let adds = self.is(&format!("INJECT1_{half}"), "NO");
            let row = |bits: &[bool]| {
                rows >> bits.iter().rev().fold(0, |row, &bit| 2 * row + u32::from(bit)) & 1 == 1
            };
            let (wide, narrow) = (
                self.gate([a, b, c, d], None, |bits| row(&bits)),
                self.gate([a, b], None, |bits| adds && row(&bits)),
            );
            self.gate([wide, carry], self.pin(&format!("S{half}")), |[wide, carry]| wide != (adds && carry));
            carry = self.gate([wide, carry, narrow], carry_out, choice);
        }
        Some(())
    }

    fn gowin_adder(&mut self) -> Option<()> {
        let mode = self.number("ALU_MODE", 0).filter(|&mode| mode <= 8)?;
        let (operands, carry) = (self.pins(["I0", "I1", "I3"])?, self.pin("CIN")?);
        let passes = self.gate(operands, None, |[a, b, adds]| match mode {
            0 => a != b,
            2 => (a != b) == adds,
            6 => a,
            7 => !a,
            8 => a == adds,
            _ => a == b,
        });
        let made = self.gate(operands, None, |[a, b, _]| match mode {
            3 | 7 => true,
            5 => b,
            6 => false,
            _ => a,
        });
        self.gate([passes, carry], self.pin("SUM"), |[passes, carry]| passes != carry);
        self.gate([passes, carry, made], self.pin("COUT"), choice);
        Some(())
    }

    fn xilinx_adder(&mut self) -> Option<()> {
        let mut carry = self.gate(self.pins(["CI", "CYINIT"])?, None, |[chained, first]| chained || first);
        for index in 0..4 {
            let passes = self.bit("S", index)?;
            self.gate([passes, carry], self.bit("O", index), |[passes, carry]| passes != carry);
            carry = self.gate([passes, carry, self.bit("DI", index)?], self.bit("CO", index), choice);
        }
        Some(())
    }

    fn store(
        &mut self,
        data: &str,
        clock: Control,
        enable: Option<Control>,
        reset: Option<(Control, bool, ResetTiming)>,
        start: Option<bool>,
    ) -> Option<()> {
        let ([data, output], (enable, enabling)) = (self.pins([data, "Q"])?, enable.unwrap_or((HIGH, true)));
        let reset = reset.filter(|&((net, level), ..)| net != if level { LOW } else { HIGH });
        let clear =
            reset.filter(|reset| reset.2 == ResetTiming::Asynchronous).map(|(pin, value, _)| (pin, value));
        let ((reset, resetting), value, timing) =
            reset.filter(|_| clear.is_none()).unwrap_or(((LOW, true), false, ResetTiming::Synchronous));
        let next = self.gate([data, output, enable, reset], None, |[data, held, enable, reset]| {
            match (enable == enabling, reset == resetting) {
                (true, true) => value,
                (false, true) if timing == ResetTiming::Synchronous => value,
                (true, false) => data,
                (false, _) => held,
            }
        });
        let controls = [(enable, enabling), (reset, resetting)]
            .map(|pin| matches!(pin.0, Bit::Signal(_)).then_some(pin));
        self.flip_flop = Some((output, FlipFlop { next, data, controls, clock, clear, start }));
        Some(())
    }

    fn ice40_flip_flop(&mut self, letters: &str) -> Option<()> {
        let (timing, port) = match letters.trim_start_matches('N').trim_start_matches('E') {
            "" => (ResetTiming::WhenEnabled, None),
            ending @ ("SR" | "SS") => (ResetTiming::WhenEnabled, Some(&ending[1..])),
            port @ ("R" | "S") => (ResetTiming::Asynchronous, Some(port)),
            _ => return None,
        };
        let enable = if letters.contains('E') { self.pin("E")? } else { HIGH };
        let reset = ((port.map_or(Some(LOW), |port| self.pin(port))?, true), port == Some("S"), timing);
        self.store(
            "D",
            (self.pin("C")?, !letters.starts_with('N')),
            Some((enable, true)),
            Some(reset),
            Some(false),
        )
    }

    fn gowin_flip_flop(&mut self, letters: &str) -> Option<()> {
        let (net, value, timing) = match letters.trim_start_matches('N').trim_end_matches('E') {
            "" => (LOW, false, ResetTiming::Synchronous),
            "R" => (self.pin("RESET")?, false, ResetTiming::Synchronous),
            "S" => (self.pin("SET")?, true, ResetTiming::Synchronous),
            "C" => (self.pin("CLEAR")?, false, ResetTiming::Asynchronous),
            "P" => (self.pin("PRESET")?, true, ResetTiming::Asynchronous),
            _ => return None,
        };
        let enable = if letters.ends_with('E') { self.pin("CE")? } else { HIGH };
        let start = Some(value).filter(|_| self.number("INIT", value.into()) == Some(value.into()));
        self.store(
            "D",
            (self.pin("CLK")?, !letters.starts_with('N')),
            Some((enable, true)),
            Some(((net, true), value, timing)),
            start,
        )
    }

    fn ecp5_flip_flop(&mut self) -> Option<()> {
        if self.is("LSRMODE", "PRLD") || self.is("CEMUX", "0") || self.is("CEMUX", "0 ") {
            return None;
        }
        let has_enable = self.is("CEMUX", "CE") || self.is("CEMUX", "INV");
        let enable = if has_enable { Some((self.pin("CE")?, self.is("CEMUX", "CE"))) } else { None };
        // nextpnr lets a constant on CE overrule CEMUX. Where that differs from the model, the cell means nothing here.
        let enables_if_high = enable.is_none_or(|(_, level)| level);
        match self.pin("CE") {
            Some(LOW) if !self.is("CEMUX", "CE") => return None,
            Some(HIGH) if !enables_if_high => return None,
            _ => {}
        }
        let timing =
            if self.is("SRMODE", "ASYNC") { ResetTiming::Asynchronous } else { ResetTiming::Synchronous };
        let value = self.is("REGSET", "SET");
        let reset = self.pin("LSR").map(|net| ((net, !self.is("LSRMUX", "INV")), value, timing));
        self.store("DI", (self.pin("CLK")?, !self.is("CLKMUX", "INV")), enable, reset, Some(value))
    }

    fn xilinx_flip_flop(&mut self) -> Option<()> {
        let (port, value, timing) = match self.cell.r#type.trim_end_matches("_1") {
            "FDRE" => ("R", false, ResetTiming::Synchronous),
            "FDSE" => ("S", true, ResetTiming::Synchronous),
            "FDCE" => ("CLR", false, ResetTiming::Asynchronous),
            "FDPE" => ("PRE", true, ResetTiming::Asynchronous),
            _ => return None,
        };
        let control =
            |port: &str| Some((self.pin(port)?, self.number(&format!("IS_{port}_INVERTED"), 0)? == 0));
        let ((clock, is_plain), reset) = (control("C")?, control(port)?);
        control("D").filter(|data| data.1)?;
        let (clock, start) =
            ((clock, is_plain != self.cell.r#type.ends_with("_1")), self.number("INIT", value.into()));
        self.store(
            "D",
            clock,
            Some((self.pin("CE")?, true)),
            Some((reset, value, timing)),
            start.map(|start| start & 1 == 1),
        )
    }

    fn yosys_flip_flop(&mut self) -> Option<()> {
        let kind = netlist::FlipFlop::from_cell(&self.cell.r#type)?;
        let enable = match kind.enable {
            Some(level) => Some((self.pin("E")?, level)),
            None => None,
        };
        let reset = match kind.reset {
            Some(pin) => Some(((self.pin("R")?, pin.active), pin.value, pin.timing)),
            None => None,
        };
        self.store("D", (self.pin("C")?, kind.rising), enable, reset, None)
    }
}

fn choice([select, high, low]: [bool; 3]) -> bool {
    if select { high } else { low }
}
