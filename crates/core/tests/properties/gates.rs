//! Emitted logic, simulated here gate by gate, is a valid tail; and extraction reads it back.

use std::collections::HashMap;

use fsmtail_core::{Budget, Encoding, Hierarchy, LogicOptions, Objective, Options, optimize};
use fsmtail_formats::netlist::{Model, Part};
use fsmtail_formats::verilog::{Condition, StateMachine, Term};

use crate::brute_force::{obeys_moore_rule, shortest_failure};
use crate::tiny::{SHAPES, Tiny, cases};

/// The machine over all latch values, with the initial ones as state 0.
pub fn simulate(model: &Model) -> Tiny {
    let latches: Vec<_> = model
        .elements
        .iter()
        .filter_map(|element| match &element.part {
            Part::Latch { input, output, init, .. } => Some((input, output, init.unwrap())),
            _ => None,
        })
        .collect();
    let step = |state: usize, input: usize| {
        let mut nets: HashMap<&String, bool> =
            model.inputs.iter().enumerate().map(|(bit, net)| (net, input >> bit & 1 == 1)).collect();
        nets.extend(
            latches.iter().enumerate().map(|(bit, &(_, net, init))| (net, (state >> bit & 1 == 1) != init)),
        );
        for element in &model.elements {
            if let Part::Gate { inputs, output, cubes, value } = &element.part {
                nets.insert(
                    output,
                    cubes.iter().any(|cube| cube.literals().all(|(at, bit)| nets[&inputs[at]] == bit))
                        == *value,
                );
            }
        }
        let next = latches
            .iter()
            .enumerate()
            .map(|(bit, &(net, _, init))| usize::from(nets[net] != init) << bit)
            .sum();
        (Some(next), model.outputs.iter().map(|net| Some(nets[net])).collect())
    };
    let steps = (0..1 << latches.len())
        .map(|state| (0..1 << model.inputs.len()).map(|input| step(state, input)).collect())
        .collect();
    Tiny { inputs: Vec::new(), outputs: Vec::new(), steps }
}

/// What the `case` statement says, with the start as state 0.
fn interpret(rtl: &StateMachine) -> Tiny {
    let numbered = |state: usize| {
        if state == rtl.start {
            0
        } else if state == 0 {
            rtl.start
        } else {
            state
        }
    };
    let step = |state: usize, input: usize| {
        let holds = |sum: &Condition| {
            sum.iter().any(|cube| cube.literals().all(|(bit, level)| (input >> bit & 1 == 1) == level))
        };
        let arm = &rtl.states[state];
        let next = arm
            .branches
            .iter()
            .find(|(condition, _)| holds(condition))
            .map_or(arm.otherwise, |branch| branch.1);
        let is_on = |term: &Term| {
            term.states.as_ref().is_none_or(|states| states.contains(&state)) && holds(&term.condition)
        };
        (Some(numbered(next)), rtl.outputs.iter().map(|(_, terms)| Some(terms.iter().any(is_on))).collect())
    };
    let steps = (0..rtl.states.len())
        .map(|state| (0..1 << rtl.inputs.len()).map(|input| step(numbered(state), input)).collect());
    Tiny { inputs: Vec::new(), outputs: Vec::new(), steps: steps.collect() }
}

#[test]
fn logic_is_valid_under_every_encoding_and_is_moore_on_unused_codes_too() {
    for (case, design, mut rng) in cases(&SHAPES, false, 120) {
        let mut options = Options::default();
        let mut logic = LogicOptions::default();
        logic.encoding = [Encoding::Auto, Encoding::Binary, Encoding::Gray, Encoding::OneHot][rng.usize(..4)];
        logic.objective = if rng.bool() { Objective::Area } else { Objective::States };
        logic.effort = rng.usize(..3);
        let encoding = logic.encoding;
        let objective = logic.objective;
        options.logic = Some(logic);
        let outcome = optimize(&design, &options).unwrap();
        assert!(outcome.is_minimum() || objective == Objective::Area);
        let tail = outcome.tail.unwrap();
        let rtl = tail.to_rtl(&design, encoding, &Budget::default()).unwrap();
        assert_eq!(shortest_failure(&case, &interpret(&rtl)), None, "{case:?}");
        let states = tail.machine.table().state_count();
        let gates = tail.gates.unwrap();
        let fewest = (1..).find(|latches| 1 << latches >= states).unwrap();
        assert_eq!(gates.latches, if encoding == Encoding::OneHot { states } else { fewest });

        let simulated = simulate(&gates.model);
        assert_eq!(shortest_failure(&case, &simulated), None, "{case:?}");
        assert!(obeys_moore_rule(&case, &simulated), "{case:?}");
        let extracted = Hierarchy::new(vec![gates.model])
            .unwrap()
            .machine(&Default::default(), &Budget::default())
            .unwrap();
        assert_eq!(shortest_failure(&case, &Tiny::of(extracted.table())), None, "{case:?}");
    }
}
