//! The start state: three-valued simulation through the reset, and what a change must leave of it.

use fsmtail_formats::Cube;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Ledger;
use super::cell::{Cell, Net};
use super::cells::Cells;
use super::cycle::CycleStart;
use super::fault::{Fault, Judgement, require};
use super::formula::Bit;
use super::graph::{CycleGraph, NodeValues};
use super::logic::at_level;
use super::prover::FormulaSolver;
use super::swap::{Extent, Swap};
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, Relation, Tie};
use crate::model::resets::{Levels, POWER_UP, Resets};

/// The design through the cycles of its reset.
pub(super) struct ResetRun {
    pub(super) graph: CycleGraph,
    /// The variables that are taken to tick.
    pub(super) clock_sources: Vec<Bit>,
    /// The position of each latch in the graph.
    positions: FxHashMap<Net, usize>,
    /// By cycle.
    pub(super) values: Vec<NodeValues>,
    /// By cycle and latch, what it holds as the cycle begins. The last entry is the start state.
    pub(super) held: Vec<Vec<Levels>>,
    /// By cycle and latch, whether it just took an edge of its clock on the values of that cycle.
    took_an_edge: Vec<Vec<bool>>,
}

/// The start of some latches.
pub(super) type StartValues = FxHashMap<Net, Levels>;

impl ResetRun {
    pub(super) fn of(
        graph: CycleGraph,
        cells: &Cells,
        resets: &Resets,
        clock_sources: &[Net],
        budget: &Budget,
    ) -> Result<Self> {
        let bytes_a_cycle = graph.formula.len() * size_of::<Levels>();
        budget.reserve(resets.cycles.saturating_mul(bytes_a_cycle), "the simulation of the reset")?;
        let mut reset_levels = Vec::new();
        for (name, levels) in resets.levels() {
            if let Some(net) = cells.names.find(name).filter(|&net| cells.on(net).drivers.is_empty()) {
                reset_levels.push((graph.nets[net], levels));
            }
        }

        let mut run = Self {
            clock_sources: clock_sources
                .iter()
                .map(|&net| graph.nets[net])
                .chain([graph.implicit_clock])
                .collect(),
            positions: graph.latches.iter().map(|latch| latch.net).zip(0..).collect(),
            values: Vec::new(),
            held: vec![graph.latches.iter().map(|latch| Levels::initial(latch.init)).collect()],
            took_an_edge: Vec::new(),
            graph,
        };
        for cycle in 0..resets.cycles {
            let start = CycleStart {
                graph: &run.graph,
                resets: &reset_levels,
                clock_sources: &run.clock_sources,
                held: &run.held[cycle],
            };
            let outcome = start.run();
            run.values.push(outcome.values);
            run.held.push(outcome.after);
            run.took_an_edge.push(outcome.took_an_edge);
        }
        Ok(run)
    }

    pub(super) fn stored(&self, cycle: usize, net: Net) -> Levels {
        self.positions.get(&net).map_or(Levels::UNKNOWN, |&latch| self.held[cycle][latch])
    }

    pub(super) fn value(&self, cycle: usize, net: Net) -> Levels {
        self.values[cycle].of(self.graph.nets[net])
    }

    pub(super) fn takes_an_edge(&self, cycle: usize, net: Net) -> bool {
        self.positions.get(&net).is_some_and(|&latch| self.took_an_edge[cycle][latch])
    }

    /// By latch.
    pub(super) fn start_state(&self) -> &[Levels] {
        &self.held[self.values.len()]
    }
}

impl Ledger {
    /// With no reset there is nothing to simulate, so the simulation is not kept up to date.
    pub(super) fn at_the_start(&self, net: Net) -> Levels {
        match self.terms.resets.cycles {
            0 => Levels::initial(self.cells.latch(net).and_then(|latch| latch.init)),
            cycles => self.reset_run.stored(cycles, net),
        }
    }

    /// The start of each latch that the relation mentions and the design now has.
    pub(super) fn start_values(
        &self,
        relation: &Relation,
        extent: Extent,
        budget: &Budget,
    ) -> Result<StartValues> {
        let nets = relation.mentioned().filter_map(|latch| self.cells.names.find(&latch.net));
        let mut unfolding = Unfolding::of_the_reset(self, budget);
        let mut solver = FormulaSolver::new(self.terms.conflicts, budget);
        let mut starts = StartValues::default();
        for net in nets.filter(|&net| self.cells.latch(net).is_some()) {
            let mut levels = self.at_the_start(net);
            // Three values miss what holds for either value of an unknown.
            if levels.get(POWER_UP).is_none() && extent == Extent::Instance {
                let held = unfolding.stored(Side::New, net, self.terms.resets.cycles)?;
                for level in [false, true] {
                    if solver.can_hold(&unfolding.formula, &[at_level(held, !level)])?
                        == Answer::Unsatisfiable
                    {
                        levels.set(POWER_UP, level);
                    }
                }
            }
            starts.insert(net, levels);
        }
        Ok(starts)
    }

    /// `old` and `old_run` are from before the swap.
    pub(super) fn start_holds(
        &self,
        swap: &Swap,
        relation: &Relation,
        old: &StartValues,
        old_run: Option<&ResetRun>,
        budget: &Budget,
    ) -> Result<Judgement> {
        let new = self.start_values(relation, swap.extent, budget)?;
        let added: FxHashSet<Net> = swap.added(&self.cells).filter_map(Cell::output).collect();
        let mut staying = StartValues::default();
        if let Some(run) = old_run.filter(|_| self.terms.resets.cycles > 0) {
            let latches = run.graph.latches.iter().map(|latch| latch.net);
            staying.extend(latches.zip(run.start_state().iter().copied()));
        }
        staying.extend(old);
        staying.retain(|&net, _| {
            swap.rewired_latch(&self.cells, net).is_some() || !added.contains(&net) && !swap.removes(net)
        });

        for run in 0..self.terms.resets.runs() {
            require!(self.latches_start_as_they_did(&staying, &new, run, swap.extent));
            require!(self.relation_starts(relation, [old, &new], &added, run));
        }
        Ok(Ok(()))
    }

    fn latches_start_as_they_did(
        &self,
        old: &StartValues,
        new: &StartValues,
        run: usize,
        extent: Extent,
    ) -> Judgement {
        // Tools that give an unknown latch a free start would tell the two designs apart if it became known.
        let may_become_known = extent == Extent::Instance || run != POWER_UP;
        let differs = |net: &&Net| {
            let old = old[*net].get(run);
            let new = new.get(net).copied().unwrap_or_else(|| self.at_the_start(**net)).get(run);
            old != new && (old.is_some() || !may_become_known)
        };
        match old.keys().filter(differs).min() {
            Some(&net) => {
                self.start_fault(&format!("latch {} has another value", self.cells.names.quoted(net)), run)
            }
            None => Ok(()),
        }
    }

    /// At power-up the relation holds whatever the unknown latches are. A reset alone may leave the
    /// head unknown, but if it sets the old latches, it sets the new ones to match.
    pub(super) fn relation_starts(
        &self,
        relation: &Relation,
        [old, new]: [&StartValues; 2],
        added: &FxHashSet<Net>,
        run: usize,
    ) -> Judgement {
        let is_power_up = run == POWER_UP;
        let net = |latch: &LatchName| self.cells.names.find(&latch.net);
        let value = |latch: &LatchName| {
            let starts = if latch.is_old { old } else { new };
            starts.get(&net(latch)?)?.get(run)
        };
        let unknown = || relation.mentioned().filter(|latch| value(latch).is_none());
        if !is_power_up && unknown().any(|latch| latch.is_old) {
            return Ok(());
        }
        let mut unknown_now = unknown().filter(|latch| !latch.is_old).filter_map(net);
        if let Some(net) = unknown_now.find(|net| added.contains(net)) {
            return self
                .start_fault(&format!("latch {} has no known value", self.cells.names.quoted(net)), run);
        }

        let tie_holds = |tie: &Tie| match (value(&tie.latch), tie.value(value)) {
            (Some(own), Some(wanted)) => own == wanted,
            _ => !is_power_up,
        };
        let is_ruled_out = |levels: &Vec<(LatchName, bool)>| {
            !is_power_up || levels.iter().any(|(latch, level)| value(latch) == Some(!level))
        };
        let values: Cube = relation.latches.iter().map(value).collect();
        let fits = |row: &Cube| if is_power_up { row.contains(&values) } else { row.intersects(&values) };
        let has_a_row = relation.latches.is_empty() || relation.rows.iter().any(fits);
        if relation.ties.iter().all(tie_holds) && relation.invariants.iter().all(is_ruled_out) && has_a_row {
            Ok(())
        } else {
            self.start_fault("the latches are in a state that does not match", run)
        }
    }

    fn start_fault(&self, cause: &str, run: usize) -> Judgement {
        Err(Fault::Start(match run {
            POWER_UP => format!("{cause} at the start"),
            _ => format!("{cause} after `{}` alone", self.terms.resets.inputs[run - 1].0),
        }))
    }
}
