//! Names from the input stay names in every output format.

use crate::support::{Scratch, has_tools};

/// Keywords, quotes, backslashes, brackets, comment openers, and names that fsmtail generates.
const NAMES: [&str; 22] = [
    "module",
    "wire",
    "logic",
    "a\"b",
    "a'b",
    "a`b",
    "a_b",
    "back\\slash",
    "end\\",
    "bus[0]",
    "{x}",
    "a//b",
    "a/*b",
    "(*a",
    "a$0",
    "1st",
    "a=b",
    "né",
    "clk",
    "state0",
    "next0",
    "n0",
];

/// A ring of states with these names, which also name the inputs. `wire` is an output as well.
fn scratch() -> Scratch {
    let count = NAMES.len();
    let mut table = format!(".i {count}\n.o 3\n.ilb {}\n.ob output n1 wire\n", NAMES.join(" "));
    for (position, name) in NAMES.iter().enumerate() {
        let input = |bit: &str| "-".repeat(position) + bit + &"-".repeat(count - 1 - position);
        table += &format!("{} {name} {} {:03b}\n", input("1"), NAMES[(position + 1) % count], position % 8);
        table += &format!("{} {name} {name} 000\n", input("0"));
    }
    Scratch::with("digraph.kiss2", table)
}

#[test]
fn json_and_kiss2_keep_them_exactly_and_blif_keeps_the_machine() {
    let scratch = scratch();
    let report = scratch.report("opt digraph.kiss2 -o out.kiss2");
    assert!(NAMES.iter().all(|name| report["state_origins"][name][0] == *name));
    assert!(scratch.read("out.kiss2").contains(&NAMES.join(" ")));
    scratch.ok("fsmtail opt digraph.kiss2 -o out.blif; fsmtail check digraph.kiss2 --replacement out.blif");
    assert!(scratch.read("out.blif").contains(&NAMES.join(" ").replace("end\\", "end_")));
}

#[test]
fn verilog_and_blif_pass_icarus_yosys_and_abc() {
    if has_tools(&["iverilog", "yosys", "berkeley-abc"]) {
        let scratch = scratch();
        scratch.ok("mv digraph.kiss2 'always.kiss2'; fsmtail opt always.kiss2 -o out.v; fsmtail opt always.kiss2 -o out.blif");
        let ended = scratch.ok(
            "iverilog -Wall -g2012 out.v; berkeley-abc -q 'read_blif out.blif'; yosys -q -p 'read_blif out.blif; check -assert'
            yosys -q -p 'read_verilog out.v; synth; dffunmap; write_blif back.blif'",
        );
        assert_eq!(ended.stdout + &ended.stderr, "");
        scratch.ok("fsmtail info back.blif").prints("22 inputs, 3 outputs, 22 states");
    }
}

#[test]
fn graphviz_shows_them_as_they_are() {
    if has_tools(&["dot"]) {
        let ended = scratch().ok("fsmtail convert digraph.kiss2 --format dot -q | dot -Tjson");
        let drawing: serde_json::Value = serde_json::from_str(&ended.stdout).unwrap();
        let steps = drawing["objects"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|node| node["_ldraw_"].as_array())
            .flatten();
        assert_eq!(steps.filter_map(|step| step["text"].as_str()).collect::<Vec<_>>(), NAMES);
    }
}
