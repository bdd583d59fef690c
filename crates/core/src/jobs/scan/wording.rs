//! States and conditions as a designer would write them.

use fsmtail_formats::Cube;
use indexmap::IndexMap;

use super::chart::{Chart, Step, number};
use super::verdicts::Verdicts;
use super::{Item, ScannedMachine, ScannedState, ScannedTransition, Scanner};
use crate::base::budget::Grace;
use crate::engines::invariants::{Condition, Stepper};
use crate::engines::netlist::bit_of;
use crate::model::aig::Lit;

/// A longer code gets a shorter name.
const MAX_SPELLED_BITS: usize = 6;
pub(super) const ALWAYS: &str = "always";
pub(super) const OTHERWISE: &str = "otherwise";
const MORE: &str = "...";

impl Scanner<'_> {
    pub(super) fn described(&self, chart: &Chart, verdicts: &Verdicts, machine: usize) -> ScannedMachine {
        let ([bits, next], aig) = (self.pins(&chart.register), &self.network.graph.aig);
        let conditions = self.with_idle_resets(self.named_conditions(&bits, &next));
        let budget = self.budget.with_grace(Grace::Table);
        let transitions = self.workers.map(&(0..chart.codes.len()).collect::<Vec<_>>(), |&from| {
            let mut stepper = (!budget.is_spent())
                .then(|| Stepper::new(aig, [&bits, &next], &chart.codes[from], &conditions, &budget));
            let transition = |(position, step): (usize, Step)| {
                let condition = stepper
                    .as_mut()
                    .and_then(|stepper| stepper.condition(&chart.codes[step.to]).ok())
                    .unwrap_or_default();
                let is_the_rest =
                    step.to == from && condition.terms.len() > 1 && chart.steps_from(from).count() > 1;
                let condition =
                    if is_the_rest { OTHERWISE.to_owned() } else { self.spelled(&condition, &conditions) };
                let status = verdicts.status(machine, Item::Transition(position));
                ScannedTransition { from, to: step.to, condition, status }
            };
            chart.steps_from(from).map(transition).collect::<Vec<_>>()
        });
        let is_one_hot = chart.codes.iter().all(|code| code.literals().filter(|&(_, bit)| bit).count() <= 1);
        let state = |(state, code): (usize, &Cube)| {
            let name = match &chart.table_names {
                Some(names) => names[state].clone().unwrap_or_else(|| "(unspecified)".to_owned()),
                None => short_name(code, is_one_hot),
            };
            ScannedState {
                name,
                code: code.to_string(),
                status: verdicts.status(machine, Item::State(state)),
            }
        };
        let name = chart.register.name.clone();
        ScannedMachine {
            latches: match chart.table_names {
                Some(_) => (0..bits.len()).rev().map(|bit| format!("{name}[{bit}]")).collect(),
                None => self.latch_names(&chart.register.latches),
            },
            name,
            states: chart.codes.iter().enumerate().map(state).collect(),
            transitions: transitions.into_iter().flatten().collect(),
            start: chart.codes.get_index_of(&chart.start),
            source: self.network.source_of(&chart.register.latches),
        }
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
        let (mut is_seen, mut pending, mut found) = (vec![false; nodes.len()], next.to_vec(), Vec::new());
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
        let named = |&(position, level): &(usize, bool)| match self
            .source_names
            .get(&conditions[position].0.node())
        {
            Some(&(name, active)) => (name.to_owned(), level == active),
            None => self.network.net_of(conditions[position].0.is(level)),
        };
        let terms = &condition.terms;
        let common: Vec<(usize, bool)> = terms
            .iter()
            .take(1)
            .flatten()
            .copied()
            .filter(|literal| terms.iter().all(|term| term.contains(literal)))
            .collect();
        let rest = |term: &Vec<(usize, bool)>| {
            conjunction(term.iter().filter(|literal| !common.contains(literal)).map(named).collect())
        };
        let (shared, rests) = (
            conjunction(common.iter().map(named).collect()),
            terms.iter().map(rest).collect::<Vec<_>>().join(" | "),
        );
        let known = match terms.len() {
            0 => return MORE.to_owned(),
            1 => shared,
            _ if common.is_empty() => rests,
            _ => format!("{shared} & ({rests})"),
        };
        if condition.is_complete { known } else { format!("{known} | {MORE}") }
    }
}

fn short_name(code: &Cube, is_one_hot: bool) -> String {
    let first_one = code.literals().find(|&(_, bit)| bit).map(|(position, _)| code.width() - 1 - position);
    match (first_one, number(code)) {
        _ if code.width() <= MAX_SPELLED_BITS => code.to_string(),
        (Some(bit), _) if is_one_hot => format!("bit{bit}"),
        (_, Some(value)) => format!("{value:#x}"),
        _ => code.to_string(),
    }
}

/// Neighbouring bits of one vector become a comparison.
fn conjunction(mut literals: Vec<(String, bool)>) -> String {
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
