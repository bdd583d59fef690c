//! `opt`, `check`, `compose` and `info` on state tables.

use fsmtail_bench::generators::Family;

use crate::support::{Scratch, generated};

/// The head never sends two 1s in a row, and has no row for input 1 while it rests.
const GAPPY_HEAD: &str = ".i 1\n.o 1\n0 go go 0\n1 go rest 1\n0 rest go 0\n";
const TWO_ONES: &str = ".i 1\n.o 1\n0 low low 0\n1 low high 0\n0 high low 0\n1 high high 1\n";

#[test]
fn the_vending_machine_keeps_a_state_per_sum() {
    let scratch = Scratch::new();
    let report = scratch.report("opt vending.kiss2 -o out.kiss2");
    // The sums are 0, 5, 10 and 15.
    assert_eq!(
        [&report["version"], &report["states_before"], &report["states_after"], &report["lower_bound"]],
        [1, 7, 4, 4]
    );
    assert_eq!(
        report["state_origins"]["nd"].as_array().or(report["state_origins"]["nnn"].as_array()).unwrap().len(),
        3
    );
    assert!(report["seconds"]["verification"].is_f64() && report["size_after"].is_null());
    assert!(scratch.read("out.kiss2").contains(".ilb nickel dime\n.ob vend change\n"));
    scratch.ok("fsmtail check vending.kiss2 --replacement out.kiss2").prints("valid, 4 states");
}

#[test]
fn one_file_two_files_and_standard_input_are_the_same_design() {
    let scratch = Scratch::with("head", GAPPY_HEAD);
    scratch.write("tail", TWO_ONES);
    for script in ["fsmtail opt head tail", "cat head tail | fsmtail opt -", "fsmtail opt - tail <head -o -"]
    {
        let ended = scratch.ok(script).says("2 -> 1 state (minimum)");
        assert_eq!(ended.stdout, ".i 1\n.o 1\n.p 1\n.s 1\n.r low\n- low low 0\n.e\n");
    }
}

#[test]
fn gaps_that_do_occur_keep_the_whole_tail() {
    assert_eq!(
        Scratch::with("design", [GAPPY_HEAD, TWO_ONES].concat()).minimum("opt design --head-gaps any"),
        2
    );
}

#[test]
fn dont_cares_from_the_head_are_kept_unless_completed() {
    let scratch = Scratch::with("design", [".i 0\n.o 1\nh h 0\n", TWO_ONES].concat());
    scratch.ok("fsmtail opt design").prints(".r low\n0 low low 0\n.e");
    scratch.ok("fsmtail opt design --complete").prints(".r low\n- low low 0\n.e");
}

#[test]
fn cubes_past_64_bits_and_tables_with_no_ports_are_minimized() {
    // `a` and `b` are twins; `c` differs from them in the last output bit only.
    let free = "-".repeat(99);
    let zeros = "0".repeat(69);
    let rows = format!(
        "{free}0 a b {zeros}0\n{free}1 a c {zeros}0\n{free}0 b a {zeros}0\n{free}1 b c {zeros}0\n{free}- c a {zeros}1\n"
    );
    let scratch = Scratch::with("wide", format!(".i 100\n.o 70\n{rows}"));
    assert_eq!(scratch.minimum("opt wide -o out.blif"), 2);
    scratch.write("bare", ".i 0\n.o 0\na b\nb a\n");
    assert_eq!(scratch.minimum("opt bare -o out.kiss2"), 1);
    scratch.ok("fsmtail check bare --replacement out.kiss2; fsmtail check wide --replacement out.blif");
}

#[test]
fn max_states_answers_yes_no_or_undecided() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail opt vending.kiss2 --max-states 4").prints(".s 4");
    for most in [0, 3] {
        scratch
            .sh(&format!("fsmtail opt vending.kiss2 --max-states {most} -o no.kiss2"))
            .exits(1)
            .says("no tail has at most");
    }
    scratch
        .sh("fsmtail opt vending.kiss2 --max-states 4 --timeout 1e-9 -o no.kiss2")
        .exits(3)
        .says("undecided");
    scratch
        .sh("fsmtail opt vending.kiss2 --require-optimal --timeout 1e-9 -o no.kiss2")
        .exits(3)
        .says("not proved minimum");
    assert!(!scratch.path("no.kiss2").exists());
}

#[test]
fn a_spent_limit_still_writes_a_valid_tail_with_its_bound() {
    let scratch = Scratch::with("design", generated(Family::Planted, 40, 64, 1));
    for (limit, reason, out) in [
        ("--timeout 1e-9", "timeout", "out.kiss2"),
        ("--timeout 1e-9", "timeout", "out.blif"),
        ("--memory-limit 1K", "memory", "out.kiss2"),
    ] {
        let report = scratch.report(&format!("opt design {limit} -o {out}"));
        assert_eq!(
            (&report["optimal"], &report["lower_bound"], &report["stopped_by"]),
            (&false.into(), &1.into(), &reason.into())
        );
        scratch.ok(&format!("fsmtail check design --replacement {out}"));
    }
}

#[test]
fn check_shows_the_shortest_failing_trace() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail opt link.kiss2 | sed 's/ 100$/ 000/' > broken.kiss2");
    // `half` is first due on the second data beat, which is the third step.
    let trace = "  1     1       01     000       000\n  2     0       10     000       000\n  3     0       10     100       000\n";
    scratch
        .sh("fsmtail check link.kiss2 --replacement broken.kiss2")
        .exits(1)
        .prints(trace)
        .prints("half done error");
}

#[test]
fn feedback_by_position_is_the_same_as_by_name() {
    let text = generated(Family::Loop, 3, 12, 2);
    let scratch = Scratch::with("plain", &text);
    let (head, tail) = text.split_once(".e\n").unwrap();
    scratch.write("named", format!(".ilb x z0\n.ob y0 y1\n{head}.ilb y0 y1\n.ob z0 z1\n{tail}"));
    assert_eq!(scratch.minimum("opt plain --feedback 1"), scratch.minimum("opt named"));
    scratch.ok("fsmtail info named").prints("cut in the head").prints("feedback to the head:  z0");
    scratch.ok("fsmtail compose plain --feedback 1").prints(".i 1\n.o 2\n.p");
    scratch.ok("fsmtail compose named").prints(".ilb x\n.ob z0 z1\n");
}

#[test]
fn a_combinational_loop_is_refused_by_its_wires() {
    let scratch = Scratch::with(
        "loop",
        ".i 1\n.o 1\n.ilb back\n.ob forth\n0 h h 0\n1 h h 1\n.i 1\n.o 1\n.ilb forth\n.ob back\n0 t t 1\n1 t t 0\n",
    );
    scratch.sh("fsmtail opt loop").exits(2).says("combinational loop").says("`forth`").says("`back`");
}

#[test]
fn an_open_fed_back_bit_is_reported() {
    let scratch = Scratch::with(
        "open",
        ".i 1\n.o 1\n0 a a 0\n1 a b 0\n- b a 1\n.i 1\n.o 1\n0 s t -\n1 s s 0\n- t s 1\n",
    );
    scratch.ok("fsmtail opt open --feedback 1 --report report.json").says("may miss a smaller tail");
    assert_eq!(scratch.json("report.json")["conservative"], true);
}

#[test]
fn a_moore_tail_stays_moore_only_on_request() {
    // The head alternates 0 and 1 and the tail shows the last input, which is the opposite of this one.
    let scratch = Scratch::with(
        "design",
        ".i 0\n.o 1\na b 1\nb a 0\n.i 1\n.o 1\n0 s0 s0 0\n1 s0 s1 0\n0 s1 s0 1\n1 s1 s1 1\n",
    );
    scratch.ok("fsmtail opt design -o mealy.kiss2").says("2 -> 1 state").says("became a Mealy one");
    assert!(
        !scratch.ok("fsmtail opt design --moore").says("2 -> 2 states (minimum)").stderr.contains("Mealy")
    );
    scratch.sh("fsmtail check design --replacement mealy.kiss2 --moore").exits(1).prints("is not Moore");
}

#[test]
fn verbosity_follows_the_flags_and_the_environment() {
    let scratch = Scratch::new();
    assert_eq!(scratch.ok("fsmtail opt link.kiss2 -q").stderr, "");
    assert_eq!(scratch.ok("fsmtail opt link.kiss2").stderr.lines().count(), 1);
    scratch.ok("fsmtail -v opt link.kiss2").says("info: product");
    scratch.ok("RUST_LOG=debug fsmtail opt link.kiss2").says("debug: the observation machine has");
}

#[test]
fn a_table_can_be_given_a_clock_and_a_reset() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail convert vending.kiss2 --clock ck --reset rst_n=0 -o v.blif").says("gains one");
    assert!(scratch.read("v.blif").contains(".inputs ck nickel dime rst_n\n"));
    scratch.ok("fsmtail info v.blif --reset rst_n=0").prints("clock: ck\n  reset: rst_n=0");
    scratch
        .sh("fsmtail opt vending.kiss2 --reset dime")
        .exits(2)
        .says("does not take state `empty` to the reset state");
}
