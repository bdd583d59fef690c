//! What `sweep` says about a netlist that is mapped for an FPGA.

use fsmtail_core::SweptCells;
use serde_json::json;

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
        let cells_after = counted(after.cells, if swept.family == "ice40" { "logic cell" } else { "LUT" });
        lines.push(format!(
            "{top}: {} -> {cells_after}, {} -> {} levels, verified, {seconds:.1} s",
            before.cells, before.levels, after.levels,
        ));
    }
    lines.join("\n")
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
        "obstacles": obstacles,
        "refusals": swept.refusals,
        "stopped_by": swept.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
        "machines": [],
    }))
}
