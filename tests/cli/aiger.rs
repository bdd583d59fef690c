//! AIGER in and out.

use crate::support::{Scratch, has_tools, reference_folder};

/// Two latches in a row, of which the first starts at 1 and the second at either value.
const DELAY: &str =
    "aag 4 1 2 2 1\n2\n4 3 1\n6 4 6\n8\n6\n8 4 2\ni0 d\nl0 first\nl1 second\no0 both\no1 second\nc\nno end";

#[test]
fn symbols_and_initial_values_survive_both_forms() {
    let scratch = Scratch::with("delay.aag", DELAY);
    scratch.ok("fsmtail convert delay.aag -o a.aig; fsmtail convert a.aig -o b.aag");
    assert!(scratch.read("b.aag").starts_with(
        "aag 4 1 2 2 1\n2\n4 3 1\n6 4 6\n8\n6\n8 4 2\ni0 d\nl0 first\nl1 second\no0 both\no1 second\n"
    ));
    let blif = scratch.ok("fsmtail convert - --format blif <a.aig").prints(".outputs both second\n");
    blif.prints(" first 1\n").prints(" second 2\n");
    assert_eq!(scratch.minimum("opt a.aig --init 0"), 4);
}

#[test]
fn ascii_is_read_as_people_save_it() {
    let scratch = Scratch::with("plain.aag", DELAY);
    scratch.write("saved", format!("\u{feff}{}", DELAY.replace('\n', " \r\n\r\n").replace("8 4", "8\t4")));
    let [plain, saved] =
        ["plain.aag", "saved"].map(|file| scratch.ok(&format!("fsmtail convert {file} --format aag")).stdout);
    assert_eq!(plain, saved);
}

#[test]
fn a_bad_state_property_is_an_output() {
    Scratch::with("bad.aag", "aag 1 1 0 0 0 1\n2\n3\nb0 never\n")
        .ok("fsmtail convert bad.aag --format blif")
        .prints(".names pi0 never\n0 1\n");
}

#[test]
fn a_broken_file_is_refused_with_its_line() {
    for (text, status, message) in [
        ("aag 1 1 0 1\n", 2, "f:1: an AIGER header has five numbers"),
        ("aag 2 1 0 1 0\n2\n4\n", 2, "f:3: nothing defines literal 4"),
        ("aag 2 2 0 0 0\n2\n2\n", 2, "f:3: literal 2 is defined twice"),
        ("aag 2 1 0 1 1\n2\n\n4\n4 x\n", 2, "f:5: "),
        ("aag 1 1 0 1 0\n2\n2\n3\n", 2, "f:4: `3` is no symbol"),
        ("aig 3 2 0 1 1\n6\n\x02", 2, "error: f:"),
        ("aag 1 1 0 0 0 0 0 1\n2\nmany\n", 2, "f:3: expected the size"),
        ("aag 1 1 0 0 0 0 0 1\n2\n1\nx\n", 2, "f:4: "),
        ("aig 99999999999999999999 0 0 99999999999 0\n", 3, "f:1: over the limit"),
    ] {
        Scratch::with("f", text).sh("fsmtail info f").exits(status).says(message);
    }
}

#[test]
fn what_aiger_cannot_hold_is_refused_and_not_dropped() {
    for (body, message) in [
        (".latch d q fe clk 0", "negedge clk"),
        (".latch d m re clk 0\n.latch m q re d 0", "one clock"),
        (".names clk d g\n11 1\n.latch d q re g 0", "one clock"),
        (".subckt $_DFF_PP0_ C=clk D=clk R=d Q=q", "asynchronous reset of `q`"),
        (".subckt ram a=d y=q", "the cell `ram`"),
        (".names d loose q\n11 1", "net `loose`"),
    ] {
        let scratch = Scratch::with("f.blif", format!(".model m\n.inputs clk d\n.outputs q\n{body}\n.end\n"));
        scratch.sh("fsmtail sweep f.blif -o o.aig").exits(2).says("AIGER has no place for").says(message);
        assert!(!scratch.path("o.aig").exists());
    }
}

#[test]
fn abc_reads_a_minimized_table() {
    if has_tools(&["berkeley-abc"]) {
        let scratch = Scratch::new();
        scratch.ok("fsmtail opt vending.kiss2 -o v.aig; fsmtail opt vending.kiss2 -o v.blif");
        scratch.ok("berkeley-abc -q 'dsec v.aig v.blif'").prints("Networks are equivalent");
    }
}

#[test]
fn the_mcnc_netlists_go_through_abc_and_back() {
    let Some(shared) = reference_folder().filter(|_| has_tools(&["berkeley-abc"])) else { return };
    let ended = Scratch::new().ok(&format!(
        "for design in $(find {shared}/data/mcnc -name '*.blif'); do
           cp -f $design old.blif
           fsmtail convert old.blif -o ours.aig -q
           berkeley-abc -q 'read ours.aig; dc2; write_aiger -s theirs.aig'
           fsmtail convert theirs.aig -o back.aag -q
           fsmtail convert back.aag -o new.blif -q
           berkeley-abc -q 'dsec old.blif new.blif'
         done"
    ));
    assert_eq!(ended.stdout.matches("Networks are equivalent").count(), 42, "{}", ended.stdout);
}

#[test]
fn a_latch_may_have_the_name_of_one_of_yosys_constants() {
    let scratch = Scratch::with("m.aag", "aag 2 1 1 1 0\n2\n4 2\n4\nl0 $undef\n");
    scratch.ok("fsmtail opt m.aag -o out.blif").says("2 -> 2 states");
    scratch.ok("fsmtail sweep m.aag").prints(" $undef 0");
}
