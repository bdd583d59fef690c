//! Icarus replays the waveforms of `scan --vcd` on the source.

use std::collections::HashMap;
use std::fmt::Write;

use vcd::{Command, IdCode, Parser, ScopeItem, Var, VarType};

use crate::support::{Scratch, has_tools};

fn variables(items: &[ScopeItem], path: &str, all: &mut HashMap<IdCode, (String, Var)>) {
    for item in items {
        match item {
            ScopeItem::Scope(scope) => variables(&scope.items, &format!("{path}{}.", scope.identifier), all),
            ScopeItem::Var(variable) => {
                drop(all.insert(variable.code, (format!("{path}{}", variable.reference), variable.clone())))
            }
            _ => {}
        }
    }
}

/// Drives the top module with the inputs of `run.vcd`, and gives the name of the state that `machine` ends in.
/// After each change, every register must be in Icarus as the waveform has it, wherever both know it.
#[track_caller]
pub fn replayed(scratch: &Scratch, source: &str, machine: &str) -> String {
    let text = scratch.read("run.vcd");
    let mut parser = Parser::new(text.as_bytes());
    let mut signals = HashMap::new();
    let [ScopeItem::Scope(top)] = &parser
        .parse_header()
        .unwrap()
        .items
        .into_iter()
        .filter(|item| matches!(item, ScopeItem::Scope(_)))
        .collect::<Vec<_>>()[..]
    else {
        panic!("{text}")
    };
    variables(&top.items, "", &mut signals);
    let mut head = String::new();
    let mut ports = Vec::new();
    let mut body = String::new();
    for (name, variable) in signals.values().filter(|(_, variable)| variable.var_type == VarType::Wire) {
        writeln!(head, "reg [{}:0] {name};", variable.size - 1).unwrap();
        ports.push(format!(".{name}({name})"));
    }
    let mut now = 0;
    let mut registers = HashMap::new();
    let mut state = String::new();
    for command in parser {
        let (id, value) =
            match command.unwrap() {
                Command::ChangeScalar(id, value) => (id, value.to_string()),
                Command::ChangeVector(id, value) => (id, value.to_string()),
                Command::ChangeString(id, name) if signals[&id].0 == format!("{machine}_name") => {
                    state = name;
                    continue;
                }
                Command::Timestamp(time) if time > 0 => {
                    // To a simulator, the first value of a clock is an edge too.
                    let chosen = registers.iter().filter(|_| now == 0);
                    body.extend(chosen.map(|(name, value)| {
                        format!("#0.1 force dut.{name} = 'b{value}; release dut.{name};\n")
                    }));
                    writeln!(body, "#{};", time - std::mem::replace(&mut now, time)).unwrap();
                    body.extend(registers.iter().map(|(name, value)| {
                        format!("if (dut.{name} != 'b{value}) $fatal(1, \"{name}\");\n")
                    }));
                    continue;
                }
                _ => continue,
            };
        let (name, variable) = &signals[&id];
        if variable.var_type == VarType::Wire {
            writeln!(body, "{name} = 'b{value};").unwrap();
        }
        if variable.var_type == VarType::Reg {
            registers.insert(name.clone(), value);
        }
    }
    let end = format!("if (dut.{machine} === 'b{}) $display(\"reached\");", registers[machine]);
    scratch.write(
        "bench.sv",
        format!(
            "`timescale 1ns/1ps\nmodule bench;\n{head}{} dut({});\ninitial begin\n{body}{end}\nend\nendmodule\n",
            top.identifier,
            ports.join(", ")
        ),
    );
    scratch.ok(&format!("iverilog -g2012 -o bench bench.sv {source}; vvp -n bench")).prints("reached");
    state
}

#[test]
fn the_waveforms_of_the_cases_reach_their_states() {
    if has_tools(&["yosys", "iverilog"]) {
        let scratch = Scratch::with_cases();
        scratch.ok("cp -r scan/* .; sed 's/posedge/negedge/' loop.v >falling.v; sed 's/if (rst) state <= 0/if (rst) state <= state/' loop.v >unset.v");
        scratch.ok("sed 's/want_left && /asks \\&\\& /; s/reg .1:0. left, right;/& reg asks; always @(negedge clk) asks <= want_left;/' deadlock.v >edges.v");
        let runs = [
            ("deadlock.v", "", "deadlock:left:CLAIM"),
            ("edges.v", "", "deadlock:right:CLAIM"),
            ("card.v", "", "deadlock:state:RD_STORE"),
            ("card.v", "", "state:WR_BUSY>DONE"),
            ("clean.v", "", "state:WORK>COOL"),
            ("falling.v", "", "state:2>3"),
            ("unset.v", "--reset rst", "state:2>3"),
            ("stall.v", "--tie div=0", "state:REST>WORK"),
            ("slow.v", "", "state:2"),
        ];
        for (source, options, label) in runs {
            scratch.ok(&format!("fsmtail scan {source} {options} --run '{label}' --vcd run.vcd"));
            let (machine, states) = label.trim_start_matches("deadlock:").split_once(':').unwrap();
            assert_eq!(replayed(&scratch, source, machine), states.rsplit('>').next().unwrap(), "{source}");
        }
    }
}
