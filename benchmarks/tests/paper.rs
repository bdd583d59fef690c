//! The paper's constructions and baselines, against the method and against published figures.

use fsmtail_bench::generators::Family;
use fsmtail_bench::{exponential, kim_newborn, naive};
use fsmtail_core::{
    Budget, Design, DesignOptions, Feasibility, Machine, ObservationMachine, Options, Shortcuts, compose,
    feasibility, optimize,
};
use fsmtail_formats::kiss2;

fn options_for(family: Family) -> DesignOptions {
    let mut options = DesignOptions::default();
    options.feedback = family.feedback();
    options
}

fn design(family: Family, heads: usize, tails: usize, seed: u64) -> Design {
    let [head, tail] = family.generate(heads, tails, seed).map(|machine| machine.to_table());
    Design::cascade(head, Machine::new("tail", tail), &options_for(family), &Budget::default()).unwrap()
}

fn minimum(design: &Design) -> usize {
    let outcome = optimize(design, &Options::default()).unwrap();
    assert!(outcome.is_minimum());
    outcome.lower_bound
}

fn exponential_problem(n: usize) -> Design {
    let [head, spec] = exponential::split(&exponential::observations(n)).map(|machine| machine.to_table());
    Design::synthesis(head, Machine::new("spec", spec), &DesignOptions::default(), &Budget::default())
        .unwrap()
}

#[test]
fn the_naive_encoding_and_kim_newborn_agree_with_the_method() {
    let budget = Budget::default();
    for family in [Family::Uniform, Family::Narrow, Family::Planted, Family::Loop] {
        for seed in 0..12 {
            let design =
                design(family, 2 + seed as usize % 3, if family == Family::Planted { 12 } else { 5 }, seed);
            let machine = ObservationMachine::of(&design, &budget).unwrap();
            let tail = design.reference().table();
            let table =
                kim_newborn::determinize(&machine, tail.inputs(), tail.outputs(), usize::MAX).unwrap();
            let classic =
                Design::single(Machine::new("table", table), &DesignOptions::default(), &budget).unwrap();
            let by_naive = naive::fewest_states(&machine, tail.inputs(), tail.outputs(), &budget).unwrap();
            assert_eq!([minimum(&design), minimum(&classic)], [by_naive; 2], "{family:?} {seed}");
        }
    }
}

#[test]
fn composing_then_synthesizing_gives_as_many_states_as_minimizing() {
    for family in [Family::Uniform, Family::Narrow, Family::Planted, Family::Loop] {
        for seed in 0..10 {
            let design = design(family, 2 + seed as usize % 3, 12, seed);
            let spec = compose(&design, &Budget::default()).unwrap();
            let problem = Design::synthesis(
                design.head().unwrap().clone(),
                spec,
                &options_for(family),
                &Budget::default(),
            );
            assert_eq!(minimum(&problem.unwrap()), minimum(&design), "{family:?} {seed}");
        }
    }
}

#[test]
fn the_exponential_family_needs_two_to_the_n_states() {
    for n in 1..=6 {
        let mut options = Options::default();
        options.max_states = Some((1 << n) - 1);
        assert!(optimize(&exponential_problem(n), &options).unwrap().lower_bound >= 1 << n, "n = {n}");
    }
}

#[test]
fn the_exponential_family_is_found_feasible_at_n_100() {
    assert!(matches!(feasibility(&exponential_problem(100), &Budget::default()), Ok(Feasibility::Feasible)));
}

#[test]
fn a_large_product_is_settled_with_no_room_for_a_pair_matrix() {
    // Some 30,000 product states would need 100 MiB. By construction 100 states are enough.
    let mut options = Options::default();
    options.budget.memory = 16 << 20;
    let outcome = optimize(&design(Family::Planted, 400, 400, 1), &options).unwrap();
    assert!(outcome.is_minimum() && (90..=100).contains(&outcome.lower_bound));
}

#[test]
fn refinement_alone_settles_a_long_counter_with_twin_states() {
    // It counts modulo 6000 and signals modulo 3000, so exactly 3000 states are needed.
    let [_, counter] = Family::Counter.generate(1, 6000, 0);
    let design = Design::single(
        Machine::new("counter", counter.to_table()),
        &DesignOptions::default(),
        &Budget::default(),
    );
    let outcome = optimize(&design.unwrap(), &Options::default()).unwrap();
    assert!(outcome.is_minimum() && outcome.lower_bound == 3000);
    assert!(outcome.phases.iter().all(|(phase, _)| !matches!(*phase, "witnesses" | "incompatibility")));
}

#[test]
fn refinement_under_a_head_gives_the_bound_that_the_pair_matrix_gives() {
    let design = design(Family::Uniform, 70, 70, 1);
    let [with, without] = [true, false].map(|refinement| {
        let mut options = Options::default();
        options.shortcuts = Shortcuts::NONE;
        options.shortcuts.refinement = refinement;
        options.budget.jobs = 2;
        optimize(&design, &options).unwrap()
    });
    assert!(with.is_minimum() && with.lower_bound == without.lower_bound);
    assert!(with.phases.iter().all(|(phase, _)| *phase != "incompatibility"));
}

#[test]
fn the_result_is_the_same_on_any_number_of_threads() {
    for seed in 0..12 {
        let design = design(Family::Narrow, 3, 12, seed);
        let [one, two, many] = [1, 2, 8].map(|jobs| {
            let mut options = Options::default();
            options.shortcuts = Shortcuts::NONE;
            options.budget.jobs = jobs;
            kiss2::write(optimize(&design, &options).unwrap().tail.unwrap().machine.table())
        });
        assert_eq!([&two, &many], [&one; 2]);
    }
}
