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
/// With more different input cubes, the rows do not spell commands.
const MAX_COMMANDS: usize = 16;

struct PredicateFinder<'a> {
    table: &'a Table,
    /// Without the start state, as a set and its complement are one latch.
    found: IndexSet<Predicate>,
    most: usize,
}

/// Up to `most` different ones, the likeliest first.
pub(crate) fn candidates(table: &Table, known: Vec<Predicate>, most: usize) -> Vec<Predicate> {
    let anything = Cube::free(table.inputs());
    let mut literals = Vec::new();
    for input in 0..table.inputs() {
        literals.extend([true, false].map(|level| anything.with(input, Some(level))));
    }
    let quiet = [false, true].map(|level| (0..table.inputs()).map(|_| Some(level)).collect::<Cube>());

    let mut finder = PredicateFinder { table, found: IndexSet::new(), most };
    for predicate in known {
        finder.add(predicate);
    }
    finder.add_blocks();
    for input in [&anything].into_iter().chain(&literals) {
        finder.add_states_after(input);
    }
    finder.add_outputs();
    finder.add_commands();
    for input in quiet.iter().chain(&literals) {
        for output in 0..table.outputs() {
            finder.add_sources(|row| row.output.get(output) == Some(true) && row.input.intersects(input));
        }
    }
    finder.add_images(&quiet);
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

    /// A latch that remembers an input.
    fn add_states_after(&mut self, input: &Cube) {
        self.add_targets(|row| row.input.intersects(input));
    }

    /// A latch that is an output, or remembers one.
    fn add_outputs(&mut self) {
        for output in 0..self.table.outputs() {
            for level in [true, false] {
                self.add_sources(|row| row.output.get(output) == Some(level));
                self.add_targets(|row| row.output.get(output) == Some(level));
            }
        }
    }

    /// A latch that remembers a command, which several inputs spell.
    fn add_commands(&mut self) {
        let inputs = self.table.rows().iter().map(|row| &row.input);
        let commands: IndexSet<&Cube> = inputs.filter(|input| input.literal_count() > 1).collect();
        if commands.len() <= MAX_COMMANDS {
            for command in commands {
                self.add_states_after(command);
            }
        }
    }

    /// A latch that follows or leads one that is found, as in a shift register. The `quiet` inputs are all 0 or all 1.
    fn add_images(&mut self, quiet: &[Cube]) {
        let mut visited = 0;
        while visited < self.found.len() && self.found.len() < self.most {
            let predicate = self.found[visited].clone();
            let holds = |state: StateId| bits::get(&predicate, state.index());
            for level in [true, false] {
                self.add_targets(|row| holds(row.state) == level);
                self.add_sources(|row| row.next.is_some_and(|next| holds(next) == level));
            }
            for input in quiet {
                self.add_sources(|row| row.next.is_some_and(holds) && row.input.intersects(input));
            }
            visited += 1;
        }
    }

    /// The blocks of the finest partition that moves on whatever the inputs are: a part that runs on its own.
    fn add_blocks(&mut self) {
        let table = self.table;
        let mut block_of: Vec<usize> = (0..table.state_count()).collect();
        loop {
            let mut follower = vec![None; block_of.len()];
            let mut has_joined = false;
            for row in table.rows() {
                let Some(next) = row.next.map(StateId::index) else { continue };
                let first = *follower[block_of[row.state.index()]].get_or_insert(next);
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
