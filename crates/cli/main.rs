//! The `fsmtail` command: arguments, files and messages. The algorithms are in `fsmtail-core`.

mod args;
mod child;
mod commands;
mod deadline;
mod external_solver;
mod failure;
mod file_list;
mod input;
mod interrupt;
mod messages;
mod other_formats;
mod output;
mod paths;
mod progress;
mod report;
mod sources;
mod trace;
mod yosys;

use std::panic::{self, AssertUnwindSafe};
use std::time::Instant;

use clap::Parser;

use crate::args::Cli;
use crate::commands::Context;
use crate::failure::{Failure, Status};

/// The C library's allocator keeps what one thread has freed from the others, and is slower on large tables.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let started = Instant::now();
    let cli = Cli::parse();
    messages::start_logging(&cli.global);
    panic::set_hook(Box::new(|panic| log::error!("{panic}")));

    let mut context = Context::new(&cli.global, &cli.reading, started);
    let ended = panic::catch_unwind(AssertUnwindSafe(|| commands::run(&cli.command, &mut context)));
    let failure = match ended {
        Ok(Ok(status)) => std::process::exit(status as i32),
        Ok(Err(failure)) => match context.budget.activity() {
            Some(activity) => failure.during(&activity),
            None => failure,
        },
        Err(_) => Failure::new(Status::Fault, "internal fault; nothing was written"),
    };
    context.progress.finish();
    messages::print(&context.sources.render("error", &failure.diagnostic));
    std::process::exit(failure.status as i32);
}
