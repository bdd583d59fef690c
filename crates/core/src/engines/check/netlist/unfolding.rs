//! The nets that a question needs, as a formula: for any one step, or for the reset from power-up.
//!
//! The design after a change gives every net its value. The removed cells run beside it, reading
//! those values, and drive nothing.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Ledger;
use super::cell::{Cell, LatchCell, Net};
use super::formula::{Bit, Formula};
use super::logic::{Logic, at_level};
use super::swap::Swap;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::relation::LatchName;
use crate::model::resets::POWER_UP;

static NO_SWAP: LazyLock<Swap> = LazyLock::new(Swap::default);

/// Before the change, or after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Old,
    New,
}

/// The value on a net or, if `is_stored`, the one that its latch holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TimedNet {
    side: Side,
    net: Net,
    is_stored: bool,
    /// The cycle of the reset; 0 in an unfolding of a step.
    cycle: u32,
}

pub(super) struct Unfolding<'a> {
    ledger: &'a Ledger,
    swap: &'a Swap,
    is_of_the_reset: bool,
    /// The nets that are taken as free.
    cut: Option<&'a FxHashSet<Net>>,
    pub(super) formula: Formula,
    /// `None` while its operands are being built.
    bits: FxHashMap<TimedNet, Option<Bit>>,
    implicit_clock: Bit,
    /// By clock, whether it has its rising edge in this step.
    pub(super) ticks: FxHashMap<Bit, Bit>,
    /// By the net and the active level of a pulsed clear, whether it acts in this step.
    pulses: FxHashMap<(Net, bool), Bit>,
    budget: &'a Budget,
}

impl<'a> Unfolding<'a> {
    /// One step of the old cells and the new ones, in which each latch holds a variable.
    pub(super) fn of_a_swap(ledger: &'a Ledger, swap: &'a Swap, budget: &'a Budget) -> Self {
        let mut formula = Formula::default();
        Self {
            ledger,
            swap,
            is_of_the_reset: false,
            cut: None,
            implicit_clock: formula.variable(),
            formula,
            bits: FxHashMap::default(),
            ticks: FxHashMap::default(),
            pulses: FxHashMap::default(),
            budget,
        }
    }

    /// One step of the design as it is.
    pub(super) fn of_a_step(ledger: &'a Ledger, budget: &'a Budget) -> Self {
        Self::of_a_swap(ledger, &NO_SWAP, budget)
    }

    /// Each latch holds what the cycle before left in it.
    pub(super) fn of_the_reset(ledger: &'a Ledger, budget: &'a Budget) -> Self {
        Self { is_of_the_reset: true, ..Self::of_a_step(ledger, budget) }
    }

    pub(super) fn cut_at(self, cut: &'a FxHashSet<Net>) -> Self {
        Self { cut: Some(cut), ..self }
    }

    /// Only a net whose driver is removed has an old side.
    fn shown(&self, side: Side, net: Net, cycle: u32) -> TimedNet {
        let side = if self.swap.removes(net) { side } else { Side::New };
        TimedNet { side, net, is_stored: false, cycle }
    }

    /// A rewired latch holds one value for both sides.
    fn held(&self, side: Side, net: Net, cycle: u32) -> TimedNet {
        let side = if self.swap.rewired_latch(&self.ledger.cells, net).is_some() { Side::New } else { side };
        TimedNet { is_stored: true, ..self.shown(side, net, cycle) }
    }

    /// What a cell of this side finds on a net.
    fn operand(&self, side: Side, net: Net, cycle: u32) -> TimedNet {
        let side = if self.swap.shares(&self.ledger.cells, net) { Side::New } else { side };
        self.shown(side, net, cycle)
    }

    fn driver(&self, side: Side, net: Net) -> Option<&'a Cell> {
        let removed = self.swap.old_driver(net).filter(|_| side == Side::Old);
        removed.or_else(|| self.ledger.cells.driver(net))
    }

    /// The latch that a hint names.
    pub(super) fn find_latch(&self, name: &LatchName) -> Option<(Side, &'a LatchCell)> {
        let side = if name.is_old { Side::Old } else { Side::New };
        let net = self.ledger.cells.names.find(&name.net)?;
        Some((side, self.driver(side, net)?.latch()?))
    }

    pub(super) fn value(&mut self, side: Side, net: Net) -> Result<Bit> {
        self.build(self.shown(side, net, 0))
    }

    pub(super) fn stored(&mut self, side: Side, net: Net, cycle: usize) -> Result<Bit> {
        self.build(self.held(side, net, cycle as u32))
    }

    /// Lets a latch that has not been looked at hold `bit`, and says whether it was such a latch.
    pub(super) fn store(&mut self, side: Side, net: Net, bit: Bit) -> bool {
        self.bits.insert(self.held(side, net, 0), Some(bit)).is_none()
    }

    /// Whether anything so far reads what this latch holds.
    pub(super) fn has_met(&self, net: Net) -> bool {
        self.bits.contains_key(&self.held(Side::New, net, 0))
    }

    /// Forgets every net that a cell computes, so that they can be built again with other values in
    /// some latches. The variables stay.
    pub(super) fn forget_gates(&mut self) {
        let is_computed =
            |net: Net| matches!(self.ledger.cells.driver(net), Some(Cell::Gate(_) | Cell::Latch(_)));
        self.bits.retain(|timed, _| timed.is_stored || !is_computed(timed.net));
    }

    /// From here on the ports, the outputs of boxes and the pulsed clears have new variables. The latches keep theirs.
    pub(super) fn renew_inputs(&mut self) {
        self.bits.retain(|timed, _| timed.is_stored);
        self.pulses.clear();
    }

    /// What the latch takes the rising edge of.
    pub(super) fn clock(&mut self, side: Side, latch: &LatchCell) -> Result<Bit> {
        let clock = match latch.clock {
            Some(net) => self.build(self.operand(side, net, 0))?,
            None => self.implicit_clock,
        };
        Ok(at_level(clock, latch.rising))
    }

    pub(super) fn ticks(&mut self, side: Side, latch: &LatchCell) -> Result<Bit> {
        let clock = self.clock(side, latch)?;
        Ok(*self.ticks.entry(clock).or_insert_with(|| self.formula.variable()))
    }

    /// What the latch holds after the step, in which any clocks may tick.
    pub(super) fn next(&mut self, side: Side, latch: &LatchCell) -> Result<Bit> {
        let side = self.shown(side, latch.output, 0).side;
        let ticks = self.ticks(side, latch)?;
        let loaded = self.loaded(side, latch, ticks)?;
        Ok(self.after_a_pulse(latch, loaded))
    }

    /// What it holds next if its clock has an edge where `ticks` is 1, and no pulse clears it.
    pub(super) fn loaded(&mut self, side: Side, latch: &LatchCell, ticks: Bit) -> Result<Bit> {
        let mut pins = FxHashMap::default();
        for net in latch.pins() {
            pins.insert(net, self.build(self.operand(side, net, 0))?);
        }
        let stored = self.stored(side, latch.output, 0)?;
        Ok(latch.next(&mut self.formula, |net| pins[&net], stored, ticks))
    }

    /// `value`, unless a pulse clears the latch in this step.
    pub(super) fn after_a_pulse(&mut self, latch: &LatchCell, value: Bit) -> Bit {
        let Some((net, pin)) = latch.pulsed_clear else { return value };
        let acts = *self.pulses.entry((net, pin.active)).or_insert_with(|| self.formula.variable());
        self.formula.force(acts, pin.value, value)
    }

    /// With a stack of its own, since logic can be deep.
    fn build(&mut self, root: TimedNet) -> Result<Bit> {
        let mut stack = vec![(root, false)];
        while let Some((timed, has_operands)) = stack.pop() {
            match self.bits.get(&timed) {
                Some(Some(_)) => {}
                Some(None) if has_operands => {
                    self.budget.check_at(self.bits.len())?;
                    self.budget.reserve(64 * (self.bits.len() + self.formula.len()), "the netlist check")?;
                    let bit = self.evaluate(timed);
                    self.bits.insert(timed, Some(bit));
                }
                // A loop, in which the net may be anything.
                Some(None) => {
                    self.bits.insert(timed, Some(self.formula.variable()));
                }
                None => {
                    self.bits.insert(timed, None);
                    stack.push((timed, true));
                    stack.extend(self.operands(timed).into_iter().map(|operand| (operand, false)));
                }
            }
        }
        Ok(self.bits[&root].expect("it is built"))
    }

    /// The value that three-valued simulation has found for it, in an unfolding of the reset.
    fn known(&self, timed: TimedNet) -> Option<bool> {
        let run = &self.ledger.reset_run;
        let cycle = timed.cycle as usize;
        if !self.is_of_the_reset {
            None
        } else if !timed.is_stored {
            run.value(cycle, timed.net).get(POWER_UP)
        } else if cycle == 0 {
            self.ledger.cells.latch(timed.net)?.init
        } else {
            run.stored(cycle, timed.net).get(POWER_UP)
        }
    }

    /// The cell to look into, unless the net is a constant or a variable.
    fn source(&self, timed: TimedNet) -> Option<&'a Cell> {
        let is_leaf = if timed.is_stored {
            timed.cycle == 0 || !self.ledger.reset_run.takes_an_edge(timed.cycle as usize - 1, timed.net)
        } else {
            !self.swap.removes(timed.net) && self.cut.is_some_and(|cut| cut.contains(&timed.net))
        };
        if is_leaf || self.known(timed).is_some() { None } else { self.driver(timed.side, timed.net) }
    }

    /// Of a latch, the last one is what it holds.
    fn operands(&self, timed: TimedNet) -> Vec<TimedNet> {
        let TimedNet { side, net, is_stored, cycle } = timed;
        match self.source(timed) {
            None => Vec::new(),
            Some(Cell::Latch(latch)) if is_stored => {
                let pins = latch.pins().map(|pin| self.operand(side, pin, cycle - 1));
                pins.chain([self.held(side, net, cycle - 1)]).collect()
            }
            Some(cell) => {
                let pins = cell.operands().iter().map(|&pin| self.operand(side, pin, cycle));
                pins.chain(cell.latch().map(|_| self.held(side, net, cycle))).collect()
            }
        }
    }

    fn evaluate(&mut self, timed: TimedNet) -> Bit {
        let operands = self.operands(timed);
        let bit = |operand: &TimedNet| self.bits[operand].expect("operands are built first");
        let held = operands.last().map(bit);
        let pins = operands.iter().filter(|operand| !operand.is_stored);
        let pins: FxHashMap<Net, Bit> = pins.map(|operand| (operand.net, bit(operand))).collect();
        let read = |net| pins[&net];
        match (self.source(timed), held) {
            (Some(Cell::Gate(gate)), _) => gate.evaluate(&mut self.formula, read),
            (Some(Cell::Latch(latch)), Some(held)) if timed.is_stored => {
                latch.next(&mut self.formula, read, held, Bit::TRUE)
            }
            (Some(Cell::Latch(latch)), Some(held)) => latch.shown(&mut self.formula, read, held),
            _ => match self.known(timed) {
                Some(value) => at_level(Bit::TRUE, value),
                None => self.formula.variable(),
            },
        }
    }
}
