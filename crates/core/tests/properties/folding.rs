//! Designs that are too large for brute force, and large enough for folding to learn from conflicts.
//!
//! Its lower bounds are held against certificates, whose formula and solver it has no part in.

use fastrand::Rng;
use fsmtail_core::{Budget, Design, DesignOptions, Machine, Shortcuts, check_certificate, optimize};
use fsmtail_formats::{Cube, Row, StateId, Table, TableBuilder};

use crate::minimum::with_shortcuts;
use crate::tiny::point;

/// Each row is a state, a letter, a next state and an output.
fn table(widths: [usize; 2], rows: &[(usize, usize, usize, Option<usize>)]) -> Table {
    let mut builder = TableBuilder::new(widths[0], widths[1]);
    for state in 0..=rows.iter().map(|row| row.0.max(row.2)).max().unwrap() {
        builder.state(&format!("s{state}")).unwrap();
    }
    for &(state, letter, next, output) in rows {
        let output = output.map_or(Cube::free(widths[1]), |output| point(output, widths[1]));
        let state = StateId(state as u32);
        let next = StateId(next as u32);
        builder.push(Row::new(point(letter, widths[0]), state, Some(next), output)).unwrap();
    }
    builder.build(StateId(0)).unwrap()
}

fn single(table: Table) -> Design {
    Design::single(Machine::new("table", table), &DesignOptions::default(), &Budget::default()).unwrap()
}

/// One output in `odds` is given.
fn random(states: usize, widths: [usize; 2], odds: usize, rng: &mut Rng) -> Table {
    let mut row = |slot: usize| {
        let output = (rng.usize(..odds) == 0).then(|| rng.usize(..1 << widths[1]));
        (slot >> widths[0], slot % (1 << widths[0]), rng.usize(..states), output)
    };
    table(widths, &(0..states << widths[0]).map(&mut row).collect::<Vec<_>>())
}

fn tree_of_noise(rng: &mut Rng) -> Design {
    let mut rows: Vec<(usize, usize, usize, Option<usize>)> = Vec::new();
    while rows.len() < 48 {
        let node = rng.usize(..=rows.len());
        let letter = rng.usize(..2);
        if rows.iter().all(|row| (row.0, row.1) != (node, letter)) {
            rows.push((node, letter, rows.len() + 1, Some(rng.usize(..2))));
        }
    }
    single(table([1, 1], &rows))
}

fn sparse_table(rng: &mut Rng) -> Design {
    single(random(12, [1, 1], 3, rng))
}

fn sparse_cascade(rng: &mut Rng) -> Design {
    let head = random(3, [1, 2], 1, rng);
    let tail = Machine::new("tail", random(12, [2, 1], 4, rng));
    Design::cascade(head, tail, &DesignOptions::default(), &Budget::default()).unwrap()
}

#[test]
fn a_size_that_folding_refutes_has_a_certificate() {
    let mut options = with_shortcuts(Shortcuts::NONE);
    options.shortcuts.folding = true;
    options.shortcuts.probing = true;
    options.certifies = true;
    for (kind, design_from) in [tree_of_noise, sparse_table, sparse_cascade].into_iter().enumerate() {
        let mut refuted = 0;
        for seed in 0..100 {
            let design = design_from(&mut Rng::with_seed(seed));
            options.shortcuts.set_cliques = seed % 2 == 0;
            let outcome = optimize(&design, &options).unwrap();
            let certificate = outcome.certificate.as_ref().unwrap();
            assert!(
                outcome.is_minimum() && certificate.bound == outcome.lower_bound,
                "kind {kind}, seed {seed}"
            );
            assert_eq!(check_certificate(&design, certificate, &Budget::default()).unwrap(), None);
            let needed_sat = outcome.phases.iter().any(|&(phase, _)| phase == "sat");
            refuted += usize::from(!needed_sat && certificate.members.len() < certificate.bound);
        }
        assert!(refuted > 3, "folding refuted a size in only {refuted} designs of kind {kind}");
    }
}
