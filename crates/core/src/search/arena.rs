//! The reduced machine in which covers are looked for, and the loop that adds letters lazily.

use std::borrow::Cow;

use fsmtail_formats::StateId;

use super::Attempt;
use super::bisimulation::bisimulation;
use super::cover::{Cover, Realized};
use super::encode::Encoding;
use super::fold::{self, Outlook};
use super::incompatibility::Incompatibility;
use super::letters::Letters;
use super::partial_cover::{PartialCover, Problem};
use crate::bits::BitMatrix;
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::observation::{Node, ObservationMachine};
use crate::sat::SatSolver;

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
    pub(super) fn new(
        machine: &ObservationMachine,
        clique: &[Node],
        sample_letters: bool,
        budget: &Budget,
    ) -> Result<Self> {
        let letters = Letters::of(machine, sample_letters, budget)?;
        let alike = if letters.is_complete {
            bisimulation(&letters.spell_out(machine, budget)?, budget)?
        } else {
            bisimulation(machine, budget)?
        };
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

    pub(super) fn bytes(&self) -> usize {
        self.machine.bytes()
            + self.spelled.bytes()
            + BitMatrix::bytes_for(self.incompatible.rows(), self.incompatible.rows())
    }

    pub(super) fn fold(
        &self,
        classes: usize,
        effort: usize,
        seed: u64,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        // Each sample of letters gets a share of the effort, or adding letters could go on for long.
        let mut effort = effort;
        self.solve(budget, |problem| {
            let attempt = if effort > 0 {
                fold::fold(problem, classes, effort, seed, budget)?
            } else {
                Attempt::Undecided
            };
            effort = effort.saturating_sub(effort / 16 + 1000);
            Ok(attempt)
        })
    }

    /// Decides whether `classes` classes are enough. Never gives up, short of an error.
    pub(super) fn decide(
        &self,
        classes: usize,
        solver: &dyn SatSolver,
        budget: &Budget,
    ) -> Result<Attempt<Solution>> {
        self.solve(budget, |problem| {
            let Some(mut start) = PartialCover::seeded(problem, classes, budget)? else {
                return Ok(Attempt::Impossible);
            };
            let mut blame = vec![1; start.needs.len()];
            if matches!(fold::propagate(&mut start, &mut blame, budget)?, Outlook::Conflict) {
                return Ok(Attempt::Impossible);
            }
            let encoding = Encoding::new(&start, budget)?;
            let formula = &encoding.formula;
            log::debug!(
                "{classes} states: {} variables, {} clauses",
                formula.variables(),
                formula.clauses().count()
            );
            if let Ok(path) = std::env::var("DUMP") {
                std::fs::write(format!("{path}{classes}.cnf"), formula.to_string()).unwrap();
            }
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
        budget: &Budget,
        mut find: impl FnMut(Problem) -> Result<Attempt<Cover>>,
    ) -> Result<Attempt<Solution>> {
        let (mut letters, mut spelled) = (Cow::Borrowed(&self.letters), Cow::Borrowed(&self.spelled));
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
        let letters = Letters::of(machine, false, budget)?;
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
