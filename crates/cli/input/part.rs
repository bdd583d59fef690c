//! The machines that files hold, and what they must have in common to make one design.

use std::collections::HashMap;

use fsmtail_core::{Budget, Hierarchy, Machine, NetlistOptions};
use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Model, Part};
use indexmap::IndexSet;

use crate::failure::{Failure, Result};

/// A machine as read, before the options say how to take it.
pub(super) enum InputPart {
    Table(Box<Machine>),
    Netlist(Hierarchy),
}

impl InputPart {
    pub(super) fn has_input(&self, name: &str) -> bool {
        match self {
            Self::Table(machine) => machine.find_input(name).is_some(),
            Self::Netlist(hierarchy) => hierarchy.has_input(name),
        }
    }

    /// With those of the resets in `options` that pass `test`.
    pub(super) fn machine(
        self,
        options: &NetlistOptions,
        test: impl Fn(&Self, &str) -> bool,
        budget: &Budget,
    ) -> Result<Machine> {
        let mut options = options.clone();
        options.further_resets.retain(|(name, _)| test(&self, name));
        let mut machine = match self {
            Self::Netlist(hierarchy) if options.tail.is_some() => {
                return Ok(hierarchy.tail(&options, budget)?);
            }
            Self::Netlist(hierarchy) => return Ok(hierarchy.machine(&options, budget)?),
            Self::Table(machine) => *machine,
        };
        match &options.further_resets[..] {
            [] => {}
            [(name, active)] => {
                if machine.find_input(name).is_none() {
                    log::warn!("the table has no input `{name}`, so it gains one, last, that resets it");
                }
                machine.set_reset(name, *active)?;
            }
            _ => return Err(Failure::usage("a table takes one --reset")),
        }
        Ok(machine)
    }
}

/// Whether the models are what `cat` makes of two wrapped tables, and not a hierarchy.
pub(super) fn are_two_tables(models: &[Model]) -> bool {
    let mut parts = models.iter().flat_map(|model| &model.elements).map(|element| &element.part);
    let is_nested = parts.any(
        |part| matches!(part, Part::Instance { model, .. } if models.iter().any(|own| own.name == *model)),
    );
    models.len() == 2 && models.iter().all(|model| model.table.is_some()) && !is_nested
}

/// Drops the models that `top` does not need.
pub(super) fn keep_under(top: String, models: &mut Vec<Model>) {
    let by_name: HashMap<&String, &Model> = models.iter().map(|model| (&model.name, model)).collect();
    let mut needed = IndexSet::from([top]);
    let mut visited = 0;
    while let Some(name) = needed.get_index(visited) {
        visited += 1;
        for element in by_name.get(name).into_iter().flat_map(|model| &model.elements) {
            if let Part::Instance { model, .. } = &element.part {
                needed.insert(model.clone());
            }
        }
    }
    models.retain(|model| needed.contains(&model.name));
}

pub(super) fn require_at_most(most: usize, parts: &[InputPart]) -> Result<()> {
    let (file, line) = match parts.get(most) {
        None => return Ok(()),
        Some(InputPart::Table(machine)) => machine.table().place(),
        Some(InputPart::Netlist(hierarchy)) => (hierarchy.top_first()[0].file.as_str(), 0),
    };
    let (cause, help) = match most {
        1 => ("a second machine, where one is expected", "`fsmtail compose` makes one table of two"),
        _ => (
            "a third machine, but a design is a head and a tail",
            "a header line after rows starts the next table",
        ),
    };
    Err(Diagnostic::new(cause).at(file, line).help(help).into())
}

/// Two machines in step need one clock. A table with no clock port takes the other's.
pub(super) fn require_one_clock(head: &Machine, tail: &Machine) -> Result<()> {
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
