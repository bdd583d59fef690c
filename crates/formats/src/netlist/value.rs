//! The parameters and attributes of an element, with their types.

use super::Element;
use crate::Diagnostic;

/// The attributes by which a designer tells synthesis to leave a net or a register as it is, in lower case.
pub const PINNING_ATTRIBUTES: [&str; 15] = [
    "async_reg",
    "bel",
    "dont_merge",
    "dont_touch",
    "iob",
    "keep",
    "loc",
    "mark_debug",
    "nomerge",
    "noprune",
    "preserve",
    "syn_keep",
    "syn_noprune",
    "syn_preserve",
    "syn_useioff",
];

/// The value of a parameter or an attribute.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A vector.
    Bits {
        /// Of `0`, `1`, `x` and `z`, the most significant first.
        digits: String,
        /// It is extended with its first digit.
        is_signed: bool,
    },
    /// A real number, as a Verilog literal.
    Real(String),
    /// A string.
    Text(String),
    /// The reader was not told it exactly, so no format may be given it.
    Unknown,
}

/// Names and values, in order.
pub type Values = Vec<(String, Value)>;

pub(crate) fn is_bits(text: &str) -> bool {
    text.chars().all(|c| "01xz".contains(c))
}

impl Value {
    /// Digits with no word on their sign. A number that fits Verilog's `integer` is one.
    pub(crate) fn of_digits(digits: &str) -> Self {
        Self::Bits { digits: digits.to_owned(), is_signed: digits.len() == 32 && digits.starts_with('0') }
    }

    /// What follows the name in BLIF's `.param` or `.attr`.
    pub(crate) fn from_blif(word: &str) -> Self {
        let is_real = |text: &str| text.parse::<f64>().is_ok_and(f64::is_finite);
        match word.strip_prefix('"').and_then(|text| text.strip_suffix('"')) {
            None if word.is_empty() => Self::of_digits("1"),
            None if is_bits(word) => Self::of_digits(word),
            None if is_real(word) && word.contains(['.', 'e', 'E']) => Self::Real(word.to_owned()),
            None => Self::Text(word.to_owned()),
            // Yosys turns a real number into a string with six decimals.
            Some(text) if is_real(text) && text.split_once('.').is_some_and(|(_, rest)| rest.len() == 6) => {
                Self::Real(text.to_owned())
            }
            Some(text) => Self::Text(text.replace("\\\"", "\"").replace("\\\\", "\\")),
        }
    }

    /// As Yosys has it in BLIF, unless a reader would then find another value.
    pub(crate) fn to_blif(&self) -> Option<String> {
        match self {
            Self::Bits { digits, is_signed } => {
                (!is_signed || !digits.starts_with('1') || digits.len() == 32).then(|| digits.clone())
            }
            Self::Real(literal) => six_decimals(literal).map(|text| format!("\"{text}\"")),
            Self::Text(text) => (!text.contains(char::is_control))
                .then(|| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))),
            Self::Unknown => None,
        }
    }

    /// As an attribute, whether it turns something on.
    pub fn is_true(&self) -> bool {
        match self {
            Self::Bits { digits, .. } => digits.contains('1'),
            Self::Text(text) => !matches!(text.to_lowercase().as_str(), "" | "0" | "false" | "no" | "off"),
            Self::Real(_) | Self::Unknown => true,
        }
    }

    /// Whether it turns on the attribute `name`, and that is one of the [`PINNING_ATTRIBUTES`].
    pub fn pins_as(&self, name: &str) -> bool {
        PINNING_ATTRIBUTES.iter().any(|known| known.eq_ignore_ascii_case(name)) && self.is_true()
    }

    /// The digit of a vector at this weight, or `x`.
    pub fn digit(&self, weight: usize) -> char {
        let Self::Bits { digits, .. } = self else { return 'x' };
        digits.len().checked_sub(weight + 1).map_or('x', |position| digits.as_bytes()[position].into())
    }

    pub(crate) fn number(&self) -> Option<i64> {
        let Self::Bits { digits, .. } = self else { return None };
        let number = i64::from_str_radix(digits, 2).ok()?;
        Some(if digits.len() == 32 { (number as i32).into() } else { number })
    }
}

/// The way that Yosys spells a real number, if that loses nothing.
pub(crate) fn six_decimals(literal: &str) -> Option<String> {
    let number: f64 = literal.parse().ok()?;
    Some(format!("{number:.6}")).filter(|text| text.parse() == Ok(number))
}

fn set(values: &mut Values, name: &str, value: Value) {
    match values.iter_mut().find(|(own, _)| own == name) {
        Some((_, old)) => *old = value,
        None => values.push((name.to_owned(), value)),
    }
}

impl Element {
    fn values<'a>(&'a self, typed: &'a Values, directive: &'a str) -> impl Iterator<Item = (&'a str, Value)> {
        let spelled = self.annotations.iter().filter_map(move |line| {
            let rest = line.strip_prefix(directive)?.trim();
            let (name, word) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
            Some((name, Value::from_blif(word.trim())))
        });
        typed.iter().map(|(name, value)| (name.as_str(), value.clone())).chain(spelled)
    }

    /// Its parameters, those among its [annotations](Self::annotations) included.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, Value)> {
        self.values(&self.parameters, ".param")
    }

    /// Its attributes, likewise. Those of a gate or a latch are those of the net that it drives.
    pub fn attributes(&self) -> impl Iterator<Item = (&str, Value)> {
        self.values(&self.attributes, ".attr")
    }

    /// The parameter of this name.
    pub fn parameter(&self, name: &str) -> Option<Value> {
        self.parameters().find(|(own, _)| *own == name).map(|(_, value)| value)
    }

    /// Adds a parameter, or replaces one that is no annotation.
    pub fn set_parameter(&mut self, name: &str, value: Value) {
        set(&mut self.parameters, name, value);
    }

    /// Likewise for an attribute.
    pub fn set_attribute(&mut self, name: &str, value: Value) {
        set(&mut self.attributes, name, value);
    }

    /// Refuses to write one of its values. `file` is its model's.
    pub(crate) fn no_place_for(&self, name: &str, value: &Value, format: &str, file: &str) -> Diagnostic {
        let what =
            format!("`{name}` of `{}`", self.name.as_deref().or(self.part.output()).unwrap_or("a cell"));
        let refusal = match value {
            Value::Unknown => Diagnostic::new(format!("Yosys does not hand over the exact value of {what}"))
                .help("write that real number as a literal"),
            _ => Diagnostic::new(format!("{format} has no place for the value of {what}"))
                .help("write Verilog"),
        };
        let (file, line) = self.source.as_ref().map_or((file, self.line), |(file, line)| (file, *line));
        refusal.at(file, line)
    }

    /// Whether one of the [`PINNING_ATTRIBUTES`] is set on it.
    pub fn is_pinned(&self) -> bool {
        self.attributes().any(|(name, value)| value.pins_as(name))
    }
}
