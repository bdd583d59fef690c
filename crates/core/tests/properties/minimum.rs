//! The tail is valid, and no smaller machine is.

use fsmtail_core::{
    Budget, Cover, Design, DesignOptions, Incompatibility, Machine, ObservationMachine, Options, Outcome,
    Shortcuts, Splr, optimize,
};
use fsmtail_formats::{Cube, Row, StateId, TableBuilder};

use crate::brute_force::{has_tail, obeys_moore_rule, shortest_failure};
use crate::tiny::{SHAPES, Shape, Tiny, TinyCase, cases};

pub fn with_shortcuts(shortcuts: Shortcuts) -> Options {
    let mut options = Options::default();
    options.shortcuts = shortcuts;
    options
}

pub fn assert_valid(case: &TinyCase, outcome: &Outcome) -> Tiny {
    let tail = Tiny::of(outcome.tail.as_ref().unwrap().machine.table());
    assert_eq!(shortest_failure(case, &tail), None, "{case:?}");
    assert!(obeys_moore_rule(case, &tail), "{case:?}");
    tail
}

pub fn assert_minimum(case: &TinyCase, outcome: &Outcome) {
    let states = assert_valid(case, outcome).steps.len();
    assert!(outcome.is_minimum() && !outcome.conservative, "{case:?}");
    assert!(states == 1 || !has_tail(case, states - 1), "{case:?}");
}

fn used(outcome: &Outcome, phase: &str) -> usize {
    outcome.phases.iter().filter(|(name, _)| *name == phase).count()
}

#[test]
fn every_shape_gets_its_minimum_with_the_shortcuts() {
    for (case, design, _) in cases(&SHAPES, false, 250) {
        assert_minimum(&case, &optimize(&design, &Options::default()).unwrap());
    }
}

#[test]
fn every_shape_gets_its_minimum_by_sat_alone_and_by_folding_alone() {
    let mut folding = Shortcuts::NONE;
    folding.folding = true;
    folding.set_cliques = true;
    for (shortcuts, phase) in [(Shortcuts::NONE, "sat"), (folding, "folding")] {
        let mut uses = 0;
        for (case, design, _) in cases(&SHAPES, false, 250) {
            let outcome = optimize(&design, &with_shortcuts(shortcuts)).unwrap();
            assert_minimum(&case, &outcome);
            uses += used(&outcome, phase);
        }
        assert!(uses > 300, "only {uses} cases needed {phase}");
    }
}

#[test]
fn a_cover_exists_exactly_for_the_sizes_that_brute_force_finds() {
    let budget = Budget::default();
    for (case, design, mut rng) in cases(&SHAPES, false, 60) {
        let machine = ObservationMachine::of(&design, &budget).unwrap();
        let incompatible = Incompatibility::of(&machine, &budget).unwrap();
        // A short clique leaves classes unseeded, which puts the symmetry breaking to work.
        let mut clique = incompatible.clique();
        clique.truncate(rng.usize(..=clique.len()));
        for size in 1..=4 {
            let cover = Cover::find(&machine, &incompatible, &clique, size, &Splr, &budget).unwrap();
            assert_eq!(cover.is_some(), has_tail(&case, size), "{size} states for {case:?}");
            if let Some(table) = cover.map(|cover| cover.to_table(&machine, &budget).unwrap()) {
                assert!(table.state_count() <= size && shortest_failure(&case, &Tiny::of(&table)).is_none());
            }
        }
    }
}

#[test]
fn max_states_decides_replaceability() {
    for (case, design, mut rng) in cases(&SHAPES, false, 60) {
        let mut options = with_shortcuts(if rng.bool() { Shortcuts::NONE } else { Shortcuts::default() });
        let most = *options.max_states.insert(rng.usize(1..=4));
        let outcome = optimize(&design, &options).unwrap();
        let found = assert_valid(&case, &outcome).steps.len() <= most;
        let refuted = outcome.lower_bound > most;
        assert_eq!(
            (found, refuted),
            (has_tail(&case, most), !has_tail(&case, most)),
            "{most} states for {case:?}"
        );
    }
}

#[test]
fn a_completed_tail_has_no_dont_care_and_keeps_the_rules() {
    let mut options = Options::default();
    options.complete = true;
    for (case, design, _) in cases(&SHAPES, false, 40) {
        let tail = assert_valid(&case, &optimize(&design, &options).unwrap());
        assert!(tail.steps.iter().flatten().all(|(next, output)| next.is_some() && !output.contains(&None)));
    }
}

#[test]
fn a_tail_specifies_only_what_some_run_needs() {
    for (case, design, _) in
        cases(&[Shape::Single, Shape::Cascade], false, 100).filter(|(case, ..)| !case.moore)
    {
        let tail = assert_valid(&case, &optimize(&design, &Options::default()).unwrap());
        for (state, steps) in tail.steps.iter().enumerate() {
            for input in (0..steps.len()).filter(|&input| steps[input].1[0].is_some()) {
                let mut looser = tail.clone();
                looser.steps[state][input].1[0] = None;
                assert!(shortest_failure(&case, &looser).is_some(), "{case:?}");
            }
        }
    }
}

#[test]
fn an_open_fed_back_bit_gives_a_safe_tail_and_a_bound_that_holds_for_either_value() {
    let mut flagged = 0;
    for (mut case, _, mut rng) in cases(&[Shape::CutInHead], false, 200).filter(|(case, ..)| !case.moore) {
        case.reference.steps[0][0].1[0] = None;
        let outcome = optimize(&case.try_design(&mut rng).unwrap(), &Options::default()).unwrap();
        assert_valid(&case, &outcome);
        flagged += usize::from(outcome.conservative);
        for value in [false, true] {
            case.reference.steps[0][0].1[0] = Some(value);
            assert!(outcome.lower_bound == 1 || !has_tail(&case, outcome.lower_bound - 1), "{case:?}");
        }
    }
    assert!(flagged > 30);
}

/// The same machine, with each state's rows cut up along `bits` further inputs of its own. They
/// change nothing, but the letters multiply: `(bits + 1)` to the power of the states.
fn with_idle_inputs(tiny: &Tiny, bits: usize) -> Machine {
    let own = tiny.inputs.len();
    let idle = bits * tiny.steps.len();
    let mut builder = TableBuilder::new(own + idle, tiny.outputs.len());
    let states: Vec<StateId> =
        (0..tiny.steps.len()).map(|state| builder.state(&state.to_string()).unwrap()).collect();
    for (state, steps) in tiny.steps.iter().enumerate() {
        for ((input, (next, output)), first_one) in
            steps.iter().enumerate().flat_map(|step| (0..=bits).map(move |part| (step, part)))
        {
            let mut cube: Cube =
                (0..own + idle).map(|bit| (bit < own).then(|| input >> bit & 1 == 1)).collect();
            for bit in 0..bits.min(first_one + 1) {
                cube.set(own + state * bits + bit, Some(bit == first_one));
            }
            builder
                .push(Row::new(
                    cube,
                    states[state],
                    next.map(|next| states[next]),
                    output.iter().copied().collect(),
                ))
                .unwrap();
        }
    }
    Machine::new("wide", builder.build(states[0]).unwrap())
}

#[test]
fn wide_tables_with_too_many_letters_get_the_same_minimum() {
    let is_hard =
        |design: &Design| used(&optimize(design, &with_shortcuts(Shortcuts::NONE)).unwrap(), "sat") > 0;
    let hard = cases(&[Shape::Single], false, 500)
        .filter(|(case, design, _)| case.reference.steps.len() >= 5 && !case.moore && is_hard(design));
    let mut searches = 0;
    for (case, _, mut rng) in hard.take(16) {
        let design = Design::single(
            with_idle_inputs(&case.reference, 14),
            &DesignOptions::default(),
            &Budget::default(),
        )
        .unwrap();
        let mut shortcuts = Shortcuts::NONE;
        shortcuts.folding = rng.bool();
        let outcome = optimize(&design, &with_shortcuts(shortcuts)).unwrap();
        assert!(outcome.is_minimum());
        assert_eq!(Some(outcome.lower_bound), (1..).find(|&states| has_tail(&case, states)), "{case:?}");
        searches += used(&outcome, "sat").max(used(&outcome, "folding"));
    }
    assert!(searches > 8);
}
