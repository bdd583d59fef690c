//! The steps for single tables: trees of traces, and states with many rows.

use fastrand::Rng;
use fsmtail_core::{
    Budget, Design, DesignOptions, Incompatibility, Machine, ObservationMachine, Shortcuts, optimize,
};
use fsmtail_formats::{Cube, Row, StateId, TableBuilder};

use crate::minimum::with_shortcuts;
use crate::tiny::Tiny;

pub fn design_of(states: usize, rows: Vec<Row>) -> Design {
    let mut builder = TableBuilder::new(rows[0].input.width(), rows[0].output.width());
    for state in 0..states {
        builder.state(&format!("s{state}")).unwrap();
    }
    for row in rows {
        builder.push(row).unwrap();
    }
    let machine = Machine::new("table", builder.build(StateId(0)).unwrap());
    Design::single(machine, &DesignOptions::default(), &Budget::default()).unwrap()
}

/// Each row's source, letter and output, where row `n` leads to node `n + 1`.
type Tree = Vec<(usize, usize, Option<bool>)>;

/// Runs of a hidden machine of four states on two letters, with some outputs left open.
fn traces(rng: &mut Rng) -> Tree {
    let hidden: Vec<(usize, bool)> = (0..8).map(|_| (rng.usize(..4), rng.bool())).collect();
    let mut tree = Tree::new();
    for _ in 0..rng.usize(2..7) {
        let mut node = 0;
        let mut state = 0;
        for letter in (0..rng.usize(3..8)).map(|_| rng.usize(..2)).collect::<Vec<_>>() {
            let (next, output) = hidden[2 * state + letter];
            let known = tree.iter().position(|row| (row.0, row.1) == (node, letter));
            if known.is_none() {
                tree.push((node, letter, (rng.usize(..8) > 0).then_some(output)));
            }
            node = known.map_or(tree.len(), |row| row + 1);
            state = next;
        }
    }
    tree
}

/// Tries every table of next states. The hidden machine shows that four are enough.
fn fewest_states(tree: &Tree) -> usize {
    let fits = |size: usize, table: usize| {
        let mut states = vec![0];
        let mut outputs = [None; 6];
        tree.iter().all(|&(node, letter, output)| {
            let slot = 2 * states[node] + letter;
            states.push(table / size.pow(slot as u32) % size);
            output.is_none_or(|output| *outputs[slot].get_or_insert(output) == output)
        })
    };
    (1..4).find(|&size: &usize| (0..size.pow(2 * size as u32)).any(|table| fits(size, table))).unwrap_or(4)
}

#[test]
fn each_step_for_traces_finds_the_minimum_that_brute_force_does() {
    let only = |set: fn(&mut Shortcuts) -> &mut bool| {
        let mut shortcuts = Shortcuts::NONE;
        *set(&mut shortcuts) = true;
        shortcuts
    };
    let steps = [
        ("sat", Shortcuts::NONE),
        ("reweighting", only(|shortcuts| &mut shortcuts.reweighting)),
        ("folding", only(|shortcuts| &mut shortcuts.folding)),
        ("shrinking", only(|shortcuts| &mut shortcuts.shrinking)),
    ];
    for (phase, shortcuts) in steps {
        let mut settled = 0;
        for seed in 0..150 {
            let tree = traces(&mut Rng::with_seed(seed));
            let row = |(position, &(node, letter, output)): (u32, &(usize, usize, Option<bool>))| {
                Row::new(
                    Cube::from_iter([Some(letter == 1)]),
                    StateId(node as u32),
                    Some(StateId(position)),
                    Cube::from_iter([output]),
                )
            };
            let outcome = optimize(
                &design_of(tree.len() + 1, (1..).zip(&tree).map(row).collect()),
                &with_shortcuts(shortcuts),
            )
            .unwrap();
            assert!(outcome.is_minimum());
            assert_eq!(outcome.lower_bound, fewest_states(&tree), "{phase}, seed {seed}");
            let tail = Tiny::of(outcome.tail.unwrap().machine.table());
            let mut states = vec![Some(0)];
            for &(node, letter, output) in &tree {
                let step = states[node].map(|state: usize| &tail.steps[state][letter]);
                assert!(output.is_none() || step.unwrap().1[0] == output, "{phase}, seed {seed}");
                states.push(step.and_then(|step| step.0));
            }
            settled +=
                usize::from(outcome.phases.iter().rev().nth(1).is_some_and(|&(last, _)| last == phase));
        }
        assert!(settled > 60, "{phase} settled only {settled}");
    }
}

/// Rows that split the inputs at random, with few outputs given, so that most pairs differ late or never.
fn split(input: Cube, state: u32, states: u32, rng: &mut Rng, rows: &mut Vec<Row>) {
    match rng.choice((0..input.width()).filter(|&bit| input.get(bit).is_none()).collect::<Vec<_>>()) {
        Some(bit) if input.literal_count() < 4 || rng.usize(..4) > 0 => {
            for level in [false, true] {
                split(input.with(bit, Some(level)), state, states, rng, rows);
            }
        }
        _ => {
            let next = (rng.usize(..12) == 0).then(|| StateId(rng.u32(..states)));
            rows.push(Row::new(
                input,
                StateId(state),
                next,
                Cube::from_iter([(rng.usize(..16) == 0).then(|| rng.bool())]),
            ));
        }
    }
}

#[test]
fn states_with_many_rows_are_incompatible_exactly_where_some_word_tells_them_apart() {
    let budget = Budget::default();
    let mut counts = [0; 2];
    for seed in 0..20 {
        let mut rng = Rng::with_seed(seed);
        let mut rows = Vec::new();
        for state in 0..16 {
            split(Cube::free(9), state, 16, &mut rng, &mut rows);
        }
        let machine = ObservationMachine::of(&design_of(16, rows), &budget).unwrap();
        let edges: Vec<_> = machine.transitions().collect();
        let mut apart = std::collections::HashSet::new();
        let mut known = usize::MAX;
        while std::mem::replace(&mut known, apart.len()) != apart.len() {
            for (a, b) in edges
                .iter()
                .flat_map(|a| edges.iter().map(move |b| (a, b)))
                .filter(|(a, b)| a.1.intersects(b.1))
            {
                if !a.2.intersects(b.2) || a.3.zip(b.3).is_some_and(|targets| apart.contains(&targets)) {
                    apart.insert((a.0, b.0));
                }
            }
        }
        let found = Incompatibility::of(&machine, &budget).unwrap();
        let states = (0..machine.state_count() as u32).map(StateId);
        for (a, b) in states.clone().flat_map(|a| states.clone().map(move |b| (a, b))) {
            assert_eq!(found.contains(a, b), apart.contains(&(a, b)), "seed {seed}");
            counts[usize::from(found.contains(a, b))] += usize::from(a != b);
        }
    }
    assert!(counts.iter().all(|&count| count > 200), "{counts:?}");
}
