//! The one rule for the start state: simulate from power-up through the reset, in three values.

mod cycle;
pub(super) mod power_up;

use fsmtail_formats::Diagnostic;
use index_vec::IndexVec;

use self::cycle::{Cycle, levels_of};
use super::elaborate::cone::Cone;
use super::elaborate::flat::{Flat, TOP};
use super::options::NetlistOptions;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::Lit;
use crate::model::graph::{LatchId, SequentialAig};
use crate::model::resets::{Levels, Resets};

/// The values of a graph in each cycle of the reset, in all the [runs](crate::model::resets::POWER_UP).
#[derive(Clone, Debug)]
pub(crate) struct Frames {
    /// By cycle and node.
    values: Vec<Vec<Levels>>,
    /// By cycle, what the latches hold as it begins.
    held: Vec<IndexVec<LatchId, Levels>>,
    /// What the latches hold when the reset is over.
    pub(crate) start: IndexVec<LatchId, Levels>,
}

impl Frames {
    /// The variables in `given` have those values in every cycle, and all other inputs are unknown.
    pub(crate) fn of(
        graph: &SequentialAig,
        given: &[(Lit, Levels)],
        cycles: usize,
        budget: &Budget,
    ) -> Result<Self> {
        Self::from(graph, Levels::initial, given, cycles, budget)
    }

    /// `initial` says in which runs a latch begins at its initial value.
    pub(crate) fn from(
        graph: &SequentialAig,
        initial: impl Fn(Option<bool>) -> Levels,
        given: &[(Lit, Levels)],
        cycles: usize,
        budget: &Budget,
    ) -> Result<Self> {
        let nodes = &graph.aig.nodes;
        budget.reserve(
            cycles.saturating_mul(nodes.len() * size_of::<Levels>()),
            "the simulation of the reset",
        )?;
        let start = graph.latches.iter().map(|latch| initial(latch.init)).collect();
        let mut frames = Self { values: Vec::new(), held: Vec::new(), start };
        for _ in 0..cycles {
            budget.check()?;
            let (values, after) = Cycle { graph, given, held: &frames.start }.run();
            frames.values.push(values);
            frames.held.push(std::mem::replace(&mut frames.start, after));
        }
        Ok(frames)
    }

    pub(crate) fn held(&self, cycle: usize, latch: LatchId) -> Levels {
        self.held[cycle][latch]
    }

    pub(crate) fn cycles(&self) -> usize {
        self.values.len()
    }

    pub(crate) fn value(&self, cycle: usize, literal: Lit) -> Levels {
        levels_of(literal, &self.values[cycle])
    }
}

/// The resets that the options name or else, with a note, the primary inputs that are wired to the asynchronous resets
/// of `cone`'s latches.
pub(crate) fn declared_resets(cone: &Cone, options: &NetlistOptions) -> Result<Resets> {
    let flat = cone.flat;
    let mut inputs: Vec<(String, bool)> = Vec::new();
    for (name, active) in options.reset.iter().chain(&options.further_resets) {
        require_input(flat, name)?;
        match inputs.iter().find(|(other, _)| other == name) {
            None => inputs.push((name.clone(), *active)),
            Some((_, level)) if level == active => {}
            Some(_) => {
                return Err(Diagnostic::new(format!("the reset `{name}` is given with both levels")).into());
            }
        }
    }
    if inputs.is_empty() {
        inputs = asynchronous_inputs(cone);
        for (name, active) in &inputs {
            log::warn!(target: "note", "`{name}` resets flip-flops asynchronously, so it is taken as --reset {name}={}", u8::from(*active));
        }
    }
    let cycles = if inputs.is_empty() { 0 } else { options.reset_cycles.max(1) };
    Ok(Resets { inputs, cycles })
}

fn require_input(flat: &Flat, name: &str) -> Result<()> {
    if flat.find_port(TOP, name).is_some() {
        return Ok(());
    }
    let top = &flat.scopes[TOP];
    let inputs: Vec<&str> = top.inputs.iter().take(50).map(|&net| flat.nets[net].name).collect();
    let diagnostic = Diagnostic::new(format!("model `{}` has no input `{name}` to reset it", top.model.name));
    Err(diagnostic
        .at(&top.model.file, top.model.line)
        .help(format!("its inputs are: {}", inputs.join(" ")))
        .suggesting(name, top.inputs.iter().map(|&net| flat.nets[net].name))
        .into())
}

pub(crate) fn asynchronous_inputs(cone: &Cone) -> Vec<(String, bool)> {
    let clears: Vec<Lit> = cone.graph.latches.iter().filter_map(|latch| Some(latch.clear?.0)).collect();
    let level = |&net| {
        let clear = clears.iter().find(|&&clear| cone.graph.net_behind(clear) == Some(net))?;
        Some((cone.flat.nets[net].name.to_owned(), !clear.is_complemented()))
    };
    cone.flat.scopes[TOP].inputs.iter().filter_map(level).collect()
}

impl Cone<'_> {
    /// The variable of a primary input. They must all be on the cone's boundary.
    fn primary_input(&self, name: &str) -> Lit {
        let port = self.flat.find_port(TOP, name).expect("resets are inputs");
        self.known(self.flat.scopes[TOP].inputs[port])
    }

    /// For each reset, the literal that is true while it is active.
    pub(crate) fn active_resets(&self, resets: &Resets) -> Vec<Lit> {
        resets.inputs.iter().map(|(name, active)| self.primary_input(name).is(*active)).collect()
    }

    pub(crate) fn reset_levels(&self, resets: &Resets) -> Vec<(Lit, Levels)> {
        resets.levels().map(|(name, levels)| (self.primary_input(name), levels)).collect()
    }
}
