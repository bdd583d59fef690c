//! Runs a SAT solver that reads DIMACS on standard input and answers in the competition format.

use std::path::PathBuf;
use std::process::Command;

use fsmtail_core::{Budget, Cnf, Error, SatSolver};

use crate::child;
use crate::failure::{self, Failure};

/// Room for a solver's comments, beside its model.
const MAX_CHATTER_BYTES: usize = 64 << 20;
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
}

impl SatSolver for ExternalSolver {
    fn solve(&self, formula: &Cnf, budget: &Budget) -> Result<Option<Vec<bool>>, Error> {
        let failed = |cause: String| Error::Solver(format!("`{}` {cause}", self.program.display()));
        let most = MAX_CHATTER_BYTES + 16 * formula.variables();
        let ended =
            child::run(Command::new(&self.program).args(&self.arguments), formula.clone(), most, budget)
                .map_err(|error| failed(format!("did not start: {error}")))?
                .ok_or(Error::Timeout)?;
        let answer = parse_answer(&String::from_utf8_lossy(&ended.stdout), formula.variables());
        let cause = match (answer, ended.status.code()) {
            (Some(Some(model)), Some(0 | SATISFIABLE)) => return Ok(Some(model)),
            (Some(None), Some(0 | UNSATISFIABLE)) => return Ok(None),
            (Some(_), Some(SATISFIABLE | UNSATISFIABLE)) => "gave an answer that contradicts its status",
            _ => "gave no answer",
        };
        Err(failed(format!("{cause} {}", ended.description())))
    }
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
