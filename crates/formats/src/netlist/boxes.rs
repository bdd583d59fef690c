//! What is known of the pins of a box: an instance whose insides are not looked at.

use rustc_hash::FxHashSet;

use super::memory::MEMORY_CELL;
use super::pins::bus_bit;
use super::rams::Ram;
use super::{Element, Model, Part};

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

impl Element {
    /// The role of each of an instance's connections, from its model's `declaration` and from what is
    /// known of its type.
    pub fn pin_roles(&self, declaration: Option<&Model>) -> Vec<PinRole> {
        let Part::Instance { model, connections } = &self.part else { return Vec::new() };
        let inputs: FxHashSet<&String> =
            declaration.iter().flat_map(|model| model.inputs.iter().chain(&model.clocks)).collect();
        let outputs: FxHashSet<&String> = declaration.iter().flat_map(|model| &model.outputs).collect();
        let role = |pin: &String| {
            let (port, index) = bus_bit(pin).unwrap_or((pin, 0));
            let clock = match model.as_str() {
                MEMORY_CELL => self.clock_of_memory(port, index),
                _ => Ram { cell_type: model, parameter: &|name| self.parameter(name) }.clock_of_input(port),
            };
            let clocked = clock.and_then(|(name, rising)| {
                Some(PinRole::Clocked { clock: position_of(connections, &name)?, rising })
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

    /// For each of an instance's connections, if it is an output of a RAM: the position of the clock on whose edge
    /// it changes, and whether that edge rises.
    pub fn output_clocks(&self) -> Vec<Option<(usize, bool)>> {
        let Part::Instance { model, connections } = &self.part else { return Vec::new() };
        let clock_of = |pin: &String| {
            let (port, index) = bus_bit(pin).unwrap_or((pin, 0));
            let (name, rising) = match (model.as_str(), port) {
                (MEMORY_CELL, "RD_DATA") => self.clock_of_read_data(index),
                _ => Ram { cell_type: model, parameter: &|name| self.parameter(name) }.clock_of_output(port),
            }?;
            Some((position_of(connections, &name)?, rising))
        };
        connections.iter().map(|(pin, _)| clock_of(pin)).collect()
    }

    /// A read port with no clock of its own changes when the memory is written.
    fn clock_of_read_data(&self, index: i64) -> Option<(String, bool)> {
        let read_port = index.checked_div(self.parameter("WIDTH")?.number()?)?;
        self.clock_of_memory("RD_EN", read_port).or_else(|| self.clock_of_memory("WR_EN", 0))
    }

    fn clock_of_memory(&self, port: &str, index: i64) -> Option<(String, bool)> {
        let bits = match port {
            "RD_ADDR" | "WR_ADDR" => self.parameter("ABITS")?.number()?,
            "WR_DATA" | "WR_EN" => self.parameter("WIDTH")?.number()?,
            "RD_EN" | "RD_SRST" => 1,
            _ => return None,
        };
        let side = &port[..2];
        let number = usize::try_from(index.checked_div(bits)?).ok()?;
        let flag = |name: &str| Some(self.parameter(&format!("{side}_CLK_{name}"))?.digit(number) == '1');
        flag("ENABLE")?.then_some((format!("{side}_CLK[{number}]"), flag("POLARITY")?))
    }
}

/// A bus of one bit has no index in its pin's name.
fn position_of(connections: &[(String, String)], pin: &str) -> Option<usize> {
    connections.iter().position(|(own, _)| own == pin || Some(own.as_str()) == pin.strip_suffix("[0]"))
}
