//! Gate-level netlists in: machines and designs out.

mod behaviour;
mod cases;
mod clocks;
mod cone;
mod enclose;
mod extract;
mod flat;
mod flatten;
mod hazards;
mod head;
mod inline;
mod instance;
mod lower;
mod network;
mod one_graph;
mod partition;
mod patch;
mod power_up;
mod registers;
mod reset_hints;
mod split;
mod start;
mod survey;
mod table_instances;
mod tail_choice;
mod tail_logic;
mod window;
mod window_design;

pub(crate) use self::behaviour::{Behaviour, Role};
pub(crate) use self::enclose::Enclosed;
pub(crate) use self::extract::TableSize;
use self::flat::{Flat, TOP};
pub(crate) use self::hazards::Protection;
use self::instance::{Instance, ResetPort};
pub(crate) use self::network::{NetNamer, Network, Reader, output_of};
pub(crate) use self::patch::{Names, Patch};
use self::power_up::PowerUp;
pub(crate) use self::registers::{Couplings, Register, bit_of, register_name};
pub use self::reset_hints::ResetHint;
pub(crate) use self::survey::Survey;
pub(crate) use self::table_instances::TableInstance;
pub(crate) use self::tail_logic::Breadth;
pub(crate) use self::window::Window;
pub(crate) use self::window_design::WindowDesign;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{Design, DesignOptions, HeadGaps};
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::machine::Machine;

/// How to read a netlist.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NetlistOptions {
    /// The tail's instance, model or register name. By default it is told from the connections.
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
            outside: None,
        }
        .machine(budget)
    }

    /// Where the tail is: the instance that `name` gives, the natural one, or the top if it is one machine.
    /// `None` if no instance or model has that name.
    pub(crate) fn find_tail(&self, name: Option<&str>, budget: &Budget) -> Result<Option<TailPlace>> {
        let lowered = lower::lower_tables(self, HeadGaps::Never, budget)?;
        let flat = Flat::of(self, &lowered)?;
        Ok(tail_choice::choose(&flat, name, budget)?.map(|tail| TailPlace::at(flat.positions(tail))))
    }

    /// The names by which each sequential instance can be made the tail.
    pub(crate) fn instance_names(&self, budget: &Budget) -> Result<Vec<String>> {
        Ok(tail_choice::candidates(&Flat::of(self, &lower::lower_tables(self, HeadGaps::Never, budget)?)?))
    }

    pub(crate) fn design_around(
        &self,
        place: &TailPlace,
        options: &NetlistOptions,
        design: &DesignOptions,
        budget: &Budget,
    ) -> Result<Design> {
        let lowered = lower::lower_tables(self, design.head_gaps, budget)?;
        let flat = Flat::of(self, &lowered)?;
        match flat.scope_at(&place.path) {
            TOP => Design::single(self.whole(&flat, options, budget)?, design, budget),
            tail => {
                split::around(self, &flat, tail, &PowerUp::of(&flat, tail, options, budget)?, design, budget)
            }
        }
    }

    pub(crate) fn machine_at(
        &self,
        place: &TailPlace,
        options: &NetlistOptions,
        budget: &Budget,
    ) -> Result<Machine> {
        let lowered = lower::lower_tables(self, HeadGaps::Never, budget)?;
        let flat = Flat::of(self, &lowered)?;
        match flat.scope_at(&place.path) {
            TOP => self.whole(&flat, options, budget),
            tail => split::tail_alone(self, &flat, tail, &PowerUp::of(&flat, tail, options, budget)?, budget),
        }
    }
}
