//! The tail that is handed out: a verified table of the search's, or else the old one.

use fsmtail_formats::{StateId, Table};

use super::options::Options;
use super::result::Tail;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::{self, Verdict};
use crate::engines::observation::ObservationMachine;
use crate::model::design::Design;
use crate::model::machine::Machine;
use crate::model::rows;

/// Turns an implementation into a table, and verifies exactly that table.
pub(super) fn verified_tail(
    design: &Design,
    solution: &ObservationMachine,
    complete: bool,
    budget: &Budget,
) -> Result<Tail> {
    let table = conform(design, solution.to_table(budget)?, complete, budget)?;
    let reached = check::verify(design, &table, budget)?.map_err(|verdict| {
        Error::Internal(match verdict {
            Verdict::BreaksRule(rule) => format!("the result failed verification: {rule}"),
            _ => "the result failed verification".to_owned(),
        })
    })?;
    let mut origins = vec![Vec::new(); table.state_count()];
    for (original, state) in reached.pairs {
        origins[state.index()].push(original);
    }
    for originals in origins.iter_mut() {
        originals.sort_unstable();
    }
    Ok(Tail { triples: reached.triples, ..tail_of(design, table, origins) })
}

/// The old tail, which needs no walk to be valid.
pub(super) fn unchanged(design: &Design, options: &Options, budget: &Budget) -> Result<Tail> {
    let mut table = rows::first_outputs(&design.reference.table)?;
    if !design.independence.is_empty() || design.interface.reset.is_some() {
        // Only reachable states are known to obey the rules.
        table =
            rows::rewrite(&rows::first_outputs(&design.reference.reachable_part()?.table)?, |_, rows| {
                let widened = design.independence.iter().flat_map(|rule| rule.widen(rows));
                Ok(rows.iter().cloned().chain(widened).collect())
            })?;
    }
    let table = conform(design, table, options.complete, budget)?;
    let origins = table.states().map(|state| vec![state]).collect();
    Ok(tail_of(design, table, origins))
}

/// Fills the don't cares if asked, and makes every state obey the reset.
fn conform(design: &Design, mut table: Table, complete: bool, budget: &Budget) -> Result<Table> {
    if complete {
        table = rows::complete(&table, budget)?;
    }
    let Some(reset) = design.interface.reset else { return Ok(table) };
    let table = reset.enforce(&table)?;
    match rows::rewrite(&table, |_, rows| rows::tidy(rows.to_vec(), budget)) {
        Err(Error::Timeout) => Ok(table),
        tidied => tidied,
    }
}

fn tail_of(design: &Design, table: Table, origins: Vec<Vec<StateId>>) -> Tail {
    Tail {
        machine: Machine::with_interface(table, design.interface.clone()),
        origins,
        gates: None,
        triples: Vec::new(),
    }
}
