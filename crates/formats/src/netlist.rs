//! Hierarchical gate-level netlists, as BLIF describes them.

use crate::{Cube, Table};

mod cells;
mod flip_flop;

pub use flip_flop::{FlipFlop, ResetPin, ResetTiming};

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
}

impl Model {
    /// A model with no ports or elements.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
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
    /// Its `.attr` and `.param` lines, verbatim.
    pub annotations: Vec<String>,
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
