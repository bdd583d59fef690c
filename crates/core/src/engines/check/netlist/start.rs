//! The start state: three-valued simulation through the reset, kept up to date as cells change.

use std::collections::VecDeque;

use fsmtail_formats::Cube;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Net, ThreeValued};
use super::cells::{CellId, Cells};
use super::unfolding::{Side, Unfolding};
use super::{Extent, Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, Relation};
use crate::model::resets::{Levels, POWER_UP, Resets};

/// Two rows a cycle, for what the latches hold and then for the nets, and a last one for the start.
pub(super) struct Start {
    rows: Vec<IndexVec<Net, Levels>>,
}

/// Each value that has changed: its row, its net, and what it was.
pub(super) type History = Vec<(usize, Net, Levels)>;

/// The start of the latches that a relation mentions.
pub(super) type Starts = FxHashMap<Net, Levels>;

impl Start {
    pub(super) fn new(cells: &Cells, resets: &Resets, budget: &Budget) -> Result<Self> {
        let (nets, rows) = (cells.names.len(), 2 * resets.cycles + 1);
        budget.reserve(rows.saturating_mul(nets * size_of::<Levels>()), "the simulation of the reset")?;
        let mut rows = vec![index_vec::index_vec![Levels::UNKNOWN; nets]; rows];
        for (name, levels) in resets.levels() {
            if let Some(net) = cells.names.find(name).filter(|&net| cells.wire(net).drivers.is_empty()) {
                rows.iter_mut().skip(1).step_by(2).for_each(|values| values[net] = levels);
            }
        }
        Ok(Self { rows })
    }

    pub(super) fn stored(&self, cycle: usize, net: Net) -> Levels {
        self.rows[2 * cycle][net]
    }

    pub(super) fn value(&self, cycle: usize, net: Net) -> Levels {
        self.rows[2 * cycle + 1][net]
    }

    fn cycles(&self) -> usize {
        self.rows.len() / 2
    }

    fn at_the_end(&self, net: Net) -> Levels {
        self.stored(self.cycles(), net)
    }

    fn set(&mut self, row: usize, net: Net, levels: Levels, history: &mut History) -> bool {
        let old = std::mem::replace(&mut self.rows[row][net], levels);
        history.extend((old != levels).then_some((row, net, old)));
        old != levels
    }

    pub(super) fn undo(&mut self, history: History) {
        for (row, net, old) in history.into_iter().rev() {
            self.rows[row][net] = old;
        }
    }

    /// Simulates `changed`, which is best in order, and whatever that changes in turn.
    pub(super) fn follow(&mut self, cells: &Cells, changed: &[CellId]) -> History {
        let mut history = History::new();
        for row in &mut self.rows {
            row.resize(cells.names.len(), Levels::UNKNOWN);
        }
        for latch in changed.iter().filter_map(|&id| cells.get(id).latch()) {
            self.set(0, latch.output, Levels::initial(latch.init), &mut history);
        }
        let mut stirred = Vec::new();
        for cycle in 0..self.cycles() {
            let visited =
                self.settle(cells, cycle, changed.iter().copied().chain(stirred).collect(), &mut history);
            stirred = Vec::new();
            for (id, latch) in visited.into_iter().filter_map(|id| Some((id, cells.get(id).latch()?))) {
                let held = self.stored(cycle, latch.output);
                let next = latch.next(&mut ThreeValued, |net| self.value(cycle, net), held, !Levels::FALSE);
                stirred.extend(self.set(2 * cycle + 2, latch.output, next, &mut history).then_some(id));
            }
        }
        history
    }

    /// Brings one cycle's nets up to date, and gives the cells that had to be looked at.
    fn settle(
        &mut self,
        cells: &Cells,
        cycle: usize,
        mut queue: VecDeque<CellId>,
        history: &mut History,
    ) -> FxHashSet<CellId> {
        let mut is_queued: FxHashSet<CellId> = queue.iter().copied().collect();
        let mut visited = FxHashSet::default();
        while let Some(id) = queue.pop_front() {
            is_queued.remove(&id);
            visited.extend(cells.get(id).latch().map(|_| id));
            let Some(net) = cells.get(id).output() else { continue };
            let read = |net| self.value(cycle, net);
            let levels = match cells.driver(net) {
                Some(Cell::Gate(gate)) => gate.evaluate(&mut ThreeValued, read),
                Some(Cell::Latch(latch)) => latch.shown(&mut ThreeValued, read, self.stored(cycle, net)),
                _ => Levels::UNKNOWN,
            };
            if self.set(2 * cycle + 1, net, levels, history) {
                queue.extend(cells.wire(net).readers.iter().filter(|&&reader| is_queued.insert(reader)));
            }
        }
        visited
    }
}

fn in_run(run: usize, resets: &Resets) -> String {
    match run {
        POWER_UP => "at the start".to_owned(),
        _ => format!("after `{}` alone", resets.inputs[run - 1].0),
    }
}

impl Ledger {
    /// The start of each latch that the relation mentions and the design now has.
    pub(super) fn start_of(&self, relation: &Relation, extent: Extent, budget: &Budget) -> Result<Starts> {
        let nets = relation.mentioned().filter_map(|latch| self.cells.names.find(&latch.net));
        let nets = nets.filter(|&net| self.cells.driver(net).and_then(Cell::latch).is_some());
        let no_swap = Swap::default();
        let mut unfolding = Unfolding::of_the_reset(self, &no_swap, budget);
        let mut starts = Starts::default();
        for net in nets {
            let mut levels = self.start.at_the_end(net);
            // Three values miss that `x & !x` is 0, which a reader that hashes its gates sees.
            if levels.get(POWER_UP).is_none() && extent == Extent::Instance {
                let held = unfolding.stored(Side::New, net, self.start.cycles())?;
                for (bit, other) in [held, !held].into_iter().enumerate() {
                    if unfolding.formula.can_hold(&[other], self.terms.conflicts)? == Answer::Unsatisfiable {
                        levels.0[bit] |= 1 << POWER_UP;
                    }
                }
            }
            starts.insert(net, levels);
        }
        Ok(starts)
    }

    pub(super) fn start_holds(
        &self,
        swap: &Swap,
        relation: &Relation,
        old: &Starts,
        history: &History,
        budget: &Budget,
    ) -> Result<Judgement> {
        let new = self.start_of(relation, swap.extent, budget)?;
        let is_added: FxHashSet<Net> =
            swap.added.iter().filter_map(|&id| self.cells.get(id).output()).collect();
        let mut kept: Starts = history
            .iter()
            .filter(|&&(row, ..)| row == 2 * self.start.cycles())
            .map(|&(_, net, old)| (net, old))
            .collect();
        kept.extend(old);
        kept.retain(|net, _| !is_added.contains(net) && !swap.old_drivers.contains_key(net));
        let runs = 0..self.terms.resets.runs();
        Ok(runs.into_iter().try_for_each(|run| {
            self.kept_latches_start_alike(&kept, &new, run, swap.extent)?;
            self.relation_starts(relation, [old, &new], &is_added, run)
        }))
    }

    fn kept_latches_start_alike(&self, kept: &Starts, new: &Starts, run: usize, extent: Extent) -> Judgement {
        // Tools that give an unknown latch a free start would tell the two designs apart if it became known.
        let is_strict = extent == Extent::Window && run == POWER_UP;
        let differs = |(&net, old): (&Net, &Levels)| {
            let new = new.get(&net).copied().unwrap_or_else(|| self.start.at_the_end(net));
            (old.get(run) != new.get(run) && (is_strict || old.get(run).is_some())).then_some(net)
        };
        match kept.iter().filter_map(differs).min() {
            Some(net) => {
                let (latch, when) = (self.cells.names.quoted(net), in_run(run, &self.terms.resets));
                Err(Fault::Start(format!("latch {latch} has another value {when}")))
            }
            None => Ok(()),
        }
    }

    /// At power-up the relation holds whatever the unknown latches are. A reset alone may leave the
    /// head unknown, but if it sets the old latches, it sets the new ones to match.
    pub(super) fn relation_starts(
        &self,
        relation: &Relation,
        [old, new]: [&Starts; 2],
        is_added: &FxHashSet<Net>,
        run: usize,
    ) -> Judgement {
        let net = |latch: &LatchName| self.cells.names.find(&latch.net);
        let value = |latch: &LatchName| (if latch.is_old { old } else { new }).get(&net(latch)?)?.get(run);
        let fault = |cause: String| Err(Fault::Start(format!("{cause} {}", in_run(run, &self.terms.resets))));
        if run != POWER_UP && relation.mentioned().any(|latch| latch.is_old && value(latch).is_none()) {
            return Ok(());
        }
        let is_new =
            |latch: &&LatchName| !latch.is_old && net(latch).is_some_and(|net| is_added.contains(&net));
        if let Some(net) =
            relation.mentioned().filter(is_new).find(|latch| value(latch).is_none()).and_then(net)
        {
            return fault(format!("latch {} has no known value", self.cells.names.quoted(net)));
        }
        let ties_hold = relation.ties.iter().all(|tie| {
            match (value(&tie.latch), tie.to.as_ref().map_or(Some(false), value)) {
                (Some(own), Some(other)) => (own != other) == tie.differs,
                _ => run != POWER_UP,
            }
        });
        let values: Cube = relation.latches.iter().map(value).collect();
        let fits = |row: &Cube| if run == POWER_UP { row.contains(&values) } else { row.intersects(&values) };
        let is_ruled_out = |values: &Vec<(LatchName, bool)>| {
            run != POWER_UP || values.iter().any(|(latch, level)| value(latch) == Some(!level))
        };
        if ties_hold
            && relation.never.iter().all(is_ruled_out)
            && (relation.latches.is_empty() || relation.rows.iter().any(fits))
        {
            Ok(())
        } else {
            fault("the latches are in a state that does not match".to_owned())
        }
    }
}
