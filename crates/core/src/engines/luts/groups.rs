//! Neighbouring flip-flops of one clock as a transition system, for the search for invariants.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::clustering::connected_sets;
use super::module::MappedModule;
use super::network::{Kind, LutNetwork, Node, ONE, ZERO};
use super::resets::ResetOutcome;
use crate::model::aig::{Aig, Lit};
use crate::model::invariants::Invariants;
use crate::model::system::{StateBit, System};
use crate::model::truth::{self, MAX_VARIABLES, Table};

/// An asynchronous reset, a cycle with no edge, or a race takes this many inputs at 1. Random inputs then seldom cause one.
const RARITY: usize = 5;

pub(crate) struct Group {
    /// All other flip-flops are among its inputs.
    pub(crate) system: System,
    /// By bit, the signal that it is.
    pub(crate) nets: Vec<u32>,
    /// A few bits each that belong together: those of a register, or those that one LUT reads.
    pub(crate) sets: Vec<Vec<usize>>,
    resets: Vec<GroupReset>,
    invariants: Invariants,
}

struct GroupReset {
    /// What it leaves in each bit.
    values: Vec<Option<bool>>,
    is_dependable: bool,
}

/// The gates behind a group's flip-flops.
struct GroupLogic {
    aig: Aig,
    inputs: Vec<Lit>,
    values: FxHashMap<Node, Lit>,
    /// For each node that reads an asynchronous source, where it is 0 and where it is 1 whatever those sources do.
    steady: FxHashMap<Node, [Lit; 2]>,
}

/// All flip-flops whose start is known, at most `most` to a group. There are none if no invariant may be used.
pub(crate) fn groups(
    module: &MappedModule,
    network: &LutNetwork,
    outcomes: &[ResetOutcome],
    invariants: Invariants,
    most: usize,
) -> Vec<Group> {
    let has_a_reset = outcomes.iter().any(|outcome| outcome.is_dependable);
    if invariants == Invariants::None || invariants == Invariants::Safe && !has_a_reset {
        return Vec::new();
    }
    let mut by_clock = IndexMap::<_, Vec<Node>>::new();
    let size = most * network.gates.len() / network.flip_flop_count().max(1);
    for next in connected_sets(network, size, 0).into_iter().flatten() {
        if let Kind::Next(controls) = network.gates[next].kind
            && module.flip_flops[&network.net_of(network.gates[next].held())].start.is_some()
        {
            by_clock.entry(controls.clock).or_default().push(next);
        }
    }
    let even_size = |flip_flops: usize| flip_flops.div_ceil(flip_flops.div_ceil(most));
    let chunks = by_clock.values().flat_map(|nexts| nexts.chunks(even_size(nexts.len())));
    chunks.map(|nexts| Group::of(module, network, nexts, outcomes, invariants)).collect()
}

impl Group {
    fn of(
        module: &MappedModule,
        network: &LutNetwork,
        nexts: &[Node],
        outcomes: &[ResetOutcome],
        invariants: Invariants,
    ) -> Self {
        let outputs: IndexSet<Node> = nexts.iter().map(|&next| network.gates[next].held()).collect();
        let nets: IndexSet<u32> = outputs.iter().map(|&output| network.net_of(output)).collect();
        let has_races = invariants == Invariants::Safe;
        let mut logic = GroupLogic::of(network, nexts, &outputs, has_races);

        let has_no_edge = logic.rare_event();
        let is_racing = if has_races { logic.rare_event() } else { Lit::FALSE };
        let mut clears = FxHashMap::default();
        let mut bits = Vec::new();
        for ((&next, output), net) in nexts.iter().zip(&outputs).zip(&nets) {
            let stored = &module.flip_flops[net];
            let value = logic.values[output];
            let loaded = logic.loaded(next, is_racing);
            let mut next = logic.aig.mux(has_no_edge, value, loaded);
            if let Some(pin) = stored.cell.clear() {
                let mut is_cleared =
                    *clears.entry((pin.net, pin.active)).or_insert_with(|| logic.rare_event());
                if has_races {
                    // A short pulse, or one that ends at an edge, reaches only some flip-flops.
                    let sees_it = logic.input();
                    is_cleared = logic.aig.and(is_cleared, sees_it);
                }
                next = logic.aig.mux(is_cleared, Lit::TRUE.is(pin.value), next);
            }
            bits.push(StateBit { value, next, start: stored.start });
        }

        Self {
            system: System::new(logic.aig, logic.inputs, bits),
            sets: related_bits(module, network, &outputs, &nets),
            resets: outcomes.iter().map(|outcome| GroupReset::of(outcome, &nets)).collect(),
            nets: Vec::from_iter(nets),
            invariants,
        }
    }

    /// Whether logic that takes the bits never to have these levels would recover as the old logic did. Each reset that
    /// sets one of the bits must rule the levels out. For safety, there must also be such a reset to depend on.
    pub(crate) fn is_restored(&self, cube: &[(usize, bool)]) -> bool {
        let sets_a_bit = |reset: &&GroupReset| cube.iter().any(|&(bit, _)| reset.values[bit].is_some());
        let rules_out =
            |reset: &GroupReset| cube.iter().any(|&(bit, level)| reset.values[bit] == Some(!level));
        let mut resets = self.resets.iter().filter(sets_a_bit);
        resets.clone().all(rules_out)
            && (self.invariants == Invariants::All || resets.any(|reset| reset.is_dependable))
    }
}

impl GroupReset {
    fn of(outcome: &ResetOutcome, nets: &IndexSet<u32>) -> Self {
        let mut values = vec![None; nets.len()];
        for (net, value) in &outcome.levels {
            if let Some(bit) = nets.get_index_of(net) {
                values[bit] = Some(*value);
            }
        }
        Self { values, is_dependable: outcome.is_dependable }
    }
}

impl GroupLogic {
    fn of(network: &LutNetwork, nexts: &[Node], outputs: &IndexSet<Node>, has_races: bool) -> Self {
        let mut aig = Aig::default();
        let mut values: FxHashMap<Node, Lit> =
            outputs.iter().map(|&output| (output, aig.variable())).collect();
        values.extend([(ZERO, Lit::FALSE), (ONE, Lit::TRUE)]);
        let mut logic = Self { aig, inputs: Vec::new(), values, steady: FxHashMap::default() };

        for node in
            network.cone(nexts).into_iter().filter(|node| !node.is_constant() && !outputs.contains(node))
        {
            let gate = &network.gates[node];
            let operands: Vec<Lit> = gate.inputs().iter().map(|input| logic.values[input]).collect();
            let is_source = matches!(gate.kind, Kind::Source(_));
            let value = if is_source { logic.input() } else { logic.aig.table(gate.table, &operands) };
            logic.values.insert(node, value);

            if has_races && gate.is_asynchronous() {
                logic.steady.insert(node, [Lit::FALSE; 2]);
            } else if gate.inputs().iter().any(|input| logic.steady.contains_key(input)) {
                let levels =
                    [!gate.table, gate.table].map(|table| logic.is_steadily_true(table, gate.inputs()));
                logic.steady.insert(node, levels);
            }
        }
        logic
    }

    fn input(&mut self) -> Lit {
        *self.inputs.push_mut(self.aig.variable())
    }

    fn rare_event(&mut self) -> Lit {
        let causes = [(); RARITY].map(|()| self.input());
        self.aig.all(&causes)
    }

    /// Simulation in three values: where the table is 1, whichever value each unsteady input has.
    fn is_steadily_true(&mut self, table: Table, inputs: &[Node]) -> Lit {
        let Some((last, rest)) = inputs.split_last() else { return Lit::TRUE.is(table & 1 == 1) };
        let [if_low, if_high] =
            [false, true].map(|level| self.is_steadily_true(truth::cofactor(table, rest.len(), level), rest));
        let Some(&[is_low, is_high]) = self.steady.get(last).filter(|_| if_low != if_high) else {
            return self.aig.mux(self.values[last], if_high, if_low);
        };
        let ways = [(is_low, if_low), (is_high, if_high), (if_low, if_high)];
        let failures = ways.map(|(one, other)| !self.aig.and(one, other));
        !self.aig.all(&failures)
    }

    /// What a flip-flop loads. In a race, that is either value unless it is steady.
    fn loaded(&mut self, next: Node, is_racing: Lit) -> Lit {
        let value = self.values[&next];
        let Some(&[is_low, is_high]) = self.steady.get(&next) else { return value };
        let loses_the_race = self.input();
        let is_flipped = self.aig.all(&[is_racing, !is_low, !is_high, loses_the_race]);
        self.aig.mux(is_flipped, !value, value)
    }
}

fn related_bits(
    module: &MappedModule,
    network: &LutNetwork,
    outputs: &IndexSet<Node>,
    nets: &IndexSet<u32>,
) -> Vec<Vec<usize>> {
    let of_luts = outputs.iter().flat_map(|&output| &network.fanout[output]).map(|&reader| {
        network.gates[reader].inputs().iter().filter_map(|input| outputs.get_index_of(input)).collect()
    });
    let of_registers = module.registers.iter().flat_map(|register| {
        let own: Vec<usize> = register.iter().filter_map(|net| nets.get_index_of(net)).collect();
        let lowest = own[..own.len().min(MAX_VARIABLES)].to_vec();
        let highest = own[own.len().saturating_sub(MAX_VARIABLES)..].to_vec();
        [lowest, highest]
    });
    let sorted = |mut set: Vec<usize>| {
        set.sort_unstable();
        set.dedup();
        (set.len() > 2).then_some(set)
    };
    let sets: IndexSet<Vec<usize>> = of_registers.chain(of_luts).filter_map(sorted).collect();
    Vec::from_iter(sets)
}
