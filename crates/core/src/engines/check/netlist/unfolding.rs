//! The nets that a question needs, as a formula: for any one step, or for the reset from power-up.
//!
//! The design after a change gives every net its value. The removed cells run beside it, reading
//! those values, and drive nothing.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Latch, Logic, Net, at_level};
use super::formula::{Bit, Formula};
use super::{Extent, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::resets::POWER_UP;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Side {
    Old,
    New,
}

/// The value on a net or, if `is_stored`, the one that its latch holds.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Signal {
    side: Side,
    net: Net,
    is_stored: bool,
    /// The cycle of the reset; 0 in an unfolding of a step.
    cycle: u32,
}

pub(super) struct Unfolding<'a> {
    ledger: &'a Ledger,
    swap: &'a Swap,
    /// `None` for an unfolding of the reset.
    cut: Option<&'a FxHashSet<Net>>,
    pub(super) formula: Formula,
    /// `None` while its operands are being built.
    bits: FxHashMap<Signal, Option<Bit>>,
    implicit_clock: Bit,
    /// By clock, whether it has its rising edge in this step.
    pub(super) ticks: FxHashMap<Bit, Bit>,
    budget: &'a Budget,
}

impl<'a> Unfolding<'a> {
    fn new(ledger: &'a Ledger, swap: &'a Swap, cut: Option<&'a FxHashSet<Net>>, budget: &'a Budget) -> Self {
        let mut formula = Formula::new(budget);
        let (implicit_clock, bits, ticks) = (formula.variable(), FxHashMap::default(), FxHashMap::default());
        Self { ledger, swap, cut, formula, bits, implicit_clock, ticks, budget }
    }

    /// Each latch holds a variable.
    pub(super) fn of_a_step(
        ledger: &'a Ledger,
        swap: &'a Swap,
        cut: &'a FxHashSet<Net>,
        budget: &'a Budget,
    ) -> Self {
        Self::new(ledger, swap, Some(cut), budget)
    }

    /// Each latch holds what the cycle before left in it. `no_swap` must be empty.
    pub(super) fn of_the_reset(ledger: &'a Ledger, no_swap: &'a Swap, budget: &'a Budget) -> Self {
        Self::new(ledger, no_swap, None, budget)
    }

    fn signal(&self, side: Side, net: Net, is_stored: bool, cycle: u32) -> Signal {
        let side = if self.swap.old_drivers.contains_key(&net) { side } else { Side::New };
        Signal { side, net, is_stored, cycle }
    }

    /// Where every net keeps its function, an old cell may read the new net of its operand's name. Each
    /// such net is then an obligation of its own, and a small one.
    fn operand(&self, side: Side, net: Net, cycle: u32) -> Signal {
        let is_shared = self.swap.extent == Extent::Design && self.ledger.cells.driver(net).is_some();
        self.signal(if is_shared { Side::New } else { side }, net, false, cycle)
    }

    pub(super) fn driver(&self, side: Side, net: Net) -> Option<&'a Cell> {
        self.swap.old_driver(net).filter(|_| side == Side::Old).or_else(|| self.ledger.cells.driver(net))
    }

    pub(super) fn value(&mut self, side: Side, net: Net) -> Result<Bit> {
        self.build(self.signal(side, net, false, 0))
    }

    pub(super) fn stored(&mut self, side: Side, net: Net, cycle: usize) -> Result<Bit> {
        self.build(self.signal(side, net, true, cycle as u32))
    }

    /// Lets a latch that has not been looked at hold `bit`, and says whether it was such a latch.
    pub(super) fn store(&mut self, side: Side, net: Net, bit: Bit) -> bool {
        self.bits.insert(self.signal(side, net, true, 0), Some(bit)).is_none()
    }

    /// Whether anything so far reads what this latch holds.
    pub(super) fn has_met(&self, net: Net) -> bool {
        self.bits.contains_key(&self.signal(Side::New, net, true, 0))
    }

    /// Forgets every net that a cell computes, so that they can be built again with other values in
    /// some latches. The variables stay.
    pub(super) fn forget_gates(&mut self) {
        let cells = &self.ledger.cells;
        self.bits.retain(|signal, _| {
            signal.is_stored || !matches!(cells.driver(signal.net), Some(Cell::Gate(_) | Cell::Latch(_)))
        });
    }

    /// What the latch takes the rising edge of.
    pub(super) fn clock(&mut self, side: Side, latch: &Latch) -> Result<Bit> {
        let clock = latch.clock.map_or(Ok(self.implicit_clock), |net| self.value(side, net))?;
        Ok(at_level(clock, latch.rising))
    }

    pub(super) fn ticks(&mut self, side: Side, latch: &Latch) -> Result<Bit> {
        let clock = self.clock(side, latch)?;
        Ok(*self.ticks.entry(clock).or_insert_with(|| self.formula.variable()))
    }

    /// What the latch holds after the step.
    pub(super) fn next(&mut self, side: Side, latch: &Latch) -> Result<Bit> {
        let side = self.signal(side, latch.output, true, 0).side;
        let pins =
            latch.pins().map(|net| Ok((net, self.value(side, net)?))).collect::<Result<FxHashMap<_, _>>>()?;
        let (stored, ticks) = (self.stored(side, latch.output, 0)?, self.ticks(side, latch)?);
        Ok(latch.next(&mut self.formula, |net| pins[&net], stored, ticks))
    }

    /// With a stack of its own, since logic can be deep.
    fn build(&mut self, root: Signal) -> Result<Bit> {
        let mut stack = vec![(root, false)];
        while let Some((signal, has_operands)) = stack.pop() {
            match self.bits.get(&signal) {
                Some(Some(_)) => {}
                Some(None) if has_operands => {
                    self.budget.check_at(self.bits.len())?;
                    self.budget.reserve(64 * (self.bits.len() + self.formula.len()), "the netlist check")?;
                    let bit = self.evaluate(signal);
                    self.bits.insert(signal, Some(bit));
                }
                // A loop, in which the net may be anything.
                Some(None) => drop(self.bits.insert(signal, Some(self.formula.variable()))),
                None => {
                    self.bits.insert(signal, None);
                    stack.push((signal, true));
                    stack.extend(self.operands(signal).into_iter().map(|operand| (operand, false)));
                }
            }
        }
        Ok(self.bits[&root].expect("it is built"))
    }

    /// The value that three-valued simulation has found for it, in an unfolding of the reset.
    fn known(&self, signal: Signal) -> Option<bool> {
        let (start, cycle) = (&self.ledger.start, signal.cycle as usize);
        match self.cut {
            Some(_) => None,
            None if signal.is_stored && cycle == 0 => self.ledger.cells.driver(signal.net)?.latch()?.init,
            None if signal.is_stored => start.stored(cycle, signal.net).get(POWER_UP),
            None => start.value(cycle, signal.net).get(POWER_UP),
        }
    }

    /// The cell to look into, unless the signal is a constant or a variable.
    fn source(&self, signal: Signal) -> Option<&'a Cell> {
        let is_cut = !self.swap.old_drivers.contains_key(&signal.net)
            && self.cut.is_some_and(|cut| cut.contains(&signal.net));
        let is_free =
            |cycle: u32| cycle == 0 || !self.ledger.start.takes_an_edge(cycle as usize - 1, signal.net);
        let is_leaf = if signal.is_stored { is_free(signal.cycle) } else { is_cut };
        self.driver(signal.side, signal.net).filter(|_| !is_leaf && self.known(signal).is_none())
    }

    fn operands(&self, signal: Signal) -> Vec<Signal> {
        let Signal { side, net, is_stored, cycle } = signal;
        let (nets, cycle): (Vec<Net>, _) = match self.source(signal) {
            None => return Vec::new(),
            Some(Cell::Latch(latch)) if is_stored => (latch.pins().collect(), cycle - 1),
            Some(cell) => (cell.operands().to_vec(), cycle),
        };
        let held = self.source(signal).and_then(Cell::latch).map(|_| self.signal(side, net, true, cycle));
        nets.into_iter().map(|operand| self.operand(side, operand, cycle)).chain(held).collect()
    }

    fn evaluate(&mut self, signal: Signal) -> Bit {
        let operands = self.operands(signal);
        let bit = |operand: &Signal| self.bits[operand].expect("operands are built first");
        let held = operands.last().map(bit);
        let shown = operands.iter().filter(|operand| !operand.is_stored);
        let shown: FxHashMap<Net, Bit> = shown.map(|operand| (operand.net, bit(operand))).collect();
        let read = |net| shown[&net];
        match (self.source(signal), held) {
            (Some(Cell::Gate(gate)), _) => gate.evaluate(&mut self.formula, read),
            (Some(Cell::Latch(latch)), Some(held)) if signal.is_stored => {
                latch.next(&mut self.formula, read, held, Bit::TRUE)
            }
            (Some(Cell::Latch(latch)), Some(held)) => latch.shown(&mut self.formula, read, held),
            _ => self
                .known(signal)
                .map_or_else(|| self.formula.variable(), |value| at_level(Formula::FALSE, !value)),
        }
    }
}
