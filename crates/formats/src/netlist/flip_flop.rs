//! Yosys's flip-flop cells, whose type names spell out their behaviour.

use nom::branch::alt;
use nom::bytes::complete::tag;
use nom::character::complete::char;
use nom::combinator::{all_consuming, value};
use nom::sequence::delimited;
use nom::{IResult, Parser};

/// When a reset pin acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ResetTiming {
    /// At once.
    Asynchronous,
    /// On the clock edge.
    Synchronous,
    /// On the clock edge, if the flip-flop is enabled.
    WhenEnabled,
}

/// Pin `R` of a [`FlipFlop`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ResetPin {
    /// The level at which it acts.
    pub active: bool,
    /// The value that it loads.
    pub value: bool,
    /// When it acts.
    pub timing: ResetTiming,
}

impl ResetPin {
    /// A pin that loads `value` while it is at the level `active`.
    pub fn new(active: bool, value: bool, timing: ResetTiming) -> Self {
        Self { active, value, timing }
    }
}

/// A cell with clock `C`, input `D` and output `Q`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlipFlop {
    /// It triggers on the rising edge, not the falling one.
    pub rising: bool,
    /// The active level of pin `E`, if it has one.
    pub enable: Option<bool>,
    /// Pin `R`, if it has one.
    pub reset: Option<ResetPin>,
}

fn polarity(text: &str) -> IResult<&str, bool> {
    alt((value(true, char('P')), value(false, char('N')))).parse(text)
}

fn reset_pin(timing: ResetTiming) -> impl Fn(&str) -> IResult<&str, Option<ResetPin>> {
    move |text| {
        (polarity, alt((value(true, char('1')), value(false, char('0')))))
            .map(|(active, value)| Some(ResetPin { active, value, timing }))
            .parse(text)
    }
}

impl FlipFlop {
    /// Decodes a `$_DFF_*`, `$_DFFE_*`, `$_SDFF_*`, `$_SDFFE_*` or `$_SDFFCE_*` cell type.
    pub fn from_cell(name: &str) -> Option<Self> {
        use ResetTiming::{Asynchronous, Synchronous, WhenEnabled};
        let with_both = |kind, timing| {
            (tag(kind), polarity, reset_pin(timing), polarity).map(|(_, c, r, e)| (c, r, Some(e)))
        };
        let with_reset =
            |kind, timing| (tag(kind), polarity, reset_pin(timing)).map(|(_, c, r)| (c, r, None));
        let pins = alt((
            with_both("DFFE_", Asynchronous),
            with_both("SDFFE_", Synchronous),
            with_both("SDFFCE_", WhenEnabled),
            with_reset("DFF_", Asynchronous),
            with_reset("SDFF_", Synchronous),
            (tag("DFFE_"), polarity, polarity).map(|(_, c, e)| (c, None, Some(e))),
            (tag("DFF_"), polarity).map(|(_, c)| (c, None, None)),
        ));
        let (_, (rising, reset, enable)) =
            all_consuming(delimited(tag("$_"), pins, char('_'))).parse(name).ok()?;
        Some(Self { rising, enable, reset })
    }

    /// The type of the cell with an asynchronous reset to `value` at level `active`, and no enable.
    pub fn asynchronous_cell(rising: bool, active: bool, value: bool) -> String {
        let letter = |positive| if positive { 'P' } else { 'N' };
        format!("$_DFF_{}{}{}_", letter(rising), letter(active), u8::from(value))
    }
}
