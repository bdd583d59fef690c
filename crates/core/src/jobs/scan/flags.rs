//! Single flip-flops with feedback, such as `busy`. Each is a machine of two states.
//!
//! A design has hundreds, and many rest at one level by design. So a flag has a finding only if it is stuck away
//! from its start, or if the reset has forgotten it.

use rustc_hash::FxHashSet;

use super::chart::{Chart, Form, other_variables};
use super::findings::Subject;
use super::source::AlwaysBlock;
use super::verdicts::Deadlock;
use super::{Finding, Item, Scanner, Status};
use crate::base::error::Result;
use crate::engines::invariants::Feedback;
use crate::engines::netlist::NamedLatches;

impl Scanner<'_> {
    /// `None` if the latch has no feedback, or only holds data, as after `if (load) bit <= data;`.
    pub(super) fn flag_chart(&self, register: &NamedLatches) -> Result<Option<Chart>> {
        let aig = &self.network.graph.aig;
        let [bits, next] = self.pins(register);
        let conditions = self.with_settled_resets(other_variables(aig, &next, &bits));
        let Some(feedback) = Feedback::of(aig, bits[0], next[0], &conditions, self.budget)? else {
            return Ok(None);
        };
        let Some(chart) = self.chart(register, Vec::new(), 2)? else { return Ok(None) };
        let chart = Chart { form: Form::Flag(feedback), ..chart };
        let Some(declared) = self.declared(register) else { return Ok(Some(chart)) };
        let is_data = feedback == Feedback::Holds && declared.register.loads_data();
        Ok((!is_data).then(|| self.annotated(chart, &declared)))
    }

    /// The blocks in which the resets set some register.
    pub(super) fn reset_blocks(&self, is_reset: &[bool]) -> FxHashSet<AlwaysBlock> {
        let mut registers = self.network.registers();
        registers.retain(|register| register.latches.iter().all(|latch| is_reset[latch.index()]));
        registers.iter().filter_map(|register| self.block_of(register)).collect()
    }

    /// A flag that the reset of its own block leaves out, though its old value goes on to matter. An initial value is
    /// taken for enough, unless the flag steers itself.
    pub(super) fn forgotten_flag(
        &self,
        chart: &Chart,
        is_reset: &[bool],
        reset_blocks: &FxHashSet<AlwaysBlock>,
    ) -> Option<Finding> {
        let register = &chart.register;
        let finding = self.lack_of_reset(register, is_reset, chart.form != Form::Flag(Feedback::Steers))?;
        let is_forgotten = chart.form != Form::Flag(Feedback::Toggles)
            && reset_blocks.contains(&self.block_of(register)?)
            && self
                .network
                .start_shows(register.latches[0], &self.observers(|latch| is_reset[latch.index()]));
        is_forgotten.then_some(finding)
    }

    /// Adds to the `hangs` of the machines those of the flags, unless they follow from one that is there.
    pub(super) fn add_stuck_flags(
        &self,
        subjects: &[Subject],
        deadlocks: &[Deadlock],
        hangs: &mut [Vec<Finding>],
    ) {
        for flag in subjects.iter().filter(|subject| subject.chart.is_a_flag()) {
            for state in (0..flag.chart.codes.len()).filter(|&state| flag.is_stuck_in(state)) {
                let grounds = flag.grounds_of_a_dead_end(state);
                let is_a_ground =
                    |other: &Subject| other.chart.register.latches.iter().any(|own| grounds.contains(own));
                if !subjects.iter().any(|other| !hangs[other.position].is_empty() && is_a_ground(other)) {
                    hangs[flag.position].push(flag.dead_end(state, self));
                }
            }
        }

        // The proof for a cause speaks of fewer latches than those for what waits on it.
        let mut own: Vec<(usize, &Deadlock)> = deadlocks.iter().enumerate().collect();
        own.retain(|(_, deadlock)| subjects[deadlock.machine].chart.is_a_flag());
        own.sort_by_key(|(_, deadlock)| deadlock.excluded.len());
        for (position, deadlock) in own {
            if !subjects.iter().any(|other| other.has_halted(&hangs[other.position], deadlock)) {
                let finding = Finding { deadlock: Some(position), ..self.deadlock(subjects, deadlock) };
                hangs[deadlock.machine].push(finding);
            }
        }
    }
}

impl Subject<'_> {
    /// Whether a run gets there, and none leaves.
    fn is_stuck_in(&self, state: usize) -> bool {
        let status = |item| self.verdicts.status(self.position, item);
        self.chart.must_leave(state)
            && status(Item::State(state)) == Status::Live
            && self.chart.exits(state).all(|(step, _)| status(Item::Transition(step)) == Status::Dead)
            && !self.chart.written.as_ref().is_some_and(|written| written.is_switched_off(state))
    }
}
