//! The logic that can affect some nets, as an and-inverter graph.

use fsmtail_formats::netlist::{FlipFlop, ResetTiming, Trigger};
use rustc_hash::FxHashSet;

use super::flatten::{Driver, Flat, NetId};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::{Aig, Lit};

pub(super) struct Latch {
    pub(super) net: NetId,
    pub(super) value: Lit,
    pub(super) next: Lit,
    pub(super) init: Option<bool>,
    /// What it takes the rising edge of, or `None` for the implicit clock.
    pub(super) clock: Option<Lit>,
    /// True while it is being reset asynchronously.
    pub(super) clear: Option<Lit>,
}

#[derive(Clone, Copy)]
enum Visit {
    New,
    Open,
    Done(Lit),
}

pub(super) struct Cone<'a> {
    pub(super) flat: &'a Flat<'a>,
    pub(super) aig: Aig,
    visits: Vec<Visit>,
    /// The nets at which the cone ends, and their variables.
    pub(super) inputs: Vec<(NetId, Lit)>,
    pub(super) latches: Vec<Latch>,
    /// A don't-care output may be either value, which a further input then picks.
    pub(super) honours_dont_cares: bool,
    tables_met: FxHashSet<usize>,
    pending_gaps: Vec<[NetId; 2]>,
    /// No state table in the cone is in a gap, and all have a next state.
    pub(super) occurs: Lit,
    pub(super) continues: Lit,
}

impl<'a> Cone<'a> {
    pub(super) fn new(
        flat: &'a Flat<'a>,
        boundary: impl IntoIterator<Item = NetId>,
        honours_dont_cares: bool,
    ) -> Self {
        let mut cone = Self {
            flat,
            aig: Aig::default(),
            visits: vec![Visit::New; flat.nets.len()],
            inputs: Vec::new(),
            latches: Vec::new(),
            honours_dont_cares,
            tables_met: FxHashSet::default(),
            pending_gaps: Vec::new(),
            occurs: Lit::TRUE,
            continues: Lit::TRUE,
        };
        for net in boundary {
            cone.visits[net] = Visit::Done(cone.input(net));
        }
        cone
    }

    fn input(&mut self, net: NetId) -> Lit {
        let variable = self.aig.variable();
        self.inputs.push((net, variable));
        variable
    }

    fn known(&self, net: NetId) -> Lit {
        match self.visits[net] {
            Visit::Done(value) => value,
            _ => unreachable!("operands are built first"),
        }
    }

    /// Builds the net's value in this cycle, with a stack of its own since logic can be deep.
    pub(super) fn value(&mut self, root: NetId, budget: &Budget) -> Result<Lit> {
        let mut stack = vec![(root, false)];
        while let Some((net, has_operands)) = stack.pop() {
            match self.visits[net] {
                Visit::Done(_) => {}
                Visit::Open if has_operands => {
                    budget.check_at(net)?;
                    budget.reserve(48 * self.aig.nodes.len(), "the flattened logic")?;
                    self.visits[net] = Visit::Done(self.build(net)?);
                }
                Visit::Open => {
                    return Err(self
                        .flat
                        .blame(net, |net| format!("combinational cycle through net {net}"))
                        .into());
                }
                Visit::New => {
                    self.visits[net] = Visit::Open;
                    stack.push((net, true));
                    stack.extend(self.operands(net).into_iter().rev().map(|operand| (operand, false)));
                }
            }
        }
        Ok(self.known(root))
    }

    fn operands(&self, net: NetId) -> Vec<NetId> {
        match self.flat.nets[net].driver {
            Driver::Latch { .. } => Vec::new(),
            Driver::FlipFlop { cell, reset, .. } => {
                reset.filter(|_| asynchronous_reset(cell).is_some()).into_iter().collect()
            }
            ref other => other.reads(),
        }
    }

    fn build(&mut self, net: NetId) -> Result<Lit> {
        let flat = self.flat;
        let scope = flat.nets[net].scope;
        if let Some(gaps) = flat.scopes[scope]
            .gaps
            .filter(|_| flat.scopes[scope].outputs.contains(&net) && self.tables_met.insert(scope))
        {
            self.pending_gaps.push(gaps);
        }
        Ok(match flat.nets[net].driver {
            Driver::Constant(value) => Lit::TRUE.is(value),
            Driver::Wire(from) => self.known(from),
            Driver::Gate { ref inputs, cubes, value } => {
                let mut products = Vec::with_capacity(cubes.len());
                for cube in cubes {
                    let literals: Vec<Lit> =
                        cube.literals().map(|(input, bit)| self.known(inputs[input]).is(bit)).collect();
                    products.push(self.aig.all(&literals));
                }
                self.aig.any(&products).is(value)
            }
            Driver::Loose { value, is_free }
                if self.honours_dont_cares || flat.scopes[scope].model.table.is_some() =>
            {
                let either = self.input(net);
                self.aig.mux(self.known(is_free), either, self.known(value))
            }
            Driver::Loose { value, .. } => self.known(value),
            Driver::Latch { init, .. } => self.latch(net, init),
            Driver::FlipFlop { cell, reset, .. } => {
                let stored = self.latch(net, None);
                match asynchronous_reset(cell).zip(reset) {
                    Some(((active, value), reset)) => {
                        self.aig.mux(self.known(reset).is(active), Lit::TRUE.is(value), stored)
                    }
                    None => stored,
                }
            }
            Driver::Input => self.input(net),
            Driver::None => return Err(flat.blame(net, |net| format!("nothing drives net {net}")).into()),
            Driver::Several => {
                return Err(flat.blame(net, |net| format!("net {net} has several drivers")).into());
            }
            Driver::BlackBox(model) => {
                let kind = match model {
                    _ if model.starts_with("$_DLATCH") || model.starts_with("$_SR_") => {
                        "the level-sensitive latch"
                    }
                    _ if model.starts_with('$') => "the unsupported cell",
                    _ => "the black box",
                };
                let diagnostic = flat.blame(net, |net| format!("net {net} comes from {kind} `{model}`"));
                return Err(diagnostic
                    .help("logic that can affect the tail must be gates and edge-triggered flip-flops")
                    .into());
            }
        })
    }

    fn latch(&mut self, net: NetId, init: Option<bool>) -> Lit {
        let value = self.aig.variable();
        self.latches.push(Latch { net, value, next: value, init, clock: None, clear: None });
        value
    }

    /// Builds the next values of the latches met so far, and of those that this meets in turn.
    pub(super) fn close(&mut self, budget: &Budget) -> Result<()> {
        let mut done = 0;
        loop {
            if let Some([occurs, continues]) = self.pending_gaps.pop() {
                let (occurs, continues) = (self.value(occurs, budget)?, self.value(continues, budget)?);
                (self.occurs, self.continues) =
                    (self.aig.and(self.occurs, occurs), self.aig.and(self.continues, continues));
            } else if done < self.latches.len() {
                self.connect_latch(done, budget)?;
                done += 1;
            } else {
                return Ok(());
            }
        }
    }

    fn connect_latch(&mut self, latch: usize, budget: &Budget) -> Result<()> {
        let (flat, net, stored) = (self.flat, self.latches[latch].net, self.latches[latch].value);
        let (mut next, clock);
        match flat.nets[net].driver {
            Driver::Latch {
                control: Some((Trigger::High | Trigger::Low | Trigger::Asynchronous, _)),
                ..
            } => {
                let diagnostic = flat.blame(net, |net| format!("latch {net} is level-sensitive"));
                return Err(diagnostic.help("logic that can affect the tail must be edge-triggered").into());
            }
            Driver::Latch { input, control, .. } => {
                next = self.value(input, budget)?;
                clock = control.map(|(trigger, clock)| (clock, trigger == Trigger::RisingEdge));
            }
            Driver::FlipFlop { cell, input, clock: clock_net, enable, reset } => {
                next = self.value(input, budget)?;
                clock = Some((clock_net, cell.rising));
                let is_enabled = match enable.zip(cell.enable) {
                    Some((enable, active)) => self.value(enable, budget)?.is(active),
                    None => Lit::TRUE,
                };
                next = self.aig.mux(is_enabled, next, stored);
                if let Some((reset, pin)) = reset.zip(cell.reset) {
                    let mut is_reset = self.value(reset, budget)?.is(pin.active);
                    match pin.timing {
                        ResetTiming::WhenEnabled => is_reset = self.aig.and(is_reset, is_enabled),
                        ResetTiming::Asynchronous => self.latches[latch].clear = Some(is_reset),
                        ResetTiming::Synchronous => {}
                    }
                    next = self.aig.mux(is_reset, Lit::TRUE.is(pin.value), next);
                }
            }
            _ => unreachable!("only these make latches"),
        }
        self.latches[latch].next = next;
        if let Some((clock, rising)) = clock {
            self.latches[latch].clock = Some(self.value(clock, budget)?.is(rising));
        }
        Ok(())
    }

    /// The input that `value` is, or is the complement of.
    pub(super) fn input_behind(&self, value: Lit) -> Option<usize> {
        self.inputs.iter().position(|&(_, input)| input.node() == value.node())
    }

    /// The one clock of all latches, and of `other`, a latch outside: `None` for the implicit clock.
    pub(super) fn common_clock(&self, other: Option<(NetId, Option<Lit>)>) -> Result<Option<Lit>> {
        let mut clocks = self.latches.iter().map(|latch| (latch.net, latch.clock)).chain(other);
        let describe =
            |net: NetId, clock: Option<Lit>| match clock.map(|clock| (clock, self.input_behind(clock))) {
                None => Ok("the implicit clock".to_owned()),
                Some((clock, Some(input))) => {
                    let edge = if clock.is_complemented() { "falling" } else { "rising" };
                    Ok(format!("the {edge} edge of `{}`", self.flat.net_name(self.inputs[input].0)))
                }
                Some((_, None)) => Err(self
                    .flat
                    .blame(net, |net| format!("the clock of {net} is gated or derived, not an input"))),
            };
        let Some((first_net, first)) = clocks.next() else { return Ok(None) };
        let (first_name, first_clock) = (self.flat.net_name(first_net), describe(first_net, first)?);
        match clocks.find(|&(_, clock)| clock != first) {
            None => Ok(first),
            Some((net, clock)) => {
                let clock = describe(net, clock)?;
                Err(self
                    .flat
                    .blame(net, |net| {
                        format!("several clocks: {net} takes {clock}, but `{first_name}` takes {first_clock}")
                    })
                    .into())
            }
        }
    }
}

/// The active level of the cell's asynchronous reset, and the value that it loads.
fn asynchronous_reset(cell: FlipFlop) -> Option<(bool, bool)> {
    cell.reset.filter(|pin| pin.timing == ResetTiming::Asynchronous).map(|pin| (pin.active, pin.value))
}
