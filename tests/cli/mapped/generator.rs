//! Small random netlists of each FPGA family, with every kind of cell that the family has.

use fastrand::Rng;
use serde_json::{Map, Value, json};

pub const FAMILIES: [&str; 5] = ["ice40", "ecp5", "gowin", "xilinx", "lut"];
/// Signals 2 to 7, so that all their values fit in one word.
pub const INPUTS: [&str; 6] = ["clk", "other_clk", "rst", "a", "b", "c"];
const CLOCK: u64 = 2;
const RESET: u64 = 4;
const FIRST_OUTPUT: u64 = 8;

struct Builder<'a> {
    family: &'a str,
    rng: Rng,
    cells: Map<String, Value>,
    netnames: Map<String, Value>,
    /// What further cells may read.
    nets: Vec<Value>,
    last_signal: u64,
}

fn digits(number: u64, count: usize) -> Value {
    String::from_iter((0..count).rev().map(|bit| if number >> bit & 1 == 1 { '1' } else { '0' })).into()
}

/// Its flip-flops drive the nets `q0`, `q1` and so on. `rst` alone clears the first.
pub fn netlist(family: &str, name: &str, seed: u64) -> Value {
    let mut rng = Rng::with_seed(seed);
    let outputs = FIRST_OUTPUT..FIRST_OUTPUT + rng.u64(3..=6);
    let nets = (RESET..outputs.end).map(Value::from).collect();
    let mut builder =
        Builder { family, rng, cells: Map::new(), netnames: Map::new(), nets, last_signal: outputs.end };
    for _ in 0..builder.rng.usize(8..20) {
        match builder.rng.u8(..8) {
            0 => builder.adder(),
            1 => builder.multiplexer(),
            _ => {
                let lut = builder.lut();
                builder.nets.push(lut);
            }
        }
    }
    for output in outputs.clone() {
        builder.flip_flop(output);
    }
    let mut ports: Map<String, Value> = INPUTS
        .iter()
        .zip(CLOCK..)
        .map(|(name, signal)| (name.to_string(), json!({"direction": "input", "bits": [signal]})))
        .collect();
    let shown = [
        builder.lut(),
        builder.lut(),
        builder.nets[builder.nets.len() - 1].clone(),
        json!(FIRST_OUTPUT),
        json!(outputs.end - 1),
    ];
    ports.insert("y".to_owned(), json!({"direction": "output", "bits": shown}));
    json!({"modules": {name: {"attributes": {"top": 1}, "ports": ports, "cells": builder.cells, "netnames": builder.netnames}}})
}

impl Builder<'_> {
    fn net(&mut self) -> Value {
        match self.rng.u8(..24) {
            0 => json!("0"),
            1 => json!("1"),
            _ => self.nets[self.rng.usize(..self.nets.len())].clone(),
        }
    }

    fn fresh(&mut self) -> Value {
        self.last_signal += 1;
        self.last_signal.into()
    }

    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.rng.usize(..choices.len())]
    }

    fn cell<'p>(&mut self, kind: &str, parameters: Value, pins: impl IntoIterator<Item = (&'p str, Value)>) {
        let bits =
            |(port, net): (&str, Value)| (port.to_owned(), if net.is_array() { net } else { json!([net]) });
        let connections: Map<String, Value> = pins.into_iter().map(bits).collect();
        self.cells.insert(
            format!("cell{}", self.cells.len()),
            json!({"type": kind, "parameters": parameters, "connections": connections}),
        );
    }

    fn lut(&mut self) -> Value {
        let width = self.rng.usize(1..=if matches!(self.family, "xilinx" | "lut") { 6 } else { 4 });
        let inputs = (0..width).map(|_| self.net()).collect();
        self.lut_of(inputs)
    }

    /// Half of the tables are mostly one value, as those of control logic are.
    fn lut_of(&mut self, mut inputs: Vec<Value>) -> Value {
        let rows = self.rng.u64(..) & if self.rng.bool() { self.rng.u64(..) } else { u64::MAX };
        let numbered = ["I0", "I1", "I2", "I3", "I4", "I5"];
        let (kind, parameter, ports, port) = match (self.family, inputs.len()) {
            ("ice40", _) => ("SB_LUT4".to_owned(), "LUT_INIT", &numbered[..], "O"),
            ("ecp5", _) => ("LUT4".to_owned(), "INIT", &["A", "B", "C", "D"][..], "Z"),
            ("gowin", width) => (format!("LUT{width}"), "INIT", &numbered[..], "F"),
            ("xilinx", 1) if rows & 1 == 1 => ("INV".to_owned(), "", &["I"][..], "O"),
            ("xilinx", width) => (format!("LUT{width}"), "INIT", &numbered[..], "O"),
            _ => ("$lut".to_owned(), "LUT", &["A"][..], "Y"),
        };
        if matches!(self.family, "ice40" | "ecp5") {
            inputs.resize(4, json!("0"));
        }
        let mut parameters =
            if kind == "INV" { json!({}) } else { json!({parameter: digits(rows, 1 << inputs.len())}) };
        if kind == "$lut" {
            parameters["WIDTH"] = inputs.len().into();
            inputs = vec![inputs.into()];
        }
        let output = self.fresh();
        self.cell(&kind, parameters, ports.iter().copied().zip(inputs).chain([(port, output.clone())]));
        output
    }

    fn multiplexer(&mut self) {
        let levels: &[(&str, [&str; 4])] = match self.family {
            "ecp5" => &[("PFUMX", ["BLUT", "ALUT", "C0", "Z"]), ("L6MUX21", ["D0", "D1", "SD", "Z"])],
            "gowin" => &[("MUX2_LUT5", ["I0", "I1", "S0", "O"]), ("MUX2_LUT6", ["I0", "I1", "S0", "O"])],
            "xilinx" => &[("MUXF7", ["I0", "I1", "S", "O"]), ("MUXF8", ["I0", "I1", "S", "O"])],
            _ => &[],
        };
        let depth = self.rng.usize(1..=2).min(levels.len());
        let output = self.tree(&levels[..depth]);
        self.nets.push(output);
    }

    fn tree(&mut self, levels: &[(&str, [&str; 4])]) -> Value {
        let Some(((kind, ports), below)) = levels.split_last() else { return self.lut() };
        let nets = [self.tree(below), self.tree(below), self.net(), self.fresh()];
        self.cell(kind, json!({}), ports.iter().copied().zip(nets.clone()));
        nets[3].clone()
    }

    fn adder(&mut self) {
        let mut carry = self.net();
        for _ in 0..self.rng.usize(1..=3) {
            let [a, b, c] = [(); 3].map(|()| self.net());
            let [sum, other_sum, next] = [(); 3].map(|()| self.fresh());
            let sums = match self.family {
                "ice40" => {
                    self.cell(
                        "SB_CARRY",
                        json!({}),
                        [("I0", a.clone()), ("I1", b.clone()), ("CI", carry.clone()), ("CO", next.clone())],
                    );
                    vec![self.lut_of(vec![c, a, b, carry]), next.clone()]
                }
                "ecp5" => {
                    let [low, high] =
                        [(); 2].map(|()| (digits(self.rng.u64(..), 16), self.pick(&["YES", "NO", "NO"])));
                    let parameters =
                        json!({"INIT0": low.0, "INIT1": high.0, "INJECT1_0": low.1, "INJECT1_1": high.1});
                    let operands =
                        ["A0", "B0", "C0", "D0", "A1", "B1", "C1", "D1"].map(|port| (port, self.net()));
                    let rest = [
                        ("CIN", carry),
                        ("S0", sum.clone()),
                        ("S1", other_sum.clone()),
                        ("COUT", next.clone()),
                    ];
                    self.cell("CCU2C", parameters, operands.into_iter().chain(rest));
                    vec![sum, other_sum]
                }
                "gowin" => {
                    let parameters = json!({"ALU_MODE": self.rng.u8(..=8)});
                    self.cell(
                        "ALU",
                        parameters,
                        [
                            ("I0", a),
                            ("I1", b),
                            ("I3", c),
                            ("CIN", carry),
                            ("SUM", sum.clone()),
                            ("COUT", next.clone()),
                        ],
                    );
                    vec![sum]
                }
                "xilinx" => {
                    let passes = json!([self.lut(), a, self.lut(), b]);
                    let made = json!([(); 4].map(|()| self.net()));
                    let sums = json!([self.fresh(), sum, self.fresh(), other_sum]);
                    let carries = json!([self.fresh(), self.fresh(), self.fresh(), next]);
                    self.cell(
                        "CARRY4",
                        json!({}),
                        [
                            ("CI", carry),
                            ("CYINIT", c),
                            ("S", passes),
                            ("DI", made),
                            ("O", sums),
                            ("CO", carries),
                        ],
                    );
                    vec![sum, other_sum, next.clone()]
                }
                _ => return,
            };
            self.nets.extend(sums);
            carry = next;
        }
    }

    fn flip_flop(&mut self, output: u64) {
        let is_first = output == FIRST_OUTPUT;
        let falls = self.rng.u8(..12) == 0;
        let has_enable = !is_first && self.rng.bool();
        let sets = self.rng.bool();
        // None, a synchronous reset, or an asynchronous one.
        let timing = if is_first { 1 } else { [0, 0, 1, 1, 1, 2][self.rng.usize(..6)] };
        let is_plain = is_first || self.rng.u8(..4) > 0;
        let reset = if is_first || timing == 2 || self.rng.bool() { json!(RESET) } else { self.net() };
        let clock = json!(CLOCK + u64::from(self.rng.u8(..12) == 0));
        let data = self.lut();
        let enable = self.net();
        let edge = if falls { "N" } else { "" };
        let gated = if has_enable { "E" } else { "" };
        let variant = 2 * timing + usize::from(sets);
        let start = self.pick(&["0", "0", "1", "x"]);
        let mut parameters = json!({});
        let mut attributes = json!({});
        let (kind, ports) = match self.family {
            "ice40" => (
                format!("SB_DFF{edge}{gated}{}", ["", "", "SR", "SS", "R", "S"][variant]),
                ["C", "D", "E", if sets { "S" } else { "R" }],
            ),
            "gowin" => {
                let (letter, port) =
                    [("", ""), ("", ""), ("R", "RESET"), ("S", "SET"), ("C", "CLEAR"), ("P", "PRESET")]
                        [variant];
                (format!("DFF{edge}{letter}{gated}"), ["CLK", "D", "CE", port])
            }
            "ecp5" => {
                parameters = json!({
                    "CEMUX": if has_enable { self.pick(&["CE", "INV"]) } else { "1 " },
                    "CLKMUX": if falls { "INV" } else { "CLK" },
                    "LSRMUX": if is_plain || timing == 0 { "LSR" } else { "INV" },
                    "REGSET": if sets { "SET" } else { "RESET" },
                    "SRMODE": if timing == 2 { "ASYNC" } else { "LSR_OVER_CE" },
                });
                ("TRELLIS_FF".to_owned(), ["CLK", "DI", "CE", "LSR"])
            }
            "xilinx" => {
                let (kind, port) =
                    [("FDRE", "R"), ("FDSE", "S"), ("FDCE", "CLR"), ("FDPE", "PRE")][variant.max(2) - 2];
                parameters["INIT"] = start.into();
                if !is_plain {
                    parameters[format!("IS_{port}_INVERTED")] = "1".into();
                    parameters["IS_C_INVERTED"] = digits(falls.into(), 1);
                }
                (format!("{kind}{}", if falls && is_plain { "_1" } else { "" }), ["C", "D", "CE", port])
            }
            _ => {
                attributes["init"] = start.into();
                let stem = if timing != 1 {
                    "DFF"
                } else if has_enable {
                    self.pick(&["SDFF", "SDFFC"])
                } else {
                    "SDFF"
                };
                let reset = if timing == 0 {
                    String::new()
                } else {
                    format!("{}{}", if is_plain { "P" } else { "N" }, u8::from(sets))
                };
                let enable = if has_enable { self.pick(&["P", "N"]) } else { "" };
                (
                    format!("$_{stem}{gated}_{}{reset}{enable}_", if falls { "N" } else { "P" }),
                    ["C", "D", "E", "R"],
                )
            }
        };
        let has_all_pins = matches!(self.family, "ecp5" | "xilinx");
        let enable = if has_enable { Some(enable) } else { (self.family == "xilinx").then(|| json!("1")) };
        let reset = if timing > 0 { Some(reset) } else { has_all_pins.then(|| json!("0")) };
        let pins = ports
            .into_iter()
            .zip([Some(clock), Some(data), enable, reset])
            .filter_map(|(port, net)| Some((port, net?)));
        self.cell(&kind, parameters, pins.chain([("Q", json!(output))]));
        self.netnames.insert(
            format!("q{}", output - FIRST_OUTPUT),
            json!({"bits": [output], "attributes": attributes}),
        );
    }
}
