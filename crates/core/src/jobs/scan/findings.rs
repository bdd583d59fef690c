//! What the verdicts mean for a designer, each with its reason.

use fsmtail_formats::Cube;
use indexmap::IndexSet;

use super::chart::Chart;
use super::verdicts::Verdicts;
use super::wording::{ALWAYS, OTHERWISE};
use super::{Finding, FindingKind, Item, ScannedMachine, Scanner, Status};
use crate::base::budget::Grace;
use crate::base::error::Result;
use crate::engines::invariants::twins;
use crate::engines::netlist::{Reader, Register, register_name};
use crate::model::aig::Lit;
use crate::model::graph::LatchId;

const MAX_LISTED: usize = 5;

fn listed<T: std::fmt::Display>(names: impl IntoIterator<Item = T>) -> String {
    let mut names: Vec<String> = names.into_iter().map(|name| format!("`{name}`")).collect();
    let last = match names.len() {
        count if count > MAX_LISTED => Some(format!("{} more", names.drain(MAX_LISTED - 1..).count())),
        _ => names.pop(),
    };
    let last = last.unwrap_or_default();
    if names.is_empty() { last } else { format!("{} and {last}", names.join(", ")) }
}

impl Scanner<'_> {
    /// A design with no reset may rely on initial values.
    pub(super) fn lack_of_reset(
        &self,
        register: &Register,
        is_reset: &[bool],
        may_rely_on_power_up: bool,
    ) -> Option<Finding> {
        let has_start = register.latches.iter().all(|&latch| self.network.start(latch).is_some());
        let unset: Vec<LatchId> =
            register.latches.iter().copied().filter(|latch| !is_reset[latch.index()]).collect();
        if unset.is_empty() || has_start && may_rely_on_power_up {
            return None;
        }
        let what = if unset.len() == register.latches.len() {
            "it".to_owned()
        } else {
            listed(self.latch_names(&unset))
        };
        let message = format!(
            "no reset sets {what}, so {}",
            if has_start {
                "its start rests on initial values"
            } else {
                "it may start in any of several states"
            }
        );
        Some(Finding {
            kind: FindingKind::NoReset,
            machine: register.name.clone(),
            codes: Vec::new(),
            message,
            source: self.network.source_of(&register.latches),
        })
    }

    pub(super) fn findings(
        &self,
        chart: &Chart,
        machine: &ScannedMachine,
        verdicts: &Verdicts,
        position: usize,
    ) -> Result<Vec<Finding>> {
        let (states, mut findings) = (&machine.states, Vec::new());
        let mut add = |kind, about: &[usize], message: String| {
            if !about.iter().any(|&state| chart.is_a_gap(state)) {
                findings.push(Finding {
                    kind,
                    machine: machine.name.clone(),
                    codes: about.iter().map(|&state| states[state].code.clone()).collect(),
                    message,
                    source: machine.source.clone(),
                });
            }
        };
        let grounds = |item| self.grounds(chart, verdicts.proof(position, item).unwrap_or_default());
        for (state, own) in states.iter().enumerate() {
            let exits = || {
                chart
                    .steps_from(state)
                    .filter(|(_, step)| step.to != state)
                    .map(|(step, _)| &machine.transitions[step])
            };
            if own.status == Status::Dead {
                add(
                    FindingKind::DeadState,
                    &[state],
                    format!(
                        "state `{}` is never reached: {}{}",
                        own.name,
                        ways_in(machine, state),
                        grounds(Item::State(state))
                    ),
                );
            } else if own.status == Status::Live
                && states.len() > 1
                && exits().all(|exit| exit.status == Status::Dead)
            {
                let why = if exits().count() == 0 {
                    "no transition leads out of it"
                } else {
                    "every transition out of it is dead"
                };
                add(
                    FindingKind::NoWayOut,
                    &[state],
                    format!("only a reset leaves state `{}`: {why}", own.name),
                );
            }
        }
        for (step, transition) in machine.transitions.iter().enumerate() {
            let [from, to] = [transition.from, transition.to].map(|state| &states[state]);
            if transition.status == Status::Dead && from.status != Status::Dead {
                let why = match &*transition.condition {
                    ALWAYS => "that state occurs only during a reset".to_owned(),
                    OTHERWISE => "some transition out of it is always taken".to_owned(),
                    condition => format!("it needs `{condition}`, which never holds there"),
                };
                add(
                    FindingKind::DeadTransition,
                    &[transition.from, transition.to],
                    format!(
                        "`{}` never goes to `{}`: {why}{}",
                        from.name,
                        to.name,
                        grounds(Item::Transition(step))
                    ),
                );
            }
        }
        let sets = match self.same_states(chart, machine) {
            Err(limit) if limit.is_a_limit() => Vec::new(),
            sets => sets?,
        };
        for set in sets {
            let names = listed(set.iter().map(|&state| &states[state].name));
            add(
                FindingKind::SameStates,
                &set,
                format!(
                    "states {names} could be one: they drive the same values everywhere, and go on alike under every condition"
                ),
            );
        }
        Ok(findings)
    }

    /// The other registers that a proof speaks of.
    fn grounds(&self, chart: &Chart, latches: &[LatchId]) -> String {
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

    /// Sets of states that the checker confirms to be as good as one.
    fn same_states(&self, chart: &Chart, machine: &ScannedMachine) -> Result<Vec<Vec<usize>>> {
        let (network, own, [bits, next]) =
            (self.network, &chart.register.latches, self.pins(&chart.register));
        let pins = network
            .terminals
            .iter()
            .filter(|terminal| !matches!(terminal.reader, Reader::Data(_)))
            .map(|terminal| terminal.value);
        let loads = network
            .graph
            .latches
            .iter_enumerated()
            .filter(|(latch, _)| !own.contains(latch))
            .map(|(_, latch)| latch.loaded);
        let observers: Vec<Lit> = pins.chain(loads).collect();
        let states: Vec<usize> =
            (0..chart.codes.len()).filter(|&state| machine.states[state].status != Status::Dead).collect();
        let (values, budget): (Vec<Cube>, _) = (
            states.iter().map(|&state| chart.codes[state].clone()).collect(),
            self.budget.with_grace(Grace::Table),
        );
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

fn ways_in(machine: &ScannedMachine, state: usize) -> String {
    let entries = || machine.transitions.iter().filter(|step| step.to == state && step.from != state);
    let name = |state: usize| &machine.states[state].name;
    match entries().filter(|step| machine.states[step.from].status != Status::Dead).collect::<Vec<_>>()[..] {
        [] if entries().count() == 0 => "no transition leads to it".to_owned(),
        [] => format!(
            "it follows only {}, which nothing reaches either",
            listed(entries().map(|step| name(step.from)))
        ),
        [only] => format!(
            "the way in from `{}` needs `{}`, which never holds there",
            name(only.from),
            only.condition
        ),
        ref several => format!(
            "the conditions for it never hold in {}",
            listed(several.iter().map(|step| name(step.from)))
        ),
    }
}
