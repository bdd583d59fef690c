//! Expands a hierarchy into one graph of nets.

use std::sync::Arc;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Element, FlipFlop, IMPLICIT_CLOCK, Model, Part, Trigger};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flat::{Driver, Flat, Net, Scope, ScopeId, Storage};
use super::lower::{self, Lowered};
use crate::base::error::Result;
use crate::model::graph::NetId;
use crate::model::hierarchy::Hierarchy;

/// The nets that Yosys may read without defining them.
pub(crate) const CONSTANTS: [(&str, bool); 3] = [("$false", false), ("$true", true), ("$undef", false)];

struct Flattener<'a> {
    hierarchy: &'a Hierarchy,
    lowered: &'a Lowered,
    flat: Flat<'a>,
    /// The pins of black boxes, settled last, since most are told from what else drives their nets.
    box_pins: Vec<BoxPin<'a>>,
}

struct BoxPin<'a> {
    net: NetId,
    line: u32,
    model: &'a str,
    pins: Arc<[NetId]>,
    /// `None` if the box does not say.
    is_output: Option<bool>,
}

/// The nets of one scope by name.
struct Names<'a> {
    scope: ScopeId,
    nets: FxHashMap<&'a str, NetId>,
}

/// The nets on an instance's ports, by port.
type Pins<'a> = FxHashMap<&'a str, NetId>;

impl<'a> Flat<'a> {
    pub(crate) fn of(hierarchy: &'a Hierarchy, lowered: &'a Lowered) -> Result<Self> {
        let mut flattener = Flattener { hierarchy, lowered, flat: Self::default(), box_pins: Vec::new() };
        flattener.instantiate(hierarchy.top, None, &Pins::default())?;
        flattener.settle_box_pins();
        Ok(flattener.flat)
    }
}

impl<'a> Flattener<'a> {
    fn net(&mut self, names: &mut Names<'a>, name: &'a str, line: u32) -> NetId {
        let scope = names.scope;
        *names
            .nets
            .entry(name)
            .or_insert_with(|| self.flat.nets.push(Net { name, scope, line, driver: Driver::None }))
    }

    /// The net outside the input port that `net` is, if it is one.
    fn outside(&self, net: NetId) -> Option<NetId> {
        match self.flat.nets[net] {
            Net { driver: Driver::Wire(outer), scope, .. }
                if self.flat.scopes[scope].inputs.contains(&net) =>
            {
                Some(outer)
            }
            _ => None,
        }
    }

    /// Whatever drives an input port also drives the net outside it.
    fn drive(&mut self, net: NetId, line: u32, driver: Driver<'a>) {
        if let Some(outer) = self.outside(net) {
            self.drive(outer, self.flat.nets[outer].line, Driver::Several);
        }
        self.flat.nets[net].line = line;
        match std::mem::replace(&mut self.flat.nets[net].driver, Driver::Several) {
            Driver::None => self.flat.nets[net].driver = driver,
            earlier => {
                let ports = [earlier, driver]
                    .map(|driver| if let Driver::Wire(port) = driver { Some((net, port)) } else { None });
                self.flat.shared_outputs.extend(ports.into_iter().flatten());
            }
        }
    }

    fn instantiate(
        &mut self,
        index: usize,
        parent: Option<(ScopeId, usize)>,
        outside: &Pins,
    ) -> Result<ScopeId> {
        let model = &self.hierarchy.models[index];
        let body = self.lowered.get(&index).unwrap_or(model);
        let (inputs, outputs, is_sequential) = (IndexVec::new(), Vec::new(), model.table.is_some());
        let scope = self.flat.scopes.push(Scope {
            model,
            parent,
            inputs,
            outputs,
            gaps: None,
            is_sequential,
            foreign: None,
        });
        let mut names = Names { scope, nets: FxHashMap::default() };
        self.add_inputs(&mut names, outside);
        // A table that has no stand-in is the top, and says all that there is to say.
        for (position, element) in body.elements.iter().enumerate().filter(|_| body.table.is_none()) {
            self.add_element(&mut names, position, element)?;
        }
        for (name, value) in CONSTANTS {
            if let Some(&net) = names.nets.get(name)
                && matches!(self.flat.nets[net].driver, Driver::None)
            {
                self.flat.nets[net].driver = Driver::Constant(value);
            }
        }
        self.flat.scopes[scope].gaps =
            names.nets.get(lower::OCCURS).map(|&occurs| [occurs, names.nets[lower::CONTINUES]]);
        let conditions = self.add_dont_cares(&names, &body.dont_cares)?;
        self.add_outputs(&mut names, &conditions);
        Ok(scope)
    }

    fn add_inputs(&mut self, names: &mut Names<'a>, outside: &Pins) {
        let Scope { model, parent, .. } = self.flat.scopes[names.scope];
        for port in model.inputs.iter().chain(&model.clocks) {
            if !names.nets.contains_key(port.as_str()) {
                let net = self.net(names, port, model.line);
                let connected = outside.get(port.as_str()).map_or(Driver::None, |&net| Driver::Wire(net));
                self.flat.nets[net].driver = if parent.is_some() { connected } else { Driver::Input };
                self.flat.scopes[names.scope].inputs.push(net);
            }
        }
    }

    /// The `.exdc` gates have nets of their own, and read the model's where they drive none.
    fn add_dont_cares(&mut self, names: &Names<'a>, dont_cares: &'a [Element]) -> Result<Names<'a>> {
        let mut own = Names { scope: names.scope, nets: FxHashMap::default() };
        for element in dont_cares.iter().filter(|element| matches!(element.part, Part::Gate { .. })) {
            self.add_element(&mut own, 0, element)?;
        }
        own.nets.retain(|name, &mut net| match (names.nets.get(name), &mut self.flat.nets[net].driver) {
            (Some(&shared), driver @ Driver::None) => {
                *driver = Driver::Wire(shared);
                false
            }
            _ => true,
        });
        Ok(own)
    }

    fn add_outputs(&mut self, names: &mut Names<'a>, conditions: &Names) {
        let (scope, model) = (names.scope, self.flat.scopes[names.scope].model);
        for port in &model.outputs {
            let value = self.net(names, port, model.line);
            let is_free = conditions.nets.get(port.as_str());
            let driver = is_free.map_or(Driver::Wire(value), |&is_free| Driver::Loose { value, is_free });
            let net = self.flat.nets.push(Net { name: port, scope, line: model.line, driver });
            self.flat.scopes[scope].outputs.push(net);
        }
    }

    fn add_element(&mut self, names: &mut Names<'a>, position: usize, element: &'a Element) -> Result<()> {
        let line = element.line;
        let (output, driver) = match &element.part {
            Part::Gate { inputs, output, cubes, value } => {
                let inputs = inputs.iter().map(|input| self.net(names, input, line)).collect();
                (output, Driver::Gate { inputs, cubes, value: *value })
            }
            Part::Latch { input, output, control, init } => {
                self.flat.scopes[names.scope].is_sequential = true;
                let data = self.net(names, input, line);
                let (trigger, clock) = control
                    .as_ref()
                    .map_or((Trigger::RisingEdge, IMPLICIT_CLOCK), |(trigger, clock)| (*trigger, clock));
                if matches!(trigger, Trigger::RisingEdge | Trigger::FallingEdge) {
                    let clock = (clock != IMPLICIT_CLOCK).then(|| self.net(names, clock, line));
                    (output, Driver::Storage(Storage::of_latch(data, clock, trigger, *init)))
                } else {
                    self.flat.scopes[names.scope].foreign.get_or_insert(element);
                    (output, Driver::Transparent([data, self.net(names, clock, line)]))
                }
            }
            Part::Instance { model, connections } => {
                return self.add_instance(names, position, element, model, connections);
            }
            _ => return Ok(()),
        };
        let output = self.net(names, output, line);
        self.drive(output, line, driver);
        Ok(())
    }

    fn add_instance(
        &mut self,
        names: &mut Names<'a>,
        position: usize,
        element: &'a Element,
        model: &'a str,
        connections: &'a [(String, String)],
    ) -> Result<()> {
        let (scope, line) = (names.scope, element.line);
        let pins: Pins =
            connections.iter().map(|(port, net)| (port.as_str(), self.net(names, net, line))).collect();
        let file = &self.flat.scopes[scope].model.file;
        let refuse = |cause: String| Diagnostic::new(cause).at(file, line);
        let child = self.hierarchy.child(&element.part);
        if let Some(cell) = FlipFlop::from_cell(model) {
            self.flat.scopes[scope].is_sequential = true;
            let storage = Storage::of_cell(cell, element.initial, |pin| pins.get(pin).copied())
                .map_err(|pin| refuse(format!("`{model}` lacks pin `{pin}`")))?;
            if let Some(&output) = pins.get("Q") {
                self.drive(output, line, Driver::Storage(storage));
            }
        } else if let Some(child) = child.filter(|&child| !self.hierarchy.models[child].black_box) {
            let inner = self.instantiate(child, Some((scope, position)), &pins)?;
            self.flat.scopes[scope].is_sequential |= self.flat.scopes[inner].is_sequential;
            self.connect_outputs(inner, connections, &pins, line)
                .map_err(|port| refuse(format!("model `{model}` has no port `{port}`")))?;
        } else {
            self.flat.scopes[scope].foreign.get_or_insert(element);
            let declared = child.map(|child| &self.hierarchy.models[child]);
            let all: Arc<[NetId]> = connections.iter().map(|(port, _)| pins[port.as_str()]).collect();
            for (port, _) in connections {
                let (net, is_output) = (pins[port.as_str()], is_box_output(model, declared, port));
                self.box_pins.push(BoxPin { net, line, model, pins: Arc::clone(&all), is_output });
            }
        }
        Ok(())
    }

    /// Lets the output ports of `scope` drive their nets, or else names a port that it lacks.
    fn connect_outputs(
        &mut self,
        scope: ScopeId,
        connections: &'a [(String, String)],
        pins: &Pins,
        line: u32,
    ) -> std::result::Result<(), &'a str> {
        let Scope { inputs, outputs, .. } = &self.flat.scopes[scope];
        let inputs: FxHashSet<&str> = inputs.iter().map(|&net| self.flat.nets[net].name).collect();
        let outputs: Pins = outputs.iter().map(|&net| (self.flat.nets[net].name, net)).collect();
        for port in connections.iter().map(|(port, _)| port.as_str()).filter(|port| !inputs.contains(port)) {
            self.drive(pins[port], line, Driver::Wire(*outputs.get(port).ok_or(port)?));
        }
        Ok(())
    }

    fn settle_box_pins(&mut self) {
        for BoxPin { mut net, line, model, pins, is_output } in std::mem::take(&mut self.box_pins) {
            while let Some(outer) = self.outside(net).filter(|_| is_output == Some(true)) {
                net = outer;
            }
            let net = &mut self.flat.nets[net];
            match (&net.driver, is_output) {
                (Driver::None, None | Some(true)) => {
                    (net.driver, net.line) = (Driver::BlackBox { model, pins }, line)
                }
                // Tri-state drivers share their net with each other, and with the world outside.
                (Driver::Input | Driver::BlackBox { .. }, _) | (_, None | Some(false)) => {}
                (_, Some(true)) => (net.driver, net.line) = (Driver::Several, line),
            }
        }
    }
}

/// What a `.blackbox` model declares, or else what Yosys's cells have in common.
fn is_box_output(model: &str, declared: Option<&Model>, port: &String) -> Option<bool> {
    match declared {
        Some(declared) if declared.outputs.contains(port) => {
            (!declared.inputs.contains(port)).then_some(true)
        }
        Some(declared) if declared.inputs.contains(port) => Some(false),
        _ => (model.starts_with("$_") && matches!(port.as_str(), "Y" | "Q")).then_some(true),
    }
}
