//! Standard error: the log, and the progress line that must give way to it.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use log::{Level, LevelFilter};

use crate::args::Global;

/// Changed only while standard error is locked.
static PROGRESS_IS_SHOWN: AtomicBool = AtomicBool::new(false);
const ERASE_LINE: &str = "\r\x1b[K";

fn erasure() -> &'static str {
    if PROGRESS_IS_SHOWN.swap(false, Ordering::Relaxed) { ERASE_LINE } else { "" }
}

struct Stderr;

impl Write for Stderr {
    /// One write per message, so that parallel jobs do not mix their lines.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut stderr = io::stderr().lock();
        stderr.write_all(&[erasure().as_bytes(), bytes].concat()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start_logging(options: &Global) {
    let level = match (options.quiet, options.verbose) {
        (true, _) => LevelFilter::Error,
        (false, 0) => LevelFilter::Warn,
        (false, 1) => LevelFilter::Info,
        (false, _) => LevelFilter::Debug,
    };
    env_logger::Builder::new()
        .filter_level(level)
        .parse_default_env()
        .target(env_logger::Target::Pipe(Box::new(Stderr)))
        .format(|out, record| match record.level() {
            Level::Warn if record.target() == "note" => writeln!(out, "note: {}", record.args()),
            Level::Warn => writeln!(out, "warning: {}", record.args()),
            level => writeln!(out, "{}: {}", level.as_str().to_lowercase(), record.args()),
        })
        .init();
}

/// Prints whole lines. If standard error is closed, there is nobody left to tell.
pub fn print(text: &str) {
    let _ = Stderr.write(format!("{}\n", text.trim_end()).as_bytes());
}

/// Replaces the progress line; an empty one just erases it.
pub fn show_progress(line: &str) {
    let mut stderr = io::stderr().lock();
    let _ = stderr.write_all(format!("{}{line}", erasure()).as_bytes());
    PROGRESS_IS_SHOWN.store(!line.is_empty(), Ordering::Relaxed);
}

/// `1 state`, `2 states`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if count == 1 {
        ""
    } else if noun.ends_with("ch") {
        "es"
    } else {
        "s"
    };
    format!("{count} {noun}{ending}")
}
