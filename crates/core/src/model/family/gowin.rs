//! Gowin.

use fsmtail_formats::json::{Bit, Cell};
use fsmtail_formats::netlist::ResetTiming::{Asynchronous, Synchronous};

use super::cell::{
    Adder, Family, LogicRole, MappedFlipFlop, Primitive, ResetInput, ResetKind, WideMultiplexer, connect,
    connect_lut, constant, logic, number, on, table,
};
use super::delays::{Delays, Wire};
use crate::model::truth::{self, Table, VARIABLES};

pub(super) const GOWIN: Family = Family {
    name: "gowin",
    // Many libraries have a `DFF` or an `ALU`.
    is_marked_by: |cell| {
        matches!(&*cell.r#type, "LUT1" | "LUT2" | "LUT3" | "LUT4") && cell.connections.contains_key("F")
    },
    read,
    write_lut,
    write_flip_flop,
    multiplexer: Some(MUX2_LUT5),
    lut_inputs: 4,
    packs: false,
    reset_timing: Some(Synchronous),
    starts_as_reset: true,
    pads: &[("IBUF", "O"), ("OBUF", "I")],
    constants: &[("GND", false), ("VCC", true)],
    global_resets: &["GSR"],
    lut_rams: &["RAM16S"],
    delays: |_| DELAYS,
};

const DELAYS: Delays = Delays {
    device: "Gowin GW1N",
    scale: 0.77,
    lut: 0.75,
    carry: 0.057,
    adder: 1.5,
    multiplexer: 0.45,
    clock_to_output: 0.46,
    ram_clock_to_output: 3.5,
    setup: 0.0,
    ram_setup: 0.3,
    wire: Wire { base: 0.45, per_doubling: 0.17 },
    enable: Wire { base: 0.45, per_doubling: 0.0 },
    reset: Wire { base: 0.45, per_doubling: 0.0 },
    scatter: 0.3,
};

const LUT_INPUTS: [&str; 4] = ["I0", "I1", "I2", "I3"];
const MUX2_LUT5: WideMultiplexer = WideMultiplexer {
    kind: "MUX2_LUT5",
    inputs: ["I0", "I1", "S0"],
    output: "O",
    reaches_a_flip_flop: false,
};
const RESETS: [ResetKind; 4] = [
    ResetKind { letters: "R", port: "RESET", value: false, timing: Synchronous },
    ResetKind { letters: "S", port: "SET", value: true, timing: Synchronous },
    ResetKind { letters: "C", port: "CLEAR", value: false, timing: Asynchronous },
    ResetKind { letters: "P", port: "PRESET", value: true, timing: Asynchronous },
];

fn read(cell: &Cell) -> Option<Primitive> {
    match &*cell.r#type {
        kind @ ("LUT1" | "LUT2" | "LUT3" | "LUT4") => {
            let width = kind[3..].parse().ok()?;
            logic(cell, LogicRole::Lut, (&LUT_INPUTS[..width], "F"), table(cell, "INIT", width)?, None)
        }
        "MUX2_LUT5" | "MUX2_LUT6" | "MUX2_LUT7" | "MUX2_LUT8" => MUX2_LUT5.read(cell),
        "ALU" => adder(cell).map(Primitive::Adder),
        other => flip_flop(cell, other.strip_prefix("DFF")?).map(Primitive::FlipFlop),
    }
}

fn adder(cell: &Cell) -> Option<Adder> {
    let [a, b, adds, carry, ..] = VARIABLES;
    // Mode 9 multiplies, and Yosys's models of it differ from version to version.
    let modes = [
        (a ^ b, a),
        (!(a ^ b), a),
        (!(a ^ b ^ adds), a),
        (!(a ^ b), Table::MAX),
        (!(a ^ b), a),
        (!(a ^ b), b),
        (a, 0),
        (!a, Table::MAX),
        (!(a ^ adds), a),
    ];
    let &(propagates, generated) = modes.get(usize::try_from(number(cell, "ALU_MODE", 0)?).ok()?)?;
    let functions = [propagates ^ carry, truth::choose(propagates, generated, carry)];
    let input = |port| Some(((port, 0), on(cell, port)?, port == "CIN"));
    let outputs = [("SUM", 4), ("COUT", 5)].into_iter();
    Some(Adder {
        inputs: ["I0", "I1", "I3", "CIN"].into_iter().map(input).collect::<Option<_>>()?,
        functions: functions.map(|table| (vec![0, 1, 2, 3], table)).into(),
        outputs: outputs.filter_map(|(port, function)| Some((on(cell, port)?, function))).collect(),
        luts: 1,
        delay: 1,
    })
}

fn flip_flop(cell: &Cell, letters: &str) -> Option<MappedFlipFlop> {
    let (rising, letters) = letters.strip_prefix('N').map_or((true, letters), |rest| (false, rest));
    let (enable, letters) = match letters.strip_suffix('E') {
        Some(rest) => (Some((on(cell, "CE")?, true)), rest),
        None => (None, letters),
    };
    let reset = match RESETS.iter().find(|kind| kind.letters == letters) {
        Some(kind) => Some(kind.input(cell)?),
        None if letters.is_empty() => None,
        None => return None,
    };
    // The device goes by the type and a simulator by `INIT`, so the start is known only if they agree.
    let value = reset.is_some_and(|reset| reset.value);
    let start = (number(cell, "INIT", value.into()) == Some(value.into())).then_some(value);
    let data = on(cell, "D")?;
    let output = on(cell, "Q")?;
    let clock = on(cell, "CLK")?;
    Some(MappedFlipFlop { data, output, clock, rising, enable, reset, start })
}

fn write_lut(cell: &mut Cell, inputs: &[Bit], table: Table, output: Bit) {
    connect_lut(cell, (&format!("LUT{}", inputs.len()), "INIT"), (&LUT_INPUTS, "F"), (inputs, table, output));
}

fn write_flip_flop(cell: &mut Cell, own: &MappedFlipFlop) {
    let never_set = ResetInput { net: constant(false), active: true, value: true, timing: Synchronous };
    let reset = own.reset.or((own.start == Some(true)).then_some(never_set));
    let mut kind = if own.rising { "DFF" } else { "DFFN" }.to_owned();
    let mut pins = vec![("CLK", own.clock), ("D", own.data)];
    for known in RESETS {
        if let Some(reset) = reset.filter(|&reset| known.fits(reset)) {
            kind += known.letters;
            pins.push((known.port, reset.net));
        }
    }
    if let Some((net, _)) = own.enable {
        kind += "E";
        pins.push(("CE", net));
    }
    connect(cell, &kind, pins.into_iter().chain([("Q", own.output)]));
}
