//! Where one register can go from each of its values, and on what, while its conditions are free.

use fsmtail_formats::Cube;
use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit};
use crate::model::aig::{Aig, Lit};
use crate::model::clauses::Clauses;

/// The alternatives that a condition spells out.
const MAX_TERMS: usize = 3;
const MAX_CONFLICTS: usize = 1000;

/// When a step is taken: on any of `terms`, each the values of some conditions.
#[derive(Clone, Debug, Default)]
pub(crate) struct Condition {
    pub(crate) terms: Vec<Vec<(usize, bool)>>,
    /// There are no others.
    pub(crate) is_complete: bool,
}

/// The logic of one step from one value.
pub(crate) struct StepFinder {
    aig: Aig,
    conditions: Vec<Lit>,
    next: Vec<Lit>,
    clauses: Clauses,
}

impl StepFinder {
    /// The variables that `next` reads are the register's `bits`, which hold `value`, and the `conditions`,
    /// of which those with a level are held at it.
    pub(crate) fn new(
        source: &Aig,
        [bits, next]: [&[Lit]; 2],
        value: &Cube,
        conditions: &[(Lit, Option<bool>)],
        budget: &Budget,
    ) -> Self {
        let mut aig = Aig::default();
        let own: Vec<Lit> = conditions
            .iter()
            .map(|(_, level)| level.map_or_else(|| aig.variable(), |level| Lit::TRUE.is(level)))
            .collect();
        let held = value.literals().map(|(bit, level)| (bits[bit].node(), Lit::TRUE.is(level)));
        let mut copies: FxHashMap<usize, Lit> = conditions
            .iter()
            .map(|(condition, _)| condition.node())
            .zip(own.iter().copied())
            .chain(held)
            .collect();
        let next = next.iter().map(|&bit| aig.copy(source, bit, &mut copies)).collect();
        Self { aig, conditions: own, next, clauses: Clauses::new(budget) }
    }

    fn is_possible(&mut self, assumptions: &[SatLit]) -> Result<bool> {
        Ok(self.clauses.solver.solve(assumptions, usize::MAX)? == Answer::Satisfiable)
    }

    /// Every next value, in order, unless there are more than `most`.
    pub(crate) fn successors(&mut self, most: usize) -> Result<Option<Vec<Cube>>> {
        let next: Vec<SatLit> = self.next.iter().map(|&bit| self.clauses.literal(&self.aig, bit)).collect();
        let is_new = self.clauses.solver.variable();
        let mut found = Vec::new();
        while self.is_possible(&[is_new])? {
            let values: Vec<bool> = next.iter().map(|&bit| self.clauses.solver.value(bit)).collect();
            let other: Vec<SatLit> =
                next.iter().zip(&values).map(|(&bit, &value)| bit ^ value).chain([!is_new]).collect();
            self.clauses.solver.add_clause(&other);
            found.push(values.into_iter().map(Some).collect::<Cube>());
            if found.len() > most {
                return Ok(None);
            }
        }
        found.sort_by_cached_key(Cube::to_string);
        Ok(Some(found))
    }

    /// When the next value is `target`, as a few terms from which no condition can be left out.
    pub(crate) fn condition(&mut self, target: &Cube) -> Result<Condition> {
        let bits: Vec<Lit> = target.literals().map(|(bit, value)| self.next[bit].is(value)).collect();
        let goal = self.aig.all(&bits);
        let is_read = self.aig.cone([goal]);
        let arrives = self.clauses.literal(&self.aig, goal);
        let read: Vec<usize> = (0..self.conditions.len())
            .filter(|&condition| {
                self.conditions[condition].node() > 0 && is_read[self.conditions[condition].node()]
            })
            .collect();
        let is_new = self.clauses.solver.variable();
        let mut terms = Vec::new();
        while self.is_possible(&[arrives, is_new])? {
            if terms.len() == MAX_TERMS {
                return Ok(Condition { terms, is_complete: false });
            }
            let literal = |&condition: &usize| {
                let value = self.clauses.value(self.conditions[condition]) == Some(true);
                ((condition, value), self.clauses.literal(&self.aig, self.conditions[condition].is(value)))
            };
            let model = read.iter().map(literal).collect();
            let (term, literals): (Vec<_>, Vec<SatLit>) = self.shortened(model, arrives)?.into_iter().unzip();
            self.clauses.solver.add_clause(
                &literals.into_iter().map(|literal| !literal).chain([!is_new]).collect::<Vec<_>>(),
            );
            terms.push(term);
        }
        terms.sort();
        Ok(Condition { terms, is_complete: true })
    }

    /// A part of `term` that still implies `arrives`, with nothing to spare.
    fn shortened<T: Copy>(
        &mut self,
        mut term: Vec<(T, SatLit)>,
        arrives: SatLit,
    ) -> Result<Vec<(T, SatLit)>> {
        let mut needed = 0;
        while needed < term.len() {
            let others = term
                .iter()
                .enumerate()
                .filter(|&(position, _)| position != needed)
                .map(|(_, &(_, literal))| literal);
            if self.is_possible(&[!arrives].into_iter().chain(others).collect::<Vec<_>>())? {
                needed += 1;
            } else {
                let rest = term.split_off(needed);
                term.extend(
                    rest.into_iter().skip(1).filter(|&(_, literal)| self.clauses.solver.needed(literal)),
                );
            }
        }
        Ok(term)
    }
}

/// How many of `steps`, each from a value of `bits` to one of `next`, are taken in just the cases in which the one before is.
pub(crate) fn alike_steps(
    source: &Aig,
    [bits, next]: [&[Lit]; 2],
    others: &[Lit],
    steps: &[[&Cube; 2]],
    budget: &Budget,
) -> Result<usize> {
    let mut aig = Aig::default();
    let mut clauses = Clauses::new(budget);
    let shared: FxHashMap<usize, Lit> = others.iter().map(|other| (other.node(), aig.variable())).collect();
    let is_taken = |[from, to]: &[&Cube; 2]| {
        let mut copies = shared.clone();
        copies.extend(from.literals().map(|(bit, level)| (bits[bit].node(), Lit::TRUE.is(level))));
        let arrived: Vec<Lit> =
            to.literals().map(|(bit, level)| aig.copy(source, next[bit], &mut copies).is(level)).collect();
        let all = aig.all(&arrived);
        clauses.literal(&aig, all)
    };
    let taken: Vec<SatLit> = steps.iter().map(is_taken).collect();
    let mut alike = 0;
    for pair in taken.windows(2) {
        let differ = clauses.solver.differ(pair[0], pair[1]);
        alike += usize::from(clauses.solver.solve(&[differ], MAX_CONFLICTS)? == Answer::Unsatisfiable);
    }
    Ok(alike)
}
