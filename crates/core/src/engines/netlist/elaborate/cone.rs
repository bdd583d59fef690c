//! The logic that can affect some nets, as an and-inverter graph.
//!
//! What is neither a gate nor a flip-flop becomes a free input, and is noted as an obstacle.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{ResetTiming, Storage};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flat::{Flat, NetDriver, ScopeId};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::{Aig, Lit};
use crate::model::graph::{Latch, LatchId, NetId, SequentialAig, Source};

const MADE_OF: &str = "a machine must be made of gates and edge-triggered flip-flops";
const UNMAP: &str = "if it is a library's gate, unmap the netlist: in ABC with \
    `read_library LIB; read_blif IN; unmap; write_blif OUT`, or in Yosys with `read_liberty LIB; read_blif IN; flatten`";

#[derive(Clone, Copy)]
enum Visit {
    New,
    Open,
    Done(Lit),
}

pub(crate) struct Cone<'a> {
    pub(crate) flat: &'a Flat<'a>,
    pub(crate) graph: SequentialAig,
    visits: IndexVec<NetId, Visit>,
    /// A don't-care output may be either value, which a further input then picks.
    pub(crate) honours_dont_cares: bool,
    /// A latch's output is forced while its asynchronous reset is active. Otherwise its variable stands for the output.
    pub(crate) shows_clears: bool,
    /// Whether such an input was needed.
    pub(crate) met_dont_care: bool,
    /// Nets whose values are taken as unknown wherever the variable beside them is 1.
    pub(crate) unknown_where: FxHashMap<NetId, Lit>,
    /// The first net that is wrong in any netlist, such as one with no driver.
    fault: Option<Diagnostic>,
    /// The first net that is merely not synchronous logic, such as the output of a box.
    pub(crate) obstacle: Option<Diagnostic>,
    /// The latches whose next values are built.
    connected: usize,
    tables_met: FxHashSet<ScopeId>,
    pending_gaps: Vec<[NetId; 2]>,
}

impl<'a> Cone<'a> {
    /// The cone ends at the `boundary` nets, which are its first variables.
    pub(crate) fn new(flat: &'a Flat<'a>, boundary: impl IntoIterator<Item = NetId>) -> Self {
        let graph = SequentialAig {
            aig: Aig::default(),
            latches: IndexVec::new(),
            sources: FxHashMap::default(),
            multiplexers: FxHashMap::default(),
            implicit_clock: Lit::FALSE,
            clock_sources: Vec::new(),
            occurs: Lit::TRUE,
            continues: Lit::TRUE,
        };
        let mut cone = Self {
            flat,
            graph,
            visits: index_vec::index_vec![Visit::New; flat.nets.len()],
            honours_dont_cares: false,
            shows_clears: true,
            met_dont_care: false,
            unknown_where: FxHashMap::default(),
            fault: None,
            obstacle: None,
            connected: 0,
            tables_met: FxHashSet::default(),
            pending_gaps: Vec::new(),
        };
        for net in boundary {
            cone.visits[net] = Visit::Done(cone.input(net));
        }
        cone.graph.implicit_clock = cone.graph.aig.variable();
        cone
    }

    fn input(&mut self, net: NetId) -> Lit {
        let variable = self.graph.aig.variable();
        self.graph.sources.insert(variable.node(), Source::Net(net));
        variable
    }

    /// The net's value, if it has been built.
    pub(crate) fn built(&self, net: NetId) -> Option<Lit> {
        if let Visit::Done(value) = self.visits[net] { Some(value) } else { None }
    }

    pub(crate) fn known(&self, net: NetId) -> Lit {
        self.built(net).expect("operands are built first")
    }

    /// Fails if a net of the cone has no driver, has several, or lies on a loop.
    pub(crate) fn require_sound(&self) -> Result<()> {
        self.fault.clone().map_or(Ok(()), |fault| Err(fault.into()))
    }

    /// Builds the net's value in this cycle, with a stack of its own since logic can be deep.
    pub(crate) fn value(&mut self, root: NetId, budget: &Budget) -> Result<Lit> {
        let mut stack = vec![(root, false)];
        while let Some((net, has_operands)) = stack.pop() {
            match self.visits[net] {
                Visit::Done(_) => {}
                Visit::Open if has_operands => {
                    budget.check_at(net.index())?;
                    budget.reserve(48 * self.graph.aig.nodes.len(), "the flattened logic")?;
                    self.note_table(net);
                    let value = self.build(net);
                    self.visits[net] = Visit::Done(self.masked(net, value));
                }
                Visit::Open => {
                    self.visits[net] =
                        Visit::Done(self.faulty(net, |net| format!("combinational cycle through net {net}")))
                }
                Visit::New => {
                    self.visits[net] = Visit::Open;
                    stack.push((net, true));
                    let operands = self.flat.nets[net].driver.operands();
                    stack.extend(operands.into_iter().rev().map(|operand| (operand, false)));
                }
            }
        }
        Ok(self.known(root))
    }

    fn masked(&mut self, net: NetId, value: Lit) -> Lit {
        let Some(&is_masked) = self.unknown_where.get(&net) else { return value };
        let unknown = self.input(net);
        self.graph.aig.mux(is_masked, unknown, value)
    }

    fn faulty(&mut self, net: NetId, cause: fn(String) -> String) -> Lit {
        self.fault.get_or_insert_with(|| self.flat.blame(net, cause));
        self.input(net)
    }

    /// The gaps of a table count once one of its outputs does.
    fn note_table(&mut self, net: NetId) {
        let scope = self.flat.nets[net].scope;
        if let Some(gaps) = self.flat.scopes[scope].gaps
            && self.flat.scopes[scope].outputs.contains(&net)
            && self.tables_met.insert(scope)
        {
            self.pending_gaps.push(gaps);
        }
    }

    fn build(&mut self, net: NetId) -> Lit {
        let flat = self.flat;
        match flat.nets[net].driver {
            NetDriver::Constant(value) => Lit::TRUE.is(value),
            NetDriver::Wire(from) => self.known(from),
            NetDriver::Gate { ref inputs, value, multiplexer: Some((select, sides)), .. } => {
                let [low, high] = sides.map(|(input, level)| self.known(inputs[input]).is(level));
                let select = self.known(inputs[select]);
                let chosen = self.graph.aig.mux(select, high, low);
                let is_own_net = |side: Lit| side.node() != 0 && side.node() != select.node();
                if low != high && select.node() != 0 && is_own_net(low) && is_own_net(high) {
                    self.graph.multiplexers.insert(chosen.node(), (select, [low, high]));
                }
                chosen.is(value)
            }
            NetDriver::Gate { ref inputs, cubes, value, .. } => {
                let mut products = Vec::with_capacity(cubes.len());
                for cube in cubes {
                    let literals: Vec<Lit> =
                        cube.literals().map(|(input, bit)| self.known(inputs[input]).is(bit)).collect();
                    products.push(self.graph.aig.all(&literals));
                }
                self.graph.aig.any(&products).is(value)
            }
            NetDriver::Loose { value, is_free }
                if self.honours_dont_cares || flat.scopes[flat.nets[net].scope].model.table.is_some() =>
            {
                self.met_dont_care = true;
                let is_free = self.known(is_free);
                let either = self.input(net);
                let value = self.known(value);
                self.graph.aig.mux(is_free, either, value)
            }
            NetDriver::Loose { value, .. } => self.known(value),
            NetDriver::Storage(storage) => self.latch(net, storage),
            NetDriver::Input => self.input(net),
            NetDriver::None => self.faulty(net, |net| format!("nothing drives net {net}")),
            NetDriver::Several => self.faulty(net, |net| format!("net {net} has several drivers")),
            NetDriver::Transparent(_) | NetDriver::BlackBox { .. } => {
                self.obstacle.get_or_insert_with(|| obstacle(flat, net));
                self.input(net)
            }
        }
    }

    fn latch(&mut self, net: NetId, storage: Storage<NetId>) -> Lit {
        let value = self.graph.aig.variable();
        let clear = storage.clear().map(|(reset, active, loaded)| (self.known(reset).is(active), loaded));
        let shown = clear.filter(|_| self.shows_clears).map_or(value, |(is_cleared, loaded)| {
            self.graph.aig.mux(is_cleared, Lit::TRUE.is(loaded), value)
        });
        let latch =
            Latch { net, value, next: value, loaded: value, init: storage.init, clock: Lit::FALSE, clear };
        self.graph.sources.insert(value.node(), Source::Latch(self.graph.latches.push(latch)));
        shown
    }

    /// Builds the next values of the latches met so far, and of those that this meets in turn.
    pub(crate) fn close(&mut self, budget: &Budget) -> Result<()> {
        loop {
            if let Some([occurs, continues]) = self.pending_gaps.pop() {
                let occurs = self.value(occurs, budget)?;
                let continues = self.value(continues, budget)?;
                let graph = &mut self.graph;
                graph.occurs = graph.aig.and(graph.occurs, occurs);
                graph.continues = graph.aig.and(graph.continues, continues);
            } else if self.connected < self.graph.latches.len() {
                self.connect(LatchId::new(self.connected), budget)?;
                self.connected += 1;
            } else {
                return Ok(());
            }
        }
    }

    fn connect(&mut self, latch: LatchId, budget: &Budget) -> Result<()> {
        let Latch { net, value: stored, .. } = self.graph.latches[latch];
        let NetDriver::Storage(storage) = self.flat.nets[net].driver else {
            unreachable!("only that makes a latch")
        };
        let data = self.value(storage.data, budget)?;
        let is_enabled = match storage.enable {
            Some((enable, active)) => self.value(enable, budget)?.is(active),
            None => Lit::TRUE,
        };
        let mut next = self.graph.aig.mux(is_enabled, data, stored);
        let mut loaded = next;
        if let Some((reset, pin)) = storage.reset {
            let mut is_reset = self.value(reset, budget)?.is(pin.active);
            if pin.timing == ResetTiming::WhenEnabled {
                is_reset = self.graph.aig.and(is_reset, is_enabled);
            }
            next = self.graph.aig.mux(is_reset, Lit::TRUE.is(pin.value), next);
            if pin.timing != ResetTiming::Asynchronous {
                loaded = next;
            }
        }

        let clock = storage.clock.map_or(Ok(self.graph.implicit_clock), |clock| self.value(clock, budget))?;
        let is_source = |net: NetId| {
            matches!(
                self.flat.nets[net].driver,
                NetDriver::Input | NetDriver::BlackBox { is_storage: false, .. }
            )
        };
        let source = Lit::of(clock.node());
        if (source == self.graph.implicit_clock || self.graph.net_behind(clock).is_some_and(is_source))
            && !self.graph.clock_sources.contains(&source)
        {
            self.graph.clock_sources.push(source);
        }

        let latch = &mut self.graph.latches[latch];
        latch.next = next;
        latch.loaded = loaded;
        latch.clock = clock.is(storage.edge == Some(true));
        Ok(())
    }
}

fn obstacle(flat: &Flat, net: NetId) -> Diagnostic {
    let diagnostic = match flat.nets[net].driver {
        NetDriver::BlackBox { model, .. } => {
            let kind = match model {
                _ if model.starts_with("$_DLATCH") || model.starts_with("$_SR_") => {
                    "the level-sensitive latch"
                }
                _ if model.starts_with('$') => "the unsupported cell",
                _ => "the black box",
            };
            let diagnostic = flat.blame(net, |net| format!("net {net} comes from {kind} `{model}`"));
            if !model.starts_with('$') {
                return diagnostic.help(format!("{MADE_OF}; {UNMAP}"));
            }
            diagnostic
        }
        _ => flat.blame(net, |net| format!("latch {net} is level-sensitive")),
    };
    diagnostic.help(MADE_OF)
}
