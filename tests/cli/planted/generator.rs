//! Two machines with timers, of which one asks and the other answers, in several styles of Verilog.

use fastrand::Rng;

pub const FAULTS: [&str; 9] = [
    "dead-state",
    "dead-transition",
    "no-way-out",
    "trap",
    "deadlock",
    "same-code",
    "code-too-wide",
    "inferred-latch",
    "no-reset",
];
pub const INPUTS: usize = 3;
const NAMES: [&str; 2] = ["asker", "helper"];
/// Every ring begins with these: a wait for an input, a state of one cycle, the handshake and a timer.
/// The helper has its handshake first.
const CALL: usize = 1;
const HANDSHAKE: usize = 2;
pub const TIMED: usize = 3;

#[derive(Clone, Copy)]
pub enum Test {
    Input(usize),
    /// The count of the cycles that its machine has been in the timed state.
    Timer(u32),
    /// Whether the other machine is in this state.
    Peer(usize, bool),
}

pub struct Machine {
    pub width: u32,
    pub codes: Vec<u32>,
    /// By state, a chain of `else if`: the tests that must all hold, and the next state.
    pub arms: Vec<Vec<(Vec<Test>, usize)>>,
    /// Parameters, macros or an enum.
    naming: u8,
    has_two_blocks: bool,
    is_asynchronous: bool,
}

pub struct Design {
    pub machines: [Machine; 2],
    fault: Option<&'static str>,
}

impl Machine {
    fn ring(first: [Vec<Test>; 3], rng: &mut Rng) -> Self {
        let count = rng.usize(5..9);
        let limit = rng.u32(2..40);
        let waits = (TIMED + 1..count).map(|state| {
            Vec::from_iter((state == TIMED + 1 || rng.bool()).then(|| Test::Input(rng.usize(..2))))
        });
        let forwards = first.into_iter().chain([vec![Test::Timer(limit)]]).chain(waits);
        let mut arms: Vec<_> = forwards.zip(1..).map(|(tests, next)| vec![(tests, next % count)]).collect();
        for state in (TIMED + 1..count).filter(|&state| !arms[state][0].0.is_empty()).collect::<Vec<_>>() {
            if rng.bool() {
                arms[state].push((vec![Test::Input(2)], rng.usize(TIMED..state)));
            }
        }
        let naming = rng.u8(..3);
        let has_two_blocks = rng.bool();
        let is_asynchronous = rng.bool();
        Self { width: 0, codes: Vec::new(), arms, naming, has_two_blocks, is_asynchronous }
    }

    fn encode(&mut self, rng: &mut Rng) {
        let count = self.arms.len() as u32;
        let is_one_hot = rng.u8(..3) == 0 && self.arms.len() <= 6;
        self.width = if is_one_hot { count } else { count.next_power_of_two().ilog2() };
        self.codes = if is_one_hot {
            (0..count).map(|bit| 1 << bit).collect()
        } else {
            (0..1 << self.width).collect()
        };
        rng.shuffle(&mut self.codes);
        self.codes.truncate(self.arms.len());
    }
}

impl Design {
    /// The fault is the asker's.
    pub fn random(seed: u64, fault: Option<&'static str>) -> Self {
        let rng = &mut Rng::with_seed(seed);
        let input = Test::Input;
        let mut asker = Machine::ring([vec![input(0)], vec![], vec![Test::Peer(1, true)]], rng);
        // A helper that looks for the call of one cycle misses it when it is busy.
        let cue = Test::Peer(if fault == Some("deadlock") { CALL } else { HANDSHAKE }, true);
        let answer = if fault == Some("deadlock") { vec![] } else { vec![Test::Peer(HANDSHAKE, false)] };
        let mut helper = Machine::ring([vec![cue], answer, vec![input(1)]], rng);
        let new = asker.arms.len();
        let from = [0, TIMED + 1][rng.usize(..2)];
        let Test::Timer(limit) = asker.arms[TIMED][0].0[0] else { unreachable!() };
        match fault {
            Some("dead-state") => {
                asker.arms[TIMED].push((vec![Test::Timer(limit + rng.u32(2..20))], new));
                asker.arms.push(vec![(vec![], 0)]);
            }
            Some("dead-transition") => {
                let hidden = asker.arms[from][0].0[0];
                asker.arms[from].push((vec![hidden, input(2)], HANDSHAKE));
            }
            Some("no-way-out" | "trap") => {
                asker.arms[TIMED].insert(0, (vec![Test::Timer(limit), input(1), input(2)], new));
                asker.arms.extend(if fault == Some("trap") {
                    vec![vec![(vec![], new + 1)], vec![(vec![input(0)], new)]]
                } else {
                    vec![vec![]]
                });
            }
            _ => {}
        }
        for machine in [&mut asker, &mut helper] {
            machine.encode(rng);
        }
        let last = asker.codes.len() - 1;
        match fault {
            Some("same-code") => {
                (asker.codes[last], asker.naming) = (asker.codes[rng.usize(..last)], rng.u8(..2))
            }
            Some("code-too-wide") => {
                (asker.codes[last], asker.naming) = (asker.codes[last] + (1 << asker.width), rng.u8(..2))
            }
            Some("inferred-latch") => asker.has_two_blocks = true,
            Some("no-reset") => (asker.has_two_blocks, asker.is_asynchronous) = (false, false),
            _ => {}
        }
        Self { machines: [asker, helper], fault }
    }

    fn state(&self, machine: usize, state: usize) -> String {
        format!(
            "{}{}_S{state}",
            if self.machines[machine].naming == 1 { "`" } else { "" },
            NAMES[machine].to_uppercase()
        )
    }

    fn declarations(&self, machine: usize) -> String {
        let Machine { width, codes, naming, .. } = &self.machines[machine];
        let name = NAMES[machine];
        let each = |spell: &dyn Fn(String, u32) -> String| {
            codes
                .iter()
                .enumerate()
                .map(|(state, &code)| spell(self.state(machine, state), code))
                .collect::<Vec<_>>()
        };
        let list = each(&|state, code| format!("{state} = {code}")).join(", ");
        let range = format!("[{}:0]", width - 1);
        let registers = format!("{name}, {name}_next;\nreg [5:0] {name}_timer;\n");
        match naming {
            0 => format!("localparam {list};\nreg {range} {registers}"),
            1 => format!(
                "{}reg {range} {registers}",
                each(&|state, code| format!("`define {} 'h{code:x}\n", &state[1..])).concat()
            ),
            _ => format!("typedef enum logic {range} {{{list}}} {name}_t;\n{name}_t {registers}"),
        }
    }

    fn blocks(&self, machine: usize) -> String {
        let own = &self.machines[machine];
        let name = NAMES[machine];
        let has = |fault| machine == 0 && self.fault == Some(fault);
        let test = |test: &Test| match *test {
            Test::Input(input) => format!("in[{input}]"),
            Test::Timer(count) => format!("{name}_timer == {count}"),
            Test::Peer(state, is_there) => format!(
                "{} {}= {}",
                NAMES[1 - machine],
                if is_there { '=' } else { '!' },
                self.state(1 - machine, state)
            ),
        };
        let load = if own.has_two_blocks { format!("{name}_next =") } else { format!("{name} <=") };
        let branch = |(tests, next): &(Vec<Test>, usize)| {
            let condition = if tests.is_empty() {
                String::new()
            } else {
                format!("if ({}) ", tests.iter().map(test).collect::<Vec<_>>().join(" && "))
            };
            format!("{condition}{load} {};", self.state(machine, *next))
        };
        let arm = |(state, branches): (usize, &Vec<_>)| {
            format!(
                "  {}: begin {} end\n",
                self.state(machine, state),
                branches.iter().map(branch).collect::<Vec<_>>().join("\n    else ")
            )
        };
        let case =
            format!("case ({name})\n{}endcase\n", own.arms.iter().enumerate().map(arm).collect::<String>());
        let clock =
            format!("always @(posedge clk{})", if own.is_asynchronous { " or posedge rst" } else { "" });
        let reset = format!(
            "{clock} begin\nif (rst) {name} <= {};\n{}",
            self.state(machine, 0),
            if has("no-reset") { "" } else { "else " }
        );
        let timer = format!(
            "{clock} if (rst) {name}_timer <= 0; else {name}_timer <= {name} == {} ? {name}_timer + 1 : 0;\n",
            self.state(machine, TIMED)
        );
        let hold = if has("inferred-latch") { String::new() } else { format!("{load} {name};\n") };
        if own.has_two_blocks {
            format!("{timer}{reset}{name} <= {name}_next;\nend\nalways @* begin\n{hold}{case}end\n")
        } else {
            format!("{timer}{reset}{case}end\n")
        }
    }

    pub fn verilog(&self) -> String {
        let declarations = [0, 1].map(|machine| self.declarations(machine)).concat();
        let blocks = [0, 1].map(|machine| self.blocks(machine)).concat();
        format!(
            "module pair(input clk, rst, input [2:0] in, output [15:0] y);\n{declarations}{blocks}assign y = {{asker, helper}};\nendmodule\n"
        )
    }
}
