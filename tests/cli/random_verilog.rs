//! Random Verilog with pads, boxes, memories, derived clocks and registers that have no reset, swept and
//! then simulated beside its source. `FSMTAIL_SEEDS` sets the count.

use std::fmt::Write;

use fastrand::Rng;

use crate::support::{Scratch, has_tools};

const REGISTERS: usize = 9;
const OUTPUTS: usize = 10;

/// Yosys's `synth`, with the memory left one. As flip-flops it would know words that the source does not.
const SYNTH: &str =
    "synth -run :fine; chtype -map $mem_v2 memory; synth -run fine:check; chtype -map memory $mem_v2";

const BOX: &str = "(* blackbox *) module mix #(parameter [39:0] MASK = 0, parameter integer SHIFT = 0, parameter real GAIN = 0.0, parameter MODE = \"\")
  (input clk, input [1:0] i, output reg late, output now);
  always @(posedge clk) late <= i[0] ^ MASK[39] ^ (SHIFT < 0);
  assign now = i[1] ^ (GAIN > 1e-9) ^ (MODE == \"odd\");
endmodule
";

/// No clock moves at time 0, and no input moves with a clock, so that nothing races.
const BENCH: &str = "module bench;
  reg clk, rst, drive; reg [5:0] in; reg [1:0] level; integer i, seed;
  wire [9:0] out; wire bus; wire [1:0] pad = drive ? level : 2'bzz;
  top u(clk, rst, in, pad, bus, out);
  initial begin
    seed = `SEED;
    for (i = 0; i < 60; i = i + 1) begin
      #1 in = $random(seed); {drive, level} = $random(seed); rst = i == 0 || $random(seed) % 20 == 0;
      #1 clk = 0;
      #1 clk = 1;
      #1 if (i > 0) $display(\"%b%b%b\", out, pad, bus);
      clk = 0;
      #1 $display(\"%b%b%b\", out, pad, bus);
    end
  end
endmodule
";

struct VerilogGenerator {
    rng: Rng,
    /// The logic, and around it the pads and the box, which Yosys's own netlist would get wrong.
    text: String,
    top: String,
    /// All bits so far that logic may read, and those that never change as the divided clock rises.
    bits: Vec<String>,
    calm_bits: Vec<String>,
}

impl VerilogGenerator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn expression(&mut self, depth: usize, is_calm: bool) -> String {
        if depth == 0 || self.rng.u8(..) < 40 {
            let bits = if is_calm { &self.calm_bits } else { &self.bits };
            return format!(
                "{}{}",
                if self.rng.bool() { "~" } else { "" },
                bits[self.rng.usize(..bits.len())]
            );
        }
        let [a, b, c] = [(); 3].map(|()| self.expression(depth - 1, is_calm));
        match self.rng.usize(..8) {
            0 | 1 => format!("({a} ? {b} : {c})"),
            2 => format!("({a} ^ {b})"),
            3 | 4 => format!("({a} | {b})"),
            _ => format!("({a} & {b})"),
        }
    }

    fn any(&mut self) -> String {
        self.expression(2, false)
    }

    fn register(&mut self, name: &str, clock: &str) {
        let [a, b, c, d] = [(); 4].map(|()| self.expression(2, clock == "posedge div"));
        let body = match self.rng.usize(..4) {
            0 => format!("{name} <= {a};"),
            1 => format!("if ({a}) {name} <= {b};"),
            2 => format!("if ({a}) {name} <= 0; else if ({b}) {name} <= {c};"),
            _ => format!("if ({a}) {name} <= {b}; else if ({c}) {name} <= {d};"),
        };
        let reset = format!("if (rst) {name} <= {}; else", self.rng.u8(..2));
        let _ = match self.rng.usize(..5) {
            0 | 1 => writeln!(self.text, "  always @({clock}) {body}"),
            2 => writeln!(self.text, "  always @({clock} or posedge rst) {reset} {body}"),
            _ => writeln!(self.text, "  always @({clock}) {reset} {body}"),
        };
    }

    /// Half of them read only inputs, which no `x` comes from.
    fn machine(&mut self) {
        let is_calm = self.rng.bool();
        self.text += "  always @(posedge clk) if (rst) state <= 1; else case (state)\n";
        for state in 0..4 {
            let condition = if is_calm { format!("in[{}]", self.rng.usize(..6)) } else { self.any() };
            let next = 1 << self.rng.usize(..4);
            let _ = writeln!(
                self.text,
                "    {}: if ({condition}) state <= {}; else state <= {next};",
                1 << state,
                1 << ((state + 1) % 4)
            );
        }
        self.text += "    default: state <= 1;\n  endcase\n";
    }

    fn memory(&mut self) {
        let [enable, a, b, c, d, e, f, g] = [(); 8].map(|()| self.expression(1, false));
        let write = format!("{{{a}, {b}}}");
        let read = format!("{{{c}, {d}}}");
        let initial = self.pick(&["", "initial begin mem[0] = 1; mem[2] = 2; end"]);
        let store = if self.rng.bool() {
            format!("if ({enable}) mem[{write}] <= {{{e}, {f}}};")
        } else {
            format!("begin if ({enable}) mem[{write}][0] <= {e}; if ({g}) mem[{write}][1] <= {f}; end")
        };
        let load = match self.rng.usize(..5) {
            0 => format!("always @* word = mem[{read}];"),
            1 => format!("always @(posedge clk) if ({g}) word <= mem[{read}];"),
            2 => format!("always @(posedge clk) if (rst) word <= 1; else word <= mem[{read}];"),
            3 => {
                format!("always @(negedge clk or posedge rst) if (rst) word <= 2; else word <= mem[{read}];")
            }
            _ => format!(
                "reg [1:0] address; always @(posedge clk) address <= {read}; always @* word = mem[address];"
            ),
        };
        let _ = writeln!(
            self.text,
            "  reg [1:0] mem [0:3]; reg [1:0] word; {initial}\n  always @(posedge clk) {store}\n  {load}"
        );
        self.bits.extend(["word[0]", "word[1]"].map(str::to_owned));
    }

    fn instance(&mut self) {
        let mask = self.pick(&["32'h80000001", "-32'sd5", "4'sb1010"]);
        let shift = self.pick(&["-8'sd3", "8'd253", "7"]);
        let gain = self.pick(&["2.5e-9", "0.0", "1e-10", "1.5"]);
        let mode = self.pick(&["odd", "0101", "é"]);
        let a = self.any();
        let b = self.any();
        let _ = writeln!(self.text, "  assign put[7:6] = {{{a}, {b}}};");
        let _ = writeln!(
            self.top,
            "  mix #(.MASK({mask}), .SHIFT({shift}), .GAIN({gain}), .MODE(\"{mode}\")) u(clk, put[7:6], late, now);"
        );
        self.bits.push("now".to_owned());
    }

    /// Whether a driver is on never depends on an unknown, so the source's `z` is exact.
    fn pads(&mut self) {
        for (number, target) in ["pad[0]", "pad[1]", "bus"].into_iter().enumerate() {
            let [a, b] = [2 * number, 2 * number + 1].map(|bit| {
                let value = self.any();
                let _ = writeln!(self.text, "  assign put[{bit}] = {value};");
                format!("put[{bit}]")
            });
            let [s, t] = [(); 2].map(|()| format!("in[{}]", self.rng.usize(..6)));
            let name = format!("drives_{}", target.replace(['[', ']'], ""));
            let _ = match self.rng.usize(..6) {
                0 => writeln!(self.top, "  assign {target} = 1'bz;"),
                1 => writeln!(self.top, "  assign {target} = {s} ? {a} : 1'bz;"),
                2 => writeln!(self.top, "  assign {target} = {s} ? 1'b0 : {t} ? 1'bz : {a};"),
                3 => writeln!(
                    self.top,
                    "  assign {target} = {s} & !{t} ? {a} : 1'bz, {target} = {t} ? {b} : 1'bz;"
                ),
                4 => writeln!(self.top, "  driver {name}({s}, {a}, {target});"),
                _ => writeln!(
                    self.top,
                    "  reg {name}; assign {target} = {name};\n  always @* case ({{{s}, {t}}}) 0: {name} = {a}; 3: {name} = {b}; default: {name} = 1'bz; endcase"
                ),
            };
        }
    }
}

/// The top module and the logic.
fn design(seed: u64) -> [String; 2] {
    let inputs: Vec<String> = (0..6).map(|bit| format!("in[{bit}]")).collect();
    let mut made = VerilogGenerator {
        rng: Rng::with_seed(seed),
        text: String::new(),
        top: String::new(),
        bits: inputs.clone(),
        calm_bits: inputs,
    };
    made.top += "module driver(input on, value, inout line); assign line = on ? value : 1'bz; endmodule\n\
        module top(input clk, rst, input [5:0] in, inout [1:0] pad, output bus, output [9:0] out);\n  \
        wire late, now; wire [7:0] put; reg [1:0] heard; always @(posedge clk) heard <= ~pad;\n  \
        core c(clk, rst, in, heard, late, now, put, out);\n";
    made.text += "module core(input clk, rst, input [5:0] in, input [1:0] heard, input late, now, output [7:0] put, output [9:0] out);\n  \
        reg div = 0; reg [3:0] state; wire gated = clk & in[5];\n";
    let divider = made.pick(&["!div", "!rst && !div"]);
    let _ = writeln!(made.text, "  always @(posedge clk) div <= {divider};");
    made.bits.extend(["state[0]", "state[2]", "heard[0]", "heard[1]", "late"].map(str::to_owned));
    let clocks = [
        "posedge clk",
        "posedge clk",
        "posedge clk",
        "posedge clk",
        "negedge clk",
        "posedge div",
        "posedge gated",
    ];
    let clocks = [(); REGISTERS].map(|()| made.pick(&clocks));
    for (register, clock) in clocks.iter().enumerate() {
        let init = made.pick(&["", "", " = 0", " = 1"]);
        let _ = writeln!(made.text, "  reg r{register}{init};");
        made.bits.push(format!("r{register}"));
        if matches!(*clock, "posedge div" | "negedge clk") {
            made.calm_bits.push(format!("r{register}"));
        }
    }
    made.memory();
    made.instance();
    made.machine();
    for (register, clock) in clocks.iter().enumerate() {
        made.register(&format!("r{register}"), clock);
    }
    made.pads();
    for output in 0..OUTPUTS {
        let value = made.any();
        let _ = writeln!(made.text, "  assign out[{output}] = {value};");
    }
    [made.top, made.text].map(|text| text + "endmodule\n")
}

/// The source's `x` may be anything. Its 0 or 1 may be lost only where Yosys's own netlist loses it.
#[test]
fn a_swept_design_simulates_as_its_source_does() {
    if !has_tools(&["yosys", "iverilog"]) {
        return;
    }
    let scratch = Scratch::with("box.v", BOX);
    scratch.write("bench.v", BENCH);
    let mut counts = [0; 4];
    let mut excused = 0;
    let mut rewritten = 0;
    let mut failed = Vec::new();
    // In 222, one of two drivers of a bus is never on. In 1265, a latch is constant only after the reset.
    for seed in
        (0..std::env::var("FSMTAIL_SEEDS").map_or(30, |count| count.parse().unwrap())).chain([222, 1265])
    {
        let [top, core] = design(seed);
        scratch.write("top.v", &top);
        scratch.write("core.v", &core);
        let simulated = |file: &str| {
            scratch
                .ok(&format!("iverilog -s bench -DSEED={seed} bench.v box.v {file}; vvp -n a.out"))
                .stdout
                .into_bytes()
        };
        let ended =
            scratch.sh("fsmtail sweep top.v core.v box.v --top top --reset rst --effort 1 -j 1 -o swept.v");
        assert_eq!(ended.code, Some(0), "seed {seed}: {}\n{top}{core}", ended.stderr);
        rewritten += usize::from(ended.stderr.contains("rewritten"));
        let source = simulated("top.v core.v");
        let swept = simulated("swept.v");
        assert_eq!(source.len(), swept.len());
        let lost: Vec<usize> =
            (0..source.len()).filter(|&bit| source[bit] != b'x' && swept[bit] != source[bit]).collect();
        if !lost.is_empty() {
            scratch.ok(&format!("yosys -q -p 'read_verilog core.v; {SYNTH}; write_verilog -noattr yosys.v'"));
            let own = simulated("top.v yosys.v");
            let fault = lost.iter().find(|&&bit| source[bit] == b'z' || own[bit] == source[bit]);
            if let Some(bit) = fault {
                eprintln!(
                    "seed {seed}, line {}, column {}\n{top}{core}",
                    bit / (OUTPUTS + 4),
                    bit % (OUTPUTS + 4)
                );
                failed.push(seed);
            }
        }
        excused += lost.len();
        for (count, digit) in counts.iter_mut().zip(b"01xz") {
            *count += source.iter().filter(|&bit| bit == digit).count();
        }
    }
    println!(
        "0, 1, x and z: {counts:?}; lost as by Yosys: {excused}; designs with a machine rewritten: {rewritten}"
    );
    assert!(failed.is_empty(), "seeds {failed:?}");
    assert!(counts.iter().all(|&count| count > 0) && excused < counts[0] / 4 && rewritten > 0);
}
