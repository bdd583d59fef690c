//! The runs that hardware can do, which are fewer than a proof allows for.
//!
//! The two edges of a clock alternate, a derived clock ticks when its logic rises, and a run begins
//! in a state that power-up and the reset lead to.

use indexmap::IndexMap;

use super::behaviour::{Behaviour, InputRole, TickInput};
use crate::model::aig::{Aig, Lit};
use crate::model::system::{Run, Starts, StateBit, System};

/// Before its last so many cycles, a reset is taken with all inputs at 0.
const MAX_FREE_CYCLES: usize = 16;
/// The steps that derived clocks get to settle after each edge of the reset.
const MAX_RIPPLE: usize = 8;

pub(crate) struct Hardware {
    /// It has the behaviour's inputs and bits, and then more bits.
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
    /// For each node of the behaviour, its copy. By literal of that, where it is sure to be true.
    copies: Vec<Lit>,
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

/// A behaviour in which each clock source has a level.
struct Timed {
    system: System,
    /// For each node of the behaviour, and for each input.
    copies: Vec<Lit>,
    applied: Vec<Option<Lit>>,
    clocks: IndexMap<usize, [Lit; 2]>,
    /// No derived clock has an edge to come, so the sources may move.
    is_settled: Lit,
    /// The steps of a clock cycle in which the sources move, and the most that one of those may need.
    phases: usize,
    ripple: usize,
}

impl Behaviour {
    fn role(&self, edge: &TickInput) -> InputRole {
        self.inputs[edge.input].1
    }

    /// The derived clocks that follow from what is known alone.
    fn followed_clocks(&self, sources: &IndexMap<usize, Vec<TickInput>>) -> Vec<TickInput> {
        let mut followed: Vec<TickInput> =
            self.edges.iter().filter(|edge| self.role(edge) == InputRole::Derived).copied().collect();
        while !followed.is_empty() {
            let is_unknown = |&input: &usize| match self.inputs[input].1 {
                InputRole::Unknown => !sources.contains_key(&self.system.inputs[input].node()),
                role => role == InputRole::Derived && followed.iter().all(|edge| edge.input != input),
            };
            let unknown: Vec<Lit> =
                (0..self.inputs.len()).filter(is_unknown).map(|input| self.system.inputs[input]).collect();
            let depends = self.system.dependents(&unknown);
            let count = followed.len();
            followed.retain(|edge| !depends[edge.signal.node()]);
            if followed.len() == count {
                break;
            }
        }
        followed
    }

    /// A source moves to its other level in a step that asks for that edge, once the derived clocks have
    /// settled. One of those ticks with the source that gates it, or in a step of its own after the
    /// latch that makes it.
    fn timed(&self, events: &[Lit]) -> Timed {
        let old = &self.system;
        let mut sources = IndexMap::<usize, Vec<TickInput>>::new();
        for edge in self.edges.iter().filter(|edge| self.role(edge) != InputRole::Derived) {
            sources.entry(edge.signal.node()).or_default().push(*edge);
        }
        let followed = self.followed_clocks(&sources);
        let mut aig = Aig::default();
        let inputs: Vec<Lit> = old.inputs.iter().map(|_| aig.variable()).collect();
        let stored: Vec<Lit> = old.bits.iter().map(|_| aig.variable()).collect();
        let is_known =
            |&(_, role): &(String, InputRole)| !matches!(role, InputRole::Unknown | InputRole::Derived);
        let mut applied: Vec<Option<Lit>> =
            inputs.iter().zip(&self.inputs).map(|(&input, role)| is_known(role).then_some(input)).collect();
        let mut further = Vec::new();
        let mut is_settled = Lit::TRUE;
        // An edge that no event depends on can be thought between the others, which halves every run.
        let read = old.part(events, &old.bits_behind(events)).inputs;
        let matters = |edge: &&TickInput| read.contains(&Some(edge.input));
        let has_phases = followed.iter().any(|edge| matters(&edge))
            || sources.values().any(|edges| edges.iter().filter(matters).count() > 1);
        let pulse = |(&source, edges): (&usize, &Vec<TickInput>)| {
            let edge = edges.iter().find(matters).unwrap_or(&edges[0]);
            (source, [Lit::FALSE, inputs[edge.input]].map(|level| level.is(!edge.signal.is_complemented())))
        };
        let mut levels = sources.iter().map(pulse).collect();
        if has_phases {
            let mut clocks = Clocks {
                aig: &mut aig,
                behaviour: self,
                inputs: &inputs,
                stored: &stored,
                applied: &mut applied,
                bits: &mut further,
                halves: &mut levels,
            };
            is_settled = clocks.follow(&sources, &followed);
        }
        let given: Vec<Lit> =
            applied.iter().zip(&inputs).map(|(applied, &input)| applied.unwrap_or(input)).collect();
        let copies = old.cycle_in(&mut aig, &given, &stored);
        let bits = stored.iter().zip(&old.bits).zip(&self.initial).map(|((&value, bit), &start)| StateBit {
            value,
            next: bit.next.mapped(&copies),
            start,
        });
        let [occurs, continues] = [old.occurs, old.continues].map(|gap| gap.mapped(&copies));
        let system = System { aig, inputs, bits: bits.chain(further).collect(), occurs, continues };
        Timed {
            system,
            copies,
            applied,
            clocks: levels,
            is_settled,
            phases: 1 + usize::from(has_phases),
            ripple: if has_phases { followed.len().min(MAX_RIPPLE) } else { 0 },
        }
    }

    /// The behaviour's runs in which nothing rests on what is unknown, with these events in them.
    pub(crate) fn as_hardware(&self, events: &[Lit]) -> Hardware {
        let mut timed = self.timed(events);
        let System { aig, inputs, occurs, .. } = &mut timed.system;
        for (input, (_, role)) in
            inputs.iter().zip(&self.inputs).filter(|(_, (name, _))| self.inner_resets.contains(name))
        {
            *occurs = aig.and(*occurs, input.is(*role == InputRole::Reset(false)));
        }
        let inputs = timed.system.inputs.iter().zip(&timed.applied);
        let unknown: Vec<Lit> =
            inputs.filter(|(_, applied)| applied.is_none()).map(|(&input, _)| input).collect();
        let (system, sure) = timed.system.without_knowing(&unknown);
        let events = events.iter().map(|event| sure[event.mapped(&timed.copies).index()]).collect();
        let held = self.inputs.iter().map(|&(_, role)| match role {
            InputRole::Free => None,
            InputRole::Reset(active) => Some(!active),
            InputRole::Tick | InputRole::Pulse | InputRole::Unknown | InputRole::Derived => Some(true),
        });
        let starts = self.after_the_reset(&system, &timed);
        let Timed { applied, clocks, copies, .. } = timed;
        Hardware { system, events, applied, held: held.collect(), starts, clocks, copies, sure }
    }

    /// Unrolls `system`, which is `timed` or extends it, from power-up through the reset.
    fn after_the_reset(&self, system: &System, timed: &Timed) -> Starts {
        let moves = self.reset_cycles * timed.phases;
        let mut starts = Starts::any(system);
        let steps = moves * (1 + timed.ripple) + timed.phases - 1;
        let first_free = steps.saturating_sub(MAX_FREE_CYCLES * timed.phases * (1 + timed.ripple));
        if first_free > 0 {
            starts.bits = system.bits.iter().map(|bit| Lit::TRUE.is(bit.start == Some(true))).collect();
        }
        let Starts { aig, bits, is_valid, power_up, inputs: cycles } = &mut starts;
        power_up.clone_from(bits);
        // The sources have moved at least so many times.
        let mut has_moved: Vec<Lit> = [Lit::TRUE].into_iter().chain(vec![Lit::FALSE; moves]).collect();
        let mut free = vec![Lit::FALSE; self.inputs.len()];
        for step in 0..steps {
            // An input that kept moving could keep a derived clock from settling.
            if step == first_free || step > first_free && timed.ripple == 0 {
                for input in free.iter_mut() {
                    *input = aig.variable();
                }
            }
            let input = |(&(_, role), &free): (&(String, InputRole), &Lit)| match role {
                InputRole::Free => free,
                InputRole::Reset(active) => Lit::TRUE.is(active == (moves > 0)),
                InputRole::Tick | InputRole::Pulse | InputRole::Unknown | InputRole::Derived => {
                    !has_moved[moves]
                }
            };
            let inputs = cycles.push_mut(self.inputs.iter().zip(&free).map(input).collect());
            let copies = system.cycle_in(aig, inputs, bits);
            *bits = system.bits.iter().map(|bit| bit.next.mapped(&copies)).collect();
            for count in (1..=moves.min(step + 1)).rev() {
                let moves_now = aig.and(has_moved[count - 1], timed.is_settled.mapped(&copies));
                has_moved[count] = aig.or(has_moved[count], moves_now);
            }
        }
        *is_valid = has_moved[moves];
        starts
    }
}

/// The bits that hold the clocks' levels, while they are made.
struct Clocks<'a> {
    aig: &'a mut Aig,
    behaviour: &'a Behaviour,
    inputs: &'a [Lit],
    stored: &'a [Lit],
    applied: &'a mut [Option<Lit>],
    bits: &'a mut Vec<StateBit>,
    halves: &'a mut IndexMap<usize, [Lit; 2]>,
}

impl Clocks<'_> {
    /// The value of each of `followed`, with the sources at these levels.
    fn signals(&mut self, levels: &IndexMap<usize, Lit>, followed: &[TickInput]) -> Vec<Lit> {
        let system = &self.behaviour.system;
        let inputs: Vec<Lit> = system
            .inputs
            .iter()
            .zip(self.inputs)
            .map(|(old, &own)| levels.get(&old.node()).copied().unwrap_or(own))
            .collect();
        let copies = system.cycle_in(self.aig, &inputs, self.stored);
        followed.iter().map(|edge| edge.signal.mapped(&copies)).collect()
    }

    /// Says where the derived clocks have settled. The first step after power-up only notes their levels.
    fn follow(&mut self, sources: &IndexMap<usize, Vec<TickInput>>, followed: &[TickInput]) -> Lit {
        let levels: IndexMap<usize, Lit> =
            sources.keys().map(|&source| (source, self.aig.variable())).collect();
        let is_up = self.aig.variable();
        let last: Vec<Lit> = followed.iter().map(|_| self.aig.variable()).collect();
        let now = self.signals(&levels, followed);
        let agree: Vec<Lit> = now
            .iter()
            .zip(&last)
            .map(|(&now, &last)| self.aig.mux(now, last, !last))
            .chain([is_up])
            .collect();
        let is_settled = self.aig.all(&agree);
        let mut next_levels = IndexMap::new();
        for ((&source, edges), &level) in sources.iter().zip(levels.values()) {
            let wish = |rising: bool| {
                self.inputs[edges
                    .iter()
                    .find(|edge| edge.signal.is_complemented() != rising)
                    .unwrap_or(&edges[0])
                    .input]
            };
            let wished = self.aig.mux(level, wish(false), wish(true));
            let moves = self.aig.and(wished, is_settled);
            for edge in edges {
                self.applied[edge.input] = Some(self.aig.and(moves, level.is(edge.signal.is_complemented())));
            }
            let next = self.aig.mux(moves, !level, level);
            next_levels.insert(source, next);
            self.halves.insert(source, [level, next]);
            self.bits.push(StateBit { value: level, next, start: Some(false) });
        }
        for (input, variable) in self.behaviour.system.inputs.iter().enumerate() {
            self.applied[input] = levels.get(&variable.node()).copied().or(self.applied[input]);
        }
        for ((edge, last), next) in followed.iter().zip(last).zip(self.signals(&next_levels, followed)) {
            self.applied[edge.input] = Some(self.aig.all(&[is_up, !last, next]));
            self.bits.push(StateBit { value: last, next, start: Some(false) });
        }
        self.bits.push(StateBit { value: is_up, next: Lit::TRUE, start: Some(false) });
        is_settled
    }
}
