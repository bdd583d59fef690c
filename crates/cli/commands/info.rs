//! `info`.

use std::fmt::Write;

use fsmtail_core::{Budget, Design, Driver, LoopCut, Overview, Signal, Statistics};
use fsmtail_formats::Table;

use super::Context;
use crate::args::Info;
use crate::failure::Result;
use crate::input::Uncut;
use crate::messages::counted;
use crate::trace::columns;

pub fn run(args: &Info, context: &mut Context) -> Result<()> {
    // A head and a tail that nobody has named are worth less than a description of the whole.
    context.budget.gives_up_early = args.wiring.tail.is_none();
    let mut loader = context.loader(&args.wiring);
    let design = match (loader.design(&args.files.design), loader.uncut.take()) {
        (Err(failure), Some(Uncut { hierarchy, options, .. })) if options.tail.is_none() => {
            crate::deadline::disarm();
            let overview = hierarchy.overview(&options, &Budget::default())?;
            return context.print_result(format!(
                "{}no single head and tail: {}\n",
                describe_netlist(&overview),
                failure.diagnostic
            ));
        }
        (loaded, _) => loaded?.design,
    };
    let tail = design.reference();
    let mut text = design.head().map_or(String::new(), |head| describe("head", head));
    text += &describe(&format!("tail `{}`", tail.name()), tail.table());
    let _ = writeln!(
        text,
        "  {}, {}",
        if tail.is_moore() { "Moore" } else { "Mealy" },
        counted(tail.latches(), "latch")
    );
    if let Some(clock) = tail.clock() {
        let _ = writeln!(text, "  clock: {clock}");
    }
    if let Some((reset, active)) = tail.reset_input() {
        let _ = writeln!(text, "  reset: {reset}={}", u8::from(active));
    }
    context.print_result(text + &wiring(&design))
}

fn describe_netlist(overview: &Overview) -> String {
    let tallied =
        |counts: &[(String, usize)]| counts.iter().map(|(name, count)| format!("{name} ({count})")).collect();
    let lists: [(&str, Vec<String>); 5] = [
        ("clocks:", tallied(&overview.clocks)),
        ("other cells:", tallied(&overview.other_cells)),
        ("instances:", overview.instances.clone()),
        ("registers:", overview.registers.clone()),
        ("resets:", overview.reset_hints.iter().map(ToString::to_string).collect()),
    ];
    let lines = lists
        .into_iter()
        .filter(|(_, items)| !items.is_empty())
        .map(|(label, items)| vec![label.to_owned(), items.join(", ")]);
    format!(
        "netlist `{}`: {}, {}, {}, depth {}, {} ({} with a start)\n{}",
        overview.name,
        counted(overview.inputs, "input"),
        counted(overview.outputs, "output"),
        counted(overview.gates, "AND gate"),
        overview.depth,
        counted(overview.latches, "latch"),
        overview.latches_with_a_start,
        columns(&lines.collect::<Vec<_>>())
    )
}

fn describe(title: &str, table: &Table) -> String {
    let statistics = Statistics::of(table);
    format!(
        "{title}: {}, {}, {} ({} reachable), {}, starts in `{}`\n  don't cares: {}, {} with no next state on some input\n",
        counted(table.inputs(), "input"),
        counted(table.outputs(), "output"),
        counted(table.state_count(), "state"),
        statistics.reachable_states,
        counted(table.rows().len(), "row"),
        table.state_name(table.reset()),
        counted(statistics.free_output_bits, "output bit"),
        counted(statistics.states_with_gaps, "state"),
    )
}

fn wiring(design: &Design) -> String {
    let kind = match design.loop_cut() {
        None if design.head().is_none() => "one machine with free inputs",
        None => "cascade",
        Some(LoopCut::Head) => "two-way, the loop is cut in the head",
        Some(_) => "two-way, the loop is cut in the tail",
    };
    let role = |signal: &Signal| match (signal.driver, signal.read_by_head, signal.read_by_tail) {
        (Driver::Primary, true, true) => "shared input",
        (Driver::Primary, true, false) => "input of the head",
        (Driver::Primary, false, _) if design.head().is_some() => "side input of the tail",
        (Driver::Primary, false, _) => "input",
        (Driver::Head, _, true) => "head to tail",
        (Driver::Head, _, false) => "head output that the tail ignores",
        (Driver::Tail, true, _) => "output, and feedback to the head",
        (Driver::Tail, false, _) => "output",
    };
    let mut lines: Vec<Vec<String>> = Vec::new();
    for driver in [Driver::Primary, Driver::Head, Driver::Tail] {
        for signal in design.signals().iter().filter(|signal| signal.driver == driver) {
            let label = format!("{}:", role(signal));
            match lines.iter_mut().find(|line| line[0] == label) {
                Some(line) => line[1].extend([" ", &signal.name]),
                None => lines.push(vec![label, signal.name.clone()]),
            }
        }
    }
    format!("wiring: {kind}\n{}", columns(&lines))
}
