//! The size of the emitted logic, as ABC sees it after `strash; dc2; dc2`.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use fsmtail_formats::kiss2;
use serde_json::Value;

use crate::cases::{self, CaseGroup};
use crate::process::Runner;
use crate::statistics::geometric_mean;

#[derive(Clone, Copy, Default)]
struct Area {
    latches: u64,
    ands: u64,
    seconds: f64,
}

struct Bench<'a> {
    runner: &'a Runner,
    abc: &'a Path,
    /// SIS's result by table, since many pairs have the same tail.
    by_sis: HashMap<String, Area>,
}

impl Bench<'_> {
    fn measure(&self, netlist: &Path, seconds: f64) -> Result<Area> {
        let script = format!("read_blif {}; strash; dc2; dc2; print_stats", netlist.display());
        self.runner.once(Command::new(self.abc).args(["-q", &script]))?;
        let stats = self.runner.take("stdout").unwrap_or_default();
        let field = |label: &str| stats.split_once(label)?.1.split_whitespace().next()?.parse().ok();
        let (latches, ands) =
            field("lat =").zip(field("and =")).with_context(|| format!("ABC said: {stats}"))?;
        Ok(Area { latches, ands, seconds })
    }

    /// Its logic, and its own estimate of the size.
    fn fsmtail(&self, case: &Path, objective: &str) -> Result<(Area, f64)> {
        let mut command = Command::new(&self.runner.fsmtail);
        command.arg("opt").arg(case).args(["-o", "ours.blif", "--report", "-", "--objective", objective]);
        command.args(["--timeout", &self.runner.timeout.as_secs_f64().to_string()]);
        let usage = self
            .runner
            .median(&mut command, "ours.blif")?
            .with_context(|| format!("fsmtail failed on {}", case.display()))?;
        let report: Value = serde_json::from_str(&self.runner.take("stdout").unwrap_or_default())?;
        let measured = self.measure(Path::new("ours.blif"), usage.seconds)?;
        let estimate = report["size_after"].as_f64().unwrap_or(0.0);
        Ok((measured, estimate))
    }

    /// SIS on the last table of `case`, which it takes without its head.
    fn sis(&mut self, program: &Path, case: &Path) -> Result<Area> {
        let tables = cases::tables(case)?;
        let tail = tables.last().context("no table")?;
        let key = kiss2::write(tail);
        if let Some(&known) = self.by_sis.get(&key).filter(|_| tables.len() > 1) {
            return Ok(known);
        }

        let (_, first_line) = tail.place();
        let original: Vec<String> = fs::read_to_string(case)?
            .lines()
            .skip(first_line as usize - 1)
            .map(|line| format!("{line}\n"))
            .collect();
        fs::write(self.runner.folder().join("tail.kiss2"), original.concat())?;
        let inherited = std::env::var_os("PATH").unwrap_or_default();
        let path = std::env::join_paths(
            program.parent().map(Path::to_owned).into_iter().chain(std::env::split_paths(&inherited)),
        )?;
        let script = "read_kiss tail.kiss2; state_minimize stamina; state_assign jedi; write_blif sis.blif";
        let usage = self
            .runner
            .median(Command::new(program).args(["-c", script, "-x"]).env("PATH", path), "sis.blif")?;
        let (usage, netlist) = usage
            .zip(self.runner.take("sis.blif"))
            .with_context(|| format!("SIS failed on {}", case.display()))?;
        fs::write(self.runner.folder().join("sis.blif"), gates_only(&netlist))?;
        let logic = self.measure(Path::new("sis.blif"), usage.seconds)?;
        self.by_sis.insert(key, logic);
        Ok(logic)
    }
}

/// ABC cannot read the state table that SIS keeps in its netlist, and `dc2` uses no `.exdc`.
fn gates_only(netlist: &str) -> String {
    let mut text = String::new();
    let mut in_table = false;
    for line in netlist.lines().take_while(|line| !line.starts_with(".exdc") && *line != ".end") {
        if line.starts_with(".start_kiss") {
            in_table = true;
        } else if line.starts_with(".names") {
            in_table = false;
        }
        if !in_table {
            text.extend([line, "\n"]);
        }
    }
    text + ".end\n"
}

fn total_ands(areas: &[Area]) -> u64 {
    areas.iter().map(|area| area.ands).sum()
}

/// The columns of nodes, latches and seconds.
fn totals(areas: &[Area]) -> String {
    let latches: u64 = areas.iter().map(|area| area.latches).sum();
    let seconds: f64 = areas.iter().map(|area| area.seconds).sum();
    format!("{} | {latches} | {seconds:.2}", total_ands(areas))
}

/// The columns that compare the two flows.
fn versus(group: &CaseGroup, ours: &[Area], theirs: &[Area]) -> String {
    let mut ratios = Vec::new();
    let mut grown = Vec::new();
    for (case, (ours, theirs)) in group.cases.iter().zip(ours.iter().zip(theirs)) {
        if ours.ands > 0 && theirs.ands > 0 {
            ratios.push(ours.ands as f64 / theirs.ands as f64);
        }
        if ours.ands > theirs.ands {
            grown.push(format!("{} ({} against {})", cases::name(case), ours.ands, theirs.ands));
        }
    }
    let ratio = total_ands(ours) as f64 / total_ands(theirs) as f64;
    let grown = if grown.is_empty() { "none".to_owned() } else { grown.join(", ") };
    format!("{ratio:.2} | {:.2} | {grown}", geometric_mean(ratios))
}

pub fn run(runner: &Runner, groups: &[CaseGroup], sis: Option<&Path>, abc: &Path) -> Result<()> {
    let mut bench = Bench { runner, abc, by_sis: HashMap::new() };
    println!("| Cases | Flow | AND nodes | Latches | Seconds | Ratio | Geometric mean | Larger on |");
    println!("|---|---|--:|--:|--:|--:|--:|---|");
    let mut estimate_error = 0.0;
    let mut all_ands = 0;
    for group in groups {
        let is_netlists =
            group.cases.iter().all(|case| case.extension().is_some_and(|extension| extension == "blif"));
        let is_for_area = is_netlists || group.name == "structured";
        let objective = if is_for_area { "area" } else { "states" };
        let mut ours = Vec::new();
        let mut theirs = Vec::new();
        for case in &group.cases {
            let (area, estimate) = bench.fsmtail(case, objective)?;
            let baseline = match sis {
                _ if is_netlists => Some(bench.measure(case, 0.0)?),
                Some(sis) if !is_for_area => Some(bench.sis(sis, case)?),
                _ => None,
            };
            let baseline_ands = baseline.map_or(String::new(), |area| area.ands.to_string());
            eprintln!("{}\t{}\t{baseline_ands}", cases::name(case), area.ands);
            estimate_error += (estimate - area.ands as f64).abs();
            all_ands += area.ands;
            ours.push(area);
            theirs.extend(baseline);
        }

        let name = &group.name;
        if theirs.is_empty() {
            println!("| {name} | fsmtail | {} |  | | |", totals(&ours));
        } else {
            let flow = if is_netlists { "as given" } else { "SIS" };
            println!("| {name} | {flow} | {} | | | |", totals(&theirs));
            println!("| {name} | fsmtail | {} | {} |", totals(&ours), versus(group, &ours, &theirs));
        }
    }

    let percent = 100.0 * estimate_error / all_ands as f64;
    println!("\nfsmtail's own size estimates are off from ABC's by {percent:.1}% in total.");
    Ok(())
}
