//! Exit statuses, and the errors that lead to them.

use fsmtail_core::Error;
use fsmtail_formats::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done = 0,
    No = 1,
    BadInput = 2,
    Limit = 3,
    Fault = 70,
}

#[derive(Debug)]
pub struct Failure {
    pub status: Status,
    pub diagnostic: Box<Diagnostic>,
    /// The work in hand ran into a limit, which the message is yet to place.
    pub cut_work_short: bool,
}

pub type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    pub fn new(status: Status, message: impl Into<String>) -> Self {
        Self { status, diagnostic: Box::new(Diagnostic::new(message)), cut_work_short: false }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(Status::BadInput, message)
    }

    /// Names the phase and the machine, if a limit stopped them.
    pub fn during(mut self, activity: &str) -> Self {
        if std::mem::take(&mut self.cut_work_short) {
            self.diagnostic.message += &format!(", while {activity}");
        }
        self
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.diagnostic.help = Some(help.into());
        self
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        let status = if diagnostic.over_limit { Status::Limit } else { Status::BadInput };
        Self { status, diagnostic: Box::new(diagnostic), cut_work_short: false }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let failure = match error {
            Error::Input(diagnostic) => (*diagnostic).into(),
            Error::Timeout => {
                Self::new(Status::Limit, error.to_string()).help("raise --timeout; 0 means none")
            }
            Error::Memory(_) => Self::new(Status::Limit, error.to_string()).help("raise --memory-limit"),
            Error::Solver(_) | Error::Effort(_) => Self::new(Status::Limit, error.to_string()),
            _ => Self::new(Status::Fault, error.to_string())
                .help("this is a bug in fsmtail; nothing was written"),
        };
        Self {
            cut_work_short: failure.status == Status::Limit
                && !failure.diagnostic.message.starts_with("undecided"),
            ..failure
        }
    }
}
