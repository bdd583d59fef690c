//! The signals of an old and a new mapped module in one formula, each made when it is first asked for.

use fsmtail_formats::json::Bit as Signal;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::library::is_inner;
use super::view::{View, net};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::engines::check::netlist::cell::{Logic, at_level};
use crate::engines::check::netlist::formula::{Bit, Formula};
use crate::engines::check::netlist::{Fault, Judgement};
use crate::model::relation::SignalLevels;

const MAX_CONFLICTS: usize = 100_000;
const OLD: usize = 0;
const NEW: usize = 1;

/// Levels that flip-flops never have together, under each of their signals.
#[derive(Clone, Default)]
pub(super) struct Facts(FxHashMap<u32, Vec<SignalLevels>>);

pub(super) struct Miter<'a> {
    pub(super) formula: Formula,
    views: [&'a View; 2],
    gates: [FxHashMap<u32, Bit>; 2],
    /// The signals that no gate drives, which both have in common.
    sources: IndexMap<u32, Bit, FxBuildHasher>,
}

impl Facts {
    pub(super) fn with(&self, never: &[SignalLevels]) -> Self {
        let mut facts = self.clone();
        for levels in never {
            levels.iter().for_each(|(net, _)| facts.0.entry(*net).or_default().push(levels.clone()));
        }
        facts
    }

    pub(super) fn never_has(&self, net: u32, level: bool) -> bool {
        self.0.get(&net).into_iter().flatten().any(|levels| levels[..] == [(net, level)])
    }
}

impl<'a> Miter<'a> {
    pub(super) fn new(views: [&'a View; 2], budget: &Budget) -> Self {
        Self { formula: Formula::new(budget), views, gates: Default::default(), sources: IndexMap::default() }
    }

    pub(super) fn old(&mut self, signal: Signal) -> Bit {
        self.value(OLD, signal)
    }

    /// From here on, the ports and the outputs of boxes have other values, which may differ from the earlier ones.
    pub(super) fn renew_inputs(&mut self) {
        self.gates = Default::default();
        self.sources.retain(|net, _| self.views[OLD].flip_flops.contains_key(net));
    }

    /// New gates read the old form of each signal that both modules have.
    pub(super) fn differ(&mut self, [old, new]: [Signal; 2]) -> Bit {
        let old = self.value(OLD, old);
        let new = self.value(NEW, new);
        self.formula.differ(old, new)
    }

    fn known(&mut self, side: usize, signal: Signal) -> Option<Bit> {
        match net(signal) {
            None => Some(at_level(Bit::TRUE, signal == Signal::Constant('1'))),
            Some(net) if self.views[side].gates.contains_key(&net) => self.gates[side].get(&net).copied(),
            Some(net) => Some(*self.sources.entry(net).or_insert_with(|| self.formula.variable())),
        }
    }

    fn value(&mut self, side: usize, root: Signal) -> Bit {
        let (views, mut stack) = (self.views, vec![(side, root)]);
        while let Some((side, signal)) = stack.pop() {
            let (None, Some(output)) = (self.known(side, signal), net(signal)) else { continue };
            let (gate, depth) = (&views[side].gates[&output], stack.len());
            let mut inputs = Vec::new();
            for &input in &gate.inputs {
                let is_shared =
                    net(input).is_some_and(|net| !is_inner(net) && views[OLD].gates.contains_key(&net));
                let side = if is_shared { OLD } else { side };
                inputs.extend(self.known(side, input).or_else(|| {
                    stack.push((side, input));
                    None
                }));
            }
            if stack.len() == depth {
                let value = self.table(gate.rows, &inputs);
                self.gates[side].insert(output, value);
            } else {
                stack.insert(depth, (side, signal));
            }
        }
        self.known(side, root).expect("it has been made")
    }

    fn table(&mut self, rows: u64, inputs: &[Bit]) -> Bit {
        let Some((&last, rest)) = inputs.split_last() else { return at_level(Bit::TRUE, rows & 1 == 1) };
        let sides = [rows, rows >> (1 << rest.len())].map(|rows| self.table(rows, rest));
        self.formula.choose(last, sides)
    }

    /// Takes as given each fact that bears on the sources so far, however indirectly.
    pub(super) fn assume(&mut self, facts: &Facts) {
        let mut visited = 0;
        while let Some((&source, _)) = self.sources.get_index(visited) {
            for levels in facts.0.get(&source).into_iter().flatten() {
                let other = |&(net, level): &(u32, bool)| {
                    at_level(*self.sources.entry(net).or_insert_with(|| self.formula.variable()), !level)
                };
                let clause: Vec<Bit> = levels.iter().map(other).collect();
                if levels[0].0 == source {
                    self.formula.assume_any(&clause);
                }
            }
            visited += 1;
        }
    }

    /// Proves that the bits of no case can all be 1. `cause` says what it means if they can.
    pub(super) fn rule_out(
        &mut self,
        cases: impl Iterator<Item = Vec<Bit>>,
        cause: &str,
    ) -> Result<Judgement> {
        for case in cases {
            match self.formula.can_hold(&case, MAX_CONFLICTS)? {
                Answer::Unsatisfiable => {}
                Answer::Satisfiable => return Ok(Err(Fault::Behaviour(cause.to_owned()))),
                Answer::Unknown => return Ok(Err(Fault::TooHard)),
            }
        }
        Ok(Ok(()))
    }
}
