//! From the text of a file to its layout, and back.

use super::syntax::{Bit, Design, Module};
use crate::{Diagnostic, limits};

/// Signals that are added later need numbers too.
const MAX_SIGNAL: u32 = 1 << 30;
/// The braces around a cell: the file, its modules, one module, and its cells.
const DEPTH_OF_CELLS: usize = 4;

impl Design {
    /// Takes all that the file holds, with each string as it is spelled.
    ///
    /// # Errors
    /// If it is no netlist of Yosys, or a module has more than [`limits::PINS`].
    pub fn parse(file: &str, text: &str) -> Result<Self, Diagnostic> {
        let mut design: Self = serde_json::from_str(text).map_err(|error| {
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            let fault = if error.is_eof() {
                Diagnostic::new("the JSON is cut short").help("write it again")
            } else {
                Diagnostic::new(format!("this is no netlist of Yosys: {cause}"))
            };
            fault.at(file, error.line() as u32)
        })?;
        for (name, module) in &design.modules {
            check(name, module).map_err(|(item, fault)| fault.at(file, line_of(text, name, item)))?;
        }
        // The maps have grown as they were read, and a large file has very many.
        for cell in design.modules.values_mut().flat_map(|module| module.cells.values_mut()) {
            cell.shrink_to_fit();
        }
        Ok(design)
    }

    /// The file, with a line for each port, cell and net.
    pub fn to_text(&self) -> String {
        let compact = serde_json::to_string(self).expect("all keys are strings");
        let mut text = String::new();
        let mut depth = 0;
        let mut is_quoted = false;
        let mut is_escaped = false;
        for c in compact.chars() {
            match c {
                // It begins Yosys's escape for a byte above 127.
                '\u{FFFF}' => text.push_str("\\uFFFF"),
                _ => text.push(c),
            }
            match c {
                _ if std::mem::take(&mut is_escaped) => {}
                '\\' => is_escaped = true,
                '"' => is_quoted = !is_quoted,
                _ if is_quoted => {}
                '}' | ']' => depth -= 1,
                '{' | '[' | ',' => {
                    depth += usize::from(c != ',');
                    if depth <= DEPTH_OF_CELLS {
                        text.push('\n');
                        text += &"  ".repeat(depth);
                    }
                }
                ':' => text.push(' '),
                _ => {}
            }
        }
        text + "\n"
    }
}

/// The line on which a module's port, cell or net is named, or 0.
pub fn line_of(text: &str, module: &str, item: &str) -> u32 {
    let after = |start: usize, name: &str| {
        let key = serde_json::to_string(name).ok()? + ":";
        Some(start + text[start..].find(&key)?)
    };
    let position = after(0, module).and_then(|start| after(start, item));
    position.map_or(0, |position| 1 + text[..position].matches('\n').count() as u32)
}

/// A fault comes with the name of the item that has it.
fn check<'a>(name: &'a str, module: &'a Module) -> Result<(), (&'a str, Diagnostic)> {
    let wires = module.ports.iter().chain(&module.netnames).map(|(name, wire)| (name, &wire.bits));
    let pins =
        module.cells.iter().flat_map(|(name, cell)| cell.connections.values().map(move |bits| (name, bits)));
    if pins.clone().map(|(_, bits)| bits.len()).sum::<usize>() > limits::PINS {
        return Err((name, Diagnostic::limit("pins in a module", limits::PINS)));
    }
    for (item, bits) in wires.chain(pins) {
        for bit in bits {
            let fault = match bit {
                Bit::Signal(..=MAX_SIGNAL) | Bit::Constant('0' | '1' | 'x' | 'z') => continue,
                Bit::Signal(_) => Diagnostic::limit("as the number of a signal", MAX_SIGNAL as usize),
                Bit::Constant(other) => Diagnostic::new(format!("`{item}` has `{other}` for a signal")),
            };
            return Err((item, fault));
        }
    }
    match module.ports.iter().find(|(_, port)| !matches!(&*port.direction, "input" | "output" | "inout")) {
        Some((port, _)) => Err((port, Diagnostic::new(format!("port `{port}` has no direction")))),
        None => Ok(()),
    }
}
