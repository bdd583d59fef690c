//! Netlists that go through a writer and come back, with Yosys as the judge.

use fsmtail_formats::{Source, blif, json};

use crate::support::{Scratch, has_tools};

fn assert_equal_for_some_cycles(scratch: &Scratch, [old, new]: [&str; 2], top: &str) {
    let side = |read: &str, name: &str| {
        format!("{read}; hierarchy -top {top}; flatten; techmap; rename {top} {name}; design -stash {name}")
    };
    scratch.ok(&format!(
        "yosys -q -p '{}; {}; design -copy-from old old; design -copy-from new new; async2sync; dffunmap; \
         miter -equiv -flatten -make_assert old new both; sat -seq 6 -set-init-zero -prove-asserts -verify both'",
        side(old, "old"),
        side(new, "new")
    ));
}

#[test]
fn yosys_reads_the_json_that_was_made_of_its_own() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::new();
    for (top, synthesis) in
        [("buses", "synth -top buses"), ("cascade", "hierarchy -top cascade; proc"), ("framer", "synth")]
    {
        scratch.ok(&format!("yosys -q -p 'read_verilog {top}.v; {synthesis}; write_json old.json'"));
        let models = json::read("old.json", scratch.read("old.json").as_bytes()).unwrap();
        scratch.write("new.json", json::write(&models).unwrap());
        assert_equal_for_some_cycles(&scratch, ["read_json old.json", "read_json new.json"], top);
    }
}

#[test]
fn gates_of_any_cover_have_a_form_in_json() {
    if !has_tools(&["yosys"]) {
        return;
    }
    let text = ".model m\n.inputs clk a b c\n.outputs y z\n.names a b c n\n10- 1\n-11 1\n.names n q y\n01 0\n\
        .latch y q re clk 1\n.names q z\n1 1\n.end\n";
    let scratch = Scratch::with("m.blif", text);
    let models = blif::read(&Source::new("m.blif", text), &mut Vec::new()).unwrap().models;
    scratch.write("m.json", json::write(&models).unwrap());
    assert_equal_for_some_cycles(&scratch, ["read_blif m.blif", "read_json m.json"], "m");
}
