//! A model that is a state table, as cells: latches that hold the state's number, and a cube a row.

use fsmtail_formats::netlist::{IMPLICIT_CLOCK, Model, Part, Trigger};
use fsmtail_formats::{Cube, CubeIndex, Row, Table};
use indexmap::IndexSet;

use super::cell::{Cell, Gate, Latch, Net};
use crate::model::head_gaps::HeadGaps;
use crate::model::relation::table_latch;

struct Lowering<'a> {
    table: &'a Table,
    inputs: Vec<Net>,
    state: Vec<Net>,
    net: &'a mut dyn FnMut(&str) -> Net,
    cells: Vec<Cell>,
}

/// Unless `is_exact`, an output reads as few inputs as it can, even if a don't care then gets a value.
pub(super) fn cells(
    model: &Model,
    table: &Table,
    gaps: HeadGaps,
    is_exact: bool,
    net: &mut dyn FnMut(&str) -> Net,
) -> Vec<Cell> {
    // After a gap that may occur, the table is in one more state, which has no rows.
    let lost = (gaps == HeadGaps::Any).then_some(table.state_count());
    let bits = (table.state_count() + usize::from(lost.is_some())).next_power_of_two().ilog2() as usize;
    let inputs = (0..table.inputs()).map(|input| net(&table.input_label(input))).collect();
    let state = (0..bits).map(|bit| net(&table_latch(bit))).collect();
    let (clock, rising) = clock_of(model);
    let clock = clock.map(&mut *net);
    let mut lowering = Lowering { table, inputs, state, net, cells: Vec::new() };
    let all: Vec<usize> = (0..table.inputs()).collect();
    for bit in 0..bits {
        let in_a_gap = lost.is_some_and(|lost| lost >> bit & 1 == 1);
        let differs = |row: &Row| row.next.is_some_and(|next| (next.0 >> bit & 1 == 1) != in_a_gap);
        let data = lowering.rows(&format!("table next{bit}"), &all, !in_a_gap, differs);
        let (output, init) = (lowering.state[bit], Some(table.reset().0 >> bit & 1 == 1));
        lowering.cells.push(Cell::Latch(Latch::plain(output, data, clock, rising, init)));
    }
    for output in 0..table.outputs() {
        lowering.output(output, lost.is_some(), is_exact);
    }
    if lost.is_none() {
        let occurs = lowering.rows("table row", &all, true, |row| !row.is_gap());
        let continues = lowering.rows("table next", &all, true, |row| row.next.is_some());
        lowering.cells.push(Cell::Promise { net: occurs, is_about_next: false });
        lowering.cells.push(Cell::Promise { net: continues, is_about_next: true });
    }
    lowering.cells
}

/// The clock of the latches beside the table, or else the one that the model declares.
fn clock_of(model: &Model) -> (Option<&str>, bool) {
    let beside = model.elements.iter().find_map(|element| match &element.part {
        Part::Latch { control: Some((trigger, clock)), .. } => {
            Some((clock.as_str(), *trigger != Trigger::FallingEdge))
        }
        _ => None,
    });
    let (clock, rising) =
        beside.unwrap_or((model.clocks.first().map_or(IMPLICIT_CLOCK, String::as_str), true));
    ((clock != IMPLICIT_CLOCK).then_some(clock), rising)
}

impl Lowering<'_> {
    /// A gate that has `value` on the rows that pass `test`, and sees only the inputs in `seen`.
    fn rows(&mut self, name: &str, seen: &[usize], value: bool, test: impl Fn(&Row) -> bool) -> Net {
        let cube = |row: &Row| {
            let code = (0..self.state.len()).map(|bit| Some(row.state.0 >> bit & 1 == 1));
            seen.iter().map(|&input| row.input.get(input)).chain(code).collect()
        };
        let cubes = self.table.rows().iter().filter(|row| test(row)).map(cube).collect();
        let inputs = seen.iter().map(|&input| self.inputs[input]).chain(self.state.iter().copied()).collect();
        let output = (self.net)(name);
        self.cells.push(Cell::Gate(Gate::new(output, inputs, cubes, value)));
        output
    }

    fn output(&mut self, output: usize, gaps_occur: bool, is_exact: bool) {
        let has_dont_cares = self.table.rows().iter().any(|row| row.output.get(output).is_none());
        let seen = if is_exact && has_dont_cares {
            (0..self.table.inputs()).collect()
        } else {
            self.inputs_seen_by(output)
        };
        let name = |what: &str| format!("table {what}{output}");
        let one = self.rows(&name("one"), &seen, true, |row| row.output.get(output) == Some(true));
        let zero = self.rows(&name("zero"), &seen, true, |row| row.output.get(output) == Some(false));
        let is_open = match gaps_occur {
            true => self.rows(&name("open"), &[], false, |_| false),
            false => {
                self.rows(&name("open"), &seen, true, |row| !row.is_gap() && row.output.get(output).is_none())
            }
        };
        let either = (self.net)(&name("either"));
        self.cells.push(Cell::Choice(either));
        self.cells.push(Cell::Gate(Gate::new(
            (self.net)(&self.table.output_label(output)),
            vec![one, zero, is_open, either],
            ["1---", "-011"].into_iter().filter_map(Cube::parse).collect(),
            true,
        )));
    }

    /// Inputs that are enough to tell the output. A path from another would be a loop that is none.
    fn inputs_seen_by(&self, output: usize) -> Vec<usize> {
        let mut reached = IndexSet::from([self.table.reset()]);
        for position in 0.. {
            let Some(&state) = reached.get_index(position) else { break };
            reached.extend(self.table.rows_of(state).iter().filter_map(|row| row.next));
        }
        let suffice = |seen: &[usize]| {
            reached.iter().all(|&state| {
                let [zeros, ones] = [false, true].map(|bit| -> Vec<Cube> {
                    let rows =
                        self.table.rows_of(state).iter().filter(|row| row.output.get(output) == Some(bit));
                    rows.map(|row| seen.iter().map(|&input| row.input.get(input)).collect()).collect()
                });
                let (ones, mut found) = (CubeIndex::new(&ones), Vec::new());
                zeros.iter().all(|zero| {
                    ones.intersecting(zero, &mut found);
                    found.is_empty()
                })
            })
        };
        let mut seen: Vec<usize> = (0..self.table.inputs()).collect();
        for input in (0..seen.len()).rev() {
            seen.remove(input);
            if !suffice(&seen) {
                seen.insert(input, input);
            }
        }
        seen
    }
}
