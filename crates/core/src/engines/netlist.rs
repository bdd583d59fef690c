//! Gate-level netlists in: machines and designs out.

mod cases;
mod clocks;
mod cone;
mod extract;
mod flat;
mod flatten;
mod head;
mod inline;
mod instance;
mod lower;
mod power_up;
mod split;
mod start;
mod tail_choice;

use fsmtail_formats::netlist::Model;

use self::flat::{Flat, TOP};
use self::instance::{Instance, ResetPort};
use self::power_up::PowerUp;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{Design, DesignOptions, HeadGaps};
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::machine::Machine;

/// How to read a netlist.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetlistOptions {
    /// The tail's instance or model name. By default it is told from the connections.
    pub tail: Option<String>,
    /// A primary input that resets the design, and its active level. The start state is what
    /// three-valued simulation gives, from the latches' initial values through the reset.
    pub reset: Option<(String, bool)>,
    /// More such inputs, which are active along with it.
    pub further_resets: Vec<(String, bool)>,
    /// For how many cycles the resets are held. The default is 1.
    pub reset_cycles: usize,
}

impl Default for NetlistOptions {
    fn default() -> Self {
        Self { tail: None, reset: None, further_resets: Vec::new(), reset_cycles: 1 }
    }
}

impl Hierarchy {
    /// The top model as one machine: its state table, or else the one that its gates compute.
    ///
    /// # Errors
    /// If the logic behind the outputs is not a synchronous circuit with a known start state, or
    /// the budget runs out.
    pub fn machine(&self, options: &NetlistOptions, budget: &Budget) -> Result<Machine> {
        self.whole(&Flat::of(self, &lower::lower_tables(self, HeadGaps::Never, budget)?)?, options, budget)
    }

    fn whole(&self, flat: &Flat, options: &NetlistOptions, budget: &Budget) -> Result<Machine> {
        let power_up = &PowerUp::of(flat, TOP, options, budget)?;
        let port = |(name, active): &(String, bool)| {
            Some(ResetPort { port: flat.find_port(TOP, name)?, active: *active, is_direct: true })
        };
        let (reset_ports, clock_ports) =
            (power_up.resets.inputs.iter().filter_map(port).collect(), Vec::new());
        Instance {
            hierarchy: self,
            flat,
            scope: TOP,
            power_up,
            head_gaps: HeadGaps::Never,
            reset_ports,
            clock_ports,
        }
        .machine(budget)
    }

    /// The tail that [`design`](Self::design) would take, as one flat model with its gates as they are.
    /// That takes no search, so it is what remains when there is no time for one.
    ///
    /// # Errors
    /// If it is not clear which instance is the tail, or it holds a state table.
    pub fn old_tail(&self, options: &NetlistOptions, budget: &Budget) -> Result<Model> {
        let lowered = lower::lower_tables(self, HeadGaps::Never, budget)?;
        let flat = Flat::of(self, &lowered)?;
        let path = tail_choice::choose(&flat, options.tail.as_deref(), budget)?
            .map_or(Vec::new(), |tail| flat.positions(tail));
        Ok(self.inlined(self.model_at(&TailPlace { path }))?.model)
    }

    /// The design whose tail is one instance, and whose head is the logic that can affect it: all of
    /// it, or [a part](Design::why_partial). A top model with no sequential instance is a single machine.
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
                Design::single(self.whole(&flat, options, budget)?, design, budget)?,
                TailPlace::default(),
            ));
        };
        let power_up = PowerUp::of(&flat, tail, options, budget)?;
        Ok((
            split::around(self, &flat, tail, &power_up, design, budget)?,
            TailPlace { path: flat.positions(tail) },
        ))
    }
}
