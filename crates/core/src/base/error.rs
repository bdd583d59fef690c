//! Why a job ended without an answer.

use std::fmt;

use fsmtail_formats::Diagnostic;

/// Why a job ended without an answer.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// The input is faulty, or larger than a stated limit.
    Input(Box<Diagnostic>),
    /// The deadline passed.
    Timeout,
    /// The named structure would not fit in the memory limit.
    Memory(&'static str),
    /// Making the named thing takes more steps than it is allowed.
    Effort(&'static str),
    /// The SAT solver failed.
    Solver(String),
    /// A bug, such as a result that did not verify.
    Internal(String),
}

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// Whether it is a limit that would be hit on any computer, so that a result may depend on it.
    pub(crate) fn is_about_size(&self) -> bool {
        self.is_a_limit() && !matches!(self, Self::Timeout)
    }

    /// Whether less work, or a larger budget, might have avoided it.
    pub(crate) fn is_a_limit(&self) -> bool {
        match self {
            Self::Input(diagnostic) => diagnostic.over_limit,
            Self::Timeout | Self::Memory(_) | Self::Effort(_) => true,
            Self::Solver(_) | Self::Internal(_) => false,
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Input(Box::new(diagnostic))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(diagnostic) => diagnostic.fmt(f),
            Self::Timeout => f.write_str("the time limit was reached"),
            Self::Memory(what) => write!(f, "{what} would pass the memory limit"),
            Self::Effort(what) => write!(f, "{what} is too much work"),
            Self::Solver(cause) => write!(f, "the SAT solver failed: {cause}"),
            Self::Internal(cause) => write!(f, "internal fault: {cause}"),
        }
    }
}

impl std::error::Error for Error {}
