//! What a `case` statement means, as gates that can be checked like any others.

use fsmtail_formats::Cube;
use fsmtail_formats::verilog::{Condition, StateMachine, Term};

use crate::model::aig::{Aig, Lit};
use crate::model::circuit::Circuit;

fn product(aig: &mut Aig, variables: &[Lit], cube: &Cube) -> Lit {
    aig.all(&cube.literals().map(|(position, level)| variables[position].is(level)).collect::<Vec<_>>())
}

fn sum(aig: &mut Aig, variables: &[Lit], condition: &Condition) -> Lit {
    let products: Vec<Lit> = condition.iter().map(|cube| product(aig, variables, cube)).collect();
    aig.any(&products)
}

/// An asynchronous reset and the initial value are left to the latches.
pub(crate) fn circuit_of(machine: &StateMachine) -> Circuit {
    let mut aig = Aig::default();
    let codes: Vec<Cube> = machine.states.iter().map(|state| state.code.clone()).collect();
    let inputs: Vec<Lit> = machine.inputs.iter().map(|_| aig.variable()).collect();
    let register: Vec<Lit> = (0..codes[0].width()).map(|_| aig.variable()).collect();
    let is_in: Vec<Lit> = codes.iter().map(|code| product(&mut aig, &register, code)).collect();
    let is_unused = !aig.any(&is_in);
    let restarts = sum(&mut aig, &inputs, &machine.restarts);
    let mut functions = Vec::new();
    for bit in 0..register.len() {
        let of = |state: usize| Lit::TRUE.is(codes[state].get(bit) == Some(true));
        let mut arms = vec![aig.and(is_unused, of(machine.start))];
        for (state, &is_there) in machine.states.iter().zip(&is_in) {
            let mut value = of(state.otherwise);
            for (condition, next) in state.branches.iter().rev() {
                let holds = sum(&mut aig, &inputs, condition);
                value = aig.mux(holds, of(*next), value);
            }
            arms.push(aig.and(is_there, value));
        }
        let chosen = aig.any(&arms);
        functions.push(aig.mux(restarts, of(machine.start), chosen));
    }
    for (_, terms) in &machine.outputs {
        let term = |Term { states, condition }: &Term| {
            let is_there = states.as_ref().map_or(Lit::TRUE, |states| {
                aig.any(&states.iter().map(|&state| is_in[state]).collect::<Vec<_>>())
            });
            let holds = sum(&mut aig, &inputs, condition);
            aig.and(is_there, holds)
        };
        let terms: Vec<Lit> = terms.iter().map(term).collect();
        functions.push(aig.any(&terms));
    }
    Circuit { aig, inputs, state: register, functions, codes, initial: None }
}
