//! The ports, clock and reset of a machine.

use fsmtail_formats::netlist::IMPLICIT_CLOCK;
use fsmtail_formats::{Cube, Row, Table};

use super::rows::{self, with_input};
use crate::base::error::Result;

/// What a replacement must keep in order to drop into the same circuit.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interface {
    pub(crate) name: String,
    /// Input ports that the table does not read, with their positions among all input ports.
    pub(crate) clock_ports: Vec<(usize, String)>,
    /// Those of them that a netlist declares by `.clock` alone.
    pub(crate) declared_clocks: Vec<String>,
    /// The port that latches trigger on and whether on its rising edge. `None` is the rising edge
    /// of the implicit clock, and its falling edge goes by the name [`IMPLICIT_CLOCK`].
    pub(crate) clock: Option<(String, bool)>,
    pub(crate) reset: Option<Reset>,
    /// Latches start at random, and only the reset input brings the start state about.
    pub(crate) uninitialized: bool,
    /// For a netlist, all its latches, including those that no output depends on.
    pub(crate) netlist_latches: Option<usize>,
    pub(crate) may_have_no_latch: bool,
    pub(crate) demands: Vec<Demand>,
}

impl Interface {
    /// Makes `name` the clock, and the first port, unless there is a clock already.
    pub(crate) fn add_clock(&mut self, name: &str) {
        if self.clock_port().is_some() {
            return;
        }
        if self.clock_ports.iter().all(|(_, port)| port != name) {
            for (position, _) in &mut self.clock_ports {
                *position += 1;
            }
            self.clock_ports.insert(0, (0, name.to_owned()));
        }
        self.clock = Some((name.to_owned(), self.is_rising()));
    }

    pub(crate) fn clock_port(&self) -> Option<&str> {
        self.clock
            .as_ref()
            .map(|(name, _)| name.as_str())
            .filter(|&name| name != IMPLICIT_CLOCK || self.clock_ports.iter().any(|(_, port)| port == name))
    }

    pub(crate) fn is_rising(&self) -> bool {
        self.clock.as_ref().is_none_or(|&(_, rising)| rising)
    }
}

/// An input that sends every state to the start state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reset {
    pub(crate) input: usize,
    pub(crate) active: bool,
    /// The outputs too are the start state's while it is active.
    pub(crate) asynchronous: bool,
}

impl Reset {
    /// The inputs, of `width` bits, on which the reset is or is not asserted.
    pub(crate) fn region(self, width: usize, asserted: bool) -> Cube {
        Cube::free(width).with(self.input, Some(self.active == asserted))
    }

    /// Makes every state of `table` obey the reset.
    pub(crate) fn enforce(self, table: &Table) -> Result<Table> {
        let part = |rows: &[Row], asserted: bool| -> Vec<Row> {
            let region = self.region(table.inputs(), asserted);
            rows.iter().filter_map(|row| Some(with_input(row, row.input.meet(&region)?))).collect()
        };
        rows::rewrite(table, |state, own| {
            let mut rows = part(if self.asynchronous { table.rows_of(table.reset()) } else { own }, true);
            rows.push(Row::new(self.region(table.inputs(), true), state, None, Cube::free(table.outputs())));
            for row in &mut rows {
                row.state = state;
                row.next = Some(table.reset());
            }
            rows.extend(part(own, false));
            Ok(rows)
        })
    }
}

/// On `input`, three-valued simulation must give `output`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Demand {
    pub(crate) input: Cube,
    /// The latches hold the start state. Otherwise they may hold anything.
    pub(crate) from_start: bool,
    /// The next state must be the start state.
    pub(crate) to_start: bool,
    pub(crate) output: Cube,
}
