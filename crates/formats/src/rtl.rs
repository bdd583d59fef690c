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
}

impl Text {
    /// Reads `files` in order, leaving out those that an earlier one has included. A define is `NAME` or `NAME=VALUE`.
    pub fn read(files: &[Source], defines: &[String]) -> Self {
        let name = |file: &Source| file.name().trim_start_matches("./").to_owned();
        Self {
            files: files.iter().map(name).collect(),
            modules: module::modules(&tokens::preprocessed(files, defines)),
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
        let parameters = if header.name.as_ref() == Some(own_name) { &header.parameters[..] } else { &[] };
        Register::of(self, module, parameters, name.split('[').next()?, indices)
    }

    fn place(&self, place: SourcePlace) -> (String, u32) {
        (self.files[place.file].clone(), place.line)
    }
}
