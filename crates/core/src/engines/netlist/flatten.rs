//! Expands a hierarchy into one graph of nets.
//!
//! A faulty net is recorded, not refused: it matters only if the tail can feel it.

use fsmtail_formats::netlist::{Element, FlipFlop, Model, Part, Trigger};
use fsmtail_formats::{Cube, Diagnostic};
use rustc_hash::FxHashMap;

use super::{Hierarchy, lower};
use crate::base::error::Result;

pub(super) type NetId = usize;

pub(super) enum Driver<'a> {
    None,
    Several,
    /// A port of the top model.
    Input,
    Constant(bool),
    Wire(NetId),
    Gate {
        inputs: Vec<NetId>,
        cubes: &'a [Cube],
        value: bool,
    },
    /// An output with an `.exdc` condition.
    Loose {
        value: NetId,
        is_free: NetId,
    },
    Latch {
        input: NetId,
        control: Option<(Trigger, NetId)>,
        init: Option<bool>,
    },
    FlipFlop {
        cell: FlipFlop,
        input: NetId,
        clock: NetId,
        enable: Option<NetId>,
        reset: Option<NetId>,
    },
    /// It may be an output of this model, whose insides are unknown.
    BlackBox(&'a str),
}

pub(super) struct Net<'a> {
    pub(super) name: &'a str,
    pub(super) scope: usize,
    /// Where it is driven, or else first used.
    pub(super) line: u32,
    pub(super) driver: Driver<'a>,
}

/// One instance of a model. The top is scope 0.
pub(super) struct Scope<'a> {
    pub(super) model: &'a Model,
    /// The parent scope, and the instance's position among its elements.
    pub(super) parent: Option<(usize, usize)>,
    /// The nets just inside the ports; `.clock` ports follow the inputs.
    pub(super) inputs: Vec<NetId>,
    pub(super) outputs: Vec<NetId>,
    /// For a state table with gaps, the nets [`lower::OCCURS`] and [`lower::CONTINUES`].
    pub(super) gaps: Option<[NetId; 2]>,
    pub(super) is_sequential: bool,
}

pub(super) struct Flat<'a> {
    hierarchy: &'a Hierarchy,
    lowered: &'a FxHashMap<usize, Model>,
    pub(super) nets: Vec<Net<'a>>,
    pub(super) scopes: Vec<Scope<'a>>,
}

/// The nets of one scope by name.
struct Names<'a> {
    scope: usize,
    nets: FxHashMap<&'a str, NetId>,
}

impl Driver<'_> {
    /// Every net that the driver reads, in this cycle or for the next.
    pub(super) fn reads(&self) -> Vec<NetId> {
        match *self {
            Self::Wire(from) => vec![from],
            Self::Gate { ref inputs, .. } => inputs.clone(),
            Self::Loose { value, is_free } => vec![value, is_free],
            Self::Latch { input, control, .. } => {
                [input].into_iter().chain(control.map(|(_, clock)| clock)).collect()
            }
            Self::FlipFlop { input, clock, enable, reset, .. } => {
                [input, clock].into_iter().chain(enable).chain(reset).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl<'a> Flat<'a> {
    pub(super) fn of(hierarchy: &'a Hierarchy, lowered: &'a FxHashMap<usize, Model>) -> Result<Self> {
        let mut flat = Self { hierarchy, lowered, nets: Vec::new(), scopes: Vec::new() };
        flat.instantiate(hierarchy.top, None, &FxHashMap::default())?;
        Ok(flat)
    }

    /// `scope`, its parent, and so on up to the top.
    pub(super) fn ancestry(&self, scope: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent.map(|(parent, _)| parent))
    }

    /// For each latch in or below `scope`, its clock net and whether it takes the rising edge.
    pub(super) fn latches_within(&self, scope: usize) -> impl Iterator<Item = Option<(NetId, bool)>> {
        self.nets.iter().filter_map(move |net| {
            let clock = match net.driver {
                Driver::Latch { control, .. } => {
                    control.map(|(trigger, clock)| (clock, trigger != Trigger::FallingEdge))
                }
                Driver::FlipFlop { cell, clock, .. } => Some((clock, cell.rising)),
                _ => return None,
            };
            self.ancestry(net.scope).any(|above| above == scope).then_some(clock)
        })
    }

    /// The instance's `.cname`, or else its model's name.
    pub(super) fn instance_name(&self, scope: usize) -> &'a str {
        let Scope { model, parent, .. } = self.scopes[scope];
        let name =
            parent.and_then(|(parent, element)| self.scopes[parent].model.elements[element].name.as_deref());
        name.unwrap_or(&model.name)
    }

    pub(super) fn path(&self, scope: usize) -> String {
        let mut names: Vec<&str> =
            self.ancestry(scope).filter(|&scope| scope > 0).map(|scope| self.instance_name(scope)).collect();
        names.reverse();
        names.join("/")
    }

    pub(super) fn net_name(&self, net: NetId) -> String {
        let Net { name, scope, .. } = self.nets[net];
        if scope == 0 { name.to_owned() } else { format!("{}/{name}", self.path(scope)) }
    }

    /// A diagnostic at `net`; `cause` gets its quoted name.
    pub(super) fn blame(&self, net: NetId, cause: impl FnOnce(String) -> String) -> Diagnostic {
        let Net { scope, line, .. } = self.nets[net];
        let model = self.scopes[scope].model;
        Diagnostic::new(cause(format!("`{}`", self.net_name(net))))
            .at(&model.file, if line > 0 { line } else { model.line })
    }

    fn add(&mut self, name: &'a str, scope: usize, line: u32, driver: Driver<'a>) -> NetId {
        self.nets.push(Net { name, scope, line, driver });
        self.nets.len() - 1
    }

    fn net(&mut self, names: &mut Names<'a>, name: &'a str, line: u32) -> NetId {
        *names.nets.entry(name).or_insert_with(|| self.add(name, names.scope, line, Driver::None))
    }

    fn drive(&mut self, names: &mut Names<'a>, name: &'a str, line: u32, driver: Driver<'a>) -> NetId {
        let id = self.net(names, name, line);
        let net = &mut self.nets[id];
        net.driver = if matches!(net.driver, Driver::None) { driver } else { Driver::Several };
        net.line = line;
        id
    }

    fn instantiate(
        &mut self,
        index: usize,
        parent: Option<(usize, usize)>,
        outside: &FxHashMap<&str, NetId>,
    ) -> Result<usize> {
        let model = &self.hierarchy.models[index];
        let body = self.lowered.get(&index).unwrap_or(model);
        let scope = self.scopes.len();
        let is_sequential = model.table.is_some();
        self.scopes.push(Scope {
            model,
            parent,
            inputs: Vec::new(),
            outputs: Vec::new(),
            gaps: None,
            is_sequential,
        });
        let mut names = Names { scope, nets: FxHashMap::default() };
        for port in model.inputs.iter().chain(&model.clocks) {
            if !names.nets.contains_key(port.as_str()) {
                let connected = outside.get(port.as_str()).map_or(Driver::None, |&net| Driver::Wire(net));
                let net = self.drive(
                    &mut names,
                    port,
                    model.line,
                    if parent.is_some() { connected } else { Driver::Input },
                );
                self.scopes[scope].inputs.push(net);
            }
        }
        let mut unknown_pins = Vec::new();
        for (position, element) in body.elements.iter().enumerate() {
            self.element(&mut names, position, element, &mut unknown_pins)?;
        }
        let constants = [("$false", false), ("$true", true), ("$undef", false)];
        let implied = constants
            .into_iter()
            .filter_map(|(name, value)| Some((*names.nets.get(name)?, None, Driver::Constant(value))));
        for (net, line, driver) in implied.collect::<Vec<_>>().into_iter().chain(unknown_pins) {
            let net = &mut self.nets[net];
            if matches!(net.driver, Driver::None) {
                (net.driver, net.line) = (driver, line.unwrap_or(net.line));
            }
        }
        self.scopes[scope].gaps =
            names.nets.get(lower::OCCURS).map(|&occurs| [occurs, names.nets[lower::CONTINUES]]);
        self.outputs(&mut names, model, &body.dont_cares)?;
        Ok(scope)
    }

    /// The `.exdc` gates have nets of their own, and read the model's where they drive none.
    fn outputs(&mut self, names: &mut Names<'a>, model: &'a Model, dont_cares: &'a [Element]) -> Result<()> {
        let mut conditions = Names { scope: names.scope, nets: FxHashMap::default() };
        for element in dont_cares.iter().filter(|element| matches!(element.part, Part::Gate { .. })) {
            self.element(&mut conditions, 0, element, &mut Vec::new())?;
        }
        conditions.nets.retain(|name, &mut net| {
            let shared = names.nets.get(name).filter(|_| matches!(self.nets[net].driver, Driver::None));
            shared.inspect(|&&own| self.nets[net].driver = Driver::Wire(own)).is_none()
        });
        for port in &model.outputs {
            let value = self.net(names, port, model.line);
            let is_free = conditions.nets.get(port.as_str());
            let driver = is_free.map_or(Driver::Wire(value), |&is_free| Driver::Loose { value, is_free });
            let net = self.add(port, names.scope, model.line, driver);
            self.scopes[names.scope].outputs.push(net);
        }
        Ok(())
    }

    fn element(
        &mut self,
        names: &mut Names<'a>,
        position: usize,
        element: &'a Element,
        unknown_pins: &mut Vec<(NetId, Option<u32>, Driver<'a>)>,
    ) -> Result<()> {
        let line = element.line;
        match &element.part {
            Part::Gate { inputs, output, cubes, value } => {
                let inputs = inputs.iter().map(|input| self.net(names, input, line)).collect();
                self.drive(names, output, line, Driver::Gate { inputs, cubes, value: *value });
            }
            Part::Latch { input, output, control, init } => {
                let input = self.net(names, input, line);
                let control =
                    control.as_ref().map(|(trigger, clock)| (*trigger, self.net(names, clock, line)));
                self.drive(names, output, line, Driver::Latch { input, control, init: *init });
                self.scopes[names.scope].is_sequential = true;
            }
            Part::Instance { model, connections } => {
                let pins = connections
                    .iter()
                    .map(|(port, net)| (port.as_str(), self.net(names, net, line)))
                    .collect();
                let child = self
                    .hierarchy
                    .child(&element.part)
                    .filter(|&child| !self.hierarchy.models[child].black_box);
                let file = &self.scopes[names.scope].model.file;
                let refuse = |cause: String| Diagnostic::new(cause).at(file, line);
                let driven = match (FlipFlop::from_cell(model), child) {
                    (Some(cell), _) => {
                        self.scopes[names.scope].is_sequential = true;
                        let driver = flip_flop(cell, &pins)
                            .map_err(|pin| refuse(format!("`{model}` lacks pin `{pin}`")))?;
                        vec![("Q", driver)]
                    }
                    (None, Some(child)) => {
                        let inner = self.instantiate(child, Some((names.scope, position)), &pins)?;
                        self.scopes[names.scope].is_sequential |= self.scopes[inner].is_sequential;
                        self.connected_outputs(inner, connections)
                            .map_err(|port| refuse(format!("model `{model}` has no port `{port}`")))?
                    }
                    (None, None) => {
                        unknown_pins
                            .extend(pins.into_values().map(|net| (net, Some(line), Driver::BlackBox(model))));
                        return Ok(());
                    }
                };
                for (port, driver) in driven {
                    if let Some(&net) = pins.get(port) {
                        self.drive(names, self.nets[net].name, line, driver);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// What drives each output port of `scope`, or else a connection to a port that it lacks.
    fn connected_outputs(
        &self,
        scope: usize,
        connections: &'a [(String, String)],
    ) -> std::result::Result<Vec<(&'a str, Driver<'a>)>, &'a str> {
        let Scope { inputs, outputs, .. } = &self.scopes[scope];
        let ports = outputs.iter().map(|&net| (net, true)).chain(inputs.iter().map(|&net| (net, false)));
        let ports: FxHashMap<&str, Option<NetId>> =
            ports.map(|(net, is_output)| (self.nets[net].name, is_output.then_some(net))).collect();
        let driver = |(port, _): &'a (String, String)| match ports.get(port.as_str()) {
            None => Some(Err(port.as_str())),
            Some(output) => output.map(|net| Ok((port.as_str(), Driver::Wire(net)))),
        };
        connections.iter().filter_map(driver).collect()
    }
}

/// The cell's driver, or else a pin that is not connected.
fn flip_flop<'a>(
    cell: FlipFlop,
    pins: &FxHashMap<&str, NetId>,
) -> std::result::Result<Driver<'a>, &'static str> {
    let pin = |name| pins.get(name).copied().ok_or(name);
    let (enable, reset) =
        (cell.enable.map(|_| pin("E")).transpose()?, cell.reset.map(|_| pin("R")).transpose()?);
    Ok(Driver::FlipFlop { cell, input: pin("D")?, clock: pin("C")?, enable, reset })
}
