//! The runs that hardware can do, which are fewer than a proof allows for.
//!
//! A proof lets any clock tick in any step, and starts wherever three-valued simulation leaves the latches unknown. A run that
//! is shown to the user must be real: its [clocks](super::clocking) have levels, it begins in a state that power-up and the
//! reset lead to, and nothing in it rests on what a box drives.

use indexmap::IndexMap;

use super::behaviour::{Behaviour, InputRole};
use super::clocking::ClockedSystem;
use crate::model::aig::Lit;
use crate::model::system::{Run, Starts, System};

/// Before its last so many cycles, a reset is taken with all inputs at 0.
const MAX_FREE_CYCLES: usize = 16;

pub(crate) struct Hardware {
    /// Its inputs and its first bits are those of the behaviour. Further bits hold the levels of clocks, and what is unknown.
    pub(crate) system: System,
    /// Where each event is sure to happen, whatever the unknown inputs are.
    pub(crate) events: Vec<Lit>,
    /// For each input, what the design gets in its place, unless that is unknown.
    pub(crate) applied: Vec<Option<Lit>>,
    /// For each input, the level at which it is best left alone.
    pub(crate) held: Vec<Option<bool>>,
    pub(crate) starts: Starts,
    /// By the node of each clock source in the behaviour, its level in the two halves of a step.
    pub(crate) clocks: IndexMap<usize, [Lit; 2]>,
    /// For each node of the behaviour, its copy.
    copies: Vec<Lit>,
    /// By literal of a copy, where it is sure to be true.
    sure: Vec<Lit>,
}

impl Hardware {
    /// Where a literal of the behaviour is true, whatever the unknown inputs are.
    pub(crate) fn surely(&self, literal: Lit) -> Lit {
        self.sure[literal.mapped(&self.copies).index()]
    }

    pub(crate) fn may_be_unknown(&self, literal: Lit) -> bool {
        self.surely(literal) != literal.mapped(&self.copies)
    }

    /// The values that some literals of the behaviour have in each cycle of the run, where they are known.
    pub(crate) fn replay(&self, run: &Run, signals: &[Lit]) -> Vec<Vec<Option<bool>>> {
        let sides: Vec<Lit> =
            signals.iter().flat_map(|&signal| [!signal, signal].map(|side| self.surely(side))).collect();
        let known =
            |sides: Vec<bool>| sides.chunks(2).map(|pair| (pair[0] != pair[1]).then_some(pair[1])).collect();
        self.system.replay(run, &sides).map(known).collect()
    }
}

impl Behaviour {
    /// The behaviour's runs in which nothing rests on what is unknown, with these events in them.
    pub(crate) fn as_hardware(&self, events: &[Lit]) -> Hardware {
        let mut clocked = ClockedSystem::of(self, events);
        let System { aig, inputs, occurs, .. } = &mut clocked.system;
        for (input, (name, role)) in inputs.iter().zip(&self.inputs) {
            if self.inner_resets.contains(name) {
                let is_idle = input.is(*role == InputRole::Reset(false));
                *occurs = aig.and(*occurs, is_idle);
            }
        }

        let inputs = clocked.system.inputs.iter().zip(&clocked.applied);
        let unknown: Vec<Lit> =
            inputs.filter(|(_, applied)| applied.is_none()).map(|(&input, _)| input).collect();
        let (system, sure) = clocked.system.without_knowing(&unknown);
        let quiet_level = |&(_, role): &(String, InputRole)| match role {
            InputRole::Free => None,
            InputRole::Reset(active) => Some(!active),
            InputRole::Tick | InputRole::Pulse | InputRole::Unknown | InputRole::Derived => Some(true),
        };
        Hardware {
            events: events.iter().map(|event| sure[event.mapped(&clocked.copies).index()]).collect(),
            held: self.inputs.iter().map(quiet_level).collect(),
            starts: self.after_the_reset(&system, &clocked),
            applied: clocked.applied,
            clocks: clocked.halves,
            copies: clocked.copies,
            system,
            sure,
        }
    }

    /// Unrolls `system`, which is that of `clocked` or extends it, from power-up through the reset.
    fn after_the_reset(&self, system: &System, clocked: &ClockedSystem) -> Starts {
        let edges = self.reset_cycles * clocked.phases;
        let steps_an_edge = 1 + clocked.ripple;
        let steps = edges * steps_an_edge + clocked.phases - 1;
        let first_free_step = steps.saturating_sub(MAX_FREE_CYCLES * clocked.phases * steps_an_edge);

        let mut starts = Starts::any(system);
        if first_free_step > 0 {
            starts.bits = system.bits.iter().map(|bit| Lit::TRUE.is(bit.start == Some(true))).collect();
        }
        let Starts { aig, bits, is_valid, power_up, inputs: inputs_by_step } = &mut starts;
        power_up.clone_from(bits);

        // Entry `n` is true once the clock sources have had `n` edges. They wait while derived clocks settle.
        let mut has_had = vec![Lit::FALSE; 1 + edges];
        has_had[0] = Lit::TRUE;
        let mut free = vec![Lit::FALSE; self.inputs.len()];
        for step in 0..steps {
            // An input that kept moving could keep a derived clock from settling.
            if step == first_free_step || step > first_free_step && clocked.ripple == 0 {
                free.fill_with(|| aig.variable());
            }
            let input = |(&(_, role), &free): (&(String, InputRole), &Lit)| match role {
                InputRole::Free => free,
                InputRole::Reset(active) => Lit::TRUE.is(active == (edges > 0)),
                InputRole::Tick | InputRole::Pulse | InputRole::Unknown | InputRole::Derived => {
                    !has_had[edges]
                }
            };
            let inputs = inputs_by_step.push_mut(self.inputs.iter().zip(&free).map(input).collect());
            let copies = system.cycle_in(aig, inputs, bits);
            *bits = system.bits.iter().map(|bit| bit.next.mapped(&copies)).collect();

            for count in (1..=edges.min(step + 1)).rev() {
                let has_it_now = aig.and(has_had[count - 1], clocked.is_settled.mapped(&copies));
                has_had[count] = aig.or(has_had[count], has_it_now);
            }
        }
        *is_valid = has_had[edges];
        starts
    }
}
