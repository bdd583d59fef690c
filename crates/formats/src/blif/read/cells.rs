//! The lines of BLIF that make a latch or an instance, and that give one its initial value.

use nom::bytes::complete::take_till1;
use nom::character::complete::char;
use nom::combinator::rest;
use nom::sequence::separated_pair;
use nom::{IResult, Parser};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::Diagnostic;
use crate::lexer::{Lines, excerpt};
use crate::netlist::{Element, IMPLICIT_CLOCK, Model, Part, Trigger};

/// A `.gateinit` line, which may come before its cell.
pub(super) struct GateInit {
    net: String,
    value: Option<bool>,
    line: u32,
}

impl GateInit {
    pub(super) fn parse(lines: &Lines) -> Result<Self, Diagnostic> {
        let [setting] = lines.arguments("net=value")?;
        let (net, value) =
            setting.rsplit_once('=').ok_or_else(|| lines.error("`.gateinit` takes net=value"))?;
        Ok(Self { net: net.to_owned(), value: initial_value(value, lines)?, line: lines.number })
    }
}

fn initial_value(text: &str, lines: &Lines) -> Result<Option<bool>, Diagnostic> {
    match text {
        "0" | "1" => Ok(Some(text == "1")),
        "2" | "3" => Ok(None),
        _ => Err(lines.error(format!("a latch's initial value is 0 to 3, not `{}`", excerpt(text)))),
    }
}

pub(super) fn attach_initial_values(values: Vec<GateInit>, model: &mut Model) -> Result<(), Diagnostic> {
    if values.is_empty() {
        return Ok(());
    }
    let stored = |(position, element): (usize, &Element)| {
        Some((element.part.stored_net().or(element.part.pin("Q"))?.to_owned(), position))
    };
    let positions: FxHashMap<String, usize> = model.elements.iter().enumerate().filter_map(stored).collect();
    for GateInit { net, value, line } in values {
        let refuse = |cause: &str| {
            Diagnostic::new(format!("`.gateinit`: net `{}` {cause}", excerpt(&net))).at(&model.file, line)
        };
        let position = *positions
            .get(&net)
            .ok_or_else(|| refuse("is on no latch's output, and on no cell's pin `Q`"))?;
        let (Element { part: Part::Latch { init: initial, .. }, .. } | Element { initial, .. }) =
            &mut model.elements[position];
        if initial.zip(value).is_some_and(|(earlier, value)| earlier != value) {
            return Err(refuse("has another initial value already"));
        }
        *initial = initial.or(value);
    }
    Ok(())
}

pub(super) fn latch(lines: &Lines) -> Result<Part, Diagnostic> {
    let (input, output, control, init) = match lines.words[1..] {
        [input, output] => (input, output, None, "3"),
        [input, output, init] => (input, output, None, init),
        [input, output, trigger, clock] => (input, output, Some((trigger, clock)), "3"),
        [input, output, trigger, clock, init] => (input, output, Some((trigger, clock)), init),
        _ => return Err(lines.error("`.latch` takes: input output [trigger clock] [initial value]")),
    };
    let init = initial_value(init, lines)?;
    let control = match control {
        None => None,
        Some((keyword, clock)) => {
            let known = Trigger::KEYWORDS.iter().find(|(_, known)| known.eq_ignore_ascii_case(keyword));
            let message = || format!("a latch's trigger is re, fe, ah, al or as, not `{}`", excerpt(keyword));
            let trigger = known.ok_or_else(|| lines.error(message()))?.0;
            let global = clock == IMPLICIT_CLOCK && trigger == Trigger::RisingEdge;
            (!global).then(|| (trigger, clock.to_owned()))
        }
    };
    Ok(Part::Latch { input: input.to_owned(), output: output.to_owned(), control, init })
}

pub(super) fn instance(lines: &Lines) -> Result<Part, Diagnostic> {
    let [_, model, pins @ ..] = &lines.words[..] else {
        return Err(lines.error(format!("`{}` needs a model name", lines.words[0])));
    };
    let mut seen = FxHashSet::default();
    let connection = |&pin| {
        let parsed: IResult<&str, _> = separated_pair(take_till1(|c| c == '='), char('='), rest).parse(pin);
        match parsed {
            Ok((_, (port, _))) if !seen.insert(port) => {
                Err(lines.error(format!("port `{}` is connected twice", excerpt(port))))
            }
            Ok((_, (port, net))) if !net.is_empty() => Ok((port.to_owned(), net.to_owned())),
            _ => Err(lines.error(format!("expected port=net, found `{}`", excerpt(pin)))),
        }
    };
    Ok(Part::Instance {
        model: (*model).to_owned(),
        connections: pins.iter().map(connection).collect::<Result<_, _>>()?,
    })
}
