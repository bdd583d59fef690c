//! Feasibility and the smallest missing tail.

use fsmtail_core::{Budget, Feasibility, ObservationMachine, Shortcuts, feasibility, optimize};

use crate::brute_force::{replay, shortest_contradiction};
use crate::minimum::{assert_minimum, with_shortcuts};
use crate::tiny::{SHAPES, cases};

#[test]
fn feasibility_agrees_with_brute_force_and_every_witness_replays() {
    let budget = Budget::default();
    let mut feasible = 0;
    let mut infeasible = 0;
    for (case, design, _) in cases(&SHAPES[1..], true, 400) {
        let expected = shortest_contradiction(&case);
        assert_eq!(
            ObservationMachine::of(&design, &budget).unwrap().is_consistent(&budget).unwrap(),
            expected.is_none()
        );
        let Feasibility::Infeasible(runs) = feasibility(&design, &budget).unwrap() else {
            assert_eq!(expected, None, "{case:?}");
            feasible += 1;
            continue;
        };
        let [first, second] = runs.each_ref().map(|run| replay(&case, &design, run));
        assert_eq!([Some(first.len()), Some(second.len())], [expected; 2], "{case:?}");
        let (a, before_a) = first.split_last().unwrap();
        let (b, before_b) = second.split_last().unwrap();
        assert!(before_a.iter().zip(before_b).all(|(a, b)| a.wires == b.wires));
        let clashes = |&bit: &usize| a.wanted[bit].zip(b.wanted[bit]).is_some_and(|(a, b)| a != b);
        assert!(
            (0..a.wanted.len())
                .filter(clashes)
                .any(|bit| a.wires == b.wires || case.moore_outputs().contains(&bit))
        );
        infeasible += 1;
    }
    assert!(feasible > 300 && infeasible > 300, "{feasible} feasible, {infeasible} not");
}

#[test]
fn a_synthesized_tail_is_valid_and_minimum() {
    for (case, design, _) in cases(&SHAPES[1..], true, 400) {
        for shortcuts in [Shortcuts::default(), Shortcuts::NONE] {
            match optimize(&design, &with_shortcuts(shortcuts)) {
                Ok(outcome) => assert_minimum(&case, &outcome),
                Err(error) => assert!(shortest_contradiction(&case).is_some(), "{error} for {case:?}"),
            }
        }
    }
}
