//! The benchmark command. Every tool runs as a process of its own, side by side in one run.

mod area;
mod cases;
mod cells;
mod clocks;
mod paper;
mod plot;
mod process;
mod reading;
mod speed;
mod statistics;
mod sweeps;
mod tools;
mod worker;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use clap::{Parser, Subcommand};
use fsmtail_bench::generators::Family;
use fsmtail_bench::{exponential, hardness};
use fsmtail_formats::{Table, kiss2};

use crate::process::Runner;
use crate::tools::Tool;
use crate::worker::Method;

/// Measures fsmtail beside its peers and baselines
#[derive(Parser)]
struct Harness {
    #[command(subcommand)]
    command: Experiment,
    /// The binary to measure [default: fsmtail beside this program]
    #[arg(long, global = true)]
    fsmtail: Option<PathBuf>,
    /// A folder with a folder of designs per group [default: generated ones]
    #[arg(long, global = true)]
    cases: Option<PathBuf>,
    /// Only these groups
    #[arg(long, global = true, value_delimiter = ',')]
    groups: Vec<String>,
    /// Shuffle the rows of each table, with this seed
    #[arg(long, global = true)]
    shuffle: Option<u64>,
    /// Seconds per run
    #[arg(long, global = true, default_value = "20")]
    timeout: f64,
    /// Runs per case, of which the median counts; a run of over a second is not repeated
    #[arg(long, global = true, default_value = "5")]
    runs: usize,
    /// Draw SVG plots into this folder
    #[arg(long, global = true)]
    plots: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Experiment {
    /// Time and memory beside the peers or, without any, the naive and Kim-Newborn baselines
    Speed {
        /// The MeMin binary
        #[arg(long)]
        memin: Option<PathBuf>,
        /// The run_benchmark binary of the paper's authors
        #[arg(long)]
        authors: Option<PathBuf>,
        /// A Python that can import Spot
        #[arg(long, value_parser = program)]
        spot: Option<PathBuf>,
    },
    /// What each shortcut is worth, by leaving it out
    Steps,
    /// The paper's two experiments
    Paper,
    /// AND nodes after ABC: tables beside SIS, netlists beside themselves
    Area {
        /// The SIS binary, with stamina, jedi and espresso beside it
        #[arg(long)]
        sis: Option<PathBuf>,
        /// The ABC binary
        #[arg(long, default_value = "berkeley-abc", value_parser = program)]
        abc: PathBuf,
    },
    /// A table and a plot from the logs of `clocksuite.py`, one for each flow
    Clocks {
        #[arg(required = true)]
        logs: Vec<PathBuf>,
    },
    /// Tables and a plot from the lines of `logic_cells.py`
    Cells {
        /// One for each set of designs
        #[arg(required = true)]
        logs: Vec<PathBuf>,
    },
    /// Tables and a plot from logs of `netsuite.py sweep`
    Sweeps {
        /// For each set of designs, the log with default options and then that with --keep-depth
        #[arg(required = true)]
        logs: Vec<PathBuf>,
    },
    /// Time and memory to read a table and a netlist, and ones ten times the size
    Reading,
    /// Print a random design
    Generate { family: Family, heads: usize, tails: usize, seed: u64 },
    /// Print the head and the specification whose tails need 2^N states
    Exponential { n: usize },
    /// Print the cascade that the NP-hardness proof makes of a table
    Hardness { table: PathBuf },
    /// Print a design's Kim-Newborn table, for other minimizers
    KimNewborn {
        design: PathBuf,
        #[arg(long, default_value = "0")]
        feedback: usize,
    },
    /// Minimize a design by another method, and print the result as JSON
    Solve { method: Method, design: PathBuf },
}

/// Tools run in a scratch folder, where a relative path leads nowhere. A bare name is left to the search path.
fn program(text: &str) -> std::io::Result<PathBuf> {
    let path = PathBuf::from(text);
    if path.components().count() > 1 { std::path::absolute(path) } else { Ok(path) }
}

fn print_tables(tables: impl IntoIterator<Item = Table>) {
    for table in tables {
        print!("{}", kiss2::write(&table));
    }
}

fn main() -> Result<()> {
    let cli = Harness::parse();
    let timeout = Duration::try_from_secs_f64(cli.timeout)?;
    let runner = || {
        let fsmtail = cli.fsmtail.clone().unwrap_or(std::env::current_exe()?.with_file_name("fsmtail"));
        ensure!(fsmtail.is_file(), "{} is missing; run `cargo build --release` first", fsmtail.display());
        Runner::new(&fsmtail, timeout, cli.runs)
    };
    let groups = |runner: &Runner| {
        let groups = cases::groups(cli.cases.as_deref(), &cli.groups, runner.folder())?;
        let Some(seed) = cli.shuffle else { return Ok(groups) };
        groups.into_iter().map(|group| group.shuffled(seed, runner.folder())).collect::<Result<Vec<_>>>()
    };
    match &cli.command {
        Experiment::Speed { memin, authors, spot } => {
            let runner = runner()?;
            let mut tools = vec![Tool::Fsmtail];
            if let Some(program) = memin {
                tools.push(Tool::Memin(runner.install(program, "memin")?));
            }
            if let Some(program) = authors {
                tools.push(Tool::Authors(runner.install(program, "authors")?));
            }
            if let Some(python) = spot {
                tools.push(Tool::Spot(python.clone()));
            }
            if tools.len() == 1 {
                tools.extend([Method::Naive, Method::KimNewborn].map(Tool::Worker));
            }
            speed::compare(&runner, &groups(&runner)?, &tools, cli.plots.as_deref())?;
        }
        Experiment::Steps => {
            let runner = runner()?;
            speed::compare(&runner, &groups(&runner)?, &Method::VARIANTS.map(Tool::Worker), None)?;
        }
        Experiment::Paper => paper::run(&runner()?, cli.plots.as_deref())?,
        Experiment::Area { sis, abc } => {
            let runner = runner()?;
            let sis = sis.as_ref().map(|path| path.canonicalize()).transpose()?;
            area::run(&runner, &groups(&runner)?, sis.as_deref(), abc)?;
        }
        Experiment::Sweeps { logs } => sweeps::run(logs, cli.plots.as_deref())?,
        Experiment::Clocks { logs } => clocks::run(logs, cli.plots.as_deref())?,
        Experiment::Cells { logs } => cells::run(logs, cli.plots.as_deref())?,
        Experiment::Reading => reading::run(&runner()?)?,
        Experiment::Generate { family, heads, tails, seed } => {
            ensure!(*heads > 0 && *tails > 0, "a machine needs a state");
            print_tables(family.generate(*heads, *tails, *seed).map(|machine| machine.to_table()));
        }
        Experiment::Exponential { n } => {
            ensure!((1..=500).contains(n), "N is from 1 to 500");
            let machines = exponential::split(&exponential::observations(*n));
            print_tables(machines.map(|machine| machine.to_table()));
        }
        Experiment::Hardness { table } => {
            let tables = cases::tables(table)?;
            print_tables(hardness::reduce(&tables[0]).context("too many inputs")?);
        }
        Experiment::KimNewborn { design, feedback } => {
            print_tables([worker::kim_newborn_table(design, *feedback)?])
        }
        Experiment::Solve { method, design } => println!("{}", worker::solve(*method, design, timeout)?),
    }
    Ok(())
}
