//! The values that a few bits never have together: all guesses at once, weakened until they are inductive.

use fastrand::Rng;
use rustc_hash::FxHashSet;

use super::reachability::StateCube;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::clauses::Clauses;
use crate::model::system::System;
use crate::model::truth::{self, Table, VARIABLES};

const FIRST_CYCLES: usize = 300;
/// The cycles that are simulated on from each state that the solver finds.
const FURTHER_CYCLES: usize = 6;
const MAX_CONFLICTS: usize = 1000;
const WORK_PER_CLAUSE: usize = 300;
/// Data that is seldom loaded gives countless false pairs. So above `MAX_PAIRS`, a pair is dropped if each of its
/// literals is in more than `MAX_PARTNERS` pairs.
const MAX_PAIRS: usize = 10_000;
const MAX_PARTNERS: usize = 48;

/// Says of some bits with their levels whether the caller may rely on their not occurring.
type Filter<'a> = &'a dyn Fn(&[(usize, bool)]) -> bool;

/// What has not been seen yet. A literal is twice its bit, plus its level.
struct Guesses<'a> {
    is_seen: Vec<bool>,
    /// Of literals that have each been seen, the smaller first.
    pairs: Vec<[u16; 2]>,
    /// Each with its values that have not been seen.
    sets: Vec<(&'a [usize], Table)>,
    is_allowed: Filter<'a>,
    gains_pairs: bool,
}

struct ExclusionSearch<'a> {
    system: &'a System,
    guesses: Guesses<'a>,
    words: Vec<u64>,
    rng: Rng,
    work: usize,
}

/// Values of one bit, of any two and of each of `sets` that no run from the start has. Nothing is found if
/// that takes more than `work`.
///
/// Only values that `is_allowed` accepts are guessed, so no proof rests on any other.
pub(crate) fn exclusions(
    system: &System,
    sets: &[Vec<usize>],
    is_allowed: Filter,
    work: usize,
    budget: &Budget,
) -> Result<Vec<StateCube>> {
    let guesses = Guesses::new(system.bits.len(), sets, is_allowed);
    let words = vec![0; system.aig.nodes.len()];
    let mut search = ExclusionSearch { system, guesses, words, rng: Rng::with_seed(0), work: 0 };
    let start: Vec<u64> = system.bits.iter().map(|bit| truth::constant(bit.start == Some(true))).collect();
    search.guesses.observe(&start);
    search.simulate(start, &[], FIRST_CYCLES);

    // A cube that was inductive under more guesses mostly still is. It is checked again only in a last pass over all.
    let mut have_held = FxHashSet::default();
    let seen_in_runs = search.guesses.is_seen.clone();
    while search.work < work {
        if 3 * search.work > work {
            search.guesses.restrict_to(&seen_in_runs);
        }
        search.guesses.thin_out();
        let cubes = search.guesses.cubes();
        let checks_all = have_held.is_empty();
        if !search.refute(&cubes, &mut have_held, budget)? {
            if checks_all {
                log::debug!(
                    "{} bits: {} invariants, for {} of work",
                    system.bits.len(),
                    cubes.len(),
                    search.work
                );
                return Ok(cubes);
            }
            have_held.clear();
        }
    }
    log::debug!("{} bits: the invariants are too much work", system.bits.len());
    Ok(Vec::new())
}

impl ExclusionSearch<'_> {
    /// Simulates 64 runs from `state`. The first run begins with the `given` inputs, and the others with nearly those.
    fn simulate(&mut self, mut state: Vec<u64>, given: &[Option<bool>], cycles: usize) {
        let system = self.system;
        let rng = &mut self.rng;
        // In half of the runs an input mostly stays as it was, as a reset or a request does.
        let steady: Vec<u64> = system.inputs.iter().map(|_| rng.u64(..)).collect();
        for cycle in 0..cycles {
            for (position, input) in system.inputs.iter().enumerate() {
                let word = &mut self.words[input.node()];
                let seldom = rng.u64(..) & rng.u64(..) & rng.u64(..);
                *word = match (cycle, given.get(position)) {
                    (0, Some(&Some(level))) => truth::constant(level) ^ seldom & rng.u64(..) & !1,
                    (0, _) => rng.u64(..),
                    _ => *word ^ truth::choose(steady[position], rng.u64(..), seldom & rng.u64(..)),
                };
            }
            for (bit, &word) in system.bits.iter().zip(&state) {
                self.words[bit.value.node()] = word;
            }
            system.aig.simulate(&mut self.words);
            state = system.bits.iter().map(|bit| bit.next.word(&self.words)).collect();
            self.guesses.observe(&state);
            self.work += 3 * (self.words.len() + self.guesses.pairs.len()) + 30 * self.guesses.sets.len();
        }
    }

    /// Looks for steps into `cubes` from states outside all of them. Says whether there were any.
    fn refute(
        &mut self,
        cubes: &[StateCube],
        have_held: &mut FxHashSet<StateCube>,
        budget: &Budget,
    ) -> Result<bool> {
        let system = self.system;
        let mut has_refuted = false;
        let outside = || {
            let mut clauses = Clauses::new(budget);
            for cube in cubes {
                clauses.forbid(&system.aig, system.now(cube), None);
            }
            clauses
        };
        let mut clauses = outside();
        for (step, cube) in cubes.iter().enumerate() {
            budget.check_at(step)?;
            if clauses.solver.is_clogged() {
                self.work += clauses.solver.work() + WORK_PER_CLAUSE * cubes.len();
                clauses = outside();
            }
            if have_held.contains(cube) || has_refuted && !self.guesses.has(cube) {
                continue;
            }

            let assumptions = clauses.literals(&system.aig, system.next(cube));
            match clauses.solver.solve(&assumptions, MAX_CONFLICTS)? {
                Answer::Unsatisfiable => {
                    have_held.insert(cube.clone());
                    continue;
                }
                Answer::Unknown => {
                    // The guess is given up, as if a state in the cube had been seen.
                    let mut state: Vec<u64> = system.bits.iter().map(|_| self.rng.u64(..)).collect();
                    for &(bit, level) in cube.iter() {
                        state[bit] = truth::constant(level);
                    }
                    self.guesses.observe(&state);
                }
                Answer::Satisfiable => {
                    let word = |value: Option<bool>| value.map_or_else(|| self.rng.u64(..), truth::constant);
                    let state = system.bits.iter().map(|bit| clauses.value(bit.value)).map(word).collect();
                    let inputs: Vec<Option<bool>> =
                        system.inputs.iter().map(|&input| clauses.value(input)).collect();
                    self.simulate(state, &inputs, FURTHER_CYCLES);
                }
            }
            has_refuted = true;
        }
        self.work += clauses.solver.work() + WORK_PER_CLAUSE * cubes.len();
        Ok(has_refuted)
    }
}

fn literal(bit: usize, level: bool) -> u16 {
    2 * bit as u16 + u16::from(level)
}

fn level_of(literal: u16) -> (usize, bool) {
    (usize::from(literal / 2), literal % 2 == 1)
}

impl<'a> Guesses<'a> {
    fn new(bits: usize, sets: &'a [Vec<usize>], is_allowed: Filter<'a>) -> Self {
        let unseen = |set: &'a Vec<usize>| {
            let cube = |row: usize| {
                Vec::from_iter(set.iter().enumerate().map(|(place, &bit)| (bit, row >> place & 1 == 1)))
            };
            (&set[..], truth::of_rows(set.len(), |row| is_allowed(&cube(row))))
        };
        Self {
            is_seen: (0..2 * bits).map(|literal| !is_allowed(&[level_of(literal as u16)])).collect(),
            pairs: Vec::new(),
            sets: sets.iter().map(unseen).collect(),
            is_allowed,
            gains_pairs: true,
        }
    }

    /// Drops the guesses that one of 64 states refutes.
    fn observe(&mut self, state: &[u64]) {
        // By literal, the states in which it holds.
        let words: Vec<u64> = state.iter().flat_map(|&word| [!word, word]).collect();
        let known_pairs = self.pairs.len();
        for new in (0..words.len()).filter(|&literal| words[literal] != 0) {
            if !std::mem::replace(&mut self.is_seen[new], true) && self.gains_pairs {
                let others = (0..words.len()).filter(|&other| self.is_seen[other] && other / 2 != new / 2);
                let pairs = others.map(|other| [new.min(other) as u16, new.max(other) as u16]);
                self.pairs.extend(pairs.filter(|pair| (self.is_allowed)(&pair.map(level_of))));
            }
        }

        let has_grown = self.pairs.len() > known_pairs;
        self.pairs.retain(|&[a, b]| words[usize::from(a)] & words[usize::from(b)] == 0);
        if has_grown {
            self.pairs.sort();
        }
        self.sets.retain_mut(|(set, unseen)| {
            *unseen &= !seen_rows(set, state, *unseen, u64::MAX);
            *unseen != 0
        });
    }

    /// Of a literal that is not kept, the only guess left is that it never occurs. Otherwise the guesses about the high
    /// bits of a long counter would be refuted one at a time.
    fn restrict_to(&mut self, is_kept: &[bool]) {
        self.gains_pairs = false;
        self.pairs.retain(|pair| pair.iter().all(|&literal| is_kept[usize::from(literal)]));
        self.sets.retain(|(set, _)| set.iter().all(|&bit| is_kept[2 * bit] && is_kept[2 * bit + 1]));
    }

    fn thin_out(&mut self) {
        if self.pairs.len() > MAX_PAIRS {
            let mut partners = vec![0; self.is_seen.len()];
            for &literal in self.pairs.iter().flatten() {
                partners[usize::from(literal)] += 1;
            }
            self.pairs
                .retain(|pair| pair.iter().any(|&literal| partners[usize::from(literal)] <= MAX_PARTNERS));
        }
    }

    /// Whether one bit or two rule out the cube.
    fn has_within(&self, cube: &[(usize, bool)]) -> bool {
        cube.iter().enumerate().any(|(place, &(bit, level))| {
            let is_pair = |&(other, other_level): &(usize, bool)| {
                self.pairs.binary_search(&[literal(other, other_level), literal(bit, level)]).is_ok()
            };
            !self.is_seen[usize::from(literal(bit, level))] || cube[..place].iter().any(is_pair)
        })
    }

    fn has(&self, cube: &[(usize, bool)]) -> bool {
        let rules_out = |&(set, unseen): &(&[usize], Table)| {
            let rows = |&(bit, level)| Some(truth::at_level(VARIABLES[set.binary_search(&bit).ok()?], level));
            cube.iter()
                .try_fold(Table::MAX, |all, literal| Some(all & rows(literal)?))
                .is_some_and(|rows| rows & !unseen == 0)
        };
        self.has_within(cube) || self.sets.iter().any(rules_out)
    }

    /// All the guesses, without most that follow from others.
    fn cubes(&self) -> Vec<StateCube> {
        let unseen = (0..self.is_seen.len()).filter(|&literal| !self.is_seen[literal]);
        let mut cubes: Vec<StateCube> = unseen.map(|literal| vec![level_of(literal as u16)]).collect();
        cubes.extend(self.pairs.iter().map(|pair| pair.map(level_of).to_vec()));
        let mut wide: Vec<StateCube> = Vec::new();
        for &(set, unseen) in &self.sets {
            let products = truth::products(unseen).into_iter();
            wide.extend(
                products
                    .map(|product| product.literals().map(|(place, level)| (set[place], level)).collect()),
            );
        }
        wide.retain(|cube| !self.has_within(cube));
        wide.sort_unstable();
        wide.dedup();
        cubes.extend(wide);
        cubes
    }
}

/// Those of the `wanted` rows of a set's table that occur in the given `runs` of `state`.
fn seen_rows(set: &[usize], state: &[u64], wanted: Table, runs: u64) -> Table {
    match set.split_last() {
        _ if wanted == 0 || runs == 0 => 0,
        None => wanted,
        Some((&bit, rest)) => [false, true].into_iter().fold(0, |seen, level| {
            let rows = wanted & truth::at_level(VARIABLES[rest.len()], level);
            seen | seen_rows(rest, state, rows, runs & truth::at_level(state[bit], level))
        }),
    }
}
