//! Complete Mealy machines over numbered symbols, which is how the paper has them.

use fsmtail_formats::{Cube, Row, StateId, Table, TableBuilder};

/// Machines with more input bits are not spelled out.
const MAX_INPUT_BITS: usize = 12;

/// A machine that starts in state 0. A symbol is a number, written with its highest bit first.
#[derive(Clone, Debug)]
pub struct Mealy {
    /// The width of an input symbol.
    pub input_bits: usize,
    /// The width of an output symbol.
    pub output_bits: usize,
    /// By state and input: the next state and the output.
    pub steps: Vec<Vec<(usize, usize)>>,
}

/// The cube of just this symbol.
pub fn symbol(number: usize, bits: usize) -> Cube {
    (0..bits).rev().map(|bit| Some(number >> bit & 1 == 1)).collect()
}

/// All symbols of this width, unless they are too many.
pub fn symbols(bits: usize) -> Option<Vec<Cube>> {
    (bits <= MAX_INPUT_BITS).then(|| (0..1 << bits).map(|number| symbol(number, bits)).collect())
}

/// What the rows of `state` add up to on one symbol.
pub fn lookup(table: &Table, state: StateId, input: &Cube) -> (Option<StateId>, Cube) {
    let rows = table.rows_of(state).iter().filter(|row| row.input.contains(input));
    rows.fold((None, Cube::free(table.outputs())), |(next, output), row| {
        (next.or(row.next), output.meet(&row.output).expect("overlapping rows agree"))
    })
}

/// A table with `states` states named `s0`, `s1` and so on, which starts in `start`.
pub fn numbered_table(
    inputs: usize,
    outputs: usize,
    states: usize,
    start: StateId,
    rows: impl IntoIterator<Item = Row>,
) -> Table {
    let mut builder = TableBuilder::new(inputs, outputs);
    let built = (0..states)
        .try_for_each(|state| builder.state(&format!("s{state}")).map(drop))
        .and_then(|()| rows.into_iter().try_for_each(|row| builder.push(row)))
        .and_then(|()| builder.build(start));
    built.expect("generated rows agree, and are within the limits")
}

impl Mealy {
    /// The machine with the steps that `step` gives for each state and input.
    pub fn from_fn(
        states: usize,
        input_bits: usize,
        output_bits: usize,
        mut step: impl FnMut(usize, usize) -> (usize, usize),
    ) -> Self {
        let steps =
            (0..states).map(|state| (0..1 << input_bits).map(|input| step(state, input)).collect()).collect();
        Self { input_bits, output_bits, steps }
    }

    /// The same machine, if the table is fully specified and narrow.
    pub fn from_table(table: &Table) -> Option<Self> {
        let inputs = symbols(table.inputs()).filter(|_| table.outputs() <= MAX_INPUT_BITS)?;
        let renumber =
            |state: usize| (state + table.state_count() - table.reset().index()) % table.state_count();
        let step = |state, input| {
            let (next, output) = lookup(table, state, input);
            let output = (0..output.width())
                .try_fold(0, |number, bit| Some(2 * number + usize::from(output.get(bit)?)))?;
            Some((renumber(next?.index()), output))
        };
        let mut steps: Vec<_> = table
            .states()
            .map(|state| inputs.iter().map(|input| step(state, input)).collect())
            .collect::<Option<_>>()?;
        steps.rotate_left(table.reset().index());
        Some(Self { input_bits: table.inputs(), output_bits: table.outputs(), steps })
    }

    /// A row per state and input.
    pub fn to_table(&self) -> Table {
        let rows = (0..).zip(&self.steps).flat_map(|(state, steps)| {
            steps.iter().enumerate().map(move |(input, &(next, output))| {
                Row::new(
                    symbol(input, self.input_bits),
                    StateId(state),
                    Some(StateId(next as u32)),
                    symbol(output, self.output_bits),
                )
            })
        });
        numbered_table(self.input_bits, self.output_bits, self.steps.len(), StateId(0), rows)
    }
}
