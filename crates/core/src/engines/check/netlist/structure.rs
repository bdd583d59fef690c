//! What must hold of the wiring, whatever the values: ports, drivers, clocks and loops.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Gate, Latch, Net, at_level};
use super::cells::{CellId, Cells, Names};
use super::fault::broken;
use super::formula::Bit;
use super::loops::Loops;
use super::reading::Reading;
use super::unfolding::{Side, Unfolding};
use super::{Extent, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;

fn describe(cell: &Cell, names: &Names) -> String {
    match (cell, cell.output()) {
        (Cell::Foreign { kind, .. }, _) => format!("the cell {kind}"),
        (_, Some(net)) => format!("the driver of {}", names.quoted(net)),
        (_, None) => "a state table".to_owned(),
    }
}

/// The ports are the same, and so is everything outside the replaced instance.
pub(super) fn same_surroundings(old: &Reading, new: &Reading, names: &Names) -> Judgement {
    if old.ports != new.ports {
        return broken("the ports differ".to_owned());
    }
    let mut surplus: FxHashMap<&Cell, isize> = FxHashMap::default();
    for (cells, count) in [(&old.outside, 1), (&new.outside, -1)] {
        for cell in cells {
            *surplus.entry(cell).or_default() += count;
        }
    }
    match old.outside.iter().chain(&new.outside).find(|cell| surplus[cell] != 0) {
        Some(cell) => broken(format!("{} differs outside the tail", describe(cell, names))),
        None if old.remarks != new.remarks => {
            broken("a name or attribute differs outside the tail".to_owned())
        }
        None => Ok(()),
    }
}

pub(super) fn each_had_one_driver(cells: &Cells, ids: &[CellId]) -> Judgement {
    for net in ids.iter().filter_map(|&id| cells.get(id).output()) {
        let wire = cells.wire(net);
        if wire.drivers.len() > 1 || wire.is_input || wire.is_boxed {
            return broken(format!("net {} has several drivers", cells.names.quoted(net)));
        }
    }
    Ok(())
}

impl Ledger {
    pub(super) fn structure_holds(
        &self,
        swap: &Swap,
        old_loops: &Loops,
        budget: &Budget,
    ) -> Result<Judgement> {
        let wired = self
            .nothing_foreign_changes(swap)
            .and_then(|()| self.labels_stay(swap))
            .and_then(|()| each_had_one_driver(&self.cells, &swap.added))
            .and_then(|()| self.all_stay_connected(swap))
            .and_then(|()| self.no_loop_is_new(swap, old_loops));
        if wired.is_ok() { self.clocks_are_the_same(swap, budget) } else { Ok(wired) }
    }

    /// The nets of the removed cells that the rest of the design still sees.
    pub(super) fn boundary(&self, swap: &Swap) -> Vec<Net> {
        let added: FxHashSet<CellId> = swap.added.iter().copied().collect();
        let is_seen = |&net: &Net| {
            let wire = self.cells.wire(net);
            let is_shared = swap.extent == Extent::Design && !wire.drivers.is_empty();
            is_shared || wire.is_output || wire.readers.iter().any(|reader| !added.contains(reader))
        };
        swap.removed.iter().filter_map(Cell::output).filter(is_seen).collect()
    }

    fn added<'a>(&'a self, swap: &'a Swap) -> impl Iterator<Item = &'a Cell> {
        swap.added.iter().map(|&id| self.cells.get(id))
    }

    fn nothing_foreign_changes(&self, swap: &Swap) -> Judgement {
        let is_foreign = |cell: &&Cell| matches!(cell, Cell::Foreign { .. });
        match (swap.removed.iter().find(is_foreign), self.added(swap).find(is_foreign)) {
            (Some(cell), _) => broken(format!("{} is gone", describe(cell, &self.cells.names))),
            (_, Some(cell)) => broken(format!("{} is new", describe(cell, &self.cells.names))),
            _ => Ok(()),
        }
    }

    fn all_stay_connected(&self, swap: &Swap) -> Judgement {
        // What the old cells read without driving it may come from a black box.
        let old_inputs: FxHashSet<Net> = swap
            .removed
            .iter()
            .flat_map(Cell::reads)
            .filter(|net| !swap.old_drivers.contains_key(net))
            .collect();
        let is_loose = |&net: &Net| {
            let wire = self.cells.wire(net);
            let is_boxed =
                wire.readers.iter().any(|&reader| matches!(self.cells.get(reader), Cell::Foreign { .. }));
            wire.drivers.is_empty()
                && !wire.is_input
                && (swap.old_drivers.contains_key(&net) || !old_inputs.contains(&net) && !is_boxed)
        };
        match self.boundary(swap).into_iter().chain(self.added(swap).flat_map(Cell::reads)).find(is_loose) {
            Some(net) => broken(format!("nothing drives net {}", self.cells.names.quoted(net))),
            None => Ok(()),
        }
    }

    fn no_loop_is_new(&self, swap: &Swap, old_loops: &Loops) -> Judgement {
        let new = Loops::at(&self.cells, &swap.added)
            .new_beside(old_loops, &self.boundary(swap).into_iter().collect());
        new.map_or(Ok(()), |net| {
            broken(format!("it closes a combinational loop through {}", self.cells.names.quoted(net)))
        })
    }

    /// A latch that is the same but for its name or attributes would otherwise only fail to be proved equal.
    fn labels_stay(&self, swap: &Swap) -> Judgement {
        for cell in swap.removed.iter().filter(|_| swap.extent != Extent::Instance) {
            let successor = cell.output().and_then(|net| self.cells.driver(net)).and_then(Cell::latch);
            let cause = match cell {
                Cell::Gate(Gate { pinned_by: Some(_), .. }) | Cell::Latch(Latch { is_pinned: true, .. }) => {
                    "is marked to be kept"
                }
                Cell::Latch(latch)
                    if swap.extent == Extent::Design
                        && successor.is_some_and(|new| new.label != latch.label) =>
                {
                    "has another name or other attributes"
                }
                _ => continue,
            };
            return broken(format!("{} {cause}", describe(cell, &self.cells.names)));
        }
        Ok(())
    }

    /// Each new latch that anything reads has the clock, edge and asynchronous reset of an old one.
    fn clocks_are_the_same(&self, swap: &Swap, budget: &Budget) -> Result<Judgement> {
        let no_cut = FxHashSet::default();
        let mut unfolding = Unfolding::of_a_step(self, swap, &no_cut, budget);
        let mut controls = |side: Side, latch: &Latch| -> Result<(Bit, Option<Bit>)> {
            let clear = latch
                .clear()
                .map(|&(net, pin)| unfolding.value(side, net).map(|bit| at_level(bit, pin.active)))
                .transpose()?;
            Ok((unfolding.clock(side, latch)?, clear))
        };
        let old = swap.removed.iter().filter_map(Cell::latch).map(|latch| controls(Side::Old, latch));
        let old = old.collect::<Result<FxHashSet<_>>>()?;
        let is_read = |latch: &&Latch| {
            let wire = self.cells.wire(latch.output);
            wire.is_output || !wire.readers.is_empty()
        };
        for latch in self.added(swap).filter_map(Cell::latch).filter(is_read) {
            let (clock, clear) = controls(Side::New, latch)?;
            let what = match () {
                () if old.is_empty() || old.contains(&(clock, clear)) => continue,
                () if old.iter().any(|&(old, _)| old == clock) => "asynchronous reset",
                () if old.iter().any(|&(old, _)| old == !clock) => "clock edge",
                () => "clock",
            };
            return Ok(broken(format!(
                "the {what} differs at latch {}",
                self.cells.names.quoted(latch.output)
            )));
        }
        Ok(Ok(()))
    }
}
