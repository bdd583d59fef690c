//! Estimates each clock's period after routing, from the device's [`Delays`].
//!
//! Placement decides which of several long paths ends up the slowest, so ten paths of 9 ns are worse than one. Wherever
//! paths meet, their times are therefore combined by a [soft maximum](Delays::latest), which is a little above the largest.

use fsmtail_formats::json::Bit;
use index_vec::IndexVec;
use indexmap::IndexMap;

use super::module::MappedModule;
use super::network::{Gate, Kind, LutNetwork, Node, Terminal};
use crate::analysis::domains::{Clock, Domain};
use crate::model::family::Delays;

/// The time where there is no path.
pub(super) const NEVER: f32 = f32::NEG_INFINITY;
/// A path that is shorter than another by this many times the scatter adds nothing to it.
const NEGLIGIBLE: f32 = 10.0;

/// Periods are rounded to this, so that they do not depend on the order in which paths are added.
const RESOLUTION: f32 = 0.01;

/// By the net of each clock that has a path, in nanoseconds.
pub(crate) type Periods = IndexMap<Bit, f32>;

impl Delays {
    /// The time of two sets of paths together. Their weights add up, where a path weighs `exp(time / scatter)`.
    #[inline]
    pub(super) fn latest(&self, one: f32, other: f32) -> f32 {
        let lead = (one - other).abs() / self.scatter;
        if lead < NEGLIGIBLE {
            one.max(other) + self.scatter * (1.0 + (-lead).exp()).ln()
        } else {
            one.max(other)
        }
    }

    /// That of the wires from a node. A LUT needs none to the flip-flop in its cell, and a carry none along its chain.
    pub(super) fn of_net(&self, network: &LutNetwork, node: Node) -> f32 {
        let wire = || self.wire.delay(network.fanout[node].len());
        match network.gates[node].kind {
            Kind::Lut if network.feeds_its_own_flip_flop(node) => 0.0,
            // It leaves the chain through a LUT.
            Kind::Carry if network.is_tapped(node) => self.carry + self.lut + wire(),
            Kind::Carry => self.carry,
            _ => wire(),
        }
    }

    /// From the output of the gate's input at `position`, to the gate's own output or to the clock edge.
    pub(super) fn of_pin(&self, network: &LutNetwork, gate: &Gate, position: usize) -> f32 {
        let input = gate.inputs()[position];
        let fanout = network.fanout[input].len();
        let wire = self.of_net(network, input);
        match (gate.kind, position) {
            (Kind::Carry, 2) if network.gates[input].kind == Kind::Carry => self.carry,
            (Kind::Lut | Kind::Carry, _) => wire + self.lut,
            (Kind::Pin { is_dedicated: false }, _) => wire + self.adder,
            (Kind::Multiplexer, _) if gate.is_dedicated_pin(position) => self.multiplexer,
            (Kind::Multiplexer, _) => wire + self.multiplexer,
            (Kind::Adder { delay, .. }, _) => f32::from(delay) * self.carry,
            (Kind::Next(_), 0) if network.feeds_its_own_flip_flop(input) => self.setup,
            (Kind::Next(_), 0) => wire + self.lut + self.setup,
            (Kind::Next(_), 1) => wire + self.enable.delay(fanout),
            (Kind::Next(_), 2) => wire + self.reset.delay(fanout),
            // A flip-flop holds its value by itself.
            (Kind::Next(_), _) => NEVER,
            (Kind::End(Terminal::Clocked(_)), _) => wire + self.ram_setup,
            (Kind::End(_), _) => wire,
            (Kind::Constant | Kind::Source(_) | Kind::Pin { is_dedicated: true }, _) => 0.0,
        }
    }

    /// When the gate's output has settled, given when those of its inputs have.
    pub(super) fn arrival(&self, network: &LutNetwork, gate: &Gate, arrivals: &IndexVec<Node, f32>) -> f32 {
        let mut latest = NEVER;
        for (position, &input) in gate.inputs().iter().enumerate() {
            if arrivals[input] != NEVER {
                latest = self.latest(latest, arrivals[input] + self.of_pin(network, gate, position));
            }
        }
        latest
    }
}

impl Gate {
    /// The clock on which a flip-flop or a RAM reads it.
    pub(super) fn capturing_clock(&self) -> Option<Clock> {
        if let Some(Terminal::Clocked(clock)) = self.end() { Some(clock) } else { None }
    }
}

impl LutNetwork {
    fn feeds_its_own_flip_flop(&self, node: Node) -> bool {
        self.gates[node].kind == Kind::Lut && self.flip_flop_beside(node).is_some()
    }
}

impl MappedModule {
    /// If the node is the output of a flip-flop or a RAM: its clock, and how long after the edge it has settled.
    fn launch(&self, network: &LutNetwork, node: Node) -> Option<(Clock, f32)> {
        match (network.gates[node].kind, network.labels[node].domain) {
            (Kind::Source(Terminal::Clocked(clock)), _) => Some((clock, self.delays.clock_to_output)),
            (Kind::Source(Terminal::Box), Domain::One(clock)) => {
                Some((clock, *self.ram_outputs.get(&network.net_of(node))?))
            }
            _ => None,
        }
    }

    /// By node, when it has settled after an edge of the clocks that are `chosen`.
    pub(super) fn arrivals(
        &self,
        network: &LutNetwork,
        chosen: impl Fn(Clock) -> bool,
    ) -> IndexVec<Node, f32> {
        let mut arrivals = IndexVec::with_capacity(network.gates.len());
        for (node, gate) in network.gates.iter_enumerated() {
            arrivals.push(match self.launch(network, node) {
                Some((clock, time)) if chosen(clock) => time,
                _ => self.delays.arrival(network, gate, &arrivals),
            });
        }
        arrivals
    }

    pub(super) fn net_of_clock(&self, clock: Clock) -> Bit {
        let (net, _) = self.clocks[clock as usize];
        net
    }

    /// As in nextpnr, only the paths within a clock count, and one from an edge to the other has half the period.
    pub(crate) fn periods(&self, network: &LutNetwork) -> Periods {
        let mut periods = Periods::new();
        for launching in 0..self.clocks.len() as Clock {
            let net = self.net_of_clock(launching);
            let arrivals = self.arrivals(network, |clock| clock == launching);
            for (gate, &arrival) in network.gates.iter().zip(&arrivals) {
                if let Some(capturing) = gate.capturing_clock()
                    && self.net_of_clock(capturing) == net
                    && arrival != NEVER
                {
                    let needed = if capturing == launching { arrival } else { 2.0 * arrival };
                    let period = periods.entry(net).or_insert(NEVER);
                    *period = self.delays.latest(*period, needed);
                }
            }
        }
        for period in periods.values_mut() {
            *period = (*period / RESOLUTION).round() * RESOLUTION;
        }
        periods
    }
}
