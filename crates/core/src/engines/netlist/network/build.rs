//! Makes a network of a netlist.

use fsmtail_formats::netlist::{Element, Model, Part, PinRole};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{NetNamer, Network, ReadNet, Reader};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::elaborate::cone::Cone;
use crate::engines::netlist::elaborate::flat::{Flat, NetDriver, TOP};
use crate::engines::netlist::elaborate::inline::FlatNames;
use crate::engines::netlist::options::NetlistOptions;
use crate::engines::netlist::start::{Frames, asynchronous_inputs, declared_resets};
use crate::model::aig::Lit;
use crate::model::graph::{LatchId, NetId, Source};
use crate::model::hierarchy::Hierarchy;
use crate::model::resets::Resets;

struct NetworkBuilder<'a> {
    hierarchy: &'a Hierarchy,
    model: &'a Model,
    nets: &'a FxHashMap<&'a str, NetId>,
    is_opaque: IndexVec<NetId, bool>,
    cone: Cone<'a>,
}

impl Network {
    /// The network of any hierarchy of gates, with every latch, the names that flattening gave, and a source of more.
    pub(crate) fn flattening(
        hierarchy: &Hierarchy,
        options: &NetlistOptions,
        budget: &Budget,
    ) -> Result<(Self, FlatNames, NetNamer)> {
        let (model, names) = hierarchy.inlined(hierarchy.top)?;
        let mut namer = NetNamer::beside(&model);
        let network = Self::of(
            &Hierarchy::flat(model, &hierarchy.black_boxes()),
            options,
            &|_| false,
            &mut namer,
            budget,
        )?;
        let graph = &network.graph;
        let from_boxes = graph
            .clock_sources
            .iter()
            .filter_map(|&clock| graph.net_behind(clock))
            .filter(|net| !network.primary_inputs.contains(net));
        for net in from_boxes.filter(|_| network.resets.cycles > 0) {
            log::warn!(target: "note", "the clock `{}` comes from a box, and is taken to tick during the reset", network.net_names[net]);
        }
        Ok((network, names, namer))
    }

    /// The top model of `hierarchy` may instantiate only flip-flops and black boxes. A latch that
    /// nothing needs is left out if `may_go` allows.
    pub(crate) fn of(
        hierarchy: &Hierarchy,
        options: &NetlistOptions,
        may_go: &dyn Fn(&str) -> bool,
        namer: &mut NetNamer,
        budget: &Budget,
    ) -> Result<Self> {
        Self::with_resets(hierarchy, Some(options), may_go, namer, budget)
    }

    /// With no `options`, its resets are the inputs that act asynchronously, and no note says so.
    pub(crate) fn with_resets(
        hierarchy: &Hierarchy,
        options: Option<&NetlistOptions>,
        may_go: &dyn Fn(&str) -> bool,
        namer: &mut NetNamer,
        budget: &Budget,
    ) -> Result<Self> {
        let no_tables = FxHashMap::default();
        let flat = Flat::of(hierarchy, &no_tables)?;
        let mut builder = NetworkBuilder::of(hierarchy, &flat);
        let terminals = builder.terminals(may_go, budget)?;
        let ram_outputs = builder.ram_outputs();
        let (other_elements, latch_elements) = builder.other_elements();
        let boxed_nets = builder.boxed_nets();
        let cone = builder.cone;
        let unnamed = || Ok(Resets { inputs: asynchronous_inputs(&cone), cycles: 1 });
        let resets = options.map_or_else(unnamed, |options| declared_resets(&cone, options))?;
        let is_undriven = |&net: &NetId| {
            matches!(flat.nets[net].driver, NetDriver::None)
                && cone.built(net).is_some()
                && !flat.nets[net].name.contains(['$', ' '])
        };
        let mut network = Self {
            undriven: flat.nets.indices().filter(is_undriven).collect(),
            frames: Frames::of(&cone.graph, &cone.reset_levels(&resets), resets.cycles, budget)?,
            terminals,
            ram_outputs,
            net_names: flat.nets.iter().map(|net| net.name.to_owned()).collect(),
            net_values: flat.nets.indices().map(|net| cone.built(net)).collect(),
            node_nets: vec![None; cone.graph.aig.nodes.len()],
            is_exposed: vec![false; cone.graph.aig.nodes.len()],
            graph: cone.graph,
            resets,
            other_elements,
            boxed_nets,
            latch_elements,
            primary_inputs: flat.scopes[TOP].inputs.raw.clone(),
        };
        network.name_nodes(namer);
        Ok(network)
    }

    /// A gate takes the name of a terminal, or else one from the source, or else any that it had.
    fn name_nodes(&mut self, namer: &mut NetNamer) {
        for (&node, source) in &self.graph.sources {
            let net = match *source {
                Source::Net(net) => net,
                Source::Latch(latch) => self.graph.latches[latch].net,
            };
            self.node_nets[node] = Some((net, true));
        }

        let is_real = self.graph.aig.cone(self.terminals.iter().map(|terminal| terminal.value));
        let from_source = self.net_names.indices().filter(|&net| !self.net_names[net].starts_with('$'));
        for net in self
            .terminals
            .iter()
            .map(|terminal| terminal.net)
            .chain(from_source)
            .chain(self.net_names.indices())
        {
            if let Some(value) =
                self.net_values[net].filter(|value| is_real[value.node()] && value.node() > 0)
            {
                self.node_nets[value.node()].get_or_insert((net, !value.is_complemented()));
            }
        }
        for node in (1..is_real.len()).filter(|&node| is_real[node]) {
            self.node_nets[node].get_or_insert_with(|| {
                self.net_values.push(Some(Lit::of(node)));
                (self.net_names.push(namer.take()), true)
            });
        }
    }
}

impl<'a> NetworkBuilder<'a> {
    fn of(hierarchy: &'a Hierarchy, flat: &'a Flat<'a>) -> Self {
        let top = &flat.scopes[TOP];
        let is_opaque = opaque_nets(flat, top.model, &top.nets);
        let is_port: FxHashSet<NetId> = top.inputs.iter().copied().collect();
        let boundary = flat.nets.indices().filter(|net| is_opaque[*net] && !is_port.contains(net));
        let mut cone = Cone::new(flat, top.inputs.iter().copied().chain(boundary));
        cone.shows_clears = false;
        Self { hierarchy, model: top.model, nets: &top.nets, is_opaque, cone }
    }

    /// The net of a gate or a latch that the graph is to have.
    fn in_graph(&self, element: &Element) -> Option<NetId> {
        element.part.output().map(|net| self.nets[net]).filter(|&net| !self.is_opaque[net])
    }

    fn roles(&self, element: &Element) -> Vec<PinRole> {
        element.pin_roles(self.hierarchy.child(&element.part).map(|child| &self.hierarchy.models[child]))
    }

    fn boxed_nets(&self) -> Vec<String> {
        let boxes = self.model.elements.iter().filter(|element| element.part.output().is_none());
        let pins = boxes.flat_map(|element| element.part.nets().into_iter().zip(self.roles(element)));
        pins.filter(|(_, role)| matches!(role, PinRole::Output | PinRole::InOut))
            .map(|(net, _)| net.to_owned())
            .collect()
    }

    /// The nets of any other element, each with the net and the edge on which it is read, if that is known.
    fn foreign_pins(&self, element: &Element) -> Vec<(NetId, Option<(NetId, bool)>)> {
        let nets: Vec<NetId> = element.part.wires().into_iter().map(|net| self.nets[net]).collect();
        let roles = self.roles(element);
        let edge = |pin: usize| match roles.get(pin) {
            Some(&PinRole::Clocked { clock, rising }) => Some((nets[clock], rising)),
            _ => None,
        };
        nets.iter().enumerate().map(|(pin, &net)| (net, edge(pin))).collect()
    }

    /// Every pin of a box must have been built.
    fn ram_outputs(&self) -> Vec<(Lit, Lit)> {
        let mut outputs = Vec::new();
        for element in self.model.elements.iter().filter(|element| element.part.output().is_none()) {
            let wires = element.part.wires();
            let value = |pin: usize| self.cone.known(self.nets[wires[pin]]);
            for (pin, edge) in element.output_clocks().into_iter().enumerate() {
                outputs.extend(edge.map(|(clock, rising)| (value(pin), value(clock).is(rising))));
            }
        }
        outputs
    }

    /// Builds all that the outputs, the boxes and the latches that must stay depend on.
    fn terminals(&mut self, may_go: &dyn Fn(&str) -> bool, budget: &Budget) -> Result<Vec<ReadNet>> {
        let mut foreign = Vec::new();
        for element in &self.model.elements {
            match self.in_graph(element) {
                None => foreign.extend(self.foreign_pins(element)),
                Some(net) if element.part.stored_net().is_some_and(|name| !may_go(name)) => {
                    self.cone.value(net, budget)?;
                }
                Some(_) => {}
            }
        }

        let cone = &mut self.cone;
        let mut terminals = Vec::new();
        for net in self.model.outputs.iter().map(|net| self.nets[net.as_str()]) {
            terminals.push(ReadNet { net, value: cone.value(net, budget)?, reader: Reader::Output });
        }
        for (net, edge) in foreign {
            let value = cone.value(net, budget)?;
            let clock = edge
                .map(|(clock, rising)| cone.value(clock, budget).map(|clock| clock.is(rising)))
                .transpose()?;
            terminals.push(ReadNet { net, value, reader: clock.map_or(Reader::Foreign, Reader::Clocked) });
        }
        cone.close(budget)?;
        let pins =
            cone.graph.latches.iter_enumerated().flat_map(|(id, latch)| pins(cone.flat, id, latch.net));
        terminals.extend(pins.map(|(net, reader)| ReadNet { net, value: cone.known(net), reader }));
        Ok(terminals)
    }

    /// With the position of each latch in it.
    fn other_elements(&self) -> (Model, IndexVec<LatchId, usize>) {
        let graph = &self.cone.graph;
        let mut other_elements = self.model.outline();
        let mut latch_elements = index_vec::index_vec![0; graph.latches.len()];
        for element in &self.model.elements {
            let net = self.in_graph(element);
            let latch = net
                .filter(|_| element.part.stored_net().is_some())
                .and_then(|net| graph.latch_at(self.cone.built(net)?.node()));
            if let Some(latch) = latch {
                latch_elements[latch] = other_elements.elements.len();
            }
            if latch.is_some() || net.is_none() {
                other_elements.elements.push(element.clone());
            }
        }
        (other_elements, latch_elements)
    }
}

fn pins(flat: &Flat, latch: LatchId, net: NetId) -> Vec<(NetId, Reader)> {
    let NetDriver::Storage(storage) = flat.nets[net].driver else { unreachable!("only that makes a latch") };
    let synchronous = storage.reset.map(|(net, _)| net).filter(|_| storage.clear().is_none());
    let data = [storage.data].into_iter().chain(storage.enable.map(|(net, _)| net)).chain(synchronous);
    let controls = storage.clock.into_iter().chain(storage.clear().map(|(net, ..)| net));
    data.map(|net| (net, Reader::Data(latch)))
        .chain(controls.map(|net| (net, Reader::Control(latch))))
        .collect()
}

/// The nets whose drivers stay as they are, and which the graph takes as free inputs.
fn opaque_nets(flat: &Flat, model: &Model, nets: &FxHashMap<&str, NetId>) -> IndexVec<NetId, bool> {
    let mut is_opaque = nets_among_loops(flat);
    for (id, net) in flat.nets.iter_enumerated() {
        is_opaque[id] |= matches!(net.driver, NetDriver::Several | NetDriver::Transparent(_));
    }
    for element in model.elements.iter().filter(|element| element.is_pinned()) {
        if let Part::Gate { output, .. } = &element.part {
            is_opaque[nets[output.as_str()]] = true;
        }
    }
    is_opaque
}

/// What remains after peeling off the nets that read nothing, and then those that nothing reads.
fn nets_among_loops(flat: &Flat) -> IndexVec<NetId, bool> {
    let operands: IndexVec<NetId, Vec<NetId>> = flat.nets.iter().map(|net| net.driver.operands()).collect();
    let mut readers: IndexVec<NetId, Vec<NetId>> = index_vec::index_vec![Vec::new(); flat.nets.len()];
    for (net, operands) in operands.iter_enumerated() {
        for &operand in operands.iter() {
            readers[operand].push(net);
        }
    }

    let mut remains = index_vec::index_vec![true; flat.nets.len()];
    for (behind, ahead) in [(&operands, &readers), (&readers, &operands)] {
        let mut waiting: IndexVec<NetId, usize> = behind.iter().map(Vec::len).collect();
        let mut peeled: Vec<NetId> = waiting.indices().filter(|&net| waiting[net] == 0).collect();
        while let Some(net) = peeled.pop() {
            remains[net] = false;
            for &next in &ahead[net] {
                waiting[next] -= 1;
                if waiting[next] == 0 {
                    peeled.push(next);
                }
            }
        }
    }
    remains
}
