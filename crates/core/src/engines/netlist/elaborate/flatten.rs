//! Expands a hierarchy into one graph of nets.

use std::sync::Arc;

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Element, FlipFlop, IMPLICIT_CLOCK, Part, PinRole};
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flat::{Flat, FlatNet, Leaf, NetDriver, Scope, ScopeId};
use super::lower::{self, Lowered};
use crate::base::error::Result;
use crate::model::graph::NetId;
use crate::model::hierarchy::Hierarchy;

/// The nets that Yosys may read without defining them.
const CONSTANTS: [(&str, bool); 3] = [("$false", false), ("$true", true), ("$undef", false)];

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
    role: PinRole,
    is_storage: bool,
}

/// The nets of one scope by name.
struct ScopeNames<'a> {
    scope: ScopeId,
    nets: FxHashMap<&'a str, NetId>,
}

/// The nets on an instance's ports, by port.
type Pins<'a> = FxHashMap<&'a str, NetId>;

impl<'a> Flat<'a> {
    pub(crate) fn of(hierarchy: &'a Hierarchy, lowered: &'a Lowered) -> Result<Self> {
        Self::under(hierarchy.top, hierarchy, lowered)
    }

    /// With the model at this position as the top.
    pub(crate) fn under(root: usize, hierarchy: &'a Hierarchy, lowered: &'a Lowered) -> Result<Self> {
        let mut flattener = Flattener { hierarchy, lowered, flat: Self::default(), box_pins: Vec::new() };
        flattener.instantiate(root, None, &Pins::default())?;
        flattener.settle_box_pins();
        Ok(flattener.flat)
    }
}

impl<'a> Flattener<'a> {
    fn net(&mut self, names: &mut ScopeNames<'a>, name: &'a str, line: u32) -> NetId {
        let scope = names.scope;
        *names.nets.entry(name).or_insert_with(|| {
            self.flat.nets.push(FlatNet { name, scope, line, driver: NetDriver::None, outside: None })
        })
    }

    /// Whatever drives an input port also drives the net outside it.
    fn drive(&mut self, net: NetId, line: u32, driver: NetDriver<'a>) {
        if let Some(outer) = self.flat.nets[net].outside {
            self.drive(outer, self.flat.nets[outer].line, NetDriver::Several);
        }
        self.flat.nets[net].line = line;
        match std::mem::replace(&mut self.flat.nets[net].driver, NetDriver::Several) {
            NetDriver::None => self.flat.nets[net].driver = driver,
            earlier => {
                for driver in [earlier, driver] {
                    if let NetDriver::Wire(port) = driver {
                        self.flat.shared_outputs.push((net, port));
                    }
                }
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
        let inputs = IndexVec::new();
        let outputs = Vec::new();
        let is_sequential = model.table.is_some();
        let scope = self.flat.scopes.push(Scope {
            model,
            parent,
            inputs,
            outputs,
            gaps: None,
            is_sequential,
            nets: FxHashMap::default(),
            foreign: None,
        });
        let mut names = ScopeNames { scope, nets: FxHashMap::default() };
        self.add_inputs(&mut names, outside);

        // A table that has no stand-in is the top, and says all that there is to say.
        for (position, element) in body.elements.iter().enumerate().filter(|_| body.table.is_none()) {
            self.add_element(&mut names, position, element)?;
        }
        for (name, value) in CONSTANTS {
            if let Some(&net) = names.nets.get(name)
                && matches!(self.flat.nets[net].driver, NetDriver::None)
            {
                self.flat.nets[net].driver = NetDriver::Constant(value);
                self.flat.leaves.push(Leaf::Constant(net, value));
            }
        }
        self.flat.scopes[scope].gaps =
            names.nets.get(lower::OCCURS).map(|&occurs| [occurs, names.nets[lower::CONTINUES]]);
        let leaves = self.flat.leaves.len();
        let conditions = self.add_dont_cares(&names, &body.dont_cares)?;
        self.flat.leaves.truncate(leaves);
        self.add_outputs(&mut names, &conditions);
        self.flat.scopes[scope].nets = names.nets;
        Ok(scope)
    }

    fn add_inputs(&mut self, names: &mut ScopeNames<'a>, outside: &Pins) {
        let Scope { model, parent, .. } = self.flat.scopes[names.scope];
        for port in model.inputs.iter().chain(&model.clocks) {
            if !names.nets.contains_key(port.as_str()) {
                let net = self.net(names, port, model.line);
                let outside = outside.get(port.as_str()).copied();
                let connected = outside.map_or(NetDriver::None, NetDriver::Wire);
                self.flat.nets[net].driver = if parent.is_some() { connected } else { NetDriver::Input };
                self.flat.nets[net].outside = outside;
                self.flat.scopes[names.scope].inputs.push(net);
            }
        }
    }

    /// The `.exdc` gates have nets of their own, and read the model's where they drive none.
    fn add_dont_cares(
        &mut self,
        names: &ScopeNames<'a>,
        dont_cares: &'a [Element],
    ) -> Result<ScopeNames<'a>> {
        let mut own = ScopeNames { scope: names.scope, nets: FxHashMap::default() };
        for element in dont_cares.iter().filter(|element| matches!(element.part, Part::Gate { .. })) {
            self.add_element(&mut own, 0, element)?;
        }
        own.nets.retain(|name, &mut net| match (names.nets.get(name), &mut self.flat.nets[net].driver) {
            (Some(&shared), driver @ NetDriver::None) => {
                *driver = NetDriver::Wire(shared);
                false
            }
            _ => true,
        });
        Ok(own)
    }

    fn add_outputs(&mut self, names: &mut ScopeNames<'a>, conditions: &ScopeNames) {
        let scope = names.scope;
        let model = self.flat.scopes[names.scope].model;
        for port in &model.outputs {
            let value = self.net(names, port, model.line);
            let is_free = conditions.nets.get(port.as_str());
            let driver =
                is_free.map_or(NetDriver::Wire(value), |&is_free| NetDriver::Loose { value, is_free });
            let net =
                self.flat.nets.push(FlatNet { name: port, scope, line: model.line, driver, outside: None });
            self.flat.scopes[scope].outputs.push(net);
        }
    }

    fn add_element(
        &mut self,
        names: &mut ScopeNames<'a>,
        position: usize,
        element: &'a Element,
    ) -> Result<()> {
        let line = element.line;
        let (output, driver) = match &element.part {
            Part::Gate { inputs, output, cubes, value } => {
                let inputs = inputs.iter().map(|input| self.net(names, input, line)).collect();
                (
                    output,
                    NetDriver::Gate { inputs, cubes, value: *value, multiplexer: element.part.multiplexer() },
                )
            }
            Part::Latch { input, output, control, .. } => {
                self.flat.scopes[names.scope].is_sequential = true;
                match element.storage().filter(|storage| storage.is_flip_flop()) {
                    Some(storage) => {
                        (output, NetDriver::Storage(storage.map(|net| self.net(names, net, line))))
                    }
                    None => {
                        self.flat.scopes[names.scope].foreign.get_or_insert(element);
                        let control = control.as_ref().map_or(IMPLICIT_CLOCK, |(_, net)| net);
                        (
                            output,
                            NetDriver::Transparent([input, control].map(|net| self.net(names, net, line))),
                        )
                    }
                }
            }
            Part::Instance { model, connections } => {
                return self.add_instance(names, position, element, model, connections);
            }
            _ => return Ok(()),
        };
        let output = self.net(names, output, line);
        self.drive(output, line, driver);
        self.flat.leaves.push(Leaf::Element(names.scope, element));
        Ok(())
    }

    fn add_instance(
        &mut self,
        names: &mut ScopeNames<'a>,
        position: usize,
        element: &'a Element,
        model: &'a str,
        connections: &'a [(String, String)],
    ) -> Result<()> {
        let scope = names.scope;
        let line = element.line;
        let pins: Pins =
            connections.iter().map(|(port, net)| (port.as_str(), self.net(names, net, line))).collect();
        let file = &self.flat.scopes[scope].model.file;
        let refuse = |cause: String| Diagnostic::new(cause).at(file, line);
        let child = self.hierarchy.child(&element.part);
        if let Some(cell) = FlipFlop::from_cell(model) {
            self.flat.scopes[scope].is_sequential = true;
            let needed = [Some("D"), Some("C"), cell.enable.map(|_| "E"), cell.reset.map(|_| "R")];
            if let Some(pin) = needed.into_iter().flatten().find(|pin| !pins.contains_key(pin)) {
                return Err(refuse(format!("`{model}` lacks pin `{pin}`")).into());
            } else if let Some(storage) = element.storage() {
                let storage = storage.map(|net| names.nets[net]);
                self.drive(storage.output, line, NetDriver::Storage(storage));
            }
        } else if let Some(child) = child.filter(|&child| !self.hierarchy.models[child].black_box) {
            let inner = self.instantiate(child, Some((scope, position)), &pins)?;
            self.flat.scopes[scope].is_sequential |= self.flat.scopes[inner].is_sequential;
            return self
                .connect_outputs(inner, connections, &pins, line)
                .map_err(|port| refuse(format!("model `{model}` has no port `{port}`")).into());
        } else {
            self.flat.scopes[scope].foreign.get_or_insert(element);
            let is_storage = element.storage().is_some();
            let roles = element.pin_roles(child.map(|child| &self.hierarchy.models[child]));
            let nets = || connections.iter().map(|(port, _)| pins[port.as_str()]).zip(roles.iter().copied());
            let passed: Arc<[NetId]> = nets()
                .filter(|(_, role)| !matches!(role, PinRole::Clocked { .. }))
                .map(|(net, _)| net)
                .collect();
            self.box_pins.extend(nets().map(|(net, role)| BoxPin {
                net,
                line,
                model,
                pins: Arc::clone(&passed),
                role,
                is_storage,
            }));
        }
        self.flat.leaves.push(Leaf::Element(scope, element));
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
            self.drive(pins[port], line, NetDriver::Wire(*outputs.get(port).ok_or(port)?));
            self.flat.leaves.push(Leaf::Output([self.flat.scopes[scope].nets[port], pins[port]]));
        }
        Ok(())
    }

    fn settle_box_pins(&mut self) {
        for BoxPin { mut net, line, model, pins, role, is_storage } in std::mem::take(&mut self.box_pins) {
            let drives = matches!(role, PinRole::Output | PinRole::InOut);
            while let Some(outer) = self.flat.nets[net].outside.filter(|_| drives) {
                net = outer;
            }
            let net = &mut self.flat.nets[net];
            match net.driver {
                NetDriver::None if drives || role == PinRole::Unknown => {
                    (net.driver, net.line) = (NetDriver::BlackBox { model, pins, is_storage }, line)
                }
                // Tri-state drivers share their net with each other, and with the world outside.
                NetDriver::Input | NetDriver::BlackBox { .. } => {}
                _ if drives => (net.driver, net.line) = (NetDriver::Several, line),
                _ => {}
            }
        }
    }
}
