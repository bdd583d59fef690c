//! Codes for machines that are built from small parts.

use fastrand::Rng;
use fsmtail_core::{LogicOptions, Objective, Options, optimize};
use fsmtail_formats::{Cube, Row, StateId};

use crate::gates::simulate;
use crate::tables::design_of;

const CLIENTS: usize = 4;

/// A token goes round, and grants a request that has been waiting. That takes three gates a client.
fn arbiter([token, waiting]: [usize; 2], requests: usize) -> ([usize; 2], usize) {
    ([(token + 1) % CLIENTS, waiting & !(1 << token) | requests], waiting & 1 << token)
}

#[test]
fn the_parts_of_a_machine_are_found_whatever_the_order_of_its_states() {
    let bits = |value: usize| (0..CLIENTS).map(|bit| Some(value >> bit & 1 == 1)).collect::<Vec<_>>();
    for seed in 0..3 {
        let mut states: Vec<[usize; 2]> =
            (0..CLIENTS << CLIENTS).map(|number| [number % CLIENTS, number / CLIENTS]).collect();
        Rng::with_seed(seed).shuffle(&mut states[1..]);
        let id = |state| StateId(states.iter().position(|&other| other == state).unwrap() as u32);
        let row = |state, requests| {
            let (next, grants) = arbiter(state, requests);
            Row::new(
                Cube::from_iter(bits(requests)),
                id(state),
                Some(id(next)),
                Cube::from_iter(bits(grants)),
            )
        };
        let rows = states
            .iter()
            .flat_map(|&state| (0..1 << CLIENTS).map(move |requests| row(state, requests)))
            .collect();
        let mut options = Options::default();
        let mut logic = LogicOptions::default();
        logic.objective = Objective::Area;
        options.logic = Some(logic);
        let gates = optimize(&design_of(states.len(), rows), &options).unwrap().tail.unwrap().gates.unwrap();
        let by_hand = 3 * CLIENTS + 4 * 2 * CLIENTS;
        assert!(
            gates.size + 4 * gates.latches <= by_hand * 3 / 2,
            "{} gates, {} latches",
            gates.size,
            gates.latches
        );

        let circuit = simulate(&gates.model);
        let mut pairs = vec![([0, 0], 0)];
        for visited in 0.. {
            let Some(&(state, code)) = pairs.get(visited) else { break };
            for (requests, (next_code, outputs)) in circuit.steps[code].iter().enumerate() {
                let (next, grants) = arbiter(state, requests);
                assert_eq!(*outputs, bits(grants));
                pairs.extend(Some((next, next_code.unwrap())).filter(|pair| !pairs.contains(pair)));
            }
        }
    }
}
