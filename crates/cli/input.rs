//! Makes machines and designs of the files on the command line.

use std::path::{Path, PathBuf};

use fsmtail_core::{
    Budget, Design, DesignOptions, Driver, Error, HeadGaps, Hierarchy, Machine, NetlistOptions, TailPlace,
};
use fsmtail_formats::netlist::{Model, Part as Element};
use fsmtail_formats::{Diagnostic, Table};

use crate::args::{self, Wiring};
use crate::deadline;
use crate::failure::{Failure, Result};
use crate::sources::{Contents, Sources};

type Reset = (String, bool);

/// A design, and the netlist that it was cut from.
pub struct Loaded {
    pub design: Design,
    pub netlist: Option<(Hierarchy, TailPlace)>,
}

/// A machine as read, before the options say how to take it.
enum Part {
    Table(String, Box<Table>),
    Netlist(Hierarchy),
}

pub struct Loader<'a> {
    sources: &'a mut Sources,
    wiring: &'a Wiring,
    budget: Budget,
    pub options: DesignOptions,
    /// The netlist that had been read, if the time ran out while it was cut into head and tail.
    pub timed_out_in: Option<(Hierarchy, NetlistOptions)>,
}

impl Part {
    fn has_input(&self, name: &str) -> bool {
        match self {
            Self::Table(_, table) => (0..table.inputs()).any(|input| table.input_label(input) == name),
            Self::Netlist(hierarchy) => hierarchy.has_input(name),
        }
    }

    fn machine(self, reset: Option<&Reset>, budget: &Budget) -> Result<Machine> {
        match self {
            Self::Netlist(hierarchy) => {
                let mut options = NetlistOptions::default();
                options.reset = reset.cloned();
                Ok(hierarchy.machine(&options, budget)?)
            }
            Self::Table(name, table) => {
                let mut machine = Machine::new(name, *table);
                if let Some((name, active)) = reset {
                    if machine.find_input(name).is_none() {
                        log::warn!("the table has no input `{name}`, so it gains one, last, that resets it");
                    }
                    machine.set_reset(name, *active)?;
                }
                Ok(machine)
            }
        }
    }
}

/// Whether the models are what `cat` makes of two wrapped tables, and not a hierarchy.
fn are_two_tables(models: &[Model]) -> bool {
    let mut parts = models.iter().flat_map(|model| &model.elements).map(|element| &element.part);
    let is_nested = parts.any(
        |part| matches!(part, Element::Instance { model, .. } if models.iter().any(|own| own.name == *model)),
    );
    models.len() == 2 && models.iter().all(|model| model.table.is_some()) && !is_nested
}

/// Two machines in step need one clock. A table with no clock port takes the other's.
fn require_one_clock(head: &Machine, tail: &Machine) -> Result<()> {
    let is_stated = |machine: &Machine| {
        machine.table().state_count() > 1 && (machine.clock().is_some() || !machine.takes_rising_edge())
    };
    let (file, line) = tail.table().place();
    if !is_stated(head) || !is_stated(tail) {
        return Ok(());
    } else if head.takes_rising_edge() != tail.takes_rising_edge() {
        let cause = format!("several clocks: `{}` and `{}` take different edges", head.name(), tail.name());
        return Err(Diagnostic::new(cause).at(file, line).into());
    } else if let Some((first, second)) =
        head.clock().zip(tail.clock()).filter(|(first, second)| first != second)
    {
        log::warn!(
            "{file}:{line}: the head's clock `{first}` and the tail's clock `{second}` are taken to be one"
        );
    }
    Ok(())
}

impl<'a> Loader<'a> {
    pub fn new(sources: &'a mut Sources, budget: &Budget, wiring: &'a Wiring) -> Self {
        let budget = deadline::reading_budget(budget);
        let mut options = DesignOptions::default();
        options.feedback = wiring.feedback;
        options.head_gaps = match wiring.head_gaps {
            args::HeadGaps::Never => HeadGaps::Never,
            args::HeadGaps::Any => HeadGaps::Any,
        };
        Self { sources, wiring, budget, options, timed_out_in: None }
    }

    /// All machines in the files, which must be at most `most`.
    fn parts(&mut self, paths: &[PathBuf], most: usize) -> Result<Vec<Part>> {
        let mut parts = Vec::new();
        for path in paths {
            let stem = path
                .file_stem()
                .filter(|stem| *stem != "-")
                .map_or("fsm".into(), |stem| stem.to_string_lossy());
            let as_part = |table| Part::Table(stem.to_string(), Box::new(table));
            match self.sources.read(path)? {
                Contents::Tables(tables) => parts.extend(tables.into_iter().map(as_part)),
                Contents::Netlist(models) if are_two_tables(&models) => {
                    for model in models {
                        parts.push(Part::Netlist(Hierarchy::new(vec![model])?));
                    }
                }
                Contents::Netlist(models) => parts.push(Part::Netlist(Hierarchy::new(models)?)),
            }
            if let Some(extra) = parts.get(most) {
                let (cause, help) = match most {
                    1 => (
                        "a second machine, where one is expected",
                        "`fsmtail compose` makes one table of two",
                    ),
                    _ => (
                        "a third machine, but a design is a head and a tail",
                        "a header line after rows starts the next table",
                    ),
                };
                let given = path.to_string_lossy();
                let (file, line) = match extra {
                    Part::Table(_, table) => table.place(),
                    Part::Netlist(_) => (&*given, 0),
                };
                return Err(Diagnostic::new(cause).at(file, line).help(help).into());
            }
        }
        Ok(parts)
    }

    /// The one machine in a file.
    pub fn machine(&mut self, path: &Path) -> Result<Machine> {
        self.parts(&[path.to_owned()], 1)?.remove(0).machine(self.wiring.reset.as_ref(), &self.budget)
    }

    /// A machine that is to replace the tail of `design`, and so has that tail's reset.
    pub fn replacement(&mut self, path: &Path, design: &Design) -> Result<Machine> {
        let part = self.parts(&[path.to_owned()], 1)?.remove(0);
        let reset = design
            .reference()
            .reset_input()
            .filter(|(name, _)| matches!(part, Part::Netlist(_)) && part.has_input(name));
        part.machine(reset.as_ref(), &self.budget)
    }

    /// Two machines, each with the reset if it has that input.
    fn pair(&self, [first, second]: [Part; 2]) -> Result<(Table, Machine)> {
        let reset = self.wiring.reset.as_ref();
        if let Some((name, _)) = reset.filter(|(name, _)| !first.has_input(name) && !second.has_input(name)) {
            let help =
                "to give a tail a reset that the design lacks, use `fsmtail convert --reset` on the result";
            return Err(Failure::usage(format!("--reset: neither machine has an input `{name}`")).help(help));
        }
        let machine = |part: Part| {
            let reset = reset.filter(|(name, _)| part.has_input(name));
            part.machine(reset, &self.budget)
        };
        let (head, tail) = (machine(first)?, machine(second)?);
        require_one_clock(&head, &tail)?;
        Ok((head.table().clone(), tail))
    }

    fn refuse_tail_option(&self) -> Result<()> {
        match self.wiring.tail {
            Some(_) => Err(Failure::usage("--tail names an instance in a BLIF netlist")
                .help("of two machines, the second is the tail")),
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
        let parts = self.parts(paths, 2)?;
        self.design_of(parts)
    }

    /// The whole design as one machine. For a netlist that is its top model with all its ports,
    /// unless only the part around the tail can be read.
    pub fn composition(&mut self, paths: &[PathBuf]) -> Result<Machine> {
        let parts = self.parts(paths, 2)?;
        let whole = match &parts[..] {
            [Part::Netlist(hierarchy)] if self.wiring.tail.is_none() => {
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

    fn netlist_options(&self) -> NetlistOptions {
        let mut options = NetlistOptions::default();
        (options.tail, options.reset) = (self.wiring.tail.clone(), self.wiring.reset.clone());
        options
    }

    fn design_of(&mut self, parts: Vec<Part>) -> Result<Loaded> {
        let design = match <[Part; 2]>::try_from(parts).map_err(|mut single| single.remove(0)) {
            Err(Part::Netlist(hierarchy)) => return self.netlist_design(hierarchy),
            Err(table) => Design::single(
                table.machine(self.wiring.reset.as_ref(), &self.budget)?,
                &self.options,
                &self.budget,
            )?,
            Ok(parts) => {
                let (head, tail) = self.pair(parts)?;
                Design::cascade(head, tail, &self.options, &self.budget)?
            }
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
                self.timed_out_in =
                    matches!(error, Error::Timeout).then(|| (hierarchy, self.netlist_options()));
                Err(error.into())
            }
        }
    }

    pub fn synthesis(&mut self, paths: &[PathBuf]) -> Result<Design> {
        self.refuse_tail_option()?;
        let missing =
            |_| Failure::usage("a head and a specification are needed, but there is only one machine");
        let parts = <[Part; 2]>::try_from(self.parts(paths, 2)?).map_err(missing)?;
        let (head, spec) = self.pair(parts)?;
        Ok(Design::synthesis(head, spec, &self.options, &self.budget)?)
    }
}
