//! The output options, turned into text.

use std::path::PathBuf;

use fsmtail_core::{Encoding, Gates, LogicOptions, Machine};
use fsmtail_formats::netlist::Model;
use fsmtail_formats::{blif, dot, kiss2, verilog};

use crate::args::{self, Format, Output};
use crate::failure::{Failure, Result};

impl Format {
    pub fn is_gates(self) -> bool {
        matches!(self, Self::Blif | Self::Verilog)
    }

    /// `gates` must be given if the format [`is_gates`](Self::is_gates).
    pub fn render(self, machine: &Machine, gates: Option<&Gates>) -> Result<String> {
        match self {
            Self::Kiss2 => Ok(kiss2::write(machine.table())),
            Self::Dot => Ok(dot::write(machine.table())),
            Self::Blif | Self::Verilog => {
                self.render_gates(&gates.expect("the caller asked for gates").model)
            }
        }
    }

    pub fn render_gates(self, model: &Model) -> Result<String> {
        Ok(if self == Self::Verilog {
            verilog::write(model)?
        } else {
            blif::write(std::slice::from_ref(model))
        })
    }

    /// The one that is `given`, or else that of the extension of `path`, or `default` if it has none.
    pub fn of(given: Option<Self>, path: Option<&PathBuf>, default: Self) -> Result<Self> {
        let extension =
            path.and_then(|path| path.extension()).map(|ext| ext.to_string_lossy().to_lowercase());
        match (given, extension.as_deref()) {
            (Some(format), _) => Ok(format),
            (None, None) => Ok(default),
            (None, Some("kiss2" | "kiss")) => Ok(Format::Kiss2),
            (None, Some("blif")) => Ok(Format::Blif),
            (None, Some("v" | "sv")) => Ok(Format::Verilog),
            (None, Some("dot" | "gv")) => Ok(Format::Dot),
            (None, Some(other)) => {
                Err(Failure::usage(format!("cannot tell the output format from the extension `.{other}`"))
                    .help("use .kiss2, .blif, .v or .dot, or give --format"))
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
