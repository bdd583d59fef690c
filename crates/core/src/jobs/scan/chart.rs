//! The states and transitions that one register has while all else is free.

use std::collections::BTreeSet;

use fsmtail_formats::{Cube, rtl};
use indexmap::IndexSet;

use super::Scanner;
use super::naming::is_named_like_a_machine;
use super::written::Written;
use crate::base::error::Result;
use crate::engines::invariants::{Feedback, StepFinder};
use crate::engines::netlist::NamedLatches;
use crate::model::aig::{Aig, Lit};

/// A register with more latches of unknown start has too many states to list.
const MAX_UNKNOWN_BITS: usize = 6;

pub(super) struct Chart {
    pub(super) register: NamedLatches,
    pub(super) form: Form,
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

/// How a design spells a machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Form {
    Register,
    /// As single latches, one for each state.
    OneHot,
    Flag(Feedback),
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

    pub(super) fn is_a_flag(&self) -> bool {
        matches!(self.form, Form::Flag(_))
    }

    /// Whether it is a fault to stay in the state for good. A flag may rest at its start, or be set once and for all.
    pub(super) fn must_leave(&self, state: usize) -> bool {
        if !self.is_a_flag() || is_named_like_a_machine(&self.register.name) {
            return self.can_hang();
        }
        self.codes.contains(&self.start) && self.codes[state] != self.start && self.exits(state).count() > 0
    }

    /// Whether a one-hot machine has another number of latches at 1.
    pub(super) fn is_malformed(&self, state: usize) -> bool {
        self.form == Form::OneHot && hot_bits(&self.codes[state]).count() != 1
    }

    pub(super) fn can_hang(&self) -> bool {
        self.codes.len() > 1 && !self.is_a_selector()
    }

    /// The transitions that leave a state.
    pub(super) fn exits(&self, state: usize) -> impl Iterator<Item = (usize, ChartStep)> {
        self.steps_from(state).filter(|(_, step)| step.to != step.from && !self.by_reset.contains(step))
    }

    /// The state that an assignment in the source leads to, if that is a constant which is listed.
    pub(super) fn target_of(&self, step: &rtl::Step) -> Option<usize> {
        self.codes.get_index_of(step.to.as_ref()?)
    }

    pub(super) fn is_a_gap(&self, state: usize) -> bool {
        self.table_names.as_ref().is_some_and(|names| names[state].is_none())
    }
}

/// The number that a code is, if that fits.
pub(super) fn number(code: &Cube) -> Option<usize> {
    code.literals().try_fold(0usize, |sum, (_, bit)| sum.checked_mul(2)?.checked_add(bit.into()))
}

pub(super) fn hot_bits(code: &Cube) -> impl Iterator<Item = usize> {
    code.literals().filter(|&(_, level)| level).map(|(bit, _)| bit)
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

/// `None` if they are too many.
fn possible_starts(start: &Cube) -> Option<IndexSet<Cube>> {
    let unknown: Vec<usize> = (0..start.width()).filter(|&bit| start.get(bit).is_none()).collect();
    let completed = |choice: usize| {
        let mut code = start.clone();
        for (place, &bit) in unknown.iter().rev().enumerate() {
            code.set(bit, Some(choice >> place & 1 == 1));
        }
        code
    };
    (unknown.len() <= MAX_UNKNOWN_BITS).then(|| (0..1 << unknown.len()).map(completed).collect())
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

    /// The same for what follows the resets too, as the output of a synchronizer does.
    pub(super) fn with_settled_resets(&self, conditions: Vec<Lit>) -> Vec<(Lit, Option<bool>)> {
        conditions.into_iter().map(|condition| (condition, self.idle_levels[condition.node()])).collect()
    }

    /// What can follow the start and the `known` codes. `None` if that is more than `most` states.
    pub(super) fn chart(
        &self,
        register: &NamedLatches,
        known: Vec<Cube>,
        most: usize,
    ) -> Result<Option<Chart>> {
        let start: Cube = register.latches.iter().map(|&latch| self.network.start(latch)).collect();
        let Some(mut codes) = possible_starts(&start) else { return Ok(None) };
        let mut known = known.into_iter();

        let [bits, next] = self.pins(register);
        let aig = &self.network.graph.aig;
        let system = &self.behaviour.system;
        let conditions = self.with_idle_resets(other_variables(aig, &next, &bits));
        let state_bits = || register.latches.iter().map(|latch| system.bits[latch.index()]);
        let stored: Vec<Lit> = state_bits().map(|bit| bit.value).collect();
        let stored_next: Vec<Lit> = state_bits().map(|bit| bit.next).collect();
        let anything: Vec<(Lit, Option<bool>)> = other_variables(&system.aig, &stored_next, &stored)
            .into_iter()
            .map(|variable| (variable, None))
            .collect();
        let settled = self.with_settled_resets(conditions.iter().map(|&(variable, _)| variable).collect());
        let has_a_delayed_reset =
            conditions.iter().zip(&settled).any(|((_, now), (_, later))| now.is_none() && later.is_some());

        let mut steps = Vec::new();
        let mut by_reset = BTreeSet::new();
        let mut reachable = None;
        for from in 0.. {
            if from == codes.len() {
                reachable.get_or_insert(from);
            }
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
                if later.is_some_and(|later| !later.contains(&start)) {
                    by_reset.insert(ChartStep { from, to: 0 });
                }
            }
            for target in targets {
                let (to, _) = codes.insert_full(target);
                steps.push(ChartStep { from, to });
            }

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
        Ok(Some(Chart {
            register: register.clone(),
            form: Form::Register,
            start,
            reachable: reachable.unwrap_or(codes.len()),
            codes,
            steps,
            impossible: BTreeSet::new(),
            by_reset,
            written: None,
            table_names: None,
        }))
    }
}
