//! The netlist checker: compares a netlist as read with the netlist as written.
//!
//! It has its own reading of a hierarchy, its own simulator and its own graph, and takes from the
//! searches only hints, which it proves. A [`Ledger`] holds the design as it stands, so that the proof
//! of a change is about its cells and their head, whatever the size of the design.

mod board;
mod cell;
mod cells;
mod cycle;
mod deadlock;
mod elements;
mod fault;
mod findings;
mod formula;
mod gate_rules;
mod graph;
mod induction;
mod loops;
mod mapped;
mod reading;
mod rows;
mod start;
mod structure;
mod tables;
mod unfolding;
mod unknowns;

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::Model;
use rustc_hash::{FxHashMap, FxHashSet};

use self::cell::{Cell, Net};
use self::cells::{CellId, Cells};
use self::elements::{Context, cell_of};
pub(crate) use self::fault::{Fault, Judgement};
use self::gate_rules::GateRules;
use self::graph::Graph;
use self::loops::Loops;
pub(crate) use self::mapped::{MappedLedger, MappedTerms};
pub(crate) use self::reading::OutputPorts;
use self::reading::Reading;
pub(crate) use self::rows::gates_fault;
use self::start::Start;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::model::head_gaps::HeadGaps;
use crate::model::invariants::Invariants;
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
    start: Start,
    /// As the design was read. A source may lose the last latch that showed it to be one.
    clock_sources: Vec<Net>,
    /// Latches, and the only values that they have been proved to take. No change may follow.
    facts: Vec<(Vec<Net>, Vec<Cube>)>,
    /// Only a sweep has them.
    rules: Option<GateRules>,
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
    extent: Extent,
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
    let before =
        Reading::of(old, Some(path), OutputPorts::Buffers, terms.head_gaps, &mut cells.names, budget)?;
    let after =
        Reading::of(new, Some(path), OutputPorts::Buffers, terms.head_gaps, &mut cells.names, budget)?;
    if let Err(fault) = structure::same_surroundings(&before, &after, &cells.names) {
        return Ok(Err(fault));
    }
    cells.set_ports(&before.ports);
    for cell in before.outside {
        cells.add(cell);
    }
    let removed: Vec<CellId> = before.inside.into_iter().map(|cell| cells.add(cell)).collect();
    let mut ledger = Ledger::of(cells, terms.clone(), budget)?;
    let no_cut = FxHashSet::default();
    let step = Step {
        removed,
        added: after.inside,
        free_where: before.free_where,
        relation,
        cut: &no_cut,
        extent: Extent::Instance,
    };
    ledger.take(step, budget)
}

/// How much of the design a step is about.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Extent {
    /// A few cells.
    #[default]
    Window,
    /// One instance, whose nets share nothing with the old ones but their names.
    Instance,
    /// Gates anywhere, with every net keeping its function.
    Design,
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
    extent: Extent,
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
        cells.set_ports(&reading.ports);
        for cell in reading.outside {
            cells.add(cell);
        }
        Self::of(cells, terms, budget)
    }

    fn of(mut cells: Cells, terms: Terms, budget: &Budget) -> Result<Self> {
        let graph = Graph::of(&mut cells, budget);
        let clock_sources = graph.clock_sources(&cells);
        let start = Start::of(graph, &cells, &terms.resets, &clock_sources, budget)?;
        Ok(Self { terms, cells, start, clock_sources, facts: Vec::new(), rules: None })
    }

    pub(crate) fn terms(&self) -> &Terms {
        &self.terms
    }

    /// From now on, each change must also keep what a board relies on. `keep` has patterns for latches to leave alone.
    pub(crate) fn enforce_board_rules(&mut self, invariants: Invariants, keep: &[String]) {
        self.rules = Some(GateRules::of(&self.cells, invariants, keep));
    }

    /// Makes the change if it can be proved, and otherwise stays as it is.
    pub(crate) fn apply(&mut self, change: &Change, budget: &Budget) -> Result<Judgement> {
        let names = &mut self.cells.names;
        let added = change
            .added
            .iter()
            .filter_map(|element| cell_of(element, Context::default(), &mut |name| names.net(name)))
            .collect();
        let nets = |names: &[String]| -> Vec<Net> {
            names.iter().filter_map(|name| self.cells.names.find(name)).collect()
        };
        let cut = nets(&change.cut).into_iter().collect();
        let removed = nets(&change.removed);
        if let Some(rules) = &self.rules
            && let Err(fault) = rules.allow(&self.cells, &removed, &change.relation)
        {
            return Ok(Err(fault));
        }
        let removed: Vec<CellId> = removed.into_iter().flat_map(|net| self.cells.drivers_of(net)).collect();
        let (free_where, relation) = (FxHashMap::default(), Some(&change.relation));
        self.take(Step { removed, added, free_where, relation, cut: &cut, extent: Extent::Window }, budget)
    }

    /// Becomes the netlist of these models, if it has the same ports and each of its nets can be
    /// proved to be what it is here. After a fault, the ledger is of no further use.
    pub(crate) fn follow(&mut self, models: &[&Model], budget: &Budget) -> Result<Judgement> {
        let reading = Reading::of(
            models,
            None,
            OutputPorts::Buffers,
            self.terms.head_gaps,
            &mut self.cells.names,
            budget,
        )?;
        if reading.ports != self.cells.ports {
            return Ok(Err(Fault::Structure("the ports differ".to_owned())));
        }
        let mut present: FxHashMap<&Cell, Vec<CellId>> = FxHashMap::default();
        for id in self.cells.ids() {
            present.entry(self.cells.get(id)).or_default().push(id);
        }
        let added = reading
            .outside
            .into_iter()
            .filter(|cell| present.get_mut(cell).and_then(Vec::pop).is_none())
            .collect();
        let mut removed: Vec<CellId> = present.into_values().flatten().collect();
        removed.sort_unstable();
        let step = Step {
            removed,
            added,
            free_where: FxHashMap::default(),
            relation: Some(&Relation::default()),
            cut: &FxHashSet::default(),
            extent: Extent::Design,
        };
        let judgement = self.take(step, budget)?;
        if let Some(rules) = &mut self.rules {
            rules.follow(&self.cells);
        }
        Ok(judgement)
    }

    fn take(&mut self, step: Step, budget: &Budget) -> Result<Judgement> {
        let Step { removed, added, free_where, relation, cut, extent } = step;
        self.cells.know_all_nets();
        if let Err(fault) = structure::each_had_one_driver(&self.cells, &removed) {
            return Ok(Err(fault));
        }
        let old_loops = Loops::at(&self.cells, &removed);
        let old_start = relation.map(|relation| self.start_of(relation, extent, budget)).transpose()?;
        let swap = self.swap(&removed, added, free_where, extent);
        let mut before = None;
        let mut prove = || {
            let structure = self.structure_holds(&swap, &old_loops, budget)?;
            let (Ok(()), Some(relation), Some(old_start)) = (&structure, relation, &old_start) else {
                return Ok(structure);
            };
            if self.terms.resets.cycles > 0 || self.terms.keeps_known_values || extent != Extent::Window {
                let graph = Graph::of(&mut self.cells, budget);
                let start = Start::of(graph, &self.cells, &self.terms.resets, &self.clock_sources, budget)?;
                before = Some(std::mem::replace(&mut self.start, start));
            }
            let mut judgement = self.start_holds(&swap, relation, old_start, before.as_ref(), budget)?;
            if judgement.is_ok() {
                judgement = self.behaviour_holds(&swap, relation, cut, budget)?;
            }
            if judgement.is_ok() && self.terms.keeps_known_values {
                judgement = self.no_value_is_lost(&swap, budget)?;
            }
            Ok(judgement
                .and_then(|()| self.rules.as_ref().map_or(Ok(()), |rules| rules.hold_in(&self.cells))))
        };
        let judgement = prove();
        if !matches!(judgement, Ok(Ok(()))) {
            if let Some(start) = before {
                self.start = start;
            }
            self.cells.remove(&swap.added);
            for cell in swap.removed {
                self.cells.add(cell);
            }
        }
        judgement
    }

    fn swap(
        &mut self,
        removed: &[CellId],
        added: Vec<Cell>,
        free_where: FxHashMap<Net, Net>,
        extent: Extent,
    ) -> Swap {
        let removed = self.cells.remove(removed);
        let outputs =
            removed.iter().enumerate().filter_map(|(position, cell)| Some((cell.output()?, position)));
        let old_drivers = outputs.collect();
        let added = added.into_iter().map(|cell| self.cells.add(cell)).collect();
        Swap { removed, old_drivers, added, free_where, extent }
    }
}
