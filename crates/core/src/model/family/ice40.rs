//! Lattice iCE40.

use fsmtail_formats::json::{Bit, Cell};
use fsmtail_formats::netlist::ResetTiming::{Asynchronous, WhenEnabled};

use super::cell::{
    Family, LogicRole, MappedFlipFlop, Primitive, ResetKind, connect, connect_lut, logic, on, table,
};
use crate::model::truth::{Table, VARIABLES};

pub(super) const ICE40: Family = Family {
    name: "ice40",
    is_marked_by: |cell| matches!(&*cell.r#type, "SB_LUT4" | "SB_CARRY") || cell.r#type.starts_with("SB_DFF"),
    read,
    write_lut,
    write_flip_flop,
    lut_inputs: 4,
    packs: true,
    reset_timing: Some(WhenEnabled),
    starts_as_reset: false,
    pads: &[],
    constants: &[],
    global_resets: &[],
};

const LUT_PORTS: (&[&str], &str) = (&["I0", "I1", "I2", "I3"], "O");
const RESETS: [ResetKind; 4] = [
    ResetKind { letters: "SR", port: "R", value: false, timing: WhenEnabled },
    ResetKind { letters: "SS", port: "S", value: true, timing: WhenEnabled },
    ResetKind { letters: "R", port: "R", value: false, timing: Asynchronous },
    ResetKind { letters: "S", port: "S", value: true, timing: Asynchronous },
];

fn read(cell: &Cell) -> Option<Primitive> {
    let [a, b, carry, ..] = VARIABLES;
    match &*cell.r#type {
        "SB_LUT4" => logic(cell, LogicRole::Lut, LUT_PORTS, table(cell, "LUT_INIT", 4)?, Some(false)),
        "SB_CARRY" => {
            logic(cell, LogicRole::Carry, (&["I0", "I1", "CI"], "CO"), a & b | (a | b) & carry, None)
        }
        other => flip_flop(cell, other.strip_prefix("SB_DFF")?).map(Primitive::FlipFlop),
    }
}

fn flip_flop(cell: &Cell, letters: &str) -> Option<MappedFlipFlop> {
    let (rising, letters) = letters.strip_prefix('N').map_or((true, letters), |rest| (false, rest));
    let (enable, letters) = match letters.strip_prefix('E') {
        Some(rest) => (Some((on(cell, "E")?, true)), rest),
        None => (None, letters),
    };
    let reset = match RESETS.iter().find(|kind| kind.letters == letters) {
        Some(kind) => Some(kind.input(cell)?),
        None if letters.is_empty() => None,
        None => return None,
    };
    let data = on(cell, "D")?;
    let output = on(cell, "Q")?;
    let clock = on(cell, "C")?;
    Some(MappedFlipFlop { data, output, clock, rising, enable, reset, start: Some(false) })
}

fn write_lut(cell: &mut Cell, inputs: &[Bit], table: Table, output: Bit) {
    connect_lut(cell, ("SB_LUT4", "LUT_INIT"), LUT_PORTS, (inputs, table, output));
}

fn write_flip_flop(cell: &mut Cell, own: &MappedFlipFlop) {
    let mut kind = format!("SB_DFF{}{}", if own.rising { "" } else { "N" }, own.enable.map_or("", |_| "E"));
    let mut pins = vec![("C", own.clock), ("D", own.data)];
    pins.extend(own.enable.map(|(net, _)| ("E", net)));
    for known in RESETS {
        if let Some(reset) = own.reset.filter(|&reset| known.fits(reset)) {
            kind += known.letters;
            pins.push((known.port, reset.net));
        }
    }
    connect(cell, &kind, pins.into_iter().chain([("Q", own.output)]));
}
