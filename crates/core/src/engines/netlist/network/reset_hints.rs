//! Which inputs would give latches a start, if they were named as resets.

use std::fmt;

use super::Network;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::start::Frames;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;
use crate::model::resets::{Levels, POWER_UP};

const MAX_HINTS: usize = 3;
/// Only the inputs that most gates read are tried.
const MAX_TRIED: usize = 256;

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
        let (graph, everywhere) =
            (&self.graph, |level: bool| if level { !Levels::FALSE } else { Levels::FALSE });
        let inputs = self
            .primary_inputs
            .iter()
            .filter_map(|&net| Some((self.net_names[net].as_str(), self.net_values[net]?)));
        let level_of = |name: &str| {
            self.resets.inputs.iter().find(|(reset, _)| reset == name).map(|&(_, active)| everywhere(active))
        };
        let active: Vec<(Lit, Levels)> =
            inputs.clone().filter_map(|(name, value)| Some((value, level_of(name)?))).collect();
        let mut readers = vec![0; graph.aig.nodes.len()];
        graph.aig.nodes.iter().flatten().flatten().for_each(|operand| readers[operand.node()] += 1);
        let mut untried: Vec<(&str, Lit)> =
            inputs.filter(|&(name, value)| level_of(name).is_none() && readers[value.node()] > 0).collect();
        untried.sort_by_key(|(_, value)| std::cmp::Reverse(readers[value.node()]));

        let known_now = self.frames.start.iter().filter(|start| start.get(POWER_UP).is_some()).count();
        let mut hints = Vec::new();
        // Each input has two runs of its own, one for each level.
        for batch in untried[..untried.len().min(MAX_TRIED)].chunks(Levels::RUNS / 2) {
            let levels = |position: usize| {
                (0..2 * batch.len()).map(|run| (run / 2 == position).then_some(run % 2 == 1)).collect()
            };
            let given: Vec<_> = batch
                .iter()
                .enumerate()
                .map(|(position, &(_, value))| (value, levels(position)))
                .chain(active.iter().copied())
                .collect();
            let initial = |init: Option<bool>| init.map_or(Levels::UNKNOWN, everywhere);
            let frames = Frames::from(graph, initial, &given, self.resets.cycles.max(1), budget)?;
            for run in 0..2 * batch.len() {
                let known = frames.start.iter().filter(|start| start.get(run).is_some()).count();
                let hint = ResetHint {
                    input: batch[run / 2].0.to_owned(),
                    active: run % 2 == 1,
                    known,
                    latches: graph.latches.len(),
                };
                let sets = |machine: &Vec<LatchId>| {
                    machine.iter().all(|&latch| frames.start[latch].get(run).is_some())
                };
                hints.extend(
                    (2 * known > graph.latches.len() + known_now || machines.iter().any(sets))
                        .then_some(hint),
                );
            }
        }
        hints.sort_by_key(|hint| std::cmp::Reverse(hint.known));
        // An input that sets far fewer than the best is an enable, not a reset.
        let least = hints.first().map_or(0, |best| (known_now + best.known).div_ceil(2));
        Ok(hints.into_iter().filter(|hint| hint.known >= least).take(MAX_HINTS).collect())
    }
}
