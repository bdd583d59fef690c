//! The netlist checker can fail: it rejects each mutant of a right result that the oracle rejects.

#[path = "../../../tests/netlists/generator.rs"]
mod generator;
#[path = "../../../tests/netlists/oracle.rs"]
mod oracle;
#[path = "../../../tests/netlists/simulator.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod simulator;

use fastrand::Rng;
use fsmtail_formats::netlist::{Model, Part, Trigger};
use fsmtail_formats::{Cube, Source, blif};

use super::{NewTail, netlist, relation_of};
use crate::base::budget::Budget;
use crate::engines::logic::{self, LogicOptions, Target};
use crate::engines::netlist::NetlistOptions;
use crate::jobs::optimize::optimize;
use crate::jobs::options::Options;
use crate::model::design::DesignOptions;
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::Hierarchy;

/// Changes the top model or the tail, or gives `None` if they have no place for it.
type Mutation = fn(&mut Model, &mut Model, &mut Rng) -> Option<()>;

fn gate(inputs: &[&str], output: &str, cube: &str) -> Part {
    let inputs = inputs.iter().map(|&net| net.to_owned()).collect();
    let cubes = Cube::parse(cube).into_iter().collect();
    Part::Gate { inputs, output: output.to_owned(), cubes, value: true }
}

fn any_part<'a>(model: &'a mut Model, rng: &mut Rng, test: fn(&Part) -> bool) -> Option<&'a mut Part> {
    rng.choice(
        model
            .elements
            .iter_mut()
            .map(|element| &mut element.part)
            .filter(|part| test(part))
            .collect::<Vec<_>>(),
    )
}

fn any_latch<'a>(model: &'a mut Model, rng: &mut Rng) -> Option<&'a mut Part> {
    any_part(model, rng, |part| part.stored_net().is_some())
}

fn any_gate<'a>(model: &'a mut Model, rng: &mut Rng) -> Option<&'a mut Part> {
    any_part(model, rng, |part| matches!(part, Part::Gate { inputs, .. } if !inputs.is_empty()))
}

fn invert(part: &mut Part) -> Option<()> {
    let Part::Gate { value, .. } = part else { return None };
    *value = !*value;
    Some(())
}

/// Turns one letter of an asynchronous cell's type into its opposite.
fn flip_letter(part: &mut Part, position: usize) -> Option<()> {
    let Part::Instance { model, .. } = part else { return None };
    let opposite = ["N", "P", "1", "0"]["PN01".find(&model[position..=position])?];
    model.replace_range(position..=position, opposite);
    Some(())
}

const MUTATIONS: [(&str, Mutation); 14] = [
    ("a port is lost", |top, _, _| top.outputs.pop().map(drop)),
    ("a cell outside is lost", |top, _, rng| {
        top.elements.remove(rng.usize(..top.elements.len()));
        Some(())
    }),
    ("a gate outside changes", |top, _, rng| invert(any_gate(top, rng)?)),
    ("an output is not driven", |_, tail, _| tail.elements.pop().map(drop)),
    ("a net has two drivers", |_, tail, rng| {
        let twin = any_gate(tail, rng)?.clone();
        tail.elements.push(twin.into());
        Some(())
    }),
    ("an input port is driven", |_, tail, _| {
        tail.elements.push(gate(&["j"], "i", "1").into());
        Some(())
    }),
    ("the clock changes", |_, tail, rng| {
        let Part::Latch { control, .. } = any_latch(tail, rng)? else { return None };
        control.take().map(drop)
    }),
    ("the edge changes", |_, tail, rng| match any_latch(tail, rng)? {
        Part::Latch { control: Some((edge, _)), .. } => {
            *edge = if *edge == Trigger::RisingEdge { Trigger::FallingEdge } else { Trigger::RisingEdge };
            Some(())
        }
        cell => flip_letter(cell, "$_DFF_".len()),
    }),
    ("the asynchronous level changes", |_, tail, rng| flip_letter(any_latch(tail, rng)?, "$_DFF_P".len())),
    ("the reset becomes synchronous", |_, tail, rng| {
        let Part::Instance { model, .. } = any_latch(tail, rng)? else { return None };
        model.insert(2, 'S');
        Some(())
    }),
    ("a disabled gate closes a loop", |_, tail, rng| {
        let Part::Gate { inputs, .. } = &mut tail.elements.last_mut()?.part else { return None };
        let old = std::mem::replace(inputs.first_mut()?, "through".to_owned());
        let input = ["i", "j"][rng.usize(..2)];
        let added = [
            Part::Gate { inputs: Vec::new(), output: "never".to_owned(), cubes: Vec::new(), value: true },
            gate(&["never", input], "disabled", "11"),
            gate(&[&old, "disabled"], "through", "10"),
        ];
        tail.elements.extend(added.map(Into::into));
        Some(())
    }),
    ("the start changes", |_, tail, rng| match any_latch(tail, rng)? {
        Part::Latch { init, .. } => {
            *init = if rng.bool() { None } else { Some(!(*init)?) };
            Some(())
        }
        cell => flip_letter(cell, "$_DFF_PP".len()),
    }),
    ("a gate is inverted", |_, tail, rng| invert(any_gate(tail, rng)?)),
    ("a gate reads another net", |_, tail, rng| {
        let other = ["i", "j", "rst", "state0"][rng.usize(..4)];
        let Part::Gate { inputs, .. } = any_gate(tail, rng)? else { return None };
        other.clone_into(&mut inputs[0]);
        Some(())
    }),
];

#[test]
fn every_mutant_that_the_oracle_rejects_is_rejected() {
    let budget = Budget::default();
    let mut rejected = [0; MUTATIONS.len()];
    // With fewer, some kind of mutant may never show.
    let fewest_seeds = 300;
    let seeds = std::env::var("FSMTAIL_SEEDS").map_or(0, |count| count.parse().unwrap());
    for seed in 0..u64::max(fewest_seeds, seeds) {
        let sample = generator::sample(seed, seed % 3 == 0);
        let models = blif::read(&Source::new("sample", &*sample.text), &mut Vec::new()).unwrap().models;
        let Ok(old) = simulator::SimulatedNetlist::of(&models) else { continue };
        let further_resets = sample.resets.clone();
        let reset_cycles = sample.reset_cycles;
        let reading =
            NetlistOptions { tail: Some("t".to_owned()), reset: None, further_resets, reset_cycles };
        let hierarchy = Hierarchy::new(models).unwrap();
        let Ok((design, place)) = hierarchy.design(&reading, &DesignOptions::default(), &budget) else {
            continue;
        };
        let tail = optimize(&design, &Options::default()).unwrap().tail.unwrap();
        if !design.interface.demands_fit(tail.machine.table(), &design.independence) {
            continue;
        }
        let target = Target::of(&tail.machine, &design.independence, None);
        let circuit =
            logic::best_circuit(&[target], &LogicOptions { effort: 0, ..LogicOptions::default() }, &budget)
                .unwrap()
                .circuit;
        let origin = design.reference.origin.as_deref().unwrap();
        let new = NewTail::written(origin, logic::model(target, &circuit), circuit.latches());
        let relation = relation_of(&design, &tail.triples, &new.latches, &circuit.codes);
        let terms = netlist::Terms {
            resets: origin.resets.clone(),
            resets_span_an_edge: true,
            head_gaps: HeadGaps::Never,
            keeps_known_values: false,
            conflicts: usize::MAX,
        };
        let judge = |models: &[Model]| {
            let sides = [&hierarchy.top_first()[..], &models.iter().collect::<Vec<_>>()];
            netlist::compare(sides, &place.path, relation.as_ref(), &terms, &budget).unwrap()
        };
        let right = hierarchy.with_tail(&place, new.model);
        if judge(&right).is_err() {
            continue;
        }
        let position = right.iter().rposition(|model| model.name.starts_with("tail")).unwrap();
        for ((kind, mutate), rejected) in MUTATIONS.iter().zip(&mut rejected) {
            let mut mutant = right.clone();
            let [top, tail] = mutant.get_disjoint_mut([0, position]).unwrap();
            if mutate(top, tail, &mut Rng::with_seed(seed)).is_some()
                && let Some(fault) = oracle::difference(&sample, &old, &mutant, true)
            {
                assert!(
                    judge(&mutant).is_err(),
                    "seed {seed}: {kind}: {fault}\n{}\n{}",
                    sample.text,
                    blif::write(&mutant)
                );
                *rejected += 1;
            }
        }
    }
    println!("{rejected:?}");
    assert!(rejected.iter().all(|&count| count > 0), "{rejected:?}");
}
