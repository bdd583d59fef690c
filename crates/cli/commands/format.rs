//! The output options, turned into text.

use std::path::PathBuf;

use fsmtail_core::{Encoding, Gates, Hierarchy, LogicOptions, Machine};
use fsmtail_formats::netlist::Model;
use fsmtail_formats::verilog::Module;
use fsmtail_formats::{aiger, blif, dot, kiss2, verilog};

use super::Context;
use crate::args::{self, Format, Output};
use crate::failure::{Failure, Result};
use crate::other_formats::extension_of;

impl Context {
    /// `gates` must be given if the format [`is_gates`](Format::is_gates).
    pub(super) fn render_machine(
        &self,
        format: Format,
        machine: &Machine,
        gates: Option<&Gates>,
    ) -> Result<Vec<u8>> {
        match format {
            Format::Kiss2 => Ok(kiss2::write(machine.table()).into()),
            Format::Dot => Ok(dot::write(machine.table()).into()),
            _ => self.render_tail(format, &gates.expect("the caller asked for gates").model),
        }
    }

    /// In Verilog, its ports have one bit each.
    pub(super) fn render_tail(&self, format: Format, model: &Model) -> Result<Vec<u8>> {
        match format {
            Format::Verilog => Ok(verilog::write(model)?.into()),
            _ => self.render_netlist(format, std::slice::from_ref(model)),
        }
    }

    /// With the header that it has in the sources, if it came from Verilog.
    fn module<'a>(&self, model: &'a Model) -> Module<'a> {
        let mut module = Module::new(model);
        if let Some(declared) =
            self.sources.declarations.get(&model.name).filter(|declared| declared.header.fits(model))
        {
            module.header = declared.header.clone();
        }
        module
    }

    /// The first of `models` is the top.
    pub(super) fn render_netlist(&self, format: Format, models: &[Model]) -> Result<Vec<u8>> {
        let as_aiger = |write| Hierarchy::new(models.to_vec())?.to_aiger(write, &self.budget);
        Ok(match format {
            Format::Aig => as_aiger(aiger::write_binary)?,
            Format::Aag => as_aiger(aiger::write_ascii)?,
            Format::Verilog => {
                verilog::write_modules(&models.iter().map(|model| self.module(model)).collect::<Vec<_>>())?
                    .into()
            }
            _ => blif::write(models).into(),
        })
    }
}

impl Format {
    pub fn is_gates(self) -> bool {
        !matches!(self, Self::Kiss2 | Self::Dot)
    }

    pub fn is_aiger(self) -> bool {
        matches!(self, Self::Aig | Self::Aag)
    }

    /// That of `--design-out`.
    pub fn of_design(path: Option<&PathBuf>) -> Self {
        Self::of(None, path, Self::Blif).ok().filter(|format| format.is_gates()).unwrap_or(Self::Blif)
    }

    /// The one that is `given`, or else that of the extension of `path`, or `default` if it has none.
    pub fn of(given: Option<Self>, path: Option<&PathBuf>, default: Self) -> Result<Self> {
        let extension = path.and_then(|path| extension_of(path));
        match (given, extension.as_deref()) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(default),
            (None, Some("kiss2" | "kiss")) => Ok(Format::Kiss2),
            (None, Some("blif")) => Ok(Format::Blif),
            (None, Some("v" | "sv")) => Ok(Format::Verilog),
            (None, Some("aig")) => Ok(Format::Aig),
            (None, Some("aag")) => Ok(Format::Aag),
            (None, Some("dot" | "gv")) => Ok(Format::Dot),
            (None, Some(other)) => {
                Err(Failure::usage(format!("cannot tell the output format from the extension `.{other}`"))
                    .help("use .kiss2, .blif, .v, .aig, .aag or .dot, or give --format"))
            }
        }
    }
}

impl Output {
    pub fn format(&self) -> Result<Format> {
        Format::of(self.format, self.output.as_ref(), Format::Kiss2)
    }

    pub fn logic(&self) -> LogicOptions {
        let mut options = LogicOptions::default();
        options.effort = self.effort;
        options.encoding = match self.encoding {
            args::Encoding::Auto => Encoding::Auto,
            args::Encoding::Binary => Encoding::Binary,
            args::Encoding::Gray => Encoding::Gray,
            args::Encoding::OneHot => Encoding::OneHot,
        };
        options
    }
}
