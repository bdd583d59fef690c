//! What `sweep` says about a netlist that is mapped for an FPGA.

use fsmtail_core::SweptCells;
use serde_json::json;

use crate::messages::counted;
use crate::report;

pub fn summary(swept: &SweptCells, seconds: f64) -> String {
    let SweptCells { top, before, after, .. } = swept;
    let note =
        |limit| format!("note: {limit} while sweeping `{top}`; the rewrites proved so far are written\n");
    format!(
        "{}{top}: {} -> {}, {} -> {} levels, verified, {seconds:.1} s",
        swept.stopped_by.as_ref().map_or(String::new(), note),
        before.cells,
        counted(after.cells, if swept.family == "ice40" { "logic cell" } else { "LUT" }),
        before.levels,
        after.levels,
    )
}

pub fn json(swept: &SweptCells, seconds: f64) -> String {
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
        "stopped_by": swept.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
        "machines": [],
    }))
}
