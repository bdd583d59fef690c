//! The baselines, and fsmtail's search with steps left out, for the harness to run as processes.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use clap::ValueEnum;
use fsmtail_bench::{kim_newborn, naive};
use fsmtail_core::{
    Budget, Design, DesignOptions, Machine, ObservationMachine, Options, Shortcuts, optimize,
};
use fsmtail_formats::Table;
use serde_json::{Value, json};

use crate::cases;

const MAX_DETERMINIZED_STATES: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Method {
    Naive,
    /// Determinize, then take the paper's path on the table
    KimNewborn,
    /// Incompatibility, clique and SAT, with no shortcut
    PaperPath,
    AllSteps,
    NoMerging,
    NoWitnesses,
    NoRefinement,
    NoSetCliques,
    NoFolding,
    NoShrinking,
    NoReweighting,
    NoProbing,
}

impl Method {
    pub const VARIANTS: [Self; 10] = [
        Self::AllSteps,
        Self::NoMerging,
        Self::NoWitnesses,
        Self::NoRefinement,
        Self::NoSetCliques,
        Self::NoFolding,
        Self::NoShrinking,
        Self::NoReweighting,
        Self::NoProbing,
        Self::PaperPath,
    ];

    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    fn shortcuts(self) -> Shortcuts {
        let mut shortcuts = Shortcuts::default();
        match self {
            Self::Naive | Self::KimNewborn | Self::PaperPath => shortcuts = Shortcuts::NONE,
            Self::AllSteps => {}
            Self::NoMerging => shortcuts.merging = false,
            Self::NoWitnesses => shortcuts.witnesses = false,
            Self::NoRefinement => shortcuts.refinement = false,
            Self::NoSetCliques => shortcuts.set_cliques = false,
            Self::NoFolding => shortcuts.folding = false,
            Self::NoShrinking => shortcuts.shrinking = false,
            Self::NoReweighting => shortcuts.reweighting = false,
            Self::NoProbing => shortcuts.probing = false,
        }
        shortcuts
    }
}

fn design(mut tables: Vec<Table>, feedback: usize) -> Result<Design> {
    let mut options = DesignOptions::default();
    let budget = Budget::default();
    options.feedback = feedback;
    let tail = Machine::new("tail", tables.pop().context("no table")?);
    Ok(match (tables.pop(), tables.is_empty()) {
        (None, _) => Design::single(tail, &options, &budget)?,
        (Some(head), true) => Design::cascade(head, tail, &options, &budget)?,
        (Some(_), false) => bail!("more than two tables"),
    })
}

pub fn kim_newborn_table(path: &Path, feedback: usize) -> Result<Table> {
    let design = design(cases::tables(path)?, feedback)?;
    let machine = ObservationMachine::of(&design, &Budget::default())?;
    let tail = design.reference().table();
    kim_newborn::determinize(&machine, tail.inputs(), tail.outputs(), MAX_DETERMINIZED_STATES)
        .with_context(|| format!("over {MAX_DETERMINIZED_STATES} determinized states"))
}

/// The result, in the fields of fsmtail's report.
pub fn solve(method: Method, path: &Path, timeout: Duration) -> Result<Value> {
    let mut options = Options::default();
    options.budget.deadline = Instant::now().checked_add(timeout);
    options.budget.jobs = 0;
    options.shortcuts = method.shortcuts();
    let tables =
        if method == Method::KimNewborn { vec![kim_newborn_table(path, 0)?] } else { cases::tables(path)? };
    let design = design(tables, 0)?;
    if method == Method::Naive {
        let machine = ObservationMachine::of(&design, &options.budget)?;
        let tail = design.reference().table();
        let states = naive::fewest_states(&machine, tail.inputs(), tail.outputs(), &options.budget)?;
        return Ok(json!({ "lower_bound": states, "states_after": states }));
    }

    let outcome = optimize(&design, &options)?;
    let seconds: serde_json::Map<_, _> =
        outcome.phases.iter().map(|(phase, time)| ((*phase).to_owned(), json!(time.as_secs_f64()))).collect();
    let states = outcome.tail.map(|tail| tail.machine.table().state_count());
    Ok(json!({ "lower_bound": outcome.lower_bound, "states_after": states, "seconds": seconds }))
}
