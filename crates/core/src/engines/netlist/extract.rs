//! Reads a state table off a circuit, state by reachable state.

use fsmtail_formats::{Cube, Diagnostic, Row, StateId, Table, TableBuilder, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::cases::Cases;
use super::cone::Cone;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::rows;

/// The columns of the table to extract.
pub(super) struct Columns {
    /// Variables. A latch's stands for its value at the start, where that is unknown.
    pub(super) inputs: Vec<(String, Lit)>,
    /// Each output's name, its value, and where it is a don't care.
    pub(super) outputs: Vec<(String, Lit, Lit)>,
}

/// The table, and the latch values of each of its states. `scope` is the instance to blame.
pub(super) fn extract(
    cone: &mut Cone,
    columns: &Columns,
    start: Cube,
    scope: usize,
    budget: &Budget,
) -> Result<(Table, Vec<Cube>)> {
    let model = cone.flat.scopes[scope].model;
    let placed = |diagnostic: Diagnostic| diagnostic.at(&model.file, model.line);
    if columns.inputs.len().max(columns.outputs.len()).max(cone.latches.len()) > limits::WIDTH {
        return Err(
            placed(Diagnostic::limit("inputs, outputs or latches of a machine", limits::WIDTH)).into()
        );
    }
    // A root is masked wherever it does not matter, so that no case is split for its sake.
    let (occurs, continues) = (cone.occurs, cone.continues);
    let mut masked = |value: Lit, mask: Lit| cone.aig.and(value, mask);
    let next: Vec<Lit> = cone.latches.iter().map(|latch| masked(latch.next, continues)).collect();
    let mut outputs = Vec::new();
    for &(_, value, is_free) in &columns.outputs {
        let is_given = masked(!is_free, occurs);
        outputs.push([masked(value, is_given), is_given]);
    }
    let roots: Vec<Lit> =
        next.iter().chain(outputs.as_flattened()).copied().chain([occurs, continues]).collect();

    let mut builder = TableBuilder::new(columns.inputs.len(), outputs.len());
    let input_names = columns.inputs.iter().map(|(name, _)| name.clone()).collect();
    builder
        .name_ports(Some(input_names), Some(columns.outputs.iter().map(|(name, ..)| name.clone()).collect()));
    builder.set_place(&model.file, model.line);
    let name = |code: &Cube| format!("s{code}").replace('-', "x");
    builder.state(&name(&start))?;
    let mut codes: IndexSet<Cube, FxBuildHasher> = IndexSet::from_iter([start]);
    let latch_of = |input: Lit| cone.latches.iter().position(|latch| latch.value == input);
    let input_latches: Vec<Option<usize>> =
        columns.inputs.iter().map(|&(_, input)| latch_of(input)).collect();
    let row_bytes = 2 * size_of::<Row>() + (columns.inputs.len() + outputs.len()) / 4;
    let mut cases = Cases::new(&cone.aig, &roots);
    let (mut state, mut row_count) = (StateId(0), 0);
    while let Some(code) = codes.get_index(state.index()).cloned() {
        cone.latches.iter().enumerate().for_each(|(bit, latch)| cases.set(latch.value, code.get(bit)));
        let mut rows = Vec::new();
        cases.for_each(budget, |case| {
            let is_true = |literal| case.get(literal) == Some(true);
            if !is_true(occurs) {
                return Ok(true);
            }
            let input = columns.inputs.iter().zip(&input_latches).map(|(&(_, input), latch)| {
                case.get(input).filter(|_| latch.is_none_or(|latch| code.get(latch).is_none()))
            });
            let output = outputs.iter().map(|&[value, is_given]| is_true(is_given).then(|| is_true(value)));
            let mut target = None;
            if is_true(continues) {
                let (position, is_new) = codes.insert_full(next.iter().map(|&bit| case.get(bit)).collect());
                if is_new && codes.len() > budget.states {
                    let help = "raise --state-limit, or keep counters and data registers out of the machine";
                    return Err(placed(
                        Diagnostic::limit("states extracted from gates", budget.states).help(help),
                    )
                    .into());
                } else if is_new {
                    builder.state(&name(&codes[position])).map_err(placed)?;
                }
                target = Some(StateId(position as u32));
            }
            rows.push(Row::new(input.collect(), state, target, output.collect()));
            budget.reserve((row_count + rows.len()) * row_bytes, "the table extracted from gates")?;
            if rows.len() > limits::ROWS / 4 {
                return Err(placed(Diagnostic::limit(
                    "rows of one state extracted from gates",
                    limits::ROWS / 4,
                ))
                .into());
            }
            Ok(true)
        })?;
        for row in rows::tidy(rows, budget)? {
            builder.push(row).map_err(placed)?;
            row_count += 1;
        }
        state.0 += 1;
    }
    Ok((builder.build(StateId(0))?, codes.into_iter().collect()))
}
