//! What each new form of a mapped module must have in common with the one that was read, so that it fits its device and its board.

use fsmtail_formats::json::{self, Design, Module};
use rustc_hash::FxHashSet;

use super::pads::Pads;
use super::resets::BoardResets;
use super::{MappedTerms, library, module};
use crate::engines::check::netlist::board::{Depths, PathView};
use crate::engines::check::netlist::cell::{Cell, LatchCell, Net};
use crate::engines::check::netlist::cells::Cells;
use crate::engines::check::netlist::fault::{Judgement, broken};

pub(crate) struct DeviceRules {
    pub(crate) resets: BoardResets,
    pads: Pads,
    /// `None` if paths may grow.
    depths: Option<Depths>,
    families: FxHashSet<&'static str>,
    widest_lut: usize,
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
        let families = families(design, module);
        let narrowest_device = if families.contains("Yosys") { 2 } else { 4 };
        Self {
            resets: BoardResets::of(module, cells, wiring, &terms.resets),
            pads: Pads::of(module, cells, wiring),
            depths: (!terms.any_depth).then(|| Depths::of(wiring)),
            families,
            widest_lut: widest_lut(module).max(narrowest_device),
            control_sets: control_sets(cells),
        }
    }

    /// The rules that are about the file, and not about its logic. It must have the old ports.
    pub(super) fn allow_module(&self, design: &Design, module: &Module) -> Judgement {
        if !families(design, module).is_subset(&self.families) || widest_lut(module) > self.widest_lut {
            return broken("there is a cell that the device may not have".to_owned());
        }
        self.pads.ports_keep_their_attributes(module)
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

fn families(design: &Design, module: &Module) -> FxHashSet<&'static str> {
    module.cells.values().filter(|cell| !module::is_defined(design, cell)).filter_map(family).collect()
}

/// The family whose library has the cell, if that is one of those that a sweep may write.
fn family(cell: &json::Cell) -> Option<&'static str> {
    let kind = cell.r#type.as_str();
    let begins_with = |prefixes: &[&str]| prefixes.iter().any(|prefix| kind.starts_with(prefix));
    let is_lut_with = |port: &str| kind.starts_with("LUT") && cell.connections.contains_key(port);
    if begins_with(&["SB_LUT", "SB_CARRY", "SB_DFF"]) {
        Some("iCE40")
    } else if begins_with(&["$lut", "$_DFF", "$_SDFF"]) {
        Some("Yosys")
    } else if begins_with(&["TRELLIS_FF", "CCU2C", "PFUMX", "L6MUX"]) || is_lut_with("Z") {
        Some("ECP5")
    } else if begins_with(&["DFF", "MUX2_", "ALU"]) || is_lut_with("F") {
        Some("Gowin")
    } else {
        begins_with(&["LUT", "INV", "MUXF", "CARRY4", "FD"]).then_some("Xilinx")
    }
}

fn widest_lut(module: &Module) -> usize {
    module.cells.values().filter_map(library::lut_inputs).max().unwrap_or(0)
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
