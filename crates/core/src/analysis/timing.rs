//! The lengths of paths, and how parts that are rebuilt at the same time share a path's slack.

use super::view::NetlistView;

/// By node, the longest path from its output to an end. `None` if it reaches none.
///
/// `delay` is that of a gate, or `None` if no path counts that goes through it.
pub(crate) fn paths_to_ends(
    netlist: &impl NetlistView,
    is_end: impl Fn(usize) -> bool,
    delay: impl Fn(usize) -> Option<u32>,
) -> Vec<Option<u32>> {
    let mut lengths: Vec<Option<u32>> =
        (0..netlist.node_count()).map(|node| is_end(node).then_some(0)).collect();
    for node in (0..lengths.len()).rev() {
        let Some((length, delay)) = lengths[node].zip(delay(node)) else { continue };
        for fanin in netlist.fanins(node) {
            lengths[fanin] = lengths[fanin].max(Some(length + delay));
        }
    }
    lengths
}

/// The time at which a net passes from one part to the next. The part that drives it gets `percent` of the slack, and
/// those that read it get the rest, so the whole path is on time if each part is.
pub(crate) fn handover_time(arrival: u32, required: u32, percent: u32) -> u32 {
    let slack = required.saturating_sub(arrival);
    arrival + (u64::from(slack) * u64::from(percent) / 100) as u32
}
