//! Checks what a replacement must obey on every input, whether the head produces it or not.

use fsmtail_formats::{Cube, CubeIndex, StateId, Table};

use crate::model::design::Design;

pub(super) fn broken_rule(design: &Design, replacement: &Table, reached: &[StateId]) -> Option<String> {
    let mut found = Vec::new();
    for rule in &design.independence {
        for &state in reached {
            for &output in &rule.outputs {
                let [zeros, ones] = [false, true].map(|value| {
                    let rows =
                        replacement.rows_of(state).iter().filter(|row| row.output.get(output) == Some(value));
                    let blind = |input: &Cube| {
                        rule.inputs.iter().fold(input.clone(), |cube, &port| cube.with(port, None))
                    };
                    rows.map(|row| blind(&row.input)).collect::<Vec<Cube>>()
                });
                let ones = CubeIndex::new(&ones);
                if zeros.iter().any(|zero| {
                    ones.intersecting(zero, &mut found);
                    !found.is_empty()
                }) {
                    let signal = &design.wiring.signals[design.wiring.tail_outputs[output]];
                    let harm =
                        if signal.read_by_head { "closes a combinational loop" } else { "is not Moore" };
                    let name = &signal.name;
                    let state = replacement.state_name(state);
                    return Some(format!(
                        "in state `{state}`, output `{name}` depends on the input, which {harm}"
                    ));
                }
            }
        }
    }
    None
}
