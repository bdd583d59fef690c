//! Hierarchical gate-level netlists, with all that a file says of them and that must be written back.

use indexmap::IndexMap;

use crate::{Cube, Table};

mod boxes;
mod cells;
mod flip_flop;
mod header;
pub(crate) mod memory;
pub(crate) mod pins;
pub(crate) mod rams;
mod storage;
pub(crate) mod value;

pub use boxes::PinRole;
pub use flip_flop::{FlipFlop, ResetPin, ResetTiming};
pub use header::{Direction, Header, Port};
pub use memory::MEMORY_CELL;
pub use storage::Storage;
pub use value::{PINNING_ATTRIBUTES, Value, Values};

/// The name that stands for BLIF's implicit clock in a latch's control. It is no net.
pub const IMPLICIT_CLOCK: &str = "NIL";

/// The contents of a BLIF file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Netlist {
    /// The models, in the file's order.
    pub models: Vec<Model>,
    /// The files named by `.search`, each with its line. The caller loads them.
    pub searches: Vec<(String, u32)>,
}

/// A module: ports, and the elements between them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Model {
    /// Its name.
    pub name: String,
    /// The file that it was read from, or empty.
    pub file: String,
    /// The line that it starts on, or 0.
    pub line: u32,
    /// Input ports, in order.
    pub inputs: Vec<String>,
    /// Output ports, in order.
    pub outputs: Vec<String>,
    /// Ports declared by `.clock`.
    pub clocks: Vec<String>,
    /// Gates, latches and instances, in order.
    pub elements: Vec<Element>,
    /// The `.start_kiss` table, with the model's port names.
    pub table: Option<Table>,
    /// The `.exdc` gates: the net named like an output is 1 where that output is free.
    pub dont_cares: Vec<Element>,
    /// Only the ports are known.
    pub black_box: bool,
    /// The module as its source declared it, if the file says.
    pub header: Option<Header>,
    /// What some of its outputs mean to a model checker.
    pub properties: Vec<Property>,
    /// By net, the AIGER symbol that its name was made from, where the two differ.
    pub symbols: IndexMap<String, String>,
    /// The wires of its source that have become constants, and are no nets.
    pub constant_wires: IndexMap<String, bool>,
}

/// A property of an AIGER file. Its nets are among the model's outputs, and nothing assumes it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Property {
    /// Its section.
    pub kind: PropertyKind,
    /// Its symbol, if it has one.
    pub name: Option<String>,
    /// Only a justice property has other than one.
    pub nets: Vec<String>,
}

/// The sections of AIGER's properties, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PropertyKind {
    /// It must never be 1.
    Bad,
    /// Only runs count in which it is always 1.
    Constraint,
    /// No run may have each of them 1 again and again.
    Justice,
    /// Only runs count in which it is 1 again and again.
    Fairness,
}

impl Model {
    /// A model with no ports or elements.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The same name, place, ports and all that is said of them, with nothing inside.
    #[must_use]
    pub fn outline(&self) -> Self {
        Self {
            file: self.file.clone(),
            line: self.line,
            inputs: self.inputs.clone(),
            outputs: self.outputs.clone(),
            clocks: self.clocks.clone(),
            header: self.header.clone(),
            properties: self.properties.clone(),
            symbols: self.symbols.clone(),
            ..Self::new(&self.name)
        }
    }
}

/// A part of a model, with what the file says about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Element {
    /// What it is.
    pub part: Part,
    /// The line that it starts on, or 0.
    pub line: u32,
    /// Its `.cname`.
    pub name: Option<String>,
    /// Its `.attr` and `.param` lines in a BLIF file, verbatim.
    pub annotations: Vec<String>,
    pub(crate) parameters: Values,
    pub(crate) attributes: Values,
    /// For a cell, the initial value of its pin `Q`, as `.gateinit` gives it.
    pub initial: Option<bool>,
    /// The file and line of the source that it was synthesized from.
    pub source: Option<(String, u32)>,
    /// It was written in the rarer of two ways that mean the same here but not to every tool: an
    /// instance as `.gate`, or a latch's missing initial value as 3.
    pub(crate) has_rarer_spelling: bool,
}

impl From<Part> for Element {
    fn from(part: Part) -> Self {
        Self {
            part,
            line: 0,
            name: None,
            annotations: Vec::new(),
            parameters: Vec::new(),
            attributes: Vec::new(),
            initial: None,
            source: None,
            has_rarer_spelling: false,
        }
    }
}

impl Element {
    /// A latch or a flip-flop cell that starts at `init`.
    pub fn with_initial_value(mut part: Part, init: Option<bool>) -> Self {
        if let Part::Latch { init: own, .. } = &mut part {
            *own = init;
            return part.into();
        }
        Self { initial: init, ..part.into() }
    }
}

/// The file and line in Yosys's `src` attribute, as in `top.v:12.3-14.6`. Of several, the first.
pub fn source_place(attribute: &str) -> Option<(&str, u32)> {
    let (file, position) = attribute.split('|').next()?.rsplit_once(':')?;
    Some((file, position.split(['.', '-']).next()?.parse().ok()?))
}

/// The kinds of [`Element`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Part {
    /// A `.names` gate.
    Gate {
        /// The nets that it reads.
        inputs: Vec<String>,
        /// The net that it drives.
        output: String,
        /// The input values for which the output is `value`.
        cubes: Vec<Cube>,
        /// True for an on-set, false for an off-set.
        value: bool,
    },
    /// A `.latch`.
    Latch {
        /// The next-state net.
        input: String,
        /// The state net.
        output: String,
        /// What triggers it, and by which net; `None` for the rising edge of the implicit clock.
        /// Its falling edge has the net [`IMPLICIT_CLOCK`].
        control: Option<(Trigger, String)>,
        /// The initial value, if there is one.
        init: Option<bool>,
    },
    /// A `.subckt` or `.gate`.
    Instance {
        /// The model or cell type.
        model: String,
        /// Each port with the net that it is connected to.
        connections: Vec<(String, String)>,
    },
    /// A line with no bearing on behaviour, such as `.code` or a delay, kept verbatim.
    Remark(String),
}

/// When a latch takes its input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trigger {
    /// `re`
    RisingEdge,
    /// `fe`
    FallingEdge,
    /// `ah`
    High,
    /// `al`
    Low,
    /// `as`
    Asynchronous,
}

impl Trigger {
    pub(crate) const KEYWORDS: [(Self, &str); 5] = [
        (Self::RisingEdge, "re"),
        (Self::FallingEdge, "fe"),
        (Self::High, "ah"),
        (Self::Low, "al"),
        (Self::Asynchronous, "as"),
    ];
}

impl Part {
    /// A gate that copies `input`.
    pub fn buffer(input: impl Into<String>, output: impl Into<String>) -> Self {
        let cubes = vec![Cube::from_iter([Some(true)])];
        Self::Gate { inputs: vec![input.into()], output: output.into(), cubes, value: true }
    }

    /// A gate with no inputs.
    pub fn constant(value: bool, output: impl Into<String>) -> Self {
        let cubes = value.then(|| Cube::free(0)).into_iter().collect();
        Self::Gate { inputs: Vec::new(), output: output.into(), cubes, value: true }
    }

    /// The net that a gate, a latch or a [`FlipFlop`] cell drives.
    pub fn output(&self) -> Option<&str> {
        match self {
            Self::Gate { output, .. } => Some(output),
            other => other.stored_net(),
        }
    }

    /// If it is a multiplexer's gate: the position of its select, and the literals that it passes while that is 0 and 1.
    /// A literal is the position of an input and its level in the cube.
    pub fn multiplexer(&self) -> Option<(usize, [(usize, bool); 2])> {
        let Self::Gate { inputs, cubes, .. } = self else { return None };
        let [first, second] = &cubes[..] else { return None };
        if inputs.len() != 3 || cubes.iter().any(|cube| cube.literal_count() != 2) {
            return None;
        }
        let is_opposite =
            |&input: &usize| first.get(input).is_some_and(|level| second.get(input) == Some(!level));
        let select = (0..3).find(is_opposite)?;

        let data = |cube: &Cube| cube.literals().find(|&(input, _)| input != select);
        let mut passed = [data(first)?, data(second)?];
        if first.get(select) == Some(true) {
            passed.reverse();
        }
        let [(low_input, _), (high_input, _)] = passed;
        (low_input != high_input).then_some((select, passed))
    }

    /// The output of a latch or of a [`FlipFlop`] cell.
    pub fn stored_net(&self) -> Option<&str> {
        match self {
            Self::Latch { output, .. } => Some(output),
            Self::Instance { model, connections } if FlipFlop::from_cell(model).is_some() => {
                connections.iter().find(|(port, _)| port == "Q").map(|(_, net)| net.as_str())
            }
            _ => None,
        }
    }

    /// The nets that the part touches, to rename them. A latch's [`IMPLICIT_CLOCK`] is none.
    pub fn nets_mut(&mut self) -> Vec<&mut String> {
        match self {
            Self::Gate { inputs, output, .. } => inputs.iter_mut().chain([output]).collect(),
            Self::Latch { input, output, control, .. } => {
                let clock = control.iter_mut().map(|(_, net)| net).filter(|net| *net != IMPLICIT_CLOCK);
                [input, output].into_iter().chain(clock).collect()
            }
            Self::Instance { connections, .. } => connections.iter_mut().map(|(_, net)| net).collect(),
            Self::Remark(_) => Vec::new(),
        }
    }

    /// As [`nets`](Self::nets), less a latch's [`IMPLICIT_CLOCK`].
    pub fn wires(&self) -> Vec<&str> {
        let mut nets = self.nets();
        if matches!(self, Self::Latch { control: Some((_, clock)), .. } if clock == IMPLICIT_CLOCK) {
            nets.pop();
        }
        nets
    }

    /// The nets that the part touches.
    pub fn nets(&self) -> Vec<&str> {
        let nets: Vec<&String> = match self {
            Self::Gate { inputs, output, .. } => inputs.iter().chain([output]).collect(),
            Self::Latch { input, output, control, .. } => {
                [input, output].into_iter().chain(control.iter().map(|(_, net)| net)).collect()
            }
            Self::Instance { connections, .. } => connections.iter().map(|(_, net)| net).collect(),
            Self::Remark(_) => Vec::new(),
        };
        nets.into_iter().map(String::as_str).collect()
    }
}

impl Model {
    /// Every mention of a net, ports first.
    pub fn nets(&self) -> impl Iterator<Item = &str> + Clone {
        let ports = self.inputs.iter().chain(&self.clocks).chain(&self.outputs).map(String::as_str);
        ports.chain(self.elements.iter().chain(&self.dont_cares).flat_map(|element| element.part.nets()))
    }
}
