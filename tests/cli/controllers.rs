//! Strategies from reactive synthesis.

use crate::support::{Scratch, has_tools};

/// Any two states share an output, but no output suits all three.
const TRIANGLE: &str = "HOA: v1\nStart: 0\nAP: 3 \"a\" \"go\" \"b\"\ncontrollable-AP: 0 2\nAcceptance: 0 t\n--BODY--\n\
    State: 0\n[!0&!2 | 0&2] 1\nState: 1\n[0] 2\nState: 2\n[!2] 0\n--END--\n";

/// Exits 1 unless the circuit of the second argument meets the formula of the first.
const SPOT_CHECK: &str = "import spot, sys
violations = spot.translate(spot.formula.Not(spot.formula(sys.argv[1])))
circuit = spot.aiger_circuit(sys.argv[2], bdd_dict=violations.get_dict())
sys.exit(circuit.as_automaton(False).intersects(violations))
";

#[test]
fn states_that_agree_in_pairs_need_not_agree_all_together() {
    let scratch = Scratch::with("in.hoa", TRIANGLE);
    assert_eq!(scratch.minimum("opt in.hoa -o out.hoa --certificate out.cert"), 3);
    scratch
        .ok("fsmtail check in.hoa --replacement out.hoa --certificate out.cert")
        .prints("valid, 3 states, minimum");
    scratch.write("still", ".i 1\n.o 2\n- s s 10\n");
    scratch.sh("fsmtail check in.hoa --replacement still").exits(1);
}

#[test]
fn a_status_line_is_passed_over_or_is_the_answer() {
    let scratch = Scratch::with("in.hoa", TRIANGLE);
    scratch.ok("(echo REALIZABLE; cat in.hoa) | fsmtail opt - -o out.aag").says("3 -> 3 states (minimum)");
    scratch.ok("(echo REALIZABLE; cat out.aag) | fsmtail opt - -o again.aag").says("3 -> 3 states (minimum)");
    scratch.sh("echo UNREALIZABLE | fsmtail opt - -o none.aag").exits(1).says("unrealizable");
    assert!(!scratch.path("none.aag").exists());
}

#[test]
fn no_minimum_is_claimed_where_a_next_state_was_chosen() {
    let scratch = Scratch::with("in.hoa", TRIANGLE.replace("State: 1", "[0&2] 0\nState: 1"));
    scratch.ok("fsmtail opt in.hoa --report report.json").says("in.hoa:9:").says("the first is taken");
    assert_eq!(scratch.json("report.json")["optimal"], false);
    scratch.write("still", ".i 1\n.o 2\n- s s 11\n");
    scratch.sh("fsmtail check in.hoa --replacement still").exits(3).says("undecided");
}

#[test]
fn a_circuit_has_the_names_of_the_propositions_and_no_idle_latch() {
    let scratch = Scratch::with("in.hoa", TRIANGLE.replace("[!2]", "[t]"));
    let ended = scratch.ok("fsmtail opt in.hoa --objective area --latch-cost 1 --format aag");
    ended.prints("aag 1 1 0 2 0\n").prints("i0 go\no0 a\no1 b\n");
}

#[test]
fn a_table_comes_back_from_hoa() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail opt link.kiss2 -o out.hoa");
    scratch.ok("fsmtail check link.kiss2 --replacement out.hoa").prints("valid, 2 states");
}

#[test]
fn a_controller_from_ltlsynt_meets_its_formula_by_spots_judgement() {
    if !has_tools(&["ltlsynt"]) {
        return;
    }
    let arbiter =
        "G(!(g0&g1) & !(g0&g2) & !(g1&g2)) & G(r0 -> Fg0) & G(r1 -> Fg1) & G(r2 -> Fg2) & (!g0 W r0)";
    let scratch = Scratch::with("check.py", SPOT_CHECK);
    // Spot's module comes with the Python beside its programs, and takes no names for latches.
    let check = |formula: &str| {
        let python = "$(dirname $(realpath $(which ltlsynt)))/python3";
        scratch.sh(&format!("grep -v ^l out.aag >plain.aag; {python} check.py '{formula}' plain.aag"))
    };
    for form in ["--simplify=no", "--aiger"] {
        let synthesis = format!("ltlsynt -f '{arbiter}' --outs=g0,g1,g2 {form}");
        scratch.ok(&format!(
            "{synthesis} | fsmtail opt - --objective area --latch-cost 1 --effort 1 -o out.aag"
        ));
        check(arbiter).exits(0);
        assert_eq!(check("G !g1").exits(1).stderr, "");
    }
    scratch.sh("ltlsynt -f 'G(o <-> Xi)' --outs=o | fsmtail opt -").exits(1).says("unrealizable");
}
