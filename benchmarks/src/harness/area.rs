//! The size of the emitted logic, as ABC sees it after `strash; dc2; dc2`.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};
use fsmtail_formats::kiss2;
use serde_json::Value;

use crate::cases::{self, Group};
use crate::process::Runner;

#[derive(Clone, Copy, Default)]
struct Logic {
    latches: u64,
    ands: u64,
    seconds: f64,
}

struct Bench<'a> {
    runner: &'a Runner,
    abc: &'a Path,
    /// SIS's result by table, since many pairs have the same tail.
    by_sis: HashMap<String, Logic>,
}

impl Bench<'_> {
    fn measure(&self, netlist: &Path, seconds: f64) -> Result<Logic> {
        let script = format!("read_blif {}; strash; dc2; dc2; print_stats", netlist.display());
        self.runner.once(Command::new(self.abc).args(["-q", &script]))?;
        let stats = self.runner.take("stdout").unwrap_or_default();
        let field = |label: &str| stats.split_once(label)?.1.split_whitespace().next()?.parse().ok();
        let (latches, ands) =
            field("lat =").zip(field("and =")).with_context(|| format!("ABC said: {stats}"))?;
        Ok(Logic { latches, ands, seconds })
    }

    /// Its logic, and its own estimate of the size.
    fn fsmtail(&self, case: &Path, objective: &str) -> Result<(Logic, f64)> {
        let mut command = Command::new(&self.runner.fsmtail);
        command.arg("opt").arg(case).args(["-o", "ours.blif", "--report", "-", "--objective", objective]);
        command.args(["--timeout", &self.runner.timeout.as_secs_f64().to_string()]);
        let usage = self
            .runner
            .median(&mut command, "ours.blif")?
            .with_context(|| format!("fsmtail failed on {}", case.display()))?;
        let report: Value = serde_json::from_str(&self.runner.take("stdout").unwrap_or_default())?;
        Ok((
            self.measure(Path::new("ours.blif"), usage.seconds)?,
            report["size_after"].as_f64().unwrap_or(0.0),
        ))
    }

    /// SIS on the last table of `case`, which it takes without its head.
    fn sis(&mut self, program: &Path, case: &Path) -> Result<Logic> {
        let tables = cases::tables(case)?;
        let tail = tables.last().context("no table")?;
        let key = kiss2::write(tail);
        if let Some(&known) = self.by_sis.get(&key).filter(|_| tables.len() > 1) {
            return Ok(known);
        }

        let original: Vec<String> = fs::read_to_string(case)?
            .lines()
            .skip(tail.place().1 as usize - 1)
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
    let mut in_table = false;
    let lines =
        netlist.lines().take_while(|line| !line.starts_with(".exdc") && *line != ".end").filter(|line| {
            in_table = (in_table || line.starts_with(".start_kiss")) && !line.starts_with(".names");
            !in_table
        });
    lines.chain([".end\n"]).collect::<Vec<_>>().join("\n")
}

pub fn run(runner: &Runner, groups: &[Group], sis: Option<&Path>, abc: &Path) -> Result<()> {
    let mut bench = Bench { runner, abc, by_sis: HashMap::new() };
    println!(
        "| Cases | Flow | AND nodes | Latches | Seconds | Ratio | Geometric mean | Larger on |\n|---|---|--:|--:|--:|--:|--:|---|"
    );
    let mut estimates = Vec::new();
    for group in groups {
        let is_netlists =
            group.cases.iter().all(|case| case.extension().is_some_and(|extension| extension == "blif"));
        let mut ours = Vec::new();
        let mut theirs = Vec::new();
        for case in &group.cases {
            let (logic, estimate) = bench
                .fsmtail(case, if is_netlists || group.name == "structured" { "area" } else { "states" })?;
            let baseline = if is_netlists {
                Some(bench.measure(case, 0.0)?)
            } else {
                sis.filter(|_| group.name != "structured").map(|sis| bench.sis(sis, case)).transpose()?
            };
            eprintln!(
                "{}\t{}\t{}",
                cases::name(case),
                logic.ands,
                baseline.map_or(String::new(), |logic| logic.ands.to_string())
            );
            estimates.push((estimate, logic.ands as f64));
            ours.push(logic);
            theirs.extend(baseline);
        }

        let ands = |all: &[Logic]| all.iter().map(|logic| logic.ands).sum::<u64>();
        let totals = |all: &[Logic]| {
            let (latches, seconds) =
                all.iter().fold((0, 0.0), |sum, logic| (sum.0 + logic.latches, sum.1 + logic.seconds));
            format!("{} | {latches} | {seconds:.2}", ands(all))
        };
        let mut versus = " | |".to_owned();
        if !theirs.is_empty() {
            println!(
                "| {} | {} | {} | | | |",
                group.name,
                if is_netlists { "as given" } else { "SIS" },
                totals(&theirs)
            );
            let pairs =
                || ours.iter().zip(&theirs).map(|(ours, theirs)| (ours.ands as f64, theirs.ands as f64));
            let logs: Vec<f64> = pairs()
                .filter(|&(ours, theirs)| ours * theirs > 0.0)
                .map(|(ours, theirs)| (ours / theirs).ln())
                .collect();
            let grown = group.cases.iter().zip(pairs()).filter(|(_, (ours, theirs))| ours > theirs);
            let grown: Vec<String> = grown
                .map(|(case, (ours, theirs))| format!("{} ({ours} against {theirs})", cases::name(case)))
                .collect();
            let ratio = ands(&ours) as f64 / ands(&theirs) as f64;
            let mean = (logs.iter().sum::<f64>() / logs.len() as f64).exp();
            versus = format!(
                "{ratio:.2} | {mean:.2} | {}",
                if grown.is_empty() { "none".to_owned() } else { grown.join(", ") }
            );
        }
        println!("| {} | fsmtail | {} | {versus} |", group.name, totals(&ours));
    }

    let (error, total) = estimates.iter().fold((0.0, 0.0), |sum, (estimate, measured)| {
        (sum.0 + (estimate - measured).abs(), sum.1 + measured)
    });
    println!("\nfsmtail's own size estimates are off from ABC's by {:.1}% in total.", 100.0 * error / total);
    Ok(())
}
