//! Has the checker confirm a chart, before any verdict rests on it.

use fsmtail_formats::Cube;

use super::Scanner;
use super::chart::Chart;
use crate::base::budget::Grace;
use crate::base::error::Result;
use crate::model::relation::{Event, Relation};

impl Scanner<'_> {
    /// Whether the checker agrees that what the chart does not list is impossible.
    pub(super) fn is_confirmed(&mut self, chart: &Chart) -> Result<bool> {
        let lists_every_step = chart.is_a_flag() && chart.reachable == 2 && chart.steps.len() == 4;
        if lists_every_step && chart.impossible.is_empty() {
            return Ok(true);
        }

        let names = self.latch_names(&chart.register.latches);
        let budget =
            if chart.is_a_flag() { self.budget.clone() } else { self.budget.with_grace(Grace::Table) };
        let values: Vec<Cube> =
            chart.codes.iter().take(chart.reachable).chain([&chart.start]).cloned().collect();
        let moves_outside = |(from, code): (usize, &Cube)| {
            let possible = chart.steps_from(from).filter(|(_, step)| !chart.impossible.contains(step));
            let targets = possible.map(|(_, step)| chart.codes[step.to].clone()).collect();
            Event::MovesOutside(code.clone(), targets)
        };
        let moves_outside: Vec<Event> = chart.codes.iter().enumerate().map(moves_outside).collect();
        let unreachable: Vec<Event> =
            chart.codes.iter().skip(chart.reachable).cloned().map(Event::IsIn).collect();
        let mut judgement = self.ledger.rules_out(&Relation::default(), &names, &moves_outside, &budget)?;
        if judgement.is_ok() {
            judgement = self.ledger.establish(&names, &values, &unreachable, &budget)?;
        }
        if let Err(fault) = &judgement {
            log::info!("`{}` is not listed: {fault}", chart.register.name);
        }
        Ok(judgement.is_ok())
    }
}
