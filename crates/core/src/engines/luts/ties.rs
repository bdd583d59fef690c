//! Removes the flip-flops that are constant, or always equal to another.

use rustc_hash::{FxHashMap, FxHashSet};

use super::network::{Kind, LutNetwork, Node, Terminal};
use super::resets::ResetStep;
use crate::model::relation::SignalLevels;

/// Each of the `invariants` has levels that flip-flops never have together.
pub(crate) fn merge_tied_flip_flops(
    network: &LutNetwork,
    invariants: &[SignalLevels],
    steps: &[ResetStep],
) -> LutNetwork {
    let nodes = network.nodes_by_net();
    let next_of: FxHashMap<Node, Node> = network.flip_flops().map(|(next, output)| (output, next)).collect();
    let may_merge =
        |output: &Node| network.is_movable(next_of[output]) && !network.labels[*output].has_fixed_fanout;
    let may_stay = |net: u32| nodes.get(&net).copied().filter(may_merge);
    let may_go = |net: u32| may_stay(net).filter(|&output| !network.has_a_frozen_reader(output));
    let drives_a_port = |output: Node| {
        network.fanout[output].iter().any(|&reader| network.gates[reader].kind == Kind::End(Terminal::Port))
    };
    let steps_with = steps_by_net(steps);
    let is_proved: FxHashSet<&SignalLevels> = invariants.iter().collect();

    let mut replacements = FxHashMap::default();
    for levels in invariants {
        match levels[..] {
            [(net, level)] => {
                // A port that came straight from a flip-flop still does.
                if let Some(output) = may_go(net).filter(|&output| !drives_a_port(output)) {
                    replacements.insert(output, Node::constant(!level));
                }
            }
            [(first, false), (second, true)] if is_proved.contains(&vec![(first, true), (second, false)]) => {
                // The one that stays must be set by each reset that set the other.
                let merge = |going: u32, staying: u32| {
                    let resets_agree =
                        steps_with.get(&going).is_none_or(|steps| steps_with.get(&staying) == Some(steps));
                    may_go(going).zip(may_stay(staying)).filter(|_| resets_agree)
                };
                if let Some((going, staying)) = merge(second, first).or_else(|| merge(first, second))
                    && !replacements.contains_key(&going)
                    && !replacements.contains_key(&staying)
                {
                    replacements.insert(going, staying);
                }
            }
            _ => {}
        }
    }
    network.tidied(&replacements)
}

/// The positions of the steps that a net has a part in.
fn steps_by_net(steps: &[ResetStep]) -> FxHashMap<u32, Vec<usize>> {
    let mut positions = FxHashMap::<u32, Vec<usize>>::default();
    for (position, step) in steps.iter().enumerate() {
        for &net in step.levels.iter().map(|(net, _)| net).chain(&step.outputs) {
            positions.entry(net).or_default().push(position);
        }
    }
    positions
}
