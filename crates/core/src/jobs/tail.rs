//! The tail of a netlist, which is an instance or a register, and the design around it.

use std::sync::Arc;

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Diagnostic, UniqueNames};

use super::checked::{CheckedNetwork, Flattening};
use super::tables::in_gates;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::netlist::{Breadth, NetlistOptions, Survey, TableSize, Window};
use crate::model::design::{Design, DesignOptions};
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::machine::Machine;

const MAX_LISTED: usize = 20;
/// A register's tail takes in the logic that its conditions and state decide, unless that makes more rows.
const MAX_BROAD_ROWS: usize = 5000;
/// Each gate that it shares with the rest is an output that splits rows. Past this many, only its latches are.
const MAX_TIGHT_ROWS: usize = 100_000;

impl Hierarchy {
    /// The design whose tail is one instance or register, and whose head is the logic that can affect it:
    /// all of it, or [a part](Design::why_partial). A top model with no sequential instance is a single machine.
    ///
    /// # Errors
    /// As for [`machine`](Self::machine), and if it is not clear which instance is the tail.
    pub fn design(
        &self,
        options: &NetlistOptions,
        design: &DesignOptions,
        budget: &Budget,
    ) -> Result<(Design, TailPlace)> {
        let (place, inner_options) = self.place_of_tail(options, budget)?;
        match self.holding(&place).design_around(&place, &inner_options, design, budget) {
            Ok(design) => Ok((design, place)),
            Err(Error::Input(fault)) if place.path.is_empty() && options.tail.is_none() => {
                Err(self.with_candidates(*fault, options, budget))
            }
            Err(error) => Err(error),
        }
    }

    /// The tail of that design alone, as a machine with free inputs.
    ///
    /// # Errors
    /// As for [`design`](Self::design).
    pub fn tail(&self, options: &NetlistOptions, budget: &Budget) -> Result<Machine> {
        let (place, options) = self.place_of_tail(options, budget)?;
        self.holding(&place).machine_at(&place, &options, budget)
    }

    /// The tail as one flat model with its gates as they are. That takes no search, so it is what
    /// remains when there is no time for one.
    ///
    /// # Errors
    /// If it is not clear which instance is the tail, or it holds a state table.
    pub fn old_tail(&self, options: &NetlistOptions, budget: &Budget) -> Result<Model> {
        let (place, _) = self.place_of_tail(options, budget)?;
        let hierarchy = self.holding(&place);
        Ok(hierarchy.inlined(hierarchy.model_at(&place))?.0)
    }

    fn holding<'a>(&'a self, place: &'a TailPlace) -> &'a Self {
        place.enclosing.as_deref().unwrap_or(self)
    }

    /// With the options for the hierarchy that the place is in.
    fn place_of_tail(
        &self,
        options: &NetlistOptions,
        budget: &Budget,
    ) -> Result<(TailPlace, NetlistOptions)> {
        match (self.find_tail(options.tail.as_deref(), budget), &options.tail) {
            (Ok(Some(place)), _) => Ok((place, options.clone())),
            (Ok(None), name) => self.enclose_register(name.as_deref().unwrap_or_default(), options, budget),
            (Err(Error::Input(unclear)), None) => Err(self.with_candidates(*unclear, options, budget)),
            (Err(error), _) => Err(error),
        }
    }

    fn enclose_register(
        &self,
        name: &str,
        options: &NetlistOptions,
        budget: &Budget,
    ) -> Result<(TailPlace, NetlistOptions)> {
        budget.note_activity(format!("cutting out the register `{name}`"));
        let checked = CheckedNetwork::of(&*in_gates(self, budget)?, options, Flattening::default(), budget)?;
        let Some(register) = checked.network.register(name) else {
            let top = &self.models[self.top];
            let unknown = Diagnostic::new(format!("no instance, model or register is named `{name}`"))
                .at(&top.file, top.line);
            let registers = checked.network.registers().into_iter().chain(checked.network.instances());
            return Err(match self.with_candidates(unknown, &checked.options(), budget) {
                Error::Input(fault) => fault.suggesting(name, registers.map(|register| register.name)).into(),
                other => other,
            });
        };
        let survey = Survey::unguarded(&checked.network);
        let has_start = register.latches.iter().all(|&latch| checked.network.start(latch).is_some());
        let fits = |window: &Window, rows| {
            has_start && survey.tail(window, TableSize::of(budget.states, rows), budget).is_ok()
        };
        let broad = survey.around(&register.latches, Breadth { fan_out: usize::MAX, conditions: 0 });
        let (window, shows_only_latches) = match broad.filter(|window| fits(window, MAX_BROAD_ROWS)) {
            Some(window) => (window, false),
            None => {
                let window = survey.tightly_around(&register.latches).expect("no gate is guarded");
                let is_too_large = has_start && !fits(&window, MAX_TIGHT_ROWS);
                (window, is_too_large)
            }
        };

        // A table that only the deadline kept from fitting must not decide the cut.
        budget.check()?;
        let name = UniqueNames::avoiding(self.models.keys()).take(name);
        let enclosing = checked.enclosing(survey.enclosed(&window, &name, shows_only_latches))?;
        let path = vec![enclosing.models[enclosing.top].elements.len() - 1];
        Ok((TailPlace { path, enclosing: Some(Arc::new(enclosing)) }, checked.options()))
    }

    /// Adds the instances and registers that could be the tail, if there are any.
    fn with_candidates(&self, mut fault: Diagnostic, options: &NetlistOptions, budget: &Budget) -> Error {
        let activity = budget.activity();
        let overview = self.overview(options, &budget.unlimited());
        budget.note_activity(activity.unwrap_or_default());
        let mut lines: Vec<String> = fault.help.take().into_iter().collect();
        if let Ok(overview) = overview
            && overview.latches > 0
        {
            for (kind, names) in [("instances", overview.instances), ("registers", overview.registers)] {
                let more = if names.len() > MAX_LISTED { ", and more that `fsmtail info` lists" } else { "" };
                let names = &names[..names.len().min(MAX_LISTED)];
                if !names.is_empty() {
                    lines.push(format!("--tail takes one of these {kind}: {}{more}", names.join(", ")));
                }
            }
            lines.extend(overview.reset_hints.iter().map(ToString::to_string));
            if !lines.iter().any(|line| line.contains("fsmtail sweep")) {
                lines.push("`fsmtail sweep` takes every machine of a design in turn".to_owned());
            }
        }
        fault.help = (!lines.is_empty()).then(|| lines.join("\n      "));
        fault.into()
    }
}
