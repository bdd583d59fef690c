//! Reads AIGER as a flat model.

mod sections;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use self::sections::{ListedProperty, Sections, line_after};
use crate::lexer::{STATUS_LINE, is_blank};
use crate::netlist::{Element, Model, Part, Property};
use crate::{Cube, Diagnostic, Source, UniqueNames, limits};

fn has_magic(bytes: &[u8], magic: &[u8]) -> bool {
    let rest = bytes.strip_prefix(magic).unwrap_or_default();
    rest.first().is_some_and(u8::is_ascii_whitespace)
        && rest.trim_ascii_start().first().is_some_and(u8::is_ascii_digit)
}

/// Whether the bytes begin as a binary or an ASCII file does, the latter in UTF-8 or UTF-16. A line `REALIZABLE` may come first.
pub fn is_aiger(bytes: &[u8]) -> bool {
    let ascii: Vec<u8> = bytes.iter().take(64).copied().filter(|byte| (1..128).contains(byte)).collect();
    has_magic(after_the_status(bytes), b"aig")
        || has_magic(after_the_status(ascii.trim_ascii_start()), b"aag")
}

fn after_the_status(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(STATUS_LINE.as_bytes()).map_or(bytes, <[u8]>::trim_ascii_start)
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
    let sections = if has_magic(after_the_status(bytes), b"aig") {
        Sections::binary(after_the_status(bytes))
    } else {
        let source = Source::decode(file, bytes, warnings)?;
        Sections::ascii(source.text().trim_start().strip_prefix(STATUS_LINE).unwrap_or(source.text()))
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

/// Gives each net its symbol as a name if that is still free, and makes one up otherwise.
struct NetNamer {
    given: FxHashSet<String>,
    made_up: UniqueNames,
}

impl NetNamer {
    fn name(&mut self, symbol: Option<&String>, otherwise: String) -> String {
        match symbol.map(|symbol| spelled(symbol)) {
            Some(symbol) if self.given.insert(symbol.clone()) => symbol,
            symbol => self.made_up.take(&symbol.unwrap_or(otherwise)),
        }
    }
}

/// An output or a latch's input, which gets a gate of its own that copies or inverts a literal.
struct LiteralBuffer {
    literal: usize,
    output: String,
    line: u32,
}

struct AigerModel<'a> {
    sections: &'a Sections,
    latch_symbols: FxHashMap<usize, String>,
    namer: NetNamer,
    /// By variable.
    nets: FxHashMap<usize, String>,
    /// By literal, the latches that have the name of an output.
    latch_ports: FxHashMap<usize, String>,
    buffers: Vec<LiteralBuffer>,
    model: Model,
}

fn model_of(sections: &Sections) -> Result<Model, Diagnostic> {
    let mut builder = AigerModel::new(sections);
    let first_lines = sections.first_lines();
    builder.add_inputs(first_lines.inputs)?;
    builder.add_outputs(first_lines.outputs);
    builder.add_latches(first_lines.latches)?;
    builder.add_gates(first_lines.gates)?;
    builder.model.properties = properties_of(sections, &builder.model.outputs);
    builder.model.symbols = changed_symbols(sections, &builder.model);
    for LiteralBuffer { literal, output, line } in std::mem::take(&mut builder.buffers) {
        builder.add_conjunction(&[literal], output, line)?;
    }
    Ok(builder.model)
}

impl<'a> AigerModel<'a> {
    fn new(sections: &'a Sections) -> Self {
        let latch_symbols = first_names(&sections.latch_symbols);
        let ports = sections.input_symbols.values().chain(sections.output_symbols.values());
        let symbols = ports.chain(latch_symbols.values());
        let made_up = UniqueNames::avoiding(symbols.map(|symbol| spelled(symbol)));
        Self {
            sections,
            latch_symbols,
            namer: NetNamer { given: FxHashSet::default(), made_up },
            nets: FxHashMap::default(),
            latch_ports: FxHashMap::default(),
            buffers: Vec::new(),
            model: Model::default(),
        }
    }

    fn define(&mut self, literal: usize, name: String, line: u32) -> Result<(), Diagnostic> {
        match self.nets.insert(literal / 2, name) {
            None => Ok(()),
            Some(_) => Err(Diagnostic::new(format!("literal {literal} is defined twice")).at("", line)),
        }
    }

    fn add_inputs(&mut self, first_line: u32) -> Result<(), Diagnostic> {
        for (position, &literal) in self.sections.aig.inputs.iter().enumerate() {
            let symbol = self.sections.input_symbols.get(&position);
            let name = self.namer.name(symbol, format!("pi{position}"));
            self.model.inputs.push(name.clone());
            self.define(literal, name, line_after(first_line, position))?;
        }
        Ok(())
    }

    /// As in BLIF, an output may be an input or a latch, under the same name. It then needs no buffer.
    fn add_outputs(&mut self, first_line: u32) {
        let aig = &self.sections.aig;
        let mut names_by_literal: FxHashMap<usize, &String> = FxHashMap::default();
        for (position, latch) in aig.latches.iter().enumerate() {
            if let Some(symbol) = self.latch_symbols.get(&position) {
                names_by_literal.insert(latch.state, symbol);
            }
        }
        names_by_literal.extend(aig.inputs.iter().copied().zip(&self.model.inputs));

        for (position, &literal) in aig.outputs.iter().enumerate() {
            let symbol = self.sections.output_symbols.get(&position);
            let is_same_net = symbol.is_some() && names_by_literal.get(&literal).copied() == symbol;
            let port = match self.nets.get(&(literal / 2)) {
                Some(input) if is_same_net => input.clone(),
                _ => self.namer.name(symbol, format!("po{position}")),
            };
            if is_same_net {
                names_by_literal.remove(&literal);
                self.latch_ports.insert(literal, port.clone());
            } else {
                let line = line_after(first_line, position);
                self.buffers.push(LiteralBuffer { literal, output: port.clone(), line });
            }
            self.model.outputs.push(port);
        }
    }

    fn add_latches(&mut self, first_line: u32) -> Result<(), Diagnostic> {
        for (position, latch) in self.sections.aig.latches.iter().enumerate() {
            let line = line_after(first_line, position);
            let output = match self.latch_ports.remove(&latch.state) {
                Some(port) => port,
                None => self.namer.name(self.latch_symbols.get(&position), format!("lo{position}")),
            };
            let input = self.namer.name(None, format!("$next{position}"));
            self.define(latch.state, output.clone(), line)?;
            self.buffers.push(LiteralBuffer { literal: latch.next_state, output: input.clone(), line });

            let part = Part::Latch { input, output, control: None, init: latch.initialization };
            self.model.elements.push(Element { line, ..part.into() });
        }
        Ok(())
    }

    /// In an ASCII file a gate may come before its operands, so all are named first.
    fn add_gates(&mut self, first_line: u32) -> Result<(), Diagnostic> {
        let gates = &self.sections.aig.and_gates;
        for (position, gate) in gates.iter().enumerate() {
            let name = self.namer.name(None, format!("n{}", gate.output / 2));
            self.define(gate.output, name, line_after(first_line, position))?;
        }
        for (position, gate) in gates.iter().enumerate() {
            let output = self.nets[&(gate.output / 2)].clone();
            self.add_conjunction(&gate.inputs, output, line_after(first_line, position))?;
        }
        Ok(())
    }

    fn add_conjunction(&mut self, literals: &[usize], output: String, line: u32) -> Result<(), Diagnostic> {
        // Literal 0 is false, and literal 1 is true.
        let operands = || literals.iter().filter(|&&literal| literal > 1);
        let net = |literal: &usize| {
            let undefined = || Diagnostic::new(format!("nothing defines literal {literal}")).at("", line);
            self.nets.get(&(literal / 2)).cloned().ok_or_else(undefined)
        };
        let inputs = operands().map(net).collect::<Result<_, _>>()?;
        let cube: Cube = operands().map(|literal| Some(literal % 2 == 0)).collect();
        let cubes = if literals.contains(&0) { Vec::new() } else { vec![cube] };

        let part = Part::Gate { inputs, output, cubes, value: true };
        self.model.elements.push(Element { line, ..part.into() });
        Ok(())
    }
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
    let with_nets = |ListedProperty { kind, symbol, outputs: positions }| Property {
        kind,
        name: symbol,
        nets: outputs[positions].to_vec(),
    };
    sections.properties.iter().cloned().map(with_nets).collect()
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
            if let Some(symbol) = symbols.get(&position)
                && symbol != net
            {
                changed.insert(net.to_owned(), symbol.clone());
            }
        }
    }
    changed
}
