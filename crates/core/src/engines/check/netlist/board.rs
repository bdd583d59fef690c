//! The rules that a board relies on, and that equivalence cycle for cycle does not see.
//!
//! They are about wires and not about values, so gates and mapped cells share them. Each form of netlist is reduced
//! to a [`Wiring`]. [`BoardRules`] notes what holds in that of the old design, and demands it of each new one.

mod depth;
mod hazards;
mod wiring;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use self::depth::Depths;
pub(super) use self::hazards::Hazards;
pub(super) use self::wiring::{Edge, Gate, Reading, Sink, Source, Wiring};
use super::fault::{Judgement, broken};
use crate::model::invariants::Invariants;

pub(super) struct BoardRules {
    pub(super) hazards: Hazards,
    /// The outputs that follow one signal or none, and so cannot glitch.
    clean_outputs: FxHashSet<String>,
    /// The ports and the outputs of boxes.
    inputs: IndexSet<u32, FxBuildHasher>,
    /// For each sink that must gain no path from an input, the inputs that it reads.
    paths: FxHashMap<String, FixedBitSet>,
}

impl BoardRules {
    pub(super) fn of(old: &Wiring, invariants: Invariants) -> Self {
        let mut inputs = IndexSet::default();
        let reached = inputs_behind(old, &mut inputs);
        let gains_no_path = |sink: &Sink| match sink.reading {
            // The design above might close such a path into a loop.
            Reading::Output => true,
            // The input may change at any time, and upset a flip-flop that it could not upset before.
            Reading::Clocked(_) => invariants != Invariants::All,
            Reading::Unclocked | Reading::Probe => false,
        };
        let guarded = old.sinks.iter().filter(|(_, sink)| gains_no_path(sink));
        let paths = guarded.map(|(name, sink)| (name.clone(), union(&sink.nets, &reached))).collect();

        let outputs =
            old.sinks.iter().filter(|(_, sink)| sink.reading == Reading::Output && old.is_clean(sink));
        let clean_outputs = outputs.map(|(name, _)| name.clone()).collect();
        Self { hazards: Hazards::of(old), clean_outputs, inputs, paths }
    }

    /// `hazards` are those of `new`.
    pub(super) fn hold_in(&self, new: &Wiring, hazards: &Hazards) -> Judgement {
        let reached = inputs_behind(new, &mut self.inputs.clone());
        for (name, sink) in &new.sinks {
            if self.clean_outputs.contains(name) && !new.is_clean(sink) {
                return broken(format!("{name} followed one signal, and can now glitch"));
            }
            if self.paths.get(name).is_some_and(|old| !union(&sink.nets, &reached).is_subset(old)) {
                return broken(format!("{name} depends on a further input"));
            }
            if hazards.crossings.contains(name) && !self.hazards.crossings.contains(name) {
                return broken(format!("{name} has a new path from another clock"));
            }
        }
        Ok(())
    }
}

/// By net, the positions in `inputs` of those that it reads through gates alone. Further inputs are added.
fn inputs_behind(wiring: &Wiring, inputs: &mut IndexSet<u32, FxBuildHasher>) -> FxHashMap<u32, FixedBitSet> {
    let mut reached = FxHashMap::default();
    for net in wiring.nets_read().filter(|&net| wiring.is_input(net)) {
        let (position, _) = inputs.insert_full(net);
        reached.entry(net).or_insert_with(|| FixedBitSet::from_iter([position]));
    }
    for (&output, gate) in &wiring.gates {
        reached.insert(output, union(&gate.inputs, &reached));
    }
    reached
}

fn union(nets: &[u32], reached: &FxHashMap<u32, FixedBitSet>) -> FixedBitSet {
    let mut all = FixedBitSet::new();
    for inputs in nets.iter().filter_map(|net| reached.get(net)) {
        all.union_with(inputs);
    }
    all
}
