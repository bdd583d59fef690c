//! Folding: grows a cover from its seeds, the most constrained transition first, with backtracking.

use fastrand::Rng;

use crate::base::bits;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::search::attempt::Attempt;
use crate::engines::search::cover::Cover;
use crate::engines::search::cover::partial::{PartialCover, Problem, Slot};

/// Conflicts before the first restart. Each later run gets half as many again.
const FIRST_RUN_CONFLICTS: usize = 16;

/// What is left to do once all forced steps are taken.
pub(crate) enum Outlook {
    Closed,
    Conflict,
    Choose(Slot),
}

struct Decision {
    slot: Slot,
    mark: usize,
    /// The best is last.
    untried: Vec<usize>,
}

/// The work that a search may do, counted in steps so that it is the same on every computer.
pub(crate) struct Effort {
    pub(crate) steps: usize,
    pub(crate) spent: usize,
    pub(crate) rng: Rng,
}

impl Effort {
    pub(crate) fn new(steps: usize, seed: u64) -> Self {
        Self { steps, spent: 0, rng: Rng::with_seed(seed) }
    }
}

/// Looks for a closed cover of at most `classes` classes. Once `effort` is spent, it gives up at
/// the next conflict.
pub(crate) fn fold(
    problem: Problem,
    classes: usize,
    effort: &mut Effort,
    budget: &Budget,
) -> Result<Attempt<Cover>> {
    let Some(mut cover) = PartialCover::seeded(problem, classes, budget)? else {
        return Ok(Attempt::Impossible);
    };
    let attempt = backtrack(&mut cover, effort, budget);
    effort.spent += cover.work;
    effort.steps = effort.steps.saturating_sub(cover.work);
    attempt
}

fn backtrack(cover: &mut PartialCover, effort: &mut Effort, budget: &Budget) -> Result<Attempt<Cover>> {
    // Placing nodes early refutes some sizes much sooner, and slows others down.
    let chooses_nodes = effort.rng.bool();
    let mut blame = vec![1; cover.needs.len()];
    let mut decisions: Vec<Decision> = Vec::new();
    let (mut conflicts, mut run_length) = (0, FIRST_RUN_CONFLICTS);
    let mut outlook = propagate(cover, &mut blame, chooses_nodes, budget)?;
    loop {
        match outlook {
            Outlook::Closed => return Ok(Attempt::Found(cover.to_cover())),
            Outlook::Choose(slot) => {
                let untried = rank_classes(cover, slot, &mut effort.rng);
                decisions.push(Decision { slot, mark: cover.mark(), untried });
            }
            Outlook::Conflict => {
                conflicts += 1;
                while decisions.last().is_some_and(|decision| decision.untried.is_empty()) {
                    decisions.pop();
                }
                if decisions.is_empty() {
                    return Ok(Attempt::Impossible);
                }
                if cover.work > effort.steps {
                    return Ok(Attempt::Undecided);
                }
                if conflicts > run_length {
                    (conflicts, run_length) = (0, run_length + run_length / 2);
                    cover.undo_to(decisions[0].mark);
                    decisions.clear();
                    outlook = propagate(cover, &mut blame, chooses_nodes, budget)?;
                    continue;
                }
            }
        }
        let decision = decisions.last_mut().expect("both arms leave one");
        cover.undo_to(decision.mark);
        let class = decision.untried.pop().expect("both arms leave a choice");
        outlook = if cover.route(decision.slot, class) {
            propagate(cover, &mut blame, chooses_nodes, budget)?
        } else {
            blame[decision.slot] += 1;
            Outlook::Conflict
        };
    }
}

/// Takes every forced step, and picks the slot with the fewest classes to go to for the `blame` it
/// has had in conflicts.
///
/// A slot whose needs some class already holds is left undecided, so that it stays free to move.
pub(crate) fn propagate(
    cover: &mut PartialCover<'_>,
    blame: &mut [usize],
    chooses_nodes: bool,
    budget: &Budget,
) -> Result<Outlook> {
    let start_slot = cover.classes * cover.letters;
    loop {
        budget.check()?;
        let (mark, choices) = (cover.mark(), cover.choices());
        let mut classes = choices.clone();
        let mut best: Option<(Slot, usize)> = None;
        for slot in (0..cover.opened * cover.letters).chain(start_slot..cover.needs.len()) {
            if cover.routes[slot].is_some() || cover.needs[slot].is_empty() {
                continue;
            }
            cover.work += cover.needs[slot].len();
            classes.copy_from_slice(&choices);
            if cover.narrow(&mut classes, &cover.holders, slot) {
                continue;
            }
            classes.copy_from_slice(&choices);
            let count =
                if cover.narrow(&mut classes, &cover.allowed, slot) { bits::count(&classes) } else { 0 };
            if count > 1 && slot > start_slot && !chooses_nodes {
                continue;
            } else if count > 1 {
                best = best
                    .filter(|&(other, fewest)| fewest * blame[slot] <= count * blame[other])
                    .or(Some((slot, count)));
                continue;
            }
            let opened = cover.opened;
            if !bits::ones(&classes).next().is_some_and(|class| cover.route(slot, class)) {
                blame[slot] += 1;
                return Ok(Outlook::Conflict);
            }
            if cover.opened > opened {
                break;
            }
        }
        if cover.mark() == mark {
            return Ok(best.map_or(Outlook::Closed, |(slot, _)| Outlook::Choose(slot)));
        }
    }
}

/// The classes that `slot` can go to, with the one that bars the fewest nodes when tried last. An
/// unused class is the last resort. If all conflict, one is left in to fail in the usual way.
fn rank_classes(cover: &mut PartialCover, slot: Slot, rng: &mut Rng) -> Vec<usize> {
    let mut classes = cover.choices();
    cover.narrow(&mut classes, &cover.allowed, slot);
    let (mark, unused) = (cover.mark(), cover.opened);
    let mut ranked = Vec::new();
    for class in bits::ones(&classes) {
        if class == unused || cover.route(slot, class) {
            ranked.push((class == unused, (cover.barred_since(mark) + 1) * rng.usize(8..12), class));
        }
        cover.undo_to(mark);
    }
    ranked.sort_unstable();
    let doomed = bits::ones(&classes).next().filter(|_| ranked.is_empty());
    ranked.into_iter().rev().map(|(.., class)| class).chain(doomed).collect()
}
