//! What a search came to: as one line for a log, and as JSON.

use std::time::Duration;

use fsmtail_core::{Design, Error, Outcome};
use serde_json::{Map, Value, json};

use crate::messages::counted;

/// Fields may be added within a version, but none changes its meaning.
const VERSION: u32 = 1;

pub struct Report<'a> {
    pub design: &'a Design,
    pub is_synthesis: bool,
    /// `None` if no search was run.
    pub outcome: Option<&'a Outcome>,
    /// `None` if that is not known.
    pub is_feasible: Option<bool>,
    pub size_before: Option<usize>,
    /// The phases before the search.
    pub early_phases: Vec<(&'static str, Duration)>,
    pub total: Duration,
}

impl Report<'_> {
    /// Such as `s298: 218 -> 127 states (minimum), 8 -> 7 latches, verified, 0.09 s`.
    pub fn summary(&self) -> Option<String> {
        let (old, outcome) = (self.design.reference(), self.outcome?);
        let tail = outcome.tail.as_ref()?;
        let change =
            |before: Option<usize>, after: usize, noun: &str| match before.filter(|_| !self.is_synthesis) {
                Some(before) => format!("{before} -> {}", counted(after, noun)),
                None => counted(after, noun),
            };
        let states = change(Some(old.table().state_count()), tail.machine.table().state_count(), "state");
        let claim = match &outcome.stopped_by {
            _ if outcome.is_minimum() => "minimum".to_owned(),
            Some(limit) => format!("lower bound {}: {limit}", outcome.lower_bound),
            None => format!("lower bound {}", outcome.lower_bound),
        };
        let latches = change(Some(old.latches()), self.latches_after()?, "latch");
        let size = tail
            .gates
            .as_ref()
            .map_or(String::new(), |gates| format!(", {}", change(self.size_before, gates.size, "AND gate")));
        Some(format!(
            "{}: {states} ({claim}), {latches}{size}, verified, {:.2} s",
            old.name(),
            self.total.as_secs_f64()
        ))
    }

    fn latches_after(&self) -> Option<usize> {
        let tail = self.outcome?.tail.as_ref()?;
        Some(tail.gates.as_ref().map_or(tail.machine.latches(), |gates| gates.latches))
    }

    pub fn json(&self) -> String {
        let old = self.design.reference();
        let tail = self.outcome.and_then(|outcome| outcome.tail.as_ref());
        let mut seconds = Map::new();
        let phases = self.early_phases.iter().chain(self.outcome.iter().flat_map(|outcome| &outcome.phases));
        for (phase, time) in phases.chain([&("total", self.total)]) {
            let total = seconds.entry(phase.replace(' ', "_")).or_insert(json!(0.0));
            *total = json!(total.as_f64().unwrap_or(0.0) + time.as_secs_f64());
        }
        let origins = tail.map(|tail| {
            let table = tail.machine.table();
            let names =
                |origins: &Vec<_>| origins.iter().map(|&state| old.table().state_name(state)).collect();
            table
                .states()
                .zip(&tail.origins)
                .map(|(state, origins)| (table.state_name(state).to_owned(), names(origins)))
                .collect::<Map<String, Value>>()
        });
        let stopped_by =
            self.outcome.and_then(|outcome| outcome.stopped_by.as_ref()).map(|limit| match limit {
                Error::Timeout => "timeout",
                Error::Memory(_) => "memory",
                Error::Solver(_) => "solver",
                _ => "states",
            });
        let report = json!({
            "version": VERSION,
            "name": old.name(),
            "feasible": self.is_feasible,
            "states_before": old.table().state_count(),
            "states_after": tail.map(|tail| tail.machine.table().state_count()),
            "lower_bound": self.outcome.map(|outcome| outcome.lower_bound),
            "optimal": self.outcome.is_some_and(Outcome::is_minimum),
            "stopped_by": stopped_by,
            "conservative": self.outcome.is_some_and(|outcome| outcome.conservative),
            "latches_before": old.latches(),
            "latches_after": self.latches_after(),
            "size_before": self.size_before,
            "size_after": tail.and_then(|tail| tail.gates.as_ref()).map(|gates| gates.size),
            "seconds": seconds,
            "state_origins": origins,
        });
        format!("{report:#}\n")
    }
}
