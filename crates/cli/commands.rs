//! The subcommands, and what they share.

mod check;
mod convert;
mod format;
mod info;
mod manual;
pub mod scan;
mod search;
mod sweep;
mod unchanged;

use std::time::{Duration, Instant};

use fsmtail_core::Budget;

use crate::args::{Command, Global, ReadingArgs, WiringArgs};
use crate::failure::{Result, Status};
use crate::input::Loader;
use crate::output::{self, Destination};
use crate::progress::ProgressLine;
use crate::sources::SourceFiles;
use crate::{deadline, messages};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);

/// One run of the program.
pub struct Context {
    pub started: Instant,
    pub budget: Budget,
    pub sources: SourceFiles,
    pub progress: ProgressLine,
    is_quiet: bool,
    is_timeout_given: bool,
}

impl Context {
    pub fn new(options: &Global, reading: &ReadingArgs, started: Instant) -> Self {
        let mut budget = Budget::default();
        let timeout = options.timeout.unwrap_or(DEFAULT_TIMEOUT);
        budget.deadline = started.checked_add(timeout).filter(|_| !timeout.is_zero());
        budget.memory = options.memory_limit;
        budget.states = options.state_limit;
        budget.jobs = options.jobs.unwrap_or(0);
        deadline::watch(&budget);
        let progress = ProgressLine::start(started, options.quiet);
        Self {
            started,
            budget,
            sources: SourceFiles::new(reading),
            progress,
            is_quiet: options.quiet,
            is_timeout_given: options.timeout.is_some(),
        }
    }

    fn loader<'a>(&'a mut self, wiring: &'a WiringArgs) -> Loader<'a> {
        Loader::new(&mut self.sources, &self.budget, wiring)
    }

    fn destination(&self, path: Option<&std::path::PathBuf>) -> Result<Destination> {
        Destination::of(path.map(|path| path.as_path()), &self.sources.paths)
    }

    fn write(&self, results: &[(&Destination, impl AsRef<[u8]>)]) -> Result<()> {
        deadline::disarm();
        self.progress.finish();
        output::write_all(results)
    }

    fn print_result(&self, text: String) -> Result<()> {
        self.write(&[(&Destination::Stdout, text)])
    }

    fn say(&self, line: &str) {
        if !self.is_quiet {
            messages::print(line);
        }
    }
}

pub fn run(command: &Command, context: &mut Context) -> Result<Status> {
    match command {
        Command::Opt(args) => search::opt(args, context)?,
        Command::Sweep(args) => sweep::run(args, context)?,
        Command::Scan(args) => return scan::run(args, context),
        Command::Synth(args) => search::synth(args, context)?,
        Command::Check(args) => return check::run(args, context),
        Command::Compose(args) => convert::compose(args, context)?,
        Command::Convert(args) => convert::convert(args, context)?,
        Command::Info(args) => info::run(args, context)?,
        Command::Completions { shell } => context.print_result(manual::completions(*shell))?,
        Command::Man => context.print_result(manual::man_page())?,
    }
    Ok(Status::Done)
}
