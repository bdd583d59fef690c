//! Reads AIGER as a flat model.

mod sections;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use self::sections::{Sections, line_after};
use crate::lexer::is_blank;
use crate::netlist::{Element, Model, Part, Property};
use crate::{Cube, Diagnostic, Source, UniqueNames, limits};

fn has_magic(bytes: &[u8], magic: &[u8]) -> bool {
    let rest = bytes.strip_prefix(magic).unwrap_or_default();
    rest.first().is_some_and(u8::is_ascii_whitespace)
        && rest.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
}

/// Whether the bytes begin as a binary or an ASCII file does, the latter in UTF-8 or UTF-16.
pub fn is_aiger(bytes: &[u8]) -> bool {
    let ascii: Vec<u8> = bytes.iter().take(64).copied().filter(|byte| (1..128).contains(byte)).collect();
    has_magic(bytes, b"aig") || has_magic(ascii.trim_ascii_start(), b"aag")
}

/// Reads a file as one model, which is named after it. Its latches take the implicit clock, and
/// the literals of its [properties](Model::properties) follow its outputs.
/// Ports and latches with no symbol are `pi0`, `po0` and `lo0`.
///
/// # Errors
/// If it is malformed or passes a [limit](crate::limits).
pub fn read(file: &str, bytes: &[u8], warnings: &mut Vec<Diagnostic>) -> Result<Model, Diagnostic> {
    if bytes.len() > limits::FILE_BYTES {
        return Err(Diagnostic::limit("bytes in a file", limits::FILE_BYTES).at(file, 0));
    }
    let sections = if has_magic(bytes, b"aig") {
        Sections::binary(bytes)
    } else {
        Sections::ascii(Source::decode(file, bytes, warnings)?.text())
    };
    let mut model = sections.and_then(|sections| model_of(&sections)).map_err(|error| error.at(file, 0))?;
    model.name = spelled(&std::path::Path::new(file).file_stem().unwrap_or_default().to_string_lossy());
    model.file = file.to_owned();
    model.line = 1;
    Ok(model)
}

/// No name in a netlist has a blank.
fn spelled(symbol: &str) -> String {
    symbol.replace(is_blank, "_")
}

/// The net of each variable.
struct AigerNets(FxHashMap<usize, String>);

impl AigerNets {
    fn define(&mut self, literal: usize, name: String, line: u32) -> Result<(), Diagnostic> {
        match self.0.insert(literal / 2, name) {
            None => Ok(()),
            Some(_) => Err(Diagnostic::new(format!("literal {literal} is defined twice")).at("", line)),
        }
    }

    fn conjunction(&self, literals: &[usize], output: String, line: u32) -> Result<Element, Diagnostic> {
        let operands = || literals.iter().filter(|&&literal| literal > 1);
        let net = |literal: &usize| {
            let undefined = || Diagnostic::new(format!("nothing defines literal {literal}")).at("", line);
            self.0.get(&(literal / 2)).cloned().ok_or_else(undefined)
        };
        let cube: Cube = operands().map(|literal| Some(literal % 2 == 0)).collect();
        let cubes = Some(cube).filter(|_| !literals.contains(&0)).into_iter().collect();
        Ok(Element {
            line,
            ..Part::Gate {
                inputs: operands().map(net).collect::<Result<_, _>>()?,
                output,
                cubes,
                value: true,
            }
            .into()
        })
    }
}

fn model_of(sections: &Sections) -> Result<Model, Diagnostic> {
    let Sections { aig, input_symbols, latch_symbols, output_symbols, .. } = sections;
    let latch_symbols = &first_names(latch_symbols);
    let mut model = Model::default();
    let mut nets = AigerNets(FxHashMap::default());
    let symbols = input_symbols.values().chain(output_symbols.values()).chain(latch_symbols.values());
    let mut made_up = UniqueNames::avoiding(symbols.map(|symbol| spelled(symbol)));
    let mut given = FxHashSet::default();
    let mut name = |symbol: Option<&String>, otherwise: String| match symbol.map(|symbol| spelled(symbol)) {
        Some(symbol) if given.insert(symbol.clone()) => symbol,
        symbol => made_up.take(&symbol.unwrap_or(otherwise)),
    };
    let [input_line, latch_line, output_line, gate_line] = sections.first_lines();

    for (position, &literal) in aig.inputs.iter().enumerate() {
        model.inputs.push(name(input_symbols.get(&position), format!("pi{position}")));
        nets.define(literal, model.inputs[position].clone(), line_after(input_line, position))?;
    }
    // As in BLIF, an output may be an input or a latch, under that name.
    let mut buffers = Vec::new();
    let stored = aig
        .latches
        .iter()
        .enumerate()
        .filter_map(|(position, latch)| Some((latch.state, latch_symbols.get(&position)?)));
    let read = aig.inputs.iter().copied().zip(&model.inputs);
    let mut named_alike: FxHashMap<usize, &String> = stored.chain(read).collect();
    let mut latch_names = FxHashMap::default();
    for (position, &literal) in aig.outputs.iter().enumerate() {
        let symbol = output_symbols.get(&position);
        let is_same_net = symbol.is_some()
            && named_alike.get(&literal).copied() == symbol
            && named_alike.remove(&literal).is_some();
        let input = nets.0.get(&(literal / 2)).filter(|_| is_same_net).cloned();
        let port = input.unwrap_or_else(|| name(symbol, format!("po{position}")));
        if is_same_net {
            latch_names.insert(literal, port.clone());
        } else {
            buffers.push((literal, port.clone(), line_after(output_line, position)));
        }
        model.outputs.push(port);
    }
    for (position, latch) in aig.latches.iter().enumerate() {
        let output = latch_names
            .remove(&latch.state)
            .unwrap_or_else(|| name(latch_symbols.get(&position), format!("lo{position}")));
        let input = name(None, format!("$next{position}"));
        let line = line_after(latch_line, position);
        nets.define(latch.state, output.clone(), line)?;
        buffers.push((latch.next_state, input.clone(), line));
        model.elements.push(Element {
            line,
            ..Part::Latch { input, output, control: None, init: latch.initialization }.into()
        });
    }
    for (position, gate) in aig.and_gates.iter().enumerate() {
        nets.define(
            gate.output,
            name(None, format!("n{}", gate.output / 2)),
            line_after(gate_line, position),
        )?;
    }
    for (position, gate) in aig.and_gates.iter().enumerate() {
        model.elements.push(nets.conjunction(
            &gate.inputs,
            nets.0[&(gate.output / 2)].clone(),
            line_after(gate_line, position),
        )?);
    }
    model.properties = properties_of(sections, &model.outputs);
    model.symbols = changed_symbols(sections, &model);
    for (literal, output, line) in buffers {
        model.elements.push(nets.conjunction(&[literal], output, line)?);
    }
    Ok(model)
}

/// Yosys lists all of a latch's names, with blanks between. Where first words do not tell the latches
/// apart, the blanks are inside names.
fn first_names(symbols: &FxHashMap<usize, String>) -> FxHashMap<usize, String> {
    let first = |symbol: &str| symbol.split(' ').next().unwrap_or(symbol).to_owned();
    let mut counts: FxHashMap<String, usize> = FxHashMap::default();
    for symbol in symbols.values() {
        *counts.entry(first(symbol)).or_default() += 1;
    }
    let name = |symbol: &String| if counts[&first(symbol)] == 1 { first(symbol) } else { symbol.clone() };
    symbols.iter().map(|(&position, symbol)| (position, name(symbol))).collect()
}

fn properties_of(sections: &Sections, outputs: &[String]) -> Vec<Property> {
    let properties = sections.properties.iter().cloned();
    properties
        .map(|(kind, name, positions)| Property { kind, name, nets: outputs[positions].to_vec() })
        .collect()
}

fn changed_symbols(sections: &Sections, model: &Model) -> IndexMap<String, String> {
    let latches = model.elements.iter().filter_map(|element| element.part.stored_net());
    let lists: [(Vec<&str>, _); 3] = [
        (model.inputs.iter().map(String::as_str).collect(), &sections.input_symbols),
        (latches.collect(), &sections.latch_symbols),
        (model.outputs.iter().map(String::as_str).collect(), &sections.output_symbols),
    ];
    let mut changed = IndexMap::new();
    for (nets, symbols) in lists {
        for (position, net) in nets.into_iter().enumerate() {
            changed.extend(
                symbols
                    .get(&position)
                    .filter(|&symbol| symbol != net)
                    .map(|symbol| (net.to_owned(), symbol.clone())),
            );
        }
    }
    changed
}
