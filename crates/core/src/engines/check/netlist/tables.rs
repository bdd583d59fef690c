//! A model that is a state table, as cells: latches that hold the state's number, and a cube a row.

use fsmtail_formats::netlist::{IMPLICIT_CLOCK, Model, Part, Trigger};
use fsmtail_formats::{Cube, CubeIndex, Row, StateId, Table};
use indexmap::IndexSet;

use super::cell::{Cell, Function, GateCell, LatchCell, Net};
use crate::model::head_gaps::HeadGaps;
use crate::model::relation::table_latch;

struct TableCells<'a> {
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
    let gaps_occur = gaps == HeadGaps::Any;
    let lost_state = table.state_count();
    let bits = (table.state_count() + usize::from(gaps_occur)).next_power_of_two().ilog2() as usize;
    let inputs = (0..table.inputs()).map(|input| net(&table.input_label(input))).collect();
    let state = (0..bits).map(|bit| net(&table_latch(bit))).collect();
    let (clock, rising) = clock_of(model);
    let clock = clock.map(&mut *net);
    let mut lowered = TableCells { table, inputs, state, net, cells: Vec::new() };

    let all_inputs: Vec<usize> = (0..table.inputs()).collect();
    for bit in 0..bits {
        let in_a_gap = gaps_occur && lost_state >> bit & 1 == 1;
        let differs = |row: &Row| row.next.is_some_and(|next| bit_of(next, bit) != in_a_gap);
        let data = lowered.gate(&format!("table next{bit}"), &all_inputs, !in_a_gap, differs);
        let init = Some(bit_of(table.reset(), bit));
        lowered.cells.push(Cell::Latch(LatchCell::plain(lowered.state[bit], data, clock, rising, init)));
    }
    for output in 0..table.outputs() {
        lowered.output(output, gaps_occur, is_exact);
    }
    if !gaps_occur {
        let occurs = lowered.gate("table row", &all_inputs, true, |row| !row.is_gap());
        let continues = lowered.gate("table next", &all_inputs, true, |row| row.next.is_some());
        lowered.cells.push(Cell::Promise { net: occurs, is_about_next: false });
        lowered.cells.push(Cell::Promise { net: continues, is_about_next: true });
    }
    lowered.cells
}

fn bit_of(state: StateId, bit: usize) -> bool {
    state.0 >> bit & 1 == 1
}

/// The clock of the latches beside the table, or else the one that the model declares, and whether its edge rises.
fn clock_of(model: &Model) -> (Option<&str>, bool) {
    let beside = model.elements.iter().find_map(|element| match &element.part {
        Part::Latch { control: Some((trigger, clock)), .. } => {
            Some((clock.as_str(), *trigger != Trigger::FallingEdge))
        }
        _ => None,
    });
    let declared = model.clocks.first().map_or(IMPLICIT_CLOCK, String::as_str);
    let (clock, rising) = beside.unwrap_or((declared, true));
    ((clock != IMPLICIT_CLOCK).then_some(clock), rising)
}

impl TableCells<'_> {
    /// A gate that has `value` on the rows that pass `test`, and reads the state and the inputs in `support`.
    fn gate(&mut self, name: &str, support: &[usize], value: bool, test: impl Fn(&Row) -> bool) -> Net {
        let cube = |row: &Row| {
            let code = (0..self.state.len()).map(|bit| Some(bit_of(row.state, bit)));
            support.iter().map(|&input| row.input.get(input)).chain(code).collect()
        };
        let cubes = self.table.rows().iter().filter(|row| test(row)).map(cube).collect();
        let inputs =
            support.iter().map(|&input| self.inputs[input]).chain(self.state.iter().copied()).collect();
        let output = (self.net)(name);
        self.cells.push(Cell::Gate(GateCell::new(output, inputs, Function::Cover { cubes, value })));
        output
    }

    /// It is 1 where a row says so, and has either value where it is open and no row says 0.
    fn output(&mut self, output: usize, gaps_occur: bool, is_exact: bool) {
        let has_dont_cares = self.table.rows().iter().any(|row| row.output.get(output).is_none());
        let support = if is_exact && has_dont_cares {
            (0..self.table.inputs()).collect()
        } else {
            self.support(output)
        };
        let name = |what: &str| format!("table {what}{output}");
        let is_one = self.gate(&name("one"), &support, true, |row| row.output.get(output) == Some(true));
        let is_zero = self.gate(&name("zero"), &support, true, |row| row.output.get(output) == Some(false));
        let is_open = if gaps_occur {
            self.gate(&name("open"), &[], false, |_| false)
        } else {
            self.gate(&name("open"), &support, true, |row| !row.is_gap() && row.output.get(output).is_none())
        };
        let either = (self.net)(&name("either"));
        self.cells.push(Cell::Choice(either));

        let port = (self.net)(&self.table.output_label(output));
        let cubes = ["1---", "-011"].into_iter().filter_map(Cube::parse).collect();
        let gate = GateCell::new(
            port,
            vec![is_one, is_zero, is_open, either],
            Function::Cover { cubes, value: true },
        );
        self.cells.push(Cell::Gate(gate));
    }

    /// Inputs that are enough to tell the output. A path from another would be a loop that is none.
    fn support(&self, output: usize) -> Vec<usize> {
        let mut reached = IndexSet::from([self.table.reset()]);
        let mut visited = 0;
        while let Some(&state) = reached.get_index(visited) {
            reached.extend(self.table.rows_of(state).iter().filter_map(|row| row.next));
            visited += 1;
        }

        let mut support: Vec<usize> = (0..self.table.inputs()).collect();
        for input in (0..support.len()).rev() {
            support.remove(input);
            if !reached.iter().all(|&state| self.decides(&support, state, output)) {
                support.insert(input, input);
            }
        }
        support
    }

    /// Whether, on these inputs alone, no row with the output at 0 overlaps one with it at 1.
    fn decides(&self, support: &[usize], state: StateId, output: usize) -> bool {
        let cubes_for = |level: bool| -> Vec<Cube> {
            let rows = self.table.rows_of(state).iter().filter(|row| row.output.get(output) == Some(level));
            rows.map(|row| support.iter().map(|&input| row.input.get(input)).collect()).collect()
        };
        let ones = cubes_for(true);
        let ones = CubeIndex::new(&ones);
        let mut overlapping = Vec::new();
        cubes_for(false).iter().all(|zero| {
            ones.intersecting(zero, &mut overlapping);
            overlapping.is_empty()
        })
    }
}
