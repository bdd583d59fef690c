//! The reduced machine in which covers are looked for, and the loop that adds letters lazily.

use std::borrow::Cow;

use fsmtail_formats::StateId;

use super::Attempt;
use super::cover::{Cover, Realized};
use super::encode::Encoding;
use super::fold::{self, Effort, Outlook};
use super::incompatibility::Incompatibility;
use super::letters::Letters;
use super::partial_cover::{PartialCover, Problem};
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

pub(super) struct Arena {
    pub(super) machine: ObservationMachine,
    letters: Letters,
    /// The machine with an edge per letter.
    pub(super) spelled: ObservationMachine,
    pub(super) incompatible: BitMatrix,
    /// The best clique so far. Its vertices are sets of nodes.
    pub(super) seeds: Vec<Vec<Node>>,
}

impl Arena {
    /// Reduces `machine` by bisimulation, and carries `clique` over.
    pub(super) fn new(machine: &ObservationMachine, clique: &[Node], budget: &Budget) -> Result<Self> {
        let letters = Letters::of(machine, budget)?;
        let alike = letters.equivalent_nodes(machine, budget)?;
        let machine = machine.quotient(&alike, budget)?;
        let spelled = letters.spell_out(&machine, budget)?;
        let is_smaller = letters.is_complete && spelled.edge_count() <= 2 * machine.edge_count();
        let incompatible = Incompatibility::of(if is_smaller { &spelled } else { &machine }, budget)?.matrix;
        let seeds = clique.iter().map(|&node| vec![alike.block_of[node as usize]]).collect();
        log::debug!(
            "reduced to {} states over {} letters",
            machine.state_count(),
            spelled.labels.guards.len()
        );
        Ok(Self { machine, letters, spelled, incompatible, seeds })
    }

    fn letter_count(&self) -> usize {
        self.spelled.labels.guards.len()
    }

    pub(super) fn bytes(&self) -> usize {
        self.machine.bytes()
            + self.spelled.bytes()
            + BitMatrix::bytes_for(self.incompatible.rows(), self.incompatible.rows())
    }

    /// Folds from `seeds`. Only from the arena's own does failure prove anything.
    pub(super) fn fold(
        &self,
        seeds: &[Vec<Node>],
        classes: usize,
        effort: &mut Effort,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        self.solve(Cow::Borrowed(&self.letters), Cow::Borrowed(&self.spelled), budget, |problem| match effort
            .steps
        {
            0 => Ok(Attempt::Undecided),
            _ => fold::fold(Problem { seeds, ..problem }, classes, effort, budget),
        })
    }

    /// Decides whether `classes` classes are enough. Never gives up, short of an error.
    pub(super) fn decide(
        &self,
        classes: usize,
        solver: &dyn SatSolver,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        let (mut letters, mut spelled) = (Cow::Borrowed(&self.letters), Cow::Borrowed(&self.spelled));
        if self.letter_count() > MAX_ENCODED_LETTERS {
            letters = Cow::Owned(Letters::sample(&self.machine, budget)?);
            spelled = Cow::Owned(letters.spell_out(&self.machine, budget)?);
        }
        self.solve(letters, spelled, budget, |problem| {
            let Some(mut start) = PartialCover::seeded(problem, classes, budget)? else {
                return Ok(Attempt::Impossible);
            };
            let mut blame = vec![1; start.needs.len()];
            if matches!(fold::propagate(&mut start, &mut blame, false, budget)?, Outlook::Conflict) {
                return Ok(Attempt::Impossible);
            }
            let encoding = Encoding::new(&start, budget)?;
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
            let cover = match find(Problem {
                machine: &spelled,
                incompatible: &self.incompatible,
                seeds: &self.seeds,
            })? {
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
        let letters = Letters::of(machine, budget)?;
        let arena = Arena {
            machine: machine.clone(),
            spelled: letters.spell_out(machine, budget)?,
            letters,
            incompatible: incompatible.matrix.clone(),
            seeds: clique.iter().map(|state| vec![state.0]).collect(),
        };
        Ok(match arena.decide(classes, solver, budget)? {
            Attempt::Found(solution) => Some(solution.cover),
            Attempt::Impossible | Attempt::Undecided => None,
        })
    }
}
