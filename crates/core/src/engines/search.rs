//! The minimizer, after Larrauri and Bloem: the fewest states are the fewest classes of a closed cover.
//!
//! A clique of incompatible nodes is a lower bound, and any tail an upper bound. Cheap steps move both bounds first, from
//! `lower` and `upper`. Then `rounds` gives the costlier heuristics turns, and SAT closes the gap that they leave.

mod attempt;
mod cover;
mod cover_problem;
mod effort;
mod lower;
mod pairs;
mod rounds;
mod sat;
mod settings;
mod traces;
mod upper;

pub use self::cover::Cover;
pub use self::pairs::incompatibility::Incompatibility;
pub(crate) use settings::Settings;
pub use settings::Shortcuts;

use fsmtail_formats::Cube;

use self::cover_problem::{CoverProblem, Solution};
use self::lower::clique;
use self::lower::same_head;
use self::lower::witnesses;
use self::pairs::Pairs;
use self::pairs::few_letters;
use self::pairs::letters::Letters;
use self::upper::subsets;
use crate::base::bits::BitMatrix;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::phases::Phases;
use crate::engines::observation::{Node, ObservationMachine, Partition, StateOrigin};

/// What merging and witnesses may spend: the cost of the next thorough step over `divisor`, and at least `least`.
struct QuickShare {
    divisor: usize,
    least: usize,
}

/// In a product they work on the far smaller tail, and settle most cases.
const QUICK_IN_A_PRODUCT: QuickShare = QuickShare { divisor: 4, least: 4_000_000 };
/// In a table the matrix does all that they do.
const QUICK_IN_A_TABLE: QuickShare = QuickShare { divisor: 32, least: 50_000 };
/// What refinement costs in word operations, and the letters that it needs.
const REFINEMENT_PER_EDGE: usize = 200;
const LETTERS_PER_GUARD: usize = 4000;
/// Once the matrix is there, merging may take as long as that did, and this much more.
const LEAST_MERGING_WORK: usize = 200_000_000;
const NODE_CLIQUE_PATIENCE: usize = 50;

/// What a brief search still takes on.
const MAX_BRIEF_GUARDS: usize = 100;
const MAX_BRIEF_CLAUSES: usize = 4000;

/// A member of a clique, in terms that outlast the search's own machines.
#[derive(Clone)]
pub(crate) enum Vertex {
    Node(StateOrigin),
    /// All that these inputs lead to from the start.
    Word(Vec<Cube>),
}

impl Vertex {
    /// With a reset, the start is more than the states that it came from.
    fn of(machine: &ObservationMachine, node: Node) -> Self {
        if node == 0 { Self::Word(Vec::new()) } else { Self::Node(machine.origins[node as usize]) }
    }
}

/// What a certificate is made from.
#[derive(Default)]
pub(crate) struct Grounds {
    pub(crate) lower_bound: usize,
    pub(crate) clique: Vec<Vertex>,
    /// If the bound is more than the clique.
    pub(crate) letters: Vec<Cube>,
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
    /// Each node is a state of the first solution, so the machine does not branch.
    is_table: bool,
    /// The clique that covers start from, as sets of nodes of the machine that is being searched.
    clique: Vec<Vec<Node>>,
    /// The largest clique of any step, for a certificate.
    vertices: Vec<Vertex>,
    cover: Option<Cover>,
    problem: Option<CoverProblem>,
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
            is_table: unbranched.as_ref().is_some_and(|states| states.blocks == machine.state_count()),
            states: unbranched,
            clique: Vec::new(),
            vertices: Vec::new(),
            cover: None,
            problem: None,
        };
        search.attempt("first solution", Self::first_solution)?;
        search.cheap_bounds()?;
        let is_affordable = !settings.is_brief || machine.labels.guards.len() <= MAX_BRIEF_GUARDS;
        if let Some(pairs) = search.bounds_from_pairs(is_affordable)? {
            search.step("letters", true, |search| search.spell_out(pairs))?;
        }
        if let Some(problem) = search.problem.take() {
            search.heuristic_rounds(&problem)?;
            let is_affordable = !settings.is_brief || search.clauses(&problem) <= MAX_BRIEF_CLAUSES;
            search.step("sat", is_affordable, |search| search.sat_rounds(&problem))?;
            search.problem = Some(problem);
        }
        Ok(search)
    }

    /// The steps that need no matrix. The quick ones get a share of what the next thorough one costs.
    fn cheap_bounds(&mut self) -> Result<()> {
        let machine = self.machine;
        let shortcuts = self.settings.shortcuts;
        let refinement = REFINEMENT_PER_EDGE * machine.edge_count();
        let letters = LETTERS_PER_GUARD * machine.labels.guards.len();
        let matrix_bytes = BitMatrix::bytes_for(machine.state_count(), machine.state_count());
        let matrix = if self.settings.is_brief || self.budget.reserve(matrix_bytes, "the matrix").is_err() {
            usize::MAX
        } else {
            few_letters::cost(machine).saturating_add(refinement / 4)
        };

        let mut is_merged = false;
        if refinement + letters < matrix && machine.has_only_full_outputs() {
            self.quick_bounds(refinement, &mut is_merged)?;
            self.step("merging", shortcuts.merging && !is_merged, Self::merge_equivalent_states)?;
            self.step("refinement", shortcuts.refinement, Self::same_head_bound)?;
        }
        self.quick_bounds(matrix, &mut is_merged)
    }

    fn quick_bounds(&mut self, next_cost: usize, is_merged: &mut bool) -> Result<()> {
        let share = if self.is_table { QUICK_IN_A_TABLE } else { QUICK_IN_A_PRODUCT };
        let shortcuts = self.settings.shortcuts;
        let work = (next_cost / share.divisor).max(share.least);
        self.step("merging", shortcuts.merging && !*is_merged, |search| {
            search.merge_by(|best, budget| {
                let order: Vec<Node> = best.nodes().collect();
                let (merged, is_through) =
                    best.merged_greedily(&order, |a, b| best.differ_at_first_sight(a, b), work, budget)?;
                *is_merged = is_through;
                Ok(merged)
            })
        })?;
        // There can be no witness for a state that is yet to be merged.
        self.step("witnesses", shortcuts.witnesses && (*is_merged || !self.is_table), |search| {
            search.witness_bound(work)
        })
    }

    /// The matrix of incompatible pairs, and what follows from it at once.
    fn bounds_from_pairs(&mut self, is_wanted: bool) -> Result<Option<Pairs>> {
        let mut found = None;
        let is_table = self.is_table;
        self.step("incompatibility", is_wanted, |search| {
            found = Some(Pairs::of(search.machine, is_table, &mut search.clique, &search.budget)?);
            Ok(())
        })?;
        let Some(pairs) = found else { return Ok(None) };
        self.step("clique", true, |search| {
            let found = clique::greedy(&pairs.incompatible);
            search.keep_clique(&pairs.machine, found.into_iter().map(|node| node as Node).collect());
            Ok(())
        })?;
        self.step("merging", self.settings.shortcuts.merging && is_table, |search| {
            search.merge_compatible_pairs(&pairs)
        })?;
        self.step("clique", true, |search| {
            let goal = search.open_sizes().end() + 1;
            let found = clique::search(&pairs.incompatible, goal, NODE_CLIQUE_PATIENCE, 0, &search.budget);
            search.keep_clique(&pairs.machine, found.into_iter().map(|node| node as Node).collect());
            Ok(())
        })?;
        Ok(Some(pairs))
    }

    pub(crate) fn grounds(&mut self) -> Grounds {
        let letters = match &self.problem {
            Some(problem) if self.vertices.len() < self.lower_bound => {
                problem.spelled.labels.guards.iter().cloned().collect()
            }
            _ => Vec::new(),
        };
        Grounds { lower_bound: self.lower_bound, clique: std::mem::take(&mut self.vertices), letters }
    }

    fn is_open(&self) -> bool {
        !matches!(self.stopped_by, Some((Error::Timeout, _))) && !self.open_sizes().is_empty()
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
        if is_wanted && self.is_open() { self.attempt(phase, step) } else { Ok(()) }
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
        self.states = None;
        self.cover = Some(solution.cover);
        self.improve(solution.machine);
    }

    fn first_solution(&mut self) -> Result<()> {
        let machine = self.machine;
        self.improve(match &self.states {
            Some(_) if self.is_table => machine.clone(),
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
            if let Some(states) = &mut self.states {
                states.coarsen(&merged);
            }
        }
        Ok(())
    }

    fn merge_equivalent_states(&mut self) -> Result<()> {
        self.merge_by(|best, budget| Letters::of(best, budget)?.equivalent_nodes(best, budget))
    }

    fn merge_compatible_pairs(&mut self, pairs: &Pairs) -> Result<()> {
        let Pairs { machine, incompatible, .. } = pairs;
        let work = few_letters::cost(machine).saturating_add(LEAST_MERGING_WORK);
        let order: Vec<Node> = machine.nodes().collect();
        let are_apart = |a: Node, b: Node| incompatible.get(b as usize, a as usize);
        let (merged, _) = machine.merged_greedily(&order, are_apart, work, &self.budget)?;
        if self.upper_bound().is_none_or(|upper| merged.blocks < upper) {
            self.states = None;
            self.improve(machine.quotient(&merged, &self.budget)?);
        }
        Ok(())
    }

    fn keep_clique(&mut self, machine: &ObservationMachine, clique: Vec<Node>) {
        if clique.len() >= self.clique.len() {
            self.raise(clique.len());
            self.vertices = clique.iter().map(|&node| Vertex::of(machine, node)).collect();
            self.clique = clique.into_iter().map(|node| vec![node]).collect();
        }
    }

    fn same_head_bound(&mut self) -> Result<()> {
        let spelled = Letters::of(self.machine, &self.budget)?.spell_out(self.machine, &self.budget)?;
        let clique = same_head::same_head_clique(&spelled, &self.budget.less_memory(spelled.bytes()))?;
        self.keep_clique(self.machine, clique);
        Ok(())
    }

    fn witness_bound(&mut self, work: usize) -> Result<()> {
        if let Some(states) = &self.states {
            let known = self.clique.concat();
            let clique = witnesses::witness_clique(self.machine, states, known, work, &self.budget)?;
            self.keep_clique(self.machine, clique);
        }
        Ok(())
    }

    fn spell_out(&mut self, pairs: Pairs) -> Result<()> {
        let problem = CoverProblem::new(pairs, &self.budget)?;
        self.budget = self.budget.less_memory(problem.bytes());
        self.problem = Some(problem);
        Ok(())
    }
}
