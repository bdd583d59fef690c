//! The resets of a board must work from every state, since hardware can get lost.
//!
//! The checker finds them by itself: each signal is held in turn, with all else unknown.

use std::cell::LazyCell;

use fsmtail_formats::json::Module;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::module::find_net;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::check::netlist::Ledger;
use crate::engines::check::netlist::board::PathView;
use crate::engines::check::netlist::cell::{Cell, Function, GateCell, Net};
use crate::engines::check::netlist::cells::{Cells, NetNames};
use crate::engines::check::netlist::fault::{Fault, Judgement, broken};
use crate::engines::check::netlist::formula::Bit;
use crate::engines::check::netlist::logic::{Bitwise, Logic, Rails, ThreeValued, at_level};
use crate::engines::check::netlist::prover::{Premises, Violation};
use crate::engines::check::netlist::unfolding::{Side, Unfolding};
use crate::model::invariants::Invariants;
use crate::model::relation::{LatchName, SignalLevels, Tie, signal_name};

const MAX_CYCLES: usize = 32;
const CYCLES_A_SOLVER: usize = 8;

#[derive(Clone)]
pub(crate) struct BoardResets {
    resets: Vec<HeldSignal>,
    /// By its output, each flip-flop that has moved backward, as a function of the new ones.
    moved_backward: FxHashMap<Net, GateCell>,
}

/// What follows from holding one signal.
#[derive(Clone)]
struct HeldSignal {
    net: Net,
    level: bool,
    /// By output, the flip-flops that it sets.
    settings: IndexMap<Net, Setting, FxBuildHasher>,
    /// It is named, or sets a tenth of the flip-flops. Otherwise it sets all of a state machine.
    is_wide: bool,
    /// It is named, or comes from a port or a box.
    is_from_outside: bool,
}

#[derive(Clone, Copy)]
struct Setting {
    value: bool,
    /// The first in which the flip-flop has that value.
    cycle: usize,
    /// It takes the value on an edge, and not through its asynchronous reset.
    is_loaded: bool,
}

impl BoardResets {
    /// `named` are the user's.
    pub(super) fn of(module: &Module, cells: &Cells, wiring: &PathView, named: &SignalLevels) -> Self {
        let registers = registers(module, cells);
        let is_machine: Vec<_> =
            registers.iter().map(|bits| LazyCell::new(move || has_feedback(cells, wiring, bits))).collect();
        let mut registers_at = FxHashMap::<Net, Vec<usize>>::default();
        for (position, register) in registers.iter().enumerate() {
            registers_at.entry(register[0]).or_default().push(position);
        }
        let flip_flops = cells.iter().filter_map(Cell::latch).count();
        let named: Vec<(Option<Net>, bool)> =
            named.iter().map(|&(signal, level)| (cells.names.find(&signal_name(signal)), level)).collect();

        let mut resets = Vec::new();
        let sources: IndexSet<Net> = wiring.nets_read().filter(|&net| wiring.launch(net).is_some()).collect();
        for (net, level) in sources.into_iter().flat_map(|net| [(net, false), (net, true)]) {
            let settings = hold(cells, wiring, net, level);
            let is_named = named.contains(&(Some(net), level));
            let is_wide = is_named || 10 * settings.len() >= flip_flops.max(1);
            let is_set = |register: usize| registers[register].iter().all(|bit| settings.contains_key(bit));
            let mut touched = settings.keys().filter_map(|output| registers_at.get(output)).flatten();
            if is_wide || touched.any(|&register| is_set(register) && *is_machine[register]) {
                let is_from_outside = is_named || !wiring.is_flip_flop(net);
                resets.push(HeldSignal { net, level, settings, is_wide, is_from_outside });
            }
        }
        Self { resets, moved_backward: FxHashMap::default() }
    }

    /// Whether logic that takes the flip-flops never to have these levels would recover as the old logic did.
    pub(crate) fn restore(&self, levels: &[(Net, bool)], invariants: Invariants) -> Judgement {
        let sets_one =
            |reset: &&HeldSignal| levels.iter().any(|(output, _)| reset.settings.contains_key(output));
        let rules_out = |reset: &HeldSignal| {
            levels.iter().any(|(output, level)| {
                reset.settings.get(output).is_some_and(|setting| setting.value != *level)
            })
        };
        let mut concerned = self.resets.iter().filter(|reset| reset.is_wide).filter(sets_one);
        if !concerned.clone().all(rules_out) {
            broken("a reset may break an invariant".to_owned())
        } else if invariants == Invariants::Safe && !concerned.any(|reset| reset.is_from_outside) {
            broken("no reset restores an invariant".to_owned())
        } else {
            Ok(())
        }
    }

    /// What the resets must do once the flip-flops of these ties are there.
    pub(crate) fn following(&self, ties: &[Tie], names: &NetNames) -> std::result::Result<Self, Fault> {
        let net = |latch: &LatchName| names.find(&latch.net).expect("the ties are proved");
        let mut next = self.clone();
        for tie in ties {
            let output = net(&tie.latch);
            let others: Vec<Net> = tie.to.iter().map(net).collect();
            let has_moved = |net: &Net| {
                self.moved_backward.contains_key(net)
                    || self.moved_backward.values().any(|gate| gate.inputs.contains(net))
            };
            if others.iter().any(has_moved) {
                return Err(Fault::Structure(
                    "a flip-flop that has moved backward cannot be copied or move forward".to_owned(),
                ));
            }
            if tie.latch.is_old {
                next.moved_backward.insert(output, GateCell::new(output, others, Function::Table(tie.table)));
                continue;
            }

            // A reset that decides a new flip-flop's function must set it, as soon as it has set the old ones.
            for (old, new) in self.resets.iter().zip(&mut next.resets) {
                let settings = others.iter().filter_map(|&other| old.setting(other));
                let last = settings.max_by_key(|setting| (setting.cycle, setting.is_loaded));
                if let Some((last, value)) = last.zip(tie.value(|latch| Some(old.setting(net(latch))?.value)))
                {
                    new.settings.insert(output, Setting { value, ..last });
                }
            }
        }
        Ok(next)
    }

    /// In each cycle of each reset, the flip-flops that it set must load the same value, from any state. Simulation shows that of
    /// most, and the others go to the solver.
    pub(crate) fn work_in(&self, ledger: &Ledger, wiring: &PathView, budget: &Budget) -> Result<Judgement> {
        let constants: FxHashSet<&(Net, bool)> =
            ledger.invariants.iter().filter(|levels| levels.len() == 1).flatten().collect();
        let mut unfolding = Unfolding::of_a_step(ledger, budget);
        let mut violations = Vec::new();
        for reset in &self.resets {
            let simulated = hold(&ledger.cells, wiring, reset.net, reset.level);
            let is_shown = |output: Net, value: bool, cycle: usize| {
                simulated.get(&output).is_some_and(|setting| setting.value == value && setting.cycle <= cycle)
            };
            let mut is_in_this_cycle = Bit::TRUE;
            for cycle in 0..MAX_CYCLES {
                let known = reset.known_from(cycle);
                // A flip-flop that is constant may be gone, and cannot be held at its other level.
                if known.is_empty() || known.iter().any(|level| constants.contains(level)) {
                    break;
                }
                for (net, level) in known {
                    let value = self.through_moves(net, &mut unfolding, &|net, unfolding| {
                        unfolding.value(Side::New, net).map(Some)
                    })?;
                    is_in_this_cycle = unfolding
                        .formula
                        .all(value.map(|value| at_level(value, level)).into_iter().chain([is_in_this_cycle]));
                }

                let loaded = |net: Net, unfolding: &mut Unfolding| {
                    ledger
                        .cells
                        .latch(net)
                        .map(|latch| unfolding.loaded(Side::New, latch, Bit::TRUE))
                        .transpose()
                };
                let mut is_wrong = Bit::FALSE;
                for (output, value) in
                    reset.loaded_after(cycle).filter(|&(output, value)| !is_shown(output, value, cycle + 1))
                {
                    if let Some(next) = self.through_moves(output, &mut unfolding, &loaded)? {
                        is_wrong = unfolding.formula.or(is_wrong, at_level(next, !value));
                    }
                }
                let occurs = unfolding.formula.and(is_in_this_cycle, is_wrong);
                violations
                    .push(Violation { occurs, cause: "a reset no longer works from every state".to_owned() });
            }
        }
        Premises::new(&unfolding.formula, Vec::new(), Vec::new()).rule_out(
            &violations,
            CYCLES_A_SOLVER,
            ledger.terms.conflicts,
            budget,
        )
    }

    /// What `bit_of` says of a flip-flop or, if that has moved backward, its function of what it says of the new ones.
    fn through_moves(
        &self,
        output: Net,
        unfolding: &mut Unfolding,
        bit_of: &dyn Fn(Net, &mut Unfolding) -> Result<Option<Bit>>,
    ) -> Result<Option<Bit>> {
        let Some(gate) = self.moved_backward.get(&output) else { return bit_of(output, unfolding) };
        let mut bits = FxHashMap::default();
        for &input in &gate.inputs {
            let Some(bit) = self.through_moves(input, unfolding, bit_of)? else { return Ok(None) };
            bits.insert(input, bit);
        }
        Ok(Some(gate.evaluate(&mut unfolding.formula, |input| bits[&input])))
    }
}

impl HeldSignal {
    /// The signal itself counts as set from the start.
    fn setting(&self, net: Net) -> Option<Setting> {
        let own = Setting { value: self.level, cycle: 0, is_loaded: false };
        if net == self.net { Some(own) } else { self.settings.get(&net).copied() }
    }

    /// The nets whose levels are first known in this cycle.
    fn known_from(&self, cycle: usize) -> Vec<(Net, bool)> {
        let held = (cycle == 0).then_some((self.net, self.level));
        let set = self.settings.iter().filter(|(_, setting)| setting.cycle == cycle);
        held.into_iter().chain(set.map(|(&output, setting)| (output, setting.value))).collect()
    }

    /// The flip-flops that the edge after this cycle sets, with their values.
    fn loaded_after(&self, cycle: usize) -> impl Iterator<Item = (Net, bool)> {
        let loaded =
            self.settings.iter().filter(move |(_, setting)| setting.is_loaded && setting.cycle == cycle + 1);
        loaded.map(|(&output, setting)| (output, setting.value))
    }
}

/// Simulation in three values that visits only the nets that become known.
fn hold(cells: &Cells, wiring: &PathView, source: Net, level: bool) -> IndexMap<Net, Setting, FxBuildHasher> {
    let mut settings = IndexMap::default();
    let mut values = FxHashMap::default();
    let mut loaded = vec![(source, level)];
    for cycle in 0..MAX_CYCLES {
        let mut pending: Vec<(Net, bool, bool)> =
            loaded.drain(..).map(|(net, value)| (net, value, true)).collect();
        let mut reached = Vec::new();
        while let Some((net, value, is_loaded)) = pending.pop() {
            if values.contains_key(&net) {
                continue;
            }
            values.insert(net, value);
            if net != source && wiring.is_flip_flop(net) {
                settings.insert(net, Setting { value, cycle, is_loaded });
            }
            for cell in cells.fanout(net) {
                match cell {
                    Cell::Gate(gate)
                        if wiring.gates.contains_key(&gate.output) && !values.contains_key(&gate.output) =>
                    {
                        let rails =
                            gate.evaluate(&mut ThreeValued(Bitwise), |input| rails(input, cells, &values));
                        pending.extend(rails.in_case(0).map(|value| (gate.output, value, false)));
                    }
                    Cell::Latch(latch) if wiring.is_flip_flop(latch.output) => {
                        let clear =
                            latch.pulsed_clear.filter(|&(pin, clear)| pin == net && clear.active == value);
                        pending.extend(clear.map(|(_, clear)| (latch.output, clear.value, false)));
                        reached.push(latch);
                    }
                    _ => {}
                }
            }
        }

        for latch in reached.into_iter().filter(|latch| !values.contains_key(&latch.output)) {
            let read = |pin| rails(pin, cells, &values);
            let next = latch.next(&mut ThreeValued(Bitwise), read, Rails::of(None), Rails::of(Some(true)));
            loaded.extend(next.in_case(0).map(|value| (latch.output, value)));
        }
    }
    settings
}

/// A pin may also be tied to a constant.
fn rails(net: Net, cells: &Cells, values: &FxHashMap<Net, bool>) -> Rails<u64> {
    match cells.driver(net).and_then(Cell::gate).filter(|gate| gate.inputs.is_empty() && gate.delay == 0) {
        Some(constant) => constant.evaluate(&mut ThreeValued(Bitwise), |_| Rails::of(None)),
        None => Rails::of(values.get(&net).copied()),
    }
}

/// The names that stand for several flip-flops.
fn registers(module: &Module, cells: &Cells) -> Vec<Vec<Net>> {
    let mut registers = Vec::new();
    for wire in module.netnames.values().filter(|wire| wire.hide_name == 0) {
        let nets = wire.bits.iter().filter_map(|&bit| find_net(&cells.names, bit));
        let bits: IndexSet<Net> = nets.filter(|&net| cells.latch(net).is_some()).collect();
        if bits.len() > 1 {
            registers.push(Vec::from_iter(bits));
        }
    }
    registers
}

/// Whether one of the flip-flops reads another.
fn has_feedback(cells: &Cells, wiring: &PathView, register: &[Net]) -> bool {
    register.iter().filter_map(|&output| cells.latch(output)).any(|latch| {
        let mut seen = FxHashSet::default();
        let mut pending: Vec<Net> = latch.pins().collect();
        while let Some(net) = pending.pop() {
            if seen.insert(net)
                && let Some(gate) = wiring.gates.get(&net)
            {
                pending.extend(&gate.inputs);
            }
        }
        register.iter().any(|other| *other != latch.output && seen.contains(other))
    })
}
