//! The FPGA families: what their cells mean, and how they are written.

mod cell;
mod delays;
mod ecp5;
mod generic;
mod gowin;
mod ice40;
mod xilinx;

use fsmtail_formats::json::Cell;

pub(crate) use self::cell::{
    Adder, Family, LogicRole, MappedFlipFlop, Pin, Primitive, ResetInput, WideMultiplexer, constant, digits,
    signal,
};
pub(crate) use self::delays::Delays;
pub(crate) use self::generic::GENERIC;

pub(crate) const FAMILIES: [&Family; 5] =
    [&ice40::ICE40, &ecp5::ECP5, &gowin::GOWIN, &xilinx::XILINX, &GENERIC];

/// The family that this cell shows a netlist to be mapped for.
pub(crate) fn family_of(cell: &Cell) -> Option<&'static Family> {
    FAMILIES.into_iter().find(|family| (family.is_marked_by)(cell))
}
