//! Sets of states that may be one latch of a machine that is built from small parts.
//!
//! Such a latch tends to be an output, to remember an input or another latch, or to be a block of a
//! closed partition (Hartmanis and Stearns).

use fsmtail_formats::{Cube, Row, StateId, Table};
use indexmap::IndexSet;

use crate::base::bits;

/// A bit set of states.
pub(crate) type Predicate = Vec<u64>;

/// A closed partition with more blocks is no small part.
const MAX_BLOCKS: usize = 16;
/// So many of the first rows' inputs are tried as a whole, as for a command that several bits spell.
const MAX_WHOLE_INPUTS: usize = 16;

struct PredicateFinder<'a> {
    table: &'a Table,
    /// Without the start state, as a set and its complement are one latch.
    found: IndexSet<Predicate>,
    most: usize,
}

/// Up to `most` different ones, the likeliest first.
pub(crate) fn candidates(table: &Table, known: Vec<Predicate>, most: usize) -> Vec<Predicate> {
    let mut finder = PredicateFinder { table, found: IndexSet::new(), most };
    for predicate in known {
        finder.add(predicate);
    }
    let anything = Cube::free(table.inputs());
    let literals =
        (0..table.inputs()).flat_map(|input| [true, false].map(|level| anything.with(input, Some(level))));
    let literals: Vec<Cube> = literals.collect();
    finder.add_blocks();
    for input in [&anything].into_iter().chain(&literals) {
        finder.add_targets(|row| row.input.intersects(input));
    }
    for (output, level) in (0..table.outputs()).flat_map(|output| [(output, true), (output, false)]) {
        finder.add_sources(|row| row.output.get(output) == Some(level));
        finder.add_targets(|row| row.output.get(output) == Some(level));
    }
    let whole: IndexSet<&Cube> =
        table.rows().iter().map(|row| &row.input).filter(|input| input.literal_count() > 1).collect();
    for input in whole.iter().filter(|_| whole.len() <= MAX_WHOLE_INPUTS) {
        finder.add_targets(|row| row.input.intersects(input));
    }
    let quiet = [false, true].map(|level| (0..table.inputs()).map(|_| Some(level)).collect::<Cube>());
    for (input, output) in quiet
        .iter()
        .chain(&literals)
        .flat_map(|input| (0..table.outputs()).map(move |output| (input, output)))
    {
        finder.add_sources(|row| row.output.get(output) == Some(true) && row.input.intersects(input));
    }
    for position in 0.. {
        let Some(predicate) = finder.found.get_index(position).filter(|_| finder.found.len() < most).cloned()
        else {
            break;
        };
        let holds = |state: StateId| bits::get(&predicate, state.index());
        for level in [true, false] {
            finder.add_targets(|row| holds(row.state) == level);
            finder.add_sources(|row| row.next.is_some_and(|next| holds(next) == level));
        }
        for input in &quiet {
            finder.add_sources(|row| row.next.is_some_and(holds) && row.input.intersects(input));
        }
    }
    finder.found.into_iter().collect()
}

impl PredicateFinder<'_> {
    fn add(&mut self, mut predicate: Predicate) {
        if bits::get(&predicate, self.table.reset().index()) {
            for (word, all) in predicate.iter_mut().zip(bits::full(self.table.state_count())) {
                *word ^= all;
            }
        }
        if bits::count(&predicate) > 0 && self.found.len() < self.most {
            self.found.insert(predicate);
        }
    }

    fn add_states(&mut self, states: impl Iterator<Item = StateId>) {
        if self.found.len() < self.most {
            let mut predicate = vec![0; self.table.state_count().div_ceil(64)];
            for state in states {
                bits::set(&mut predicate, state.index());
            }
            self.add(predicate);
        }
    }

    fn add_sources(&mut self, test: impl Fn(&Row) -> bool) {
        self.add_states(self.table.rows().iter().filter(|row| test(row)).map(|row| row.state));
    }

    fn add_targets(&mut self, test: impl Fn(&Row) -> bool) {
        self.add_states(self.table.rows().iter().filter(|row| test(row)).filter_map(|row| row.next));
    }

    /// The blocks of the finest partition that moves on whatever the inputs are: a part that runs on its own.
    fn add_blocks(&mut self) {
        let table = self.table;
        let mut block_of: Vec<usize> = (0..table.state_count()).collect();
        loop {
            let mut follower = vec![None; block_of.len()];
            let mut has_joined = false;
            for (state, next) in
                table.rows().iter().filter_map(|row| Some((row.state.index(), row.next?.index())))
            {
                let first = *follower[block_of[state]].get_or_insert(next);
                let kept = block_of[first];
                let absorbed = block_of[next];
                if kept != absorbed {
                    for block in block_of.iter_mut().filter(|block| **block == absorbed) {
                        *block = kept;
                    }
                    has_joined = true;
                }
            }
            if !has_joined {
                break;
            }
        }
        let blocks: IndexSet<usize> = block_of.iter().copied().collect();
        for &block in blocks.iter().filter(|_| blocks.len() <= MAX_BLOCKS) {
            self.add_states(table.states().filter(|state| block_of[state.index()] == block));
        }
    }
}
