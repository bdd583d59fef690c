//! A design with its tail replaced does what it did.

use fsmtail_core::{
    Budget, DesignOptions, Error, Hierarchy, LogicOptions, NetlistOptions, Objective, Options, Verdict,
    check, optimize,
};
use fsmtail_formats::blif;

use crate::generator::sample;
use crate::simulator::SimulatedNetlist;
use crate::{oracle, read, seeds};

#[test]
fn a_replaced_tail_keeps_the_design_from_every_power_up_state() {
    let budget = Budget::default();
    let mut written = 0;
    let mut smaller = 0;
    for seed in seeds(600) {
        let sample = sample(seed, seed % 3 == 0);
        let Ok(old) = SimulatedNetlist::of(&read(&sample.text)) else { continue };
        let hierarchy = sample.hierarchy();
        let mut reading = sample.options();
        reading.tail = Some("t".to_owned());
        let (design, place) = match hierarchy.design(&reading, &DesignOptions::default(), &budget) {
            Err(Error::Input(refusal)) if !refusal.message.contains("loop") => continue,
            other => other.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{}", sample.text)),
        };
        let mut options = Options::default();
        let mut logic = LogicOptions::default();
        logic.effort = 1;
        logic.objective = [Objective::States, Objective::Area][seed as usize % 2];
        options.logic = Some(logic);
        let outcome = optimize(&design, &options)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{}", sample.text));
        let tail = outcome.tail.unwrap();
        let model = tail.gates.unwrap().model;
        let text = blif::write(&hierarchy.with_tail(&place, model.clone()));
        assert_eq!(
            oracle::difference(&sample, &old, &read(&text), true),
            None,
            "seed {seed}\n{}\n{text}",
            sample.text
        );
        written += 1;
        smaller += usize::from(tail.machine.table().state_count() < design.reference().table().state_count());

        // A tail that only the design's reset cycles give a start is no machine on its own.
        let mut alone = NetlistOptions::default();
        alone.reset = design.reference().reset_input();
        if let Ok(replacement) = Hierarchy::new(vec![model]).unwrap().machine(&alone, &budget)
            && replacement.table().inputs() == tail.machine.table().inputs()
            && (alone.reset.is_some() || sample.resets.is_empty())
        {
            let verdict = check(&design, &replacement, &budget);
            assert!(
                matches!(verdict, Ok(Verdict::Valid)),
                "seed {seed}: {verdict:?}\n{}\n{text}",
                sample.text
            );
        }
    }
    println!("{written} written, {smaller} with fewer states");
    assert!(written > seeds(600).end / 2 && smaller as u64 > written / 5);
}
