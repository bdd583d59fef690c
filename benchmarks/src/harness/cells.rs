//! What `sweep` saves in logic cells, from the lines that `logic_cells.py` prints.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::plot::{Ratios, Series};
use crate::statistics::geometric_mean;

const WAYS: [&str; 5] = ["-abc9 -dff", "-abc2", "-retime", "ABC", "sweep"];

fn cells(row: &Value, way: &str) -> Option<f64> {
    row["cells"][way].as_f64()
}

fn ratio(row: &Value, way: &str) -> Option<f64> {
    Some(cells(row, way)? / cells(row, "Yosys")?)
}

fn mean(ratios: impl Iterator<Item = f64>) -> String {
    format!("{:.3}", geometric_mean(ratios))
}

fn print_table(rows: &[Value]) {
    println!("| Design | Yosys | `-abc9 -dff` | `-abc2` | `-retime` | ABC | `sweep` | Ratio | Seconds |");
    println!("|---|{}", "--:|".repeat(8));
    let shown = |figure: Option<f64>, digits: usize| {
        figure.map_or("-".to_owned(), |figure| format!("{figure:.digits$}"))
    };
    for row in rows {
        let mut columns = vec![row["name"].as_str().unwrap_or_default().to_owned()];
        columns.extend(["Yosys"].iter().chain(&WAYS).map(|way| shown(cells(row, way), 0)));
        columns.extend([shown(ratio(row, "sweep"), 3), shown(row["seconds"].as_f64(), 1)]);
        println!("| {} |", columns.join(" | "));
    }
    let means = WAYS.map(|way| mean(rows.iter().filter_map(|row| ratio(row, way))));
    println!("| geometric mean | 1 | {} | | |\n", means.join(" | "));
}

pub fn run(logs: &[PathBuf], plots: Option<&Path>) -> Result<()> {
    let mut all = Vec::new();
    for log in logs {
        let text = fs::read_to_string(log).with_context(|| log.display().to_string())?;
        let mut rows = text.lines().map(serde_json::from_str).collect::<Result<Vec<Value>, _>>()?;
        rows.sort_by_key(|row| row["cells"]["Yosys"].as_u64());
        print_table(&rows);
        all.extend(rows);
    }

    let Some(folder) = plots else { return Ok(()) };
    let series = ["sweep", "ABC", "-abc9 -dff", "-retime"].map(|way| Series {
        name: way.to_owned(),
        points: all.iter().filter_map(|row| cells(row, "Yosys").zip(ratio(row, way))).collect(),
    });
    let plot = Ratios {
        size_label: "logic cells after synth_ice40",
        ratio_label: "logic cells, against synth_ice40",
        least_size: 100.0,
        least_ratio: 0.4,
        series: &series,
    };
    plot.draw(&folder.join("cells.svg"))
}
