//! Cuts a flat netlist at the tail's ports, into a head and a tail.

use fsmtail_formats::Diagnostic;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::instance::{Instance, ResetPort};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::netlist::elaborate::cone::Cone;
use crate::engines::netlist::elaborate::flat::{Flat, NetDriver, PortId, ScopeId, TOP};
use crate::engines::netlist::extract::TableSize;
use crate::engines::netlist::extract::cases::forced_value;
use crate::engines::netlist::start::power_up::PowerUp;
use crate::engines::netlist::window::head::{Head, Surroundings, too_large};
use crate::model::aig::Lit;
use crate::model::design::{Design, DesignOptions, Paths};
use crate::model::graph::{Latch, LatchId, NetId, Source};
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::Hierarchy;
use crate::model::machine::Machine;
use crate::model::origin::HeadCodes;

/// Whether the reset forces a port that three values leave open is decided by cases, up to this size.
const MAX_FORCED_GATES: usize = 64;
/// The first try at the whole head gets one part in this many of the work.
const FIRST_TRY: usize = 20;

/// With the latches of its head.
type HeadedDesign = (Design, Vec<LatchId>);

/// The logic behind the ports of one instance.
struct Split<'a> {
    flat: &'a Flat<'a>,
    tail: ScopeId,
    power_up: &'a PowerUp<'a>,
    cone: Cone<'a>,
    ports: IndexVec<PortId, Lit>,
    /// For each of the design's resets, the literal that is true while it is active.
    resets: Vec<Lit>,
}

/// The design whose tail is the instance `tail`.
pub(crate) fn around<'a>(
    hierarchy: &Hierarchy,
    flat: &'a Flat<'a>,
    tail: ScopeId,
    power_up: &'a PowerUp<'a>,
    options: &DesignOptions,
    budget: &Budget,
) -> Result<Design> {
    let split = Split::at(flat, tail, power_up, budget)?;
    let machine = split.machine(hierarchy, options.head_gaps, budget)?;
    let clock = split.clock_of(&machine)?;
    let data_ports = split.data_ports(&machine);
    let paths = split.paths_through_the_head(&data_ports, budget)?;
    let options = DesignOptions { head_gaps: HeadGaps::Never, ..options.clone() };
    let tail_rows = machine.table.rows().len();

    let design_behind = |head: Head| {
        let latches =
            head.part.latches.iter().map(|&latch| flat.scoped_name(split.cone.graph.latches[latch].net));
        let head_codes = HeadCodes { latches: latches.collect(), codes: head.codes };
        let mut design =
            Design::wired(Some(head.table), machine.clone(), head.wiring, &paths, &options, budget)?;
        design.head_codes = head_codes;
        Ok((design, head.part.latches))
    };
    let (design, head_latches) = split.design(&data_ports, clock, tail_rows, &design_behind, budget)?;
    split.warn_of_initial_values(&head_latches);
    Ok(design)
}

/// The instance `tail` as a machine, with the reset that it has in the design.
pub(crate) fn tail_alone<'a>(
    hierarchy: &Hierarchy,
    flat: &'a Flat<'a>,
    tail: ScopeId,
    power_up: &'a PowerUp<'a>,
    budget: &Budget,
) -> Result<Machine> {
    Split::at(flat, tail, power_up, budget)?.machine(hierarchy, HeadGaps::Never, budget)
}

impl<'a> Split<'a> {
    fn at(flat: &'a Flat<'a>, tail: ScopeId, power_up: &'a PowerUp<'a>, budget: &Budget) -> Result<Self> {
        let primary = &flat.scopes[TOP].inputs;
        let scope = &flat.scopes[tail];
        let is_one_input = |&&net: &&NetId| matches!(flat.nets[net].driver, NetDriver::Input);
        let unconnected =
            scope.inputs.iter().filter(|&&port| matches!(flat.nets[port].driver, NetDriver::None));
        let mut cone = Cone::new(
            flat,
            primary.iter().filter(is_one_input).chain(&scope.outputs).chain(unconnected).copied(),
        );
        cone.honours_dont_cares = true;
        for (name, _) in &power_up.resets.inputs {
            cone.value(primary[flat.find_port(TOP, name).expect("resets are inputs")], budget)?;
        }

        let ports = scope.inputs.iter().map(|&port| cone.value(port, budget)).collect::<Result<_>>()?;
        cone.close(budget)?;
        cone.require_sound()?;
        let resets = cone.active_resets(&power_up.resets);
        Ok(Self { flat, tail, power_up, cone, ports, resets })
    }

    fn machine(&self, hierarchy: &Hierarchy, head_gaps: HeadGaps, budget: &Budget) -> Result<Machine> {
        let reset_ports = self.ports_under_reset(budget)?;
        let clock_ports = self.ports_with_a_clock();
        let flat = self.flat;
        let scope = self.tail;
        let power_up = self.power_up;
        Instance {
            hierarchy,
            flat,
            scope,
            power_up,
            head_gaps,
            reset_ports,
            clock_ports,
            outside: Some((&self.cone.graph.aig, &self.ports)),
        }
        .machine(budget)
    }

    fn port_net(&self, port: PortId) -> NetId {
        self.flat.scopes[self.tail].inputs[port]
    }

    /// The ports that have a fixed level as the reset ends, those that are just a reset first.
    fn ports_under_reset(&self, budget: &Budget) -> Result<Vec<ResetPort>> {
        let mut direct = Vec::new();
        let mut derived = Vec::new();
        for (port, &value) in self.ports.iter_enumerated().filter(|_| !self.resets.is_empty()) {
            if let Some(&reset) = self.resets.iter().find(|reset| reset.node() == value.node()) {
                direct.push(ResetPort { port, active: value == reset, is_direct: true });
                continue;
            }
            let level = match self.power_up.last_level(self.port_net(port)) {
                Some(level) => Some(level),
                None if self.cone.graph.aig.gates([value]).len() <= MAX_FORCED_GATES => {
                    forced_value(&self.cone.graph.aig, value, &self.resets, budget)?
                }
                None => None,
            };
            derived.extend(level.map(|active| ResetPort { port, active, is_direct: false }));
        }
        Ok([direct, derived].concat())
    }

    fn ports_with_a_clock(&self) -> Vec<PortId> {
        let graph = &self.cone.graph;
        let clocks =
            graph.latches.iter().map(|latch| latch.clock).filter(|&clock| graph.net_behind(clock).is_some());
        let clocks: FxHashSet<usize> = clocks.map(Lit::node).collect();
        self.ports.indices().filter(|&port| clocks.contains(&self.ports[port].node())).collect()
    }

    /// The clock that the head's latches must have. A tail with no state takes that of the first.
    fn clock_of(&self, machine: &Machine) -> Result<Lit> {
        let graph = &self.cone.graph;
        let has_state =
            machine.circuit.as_ref().map_or(machine.table.state_count() > 1, |circuit| circuit.latches() > 0);
        let (name, rising) = match &machine.interface.clock {
            _ if !has_state => {
                return Ok(graph.latches.first().map_or(graph.implicit_clock, |latch| latch.clock));
            }
            None => return Ok(graph.implicit_clock),
            Some((_, rising)) if machine.clock().is_none() => return Ok(graph.implicit_clock.is(*rising)),
            Some(clock) => clock,
        };
        let port = self.flat.find_port(self.tail, name).expect("a machine's clock is a port");
        let clock = self.ports[port].is(*rising);
        self.cone.describe_clock(self.port_net(port), clock)?;
        Ok(clock)
    }

    /// The port of each input of the machine's table.
    fn data_ports(&self, machine: &Machine) -> Vec<PortId> {
        let port =
            |input| self.flat.find_port(self.tail, &machine.table.input_label(input)).expect("it is a port");
        (0..machine.table.inputs()).map(port).collect()
    }

    /// Why a latch moves when the tail does not, so that a table of steps cannot follow it.
    fn out_of_step(&self, latch: &Latch, clock: Lit) -> Option<Diagnostic> {
        let cause = match latch.clear {
            _ if latch.clock != clock => "has another clock or edge than the tail",
            Some((clear, _)) if !self.resets.contains(&clear) => {
                "has an asynchronous reset that is not the design's"
            }
            _ => return None,
        };
        Some(self.flat.blame(latch.net, |net| format!("latch {net} {cause}")))
    }

    /// The design behind the whole head if that can be had, and otherwise behind a part, with the reason.
    fn design(
        &self,
        data_ports: &[PortId],
        clock: Lit,
        tail_rows: usize,
        design_behind: &dyn Fn(Head) -> Result<HeadedDesign>,
        budget: &Budget,
    ) -> Result<HeadedDesign> {
        let flat = self.flat;
        let graph = &self.cone.graph;
        let tail = &self.flat.scopes[self.tail];
        budget.note_activity(format!("extracting the head of `{}`", tail.model.name));
        let named = |net: NetId, value: Lit| (flat.nets[net].name.to_owned(), value);
        let conditions: Vec<(String, Lit)> =
            data_ports.iter().map(|&port| named(self.port_net(port), self.ports[port])).collect();
        self.cone.refuse_clock_as_data(conditions.iter().map(|&(_, value)| value), &[clock])?;
        let feedback: Vec<(String, usize)> = tail
            .outputs
            .iter()
            .map(|&net| (flat.nets[net].name.to_owned(), self.cone.known(net).node()))
            .collect();
        let start = |latch: LatchId| {
            let latch = &graph.latches[latch];
            self.out_of_step(latch, clock).is_none().then(|| self.power_up.start(latch.net))
        };
        let name = |node: usize| match graph.sources.get(&node) {
            Some(&Source::Net(net)) => flat.nets[net].name.to_owned(),
            Some(&Source::Latch(latch)) => flat.net_name(graph.latches[latch].net),
            None => "free".to_owned(),
        };
        let top = flat.scopes[TOP].model;
        let place = (top.file.as_str(), top.line);
        let surroundings = Surroundings {
            graph,
            conditions: &conditions,
            feedback: &feedback,
            start: &start,
            shares_clear: false,
            name: &name,
            place,
        };

        let whole = surroundings.whole(usize::MAX).expect("no head has more latches");
        let mut left_out = whole.leaves.iter().filter_map(|&leaf| graph.latch_at(leaf));
        let obstacle = left_out
            .find_map(|latch| self.out_of_step(&graph.latches[latch], clock))
            .or_else(|| self.cone.obstacle.clone());
        let whole_head = |trials| {
            surroundings.head(whole.clone(), TableSize::allowed_by(budget).as_a_trial(trials), budget)
        };
        let behind_a_part = || design_behind(surroundings.affordable_head(tail_rows, budget)?);
        let explained = |(mut design, latches): HeadedDesign, why_partial| {
            design.why_partial = why_partial;
            (design, latches)
        };

        let (partial, limit) = match whole_head(FIRST_TRY) {
            Ok(head) => return Ok(explained(design_behind(head)?, obstacle)),
            // The second try may last until the deadline, so there must be something to fall back on by then.
            Err(Error::Effort(_)) => match (behind_a_part(), whole_head(1)) {
                (_, Ok(head)) => return Ok(explained(design_behind(head)?, obstacle)),
                (partial, Err(limit)) => (partial, limit),
            },
            Err(limit) if limit.is_about_size() => (behind_a_part(), limit),
            Err(error) => return Err(error),
        };
        if !limit.is_a_limit() {
            return Err(limit);
        }
        Ok(explained(partial?, Some(too_large(limit, &tail.model.name))))
    }

    fn warn_of_initial_values(&self, head_latches: &[LatchId]) {
        let mut latches = head_latches.iter().map(|&latch| &self.cone.graph.latches[latch]);
        if let Some(latch) =
            latches.find(|latch| latch.init.is_some() && latch.init != self.power_up.start(latch.net))
        {
            let cause = |net| {
                format!(
                    "the reset can change the head's latch {net} from its initial value, so the new tail is right only after a reset"
                )
            };
            log::warn!("{}", self.flat.blame(latch.net, cause));
        }
    }

    /// Follows the nets and not the graph: other tools see a loop even through a gate that a constant disables.
    fn paths_through_the_head(&self, data_ports: &[PortId], budget: &Budget) -> Result<Paths> {
        let flat = self.flat;
        let outputs: FxHashMap<NetId, usize> =
            flat.scopes[self.tail].outputs.iter().copied().zip(0..).collect();
        let mut paths = vec![Vec::new(); outputs.len()];
        for (input, &port) in data_ports.iter().enumerate() {
            budget.check()?;
            let mut pending = vec![self.port_net(port)];
            let mut seen = FxHashSet::default();
            while let Some(net) = pending.pop() {
                let behind = match (outputs.get(&net), &flat.nets[net].driver) {
                    (Some(&output), _) => {
                        paths[output].push(input);
                        continue;
                    }
                    (None, &NetDriver::Loose { value, .. }) => vec![value],
                    (None, NetDriver::BlackBox { pins, .. }) => pins.to_vec(),
                    (None, NetDriver::Transparent(pins)) => pins.to_vec(),
                    (None, driver) => driver.operands(),
                };
                pending.extend(behind.into_iter().filter(|&net| seen.insert(net)));
            }
        }
        Ok(paths)
    }
}
