//! Follows a clausal proof. Each added clause must be one whose negation unit propagation refutes.

use fsmtail_formats::certificate::ProofStep;
use rustc_hash::FxHashMap;

use super::Flaw;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::sat::Cnf;

/// Twice the variable, plus 1 if it is negated.
type Literal = u32;

struct Propagator {
    /// The first two literals of each are watched. A deleted one is empty.
    clauses: Vec<Box<[Literal]>>,
    /// By literal, the clauses that watch it, each with another of its literals.
    watches: Vec<Vec<(u32, Literal)>>,
    is_true: Vec<bool>,
    trail: Vec<Literal>,
    /// Unit propagation alone has met a conflict.
    is_refuted: bool,
}

fn normalized(clause: &[i32]) -> Vec<Literal> {
    let mut literals: Vec<Literal> =
        clause.iter().map(|&literal| 2 * literal.unsigned_abs() + u32::from(literal < 0)).collect();
    literals.sort_unstable();
    literals.dedup();
    literals
}

/// `None` if the proof shows that the formula has no solution. Only its own clauses are ever deleted, which is safe.
pub(super) fn flaw_in(formula: &Cnf, proof: &[ProofStep], budget: &Budget) -> Result<Option<Flaw>> {
    let literals = 2 * formula.variables() + 2;
    let mut added = FxHashMap::default();
    let watches = vec![Vec::new(); literals];
    let is_true = vec![false; literals];
    let mut propagator =
        Propagator { clauses: Vec::new(), watches, is_true, trail: Vec::new(), is_refuted: false };
    for clause in formula.clauses() {
        propagator.add(normalized(clause));
    }
    for (position, step) in proof.iter().enumerate() {
        budget.check_at(position + 1)?;
        let (ProofStep::Add(clause) | ProofStep::Delete(clause)) = step;
        if clause.iter().any(|&literal| literal == 0 || literal.unsigned_abs() as usize > formula.variables())
        {
            return Ok(Some(format!(
                "step {} of the proof has a variable that the formula lacks",
                position + 1
            )));
        }

        let clause = normalized(clause);
        match step {
            _ if propagator.is_refuted => break,
            ProofStep::Delete(_) => drop(
                added
                    .remove(&clause)
                    .and_then(|own: usize| propagator.clauses.get_mut(own).map(std::mem::take)),
            ),
            ProofStep::Add(_) if propagator.implies(&clause) => {
                added.insert(clause.clone(), propagator.clauses.len());
                propagator.add(clause);
            }
            ProofStep::Add(_) => {
                return Ok(Some(format!("step {} of the proof does not follow", position + 1)));
            }
        }
    }
    Ok((!propagator.is_refuted).then(|| "the proof ends in no contradiction".to_owned()))
}

impl Propagator {
    fn is_false(&self, literal: Literal) -> bool {
        self.is_true[literal as usize ^ 1]
    }

    fn add(&mut self, mut clause: Vec<Literal>) {
        clause.retain(|&literal| !self.is_false(literal));
        match clause[..] {
            [] => self.is_refuted = true,
            [unit] => self.is_refuted |= !self.assume(&[unit]),
            [first, second, ..] => {
                self.watches[first as usize].push((self.clauses.len() as u32, second));
                self.watches[second as usize].push((self.clauses.len() as u32, first));
            }
        }
        self.clauses.push(clause.into());
    }

    fn implies(&mut self, clause: &[Literal]) -> bool {
        let settled = self.trail.len();
        let is_implied = !self.assume(&Vec::from_iter(clause.iter().map(|literal| literal ^ 1)));
        for literal in self.trail.drain(settled..) {
            self.is_true[literal as usize] = false;
        }
        is_implied
    }

    /// Makes the literals and all that follows from them true, unless there is a conflict.
    fn assume(&mut self, literals: &[Literal]) -> bool {
        let mut done = self.trail.len();
        let mut is_consistent = literals.iter().all(|&literal| self.assign(literal));
        while is_consistent && let Some(&literal) = self.trail.get(done) {
            let mut watches = std::mem::take(&mut self.watches[literal as usize ^ 1]);
            watches.retain_mut(|(clause, other)| {
                !is_consistent
                    || self.is_true[*other as usize]
                    || self.visit(*clause, literal ^ 1, other, &mut is_consistent)
            });
            self.watches[literal as usize ^ 1] = watches;
            done += 1;
        }
        is_consistent
    }

    fn assign(&mut self, literal: Literal) -> bool {
        if !self.is_false(literal) && !std::mem::replace(&mut self.is_true[literal as usize], true) {
            self.trail.push(literal);
        }
        !self.is_false(literal)
    }

    /// Looks at a clause whose watched literal has become false, and says whether it still watches that.
    fn visit(
        &mut self,
        position: u32,
        falsified: Literal,
        other: &mut Literal,
        is_consistent: &mut bool,
    ) -> bool {
        let [first, second, rest @ ..] = &mut self.clauses[position as usize][..] else { return false };
        if *first == falsified {
            std::mem::swap(first, second);
        }
        *other = *first;
        if self.is_true[*first as usize] {
            return true;
        } else if let Some(free) = rest.iter_mut().find(|literal| !self.is_true[**literal as usize ^ 1]) {
            std::mem::swap(second, free);
            self.watches[*second as usize].push((position, *first));
            return false;
        }
        *is_consistent = self.assign(*other);
        true
    }
}
