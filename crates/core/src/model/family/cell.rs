//! What a family says about its cells, and the means to say it.

use fsmtail_formats::json::{Bit, Cell, Module, Word};
use fsmtail_formats::netlist::{ResetTiming, Value};

use super::delays::Delays;
use crate::model::truth::{self, Table, VARIABLES};

pub(crate) struct Family {
    /// As the report has it.
    pub(crate) name: &'static str,
    /// Whether only a netlist of this family has such a cell.
    pub(crate) is_marked_by: fn(&Cell) -> bool,
    /// `None` for a box.
    pub(crate) read: fn(&Cell) -> Option<Primitive>,
    /// Each gives a cell its type, parameters and connections.
    pub(crate) write_lut: fn(&mut Cell, &[Bit], Table, Bit),
    pub(crate) write_flip_flop: fn(&mut Cell, &MappedFlipFlop),
    /// The one that a move may add, if every device of the family has it.
    pub(crate) multiplexer: Option<WideMultiplexer>,
    /// Every device of the family has LUTs of this many inputs. Wider ones are written only if the netlist has some.
    pub(crate) lut_inputs: usize,
    /// A LUT, a flip-flop and a carry share one logic cell, and those are what counts.
    pub(crate) packs: bool,
    /// How a synchronous reset acts. `None` if the target is unknown, so that no flip-flop may gain a pin.
    pub(crate) reset_timing: Option<ResetTiming>,
    /// A flip-flop powers up with the value that its reset loads.
    pub(crate) starts_as_reset: bool,
    /// The pad buffers, which stand for ports, each with its pin on the inner side.
    pub(crate) pads: &'static [(&'static str, &'static str)],
    /// The cells whose one output is a constant, each with its value.
    pub(crate) constants: &'static [(&'static str, bool)],
    /// The cells that reset flip-flops with no wire to them.
    pub(crate) global_resets: &'static [&'static str],
    /// How the types of the RAMs begin that are made of LUTs, and so are read like one.
    pub(crate) lut_rams: &'static [&'static str],
    /// Those of the device that a module's cells point to.
    pub(crate) delays: fn(&Module) -> Delays,
}

/// The cell that chooses between two neighbouring LUTs, and takes no LUT itself.
#[derive(Clone, Copy)]
pub(crate) struct WideMultiplexer {
    pub(super) kind: &'static str,
    /// For a low select, for a high one, and the select.
    pub(super) inputs: [&'static str; 3],
    pub(super) output: &'static str,
    /// Otherwise a flip-flop can read it only through a LUT's place, so that nothing is saved.
    pub(crate) reaches_a_flip_flop: bool,
}

impl WideMultiplexer {
    pub(super) fn read(self, cell: &Cell) -> Option<Primitive> {
        multiplexer(cell, self.inputs, self.output)
    }

    pub(crate) fn write(self, cell: &mut Cell, inputs: [Bit; 3], output: Bit) {
        connect(cell, self.kind, self.inputs.into_iter().zip(inputs).chain([(self.output, output)]));
        cell.parameters.clear();
    }
}

/// One kind of reset that a family's flip-flops can have.
#[derive(Clone, Copy)]
pub(super) struct ResetKind {
    /// What the cell's type has for it.
    pub(super) letters: &'static str,
    pub(super) port: &'static str,
    pub(super) value: bool,
    pub(super) timing: ResetTiming,
}

impl ResetKind {
    /// The cell's reset, as active high.
    pub(super) fn input(self, cell: &Cell) -> Option<ResetInput> {
        Some(ResetInput { net: on(cell, self.port)?, active: true, value: self.value, timing: self.timing })
    }

    pub(super) fn fits(self, reset: ResetInput) -> bool {
        self.value == reset.value && self.timing == reset.timing
    }
}

pub(crate) enum Primitive {
    Logic(Logic),
    Adder(Adder),
    FlipFlop(MappedFlipFlop),
}

/// A port, and a bit of it.
pub(crate) type Pin = (&'static str, usize);

/// A cell that is one function.
pub(crate) struct Logic {
    pub(crate) role: LogicRole,
    pub(crate) inputs: Vec<(Pin, Bit)>,
    pub(crate) table: Table,
    pub(crate) output: (Pin, Bit),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LogicRole {
    Lut,
    /// Of two operands and a carry, in that order.
    Carry,
    /// Of two LUTs or multiplexers of its own, and a select, in that order.
    Multiplexer,
}

/// A piece of a carry chain with several outputs.
pub(crate) struct Adder {
    /// Each with whether it has a wire of its own, which a move must not share or cut.
    pub(crate) inputs: Vec<(Pin, Bit, bool)>,
    /// Each reads inputs and earlier functions, which are numbered in one run.
    pub(crate) functions: Vec<(Vec<usize>, Table)>,
    pub(crate) outputs: Vec<(Bit, usize)>,
    pub(crate) luts: u8,
    /// In eighths of a LUT's.
    pub(crate) delay: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct MappedFlipFlop {
    pub(crate) data: Bit,
    pub(crate) output: Bit,
    pub(crate) clock: Bit,
    pub(crate) rising: bool,
    /// With the level at which it enables.
    pub(crate) enable: Option<(Bit, bool)>,
    pub(crate) reset: Option<ResetInput>,
    pub(crate) start: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ResetInput {
    pub(crate) net: Bit,
    pub(crate) active: bool,
    pub(crate) value: bool,
    pub(crate) timing: ResetTiming,
}

impl Primitive {
    pub(crate) fn inputs(&self) -> Vec<Bit> {
        match self {
            Self::Logic(logic) => logic.inputs.iter().map(|&(_, bit)| bit).collect(),
            Self::Adder(adder) => adder.inputs.iter().map(|&(_, bit, _)| bit).collect(),
            Self::FlipFlop(cell) => {
                let controls = [cell.enable.map(|(net, _)| net), cell.reset.map(|pin| pin.net)];
                [cell.data, cell.clock].into_iter().chain(controls.into_iter().flatten()).collect()
            }
        }
    }

    pub(crate) fn outputs(&self) -> Vec<Bit> {
        match self {
            Self::Logic(logic) => vec![logic.output.1],
            Self::Adder(adder) => adder.outputs.iter().map(|&(bit, _)| bit).collect(),
            Self::FlipFlop(cell) => vec![cell.output],
        }
    }
}

impl MappedFlipFlop {
    /// Without the pins that constants turn off.
    pub(crate) fn trimmed(self) -> Self {
        let enable = self.enable.filter(|&(net, level)| net != constant(level));
        Self { enable, reset: self.reset.filter(|pin| pin.net != constant(!pin.active)), ..self }
    }

    /// Its reset, if that acts at once.
    pub(crate) fn clear(&self) -> Option<ResetInput> {
        self.reset.filter(|pin| pin.timing == ResetTiming::Asynchronous)
    }
}

pub(crate) fn constant(value: bool) -> Bit {
    Bit::Constant(if value { '1' } else { '0' })
}

pub(crate) fn signal(bit: Bit) -> Option<u32> {
    if let Bit::Signal(number) = bit { Some(number) } else { None }
}

/// The lowest `count` bits of a number.
pub(crate) fn digits(number: u64, count: usize) -> Word {
    Word::Text((0..count).rev().map(|weight| if number >> weight & 1 == 1 { '1' } else { '0' }).collect())
}

pub(super) fn connected(cell: &Cell, (port, bit): Pin) -> Option<Bit> {
    cell.connections.get(port)?.get(bit).copied()
}

/// What is on a port of one bit.
pub(super) fn on(cell: &Cell, port: &'static str) -> Option<Bit> {
    connected(cell, (port, 0))
}

/// A parameter as a number, or `default` if it is left out. `None` if it is text or has an `x`.
pub(super) fn number(cell: &Cell, name: &str, default: u64) -> Option<u64> {
    match cell.parameters.get(name).map(Word::value) {
        None => Some(default),
        Some(Value::Bits { digits, .. }) => {
            u64::from_str_radix(&digits[digits.len().saturating_sub(64)..], 2).ok()
        }
        Some(_) => None,
    }
}

/// Which of `choices` a parameter is. The first is its default.
pub(super) fn choice(cell: &Cell, name: &str, choices: &[&str]) -> Option<usize> {
    match cell.parameters.get(name).map(Word::value) {
        None => Some(0),
        Some(Value::Text(text)) => choices.iter().position(|&choice| choice == text),
        Some(_) => None,
    }
}

pub(super) fn table(cell: &Cell, name: &str, inputs: usize) -> Option<Table> {
    number(cell, name, 0).map(|rows| truth::repeated(inputs, rows))
}

/// A cell whose ports have one bit each. An input that is not connected reads `open`, if that is known.
pub(super) fn logic(
    cell: &Cell,
    role: LogicRole,
    (inputs, output): (&[&'static str], &'static str),
    table: Table,
    open: Option<bool>,
) -> Option<Primitive> {
    let input = |&port: &&'static str| Some(((port, 0), on(cell, port).or(open.map(constant))?));
    let inputs = inputs.iter().map(input).collect::<Option<_>>()?;
    Some(Primitive::Logic(Logic { role, inputs, table, output: ((output, 0), on(cell, output)?) }))
}

pub(super) fn multiplexer(cell: &Cell, inputs: [&'static str; 3], output: &'static str) -> Option<Primitive> {
    let [low, high, select, ..] = VARIABLES;
    logic(cell, LogicRole::Multiplexer, (&inputs, output), truth::choose(select, low, high), None)
}

/// Gives the cell this type and these connections, the last of which is its output.
pub(super) fn connect<'a>(cell: &mut Cell, kind: &str, pins: impl IntoIterator<Item = (&'a str, Bit)>) {
    kind.clone_into(&mut cell.r#type);
    cell.connections = pins.into_iter().map(|(port, bit)| (port.to_owned(), vec![bit])).collect();
    let direction = |position| if position + 1 == cell.connections.len() { "output" } else { "input" };
    let ports = cell.connections.keys().enumerate();
    cell.port_directions =
        ports.map(|(position, port)| (port.clone(), direction(position).to_owned())).collect();
}

/// A LUT with as many of `ports` as it has inputs, and its table as the one parameter.
pub(super) fn connect_lut(
    cell: &mut Cell,
    (kind, parameter): (&str, &str),
    (ports, output_port): (&[&str], &str),
    (inputs, table, output): (&[Bit], Table, Bit),
) {
    connect(cell, kind, ports.iter().copied().zip(inputs.iter().copied()).chain([(output_port, output)]));
    cell.parameters = [(parameter.to_owned(), digits(table, 1 << inputs.len()))].into();
}
