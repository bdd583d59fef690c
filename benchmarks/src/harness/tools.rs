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
pub struct Answer {
    pub lower: u64,
    pub upper: u64,
    pub needed_sat: bool,
    pub usage: Usage,
}

#[derive(Clone, Copy)]
pub enum Attempt {
    /// The tool cannot take this kind of design.
    NotApplicable,
    Failed,
    Answered(Answer),
}

impl Attempt {
    pub fn proved(self) -> Option<Answer> {
        match self {
            Self::Answered(answer) if answer.lower == answer.upper => Some(answer),
            _ => None,
        }
    }
}

fn from_report(report: &str, usage: Usage) -> Option<Answer> {
    let report: Value = serde_json::from_str(report).ok()?;
    let lower = report["lower_bound"].as_u64()?;
    let upper = report["states_after"].as_u64()?;
    Some(Answer { lower, upper, needed_sat: report["seconds"].get("sat").is_some(), usage })
}

/// The minimum that a peer prints after `label`.
fn from_text(text: &str, label: &str, usage: Usage) -> Option<Answer> {
    let digits: String = text.split_once(label)?.1.chars().take_while(char::is_ascii_digit).collect();
    digits.parse().ok().map(|states| Answer { lower: states, upper: states, needed_sat: false, usage })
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

    pub fn attempt(&self, runner: &Runner, case: &Path) -> Result<Attempt> {
        let timeout = ["--timeout".to_owned(), runner.timeout.as_secs_f64().to_string()];
        let answer = match self {
            Self::Fsmtail => {
                let mut command = Command::new(&runner.fsmtail);
                command.arg("opt").arg(case).args(["-o", "result.kiss2"]).args(timeout);
                // The peers write no report, so a quick case is timed again without one.
                let first = runner.once(command.args(["--report", "-"]))?;
                let answer = first.and_then(|usage| from_report(&runner.take("stdout")?, usage));
                match answer {
                    Some(answer) if answer.usage.is_quick() => {
                        let mut plain = Command::new(&runner.fsmtail);
                        plain.args(command.get_args().take_while(|argument| *argument != "--report"));
                        runner.median(&mut plain, "result.kiss2")?.map(|usage| Answer { usage, ..answer })
                    }
                    slow => slow,
                }
            }
            Self::Worker(method) => {
                let mut command = Command::new(std::env::current_exe()?);
                command.args(["solve", &method.name()]).arg(case).args(timeout);
                runner
                    .median(&mut command, "stdout")?
                    .and_then(|usage| from_report(&runner.take("stdout")?, usage))
            }
            Self::Memin(program) => {
                let mut table = case.to_owned();
                if cases::tables(case)?.len() > 1 {
                    if runner
                        .once(Command::new(std::env::current_exe()?).arg("kim-newborn").arg(case))?
                        .is_none()
                    {
                        return Ok(Attempt::Failed);
                    }
                    table = runner.folder().join("determinized.kiss2");
                    fs::rename(runner.folder().join("stdout"), &table)?;
                }
                let usage = runner.median(Command::new(program).arg(table), "result.kiss")?;
                usage.and_then(|usage| from_text(&runner.take("result.kiss")?, ".s ", usage))
            }
            Self::Spot(_) if cases::tables(case)?.len() > 1 => return Ok(Attempt::NotApplicable),
            Self::Spot(python) => {
                let usage = runner.once(Command::new(python).args(["-c", SPOT_DRIVER]).arg(case))?;
                usage.and_then(|usage| {
                    let text = runner.take("stdout")?;
                    from_text(
                        &text,
                        "states ",
                        Usage { seconds: text.split_whitespace().next()?.parse().ok()?, ..usage },
                    )
                })
            }
            Self::Authors(program) => {
                let Some(text) = authors_format(case)? else { return Ok(Attempt::NotApplicable) };
                fs::write(runner.folder().join("cascade.txt"), text)?;
                let usage = runner
                    .median(Command::new(program).args(["-c", "cascade.txt", "-l", "log.txt"]), "log.txt")?;
                usage.and_then(|usage| from_text(&runner.take("log.txt")?, "\"result_size\":", usage))
            }
        };
        Ok(answer.map_or(Attempt::Failed, Attempt::Answered))
    }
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
