//! A change while it is being proved: the cells that it has taken out, beside those that it has put in.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, LatchCell, Net};
use super::cells::{CellId, Cells};

/// How much of the design a change is about.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Extent {
    /// A few cells.
    #[default]
    Window,
    /// One instance, whose nets share nothing with the old ones but their names.
    Instance,
    /// Cells anywhere. Every net that stays keeps its function, and every latch that stays keeps its value.
    Design,
}

#[derive(Default)]
pub(super) struct Swap {
    pub(super) removed: Vec<Cell>,
    pub(super) added: Vec<CellId>,
    pub(super) extent: Extent,
    /// For an output of the old cells, the old net that is 1 where it is a don't care.
    pub(super) dont_cares: FxHashMap<Net, Net>,
    /// By net, the position in `removed` of its old driver.
    old_drivers: FxHashMap<Net, usize>,
}

impl Swap {
    pub(super) fn make(cells: &mut Cells, removed: &[CellId], added: Vec<Cell>, extent: Extent) -> Self {
        let removed = cells.remove(removed);
        let added = added.into_iter().map(|cell| cells.add(cell)).collect();
        let outputs =
            removed.iter().enumerate().filter_map(|(position, cell)| Some((cell.output()?, position)));
        let old_drivers = outputs.collect();
        Self { removed, added, extent, dont_cares: FxHashMap::default(), old_drivers }
    }

    pub(super) fn undo(self, cells: &mut Cells) {
        cells.remove(&self.added);
        for cell in self.removed {
            cells.add(cell);
        }
    }

    pub(super) fn added<'a>(&self, cells: &'a Cells) -> impl Iterator<Item = &'a Cell> {
        self.added.iter().map(|&id| cells.get(id))
    }

    /// The removed cell that drove this net.
    pub(super) fn old_driver(&self, net: Net) -> Option<&Cell> {
        self.old_drivers.get(&net).map(|&position| &self.removed[position])
    }

    pub(super) fn removes(&self, net: Net) -> bool {
        self.old_drivers.contains_key(&net)
    }

    /// Whether the net is to keep its function, so that the old cells may read the new net in its place. Each such
    /// net is then a small obligation of its own.
    pub(super) fn shares(&self, cells: &Cells, net: Net) -> bool {
        self.extent == Extent::Design && cells.driver(net).is_some()
    }

    /// If the latch of this net stays and only gets other pins, its old cell and its new one.
    pub(super) fn rewired_latch<'a>(
        &'a self,
        cells: &'a Cells,
        net: Net,
    ) -> Option<(&'a LatchCell, &'a LatchCell)> {
        let old = self.old_driver(net).filter(|_| self.extent == Extent::Design)?;
        old.latch().zip(cells.latch(net))
    }

    pub(super) fn rewired_latches<'a>(
        &'a self,
        cells: &'a Cells,
    ) -> impl Iterator<Item = (&'a LatchCell, &'a LatchCell)> {
        self.removed.iter().filter_map(|cell| self.rewired_latch(cells, cell.output()?))
    }

    /// The nets of the removed cells that the rest of the design still sees.
    pub(super) fn boundary(&self, cells: &Cells) -> Vec<Net> {
        let added: FxHashSet<CellId> = self.added.iter().copied().collect();
        let is_seen = |&net: &Net| {
            let on_net = cells.on(net);
            let stays = self.extent == Extent::Design && !on_net.drivers.is_empty();
            stays || on_net.is_output || on_net.fanout.iter().any(|id| !added.contains(id))
        };
        self.removed.iter().filter_map(Cell::output).filter(is_seen).collect()
    }
}
