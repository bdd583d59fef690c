//! One instance of a flat netlist as a machine, with its clock and reset.

use std::cmp::Reverse;
use std::sync::Arc;

use fsmtail_formats::netlist::{IMPLICIT_CLOCK, Part, Storage};
use fsmtail_formats::{Cube, Diagnostic, Table};
use index_vec::IndexSlice;
use indexmap::IndexSet;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::elaborate::cone::Cone;
use crate::engines::netlist::elaborate::flat::{Flat, NetDriver, PortId, ScopeId, TOP};
use crate::engines::netlist::elaborate::lower;
use crate::engines::netlist::extract::cases::forced_value;
use crate::engines::netlist::extract::{Column, Drivers, Extraction, TableSize, named_by_codes};
use crate::engines::netlist::network::registers::{bit_of, register_name};
use crate::engines::netlist::start::power_up::PowerUp;
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;
use crate::model::cubes;
use crate::model::graph::{Latch, NetId};
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::{Hierarchy, TailPlace};
use crate::model::interface::{Interface, Reset};
use crate::model::machine::{Machine, code_width};
use crate::model::origin::Origin;
use crate::model::relation::table_latch;
use crate::model::system::{StateBit, System};

/// An input port, and the level that it has while the design is reset.
#[derive(Clone, Copy)]
pub(crate) struct ResetPort {
    pub(crate) port: PortId,
    pub(crate) active: bool,
    /// It is one of the design's resets, with at most an inverter between.
    pub(crate) is_direct: bool,
}

pub(crate) struct Instance<'a> {
    pub(crate) hierarchy: &'a Hierarchy,
    pub(crate) flat: &'a Flat<'a>,
    pub(crate) scope: ScopeId,
    pub(crate) power_up: &'a PowerUp<'a>,
    pub(crate) head_gaps: HeadGaps,
    /// The ports that could reset it, the likeliest first.
    pub(crate) reset_ports: Vec<ResetPort>,
    /// The ports that are known to carry a clock.
    pub(crate) clock_ports: Vec<PortId>,
    /// The logic around it, and the value there of each port.
    pub(crate) outside: Option<(&'a Aig, &'a IndexSlice<PortId, [Lit]>)>,
}

impl Instance<'_> {
    /// The instance as a machine with free inputs.
    pub(crate) fn machine(&self, budget: &Budget) -> Result<Machine> {
        let model = self.flat.scopes[self.scope].model;
        budget.note_activity(format!("extracting the states of `{}`", model.name));
        self.require_one_driver_a_net()?;
        let (mut machine, latches) = match &model.table {
            Some(table) => (self.of_table(table)?, Vec::new()),
            None if model.black_box => {
                let cause = format!("model `{}` is a black box", model.name);
                return Err(Diagnostic::new(cause).at(&model.file, model.line).into());
            }
            None => self.of_gates(budget)?,
        };
        machine.origin = Some(Arc::new(Origin {
            hierarchy: Arc::new(self.hierarchy.clone()),
            place: TailPlace::at(self.flat.positions(self.scope)),
            resets: self.power_up.resets.clone(),
            head_gaps: self.head_gaps,
            has_implicit_clock: machine.clock().is_none(),
            latches: latches.into_iter().map(|net| self.flat.scoped_name(net)).collect(),
            foreign: self.foreign_cell(),
        }));
        Ok(machine)
    }

    fn port_net(&self, port: PortId) -> NetId {
        self.flat.scopes[self.scope].inputs[port]
    }

    fn port_name(&self, port: PortId) -> String {
        self.flat.nets[self.port_net(port)].name.to_owned()
    }

    fn ports(&self) -> impl Iterator<Item = PortId> + use<> {
        (0..self.flat.scopes[self.scope].inputs.len()).map(PortId::new)
    }

    /// Even a net that nothing here reads: if it is a port, its second driver would vanish.
    fn require_one_driver_a_net(&self) -> Result<()> {
        let flat = self.flat;
        let outputs = &flat.scopes[self.scope].outputs;
        let is_shared = |net: NetId| {
            flat.is_within(flat.nets[net].scope, self.scope)
                || flat.shared_outputs.iter().any(|&(shared, from)| shared == net && outputs.contains(&from))
        };
        match flat
            .nets
            .indices()
            .find(|&net| matches!(flat.nets[net].driver, NetDriver::Several) && is_shared(net))
        {
            Some(net) => Err(flat.blame(net, |net| format!("net {net} has several drivers")).into()),
            None => Ok(()),
        }
    }

    fn foreign_cell(&self) -> Option<Diagnostic> {
        let scopes =
            self.flat.scopes.iter_enumerated().filter(|&(scope, _)| self.flat.is_within(scope, self.scope));
        let (model, element) =
            scopes.into_iter().find_map(|(_, scope)| Some((scope.model, scope.foreign?)))?;
        let cell = match &element.part {
            Part::Instance { model, .. } => format!("the cell `{model}`"),
            _ => "a level-sensitive latch".to_owned(),
        };
        let cause = format!("model `{}` holds {cell}, which a state table has no place for", model.name);
        Some(
            Diagnostic::new(cause)
                .at(&model.file, element.line)
                .help("move it out of the machine, or use `fsmtail sweep`, which keeps it"),
        )
    }

    fn of_table(&self, table: &Table) -> Result<Machine> {
        let model = self.flat.scopes[self.scope].model;
        let mut machine = Machine::new(&model.name, table.clone());
        let named = self.ports().map(|port| (port.index(), self.port_name(port)));
        machine.interface.clock_ports =
            named.filter(|(_, name)| machine.find_input(name).is_none()).collect();
        machine.interface.clock = lower::table_clock(model)?;
        let is_data =
            |reset: &&ResetPort| reset.is_direct && machine.find_input(&self.port_name(reset.port)).is_some();
        match self.reset_ports.iter().find(is_data) {
            Some(reset) => machine.set_reset(&self.port_name(reset.port), reset.active)?,
            None => self.require_idle_during_reset(table)?,
        }
        if self.scope != TOP {
            let inputs = (0..table.inputs())
                .filter_map(|input| self.flat.find_port(self.scope, &table.input_label(input)));
            let inputs: Vec<NetId> = inputs.map(|port| self.port_net(port)).collect();
            let latches = self.table_latches();
            let start = (0..latches.len()).map(|bit| Some(table.reset().0 >> bit & 1 == 1)).collect();
            machine.interface.demand(
                &self.power_up.runs([&inputs, &latches, &self.flat.scopes[self.scope].outputs]),
                &start,
                |_, _| false,
            );
        }
        Ok(machine)
    }

    /// The latches that stand in for the instance's table, the lowest bit first.
    fn table_latches(&self) -> Vec<NetId> {
        let own: Vec<_> = self.flat.nets_within(self.scope).collect();
        (0..)
            .map_while(|bit| own.iter().find(|(_, net)| net.name == table_latch(bit)).map(|&(id, _)| id))
            .collect()
    }

    /// A table that has no reset port must still be in its reset state when the reset is over.
    fn require_idle_during_reset(&self, table: &Table) -> Result<()> {
        let latches = self.table_latches().into_iter().take(code_width(table.state_count()));
        if latches
            .enumerate()
            .all(|(bit, net)| self.power_up.start(net) == Some(table.reset().0 >> bit & 1 == 1))
        {
            return Ok(());
        }
        let model = self.flat.scopes[self.scope].model;
        let cause =
            format!("the table of `{}` can leave its reset state while the design is reset", model.name);
        Err(Diagnostic::new(cause).at(&model.file, model.line).help("connect the reset to it").into())
    }

    /// The machine, and the nets of its latches.
    fn of_gates(&self, budget: &Budget) -> Result<(Machine, Vec<NetId>)> {
        let scope = &self.flat.scopes[self.scope];
        let (cone, outputs) = self.logic(budget)?;
        let clock = match cone.common_clock()? {
            Some(clock) => Some(clock),
            None => self.idle_clock(&cone, &outputs),
        };
        let (clock_ports, data_ports) = self.sort_ports(&cone, clock, &outputs)?;
        let reset = self.choose_reset(&cone, budget)?;
        let start = self.start_state(&cone, reset, budget)?;
        warn_of_dropped_initial_value(&cone, &start);

        let latches = &cone.graph.latches;
        let mut interface = Interface {
            name: scope.model.name.clone(),
            declared_clocks: scope
                .model
                .clocks
                .iter()
                .filter(|clock| !scope.model.inputs.contains(clock))
                .cloned()
                .collect(),
            netlist_latches: Some(self.storages().count()),
            clock_ports: clock_ports.iter().map(|&port| (port.index(), self.port_name(port))).collect(),
            clock: clock.and_then(|clock| named_clock(&cone, clock)),
            reset: reset.and_then(|ResetPort { port, active, .. }| {
                let input = data_ports.iter().position(|&data| data == port)?;
                Some(Reset { input, active, asynchronous: latches.iter().any(|latch| latch.clear.is_some()) })
            }),
            uninitialized: latches.iter().enumerate().any(|(bit, latch)| latch.init != start.get(bit)),
            demands: Vec::new(),
            may_have_no_latch: false,
        };
        let data_nets: Vec<NetId> = data_ports.iter().map(|&port| self.port_net(port)).collect();
        let latch_nets: Vec<NetId> = latches.iter().map(|latch| latch.net).collect();
        interface
            .demand(&self.power_up.runs([&data_nets, &latch_nets, &scope.outputs]), &start, |_, _| false);

        let initial = latches.iter().map(|latch| latch.init).collect();
        let bit = |(bit, latch): (usize, &Latch)| StateBit {
            value: latch.value,
            next: latch.next,
            start: start.get(bit),
        };
        let inputs = data_nets.iter().map(|&net| cone.known(net)).collect();
        let bits = latches.iter().enumerate().map(bit).collect();
        let input_names = data_ports.iter().map(|&port| self.port_name(port)).collect();
        let mut extraction =
            Extraction { system: System::new(cone.graph.aig, inputs, bits), input_names, outputs };
        let (table, values) = self.table_of(&mut extraction, &data_ports, budget)?;
        let order = self.as_declared(&latch_nets);
        let codes: Vec<Cube> = values.iter().map(|code| cubes::select(code, &order)).collect();
        let table = if order.is_sorted() { table } else { named_by_codes(&table, &codes)? };
        let codes = Ok(codes.into_iter().map(Some).collect());
        Ok((Machine { codes, ..extraction.machine((table, values), interface, initial) }, latch_nets))
    }

    /// The positions of the latches, with registers in the file's order and the highest bit of each first.
    fn as_declared(&self, latches: &[NetId]) -> Vec<usize> {
        let net = |position: usize| &self.flat.nets[latches[position]];
        let register = |position: usize| (net(position).scope, register_name(net(position).name));
        let mut order: Vec<usize> = (0..latches.len()).collect();
        order.sort_by_key(|&position| (net(position).scope, net(position).line, net(position).name));
        let registers: IndexSet<_> = order.iter().map(|&position| register(position)).collect();
        order.sort_by_key(|&position| {
            (registers.get_index_of(&register(position)), Reverse(bit_of(net(position).name)))
        });
        order
    }

    /// With free inputs or, if that is too large, with only those that the gates outside can give.
    fn table_of(
        &self,
        extraction: &mut Extraction,
        ports: &[PortId],
        budget: &Budget,
    ) -> Result<(Table, Vec<Cube>)> {
        let model = self.flat.scopes[self.scope].model;
        let size = TableSize::of_a_tail(budget);
        let place = (model.file.as_str(), model.line);
        let Some((aig, values)) = self.outside else { return extraction.table(size, None, place, budget) };
        match extraction.table(size.as_a_trial(1), None, place, budget) {
            Err(limit) if limit.is_about_size() => {
                let inputs = ports.iter().map(|&port| values[port]).collect();
                extraction.table(
                    size,
                    Some(&mut Drivers { aig, inputs, clauses: Clauses::new(budget) }),
                    place,
                    budget,
                )
            }
            other => other,
        }
    }

    /// All that can affect the outputs, which must be synchronous logic that leaves nothing open.
    fn logic(&self, budget: &Budget) -> Result<(Cone<'_>, Vec<Column>)> {
        let scope = &self.flat.scopes[self.scope];
        let mut cone = Cone::new(self.flat, scope.inputs.iter().copied());
        let mut outputs = Vec::new();
        for (name, &net) in scope.model.outputs.iter().zip(&scope.outputs) {
            let (value, is_free) = match self.flat.nets[net].driver {
                NetDriver::Loose { value, is_free } => {
                    (cone.value(value, budget)?, cone.value(is_free, budget)?)
                }
                _ => (cone.value(net, budget)?, Lit::FALSE),
            };
            outputs.push(Column { name: name.clone(), value, is_free });
        }
        cone.close(budget)?;
        cone.require_sound()?;
        if let Some(obstacle) = cone.obstacle.take() {
            return Err(obstacle.into());
        } else if cone.met_dont_care || cone.graph.continues != Lit::TRUE {
            let model = scope.model;
            let cause = format!(
                "model `{}` holds a state table with don't cares, so it is no single machine",
                model.name
            );
            return Err(Diagnostic::new(cause)
                .at(&model.file, model.line)
                .help("make that table the tail, with --tail")
                .into());
        }
        Ok((cone, outputs))
    }

    fn storages(&self) -> impl Iterator<Item = Storage<NetId>> {
        self.flat.nets_within(self.scope).filter_map(|(_, net)| {
            if let NetDriver::Storage(storage) = net.driver { Some(storage) } else { None }
        })
    }

    /// The port that clocks the instance's latches, where no output depends on any of them.
    fn idle_clock(&self, cone: &Cone, outputs: &[Column]) -> Option<Lit> {
        let is_read = cone.graph.aig.cone(outputs.iter().flat_map(|column| [column.value, column.is_free]));
        let (net, rising) = self.storages().find_map(|storage| Some((storage.clock?, storage.edge?)))?;
        let clock = cone.built(net).filter(|&clock| cone.graph.net_behind(clock) == Some(net))?;
        (!is_read[clock.node()]).then_some(clock.is(rising))
    }

    /// The ports that carry a clock, which nothing may read as data, and the others.
    fn sort_ports(
        &self,
        cone: &Cone,
        clock: Option<Lit>,
        outputs: &[Column],
    ) -> Result<(Vec<PortId>, Vec<PortId>)> {
        let value = |port: PortId| cone.known(self.port_net(port));
        let is_clock = |port: &PortId| {
            self.clock_ports.contains(port)
                || clock.is_some_and(|clock| clock.node() == value(*port).node())
                || self.flat.scopes[self.scope].model.clocks.contains(&self.port_name(*port))
        };
        let (clock_ports, data_ports): (Vec<PortId>, Vec<PortId>) = self.ports().partition(is_clock);
        let clocks: Vec<Lit> = clock_ports.iter().map(|&port| value(port)).collect();
        cone.refuse_clock_as_data(outputs.iter().flat_map(|column| [column.value, column.is_free]), &clocks)?;
        Ok((clock_ports, data_ports))
    }

    fn asserted(&self, cone: &Cone, reset: ResetPort) -> Lit {
        cone.known(self.port_net(reset.port)).is(reset.active)
    }

    /// The first port that brings every latch to one value in a cycle, all in the same manner.
    fn choose_reset(&self, cone: &Cone, budget: &Budget) -> Result<Option<ResetPort>> {
        let Some(first) = cone.graph.latches.first() else { return Ok(None) };
        let control = |latch: &Latch| latch.clear.map(|(is_cleared, _)| is_cleared);
        if let Some(odd) = cone.graph.latches.iter().find(|latch| control(latch) != control(first)) {
            let first = self.flat.net_name(first.net);
            let diagnostic = self
                .flat
                .blame(odd.net, |net| format!("{net} and `{first}` differ in their asynchronous reset"));
            return Err(diagnostic.help("name one register with --tail, or use `fsmtail sweep`").into());
        }
        if let Some(clear) = control(first) {
            let port = self
                .reset_ports
                .iter()
                .find(|&&reset| reset.is_direct && self.asserted(cone, reset) == clear);
            let diagnostic = || {
                let cause =
                    |net| format!("flip-flop {net} has an asynchronous reset that is not the design's");
                self.flat.blame(first.net, cause).help(
                    "an asynchronous reset must be one of the design's --reset inputs, at its active level",
                )
            };
            return Ok(Some(*port.ok_or_else(diagnostic)?));
        }
        for &reset in &self.reset_ports {
            let state = self.state_after(cone, reset, budget)?;
            if state.literal_count() == state.width() {
                return Ok(Some(reset));
            }
        }
        Ok(None)
    }

    fn state_after(&self, cone: &Cone, reset: ResetPort, budget: &Budget) -> Result<Cube> {
        let forced =
            |latch: &Latch| forced_value(&cone.graph.aig, latch.next, &[self.asserted(cone, reset)], budget);
        cone.graph.latches.iter().map(forced).collect()
    }

    /// Where a port resets the machine, this may know a latch that three values leave open.
    fn start_state(&self, cone: &Cone, reset: Option<ResetPort>, budget: &Budget) -> Result<Cube> {
        if let Some(reset) = reset {
            return self.state_after(cone, reset, budget);
        }
        let latches = &cone.graph.latches;
        let diagnostic = match latches.iter().find(|latch| self.power_up.start(latch.net).is_none()) {
            None => return Ok(latches.iter().map(|latch| self.power_up.start(latch.net)).collect()),
            Some(latch) if self.power_up.resets.inputs.is_empty() => self.flat
                .blame(latch.net, |net| format!("latch {net} has no initial value"))
                .help("name the reset input with --reset NAME[=0|1] or, if there is none, give the start with --init 0|1; if the RTL has initial values, run `dffunmap` in Yosys to keep them"),
            Some(latch) => self.flat
                .blame(latch.net, |net| format!("the reset does not give latch {net} a value"))
                .help("check the active level, --reset NAME=0 or NAME=1, and --reset-cycles; the reset must set every latch of the tail"),
        };
        Err(diagnostic.into())
    }
}

/// The clock as an [`Interface`] has it.
fn named_clock(cone: &Cone, clock: Lit) -> Option<(String, bool)> {
    let name = cone.graph.net_behind(clock).map_or(IMPLICIT_CLOCK, |net| cone.flat.nets[net].name);
    (clock != cone.graph.implicit_clock).then(|| (name.to_owned(), !clock.is_complemented()))
}

fn warn_of_dropped_initial_value(cone: &Cone, start: &Cube) {
    let mut latches = cone.graph.latches.iter().enumerate();
    if let Some((_, latch)) =
        latches.find(|&(bit, latch)| latch.init.is_some() && latch.init != start.get(bit))
    {
        let cause =
            |net| format!("latch {net} resets to another value than its initial one, which is dropped");
        log::warn!("{}", cone.flat.blame(latch.net, cause));
    }
}
