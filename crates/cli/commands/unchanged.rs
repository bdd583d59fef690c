//! What `opt` writes when it cannot have the tail's table in time, or with fair effort: the gates as they were.

use super::Context;
use crate::args::{Format, Opt};
use crate::failure::{Failure, Result};
use crate::input::Uncut;
use crate::output::Destination;
use crate::report;

/// Whether the old gates would answer all that was asked.
pub fn would_do(args: &Opt) -> Result<bool> {
    let search = &args.search;
    let asks_more = search.require_optimal
        || search.max_states.is_some()
        || search.certificate.is_some()
        || search.dump_om.is_some()
        || args.output.clock.is_some()
        || args.output.wants_rtl();
    Ok(!asks_more && (args.output.format()?.is_gates() || !args.wants_tail()))
}

/// Gives `failure` back unless they [would do](would_do).
pub fn write(
    args: &Opt,
    Uncut { hierarchy, options, cause }: &Uncut,
    failure: Failure,
    context: &Context,
) -> Result<()> {
    let format = args.output.format()?;
    let search = &args.search;
    let wants_tail = args.wants_tail();
    let activity = context.budget.activity().unwrap_or_else(|| "flattening the netlist".to_owned());
    let mut budget = context.budget.clone();
    budget.deadline = None;
    let tail = match hierarchy.old_tail(options, &budget) {
        Ok(tail) if would_do(args)? => tail,
        _ => return Err(failure),
    };

    let mut results = Vec::new();
    if wants_tail {
        let Ok(text) = context.render_tail(format, &tail) else {
            return Err(failure);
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
        results
            .push((context.destination(Some(path))?, report::unchanged(&tail.name, cause, seconds).into()));
    }
    Destination::require_distinct(results.iter().map(|(destination, _)| destination))?;
    context
        .write(&results.iter().map(|(destination, text)| (destination, text.clone())).collect::<Vec<_>>())?;
    context.say(&format!(
        "note: {}, while {activity}; `fsmtail sweep` takes a design a part at a time",
        failure.diagnostic.message
    ));
    context.say(&format!("{}: unchanged, {:.2} s", tail.name, seconds.as_secs_f64()));
    Ok(())
}
