//! Folding: grows a cover from its seeds, the most constrained transition first, with backtracking.

use fastrand::Rng;
use multiversion::multiversion;

use super::Attempt;
use super::cover::Cover;
use super::partial_cover::{PartialCover, Problem, Slot};
use crate::bits;
use crate::budget::Budget;
use crate::error::Result;

/// Conflicts before the first restart. Each later run gets half as many again.
const FIRST_RUN_CONFLICTS: usize = 16;

/// What is left to do once all forced steps are taken.
pub(super) enum Outlook {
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

/// Looks for a closed cover of at most `classes` classes, and gives up after `effort` steps.
pub(super) fn fold(
    problem: Problem,
    classes: usize,
    effort: usize,
    seed: u64,
    budget: &Budget,
) -> Result<Attempt<Cover>> {
    let Some(mut cover) = PartialCover::seeded(problem, classes, budget)? else {
        return Ok(Attempt::Impossible);
    };
    let mut rng = Rng::with_seed(seed);
    let mut blame = vec![1; cover.needs.len()];
    let mut decisions: Vec<Decision> = Vec::new();
    let (mut conflicts, mut run_length) = (0, FIRST_RUN_CONFLICTS);
    let mut outlook = propagate(&mut cover, &mut blame, budget)?;
    loop {
        match outlook {
            Outlook::Closed => return Ok(Attempt::Found(cover.to_cover())),
            Outlook::Choose(slot) => {
                let untried = rank_classes(&mut cover, slot, &mut rng);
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
                if cover.work > effort {
                    return Ok(Attempt::Undecided);
                }
                if conflicts > run_length {
                    (conflicts, run_length) = (0, run_length + run_length / 2);
                    cover.undo_to(decisions[0].mark);
                    decisions.clear();
                    outlook = propagate(&mut cover, &mut blame, budget)?;
                    continue;
                }
            }
        }
        let decision = decisions.last_mut().expect("both arms leave one");
        cover.undo_to(decision.mark);
        let class = decision.untried.pop().expect("both arms leave a choice");
        outlook = if cover.route(decision.slot, class) {
            propagate(&mut cover, &mut blame, budget)?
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
#[multiversion(targets("x86_64+avx2+popcnt"))]
pub(super) fn propagate(
    cover: &mut PartialCover<'_>,
    blame: &mut [usize],
    budget: &Budget,
) -> Result<Outlook> {
    loop {
        budget.check()?;
        let (mark, choices) = (cover.mark(), cover.choices());
        let mut classes = choices.clone();
        let mut best: Option<(Slot, usize)> = None;
        for slot in (0..cover.opened * cover.letters).chain([cover.needs.len() - 1]) {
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
            if count > 1 {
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
        // Every node is reachable, so some class must hold it.
        for node in 0..cover.allowed.rows() {
            if cover.opened < cover.classes {
                break;
            }
            let allowed = cover.allowed.row(node);
            let first = bits::ones(allowed).next();
            if bits::count(allowed) <= 1 && !first.is_some_and(|class| cover.place(node as u32, class)) {
                return Ok(Outlook::Conflict);
            }
        }
        cover.work += cover.allowed.rows();
        if cover.mark() == mark {
            return Ok(best.map_or(Outlook::Closed, |(slot, _)| Outlook::Choose(slot)));
        }
    }
}

/// The classes that `slot` can go to, with the one that it would constrain least last.
#[multiversion(targets("x86_64+avx2+popcnt"))]
fn rank_classes(cover: &mut PartialCover<'_>, slot: Slot, rng: &mut Rng) -> Vec<usize> {
    let mut classes = cover.choices();
    cover.narrow(&mut classes, &cover.allowed, slot);
    let mut rivals = vec![0; cover.barred.row_words()];
    for &node in &cover.needs[slot] {
        bits::or_into(&mut rivals, cover.problem.incompatible.row(node as usize));
    }
    let mut ranked = Vec::new();
    for class in bits::ones(&classes) {
        let mut newly_barred = 0;
        for (rivals, barred) in rivals.iter().zip(cover.barred.row(class)) {
            newly_barred += (rivals & !barred).count_ones();
        }
        let strangers =
            cover.needs[slot].iter().filter(|&&node| !cover.holders.get(node as usize, class)).count();
        ranked.push((class == cover.opened, newly_barred * (8 + rng.u32(..4)), strangers, class));
    }
    cover.work += ranked.len() * rivals.len();
    ranked.sort_unstable();
    ranked.into_iter().rev().map(|(.., class)| class).collect()
}
