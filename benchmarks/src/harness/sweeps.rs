//! What `sweep` gains beyond ABC, from the logs of the independent checker.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use crate::plot::{Ratios, Series};

const LATCH_COST: f64 = 4.0;

/// One design. Each pair is before and after.
struct Row {
    name: String,
    gates: [f64; 2],
    latches: [f64; 2],
    levels: [f64; 2],
    seconds: f64,
}

impl Row {
    /// From `NAME: RATIO (ANDs A -> B, latches A -> B, levels A -> B), VERDICT, SECONDS s`.
    fn parse(line: &str) -> Option<Self> {
        let (name, rest) = line.split_once(": ")?;
        let numbers: Vec<f64> = rest.split([' ', ',', ')']).filter_map(|word| word.parse().ok()).collect();
        let [_, a, b, c, d, e, f, seconds] = numbers[..] else { return None };
        Some(Self { name: name.to_owned(), gates: [a, b], latches: [c, d], levels: [e, f], seconds })
    }

    fn ratio(&self, latch_cost: f64) -> f64 {
        let cost = |side: usize| (self.gates[side] + latch_cost * self.latches[side]).max(1.0);
        cost(1) / cost(0)
    }

    fn size(&self, side: usize) -> String {
        format!("{} / {} / {}", self.gates[side], self.latches[side], self.levels[side])
    }
}

fn read(log: &Path) -> Result<Vec<Row>> {
    let text = fs::read_to_string(log).with_context(|| log.display().to_string())?;
    let designs = text.lines().filter(|line| !line.contains(" designs, "));
    designs.map(|line| Row::parse(line).with_context(|| format!("{}: {line}", log.display()))).collect()
}

fn mean(rows: &[Row], latch_cost: f64) -> f64 {
    (rows.iter().map(|row| row.ratio(latch_cost).ln()).sum::<f64>() / rows.len() as f64).exp()
}

fn print_table(plain: &[Row], shallow: &[Row]) {
    println!("| Design | ABC alone | Swept | Cost | Gates alone | Seconds | With `--keep-depth` | Cost |");
    println!("|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut pairs: Vec<_> = plain.iter().zip(shallow).collect();
    pairs.sort_by(|a, b| a.0.gates[0].total_cmp(&b.0.gates[0]));
    for (row, kept) in pairs {
        let before = row.size(0);
        let after = row.size(1);
        let cost = row.ratio(LATCH_COST);
        let gates = row.ratio(0.0);
        let name = &row.name;
        let seconds = row.seconds;
        let kept_size = kept.size(1);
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
            points: plain.iter().map(|row| (row.gates[0], row.ratio(LATCH_COST))).collect(),
        });
    }
    let labels = ["AND nodes after ABC alone", "cost with sweep, against ABC alone"];
    plots.map_or(Ok(()), |folder| {
        Ratios { labels, corner: (5.0, 0.0), series: &series }.draw(&folder.join("swept.svg"))
    })
}
