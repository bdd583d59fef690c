//! What `sweep` gains beyond ABC, from the logs of the independent checker.

use std::fmt;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::plot::{Ratios, Series};
use crate::statistics::geometric_mean;

const LATCH_COST: f64 = 4.0;

#[derive(Clone, Copy)]
struct AbcSize {
    gates: f64,
    latches: f64,
    levels: f64,
}

impl fmt::Display for AbcSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} / {} / {}", self.gates, self.latches, self.levels)
    }
}

struct SweptDesign {
    name: String,
    before: AbcSize,
    after: AbcSize,
    seconds: f64,
}

impl SweptDesign {
    /// From `NAME: RATIO (ANDs A -> B, latches A -> B, levels A -> B), VERDICT, SECONDS s`.
    fn parse(line: &str) -> Option<Self> {
        let (name, rest) = line.split_once(": ")?;
        let numbers: Vec<f64> = rest.split([' ', ',', ')']).filter_map(|word| word.parse().ok()).collect();
        let [_, gates, new_gates, latches, new_latches, levels, new_levels, seconds] = numbers[..] else {
            return None;
        };
        let before = AbcSize { gates, latches, levels };
        let after = AbcSize { gates: new_gates, latches: new_latches, levels: new_levels };
        Some(Self { name: name.to_owned(), before, after, seconds })
    }

    fn ratio(&self, latch_cost: f64) -> f64 {
        let cost = |size: AbcSize| (size.gates + latch_cost * size.latches).max(1.0);
        cost(self.after) / cost(self.before)
    }
}

fn read(log: &Path) -> Result<Vec<SweptDesign>> {
    let text = fs::read_to_string(log).with_context(|| log.display().to_string())?;
    let designs = text.lines().filter(|line| !line.contains(" designs, "));
    designs
        .map(|line| SweptDesign::parse(line).with_context(|| format!("{}: {line}", log.display())))
        .collect()
}

fn mean(rows: &[SweptDesign], latch_cost: f64) -> f64 {
    geometric_mean(rows.iter().map(|row| row.ratio(latch_cost)))
}

fn print_table(plain: &[SweptDesign], shallow: &[SweptDesign]) {
    println!("| Design | ABC alone | Swept | Cost | Gates alone | Seconds | With `--keep-depth` | Cost |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut pairs: Vec<_> = plain.iter().zip(shallow).collect();
    pairs.sort_by(|(a, _), (b, _)| a.before.gates.total_cmp(&b.before.gates));
    for (row, kept) in pairs {
        let SweptDesign { name, before, after, seconds } = row;
        let cost = row.ratio(LATCH_COST);
        let gates = row.ratio(0.0);
        let kept_size = kept.after;
        let kept_cost = kept.ratio(LATCH_COST);
        println!(
            "| {name} | {before} | {after} | {cost:.3} | {gates:.3} | {seconds:.1} | {kept_size} | {kept_cost:.3} |"
        );
    }
    let cost = mean(plain, LATCH_COST);
    let gates = mean(plain, 0.0);
    let kept = mean(shallow, LATCH_COST);
    println!("| geometric mean | | | {cost:.3} | {gates:.3} | | | {kept:.3} |\n");
}

pub fn run(logs: &[PathBuf], plots: Option<&Path>) -> Result<()> {
    ensure!(logs.len().is_multiple_of(2), "each set of designs needs two logs");
    let mut series = Vec::new();
    for pair in logs.chunks(2) {
        let plain = read(&pair[0])?;
        let shallow = read(&pair[1])?;
        ensure!(
            plain.iter().map(|row| &row.name).eq(shallow.iter().map(|row| &row.name)),
            "the logs differ in designs"
        );
        print_table(&plain, &shallow);
        let name = pair[0].file_stem().unwrap_or_default().to_string_lossy().into_owned();
        series.push(Series {
            name,
            points: plain.iter().map(|row| (row.before.gates, row.ratio(LATCH_COST))).collect(),
        });
    }

    let Some(folder) = plots else { return Ok(()) };
    let plot = Ratios {
        size_label: "AND nodes after ABC alone",
        ratio_label: "cost with sweep, against ABC alone",
        least_size: 5.0,
        least_ratio: 0.0,
        series: &series,
    };
    plot.draw(&folder.join("swept.svg"))
}
