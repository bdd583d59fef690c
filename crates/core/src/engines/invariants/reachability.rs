//! Property-directed reachability (IC3), after Bradley, and Eén, Mishchenko and Brayton.
//!
//! Frame `k` holds in every state within `k` steps of a start. Frames say nothing about any one
//! event, so they serve each question about a system in turn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::{Answer, SatLit};
use crate::model::aig::Lit;
use crate::model::clauses::Clauses;
use crate::model::system::{Run, System};

/// The level of what holds in every frame.
const ALWAYS: usize = usize::MAX;
/// The solver is rebuilt once it has this many spent variables.
const MAX_SPENT: usize = 300;
/// Generalizing a cube ends after this many literals in a row could not be dropped.
const PATIENCE: usize = 12;

/// Values of some bits, sorted.
pub(crate) type StateCube = Vec<(usize, bool)>;

pub(crate) enum Conclusion {
    /// No reachable state is in one of these cubes, and outside them the event cannot happen.
    Never(Vec<StateCube>),
    Happens(Run),
    /// The work allowed was not enough.
    Unknown,
}

#[derive(Clone)]
struct Lemma {
    /// No state of the frames up to `level` is in it.
    cube: StateCube,
    level: usize,
}

/// States from which these inputs lead into the states of `then`, or else bring the event about.
struct Obligation {
    cube: StateCube,
    inputs: Vec<bool>,
    then: Option<usize>,
}

pub(crate) struct Prover<'a> {
    system: &'a System,
    /// Known to hold in every reachable state.
    given: Lit,
    lemmas: Vec<Lemma>,
    clauses: Clauses,
    /// For each frame, the literal that switches its lemmas on; that of frame 0 is the start.
    switches: Vec<SatLit>,
    /// The switches that were used for one question, and only slow the solver now.
    spent: usize,
    /// A solver with the gates and no lemma, for widening a state to a cube.
    lifter: Clauses,
    /// How often each bit has been in a lemma.
    uses: Vec<u32>,
    earlier_work: usize,
    budget: &'a Budget,
}

impl<'a> Prover<'a> {
    pub(crate) fn new(system: &'a System, given: Lit, budget: &'a Budget) -> Self {
        let clauses = Clauses::new(budget);
        let lifter = Clauses::new(budget);
        let uses = vec![0; system.bits.len()];
        let mut prover = Self {
            system,
            given,
            lemmas: Vec::new(),
            clauses,
            switches: Vec::new(),
            spent: 0,
            lifter,
            uses,
            earlier_work: 0,
            budget,
        };
        prover.rebuild(2);
        prover
    }

    pub(crate) fn work(&self) -> usize {
        self.earlier_work + self.clauses.solver.work() + self.lifter.solver.work()
    }

    /// The cycles from the start that it has looked at.
    pub(crate) fn depth(&self) -> usize {
        self.switches.len()
    }

    fn literal(&mut self, literal: Lit) -> SatLit {
        self.clauses.literal(&self.system.aig, literal)
    }

    fn rebuild(&mut self, frames: usize) {
        self.earlier_work = self.work();
        self.clauses = Clauses::new(self.budget);
        self.lifter = Clauses::new(self.budget);
        self.spent = 0;
        self.switches = (0..frames).map(|_| self.clauses.solver.variable()).collect();
        for fact in [self.given, self.system.occurs] {
            let fact = self.literal(fact);
            self.clauses.solver.add_clause(&[fact]);
        }
        for bit in &self.system.bits {
            if let Some(start) = bit.start {
                let clause = [!self.switches[0], self.literal(bit.value.is(start))];
                self.clauses.solver.add_clause(&clause);
            }
        }
        for Lemma { cube, level } in self.lemmas.clone() {
            self.assert_blocked(&cube, self.switches.get(level).copied());
        }
    }

    fn assert_blocked(&mut self, cube: &StateCube, switch: Option<SatLit>) {
        self.clauses.forbid(&self.system.aig, self.system.now(cube), switch);
    }

    fn add_lemma(&mut self, cube: StateCube, level: usize) {
        self.lemmas.retain(|other| other.level > level || !is_part_of(&cube, &other.cube));
        self.assert_blocked(&cube, self.switches.get(level).copied());
        self.lemmas.push(Lemma { cube, level });
    }

    fn cubes_at(&self, is_wanted: impl Fn(usize) -> bool) -> Vec<StateCube> {
        let lemmas = self.lemmas.iter().filter(|lemma| is_wanted(lemma.level));
        lemmas.map(|lemma| lemma.cube.clone()).collect()
    }

    fn holds_a_start(&self, cube: &[(usize, bool)]) -> bool {
        cube.iter().all(|&(bit, value)| self.system.bits[bit].start != Some(!value))
    }

    fn solve(&mut self, frame: usize, assumptions: &[SatLit]) -> Result<bool> {
        self.budget.check()?;
        let all: Vec<SatLit> = self.switches.iter().skip(frame).chain(assumptions).copied().collect();
        Ok(self.clauses.solver.solve(&all, usize::MAX)? == Answer::Satisfiable)
    }

    /// If no step from outside `cube` in `frame` leads into it, a part of the cube for which that still holds.
    fn blocked_part(&mut self, cube: &StateCube, frame: usize) -> Result<Option<StateCube>> {
        if self.spent > MAX_SPENT {
            self.rebuild(self.switches.len());
        }
        let is_outside = self.clauses.solver.variable();
        self.spent += 1;
        self.assert_blocked(cube, Some(is_outside));
        let entered = self.clauses.literals(&self.system.aig, self.system.next(cube));
        let mut assumptions = vec![is_outside, self.literal(self.system.continues)];
        assumptions.extend(&entered);

        let is_entered = self.solve(frame, &assumptions)?;
        let part = (!is_entered).then(|| {
            let mut part = needed_part(cube, &entered, &self.clauses);
            if self.holds_a_start(&part) {
                part.extend(cube.iter().find(|&&literal| !self.holds_a_start(&[literal])));
                part.sort_unstable();
            }
            part
        });
        self.clauses.solver.add_clause(&[!is_outside]);
        Ok(part)
    }

    /// The last model, with only the bits that it takes to make all of `goals` true.
    fn lifted(&mut self, goals: &[Lit], then: Option<usize>) -> Result<Obligation> {
        let system = self.system;
        let inputs = self.clauses.levels(&system.inputs);
        let levels = system.bits.iter().map(|bit| self.clauses.value(bit.value));
        let state = known_levels(levels);

        let is_missed = self.lifter.solver.variable();
        self.lifter.forbid(&system.aig, goals.iter().copied().chain([system.occurs]), Some(is_missed));
        let held_inputs = system.inputs.iter().zip(&inputs).map(|(input, &level)| input.is(level));
        let mut assumptions = vec![is_missed];
        assumptions.extend(self.lifter.literals(&system.aig, held_inputs));
        let held_bits = self.lifter.literals(&system.aig, system.now(&state));
        assumptions.extend(&held_bits);

        self.lifter.solver.solve(&assumptions, usize::MAX)?;
        let cube = needed_part(&state, &held_bits, &self.lifter);
        self.lifter.solver.add_clause(&[!is_missed]);
        Ok(Obligation { cube, inputs, then })
    }

    /// Learns which bits keep their starts for good. They often do so only together, as those of a counter
    /// that rests at 0 do, which would take a frame for each count to find. It gives up after about `work`.
    pub(crate) fn learn_what_stays(&mut self, work: usize) -> Result<()> {
        let system = self.system;
        let mut staying = known_levels(system.bits.iter().map(|bit| bit.start));
        while self.work() < work {
            let some_moves = self.clauses.solver.variable();
            self.clauses.forbid(&system.aig, system.next(&staying), Some(some_moves));
            let mut assumptions = self.clauses.literals(&system.aig, system.now(&staying));
            assumptions.push(some_moves);
            if !self.solve(ALWAYS, &assumptions)? {
                for (bit, value) in staying {
                    self.add_lemma(vec![(bit, !value)], ALWAYS);
                }
                break;
            }
            staying.retain(|&(bit, value)| self.clauses.value(system.bits[bit].next) == Some(value));
        }
        Ok(())
    }

    /// Decides whether `event` can happen, within about `work` more.
    pub(crate) fn decide(&mut self, event: Lit, work: usize) -> Result<Conclusion> {
        let limit = self.work().saturating_add(work);
        for frame in 0.. {
            if frame + 1 >= self.switches.len() {
                self.switches.push(self.clauses.solver.variable());
                self.propagate(frame)?;
            }
            let happens = self.literal(event);
            if !self.solve(ALWAYS, &[happens])? {
                return self.lemmas_against(event).map(Conclusion::Never);
            }
            loop {
                let happens = self.literal(event);
                if self.work() > limit {
                    return Ok(Conclusion::Unknown);
                } else if !self.solve(frame, &[happens])? {
                    break;
                }
                let first = self.lifted(&[event], None)?;
                if let Some(conclusion) = self.block(first, frame, limit)? {
                    return Ok(conclusion);
                }
            }
        }
        unreachable!("the frames do not run out")
    }

    /// Shows that no state of `first` is within `last` steps of a start, or else concludes.
    fn block(&mut self, first: Obligation, last: usize, limit: usize) -> Result<Option<Conclusion>> {
        let mut obligations = vec![first];
        let mut queue = BinaryHeap::from([(Reverse(last), 0)]);
        while let Some((Reverse(frame), index)) = queue.pop() {
            let cube = obligations[index].cube.clone();
            if self.holds_a_start(&cube) {
                return Ok(Some(Conclusion::Happens(self.run_through(&obligations, index))));
            } else if self.work() > limit {
                return Ok(Some(Conclusion::Unknown));
            } else if self.lemmas.iter().any(|lemma| lemma.level >= frame && is_part_of(&lemma.cube, &cube)) {
                continue;
            }
            if let Some(part) = self.blocked_part(&cube, frame - 1)? {
                let (lemma, level) = self.generalized(part, frame)?;
                for &(bit, _) in lemma.iter() {
                    self.uses[bit] += 1;
                }
                self.add_lemma(lemma, level);
                if level < last {
                    queue.push((Reverse(level + 1), index));
                }
            } else {
                let goals: Vec<Lit> = self.system.next(&cube).chain([self.system.continues]).collect();
                obligations.push(self.lifted(&goals, Some(index))?);
                queue.extend([(Reverse(frame), index), (Reverse(frame - 1), obligations.len() - 1)]);
            }
        }
        Ok(None)
    }

    /// Drops literals from a cube that is blocked in `frame`, and then finds the last frame in which it is.
    fn generalized(&mut self, mut cube: StateCube, mut frame: usize) -> Result<(StateCube, usize)> {
        let mut order = cube.clone();
        let mut failures = 0;
        order.sort_by_key(|&(bit, _)| self.uses[bit]);
        for literal in order {
            let shorter: StateCube = cube.iter().copied().filter(|&other| other != literal).collect();
            if failures < PATIENCE && shorter.len() < cube.len() && !self.holds_a_start(&shorter) {
                match self.blocked_part(&shorter, frame - 1)? {
                    Some(part) => {
                        cube = part;
                        failures = 0;
                    }
                    None => failures += 1,
                }
            }
        }
        if let Some(part) = self.blocked_part(&cube, ALWAYS)? {
            return Ok((part, ALWAYS));
        }
        while frame + 1 < self.switches.len()
            && let Some(part) = self.blocked_part(&cube, frame)?
        {
            cube = part;
            frame += 1;
        }
        Ok((cube, frame))
    }

    /// Moves lemmas on to later frames. Once a frame keeps none of its own, all later ones hold for good.
    fn propagate(&mut self, last: usize) -> Result<()> {
        for frame in 1..=last {
            for cube in self.cubes_at(|level| level == frame) {
                if let Some(part) = self.blocked_part(&cube, frame)? {
                    self.add_lemma(part, frame + 1);
                }
            }
            if self.lemmas.iter().all(|lemma| lemma.level != frame) {
                for cube in self.cubes_at(|level| level > frame && level != ALWAYS) {
                    self.add_lemma(cube, ALWAYS);
                }
                break;
            }
        }
        Ok(())
    }

    fn run_through(&self, obligations: &[Obligation], first: usize) -> Run {
        let mut start: Vec<bool> = self.system.bits.iter().map(|bit| bit.start == Some(true)).collect();
        for &(bit, value) in obligations[first].cube.iter() {
            start[bit] = value;
        }
        let path = std::iter::successors(Some(&obligations[first]), |step| Some(&obligations[step.then?]));
        Run { start, cycles: path.map(|step| step.inputs.clone()).collect() }
    }

    /// Those of the lasting lemmas that rule the event out, and those that they rest on in turn.
    fn lemmas_against(&mut self, event: Lit) -> Result<Vec<StateCube>> {
        let system = self.system;
        let mut clauses = Clauses::new(self.budget);
        let lasting = self.cubes_at(|level| level == ALWAYS);
        let mut switches = Vec::new();
        for cube in &lasting {
            let switch = clauses.solver.variable();
            clauses.forbid(&system.aig, system.now(cube), Some(switch));
            switches.push(switch);
        }

        let mut needed = indexmap::IndexSet::<usize>::new();
        let mut goals = vec![event];
        for done in 0.. {
            goals.extend([self.given, system.occurs]);
            let mut assumptions = clauses.literals(&system.aig, goals);
            // What is needed already comes first, so that the solver leans on it.
            assumptions.extend(needed.iter().map(|&lemma| switches[lemma]));
            assumptions.extend(&switches);
            clauses.solver.solve(&assumptions, usize::MAX)?;
            needed.extend((0..lasting.len()).filter(|&lemma| clauses.solver.needed(switches[lemma])));

            let Some(&lemma) = needed.get_index(done) else { break };
            goals = system.next(&lasting[lemma]).chain([system.continues]).collect();
        }
        self.earlier_work += clauses.solver.work();
        Ok(needed.into_iter().map(|lemma| lasting[lemma].clone()).collect())
    }
}

fn is_part_of(part: &StateCube, whole: &StateCube) -> bool {
    part.len() <= whole.len() && part.iter().all(|literal| whole.binary_search(literal).is_ok())
}

fn known_levels(levels: impl Iterator<Item = Option<bool>>) -> StateCube {
    levels.enumerate().filter_map(|(bit, level)| Some((bit, level?))).collect()
}

/// The part of `cube` whose `assumptions` the last refutation needed.
fn needed_part(cube: &StateCube, assumptions: &[SatLit], clauses: &Clauses) -> StateCube {
    let needed = cube.iter().zip(assumptions).filter(|&(_, &assumption)| clauses.solver.needed(assumption));
    needed.map(|(&literal, _)| literal).collect()
}
