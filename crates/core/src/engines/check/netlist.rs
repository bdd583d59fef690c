//! The netlist checker: compares a netlist as read with the netlist as written.
//!
//! It has its own reading of a hierarchy and of each mapped cell, its own simulator and its own graph. From the searches
//! it takes only hints, which it proves. A [`Ledger`] holds the design as it stands, so that the proof of a change is
//! about the cells that change, whatever the size of the design.
//!
//! A change is proved in four steps: its [`structure`], the [`start`] state, one step of [`induction`], and
//! in a sweep the [`rules`] that a board relies on.

mod board;
mod cell;
mod cells;
mod cycle;
mod deadlock;
mod elements;
mod fault;
mod findings;
mod formula;
mod graph;
mod induction;
mod invariants;
mod logic;
mod loops;
mod mapped;
mod prover;
mod reading;
mod rows;
mod rules;
mod start;
mod structure;
mod swap;
mod tables;
mod unfolding;
mod unknowns;

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::Model;
use rustc_hash::{FxHashMap, FxHashSet};

use self::cell::{Cell, Exclusion, Net};
use self::cells::{CellId, Cells};
use self::elements::{ElementContext, cell_of};
pub(crate) use self::fault::{Fault, Judgement};
use self::fault::{broken, require};
use self::graph::CycleGraph;
use self::loops::Loops;
pub(crate) use self::mapped::{MappedTerms, is_written_as};
pub(crate) use self::reading::OutputPorts;
use self::reading::Reading;
pub(crate) use self::rows::gates_fault;
use self::rules::SweepRules;
use self::start::{ResetRun, StartValues};
use self::swap::{Extent, Swap};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::model::head_gaps::HeadGaps;
use crate::model::relation::{Change, Relation};
use crate::model::resets::Resets;

/// What the user has said about a design, and how hard to try.
#[derive(Clone, Debug)]
pub(crate) struct Terms {
    pub(crate) resets: Resets,
    /// While a reset is active, every clock ticks. Otherwise an asynchronous one may be a mere pulse.
    pub(crate) resets_span_an_edge: bool,
    pub(crate) head_gaps: HeadGaps,
    /// A net that a simulator knew must not become `x`.
    pub(crate) keeps_known_values: bool,
    /// For each question to the SAT solver.
    pub(crate) conflicts: usize,
}

/// A flat netlist that changes only by proved steps.
pub(crate) struct Ledger {
    terms: Terms,
    cells: Cells,
    reset_run: ResetRun,
    /// As the design was read. A source may lose the last latch that showed it to be one.
    clock_sources: Vec<Net>,
    /// Registers, each with the only values that it has been proved to take. No change may follow.
    register_values: Vec<(Vec<Net>, Vec<Cube>)>,
    /// Those that are proved. They still hold of nets that are gone.
    invariants: Vec<Exclusion>,
    /// Only a sweep has them.
    rules: Option<SweepRules>,
}

/// A change in the ledger's own terms.
#[derive(Default)]
struct CellChange<'a> {
    removed: Vec<CellId>,
    added: Vec<Cell>,
    extent: Extent,
    /// As in a [`Swap`].
    dont_cares: FxHashMap<Net, Net>,
    /// `None` if only the structure is in question.
    relation: Option<&'a Relation>,
    /// Nets that may be taken as free, to spare the proof what lies behind them.
    cut: FxHashSet<Net>,
    /// It only hashes gates, and so may touch those that a rewrite must leave alone.
    is_tidying: bool,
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
    let mut read = |models| {
        Reading::of(models, Some(path), OutputPorts::Buffers, terms.head_gaps, &mut cells.names, budget)
    };
    let before = read(old)?;
    let after = read(new)?;
    require!(structure::same_surroundings(&before, &after, &cells.names));

    cells.set_ports(&before.ports);
    for cell in before.outside {
        cells.add(cell);
    }
    let change = CellChange {
        removed: before.inside.into_iter().map(|cell| cells.add(cell)).collect(),
        added: after.inside,
        extent: Extent::Instance,
        dont_cares: before.dont_cares,
        relation,
        ..CellChange::default()
    };
    Ledger::of(cells, terms.clone(), budget)?.take(change, budget)
}

impl Ledger {
    /// Reads the models, of which the first is the top. Nets inside instances get the `flat_names`
    /// that are listed for their scoped names.
    pub(crate) fn read(
        models: &[&Model],
        flat_names: &FxHashMap<String, String>,
        ports: OutputPorts,
        terms: Terms,
        budget: &Budget,
    ) -> Result<Self> {
        let mut cells = Cells::default();
        let reading = Reading::of(models, None, ports, terms.head_gaps, &mut cells.names, budget)?;
        if !cells.names.rename(flat_names) {
            return Err(Error::Internal("two nets have one name after flattening".to_owned()));
        }
        Self::of_reading(cells, reading, terms, budget)
    }

    /// `cells` has only the names of the reading's nets so far.
    fn of_reading(mut cells: Cells, reading: Reading, terms: Terms, budget: &Budget) -> Result<Self> {
        cells.set_ports(&reading.ports);
        for cell in reading.outside {
            cells.add(cell);
        }
        Self::of(cells, terms, budget)
    }

    fn of(mut cells: Cells, terms: Terms, budget: &Budget) -> Result<Self> {
        let graph = CycleGraph::of(&mut cells);
        let clock_sources = graph.clock_sources(&cells);
        let reset_run = ResetRun::of(graph, &cells, &terms.resets, &clock_sources, budget)?;
        Ok(Self {
            terms,
            cells,
            reset_run,
            clock_sources,
            register_values: Vec::new(),
            invariants: Vec::new(),
            rules: None,
        })
    }

    pub(crate) fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Makes the change if it can be proved, and otherwise stays as it is.
    pub(crate) fn apply(&mut self, change: &Change, budget: &Budget) -> Result<Judgement> {
        let mut added = Vec::new();
        for element in &change.added {
            added.extend(cell_of(element, ElementContext::default(), &mut |name| self.cells.names.net(name)));
        }
        self.cells.know_all_nets();

        let net = |name: &String| self.cells.names.find(name);
        let removed = change.removed.iter().filter_map(net);
        let change = CellChange {
            removed: removed.flat_map(|net| self.cells.on(net).drivers.clone()).collect(),
            added,
            relation: Some(&change.relation),
            cut: change.cut.iter().filter_map(net).collect(),
            ..CellChange::default()
        };
        self.take(change, budget)
    }

    /// Becomes the netlist of these models, if it has the same ports and each of its nets can be proved to be what it is here.
    pub(crate) fn follow(&mut self, models: &[&Model], budget: &Budget) -> Result<Judgement> {
        let gaps = self.terms.head_gaps;
        let reading = Reading::of(models, None, OutputPorts::Buffers, gaps, &mut self.cells.names, budget)?;
        require!(self.has_the_ports_of(&reading));
        let no_hints = Relation::default();
        let change = CellChange { is_tidying: true, ..self.difference(reading, &no_hints) };
        self.take(change, budget)
    }

    fn has_the_ports_of(&self, reading: &Reading) -> Judgement {
        if reading.ports == self.cells.ports { Ok(()) } else { broken("the ports differ".to_owned()) }
    }

    /// The cells that are only here, and those that are only in the reading. No others need a proof.
    fn difference<'a>(&self, reading: Reading, relation: &'a Relation) -> CellChange<'a> {
        let mut unmatched = FxHashMap::<&Cell, Vec<CellId>>::default();
        for id in self.cells.ids() {
            unmatched.entry(self.cells.get(id)).or_default().push(id);
        }
        let mut added = reading.outside;
        added.retain(|cell| unmatched.get_mut(cell).and_then(Vec::pop).is_none());

        let mut removed: Vec<CellId> = unmatched.into_values().flatten().collect();
        removed.sort_unstable();
        CellChange {
            removed,
            added,
            extent: Extent::Design,
            relation: Some(relation),
            ..CellChange::default()
        }
    }

    /// Makes the change, and takes it back unless it can be proved.
    fn take(&mut self, mut change: CellChange, budget: &Budget) -> Result<Judgement> {
        self.cells.know_all_nets();
        require!(structure::each_has_one_driver(&self.cells, &change.removed));
        let old_loops = Loops::at(&self.cells, &change.removed);
        let old_start = match change.relation {
            Some(relation) => self.start_values(relation, change.extent, budget)?,
            None => StartValues::default(),
        };

        let added = std::mem::take(&mut change.added);
        let mut swap = Swap::make(&mut self.cells, &change.removed, added, change.extent);
        swap.dont_cares = std::mem::take(&mut change.dont_cares);
        let mut old_run = None;
        let mut prove = || {
            require!(self.structure_holds(&swap, &old_loops, budget)?);
            let Some(relation) = change.relation else { return Ok(Ok(())) };
            old_run = self.simulate_the_reset_again(swap.extent, budget)?;
            require!(self.start_holds(&swap, relation, &old_start, old_run.as_ref(), budget)?);
            require!(self.behaviour_holds(&swap, relation, &change.cut, budget)?);
            if self.terms.keeps_known_values {
                require!(self.no_value_is_lost(&swap, budget)?);
            }
            if change.is_tidying {
                Ok(self.rules_survive_tidying())
            } else {
                self.rules_hold(&swap, relation, budget)
            }
        };

        let judgement = prove();
        if !matches!(judgement, Ok(Ok(()))) {
            swap.undo(&mut self.cells);
            if let Some(run) = old_run {
                self.reset_run = run;
            }
        }
        judgement
    }

    /// Returns the old run. It takes time for the whole design, which a window is spared if there is no reset.
    fn simulate_the_reset_again(&mut self, extent: Extent, budget: &Budget) -> Result<Option<ResetRun>> {
        if extent == Extent::Window && self.terms.resets.cycles == 0 && !self.terms.keeps_known_values {
            return Ok(None);
        }
        let graph = CycleGraph::of(&mut self.cells);
        let run = ResetRun::of(graph, &self.cells, &self.terms.resets, &self.clock_sources, budget)?;
        Ok(Some(std::mem::replace(&mut self.reset_run, run)))
    }
}
