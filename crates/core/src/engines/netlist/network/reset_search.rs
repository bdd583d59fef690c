//! Finds what resets a design: inputs, the lock of a PLL, and counters that run once after power-up.

use std::cmp::Reverse;
use std::fmt;

use fsmtail_formats::netlist::Part;
use rustc_hash::FxHashSet;

use super::Network;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;
use crate::model::resets::Levels;

/// A reset is held for up to this many cycles, to get through synchronizers.
const MAX_CYCLES: usize = 16;
/// Of inputs, and of inner nets, those that most gates read are tried.
const MAX_TRIED: usize = 64;

/// A reset that was not named.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FoundReset {
    /// Its net.
    pub name: String,
    /// Its active level.
    pub active: bool,
    /// What drives it.
    pub origin: ResetOrigin,
}

/// What drives a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResetOrigin {
    /// A port.
    Input,
    /// A PLL, until it has locked.
    Lock,
    /// Logic that runs once after power-up.
    PowerOn,
}

impl fmt::Display for ResetOrigin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Input => "input",
            Self::Lock => "lock",
            Self::PowerOn => "power-on",
        })
    }
}

/// Such as `rst_n`, `HRESETn` or `sysRst`, but not `burst` or `preset_value`.
pub(crate) fn is_named_like_a_reset(name: &str) -> bool {
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        spaced.extend((before.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(letter.to_ascii_lowercase());
    }
    let words: Vec<&str> =
        spaced.rsplit('.').next().unwrap_or_default().split(|c: char| !c.is_alphabetic()).collect();
    let is_reset = |word: &&str| {
        let around = word.split_once("reset").or(word.split_once("rst"));
        around.is_some_and(|(before, after)| {
            (before.len() < 2 || before == "sys")
                && ["", "n", "b", "i", "ni", "in", "l", "x", "z", "p", "q", "r"].contains(&after)
        }) || *word == "por"
    };
    words.iter().any(is_reset)
        && !words.iter().any(|word| ["val", "value", "vector", "addr", "data"].contains(word))
}

impl Network {
    /// In each run its literals are true, and all other inputs unknown. Gives the nodes in each cycle, with every
    /// clock taken to tick.
    fn hold(&self, runs: &[Vec<Lit>], starts_known: bool) -> impl Iterator<Item = Vec<Levels>> {
        let (graph, mut forced) = (&self.graph, vec![Levels::UNKNOWN; self.graph.aig.nodes.len()]);
        forced[0] = Levels::FALSE;
        for (run, literals) in runs.iter().enumerate() {
            literals.iter().for_each(|literal| forced[literal.node()].set(run, !literal.is_complemented()));
        }
        let initial = |init: Option<bool>| {
            init.filter(|_| starts_known)
                .map_or(Levels::UNKNOWN, |level| Levels::FALSE.of(Lit::FALSE.is(!level)))
        };
        let mut state: Vec<Levels> = graph.latches.iter().map(|latch| initial(latch.init)).collect();
        std::iter::repeat_with(move || {
            let mut values = vec![Levels::UNKNOWN; forced.len()];
            graph.latches.iter().zip(&state).for_each(|(latch, &held)| values[latch.value.node()] = held);
            for (node, operands) in graph.aig.nodes.iter().enumerate() {
                let own = operands
                    .map_or(values[node], |[a, b]| values[a.node()].of(a).and(values[b.node()].of(b)));
                values[node] = Levels {
                    zeros: own.zeros & !forced[node].known() | forced[node].zeros,
                    ones: own.ones & !forced[node].known() | forced[node].ones,
                };
            }
            state = graph.latches.iter().map(|latch| values[latch.next.node()].of(latch.next)).collect();
            values
        })
    }

    fn set_in(&self, values: &[Levels], run: usize) -> FxHashSet<LatchId> {
        let latches = self.graph.latches.iter_enumerated();
        latches.filter(|(_, latch)| values[latch.next.node()].get(run).is_some()).map(|(id, _)| id).collect()
    }

    /// For each literal, the latches that it alone sets from any state, and that its complement does not set.
    fn set_by_each(&self, literals: &[Lit]) -> Vec<FxHashSet<LatchId>> {
        let of_batch = |batch: &[Lit]| {
            let runs: Vec<Vec<Lit>> =
                batch.iter().flat_map(|&literal| [vec![literal], vec![!literal]]).collect();
            let values = self.hold(&runs, false).nth(MAX_CYCLES - 1).unwrap_or_default();
            Vec::from_iter(
                (0..batch.len())
                    .map(|own| &self.set_in(&values, 2 * own) - &self.set_in(&values, 2 * own + 1)),
            )
        };
        literals.chunks(Levels::RUNS / 2).flat_map(of_batch).collect()
    }

    /// The most read of `literals`, each with what it sets, the one that sets most first.
    fn ranked(&self, mut literals: Vec<Lit>) -> Vec<(Lit, FxHashSet<LatchId>)> {
        let mut readers = vec![0; self.graph.aig.nodes.len()];
        self.graph.aig.nodes.iter().flatten().flatten().for_each(|operand| readers[operand.node()] += 1);
        literals.sort_by_key(|literal| Reverse(readers[literal.node()]));
        literals.truncate(MAX_TRIED);
        let mut ranked: Vec<_> = literals.iter().copied().zip(self.set_by_each(&literals)).collect();
        ranked.sort_by_key(|(_, set)| Reverse(set.len()));
        ranked
    }

    /// Inputs that are named so and act so. Failing those, one that sets most latches and some that nothing else would.
    fn reset_inputs(&self) -> Vec<Lit> {
        let inputs =
            self.primary_inputs.iter().filter_map(|&net| Some((self.net_values[net]?, &self.net_names[net])));
        let levels = |is_named: bool| {
            let chosen = inputs.clone().filter(|(_, name)| is_named_like_a_reset(name) == is_named);
            chosen.flat_map(|(value, _)| [value, !value]).collect()
        };
        let mut found: Vec<Lit> =
            inputs.clone().filter_map(|(value, _)| Some(value.is(self.reset_level(value)?))).collect();
        let named = self.ranked(levels(true));
        for (literal, set) in &named {
            if !set.is_empty()
                && 4 * set.len() >= named[0].1.len()
                && !found.contains(literal)
                && !found.contains(&!*literal)
            {
                found.push(*literal);
            }
        }
        if found.is_empty() {
            let unknown = |set: &FxHashSet<LatchId>| {
                set.iter().filter(|&&latch| self.graph.latches[latch].init.is_none()).count()
            };
            let best = self.ranked(levels(false)).into_iter().next();
            found.extend(
                best.filter(|(_, set)| unknown(set) > 1 && 2 * unknown(set) > self.graph.latches.len())
                    .map(|best| best.0),
            );
        }
        found
    }

    /// Each is true until its PLL has locked.
    fn locks(&self) -> Vec<Lit> {
        let pins = self.shell.elements.iter().filter_map(|element| match &element.part {
            Part::Instance { model, connections }
                if ["PLL", "MMCM", "DCM"].iter().any(|kind| model.to_uppercase().contains(kind)) =>
            {
                Some(connections)
            }
            _ => None,
        });
        let locks = pins.flatten().filter(|(port, _)| ["lock", "locked"].contains(&&*port.to_lowercase()));
        let is_read = self.graph.aig.cone(self.graph.latches.iter().map(|latch| latch.next));
        locks
            .filter_map(|(_, net)| self.value_of(net))
            .filter(|value| is_read[value.node()])
            .map(|value| !value)
            .collect()
    }

    pub(crate) fn value_of(&self, name: &str) -> Option<Lit> {
        self.net_values[self.net_names.position(|own| own == name)?]
    }

    /// Nets that are active at power-up, set much of the design, and then end for good. `outer` are the other resets.
    fn power_on_resets(
        &self,
        outer: &[Lit],
        is_machine: &dyn Fn(&str) -> bool,
        budget: &Budget,
    ) -> Result<Vec<Lit>> {
        let first = self.hold(&[Vec::new()], true).next().unwrap_or_default();
        let at_first = |node: usize| {
            Some(Lit::of(node).is(first[node].get(0)?)).filter(|_| self.node_nets[node].is_some())
        };
        let timer_of = |literal: Lit| {
            self.timer(literal)
                .filter(|timer| !timer.latches.iter().any(|&latch| is_machine(self.latch_name(latch))))
        };
        let candidates =
            (1..first.len()).filter_map(at_first).filter(|&literal| timer_of(literal).is_some()).collect();
        let (mut found, mut covered) = (Vec::new(), FxHashSet::default());
        for (literal, set) in self.ranked(candidates) {
            let Some(timer) = timer_of(literal) else { continue };
            let new = set
                .iter()
                .filter(|latch| !timer.latches.contains(*latch) && !covered.contains(*latch))
                .count();
            let others = self.graph.latches.len() - timer.latches.len();
            let waits_for_data =
                timer.inputs.iter().any(|&input| !outer.contains(&input) && !outer.contains(&!input));
            let is_large = if waits_for_data {
                4 * new >= others && timer.latches.len() > 2
            } else {
                20 * new >= others
            };
            if new > 0 && is_large && timer.ends_for_good(budget)? {
                covered.extend(set);
                found.push(literal);
            }
        }
        Ok(found)
    }

    /// The resets, each true while it is active, and the cycles that they need to set what they can.
    pub(crate) fn search_resets(
        &self,
        is_machine: &dyn Fn(&str) -> bool,
        budget: &Budget,
    ) -> Result<(Vec<(Lit, ResetOrigin)>, usize)> {
        let (mut inputs, locks) = (self.reset_inputs(), self.locks());
        let power_on = self.power_on_resets(&[&inputs[..], &locks].concat(), is_machine, budget)?;
        // An input that is not named so may be an enable, and is not needed then.
        let is_sure = |input: &Lit| {
            self.reset_level(Lit::of(input.node())).is_some() || is_named_like_a_reset(&self.net_of(*input).0)
        };
        inputs.retain(|input| power_on.is_empty() || is_sure(input));
        let outer = [&inputs[..], &locks].concat();
        let lasts = |values: &Vec<Levels>| {
            power_on.iter().all(|literal| values[literal.node()].of(*literal).get(0) == Some(true))
        };
        let most = self.hold(std::slice::from_ref(&outer), true).take(MAX_CYCLES).take_while(lasts).count();
        let set: Vec<_> = self
            .hold(&[[&outer[..], &power_on].concat()], false)
            .take(most)
            .map(|values| self.set_in(&values, 0))
            .collect();
        let (couplings, mut needed) = (self.couplings(), self.registers());
        needed.retain(|register| is_machine(&register.name) || couplings.may_be_a_machine(register));
        let is_enough = |own: &FxHashSet<LatchId>| {
            let (last, mut latches) = (&set[most - 1], needed.iter().flat_map(|register| &register.latches));
            2 * own.len() >= last.len() && latches.all(|latch| own.contains(latch) || !last.contains(latch))
        };
        let origins = [
            (inputs, ResetOrigin::Input),
            (locks, ResetOrigin::Lock),
            (power_on.clone(), ResetOrigin::PowerOn),
        ];
        let resets = origins
            .into_iter()
            .flat_map(|(literals, origin)| literals.into_iter().map(move |literal| (literal, origin)));
        Ok((resets.collect(), 1 + set.iter().position(is_enough).unwrap_or(0)))
    }
}
