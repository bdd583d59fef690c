//! A state table together with how it sits in a circuit.

use std::sync::Arc;

use fsmtail_formats::{Cube, Diagnostic, Row, Table};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::circuit::Circuit;
use crate::model::cubes;
use crate::model::interface::{Interface, Reset};
use crate::model::origin::Origin;
use crate::model::rows::{self, with_input};

/// A state table together with its module name, clock and reset.
#[derive(Clone, Debug)]
pub struct Machine {
    pub(crate) table: Table,
    pub(crate) interface: Interface,
    /// The gates that the table was extracted from.
    pub(crate) circuit: Option<Circuit>,
    /// The netlist that it is an instance of.
    pub(crate) origin: Option<Arc<Origin>>,
    /// As [`Table::dropped_choice`], which a table that is made anew forgets.
    pub(crate) dropped_choice: Option<Diagnostic>,
    /// As [`Table::state_codes`], or the values of the latches that it came from.
    pub(crate) codes: std::result::Result<Vec<Option<Cube>>, Diagnostic>,
}

impl Machine {
    /// A machine that is just a table. `name` becomes the module name in BLIF and Verilog.
    pub fn new(name: impl Into<String>, table: Table) -> Self {
        Self::with_interface(table, Interface { name: name.into(), ..Interface::default() })
    }

    pub(crate) fn with_interface(table: Table, interface: Interface) -> Self {
        Self {
            dropped_choice: table.dropped_choice().cloned(),
            codes: table.state_codes(),
            table,
            interface,
            circuit: None,
            origin: None,
        }
    }

    /// A controller from reactive synthesis, which is scored by its latches too. Its gates have none if it needs none.
    pub fn controller(name: impl Into<String>, table: Table) -> Self {
        let mut machine = Self::new(name, table);
        machine.interface.may_have_no_latch = true;
        machine
    }

    /// The module name.
    pub fn name(&self) -> &str {
        &self.interface.name
    }

    /// The behaviour.
    pub fn table(&self) -> &Table {
        &self.table
    }

    /// The latches of the gates that it came from, or else the fewest that its states need.
    pub fn latches(&self) -> usize {
        self.circuit
            .as_ref()
            .and(self.interface.netlist_latches)
            .unwrap_or(code_width(self.table.state_count()))
    }

    /// The clock port, unless the clock is implicit.
    pub fn clock(&self) -> Option<&str> {
        self.interface.clock_port()
    }

    /// Whether it takes the rising edge of its clock, and not the falling one.
    pub fn takes_rising_edge(&self) -> bool {
        self.interface.is_rising()
    }

    /// The input that resets it, and the level at which it does.
    pub fn reset_input(&self) -> Option<(String, bool)> {
        self.interface.reset.map(|reset| (self.table.input_label(reset.input), reset.active))
    }

    /// Whether no output of a reachable state depends on the current input.
    pub fn is_moore(&self) -> bool {
        let inputs = crate::model::independence::data_inputs(self.table.inputs(), self.interface.reset);
        crate::model::independence::outputs_ignoring(&self.table, &inputs).len() == self.table.outputs()
    }

    /// The same machine with no don't care left: it stays where it is, and outputs 0.
    ///
    /// # Errors
    /// If the budget is spent, or the table would have too many rows.
    pub fn completed(&self, budget: &Budget) -> Result<Self> {
        Ok(Self { table: rows::complete(&rows::first_outputs(&self.table)?, budget)?, ..self.clone() })
    }

    /// Names the clock port of a machine that has none. The edge stays as it is.
    ///
    /// # Errors
    /// If the machine has another clock, or a port of that name.
    pub fn set_clock(&mut self, name: &str) -> Result<()> {
        let is_output = (0..self.table.outputs()).any(|output| self.table.output_label(output) == name);
        let refuse = |cause: String| Err(Diagnostic::new(cause).at(self.table.place().0, 0).into());
        match self.interface.clock_port() {
            Some(clock) if clock == name => Ok(()),
            Some(clock) => refuse(format!("the clock is `{clock}`, not `{name}`")),
            None if is_output || self.find_input(name).is_some() => {
                refuse(format!("`{name}` is a data port"))
            }
            None => {
                self.interface.add_clock(name);
                Ok(())
            }
        }
    }

    /// The position of the table's input of this name.
    pub fn find_input(&self, name: &str) -> Option<usize> {
        (0..self.table.inputs()).find(|&input| self.table.input_label(input) == name)
    }

    /// Makes `name` a synchronous reset, active at the given level. If the table has no such input,
    /// it gains one at the end.
    ///
    /// # Errors
    /// If the table has the input, and some state does not go to the start state on it.
    pub fn set_reset(&mut self, name: &str, active: bool) -> Result<()> {
        let table = &self.table;
        let input = self.find_input(name).unwrap_or(table.inputs());
        let reset = Reset { input, active, asynchronous: false };
        if input < table.inputs() {
            let mut rows = rows::reachable_states(table).into_iter().flat_map(|state| table.rows_of(state));
            let strays = |row: &&Row| {
                row.input.get(input) != Some(!active) && row.next.is_some_and(|next| next != table.reset())
            };
            if let Some(row) = rows.find(strays) {
                let state = table.state_name(row.state);
                let level = u8::from(active);
                let message = format!("`{name}` = {level} does not take state `{state}` to the reset state");
                return Err(Diagnostic::new(message).at(table.place().0, row.line).into());
            }
        } else {
            self.table = reset.enforce(&with_extra_input(table, name)?)?;
            self.circuit = None;
            self.origin = None;
            self.interface.demands.clear();
        }
        self.interface.reset = Some(reset);
        Ok(())
    }

    /// The machine with no rows for states that cannot be reached.
    pub(crate) fn reachable_part(&self) -> Result<Self> {
        let mut is_reached = vec![false; self.table.state_count()];
        for state in rows::reachable_states(&self.table) {
            is_reached[state.index()] = true;
        }
        let table = rows::rewrite(&self.table, |state, rows| {
            Ok(if is_reached[state.index()] { rows.to_vec() } else { Vec::new() })
        })?;
        Ok(Self::with_interface(table, self.interface.clone()))
    }

    /// For each of the inputs and outputs given, its own: by name if those are the same, or else by position.
    pub(crate) fn ports_like(
        &self,
        inputs: Option<&[String]>,
        outputs: Option<&[String]>,
    ) -> [Vec<usize>; 2] {
        let order = |own: Option<&[String]>, wanted: Option<&[String]>, width: usize| -> Vec<usize> {
            let by_name = own.zip(wanted).filter(|(own, wanted)| own.len() == wanted.len()).and_then(
                |(own, wanted)| wanted.iter().map(|name| own.iter().position(|port| port == name)).collect(),
            );
            by_name.unwrap_or_else(|| (0..width).collect())
        };
        let table = &self.table;
        [
            order(table.input_names(), inputs, table.inputs()),
            order(table.output_names(), outputs, table.outputs()),
        ]
    }

    /// The table with its inputs and outputs in these orders.
    pub(crate) fn reordered_table(&self, [inputs, outputs]: &[Vec<usize>; 2]) -> Result<Table> {
        let table = &self.table;
        rows::rewrite(table, |state, rows| {
            let reordered = |row: &Row| {
                let input = cubes::select(&row.input, inputs);
                Row::new(input, state, row.next, cubes::select(&row.output, outputs))
            };
            Ok(rows.iter().map(reordered).collect())
        })
    }
}

/// A table may offer several outputs or next states for one input only as a tail without feedback. In any other `role`, the
/// answer would depend on which of them fsmtail took.
pub(crate) fn refuse_choice(table: &Table, role: &str) -> Result<()> {
    let (file, line) = table.place();
    let diagnostic = match table.dropped_choice() {
        Some(choice) => {
            Diagnostic::new(format!("{role} cannot offer a choice of states")).at(file, choice.lines[0])
        }
        None if table.has_output_sets() => {
            Diagnostic::new(format!("{role} cannot offer a choice of outputs")).at(file, line)
        }
        None => return Ok(()),
    };
    Err(diagnostic.help("make the choice first, with `fsmtail opt` or by converting it to KISS2").into())
}

/// The fewest bits that tell `states` states apart.
pub(crate) fn code_width(states: usize) -> usize {
    states.next_power_of_two().ilog2() as usize
}

fn with_extra_input(table: &Table, name: &str) -> Result<Table> {
    let mut builder = fsmtail_formats::TableBuilder::new(table.inputs() + 1, table.outputs());
    let inputs = (0..table.inputs()).map(|input| table.input_label(input)).chain([name.to_owned()]);
    let outputs = (0..table.outputs()).map(|output| table.output_label(output));
    builder.name_ports(Some(inputs.collect()), Some(outputs.collect()));
    for state in table.states() {
        builder.state(table.state_name(state))?;
    }
    for row in table.rows() {
        let input = (0..table.inputs()).map(|input| row.input.get(input)).chain([None]).collect();
        builder.push(with_input(row, input))?;
    }
    Ok(builder.build(table.reset())?)
}
