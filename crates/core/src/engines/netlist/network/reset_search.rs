//! Chooses the resets of a scan among the signals that set latches: inputs, the lock of a PLL, and counters that run once after power-up.

use std::fmt;

use fsmtail_formats::netlist::Part;
use rustc_hash::FxHashSet;

use super::Network;
use crate::analysis::resets::ResetFinder;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::graph::LatchId;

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
    const SUFFIXES: [&str; 12] = ["", "n", "b", "i", "ni", "in", "l", "x", "z", "p", "q", "r"];
    let mut spaced = String::new();
    for (before, letter) in " ".chars().chain(name.chars()).zip(name.chars()) {
        if before.is_lowercase() && letter.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(letter.to_ascii_lowercase());
    }
    let own_name = spaced.rsplit('.').next().unwrap_or_default();
    let words: Vec<&str> = own_name.split(|c: char| !c.is_alphabetic()).collect();

    let is_reset = |word: &&str| match word.split_once("reset").or(word.split_once("rst")) {
        Some((prefix, suffix)) => (prefix.len() < 2 || prefix == "sys") && SUFFIXES.contains(&suffix),
        None => *word == "por",
    };
    let is_data = |word: &&str| ["val", "value", "vector", "addr", "data"].contains(word);
    words.iter().any(is_reset) && !words.iter().any(is_data)
}

/// The signals that a designer would call the resets, among those that set latches.
struct ResetChoice<'a> {
    network: &'a Network,
    finder: ResetFinder<'a, Network>,
    /// Says of a latch's name whether it belongs to a state machine.
    is_machine: &'a dyn Fn(&str) -> bool,
}

impl Network {
    /// The resets, each true while it is active, and the cycles that they need to set what they can.
    pub(crate) fn search_resets(
        &self,
        is_machine: &dyn Fn(&str) -> bool,
        budget: &Budget,
    ) -> Result<(Vec<(Lit, ResetOrigin)>, usize)> {
        let mut choice = ResetChoice { network: self, finder: ResetFinder::new(self), is_machine };
        let mut inputs = choice.inputs();
        let locks = self.pll_locks();
        let power_on = choice.power_on_resets(&[&inputs[..], &locks].concat(), budget)?;
        if !power_on.is_empty() {
            // An input that is not named so may be an enable, and is not needed then.
            let named = self.active_resets();
            inputs.retain(|input| named.contains(input) || is_named_like_a_reset(&self.net_of(*input).0));
        }
        let cycles = choice.cycles_needed(&[&inputs[..], &locks].concat(), &power_on);

        let mut resets = Vec::new();
        resets.extend(inputs.into_iter().map(|reset| (reset, ResetOrigin::Input)));
        resets.extend(locks.into_iter().map(|reset| (reset, ResetOrigin::Lock)));
        resets.extend(power_on.into_iter().map(|reset| (reset, ResetOrigin::PowerOn)));
        Ok((resets, cycles))
    }

    /// Each is true until its PLL has locked.
    fn pll_locks(&self) -> Vec<Lit> {
        let is_read = self.graph.aig.cone(self.graph.latches.iter().map(|latch| latch.next));
        let mut locks = Vec::new();
        for element in &self.other_elements.elements {
            if let Part::Instance { model, connections } = &element.part
                && ["PLL", "MMCM", "DCM"].iter().any(|kind| model.to_uppercase().contains(kind))
            {
                let pins = connections
                    .iter()
                    .filter(|(port, _)| ["lock", "locked"].contains(&&*port.to_lowercase()));
                let values = pins.filter_map(|(_, net)| self.value_of(net));
                locks.extend(values.filter(|value| is_read[value.node()]).map(|value| !value));
            }
        }
        locks
    }

    /// The literals of the latches that are true at power-up.
    fn initial_state(&self) -> Vec<Lit> {
        self.graph.latches.iter().filter_map(|latch| Some(latch.value.is(latch.init?))).collect()
    }
}

impl ResetChoice<'_> {
    /// Each with the latches that it sets, the one that sets most first.
    fn ranked(&mut self, literals: Vec<Lit>) -> Vec<(Lit, FxHashSet<LatchId>)> {
        let candidates = self.finder.ranked(literals, &[], MAX_TRIED, MAX_CYCLES).into_iter();
        let latches = |outputs: FxHashSet<usize>| {
            outputs.into_iter().filter_map(|node| self.network.graph.latch_at(node)).collect()
        };
        candidates.map(|candidate| (candidate.active, latches(candidate.sets))).collect()
    }

    /// Inputs that are named so and act so. Failing those, one that sets most latches and some that nothing else would.
    fn inputs(&mut self) -> Vec<Lit> {
        let network = self.network;
        let both_levels = network.input_values().flat_map(|input| [input, !input]);
        let (named, unnamed) =
            both_levels.partition(|&input| is_named_like_a_reset(&network.net_of(input).0));

        let mut found = network.active_resets();
        let named = self.ranked(named);
        let most = named.first().map_or(0, |(_, sets)| sets.len());
        for (active, sets) in named {
            let is_new = found.iter().all(|known| known.node() != active.node());
            if is_new && !sets.is_empty() && 4 * sets.len() >= most {
                found.push(active);
            }
        }

        if found.is_empty()
            && let Some((active, sets)) = self.ranked(unnamed).first()
        {
            let uninitialized =
                sets.iter().filter(|&&latch| network.graph.latches[latch].init.is_none()).count();
            if uninitialized > 1 && 2 * uninitialized > network.graph.latches.len() {
                found.push(*active);
            }
        }
        found
    }

    /// Nets that are active at power-up, set much of the design, and then end for good. `outer` are the other resets.
    fn power_on_resets(&mut self, outer: &[Lit], budget: &Budget) -> Result<Vec<Lit>> {
        let Self { network, is_machine, .. } = *self;
        let timer_of = |active: Lit| {
            let timer = network.timer(active)?;
            (!timer.latches.iter().any(|&latch| is_machine(network.latch_name(latch)))).then_some(timer)
        };
        let mut at_power_up = self.finder.simulate(&network.initial_state()).to_vec();
        at_power_up.sort_unstable();
        at_power_up
            .retain(|&active| network.node_nets[active.node()].is_some() && timer_of(active).is_some());

        let mut found = Vec::new();
        let mut covered = FxHashSet::default();
        for (active, sets) in self.ranked(at_power_up) {
            let Some(timer) = timer_of(active) else { continue };
            let newly_set = sets
                .iter()
                .filter(|latch| !timer.latches.contains(*latch) && !covered.contains(*latch))
                .count();
            let others = network.graph.latches.len() - timer.latches.len();
            let waits_for_data =
                timer.inputs.iter().any(|input| outer.iter().all(|reset| reset.node() != input.node()));
            let is_large = if waits_for_data {
                4 * newly_set >= others && timer.latches.len() > 2
            } else {
                20 * newly_set >= others
            };
            if newly_set > 0 && is_large && timer.ends_for_good(budget)? {
                covered.extend(sets);
                found.push(active);
            }
        }
        Ok(found)
    }

    /// The cycles from power-up in which all of `power_on` are sure to be active, while `outer` are.
    fn cycles_available(&mut self, outer: &[Lit], power_on: &[Lit]) -> usize {
        let mut state = self.network.initial_state();
        for cycle in 0..MAX_CYCLES {
            self.finder.simulate(&[outer, &state].concat());
            if power_on.iter().any(|&reset| self.finder.value(reset) != Some(true)) {
                return cycle;
            }
            state = self.finder.next_state();
        }
        MAX_CYCLES
    }

    /// The fewest that set the state machines, and half of all that the resets can set.
    fn cycles_needed(&mut self, outer: &[Lit], power_on: &[Lit]) -> usize {
        let network = self.network;
        let available = self.cycles_available(outer, power_on);
        let effect = self.finder.hold(&[outer, power_on].concat(), available);

        let couplings = network.couplings();
        let mut machines = network.registers();
        machines.retain(|register| (self.is_machine)(&register.name) || couplings.may_be_a_machine(register));
        let in_machines: FxHashSet<LatchId> =
            machines.into_iter().flat_map(|register| register.latches).collect();
        let is_in_a_machine = |setting: &Lit| {
            network.graph.latch_at(setting.node()).is_some_and(|latch| in_machines.contains(&latch))
        };
        let is_enough = |&cycles: &usize| {
            let (made, missing) = effect.settings.split_at(effect.after(cycles).len());
            made.len() >= missing.len() && !missing.iter().any(is_in_a_machine)
        };
        (1..=available).find(is_enough).unwrap_or(1)
    }
}
