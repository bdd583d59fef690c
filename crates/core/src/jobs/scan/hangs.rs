//! The ways in which a machine stops for good: in one state, in a group of them, or waiting for another.

use indexmap::{IndexMap, IndexSet};
use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;

use super::findings::{Subject, listed};
use super::verdicts::Deadlock;
use super::wording::conjunction;
use super::{Finding, FindingKind, Item, ScannedTransition, Scanner, Status};
use crate::model::graph::LatchId;

/// A loop is part of the start-up if most of its states have one of these in their names.
const START_UP_WORDS: [&str; 8] = ["init", "boot", "reset", "rst", "power", "startup", "calib", "config"];

impl Subject<'_> {
    /// The transitions out of a state that are live or, with `or_open`, not dead.
    fn ways_out(&self, state: usize, or_open: bool) -> impl Iterator<Item = usize> {
        let counts = move |status| status == Status::Live || or_open && status == Status::Open;
        self.chart
            .exits(state)
            .map(|(step, _)| step)
            .filter(move |&step| counts(self.machine.transitions[step].status))
    }

    /// The largest sets of states that lead to one another.
    fn components(&self, or_open: bool) -> Vec<Vec<usize>> {
        let steps = (0..self.chart.codes.len()).flat_map(|state| self.ways_out(state, or_open));
        let mut graph = DiGraph::<(), (), usize>::default();
        for _ in &self.chart.codes {
            graph.add_node(());
        }
        graph.extend_with_edges(steps.map(|step| (self.chart.steps[step].from, self.chart.steps[step].to)));
        let mut components: Vec<Vec<usize>> =
            tarjan_scc(&graph).iter().map(|nodes| nodes.iter().map(|node| node.index()).collect()).collect();
        for states in components.iter_mut() {
            states.sort_unstable();
        }
        components.sort_unstable();
        components
    }

    /// A code that only the lack of a reset brings about is left to that finding.
    fn matters(&self, state: usize) -> bool {
        !self.is_dead(state)
            && !self.chart.is_a_gap(state)
            && (self.is_meant(state) || self.machine.start.is_some())
    }

    /// Whether the finding only says that the machine rests, as parameters or tied ports mean it to.
    fn is_by_design(&self, hang: &Finding) -> bool {
        let is_switched_off = |state: usize| {
            let own = &self.machine.states[state];
            let is_at_rest = self.machine.start == Some(state) || own.name.to_lowercase().contains("idle");
            is_at_rest
                && hang.codes == [own.code.as_str()]
                && self.written.is_some_and(|written| written.is_switched_off(state))
        };
        hang.kind == FindingKind::NoWayOut && (0..self.chart.codes.len()).any(is_switched_off)
    }

    fn dead_ends_and_traps(&self, scanner: &Scanner) -> Vec<Finding> {
        let is_closed = |group: &Vec<usize>| {
            let stays = |step: usize| group.contains(&self.chart.steps[step].to);
            group.iter().all(|&state| self.matters(state) && self.ways_out(state, true).all(stays))
        };
        let finding = |group: Vec<usize>| match group[..] {
            [state] => Some(self.dead_end(state, scanner)),
            _ => self.trap(&group),
        };
        self.components(true)
            .into_iter()
            .filter(|group| self.chart.can_hang() && !self.chart.is_a_flag() && is_closed(group))
            .filter_map(finding)
            .collect()
    }

    fn proviso(&self, states: &[usize]) -> &'static str {
        if states.iter().any(|&state| self.machine.states[state].status == Status::Live) {
            ""
        } else {
            ", if it is reached"
        }
    }

    /// The latches that the proofs about the ways out of a state speak of.
    pub(super) fn grounds_of_a_dead_end(&self, state: usize) -> Vec<LatchId> {
        let exits = self.chart.exits(state);
        let proofs = exits.filter_map(|(step, _)| self.verdicts.proof(self.position, Item::Transition(step)));
        proofs.flatten().copied().collect()
    }

    pub(super) fn dead_end(&self, state: usize, scanner: &Scanner) -> Finding {
        let why = match self.chart.exits(state).count() {
            0 => "no transition leads out of it".to_owned(),
            _ => format!(
                "every transition out of it is dead{}",
                scanner.grounds(self.chart, &self.grounds_of_a_dead_end(state))
            ),
        };
        let message =
            format!("only a reset leaves state {}{}: {why}", self.names(&[state]), self.proviso(&[state]));
        self.finding(FindingKind::NoWayOut, &[state], message)
    }

    fn is_a_start_up(&self, states: &[usize]) -> bool {
        let is_named_so = |&&state: &&usize| {
            START_UP_WORDS.iter().any(|word| self.machine.states[state].name.to_lowercase().contains(word))
        };
        2 * states.iter().filter(is_named_so).count() > states.len()
    }

    /// `group` is closed. It is a trap if a loop of live transitions lies before it.
    fn trap(&self, group: &[usize]) -> Option<Finding> {
        let is_a_loop = |states: &Vec<usize>| {
            states.len() > 1 && !group.contains(&states[0]) && !self.is_a_start_up(states)
        };
        let (left, step) = self.components(false).into_iter().filter(is_a_loop).find_map(|left| {
            let step = self.way_into(group, &left)?;
            Some((left, step))
        })?;

        let message = format!(
            "only a reset leaves the group of {}{}: once {} has gone to {}, nothing leads back to {}",
            self.names(group),
            self.proviso(group),
            self.names(&[step.from]),
            self.names(&[step.to]),
            self.names(&left)
        );
        let finding = self.finding(FindingKind::Trap, group, message);
        Some(Finding { source: step.source.clone().or(finding.source.clone()), ..finding })
    }

    /// The last transition of a shortest path into `group`.
    fn way_into(&self, group: &[usize], from: &[usize]) -> Option<&ScannedTransition> {
        let mut reached: IndexSet<usize> = from.iter().copied().collect();
        let mut visited = 0;
        while let Some(&state) = reached.get_index(visited) {
            for step in self.ways_out(state, true).map(|step| &self.machine.transitions[step]) {
                if group.contains(&step.to) {
                    return Some(step);
                }
                reached.insert(step.to);
            }
            visited += 1;
        }
        None
    }

    /// Whether another machine's deadlock may only follow from one of this one's `hangs`. The end of a
    /// sequence with no loop is always reached, and says nothing unless the invariant needs it.
    pub(super) fn has_halted(&self, hangs: &[Finding], deadlock: &Deadlock) -> bool {
        let is_stuck =
            |state: usize| hangs.iter().any(|hang| hang.codes.contains(&self.machine.states[state].code));
        self.position != deadlock.machine
            && deadlock.state_at(self.chart).is_some_and(is_stuck)
            && (deadlock.state_in(self.chart).is_some()
                || self.components(false).iter().any(|states| states.len() > 1))
    }
}

impl Scanner<'_> {
    /// By machine. One that only waits for a machine that hangs by itself is not reported.
    pub(super) fn hangs(&self, subjects: &[Subject], deadlocks: &[Deadlock]) -> Vec<Vec<Finding>> {
        let mut findings: Vec<Vec<Finding>> =
            subjects.iter().map(|subject| subject.dead_ends_and_traps(self)).collect();
        let rests_on = |own: &Deadlock, other: &Deadlock| {
            own.state_in(subjects[other.machine].chart) == Some(other.state)
        };
        let is_idle = |own: &Deadlock| subjects[own.machine].machine.start == Some(own.state);
        // The cause may still be on its way to where it halts.
        let rests_behind = |own: &Deadlock, other: &Subject, hangs: &[Finding]| {
            is_idle(own)
                && other.position != own.machine
                && !hangs.is_empty()
                && own.state_in(other.chart).is_some()
        };
        let mut candidates: Vec<(usize, &Deadlock)> = deadlocks.iter().enumerate().collect();
        candidates.retain(|(_, own)| {
            !subjects[own.machine].chart.is_a_flag()
                && subjects[own.machine].matters(own.state)
                && !subjects
                    .iter()
                    .zip(&findings)
                    .any(|(other, hangs)| other.has_halted(hangs, own) || rests_behind(own, other, hangs))
        });
        candidates.sort_by_cached_key(|(_, own)| {
            let machines = subjects.iter().filter(|other| !other.chart.is_a_flag());
            (is_idle(own), machines.filter_map(|other| own.state_in(other.chart)).count())
        });
        let mut causes: Vec<&Deadlock> = Vec::new();
        for (position, own) in candidates {
            if !causes.iter().any(|cause| rests_on(own, cause) && (is_idle(own) || !rests_on(cause, own))) {
                findings[own.machine]
                    .push(Finding { deadlock: Some(position), ..self.deadlock(subjects, own) });
                causes.push(own);
            }
        }
        self.add_stuck_flags(subjects, deadlocks, &mut findings);

        // These go last, since they also explain why others wait.
        for (subject, hangs) in subjects.iter().zip(&mut findings).filter(|_| self.tied.is_empty()) {
            hangs.retain(|hang| !subject.is_by_design(hang));
        }
        findings
    }

    pub(super) fn deadlock(&self, subjects: &[Subject], deadlock: &Deadlock) -> Finding {
        let subject = &subjects[deadlock.machine];
        let state = deadlock.state;
        let mut latches: Vec<LatchId> =
            deadlock.excluded.iter().flatten().map(|&(bit, _)| LatchId::new(bit)).collect();
        let mut others = String::new();
        for other in
            subjects.iter().filter(|other| other.position != subject.position && !other.chart.is_a_flag())
        {
            if let Some(state) = deadlock.state_in(other.chart) {
                latches.retain(|latch| !other.chart.register.latches.contains(latch));
                let link = if others.is_empty() { "once" } else { "and" };
                others += &format!(" {link} `{}` is in {}", other.machine.name, other.names(&[state]));
            }
        }

        let needs: IndexSet<&str> = subject
            .ways_out(state, true)
            .map(|step| subject.machine.transitions[step].condition.as_str())
            .collect();
        let message = format!(
            "state {} can wait for ever: it needs {}, which no input brings about{others}{}; a run of {} cycles gets there",
            subject.names(&[state]),
            listed([Vec::from_iter(needs).join(" || ")]),
            self.grounds(subject.chart, &latches),
            deadlock.trace.run.cycles.len()
        );
        Finding {
            invariant: self.invariant(&deadlock.excluded),
            ..subject.finding(FindingKind::Deadlock, &[state], message)
        }
    }

    /// The latches that keep their values come first, as one condition.
    fn invariant(&self, excluded: &[Vec<(usize, bool)>]) -> Vec<String> {
        let name = |bit: usize| self.network.latch_name(LatchId::new(bit)).to_owned();
        let mut kept = IndexMap::new();
        let mut conditions = Vec::new();
        for cube in excluded {
            if let [(bit, level)] = cube[..] {
                kept.insert(name(bit), !level);
            } else {
                let levels = cube.iter().map(|&(bit, level)| (name(bit), level)).collect();
                conditions.push(format!("!({})", conjunction(levels)));
            }
        }
        if !kept.is_empty() {
            conditions.insert(0, conjunction(kept.into_iter().collect()));
        }
        conditions
    }
}
