//! What `opt` writes when the time runs out before it has the tail's table: the gates as they were.

use fsmtail_core::{Hierarchy, NetlistOptions};

use super::Context;
use crate::args::{Format, Opt};
use crate::failure::{Failure, Result};
use crate::output::Destination;
use crate::report;

/// Gives `timeout` back unless the old gates are all that was asked for.
pub fn write(
    args: &Opt,
    hierarchy: &Hierarchy,
    options: &NetlistOptions,
    timeout: Failure,
    context: &Context,
) -> Result<()> {
    let (format, search) = (args.output.format()?, &args.search);
    let wants_tail = args.wants_tail();
    let asks_more = search.require_optimal
        || search.max_states.is_some()
        || search.dump_om.is_some()
        || args.output.clock.is_some()
        || args.output.wants_rtl();
    let activity = context.budget.activity().unwrap_or_else(|| "flattening the netlist".to_owned());
    let mut budget = context.budget.clone();
    budget.deadline = None;
    let tail = match hierarchy.old_tail(options, &budget) {
        Ok(tail) if !asks_more && (format.is_gates() || !wants_tail) => tail,
        _ => return Err(timeout),
    };

    let mut results = Vec::new();
    if wants_tail {
        let Ok(text) = context.render_tail(format, &tail) else {
            return Err(timeout);
        };
        results.push((context.destination(args.output.output.as_ref())?, text));
    }
    if let Some(path) = &args.design_out {
        let models: Vec<_> = hierarchy.top_first().into_iter().cloned().collect();
        results.push((
            context.destination(Some(path))?,
            context.render_netlist(Format::of_design(Some(path)), &models)?,
        ));
    }
    let seconds = context.started.elapsed();
    if let Some(path) = &search.report {
        results.push((context.destination(Some(path))?, report::unchanged(&tail.name, seconds).into()));
    }
    Destination::require_distinct(results.iter().map(|(destination, _)| destination))?;
    context
        .write(&results.iter().map(|(destination, text)| (destination, text.clone())).collect::<Vec<_>>())?;
    context.say(&format!(
        "note: {}, while {activity}; `fsmtail sweep` takes a design a part at a time",
        timeout.diagnostic.message
    ));
    context.say(&format!("{}: unchanged, {:.2} s", tail.name, seconds.as_secs_f64()));
    Ok(())
}
