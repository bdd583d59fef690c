//! What each new form of a mapped module must have in common with the one that was read, so that it fits its device and its board.

use fsmtail_formats::json::{Design, Module};
use rustc_hash::FxHashSet;

use super::MappedTerms;
use super::pads::Pads;
use super::resets::BoardResets;
use super::survey::CellSurvey;
use crate::engines::check::netlist::board::{Depths, PathView};
use crate::engines::check::netlist::cell::{Cell, LatchCell, Net};
use crate::engines::check::netlist::cells::Cells;
use crate::engines::check::netlist::fault::{Judgement, broken};
use crate::model::mapped::Revision;

pub(crate) struct DeviceRules {
    pub(crate) resets: BoardResets,
    pads: Pads,
    /// `None` if paths may grow.
    depths: Option<Depths>,
    survey: CellSurvey,
    control_sets: usize,
}

impl DeviceRules {
    pub(crate) fn of(
        design: &Design,
        module: &Module,
        cells: &Cells,
        wiring: &PathView,
        terms: &MappedTerms,
    ) -> Self {
        Self {
            resets: BoardResets::of(module, cells, wiring, &terms.resets),
            pads: Pads::of(module, cells, wiring),
            depths: (!terms.any_depth).then(|| Depths::of(wiring)),
            survey: CellSurvey::of(design, module.cells.values()),
            control_sets: control_sets(cells),
        }
    }

    /// The rules that are about the file, and not about its logic. It must have the old ports.
    pub(super) fn allow_module(&self, design: &Design, module: &Revision) -> Judgement {
        self.survey.allow(&CellSurvey::of(design, module.cells().map(|(_, cell)| cell)))?;
        self.pads.ports_keep_their_attributes(&module.outline)
    }

    pub(crate) fn hold_in(&self, cells: &Cells, wiring: &PathView) -> Judgement {
        self.pads.flip_flops_gain_no_reader(cells, wiring)?;
        self.pads.decoders_stay_one_lut(wiring)?;
        if control_sets(cells) > self.control_sets {
            return broken("the flip-flops have more control sets".to_owned());
        }
        match &self.depths {
            Some(depths) => depths.allow(&Depths::of(wiring)),
            None => Ok(()),
        }
    }
}

/// The combinations of a clock with an enable or a synchronous reset.
fn control_sets(cells: &Cells) -> usize {
    let is_constant =
        |net: Net| cells.driver(net).and_then(Cell::gate).is_some_and(|gate| gate.inputs.is_empty());
    let control_set = |latch: &LatchCell| {
        let reset = latch.synchronous_reset().map(|(net, pin)| (net, pin.active));
        let controls = [latch.enable, reset].map(|pin| pin.filter(|&(net, _)| !is_constant(net)));
        (controls != [None; 2]).then_some((latch.clock, latch.rising, controls))
    };
    cells.iter().filter_map(Cell::latch).filter_map(control_set).collect::<FxHashSet<_>>().len()
}
