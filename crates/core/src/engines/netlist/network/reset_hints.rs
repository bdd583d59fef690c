//! Which inputs would give latches a start, if they were named as resets.

use std::fmt;

use super::Network;
use crate::analysis::resets::ResetFinder;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::start::Frames;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;
use crate::model::resets::{Levels, POWER_UP};

const MAX_HINTS: usize = 3;
/// Of the inputs' levels, those with the largest fanout are tried, and those that set most are simulated.
const MAX_TRIED: usize = 512;
const MAX_SIMULATED: usize = 8;

/// An input that would work as a reset.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResetHint {
    /// Its name.
    pub input: String,
    /// Its active level.
    pub active: bool,
    /// The latches that would then have a start.
    pub known: usize,
    /// All latches of the design.
    pub latches: usize,
}

impl fmt::Display for ResetHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "`--reset {}={}` would set {} of {} latches",
            self.input,
            u8::from(self.active),
            self.known,
            self.latches
        )
    }
}

impl Network {
    /// The best few that, beside the resets that the design has, would set one of `machines` or half of
    /// the latches that have no start.
    pub(crate) fn reset_hints(&self, machines: &[Vec<LatchId>], budget: &Budget) -> Result<Vec<ResetHint>> {
        let resets = self.active_resets();
        let others = self.input_values().filter(|&input| self.reset_level(input).is_none());
        let cycles = self.resets.cycles.max(1);
        let candidates = ResetFinder::new(self).ranked(
            others.flat_map(|input| [!input, input]).collect(),
            &resets,
            MAX_TRIED,
            cycles,
        );

        let count_known =
            |frames: &Frames| frames.start.iter().filter(|start| start.get(POWER_UP).is_some()).count();
        let known_now = count_known(&self.frames);
        let latches = self.graph.latches.len();
        let mut hints = Vec::new();
        for candidate in candidates.iter().filter(|candidate| !candidate.sets.is_empty()).take(MAX_SIMULATED)
        {
            // The count must be the one that the rule for the start state would give.
            let active = resets.iter().chain([&candidate.active]);
            let given: Vec<_> =
                active.map(|&reset| (Lit::of(reset.node()), Levels::TRUE.of(reset))).collect();
            let frames = Frames::of(&self.graph, &given, cycles, budget)?;
            let known = count_known(&frames);
            let is_set = |machine: &Vec<LatchId>| {
                machine.iter().all(|&latch| frames.start[latch].get(POWER_UP).is_some())
            };
            if 2 * known > latches + known_now || machines.iter().any(is_set) {
                let (input, active) = self.net_of(candidate.active);
                hints.push(ResetHint { input, active, known, latches });
            }
        }

        hints.sort_by_key(|hint| std::cmp::Reverse(hint.known));
        // An input that sets far fewer than the best is an enable, not a reset.
        let least = hints.first().map_or(0, |best| (known_now + best.known).div_ceil(2));
        Ok(hints.into_iter().filter(|hint| hint.known >= least).take(MAX_HINTS).collect())
    }
}
