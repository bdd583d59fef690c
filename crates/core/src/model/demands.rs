//! What a machine's gates must do during the reset, so that the design starts as it did.
//!
//! A table says nothing about the time before its start state, when the latches may hold any code and
//! the head is not yet in a state of its own. Other latches may need its outputs even then.

use fsmtail_formats::{Cube, Table};

use super::cubes;
use super::independence::Independence;
use super::interface::{Demand, Interface};
use super::resets::POWER_UP;

/// One cycle of the old gates in three-valued simulation.
#[derive(Clone, Debug)]
pub(crate) struct Moment {
    pub(crate) input: Cube,
    pub(crate) next: Cube,
    pub(crate) output: Cube,
}

impl Interface {
    /// Sets the demands that make new gates follow the old ones through `runs`, which end in `start`.
    /// `is_cleared` tells, by run and cycle, where an asynchronous reset that is no input holds them there.
    pub(crate) fn demand(
        &mut self,
        runs: &[Vec<Moment>],
        start: &Cube,
        is_cleared: impl Fn(usize, usize) -> bool,
    ) {
        for (run, moments) in runs.iter().enumerate() {
            let mut is_at_start = run == POWER_UP && !self.uninitialized;
            for (cycle, Moment { input, next, output }) in moments.iter().enumerate() {
                let reset = self.reset.filter(|reset| input.get(reset.input) == Some(reset.active));
                let from_start =
                    is_at_start || is_cleared(run, cycle) || reset.is_some_and(|reset| reset.asynchronous);
                is_at_start = next == start;
                let demand = Demand {
                    input: input.clone(),
                    from_start,
                    to_start: is_at_start && reset.is_none() && !is_cleared(run, cycle),
                    output: output.clone(),
                };
                if (demand.to_start || output.literal_count() > 0) && !self.demands.contains(&demand) {
                    self.demands.push(demand);
                }
            }
        }
    }

    /// Whether some gates can obey the demands as well as `table` and `rules`.
    pub(crate) fn demands_fit(&self, table: &Table, rules: &[Independence]) -> bool {
        self.demands.iter().all(|demand| {
            let rows = if demand.from_start { table.rows_of(table.reset()) } else { table.rows() };
            let strays = |input: &Cube, next| {
                demand.to_start && next != table.reset() && input.intersects(&demand.input)
            };
            let rows_fit = rows.iter().all(|row| {
                !row.next.is_some_and(|next| strays(&row.input, next))
                    && !demand.clashes(&row.input, &row.output, rules)
            });
            rows_fit && self.demands.iter().all(|other| !demand.clashes(&other.input, &other.output, rules))
        })
    }
}

impl Demand {
    fn clashes(&self, input: &Cube, output: &Cube, rules: &[Independence]) -> bool {
        let opposed = self.output.literals().filter(|&(bit, value)| output.get(bit) == Some(!value));
        opposed.into_iter().any(|(bit, _)| {
            let hiding = rules.iter().filter(|rule| rule.outputs.contains(&bit));
            hiding
                .fold(input.clone(), |input, rule| cubes::freed(&input, &rule.inputs))
                .intersects(&self.input)
        })
    }
}
