//! Gate-level netlists in: machines and designs out.

mod elaborate;
mod extract;
mod network;
mod options;
mod replace;
mod start;
mod tail;
mod window;

use self::elaborate::flat::{Flat, TOP};
pub(crate) use self::elaborate::inline::ModuleInstance;
use self::elaborate::lower;
pub(crate) use self::elaborate::table_instances::TableInstance;
pub(crate) use self::extract::TableSize;
pub(crate) use self::network::behaviour::{Behaviour, InputRole};
pub(crate) use self::network::hardware::Hardware;
pub(crate) use self::network::registers::{Couplings, NamedLatches, bit_of, register_name};
pub use self::network::reset_hints::ResetHint;
pub(crate) use self::network::reset_search::is_named_like_a_reset;
pub use self::network::reset_search::{FoundReset, ResetOrigin};
pub(crate) use self::network::{NetNamer, Network, Reader, gate, multiplexer};
pub use self::options::NetlistOptions;
pub(crate) use self::replace::enclose::Enclosed;
pub(crate) use self::replace::patch::{NameSupply, NewLatch};
use self::start::power_up::PowerUp;
use self::tail::choice;
use self::tail::instance::{Instance, ResetPort};
use self::tail::split;
pub(crate) use self::window::Window;
pub(crate) use self::window::design::WindowDesign;
pub(crate) use self::window::protection::Protection;
pub(crate) use self::window::survey::{Guards, Survey};
pub(crate) use self::window::tail_logic::Breadth;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::{Design, DesignOptions};
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::machine::Machine;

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
        let reset_ports = power_up.resets.inputs.iter().filter_map(port).collect();
        let clock_ports = Vec::new();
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
        Ok(choice::choose(&flat, name, budget)?.map(|tail| TailPlace::at(flat.positions(tail))))
    }

    /// The names by which each sequential instance can be made the tail.
    pub(crate) fn instance_names(&self, budget: &Budget) -> Result<Vec<String>> {
        Ok(choice::candidates(&Flat::of(self, &lower::lower_tables(self, HeadGaps::Never, budget)?)?))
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
