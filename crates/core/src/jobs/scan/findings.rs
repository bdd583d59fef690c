//! What the verdicts mean for a designer, each with its reason.

use fsmtail_formats::Cube;
use fsmtail_formats::rtl::Role;
use indexmap::{IndexMap, IndexSet};

use super::chart::{Chart, ChartStep};
use super::verdicts::Verdicts;
use super::wording::{ALWAYS, OTHERWISE};
use super::written::{Written, is_conditional};
use super::{Finding, FindingKind, Item, ScannedMachine, ScannedTransition, Scanner, Status};
use crate::base::budget::Grace;
use crate::base::error::Result;
use crate::engines::invariants::twins;
use crate::engines::netlist::{NamedLatches, Reader, register_name};
use crate::model::aig::Lit;
use crate::model::graph::LatchId;

const MAX_LISTED: usize = 5;
const UNLESS_OVERRIDDEN: &str = " unless a later assignment overrides it";

pub(super) fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = match names.len() {
        count if count > MAX_LISTED => Some(format!("{} more", names.drain(MAX_LISTED - 1..).count())),
        _ => names.pop(),
    };
    let last = last.unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

/// One machine, with all that is known of it.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) chart: &'a Chart,
    pub(super) machine: &'a ScannedMachine,
    /// The source, if it is understood.
    pub(super) written: Option<&'a Written>,
    pub(super) verdicts: &'a Verdicts,
    pub(super) position: usize,
}

/// Transitions to one state, from states that are not dead.
struct DeadAssignment<'a> {
    steps: Vec<usize>,
    condition: &'a str,
    may_be_overridden: bool,
    place: Option<(String, u32)>,
}

impl Subject<'_> {
    /// At the first of the states.
    pub(super) fn finding(&self, kind: FindingKind, about: &[usize], message: String) -> Finding {
        let states = || about.iter().map(|&state| &self.machine.states[state]);
        Finding {
            codes: states().map(|state| state.code.clone()).collect(),
            states: states().map(|state| state.name.clone()).collect(),
            source: states().find_map(|state| state.source.clone()).or(self.machine.source.clone()),
            ..Finding::new(kind, &self.machine.name, message)
        }
    }

    pub(super) fn names(&self, states: &[usize]) -> String {
        listed(states.iter().map(|&state| &self.machine.states[state].name))
    }

    pub(super) fn is_dead(&self, state: usize) -> bool {
        self.machine.states[state].status == Status::Dead
    }

    /// Whether the author has that state in mind, as far as one can tell.
    pub(super) fn is_meant(&self, state: usize) -> bool {
        !self.chart.is_a_gap(state)
            && !self.chart.is_malformed(state)
            && self.written.is_none_or(|written| written.states[state].is_some())
    }

    /// The dead states that are worth a finding. With a source, that leaves out those which a parameter or a tied port has
    /// switched off, and codes that only a `default` arm guards against.
    fn dead_states(&self) -> Vec<usize> {
        let mut wanted: IndexSet<usize> = (0..self.chart.codes.len()).collect();
        if let Some(written @ Written { states, steps, .. }) = self.written {
            let has_no_way_in = |state: usize| {
                states[state]
                    .as_ref()
                    .is_some_and(|own| own.has_a_name && own.arm.is_some() && !own.is_loaded)
            };
            wanted.retain(|&state| !self.is_dead(state) || has_no_way_in(state));
            let mut visited = 0;
            while let Some(&state) = wanted.get_index(visited) {
                let taken = steps[state].iter().filter(|step| !written.reads_a_setting(step));
                wanted.extend(taken.filter_map(|step| self.chart.target_of(step)));
                visited += 1;
            }
        }
        wanted.sort_unstable();
        wanted.into_iter().filter(|&state| self.is_dead(state) && self.is_meant(state)).collect()
    }

    /// From a source, an assignment counts only if it changes the state nowhere.
    fn dead_assignments(&self) -> Vec<DeadAssignment<'_>> {
        let Some(written) = self.written else { return self.dead_transitions() };
        let chart = self.chart;
        let mut assignments = IndexMap::new();
        for from in (0..chart.codes.len()).filter(|&state| !self.is_dead(state)) {
            for own in &written.steps[from] {
                if !is_conditional(own) || own.is_shared || written.reads_a_setting(own) {
                    continue;
                }
                if let Some(to) = chart.target_of(own)
                    && to != from
                    && let Ok(step) = chart.steps.binary_search(&ChartStep { from, to })
                {
                    let first = || DeadAssignment {
                        steps: Vec::new(),
                        condition: &own.condition,
                        may_be_overridden: own.may_be_overridden,
                        place: Some(own.place.clone()),
                    };
                    assignments.entry(own.assignment).or_insert_with(first).steps.push(step);
                }
            }
        }

        let is_dead = |own: &DeadAssignment| {
            let target = chart.steps[own.steps[0]].to;
            own.steps.iter().all(|&step| self.is_never_taken(step) && chart.steps[step].to == target)
        };
        assignments.into_values().filter(is_dead).collect()
    }

    fn is_never_taken(&self, step: usize) -> bool {
        self.machine.transitions[step].status == Status::Dead
    }

    /// With no source, each transition stands for an assignment.
    fn dead_transitions(&self) -> Vec<DeadAssignment<'_>> {
        let mut found = Vec::new();
        for (step, transition) in self.machine.transitions.iter().enumerate() {
            let is_in_the_logic = !self.chart.impossible.contains(&self.chart.steps[step]);
            if self.is_never_taken(step) && is_in_the_logic && !self.is_dead(transition.from) {
                let condition = &transition.condition;
                found.push(DeadAssignment {
                    steps: vec![step],
                    condition,
                    may_be_overridden: false,
                    place: None,
                });
            }
        }
        found
    }
}

impl Scanner<'_> {
    /// A design with no reset may rely on initial values.
    pub(super) fn lack_of_reset(
        &self,
        register: &NamedLatches,
        is_reset: &[bool],
        may_rely_on_power_up: bool,
    ) -> Option<Finding> {
        let has_start = register.latches.iter().all(|&latch| self.network.start(latch).is_some());
        let unset: Vec<LatchId> =
            register.latches.iter().copied().filter(|latch| !is_reset[latch.index()]).collect();
        let is_initialized =
            register.latches.iter().all(|&latch| self.network.graph.latches[latch].init.is_some());
        if unset.is_empty() || (has_start || is_initialized) && may_rely_on_power_up {
            return None;
        }

        let what = if unset.len() == register.latches.len() {
            "it".to_owned()
        } else {
            listed(self.latch_names(&unset))
        };
        let (cause, source) = match self.overriding(register) {
            Some((place, reset)) => {
                (format!("this assignment overrides the reset of line {reset}"), Some(place))
            }
            None => (format!("no reset sets {what}"), self.network.source_of(&register.latches)),
        };
        let effect = if has_start {
            "its start rests on initial values"
        } else {
            "it may start in any of several states"
        };
        Some(Finding {
            source,
            ..Finding::new(FindingKind::NoReset, &register.name, format!("{cause}, so {effect}"))
        })
    }

    /// What never happens, and states that could be one.
    pub(super) fn needless_parts(&self, subject: &Subject) -> Result<Vec<Finding>> {
        let Subject { chart, machine, verdicts, position, .. } = *subject;
        // Flags that only share a name have no codes that their author would miss.
        if chart.written.as_ref().is_some_and(|written| written.role == Role::Data) {
            return Ok(Vec::new());
        }

        let grounds = |item| self.grounds(chart, verdicts.proof(position, item).unwrap_or_default());
        let dead_state = |state: usize| {
            let name = &machine.states[state].name;
            let why = ways_in(subject, state);
            let message = format!("state `{name}` is never reached: {why}{}", grounds(Item::State(state)));
            subject.finding(FindingKind::DeadState, &[state], message)
        };
        let mut findings: Vec<Finding> = subject.dead_states().into_iter().map(dead_state).collect();
        for DeadAssignment { steps, condition, may_be_overridden, place } in subject.dead_assignments() {
            let from: Vec<usize> = steps.iter().map(|&step| chart.steps[step].from).collect();
            let to = chart.steps[steps[0]].to;
            let why = match condition {
                ALWAYS if !chart.impossible.contains(&chart.steps[steps[0]]) => {
                    "that state occurs only during a reset".to_owned()
                }
                ALWAYS | "" => "a later assignment always overrides this one".to_owned(),
                OTHERWISE => "some transition out of it is always taken".to_owned(),
                condition if may_be_overridden => {
                    format!("it needs `{condition}`, which never holds there{UNLESS_OVERRIDDEN}")
                }
                condition => format!("it needs `{condition}`, which never holds there"),
            };
            let names = subject.names(&from);
            let verb = if from.len() == 1 { "goes" } else { "go" };
            let message = format!(
                "{names} never {verb} to `{}`: {why}{}",
                machine.states[to].name,
                grounds(Item::Transition(steps[0]))
            );
            let finding = subject.finding(FindingKind::DeadTransition, &[from[0], to], message);
            if [from[0], to].iter().all(|&state| !chart.is_a_gap(state) && !chart.is_malformed(state)) {
                findings.push(Finding { source: place.or(machine.source.clone()), ..finding });
            }
        }

        let sets = match self.same_states(chart, machine) {
            Err(limit) if limit.is_a_limit() => Vec::new(),
            sets => sets?,
        };
        for set in sets.iter().filter(|set| set.iter().all(|&state| subject.is_meant(state))) {
            let message = format!(
                "states {} could be one: they drive the same values everywhere, and go on alike under every condition",
                subject.names(set)
            );
            findings.push(subject.finding(FindingKind::SameStates, set, message));
        }
        Ok(findings)
    }

    /// The other registers that a proof speaks of.
    pub(super) fn grounds(&self, chart: &Chart, latches: &[LatchId]) -> String {
        let others = latches
            .iter()
            .filter(|latch| !chart.register.latches.contains(latch))
            .map(|&latch| self.network.latch_name(latch));
        // The latches of a table are named after its instance, and then with a blank.
        let names: IndexSet<&str> = others
            .map(|name| {
                name.rsplit_once('.')
                    .filter(|_| name.contains(' '))
                    .map_or(register_name(name), |(instance, _)| instance)
            })
            .collect();
        if names.is_empty() { String::new() } else { format!(", because of {}", listed(names)) }
    }

    /// The outputs, the pins of boxes, and what some of the latches load.
    pub(super) fn observers(&self, counts: impl Fn(LatchId) -> bool) -> Vec<Lit> {
        let network = self.network;
        let pins = network.terminals.iter().filter(|terminal| !matches!(terminal.reader, Reader::Data(_)));
        let latches = network.graph.latches.iter_enumerated().filter(|&(latch, _)| counts(latch));
        pins.map(|terminal| terminal.value).chain(latches.map(|(_, latch)| latch.loaded)).collect()
    }

    /// Sets of states that the checker confirms to be as good as one.
    fn same_states(&self, chart: &Chart, machine: &ScannedMachine) -> Result<Vec<Vec<usize>>> {
        let network = self.network;
        let own = &chart.register.latches;
        let [bits, next] = self.pins(&chart.register);
        let observers = self.observers(|latch| !own.contains(&latch));

        // In a machine that nothing reads yet, all states would be alike.
        let is_read = network.graph.aig.cone(observers.iter().copied());
        if !chart.can_hang() || chart.written.is_some() && !bits.iter().any(|bit| is_read[bit.node()]) {
            return Ok(Vec::new());
        }

        let states: Vec<usize> =
            (0..chart.codes.len()).filter(|&state| machine.states[state].status != Status::Dead).collect();
        let values: Vec<Cube> = states.iter().map(|&state| chart.codes[state].clone()).collect();
        let budget = self.budget.with_grace(Grace::Table);
        let sets = twins(&network.graph.aig, [&bits, &next], &observers, &values, &budget)?;
        let codes: Vec<Vec<Cube>> =
            sets.iter().map(|set| set.iter().map(|&value| values[value].clone()).collect()).collect();
        if !sets.is_empty()
            && let Err(fault) = self.ledger.are_twins(&self.latch_names(own), &codes, &budget)?
        {
            log::info!("states of `{}` are not accepted as the same: {fault}", machine.name);
            return Ok(Vec::new());
        }
        Ok(sets.into_iter().map(|set| set.into_iter().map(|value| states[value]).collect()).collect())
    }
}

fn ways_in(subject: &Subject, state: usize) -> String {
    let machine = subject.machine;
    let code = &subject.chart.codes[state];
    let is_contested = |from: usize| {
        subject
            .written
            .is_some_and(|written| written.between(from, code).iter().any(|own| own.may_be_overridden))
    };
    let unless = |steps: &[&ScannedTransition]| {
        if steps.iter().any(|step| is_contested(step.from)) { UNLESS_OVERRIDDEN } else { "" }
    };
    let entries = || machine.transitions.iter().filter(|step| step.to == state && step.from != state);
    let name = |state: usize| &machine.states[state].name;
    match entries().filter(|step| machine.states[step.from].status != Status::Dead).collect::<Vec<_>>()[..] {
        [] if entries().count() == 0 => "no transition leads to it".to_owned(),
        [] => format!(
            "it follows only {}, which nothing reaches either",
            listed(entries().map(|step| name(step.from)))
        ),
        [only] => format!(
            "the way in from `{}` needs `{}`, which never holds there{}",
            name(only.from),
            only.condition,
            unless(&[only])
        ),
        ref several => format!(
            "the conditions for it never hold in {}{}",
            listed(several.iter().map(|step| name(step.from))),
            unless(several)
        ),
    }
}
