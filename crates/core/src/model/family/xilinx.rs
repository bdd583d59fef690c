//! Xilinx's series 7, and the cells that older devices share with it.

use fsmtail_formats::json::{Bit, Cell, Word};
use fsmtail_formats::netlist::ResetTiming::{Asynchronous, Synchronous};

use super::cell::{
    Adder, Family, LogicRole, MappedFlipFlop, Primitive, ResetInput, ResetKind, connect, connect_lut,
    connected, constant, digits, logic, multiplexer, number, on, table,
};
use super::delays::{Delays, Wire};
use crate::model::truth::{self, Table, VARIABLES};

pub(super) const XILINX: Family = Family {
    name: "xilinx",
    is_marked_by: |cell| match &*cell.r#type {
        "LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6" => cell.connections.contains_key("O"),
        other => {
            other == "CARRY4" || FLIP_FLOPS.iter().any(|kind| kind.letters == other.trim_end_matches("_1"))
        }
    },
    read,
    write_lut,
    write_flip_flop,
    // Spartan-3 and Virtex-4 have no wider ones.
    multiplexer: None,
    lut_inputs: 4,
    packs: false,
    reset_timing: Some(Synchronous),
    starts_as_reset: false,
    pads: &[("IBUF", "O"), ("OBUF", "I")],
    constants: &[("GND", false), ("VCC", true)],
    global_resets: &[],
    lut_rams: &["RAM16", "RAM32", "RAM64", "RAM128", "RAM256", "SRL"],
    delays: |_| DELAYS,
};

/// These are rough, and not fitted.
const DELAYS: Delays = Delays {
    device: "Artix-7",
    scale: 1.0,
    lut: 0.12,
    carry: 0.06,
    adder: 0.6,
    multiplexer: 0.2,
    clock_to_output: 0.45,
    ram_clock_to_output: 2.45,
    setup: 0.05,
    ram_setup: 0.5,
    wire: Wire { base: 0.4, per_doubling: 0.1 },
    enable: Wire { base: 0.2, per_doubling: 0.0 },
    reset: Wire { base: 0.45, per_doubling: 0.0 },
    scatter: 0.15,
};

const LUT_INPUTS: [&str; 6] = ["I0", "I1", "I2", "I3", "I4", "I5"];
const FLIP_FLOPS: [ResetKind; 4] = [
    ResetKind { letters: "FDRE", port: "R", value: false, timing: Synchronous },
    ResetKind { letters: "FDSE", port: "S", value: true, timing: Synchronous },
    ResetKind { letters: "FDCE", port: "CLR", value: false, timing: Asynchronous },
    ResetKind { letters: "FDPE", port: "PRE", value: true, timing: Asynchronous },
];

fn read(cell: &Cell) -> Option<Primitive> {
    match &*cell.r#type {
        kind @ ("LUT1" | "LUT2" | "LUT3" | "LUT4" | "LUT5" | "LUT6") => {
            let width = kind[3..].parse().ok()?;
            logic(cell, LogicRole::Lut, (&LUT_INPUTS[..width], "O"), table(cell, "INIT", width)?, None)
        }
        "INV" => logic(cell, LogicRole::Lut, (&["I"], "O"), !VARIABLES[0], None),
        "MUXF7" | "MUXF8" => multiplexer(cell, ["I0", "I1", "S"], "O"),
        "CARRY4" => adder(cell).map(Primitive::Adder),
        _ => flip_flop(cell).map(Primitive::FlipFlop),
    }
}

fn adder(cell: &Cell) -> Option<Adder> {
    let pins = [("CI", 0), ("CYINIT", 0)].into_iter().chain((0..4).flat_map(|bit| [("S", bit), ("DI", bit)]));
    let input = |pin| Some((pin, connected(cell, pin)?, matches!(pin.0, "CI" | "S")));
    let inputs: Vec<_> = pins.map(input).collect::<Option<_>>()?;
    let [propagates, generated, carry, ..] = VARIABLES;
    let mut functions = vec![(vec![0, 1], VARIABLES[0] | VARIABLES[1])];
    let mut outputs = Vec::new();
    for bit in 0..4 {
        let operands = vec![2 + 2 * bit, 3 + 2 * bit, inputs.len() + functions.len() - 1];
        for (port, table) in [("O", propagates ^ carry), ("CO", truth::choose(propagates, generated, carry))]
        {
            outputs.extend(connected(cell, (port, bit)).map(|net| (net, inputs.len() + functions.len())));
            functions.push((operands.clone(), table));
        }
    }
    Some(Adder { inputs, functions, outputs, luts: 0, delay: 2 })
}

fn flip_flop(cell: &Cell) -> Option<MappedFlipFlop> {
    let (kind, falls) = cell.r#type.strip_suffix("_1").map_or((&*cell.r#type, false), |kind| (kind, true));
    let &ResetKind { port, value, timing, .. } = FLIP_FLOPS.iter().find(|known| known.letters == kind)?;
    let is_inverted = |port: &str| number(cell, &format!("IS_{port}_INVERTED"), 0).map(|flag| flag & 1 == 1);
    (!is_inverted("D")?).then_some(MappedFlipFlop {
        data: on(cell, "D")?,
        output: on(cell, "Q")?,
        clock: on(cell, "C")?,
        rising: falls == is_inverted("C")?,
        enable: Some((on(cell, "CE")?, true)),
        reset: Some(ResetInput { net: on(cell, port)?, active: !is_inverted(port)?, value, timing }),
        start: number(cell, "INIT", value.into()).map(|start| start & 1 == 1),
    })
}

fn write_lut(cell: &mut Cell, inputs: &[Bit], table: Table, output: Bit) {
    connect_lut(cell, (&format!("LUT{}", inputs.len()), "INIT"), (&LUT_INPUTS, "O"), (inputs, table, output));
}

fn write_flip_flop(cell: &mut Cell, own: &MappedFlipFlop) {
    let value = own.start == Some(true);
    let never = ResetInput { net: constant(false), active: true, value, timing: Synchronous };
    let reset = own.reset.unwrap_or(never);
    let known = FLIP_FLOPS.into_iter().find(|kind| kind.fits(reset));
    let ResetKind { letters: kind, port, .. } = known.expect("its resets beat the enable");
    let enable = own.enable.map_or(constant(true), |(net, _)| net);

    // The types for a falling edge have no parameter that inverts the reset.
    let (suffix, inverted) = match (own.rising, reset.active) {
        (true, true) => ("", vec![]),
        (false, true) => ("_1", vec![]),
        (true, false) => ("", vec![port]),
        (false, false) => ("", vec![port, "C"]),
    };
    let pins = [("C", own.clock), ("CE", enable), ("D", own.data), (port, reset.net), ("Q", own.output)];
    connect(cell, &format!("{kind}{suffix}"), pins);
    let start = own.start.map_or(Word::Text("x".to_owned()), |start| digits(start.into(), 1));
    let flags = inverted.into_iter().map(|port| (format!("IS_{port}_INVERTED"), digits(1, 1)));
    cell.parameters = flags.chain([("INIT".to_owned(), start)]).collect();
}
