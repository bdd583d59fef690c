//! States and conditions as a designer would write them.

use fsmtail_formats::Cube;
use fsmtail_formats::rtl::Role;
use indexmap::{IndexMap, IndexSet};

use super::chart::{Chart, ChartStep, Form, hot_bits, number};
use super::verdicts::Verdicts;
use super::written::{Written, is_conditional};
use super::{Item, ScannedMachine, ScannedState, ScannedTransition, Scanner, Status};
use crate::base::budget::Grace;
use crate::engines::invariants::{Condition, StepFinder};
use crate::engines::netlist::{NamedLatches, bit_of};
use crate::model::aig::Lit;

/// A longer code gets a shorter name.
const MAX_SPELLED_BITS: usize = 6;
pub(super) const ALWAYS: &str = "always";
pub(super) const OTHERWISE: &str = "otherwise";
const MORE: &str = "...";

/// What the source says, if that has the machine's logic, and explains each transition that a run has taken.
pub(super) fn understood<'a>(chart: &'a Chart, verdicts: &Verdicts, machine: usize) -> Option<&'a Written> {
    let written = chart.written.as_ref()?;
    let is_explained = |(position, step): (usize, &ChartStep)| {
        step.from == step.to
            || written.states[step.from].is_none()
            || verdicts.status(machine, Item::Transition(position)) != Status::Live
            || !written.between(step.from, &chart.codes[step.to]).is_empty()
    };
    let has_the_logic = matches!(written.role, Role::Machine | Role::Selector)
        || written.steps.iter().flatten().any(|step| step.depends_on_state);
    (has_the_logic && chart.steps.iter().enumerate().all(is_explained)).then_some(written)
}

/// The condition of a transition, and the place of its first assignment.
fn as_written(chart: &Chart, written: &Written, step: ChartStep) -> Option<(String, Option<(String, u32)>)> {
    let possible = chart
        .steps_from(step.from)
        .filter(|(_, other)| !chart.impossible.contains(other) && !chart.by_reset.contains(other));
    let the_rest = if possible.count() > 1 { OTHERWISE } else { ALWAYS };
    let mut assignments = written.between(step.from, &chart.codes[step.to]);
    if step.from == step.to {
        return Some((the_rest.to_owned(), None));
    } else if assignments.iter().any(|own| is_conditional(own)) {
        // A default at the top of the block is overridden wherever the rest has a say.
        assignments.retain(|own| is_conditional(own));
    }

    let place = assignments
        .iter()
        .min_by_key(|own| !own.depends_on_state)
        .filter(|own| own.to.is_some())?
        .place
        .clone();
    let conditions: IndexSet<&str> = assignments.iter().map(|own| own.condition.as_str()).collect();
    let condition =
        if conditions.contains("") { the_rest.to_owned() } else { Vec::from_iter(conditions).join(" || ") };
    Some((condition, Some(place)))
}

/// Such as `busy`, for the state in which `core.busy` is 1.
fn hot_latches(code: &Cube, latches: &[String]) -> String {
    let names: Vec<&str> = hot_bits(code).filter_map(|bit| latches[bit].rsplit('.').next()).collect();
    if names.is_empty() { "(none)".to_owned() } else { names.join("+") }
}

fn described_states(
    chart: &Chart,
    latches: &[String],
    verdicts: &Verdicts,
    machine: usize,
) -> Vec<ScannedState> {
    let is_one_hot = chart.codes.iter().all(|code| hot_bits(code).count() <= 1);
    let declared = || chart.written.iter().flat_map(|written| written.states.iter().flatten());
    let is_decimal = declared().all(|state| !state.has_a_name)
        && declared()
            .any(|state| state.value > 1 && (state.name.contains("'d") || !state.name.contains('\'')));
    let state = |(state, code): (usize, &Cube)| {
        let own = chart.written.as_ref().and_then(|written| written.states[state].as_ref());
        let item = Item::State(state);
        let value = own.map(|own| own.value).or(number(code).map(|value| value as u128));
        let name = if let Some(names) = &chart.table_names {
            names[state].clone().unwrap_or_else(|| "(unspecified)".to_owned())
        } else if chart.form == Form::OneHot {
            hot_latches(code, latches)
        } else if let Some(own) = own.filter(|own| own.has_a_name) {
            own.name.clone()
        } else if let Some(value) = value.filter(|_| is_decimal) {
            value.to_string()
        } else {
            short_name(code, is_one_hot)
        };
        let source = own.map(|own| own.arm.clone().unwrap_or_else(|| own.declaration.clone()));
        ScannedState {
            name,
            code: code.to_string(),
            status: verdicts.status(machine, item),
            obstacle: verdicts.obstacle(machine, item),
            source,
        }
    };
    chart.codes.iter().enumerate().map(state).collect()
}

impl Scanner<'_> {
    pub(super) fn described(&self, chart: &Chart, verdicts: &Verdicts, machine: usize) -> ScannedMachine {
        let NamedLatches { name, latches } = &chart.register;
        ScannedMachine {
            name: name.clone(),
            latches: match chart.table_names {
                Some(_) => (0..latches.len()).rev().map(|bit| format!("{name}[{bit}]")).collect(),
                None => self.latch_names(latches),
            },
            states: described_states(chart, &self.latch_names(latches), verdicts, machine),
            transitions: self.described_transitions(chart, verdicts, machine),
            start: chart.codes.get_index_of(&chart.start),
            source: self.network.source_of(latches),
        }
    }

    fn described_transitions(
        &self,
        chart: &Chart,
        verdicts: &Verdicts,
        machine: usize,
    ) -> Vec<ScannedTransition> {
        let [bits, next] = self.pins(&chart.register);
        let aig = &self.network.graph.aig;
        let conditions = self.with_idle_resets(self.named_conditions(&bits, &next));
        let budget = self.budget.with_grace(Grace::Table);
        let steps = understood(chart, verdicts, machine);
        let transitions = self.workers.map(&(0..chart.codes.len()).collect::<Vec<_>>(), |&from| {
            let mut stepper = (!budget.is_spent())
                .then(|| StepFinder::new(aig, [&bits, &next], &chart.codes[from], &conditions, &budget));
            let transition = |(position, step): (usize, ChartStep)| {
                let by_the_logic = || {
                    let condition = stepper
                        .as_mut()
                        .and_then(|stepper| stepper.condition(&chart.codes[step.to]).ok())
                        .unwrap_or_default();
                    let is_the_rest =
                        step.to == from && condition.terms.len() > 1 && chart.steps_from(from).count() > 1;
                    if is_the_rest { OTHERWISE.to_owned() } else { self.spelled(&condition, &conditions) }
                };
                let (condition, source) = steps.and_then(|written| as_written(chart, written, step)).unzip();
                let item = Item::Transition(position);
                let condition = condition.unwrap_or_else(by_the_logic);
                let status = verdicts.status(machine, item);
                let obstacle = verdicts.obstacle(machine, item);
                ScannedTransition { from, to: step.to, condition, status, obstacle, source: source.flatten() }
            };
            chart.steps_from(from).map(transition).collect::<Vec<_>>()
        });
        transitions.into_iter().flatten().collect()
    }

    /// The nearest nodes behind `next` that do not depend on `bits` and have a name from the source.
    fn named_conditions(&self, bits: &[Lit], next: &[Lit]) -> Vec<Lit> {
        let nodes = &self.network.graph.aig.nodes;
        // A condition must not hide a reset either, which is held idle.
        let mut is_inside = vec![false; nodes.len()];
        for (node, operands) in nodes.iter().enumerate() {
            is_inside[node] = match operands {
                Some(pair) => pair.iter().any(|operand| is_inside[operand.node()]),
                None => bits.contains(&Lit::of(node)) || self.network.reset_level(Lit::of(node)).is_some(),
            };
        }

        let mut is_seen = vec![false; nodes.len()];
        let mut pending = next.to_vec();
        let mut found = Vec::new();
        while let Some(node) = pending.pop().map(Lit::node) {
            if node > 0 && !std::mem::replace(&mut is_seen[node], true) && !bits.contains(&Lit::of(node)) {
                match nodes[node].filter(|_| is_inside[node] || !self.source_names.contains_key(&node)) {
                    Some(operands) => pending.extend(operands),
                    None => found.push(Lit::of(node)),
                }
            }
        }
        found.sort_unstable();
        found
    }

    /// What all terms have in common is written once.
    fn spelled(&self, condition: &Condition, conditions: &[(Lit, Option<bool>)]) -> String {
        let named = |&(position, level): &(usize, bool)| {
            let (literal, _) = conditions[position];
            match self.source_names.get(&literal.node()) {
                Some(&(name, active)) => (name.to_owned(), level == active),
                None => self.network.net_of(literal.is(level)),
            }
        };
        let terms = &condition.terms;
        let mut common = terms.first().cloned().unwrap_or_default();
        common.retain(|literal| terms.iter().all(|term| term.contains(literal)));

        let rest = |term: &Vec<(usize, bool)>| {
            conjunction(term.iter().filter(|literal| !common.contains(literal)).map(named).collect())
        };
        let shared = conjunction(common.iter().map(named).collect());
        let rests = terms.iter().map(rest).collect::<Vec<_>>().join(" | ");
        let known = match terms.len() {
            0 => return MORE.to_owned(),
            1 => shared,
            _ if common.is_empty() => rests,
            _ => format!("{shared} & ({rests})"),
        };
        if condition.is_complete { known } else { format!("{known} | {MORE}") }
    }
}

pub(super) fn short_name(code: &Cube, is_one_hot: bool) -> String {
    let first_one = code.literals().find(|&(_, bit)| bit).map(|(position, _)| code.width() - 1 - position);
    match (first_one, number(code)) {
        _ if code.width() <= MAX_SPELLED_BITS => code.to_string(),
        (Some(bit), _) if is_one_hot => format!("bit{bit}"),
        (_, Some(value)) => format!("{value:#x}"),
        _ => code.to_string(),
    }
}

/// Neighbouring bits of one vector become a comparison.
pub(super) fn conjunction(mut literals: Vec<(String, bool)>) -> String {
    literals.sort_by_cached_key(|(net, _)| {
        bit_of(net).map_or((net.clone(), 0), |(name, bit)| (name.to_owned(), -bit))
    });
    let mut vectors: IndexMap<_, Vec<_>> = IndexMap::new();
    for (position, literal) in literals.iter().enumerate() {
        // In a descending run of bits, the index and the position have one sum.
        let key = bit_of(&literal.0)
            .map_or((&*literal.0, None), |(name, bit)| (name, Some(bit.saturating_add(position as i64))));
        vectors.entry(key).or_default().push(literal);
    }

    let factor = |((name, _), bits): ((&str, _), Vec<&(String, bool)>)| match bits[..] {
        [(net, level)] => format!("{}{net}", if *level { "" } else { "!" }),
        _ => {
            let [high, low] = [0, bits.len() - 1].map(|end| bit_of(&bits[end].0).map_or(0, |(_, bit)| bit));
            let value: Cube = bits.iter().map(|(_, level)| Some(*level)).collect();
            format!(
                "{name}[{high}:{low}]=={}",
                number(&value).map_or_else(|| format!("'b{value}"), |value| value.to_string())
            )
        }
    };
    let factors: Vec<String> = vectors.into_iter().map(factor).collect();
    if factors.is_empty() { ALWAYS.to_owned() } else { factors.join(" & ") }
}
