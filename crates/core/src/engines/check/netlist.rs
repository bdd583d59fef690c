//! The netlist checker: compares a netlist as read with the netlist as written.
//!
//! It has its own reading of a hierarchy, its own simulator and its own graph, and takes from the
//! searches only hints, which it proves. A [`Ledger`] holds the design as it stands, so that a change
//! costs what its cells and their head cost, whatever the size of the design.

mod cell;
mod cells;
mod formula;
mod induction;
mod reading;
mod start;
mod structure;
mod tables;
mod unfolding;

use std::fmt;

use fsmtail_formats::netlist::Model;
use rustc_hash::{FxHashMap, FxHashSet};

use self::cell::{Cell, Net};
use self::cells::{CellId, Cells};
use self::reading::Reading;
use self::start::Start;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::HeadGaps;
use crate::model::relation::Relation;
use crate::model::resets::Resets;

/// Why a change is not accepted.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Structure(String),
    Start(String),
    Behaviour(String),
    /// The proof needed more conflicts than it was allowed.
    TooHard,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Structure(cause) | Self::Start(cause) | Self::Behaviour(cause) => f.write_str(cause),
            Self::TooHard => f.write_str("the proof is too hard"),
        }
    }
}

pub(crate) type Judgement = std::result::Result<(), Fault>;

/// What the user has said about a design, and how hard to try.
#[derive(Clone, Debug)]
pub(crate) struct Terms {
    pub(crate) resets: Resets,
    /// While a reset is active, every clock ticks. Otherwise an asynchronous one may be a mere pulse.
    pub(crate) resets_span_an_edge: bool,
    pub(crate) head_gaps: HeadGaps,
    /// For each question to the SAT solver.
    pub(crate) conflicts: usize,
}

/// A flat netlist that changes only by proved steps.
pub(crate) struct Ledger {
    terms: Terms,
    cells: Cells,
    start: Start,
}

/// The cells that a change takes out, and those that it has put in their place.
#[derive(Default)]
struct Swap {
    removed: Vec<Cell>,
    /// The position in `removed` of each net's old driver.
    old_drivers: FxHashMap<Net, usize>,
    added: Vec<CellId>,
    /// For an output of the old cells, the old net that is 1 where it is a don't care.
    free_where: FxHashMap<Net, Net>,
}

impl Swap {
    fn old_driver(&self, net: Net) -> Option<&Cell> {
        self.old_drivers.get(&net).map(|&position| &self.removed[position])
    }
}

/// Checks that `new` is `old` with only the instance at `path` replaced. The first model of each is
/// its top. With a `relation`, also proves the start and the behaviour.
pub(crate) fn compare(
    [old, new]: [&[&Model]; 2],
    path: &[usize],
    relation: Option<&Relation>,
    terms: &Terms,
    budget: &Budget,
) -> Result<Judgement> {
    let mut cells = Cells::default();
    let before = Reading::of(old, Some(path), terms.head_gaps, &mut cells.names, budget)?;
    let after = Reading::of(new, Some(path), terms.head_gaps, &mut cells.names, budget)?;
    if let Err(fault) = structure::same_surroundings(&before, &after, &cells.names) {
        return Ok(Err(fault));
    }
    cells.set_ports(&before.ports);
    for cell in before.outside {
        cells.add(cell);
    }
    let removed: Vec<CellId> = before.inside.into_iter().map(|cell| cells.add(cell)).collect();
    let mut ledger = Ledger::of(cells, terms.clone(), budget)?;
    let step = Step {
        removed,
        added: after.inside,
        free_where: before.free_where,
        relation,
        cut: &FxHashSet::default(),
    };
    ledger.take(step, budget)
}

/// A change in the ledger's own terms.
struct Step<'a> {
    removed: Vec<CellId>,
    added: Vec<Cell>,
    free_where: FxHashMap<Net, Net>,
    /// `None` if only the structure is in question.
    relation: Option<&'a Relation>,
    /// Nets that may be taken as free, to spare the proof what lies behind them.
    cut: &'a FxHashSet<Net>,
}

impl Ledger {
    fn of(mut cells: Cells, terms: Terms, budget: &Budget) -> Result<Self> {
        let order = cells.order_and_cut_loops();
        let mut start = Start::new(&cells, &terms.resets, budget)?;
        start.follow(&cells, &order);
        Ok(Self { terms, cells, start })
    }

    fn take(&mut self, step: Step, budget: &Budget) -> Result<Judgement> {
        let Step { removed, added, free_where, relation, cut } = step;
        if let Err(fault) = structure::each_had_one_driver(&self.cells, &removed) {
            return Ok(Err(fault));
        }
        let old_loops = structure::nets_on_loops(&self.cells, &removed);
        let old_start = relation.map(|relation| self.start_of(relation, budget)).transpose()?;
        let swap = self.swap(&removed, added, free_where);
        if let Err(fault) = self.structure_holds(&swap, &old_loops, budget)? {
            return Ok(Err(fault));
        }
        let (Some(relation), Some(old_start)) = (relation, old_start) else { return Ok(Ok(())) };
        let order = self.cells.order_and_cut_loops();
        let history = self.start.follow(&self.cells, &order);
        if let Err(fault) = self.start_holds(&swap, relation, &old_start, &history, budget)? {
            return Ok(Err(fault));
        }
        self.behaviour_holds(&swap, relation, cut, budget)
    }

    fn swap(&mut self, removed: &[CellId], added: Vec<Cell>, free_where: FxHashMap<Net, Net>) -> Swap {
        let removed = self.cells.remove(removed);
        let outputs =
            removed.iter().enumerate().filter_map(|(position, cell)| Some((cell.output()?, position)));
        let old_drivers = outputs.collect();
        let added = added.into_iter().map(|cell| self.cells.add(cell)).collect();
        Swap { removed, old_drivers, added, free_where }
    }
}
