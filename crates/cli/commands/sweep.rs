//! `sweep`.

mod mapped;

use std::sync::Arc;

use fsmtail_core::{
    Fate, Hierarchy, Invariants, JsonNetlist, SweepObjective, SweepOptions, SweepProgress, Swept,
};
use fsmtail_formats::aiger;
use serde_json::{Value, json};

use super::Context;
use crate::args::{self, Format, NetlistFormat, Sweep};
use crate::failure::{Failure, Result, Status};
use crate::messages::counted;
use crate::output::Destination;
use crate::{deadline, report};

/// More machines than this are listed only by the report and by `--verbose`.
const MAX_LISTED: usize = 24;
const FATES: [(Fate, &str); 3] =
    [(Fate::Rewritten, "rewritten"), (Fate::Kept, "kept"), (Fate::Skipped, "skipped")];

pub fn run(args: &Sweep, context: &mut Context) -> Result<()> {
    let wiring = args.wiring.wiring();
    let mut options = SweepOptions::default();
    let format = format(args, Format::Blif)?;
    context.read_for(format);
    if args.ignore_x {
        context.sources.style.keeps_enables = false;
        context.sources.style.uses_abc = false;
    }
    options.flattening = context.flattening(format);
    options.budget = context.budget.clone();
    options.keep = args.keep.clone();
    options.keep_depth = args.keep_depth;
    options.any_depth = args.any_depth;
    options.objective = match args.objective {
        args::SweepObjective::Area => SweepObjective::Area,
        args::SweepObjective::Speed => SweepObjective::Speed,
    };
    options.max_cells = args.max_cells;
    options.latch_cost = args.latch_cost.into();
    options.effort = args.effort;
    options.invariants = args.invariants.map(|which| match which {
        args::Invariants::Safe => Invariants::Safe,
        args::Invariants::All => Invariants::All,
        args::Invariants::None => Invariants::None,
    });
    let mut loader = context.loader(&wiring);
    options.netlist = loader.netlist_options();
    match loader.mapped(&args.files.design)? {
        Some(netlist) => sweep_cells(netlist, options, args, context),
        None => sweep_gates(&loader.whole(&args.files.design)?, format, options, args, context),
    }
}

fn sweep_cells(
    netlist: JsonNetlist,
    mut options: SweepOptions,
    args: &Sweep,
    context: &Context,
) -> Result<()> {
    if format(args, Format::Json)? != Format::Json {
        let help = "name the output .json; for gates, `fsmtail convert` the netlist first";
        return Err(Failure::usage("a mapped netlist is swept to JSON").help(help));
    }
    let destinations = destinations(args, context)?;
    show_progress(&mut options, "cell", context);
    // Its work is counted, so with no deadline it writes the same bytes under any load.
    options.budget.deadline.take_if(|_| !context.is_timeout_given);
    deadline::disarm();
    // A round frees hundreds of megabytes, which the allocator would keep for a second.
    mimalloc::option_set(mimalloc::sys::mi_option_purge_delay, 0);
    let obstacles = netlist.obstacles();
    let swept = netlist.into_swept(&options)?;
    let seconds = context.started.elapsed().as_secs_f64();
    let report = mapped::json(&swept, &obstacles, seconds);
    context.write(&Vec::from_iter(destinations.iter().zip([&swept.text, &report])))?;
    context.say(&mapped::summary(&swept, &obstacles, seconds));
    match args.max_cells.filter(|&most| swept.after.cells > most) {
        Some(most) => Err(Failure::new(Status::No, mapped::excess(&swept, most))
            .help("it is written all the same; --any-depth or a higher --effort may save more")),
        None => Ok(()),
    }
}

fn sweep_gates(
    hierarchy: &Hierarchy,
    format: Format,
    mut options: SweepOptions,
    args: &Sweep,
    context: &Context,
) -> Result<()> {
    if args.objective == args::SweepObjective::Speed || args.max_cells.is_some() {
        return Err(Failure::usage(
            "--objective speed and --max-cells need a netlist that is mapped for an FPGA",
        )
        .help("sweep the JSON of Yosys's synth_ice40 or a like script; for gates there is --keep-depth"));
    }
    let destinations = destinations(args, context)?;
    if format.is_aiger() {
        // What it has no place for is better refused before the work.
        hierarchy.to_aiger(aiger::write_binary, &context.budget)?;
    }
    show_progress(&mut options, "AND gate", context);
    // A design too large to be flattened and proved in time is still written, late.
    deadline::disarm();
    let swept = fsmtail_core::sweep(hierarchy, &options)?;

    let text = context.render_netlist(format, &swept.models)?;
    let seconds = context.started.elapsed().as_secs_f64();
    let report = json(&swept, options.latch_cost, seconds).into();
    context.write(&Vec::from_iter(destinations.iter().zip([text, report])))?;
    context.note_changes_of_form(format);
    context.say(&summary(&swept, seconds));
    Ok(())
}

fn show_progress(options: &mut SweepOptions, unit: &'static str, context: &Context) {
    let line = context.progress.clone();
    options.on_progress = Some(Arc::new(move |SweepProgress { phase, round, size, .. }| {
        line.show(format!(
            "round {round}, {phase}: {}, {},",
            counted(size.gates, unit),
            counted(size.latches, "latch")
        ));
    }));
}

/// That of the netlist, and that of the report if one is wanted.
fn destinations(args: &Sweep, context: &Context) -> Result<Vec<Destination>> {
    let paths = [args.output.as_ref()].into_iter().chain(args.report.as_ref().map(Some));
    let destinations = paths.map(|path| context.destination(path)).collect::<Result<Vec<_>>>()?;
    Destination::require_distinct(&destinations)?;
    Ok(destinations)
}

fn format(args: &Sweep, default: Format) -> Result<Format> {
    let given = args.format.map(|format| match format {
        NetlistFormat::Blif => Format::Blif,
        NetlistFormat::Verilog => Format::Verilog,
        NetlistFormat::Aig => Format::Aig,
        NetlistFormat::Aag => Format::Aag,
        NetlistFormat::Json => Format::Json,
    });
    match Format::of(given, args.output.as_ref(), default)? {
        format if format.is_gates() => Ok(format),
        _ => Err(Failure::usage("`sweep` writes a netlist, not a table")
            .help("use .blif, .v, .aig, .aag or .json")),
    }
}

fn fate_name(fate: Fate) -> &'static str {
    FATES.iter().find(|&&(known, _)| known == fate).map_or("skipped", |&(_, name)| name)
}

/// A line for each machine, the notes, and last the line for a log.
fn summary(swept: &Swept, seconds: f64) -> String {
    let Swept { before, after, machines, .. } = swept;
    let mut listed: Vec<_> = machines.iter().collect();
    listed.sort_by_key(|machine| FATES.iter().position(|&(fate, _)| fate == machine.fate));
    let shown = if log::log_enabled!(log::Level::Info) { listed.len() } else { MAX_LISTED };
    let line = |machine: &&fsmtail_core::SweptMachine| {
        format!("{:<9}  {}: {}", fate_name(machine.fate), machine.name, machine.reason)
    };
    let mut lines: Vec<String> = listed.iter().take(shown).map(line).collect();
    if listed.len() > shown {
        let counts = FATES.map(|(fate, name)| {
            format!("{} {name}", machines.iter().filter(|machine| machine.fate == fate).count())
        });
        lines.push(format!(
            "and {} more, which --report and --verbose list; in all {}",
            listed.len() - shown,
            counts.join(", ")
        ));
    }
    lines.extend(
        swept.reset_hints.iter().map(|hint| format!("note: some latches have no start state; {hint}")),
    );

    if swept.exposed_gates > 0 {
        lines.push(format!(
            "note: an x can reach {} in a simulator; only --ignore-x lets such logic be rebuilt",
            counted(swept.exposed_gates, "AND gate")
        ));
    }
    if let Some(limit) = &swept.stopped_by {
        let name = &swept.models[0].name;
        lines.push(format!("note: {limit} while sweeping `{name}`; the rewrites proved so far are written"));
    }
    lines.push(format!(
        "{}: {} -> {}, {} -> {}, depth {} -> {}, verified, {seconds:.2} s",
        swept.models[0].name,
        before.gates,
        counted(after.gates, "AND gate"),
        before.latches,
        counted(after.latches, "latch"),
        before.depth,
        after.depth
    ));
    lines.join("\n")
}

fn json(swept: &Swept, latch_cost: usize, seconds: f64) -> String {
    let Swept { before, after, .. } = swept;
    let machines = swept.machines.iter().map(|machine| {
        json!({
            "name": machine.name,
            "latches": machine.latches,
            "status": fate_name(machine.fate),
            "reason": machine.reason,
        })
    });
    report::render(json!({
        "name": swept.models[0].name,
        "size_before": before.gates,
        "size_after": after.gates,
        "latches_before": before.latches,
        "latches_after": after.latches,
        "depth_before": before.depth,
        "depth_after": after.depth,
        "cost_before": before.cost(latch_cost),
        "cost_after": after.cost(latch_cost),
        "refusals": swept.refusals,
        "stopped_by": swept.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
        "machines": machines.collect::<Value>(),
    }))
}
