//! What Verilog sources say of their registers: the names of their values, and where and when they are assigned.
//!
//! This is no compiler. It reads sources that one has accepted, and passes over what it does not understand.

mod expression;
mod lexer;
mod module;
mod register;
mod scope;
mod tokens;

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

pub use self::lexer::{Lexeme, lexemes};
use self::module::ParsedModule;
pub use self::register::{Register, Role, State, Step};
use self::tokens::SourcePlace;
use crate::Source;
use crate::netlist::Header;

/// The modules of a design's sources.
#[derive(Debug, Default)]
pub struct Text {
    files: Vec<String>,
    modules: IndexMap<String, ParsedModule>,
    /// The names that some instance gives a value, as in `.WIDTH(8)`.
    overridden: FxHashSet<String>,
}

impl Text {
    /// Reads `files` in order, leaving out those that an earlier one has included. A define is `NAME` or `NAME=VALUE`.
    pub fn read(files: &[Source], defines: &[String]) -> Self {
        let name = |file: &Source| file.name().trim_start_matches("./").to_owned();
        let tokens = tokens::preprocessed(files, defines);
        let connections = tokens.windows(3).filter(|three| &*three[0].text == "." && &*three[2].text == "(");
        Self {
            files: files.iter().map(name).collect(),
            modules: module::modules(&tokens),
            overridden: connections.map(|three| three[1].text.to_string()).collect(),
        }
    }

    /// The register that is declared at this file and line, in an instance with this header. `indices` are
    /// those of its bits, the highest first. `None` if the sources have no such register, or have only gates there.
    pub fn register(
        &self,
        name: &str,
        indices: &[i64],
        (file, line): (&str, u32),
        header: &Header,
    ) -> Option<Register<'_>> {
        let holds_it = |(_, module): &(&String, &ParsedModule)| {
            let [first, last] = module.extent;
            self.files[first.file] == file && (first.line..=last.line).contains(&line)
        };
        let by_name = || self.modules.get_key_value(header.name.as_ref()?);
        let (own_name, module) = self.modules.iter().find(holds_it).or_else(by_name)?;
        let parameters = if header.name.as_ref() == Some(own_name) {
            header.parameters.clone()
        } else {
            // The netlist is flat, and no longer knows what this instance was given.
            let overridden = module.constants.keys().filter(|name| self.overridden.contains(*name));
            overridden.map(|name| (name.clone(), None)).collect()
        };
        Register::of(self, module, &parameters, name.split('[').next()?, indices, line)
    }

    fn place(&self, place: SourcePlace) -> (String, u32) {
        (self.files[place.file].clone(), place.line)
    }
}
