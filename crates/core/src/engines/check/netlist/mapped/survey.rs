//! Which kinds of cell a module has, and whether its wide multiplexers can be placed.

use std::borrow::Borrow;

use fsmtail_formats::json::{Bit, Cell, Design};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{library, module};
use crate::engines::check::netlist::fault::{Judgement, broken};

#[derive(Default)]
pub(super) struct CellSurvey {
    families: FxHashSet<&'static str>,
    widest_lut: usize,
    /// The sides of wide multiplexers that do not have the right kind of cell to themselves.
    misfed_sides: usize,
}

/// The pins on one net.
#[derive(Default)]
struct NetPins {
    count: usize,
    /// The driver's rank in a tree of wide multiplexers, where a LUT has 0.
    rank: Option<u8>,
}

impl CellSurvey {
    pub(super) fn of(design: &Design, cells: impl Iterator<Item = impl Borrow<Cell>>) -> Self {
        let mut survey = Self::default();
        let mut nets = FxHashMap::<Bit, NetPins>::default();
        let mut sides = Vec::new();
        for cell in cells {
            let cell = cell.borrow();
            if !module::is_defined(design, cell) {
                survey.families.extend(family(cell));
            }
            survey.widest_lut = survey.widest_lut.max(library::lut_inputs(cell).unwrap_or(0));

            let rank = rank(cell);
            for (port, bits) in &cell.connections {
                for &bit in bits {
                    let pins = nets.entry(bit).or_default();
                    pins.count += 1;
                    match (port.as_str(), rank) {
                        ("O" | "Z" | "F", _) => pins.rank = rank,
                        ("I0" | "I1" | "D0" | "D1" | "ALUT" | "BLUT", Some(rank @ 1..)) => {
                            sides.push((bit, rank - 1))
                        }
                        _ => {}
                    }
                }
            }
        }
        let is_misfed = |(bit, rank): &&(Bit, u8)| nets[bit].count != 2 || nets[bit].rank != Some(*rank);
        Self { misfed_sides: sides.iter().filter(is_misfed).count(), ..survey }
    }

    /// Whether a device that holds these cells has the `new` ones too.
    pub(super) fn allow(&self, new: &Self) -> Judgement {
        let narrowest_device = if self.families.contains("Yosys") { 2 } else { 4 };
        if !new.families.is_subset(&self.families) || new.widest_lut > self.widest_lut.max(narrowest_device) {
            broken("there is a cell that the device may not have".to_owned())
        } else if new.misfed_sides > self.misfed_sides {
            broken("a wide multiplexer lacks cells of its own to choose between".to_owned())
        } else {
            Ok(())
        }
    }
}

/// A multiplexer chooses between two cells of the rank below its own.
fn rank(cell: &Cell) -> Option<u8> {
    match &*cell.r#type {
        "PFUMX" | "MUX2_LUT5" | "MUXF7" => Some(1),
        "L6MUX21" | "MUX2_LUT6" | "MUXF8" => Some(2),
        "MUX2_LUT7" => Some(3),
        "MUX2_LUT8" => Some(4),
        _ => library::lut_inputs(cell).map(|_| 0),
    }
}

/// The family whose library has the cell, if that is one of those that a sweep may write.
fn family(cell: &Cell) -> Option<&'static str> {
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
