//! A swept design does what it did, and keeps what hardware needs beyond that.

use std::collections::BTreeSet;

use fsmtail_core::{SweepOptions, sweep};
use fsmtail_formats::blif;

use crate::generator::sample;
use crate::simulator::{SimulatedLatch, SimulatedNetlist};
use crate::{oracle, read, seeds};

/// The nets that `net` follows within a cycle, itself included.
fn behind(circuit: &SimulatedNetlist, net: usize) -> BTreeSet<usize> {
    circuit.operands(net).into_iter().flat_map(|operand| behind(circuit, operand)).chain([net]).collect()
}

/// Each output with each input that has a path to it. An asynchronous reset is no such path.
fn paths(circuit: &SimulatedNetlist, resets: &[(String, bool)]) -> BTreeSet<(String, String)> {
    let [inputs, outputs] = &circuit.ports;
    let data = inputs.iter().filter(|&input| resets.iter().all(|(reset, _)| reset != input));
    let pairs = data.flat_map(|input| outputs.iter().map(move |output| (input.clone(), output.clone())));
    pairs
        .filter(|(input, output)| behind(circuit, circuit.nets[output]).contains(&circuit.nets[input]))
        .collect()
}

/// The latch that a net is, through buffers alone.
fn latch_behind(circuit: &SimulatedNetlist, mut net: usize) -> Option<&SimulatedLatch> {
    while let Some(source) = circuit.buffered(net) {
        net = source;
    }
    circuit.latches.iter().find(|latch| latch.net == net)
}

#[test]
fn a_swept_design_is_the_same_from_every_power_up_state() {
    let mut swept = 0;
    let mut smaller = 0;
    let mut with_fewer_latches = 0;
    // The last has two resets, of which one sets only some latches of a cluster.
    for seed in seeds(400).chain([9804]) {
        let sample = sample(seed, seed % 2 == 0);
        let Ok(old) = SimulatedNetlist::of(&read(&sample.text)) else { continue };
        let mut options = SweepOptions::default();
        options.netlist = sample.options();
        options.keep_depth = seed % 3 == 0;
        options.effort = 1;
        let result = sweep(&sample.hierarchy(), &options)
            .unwrap_or_else(|error| panic!("seed {seed}: {error}\n{}", sample.text));
        let text = blif::write(&result.models);
        let context = format!("seed {seed}\n{}\n{text}", sample.text);
        assert_eq!(oracle::difference(&sample, &old, &read(&text), false), None, "{context}");

        let new = SimulatedNetlist::of(&read(&text)).unwrap();
        assert!(paths(&new, &sample.resets).is_subset(&paths(&old, &sample.resets)), "{context}");
        for output in &old.ports[1] {
            let is_registered =
                |circuit: &SimulatedNetlist| latch_behind(circuit, circuit.nets[output]).is_some();
            assert!(is_registered(&new) || !is_registered(&old), "{output}: {context}");
        }
        let start = |circuit: &SimulatedNetlist| {
            oracle::exhaustive(
                circuit,
                &sample,
                &oracle::initial(circuit),
                &oracle::under_reset(circuit, &sample, |_| true),
            )
        };
        let starts = start(&old);
        for (position, latch) in old.latches.iter().enumerate() {
            let is_unknown = starts.iter().any(|state| state[position] != starts.first().unwrap()[position]);
            assert!(
                !is_unknown || new.latches.iter().any(|other| other.name == latch.name),
                "{}: {context}",
                latch.name
            );
        }
        assert!(result.after.cost(4) <= result.before.cost(4), "{context}");
        assert!(!options.keep_depth || result.after.depth <= result.before.depth, "{context}");
        swept += 1;
        smaller += u64::from(result.after.gates < result.before.gates);
        with_fewer_latches += u64::from(result.after.latches < result.before.latches);
    }
    println!("{swept} swept, {smaller} with fewer gates, {with_fewer_latches} with fewer latches");
    assert!(swept > seeds(400).end / 2 && smaller > swept / 2 && with_fewer_latches > swept / 5);
}
