//! The product of a design, built once for all the questions about it.

use std::time::{Duration, Instant};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{ImageAutomaton, ObservationMachine, Partition};
use crate::model::design::Design;

/// A design with its observation machine, for asking whether it has a tail and then for the smallest.
#[derive(Clone, Debug)]
pub struct Product<'a> {
    pub(super) design: &'a Design,
    pub(super) image: ImageAutomaton<'a>,
    pub(super) machine: ObservationMachine,
    /// A first solution, where merging states gives one.
    pub(super) unbranched: Option<Partition>,
    /// Some tail implements `machine`.
    pub(super) is_consistent: bool,
    /// Verification walks a product of about the same size, and needs as long again.
    pub(super) building_time: Duration,
}

impl<'a> Product<'a> {
    /// Builds the product, and decides whether any tail implements it.
    ///
    /// # Errors
    /// If the budget's time or memory runs out.
    pub fn of(design: &'a Design, budget: &Budget) -> Result<Self> {
        budget.note_activity(format!("building the product of `{}` and its head", design.reference.name()));
        let started = Instant::now();
        let image = ImageAutomaton::of(design);
        let machine = image.restrict(budget)?;
        let building_time = started.elapsed();
        log::debug!("the observation machine has {} states", machine.state_count());
        let unbranched = machine.unbranched(budget)?;
        let is_consistent = unbranched.is_some() || machine.shortest_clash(&[], budget)?.is_none();
        Ok(Self { design, image, machine, unbranched, is_consistent, building_time })
    }
}
