//! The minimizer: cheap bounds first, and SAT for the gap that they leave.

mod alternatives;
mod arena;
mod bisimulation;
mod clique;
mod cover;
mod encode;
mod evidence;
mod few_letters;
mod fold;
mod heuristic_rounds;
mod incompatibility;
mod letters;
mod partial_cover;
mod reached_sets;
mod reweighting;
mod same_head;
mod sat_rounds;
mod settings;
mod shrink;
mod subsets;
mod traces;
mod witnesses;

pub use cover::Cover;
pub use incompatibility::Incompatibility;
pub(crate) use settings::Settings;
pub use settings::Shortcuts;

use self::arena::{Arena, Solution};
use self::letters::Letters;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::phases::Phases;
use crate::engines::observation::{Node, ObservationMachine, Partition};

/// Merging and witnesses are quadratic in the tail's states, so past this refinement goes first.
const MAX_STATES_FOR_PAIRS_FIRST: usize = 2500;
/// They are quadratic in the edges of a node as well.
const MAX_EDGES_FOR_PAIRS_FIRST: usize = 512;
/// Refinement wins much sooner where there is no product to refine, and there are few guards.
const MAX_PLAIN_STATES_FOR_PAIRS_FIRST: usize = 128;

/// What a brief search still takes on.
const MAX_BRIEF_GUARDS: usize = 100;
const MAX_BRIEF_CLAUSES: usize = 4000;

/// The answer to "is there a cover of this size?".
enum Attempt<T> {
    Found(T),
    Impossible,
    Undecided,
}

/// A search for the smallest implementation of a consistent observation machine.
pub(crate) struct Search<'a, 'o> {
    machine: &'a ObservationMachine,
    settings: Settings<'a>,
    budget: Budget,
    phases: &'a mut Phases<'o>,
    pub(crate) lower_bound: usize,
    /// The best implementation so far, as a machine that does not branch.
    best: Option<ObservationMachine>,
    /// The first implementation, which has the most don't cares.
    first: Option<ObservationMachine>,
    /// The last reason why a step was skipped or cut short, and the step.
    pub(crate) stopped_by: Option<(Error, &'static str)>,
    /// The state of `best` that serves each node, while `best` comes from merging.
    states: Option<Partition>,
    clique: Vec<Node>,
    cover: Option<Cover>,
    arena: Option<Arena>,
}

impl<'a, 'o> Search<'a, 'o> {
    /// Searches until the bounds meet or the budget is spent. Only a bug is an error.
    ///
    /// `unbranched` is the machine's [`unbranched`](ObservationMachine::unbranched) partition.
    pub(crate) fn run(
        machine: &'a ObservationMachine,
        unbranched: Option<Partition>,
        settings: Settings<'a>,
        budget: &Budget,
        phases: &'a mut Phases<'o>,
    ) -> Result<Self> {
        let mut search = Self {
            machine,
            settings,
            budget: budget.less_memory(machine.bytes()),
            phases,
            lower_bound: 1,
            best: None,
            first: None,
            stopped_by: None,
            states: unbranched,
            clique: Vec::new(),
            cover: None,
            arena: None,
        };
        let shortcuts = settings.shortcuts;
        search.attempt("first solution", Self::first_solution)?;
        let states = search.upper_bound().unwrap_or(0);
        let is_plain = states == machine.state_count() && machine.labels.guards.len() < states;
        let is_large = machine.edge_count() > MAX_EDGES_FOR_PAIRS_FIRST * machine.state_count()
            || states > MAX_STATES_FOR_PAIRS_FIRST
            || is_plain && states > MAX_PLAIN_STATES_FOR_PAIRS_FIRST;
        search.step("merging", shortcuts.merging && is_large, Self::merge_equivalent_states)?;
        search.step("refinement", shortcuts.refinement && is_large, Self::same_head_bound)?;
        search.step("merging", shortcuts.merging, Self::merge_compatible_states)?;
        search.step("witnesses", shortcuts.witnesses, Self::witness_bound)?;
        let is_deep = machine.state_count() > MAX_STATES_FOR_PAIRS_FIRST;
        search.step("refinement", shortcuts.refinement && !is_large && is_deep, Self::same_head_bound)?;
        let is_affordable = !settings.is_brief || machine.labels.guards.len() <= MAX_BRIEF_GUARDS;
        search.step("incompatibility", is_affordable, Self::build_arena)?;
        if let Some(mut arena) = search.arena.take() {
            search.heuristic_rounds(&mut arena)?;
            let is_affordable = !settings.is_brief || search.clauses(&arena) <= MAX_BRIEF_CLAUSES;
            search.step("sat", is_affordable, |search| search.sat_rounds(&arena))?;
            search.arena = Some(arena);
        }
        Ok(search)
    }

    fn upper_bound(&self) -> Option<usize> {
        self.best.as_ref().map(ObservationMachine::state_count)
    }

    /// The fewest and the most states that are still worth asking about.
    fn open_sizes(&self) -> std::ops::RangeInclusive<usize> {
        let most = self.upper_bound().map_or(self.budget.states, |upper| upper - 1);
        match self.settings.max_states {
            Some(enough) if enough >= self.lower_bound => enough..=most.min(enough),
            Some(_) => self.lower_bound..=0,
            None => self.lower_bound..=most,
        }
    }

    /// Runs a step if it is wanted and the question is open.
    fn step(
        &mut self,
        phase: &'static str,
        is_wanted: bool,
        step: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let has_time = !matches!(self.stopped_by, Some((Error::Timeout, _)));
        if is_wanted && has_time && !self.open_sizes().is_empty() {
            self.attempt(phase, step)
        } else {
            Ok(())
        }
    }

    /// Runs a step, and leaves it out if it hits a limit.
    fn attempt(&mut self, phase: &'static str, step: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.phases.enter(phase);
        match step(self) {
            Err(bug @ Error::Internal(_)) => return Err(bug),
            Err(limit) => {
                log::info!("{phase}: {limit}");
                self.stopped_by = Some((limit, phase));
            }
            Ok(()) => {}
        }
        Ok(())
    }

    fn raise(&mut self, lower_bound: usize) {
        self.lower_bound = self.lower_bound.max(lower_bound);
        self.phases.set_bounds(self.lower_bound, self.upper_bound());
    }

    fn improve(&mut self, machine: ObservationMachine) {
        if let Some(previous) = self.best.replace(machine) {
            self.first.get_or_insert(previous);
        }
        self.raise(0);
    }

    fn accept(&mut self, solution: Solution) {
        (self.states, self.cover) = (None, Some(solution.cover));
        self.improve(solution.machine);
    }

    fn first_solution(&mut self) -> Result<()> {
        let machine = self.machine;
        self.improve(match &self.states {
            Some(states) => machine.quotient(states, &self.budget)?,
            None => subsets::determinize(machine, &self.budget)?,
        });
        Ok(())
    }

    fn merge_by(
        &mut self,
        merge: impl FnOnce(&ObservationMachine, &Budget) -> Result<Partition>,
    ) -> Result<()> {
        let Some(best) = &self.best else { return Ok(()) };
        let merged = merge(best, &self.budget)?;
        if merged.blocks < best.state_count() {
            self.improve(best.quotient(&merged, &self.budget)?);
            self.states.iter_mut().for_each(|states| states.coarsen(&merged));
        }
        Ok(())
    }

    fn merge_equivalent_states(&mut self) -> Result<()> {
        self.merge_by(|best, budget| Letters::of(best, budget)?.equivalent_nodes(best, budget))
    }

    fn merge_compatible_states(&mut self) -> Result<()> {
        self.merge_by(|best, budget| best.merged_greedily(&best.nodes().collect::<Vec<_>>(), budget))
    }

    fn keep_clique(&mut self, clique: Vec<Node>) {
        if clique.len() > self.clique.len() {
            self.raise(clique.len());
            self.clique = clique;
        }
    }

    fn same_head_bound(&mut self) -> Result<()> {
        let spelled = Letters::of(self.machine, &self.budget)?.spell_out(self.machine, &self.budget)?;
        self.keep_clique(same_head::same_head_clique(&spelled, &self.budget.less_memory(spelled.bytes()))?);
        Ok(())
    }

    fn witness_bound(&mut self) -> Result<()> {
        if let Some(states) = &self.states {
            self.keep_clique(witnesses::witness_clique(self.machine, states, &self.budget)?);
        }
        Ok(())
    }

    fn build_arena(&mut self) -> Result<()> {
        let arena = Arena::new(self.machine, &self.clique, &self.budget)?;
        self.budget = self.budget.less_memory(arena.bytes());
        self.arena = Some(arena);
        Ok(())
    }
}
