//! The states and transitions that one register has while all else is free.

use std::collections::BTreeSet;

use fsmtail_formats::{Cube, rtl};
use indexmap::IndexSet;

use super::Scanner;
use super::written::Written;
use crate::base::error::Result;
use crate::engines::invariants::StepFinder;
use crate::engines::netlist::NamedLatches;
use crate::model::aig::{Aig, Lit};

/// A register with more latches of unknown start has too many states to list.
const MAX_UNKNOWN_BITS: usize = 6;

pub(super) struct Chart {
    pub(super) register: NamedLatches,
    /// Free where the start is unknown.
    pub(super) start: Cube,
    pub(super) codes: IndexSet<Cube>,
    /// How many of them, from the first, can follow the start.
    pub(super) reachable: usize,
    /// Sorted.
    pub(super) steps: Vec<ChartStep>,
    /// Those that only the source has, and those to the start that only a delayed reset takes.
    pub(super) impossible: BTreeSet<ChartStep>,
    pub(super) by_reset: BTreeSet<ChartStep>,
    pub(super) written: Option<Written>,
    /// For a table, by state. `None` is the state that stands for its gaps.
    pub(super) table_names: Option<Vec<Option<String>>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChartStep {
    pub(super) from: usize,
    pub(super) to: usize,
}

impl Chart {
    /// Each with its position.
    pub(super) fn steps_from(&self, state: usize) -> impl Iterator<Item = (usize, ChartStep)> {
        let first = self.steps.partition_point(|step| step.from < state);
        (first..).zip(self.steps[first..].iter().copied()).take_while(move |(_, step)| step.from == state)
    }

    /// A selector rests wherever others put it, and needs no start.
    pub(super) fn is_a_selector(&self) -> bool {
        self.written.as_ref().is_some_and(|written| written.role == rtl::Role::Selector)
    }

    pub(super) fn can_hang(&self) -> bool {
        self.codes.len() > 1 && !self.is_a_selector()
    }

    /// The transitions that leave a state.
    pub(super) fn exits(&self, state: usize) -> impl Iterator<Item = (usize, ChartStep)> {
        self.steps_from(state).filter(|(_, step)| step.to != step.from && !self.by_reset.contains(step))
    }

    pub(super) fn is_a_gap(&self, state: usize) -> bool {
        self.table_names.as_ref().is_some_and(|names| names[state].is_none())
    }
}

/// The number that a code is, if that fits.
pub(super) fn number(code: &Cube) -> Option<usize> {
    code.literals().try_fold(0usize, |sum, (_, bit)| sum.checked_mul(2)?.checked_add(bit.into()))
}

/// The variables that `roots` read, other than `own`.
pub(super) fn other_variables(aig: &Aig, roots: &[Lit], own: &[Lit]) -> Vec<Lit> {
    let is_read = aig.cone(roots.iter().copied());
    (1..is_read.len())
        .filter(|&node| is_read[node] && aig.nodes[node].is_none())
        .map(Lit::of)
        .filter(|variable| !own.contains(variable))
        .collect()
}

impl Scanner<'_> {
    /// In the network, the register's outputs and what it loads.
    pub(super) fn pins(&self, register: &NamedLatches) -> [Vec<Lit>; 2] {
        let latches = || register.latches.iter().map(|&latch| &self.network.graph.latches[latch]);
        [latches().map(|latch| latch.value).collect(), latches().map(|latch| latch.loaded).collect()]
    }

    /// Each with the level at which it is idle, if it is a reset.
    pub(super) fn with_idle_resets(&self, conditions: Vec<Lit>) -> Vec<(Lit, Option<bool>)> {
        conditions
            .into_iter()
            .map(|condition| (condition, self.network.reset_level(condition).map(|active| !active)))
            .collect()
    }

    /// What can follow the start and the `known` codes. `None` if that is more than `most` states.
    pub(super) fn chart(
        &self,
        register: &NamedLatches,
        known: Vec<Cube>,
        most: usize,
    ) -> Result<Option<Chart>> {
        let start: Cube = register.latches.iter().map(|&latch| self.network.start(latch)).collect();
        let unknown: Vec<usize> = (0..start.width()).filter(|&bit| start.get(bit).is_none()).collect();
        if unknown.len() > MAX_UNKNOWN_BITS {
            return Ok(None);
        }
        let completed = |choice: usize| {
            unknown
                .iter()
                .rev()
                .enumerate()
                .fold(start.clone(), |code, (place, &bit)| code.with(bit, Some(choice >> place & 1 == 1)))
        };
        let mut codes: IndexSet<Cube> = (0..1 << unknown.len()).map(completed).collect();
        let mut known = known.into_iter();

        let [bits, next] = self.pins(register);
        let aig = &self.network.graph.aig;
        let system = &self.behaviour.system;
        let conditions = self.with_idle_resets(other_variables(aig, &next, &bits));
        let (stored, stored_next): (Vec<Lit>, Vec<Lit>) = register
            .latches
            .iter()
            .map(|latch| system.bits[latch.index()])
            .map(|bit| (bit.value, bit.next))
            .unzip();
        let anything: Vec<(Lit, Option<bool>)> = other_variables(&system.aig, &stored_next, &stored)
            .into_iter()
            .map(|variable| (variable, None))
            .collect();
        let settled: Vec<_> =
            conditions.iter().map(|&(variable, _)| (variable, self.idle_levels[variable.node()])).collect();
        let has_a_delayed_reset =
            conditions.iter().zip(&settled).any(|(now, later)| now.1.is_none() && later.1.is_some());
        let mut steps = Vec::new();
        let mut by_reset = BTreeSet::new();
        let mut reachable = None;
        for from in 0.. {
            reachable = reachable.or((from == codes.len()).then_some(from));
            while from == codes.len()
                && let Some(code) = known.next()
            {
                codes.insert(code);
            }
            let Some(code) = codes.get_index(from).cloned() else { break };
            self.budget.check()?;
            let Some(targets) =
                StepFinder::new(aig, [&bits, &next], &code, &conditions, self.budget).successors(most)?
            else {
                return Ok(None);
            };
            if has_a_delayed_reset && targets.contains(&start) && code != start {
                let later =
                    StepFinder::new(aig, [&bits, &next], &code, &settled, self.budget).successors(most)?;
                by_reset
                    .extend(later.filter(|later| !later.contains(&start)).map(|_| ChartStep { from, to: 0 }));
            }
            steps.extend(
                targets.into_iter().map(|target| ChartStep { from, to: codes.insert_full(target).0 }),
            );
            // A reset in mid-run may lead to a state that no transition does.
            let by_any_means =
                StepFinder::new(&system.aig, [&stored, &stored_next], &code, &anything, self.budget)
                    .successors(most)?;
            codes.extend(by_any_means.iter().flatten().cloned());
            if by_any_means.is_none() || codes.len() > most {
                return Ok(None);
            }
        }
        steps.sort_unstable();
        let register = register.clone();
        let reachable = reachable.unwrap_or(codes.len());
        let impossible = BTreeSet::new();
        Ok(Some(Chart {
            register,
            start,
            codes,
            reachable,
            steps,
            impossible,
            by_reset,
            written: None,
            table_names: None,
        }))
    }
}
