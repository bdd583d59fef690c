//! Neighbouring flip-flops of one clock as a transition system, for the search for invariants.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;

use super::network::{Kind, LutNetwork, Node, ONE, ZERO};
use super::partition::neighbourly_order;
use super::shell::Shell;
use crate::model::aig::{Aig, Lit};
use crate::model::relation::SignalLevels;
use crate::model::system::{StateBit, System};
use crate::model::truth::MAX_VARIABLES;

/// An asynchronous reset, or a cycle with no edge, takes this many inputs at 1. Random inputs then seldom cause one.
const RARITY: usize = 5;

pub(crate) struct Group {
    /// All other flip-flops are among its inputs.
    pub(crate) system: System,
    /// By bit, the signal that it is.
    pub(crate) nets: Vec<u32>,
    /// A few bits each that belong together: those of a register, or those that one LUT reads.
    pub(crate) sets: Vec<Vec<usize>>,
    /// What each reset leaves in the bits.
    pub(crate) resets: Vec<Vec<Option<bool>>>,
}

/// All flip-flops whose start is known, at most `most` to a group.
pub(crate) fn groups(
    shell: &Shell,
    network: &LutNetwork,
    outcomes: &[SignalLevels],
    most: usize,
) -> Vec<Group> {
    let mut by_clock = IndexMap::<_, Vec<Node>>::new();
    let size = most * network.gates.len() / network.flip_flop_count().max(1);
    for next in neighbourly_order(network, size, 0).into_iter().flatten() {
        if let Kind::Next(controls) = network.gates[next].kind
            && shell.flip_flops[&network.net_of(network.gates[next].inputs()[3])].start.is_some()
        {
            by_clock.entry(controls.clock).or_default().push(next);
        }
    }
    let chunks =
        by_clock.values().flat_map(|nexts| nexts.chunks(nexts.len().div_ceil(nexts.len().div_ceil(most))));
    chunks.map(|nexts| Group::of(shell, network, nexts, outcomes)).collect()
}

impl Group {
    fn of(shell: &Shell, network: &LutNetwork, nexts: &[Node], outcomes: &[SignalLevels]) -> Self {
        let outputs: IndexSet<Node> = nexts.iter().map(|&next| network.gates[next].inputs()[3]).collect();
        let nets: IndexSet<u32> = outputs.iter().map(|&output| network.net_of(output)).collect();
        let (mut aig, mut inputs) = (Aig::default(), Vec::new());
        let mut literals: FxHashMap<Node, Lit> =
            outputs.iter().map(|&output| (output, aig.variable())).collect();
        literals.extend([(ZERO, Lit::FALSE), (ONE, Lit::TRUE)]);
        let mut input = |aig: &mut Aig| *inputs.push_mut(aig.variable());
        for node in network.cone(nexts) {
            let gate = &network.gates[node];
            let operands: Vec<Lit> = gate.inputs().iter().map(|input| literals[input]).collect();
            let is_source = matches!(gate.kind, Kind::Source(_));
            literals.entry(node).or_insert_with(|| {
                if is_source { input(&mut aig) } else { aig.table(gate.table, &operands) }
            });
        }

        let mut rare_event = |aig: &mut Aig| {
            let causes = [(); RARITY].map(|()| input(aig));
            aig.all(&causes)
        };
        let (has_no_edge, mut clears, mut bits) = (rare_event(&mut aig), FxHashMap::default(), Vec::new());
        for ((next, output), net) in nexts.iter().zip(&outputs).zip(&nets) {
            let (stored, value) = (&shell.flip_flops[net], literals[output]);
            let mut next = aig.mux(has_no_edge, value, literals[next]);
            if let Some(pin) = stored.cell.clear() {
                let is_cleared = *clears.entry((pin.net, pin.active)).or_insert_with(|| rare_event(&mut aig));
                next = aig.mux(is_cleared, Lit::TRUE.is(pin.value), next);
            }
            bits.push(StateBit { value, next, start: stored.start });
        }

        let of_luts = outputs.iter().flat_map(|&output| &network.readers[output]).map(|&reader| {
            network.gates[reader].inputs().iter().filter_map(|input| outputs.get_index_of(input)).collect()
        });
        let of_registers = shell.registers.iter().flat_map(|register| {
            let own: Vec<usize> = register.iter().filter_map(|net| nets.get_index_of(net)).collect();
            [
                own[..own.len().min(MAX_VARIABLES)].to_vec(),
                own[own.len().saturating_sub(MAX_VARIABLES)..].to_vec(),
            ]
        });
        let sorted = |mut set: Vec<usize>| {
            set.sort_unstable();
            set.dedup();
            (set.len() > 2).then_some(set)
        };
        let sets: IndexSet<Vec<usize>> = of_registers.chain(of_luts).filter_map(sorted).collect();
        let left_by = |outcome: &SignalLevels| {
            let mut values = vec![None; nets.len()];
            outcome.iter().for_each(|(net, value)| {
                nets.get_index_of(net).into_iter().for_each(|bit| values[bit] = Some(*value))
            });
            values
        };
        let resets = outcomes.iter().map(left_by).collect();
        Self {
            system: System::new(aig, inputs, bits),
            nets: Vec::from_iter(nets),
            sets: Vec::from_iter(sets),
            resets,
        }
    }
}

impl LutNetwork {
    /// The nodes that `roots` depend on, themselves included, in order.
    pub(super) fn cone(&self, roots: &[Node]) -> Vec<Node> {
        let (mut cone, mut visited): (IndexSet<Node>, _) = (roots.iter().copied().collect(), 0);
        while let Some(&node) = cone.get_index(visited) {
            cone.extend(self.gates[node].inputs());
            visited += 1;
        }
        cone.sort_unstable();
        Vec::from_iter(cone)
    }
}
