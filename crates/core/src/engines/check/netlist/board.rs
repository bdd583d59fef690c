//! The rules that a board relies on, and that equivalence cycle for cycle does not see.
//!
//! They are about wires and not about values, so they look at the cells through a [`PathView`]. [`BoardRules`] notes what
//! holds in that of the old design, and demands it of each new one.

mod depth;
mod hazards;
mod wiring;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

pub(super) use self::depth::Depths;
pub(super) use self::hazards::GlitchPaths;
pub(super) use self::wiring::{PathView, Sampling, Sink};
use super::cell::Net;
use super::fault::{Judgement, broken};
use crate::model::invariants::Invariants;

type NetSet = IndexSet<Net, FxBuildHasher>;

pub(super) struct BoardRules {
    pub(super) hazards: GlitchPaths,
    /// The outputs that follow one signal or none, and so cannot glitch.
    clean_outputs: FxHashSet<Sink>,
    /// The ports and the outputs of boxes.
    inputs: NetSet,
    /// For each sink that must gain no path from an input, the positions of the inputs that it reads.
    paths: FxHashMap<Sink, FixedBitSet>,
    invariants: Invariants,
}

impl BoardRules {
    pub(super) fn of(old: &PathView, invariants: Invariants) -> Self {
        let mut rules = Self {
            hazards: GlitchPaths::of(old),
            clean_outputs: FxHashSet::default(),
            inputs: NetSet::default(),
            paths: FxHashMap::default(),
            invariants,
        };
        let reached = inputs_behind(old, &mut rules.inputs);
        for (&sink, pins) in &old.sinks {
            if pins.sampling == Sampling::Output && old.is_clean(&pins.nets) {
                rules.clean_outputs.insert(sink);
            }
            if rules.gains_no_path(pins.sampling) {
                rules.paths.insert(sink, union(&pins.nets, &reached));
            }
        }
        rules
    }

    fn gains_no_path(&self, sampling: Sampling) -> bool {
        match sampling {
            // The design above might close such a path into a loop.
            Sampling::Output => true,
            // The input may change at any time, and upset a flip-flop that it could not upset before.
            Sampling::Clocked(_) => self.invariants != Invariants::All,
            Sampling::Unclocked | Sampling::Probe => false,
        }
    }

    /// `hazards` are those of `new`.
    pub(super) fn hold_in(&self, new: &PathView, hazards: &GlitchPaths) -> Judgement {
        let reached = inputs_behind(new, &mut self.inputs.clone());
        let no_inputs = FixedBitSet::new();
        for (sink, pins) in &new.sinks {
            let old_inputs = self.paths.get(sink).unwrap_or(&no_inputs);
            let cause = if self.clean_outputs.contains(sink) && !new.is_clean(&pins.nets) {
                "followed one signal, and can now glitch"
            } else if self.gains_no_path(pins.sampling) && !union(&pins.nets, &reached).is_subset(old_inputs)
            {
                "depends on a further input"
            } else if hazards.crossings.contains(sink) && !self.hazards.crossings.contains(sink) {
                "has a new path from another clock"
            } else {
                continue;
            };
            return broken(format!("{} {cause}", new.describe(*sink)));
        }
        Ok(())
    }
}

/// By net, the positions in `inputs` of those that it reads through gates alone. Further inputs are added.
fn inputs_behind(wiring: &PathView, inputs: &mut NetSet) -> FxHashMap<Net, FixedBitSet> {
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

fn union(nets: &[Net], reached: &FxHashMap<Net, FixedBitSet>) -> FixedBitSet {
    let mut all = FixedBitSet::new();
    for inputs in nets.iter().filter_map(|net| reached.get(net)) {
        all.union_with(inputs);
    }
    all
}
