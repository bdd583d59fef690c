//! Yosys's simple cells as the gates and latches that they stand for.

use super::{Element, FlipFlop, Part, ResetTiming, Storage};
use crate::{Cube, UniqueNames};

/// Each type with its input pins, a letter each, the rows of its cover, and what `Y` is on those.
const GATES: [(&str, &str, &str, bool); 16] = [
    ("$_BUF_", "A", "1", true),
    ("$_NOT_", "A", "0", true),
    ("$_AND_", "AB", "11", true),
    ("$_NAND_", "AB", "11", false),
    ("$_OR_", "AB", "1- -1", true),
    ("$_NOR_", "AB", "00", true),
    ("$_XOR_", "AB", "10 01", true),
    ("$_XNOR_", "AB", "11 00", true),
    ("$_ANDNOT_", "AB", "10", true),
    ("$_ORNOT_", "AB", "1- -0", true),
    ("$_MUX_", "ABS", "1-0 -11", true),
    ("$_NMUX_", "ABS", "0-0 -01", true),
    ("$_AOI3_", "ABC", "11- --1", false),
    ("$_OAI3_", "ABC", "00- --0", true),
    ("$_AOI4_", "ABCD", "11-- --11", false),
    ("$_OAI4_", "ABCD", "00-- --00", true),
];

impl Part {
    /// The net on an instance's pin.
    pub fn pin(&self, name: &str) -> Option<&str> {
        let Self::Instance { connections, .. } = self else { return None };
        connections
            .iter()
            .find(|(port, _)| port.strip_suffix("[0]").unwrap_or(port) == name)
            .map(|(_, net)| net.as_str())
    }
}

impl Element {
    /// Turns a simple gate cell into a gate, and a `$dff` of one bit into a latch. Anything else stays.
    pub fn lower_cell(&mut self) {
        let Part::Instance { model, connections } = &self.part else { return };
        let pin = |name: &str| self.part.pin(name).map(str::to_owned);
        let lowered = || match GATES.iter().find(|(cell_type, ..)| cell_type == model) {
            Some(&(_, pins, rows, value)) if connections.len() == pins.len() + 1 => Some(Part::Gate {
                inputs: (0..pins.len()).map(|letter| pin(&pins[letter..=letter])).collect::<Option<_>>()?,
                output: pin("Y")?,
                cubes: rows.split(' ').filter_map(Cube::parse).collect(),
                value,
            }),
            None if model == "$dff" && connections.len() == 3 => {
                let rising = self.parameter("CLK_POLARITY").is_none_or(|polarity| polarity.is_true());
                let [data, output, clock] = ["D", "Q", "CLK"].map(|pin| self.part.pin(pin));
                Some(Storage::new(data?, output?, Some(clock?), rising).to_element().part)
            }
            _ => None,
        };
        if let Some(part) = lowered() {
            self.become_plain(part);
        }
    }

    fn become_plain(&mut self, part: Part) {
        let plain = Self::with_initial_value(part, self.initial);
        self.part = plain.part;
        self.initial = plain.initial;
        self.has_rarer_spelling = false;
        self.parameters.clear();
        self.annotations.retain(|line| !line.starts_with(".param"));
    }

    /// Turns a flip-flop cell with no asynchronous reset into a latch, as Yosys's `dffunmap` does.
    /// Gives the gate for its enable and reset if it has any, which drives a net from `names`.
    pub fn unmap_flip_flop(&mut self, names: &mut UniqueNames) -> Option<Self> {
        let Part::Instance { model, .. } = &self.part else { return None };
        let cell = FlipFlop::from_cell(model)
            .filter(|cell| cell.reset.is_none_or(|reset| reset.timing != ResetTiming::Asynchronous))?;
        let pin = |name: &str| self.part.pin(name).map(str::to_owned);
        let mut input = pin("D")?;
        let output = pin("Q")?;
        let clock = pin("C")?;
        let mut gate = None;
        if cell.enable.is_some() || cell.reset.is_some() {
            let pins =
                [Some("D"), cell.enable.map(|_| "Q"), cell.enable.map(|_| "E"), cell.reset.map(|_| "R")];
            let inputs = pins.into_iter().flatten().map(pin).collect::<Option<_>>()?;
            let of_pins = |row: [Option<bool>; 4]| {
                row.into_iter().zip(pins).filter_map(|(level, pin)| pin.map(|_| level)).collect()
            };
            input = names.take(&format!("${output}$next"));
            let cubes = rows_of(cell).into_iter().map(of_pins).collect();
            gate = Some(Part::Gate { inputs, output: input.clone(), cubes, value: true }.into());
        }
        let plain = Storage::new(&*input, &output, Some(&clock), cell.rising);
        self.become_plain(plain.to_element().part);
        gate
    }
}

/// The levels of `D`, `Q`, `E` and `R` at which the cell's next value is 1.
fn rows_of(FlipFlop { enable, reset, .. }: FlipFlop) -> Vec<[Option<bool>; 4]> {
    let unless_cleared = reset.filter(|reset| !reset.value).map(|reset| !reset.active);
    let needs_enable = reset.is_some_and(|reset| reset.timing == ResetTiming::WhenEnabled);

    let loads_one = [Some(true), None, enable, unless_cleared];
    let mut rows = vec![loads_one];
    if let Some(active) = enable {
        let reset_level = if needs_enable { None } else { unless_cleared };
        let holds_one = [None, Some(true), Some(!active), reset_level];
        rows.push(holds_one);
    }
    if let Some(reset) = reset.filter(|reset| reset.value) {
        let enable_level = if needs_enable { enable } else { None };
        let is_set = [None, None, enable_level, Some(reset.active)];
        rows.push(is_set);
    }
    rows
}
