//! The verifier catches exactly the mutations that brute force does, by a run that is as short.

use fsmtail_core::{Budget, Machine, ObservationMachine, Options, Verdict, check, optimize};

use crate::brute_force::{obeys_moore_rule, replay, shortest_failure};
use crate::minimum::assert_valid;
use crate::tiny::{SHAPES, cases, parse};

#[test]
fn a_mutated_tail_fails_with_a_shortest_trace_that_replays() {
    let budget = Budget::default();
    let mut caught = 0;
    let mut harmless = 0;
    let mut rule_breakers = 0;
    for (case, design, mut rng) in cases(&SHAPES, false, 250) {
        let mut tail = assert_valid(&case, &optimize(&design, &Options::default()).unwrap());
        let states = tail.steps.len();
        let inputs = tail.steps[0].len();
        let step = &mut tail.steps[rng.usize(..states)][rng.usize(..inputs)];
        match rng.usize(..4) {
            0 => step.0 = None,
            1 => step.0 = Some(rng.usize(..states)),
            2 => step.1[0] = None,
            _ => step.1[0] = Some(step.1[0] != Some(true)),
        }
        let table = parse(&tail.text(&mut rng));
        let expected = shortest_failure(&case, &tail);
        if case.moore_outputs().is_empty() {
            assert_eq!(
                ObservationMachine::of(&design, &budget).unwrap().is_implemented_by(&table),
                expected.is_none()
            );
        }
        match check(&design, &Machine::new("mutant", table), &budget).unwrap() {
            Verdict::Fails(trace) => {
                assert_eq!(Some(trace.len()), expected, "{case:?}");
                replay(&case, &design, &trace);
                let last = trace.last().unwrap();
                assert!(!last.expected.contains(&last.actual), "{case:?}");
                caught += 1;
            }
            Verdict::BreaksRule(_) => {
                assert!(expected.is_none() && !obeys_moore_rule(&case, &tail));
                rule_breakers += 1;
            }
            _ => {
                assert_eq!(expected, None, "{case:?}");
                harmless += 1;
            }
        }
    }
    assert!(
        caught > 300 && harmless > 300,
        "{caught} caught, {harmless} harmless, {rule_breakers} against a rule"
    );
}

#[test]
fn a_tail_that_would_close_the_loop_is_refused_although_every_run_is_right() {
    // The head hands `z` straight back, and the tail holds it at 0, so `y` = 1 never occurs.
    let head = parse(".i 1\n.o 1\n.ilb z\n.ob y\n0 h h 0\n1 h h 1\n");
    let tail = |rows: &str| Machine::new("tail", parse(&format!(".i 1\n.o 1\n.ilb y\n.ob z\n{rows}")));
    let design =
        fsmtail_core::Design::cascade(head, tail("- t t 0\n"), &Default::default(), &Budget::default())
            .unwrap();
    let verdict = check(&design, &tail("0 t t 0\n1 t t 1\n"), &Budget::default()).unwrap();
    assert!(matches!(verdict, Verdict::BreaksRule(rule) if rule.contains("combinational loop")));
}
