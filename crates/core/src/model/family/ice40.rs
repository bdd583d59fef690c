//! Lattice iCE40.

use fsmtail_formats::json::{Bit, Cell, Module};
use fsmtail_formats::netlist::ResetTiming::{Asynchronous, WhenEnabled};

use super::cell::{
    Family, LogicRole, MappedFlipFlop, Primitive, ResetKind, connect, connect_lut, logic, on, table,
};
use super::delays::{Delays, Wire};
use crate::model::truth::{Table, VARIABLES};

pub(super) const ICE40: Family = Family {
    name: "ice40",
    is_marked_by: |cell| matches!(&*cell.r#type, "SB_LUT4" | "SB_CARRY") || cell.r#type.starts_with("SB_DFF"),
    read,
    write_lut,
    write_flip_flop,
    multiplexer: None,
    lut_inputs: 4,
    packs: true,
    reset_timing: Some(WhenEnabled),
    starts_as_reset: false,
    pads: &[],
    constants: &[],
    global_resets: &[],
    lut_rams: &[],
    delays,
};

pub(super) const HX: Delays = Delays {
    device: "iCE40 HX",
    scale: 0.87,
    lut: 0.35,
    carry: 0.15,
    adder: 0.0,
    multiplexer: 0.0,
    clock_to_output: 0.54,
    ram_clock_to_output: 2.15,
    setup: 0.02,
    ram_setup: 0.6,
    wire: Wire { base: 0.6, per_doubling: 0.1 },
    enable: Wire { base: 0.9, per_doubling: 0.16 },
    reset: Wire { base: 0.85, per_doubling: 0.05 },
    scatter: 0.25,
};

const ULTRA_PLUS: Delays = Delays { device: "iCE40 UltraPlus", scale: 2.8 * HX.scale, ..HX };
const ULTRA_PLUS_CELLS: [&str; 7] =
    ["SB_SPRAM256KA", "SB_MAC16", "SB_HFOSC", "SB_LFOSC", "SB_RGBA_DRV", "SB_I2C", "SB_SPI"];

const LUT_PORTS: (&[&str], &str) = (&["I0", "I1", "I2", "I3"], "O");
const RESETS: [ResetKind; 4] = [
    ResetKind { letters: "SR", port: "R", value: false, timing: WhenEnabled },
    ResetKind { letters: "SS", port: "S", value: true, timing: WhenEnabled },
    ResetKind { letters: "R", port: "R", value: false, timing: Asynchronous },
    ResetKind { letters: "S", port: "S", value: true, timing: Asynchronous },
];

fn delays(module: &Module) -> Delays {
    let is_ultra_plus = module.cells.values().any(|cell| ULTRA_PLUS_CELLS.contains(&&*cell.r#type));
    if is_ultra_plus { ULTRA_PLUS } else { HX }
}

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
