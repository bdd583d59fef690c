//! The rounds that rebuild the gates between the latches, a window at a time.

use super::{GateSweep, slack_percent};
use crate::base::budget::{Budget, Grace};
use crate::base::error::Result;
use crate::engines::check::netlist::{Fault, Judgement};
use crate::engines::logic::{self, Effort};
use crate::engines::netlist::{Survey, Window};
use crate::jobs::checked::Edits;
use crate::jobs::sweep::rounds::History;
use crate::model::aig::Lit;
use crate::model::circuit::Circuit;
use crate::model::fragment::Fragment;

/// Larger windows have more to share and more don't cares, and slower proofs.
const WINDOW_SIZES: [usize; 4] = [600, 1200, 400, 900];
/// Each idle cycle doubles these two.
const WORK_PER_GATE: usize = 200_000;
const PATIENCE: usize = 8;
/// What tidying and proving the design costs after a round.
const UPKEEP_PER_GATE: usize = 40_000;

impl GateSweep<'_> {
    pub(super) fn rebuild_gates(&mut self, history: &mut History) -> Result<()> {
        let survey = Survey::of(&self.checked.network, &self.guards, slack_percent(history));
        let mut windows =
            survey.partition(WINDOW_SIZES[self.gate_rounds % WINDOW_SIZES.len()], history.rounds as u64);
        windows.sort_by_key(|window| std::cmp::Reverse(window.gates.len()));

        let gates = windows.iter().map(|window| window.gates.len()).sum::<usize>().max(1);
        let work_per_gate = (WORK_PER_GATE << history.idle_cycles).min(self.gate_work / gates);
        let patience = PATIENCE << history.idle_cycles;
        let seed = self.gate_rounds as u64;
        let budget = self.window_budget();
        let results = self.workers.map(&windows, |window| {
            let effort = Effort { work: work_per_gate * window.gates.len(), patience, seed };
            rebuilt(&survey, window, effort, self.keeps_unknowns, &budget)
        });

        self.gate_rounds += 1;
        self.gate_work = self.gate_work.saturating_sub(UPKEEP_PER_GATE * gates);
        let mut has_changed = false;
        for (window, result) in windows.iter().zip(results) {
            let (patch, work) = result?;
            self.gate_work = self.gate_work.saturating_sub(work);
            if let Some(patch) = patch {
                let judgement = commit(&survey, window, &patch, &mut self.checked.edits, &self.budget)?;
                self.keeps_unknowns |= matches!(judgement, Err(Fault::Start(_)));
                has_changed |= history.accepts(&judgement);
            }
        }
        self.tidy_if(has_changed)
    }

    pub(super) fn decode_selectors(&mut self, history: &mut History) -> Result<()> {
        let survey = Survey::of(&self.checked.network, &self.guards, slack_percent(history));
        let aig = &survey.network.graph.aig;
        let groups =
            logic::selector_groups(aig, &|node| survey.is_movable(node), &|node| survey.is_private(node));
        let windows: Vec<Window> =
            groups.into_iter().map(|gates| survey.window(&[], &gates.into_iter().collect())).collect();
        let patches = self.workers.map(&windows, |window| {
            let mut fragment = survey.fragment(window);
            logic::decode_selectors(&mut fragment);
            patch_if_smaller(window, fragment)
        });

        let mut has_changed = false;
        for (window, patch) in windows.iter().zip(patches) {
            if let Some(patch) = patch {
                has_changed |=
                    history.accepts(&commit(&survey, window, &patch, &mut self.checked.edits, &self.budget)?);
            }
        }
        self.tidy_if(has_changed)
    }
}

fn commit(
    survey: &Survey,
    window: &Window,
    patch: &Circuit,
    edits: &mut Edits,
    budget: &Budget,
) -> Result<Judgement> {
    let (mut change, _) = survey.change(window, patch, &[], "", &mut edits.names);
    change.cut = window.inputs.iter().filter_map(|&input| survey.network.named_net(Lit::of(input))).collect();
    edits.apply(change, &budget.with_grace(Grace::Table))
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
    let work = logic::shrink_fragment(&mut fragment, effort, budget)?;
    Ok((patch_if_smaller(window, fragment), work))
}

fn patch_if_smaller(window: &Window, fragment: Fragment) -> Option<Circuit> {
    let gains = fragment.size() < window.gates.len() && fragment.is_in_time();
    gains.then(|| fragment.into_circuit())
}
