//! A machine without its repeated nodes, and which pairs of the rest are incompatible.

pub(super) mod bisimulation;
pub(super) mod few_letters;
pub(super) mod incompatibility;
pub(super) mod letters;

use super::pairs::bisimulation::bisimulation;
use super::pairs::incompatibility::Incompatibility;
use super::pairs::letters::Letters;
use crate::base::bits::BitMatrix;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine, Partition};

pub(crate) struct Pairs {
    pub(crate) machine: ObservationMachine,
    pub(crate) incompatible: BitMatrix,
    /// If they were needed.
    pub(crate) letters: Option<Letters>,
    /// The machine with an edge per letter, likewise.
    pub(crate) spelled: Option<ObservationMachine>,
}

impl Pairs {
    /// Renumbers the nodes of `clique`. `is_table` says that the nodes are the states of one table.
    pub(crate) fn of(
        machine: &ObservationMachine,
        is_table: bool,
        clique: &mut [Vec<Node>],
        budget: &Budget,
    ) -> Result<Self> {
        // A head cuts the rows of equal states up in different ways, which only letters see through.
        let letters = (!is_table).then(|| Letters::of(machine, budget)).transpose()?;
        let alike = match &letters {
            Some(letters) => letters.equivalent_nodes(machine, budget)?,
            // Traces that end alike would no longer each belong to one class.
            None if machine.is_mostly_tree() => Partition::by_key(machine.nodes()),
            None => bisimulation(machine, budget)?,
        };
        let machine = if alike.blocks < machine.state_count() {
            machine.quotient(&alike, budget)?
        } else {
            machine.clone()
        };
        let spelled = match &letters {
            Some(letters) if letters.is_complete => Some(letters.spell_out(&machine, budget)?),
            _ => None,
        };

        let smaller = spelled.as_ref().filter(|spelled| spelled.edge_count() <= 2 * machine.edge_count());
        let incompatible = Incompatibility::of(smaller.unwrap_or(&machine), budget)?.matrix;
        for node in clique.iter_mut().flatten() {
            *node = alike.block_of[*node as usize];
        }
        Ok(Self { machine, incompatible, letters, spelled })
    }
}
