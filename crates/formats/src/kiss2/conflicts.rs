//! Takes out of a table the inputs on which its rows disagree.

use crate::{CubeIndex, Diagnostic, Row, limits};

/// Where two rows of a state disagree on an input, takes that input out of every row of the state.
pub(super) fn without_conflicts(mut rows: Vec<Row>) -> Result<Vec<Row>, Diagnostic> {
    rows.sort_by_key(|row| row.state);
    let mut kept = Vec::new();
    let mut found = Vec::new();
    let mut work = 0;
    let mut spend = |steps: usize| {
        work += steps;
        if work > limits::ROWS {
            Err(Diagnostic::limit("steps in separating rows that conflict", limits::ROWS))
        } else {
            Ok(())
        }
    };
    for rows in rows.chunk_by(|a, b| a.state == b.state) {
        let index = CubeIndex::new(rows.iter().map(|row| &row.input));
        let mut conflicts = Vec::new();
        for (position, row) in rows.iter().enumerate() {
            index.intersecting(&row.input, &mut found);
            let earlier = found.iter().filter(|&&other| other < position).map(|&other| &rows[other]);
            for other in earlier.filter(|other| other.disagreement(row).is_some()) {
                spend(1)?;
                conflicts.extend(other.input.meet(&row.input));
            }
        }
        for row in rows {
            let mut pieces = vec![row.input.clone()];
            for conflict in &conflicts {
                pieces = pieces.into_iter().flat_map(|piece| piece.without(conflict)).collect();
                spend(1 + pieces.len())?;
            }
            kept.extend(pieces.into_iter().map(|input| row.on_input(input)));
        }
    }
    Ok(kept)
}
