//! Yosys's own `$lut` and flip-flops. Their starts are attributes of nets, and not in the cells.

use fsmtail_formats::json::{Bit, Cell};
use fsmtail_formats::netlist::{self, ResetTiming};

use super::cell::{
    Family, Logic, LogicRole, MappedFlipFlop, Primitive, ResetInput, connect, digits, on, table,
};
use super::ice40;
use crate::model::truth::{MAX_VARIABLES, Table};

pub(crate) const GENERIC: Family = Family {
    name: "lut",
    is_marked_by: |cell| cell.r#type == "$lut",
    read,
    write_lut,
    write_flip_flop,
    multiplexer: None,
    lut_inputs: 2,
    packs: false,
    reset_timing: None,
    starts_as_reset: false,
    pads: &[],
    constants: &[],
    global_resets: &[],
    lut_rams: &[],
    delays: |_| ice40::HX,
};

fn read(cell: &Cell) -> Option<Primitive> {
    if cell.r#type != "$lut" {
        return flip_flop(cell).map(Primitive::FlipFlop);
    }
    let bits = cell.connections.get("A").filter(|bits| bits.len() <= MAX_VARIABLES)?;
    Some(Primitive::Logic(Logic {
        role: LogicRole::Lut,
        inputs: bits.iter().enumerate().map(|(position, &bit)| (("A", position), bit)).collect(),
        table: table(cell, "LUT", bits.len())?,
        output: (("Y", 0), on(cell, "Y")?),
    }))
}

fn flip_flop(cell: &Cell) -> Option<MappedFlipFlop> {
    let kind = netlist::FlipFlop::from_cell(&cell.r#type)?;
    let enable = match kind.enable {
        Some(level) => Some((on(cell, "E")?, level)),
        None => None,
    };
    let reset = match kind.reset {
        Some(pin) => {
            Some(ResetInput { net: on(cell, "R")?, active: pin.active, value: pin.value, timing: pin.timing })
        }
        None => None,
    };
    let data = on(cell, "D")?;
    let output = on(cell, "Q")?;
    let clock = on(cell, "C")?;
    Some(MappedFlipFlop { data, output, clock, rising: kind.rising, enable, reset, start: None })
}

fn write_lut(cell: &mut Cell, inputs: &[Bit], table: Table, output: Bit) {
    connect(cell, "$lut", [("A", output), ("Y", output)]);
    cell.connections["A"] = inputs.to_vec();
    let parameters = [("LUT", digits(table, 1 << inputs.len())), ("WIDTH", digits(inputs.len() as u64, 32))];
    cell.parameters = parameters.map(|(name, word)| (name.to_owned(), word)).into();
}

fn write_flip_flop(cell: &mut Cell, own: &MappedFlipFlop) {
    let letter = |level: bool| if level { "P" } else { "N" };
    let stem = match (own.reset.map(|reset| reset.timing), own.enable) {
        (None | Some(ResetTiming::Asynchronous), None) => "DFF",
        (None | Some(ResetTiming::Asynchronous), Some(_)) => "DFFE",
        (Some(_), None) => "SDFF",
        (Some(ResetTiming::Synchronous), Some(_)) => "SDFFE",
        (Some(ResetTiming::WhenEnabled), Some(_)) => "SDFFCE",
    };
    let reset =
        own.reset.map_or(String::new(), |pin| format!("{}{}", letter(pin.active), u8::from(pin.value)));
    let kind = format!(
        "$_{stem}_{}{reset}{}_",
        letter(own.rising),
        own.enable.map_or("", |(_, level)| letter(level))
    );
    let controls = [own.enable.map(|(net, _)| ("E", net)), own.reset.map(|pin| ("R", pin.net))];
    let pins = [("C", own.clock), ("D", own.data)].into_iter().chain(controls.into_iter().flatten());
    connect(cell, &kind, pins.chain([("Q", own.output)]));
}
