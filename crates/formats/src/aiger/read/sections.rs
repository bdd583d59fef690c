//! The numbers and symbols of an AIGER file, once its header is known to be within the limits.

use std::io::Read;
use std::ops::Range;

use flussab_aiger::aig::{Aig, OrderedAig};
use flussab_aiger::{InnerParseError, ParseError, ascii, binary};
use nom::character::complete::{char, one_of, usize as number};
use nom::{IResult, Parser};
use rustc_hash::FxHashMap;

use crate::lexer::excerpt;
use crate::netlist::PropertyKind;
use crate::{Diagnostic, limits};

#[derive(Default)]
pub(super) struct Sections {
    pub(super) aig: Aig<usize>,
    /// By position.
    pub(super) input_symbols: FxHashMap<usize, String>,
    pub(super) latch_symbols: FxHashMap<usize, String>,
    pub(super) output_symbols: FxHashMap<usize, String>,
    pub(super) properties: Vec<ListedProperty>,
    is_binary: bool,
    /// The lines that give the sizes of the justice properties.
    size_lines: u32,
}

#[derive(Clone)]
pub(super) struct ListedProperty {
    pub(super) kind: PropertyKind,
    pub(super) symbol: Option<String>,
    /// The positions of its literals among the outputs.
    pub(super) outputs: Range<usize>,
}

/// Where each section begins, or 0 for a section that is on no line.
pub(super) struct FirstLines {
    pub(super) inputs: u32,
    pub(super) latches: u32,
    pub(super) outputs: u32,
    pub(super) gates: u32,
}

/// A file split at its symbols. The parser takes any count on trust, mistakes the range of the symbols
/// of properties, and refuses the data that ABC puts in the comment, so it gets none of those.
struct Parts<'a> {
    /// With the literals of all properties counted as outputs, which they follow.
    header: String,
    /// Before and after the sizes of the justice properties.
    body: [&'a [u8]; 2],
    symbols: &'a [u8],
    /// Not counting the properties.
    outputs: usize,
    /// Each with the number of its literals.
    properties: Vec<(PropertyKind, usize)>,
}

/// The letters of their symbols.
const PROPERTIES: [(char, PropertyKind); 4] = [
    ('b', PropertyKind::Bad),
    ('c', PropertyKind::Constraint),
    ('j', PropertyKind::Justice),
    ('f', PropertyKind::Fairness),
];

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
        let [bad, constraints, justice, fairness] =
            [0, 1, 2, 3].map(|kind| properties.get(kind).map_or(0, |&count| count));
        let input_lines = if magic == "aig" { 0 } else { inputs };
        let lines_before = input_lines + latches + outputs + bad + constraints;
        let from_sizes = after(rest, lines_before, is_line_end);
        let after_sizes = after(from_sizes, justice, is_line_end);
        let sizes = String::from_utf8_lossy(&from_sizes[..from_sizes.len() - after_sizes.len()]);
        let sizes: Option<Vec<u64>> = sizes.lines().map(|line| count(line.trim())).collect();
        let Some(sizes) = sizes.filter(|sizes| sizes.len() as u64 == justice) else {
            return Err(Diagnostic::new("expected the size of each justice property")
                .at("", (2 + lines_before) as u32));
        };
        let lines_after = sizes.iter().sum::<u64>() + fairness;
        let sinks = outputs + bad + constraints + lines_after;
        // As a model has them: a latch comes with a buffer, and a sink is one.
        let pins = inputs + 5 * latches + 3 * (sinks + gates) + justice;
        if variables.max(pins) >= limits::PINS as u64 {
            return refuse(Diagnostic::limit("pins in a netlist", limits::PINS));
        }

        let symbols = match magic {
            "aig" => {
                // A binary gate is two numbers, and a number ends with a byte below 128.
                let from_gates = after(after_sizes, lines_after, is_line_end);
                after(from_gates, 2 * gates, u8::is_ascii)
            }
            _ => after(after_sizes, lines_after + gates, is_line_end),
        };
        let singles = |count: u64| vec![1; count as usize];
        let sections =
            PROPERTIES.into_iter().zip([singles(bad), singles(constraints), sizes, singles(fairness)]);
        let before_sizes = &rest[..rest.len() - from_sizes.len()];
        let before_symbols = &after_sizes[..after_sizes.len() - symbols.len()];
        Ok(Self {
            header: format!("{magic} {variables} {inputs} {latches} {sinks} {gates}\n"),
            body: [before_sizes, before_symbols],
            symbols,
            outputs: outputs as usize,
            properties: sections
                .flat_map(|((_, kind), sizes)| sizes.into_iter().map(move |size| (kind, size as usize)))
                .collect(),
        })
    }

    fn numbers(&self) -> impl Read {
        self.header.as_bytes().chain(self.body[0]).chain(self.body[1])
    }

    /// The parser has not seen the sizes, and so counts fewer lines after them.
    fn diagnostic_of(&self, error: InnerParseError) -> Diagnostic {
        let InnerParseError::SyntaxError(error) = error else { return Diagnostic::new(error.to_string()) };
        let lines_before_sizes = 1 + self.body[0].iter().filter(|&&byte| byte == b'\n').count();
        let mut line = error.location.line as u32;
        if error.location.line > lines_before_sizes {
            line += self.size_lines();
        }
        Diagnostic::new(error.msg.replace(char::is_control, "?")).at("", line)
    }

    fn size_lines(&self) -> u32 {
        self.properties.iter().filter(|&&(kind, _)| kind == PropertyKind::Justice).count() as u32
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
        parse().map_err(|error: ParseError| parts.diagnostic_of(*error))?.with_symbols(&parts)
    }

    /// The parser takes one blank between words, and no empty line.
    pub(super) fn ascii(text: &str) -> Result<Self, Diagnostic> {
        let numbered = || (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
        let is_symbol = |line: &str| line.starts_with(char::is_alphabetic) && !line.starts_with("aag");
        let tidied = |line: &str| match line.split_once(char::is_whitespace).filter(|_| is_symbol(line)) {
            Some((target, name)) => format!("{target} {}\n", name.trim()),
            None => line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n",
        };
        let tidy: String = numbered().map(|(_, line)| tidied(line.trim())).collect();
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
            parse(&parts).map_err(|error: ParseError| parts.diagnostic_of(*error))?.with_symbols(&parts)
        });
        read.map_err(|mut error| {
            for line in &mut error.lines {
                *line = numbered().nth(*line as usize - 1).map_or(*line, |(number, _)| number);
            }
            error
        })
    }

    fn with_symbols(mut self, parts: &Parts) -> Result<Self, Diagnostic> {
        let mut first = parts.outputs;
        for &(kind, size) in &parts.properties {
            self.properties.push(ListedProperty { kind, symbol: None, outputs: first..first + size });
            first += size;
        }
        self.size_lines = parts.size_lines();
        let first_line =
            if self.is_binary { 0 } else { self.first_lines().gates + self.aig.and_gates.len() as u32 };
        for (count, line) in (0..).zip(String::from_utf8_lossy(parts.symbols).lines()) {
            let parsed: IResult<&str, _> = (one_of("ilobcjfn"), number, char(' ')).parse(line);
            match parsed {
                Ok((name, (letter, position, _)))
                    if self.take_symbol(letter, position, name.trim(), parts) => {}
                _ if line.starts_with('c') => break,
                _ if line.trim().is_empty() => {}
                _ => {
                    let cause = format!(
                        "`{}` is no symbol of an input, latch, output or property, and no comment",
                        excerpt(line)
                    );
                    return Err(Diagnostic::new(cause).at("", line_after(first_line, count)));
                }
            }
        }
        Ok(self)
    }

    /// Says whether the file has what the symbol is for.
    fn take_symbol(&mut self, letter: char, position: usize, name: &str, parts: &Parts) -> bool {
        let name = (!name.is_empty()).then(|| name.to_owned());
        let (symbols, count) = match letter {
            'i' => (&mut self.input_symbols, self.aig.inputs.len()),
            'l' => (&mut self.latch_symbols, self.aig.latches.len()),
            'o' => (&mut self.output_symbols, parts.outputs),
            // ABC's name for a gate.
            'n' => return true,
            _ => return self.name_property(letter, position, name),
        };
        if position >= count {
            return false;
        }
        if let Some(name) = name {
            symbols.insert(position, name);
        }
        true
    }

    fn name_property(&mut self, letter: char, position: usize, name: Option<String>) -> bool {
        let section = PROPERTIES.iter().position(|&(own, _)| own == letter).expect("it was parsed");
        let (_, kind) = PROPERTIES[section];
        let is_earlier =
            |property: &ListedProperty| PROPERTIES[..section].iter().any(|&(_, own)| own == property.kind);
        let first = self.properties.partition_point(is_earlier);
        let property = self.properties.get_mut(first.saturating_add(position));
        let Some(property) = property.filter(|property| property.kind == kind) else { return false };

        if let Some(name) = &name {
            for output in property.outputs.clone() {
                self.output_symbols.insert(output, name.clone());
            }
        }
        property.symbol = name;
        true
    }

    pub(super) fn first_lines(&self) -> FirstLines {
        let after_header = 2;
        if self.is_binary {
            let outputs = after_header + self.aig.latches.len() as u32;
            return FirstLines { inputs: 0, latches: after_header, outputs, gates: 0 };
        }
        let latches = after_header + self.aig.inputs.len() as u32;
        let outputs = latches + self.aig.latches.len() as u32;
        let gates = outputs + self.aig.outputs.len() as u32 + self.size_lines;
        FirstLines { inputs: after_header, latches, outputs, gates }
    }
}

/// The line of a section's item, unless the section is on no line.
pub(super) fn line_after(first: u32, position: usize) -> u32 {
    if first == 0 { 0 } else { first + position as u32 }
}
