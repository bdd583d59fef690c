//! An instance during the reset: where it and its head start, and what it must do meanwhile.

use fsmtail_formats::Cube;
use rustc_hash::FxHashMap;

use super::{Frames, declared_resets};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::elaborate::cone::Cone;
use crate::engines::netlist::elaborate::flat::{Flat, NetDriver, ScopeId, TOP};
use crate::engines::netlist::options::NetlistOptions;
use crate::model::aig::Lit;
use crate::model::demands::Moment;
use crate::model::graph::{LatchId, NetId};
use crate::model::resets::{Levels, POWER_UP, Resets};

/// The whole design simulated through its reset. Those outputs of the tail that no latch outside it
/// needs for its start are taken as unknown, which leaves a new tail free there.
pub(crate) struct PowerUp<'a> {
    pub(crate) resets: Resets,
    cone: Cone<'a>,
    frames: Frames,
    latches: FxHashMap<NetId, LatchId>,
}

impl<'a> PowerUp<'a> {
    pub(crate) fn of(
        flat: &'a Flat<'a>,
        tail: ScopeId,
        options: &NetlistOptions,
        budget: &Budget,
    ) -> Result<Self> {
        let scope = &flat.scopes[tail];
        let mut cone = Cone::new(flat, flat.scopes[TOP].inputs.iter().copied());
        let unknown_where: Vec<Lit> = scope.outputs.iter().map(|_| cone.graph.aig.variable()).collect();
        cone.unknown_where.extend(scope.outputs.iter().copied().zip(unknown_where.iter().copied()));
        for &net in scope.outputs.iter().chain(&scope.inputs) {
            cone.value(net, budget)?;
        }
        cone.close(budget)?;

        // Asynchronous resets elsewhere in the design say nothing about this part of it.
        let resets = declared_resets(&cone, options)?;
        for (net, _) in
            flat.nets.iter_enumerated().filter(|(_, net)| matches!(net.driver, NetDriver::Storage(_)))
        {
            cone.value(net, budget)?;
        }
        cone.close(budget)?;
        let frames = mask_what_is_not_needed(&cone, &resets, &unknown_where, budget)?;
        let latches = cone.graph.latches.iter_enumerated().map(|(id, latch)| (latch.net, id)).collect();
        Ok(Self { resets, cone, frames, latches })
    }

    /// The start of the latch that drives `net`.
    pub(crate) fn start(&self, net: NetId) -> Option<bool> {
        self.frames.start[*self.latches.get(&net)?].get(POWER_UP)
    }

    /// The level of a port of the tail as the reset ends.
    pub(crate) fn last_level(&self, port: NetId) -> Option<bool> {
        self.frames.value(self.frames.cycles().checked_sub(1)?, self.cone.known(port)).get(POWER_UP)
    }

    /// What a machine with these input ports, latches and output ports goes through in each run.
    pub(crate) fn runs(&self, [inputs, latches, outputs]: [&[NetId]; 3]) -> Vec<Vec<Moment>> {
        let shown = |nets: &[NetId]| -> Vec<Lit> { nets.iter().map(|&net| self.cone.known(net)).collect() };
        let next: Vec<Lit> =
            latches.iter().map(|net| self.cone.graph.latches[self.latches[net]].next).collect();
        self.frames.runs(self.resets.runs(), [&shown(inputs), &next, &shown(outputs)])
    }
}

impl Frames {
    /// The values of a machine's inputs, next state and outputs, in each cycle of each run.
    pub(crate) fn runs(&self, runs: usize, signals: [&[Lit]; 3]) -> Vec<Vec<Moment>> {
        let moment = |run: usize, cycle: usize| {
            let [input, next, output] = signals.map(|signals| {
                signals.iter().map(|&signal| self.value(cycle, signal).get(run)).collect::<Cube>()
            });
            Moment { input, next, output }
        };
        (0..runs).map(|run| (0..self.cycles()).map(|cycle| moment(run, cycle)).collect()).collect()
    }
}

fn mask_what_is_not_needed(
    cone: &Cone,
    resets: &Resets,
    unknown_where: &[Lit],
    budget: &Budget,
) -> Result<Frames> {
    let simulate = |is_masked: &[bool]| {
        let mut given = cone.reset_levels(resets);
        given.extend(
            unknown_where.iter().zip(is_masked).map(|(&select, &is_on)| (select, Levels::constant(is_on))),
        );
        Frames::of(&cone.graph, &given, resets.cycles, budget)
    };
    let mut is_masked = vec![false; unknown_where.len()];
    let mut frames = simulate(&is_masked)?;
    let all_masked = simulate(&vec![true; unknown_where.len()])?;
    if all_masked.start == frames.start {
        return Ok(all_masked);
    }
    for output in 0..unknown_where.len() {
        is_masked[output] = true;
        match simulate(&is_masked)? {
            masked if masked.start == frames.start => frames = masked,
            _ => is_masked[output] = false,
        }
    }
    Ok(frames)
}
