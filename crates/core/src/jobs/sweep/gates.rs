//! A round that rebuilds the gates between the latches, a window at a time.

use super::Sweeper;
use crate::base::budget::{Budget, Grace};
use crate::base::error::Result;
use crate::engines::check::netlist::{Fault, Judgement};
use crate::engines::logic::{self, Effort};
use crate::engines::netlist::{Survey, Window};
use crate::jobs::checked::Edits;
use crate::model::aig::Lit;
use crate::model::circuit::Circuit;
use crate::model::fragment::Fragment;

/// Larger windows have more to share and more don't cares, and slower proofs.
const WINDOW_SIZES: [usize; 4] = [600, 1200, 400, 900];
const WORK_PER_GATE: usize = 200_000;
const PATIENCE: usize = 8;
/// What tidying and proving the design costs after a round.
const UPKEEP_PER_GATE: usize = 40_000;

impl Sweeper<'_> {
    pub(super) fn rebuild_gates(&mut self) -> Result<bool> {
        let (survey, budget) =
            (Survey::of(&self.checked.network, &self.guards, self.slack_share()), self.window_budget());
        let mut windows =
            survey.partition(WINDOW_SIZES[self.gate_rounds % WINDOW_SIZES.len()], self.round as u64);
        windows.sort_by_key(|window| std::cmp::Reverse(window.gates.len()));
        let gates = windows.iter().map(|window| window.gates.len()).sum::<usize>().max(1);
        let (share, seed) =
            ((WORK_PER_GATE << self.idle).min(self.gate_work / gates), self.gate_rounds as u64);
        self.gate_rounds += 1;
        let results = self.workers.map(&windows, |window| {
            rebuilt(
                &survey,
                window,
                Effort { work: share * window.gates.len(), patience: PATIENCE << self.idle, seed },
                self.keeps_unknowns,
                &budget,
            )
        });

        self.gate_work = self.gate_work.saturating_sub(UPKEEP_PER_GATE * gates);
        let mut patches = Vec::new();
        for result in results {
            let (patch, work) = result?;
            self.gate_work = self.gate_work.saturating_sub(work);
            patches.push(patch);
        }
        let judgements = commit(&survey, windows.iter().zip(patches), &mut self.checked.edits, &self.budget)?;
        self.keeps_unknowns |= judgements.iter().any(|judgement| matches!(judgement, Err(Fault::Start(_))));
        Ok(judgements.contains(&Ok(())))
    }

    pub(super) fn decode_selectors(&mut self) -> Result<bool> {
        let survey = Survey::of(&self.checked.network, &self.guards, self.slack_share());
        let groups =
            logic::selector_groups(&survey.network.graph.aig, &|node| survey.is_movable(node), &|node| {
                survey.is_private(node)
            });
        let windows: Vec<Window> =
            groups.into_iter().map(|gates| survey.window(&[], &gates.into_iter().collect())).collect();
        let patches = self.workers.map(&windows, |window| {
            let mut fragment = survey.fragment(window);
            logic::decode_selectors(&mut fragment);
            patch_if_smaller(window, fragment)
        });
        Ok(commit(&survey, windows.iter().zip(patches), &mut self.checked.edits, &self.budget)?
            .contains(&Ok(())))
    }
}

/// What the checker made of each patch.
fn commit<'a>(
    survey: &Survey,
    patches: impl Iterator<Item = (&'a Window, Option<Circuit>)>,
    edits: &mut Edits,
    budget: &Budget,
) -> Result<Vec<Judgement>> {
    let mut judgements = Vec::new();
    for (window, patch) in patches {
        let Some(patch) = patch else { continue };
        let (mut change, _) = survey.change(window, &patch, &[], "", &mut edits.names);
        change.cut = window.inputs.iter().map(|&input| survey.network.net_of(Lit::of(input)).0).collect();
        let judgement = edits.apply(change, &budget.with_grace(Grace::Table))?;
        judgements
            .push(judgement.inspect_err(|fault| log::debug!("{} gates stay: {fault}", window.gates.len())));
    }
    Ok(judgements)
}

/// Fewer gates for the window if any are found, and the work that the search took.
fn rebuilt(
    survey: &Survey,
    window: &Window,
    effort: Effort,
    keeps_unknowns: bool,
    budget: &Budget,
) -> Result<(Option<Circuit>, usize)> {
    if window.gates.len() < 2 || budget.is_spent() {
        return Ok((None, 0));
    }
    let mut fragment = Fragment { keeps_unknowns, ..survey.fragment(window) };
    // The rounds take turns to begin from shared divisors, from factored sums, and from the gates as they are.
    if effort.seed % 3 < 2 {
        match logic::refactor(&mut fragment, effort.seed.is_multiple_of(3), budget) {
            Err(limit) if limit.is_a_limit() => return Ok((None, 0)),
            other => other?,
        }
    }
    let work = logic::shrink_fragment(&mut fragment, effort, budget)?;
    Ok((patch_if_smaller(window, fragment), work))
}

fn patch_if_smaller(window: &Window, fragment: Fragment) -> Option<Circuit> {
    let gains = fragment.size() < window.gates.len() && fragment.is_in_time();
    gains.then(|| fragment.into_circuit())
}
