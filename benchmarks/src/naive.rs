//! The paper's baseline: bounded synthesis by SAT, with no incompatibility relation and no clique.

use fsmtail_core::{Budget, Cnf, Error, ObservationMachine, SatSolver, Splr};
use fsmtail_formats::Diagnostic;

use crate::mealy::symbols;

/// The fewest states of an implementation, found by asking for 1, 2, 3 and so on.
///
/// # Errors
/// If the budget runs out, or the inputs are too wide to spell out.
pub fn fewest_states(
    machine: &ObservationMachine,
    inputs: usize,
    outputs: usize,
    budget: &Budget,
) -> Result<usize, Error> {
    let letters = symbols(inputs).ok_or_else(|| Diagnostic::new("too many inputs for the naive encoding"))?;
    for states in 1.. {
        let mut formula = Cnf::default();
        let mut grid = |rows: usize, columns: usize| -> Vec<Vec<i32>> {
            (0..rows).map(|_| (0..columns).map(|_| formula.new_variable()).collect()).collect()
        };
        let occurs_with = grid(machine.state_count(), states);
        let goes_to = grid(states * letters.len(), states);
        let emits = grid(states * letters.len(), outputs);
        formula.add_clause([occurs_with[0][0]]);
        for choices in goes_to.iter() {
            formula.add_clause(choices.iter().copied());
        }
        for (source, input, output, target) in machine.transitions() {
            for letter in (0..letters.len()).filter(|&letter| input.contains(&letters[letter])) {
                for (state, &here) in occurs_with[source.index()].iter().enumerate() {
                    let slot = state * letters.len() + letter;
                    for (bit, value) in output.literals() {
                        let is_emitted = if value { emits[slot][bit] } else { -emits[slot][bit] };
                        formula.add_clause([-here, is_emitted]);
                    }
                    let Some(target) = target else { continue };
                    for (&goes, &there) in goes_to[slot].iter().zip(&occurs_with[target.index()]) {
                        formula.add_clause([-here, -goes, there]);
                    }
                }
            }
        }
        if Splr.solve(&formula, budget)?.is_some() {
            return Ok(states);
        }
    }
    unreachable!("the range has no end")
}
