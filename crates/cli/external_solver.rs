//! Runs a SAT solver that reads DIMACS on standard input and answers in the competition format.

use std::io::{BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use fsmtail_core::{Budget, Cnf, Error, SatSolver};

use crate::failure::{self, Failure};
use crate::interrupt::Hold;

const POLL_INTERVAL: Duration = Duration::from_millis(2);
/// Room for a solver's comments, beside its model.
const MAX_CHATTER_BYTES: usize = 64 << 20;
const MAX_MESSAGE_BYTES: usize = 400;
/// The exit statuses of the SAT competition.
const SATISFIABLE: i32 = 10;
const UNSATISFIABLE: i32 = 20;

#[derive(Debug)]
pub struct ExternalSolver {
    program: PathBuf,
    arguments: Vec<String>,
}

impl ExternalSolver {
    /// Finds the program now, so that a typo shows even on a run that needs no solver.
    pub fn new(command: &str) -> failure::Result<Self> {
        let words = shlex::split(command).unwrap_or_default();
        let Some((program, arguments)) = words.split_first() else {
            return Err(Failure::usage("--sat-cmd is empty, or has an unclosed quote"));
        };
        let missing = |_| Failure::usage(format!("--sat-cmd: cannot find the program `{program}`"));
        Ok(Self { program: which::which(program).map_err(missing)?, arguments: arguments.to_vec() })
    }

    fn spawn(&self) -> std::io::Result<Child> {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command.spawn()
    }
}

/// Stops the solver, and whatever a wrapper script has started.
fn kill_group(child: &mut Child) {
    #[cfg(unix)]
    let _ = rustix::process::kill_process_group(
        rustix::process::Pid::from_child(child),
        rustix::process::Signal::KILL,
    );
    let _ = child.kill();
    let _ = child.wait();
}

impl SatSolver for ExternalSolver {
    fn solve(&self, formula: &Cnf, budget: &Budget) -> Result<Option<Vec<bool>>, Error> {
        let hold = Hold::new();
        let failed = |cause: String| Error::Solver(format!("`{}` {cause}", self.program.display()));
        let mut child = self.spawn().map_err(|error| failed(format!("did not start: {error}")))?;
        let (stdin, stdout) = child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let (formula_copy, most) = (formula.clone(), MAX_CHATTER_BYTES + 16 * formula.variables());
        // Neither thread is waited for unless it is done: a pipe can outlive the process group.
        std::thread::spawn(move || write!(BufWriter::new(stdin), "{formula_copy}"));
        let reader = std::thread::spawn(move || {
            let mut answer = Vec::new();
            stdout.take(most as u64).read_to_end(&mut answer).map(|_| answer)
        });
        let stderr = child.stderr.take().expect("it is piped");
        let listener = std::thread::spawn(move || last_words(stderr));
        let mut status = None;
        while status.is_none() || !reader.is_finished() || !listener.is_finished() {
            if budget.is_spent() || hold.is_interrupted() {
                kill_group(&mut child);
                return Err(Error::Timeout);
            }
            std::thread::sleep(POLL_INTERVAL);
            if status.is_none() {
                status = child.try_wait().ok().flatten().inspect(|_| kill_group(&mut child));
            }
        }
        let answer = reader.join().ok().and_then(Result::ok).unwrap_or_default();
        let status = status.unwrap_or_default();
        let cause =
            match (parse_answer(&String::from_utf8_lossy(&answer), formula.variables()), status.code()) {
                (Some(Some(model)), Some(0 | SATISFIABLE)) => return Ok(Some(model)),
                (Some(None), Some(0 | UNSATISFIABLE)) => return Ok(None),
                (Some(_), Some(SATISFIABLE | UNSATISFIABLE)) => "gave an answer that contradicts its status",
                _ => "gave no answer",
            };
        let said = listener
            .join()
            .ok()
            .filter(|words| !words.is_empty())
            .map_or(String::new(), |words| format!(", and said `{words}`"));
        Err(failed(format!("{cause} ({status}){said}")))
    }
}

/// The end of what a program writes to a pipe, on one line.
fn last_words(mut pipe: impl Read) -> String {
    let (mut kept, mut chunk) = (Vec::new(), [0; 4096]);
    while let Ok(length @ 1..) = pipe.read(&mut chunk) {
        kept.extend(&chunk[..length]);
        kept.drain(..kept.len().saturating_sub(MAX_MESSAGE_BYTES));
    }
    let text = String::from_utf8_lossy(&kept).replace(char::is_control, " ");
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A model, `Some(None)` for unsatisfiable, or `None` if the text does not say exactly one of them.
fn parse_answer(text: &str, variables: usize) -> Option<Option<Vec<bool>>> {
    let verdicts: Vec<&str> =
        text.lines().filter_map(|line| line.strip_prefix("s ")).map(str::trim).collect();
    match verdicts[..] {
        ["UNSATISFIABLE"] => Some(None),
        ["SATISFIABLE"] => {
            let mut model = vec![false; variables];
            for word in
                text.lines().filter_map(|line| line.strip_prefix("v ")).flat_map(str::split_whitespace)
            {
                let literal: i64 = word.parse().ok()?;
                if literal > 0 {
                    *model.get_mut(usize::try_from(literal - 1).ok()?)? = true;
                }
            }
            Some(Some(model))
        }
        _ => None,
    }
}
