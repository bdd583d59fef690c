//! Puts the new tails of one round into the design, the best first, each proved against the design as it then is.

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::candidates::TailCandidate;
use super::recoding::Rewrite;
use crate::base::budget::{Budget, Grace};
use crate::base::error::Result;
use crate::engines::netlist::{Survey, Window, register_name};
use crate::jobs::checked::Edits;
use crate::jobs::sweep::options::{Fate, SweptMachine};
use crate::jobs::sweep::rounds::History;
use crate::model::aig::Lit;
use crate::model::relation::{Change, LatchName, Relation};

/// The keys of the tails that have been tried as they now are, each with whether it was too large.
pub(super) type TriedTails = FxHashMap<u64, bool>;

/// A window that has got cheaper, and the candidate that it is for.
pub(super) struct CheaperTail<'a> {
    pub(super) candidate: &'a TailCandidate,
    pub(super) window: Window,
    pub(super) rewrite: Rewrite,
    /// Its hash among the tails that have been tried.
    pub(super) key: u64,
}

/// Updates what is said of a listed machine, unless more is known already.
pub(super) fn note(
    machines: &mut IndexMap<String, SweptMachine>,
    candidate: &TailCandidate,
    fate: Fate,
    reason: &str,
) {
    if let Some(machine) = machines
        .get_mut(&candidate.name)
        .filter(|machine| machine.fate == Fate::Skipped || machine.fate == fate)
    {
        machine.fate = fate;
        machine.reason = reason.to_owned();
    }
}

pub(super) struct Committer<'a> {
    pub(super) survey: &'a Survey<'a>,
    pub(super) edits: &'a mut Edits,
    pub(super) machines: &'a mut IndexMap<String, SweptMachine>,
    pub(super) tried: &'a mut TriedTails,
    pub(super) budget: &'a Budget,
}

impl Committer<'_> {
    /// Says whether any went in. One that overlaps an earlier one, or rests on it, is left to be tried again.
    pub(super) fn commit(&mut self, mut gains: Vec<CheaperTail>, history: &mut History) -> Result<bool> {
        let network = self.survey.network;
        gains.sort_by_key(|gain| std::cmp::Reverse(gain.rewrite.gain));
        let mut replaced = FxHashSet::default();
        for gain in &gains {
            let CheaperTail { candidate, window, rewrite, key } = gain;
            let stored = window.latches.iter().map(|&latch| network.graph.latches[latch].value.node());
            let own: Vec<usize> = window.gates.iter().copied().chain(stored).collect();
            if own.iter().chain(&rewrite.head).any(|node| replaced.contains(node)) {
                self.tried.remove(key);
                continue;
            }

            let latches: Vec<String> =
                window.latches.iter().map(|&latch| network.latch_name(latch).to_owned()).collect();
            let change = change_of(gain, &latches, self.survey, self.edits);
            let judgement = self.edits.apply(change, &self.budget.with_grace(Grace::Table))?;
            if history.accepts(&judgement) {
                replaced.extend(own);
                record(self.machines, &candidate.name, latches, &rewrite.summary);
            } else if let Err(fault) = judgement {
                note(
                    self.machines,
                    candidate,
                    Fate::Kept,
                    &format!("the checker did not accept cheaper logic: {fault}"),
                );
            }
        }
        Ok(!replaced.is_empty())
    }
}

fn change_of(
    CheaperTail { window, rewrite, .. }: &CheaperTail,
    old_latches: &[String],
    survey: &Survey,
    edits: &mut Edits,
) -> Change {
    let stem = register_name(&old_latches[0]);
    let register = format!("{}_opt", stem.rsplit_once("_opt").map_or(stem, |(stem, _)| stem));
    let (mut change, new_latches) =
        survey.change(window, &rewrite.circuit, &rewrite.latches, &register, &mut edits.names);
    let latches =
        rewrite.head_latches.iter().map(LatchName::current).chain(old_latches.iter().map(LatchName::old));
    let latches = latches.chain(new_latches.into_iter().map(LatchName::current)).collect();
    change.relation = Relation { latches, rows: rewrite.rows.clone(), ..Relation::default() };
    change.cut = rewrite.cut.iter().filter_map(|&node| survey.network.named_net(Lit::of(node))).collect();
    change
}

/// Lists the rewrite, and marks the listed machines that have a part in it.
fn record(machines: &mut IndexMap<String, SweptMachine>, name: &str, latches: Vec<String>, summary: &str) {
    for register in latches.iter().map(|latch| register_name(latch)).filter(|&register| register != name) {
        if let Some(machine) = machines.get_mut(register).filter(|machine| machine.fate != Fate::Rewritten) {
            machine.fate = Fate::Rewritten;
            machine.reason = format!("as part of `{name}`");
        }
    }

    let machine = machines.entry(name.to_owned()).or_insert(SweptMachine {
        name: name.to_owned(),
        latches,
        fate: Fate::Kept,
        reason: String::new(),
    });
    machine.reason = if machine.fate == Fate::Rewritten {
        format!("{}; then {summary}", machine.reason)
    } else {
        summary.to_owned()
    };
    machine.fate = Fate::Rewritten;
}
