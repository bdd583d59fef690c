//! Removes the flip-flops that are constant, or always equal to another.

use rustc_hash::{FxHashMap, FxHashSet};

use super::network::{Kind, LutNetwork, Node, Terminal};
use super::resets::ResetStep;
use crate::model::relation::SignalLevels;

/// `never` has the levels that flip-flops never have together.
pub(crate) fn merge_tied_flip_flops(
    network: &LutNetwork,
    never: &[SignalLevels],
    steps: &mut Vec<ResetStep>,
) -> LutNetwork {
    let nodes = network.nodes_by_net();
    let loads: FxHashMap<Node, Node> = network.flip_flops().map(|(next, output)| (output, next)).collect();
    let may_merge =
        |output: &Node| network.is_movable(loads[output]) && !network.labels[*output].has_fixed_fanout;
    let may_stay = |net: u32| nodes.get(&net).copied().filter(may_merge);
    let may_go = |net: u32| may_stay(net).filter(|&output| !network.has_a_frozen_reader(output));
    let mut parts_in_resets = FxHashMap::<u32, Vec<usize>>::default();
    for (position, step) in steps.iter().enumerate() {
        let nets = step.levels.iter().map(|level| &level.0).chain(&step.outputs);
        nets.for_each(|&net| parts_in_resets.entry(net).or_default().push(position));
    }
    let (is_known, mut successors): (FxHashSet<&SignalLevels>, _) =
        (never.iter().collect(), FxHashMap::default());
    for levels in never {
        match levels[..] {
            [(net, level)] => {
                // A port that came straight from a flip-flop still does.
                let is_port = |&reader: &Node| network.gates[reader].kind == Kind::End(Terminal::Port);
                if let Some(output) =
                    may_go(net).filter(|&output| !network.readers[output].iter().any(is_port))
                {
                    successors.insert(output, Node::constant(!level));
                    steps.retain(|step| !step.levels.contains(&(net, level)));
                }
            }
            [(first, false), (second, true)] if is_known.contains(&vec![(first, true), (second, false)]) => {
                // The one that stays must be set by each reset that set the other.
                let may_follow = |[own, other]: &[u32; 2]| {
                    parts_in_resets.get(own).is_none_or(|parts| parts_in_resets.get(other) == Some(parts))
                };
                let mut orders = [[second, first], [first, second]].into_iter().filter(may_follow);
                if let Some((own, other)) = orders.find_map(|[own, other]| may_go(own).zip(may_stay(other)))
                    && !successors.contains_key(&own)
                    && !successors.contains_key(&other)
                {
                    successors.insert(own, other);
                }
            }
            _ => {}
        }
    }
    network.tidied(&successors)
}
