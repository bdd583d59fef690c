//! Reads a state table off a circuit, state by reachable state.

pub(super) mod cases;

use fsmtail_formats::{Cube, Diagnostic, Row, StateId, Table, TableBuilder, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::extract::cases::Cases;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::circuit::Circuit;
use crate::model::clauses::Clauses;
use crate::model::interface::Interface;
use crate::model::machine::Machine;
use crate::model::rows;

const MAX_CONFLICTS: usize = 1000;

/// A latch: its variable, and its next value.
#[derive(Clone, Copy)]
pub(crate) struct Register {
    pub(crate) value: Lit,
    pub(crate) next: Lit,
}

/// An output of the table to extract.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) value: Lit,
    /// True where it is a don't care.
    pub(crate) is_free: Lit,
}

/// Gates and latches on one clock.
pub(crate) struct Sequential {
    pub(crate) aig: Aig,
    /// Variables. A latch's stands for its value at the start, where that is unknown.
    pub(crate) inputs: Vec<(String, Lit)>,
    pub(crate) registers: Vec<Register>,
    pub(crate) outputs: Vec<Column>,
    /// Where the table is to have a row, and where a next state.
    pub(crate) occurs: Lit,
    pub(crate) continues: Lit,
    pub(crate) start: Cube,
}

/// The gates that compute a machine's inputs. Synthesis splits one decision over several signals, and
/// a machine that took them as independent would have states and rows without end.
pub(crate) struct Drivers<'a> {
    pub(crate) aig: &'a Aig,
    pub(crate) inputs: Vec<Lit>,
    pub(crate) clauses: Clauses,
}

impl Drivers<'_> {
    fn can_give(&mut self, values: impl Iterator<Item = Option<bool>>) -> Result<bool> {
        let given = self.inputs.iter().zip(values).filter_map(|(input, value)| Some(input.is(value?)));
        let assumptions: Vec<_> = given.map(|literal| self.clauses.literal(self.aig, literal)).collect();
        Ok(self.clauses.solver.solve(&assumptions, MAX_CONFLICTS)? != Answer::Unsatisfiable)
    }
}

/// The largest table that is of use.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TableSize {
    pub(crate) states: usize,
    /// Before they are merged.
    pub(crate) rows: usize,
}

impl TableSize {
    pub(crate) fn allowed_by(budget: &Budget) -> Self {
        Self { states: budget.states, rows: usize::MAX }
    }
}

/// The functions that decide a row. Each is masked wherever it does not matter, so that no case is
/// split for its sake.
struct Roots {
    next: Vec<Lit>,
    /// Each output's value, and whether it is given.
    outputs: Vec<[Lit; 2]>,
}

/// The states found so far, by their latch values.
struct States {
    builder: TableBuilder,
    codes: IndexSet<Cube, FxBuildHasher>,
    most: usize,
}

fn state_name(code: &Cube) -> String {
    format!("s{code}").replace('-', "x")
}

/// The same table, with its states named after other codes.
pub(crate) fn named_by_codes(table: &Table, codes: &[Cube]) -> Result<Table> {
    let mut builder = TableBuilder::new(table.inputs(), table.outputs());
    builder.name_ports(table.input_names().map(<[_]>::to_vec), table.output_names().map(<[_]>::to_vec));
    builder.set_place(table.place().0, table.place().1);
    for code in codes {
        builder.state(&state_name(code))?;
    }
    table.rows().iter().try_for_each(|row| builder.push(row.clone()))?;
    Ok(builder.build(table.reset())?)
}

impl States {
    fn find_or_add(&mut self, code: Cube) -> std::result::Result<StateId, Diagnostic> {
        let (position, is_new) = self.codes.insert_full(code);
        if is_new && self.codes.len() > self.most {
            let help = "raise --state-limit, or use `fsmtail sweep`, which takes a design a part at a time";
            return Err(Diagnostic::limit("states extracted from gates", self.most).help(help));
        } else if is_new {
            self.builder.state(&state_name(&self.codes[position]))?;
        }
        Ok(StateId(position as u32))
    }
}

impl Sequential {
    /// The table, and the latch values of each of its states. `place` is the file and line to blame.
    /// With `drivers`, the inputs that those cannot give have no rows.
    pub(crate) fn table(
        &mut self,
        size: TableSize,
        mut drivers: Option<&mut Drivers>,
        (file, line): (&str, u32),
        budget: &Budget,
    ) -> Result<(Table, Vec<Cube>)> {
        let placed = |diagnostic: Diagnostic| diagnostic.at(file, line);
        if self.inputs.len().max(self.outputs.len()).max(self.registers.len()) > limits::WIDTH {
            return Err(
                placed(Diagnostic::limit("inputs, outputs or latches of a machine", limits::WIDTH)).into()
            );
        }
        let roots = self.roots();
        let all_roots: Vec<Lit> = roots
            .next
            .iter()
            .chain(roots.outputs.as_flattened())
            .copied()
            .chain([self.occurs, self.continues])
            .collect();
        let mut states =
            States { builder: self.builder(file, line), codes: IndexSet::default(), most: size.states };
        let mut state = states.find_or_add(self.start.clone())?;
        let row_bytes = 2 * size_of::<Row>() + (self.inputs.len() + self.outputs.len()) / 4;
        let mut cases = Cases::new(&self.aig, &all_roots);
        let (mut kept_rows, mut seen_rows) = (0, 0);
        while let Some(code) = states.codes.get_index(state.index()).cloned() {
            for (bit, register) in self.registers.iter().enumerate() {
                cases.set(register.value, code.get(bit));
            }
            // A latch is an input only in the start state, and only where it is unknown.
            let is_held: Vec<bool> =
                self.inputs.iter().map(|&(_, input)| cases.get(input).is_some()).collect();
            let mut rows = Vec::new();
            let can_occur = |case: &Cases| match &mut drivers {
                Some(drivers) => drivers.can_give(self.inputs.iter().map(|&(_, input)| case.get(input))),
                None => Ok(true),
            };
            cases.for_each(budget, can_occur, |case| {
                rows.extend(self.row(case, &roots, &is_held, state, &mut states).map_err(placed)?);
                seen_rows += 1;
                budget.reserve((kept_rows + rows.len()) * row_bytes, "the table extracted from gates")?;
                match (rows.len() > limits::ROWS / 4, seen_rows > size.rows) {
                    (true, _) => Err(placed(Diagnostic::limit(
                        "rows of one state extracted from gates",
                        limits::ROWS / 4,
                    ))
                    .into()),
                    (_, true) => {
                        Err(placed(Diagnostic::limit("rows extracted from gates", size.rows)).into())
                    }
                    _ => Ok(true),
                }
            })?;
            for row in rows::tidy(rows, budget)? {
                states.builder.push(row).map_err(placed)?;
                kept_rows += 1;
            }
            state.0 += 1;
        }
        Ok((states.builder.build(StateId(0))?, states.codes.into_iter().collect()))
    }

    /// A table of it, with the gates that it came from, whose latches have these `initial` values.
    pub(crate) fn machine(
        self,
        (table, codes): (Table, Vec<Cube>),
        interface: Interface,
        initial: Cube,
    ) -> Machine {
        let next = self.registers.iter().map(|register| register.next);
        let circuit = Circuit {
            inputs: self.inputs.iter().map(|&(_, input)| input).collect(),
            state: self.registers.iter().map(|register| register.value).collect(),
            functions: next.chain(self.outputs.iter().map(|column| column.value)).collect(),
            aig: self.aig,
            codes,
            initial: Some(initial),
        };
        Machine { circuit: Some(circuit), ..Machine::with_interface(table, interface) }
    }

    fn roots(&mut self) -> Roots {
        let next =
            self.registers.iter().map(|register| self.aig.and(register.next, self.continues)).collect();
        let masked = |column: &Column| {
            let is_given = self.aig.and(!column.is_free, self.occurs);
            [self.aig.and(column.value, is_given), is_given]
        };
        Roots { next, outputs: self.outputs.iter().map(masked).collect() }
    }

    fn builder(&self, file: &str, line: u32) -> TableBuilder {
        let mut builder = TableBuilder::new(self.inputs.len(), self.outputs.len());
        let inputs = self.inputs.iter().map(|(name, _)| name.clone()).collect();
        builder
            .name_ports(Some(inputs), Some(self.outputs.iter().map(|column| column.name.clone()).collect()));
        builder.set_place(file, line);
        builder
    }

    fn row(
        &self,
        case: &Cases,
        roots: &Roots,
        is_held: &[bool],
        state: StateId,
        states: &mut States,
    ) -> std::result::Result<Option<Row>, Diagnostic> {
        let is_true = |literal| case.get(literal) == Some(true);
        if !is_true(self.occurs) {
            return Ok(None);
        }
        let input = self
            .inputs
            .iter()
            .zip(is_held)
            .map(|(&(_, input), &is_held)| case.get(input).filter(|_| !is_held));
        let output = roots.outputs.iter().map(|&[value, is_given]| is_true(is_given).then(|| is_true(value)));
        let next = is_true(self.continues)
            .then(|| states.find_or_add(roots.next.iter().map(|&bit| case.get(bit)).collect()));
        Ok(Some(Row::new(input.collect(), state, next.transpose()?, output.collect())))
    }
}
