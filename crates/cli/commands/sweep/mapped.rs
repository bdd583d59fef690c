//! What `sweep` says about a netlist that is mapped for an FPGA.

use fsmtail_core::{ClockEstimate, SweptCells};
use serde_json::{Value, json};

use crate::messages::counted;
use crate::report;

/// The notes, and last the line for a log.
pub fn summary(swept: &SweptCells, obstacles: &[String], seconds: f64) -> String {
    let SweptCells { top, before, after, .. } = swept;
    let mut lines: Vec<String> = obstacles.iter().map(|obstacle| format!("note: {obstacle}")).collect();
    if let Some(limit) = &swept.stopped_by {
        lines.push(format!("note: {limit} while sweeping `{top}`; the rewrites proved so far are written"));
    }
    // The counts would leave out the LUTs that the notes are about.
    if before == after && before.luts == 0 && !obstacles.is_empty() {
        lines.push(format!("{top}: unchanged, {seconds:.1} s"));
    } else {
        let mut figures = vec![
            format!("{} -> {}", before.cells, cells_after(swept)),
            format!("{} -> {} levels", before.levels, after.levels),
        ];
        figures.extend(frequencies(swept));
        lines.push(format!("{top}: {}, verified, {seconds:.1} s", figures.join(", ")));
    }
    lines.join("\n")
}

fn cells_after(swept: &SweptCells) -> String {
    counted(swept.after.cells, if swept.family == "ice40" { "logic cell" } else { "LUT" })
}

/// Those of the slowest clock.
fn frequencies(swept: &SweptCells) -> Option<String> {
    let clock = swept.clocks.first()?;
    let after = clock.megahertz_after?;
    Some(format!("an estimated {:.0} -> {after:.0} MHz on {}", clock.megahertz_before, swept.device))
}

pub fn excess(swept: &SweptCells, max_cells: usize) -> String {
    format!("the result has {}, and --max-cells is {max_cells}", cells_after(swept))
}

fn clock_json(clock: &ClockEstimate) -> Value {
    let rounded = |megahertz: f64| (megahertz * 100.0).round() / 100.0;
    json!({
        "name": clock.name,
        "estimated_mhz_before": rounded(clock.megahertz_before),
        "estimated_mhz_after": clock.megahertz_after.map(rounded),
    })
}

pub fn json(swept: &SweptCells, obstacles: &[String], seconds: f64) -> String {
    let SweptCells { before, after, .. } = swept;
    report::render(json!({
        "name": swept.top,
        "family": swept.family,
        "cells_before": before.cells,
        "cells_after": after.cells,
        "luts_before": before.luts,
        "luts_after": after.luts,
        "size_before": before.luts,
        "size_after": after.luts,
        "latches_before": before.flip_flops,
        "latches_after": after.flip_flops,
        "depth_before": before.levels.ceil() as usize,
        "depth_after": after.levels.ceil() as usize,
        "cost_before": before.cells,
        "cost_after": after.cells,
        "device": swept.device,
        "clocks": swept.clocks.iter().map(clock_json).collect::<Value>(),
        "obstacles": obstacles,
        "refusals": swept.refusals,
        "stopped_by": swept.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
        "machines": [],
    }))
}
