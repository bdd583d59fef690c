//! Why the checker refuses a change.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Structure(String),
    Start(String),
    Behaviour(String),
    /// The proof needed more conflicts than it was allowed.
    TooHard,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Structure(cause) | Self::Start(cause) | Self::Behaviour(cause) => f.write_str(cause),
            Self::TooHard => f.write_str("the proof is too hard"),
        }
    }
}

pub(crate) type Judgement = std::result::Result<(), Fault>;

/// For a change that breaks a rule about wiring.
pub(super) fn broken(cause: String) -> Judgement {
    Err(Fault::Structure(cause))
}

/// In a function that returns a `Result<Judgement>`, does for a judgement what `?` does for a result.
macro_rules! require {
    ($judgement:expr) => {
        if let Err(fault) = $judgement {
            return Ok(Err(fault));
        }
    };
}
pub(super) use require;
