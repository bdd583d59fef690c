//! The runs that have been found, as a tree in which they share their beginnings.

use crate::base::bits;
use crate::model::system::Run;

/// Inputs, a bit each, and for how many cycles they are held.
pub(super) type Stretch = Vec<(Vec<u64>, usize)>;

/// A state that a run has reached, and the last stretch of that run. Bits that no event depends on are not kept up.
#[derive(Clone)]
pub(super) struct Waypoint {
    pub(super) before: Before,
    pub(super) state: Vec<u64>,
    pub(super) length: usize,
}

#[derive(Clone)]
pub(super) enum Before {
    /// The values of the variables of the [starts](crate::model::system::Starts).
    Start(Vec<bool>),
    Waypoint(usize, Stretch),
}

/// An event that happens in the first cycle from a waypoint, on these inputs.
pub(super) struct Sighting {
    pub(super) waypoint: usize,
    pub(super) inputs: Vec<u64>,
}

pub(crate) struct Runs {
    pub(super) waypoints: Vec<Waypoint>,
    pub(super) sightings: Vec<Option<Sighting>>,
    pub(super) bits: usize,
    pub(super) inputs: usize,
}

/// A run, and the values of the variables that give its start.
#[derive(Clone, Debug)]
pub(crate) struct Trace {
    pub(crate) choices: Vec<bool>,
    pub(crate) run: Run,
}

impl Runs {
    pub(crate) fn has(&self, event: usize) -> bool {
        self.sightings[event].is_some()
    }

    /// A run in whose last cycle the event happens.
    pub(crate) fn to(&self, event: usize) -> Option<Trace> {
        let sighting = self.sightings[event].as_ref()?;
        let mut trace = self.up_to(sighting.waypoint);
        trace.run.cycles.push(unpack(&sighting.inputs, self.inputs));
        Some(trace)
    }

    /// A run after whose last cycle the bits are as at the waypoint.
    pub(crate) fn up_to(&self, mut waypoint: usize) -> Trace {
        let mut stretches = Vec::new();
        let choices = loop {
            match &self.waypoints[waypoint].before {
                Before::Start(choices) => break choices.clone(),
                Before::Waypoint(before, stretch) => {
                    stretches.push(stretch);
                    waypoint = *before;
                }
            }
        };
        let held =
            |(inputs, cycles): &(Vec<u64>, usize)| std::iter::repeat_n(unpack(inputs, self.inputs), *cycles);
        let cycles = stretches.into_iter().rev().flatten().flat_map(held).collect();
        Trace { choices, run: Run { start: self.state_at(waypoint), cycles } }
    }

    pub(crate) fn state_at(&self, waypoint: usize) -> Vec<bool> {
        unpack(&self.waypoints[waypoint].state, self.bits)
    }

    pub(super) fn add(&mut self, before: Before, state: Vec<u64>) -> usize {
        let length = match &before {
            Before::Start(_) => 0,
            Before::Waypoint(last, stretch) => {
                self.waypoints[*last].length + stretch.iter().map(|(_, cycles)| cycles).sum::<usize>()
            }
        };
        self.waypoints.push(Waypoint { before, state, length });
        self.waypoints.len() - 1
    }
}

pub(super) fn pack(values: impl ExactSizeIterator<Item = bool>) -> Vec<u64> {
    let mut words = vec![0; values.len().div_ceil(64)];
    for (position, _) in values.enumerate().filter(|&(_, value)| value) {
        bits::set(&mut words, position);
    }
    words
}

pub(super) fn unpack(words: &[u64], count: usize) -> Vec<bool> {
    (0..count).map(|position| bits::get(words, position)).collect()
}
