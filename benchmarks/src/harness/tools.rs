//! How to give a design to each tool, and how to read its answer.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use fsmtail_bench::mealy::Mealy;
use serde_json::Value;

use crate::cases;
use crate::process::{Runner, Usage};
use crate::worker::Method;

const SPOT_DRIVER: &str = include_str!("../../time_spot.py");

pub enum Tool {
    Fsmtail,
    Memin(PathBuf),
    Authors(PathBuf),
    /// A Python that can import Spot.
    Spot(PathBuf),
    Worker(Method),
}

#[derive(Clone, Copy)]
pub struct ToolAnswer {
    pub lower: u64,
    pub upper: u64,
    pub needed_sat: bool,
    pub usage: Usage,
}

#[derive(Clone, Copy)]
pub enum ToolAttempt {
    /// The tool cannot take this kind of design.
    NotApplicable,
    Failed,
    Answered(ToolAnswer),
}

impl ToolAttempt {
    pub fn is_applicable(&self) -> bool {
        !matches!(self, Self::NotApplicable)
    }

    pub fn proved(self) -> Option<ToolAnswer> {
        match self {
            Self::Answered(answer) if answer.lower == answer.upper => Some(answer),
            _ => None,
        }
    }
}

fn from_report(report: &str, usage: Usage) -> Option<ToolAnswer> {
    let report: Value = serde_json::from_str(report).ok()?;
    let lower = report["lower_bound"].as_u64()?;
    let upper = report["states_after"].as_u64()?;
    Some(ToolAnswer { lower, upper, needed_sat: report["seconds"].get("sat").is_some(), usage })
}

/// The minimum that a peer prints after `label`.
fn from_text(text: &str, label: &str, usage: Usage) -> Option<ToolAnswer> {
    let (_, after) = text.split_once(label)?;
    let digits: String = after.chars().take_while(char::is_ascii_digit).collect();
    digits.parse().ok().map(|states| ToolAnswer { lower: states, upper: states, needed_sat: false, usage })
}

impl Tool {
    pub fn name(&self) -> String {
        match self {
            Self::Fsmtail => "fsmtail".into(),
            Self::Memin(_) => "MeMin".into(),
            Self::Authors(_) => "authors' tool".into(),
            Self::Spot(_) => "Spot".into(),
            Self::Worker(method) => method.name(),
        }
    }

    pub fn attempt(&self, runner: &Runner, case: &Path) -> Result<ToolAttempt> {
        let answer = match self {
            Self::Fsmtail => run_fsmtail(runner, case)?,
            Self::Worker(method) => run_worker(runner, *method, case)?,
            Self::Memin(program) => run_memin(runner, program, case)?,
            Self::Spot(_) if cases::tables(case)?.len() > 1 => return Ok(ToolAttempt::NotApplicable),
            Self::Spot(python) => run_spot(runner, python, case)?,
            Self::Authors(program) => {
                let Some(cascade) = authors_format(case)? else { return Ok(ToolAttempt::NotApplicable) };
                run_authors(runner, program, &cascade)?
            }
        };
        Ok(answer.map_or(ToolAttempt::Failed, ToolAttempt::Answered))
    }
}

fn timeout_option(runner: &Runner) -> [String; 2] {
    ["--timeout".to_owned(), runner.timeout.as_secs_f64().to_string()]
}

fn run_fsmtail(runner: &Runner, case: &Path) -> Result<Option<ToolAnswer>> {
    let command = || {
        let mut command = Command::new(&runner.fsmtail);
        command.arg("opt").arg(case).args(["-o", "result.kiss2"]).args(timeout_option(runner));
        command
    };
    let first = runner.once(command().args(["--report", "-"]))?;
    match first.and_then(|usage| from_report(&runner.take("stdout")?, usage)) {
        // The peers write no report, so a quick case is timed again without one.
        Some(answer) if answer.usage.is_quick() => {
            let usage = runner.median(&mut command(), "result.kiss2")?;
            Ok(usage.map(|usage| ToolAnswer { usage, ..answer }))
        }
        slow => Ok(slow),
    }
}

fn run_worker(runner: &Runner, method: Method, case: &Path) -> Result<Option<ToolAnswer>> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["solve", &method.name()]).arg(case).args(timeout_option(runner));
    let usage = runner.median(&mut command, "stdout")?;
    Ok(usage.and_then(|usage| from_report(&runner.take("stdout")?, usage)))
}

/// MeMin takes one table, so a cascade is determinized for it first.
fn run_memin(runner: &Runner, program: &Path, case: &Path) -> Result<Option<ToolAnswer>> {
    let mut table = case.to_owned();
    if cases::tables(case)?.len() > 1 {
        let mut determinize = Command::new(std::env::current_exe()?);
        if runner.once(determinize.arg("kim-newborn").arg(case))?.is_none() {
            return Ok(None);
        }
        table = runner.folder().join("determinized.kiss2");
        fs::rename(runner.folder().join("stdout"), &table)?;
    }
    let usage = runner.median(Command::new(program).arg(table), "result.kiss")?;
    Ok(usage.and_then(|usage| from_text(&runner.take("result.kiss")?, ".s ", usage)))
}

/// The script prints the seconds of the one call that counts.
fn run_spot(runner: &Runner, python: &Path, case: &Path) -> Result<Option<ToolAnswer>> {
    let usage = runner.once(Command::new(python).args(["-c", SPOT_DRIVER]).arg(case))?;
    Ok(usage.and_then(|usage| {
        let text = runner.take("stdout")?;
        let seconds = text.split_whitespace().next()?.parse().ok()?;
        from_text(&text, "states ", Usage { seconds, ..usage })
    }))
}

fn run_authors(runner: &Runner, program: &Path, cascade: &str) -> Result<Option<ToolAnswer>> {
    fs::write(runner.folder().join("cascade.txt"), cascade)?;
    let usage =
        runner.median(Command::new(program).args(["-c", "cascade.txt", "-l", "log.txt"]), "log.txt")?;
    Ok(usage.and_then(|usage| from_text(&runner.take("log.txt")?, "\"result_size\":", usage)))
}

/// The design as the authors' tool reads it, if it is a narrow, fully specified cascade.
fn authors_format(case: &Path) -> Result<Option<String>> {
    let machines: Option<Vec<Mealy>> = cases::tables(case)?.iter().map(Mealy::from_table).collect();
    let Some(machines) = machines.filter(|machines| machines.len() == 2) else { return Ok(None) };
    let mut text = String::new();
    for (role, machine) in ["Driver", "Driven"].iter().zip(machines) {
        writeln!(
            text,
            "{role}: \ni. {}\no. {}\nn. {}",
            1 << machine.input_bits,
            1 << machine.output_bits,
            machine.steps.len()
        )?;
        for (state, steps) in machine.steps.iter().enumerate() {
            for (input, (next, output)) in steps.iter().enumerate() {
                writeln!(text, "{state} / {input} --> {output} / {next}")?;
            }
        }
    }
    Ok(Some(text))
}
