//! All that a new form of a mapped module must have in common with the one that was read, beside its values.

use fsmtail_formats::json::Cell;
use rustc_hash::{FxHashMap, FxHashSet};

use super::library::{self, Control};
use super::pads::{Pads, kept_nets};
use super::view::View;
use super::wiring::wiring;
use crate::engines::check::netlist::board::{BoardRules, Depths, Hazards, Reading, Wiring};
use crate::engines::check::netlist::fault::{Judgement, broken};
use crate::model::invariants::Invariants;
use crate::model::relation::SignalLevels;

/// What the user has said about a mapped design.
#[derive(Clone)]
pub(crate) struct MappedTerms {
    pub(crate) invariants: Invariants,
    /// Patterns for the names of further nets to keep.
    pub(crate) keep: Vec<String>,
    /// Further resets, each with the level at which it acts.
    pub(crate) resets: SignalLevels,
    pub(crate) any_depth: bool,
}

pub(super) struct Rules {
    board: BoardRules,
    pads: Pads,
    /// `None` if paths may grow.
    depths: Option<Depths>,
    kept_nets: FxHashSet<u32>,
    /// By name, the cells that must stay pin for pin.
    kept_cells: FxHashMap<String, Cell>,
    /// Likewise, but each may go if nothing reads it.
    delicate_cells: FxHashMap<String, Cell>,
    /// By name, the nets of the sinks that see glitches.
    delicate_sinks: FxHashMap<String, Vec<u32>>,
    devices: FxHashSet<&'static str>,
    widest_lut: usize,
    control_sets: usize,
}

impl Rules {
    pub(super) fn of(view: &View, terms: &MappedTerms) -> Self {
        let wiring = wiring(view);
        let board = BoardRules::of(&wiring, terms.invariants);
        let kept_nets = kept_nets(view, &wiring, &terms.keep);
        let Hazards { gates, flip_flops, crossings, .. } = &board.hazards;

        let cells_driving = |is_chosen: &dyn Fn(&u32) -> bool| {
            let chosen = view.cells.iter().filter(|cell| cell.outputs.iter().any(is_chosen));
            chosen
                .map(|cell| view.cell(cell.position))
                .map(|(name, cell)| (name.clone(), cell.clone()))
                .collect()
        };
        let sinks = wiring.sinks.iter();
        let sinks =
            sinks.filter(|(name, sink)| sink.reading == Reading::Unclocked || crossings.contains(*name));
        let devices = devices(view);
        let narrowest_device = if devices.contains("Yosys") { 2 } else { 4 };
        Self {
            pads: Pads::of(view, &wiring),
            depths: (!terms.any_depth).then(|| Depths::of(&wiring)),
            kept_cells: cells_driving(&|net| kept_nets.contains(net)),
            delicate_cells: cells_driving(&|net| gates.contains(net) || flip_flops.contains(net)),
            delicate_sinks: sinks.map(|(name, sink)| (name.clone(), sink.nets.clone())).collect(),
            widest_lut: widest_lut(view).max(narrowest_device),
            control_sets: control_sets(view),
            devices,
            kept_nets,
            board,
        }
    }

    /// Whether a proof may rest on the values of the flip-flop with this output.
    pub(super) fn may_trust(&self, output: u32) -> bool {
        !self.kept_nets.contains(&output) && !self.board.hazards.synchronizers.contains(&output)
    }

    pub(super) fn hold_in(&self, new: &View) -> Judgement {
        let wiring = wiring(new);
        let hazards = Hazards::of(&wiring);
        self.board.hold_in(&wiring, &hazards)?;
        self.kept_cells_stay(new)?;
        self.hazards_stay(new, &wiring, &hazards)?;
        self.pads.are_served_by(new, &wiring)?;
        self.device_has_the_cells(new)?;
        match &self.depths {
            Some(depths) => depths.allow(&Depths::of(&wiring)),
            None => Ok(()),
        }
    }

    fn kept_cells_stay(&self, new: &View) -> Judgement {
        match self.kept_cells.iter().find(|&(name, cell)| new.module.cells.get(name) != Some(cell)) {
            Some((name, _)) => broken(format!("`{name}` is to be kept")),
            None => Ok(()),
        }
    }

    fn hazards_stay(&self, new: &View, wiring: &Wiring, hazards: &Hazards) -> Judgement {
        for known in &new.cells {
            let (name, cell) = new.cell(known.position);
            let stays = match self.delicate_cells.get(name) {
                Some(old) => old == cell,
                None => !known.outputs.iter().any(|net| hazards.gates.contains(net)),
            };
            if !stays {
                return broken(format!("`{name}` has changed, and hardware can see it glitch"));
            }
        }
        for (name, sink) in &wiring.sinks {
            if self.delicate_sinks.get(name).is_some_and(|old| *old != sink.nets) {
                return broken(format!("{name} can see a glitch, and is on another net"));
            }
        }
        Ok(())
    }

    fn device_has_the_cells(&self, new: &View) -> Judgement {
        if !devices(new).is_subset(&self.devices) || widest_lut(new) > self.widest_lut {
            return broken("there is a cell that the device may not have".to_owned());
        }
        if control_sets(new) > self.control_sets {
            return broken("the flip-flops have more control sets".to_owned());
        }
        Ok(())
    }
}

fn devices(view: &View) -> FxHashSet<&'static str> {
    let cells = view.cells.iter().map(|cell| view.cell(cell.position).1);
    cells.filter(|cell| library::constant(cell).is_none()).map(library::device).collect()
}

fn widest_lut(view: &View) -> usize {
    view.cells.iter().map(|cell| cell.lut_inputs).max().unwrap_or(0)
}

/// The combinations of a clock with an enable or a synchronous reset.
fn control_sets(view: &View) -> usize {
    let controlled = view.flip_flops.values().filter(|flip_flop| flip_flop.controls != [None; 2]);
    let sets: FxHashSet<(Control, [Option<Control>; 2])> =
        controlled.map(|flip_flop| (flip_flop.clock, flip_flop.controls)).collect();
    sets.len()
}
