//! The paper's reduction from minimizing an incompletely specified machine to minimizing a tail.

use fsmtail_formats::{Cube, Row, StateId, Table};

use crate::mealy::{lookup, numbered_table, symbol, symbols};

/// `cube` behind a first bit that is 1 for the fresh symbol.
fn flagged(is_fresh: bool, cube: &Cube) -> Cube {
    [Some(is_fresh)].into_iter().chain((0..cube.width()).map(|bit| cube.get(bit))).collect()
}

/// A head that echoes its input for as long as `machine` defines it, and a tail that is `machine`
/// with all next states filled in. Its smallest tail is as large as `machine`'s smallest
/// implementation. `-` output bits stay, since filling them would ask for more.
///
/// Gives `None` if the inputs are too wide to spell out.
pub fn reduce(machine: &Table) -> Option<[Table; 2]> {
    let inputs = machine.inputs();
    let outputs = machine.outputs();
    let states = machine.state_count();
    let off = StateId(states as u32);
    let fresh_wire = flagged(true, &symbol(0, inputs));
    let fresh_output = flagged(true, &Cube::from_iter(vec![Some(false); outputs]));
    let mut head = vec![Row::new(Cube::free(inputs), off, Some(off), fresh_wire.clone())];
    let mut tail = Vec::new();
    for state in machine.states() {
        tail.push(Row::new(flagged(true, &Cube::free(inputs)), state, Some(state), fresh_output.clone()));
        for input in symbols(inputs)? {
            let (next, output) = lookup(machine, state, &input);
            let is_defined = next.is_some() || output.literal_count() > 0;
            let wire = if is_defined { flagged(false, &input) } else { fresh_wire.clone() };
            tail.push(Row::new(flagged(false, &input), state, next.or(Some(state)), flagged(false, &output)));
            head.push(Row::new(input, state, next.or(Some(off)), wire));
        }
    }
    Some([
        numbered_table(inputs, inputs + 1, states + 1, machine.reset(), head),
        numbered_table(inputs + 1, outputs + 1, states, machine.reset(), tail),
    ])
}
