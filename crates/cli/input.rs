//! Makes machines and designs of the files on the command line.

mod part;

use std::path::{Path, PathBuf};

use fsmtail_core::{
    Budget, Design, DesignOptions, Driver, Error, HeadGaps, Hierarchy, JsonNetlist, Machine, NetlistOptions,
    TailPlace,
};
use fsmtail_formats::Table;
use fsmtail_formats::netlist::{MEMORY_CELL, Model, Part};

use self::part::{InputPart, are_two_tables, keep_under, require_at_most, require_one_clock};
use crate::args::{self, WiringArgs};
use crate::deadline;
use crate::failure::{Failure, Result};
use crate::file_list::is_list;
use crate::sources::{Contents, Input, SourceFiles, Verilog};

/// A design, and the netlist that it was cut from.
pub struct Loaded {
    pub design: Design,
    pub netlist: Option<(Hierarchy, TailPlace)>,
}

/// A netlist that was read, but could not be cut into head and tail.
pub struct Uncut {
    pub hierarchy: Hierarchy,
    pub options: NetlistOptions,
    pub cause: Error,
}

pub enum Convertible {
    Machine(Box<Machine>),
    Netlist(Hierarchy),
}

pub struct Loader<'a> {
    sources: &'a mut SourceFiles,
    wiring: &'a WiringArgs,
    budget: Budget,
    wants_a_tail: bool,
    pub options: DesignOptions,
    pub uncut: Option<Uncut>,
    has_read_only_kiss2_or_blif: bool,
    /// The next file, if it was read to see what it is.
    read_ahead: Option<Input>,
}

impl<'a> Loader<'a> {
    pub fn new(sources: &'a mut SourceFiles, budget: &Budget, wiring: &'a WiringArgs) -> Self {
        let budget = deadline::reading_budget(budget);
        let mut options = DesignOptions::default();
        options.feedback = wiring.feedback;
        options.head_gaps = match wiring.head_gaps {
            args::HeadGaps::Never => HeadGaps::Never,
            args::HeadGaps::Any => HeadGaps::Any,
        };
        Self {
            sources,
            wiring,
            budget,
            options,
            uncut: None,
            wants_a_tail: false,
            has_read_only_kiss2_or_blif: true,
            read_ahead: None,
        }
    }

    fn netlist(&mut self, mut models: Vec<Model>) -> Result<InputPart> {
        if let Some(top) =
            self.sources.options.top.take_if(|top| models.iter().any(|model| model.name == *top))
        {
            keep_under(top, &mut models);
        }
        let mut hierarchy = Hierarchy::new(models)?;
        if let Some(value) = self.sources.options.init {
            hierarchy.initialize(value);
        }
        Ok(InputPart::Netlist(hierarchy))
    }

    /// All machines in the files, which must be at most `most`. Verilog files in a row are one, within a group.
    fn parts(&mut self, groups: &[&[PathBuf]], most: usize) -> Result<Vec<InputPart>> {
        let mut parts = Vec::new();
        for paths in groups {
            let mut verilog = Vec::new();
            for path in &self.sources.with_lists_expanded(paths)? {
                match self.read_ahead.take().map_or_else(|| self.sources.read(path), Ok)? {
                    Input::Verilog(file) => verilog.push(file),
                    Input::Parsed(contents) => {
                        parts.extend(self.elaborated(&std::mem::take(&mut verilog))?);
                        parts.extend(self.parts_of(contents, path)?);
                        require_at_most(most, &parts)?;
                    }
                }
            }
            parts.extend(self.elaborated(&verilog)?);
            require_at_most(most, &parts)?;
        }
        if parts.is_empty() {
            return Err(
                Failure::usage("no design is named").help("give its files, or a list of them with -f")
            );
        }
        self.refuse_unused_parameters()?;
        match &self.sources.options.top {
            Some(top) => Err(Failure::usage(format!("--top: there is no module or model `{top}`"))),
            None => Ok(parts),
        }
    }

    fn elaborated(&mut self, files: &[Verilog]) -> Result<Option<InputPart>> {
        if files.is_empty() {
            return Ok(None);
        }
        self.has_read_only_kiss2_or_blif = false;
        let options = self.sources.options.clone();
        let models = self.sources.elaborate(files, &self.budget)?;
        match self.netlist(models)? {
            InputPart::Netlist(hierarchy)
                if self.sources.style.keeps_memories && self.has_a_memory_in_its_tail(&hierarchy) =>
            {
                self.sources.options = options;
                self.sources.style.keeps_memories = false;
                self.elaborated(files)
            }
            part => Ok(Some(part)),
        }
    }

    /// A tail is all gates, so its memory must become flip-flops.
    fn has_a_memory_in_its_tail(&self, hierarchy: &Hierarchy) -> bool {
        let has_one = |model: &Model| {
            model
                .elements
                .iter()
                .any(|element| matches!(&element.part, Part::Instance { model, .. } if model == MEMORY_CELL))
        };
        self.wants_a_tail
            && hierarchy.top_first().into_iter().any(has_one)
            && hierarchy
                .old_tail(&self.netlist_options(), &self.budget)
                .ok()
                .is_none_or(|tail| has_one(&tail))
    }

    fn parts_of(&mut self, contents: Contents, path: &Path) -> Result<Vec<InputPart>> {
        let stem =
            path.file_stem().filter(|stem| *stem != "-").map_or("fsm".into(), |stem| stem.to_string_lossy());
        let machines = |tables: Vec<Table>, machine: fn(String, Table) -> Machine| {
            tables
                .into_iter()
                .map(|table| InputPart::Table(Box::new(machine(stem.to_string(), table))))
                .collect()
        };
        match contents {
            Contents::Tables(tables) => Ok(machines(tables, Machine::new)),
            Contents::Controllers(tables) => Ok(machines(tables, Machine::controller)),
            Contents::Netlist(models) if are_two_tables(&models) && self.sources.options.top.is_none() => {
                models.into_iter().map(|model| self.netlist(vec![model])).collect()
            }
            Contents::Netlist(models) => Ok(vec![self.netlist(models)?]),
            Contents::Aiger(model) => {
                self.has_read_only_kiss2_or_blif = false;
                Ok(vec![self.netlist(vec![*model])?])
            }
            Contents::Json(netlist) => {
                self.has_read_only_kiss2_or_blif = false;
                Ok(vec![self.netlist(netlist.to_models()?)?])
            }
        }
    }

    /// The one machine in a file, or the one that `--tail` names there.
    /// A netlist stays one if `keeps_gates` says so, which is told whether it is BLIF.
    pub fn convertible(
        &mut self,
        paths: &[PathBuf],
        keeps_gates: impl Fn(bool) -> bool,
    ) -> Result<Convertible> {
        let part = match self.parts(&[paths], 1)?.remove(0) {
            InputPart::Netlist(hierarchy)
                if keeps_gates(self.has_read_only_kiss2_or_blif)
                    && hierarchy.top_first()[0].table.is_none() =>
            {
                return Ok(Convertible::Netlist(hierarchy));
            }
            InputPart::Netlist(hierarchy) => InputPart::Netlist(hierarchy),
            table => {
                self.refuse_tail_option()?;
                table
            }
        };
        let machine = part.machine(&self.netlist_options(), |_, _| true, &self.budget)?;
        Ok(Convertible::Machine(Box::new(machine)))
    }

    /// A machine that is to replace the tail of `design`, and so has that tail's reset.
    pub fn replacement(&mut self, path: &Path, design: &Design) -> Result<Machine> {
        let mut options = NetlistOptions::default();
        options.further_resets.extend(design.reference().reset_input());
        let has_it =
            |part: &InputPart, name: &str| matches!(part, InputPart::Netlist(_)) && part.has_input(name);
        self.parts(&[&[path.to_owned()]], 1)?.remove(0).machine(&options, has_it, &self.budget)
    }

    /// Two machines, each with the resets that it has inputs for.
    fn pair(&self, [first, second]: [InputPart; 2]) -> Result<(Table, Machine)> {
        self.refuse_tail_option()?;
        let mut resets = self.wiring.resets.reset.iter();
        if let Some((name, _)) = resets.find(|(name, _)| !first.has_input(name) && !second.has_input(name)) {
            let help =
                "to give a tail a reset that the design lacks, use `fsmtail convert --reset` on the result";
            return Err(Failure::usage(format!("--reset: neither machine has an input `{name}`")).help(help));
        }
        let machine =
            |part: InputPart| part.machine(&self.netlist_options(), InputPart::has_input, &self.budget);
        let head = machine(first)?;
        let tail = machine(second)?;
        require_one_clock(&head, &tail)?;
        Ok((head.table().clone(), tail))
    }

    fn refuse_tail_option(&self) -> Result<()> {
        match self.wiring.tail {
            Some(_) => Err(Failure::usage("--tail names an instance or a register in a netlist")
                .help("of two machines, the second is the tail")),
            None => Ok(()),
        }
    }

    fn refuse_unused_parameters(&self) -> Result<()> {
        match self.sources.options.parameter.first() {
            Some(parameter) => {
                Err(Failure::usage(format!("-G {parameter}: only Verilog sources have parameters")))
            }
            None => Ok(()),
        }
    }

    fn refuse_feedback_option(&self) -> Result<()> {
        match self.wiring.feedback {
            0 => Ok(()),
            _ => Err(Failure::usage("--feedback is for tables; a netlist has its own wiring")),
        }
    }

    pub fn design(&mut self, paths: &[PathBuf]) -> Result<Loaded> {
        self.wants_a_tail = true;
        let parts = self.parts(&[paths], 2)?;
        self.design_of(parts)
    }

    /// The whole design as one machine. For a netlist that is its top model with all its ports,
    /// unless only the part around the tail can be read.
    pub fn composition(&mut self, paths: &[PathBuf]) -> Result<Machine> {
        let parts = self.parts(&[paths], 2)?;
        let whole = match &parts[..] {
            [InputPart::Netlist(hierarchy)] if self.wiring.tail.is_none() => {
                self.refuse_feedback_option()?;
                Some(hierarchy.machine(&self.netlist_options(), &self.budget))
            }
            _ => None,
        };
        let around_tail = || Ok(fsmtail_core::compose(&self.design_of(parts)?.design, &self.budget)?);
        match whole {
            Some(whole) => whole.or_else(|error| around_tail().map_err(|_: Failure| error.into())),
            None => around_tail(),
        }
    }

    /// The design, if it is one netlist that is mapped for an FPGA. Otherwise it is still to be loaded.
    pub fn mapped(&mut self, paths: &[PathBuf]) -> Result<Option<JsonNetlist>> {
        let [path] = paths else { return Ok(None) };
        if is_list(path) || !self.sources.options.file_list.is_empty() {
            return Ok(None);
        }
        match self.sources.read(path)? {
            Input::Parsed(Contents::Json(mut netlist)) if netlist.family().is_some() => {
                self.refuse_feedback_option()?;
                self.refuse_unused_parameters()?;
                if let Some(value) = self.sources.options.init {
                    netlist.initialize(value);
                }
                return Ok(Some(*netlist));
            }
            other => {
                if let Input::Parsed(Contents::Json(netlist)) = &other {
                    for obstacle in netlist.obstacles().iter() {
                        log::warn!(target: "note", "{obstacle}");
                    }
                }
                self.read_ahead = Some(other);
            }
        }
        Ok(None)
    }

    /// All of a design as one netlist, in which tables are models.
    pub fn whole(&mut self, paths: &[PathBuf]) -> Result<Hierarchy> {
        let mut parts = self.parts(&[paths], 2)?;
        if let [InputPart::Netlist(_)] = parts[..]
            && let Some(InputPart::Netlist(hierarchy)) = parts.pop()
        {
            self.refuse_feedback_option()?;
            return Ok(hierarchy);
        }
        Ok(self.design_of(parts)?.design.to_hierarchy()?)
    }

    pub fn netlist_options(&self) -> NetlistOptions {
        let mut options = NetlistOptions::default();
        options.tail = self.wiring.tail.clone();
        options.further_resets = self.wiring.resets.reset.clone();
        options.reset_cycles = self.wiring.resets.reset_cycles.into();
        options
    }

    fn design_of(&mut self, parts: Vec<InputPart>) -> Result<Loaded> {
        let design = match <[InputPart; 2]>::try_from(parts) {
            Ok(parts) => {
                let (head, tail) = self.pair(parts)?;
                Design::cascade(head, tail, &self.options, &self.budget)?
            }
            Err(mut single) => match single.remove(0) {
                InputPart::Netlist(hierarchy) => return self.netlist_design(hierarchy),
                table => {
                    let machine = table.machine(&self.netlist_options(), |_, _| true, &self.budget)?;
                    Design::single(machine, &self.options, &self.budget)?
                }
            },
        };
        self.refuse_tail_option()?;
        if design.head().is_some_and(|head| head.outputs() > 0)
            && !design.signals().iter().any(|signal| signal.driver == Driver::Head && signal.read_by_tail)
        {
            log::warn!("the tail reads no output of the head: machines with port names are wired by name");
        }
        Ok(Loaded { design, netlist: None })
    }

    fn netlist_design(&mut self, hierarchy: Hierarchy) -> Result<Loaded> {
        self.refuse_feedback_option()?;
        match hierarchy.design(&self.netlist_options(), &self.options, &self.budget) {
            Ok((design, place)) => Ok(Loaded { design, netlist: Some((hierarchy, place)) }),
            Err(error) => {
                self.uncut = Some(Uncut { hierarchy, options: self.netlist_options(), cause: error.clone() });
                Err(error.into())
            }
        }
    }

    pub fn synthesis(&mut self, head: &[PathBuf], spec: &[PathBuf]) -> Result<Design> {
        self.refuse_tail_option()?;
        let missing =
            |_| Failure::usage("a head and a specification are needed, but there is only one machine");
        let parts = <[InputPart; 2]>::try_from(self.parts(&[head, spec], 2)?).map_err(missing)?;
        let (head, spec) = self.pair(parts)?;
        Ok(Design::synthesis(head, spec, &self.options, &self.budget)?)
    }
}
