//! Errors and warnings that point at the input.

use std::fmt;

/// Of Jaro and Winkler's measure, which is 1 for equal names.
const LEAST_LIKENESS: f64 = 0.75;
const MAX_SUGGESTIONS: usize = 3;

/// What is wrong with an input, where, and how to mend it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// The cause.
    pub message: String,
    /// The file, if the cause lies in one.
    pub file: Option<String>,
    /// The lines involved, counted from 1. The last is where the fault shows.
    pub lines: Vec<u32>,
    /// The way out.
    pub help: Option<String>,
    /// The input may be valid, but it is larger than a stated limit.
    pub over_limit: bool,
}

impl Diagnostic {
    /// A diagnostic with no place yet.
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), file: None, lines: Vec::new(), help: None, over_limit: false }
    }

    /// Says that there are more of `what` than `limit`.
    pub fn limit(what: &str, limit: usize) -> Self {
        Self { over_limit: true, ..Self::new(format!("over the limit of {limit} {what}")) }
    }

    /// Adds a place. An empty file name or line 0 stands for a part that is not known.
    #[must_use]
    pub fn at(mut self, file: &str, line: u32) -> Self {
        if !file.is_empty() {
            self.file = Some(file.to_owned());
        }
        if line > 0 && !self.lines.contains(&line) {
            self.lines.push(line);
        }
        self
    }

    /// Adds the way out.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Begins the way out with those of `known` that are nearest to a name that was not found, if any is near.
    #[must_use]
    pub fn suggesting(mut self, name: &str, known: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let likeness = |own: &str| {
            let last_part = own.rsplit('.').next().unwrap_or(own);
            let of = |own: &str| strsim::jaro_winkler(&name.to_lowercase(), &own.to_lowercase());
            of(own).max(of(last_part))
        };
        let mut near = Vec::new();
        for own in known {
            let own = own.as_ref();
            let likeness = likeness(own);
            if likeness > LEAST_LIKENESS && own != name {
                near.push((likeness, format!("`{own}`")));
            }
        }
        near.sort_by(|(likeness, own), (other_likeness, other)| {
            other_likeness.total_cmp(likeness).then_with(|| own.cmp(other))
        });
        near.dedup();

        if !near.is_empty() {
            let names: Vec<String> = near.into_iter().take(MAX_SUGGESTIONS).map(|(_, name)| name).collect();
            let rest = self.help.map_or(String::new(), |help| format!("\n      {help}"));
            self.help = Some(format!("did you mean {}?{rest}", names.join(" or ")));
        }
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.lines.last()) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: {}", self.message),
            (Some(file), None) => write!(f, "{file}: {}", self.message),
            (None, _) => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Diagnostic {}
