//! How much of a table is reachable, and how much it leaves open.

use fsmtail_formats::Table;

use crate::model::rows;

/// Counts that describe a table.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// States that some input sequence leads to.
    pub reachable_states: usize,
    /// States that have no next state on some input.
    pub states_with_gaps: usize,
    /// Don't cares in the output column.
    pub free_output_bits: usize,
}

impl Statistics {
    /// Counts them for `table`.
    pub fn of(table: &Table) -> Self {
        Self {
            reachable_states: rows::reachable_states(table).len(),
            states_with_gaps: table.states().filter(|&state| rows::has_gap(table, state)).count(),
            free_output_bits: table
                .rows()
                .iter()
                .map(|row| table.outputs() - row.output.literal_count())
                .sum(),
        }
    }
}
