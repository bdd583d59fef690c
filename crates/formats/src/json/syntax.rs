//! The file as it is laid out.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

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

pub(super) type Words = IndexMap<String, Word>;

#[derive(Deserialize, Serialize)]
#[serde(untagged)]
pub(super) enum Word {
    /// Bits, or text. Text that looks like bits ends in a blank.
    Text(String),
    Number(i64),
}

#[derive(Deserialize, Serialize)]
pub(super) struct Design {
    pub(super) modules: IndexMap<String, Module>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Module {
    pub(super) attributes: Words,
    pub(super) parameter_default_values: Words,
    pub(super) ports: IndexMap<String, Wire>,
    pub(super) cells: IndexMap<String, Cell>,
    pub(super) netnames: IndexMap<String, Wire>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Wire {
    /// Of a port.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub(super) direction: String,
    /// The least significant first.
    pub(super) bits: Vec<Bit>,
    pub(super) offset: i32,
    pub(super) upto: u8,
    pub(super) signed: u8,
    pub(super) hide_name: u8,
    pub(super) attributes: Words,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Cell {
    pub(super) r#type: String,
    pub(super) hide_name: u8,
    pub(super) parameters: Words,
    pub(super) attributes: Words,
    pub(super) port_directions: IndexMap<String, String>,
    pub(super) connections: IndexMap<String, Vec<Bit>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Deserialize, Serialize)]
#[serde(untagged)]
pub(super) enum Bit {
    Signal(u32),
    /// `0`, `1`, `x` or `z`.
    Constant(char),
}

pub(super) const DIRECTIONS: [(Direction, &str); 3] =
    [(Direction::Input, "input"), (Direction::Output, "output"), (Direction::InOut, "inout")];

impl Word {
    /// The file says nothing of signs, and has a real number as text.
    pub(super) fn value(&self) -> Value {
        match self {
            Self::Number(number) => Value::Bits {
                digits: format!("{:032b}", *number as u32),
                is_signed: *number <= i64::from(i32::MAX),
            },
            Self::Text(digits) if is_bits(digits) => Value::of_digits(digits),
            Self::Text(text) => Value::Text(
                text.strip_suffix(' ').filter(|text| is_bits(text.trim_end())).unwrap_or(text).to_owned(),
            ),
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

impl Wire {
    pub(super) fn as_port(&self, name: &str) -> Port {
        let direction = DIRECTIONS.iter().find(|(_, word)| *word == self.direction);
        let mut port = Port::new(name, direction.map_or(Direction::Output, |&(direction, _)| direction));
        let (first, last) =
            (i64::from(self.offset), i64::from(self.offset) + self.bits.len().max(1) as i64 - 1);
        port.is_signed = self.signed != 0;
        port.range =
            (last != 0 || first != 0).then_some(if self.upto == 0 { [last, first] } else { [first, last] });
        port
    }
}
