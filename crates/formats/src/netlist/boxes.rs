//! What is known of the pins of a box: an instance whose insides are not looked at.

use rustc_hash::FxHashSet;

use super::memory::MEMORY_CELL;
use super::pins::bus_bit;
use super::{Element, Model, Part, Value};

/// What a box does with a pin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PinRole {
    /// It reads it, at any time.
    Input,
    /// It reads it only on an edge of another pin.
    Clocked {
        /// That pin's position among the connections.
        clock: usize,
        /// The rising edge counts, and not the falling one.
        rising: bool,
    },
    /// It drives it.
    Output,
    /// It may do either, or both.
    InOut,
    /// Nothing says.
    Unknown,
}

/// Vendor RAMs: their types, a clock pin, whether its rising edge counts, and how the ports that it samples begin.
/// Resets are left out, since a parameter can make them asynchronous.
const RAMS: [(&str, &str, bool, &str); 16] = [
    ("SB_RAM40_4K SB_RAM40_4KNW", "RCLK", true, "RADDR RE RCLKE"),
    ("SB_RAM40_4KNR SB_RAM40_4KNRNW", "RCLKN", false, "RADDR RE RCLKE"),
    ("SB_RAM40_4K SB_RAM40_4KNR", "WCLK", true, "WADDR WDATA MASK WE WCLKE"),
    ("SB_RAM40_4KNW SB_RAM40_4KNRNW", "WCLKN", false, "WADDR WDATA MASK WE WCLKE"),
    ("SB_SPRAM256KA", "CLOCK", true, "ADDRESS DATAIN MASKWREN WREN CHIPSELECT"),
    ("DP16KD", "CLKA", true, "ADA DIA WEA CEA OCEA CSA"),
    ("DP16KD", "CLKB", true, "ADB DIB WEB CEB OCEB CSB"),
    ("PDPW16KD", "CLKW", true, "ADW DI BE CEW CSW"),
    ("PDPW16KD", "CLKR", true, "ADR CER OCER CSR"),
    ("SP SPX9", "CLK", true, "AD DI WRE CE OCE BLKSEL"),
    ("DPB DPX9B", "CLKA", true, "ADA DIA WREA CEA OCEA BLKSELA"),
    ("DPB DPX9B", "CLKB", true, "ADB DIB WREB CEB OCEB BLKSELB"),
    ("SDPB SDPX9B", "CLKA", true, "ADA DI CEA BLKSELA"),
    ("SDPB SDPX9B", "CLKB", true, "ADB CEB OCE BLKSELB"),
    ("RAMB18E1 RAMB36E1", "CLKARDCLK", true, "ADDRARDADDR WEA ENARDEN"),
    ("RAMB18E1 RAMB36E1", "CLKBWRCLK", true, "ADDRBWRADDR WEBWE ENBWREN DIBDI DIPBDIP"),
];

impl Element {
    /// The role of each of an instance's connections, from its model's `declaration` and from what is
    /// known of its type.
    pub fn pin_roles(&self, declaration: Option<&Model>) -> Vec<PinRole> {
        let Part::Instance { model, connections } = &self.part else { return Vec::new() };
        let [inputs, outputs]: [FxHashSet<&String>; 2] = [
            declaration.iter().flat_map(|model| model.inputs.iter().chain(&model.clocks)).collect(),
            declaration.iter().flat_map(|model| &model.outputs).collect(),
        ];
        let role = |pin: &String| {
            let (port, index) = bus_bit(pin).unwrap_or((pin, 0));
            let clock = match model.as_str() {
                MEMORY_CELL => self.clock_of_memory(port, index),
                _ => self.clock_of_ram(model, port),
            };
            let clocked = clock.and_then(|(name, rising)| {
                let is_it = |pin: &str| pin == name || name.strip_suffix("[0]") == Some(pin);
                Some(PinRole::Clocked { clock: connections.iter().position(|(pin, _)| is_it(pin))?, rising })
            });
            match (inputs.contains(pin), outputs.contains(pin)) {
                (true, true) => PinRole::InOut,
                (false, true) => PinRole::Output,
                (true, false) => clocked.unwrap_or(PinRole::Input),
                _ if model.starts_with('$') && matches!(port, "Y" | "Q" | "RD_DATA") => PinRole::Output,
                _ if model.starts_with("$_") || model == MEMORY_CELL => clocked.unwrap_or(PinRole::Input),
                _ => clocked.unwrap_or(PinRole::Unknown),
            }
        };
        connections.iter().map(|(pin, _)| role(pin)).collect()
    }

    fn clock_of_memory(&self, port: &str, index: i64) -> Option<(String, bool)> {
        let bits = match port {
            "RD_ADDR" | "WR_ADDR" => self.parameter("ABITS")?.number()?,
            "WR_DATA" | "WR_EN" => self.parameter("WIDTH")?.number()?,
            "RD_EN" | "RD_SRST" => 1,
            _ => return None,
        };
        let (side, number) = (&port[..2], usize::try_from(index.checked_div(bits)?).ok()?);
        let flag = |name: &str| Some(self.parameter(&format!("{side}_CLK_{name}"))?.digit(number) == '1');
        flag("ENABLE")?.then_some((format!("{side}_CLK[{number}]"), flag("POLARITY")?))
    }

    pub(crate) fn clock_of_ram(&self, model: &str, port: &str) -> Option<(String, bool)> {
        let stem = port.trim_end_matches(|c: char| c.is_ascii_digit());
        let lists = |list: &str, word: &str| list.split(' ').any(|known| known == word);
        let &(_, clock, rising, _) = RAMS.iter().find(|ram| lists(ram.0, model) && lists(ram.3, stem))?;
        let is_inverted = self.parameter(&format!("{clock}MUX")) == Some(Value::Text("INV".to_owned()))
            || self.parameter(&format!("IS_{clock}_INVERTED")).is_some_and(|value| value.is_true());
        Some((clock.to_owned(), rising != is_inverted))
    }
}
