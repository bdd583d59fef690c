//! The reduced machine in which covers are looked for, and the loop that adds letters lazily.

use std::borrow::Cow;

use fsmtail_formats::StateId;

use super::attempt::Attempt;
use super::cover::partial::{PartialCover, Problem};
use super::cover::weights::Weights;
use super::cover::{Cover, Realized};
use super::effort::SearchEffort;
use super::pairs::Pairs;
use super::pairs::incompatibility::Incompatibility;
use super::pairs::letters::Letters;
use super::sat::encode::CoverEncoding;
use super::traces::Traces;
use super::upper::fold::Folder;
use crate::base::bits::BitMatrix;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::sat::SatSolver;
use crate::engines::observation::{Node, ObservationMachine};

/// With more letters than this, a formula starts from a sample of them.
const MAX_ENCODED_LETTERS: usize = 256;

/// A closed cover, and the machine that it gives.
pub(super) struct Solution {
    pub(super) cover: Cover,
    pub(super) machine: ObservationMachine,
}

pub(crate) struct CoverProblem {
    pub(super) machine: ObservationMachine,
    letters: Letters,
    /// The machine with an edge per letter.
    pub(super) spelled: ObservationMachine,
    pub(super) incompatible: BitMatrix,
    weights: Weights,
}

impl CoverProblem {
    pub(super) fn new(pairs: Pairs, budget: &Budget) -> Result<Self> {
        let Pairs { machine, incompatible, letters, spelled } = pairs;
        let letters = letters.map_or_else(|| Letters::of(&machine, budget), Ok)?;
        let spelled = spelled.map_or_else(|| letters.spell_out(&machine, budget), Ok)?;
        log::debug!(
            "reduced to {} states over {} letters",
            machine.state_count(),
            spelled.labels.guards.len()
        );
        Ok(Self { weights: Weights::of(&spelled, &incompatible), machine, letters, spelled, incompatible })
    }

    fn letter_count(&self) -> usize {
        self.spelled.labels.guards.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.machine.bytes()
            + self.spelled.bytes()
            + BitMatrix::bytes_for(self.incompatible.rows(), self.incompatible.rows())
    }

    /// Folds from `seeds`, or goes on with `folder` if that has begun to. Failure proves something only if they are a clique.
    pub(super) fn fold<'a>(
        &'a self,
        folder: &mut Option<Folder<'a>>,
        seeds: &[Vec<Node>],
        classes: usize,
        effort: &mut SearchEffort,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        if folder.as_ref().is_none_or(|folder| folder.classes() != classes) {
            // The old one goes first, so that its memory is free.
            *folder = None;
            *folder = Folder::new(self.on(&self.spelled), seeds, classes, budget)?;
        }
        let Some(begun) = folder else { return Ok(Attempt::Impossible) };
        let first = begun.resume(effort, budget)?;
        if !matches!(first, Attempt::Undecided) {
            *folder = None;
        }

        // If the cover turns out to need more letters, folding starts over with those.
        let mut first = Some(first);
        let find = |problem: Problem| {
            if let Some(attempt) = first.take() {
                return Ok(attempt);
            }
            if effort.steps == 0 {
                return Ok(Attempt::Undecided);
            }
            match Folder::new(problem, seeds, classes, budget)? {
                Some(mut folder) => folder.resume(effort, budget),
                None => Ok(Attempt::Impossible),
            }
        };
        self.solve(Cow::Borrowed(&self.letters), Cow::Borrowed(&self.spelled), budget, find)
    }

    fn on<'a>(&'a self, spelled: &'a ObservationMachine) -> Problem<'a> {
        Problem { machine: spelled, incompatible: &self.incompatible, weights: &self.weights }
    }

    /// Has `find` look for a cover, if the machine is a tree of traces. Failure proves nothing.
    pub(super) fn fold_traces(
        &self,
        budget: &Budget,
        mut find: impl FnMut(&Traces) -> Result<Option<Cover>>,
    ) -> Result<Attempt<Solution>> {
        self.solve(Cow::Borrowed(&self.letters), Cow::Borrowed(&self.spelled), budget, |problem| {
            let cover = Traces::of(problem.machine).map(|traces| find(&traces)).transpose()?;
            Ok(cover.flatten().map_or(Attempt::Undecided, Attempt::Found))
        })
    }

    /// Decides whether `classes` classes are enough. Never gives up, short of an error.
    pub(super) fn decide(
        &self,
        clique: &[Vec<Node>],
        classes: usize,
        solver: &dyn SatSolver,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        let mut letters = Cow::Borrowed(&self.letters);
        let mut spelled = Cow::Borrowed(&self.spelled);
        if self.letter_count() > MAX_ENCODED_LETTERS {
            letters = Cow::Owned(Letters::sample(&self.machine, budget)?);
            spelled = Cow::Owned(letters.spell_out(&self.machine, budget)?);
        }
        self.solve(letters, spelled, budget, |problem| {
            let Some(start) = PartialCover::seeded(problem, clique, classes, budget)? else {
                return Ok(Attempt::Impossible);
            };
            let encoding = CoverEncoding::new(&start, budget)?;
            let formula = &encoding.formula;
            log::debug!(
                "{classes} states: {} variables, {} clauses",
                formula.variables(),
                formula.clauses().count()
            );
            match solver.solve(formula, budget)? {
                None => Ok(Attempt::Impossible),
                Some(model) if formula.is_satisfied_by(&model) => Ok(Attempt::Found(encoding.decode(&model))),
                Some(_) => Err(Error::Solver("its model does not satisfy the formula".into())),
            }
        })
    }

    /// Runs `find` on the letters so far, and again with those on which its cover was not closed.
    fn solve(
        &self,
        mut letters: Cow<Letters>,
        mut spelled: Cow<ObservationMachine>,
        budget: &Budget,
        mut find: impl FnMut(Problem) -> Result<Attempt<Cover>>,
    ) -> Result<Attempt<Solution>> {
        loop {
            let cover = match find(self.on(&spelled))? {
                Attempt::Found(cover) => cover,
                Attempt::Impossible => return Ok(Attempt::Impossible),
                Attempt::Undecided => return Ok(Attempt::Undecided),
            };
            match cover.realize(&self.machine, 0, budget)? {
                Realized::Machine(machine) => return Ok(Attempt::Found(Solution { cover, machine })),
                Realized::OpenOn(regions) if letters.to_mut().add(&self.machine, &regions) => {
                    spelled = Cow::Owned(letters.spell_out(&self.machine, budget)?);
                }
                Realized::OpenOn(_) => {
                    return Err(Error::Internal("a cover is open on a known letter".into()));
                }
            }
        }
    }
}

impl Cover {
    /// A closed cover of at most `classes` classes, if there is one, by one SAT question.
    ///
    /// `incompatible` belongs to `machine`, and `clique` is pairwise incompatible; it may be empty.
    ///
    /// # Errors
    /// If the budget runs out or the solver fails.
    pub fn find(
        machine: &ObservationMachine,
        incompatible: &Incompatibility,
        clique: &[StateId],
        classes: usize,
        solver: &dyn SatSolver,
        budget: &Budget,
    ) -> Result<Option<Self>> {
        if classes == 0 || incompatible.contains(StateId(0), StateId(0)) {
            return Ok(None);
        }
        let machine = machine.clone();
        let incompatible = incompatible.matrix.clone();
        let problem =
            CoverProblem::new(Pairs { machine, incompatible, letters: None, spelled: None }, budget)?;
        let clique: Vec<Vec<Node>> = clique.iter().map(|state| vec![state.0]).collect();
        Ok(match problem.decide(&clique, classes, solver, budget)? {
            Attempt::Found(solution) => Some(solution.cover),
            Attempt::Impossible | Attempt::Undecided => None,
        })
    }
}
