//! What a scan hands on: a run to whatever is live, and the open questions for a model checker.

use fsmtail_formats::aiger;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::verdicts::Verdicts;
use super::{Finding, Item, Scan, Status};
use crate::engines::invariants::Trace;
use crate::engines::netlist::{Behaviour, InputRole};
use crate::model::aig::{Aig, Lit};
use crate::model::graph::LatchId;

pub(super) struct Evidence {
    pub(super) behaviour: Behaviour,
    pub(super) verdicts: Verdicts,
    pub(super) latches: Vec<String>,
    /// The inputs that are tied, each with its level.
    pub(super) tied: IndexMap<String, bool>,
    pub(super) listings: Vec<Listing>,
    /// The ports and registers that are declared like `[0:3]`.
    pub(super) ascending: FxHashSet<String>,
}

/// The latches of a machine, and the positions in its chart of the states and transitions that it lists.
pub(super) struct Listing {
    /// The position of its chart. Most flags have one, and are not listed.
    pub(super) chart: usize,
    pub(super) latches: Vec<LatchId>,
    pub(super) states: Vec<usize>,
    pub(super) steps: Vec<usize>,
}

/// A run that begins as the reset ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Witness {
    /// The values that it gives to the latches whose start is unknown, where they can matter.
    pub start: Vec<(String, bool)>,
    /// The inputs that can matter. With several clocks, one such as `posedge clk` says whether that clock ticks.
    pub inputs: Vec<String>,
    /// Their values. The state or transition occurs in the last cycle.
    pub cycles: Vec<Vec<bool>>,
    pub(super) trace: Trace,
    /// What it shows.
    pub(super) roots: Vec<Lit>,
}

impl Evidence {
    fn event(&self, machine: usize, item: Item) -> usize {
        let listing = &self.listings[machine];
        let in_the_chart = match item {
            Item::State(state) => Item::State(listing.states[state]),
            Item::Transition(step) => Item::Transition(listing.steps[step]),
        };
        self.verdicts.event(listing.chart, in_the_chart)
    }
}

impl Scan {
    /// A run to a live item of the machine at this position.
    ///
    /// # Panics
    /// If there is no such machine or item.
    pub fn witness(&self, machine: usize, item: Item) -> Option<Witness> {
        let verdicts = &self.evidence.verdicts;
        let event = self.evidence.event(machine, item);
        Some(self.witness_of(verdicts.runs.to(event)?, vec![verdicts.events[event]]))
    }

    /// For a deadlock among the findings, a run in whose last cycle its invariant holds.
    pub fn evidence(&self, finding: &Finding) -> Option<Witness> {
        let Evidence { behaviour, verdicts, .. } = &self.evidence;
        let deadlock = verdicts.deadlocks.get(finding.deadlock?)?;
        let roots = deadlock.excluded.iter().flatten().map(|&(bit, _)| behaviour.system.bits[bit].value);
        let state = verdicts.events[verdicts.event(deadlock.machine, Item::State(deadlock.state))];
        Some(self.witness_of(deadlock.trace.clone(), roots.chain([state]).collect()))
    }

    fn witness_of(&self, trace: Trace, roots: Vec<Lit>) -> Witness {
        let Evidence { behaviour, verdicts, latches, .. } = &self.evidence;
        let system = &behaviour.system;
        let run = &trace.run;
        let part = system.part(&roots, &system.bits_behind(&roots));
        let applied = |input: usize| {
            let level = verdicts.hardware.applied[input]?;
            (behaviour.inputs[input].1 != InputRole::Pulse).then_some((input, level))
        };
        let mut shown: IndexMap<usize, Lit> = part.inputs.into_iter().flatten().filter_map(applied).collect();

        // A derived clock is no input, so the run must show what makes it tick.
        if shown.keys().any(|&input| behaviour.inputs[input].1 == InputRole::Derived) {
            shown.extend((0..system.inputs.len()).filter_map(applied));
        }
        let (inputs, values): (Vec<usize>, Vec<Lit>) = shown.into_iter().unzip();
        let chosen = part.bits.into_iter().filter(|&bit| system.bits[bit].start.is_none());
        Witness {
            start: chosen.map(|bit| (latches[bit].clone(), run.start[bit])).collect(),
            cycles: verdicts.hardware.system.replay(run, &values).collect(),
            inputs: inputs.into_iter().map(|input| behaviour.inputs[input].0.clone()).collect(),
            trace,
            roots,
        }
    }

    /// The design from the end of its reset, with an output for each open item that is 1 where it occurs.
    /// An output that a model checker proves to stay 0 is dead.
    pub fn open_properties(&self) -> aiger::Graph {
        let Evidence { behaviour, verdicts, latches, .. } = &self.evidence;
        let mut labels = Vec::new();
        let mut events = Vec::new();
        for (position, machine) in self.machines.iter().enumerate() {
            for (item, _) in machine.items().filter(|&(_, status)| status == Status::Open) {
                labels.push(machine.label(item));
                events.push(verdicts.events[self.evidence.event(position, item)]);
            }
        }
        let part = behaviour.system.part(&events, &behaviour.system.bits_behind(&events));
        let system = &part.system;
        let mut aig = Aig::default();
        let mut graph = aiger::Graph::default();

        // Not every checker knows latches that start at 1 or at either value, so these all start at 0.
        let mut copies: FxHashMap<usize, Lit> =
            system.inputs.iter().map(|input| (input.node(), aig.variable())).collect();
        graph.inputs.extend(part.inputs.iter().flatten().map(|&input| behaviour.inputs[input].0.clone()));
        let unknown = || system.bits.iter().zip(&part.bits).filter(|(bit, _)| bit.start.is_none());
        let firsts: FxHashMap<usize, Lit> =
            unknown().map(|(bit, _)| (bit.value.node(), aig.variable())).collect();
        graph.inputs.extend(unknown().map(|(_, &latch)| format!("start of {}", latches[latch])));
        let has_begun = aig.variable();
        let has_ended = aig.variable();
        let stored: Vec<Lit> = system.bits.iter().map(|_| aig.variable()).collect();
        for (bit, stored) in system.bits.iter().zip(stored) {
            let value = match bit.start {
                Some(start) => stored.is(!start),
                None => aig.mux(has_begun, stored, firsts[&bit.value.node()]),
            };
            copies.insert(bit.value.node(), value);
        }

        let mut copy = |aig: &mut Aig, literal| aig.copy(&system.aig, literal, &mut copies);
        let occurs = copy(&mut aig, system.occurs);
        let continues = copy(&mut aig, system.continues);
        let counts = aig.and(!has_ended, occurs);
        let mut next = vec![Lit::TRUE, !aig.and(counts, continues)];
        next.extend(system.bits.iter().map(|bit| copy(&mut aig, bit.next).is(bit.start != Some(true))));
        graph.latches.extend(next.iter().map(|next| aiger::Latch {
            name: None,
            next: next.index(),
            init: Some(false),
        }));
        for (label, &event) in labels.into_iter().zip(&part.roots) {
            let happens = copy(&mut aig, event);
            graph.outputs.push((label, aig.and(counts, happens).index()));
        }
        graph.gates = aig.nodes.iter().flatten().map(|operands| operands.map(Lit::index)).collect();
        graph
    }
}
