//! Reads a state table off a circuit, state by reachable state.

pub(super) mod cases;

use fsmtail_formats::{Cube, Diagnostic, Row, StateId, Table, TableBuilder, limits};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::extract::cases::Cases;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::incremental::Answer;
use crate::model::aig::{Aig, Lit};
use crate::model::circuit::Circuit;
use crate::model::clauses::Clauses;
use crate::model::interface::Interface;
use crate::model::machine::Machine;
use crate::model::rows;
use crate::model::system::System;

const MAX_CONFLICTS: usize = 1000;
/// Some seconds in all, at the default limit on states.
const TRIAL_WORK_PER_STATE: usize = 20_000;
/// What a row costs, and a question about the drivers, in steps.
const WORK_PER_ROW: usize = 1000;
const WORK_PER_QUESTION: usize = 2000;
/// More rows in one state mean that it compares or adds words, which no table does better than gates.
const MAX_EASY_ROWS: usize = 1 << 14;
const MAX_ROWS_A_STATE: usize = limits::ROWS / 4;

/// An output of the table to extract.
#[derive(Clone)]
pub(crate) struct Column {
    pub(crate) name: String,
    pub(crate) value: Lit,
    /// True where it is a don't care.
    pub(crate) is_free: Lit,
}

/// A system with the ports that its table is to have. A bit's variable among the inputs stands for its
/// value at the start, where that is unknown.
pub(crate) struct Extraction {
    pub(crate) system: System,
    pub(crate) input_names: Vec<String>,
    pub(crate) outputs: Vec<Column>,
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
    /// Beyond this and the next, it is [too much work](Error::Effort).
    rows_a_state: usize,
    /// In steps of about one gate each.
    work: usize,
}

impl TableSize {
    pub(crate) const fn of(states: usize, rows: usize) -> Self {
        Self { states, rows, rows_a_state: usize::MAX, work: usize::MAX }
    }

    pub(crate) fn allowed_by(budget: &Budget) -> Self {
        Self::of(budget.states, usize::MAX)
    }

    /// For a table that the user has asked for.
    pub(crate) fn of_a_tail(budget: &Budget) -> Self {
        let size = Self::allowed_by(budget);
        if budget.gives_up_early { Self { rows_a_state: MAX_EASY_ROWS, ..size.as_a_trial(1) } } else { size }
    }

    /// For one of several `trials`, where there is another way. A higher limit on states buys more work.
    pub(crate) fn as_a_trial(self, trials: usize) -> Self {
        Self {
            work: TRIAL_WORK_PER_STATE.saturating_mul(self.states.max(Budget::default().states)) / trials,
            ..self
        }
    }

    fn allow_rows(
        self,
        of_this_state: usize,
        in_all: usize,
        placed: &dyn Fn(Diagnostic) -> Diagnostic,
    ) -> Result<()> {
        if of_this_state > self.rows_a_state {
            Err(Error::Effort("the table"))
        } else if of_this_state > MAX_ROWS_A_STATE {
            Err(placed(Diagnostic::limit("rows of one state extracted from gates", MAX_ROWS_A_STATE)).into())
        } else if in_all > self.rows {
            Err(placed(Diagnostic::limit("rows extracted from gates", self.rows)).into())
        } else {
            Ok(())
        }
    }

    /// Whether the states that are `found` would pass the limit on work, at the rate of those that are `listed`.
    /// The first states may be no fair sample, so a part of the work is always spent.
    fn is_out_of_reach(self, work: usize, listed: usize, found: usize) -> bool {
        work > self.work / 8 && (work / listed).saturating_mul(found) > self.work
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

impl Extraction {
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
        if self.system.inputs.len().max(self.outputs.len()).max(self.system.bits.len()) > limits::WIDTH {
            return Err(
                placed(Diagnostic::limit("inputs, outputs or latches of a machine", limits::WIDTH)).into()
            );
        }
        let roots = self.roots();
        let all_roots =
            [&roots.next, roots.outputs.as_flattened(), &[self.system.occurs, self.system.continues]]
                .concat();
        let mut cases = Cases::new(&self.system.aig, &all_roots);
        let mut states =
            States { builder: self.builder(file, line), codes: IndexSet::default(), most: size.states };
        let mut state = states.find_or_add(self.system.bits.iter().map(|bit| bit.start).collect())?;

        let row_bytes = 2 * size_of::<Row>() + (self.system.inputs.len() + self.outputs.len()) / 4;
        let mut kept_rows = 0;
        let mut seen_rows = 0;
        let mut questions = 0;
        while let Some(code) = states.codes.get_index(state.index()).cloned() {
            for (position, bit) in self.system.bits.iter().enumerate() {
                cases.set(bit.value, code.get(position));
            }
            // A latch is an input only in the start state, and only where it is unknown.
            let is_held: Vec<bool> =
                self.system.inputs.iter().map(|&input| cases.get(input).is_some()).collect();

            let can_occur = |case: &Cases| {
                if case.work + WORK_PER_QUESTION * questions > size.work {
                    return Err(Error::Effort("the table"));
                }
                let Some(drivers) = &mut drivers else { return Ok(true) };
                questions += 1;
                drivers.can_give(self.system.inputs.iter().map(|&input| case.get(input)))
            };
            let mut rows = Vec::new();
            cases.for_each(budget, can_occur, |case| {
                rows.extend(self.row(case, &roots, &is_held, state, &mut states).map_err(placed)?);
                seen_rows += 1;
                budget.reserve((kept_rows + rows.len()) * row_bytes, "the table extracted from gates")?;
                size.allow_rows(rows.len(), seen_rows, &placed)?;
                Ok(true)
            })?;

            cases.work += WORK_PER_ROW * rows.len();
            for row in rows::tidy(rows, budget)? {
                states.builder.push(row).map_err(placed)?;
                kept_rows += 1;
            }
            state.0 += 1;
            if size.is_out_of_reach(cases.work, state.index(), states.codes.len()) {
                return Err(Error::Effort("the table"));
            }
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
        let next = self.system.bits.iter().map(|register| register.next);
        let circuit = Circuit {
            inputs: self.system.inputs.clone(),
            state: self.system.bits.iter().map(|register| register.value).collect(),
            functions: next.chain(self.outputs.iter().map(|column| column.value)).collect(),
            aig: self.system.aig,
            codes,
            initial: Some(initial),
        };
        Machine { circuit: Some(circuit), ..Machine::with_interface(table, interface) }
    }

    fn roots(&mut self) -> Roots {
        let next = self
            .system
            .bits
            .iter()
            .map(|register| self.system.aig.and(register.next, self.system.continues))
            .collect();
        let masked = |column: &Column| {
            let is_given = self.system.aig.and(!column.is_free, self.system.occurs);
            [self.system.aig.and(column.value, is_given), is_given]
        };
        Roots { next, outputs: self.outputs.iter().map(masked).collect() }
    }

    fn builder(&self, file: &str, line: u32) -> TableBuilder {
        let mut builder = TableBuilder::new(self.system.inputs.len(), self.outputs.len());
        let inputs = self.input_names.clone();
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
        if !is_true(self.system.occurs) {
            return Ok(None);
        }
        let input = self
            .system
            .inputs
            .iter()
            .zip(is_held)
            .map(|(&input, &is_held)| case.get(input).filter(|_| !is_held));
        let output = roots.outputs.iter().map(|&[value, is_given]| is_true(is_given).then(|| is_true(value)));
        let next = is_true(self.system.continues)
            .then(|| states.find_or_add(roots.next.iter().map(|&bit| case.get(bit)).collect()));
        Ok(Some(Row::new(input.collect(), state, next.transpose()?, output.collect())))
    }
}
