//! The runs that have been found, as a tree in which they share their beginnings.

use crate::base::bits;
use crate::model::system::Run;

/// A state that a run has reached, and the last stretch of that run.
pub(super) struct Waypoint {
    /// `None` for a start.
    pub(super) before: Option<usize>,
    /// The inputs of each cycle since, a bit each.
    pub(super) cycles: Vec<Vec<u64>>,
    pub(super) state: Vec<u64>,
    pub(super) length: usize,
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

impl Runs {
    pub(crate) fn has(&self, event: usize) -> bool {
        self.sightings[event].is_some()
    }

    /// A run in whose last cycle the event happens.
    pub(crate) fn to(&self, event: usize) -> Option<Run> {
        let sighting = self.sightings[event].as_ref()?;
        let path: Vec<&Waypoint> = std::iter::successors(Some(&self.waypoints[sighting.waypoint]), |at| {
            Some(&self.waypoints[at.before?])
        })
        .collect();
        let cycles = path.iter().rev().flat_map(|waypoint| &waypoint.cycles).chain([&sighting.inputs]);
        Some(Run {
            start: unpack(&path[path.len() - 1].state, self.bits),
            cycles: cycles.map(|inputs| unpack(inputs, self.inputs)).collect(),
        })
    }
}

pub(super) fn pack(values: impl ExactSizeIterator<Item = bool>) -> Vec<u64> {
    let mut words = vec![0; values.len().div_ceil(64)];
    values.enumerate().filter(|&(_, value)| value).for_each(|(position, _)| bits::set(&mut words, position));
    words
}

pub(super) fn unpack(words: &[u64], count: usize) -> Vec<bool> {
    (0..count).map(|position| bits::get(words, position)).collect()
}
