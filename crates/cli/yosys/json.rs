//! The parts of Yosys's JSON netlist that matter here.

use indexmap::IndexMap;
use serde::Deserialize;

/// Strings of bits, or text.
pub type Values = IndexMap<String, String>;

#[derive(Deserialize)]
pub struct Design {
    pub modules: IndexMap<String, Module>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Module {
    pub attributes: Values,
    pub parameter_default_values: Values,
    pub ports: IndexMap<String, Wire>,
    pub cells: IndexMap<String, Cell>,
    pub netnames: IndexMap<String, Wire>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Wire {
    /// Of a port.
    pub direction: String,
    /// The least significant first.
    pub bits: Vec<Bit>,
    pub offset: i64,
    pub upto: u8,
    pub signed: u8,
    pub hide_name: u8,
    pub attributes: Values,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct Cell {
    pub r#type: String,
    pub hide_name: u8,
    pub parameters: Values,
    pub attributes: Values,
    pub port_directions: Values,
    pub connections: IndexMap<String, Vec<Bit>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize)]
#[serde(untagged)]
pub enum Bit {
    Signal(u32),
    /// `0`, `1`, `x` or `z`.
    Constant(char),
}

pub fn is_set(attributes: &Values, name: &str) -> bool {
    attributes
        .get(name)
        .is_some_and(|value| !matches!(value.to_lowercase().trim_start_matches('0'), "" | "false" | "no"))
}

/// A value as BLIF's `.param` has it. JSON ends a text with a blank if it looks like bits.
pub fn in_blif(value: &str) -> String {
    let is_bits = |text: &str| text.chars().all(|c| "01xz".contains(c));
    if is_bits(value) {
        return value.to_owned();
    }
    let text = value.strip_suffix(' ').filter(|text| is_bits(text.trim_end())).unwrap_or(value);
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(char::is_control, " "))
}
