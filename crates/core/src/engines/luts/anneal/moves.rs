//! The kinds of move, and the way of one from its idea to the network.

use fastrand::Rng;

use super::decomposition::Cut;
use super::divisors::Divisors;
use super::patterns::Patterns;
use super::proof::{Outcome, Prover, Question};
use super::state::{CELL, Move, State};
use super::support::Search;
use super::window::Window;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::luts::network::{Controls, Gate, Kind, LutNetwork, Node, ONE, ZERO};
use crate::engines::luts::partition::Part;
use crate::engines::luts::shell::Shell;
use crate::engines::luts::signature::Signature;
use crate::engines::luts::timing::REACHABLE;
use crate::model::truth::VARIABLES;

/// The shares of the steps on a gate that split it anew, and of those on a flip-flop that are taken.
const SPLITTING: f64 = 0.85;
const RELOADING: f64 = 0.3;
/// The share of the resubstitutions that have a window, and its most nodes.
const WINDOWED: f64 = 0.7;
const MAX_WINDOW: usize = 6;
/// The supports that are sought among one set of divisors, the chance of each old input to stay, and the most new ones.
const SUPPORTS: usize = 3;
const STAYING: f64 = 0.9;
const MAX_NEW_INPUTS: usize = 3;
/// The flip-flops whose controls are tried.
const DONORS: usize = 12;
/// Of the moves that save no cell and that no small cut proves, the share that is worth the solver's time.
const SOLVED: f64 = 0.2;

pub(super) struct Annealer<'a> {
    state: State,
    patterns: Patterns<'a>,
    flip_flops: Vec<Node>,
    lut_inputs: usize,
    budget: &'a Budget,
    rng: Rng,
    /// What the present move may add to the energy.
    allowance: i32,
    /// In about nanoseconds, but counted, so that the result is the same on any computer.
    pub(super) work: usize,

    window: Window,
    divisors: Divisors,
    cut: Cut,
    prover: Prover,
    support: Vec<Node>,
    conflicts: Vec<u128>,
}

impl<'a> Annealer<'a> {
    pub(super) fn new(shell: &Shell, part: &'a Part, mut rng: Rng, budget: &'a Budget) -> Self {
        let mut state = State::new(part, shell.family.packs);
        let (patterns, nodes) = (Patterns::new(part, &mut state, &mut rng), state.values.len());
        let (window, cut, support, conflicts) = Default::default();
        let flip_flops = part.network.flip_flops().map(|(next, _)| next).collect();
        let (divisors, prover, lut_inputs) = (Divisors::new(nodes), Prover::new(nodes), shell.lut_inputs);
        Self {
            state,
            patterns,
            flip_flops,
            lut_inputs,
            budget,
            rng,
            allowance: 0,
            work: 0,
            window,
            divisors,
            cut,
            prover,
            support,
            conflicts,
        }
    }

    pub(super) fn into_network(self) -> LutNetwork {
        self.state.network
    }

    pub(super) fn step(&mut self, temperature: f64) -> Result<()> {
        let (network, target) = (&self.state.network, Node::new(self.rng.usize(..self.state.values.len())));
        self.work += 10 + std::mem::take(&mut self.cut.work) + std::mem::take(&mut self.prover.work);
        let kind = network.gates[target].kind;
        if !network.is_movable(target) || kind != Kind::Lut && network.is_bound(target) {
            return Ok(());
        }
        self.allowance = (-temperature * self.rng.f64().ln()) as i32;
        match kind {
            Kind::Next(controls) if self.rng.f64() < RELOADING => self.reload(target, controls)?,
            Kind::Next(_) => {}
            _ if self.rng.f64() < SPLITTING => self.split(target),
            _ => self.resubstitute(target)?,
        }
        Ok(())
    }

    fn split(&mut self, target: Node) {
        let may_add = self.allowance >= CELL;
        self.work += 200;
        if let Some(proposed) = self.cut.split(&self.state, target, self.lut_inputs, may_add, &mut self.rng)
            && proposed
                .helper
                .iter()
                .chain([&proposed.gate])
                .flat_map(Gate::inputs)
                .all(|&input| self.may_read(target, input))
            && self.price(&proposed).is_some()
        {
            self.commit(&proposed);
        }
    }

    /// A gate that hardware may see glitch gets no new readers.
    fn may_read(&self, target: Node, net: Node) -> bool {
        Some(net) == self.state.spare()
            || self.state.shares_a_clock(target, net)
            || self.state.network.gates[target].inputs().contains(&net)
    }

    /// A LUT for the node on other nets, which need only agree where the node matters.
    fn resubstitute(&mut self, target: Node) -> Result<()> {
        let most = if self.rng.f64() < WINDOWED { self.rng.usize(1..=MAX_WINDOW) } else { 0 };
        self.window.open(&self.state, target, most);
        let care = self.window.care(&self.state, &self.patterns);
        self.collect_divisors();
        for _ in 0..SUPPORTS {
            if let Some(gate) = self.find_lut(target, target, care)
                && self.offer(&Move { target, gate, helper: None })?
            {
                break;
            }
        }
        Ok(())
    }

    /// Gives a flip-flop the enable and reset of another, or none, and data of its own to go with them.
    fn reload(&mut self, target: Node, own: Controls) -> Result<()> {
        let (network, gate) = (&self.state.network, self.state.network.gates[target]);
        let data = gate.inputs()[0];
        // A carry chain that mixes controls must be cut.
        let reads_a_carry =
            network.gates[data].inputs().iter().any(|&input| network.gates[input].kind == Kind::Carry);
        if reads_a_carry || network.gates[data].kind == Kind::Lut && network.carry_beside(data).is_some() {
            return Ok(());
        }
        let mask = self.patterns.mask(self.state.needs[target].scenarios);
        let Some((new, loads)) = (0..DONORS).find_map(|_| self.other_controls(target, own, mask)) else {
            return Ok(());
        };
        self.window.open(&self.state, target, 0);
        self.collect_divisors();
        let is_lut = self.state.network.gates[data].kind == Kind::Lut && self.state.network.is_movable(data);
        let Some((lut, spare)) =
            self.find_lut(target, if is_lut { data } else { target }, loads).zip(self.state.spare())
        else {
            return Ok(());
        };
        let (source, helper) = match *lut.inputs() {
            [] => (Node::constant(lut.table != 0), None),
            [input] if lut.table == VARIABLES[0] => (input, None),
            _ => (spare, Some(lut)),
        };
        let Kind::Next(controls) = new.kind else { return Ok(()) };
        let new = Gate::next(controls, [source, new.inputs()[1], new.inputs()[2], new.inputs()[3]]);
        if new != gate {
            self.offer(&Move { target, gate: new, helper })?;
        }
        Ok(())
    }

    /// The flip-flop with controls that suit it in the patterns of `mask`, and those in which it then loads its data.
    /// Only combinations that are in use are tried, since each further one makes placement harder.
    fn other_controls(&mut self, target: Node, own: Controls, mask: Signature) -> Option<(Gate, Signature)> {
        let (state, gates) = (&self.state, &self.state.network.gates);
        let (donor, old) =
            (&gates[self.flip_flops[self.rng.usize(..self.flip_flops.len())]], gates[target].inputs());
        let Kind::Next(other) = donor.kind else { return None };
        let taken = Controls {
            enable_level: other.enable_level,
            reset_level: other.reset_level,
            reset_value: self.rng.bool(),
            ..own
        };
        let (controls, enable, reset) = match self.rng.u8(..16) {
            0 => (own, old[1], old[2]),
            1 => (Controls { enable_level: true, reset_level: true, ..own }, ONE, ZERO),
            _ if other.clock != own.clock || !own.may_gain_enable || donor.inputs()[1..3] == old[1..3] => {
                return None;
            }
            _ if donor.inputs()[2] != ZERO && !own.may_gain_reset[usize::from(taken.reset_value)] => {
                return None;
            }
            _ => (taken, donor.inputs()[1], donor.inputs()[2]),
        };
        self.work += 60;
        let with_data = |data| Gate::next(controls, [data, enable, reset, old[3]]);
        let [low, high] =
            [ZERO, ONE].map(|data| Signature::of(&with_data(data), |input| &state.values[input]));
        let suits = (mask & !(low ^ high) & (low ^ state.values[target])).is_zero();
        let may_read = [enable, reset].iter().all(|net| old.contains(net) || state.may_reach(target, *net));
        (suits && may_read).then(|| (with_data(ZERO), mask & (low ^ high)))
    }

    fn collect_divisors(&mut self) {
        self.divisors.collect(&self.state, &self.window, &self.patterns, &mut self.rng);
        self.work += 300 + 40 * self.divisors.near.len() + 60 * self.window.nodes.len();
    }

    /// A LUT with the values of `target` in the patterns of `care`. It keeps some inputs of `model`, and not all.
    fn find_lut(&mut self, target: Node, model: Node, care: Signature) -> Option<Gate> {
        let (network, rng, support) = (&self.state.network, &mut self.rng, &mut self.support);
        let gate = &network.gates[model];
        let inputs = if gate.is_terminal() { &gate.inputs()[..1] } else { gate.inputs() };
        let carry = (gate.kind == Kind::Lut && self.state.packs && rng.bool())
            .then(|| network.carry_beside(model))
            .flatten();
        support.clear();
        support.extend(
            carry.iter().flat_map(|&carry| network.gates[carry].inputs()).filter(|pin| !pin.is_constant()),
        );
        support.dedup();
        let (pinned, dropped) = (
            support.len(),
            if model == target || rng.bool() {
                rng.choice(inputs).map_or(ZERO, |&input| input)
            } else {
                model
            },
        );
        for &input in inputs {
            if input != dropped && !input.is_constant() && !support.contains(&input) && rng.f64() < STAYING {
                support.insert(rng.usize(pinned..=support.len()), input);
            }
        }
        let (value, more) =
            (self.state.values[target], self.lut_inputs.checked_sub(support.len())?.min(MAX_NEW_INPUTS));
        let (values, divisors, wanted) =
            (&self.state.values, &self.divisors.nodes, [care & !value, care & value]);
        let mut search =
            Search { values, wanted, divisors, rng, conflicts: &mut self.conflicts, work: &mut self.work };
        search
            .lut(support, pinned, dropped, more)
            .filter(|new| model != target || !support.contains(&dropped) || new.inputs().len() < inputs.len())
    }

    fn price(&mut self, proposed: &Move) -> Option<i32> {
        self.work += 500;
        self.state.price(proposed).filter(|&price| price <= self.allowance)
    }

    fn commit(&mut self, proposed: &Move) {
        self.work += 500 + 80 * self.state.commit(proposed);
    }

    /// Makes the move if it is cheap enough and can be proved. Says whether the network or the patterns have changed.
    fn offer(&mut self, proposed: &Move) -> Result<bool> {
        let Some(price) = self.price(proposed) else { return Ok(false) };
        let (state, target) = (&self.state, proposed.target);
        // A node that keeps its values needs no window, and keeps its names.
        let mut own_window = Window::default();
        let seems_equal = self.window.nodes.len() > 1 && {
            let differs = Signature::of(&proposed.gate, |input| &state.values[input]) ^ state.values[target];
            (differs & self.patterns.mask(state.needs[target].scenarios | REACHABLE)).is_zero()
        };
        if seems_equal {
            own_window.open(state, target, 0);
        }
        let window = if seems_equal { &own_window } else { &self.window };
        let question = Question { state, patterns: &self.patterns, window, proposed };
        if !self.prover.holds_in_a_small_cut(&question) {
            if price > -CELL / 2 && self.rng.f64() >= SOLVED {
                return Ok(false);
            }
            match self.prover.solve(&question, self.budget)? {
                Outcome::Holds => {}
                Outcome::Unknown => return Ok(false),
                Outcome::Fails(levels, is_reachable) => {
                    self.work += self.patterns.learn(levels, is_reachable, &mut self.state, &mut self.rng);

                    return Ok(true);
                }
            }
        }
        window
            .nodes
            .iter()
            .filter(|node| !node.1)
            .for_each(|&(node, _)| self.state.network.labels[node].net = None);
        self.commit(proposed);
        Ok(true)
    }
}
