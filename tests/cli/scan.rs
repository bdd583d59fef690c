//! `scan`: what it finds, and the forms in which it says so.

use serde_json::Value;

use crate::support::{ROOT, Scratch, has_tools};

/// The head never sends two 1s in a row, so the tail never gets to `alarm`.
const PAIR: &str = ".i 1\n.o 1\n0 go go 0\n1 go rest 1\n- rest go 0\n\
                    .i 1\n.o 1\n0 low low 0\n1 low high 0\n0 high low 0\n1 high alarm 0\n- alarm alarm 1\n";
/// `state` toggles between 00 and 01, and goes on to 11 if a black box says so.
const BOXED: &str = ".model m\n.inputs clk\n.outputs state[1]\n.subckt box q=q\n\
                     .names state[0] state[1] q a\n0-- 1\n-1- 1\n--1 1\n.latch a state[0] re clk 0\n\
                     .names state[0] state[1] q b\n1-1 1\n-1- 1\n.latch b state[1] re clk 0\n.end\n";

fn findings(report: &Value) -> Vec<String> {
    let line = |finding: &Value| {
        format!("{}: {}", finding["kind"].as_str().unwrap(), finding["message"].as_str().unwrap())
    };
    report["findings"].as_array().unwrap().iter().map(line).collect()
}

fn scanned(design: &str) -> Value {
    Scratch::with("in", design).report("scan in")
}

#[test]
fn a_head_makes_a_state_and_a_transition_of_its_tail_dead() {
    let found = findings(&scanned(PAIR));
    assert_eq!(found.len(), 2, "{found:?}");
    assert!(
        found[0].starts_with("dead-state: state `alarm`") && found[0].ends_with("because of `head`"),
        "{found:?}"
    );
    assert!(found[1].starts_with("dead-transition: `high` never goes to `alarm`"), "{found:?}");
}

#[test]
fn a_gap_in_the_tail_makes_nothing_dead_in_the_head() {
    let design = ".i 1\n.o 1\n- a b 0\n- b c 1\n- c a 0\n.i 1\n.o 1\n0 x y 0\n0 y x 1\n";
    let found = findings(&scanned(design));
    // In `y` the tail is sent a 1, for which it has no row. The head goes on.
    assert!(found.len() == 1 && found[0].starts_with("dead-transition: `y` never goes to `x`"), "{found:?}");
    assert!(!found[0].contains("table"), "{found:?}");
}

#[test]
fn a_state_with_no_rows_is_still_reached() {
    let stuck = ".i 1\n.o 1\n- a b 0\n";
    for design in [stuck.to_owned(), format!("{stuck}.i 1\n.o 1\n- x y 0\n- y x 1\n")] {
        assert_eq!(findings(&scanned(&design)), [""; 0], "{design}");
    }
}

#[test]
fn a_dont_care_of_the_head_may_be_either_value() {
    let found = findings(&scanned(&PAIR.replace("- rest go 0", "- rest go -")));
    assert_eq!(found, ["no-way-out: only a reset leaves state `alarm`: no transition leads out of it"]);
}

#[test]
fn a_table_has_its_unreachable_and_its_equal_states_named() {
    let found = findings(&scanned(".i 1\n.o 1\n0 a b 0\n1 a c 0\n- b a 1\n- c a 1\n- d a 0\n"));
    assert_eq!(found[0], "dead-state: state `d` is never reached: no transition leads to it");
    assert!(found.len() == 2 && found[1].starts_with("same-states: states `b` and `c`"), "{found:?}");
}

#[test]
fn a_machine_with_no_start_is_a_finding_and_its_reset_is_suggested() {
    let scratch = Scratch::new();
    let design = format!("{ROOT}/benchmarks/designs/framer.blif");
    scratch
        .sh(&format!("fsmtail scan {design} --no-reset-search --deny no-reset"))
        .exits(1)
        .prints("no-reset: state")
        .says("--reset rst_n=0");
    scratch.ok(&format!("fsmtail scan {design} --reset rst_n=0 --deny no-reset,open,same-states"));
}

#[test]
fn deny_still_writes_the_report() {
    let scratch = Scratch::with("in", PAIR);
    scratch.sh("fsmtail scan in --deny dead-state --report r.json").exits(1).says("forbids 1 result");
    assert_eq!(scratch.json("r.json")["machines"].as_array().unwrap().len(), 2);
    scratch.sh("fsmtail scan in --deny all").exits(1);
    scratch.ok("fsmtail scan in --deny no-way-out --deny open");
}

#[test]
fn a_run_is_printed_for_what_is_live_only() {
    let scratch = Scratch::with("in", PAIR);
    let run = scratch.ok("fsmtail scan in --run tail:high").stdout;
    // The tail is in `high` just after the head has taken a 1.
    assert!(run.lines().rev().nth(1).unwrap().ends_with("\t1"), "{run}");
    scratch.sh("fsmtail scan in --run 'tail:high>alarm'").exits(1).says("is dead");
    scratch.sh("fsmtail scan in --run tail:nowhere").exits(2).says("such as `head:go`");
}

#[test]
fn what_rests_on_a_black_box_is_open_and_goes_to_a_model_checker() {
    let scratch = Scratch::with("in.blif", BOXED);
    let report = scratch.report("scan in.blif --properties open.aig");
    let statuses: Vec<&Value> =
        report["machines"][0]["states"].as_array().unwrap().iter().map(|state| &state["status"]).collect();
    assert_eq!(statuses, ["live", "live", "open"]);
    scratch.sh("fsmtail scan in.blif --deny open").exits(1);
    scratch.sh("fsmtail scan in.blif --run state:11").exits(3).says("is open");
    if has_tools(&["berkeley-abc"]) {
        scratch.ok("berkeley-abc -q 'read open.aig; cone -s -O 0; pdr'").prints("asserted in frame 2");
    }
}

#[test]
fn with_no_effort_nothing_is_guessed_and_abc_decides_the_same() {
    let scratch = Scratch::with("in", PAIR);
    // Five states and eight transitions, of which `alarm` and the two into it are dead.
    scratch
        .ok("fsmtail scan in --effort 0 --properties open.aig")
        .says("1 finding, 13 open")
        .prints("state `alarm`, if it is reached");
    if has_tools(&["berkeley-abc"]) {
        scratch.ok("berkeley-abc -q 'read open.aig; pdr -a'").prints("Proved = 3. Disproved = 10");
    }
}

#[test]
fn a_timeout_leaves_a_report_and_threads_do_not_change_it() {
    let scratch = Scratch::new();
    let design = format!("scan {ROOT}/benchmarks/designs/framer.blif --reset rst_n=0");
    let hurried = scratch.report(&format!("{design} --timeout 0.0001"));
    assert_eq!((&hurried["stopped_by"], findings(&hurried).len()), (&"timeout".into(), 0));
    let [one, three] = [1, 3].map(|jobs| scratch.report(&format!("{design} -j {jobs}")));
    assert_eq!((&one["machines"], &one["findings"]), (&three["machines"], &three["findings"]));
}

#[test]
fn the_page_draws_every_state_and_opposite_arrows() {
    let page = Scratch::with("in", PAIR).ok("fsmtail scan in --html -").stdout;
    assert_eq!((page.matches("<rect").count(), page.matches("marker-end").count()), (5, 8), "{page}");
}

#[test]
fn hostile_names_stay_text() {
    let name = "../</svg><script>document.title='owned'</script><img/src=x>\"&amp;state";
    let scratch = Scratch::with("in.blif", BOXED.replace("state", name));
    let files = scratch.files().len();
    scratch.ok("fsmtail scan in.blif --html page.html --dot drawings");
    assert_eq!(scratch.files().len(), files + 2);
    if has_tools(&["chromium", "dot"]) {
        scratch.ok("dot -Tsvg drawings/*.dot").prints("&lt;script&gt;");
        let browser = "chromium --headless --no-sandbox --disable-gpu --disable-background-networking --user-data-dir=profile";
        let page = scratch
            .ok(&format!("{browser} --dump-dom \"file://$PWD/page.html\""))
            .prints("<title>State machines of m</title>")
            .stdout;
        assert!(page.contains("&lt;/svg&gt;&lt;script&gt;") && page.contains("&amp;amp;state"), "{page}");
        assert!(
            !page.contains("<script") && !page.contains("<img") && page.matches("<rect").count() == 3,
            "{page}"
        );
    }
}
