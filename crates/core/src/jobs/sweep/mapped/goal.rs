//! What the sweep of a mapped netlist aims at: which form is the best, and what a shorter period is worth in cells.

use fsmtail_formats::json::Bit;
use indexmap::IndexMap;

use crate::engines::luts::{PathPrices, Periods};
use crate::jobs::sweep::options::{CellCount, SweepObjective, SweepOptions};

/// The rate for area. No rate falls below it, as placement may make any long path the slowest.
const LOWEST_RATE: f32 = 0.2;
/// For speed, the rate to begin with and the most that cells to spare raise it to.
const FIRST_RATE: f32 = 2.0;
const HIGHEST_RATE: f32 = 30.0;
/// After a round that makes a clock slower than it was as read, that clock's rate rises by this factor.
const PENALTY: f32 = 4.0;
/// After any other round a rate changes by a factor within these bounds.
const FASTEST_FALL: f32 = 0.6;
const FASTEST_RISE: f32 = 1.5;
/// Speed aims at this share of its cells, so that most rounds end within them.
const AIM: f32 = 0.99;
/// For each percent of the cells that is left to spare, the rates rise by this many percent.
const GAIN: i32 = 10;

/// One form of the design, as far as the goal is concerned.
#[derive(Clone)]
pub(super) struct Figures {
    pub(super) size: CellCount,
    pub(super) periods: Periods,
}

pub(super) struct Goal {
    objective: SweepObjective,
    max_cells: Option<usize>,
    pub(super) as_read: Figures,
    /// By clock, its *rate*: the percent of the cells that one percent of its period is worth. Without any, periods may grow.
    rates: IndexMap<Bit, f32>,
}

impl Goal {
    pub(super) fn new(options: &SweepOptions, as_read: Figures) -> Self {
        let rate = match options.objective {
            SweepObjective::Area => (!options.any_depth).then_some(LOWEST_RATE),
            SweepObjective::Speed => Some(FIRST_RATE),
        };
        let rates = as_read.periods.keys().filter_map(|&clock| Some((clock, rate?))).collect();
        Self { objective: options.objective, max_cells: options.max_cells, as_read, rates }
    }

    /// A period falls by `scatter` when the weight of its paths falls to `1 / e`.
    pub(super) fn prices(&self, scatter: f32) -> PathPrices {
        let cells = self.as_read.size.cells as f32;
        let price = |clock: &Bit, rate: f32| rate * cells * scatter / self.as_read.periods[clock];
        self.rates.iter().map(|(clock, &rate)| (*clock, price(clock, rate))).collect()
    }

    fn is_slower(&self, clock: &Bit, figures: &Figures) -> bool {
        figures.periods.get(clock).is_some_and(|&period| period > self.as_read.periods[clock])
    }

    pub(super) fn allows(&self, figures: &Figures) -> bool {
        !self.rates.keys().any(|clock| self.is_slower(clock, figures))
    }

    /// Whether the sweep is to stop at this form.
    pub(super) fn is_met_by(&self, figures: &Figures) -> bool {
        self.objective == SweepObjective::Area
            && self.max_cells.is_some_and(|most| figures.size.cells <= most)
    }

    /// What `speed` may use.
    fn cell_budget(&self) -> usize {
        self.max_cells.unwrap_or(self.as_read.size.cells)
    }

    /// The logarithm of the product of the periods, each against what it was as read.
    fn slowdown(&self, figures: &Figures) -> f32 {
        let of_clock = |(clock, period): (&Bit, &f32)| Some((period / self.as_read.periods.get(clock)?).ln());
        figures.periods.iter().filter_map(of_clock).sum()
    }

    pub(super) fn prefers(&self, new: &Figures, old: &Figures) -> bool {
        let rank = |figures: &Figures| {
            let CellCount { cells, flip_flops, .. } = figures.size;
            let cells_that_count = match self.objective {
                SweepObjective::Area => cells,
                SweepObjective::Speed => cells.max(self.cell_budget()),
            };
            (cells_that_count, self.slowdown(figures), cells, flip_flops)
        };
        rank(new) < rank(old)
    }

    /// What the annealer lowers, in cells.
    pub(super) fn energy(&self, figures: &Figures) -> f32 {
        let of_clock = |(clock, rate): (&Bit, &f32)| {
            Some(rate * figures.periods.get(clock)? / self.as_read.periods[clock])
        };
        let of_periods: f32 = self.rates.iter().filter_map(of_clock).sum();
        figures.size.cells as f32 + self.as_read.size.cells as f32 * of_periods
    }

    /// Sets the rates for the next round, given what this one came to.
    pub(super) fn steer(&mut self, figures: &Figures) {
        let room = AIM * self.cell_budget() as f32 / figures.size.cells.max(1) as f32;
        let factor = match self.objective {
            SweepObjective::Area => FASTEST_FALL,
            SweepObjective::Speed => room.powi(GAIN).clamp(FASTEST_FALL, FASTEST_RISE),
        };
        for clock in Vec::from_iter(self.rates.keys().copied()) {
            let rate = self.rates[&clock];
            self.rates[&clock] = if self.is_slower(&clock, figures) {
                rate * PENALTY
            } else {
                (rate * factor).clamp(LOWEST_RATE, HIGHEST_RATE)
            };
        }
    }
}
