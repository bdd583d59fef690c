//! The checker's own search for resets: each signal is held in turn, and all else is unknown.

use std::cell::LazyCell;

use fsmtail_formats::json::Bit;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::library::Gate;
use super::view::{View, net};

const MAX_CYCLES: usize = 32;

type Levels = IndexMap<u32, bool, FxBuildHasher>;

pub(super) struct Reset {
    /// First the reset itself, and then the flip-flops in the order in which they become known.
    pub(super) levels: Levels,
    /// For each cycle, how many of the levels are known before its edge, and the flip-flops that the edge sets.
    pub(super) cycles: Vec<(usize, Vec<(u32, bool)>)>,
    /// It is named, or sets a tenth of the flip-flops. Otherwise it sets all of a state machine.
    is_wide: bool,
    /// It is named, or comes from a port or a box.
    is_from_outside: bool,
}

impl Reset {
    fn sets(&self, output: u32) -> Option<bool> {
        self.levels.get_full(&output).filter(|&(position, ..)| position > 0).map(|(.., &level)| level)
    }

    pub(super) fn rules_out(&self, levels: &[(u32, bool)]) -> bool {
        levels.iter().any(|&(output, level)| self.sets(output) == Some(!level))
    }

    /// Whether it may bring about these levels, by setting some of the flip-flops and not the others.
    pub(super) fn may_lead_to(&self, levels: &[(u32, bool)]) -> bool {
        self.is_wide
            && levels.iter().any(|&(output, _)| self.sets(output).is_some())
            && !self.rules_out(levels)
    }

    pub(super) fn is_dependable(&self) -> bool {
        self.is_wide && self.is_from_outside
    }
}

/// `named` are the user's.
pub(super) fn resets(view: &View, named: &[(u32, bool)]) -> Vec<Reset> {
    let fanouts = Fanouts::of(view);
    let registers = registers(view);
    let is_machine: Vec<_> =
        registers.iter().map(|bits| LazyCell::new(move || has_feedback(view, bits))).collect();
    let mut registers_at = FxHashMap::<u32, Vec<usize>>::default();
    for (position, register) in registers.iter().enumerate() {
        registers_at.entry(register[0]).or_default().push(position);
    }

    let mut resets = Vec::new();
    for source in fanouts.sources() {
        for level in [false, true] {
            let is_named = named.contains(&(source, level));
            let mut reset = fanouts.hold(source, level);
            reset.is_wide = is_named || 10 * (reset.levels.len() - 1) >= view.flip_flops.len().max(1);
            reset.is_from_outside = is_named || !view.flip_flops.contains_key(&source);

            let is_set = |register: usize| registers[register].iter().all(|&bit| reset.sets(bit).is_some());
            let mut touched = reset.levels.keys().filter_map(|output| registers_at.get(output)).flatten();
            if reset.is_wide || touched.any(|&register| is_set(register) && *is_machine[register]) {
                resets.push(reset);
            }
        }
    }
    resets
}

/// The names that stand for several flip-flops.
fn registers(view: &View) -> Vec<Vec<u32>> {
    let mut registers = Vec::new();
    for wire in view.module.netnames.values().filter(|wire| wire.hide_name == 0) {
        let mut bits: Vec<u32> = wire.bits.iter().copied().filter_map(net).collect();
        bits.retain(|bit| view.flip_flops.contains_key(bit));
        bits.sort_unstable();
        bits.dedup();
        registers.extend((bits.len() > 1).then_some(bits));
    }
    registers
}

/// Whether one of the flip-flops reads another.
fn has_feedback(view: &View, register: &[u32]) -> bool {
    register.iter().any(|own| {
        let mut seen = FxHashSet::default();
        let mut pending = vec![view.flip_flops[own].next];
        while let Some(bit) = pending.pop() {
            if let Some(gate) = net(bit).filter(|&net| seen.insert(net)).and_then(|net| view.gates.get(&net))
            {
                pending.extend(&gate.inputs);
            }
        }
        register.iter().any(|other| other != own && seen.contains(other))
    })
}

/// By net, what follows from its value.
struct Fanouts<'a> {
    view: &'a View,
    gates: FxHashMap<u32, Vec<u32>>,
    /// The output of the flip-flop that loads it.
    loads: FxHashMap<u32, u32>,
    /// By net and level, the outputs of the flip-flops that it sets at once, with their values.
    clears: FxHashMap<(u32, bool), Vec<(u32, bool)>>,
}

impl<'a> Fanouts<'a> {
    fn of(view: &'a View) -> Self {
        let mut fanouts = Self {
            view,
            gates: FxHashMap::default(),
            loads: FxHashMap::default(),
            clears: FxHashMap::default(),
        };
        for (&output, gate) in &view.gates {
            for input in gate.inputs.iter().copied().filter_map(net) {
                fanouts.gates.entry(input).or_default().push(output);
            }
        }
        for (&output, flip_flop) in &view.flip_flops {
            fanouts.loads.extend(net(flip_flop.next).map(|next| (next, output)));
            if let Some(((Bit::Signal(pin), level), value)) = flip_flop.clear {
                fanouts.clears.entry((pin, level)).or_default().push((output, value));
            }
        }
        fanouts
    }

    fn sources(&self) -> Vec<u32> {
        let read = self.gates.keys().chain(self.clears.keys().map(|(pin, _)| pin));
        let mut sources: Vec<u32> = read.copied().filter(|net| !self.view.gates.contains_key(net)).collect();
        sources.sort_unstable();
        sources.dedup();
        sources
    }

    fn hold(&self, source: u32, level: bool) -> Reset {
        let mut reset =
            Reset { levels: Levels::default(), cycles: Vec::new(), is_wide: false, is_from_outside: false };
        let mut values = FxHashMap::default();
        let mut pending = vec![(source, level)];
        while reset.cycles.len() < MAX_CYCLES {
            let mut loaded = Vec::new();
            while let Some((known, value)) = pending.pop() {
                if values.contains_key(&known) {
                    continue;
                }
                values.insert(known, value);
                if !self.view.gates.contains_key(&known) {
                    reset.levels.insert(known, value);
                }
                loaded.extend(self.loads.get(&known).map(|&output| (output, value)));
                pending.extend(self.clears.get(&(known, value)).into_iter().flatten());
                for &reader in self.gates.get(&known).into_iter().flatten() {
                    pending.extend(
                        forced_value(&self.view.gates[&reader], &values).map(|value| (reader, value)),
                    );
                }
            }

            loaded.retain(|(output, _)| !values.contains_key(output));
            if loaded.is_empty() {
                break;
            }
            pending.clone_from(&loaded);
            reset.cycles.push((reset.levels.len(), loaded));
        }
        reset
    }
}

/// The gate's value, if it is the same in all rows that fit the known `values`.
fn forced_value(gate: &Gate, values: &FxHashMap<u32, bool>) -> Option<bool> {
    let mut known_inputs = 0;
    let mut high_inputs = 0;
    for (position, &input) in gate.inputs.iter().enumerate() {
        let level = match input {
            Bit::Signal(net) => values.get(&net).copied(),
            Bit::Constant(digit) => Some(digit == '1'),
        };
        known_inputs |= usize::from(level.is_some()) << position;
        high_inputs |= usize::from(level == Some(true)) << position;
    }
    let value_in = |row: usize| gate.rows >> row & 1 == 1;
    let mut rows = (0..1 << gate.inputs.len()).filter(|row| row & known_inputs == high_inputs);
    rows.all(|row| value_in(row) == value_in(high_inputs)).then(|| value_in(high_inputs))
}
