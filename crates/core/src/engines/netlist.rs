//! Gate-level netlists in: machines and designs out.

mod cases;
mod cone;
mod extract;
mod flatten;
mod instance;
mod lower;
mod split;
mod start;
mod tail_choice;

use self::flatten::Flat;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{Design, DesignOptions, HeadGaps};
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::machine::Machine;

/// How to read a netlist.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NetlistOptions {
    /// The tail's instance or model name. By default it is told from the connections.
    pub tail: Option<String>,
    /// The primary input that resets the design, and its active level. It then defines the start
    /// state, which otherwise comes from the latches' initial values.
    pub reset: Option<(String, bool)>,
}

impl Hierarchy {
    /// The top model as one machine: its state table, or else the one that its gates compute.
    ///
    /// # Errors
    /// If the logic behind the outputs is not a synchronous circuit with a known start state, or
    /// the budget runs out.
    pub fn machine(&self, options: &NetlistOptions, budget: &Budget) -> Result<Machine> {
        instance::whole(
            &Flat::of(self, &lower::lower_tables(self, HeadGaps::Never, budget)?)?,
            options,
            budget,
        )
    }

    /// The design whose tail is one instance, and whose head is all the logic that can affect it.
    /// A top model with no sequential instance is a single machine.
    ///
    /// # Errors
    /// As for [`machine`](Self::machine), and if it is not clear which instance is the tail.
    pub fn design(
        &self,
        options: &NetlistOptions,
        design: &DesignOptions,
        budget: &Budget,
    ) -> Result<(Design, TailPlace)> {
        let lowered = lower::lower_tables(self, design.head_gaps, budget)?;
        let flat = Flat::of(self, &lowered)?;
        let Some(tail) = tail_choice::choose(&flat, options.tail.as_deref(), budget)? else {
            return Ok((
                Design::single(instance::whole(&flat, options, budget)?, design, budget)?,
                TailPlace::default(),
            ));
        };
        let path =
            flat.ancestry(tail).filter_map(|scope| flat.scopes[scope].parent).map(|(_, element)| element);
        let mut path: Vec<usize> = path.collect();
        path.reverse();
        Ok((split::around(&flat, tail, options, design, budget)?, TailPlace { path }))
    }
}
