//! Rows that offer a choice of outputs, as Strix writes them: `10 + 01`.

use rustc_hash::FxHashMap;

use crate::lexer::Lines;
use crate::{Cube, Diagnostic, Row, Table};

/// By line, the smallest cube that holds all of a row's outputs. For `10 + 01` that is `--`.
/// A row is left out if the cube is the output that was chosen.
#[derive(Default)]
pub(super) struct Choices(FxHashMap<u32, Cube>);

/// A row's usual fields, and the pairs of `+` and a further output that follow them.
pub(super) fn split<'w, 'a>(words: &'w [&'a str], fields: usize) -> (&'w [&'a str], &'w [&'a str]) {
    match words.split_at_checked(fields) {
        Some((usual, rest)) if rest.chunks(2).all(|pair| matches!(pair, ["+", _])) => (usual, rest),
        _ => (words, &[]),
    }
}

impl Choices {
    /// The first of a row's outputs that has the most don't cares.
    pub(super) fn choose(
        &mut self,
        first: Cube,
        further: &[&str],
        lines: &Lines,
    ) -> Result<Cube, Diagnostic> {
        if further.is_empty() {
            return Ok(first);
        }
        let mut around = first.clone();
        let mut chosen = first;
        for text in further.iter().skip(1).step_by(2) {
            let other = lines.cube(text, chosen.width(), "output", "`.o`")?;
            around = (0..other.width())
                .map(|bit| around.get(bit).filter(|&value| other.get(bit) == Some(value)))
                .collect();
            if other.literal_count() < chosen.literal_count() {
                chosen = other;
            }
        }
        if around != chosen {
            self.0.insert(lines.number, around);
        }
        Ok(chosen)
    }

    pub(super) fn first_line(&self) -> Option<u32> {
        self.0.keys().copied().min()
    }

    pub(super) fn loosen(&self, table: &Table) -> Result<Table, Diagnostic> {
        let mut builder = table.without_rows();
        for row in table.rows() {
            let output = self.0.get(&row.line).unwrap_or(&row.output).clone();
            builder.push(Row { output, ..row.clone() })?;
        }
        builder.build(table.reset())
    }
}
