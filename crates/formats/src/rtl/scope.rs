//! What an expression comes to while one register has a known value, and what is left of a condition then.

use std::cell::Cell;

use rustc_hash::FxHashMap;

use super::expression::{Expression, Form};
use super::module::{ParsedModule, Range};

/// The wires that one evaluation may look through.
const MAX_WIRES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ConstantValue {
    pub(super) bits: u128,
    /// The bits that are `x`, `z` or `?`.
    pub(super) wild: u128,
    width: u32,
}

pub(super) type Constants<'a> = FxHashMap<&'a str, ConstantValue>;

pub(super) struct ValueScope<'a> {
    pub(super) module: &'a ParsedModule,
    pub(super) constants: &'a Constants<'a>,
    /// The register's name and value.
    pub(super) state: (&'a str, Option<ConstantValue>),
    pub(super) level: &'a dyn Fn(&str) -> Option<u128>,
    pub(super) has_read_state: Cell<bool>,
    wires: Cell<usize>,
}

pub(super) fn mask(width: u32) -> u128 {
    u128::MAX.checked_shr(128u32.saturating_sub(width)).unwrap_or(0)
}

impl ConstantValue {
    pub(super) fn new(bits: u128, width: u32) -> Self {
        Self { bits: bits & mask(width), wild: 0, width }
    }

    fn truth(holds: bool) -> Self {
        Self::new(holds.into(), 1)
    }

    pub(super) fn known(self) -> Option<u128> {
        (self.wild == 0).then_some(self.bits)
    }

    fn of_number(word: &str, size: Option<u32>) -> Option<Self> {
        let word = word.to_ascii_lowercase().replace(['_', ' ', '\t'], "");
        let Some(based) = word.strip_prefix('\'') else { return Some(Self::new(word.parse().ok()?, 32)) };
        let (base, digits) = based.trim_start_matches('s').split_at_checked(1)?;
        let width = size.unwrap_or(32);
        let mut value = Self::new(0, width);
        let shift = match base {
            "0" => return Some(value),
            "x" | "z" => return Some(Self { wild: u128::MAX, ..value }),
            "d" => return Some(Self::new(digits.parse().ok()?, width)),
            "b" => 1,
            "o" => 3,
            "h" => 4,
            _ => return None,
        };
        for (position, digit) in digits.chars().enumerate() {
            // A first digit that is unknown fills the rest.
            let unknown = if position == 0 { u128::MAX } else { mask(shift) };
            value.bits = value.bits.checked_mul(1 << shift)? | u128::from(digit.to_digit(16).unwrap_or(0));
            value.wild = value.wild << shift | if digit.is_ascii_hexdigit() { 0 } else { unknown };
        }
        Some(Self { bits: value.bits & mask(width), wild: value.wild & mask(width), width })
    }
}

/// `parameters` are the values that an instance has given, in binary.
pub(super) fn constants<'a>(
    module: &'a ParsedModule,
    parameters: &[(String, Option<String>)],
) -> Constants<'a> {
    let mut constants = Constants::default();
    for (name, constant) in &module.constants {
        let scope = ValueScope::new(module, &constants, ("", None), &|_| None);
        let value = || {
            if let Some((_, digits)) = parameters.iter().find(|(own, _)| own == name) {
                let digits = digits.as_ref()?;
                return Some(ConstantValue::new(u128::from_str_radix(digits, 2).ok()?, digits.len() as u32));
            }
            let base = match &constant.value {
                Some(expression) => scope.value(expression)?,
                None => ConstantValue::new(0, 32),
            };
            let width = if constant.range.is_some() { scope.width(&constant.range)? } else { base.width };
            let bits = base.bits.checked_add(constant.offset)?;
            Some(ConstantValue { wild: base.wild, ..ConstantValue::new(bits, width) })
        };
        let value = value();
        constants.extend(value.map(|value| (name.as_str(), value)));
    }
    constants
}

impl<'a> ValueScope<'a> {
    pub(super) fn new(
        module: &'a ParsedModule,
        constants: &'a Constants<'a>,
        state: (&'a str, Option<ConstantValue>),
        level: &'a dyn Fn(&str) -> Option<u128>,
    ) -> Self {
        Self { module, constants, state, level, has_read_state: Cell::new(false), wires: Cell::new(0) }
    }

    pub(super) fn value(&self, expression: &Expression) -> Option<ConstantValue> {
        self.wires.set(0);
        self.evaluate(expression)
    }

    pub(super) fn holds(&self, condition: &Expression) -> Option<bool> {
        Some(self.value(condition)?.known()? != 0)
    }

    fn number(&self, expression: &Expression) -> Option<u128> {
        self.evaluate(expression)?.known()
    }

    /// The indices of its most and its least significant bit.
    pub(super) fn ends(&self, range: &Range) -> Option<[u128; 2]> {
        range.as_ref().map_or(Some([0, 0]), |[first, last]| Some([self.number(first)?, self.number(last)?]))
    }

    fn width(&self, range: &Range) -> Option<u32> {
        self.ends(range).and_then(|[first, last]| u32::try_from(first.abs_diff(last)).ok()?.checked_add(1))
    }

    /// How far a bit of a variable or a constant is from its least significant one.
    pub(super) fn weight(&self, name: &str, index: &Expression) -> Option<u32> {
        let range =
            self.module.vectors.get(name).or(self.module.constants.get(name).map(|constant| &constant.range));
        let last = range.map_or(Some(0), |range| Some(self.ends(range)?[1]))?;
        u32::try_from(self.number(index)?.abs_diff(last)).ok().filter(|&weight| weight < u128::BITS)
    }

    fn variable(&self, name: &str) -> Option<ConstantValue> {
        let (register, state) = self.state;
        if name == register {
            self.has_read_state.set(true);
            return state;
        } else if let Some(&value) = self.constants.get(name) {
            return Some(value);
        }
        let width = self.width(self.module.vectors.get(name)?)?;
        let as_a_wire = || match &self.module.assignments.get(name)?[..] {
            [only] if !only.block.is_clocked && only.guard.is_none() && only.target.form == Form::Name => {
                let seen = self.wires.replace(self.wires.get() + 1);
                if seen < MAX_WIRES { self.number(&only.value) } else { None }
            }
            _ => None,
        };
        Some(ConstantValue::new((self.level)(name).or_else(as_a_wire)?, width))
    }

    /// `None` also where the result could depend on the width or the sign of what is around it.
    fn evaluate(&self, expression: &Expression) -> Option<ConstantValue> {
        let word = expression.word.as_str();
        match (expression.form, &expression.operands[..]) {
            (Form::Number, []) => ConstantValue::of_number(word, None),
            (Form::Number, [size]) => {
                ConstantValue::of_number(word, Some(self.number(size)?.try_into().ok()?))
            }
            (Form::Name, _) => self.variable(expression.name()?),
            (Form::Macro | Form::Parentheses, [inner]) => self.evaluate(inner),
            (Form::Call, [inner]) if word.ends_with('\'') => self.evaluate(inner),
            (Form::Call, [inner]) if word == "$clog2" => {
                Some(ConstantValue::new(self.number(inner)?.checked_next_power_of_two()?.ilog2().into(), 32))
            }
            (Form::Unary, [operand]) => {
                let value = self.evaluate(operand)?;
                match (word, value.known()?) {
                    ("!" | "~|", bits) => Some(ConstantValue::truth(bits == 0)),
                    ("~", bits) if value.width == 1 => Some(ConstantValue::truth(bits == 0)),
                    ("|", bits) => Some(ConstantValue::truth(bits != 0)),
                    ("&", bits) => Some(ConstantValue::truth(bits == mask(value.width))),
                    _ => None,
                }
            }
            (Form::Binary, [left, set]) if word == "inside" => {
                let has_it =
                    |member| Some(self.binary("==", self.evaluate(left), self.evaluate(member))?.bits == 1);
                Some(ConstantValue::truth(
                    set.operands.iter().map(has_it).collect::<Option<Vec<_>>>()?.contains(&true),
                ))
            }
            (Form::Binary, [left, right]) => self.binary(word, self.evaluate(left), self.evaluate(right)),
            (Form::Choice, [condition, sides @ ..]) => {
                self.evaluate(&sides[usize::from(self.number(condition)? == 0)])
            }
            (Form::Select, [base, indices @ ..]) if word.len() < 2 => {
                let name = base.name()?;
                let bits = self.number(base)?;
                if bits == 0 && indices.len() == 1 {
                    return Some(ConstantValue::truth(false));
                }
                let high = self.weight(name, indices.first()?)?;
                let low = self.weight(name, indices.last()?)?;
                Some(ConstantValue::new(bits >> low, high.checked_sub(low)? + 1))
            }
            (Form::Replication, [count, parts]) => {
                let count = u32::try_from(self.number(count)?).ok()?;
                let part = self.evaluate(parts)?;
                let bits = part.known()?;
                let width = count.checked_mul(part.width).filter(|width| (1..u128::BITS).contains(width))?;
                Some(ConstantValue::new((0..count).fold(0, |all, _| all << part.width | bits), width))
            }
            (Form::Concatenation, parts) => {
                let parts: Vec<Option<ConstantValue>> =
                    parts.iter().map(|part| self.evaluate(part)).collect();
                parts.into_iter().try_fold(ConstantValue::new(0, 0), |all, part| {
                    let width = all.width.checked_add(part?.width).filter(|&width| width < u128::BITS)?;
                    let part = part?;
                    Some(ConstantValue {
                        bits: all.bits << part.width | part.bits,
                        wild: all.wild << part.width | part.wild,
                        width,
                    })
                })
            }
            _ => None,
        }
    }

    fn binary(
        &self,
        operator: &str,
        left: Option<ConstantValue>,
        right: Option<ConstantValue>,
    ) -> Option<ConstantValue> {
        let sides = || [left, right].into_iter().flatten().filter_map(ConstantValue::known);
        match operator {
            "&&" | "&" if sides().any(|bits| bits == 0) => return Some(ConstantValue::truth(false)),
            "||" if sides().any(|bits| bits != 0) => return Some(ConstantValue::truth(true)),
            _ => {}
        }

        let left = left?;
        let right = right?;
        if operator.starts_with("==") || operator.starts_with("!=") {
            let are_equal = (left.bits ^ right.bits) & !(left.wild | right.wild) == 0;
            return Some(ConstantValue::truth(are_equal == operator.starts_with('=')));
        }

        let a = left.known()?;
        let b = right.known()?;
        let width = left.width.max(right.width);
        let bits = match operator {
            "&&" | "||" => return Some(ConstantValue::truth(a != 0)),
            "<" | ">=" => return Some(ConstantValue::truth((a < b) == (operator == "<"))),
            ">" | "<=" => return Some(ConstantValue::truth((a > b) == (operator == ">"))),
            "&" => a & b,
            "|" => a | b,
            "^" => a ^ b,
            "+" => a.checked_add(b)?,
            "-" => a.checked_sub(b)?,
            "*" => a.checked_mul(b)?,
            "/" => a.checked_div(b)?,
            "**" => a.checked_pow(b.try_into().ok()?)?,
            "<<" => a.checked_mul(1u128.checked_shl(b.try_into().ok()?)?)?,
            ">>" => a.checked_shr(b.try_into().ok()?)?,
            _ => return None,
        };
        Some(ConstantValue::new(bits, width.max(u128::BITS - bits.leading_zeros())))
    }

    fn is_one_bit(&self, expression: &Expression) -> bool {
        expression.name().is_some_and(|name| matches!(self.module.vectors.get(name), Some(None)))
    }

    /// Adds the variables that a condition reads and that are not known, and those that they are assigned.
    pub(super) fn signals(&self, condition: &'a Expression, signals: &mut Vec<String>) {
        condition.visit(&mut |part| {
            if let Some(name) = part.name().filter(|_| self.value(part).is_none()) {
                let values = self.module.assignments.get(name).into_iter().flatten().map(|own| &own.value);
                signals.extend(values.filter_map(Expression::name).chain([name]).map(str::to_owned));
            }
        });
    }

    /// Adds the parts of a condition that are not known, as terms that must all hold.
    pub(super) fn terms(&self, condition: &Expression, holds: bool, terms: &mut Vec<String>) {
        let bare = condition.bare();
        let not = if holds { "" } else { "!" };
        let is_known = |side: &Expression| {
            self.value(side).is_some_and(|value| value.width == 1 || bare.word.len() == 2)
        };
        match (bare.form, bare.word.as_str(), &bare.operands[..]) {
            _ if self.holds(bare).is_some() => {}
            (Form::Unary, "!", [inner]) => self.terms(inner, !holds, terms),
            (Form::Binary, word @ ("&&" | "||" | "&" | "|"), sides)
                if sides.iter().any(is_known) || word == if holds { "&&" } else { "||" } =>
            {
                for side in sides.iter() {
                    self.terms(side, holds, terms);
                }
            }
            (Form::Binary, word @ ("==" | "!="), [left, right]) if !holds => {
                terms.push(format!("{left} {} {right}", if word == "==" { "!=" } else { "==" }));
            }
            (form @ (Form::Binary | Form::Choice | Form::Other), word, _)
                if !holds || ["||", "|", "^"].contains(&word) || form != Form::Binary =>
            {
                terms.push(format!("{not}({bare})"));
            }
            (Form::Unary, "~", [inner]) if !holds && self.is_one_bit(inner) => self.terms(inner, true, terms),
            (Form::Unary, ..) if !holds => terms.push(format!("!({bare})")),
            _ => terms.push(format!("{not}{bare}")),
        }
    }
}
