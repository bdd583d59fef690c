//! The numbers and symbols of an AIGER file, once its header is known to be within the limits.

use std::io::Read;

use flussab_aiger::aig::{Aig, OrderedAig};
use flussab_aiger::{InnerParseError, ParseError, ascii, binary};
use nom::character::complete::{char, one_of, usize as number};
use nom::{IResult, Parser};
use rustc_hash::FxHashMap;

use crate::lexer::excerpt;
use crate::{Diagnostic, limits};

#[derive(Default)]
pub(super) struct Sections {
    pub(super) aig: Aig<usize>,
    /// By position.
    pub(super) input_symbols: FxHashMap<usize, String>,
    pub(super) latch_symbols: FxHashMap<usize, String>,
    pub(super) output_symbols: FxHashMap<usize, String>,
    is_binary: bool,
}

/// A file split at its symbols. The parser takes any count on trust, mistakes the range of the symbols
/// of bad-state properties, and refuses the data that ABC puts in the comment, so it gets none of those.
struct Parts<'a> {
    /// With the bad-state properties counted as outputs, which they follow.
    header: String,
    body: &'a [u8],
    symbols: &'a [u8],
    /// Not counting those properties.
    outputs: usize,
}

/// What follows the first `count` bytes that are an end.
fn after(bytes: &[u8], count: u64, is_end: fn(&u8) -> bool) -> &[u8] {
    &bytes[bytes.split_inclusive(is_end).take(count as usize).map(<[u8]>::len).sum()..]
}

impl<'a> Parts<'a> {
    fn of(bytes: &'a [u8]) -> Result<Self, Diagnostic> {
        let is_line_end: fn(&u8) -> bool = |&byte| byte == b'\n';
        let rest = after(bytes, 1, is_line_end);
        let header = String::from_utf8_lossy(&bytes[..bytes.len() - rest.len()]);
        let mut words = header.split_whitespace();
        let magic = words.next().unwrap_or_default();
        // What is too large for the type is over the limit all the same.
        let count = |word: &str| {
            word.bytes().all(|byte| byte.is_ascii_digit()).then(|| word.parse().unwrap_or(u32::MAX).into())
        };
        let counts: Vec<u64> = words.take(10).map(count).collect::<Option<_>>().unwrap_or_default();
        let refuse = |diagnostic: Diagnostic| Err(diagnostic.at("", 1));
        let &[variables, inputs, latches, outputs, gates, ref properties @ ..] = &counts[..] else {
            return refuse(Diagnostic::new(format!(
                "an AIGER header has five numbers or more, unlike `{}`",
                excerpt(header.trim())
            )));
        };
        if properties.iter().skip(1).any(|&count| count > 0) {
            return refuse(
                Diagnostic::new("constraints, justice and fairness have no place in a netlist")
                    .help("ABC's `fold` takes constraints into the outputs"),
            );
        }
        let sinks = outputs + properties.first().unwrap_or(&0);
        if variables.max(inputs + 5 * latches + 3 * (sinks + gates)) >= limits::PINS as u64 {
            return refuse(Diagnostic::limit("pins in a netlist", limits::PINS));
        }
        let symbols = match magic {
            "aig" => after(after(rest, latches + sinks, is_line_end), 2 * gates, u8::is_ascii),
            _ => after(rest, inputs + latches + sinks + gates, is_line_end),
        };
        let header = format!("{magic} {variables} {inputs} {latches} {sinks} {gates}\n");
        Ok(Self { header, body: &rest[..rest.len() - symbols.len()], symbols, outputs: outputs as usize })
    }

    fn numbers(&self) -> impl Read {
        self.header.as_bytes().chain(self.body)
    }
}

fn diagnostic_of(error: InnerParseError) -> Diagnostic {
    match error {
        InnerParseError::SyntaxError(error) => {
            Diagnostic::new(error.msg.replace(char::is_control, "?")).at("", error.location.line as u32)
        }
        InnerParseError::IoError(error) => Diagnostic::new(error.to_string()),
    }
}

/// The two parsers have the same steps and no common trait.
macro_rules! read_from_the_latches_on {
    ($latches:expr, $aig:expr) => {{
        let mut latches = $latches;
        while let Some(latch) = latches.next_latch()? {
            $aig.latches.push(latch);
        }
        let mut outputs = latches.outputs()?;
        while let Some(output) = outputs.next_output()? {
            $aig.outputs.push(output);
        }
        let justice = outputs.bad_state_properties()?.invariant_constraints()?.justice_properties()?;
        let mut gates =
            justice.justice_property_local_fairness_constraints()?.fairness_constraints()?.and_gates()?;
        while let Some(gate) = gates.next_and_gate()? {
            $aig.and_gates.push(gate);
        }
    }};
}

impl Sections {
    pub(super) fn binary(bytes: &[u8]) -> Result<Self, Diagnostic> {
        let parts = Parts::of(bytes)?;
        let parse = || {
            let parser = binary::Parser::from_read(parts.numbers(), binary::Config::default())?;
            let mut aig = OrderedAig { input_count: parser.header().input_count, ..OrderedAig::default() };
            read_from_the_latches_on!(parser.latches()?, aig);
            Ok(Self { aig: aig.into(), is_binary: true, ..Self::default() })
        };
        parse().map_err(|error: ParseError| diagnostic_of(*error))?.with_symbols(&parts)
    }

    /// The parser takes one blank between words, and no empty line.
    pub(super) fn ascii(text: &str) -> Result<Self, Diagnostic> {
        let numbered = || (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
        let tidy: String = numbered()
            .map(|(_, line)| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n")
            .collect();
        let parse = |parts: &Parts| {
            let mut inputs = ascii::Parser::from_read(parts.numbers(), ascii::Config::default())?.inputs()?;
            let mut aig = Aig::default();
            while let Some(input) = inputs.next_input()? {
                aig.inputs.push(input);
            }
            read_from_the_latches_on!(inputs.latches()?, aig);
            Ok(Self { aig, ..Self::default() })
        };
        let read = Parts::of(tidy.as_bytes()).and_then(|parts| {
            parse(&parts).map_err(|error: ParseError| diagnostic_of(*error))?.with_symbols(&parts)
        });
        read.map_err(|mut error| {
            for line in &mut error.lines {
                *line = numbered().nth(*line as usize - 1).map_or(*line, |(number, _)| number);
            }
            error
        })
    }

    fn with_symbols(mut self, parts: &Parts) -> Result<Self, Diagnostic> {
        let first_line =
            if self.is_binary { 0 } else { self.first_lines()[3] + self.aig.and_gates.len() as u32 };
        let text = String::from_utf8_lossy(parts.symbols);
        for (count, line) in (0..).zip(text.lines()).take_while(|(_, line)| !line.starts_with('c')) {
            let parsed: IResult<&str, _> = (one_of("ilob"), number, char(' ')).parse(line);
            let (symbols, position, name) =
                match parsed.map(|(name, (kind, position, _))| (kind, position, name.trim())) {
                    Ok(('i', position, name)) if position < self.aig.inputs.len() => {
                        (&mut self.input_symbols, position, name)
                    }
                    Ok(('o', position, name)) if position < parts.outputs => {
                        (&mut self.output_symbols, position, name)
                    }
                    Ok(('b', position, name)) if position < self.aig.outputs.len() - parts.outputs => {
                        (&mut self.output_symbols, parts.outputs + position, name)
                    }
                    // Yosys lists all of a latch's names.
                    Ok(('l', position, name)) if position < self.aig.latches.len() => {
                        (&mut self.latch_symbols, position, name.split(' ').next().unwrap_or(name))
                    }
                    _ if line.trim().is_empty() => continue,
                    _ => {
                        let cause = format!(
                            "`{}` is no symbol of an input, latch or output, and no comment",
                            excerpt(line)
                        );
                        return Err(Diagnostic::new(cause).at("", line_after(first_line, count)));
                    }
                };
            symbols.extend((!name.is_empty()).then(|| (position, name.to_owned())));
        }
        Ok(self)
    }

    /// Where the inputs, latches, outputs and gates begin; 0 for what is on no line.
    pub(super) fn first_lines(&self) -> [u32; 4] {
        let latches = 2 + if self.is_binary { 0 } else { self.aig.inputs.len() as u32 };
        let outputs = latches + self.aig.latches.len() as u32;
        if self.is_binary {
            [0, latches, outputs, 0]
        } else {
            [2, latches, outputs, outputs + self.aig.outputs.len() as u32]
        }
    }
}

/// The line of a section's item, unless the section is on no line.
pub(super) fn line_after(first: u32, position: usize) -> u32 {
    if first == 0 { 0 } else { first + position as u32 }
}
