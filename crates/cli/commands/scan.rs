//! `scan`.

mod diagram;
mod page;
mod text;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use fsmtail_core::{Scan, ScanOptions, ScannedMachine};
use fsmtail_formats::{UniqueNames, aiger};
use serde_json::{Value, json};

use super::Context;
use crate::args::{self, Denial};
use crate::failure::{Failure, Result, Status};
use crate::messages::counted;
use crate::output::Destination;
use crate::{deadline, report};

const MAX_FILE_STEM: usize = 100;

pub fn run(args: &args::Scan, context: &mut Context) -> Result<Status> {
    let (wiring, mut options) = (args.wiring.wiring(), ScanOptions::default());
    (options.finds_resets, context.sources.style.boxes_large_memories) = (!args.no_reset_search, true);
    let named = wiring.resets.reset.iter().filter_map(|(name, _)| name.rsplit('.').next());
    context.sources.options.kept_wires =
        named.chain(["*rst*", "*reset*", "*RST*", "*RESET*"]).map(str::to_owned).collect();
    let mut loader = context.loader(&wiring);
    let hierarchy = loader.whole(&args.files.design)?;
    options.netlist = loader.netlist_options();
    (options.netlist.tail, options.budget, options.effort) =
        (args.tail.clone(), context.budget.clone(), args.effort);
    let destination =
        |path: &Option<PathBuf>| path.as_ref().map(|path| context.destination(Some(path))).transpose();
    let (report, html, properties) =
        (destination(&args.report)?, destination(&args.html)?, destination(&args.properties)?);
    let named = || [&report, &html, &properties].into_iter().flatten();
    Destination::require_distinct(named().chain(args.run.as_ref().map(|_| &Destination::Stdout)))?;

    context.progress.show("scanning,".to_owned());
    // The scan has a result at the deadline, which may take a moment to describe.
    deadline::disarm();
    let scan = fsmtail_core::scan(&hierarchy, &options)?;
    let printed = match &args.run {
        Some(label) => Some(text::witness(&scan, label)?),
        None => named().all(|destination| *destination != Destination::Stdout).then(|| text::table(&scan)),
    };

    let seconds = context.started.elapsed().as_secs_f64();
    let drawings = args.dot.as_ref().map_or(Ok(Vec::new()), |folder| dot_files(&scan, folder, context))?;
    Destination::require_distinct(named().chain(&drawings))?;
    let mut results: Vec<(&Destination, Vec<u8>)> = Vec::new();
    results.extend(printed.map(|text| (&Destination::Stdout, text.into_bytes())));
    results.extend(report.as_ref().map(|file| (file, json(&scan, seconds).into_bytes())));
    results.extend(html.as_ref().map(|file| (file, page::html(&scan).into_bytes())));
    results.extend(properties.as_ref().map(|file| (file, aiger::write_binary(&scan.open_properties()))));
    results.extend(
        drawings.iter().zip(&scan.machines).map(|(file, machine)| (file, diagram::dot(machine).into_bytes())),
    );
    context.write(&results)?;
    context.say(&text::summary(&scan, seconds));
    match args.deny.iter().map(|&denial| denied(&scan, denial)).sum() {
        0 => Ok(Status::Done),
        count => Err(Failure::new(Status::No, format!("--deny forbids {}", counted(count, "result")))),
    }
}

fn denied(scan: &Scan, denial: Denial) -> usize {
    match denial {
        Denial::All => scan.findings.len(),
        Denial::Open => scan.unlisted.len() + text::open_items(scan),
        kind => scan
            .findings
            .iter()
            .filter(|finding| Denial::from_str(&finding.kind.to_string(), false) == Ok(kind))
            .count(),
    }
}

/// A name from the design must not lead out of the folder, or clash where case does not count.
fn dot_files(scan: &Scan, folder: &Path, context: &Context) -> Result<Vec<Destination>> {
    std::fs::create_dir_all(folder)
        .map_err(|error| Failure::usage(format!("{}: cannot make this folder: {error}", folder.display())))?;
    let mut stems = UniqueNames::default();
    let file = |machine: &ScannedMachine| {
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c.to_ascii_lowercase() } else { '_' };
        let stem: String =
            machine.name.trim_start_matches('.').chars().map(safe).take(MAX_FILE_STEM).collect();
        context.destination(Some(&folder.join(format!("{}.dot", stems.take(&stem)))))
    };
    scan.machines.iter().map(file).collect()
}

fn json(scan: &Scan, seconds: f64) -> String {
    let machine = |machine: &ScannedMachine| {
        let code = |state: usize| &machine.states[state].code;
        let states = machine
            .states
            .iter()
            .map(|state| json!({"code": state.code, "name": state.name, "status": state.status.to_string()}));
        let transitions = machine.transitions.iter().map(|step| json!({"from": code(step.from), "to": code(step.to), "condition": step.condition, "status": step.status.to_string()}));
        json!({
            "name": machine.name,
            "file": machine.source.as_ref().map(|(file, _)| file),
            "line": machine.source.as_ref().map(|(_, line)| line),
            "latches": machine.latches,
            "start": machine.start.map(code),
            "states": states.collect::<Value>(),
            "transitions": transitions.collect::<Value>(),
        })
    };
    let findings = scan.findings.iter().map(|finding| {
        let (file, line) = finding.source.clone().unzip();
        json!({
            "kind": finding.kind.to_string(),
            "machine": finding.machine,
            "file": file,
            "line": line,
            "codes": finding.codes,
            "message": finding.message,
        })
    });
    let resets = scan.found_resets.iter().map(|reset| json!({"name": reset.name, "active": u8::from(reset.active), "origin": reset.origin.to_string()}));
    report::render(json!({
        "name": scan.name,
        "machines": scan.machines.iter().map(machine).collect::<Value>(),
        "findings": findings.collect::<Value>(),
        "found_resets": resets.collect::<Value>(),
        "unlisted": scan.unlisted,
        "others": {"counters": scan.others.counters, "shift_registers": scan.others.shift_registers, "data": scan.others.data},
        "stopped_by": scan.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
    }))
}
