//! What must hold of the wiring, whatever the values: ports, drivers, clocks and loops.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Ledger;
use super::cell::{Cell, LatchCell, Net};
use super::cells::{CellId, Cells, NetNames};
use super::fault::{Judgement, broken, require};
use super::formula::Bit;
use super::logic::at_level;
use super::loops::Loops;
use super::reading::Reading;
use super::swap::{Extent, Swap};
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;

fn describe(cell: &Cell, names: &NetNames) -> String {
    match (cell, cell.output()) {
        (Cell::Box(cell), _) => format!("the cell {}", cell.description),
        (_, Some(net)) => format!("the driver of {}", names.quoted(net)),
        (_, None) => "a state table".to_owned(),
    }
}

/// The ports are the same, and so is everything outside the replaced instance.
pub(super) fn same_surroundings(old: &Reading, new: &Reading, names: &NetNames) -> Judgement {
    if old.ports != new.ports {
        return broken("the ports differ".to_owned());
    }
    let mut surplus = FxHashMap::<&Cell, isize>::default();
    for cell in &old.outside {
        *surplus.entry(cell).or_default() += 1;
    }
    for cell in &new.outside {
        *surplus.entry(cell).or_default() -= 1;
    }
    match old.outside.iter().chain(&new.outside).find(|cell| surplus[cell] != 0) {
        Some(cell) => broken(format!("{} differs outside the tail", describe(cell, names))),
        None if old.remarks != new.remarks => {
            broken("a name or attribute differs outside the tail".to_owned())
        }
        None => Ok(()),
    }
}

pub(super) fn each_has_one_driver(cells: &Cells, ids: &[CellId]) -> Judgement {
    let mut outputs = ids.iter().filter_map(|&id| cells.get(id).output());
    match outputs.find(|&net| !cells.on(net).has_one_driver()) {
        Some(net) => broken(format!("net {} has several drivers", cells.names.quoted(net))),
        None => Ok(()),
    }
}

impl Ledger {
    pub(super) fn structure_holds(
        &self,
        swap: &Swap,
        old_loops: &Loops,
        budget: &Budget,
    ) -> Result<Judgement> {
        require!(self.boxes_stay(swap));
        require!(self.pinned_cells_stay(swap));
        require!(self.rewired_latches_are_the_same(swap));
        require!(each_has_one_driver(&self.cells, &swap.added));
        require!(self.all_stay_connected(swap));
        require!(self.invariants_keep_their_nets(swap));
        require!(self.no_loop_is_new(swap, old_loops));
        self.clocks_are_the_same(swap, budget)
    }

    fn boxes_stay(&self, swap: &Swap) -> Judgement {
        let is_box = |cell: &&Cell| matches!(cell, Cell::Box(_));
        if let Some(cell) = swap.removed.iter().find(is_box) {
            return broken(format!("{} is gone", describe(cell, &self.cells.names)));
        }
        match swap.added(&self.cells).find(is_box) {
            Some(cell) => broken(format!("{} is new", describe(cell, &self.cells.names))),
            None => Ok(()),
        }
    }

    /// An instance is replaced at the user's word, with all that is in it.
    fn pinned_cells_stay(&self, swap: &Swap) -> Judgement {
        match swap.removed.iter().find(|cell| cell.is_pinned()) {
            Some(cell) if swap.extent != Extent::Instance => {
                broken(format!("{} is marked to be kept", describe(cell, &self.cells.names)))
            }
            _ => Ok(()),
        }
    }

    fn rewired_latches_are_the_same(&self, swap: &Swap) -> Judgement {
        let timing = |latch: &LatchCell| (latch.clock, latch.rising, latch.any_clear(), latch.init);
        for (old, new) in swap.rewired_latches(&self.cells) {
            let latch = self.cells.names.quoted(new.output);
            if old.label != new.label {
                return broken(format!("latch {latch} has another name or other attributes"));
            }
            if timing(old) != timing(new) {
                return broken(format!(
                    "latch {latch} has another clock, asynchronous reset or initial value"
                ));
            }
        }
        Ok(())
    }

    fn all_stay_connected(&self, swap: &Swap) -> Judgement {
        let added: FxHashSet<CellId> = swap.added.iter().copied().collect();
        let read_by_removed: FxHashSet<Net> = swap.removed.iter().flat_map(Cell::reads).collect();
        // A net that no cell drove before either may come from a box.
        let was_undriven = |net: Net| {
            let was_read = read_by_removed.contains(&net)
                || self.cells.on(net).fanout.iter().any(|id| !added.contains(id));
            was_read && !swap.removes(net)
        };
        let is_loose = |&net: &Net| {
            self.cells.on(net).drivers.is_empty() && !self.cells.on(net).is_input && !was_undriven(net)
        };

        let read_by_added = swap.added(&self.cells).flat_map(Cell::reads);
        match swap.boundary(&self.cells).into_iter().chain(read_by_added).find(is_loose) {
            Some(net) => broken(format!("nothing drives net {}", self.cells.names.quoted(net))),
            None => Ok(()),
        }
    }

    /// An invariant may be about a net that is gone. A new net of that name would inherit it unproved.
    fn invariants_keep_their_nets(&self, swap: &Swap) -> Judgement {
        let mentioned: FxHashSet<Net> = self.invariants.iter().flatten().map(|&(net, _)| net).collect();
        let mut outputs = swap.added(&self.cells).filter_map(Cell::output);
        match outputs.find(|&net| mentioned.contains(&net) && !swap.removes(net)) {
            Some(net) => broken(format!("net {} was gone, and has come back", self.cells.names.quoted(net))),
            None => Ok(()),
        }
    }

    fn no_loop_is_new(&self, swap: &Swap, old_loops: &Loops) -> Judgement {
        let boundary = swap.boundary(&self.cells).into_iter().collect();
        match Loops::at(&self.cells, &swap.added).new_beside(old_loops, &boundary) {
            Some(net) => {
                broken(format!("it closes a combinational loop through {}", self.cells.names.quoted(net)))
            }
            None => Ok(()),
        }
    }

    /// Each new latch that anything reads has the clock, edge and asynchronous reset of an old one. Where the whole
    /// design changes, a new latch is tied to old ones, and the induction sees any other clock.
    fn clocks_are_the_same(&self, swap: &Swap, budget: &Budget) -> Result<Judgement> {
        if swap.extent == Extent::Design {
            return Ok(Ok(()));
        }
        let mut unfolding = Unfolding::of_a_swap(self, swap, budget);
        let mut controls = |side: Side, latch: &LatchCell| -> Result<(Bit, Option<Bit>)> {
            let clear = match latch.clear() {
                Some(&(net, pin)) => Some(at_level(unfolding.value(side, net)?, pin.active)),
                None => None,
            };
            Ok((unfolding.clock(side, latch)?, clear))
        };
        let old_latches = swap.removed.iter().filter_map(Cell::latch);
        let old: FxHashSet<_> = old_latches.map(|latch| controls(Side::Old, latch)).collect::<Result<_>>()?;
        let had_clock = |clock: Bit| old.iter().any(|&(old, _)| old == clock);

        let new_latches = swap.added(&self.cells).filter_map(Cell::latch);
        for latch in new_latches.filter(|latch| self.cells.on(latch.output).is_read()) {
            let (clock, clear) = controls(Side::New, latch)?;
            if old.is_empty() || old.contains(&(clock, clear)) {
                continue;
            }
            let what = if had_clock(clock) {
                "asynchronous reset"
            } else if had_clock(!clock) {
                "clock edge"
            } else {
                "clock"
            };
            return Ok(broken(format!(
                "the {what} differs at latch {}",
                self.cells.names.quoted(latch.output)
            )));
        }
        Ok(Ok(()))
    }
}
