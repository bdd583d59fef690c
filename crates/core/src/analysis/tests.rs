//! Each analysis on a netlist that is small enough to be worked out by hand.

use super::domains::Domain;
use super::hazards::Hazards;
use super::resets::ResetFinder;
use super::timing::{handover_time, paths_to_ends};
use super::view::{FlipFlopNodes, NetlistView};
use crate::model::aig::{Aig, Lit};

#[derive(Default)]
struct Example {
    aig: Aig,
    flip_flops: Vec<FlipFlopNodes>,
}

impl Example {
    /// The gates that read the output must come later, but `loaded` may be set then.
    fn flip_flop(&mut self, clock: u32, loaded: Lit) -> Lit {
        let output = self.aig.variable();
        self.flip_flops.push(FlipFlopNodes { output: output.node(), loaded, clock, clear: None });
        output
    }
}

impl NetlistView for Example {
    fn node_count(&self) -> usize {
        self.aig.nodes.len()
    }

    fn fanins(&self, node: usize) -> impl Iterator<Item = usize> {
        self.aig.fanins(node)
    }

    fn constants(&self) -> Vec<Lit> {
        vec![Lit::TRUE]
    }

    fn forced_value(&self, gate: usize, known: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        self.aig.forced_value(gate, known)
    }

    fn flip_flops(&self) -> Vec<FlipFlopNodes> {
        self.flip_flops.clone()
    }

    fn launch_points(&self) -> Vec<(usize, Domain)> {
        Vec::new()
    }

    fn capture_points(&self) -> Vec<(usize, Domain)> {
        self.flip_flops
            .iter()
            .map(|flip_flop| (flip_flop.loaded.node(), Domain::One(flip_flop.clock)))
            .collect()
    }
}

#[test]
fn a_reset_sets_one_stage_an_edge_and_a_cleared_flip_flop_at_once() {
    let mut netlist = Example::default();
    let [reset, data] = [(); 2].map(|()| netlist.aig.variable());
    let gated = netlist.aig.and(!reset, data);
    let first = netlist.flip_flop(0, gated);
    let second = netlist.flip_flop(0, !first);
    let cleared = netlist.flip_flop(0, data);
    netlist.flip_flops[2].clear = Some((reset, true));

    let mut finder = ResetFinder::new(&netlist);
    let effect = finder.hold(&[reset], 8);
    assert_eq!(effect.after(0), [cleared]);
    assert_eq!(effect.after(1), [cleared, !first]);
    assert_eq!(effect.after(2), [cleared, !first, second]);
    assert_eq!(finder.hold(&[reset], 1).settings, [cleared, !first]);
    assert_eq!(finder.hold(&[!reset], 8).settings, []);
}

#[test]
fn a_flip_flop_that_either_level_sets_makes_no_signal_a_reset() {
    let mut netlist = Example::default();
    let [reset, data] = [(); 2].map(|()| netlist.aig.variable());
    let gated = netlist.aig.and(!reset, data);
    let target = netlist.flip_flop(0, gated);
    netlist.flip_flop(0, reset);

    let ranked = ResetFinder::new(&netlist).ranked(vec![!reset, reset], &[], 2, 8);
    assert_eq!(ranked[0].active, reset);
    assert_eq!(Vec::from_iter(&ranked[0].sets), [&target.node()]);
    assert!(ranked[1].sets.is_empty());
}

#[test]
fn a_crossing_has_a_sender_a_gate_and_two_stages() {
    let mut netlist = Example::default();
    let input = netlist.aig.variable();
    let sender = netlist.flip_flop(0, input);
    let crossing = netlist.aig.and(sender, input);
    let first = netlist.flip_flop(1, crossing);
    let second = netlist.flip_flop(1, first);
    let inside = netlist.aig.and(second, input);
    netlist.flip_flop(1, inside);

    let hazards = Hazards::of(&netlist);
    assert_eq!(hazards.domain(crossing.node()), Domain::GlitchSensitive);
    assert_eq!(hazards.domain(inside.node()), Domain::One(1));
    let synchronizes =
        Vec::from_iter(netlist.flip_flops.iter().map(|flip_flop| hazards.synchronizes(flip_flop)));
    assert_eq!(synchronizes, [false, true, true, false]);
    let leaves =
        Vec::from_iter(netlist.flip_flops.iter().map(|flip_flop| hazards.leaves_its_domain(flip_flop)));
    assert_eq!(leaves, [true, false, false, false]);
    assert!(hazards.is_unsettled(first.node()) && !hazards.is_unsettled(second.node()));
}

#[test]
fn the_longer_of_two_paths_counts_and_its_slack_is_shared() {
    let mut netlist = Example::default();
    let [a, b, unused] = [(); 3].map(|()| netlist.aig.variable());
    let first = netlist.aig.and(a, b);
    let end = netlist.aig.and(!first, b);

    let lengths = paths_to_ends(&netlist, |node| node == end.node(), |_| Some(8));
    assert_eq!([b, first, end, unused].map(|net| lengths[net.node()]), [Some(16), Some(8), Some(0), None]);
    assert_eq!([0, 50, 100].map(|percent| handover_time(8, 24, percent)), [8, 16, 24]);
    assert_eq!(handover_time(8, 4, 100), 8);
}
