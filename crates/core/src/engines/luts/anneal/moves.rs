//! The kinds of move, and the way of one from its idea to the network.

mod reload;

use fastrand::Rng;

use super::decomposition::Cut;
use super::divisors::Divisors;
use super::lottery::TargetLottery;
use super::patterns::Patterns;
use super::proof::{MoveClaim, MoveProver, MoveVerdict};
use super::state::{CELL, Move, PartState};
use super::support::SupportSearch;
use super::window::FanoutWindow;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::luts::module::MappedModule;
use crate::engines::luts::network::{Gate, Kind, LutNetwork, Node, ZERO};
use crate::engines::luts::partition::LutPart;
use crate::engines::luts::signature::Signature;
use crate::engines::luts::timing::REACHABLE;

/// A node is *critical* if the paths through it cost this many cells, which may repay a new LUT.
const CRITICAL_COST: f32 = 1.0;
/// A shorter path often takes several new LUTs before it gains, so a node is hotter by this much for each cell that its
/// paths cost, up to a limit.
const HEAT_OF_PATHS: f64 = 2.5;
const MAX_HEAT: f64 = 25.0;
/// The paths are timed anew after one move for this many nodes.
const NODES_A_MOVE: usize = 8;
/// The share of the steps on a critical node that let late signals select.
const SELECTING: f64 = 0.15;
/// The share of the other steps on a gate that make it a wide multiplexer, where the device has one.
const WIDENING: f64 = 0.15;
/// The share of the remaining steps on a gate that split it anew. The others resubstitute it.
const SPLITTING: f64 = 0.85;
/// The share of the steps on a flip-flop that are taken.
const RELOADING: f64 = 0.3;
/// The share of the resubstitutions that have a window.
const WINDOWED: f64 = 0.7;
const MAX_WINDOW: usize = 6;
/// The supports that are sought among one set of divisors.
const SUPPORTS: usize = 3;
/// The chance of each old input to stay in a support.
const STAYING: f64 = 0.9;
const MAX_NEW_INPUTS: usize = 3;
/// Of the moves that save no cell and that no small cut proves, the share that is worth the solver's time.
const SOLVED: f64 = 0.2;

pub(super) struct Annealer<'a> {
    state: PartState,
    patterns: Patterns<'a>,
    /// The nodes of what they load.
    flip_flops: Vec<Node>,
    lut_inputs: usize,
    budget: &'a Budget,
    rng: Rng,
    targets: TargetLottery,
    /// The moves that may still be made before the paths are timed anew.
    moves_until_timing: usize,
    /// The energy that the present move may add.
    allowance: i32,
    /// In about nanoseconds, but counted, so that the result is the same on any computer.
    pub(super) work: usize,

    // These only keep their memory from one move to the next.
    window: FanoutWindow,
    /// One that holds the target alone.
    no_window: FanoutWindow,
    divisors: Divisors,
    cut: Cut,
    prover: MoveProver,
    support: Vec<Node>,
    conflicts: Vec<u128>,
}

impl<'a> Annealer<'a> {
    pub(super) fn new(module: &MappedModule, part: &'a LutPart, mut rng: Rng, budget: &'a Budget) -> Self {
        let mut state = PartState::new(part, module.family);
        let nodes = state.values.len();
        Self {
            patterns: Patterns::new(part, &mut state, &mut rng),
            state,
            flip_flops: part.network.flip_flops().map(|(next, _)| next).collect(),
            lut_inputs: module.lut_inputs,
            budget,
            rng,
            targets: TargetLottery::default(),
            moves_until_timing: 0,
            allowance: 0,
            work: 0,
            window: FanoutWindow::default(),
            no_window: FanoutWindow::default(),
            divisors: Divisors::new(nodes),
            cut: Cut::default(),
            prover: MoveProver::new(nodes),
            support: Vec::new(),
            conflicts: Vec::new(),
        }
    }

    pub(super) fn into_network(self) -> LutNetwork {
        self.state.network
    }

    /// Tries one move on a random node. The temperature is in cells.
    pub(super) fn step(&mut self, temperature: f64) -> Result<()> {
        self.work += 10 + std::mem::take(&mut self.cut.work) + std::mem::take(&mut self.prover.work);
        if self.moves_until_timing == 0 {
            self.time_the_paths();
        }
        let network = &self.state.network;
        let target = self.targets.pick(network.gates.len(), &mut self.rng);
        let kind = network.gates[target].kind;
        let must_stay = !network.is_movable(target) || kind != Kind::Lut && network.is_bound(target);
        if must_stay || !self.state.has_spares() {
            return Ok(());
        }

        let path_cost = self.state.criticality.cost(target);
        let is_critical = path_cost >= CRITICAL_COST;
        let heat = (1.0 + HEAT_OF_PATHS * f64::from(path_cost)).min(MAX_HEAT);
        // Metropolis's rule, with the random number drawn first.
        self.allowance = (-temperature * heat * f64::from(CELL) * self.rng.f64().ln()) as i32;
        // XORs can be regrouped without end at no cost, and soon no SAT solver could prove the round.
        if self.state.network.is_in_a_parity_tree(target) {
            self.allowance = self.allowance.min(-1);
        }
        match kind {
            Kind::Next(controls) if self.rng.f64() < RELOADING => {
                self.reload(target, controls, is_critical)?
            }
            Kind::Next(_) => {}
            _ if is_critical && self.rng.f64() < SELECTING => self.select_by_late_signals(target),
            _ if self.may_widen(target) && self.rng.f64() < WIDENING => self.widen(target),
            _ if self.rng.f64() < SPLITTING => self.split(target),
            _ => self.resubstitute(target)?,
        }
        Ok(())
    }

    fn time_the_paths(&mut self) {
        let nodes = self.state.network.gates.len();
        self.state.update_criticality();
        self.targets = TargetLottery::of(&self.state);
        self.moves_until_timing = 1 + nodes / NODES_A_MOVE;
        self.work += 100 * nodes;
    }

    fn split(&mut self, target: Node) {
        self.work += 200;
        let may_add = self.allowance >= CELL;
        if let Some(proposed) = self.cut.split(&self.state, target, self.lut_inputs, may_add, &mut self.rng) {
            self.restructure(&proposed);
        }
    }

    fn select_by_late_signals(&mut self, target: Node) {
        self.work += 300;
        if let Some(proposed) =
            self.cut.select_by_late_signals(&self.state, target, self.lut_inputs, &mut self.rng)
        {
            self.restructure(&proposed);
        }
    }

    fn may_widen(&self, target: Node) -> bool {
        self.state.family.multiplexer.is_some() && !self.state.network.is_bound(target)
    }

    fn widen(&mut self, target: Node) {
        self.work += 200;
        let may_add = self.allowance >= CELL;
        if let Some(proposed) = self.cut.widen(&self.state, target, self.lut_inputs, may_add, &mut self.rng) {
            self.restructure(&proposed);
        }
    }

    /// Makes a move that keeps the target's function, and so needs no proof, if it is cheap enough.
    fn restructure(&mut self, proposed: &Move) {
        if proposed.inputs().all(|input| self.may_read(proposed.target, input))
            && self.price(proposed).is_some()
        {
            self.commit(proposed);
        }
    }

    /// A gate that hardware may see glitch gets no new readers.
    fn may_read(&self, target: Node, net: Node) -> bool {
        self.state.spares().contains(&net)
            || self.state.shares_a_clock(target, net)
            || self.state.network.gates[target].inputs().contains(&net)
    }

    /// Returns the patterns in which the target must keep its values.
    fn open_window(&mut self, target: Node, size: usize) -> Signature {
        self.window.open(&self.state, target, size);
        self.window.care(&self.state, &self.patterns)
    }

    /// A LUT for the node on other nets, which need only agree where the node matters.
    fn resubstitute(&mut self, target: Node) -> Result<()> {
        let size = if self.rng.f64() < WINDOWED { self.rng.usize(1..=MAX_WINDOW) } else { 0 };
        let care = self.open_window(target, size);
        self.collect_divisors();
        for _ in 0..SUPPORTS {
            if let Some(gate) = self.find_lut(target, target, care)
                && self.offer(&Move::new(target, gate, None))?
            {
                break;
            }
        }
        Ok(())
    }

    fn collect_divisors(&mut self) {
        self.divisors.collect(&self.state, &self.window, &self.patterns, &mut self.rng);
        self.work += 360 + 40 * self.divisors.near.len() + 60 * self.window.after_the_target().len();
    }

    /// A LUT with the values of `target` in the patterns of `care`. It keeps some inputs of `model`, and not all.
    fn find_lut(&mut self, target: Node, model: Node, care: Signature) -> Option<Gate> {
        let gate = self.state.network.gates[model];
        let old_inputs = if gate.is_terminal() { &gate.inputs()[..1] } else { gate.inputs() };
        self.support.clear();
        if gate.kind == Kind::Lut && self.state.family.packs && self.rng.bool() {
            self.pin_the_inputs_of_its_carry(model);
        }
        let pinned = self.support.len();

        let replaces_the_target = model == target && !gate.is_terminal();
        let drops_an_input = replaces_the_target || self.rng.bool();
        let dropped =
            if drops_an_input { self.rng.choice(old_inputs).copied().unwrap_or(ZERO) } else { model };
        for &input in old_inputs {
            if input != dropped
                && !input.is_constant()
                && !self.support.contains(&input)
                && self.rng.f64() < STAYING
            {
                self.support.insert(self.rng.usize(pinned..=self.support.len()), input);
            }
        }

        let value = self.state.values[target];
        let free_inputs = self.lut_inputs.checked_sub(self.support.len())?;
        let mut search = SupportSearch {
            values: &self.state.values,
            wanted: [care & !value, care & value],
            divisors: &self.divisors.usable,
            rng: &mut self.rng,
            conflicts: &mut self.conflicts,
            work: &mut self.work,
        };
        let lut = search.lut(&mut self.support, pinned, dropped, free_inputs.min(MAX_NEW_INPUTS))?;
        let is_the_old_one =
            replaces_the_target && self.support.contains(&dropped) && lut.inputs().len() >= old_inputs.len();
        (!is_the_old_one).then_some(lut)
    }

    /// A LUT that shares its cell with a carry can go on doing so only with that carry's inputs.
    fn pin_the_inputs_of_its_carry(&mut self, lut: Node) {
        if let Some(carry) = self.state.network.carry_beside(lut) {
            self.support
                .extend(self.state.network.gates[carry].inputs().iter().filter(|pin| !pin.is_constant()));
            self.support.dedup();
        }
    }

    /// The energy that the move adds, if it may be made.
    fn price(&mut self, proposed: &Move) -> Option<i32> {
        self.work += 700;
        self.state.price(proposed).filter(|&price| price <= self.allowance)
    }

    fn commit(&mut self, proposed: &Move) {
        self.work += 500 + 80 * self.state.commit(proposed);
        self.moves_until_timing = self.moves_until_timing.saturating_sub(1);
    }

    /// Whether the patterns show that the target takes other values, which only its window can hide.
    fn needs_the_window(&self, proposed: &Move) -> bool {
        if self.window.hidden.is_empty() {
            return false;
        }
        let state = &self.state;
        let differs =
            Signature::of(&proposed.gate, |input| &state.values[input]) ^ state.values[proposed.target];
        let scenarios = state.required[proposed.target].scenarios | REACHABLE;
        !(differs & self.patterns.mask(scenarios)).is_zero()
    }

    /// Makes the move if it is cheap enough and can be proved. Says whether the network or the patterns have changed.
    fn offer(&mut self, proposed: &Move) -> Result<bool> {
        let Some(price) = self.price(proposed) else { return Ok(false) };
        let window = if self.needs_the_window(proposed) {
            &self.window
        } else {
            self.no_window.open(&self.state, proposed.target, 0);
            &self.no_window
        };
        let claim = MoveClaim { state: &self.state, patterns: &self.patterns, window, proposed };
        let verdict = if self.prover.holds_in_a_small_cut(&claim) {
            MoveVerdict::Holds
        } else if price <= -CELL / 2 || self.rng.f64() < SOLVED {
            self.prover.solve(&claim, self.budget)?
        } else {
            MoveVerdict::Unknown
        };
        match verdict {
            MoveVerdict::Holds => {
                // A net that takes other values must not keep its name.
                for &node in &window.hidden {
                    self.state.network.labels[node].net = None;
                }
                self.commit(proposed);
            }
            MoveVerdict::Fails(counterexample) => {
                self.work += self.patterns.learn(counterexample, &mut self.state, &mut self.rng)
            }
            MoveVerdict::Unknown => return Ok(false),
        }
        Ok(true)
    }
}
