//! The file as it is laid out.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::netlist::rams::Ram;
use crate::netlist::value::is_bits;
use crate::netlist::{Direction, Port, Value, Values};

/// Attributes that Yosys sets for its own use, or that a model has a better place for.
const INTERNAL_ATTRIBUTES: [&str; 18] = [
    "always_comb",
    "always_ff",
    "always_latch",
    "blackbox",
    "cells_not_processed",
    "dynports",
    "force_downto",
    "full_case",
    "hdlname",
    "init",
    "module_not_derived",
    "nosync",
    "parallel_case",
    "single_bit_vector",
    "src",
    "top",
    "unused_bits",
    "wiretype",
];

/// Parameters or attributes, by name.
pub type Words = IndexMap<String, Word>;

/// The fields that mean nothing here, which are written back as they are.
pub(super) type Others = IndexMap<String, serde_json::Value>;

/// A parameter or an attribute, as it is spelled.
#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a string or a whole number")]
#[non_exhaustive]
pub enum Word {
    /// Bits, or text. Text that looks like bits ends in a blank.
    Text(String),
    /// 32 bits.
    Number(i64),
}

/// A whole file.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(expecting = "an object with `modules`")]
pub struct Design {
    #[serde(flatten)]
    pub(super) others: Others,
    /// By name.
    pub modules: IndexMap<String, Module>,
}

/// A module of a [`Design`].
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, expecting = "a module")]
pub struct Module {
    /// With `top`, `blackbox` and the like.
    pub attributes: Words,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) parameter_default_values: Words,
    /// By name, in order.
    pub ports: IndexMap<String, Wire>,
    /// By name.
    pub cells: IndexMap<String, Cell>,
    /// The names that signals have.
    pub netnames: IndexMap<String, Wire>,
    #[serde(flatten)]
    pub(super) others: Others,
}

/// A port, or a name for some signals.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(default, expecting = "a port or a net")]
pub struct Wire {
    /// Of a port: `input`, `output` or `inout`.
    #[serde(skip_serializing_if = "is_default")]
    pub direction: String,
    /// 1 for a name that a tool made up.
    pub hide_name: u8,
    /// The least significant first.
    pub bits: Vec<Bit>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) offset: i32,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) upto: u8,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) signed: u8,
    /// With `init` for the start of a flip-flop.
    pub attributes: Words,
}

/// An instance of a module, or of a cell that a tool knows.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(expecting = "a cell")]
pub struct Cell {
    /// 1 for a name that a tool made up.
    #[serde(default)]
    pub hide_name: u8,
    /// The module's name.
    pub r#type: String,
    /// Those that are given.
    #[serde(default)]
    pub parameters: Words,
    /// Its attributes.
    #[serde(default)]
    pub attributes: Words,
    /// By port, where Yosys knew it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub port_directions: IndexMap<String, String>,
    /// By port, the least significant bit first.
    pub connections: IndexMap<String, Vec<Bit>>,
    #[serde(flatten)]
    pub(super) others: Others,
}

/// What one pin is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected the number of a signal, or one of \"0\", \"1\", \"x\" and \"z\"")]
pub enum Bit {
    /// A net, by its number in the module.
    Signal(u32),
    /// `0`, `1`, `x` or `z`.
    Constant(char),
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(super) const DIRECTIONS: [(Direction, &str); 3] =
    [(Direction::Input, "input"), (Direction::Output, "output"), (Direction::InOut, "inout")];

impl Word {
    /// The file says nothing of signs, and has a real number as text.
    pub fn value(&self) -> Value {
        match self {
            Self::Number(number) => Value::Bits {
                digits: format!("{:032b}", *number as u32),
                is_signed: *number <= i64::from(i32::MAX),
            },
            Self::Text(digits) if is_bits(digits) => Value::of_digits(digits),
            Self::Text(text) => {
                let without_marker = text.strip_suffix(' ').filter(|text| is_bits(text.trim_end()));
                Value::Text(without_marker.unwrap_or(text).to_owned())
            }
        }
    }

    pub(super) fn of(value: &Value) -> Self {
        Self::Text(match value {
            Value::Bits { digits, .. } => digits.clone(),
            Value::Text(text) if is_bits(text.trim_end_matches(' ')) => format!("{text} "),
            Value::Text(text) | Value::Real(text) => text.clone(),
            Value::Unknown => "x".to_owned(),
        })
    }
}

pub(super) fn is_set(attributes: &Words, name: &str) -> bool {
    attributes.get(name).is_some_and(|word| word.value().is_true())
}

pub(super) fn text<'a>(attributes: &'a Words, name: &str) -> Option<&'a str> {
    if let Word::Text(text) = attributes.get(name)? { Some(text) } else { None }
}

/// The attributes that the designer gave. A pass that runs before may mark a `keep` as its own.
pub(super) fn own_attributes(attributes: &Words) -> Values {
    let is_internal = |name: &str| {
        INTERNAL_ATTRIBUTES.contains(&name)
            || ["enum_", "fsmtail_"].iter().any(|prefix| name.starts_with(prefix))
            || name == "keep" && attributes.contains_key("fsmtail_keep")
    };
    attributes
        .iter()
        .filter(|(name, _)| !is_internal(name))
        .map(|(name, word)| (name.clone(), word.value()))
        .collect()
}

impl Module {
    /// Whether only its ports count.
    pub fn is_black_box(&self) -> bool {
        is_set(&self.attributes, "blackbox") || is_set(&self.attributes, "whitebox")
    }

    /// Whether it is marked as the top.
    pub fn is_top(&self) -> bool {
        is_set(&self.attributes, "top")
    }

    /// The attributes that the designer gave a port, such as `OPENDRAIN`.
    pub fn port_attributes(&self, port: &str) -> Values {
        self.netnames.get(port).map(|wire| own_attributes(&wire.attributes)).unwrap_or_default()
    }
}

impl Cell {
    /// If it is a vendor's RAM that reads `port` only on an edge: the clock's port, and whether that edge rises.
    pub fn clock_of(&self, port: &str) -> Option<(String, bool)> {
        Ram { cell_type: &self.r#type, parameter: &|name| self.parameter(name) }.clock_of_input(port)
    }

    /// If it is a vendor's RAM whose output `port` changes on an edge: the clock's port, and whether that edge rises.
    pub fn clock_of_output(&self, port: &str) -> Option<(String, bool)> {
        Ram { cell_type: &self.r#type, parameter: &|name| self.parameter(name) }.clock_of_output(port)
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.parameters.shrink_to_fit();
        self.attributes.shrink_to_fit();
        self.port_directions.shrink_to_fit();
        self.connections.shrink_to_fit();
    }

    fn parameter(&self, name: &str) -> Option<Value> {
        self.parameters.get(name).map(Word::value)
    }
}

impl Wire {
    /// The name of each of its bits, such as `state[2]`, if it is called `name`.
    pub fn bit_names(&self, name: &str) -> Vec<String> {
        self.as_port(name).bits()
    }

    pub(super) fn as_port(&self, name: &str) -> Port {
        let direction = DIRECTIONS.iter().find(|(_, word)| *word == self.direction);
        let mut port = Port::new(name, direction.map_or(Direction::Output, |&(direction, _)| direction));
        let first = i64::from(self.offset);
        let last = i64::from(self.offset) + self.bits.len().max(1) as i64 - 1;
        port.is_signed = self.signed != 0;
        if first != 0 || last != 0 {
            port.range = Some(if self.upto == 0 { [last, first] } else { [first, last] });
        }
        port
    }
}
