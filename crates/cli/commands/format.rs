//! The output options, turned into text.

use std::path::PathBuf;

use fsmtail_core::{Encoding, Flattening, Gates, Hierarchy, LogicOptions, Machine};
use fsmtail_formats::netlist::Model;
use fsmtail_formats::verilog::{Module, StateMachine};
use fsmtail_formats::{Cube, aiger, blif, dot, hoa, json, kiss2, verilog};
use indexmap::IndexSet;

use super::Context;
use crate::args::{self, Format, OutputArgs, VerilogStyle};
use crate::failure::{Failure, Result};
use crate::paths::extension_of;
use crate::yosys::Style;

/// One machine in each form that was asked for.
pub struct Forms<'a> {
    pub machine: &'a Machine,
    /// There if the format [`is_gates`](Format::is_gates).
    pub gates: Option<&'a Gates>,
    pub rtl: Option<StateMachine>,
    /// There under `--encoding keep`.
    pub kept_codes: Option<Vec<Cube>>,
}

impl Forms<'_> {
    /// Each state's code as it is written.
    pub fn codes(&self) -> Option<Vec<Cube>> {
        let of_rtl = self.rtl.as_ref().map(|rtl| rtl.states.iter().map(|state| state.code.clone()).collect());
        of_rtl.or_else(|| self.gates.map(|gates| gates.codes.clone())).or_else(|| self.kept_codes.clone())
    }
}

impl Context {
    /// Has Verilog read so that it loses nothing on its way to this format.
    pub(super) fn read_for(&mut self, format: Format) {
        let is_verilog = format == Format::Verilog;
        self.sources.style = Style {
            keeps_memories: is_verilog,
            keeps_enables: is_verilog,
            uses_abc: is_verilog,
            ..Style::default()
        };
    }

    pub(super) fn flattening(&self, format: Format) -> Flattening {
        let mut flattening = Flattening::default();
        flattening.keeps_hierarchy = !format.is_aiger();
        flattening.keeps_known_values = self.sources.style.keeps_enables;
        flattening
    }

    /// Says what the whole design has that this format holds only in another form.
    pub(super) fn note_changes_of_form(&self, format: Format) {
        let memories: IndexSet<String> =
            self.sources.mapped_memories.iter().map(|name| format!("`{name}`")).collect();
        if !memories.is_empty() {
            let names = Vec::from_iter(memories).join(", ");
            self.say(&format!(
                "note: the memories {names} become flip-flops where they can; a sweep to Verilog keeps them"
            ));
        }
        if self.sources.has_properties && !format.is_aiger() {
            self.say("note: the properties become plain outputs; AIGER keeps them in their sections");
        }
    }

    /// `is_shared` says that the module which it replaces has other instances.
    pub(super) fn render_machine(&self, format: Format, forms: &Forms, is_shared: bool) -> Result<Vec<u8>> {
        let table = forms.machine.table();
        let gates = || &forms.gates.expect("the caller asked for gates").model;
        match (format, &forms.kept_codes, &forms.rtl) {
            (Format::Kiss2, Some(codes), _) => Ok(kiss2::write_with_codes(table, codes).into()),
            (Format::Kiss2, None, _) => Ok(kiss2::write(table).into()),
            (Format::Hoa, ..) => Ok(hoa::write(table).into()),
            (Format::Dot, ..) => Ok(dot::write(table).into()),
            (Format::Verilog, _, Some(rtl)) => {
                let mut module = self.module(gates());
                module.name = self.name_in_source(&module.name, is_shared);
                module.machine = Some(rtl);
                Ok(verilog::write_modules(&[module])?.into())
            }
            _ => self.render_tail(format, gates()),
        }
    }

    /// A tail is right only where it is, so it must not take the place of a module that is elsewhere too.
    fn name_in_source(&self, model: &str, is_shared: bool) -> String {
        let headers = &self.sources.headers;
        let name = headers.get(model).and_then(|header| header.name.as_deref()).unwrap_or(model);
        if !is_shared && headers.values().filter(|header| header.name.as_deref() == Some(name)).count() <= 1 {
            return name.to_owned();
        }
        self.say(&format!(
            "note: `{name}` has other instances, so the new module is `{name}_opt`; use it for this one alone"
        ));
        format!("{name}_opt")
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
        if let Some(header) = self.sources.headers.get(&model.name).filter(|header| header.fits(model)) {
            module.header = header.clone();
        }
        for (name, _) in module.header.parameters.iter().filter(|(_, value)| value.is_none()) {
            self.say(&format!(
                "note: Yosys does not hand over the real parameter `{name}`, so `{}` cannot refuse other values",
                model.name
            ));
        }
        module
    }

    /// The first of `models` is the top.
    pub(super) fn render_netlist(&self, format: Format, models: &[Model]) -> Result<Vec<u8>> {
        let as_aiger = |write| Hierarchy::new(models.to_vec())?.to_aiger(write, &self.budget);
        Ok(match format {
            Format::Aig => as_aiger(aiger::write_binary)?,
            Format::Aag => as_aiger(aiger::write_ascii)?,
            Format::Verilog => self.render_modules(models, None)?,
            Format::Json => json::write(models)?.into(),
            _ => {
                blif::require_place_for(models)?;
                blif::write(models).into()
            }
        })
    }

    /// `rtl` is written for the model at its position.
    pub(super) fn render_modules(
        &self,
        models: &[Model],
        rtl: Option<(usize, &StateMachine)>,
    ) -> Result<Vec<u8>> {
        let mut modules: Vec<Module> = models.iter().map(|model| self.module(model)).collect();
        if let Some((position, machine)) = rtl {
            modules[position].machine = Some(machine);
        }
        Ok(verilog::write_modules(&modules)?.into())
    }
}

impl Format {
    pub fn is_gates(self) -> bool {
        !matches!(self, Self::Kiss2 | Self::Hoa | Self::Dot)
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
            (None, Some("hoa" | "ehoa")) => Ok(Format::Hoa),
            (None, Some("blif" | "eblif")) => Ok(Format::Blif),
            (None, Some("v" | "sv")) => Ok(Format::Verilog),
            (None, Some("aig")) => Ok(Format::Aig),
            (None, Some("aag")) => Ok(Format::Aag),
            (None, Some("json")) => Ok(Format::Json),
            (None, Some("dot" | "gv")) => Ok(Format::Dot),
            (None, Some(other)) => {
                Err(Failure::usage(format!("cannot tell the output format from the extension `.{other}`"))
                    .help("use .kiss2, .hoa, .blif, .v, .aig, .aag, .json or .dot, or give --format"))
            }
        }
    }
}

impl OutputArgs {
    pub fn format(&self) -> Result<Format> {
        let default = if self.wants_rtl() { Format::Verilog } else { Format::Kiss2 };
        Format::of(self.format, self.output.as_ref(), default)
    }

    pub fn wants_rtl(&self) -> bool {
        self.verilog == VerilogStyle::Rtl
    }

    pub fn keeps_codes(&self) -> bool {
        self.encoding == args::Encoding::Keep
    }

    /// `formats` are those of the files that could hold it.
    pub fn require_place_for_rtl(&self, formats: &[Format]) -> Result<()> {
        if self.wants_rtl() && !formats.contains(&Format::Verilog) {
            return Err(Failure::usage("--verilog rtl needs an output in Verilog")
                .help("name it .v, or give --format verilog"));
        }
        Ok(())
    }

    pub fn logic(&self) -> LogicOptions {
        let mut options = LogicOptions::default();
        options.effort = self.effort;
        options.encoding = match self.encoding {
            args::Encoding::Auto => Encoding::Auto,
            args::Encoding::Binary => Encoding::Binary,
            args::Encoding::Gray => Encoding::Gray,
            args::Encoding::OneHot => Encoding::OneHot,
            args::Encoding::Keep => Encoding::Keep,
        };
        options
    }
}
