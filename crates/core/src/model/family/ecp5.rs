//! Lattice ECP5.

use fsmtail_formats::json::{Bit, Cell, Word};
use fsmtail_formats::netlist::ResetTiming::{Asynchronous, Synchronous};

use super::cell::{
    Adder, Family, LogicRole, MappedFlipFlop, Primitive, ResetInput, WideMultiplexer, choice, connect,
    connect_lut, constant, logic, multiplexer, on, signal, table,
};
use super::delays::{Delays, Wire};
use crate::model::truth::{self, Table, VARIABLES};

pub(super) const ECP5: Family = Family {
    name: "ecp5",
    is_marked_by: |cell| match &*cell.r#type {
        "LUT4" => cell.connections.contains_key("Z"),
        other => matches!(other, "TRELLIS_FF" | "CCU2C"),
    },
    read,
    write_lut,
    write_flip_flop,
    multiplexer: Some(PFUMX),
    lut_inputs: 4,
    packs: false,
    reset_timing: Some(Synchronous),
    starts_as_reset: true,
    pads: &[],
    constants: &[],
    global_resets: &["GSR", "SGSR", "PUR"],
    lut_rams: &["TRELLIS_DPR16X4", "DPR16X4C"],
    delays: |_| DELAYS,
};

const DELAYS: Delays = Delays {
    device: "ECP5",
    scale: 0.78,
    lut: 0.24,
    carry: 0.035,
    adder: 0.8,
    multiplexer: 0.2,
    clock_to_output: 0.52,
    ram_clock_to_output: 5.6,
    setup: 0.0,
    ram_setup: 0.4,
    wire: Wire { base: 0.74, per_doubling: 0.04 },
    enable: Wire { base: 0.0, per_doubling: 0.0 },
    reset: Wire { base: 0.3, per_doubling: 0.0 },
    scatter: 0.25,
};

const LUT_PORTS: (&[&str], &str) = (&["A", "B", "C", "D"], "Z");
const PFUMX: WideMultiplexer =
    WideMultiplexer { kind: "PFUMX", inputs: ["BLUT", "ALUT", "C0"], output: "Z", reaches_a_flip_flop: true };

fn read(cell: &Cell) -> Option<Primitive> {
    match &*cell.r#type {
        "LUT4" => logic(cell, LogicRole::Lut, LUT_PORTS, table(cell, "INIT", 4)?, Some(true)),
        "PFUMX" => PFUMX.read(cell),
        "L6MUX21" => multiplexer(cell, ["D0", "D1", "SD"], "Z"),
        "CCU2C" => adder(cell).map(Primitive::Adder),
        "TRELLIS_FF" => flip_flop(cell).map(Primitive::FlipFlop),
        _ => None,
    }
}

fn adder(cell: &Cell) -> Option<Adder> {
    let ports = ["CIN", "A0", "B0", "C0", "D0", "A1", "B1", "C1", "D1"];
    let input = |port| Some(((port, 0), on(cell, port)?, port == "CIN"));
    let inputs = ports.into_iter().map(input).collect::<Option<_>>()?;
    let mut functions = Vec::new();
    let mut carry = 0;
    for half in 0..2 {
        let lut = table(cell, &format!("INIT{half}"), 4)?;
        let passes = truth::constant(choice(cell, &format!("INJECT1_{half}"), &["YES", "NO"])? == 1);
        let generated = truth::compose(lut, &VARIABLES[..2]) & passes;
        let operands: Vec<usize> = (1 + 4 * half..5 + 4 * half).chain([carry]).collect();
        functions.push((operands.clone(), lut ^ VARIABLES[4] & passes));
        functions.push((operands, truth::choose(lut, generated, VARIABLES[4])));
        carry = ports.len() + functions.len() - 1;
    }
    let outputs = [("S0", 9), ("S1", 11), ("COUT", 12)].into_iter();
    let outputs = outputs.filter_map(|(port, function)| Some((on(cell, port)?, function))).collect();
    Some(Adder { inputs, functions, outputs, luts: 2, delay: 2 })
}

fn flip_flop(cell: &Cell) -> Option<MappedFlipFlop> {
    choice(cell, "LSRMODE", &["LSR"])?;
    let enable = match choice(cell, "CEMUX", &["1", "CE", "INV"])? {
        0 => None,
        mode => Some((on(cell, "CE")?, mode == 1)),
    };

    // nextpnr takes a constant on CE as the enable, whatever CEMUX says. Yosys's model goes by CEMUX.
    let is_disputed = match enable {
        None => on(cell, "CE") == Some(constant(false)),
        Some((net, level)) => !level && signal(net).is_none(),
    };
    let value = choice(cell, "REGSET", &["RESET", "SET"])? == 1;
    let active = choice(cell, "LSRMUX", &["LSR", "INV"])? == 0;
    let timing = [Synchronous, Asynchronous][choice(cell, "SRMODE", &["LSR_OVER_CE", "ASYNC"])?];
    let reset = on(cell, "LSR").map(|net| ResetInput { net, active, value, timing });
    let rising = choice(cell, "CLKMUX", &["CLK", "INV"])? == 0;
    let data = on(cell, "DI")?;
    let output = on(cell, "Q")?;
    let clock = on(cell, "CLK")?;
    (!is_disputed).then_some(MappedFlipFlop {
        data,
        output,
        clock,
        rising,
        enable,
        reset,
        start: Some(value),
    })
}

fn write_lut(cell: &mut Cell, inputs: &[Bit], table: Table, output: Bit) {
    let padding = 4 - inputs.len();
    let inputs: Vec<Bit> =
        std::iter::repeat_n(constant(false), padding).chain(inputs.iter().copied()).collect();
    let table = truth::compose(table, &VARIABLES[padding..4]);
    connect_lut(cell, ("LUT4", "INIT"), LUT_PORTS, (&inputs, table, output));
}

fn write_flip_flop(cell: &mut Cell, own: &MappedFlipFlop) {
    let reset = own.reset.map_or(constant(false), |reset| reset.net);
    // A constant that is left never enables, and nextpnr would not invert it.
    let enable = own
        .enable
        .map(|(net, level)| if signal(net).is_some() { (net, level) } else { (constant(false), true) });
    let pins = [("CLK", own.clock), ("DI", own.data), ("LSR", reset)].into_iter();
    let pins = pins.chain(enable.map(|(net, _)| ("CE", net))).chain([("Q", own.output)]);
    connect(cell, "TRELLIS_FF", pins);
    let parameters = [
        // The blank marks it as text.
        ("CEMUX", enable.map_or("1 ", |(_, level)| if level { "CE" } else { "INV" })),
        ("CLKMUX", if own.rising { "CLK" } else { "INV" }),
        ("LSRMUX", if own.reset.is_none_or(|reset| reset.active) { "LSR" } else { "INV" }),
        ("REGSET", if own.start == Some(true) { "SET" } else { "RESET" }),
        ("SRMODE", own.clear().map_or("LSR_OVER_CE", |_| "ASYNC")),
    ];
    cell.parameters.extend(parameters.map(|(name, text)| (name.to_owned(), Word::Text(text.to_owned()))));
}
