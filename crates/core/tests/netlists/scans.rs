//! What a scan says agrees with exhaustive reachability, and its runs replay.

use std::collections::BTreeSet;

use fsmtail_core::{FindingKind, Item, ScanOptions, ScannedMachine, Status, Witness, scan};

use crate::generator::{Sample, sample};
use crate::simulator::{SimulatedNetlist, Value, completions};
use crate::{oracle, read, seeds};

type Clock = (String, bool);
/// A machine's code in a cycle and, if it takes a step then, the next.
type Observation = (String, Option<String>);

struct Watched<'a> {
    circuit: &'a SimulatedNetlist,
    sample: &'a Sample,
    latches: Vec<usize>,
}

impl Watched<'_> {
    fn observe(&self, values: &[Value], next: &[Value], ticking: &[Clock]) -> Observation {
        let code = |bit: &dyn Fn(usize) -> Value| {
            self.latches.iter().map(|&latch| if bit(latch).unwrap() { '1' } else { '0' }).collect()
        };
        let is_reset =
            self.sample.resets.iter().any(|(name, active)| values[self.circuit.nets[name]] == Some(*active));
        let steps = !is_reset && ticking.contains(&self.circuit.latches[self.latches[0]].clock);
        (code(&|latch| values[self.circuit.latches[latch].net]), steps.then(|| code(&|latch| next[latch])))
    }

    fn starts(&self) -> BTreeSet<Vec<Value>> {
        let circuit = self.circuit;
        let sample = self.sample;
        oracle::exhaustive(
            circuit,
            sample,
            &oracle::initial(circuit),
            &oracle::under_reset(circuit, sample, |_| true),
        )
    }

    fn inputs(&self) -> Vec<Vec<Value>> {
        completions(&vec![None; self.circuit.free_nets().len()])
    }

    /// With any inputs, and any of the clocks ticking.
    fn all_observations(&self) -> BTreeSet<Observation> {
        let subsets =
            self.circuit.clocks().into_iter().fold(vec![Vec::new()], |all: Vec<Vec<Clock>>, clock| {
                all.iter()
                    .flat_map(|subset| [subset.clone(), [&subset[..], std::slice::from_ref(&clock)].concat()])
                    .collect()
            });
        let mut reached = self.starts();
        let mut seen = BTreeSet::new();
        let inputs = self.inputs();
        let mut pending: Vec<_> = reached.iter().cloned().collect();
        while let Some(state) = pending.pop() {
            for values in inputs.iter().map(|input| self.circuit.values(&state, input)) {
                for ticking in &subsets {
                    let next = self.circuit.next(&state, &values, |clock| ticking.contains(clock));
                    seen.insert(self.observe(&values, &next, ticking));
                    if reached.insert(next.clone()) {
                        pending.push(next);
                    }
                }
            }
        }
        seen
    }

    /// What the run does not mention gets the level `rest`, which must not matter.
    fn replay(&self, run: &Witness, rest: bool) -> Observation {
        let circuit = self.circuit;
        let sample = self.sample;
        let known = oracle::three_valued(
            circuit,
            sample,
            oracle::initial(circuit),
            &oracle::under_reset(circuit, sample, |_| true),
        );
        let mut state = self.starts().pop_first().unwrap();
        for (name, value) in &run.start {
            let latch = circuit.latches.iter().position(|latch| latch.name == *name).unwrap();
            assert_eq!(known[latch], None, "{name}");
            state[latch] = Some(*value);
        }
        let mut last = None;
        for cycle in &run.cycles {
            let given =
                |name: &str| run.inputs.iter().position(|input| input == name).map(|input| cycle[input]);
            let level = |net: usize| {
                circuit
                    .nets
                    .iter()
                    .filter(|&(_, &own)| own == net)
                    .find_map(|(name, _)| given(name))
                    .or(Some(rest))
            };
            let values =
                circuit.values(&state, &circuit.free_nets().into_iter().map(level).collect::<Vec<_>>());
            let ticks = |(name, rising): &Clock| {
                given(&format!("{} {name}", if *rising { "posedge" } else { "negedge" })) != Some(false)
            };
            state = circuit.next(&state, &values, ticks);
            last = Some(self.observe(
                &values,
                &state,
                &circuit.clocks().into_iter().filter(ticks).collect::<Vec<_>>(),
            ));
        }
        last.unwrap()
    }

    /// From any state with the first code, the second would show the same to all the rest.
    fn assert_same(&self, codes: [&String; 2]) {
        let circuit = self.circuit;
        for (start, input) in
            self.starts().iter().flat_map(|start| self.inputs().into_iter().map(move |input| (start, input)))
        {
            let [left, right] = codes.map(|code| {
                let mut state = start.clone();
                for (&latch, bit) in self.latches.iter().zip(code.chars()) {
                    state[latch] = Some(bit == '1');
                }
                let values = circuit.values(&state, &input);
                let mut next = circuit.next(&state, &values, |_| true);
                for &latch in &self.latches {
                    next[latch] = None;
                }
                (circuit.seen_nets().into_iter().map(|net| values[net]).collect::<Vec<_>>(), next)
            });
            assert_eq!(left, right, "{codes:?}");
        }
    }
}

fn is_item(machine: &ScannedMachine, item: Item, (code, next): &Observation) -> bool {
    let code_of = |state: usize| &machine.states[state].code;
    match item {
        Item::State(state) => code_of(state) == code,
        Item::Transition(step) => {
            code_of(machine.transitions[step].from) == code
                && Some(code_of(machine.transitions[step].to)) == next.as_ref()
        }
    }
}

#[test]
fn every_verdict_agrees_with_reachability_and_every_run_replays() {
    let mut counts = [0; 3];
    let mut same = 0;
    for seed in seeds(400) {
        let sample = sample(seed, seed % 2 == 0);
        let Ok(circuit) = SimulatedNetlist::of(&read(&sample.text)) else { continue };
        let mut options = ScanOptions::default();
        options.netlist = sample.options();
        options.effort = 1;
        options.budget.jobs = 1;
        options.netlist.tail = Some("t.q".to_owned());
        let context = format!("seed {seed}\n{}", sample.text);
        let result = scan(&sample.hierarchy(), &options).unwrap_or_else(|error| panic!("{error}: {context}"));
        assert!(result.unlisted.is_empty(), "{context}");
        for (position, machine) in result.machines.iter().enumerate() {
            let latches = machine
                .latches
                .iter()
                .map(|name| circuit.latches.iter().position(|latch| latch.name == *name).unwrap())
                .collect();
            let watched = Watched { circuit: &circuit, sample: &sample, latches };
            for observation in watched.all_observations() {
                let possible = machine
                    .items()
                    .filter(|&(item, status)| status != Status::Dead && is_item(machine, item, &observation));
                assert_eq!(
                    possible.count(),
                    1 + usize::from(observation.1.is_some()),
                    "{observation:?}: {context}"
                );
            }
            for (item, status) in machine.items() {
                let run = result.witness(position, item);
                assert_eq!(run.is_some(), status == Status::Live, "{context}");
                assert!(
                    run.iter().all(|run| [false, true].iter().all(|&rest| is_item(
                        machine,
                        item,
                        &watched.replay(run, rest)
                    ))),
                    "{}: {context}",
                    machine.label(item)
                );
                counts[status as usize] += 1;
            }
            for finding in result
                .findings
                .iter()
                .filter(|finding| finding.kind == FindingKind::SameStates && finding.machine == machine.name)
            {
                watched.assert_same([&finding.codes[0], &finding.codes[1]]);
                same += 1;
            }
        }
    }
    let [live, dead, open] = counts;
    println!("{live} live, {dead} dead, {open} open, {same} sets of same states");
    assert!(dead > live / 50 && open < live / 10 && same > 0);
}
