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

struct TermFactor {
    condition: usize,
    level: bool,
    holds: SatLit,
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
        let own: Vec<Lit> = conditions.iter().map(|&(_, level)| aig.variable_unless(level)).collect();
        let mut copies = FxHashMap::default();
        copies.extend(conditions.iter().zip(&own).map(|((condition, _), &copy)| (condition.node(), copy)));
        copies.extend(value.literals().map(|(bit, level)| (bits[bit].node(), Lit::TRUE.is(level))));
        let next = next.iter().map(|&bit| aig.copy(source, bit, &mut copies)).collect();
        Self { aig, conditions: own, next, clauses: Clauses::new(budget) }
    }

    fn is_possible(&mut self, assumptions: &[SatLit]) -> Result<bool> {
        Ok(self.clauses.solver.solve(assumptions, usize::MAX)? == Answer::Satisfiable)
    }

    /// Every next value, in order, unless there are more than `most`.
    pub(crate) fn successors(&mut self, most: usize) -> Result<Option<Vec<Cube>>> {
        let next = self.clauses.literals(&self.aig, self.next.iter().copied());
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
        let matters = |literal: Lit| literal.node() > 0 && is_read[literal.node()];
        let read: Vec<usize> =
            (0..self.conditions.len()).filter(|&condition| matters(self.conditions[condition])).collect();

        let is_new = self.clauses.solver.variable();
        let mut terms = Vec::new();
        while self.is_possible(&[arrives, is_new])? {
            if terms.len() == MAX_TERMS {
                return Ok(Condition { terms, is_complete: false });
            }
            let model = read.iter().map(|&condition| self.in_the_model(condition)).collect();
            let term = self.shortened(model, arrives)?;
            let mut another: Vec<SatLit> = term.iter().map(|factor| !factor.holds).collect();
            another.push(!is_new);
            self.clauses.solver.add_clause(&another);
            terms.push(term.iter().map(|factor| (factor.condition, factor.level)).collect());
        }
        terms.sort();
        Ok(Condition { terms, is_complete: true })
    }

    /// A part of `term` that still implies `arrives`, with nothing to spare.
    fn shortened(&mut self, mut term: Vec<TermFactor>, arrives: SatLit) -> Result<Vec<TermFactor>> {
        let mut needed = 0;
        while needed < term.len() {
            let mut assumptions = vec![!arrives];
            assumptions.extend(term[..needed].iter().chain(&term[needed + 1..]).map(|factor| factor.holds));
            if self.is_possible(&assumptions)? {
                needed += 1;
            } else {
                let untried = term.split_off(needed).into_iter().skip(1);
                term.extend(untried.filter(|factor| self.clauses.solver.needed(factor.holds)));
            }
        }
        Ok(term)
    }

    fn in_the_model(&mut self, condition: usize) -> TermFactor {
        let level = self.clauses.is_true(self.conditions[condition]);
        let holds = self.clauses.literal(&self.aig, self.conditions[condition].is(level));
        TermFactor { condition, level, holds }
    }
}

/// How many of `steps` have the same condition as the one before, as those of a counter do.
/// Each leads from a value of `bits` to a value of `next`.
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
