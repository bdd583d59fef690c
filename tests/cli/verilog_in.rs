//! Verilog sources as input, through Yosys.

use crate::support::{Scratch, has_tools};

/// State 3 is dead unless `LAST` is 3.
const COUNTER: &str = "`include \"width.vh\"
module counter (input clk, input rst, input go, output done);
  reg [`WIDTH-1:0] state;
  wire [1:0] alias_of_state = state;
  assign done = alias_of_state == `LAST;
  always @(posedge clk)
    if (rst || done) state <= 0;
    else if (go) state <= state + 1;
endmodule
";

#[test]
fn scan_names_the_file_and_line_of_a_register() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::new();
    let line_of = |text| 1 + scratch.read("framer.v").lines().position(|line| line.contains(text)).unwrap();
    let line = line_of("reg [8:0] state");
    let arm = line_of("OVERRUN:");
    scratch
        .ok("fsmtail scan framer.v --top framer --reset rst_n=0 --html r.html --report r.json")
        .prints(&format!("framer.v:{arm}: dead-state: state: state `OVERRUN`"));
    assert_eq!(scratch.json("r.json")["machines"][0]["line"], line);
    assert!(scratch.read("r.html").contains(&format!("framer.v:{line}")));
}

#[test]
fn every_command_takes_sources_and_finds_what_it_does_in_their_blif() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok("yosys -q -p 'synth -nofsm -top handshake; dffunmap; write_blif -cname h.blif' handshake.v");
    assert_eq!(
        scratch.minimum("opt handshake.v --tail slave -o tail.v"),
        scratch.minimum("opt h.blif --tail slave")
    );
    scratch.ok("fsmtail check handshake.v --top handshake --tail slave --replacement tail.v").prints("valid");
    scratch.ok("fsmtail info handshake.v").prints("responder");
    scratch.ok("fsmtail compose - < handshake.v").prints(".ilb start");
    scratch.ok("fsmtail convert handshake.v --top responder").prints(".s 8");
    scratch.ok("fsmtail convert h.blif --top responder").prints(".s 8");
    scratch.ok("fsmtail convert handshake.v -o h.aig");
    scratch.sh("fsmtail info h.blif --top absent").exits(2).says("no module or model `absent`");
}

#[test]
fn sweep_keeps_the_header_and_what_it_cannot_handle() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::with(
        "top.sv",
        "(* blackbox *) module pad #(parameter MODE = \"a\") (input [1:0] i, output o); endmodule
         module top #(parameter Z = 2, parameter A = 1) (output logic signed [4:2] y, input clk, inout line, input [0:1] a, output p);
           (* keep *) logic twin = 0;
           logic first = 0;
           initial y = 5;
           assign line = first ? twin : 1'bz;
           pad #(.MODE(\"b\")) u (.i(a), .o(p));
           always_ff @(posedge clk) begin first <= a[0]; twin <= a[1]; y <= y + Z * line + A; end
         endmodule",
    );
    scratch.ok("fsmtail sweep top.sv -o small.v");
    let text = scratch.read("small.v");
    let header = "parameter Z = 2,\n  parameter A = 1\n) (\n  output reg signed [4:2] y,\n  input wire clk,\n  inout wire line,\n  input wire [0:1] a,";
    for part in [
        header,
        "initial y[4] = 1'b1;",
        "(* keep = 1 *) reg twin = 1'b0",
        "pad #(.MODE(\"b\")) u (.i({a[0], a[1]}), .o(p));",
        ": 1'bz",
    ] {
        assert!(text.contains(part), "no `{part}` in {text}");
    }
    scratch.ok("yosys -q -p 'read_verilog small.v; proc'");
}

#[test]
fn paths_and_defines_are_data() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::new();
    let folder = "a b; !touch ran \"x\" #";
    let include = "-i'; exec -- touch ran; *";
    for (folder, file, text) in
        [(folder, "c; !touch ran $(touch ran).v", COUNTER), (include, "width.vh", "`define WIDTH 2\n")]
    {
        std::fs::create_dir(scratch.path(folder)).unwrap();
        scratch.write(&format!("{folder}/{file}"), text);
    }
    let run = |options: &str| {
        scratch.sh(&format!(
            "TMPDIR=\"$PWD/$(echo a\\ b*)\" fsmtail convert a\\ b*/*.v -I ./-i* --reset rst {options}"
        ))
    };
    run("-D 'LAST=(1 + 1)' -D 'NOTE=\"; !touch ran; \"'").exits(0).says("3 states");
    run("-DLAST=3").exits(0).says("4 states");
    run("").exits(2).says(&format!("{folder}/c; !touch ran $(touch ran).v"));
    run("-D 'LAST=2' --top 'counter; !touch ran'").exits(2).says("--top takes");
    run("-D $'LAST=2\\n!touch ran'").exits(2).says("-D takes");
    run("-D LAST=2 --format verilog -o ./-i*/width.vh").exits(2).says("input");
    assert_eq!(scratch.ok("find . -name ran").stdout, "");
}

#[test]
fn sources_may_be_saved_in_any_form_and_submodules_are_found_beside_them() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::with("counter.v", COUNTER.replace("`include \"width.vh\"", "`define WIDTH 2"));
    let top = "module top (input clk, input rst, output done);\r\n  counter c (clk, rst, 1'b1, done);\r\nendmodule\r\n";
    scratch.write(
        "top.txt",
        format!("\u{feff}{top}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    scratch.ok("fsmtail compose top.txt --top top -D LAST=2 --reset rst").says("3 states");
}

#[test]
fn errors_of_yosys_name_their_place() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::with("bad.v", "module bad (input a);\n  wire = a;\nendmodule\n");
    scratch
        .sh("fsmtail sweep bad.v -o out.v")
        .exits(2)
        .says("error: bad.v:2: Yosys: syntax error")
        .says("line 2  wire = a;");
    scratch.write("bad.v", "module bad (input a);\n  absent u (a);\nendmodule\n");
    scratch.sh("fsmtail scan bad.v").exits(2).says("`absent").says("blackbox");
    scratch.sh("fsmtail scan cascade.v --top absent").exits(2).says("--top takes the name of a module");
    assert!(!scratch.path("out.v").exists());
}

#[test]
fn without_yosys_one_message_says_what_to_do() {
    let scratch = Scratch::new();
    let bare = "binary=$(command -v fsmtail); PATH=/nowhere; $binary";
    let ended = scratch.sh(&format!("{bare} scan framer.v")).exits(2).says("--yosys PATH").says("write_blif");
    assert_eq!(ended.stderr.lines().count(), 3);
    scratch.ok(&format!("{bare} opt link.kiss2"));
    scratch.sh("fsmtail scan framer.v --yosys ./absent").exits(2).says("cannot find the program");
    scratch.sh("fsmtail scan framer.v --yosys true").exits(2).says("wrote no netlist");
}

#[test]
fn a_timeout_or_a_signal_ends_yosys_and_leaves_no_file() {
    let scratch = Scratch::with("slow", "#!/bin/sh\necho $$ > pid\nexec sleep 600\n");
    scratch.ok("chmod +x slow; mkdir tmp");
    let sweep = "TMPDIR=$PWD/tmp fsmtail sweep framer.v --yosys ./slow -o out.v";
    let is_clean = "if ps -o stat= -p $(cat pid) | grep -v Z; then exit 1; fi; rm pid; test -z \"$(ls tmp)\"; test ! -e out.v";
    scratch.sh(&format!("{sweep} --timeout 1")).exits(3).says("while Yosys was reading `framer.v`");
    scratch.ok(is_clean);
    scratch.sh(&format!("{sweep} & until test -s pid; do sleep 0.01; done; kill $!; wait $!")).exits(143);
    scratch.ok(is_clean);
}
