//! The rules that a board relies on, and that equivalence cycle for cycle does not see.
//!
//! They are about wires and not about values, so they look at the cells through a [`PathView`]. [`BoardRules`] notes what
//! holds in that of the old design, and demands it of each new one.

mod depth;
mod hazards;
mod wiring;

use rustc_hash::{FxHashMap, FxHashSet};

pub(super) use self::depth::Depths;
pub(super) use self::hazards::GlitchPaths;
pub(super) use self::wiring::{PathView, Sampling, Sink};
use super::cell::Net;
use super::fault::{Judgement, broken};
use crate::model::invariants::Invariants;

/// Ports and outputs of boxes, in order. A large design has many, and each gate reads few.
type Inputs = Vec<Net>;

pub(super) struct BoardRules {
    pub(super) hazards: GlitchPaths,
    /// The outputs that follow one signal or none, and so cannot glitch.
    clean_outputs: FxHashSet<Sink>,
    /// For each sink that must gain no path from an input, those that it reads.
    paths: FxHashMap<Sink, Inputs>,
    invariants: Invariants,
}

impl BoardRules {
    pub(super) fn of(old: &PathView, invariants: Invariants) -> Self {
        let mut rules = Self {
            hazards: GlitchPaths::of(old),
            clean_outputs: FxHashSet::default(),
            paths: FxHashMap::default(),
            invariants,
        };
        let reached = inputs_behind(old);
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
        let reached = inputs_behind(new);
        for (sink, pins) in &new.sinks {
            let old_inputs = self.paths.get(sink).map_or(&[][..], Vec::as_slice);
            let is_new = |input: &Net| old_inputs.binary_search(input).is_err();
            let cause = if self.clean_outputs.contains(sink) && !new.is_clean(&pins.nets) {
                "followed one signal, and can now glitch"
            } else if self.gains_no_path(pins.sampling) && union(&pins.nets, &reached).iter().any(is_new) {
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

/// By net, the inputs that it reads through gates alone.
fn inputs_behind(wiring: &PathView) -> FxHashMap<Net, Inputs> {
    let mut reached = FxHashMap::default();
    for net in wiring.nets_read().filter(|&net| wiring.is_input(net)) {
        reached.entry(net).or_insert_with(|| vec![net]);
    }
    for (&output, gate) in &wiring.gates {
        reached.insert(output, union(&gate.inputs, &reached));
    }
    reached
}

fn union(nets: &[Net], reached: &FxHashMap<Net, Inputs>) -> Inputs {
    let mut all: Inputs = nets.iter().filter_map(|net| reached.get(net)).flatten().copied().collect();
    all.sort();
    all.dedup();
    all
}
