//! Outputs that must ignore some inputs within a cycle: to cut a loop, or to stay Moore.

use fsmtail_formats::{Cube, CubeIndex, Row, Table};
use indexmap::IndexSet;

use super::interface::Reset;
use super::{cubes, rows};

/// Within a cycle, `outputs` must not depend on `inputs`. Both are port positions.
#[derive(Clone, Debug)]
pub(crate) struct Independence {
    pub(crate) outputs: Vec<usize>,
    pub(crate) inputs: Vec<usize>,
}

impl Independence {
    /// What a demand for `output` on `input` implies on all inputs that the outputs may not tell apart.
    pub(crate) fn implied(&self, input: &Cube, output: &Cube) -> Option<(Cube, Cube)> {
        let output = cubes::kept(output, &self.outputs);
        (output.literal_count() > 0).then(|| (cubes::freed(input, &self.inputs), output))
    }

    /// The rows that one state's `rows` imply.
    pub(crate) fn widen(&self, rows: &[Row]) -> Vec<Row> {
        let implied: IndexSet<_> =
            rows.iter().filter_map(|row| self.implied(&row.input, &row.output)).collect();
        implied.into_iter().map(|(input, output)| Row::new(input, rows[0].state, None, output)).collect()
    }

    pub(crate) fn is_left_open(&self, rows: &[Row]) -> bool {
        rows.iter().any(|row| self.outputs.iter().any(|&output| row.output.get(output).is_none()))
    }
}

/// All inputs but an asynchronous reset, which acts on the state rather than beside it.
pub(crate) fn data_inputs(inputs: usize, reset: Option<Reset>) -> Vec<usize> {
    (0..inputs)
        .filter(|&input| !reset.is_some_and(|reset| reset.asynchronous && reset.input == input))
        .collect()
}

/// The outputs that, in every reachable state, can be computed without `inputs`.
pub(crate) fn outputs_ignoring(table: &Table, inputs: &[usize]) -> Vec<usize> {
    let mut outputs: Vec<usize> = (0..table.outputs()).collect();
    let mut found = Vec::new();
    for state in rows::reachable_states(table) {
        let mut rows: Vec<(Cube, &Cube)> =
            table.rows_of(state).iter().map(|row| (cubes::freed(&row.input, inputs), &row.output)).collect();
        rows.sort_unstable();
        rows.dedup();
        let index = CubeIndex::new(rows.iter().map(|(input, _)| input));
        for (input, output) in &rows {
            index.intersecting(input, &mut found);
            for other in found.iter().map(|&other| rows[other].1).filter(|other| !other.intersects(output)) {
                outputs.retain(|&bit| output.get(bit).is_none_or(|value| other.get(bit) != Some(!value)));
            }
            if outputs.is_empty() {
                return outputs;
            }
        }
    }
    outputs
}
