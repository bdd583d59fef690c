//! Mealy machines as state tables.

use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashSet};

use crate::state_codes::CodeLine;
use crate::{Cube, CubeIndex, Diagnostic, limits};

/// A state of a [`Table`]: its position in the table's list of states.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct StateId(pub u32);

impl StateId {
    /// The position, for indexing.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What a state does on a cube of inputs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The inputs that the row applies to.
    pub input: Cube,
    /// The current state.
    pub state: StateId,
    /// The next state, if the row gives one.
    pub next: Option<StateId>,
    /// The outputs, which may hold don't cares. If the row allows [several cubes](Self::outputs), this is the first.
    pub output: Cube,
    /// A thin pointer, since most rows have none.
    further_outputs: Option<Arc<Vec<Cube>>>,
    /// The line that the row was read from, or 0.
    pub line: u32,
}

impl Row {
    /// A row that comes from no file.
    pub fn new(input: Cube, state: StateId, next: Option<StateId>, output: Cube) -> Self {
        Self { input, state, next, output, further_outputs: None, line: 0 }
    }

    /// The same row, allowing these outputs too. The first cube with the most don't cares becomes its `output`.
    #[must_use]
    pub fn or_outputs(mut self, others: impl IntoIterator<Item = Cube>) -> Self {
        let mut cubes: Vec<Cube> = self.outputs().cloned().chain(others).collect();
        cubes.sort_by_key(Cube::literal_count);
        self.output = cubes.remove(0);
        cubes.retain(|cube| !self.output.contains(cube));
        self.further_outputs = (!cubes.is_empty()).then(|| Arc::new(cubes));
        self
    }

    /// Any value in any of these cubes is a right output.
    pub fn outputs(&self) -> impl Iterator<Item = &Cube> + Clone {
        std::iter::once(&self.output).chain(self.further_outputs.iter().flat_map(|cubes| cubes.iter()))
    }

    /// Whether it allows more than `output`.
    #[inline]
    pub fn has_an_output_set(&self) -> bool {
        self.further_outputs.is_some()
    }

    pub(crate) fn on_input(&self, input: Cube) -> Self {
        Self { input, ..self.clone() }
    }

    pub(crate) fn of_state(&self, state: StateId) -> Self {
        Self { state, ..self.clone() }
    }

    fn loosened(&self) -> Self {
        let agreed = |bit: usize| {
            self.output.get(bit).filter(|&value| self.outputs().all(|cube| cube.get(bit) == Some(value)))
        };
        Self { output: (0..self.output.width()).map(agreed).collect(), further_outputs: None, ..self.clone() }
    }

    /// Whether the row gives neither a next state nor any output bit.
    pub fn is_gap(&self) -> bool {
        self.next.is_none() && self.output.literal_count() == 0
    }

    /// What the two rows cannot both have on one input.
    pub(crate) fn disagreement(&self, other: &Self) -> Option<&'static str> {
        match (self.next, other.next) {
            (Some(a), Some(b)) if a != b => Some("next states"),
            _ => (!self.output.intersects(&other.output)).then_some("different outputs"),
        }
    }
}

/// A Mealy machine that may be incompletely specified.
///
/// Rows of a state may overlap. Where they do they agree, and what they specify adds up.
#[derive(Clone, Debug)]
pub struct Table {
    inputs: usize,
    outputs: usize,
    input_names: Option<Vec<String>>,
    output_names: Option<Vec<String>>,
    states: IndexSet<String, FxBuildHasher>,
    reset: StateId,
    rows: Vec<Row>,
    first_row: Vec<usize>,
    file: String,
    line: u32,
    loosened: OnceLock<Box<Table>>,
    pub(crate) dropped_choice: Option<Diagnostic>,
    pub(crate) code_lines: Vec<CodeLine>,
}

impl Table {
    /// The number of input bits.
    pub fn inputs(&self) -> usize {
        self.inputs
    }

    /// The number of output bits.
    pub fn outputs(&self) -> usize {
        self.outputs
    }

    /// The names of the inputs, if it has them.
    pub fn input_names(&self) -> Option<&[String]> {
        self.input_names.as_deref()
    }

    /// The names of the outputs, if it has them.
    pub fn output_names(&self) -> Option<&[String]> {
        self.output_names.as_deref()
    }

    /// The name of an input, or `in0`, `in1` and so on where inputs have none.
    pub fn input_label(&self, position: usize) -> String {
        self.input_names().map_or_else(|| format!("in{position}"), |names| names[position].clone())
    }

    /// The name of an output, or `out0`, `out1` and so on where outputs have none.
    pub fn output_label(&self, position: usize) -> String {
        self.output_names().map_or_else(|| format!("out{position}"), |names| names[position].clone())
    }

    /// The number of states, unreachable ones included.
    pub fn state_count(&self) -> usize {
        self.states.len()
    }

    /// All states.
    pub fn states(&self) -> impl Iterator<Item = StateId> + Clone + use<> {
        (0..self.states.len() as u32).map(StateId)
    }

    /// The name of a state.
    pub fn state_name(&self, state: StateId) -> &str {
        &self.states[state.index()]
    }

    /// The state of this name.
    pub fn find_state(&self, name: &str) -> Option<StateId> {
        self.states.get_index_of(name).map(|index| StateId(index as u32))
    }

    /// The state that the machine starts in.
    pub fn reset(&self) -> StateId {
        self.reset
    }

    /// All rows, by state.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The rows of one state.
    #[inline]
    pub fn rows_of(&self, state: StateId) -> &[Row] {
        &self.rows[self.first_row[state.index()]..self.first_row[state.index() + 1]]
    }

    /// The file and line where the table starts: empty and 0 if it comes from no file.
    pub fn place(&self) -> (&str, u32) {
        (&self.file, self.line)
    }

    /// Whether some row allows [several cubes](Row::outputs) of outputs, as `10 + 01` does.
    pub fn has_output_sets(&self) -> bool {
        self.rows.iter().any(Row::has_an_output_set)
    }

    /// If it has output sets, the table with the smallest cube around each. For `10 + 01` that is `--`, which allows more.
    pub fn loosened(&self) -> Option<&Self> {
        let loosen = || {
            let rows = self.rows.iter().map(Row::loosened).collect();
            Box::new(Self { rows, loosened: OnceLock::new(), ..self.clone() })
        };
        self.has_output_sets().then(|| &**self.loosened.get_or_init(loosen))
    }

    /// If its file offers several next states for one input, of which the table has just one: where it first does.
    pub fn dropped_choice(&self) -> Option<&Diagnostic> {
        self.dropped_choice.as_ref()
    }

    /// A builder with this table's ports, states and place, and no rows.
    pub fn without_rows(&self) -> TableBuilder {
        let mut builder = TableBuilder::new(self.inputs, self.outputs);
        builder.name_ports(self.input_names.clone(), self.output_names.clone());
        builder.set_place(&self.file, self.line);
        builder.table.states.clone_from(&self.states);
        builder
    }

    pub(crate) fn rename_ports(&mut self, inputs: Vec<String>, outputs: Vec<String>) {
        self.input_names = Some(inputs);
        self.output_names = Some(outputs);
    }

    fn find_conflict(&self, state: StateId, found: &mut Vec<usize>) -> Result<(), Diagnostic> {
        let mut rows: Vec<&Row> = self.rows_of(state).iter().collect();
        if rows.len() > 64 {
            // Copies of one row all overlap, which would make the search quadratic.
            let mut seen = FxHashSet::default();
            rows.retain(|row| seen.insert((&row.input, row.next, &row.output)));
        }
        let all_agree =
            rows.windows(2).all(|pair| pair[0].next == pair[1].next && pair[0].output == pair[1].output);
        if all_agree {
            return Ok(());
        }

        let index = CubeIndex::new(rows.iter().map(|row| &row.input));
        for (position, row) in rows.iter().enumerate() {
            index.intersecting(&row.input, found);
            for earlier in found.iter().take_while(|&&other| other < position).map(|&other| rows[other]) {
                let Some(what) = earlier.disagreement(row) else { continue };
                let input = earlier.input.meet(&row.input).filter(|input| input.width() > 0);
                let input = input.map_or(String::new(), |input| format!(" for input {input}"));
                let message = format!("state `{}` has two {what}{input}", self.state_name(state));
                return Err(Diagnostic::new(message)
                    .at(&self.file, earlier.line.min(row.line))
                    .at(&self.file, earlier.line.max(row.line))
                    .help("overlapping rows must agree; make their inputs disjoint"));
            }
        }
        Ok(())
    }
}

/// Collects the states and rows of a [`Table`].
#[derive(Clone, Debug)]
pub struct TableBuilder {
    table: Table,
}

impl TableBuilder {
    /// Starts a table with the given numbers of input and output bits.
    pub fn new(inputs: usize, outputs: usize) -> Self {
        let table = Table {
            inputs,
            outputs,
            input_names: None,
            output_names: None,
            states: IndexSet::default(),
            reset: StateId(0),
            rows: Vec::new(),
            first_row: Vec::new(),
            file: String::new(),
            line: 0,
            loosened: OnceLock::new(),
            dropped_choice: None,
            code_lines: Vec::new(),
        };
        Self { table }
    }

    /// Sets or removes the port names.
    ///
    /// # Panics
    /// If a list does not have one name per bit.
    pub fn name_ports(&mut self, inputs: Option<Vec<String>>, outputs: Option<Vec<String>>) {
        assert!(inputs.as_ref().is_none_or(|names| names.len() == self.table.inputs));
        assert!(outputs.as_ref().is_none_or(|names| names.len() == self.table.outputs));
        self.table.input_names = inputs;
        self.table.output_names = outputs;
    }

    /// Sets the file and line that diagnostics about the table point to.
    pub fn set_place(&mut self, file: &str, line: u32) {
        self.table.file = file.to_owned();
        self.table.line = line;
    }

    /// The state of this name, which is added if it is new.
    ///
    /// # Errors
    /// Past [`limits::STATES`].
    pub fn state(&mut self, name: &str) -> Result<StateId, Diagnostic> {
        match self.find_state(name) {
            Some(state) => Ok(state),
            None if self.state_count() == limits::STATES => {
                Err(Diagnostic::limit("states in a table", limits::STATES))
            }
            None => Ok(StateId(self.table.states.insert_full(name.to_owned()).0 as u32)),
        }
    }

    pub(crate) fn find_state(&self, name: &str) -> Option<StateId> {
        self.table.find_state(name)
    }

    pub(crate) fn state_count(&self) -> usize {
        self.table.states.len()
    }

    pub(crate) fn take_rows(&mut self) -> Vec<Row> {
        std::mem::take(&mut self.table.rows)
    }

    /// Fails unless `count` more rows stay within [`limits::ROWS`].
    pub(crate) fn check_room(&self, count: usize) -> Result<(), Diagnostic> {
        let words = self.table.inputs.max(self.table.outputs).div_ceil(64).max(1);
        if (self.table.rows.len() + count).saturating_mul(words) > limits::ROWS {
            return Err(Diagnostic::limit("rows in a table", limits::ROWS / words));
        }
        Ok(())
    }

    /// Adds a row.
    ///
    /// # Errors
    /// Past [`limits::ROWS`].
    ///
    /// # Panics
    /// If the row has other widths than the table, or a state that is not the table's.
    pub fn push(&mut self, row: Row) -> Result<(), Diagnostic> {
        assert_eq!((row.input.width(), row.output.width()), (self.table.inputs, self.table.outputs));
        assert!(row.state.max(row.next.unwrap_or(row.state)).index() < self.state_count());
        self.check_room(1)?;
        self.table.rows.push(row);
        Ok(())
    }

    /// Finishes the table.
    ///
    /// # Errors
    /// If two rows overlap and disagree.
    ///
    /// # Panics
    /// If `reset` is not a state of the table.
    pub fn build(self, reset: StateId) -> Result<Table, Diagnostic> {
        let mut table = self.table;
        assert!(reset.index() < table.state_count());
        table.reset = reset;
        if !table.rows.is_sorted_by_key(|row| row.state) {
            table.rows.sort_by_cached_key(|row| row.state);
        }
        table.first_row = vec![0; table.state_count() + 1];
        for row in &table.rows {
            table.first_row[row.state.index() + 1] += 1;
        }
        for state in 0..table.state_count() {
            table.first_row[state + 1] += table.first_row[state];
        }
        let mut found = Vec::new();
        for state in table.states() {
            table.find_conflict(state, &mut found)?;
        }
        Ok(table)
    }
}
