//! A netlist flattened and simulated in the plainest way, as the tests' own idea of what it means.

use std::collections::{BTreeMap, BTreeSet};

use fsmtail_formats::Cube;
use fsmtail_formats::netlist::{FlipFlop, Model, Part, ResetTiming, Trigger};

pub type Value = Option<bool>;

struct SimulatedGate {
    inputs: Vec<usize>,
    cubes: Vec<Cube>,
    value: bool,
}

pub struct SimulatedLatch {
    pub name: String,
    pub init: Value,
    pub net: usize,
    data: usize,
    /// The input that clocks it, and whether by its rising edge.
    pub clock: (String, bool),
    enable: Option<(usize, bool)>,
    /// The net, its active level, the value that it loads, and when.
    reset: Option<(usize, bool, bool, ResetTiming)>,
}

#[derive(Default)]
pub struct SimulatedNetlist {
    pub ports: [Vec<String>; 2],
    pub nets: BTreeMap<String, usize>,
    gates: BTreeMap<usize, SimulatedGate>,
    pub latches: Vec<SimulatedLatch>,
    /// The pin `x` that each black box reads, and the pin `q` that it drives.
    pub boxes: Vec<(usize, usize)>,
    drivers: Vec<usize>,
    order: Vec<usize>,
}

fn and(a: Value, b: Value) -> Value {
    if a == Some(false) || b == Some(false) { Some(false) } else { a.and(b) }
}

fn is(value: Value, level: bool) -> Value {
    value.map(|value| value == level)
}

fn or(a: Value, b: Value) -> Value {
    is(and(is(a, false), is(b, false)), false)
}

fn force(is_forced: Value, value: bool, other: Value) -> Value {
    if value { or(is_forced, other) } else { and(is(is_forced, false), other) }
}

impl SimulatedNetlist {
    /// The first model is the top. Fails on a net with several drivers or none, and on a loop.
    pub fn of(models: &[Model]) -> Result<Self, String> {
        let mut circuit =
            Self { ports: [models[0].inputs.clone(), models[0].outputs.clone()], ..Self::default() };
        for input in &models[0].inputs {
            circuit.drive(input);
        }
        let mut clocks = Vec::new();
        circuit.add(models, &models[0], "", &mut clocks);
        let mut visits = vec![0; circuit.drivers.len()];
        let mut roots: Vec<usize> = models[0].outputs.iter().map(|output| circuit.net(output)).collect();
        roots.extend(circuit.nets.values().filter(|&&net| circuit.drivers[net] > 0));
        visits.resize(circuit.drivers.len(), 0);
        for latch in &circuit.latches {
            roots.extend(
                [latch.data]
                    .into_iter()
                    .chain(latch.enable.map(|pin| pin.0))
                    .chain(latch.reset.map(|pin| pin.0)),
            );
        }
        for net in roots {
            circuit.visit(net, &mut visits)?;
        }
        for (latch, mut clock) in clocks.into_iter().enumerate() {
            while let Some(SimulatedGate { inputs, .. }) =
                circuit.gates.get(&clock).filter(|gate| gate.inputs.len() == 1)
            {
                clock = inputs[0];
            }
            circuit.latches[latch].clock.0 =
                circuit.nets.iter().find(|&(_, &net)| net == clock).unwrap().0.clone();
        }
        Ok(circuit)
    }

    fn net(&mut self, name: &str) -> usize {
        let count = self.nets.len();
        let net = *self.nets.entry(name.to_owned()).or_insert(count);
        self.drivers.resize(self.nets.len(), 0);
        net
    }

    fn drive(&mut self, name: &str) -> usize {
        let net = self.net(name);
        self.drivers[net] += 1;
        net
    }

    fn buffer(&mut self, from: &str, to: &str) {
        let inputs = vec![self.net(from)];
        let output = self.drive(to);
        self.gates
            .insert(output, SimulatedGate { inputs, cubes: vec![Cube::parse("1").unwrap()], value: true });
    }

    fn add(&mut self, models: &[Model], model: &Model, prefix: &str, clocks: &mut Vec<usize>) {
        let full = |name: &str| format!("{prefix}{name}");
        for element in &model.elements {
            match &element.part {
                Part::Gate { inputs, output, cubes, value } => {
                    let inputs = inputs.iter().map(|net| self.net(&full(net))).collect();
                    let output = self.drive(&full(output));
                    self.gates.insert(output, SimulatedGate { inputs, cubes: cubes.clone(), value: *value });
                }
                Part::Latch { input, output, control, init } => {
                    let (trigger, clock) = control.clone().unwrap_or((Trigger::RisingEdge, "NIL".to_owned()));
                    clocks.push(self.net(&if clock == "NIL" { clock } else { full(&clock) }));
                    let net = self.drive(&full(output));
                    let data = self.net(&full(input));
                    let clock = (String::new(), trigger == Trigger::RisingEdge);
                    self.latches.push(SimulatedLatch {
                        name: full(output),
                        init: *init,
                        net,
                        data,
                        clock,
                        enable: None,
                        reset: None,
                    });
                }
                Part::Instance { model, connections } => {
                    let pin =
                        |port: &str| full(&connections.iter().find(|(name, _)| name == port).unwrap().1);
                    if let Some(cell) = FlipFlop::from_cell(model) {
                        clocks.push(self.net(&pin("C")));
                        let enable = cell.enable.map(|active| (self.net(&pin("E")), active));
                        let reset = cell
                            .reset
                            .map(|reset| (self.net(&pin("R")), reset.active, reset.value, reset.timing));
                        let net = self.drive(&pin("Q"));
                        let data = self.net(&pin("D"));
                        let clock = (String::new(), cell.rising);
                        self.latches.push(SimulatedLatch {
                            name: pin("Q"),
                            init: None,
                            net,
                            data,
                            clock,
                            enable,
                            reset,
                        });
                    } else if let Some(inner) = models.iter().find(|inner| inner.name == *model) {
                        let inside = format!("{prefix}{}.", element.name.as_ref().unwrap());
                        for (port, net) in connections {
                            let port_net = format!("{inside}{port}");
                            let net = full(net);
                            if inner.inputs.contains(port) {
                                self.buffer(&net, &port_net)
                            } else {
                                self.buffer(&port_net, &net)
                            }
                        }
                        self.add(models, inner, &inside, clocks);
                    } else {
                        let pins = (self.net(&pin("x")), self.drive(&pin("q")));
                        self.boxes.push(pins);
                    }
                }
                _ => {}
            }
        }
    }

    /// The nets that `net` follows within a cycle.
    pub fn operands(&self, net: usize) -> Vec<usize> {
        let clear = self.latches.iter().find(|latch| latch.net == net).and_then(|latch| latch.reset);
        let clear = clear.filter(|reset| reset.3 == ResetTiming::Asynchronous).map(|reset| reset.0);
        self.gates.get(&net).map_or(Vec::new(), |gate| gate.inputs.clone()).into_iter().chain(clear).collect()
    }

    /// The net that a buffer makes `net` of.
    pub fn buffered(&self, net: usize) -> Option<usize> {
        let gate = self.gates.get(&net)?;
        (gate.cubes == [Cube::parse("1").unwrap()] && gate.value).then(|| gate.inputs[0])
    }

    fn visit(&mut self, net: usize, visits: &mut [u8]) -> Result<(), String> {
        match (visits[net], self.drivers[net]) {
            (2, _) => return Ok(()),
            (1, _) => return Err("a loop".to_owned()),
            (_, 1) => visits[net] = 1,
            (_, drivers) => return Err(format!("a net with {drivers} drivers")),
        }
        let through_a_box = self.boxes.iter().find(|&&(_, output)| output == net).map(|&(input, _)| input);
        for operand in self.operands(net).into_iter().chain(through_a_box) {
            self.visit(operand, visits)?;
        }
        visits[net] = 2;
        self.order.push(net);
        Ok(())
    }

    pub fn clocks(&self) -> BTreeSet<(String, bool)> {
        self.latches.iter().map(|latch| latch.clock.clone()).collect()
    }

    /// The nets that vary freely: the inputs that are no clocks, and the outputs of black boxes.
    pub fn free_nets(&self) -> Vec<usize> {
        let inputs =
            self.ports[0].iter().filter(|input| !input.starts_with("clk")).map(|input| self.nets[input]);
        inputs.chain(self.boxes.iter().map(|&(_, output)| output)).collect()
    }

    /// The outputs, and what the black boxes read.
    pub fn seen_nets(&self) -> Vec<usize> {
        self.ports[1]
            .iter()
            .map(|output| self.nets[output])
            .chain(self.boxes.iter().map(|&(input, _)| input))
            .collect()
    }

    /// Every net's value, given the latches' and the free nets'.
    pub fn values(&self, state: &[Value], free: &[Value]) -> Vec<Value> {
        let mut values = vec![None; self.drivers.len()];
        for (net, &value) in self.free_nets().into_iter().zip(free) {
            values[net] = value;
        }
        for &net in &self.order {
            if let Some(gate) = self.gates.get(&net) {
                let product = |cube: &Cube| {
                    cube.literals()
                        .map(|(input, bit)| is(values[gate.inputs[input]], bit))
                        .fold(Some(true), and)
                };
                values[net] = is(gate.cubes.iter().map(product).fold(Some(false), or), gate.value);
            } else if let Some(latch) = self.latches.iter().position(|latch| latch.net == net) {
                values[net] = self.latches[latch].cleared(&values, state[latch]);
            }
        }
        values
    }

    /// The latches after a step in which the clocks that `ticks` picks have their edge.
    pub fn next(
        &self,
        state: &[Value],
        values: &[Value],
        ticks: impl Fn(&(String, bool)) -> bool,
    ) -> Vec<Value> {
        let next = |(latch, &held): (&SimulatedLatch, &Value)| {
            let is_enabled = latch.enable.map_or(Some(true), |(net, active)| is(values[net], active));
            let mut next = or(and(is_enabled, values[latch.data]), and(is(is_enabled, false), held));
            if let Some((net, active, value, timing)) = latch.reset {
                let gate = if timing == ResetTiming::WhenEnabled { is_enabled } else { Some(true) };
                next = force(and(is(values[net], active), gate), value, next);
            }
            if ticks(&latch.clock) { next } else { latch.cleared(values, held) }
        };
        self.latches.iter().zip(state).map(next).collect()
    }
}

impl SimulatedLatch {
    fn cleared(&self, values: &[Value], held: Value) -> Value {
        match self.reset {
            Some((net, active, value, ResetTiming::Asynchronous)) => {
                force(is(values[net], active), value, held)
            }
            _ => held,
        }
    }
}

/// Every way to give the unknowns a value.
pub fn completions(values: &[Value]) -> Vec<Vec<Value>> {
    values.iter().fold(vec![Vec::new()], |all, value| {
        let choices = [false, true].into_iter().filter(|&bit| *value != Some(!bit));
        choices.flat_map(|bit| all.iter().map(move |before| [&before[..], &[Some(bit)]].concat())).collect()
    })
}
