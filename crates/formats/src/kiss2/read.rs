//! Splits a KISS2 file into its tables.

use super::RawTable;
use crate::lexer::{Lines, excerpt};
use crate::{Cube, Diagnostic, Source, Table};

/// A file of junk must not turn into a warning per line.
const MAX_SKIPPED_LINES: usize = 20;
const MAX_TABLES: usize = 4096;

/// How to read state tables.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// An input on which two rows of a state disagree never occurs there. Otherwise it is an error.
    pub conflicts_never_occur: bool,
}

/// Reads the tables of a KISS2 file: at least one.
///
/// A header line after rows starts the next table. Whatever is skipped, and a `.p` or `.s` that
/// disagrees with the rows, is added to `warnings`.
///
/// # Errors
/// At the first line that is malformed, contradicts another or passes a [limit](crate::limits).
pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Vec<Table>, Diagnostic> {
    read_with(source, Options::default(), warnings)
}

/// As [`read`], with options.
///
/// # Errors
/// As for [`read`].
pub fn read_with(
    source: &Source,
    options: Options,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Vec<Table>, Diagnostic> {
    let mut lines = Lines::new(source);
    let mut drafts: Vec<RawTable> = Vec::new();
    let mut raw = RawTable::default();
    let mut skipped = 0;
    while lines.advance()? {
        match lines.directive().as_deref() {
            Some(header) if RawTable::is_header(header) || matches!(header, "inputs" | "outputs") => {
                if raw.has_rows() {
                    drafts.push(std::mem::take(&mut raw));
                }
                raw.header(header, &lines)?;
            }
            Some("e" | "end" | "end_kiss") if raw.has_rows() => drafts.push(std::mem::take(&mut raw)),
            Some("code") => match drafts.last_mut() {
                Some(ended) if raw.is_empty() => ended.code(&lines),
                _ => raw.code(&lines),
            },
            // The model's name and its latches say nothing about behaviour.
            Some("e" | "end" | "end_kiss" | "start_kiss" | "model" | "latch_order") => {}
            None if !raw.is_empty() || looks_like_row(&lines.words) => raw.row(&lines)?,
            directive => {
                skipped += 1;
                if skipped > MAX_SKIPPED_LINES {
                    return Err(lines.error("too many lines that are neither KISS2 nor BLIF"));
                }
                let what = if directive.is_some() { "unknown directive" } else { "text outside a table" };
                warnings.push(lines.error(format!("skipped {what}: `{}`", excerpt(lines.text.trim()))));
            }
        }
        if drafts.len() > MAX_TABLES {
            return Err(lines.place(Diagnostic::limit("tables in a file", MAX_TABLES)));
        }
    }
    if let Some(last) = drafts.last_mut() {
        last.absorb(&mut raw);
    }
    if !raw.is_empty() {
        drafts.push(raw);
    }
    if drafts.is_empty() {
        let cause =
            if source.text().trim().is_empty() { "the file is empty" } else { "no state table found" };
        return Err(Diagnostic::new(cause).at(source.name(), 1).help("expected KISS2 or BLIF"));
    }
    drafts.into_iter().map(|raw| raw.finish(source.name(), options, warnings)).collect()
}

/// Tells a stray row, which must not be skipped, from a title.
fn looks_like_row(words: &[&str]) -> bool {
    let is_cube = |word| Cube::parse(word).is_some();
    match words {
        [first, _, _, last] => is_cube(first) && is_cube(last),
        [first, _, last] => is_cube(first) || is_cube(last),
        _ => false,
    }
}
