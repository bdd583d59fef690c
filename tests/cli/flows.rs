//! Through Yosys, ABC and Icarus, which supply the expected answers.

use fsmtail_bench::generators::Family;
use fsmtail_formats::kiss2;

use crate::support::{ROOT, Scratch, has_tools};

const TOOLS: [&str; 3] = ["yosys", "berkeley-abc", "iverilog"];

#[track_caller]
fn assert_shrinks_and_is_proved(scratch: &Scratch, top: &str, options: &str) {
    scratch
        .ok(&format!("{ROOT}/scripts/flow.sh {top}.v {top} out {options}"))
        .prints("proves the rewritten design equivalent");
    let report = scratch.json("out/report.json");
    assert!(report["optimal"] == true && report["states_after"].as_u64() < report["states_before"].as_u64());
    let ended =
        scratch.ok("iverilog -Wall out/tail.v; yosys -q -p 'read_verilog out/tail.v; synth; check -assert'");
    assert_eq!(ended.stdout + &ended.stderr, "");
}

fn with_asynchronous_reset() -> Scratch {
    let scratch = Scratch::new();
    let text = scratch.read("with_reset.v").replace("(posedge clk)", "(posedge clk or negedge rst_n)");
    scratch.write(
        "with_reset.v",
        text.replace("if (!rst_n || !valid)", "if (!rst_n) beats <= 0; else if (!valid)"),
    );
    scratch
}

#[test]
fn the_example_designs_shrink_and_are_proved_equivalent() {
    if has_tools(&TOOLS) {
        for (top, options) in
            [("cascade", ""), ("handshake", ""), ("handshake", "--moore"), ("with_reset", "--reset rst_n=0")]
        {
            for encoding in ["auto", "one-hot"] {
                assert_shrinks_and_is_proved(
                    &Scratch::new(),
                    top,
                    &format!("{options} --encoding {encoding}"),
                );
            }
        }
    }
}

#[test]
fn an_asynchronous_reset_stays_asynchronous() {
    if has_tools(&TOOLS) {
        let scratch = with_asynchronous_reset();
        assert_shrinks_and_is_proved(&scratch, "with_reset", "--reset rst_n=0");
        assert!(scratch.read("out/tail.v").contains("always @(posedge clk or negedge rst_n)"));
    }
}

#[test]
fn a_loop_that_only_the_tail_cuts_stays_cut() {
    if has_tools(&TOOLS) {
        let scratch = Scratch::new();
        let text = scratch.read("handshake.v").replace(
            "output reg req = 0);",
            "output wire now);\n  reg req = 0;\n  assign now = req && !ack;",
        );
        scratch.write("handshake.v", text.replace(".ack(ack), .req(req)", ".ack(ack), .now(req)"));
        assert_shrinks_and_is_proved(&scratch, "handshake", "");
        scratch.ok("fsmtail info out/before.blif").prints("cut in the tail");
        scratch.ok("yosys -q -p 'read_blif out/after.blif; flatten; check -assert'");
    }
}

#[test]
fn the_proof_in_the_flow_can_fail() {
    if has_tools(&TOOLS) {
        let scratch = Scratch::with(
            "saboteur",
            "#!/bin/sh\nfsmtail \"$@\" && sed -i 's/^\\(.latch next0.*\\) 0$/\\1 1/' out/after.blif\n",
        );
        scratch
            .sh(&format!(
                "chmod +x saboteur; FSMTAIL=./saboteur {ROOT}/scripts/flow.sh cascade.v cascade out"
            ))
            .exits(1)
            .says("NOT EQUIVALENT");
    }
}

#[test]
fn yosys_cells_and_attributes_give_the_same_minimum_as_plain_latches() {
    if has_tools(&TOOLS) {
        let scratch = Scratch::new();
        for write in [
            "dffunmap; write_blif",
            "write_blif",
            "write_blif -cname -attr -param -conn",
            "write_blif -impltf -noalias",
        ] {
            scratch.ok(&format!("yosys -q -p 'synth -top with_reset; {write} in.blif' with_reset.v"));
            // It is enough to know whether the last cycle had a beat.
            assert_eq!(scratch.minimum("opt in.blif --reset rst_n=0 --design-out out.blif -o tail.blif"), 2);
            scratch.ok("fsmtail check in.blif --reset rst_n=0 --replacement tail.blif; yosys -q -p 'read_blif out.blif'");
        }
    }
}

#[test]
fn tables_from_fsm_export_are_minimized() {
    if has_tools(&TOOLS) {
        // States 1 and 2 are twins.
        let body = "if (rst) s <= 0; else case (s) 0: if (x) s <= 1; else s <= 2; 1: s <= 3; 2: s <= 3; 3: s <= 0; endcase";
        let scratch = Scratch::with(
            "m.v",
            format!(
                "module m(input clk, rst, x, output y);\nreg [2:0] s;\nassign y = s == 3;\nalways @(posedge clk) {body}\nendmodule\n"
            ),
        );
        scratch.ok("yosys -q -p 'read_verilog m.v; proc; opt -nosdff -nodffe; fsm_detect; fsm_extract; fsm_opt; opt_clean; fsm_opt; fsm_export -o m.kiss2'");
        assert_eq!(scratch.minimum("opt m.kiss2"), 3);
    }
}

#[test]
fn verilog_simulates_like_its_table() {
    if !has_tools(&TOOLS) {
        return;
    }
    let [_, machine] = Family::Uniform.generate(1, 11, 5);
    let scratch = Scratch::with("dut.kiss2", kiss2::write(&machine.to_table()));
    let mut rng = fastrand::Rng::with_seed(1);
    let mut state = 0;
    let mut steps = String::new();
    let mut expected = String::new();
    for input in (0..400).map(|_| rng.usize(..4)) {
        let (next, output) = machine.steps[state][input];
        steps += &format!("x = {input}; #1 $display(\"%0d\", y); clk = 1; #1 clk = 0;\n");
        expected += &format!("{output}\n");
        state = next;
    }
    scratch.write("bench.v", format!("module bench;\nreg clk = 0; reg [1:0] x; wire [1:0] y;\ndut d(clk, x[1], x[0], y[1], y[0]);\ninitial begin\n{steps}end\nendmodule\n"));
    for encoding in ["auto", "binary", "gray", "one-hot"] {
        assert_eq!(
            scratch
                .ok(&format!(
                    "fsmtail opt dut.kiss2 --encoding {encoding} -o dut.v; iverilog bench.v dut.v; vvp a.out"
                ))
                .stdout,
            expected
        );
    }
}

#[test]
fn the_makefile_builds_every_example_in_parallel() {
    if has_tools(&["yosys", "make"]) {
        let scratch = Scratch::new();
        scratch.ok(&format!("make -j 8 -f {ROOT}/scripts/Makefile; make -q -f {ROOT}/scripts/Makefile"));
        scratch
            .ok("fsmtail check link.kiss2 --replacement build/link.blif; test -s build/with_reset.opt.blif");
    }
}
