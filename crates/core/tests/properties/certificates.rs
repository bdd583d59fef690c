//! A certificate shows the minimum, and nothing shows more.

use fastrand::Rng;
use fsmtail_core::{
    Budget, Design, SatSolver, Shortcuts, Splr, certificate_formula, check_certificate, optimize,
};
use fsmtail_formats::certificate::{self, Certificate, Member, ProofStep};
use fsmtail_formats::{Cube, Source};

use crate::brute_force::has_tail;
use crate::minimum::with_shortcuts;
use crate::tiny::{SHAPES, TinyCase, cases, point};

/// As it is read back. `None` for a synthesis that has no tail.
fn certificate_of(design: &Design, shortcuts: Shortcuts) -> Option<Certificate> {
    let mut options = with_shortcuts(shortcuts);
    options.certifies = true;
    let text = certificate::write(&optimize(design, &options).ok()?.certificate.unwrap());
    Some(certificate::read(&Source::new("certificate", text)).unwrap())
}

fn holds(design: &Design, certificate: &Certificate) -> bool {
    check_certificate(design, certificate, &Budget::default()).unwrap().is_none()
}

fn is_true(case: &TinyCase, bound: usize) -> bool {
    bound < 2 || !has_tail(case, bound - 1)
}

fn all_cases(count: u64) -> impl Iterator<Item = (TinyCase, Design, Rng)> {
    cases(&SHAPES, false, count).chain(cases(&SHAPES[1..], true, count))
}

#[test]
fn the_certified_bound_is_the_minimum_that_brute_force_finds() {
    let mut proofs = 0;
    let mut words = 0;
    for (case, design, mut rng) in all_cases(250) {
        let Some(own) =
            certificate_of(&design, if rng.bool() { Shortcuts::NONE } else { Shortcuts::default() })
        else {
            continue;
        };
        assert!(
            holds(&design, &own) && is_true(&case, own.bound) && has_tail(&case, own.bound),
            "{own:?} for {case:?}"
        );
        proofs += usize::from(!own.proof.is_empty());
        words += usize::from(
            own.members.iter().any(|member| matches!(member, Member::Word(word) if !word.is_empty())),
        );
    }
    assert!(proofs > 2 && words > 0, "{proofs} proofs, {words} with words");
}

fn mutate(own: &mut Certificate, inputs: usize, rng: &mut Rng) {
    let input = |rng: &mut Rng| (0..inputs).map(|_| Some(rng.bool())).collect::<Cube>();
    let clause = |rng: &mut Rng| {
        (0..rng.usize(..3)).map(|_| rng.i32(1..40) * if rng.bool() { 1 } else { -1 }).collect()
    };
    match rng.u8(..8) {
        0 => own.members.push(Member::Word((0..rng.usize(..4)).map(|_| input(rng)).collect())),
        1 => own.members.extend(rng.choice(own.members.clone())),
        2 => {
            let [head, tail] = [(); 2].map(|()| rng.choice(own.members.clone()));
            if let (Some(Member::States(head, _)), Some(Member::States(_, tail))) = (head, tail) {
                own.members.push(Member::States(head, tail));
            }
        }
        3 => own.members.truncate(rng.usize(..=own.members.len())),
        4 => own.letters.extend((0..4).map(|_| input(rng))),
        5 => own.proof.insert(rng.usize(..=own.proof.len()), ProofStep::Add(clause(rng))),
        6 => own.proof.insert(rng.usize(..=own.proof.len()), ProofStep::Delete(clause(rng))),
        _ => own.proof.push(ProofStep::Add(Vec::new())),
    }
}

#[test]
fn no_mutant_of_a_certificate_shows_more_than_the_minimum() {
    for (case, design, mut rng) in all_cases(60) {
        let Some(own) = certificate_of(&design, Shortcuts::default()) else { continue };
        for _ in 0..30 {
            let mut mutant = own.clone();
            mutant.bound += 1;
            for _ in 0..rng.usize(..5) {
                mutate(&mut mutant, case.tail_inputs.len(), &mut rng);
            }
            assert!(!holds(&design, &mutant), "{mutant:?} for {case:?}");
        }
    }
}

#[test]
fn the_formula_has_a_solution_exactly_for_the_sizes_that_are_enough() {
    for (case, design, mut rng) in all_cases(100) {
        let Some(mut own) = certificate_of(&design, Shortcuts::default()) else { continue };
        // Few members leave states unseeded, which puts the symmetry breaking to work.
        own.members.truncate(rng.usize(..=own.members.len()));
        own.letters =
            (0..1 << case.tail_inputs.len()).map(|letter| point(letter, case.tail_inputs.len())).collect();
        for is_enough in [false, true] {
            own.bound += usize::from(is_enough);
            let formula = certificate_formula(&design, &own, &Budget::default()).unwrap();
            assert_eq!(
                Splr.solve(&formula, &Budget::default()).unwrap().is_some(),
                is_enough,
                "{own:?} for {case:?}"
            );
        }
    }
}

#[test]
fn a_certificate_holds_for_a_mutant_of_its_design_only_if_its_bound_does() {
    let mut verdicts = [0; 2];
    for (case, design, mut rng) in all_cases(100) {
        let Some(own) = certificate_of(&design, Shortcuts::default()).filter(|own| own.bound > 1) else {
            continue;
        };
        for _ in 0..8 {
            let mut mutant = case.clone();
            let states = mutant.reference.steps.len();
            let steps = &mut mutant.reference.steps[rng.usize(..states)];
            let (next, output) = rng.choice(steps).unwrap();
            match rng.u8(..4) {
                0 => *next = Some(rng.usize(..states)),
                1 => *output.last_mut().unwrap() = Some(rng.bool()),
                2 => *next = None,
                _ => mutant.moore = false,
            }
            let Ok(design) = mutant.try_design(&mut rng) else { continue };
            let is_accepted = holds(&design, &own);
            assert!(!is_accepted || is_true(&mutant, own.bound), "{own:?} for {mutant:?}");
            verdicts[usize::from(is_accepted)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}
