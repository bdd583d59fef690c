//! `--verilog rtl`: a module that goes back into the source.

use crate::support::{Scratch, has_tools};

const TOOLS: [&str; 4] = ["yosys", "berkeley-abc", "iverilog", "verilator"];

/// Has Yosys give each latch the value that it has after `reset`, and ABC prove the two designs equal.
fn assert_equal(scratch: &Scratch, [old, new]: [&str; 2], top: &str, reset: &str) {
    let start = if reset.is_empty() { String::new() } else { format!("sim -clock clk {reset} -n 1 -w;") };
    for (side, file) in [("old", old), ("new", new)] {
        scratch.ok(&format!(
            "yosys -q -p 'read_verilog {file}; hierarchy -top {top}; proc; select -assert-none t:$*latch*; flatten; {start} \
             async2sync; techmap; dffunmap; setundef -init -zero; opt_clean; write_blif {side}.blif'"
        ));
    }
    scratch.ok("berkeley-abc -q 'dsec old.blif new.blif'").prints("Networks are equivalent");
}

#[test]
fn the_module_replaces_the_old_one_in_each_example() {
    if !has_tools(&TOOLS) {
        return;
    }
    let examples = [
        ("cascade", "line_checker", "", "", "always @(posedge clk)\n    case (state)"),
        ("handshake", "responder", "--tail slave", "", "reg [1:0] state = "),
        (
            "with_reset",
            "burst_meter",
            "--reset rst_n=0",
            "-resetn rst_n",
            "always @(posedge clk)\n    if (!rst_n) state <= ",
        ),
        (
            "buses",
            "lock",
            "--reset rst",
            "-reset rst",
            "always @(posedge clk or posedge rst)\n    if (rst) state <= ",
        ),
    ];
    for (top, module, options, reset, style) in examples {
        let scratch = Scratch::new();
        scratch.ok(&format!("fsmtail opt {top}.v {options} --verilog rtl -o {module}.v"));
        let source = scratch.read(&format!("{top}.v"));
        let text = scratch.read(&format!("{module}.v"));
        assert!(text.contains(style) && text.contains("localparam"), "{text}");
        let (before, rest) = source.split_once(&format!("module {module} ")).unwrap();
        scratch.write("new.v", format!("{before}{text}{}", rest.split_once("endmodule").unwrap().1));
        scratch.ok(&format!("iverilog -Wall new.v; verilator --lint-only -Wall -Wno-LITENDIAN {module}.v"));
        assert_equal(&scratch, [&format!("{top}.v"), "new.v"], top, reset);
    }
}

#[test]
fn a_register_becomes_a_module_inside_its_design() {
    if !has_tools(&TOOLS) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok(
        "fsmtail opt framer.v --reset rst_n=0 --tail state --verilog rtl --design-out new.v; iverilog new.v",
    );
    scratch.ok("verilator --lint-only new.v; grep -q endcase new.v");
    scratch.ok("yosys -q -p 'read_verilog new.v; proc; select -assert-none t:$*latch*; synth -flatten -top framer; dffunmap; write_blif new.blif'");
    scratch.assert_alike_after_reset("framer.blif", "new.blif");
}

#[test]
fn other_parameters_and_other_instances_do_not_get_the_tail_by_mistake() {
    if !has_tools(&TOOLS) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok("fsmtail opt buses.v --reset rst --verilog rtl -o lock.v");
    scratch.write("other.v", "module other; lock #(3'b110) door (); endmodule\n");
    assert!(scratch.sh("iverilog other.v lock.v").stderr.contains("made_for_the_default_parameters_only"));

    let second = "output [0:1] status, input [2:0] free, output [1:0] second);\n  lock #(3'b101) spare (second, clk, rst, free);";
    scratch.write("two.v", scratch.read("buses.v").replace("output [0:1] status);", second));
    scratch
        .ok("fsmtail opt two.v --reset rst --tail door --verilog rtl")
        .prints("module lock_opt ")
        .says("has other instances");
    scratch.ok("fsmtail opt two.v --reset rst --tail door --verilog rtl --design-out new.v");
    assert_equal(&scratch, ["two.v", "new.v"], "buses", "-reset rst");
}

#[test]
fn a_table_is_the_same_machine_as_rtl_and_as_gates() {
    if !has_tools(&TOOLS) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok("fsmtail convert vending.kiss2 --complete --reset rst -o gates.v");
    for encoding in ["auto", "one-hot"] {
        scratch.ok(&format!("fsmtail convert vending.kiss2 --complete --reset rst --encoding {encoding} --verilog rtl > vending.v"));
        scratch.ok("verilator --lint-only -Wall vending.v");
        assert_equal(&scratch, ["gates.v", "vending.v"], "vending", "");
    }
    scratch
        .sh("fsmtail convert vending.kiss2 --verilog rtl -o out.blif")
        .exits(2)
        .says("needs an output in Verilog");
}
