//! `scan`.

mod allowance;
mod diagram;
mod messages;
mod page;
mod report;
mod run;
mod sarif;
mod text;

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use fsmtail_core::{Scan, ScanOptions, ScannedMachine};
use fsmtail_formats::{Source, UniqueNames, aiger};

use self::messages::Message;
use super::Context;
use crate::args::{self, Denial};
use crate::deadline;
use crate::failure::{Failure, Result, Status};
use crate::messages::counted;
use crate::output::{Destination, make_folder};

const MAX_FILE_STEM: usize = 100;

pub fn run(args: &args::Scan, context: &mut Context) -> Result<Status> {
    let wiring = args.wiring.wiring();
    let mut options = ScanOptions::default();
    options.finds_resets = !args.no_reset_search;
    context.sources.style.keeps_machines = true;
    let named = wiring.resets.reset.iter().filter_map(|(name, _)| name.rsplit('.').next());
    context.sources.style.kept_wires =
        named.chain(["*rst*", "*reset*", "*RST*", "*RESET*"]).map(str::to_owned).collect();
    let mut loader = context.loader(&wiring);
    let hierarchy = loader.whole(&args.files.design)?;
    options.netlist = loader.netlist_options();
    options.netlist.tail = args.tail.clone();
    options.budget = context.budget.clone();
    options.effort = args.effort;
    options.ties = args.tie.clone();
    options.defines = context.sources.options.define.clone();
    options.sources = std::mem::take(&mut context.sources.verilog);
    let destination =
        |path: &Option<PathBuf>| path.as_ref().map(|path| context.destination(Some(path))).transpose();
    let report = destination(&args.report)?;
    let html = destination(&args.html)?;
    let properties = destination(&args.properties)?;
    let sarif = destination(&args.sarif)?;
    let vcd = destination(&args.vcd)?;
    let named = || [&report, &html, &properties, &sarif, &vcd].into_iter().flatten();
    let prints_a_run = args.run.is_some() && vcd.is_none();
    Destination::require_distinct(named().chain(prints_a_run.then_some(&Destination::Stdout)))?;

    context.progress.show("scanning,".to_owned());
    // The scan has a result at the deadline, which may take a moment to describe.
    deadline::disarm();
    let scan = fsmtail_core::scan(&hierarchy, &options)?;
    let findings = allowance::judged(&scan, &args.allow);
    let messages = messages::of(&findings);
    let run = args.run.as_ref().map(|label| run::ShownRun::find(&scan, label)).transpose()?;
    let printed = named()
        .all(|destination| *destination != Destination::Stdout)
        .then(|| run.as_ref().map_or_else(|| text::table(&scan, &messages), run::ShownRun::text));

    let seconds = context.started.elapsed().as_secs_f64();
    let drawings = args.dot.as_ref().map_or(Ok(Vec::new()), |folder| dot_files(&scan, folder, context))?;
    Destination::require_distinct(named().chain(&drawings))?;
    let mut results: Vec<(&Destination, Vec<u8>)> = Vec::new();
    results.extend(printed.map(|text| (&Destination::Stdout, text.into_bytes())));
    results.extend(report.as_ref().map(|file| (file, report::json(&scan, &findings, seconds).into_bytes())));
    if let Some(file) = &sarif {
        let first_file = args.files.design.first().and_then(|path| path.to_str());
        let design = options.sources.first().map(Source::name).or(first_file);
        results.push((file, sarif::log(&messages, design).into_bytes()));
    }
    results.extend(vcd.as_ref().zip(run.as_ref()).map(|(file, run)| (file, run.vcd(&scan))));
    results.extend(html.as_ref().map(|file| (file, page::html(&scan, &findings).into_bytes())));
    results.extend(properties.as_ref().map(|file| (file, aiger::write_binary(&scan.open_properties()))));
    results.extend(
        drawings.iter().zip(&scan.machines).map(|(file, machine)| (file, diagram::dot(machine).into_bytes())),
    );

    context.write(&results)?;
    context.say(&text::summary(&scan, &messages, seconds));
    match args.deny.iter().map(|&denial| denied(&scan, &messages, denial)).sum() {
        0 => Ok(Status::Done),
        count => Err(Failure::new(Status::No, format!("--deny forbids {}", counted(count, "result")))),
    }
}

fn denied(scan: &Scan, messages: &[Message], denial: Denial) -> usize {
    let kinds =
        messages.iter().filter(|message| !message.is_allowed).map(|message| message.finding.kind.to_string());
    match denial {
        Denial::Open => scan.unlisted.len() + text::open_items(scan),
        _ => {
            kinds.filter(|kind| denial == Denial::All || Denial::from_str(kind, false) == Ok(denial)).count()
        }
    }
}

/// A name from the design must not lead out of the folder, or clash where case does not count.
fn dot_files(scan: &Scan, folder: &Path, context: &Context) -> Result<Vec<Destination>> {
    make_folder(folder)?;
    let mut stems = UniqueNames::default();
    let file = |machine: &ScannedMachine| {
        let safe = |c: char| if c.is_ascii_alphanumeric() || c == '.' { c.to_ascii_lowercase() } else { '_' };
        let stem: String =
            machine.name.trim_start_matches('.').chars().map(safe).take(MAX_FILE_STEM).collect();
        context.destination(Some(&folder.join(format!("{}.dot", stems.take(&stem)))))
    };
    scan.machines.iter().map(file).collect()
}
