//! Runs several tools on the same cases, checks that they agree, and tabulates them.

use std::path::Path;

use anyhow::{Result, ensure};

use crate::cases::{self, CaseGroup};
use crate::plot::{Plot, Series};
use crate::process::Runner;
use crate::statistics::geometric_mean;
use crate::tools::{Tool, ToolAnswer, ToolAttempt};

/// Below this, a run is mostly the start of its process.
const LEAST_SECONDS: f64 = 0.02;

/// Each tool's attempt at `case`. Fails if their bounds contradict each other.
pub fn attempts(runner: &Runner, case: &Path, tools: &[Tool]) -> Result<Vec<ToolAttempt>> {
    let attempts = tools.iter().map(|tool| tool.attempt(runner, case)).collect::<Result<Vec<_>>>()?;
    let mut lower = 0;
    let mut upper = u64::MAX;
    eprint!("{}", cases::name(case));
    for (tool, attempt) in tools.iter().zip(&attempts) {
        match attempt {
            ToolAttempt::Answered(answer) => {
                lower = lower.max(answer.lower);
                upper = upper.min(answer.upper);
                let usage = answer.usage;
                eprint!(
                    "\t{}: {}..{} in {:.4} s, {:.0} MiB",
                    tool.name(),
                    answer.lower,
                    answer.upper,
                    usage.seconds,
                    usage.peak_mib
                );
            }
            ToolAttempt::Failed => eprint!("\t{}: no answer", tool.name()),
            ToolAttempt::NotApplicable => {}
        }
    }
    eprintln!();
    ensure!(lower <= upper, "the tools disagree on {}", case.display());
    Ok(attempts)
}

/// The cells that compare two tools' times. The ratio is a geometric mean over the cases that take a while.
fn versus(times: &[[f64; 2]]) -> String {
    let longer = times.iter().filter(|[ours, theirs]| ours.max(*theirs) >= LEAST_SECONDS);
    let ratios: Vec<f64> = longer.map(|[ours, theirs]| theirs / ours).collect();
    let total: f64 = times.iter().map(|[ours, _]| ours).sum();
    if times.is_empty() {
        return " | | |".to_owned();
    }
    if ratios.is_empty() {
        return format!("{total:.3} | 0 | |");
    }
    let count = ratios.len();
    let losses = ratios.iter().filter(|&&ratio| ratio < 1.0).count();
    format!("{total:.3} | {count} | {:.1} | {losses}", geometric_mean(ratios))
}

/// Prints a Markdown table that compares every tool with the first, on the cases that both prove.
pub fn compare(runner: &Runner, groups: &[CaseGroup], tools: &[Tool], plots: Option<&Path>) -> Result<()> {
    let first = tools[0].name();
    println!(
        "| Cases | Tool | Proved | Seconds | Peak MiB | {first} on those | From 20 ms | Ratio | {first} slower on |"
    );
    println!("|---|---|--:|--:|--:|--:|--:|--:|--:|");
    let mut solve_times = vec![Vec::new(); tools.len()];
    for group in groups {
        let results =
            group.cases.iter().map(|case| attempts(runner, case, tools)).collect::<Result<Vec<_>>>()?;
        for (index, tool) in tools.iter().enumerate() {
            let taken = results.iter().filter(|row| row[index].is_applicable()).count();
            let proved: Vec<ToolAnswer> = results.iter().filter_map(|row| row[index].proved()).collect();
            let seconds = proved.iter().fold(0.0, |sum, answer| sum + answer.usage.seconds);
            let peak = proved.iter().map(|answer| answer.usage.peak_mib).fold(0.0, f64::max);
            let both = |row: &Vec<ToolAttempt>| {
                Some([row[0].proved()?.usage.seconds, row[index].proved()?.usage.seconds])
            };
            let times = if index == 0 { Vec::new() } else { results.iter().filter_map(both).collect() };
            let versus = versus(&times);
            if taken > 0 {
                println!(
                    "| {} | {} | {} of {taken} | {seconds:.3} | {peak:.0} | {versus} |",
                    group.name,
                    tool.name(),
                    proved.len()
                );
            }
        }
        for row in results.iter().filter(|row| row.iter().all(ToolAttempt::is_applicable)) {
            for (times, attempt) in solve_times.iter_mut().zip(row) {
                times.push(attempt.proved().map(|answer| answer.usage.seconds));
            }
        }
    }

    let Some(folder) = plots else { return Ok(()) };
    let title = format!("Cases proved, of the {} that every tool can read", solve_times[0].len());
    let series = tools.iter().zip(solve_times).map(|(tool, times)| {
        let mut times: Vec<f64> = times.into_iter().flatten().collect();
        times.sort_by(f64::total_cmp);
        Series { name: tool.name(), points: (1..).map(f64::from).zip(times).collect() }
    });
    Plot { title: &title, x_label: "cases proved", is_joined: true, series: series.collect() }
        .draw(&folder.join("solved.svg"))
}
