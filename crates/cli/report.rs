//! What a search came to: as one line for a log, and as JSON.

use std::time::Duration;

use fsmtail_core::{Design, Error, LoopCut, Outcome};
use fsmtail_formats::Cube;
use fsmtail_formats::certificate::Certificate;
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
    /// By state of the tail, if what is written has codes.
    pub codes: Option<Vec<Cube>>,
    /// The phases before the search.
    pub early_phases: Vec<(&'static str, Duration)>,
    pub total: Duration,
}

impl Report<'_> {
    /// Such as `s298: 218 -> 127 states (minimum), 8 -> 7 latches, verified, 0.09 s`.
    pub fn summary(&self) -> Option<String> {
        let old = self.design.reference();
        let outcome = self.outcome?;
        let tail = outcome.tail.as_ref()?;
        let change =
            |before: Option<usize>, after: usize, noun: &str| match before.filter(|_| !self.is_synthesis) {
                Some(before) => format!("{before} -> {}", counted(after, noun)),
                None => counted(after, noun),
            };
        let states = change(Some(old.table().state_count()), tail.machine.table().state_count(), "state");
        let claim = match &outcome.stopped_by {
            _ if outcome.is_minimum() => "minimum".to_owned(),
            None if self.design.why_partial().is_some()
                && outcome.context_bound == tail.machine.table().state_count() =>
            {
                "minimum for the context used".to_owned()
            }
            Some(limit) => format!(
                "lower bound {}: {limit} in the {} phase",
                outcome.lower_bound,
                outcome.stopped_in.unwrap_or("search")
            ),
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

    /// What the user may not expect of the result.
    pub fn notes(&self) -> Vec<String> {
        let design = self.design;
        let mut notes = Vec::new();
        let Some((outcome, tail)) = self.outcome.and_then(|outcome| Some((outcome, outcome.tail.as_ref()?)))
        else {
            return notes;
        };
        if let Some(choice) = design.reference().table().dropped_choice() {
            notes.push(format!("{choice}; the first is taken, so a smaller tail may exist"));
        } else if let Some(cause) = design.why_partial() {
            notes.push(format!(
                "only a part of the head was used, so a smaller tail may exist: {}",
                cause.message
            ));
        }
        if outcome.is_minimum() && matches!(outcome.stopped_by, Some(Error::Timeout)) {
            notes.push("the time limit was reached, so the tail may differ from run to run".to_owned());
        }
        if let Some(Certificate { bound, .. }) = outcome.certificate
            && bound < tail.machine.table().state_count()
        {
            let cause = if bound < outcome.context_bound {
                "no proof of more was found within the limits"
            } else {
                "no more is known"
            };
            notes.push(format!(
                "the certificate shows only that a tail needs at least {}; {cause}",
                counted(bound, "state")
            ));
        }
        if outcome.conservative {
            let note = "a fed-back bit is a don't care; both values were allowed for, \
                        which is safe but may miss a smaller tail";
            notes.push(note.to_owned());
        }
        if !self.is_synthesis && design.reference().is_moore() && !tail.is_moore() {
            let exception =
                if design.loop_cut() == Some(LoopCut::Tail) { ", except for its fed-back bits" } else { "" };
            notes.push(format!("the Moore tail became a Mealy one{exception}; --moore keeps it Moore"));
        }

        let saves_states = tail.machine.table().state_count() < design.reference().table().state_count();
        if let Some((before, gates)) = self.size_before.zip(tail.gates.as_ref())
            && saves_states
            && gates.size > before
        {
            notes.push(format!(
                "fewer states cost more gates here, {before} -> {}; \
                 for the least logic, use --objective area or `fsmtail sweep`",
                gates.size
            ));
        }
        notes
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
        let codes = tail.zip(self.codes.as_ref()).map(|(tail, codes)| {
            let table = tail.machine.table();
            let entry =
                |(state, code): (_, &Cube)| (table.state_name(state).to_owned(), json!(code.to_string()));
            table.states().zip(codes).map(entry).collect::<Map<String, Value>>()
        });
        let stopped_by = self.outcome.and_then(|outcome| outcome.stopped_by.as_ref()).map(limit_name);
        render(json!({
            "name": old.name(),
            "feasible": self.is_feasible,
            "states_before": old.table().state_count(),
            "states_after": tail.map(|tail| tail.machine.table().state_count()),
            "lower_bound": self.outcome.map(|outcome| outcome.lower_bound),
            "certified_bound": self.outcome.and_then(|outcome| Some(outcome.certificate.as_ref()?.bound)),
            "optimal": self.outcome.is_some_and(Outcome::is_minimum),
            "stopped_by": stopped_by,
            "context": if self.design.why_partial().is_some() { "partial" } else { "exact" },
            "conservative": self.outcome.is_some_and(|outcome| outcome.conservative),
            "latches_before": old.latches(),
            "latches_after": self.latches_after(),
            "size_before": self.size_before,
            "size_after": tail.and_then(|tail| tail.gates.as_ref()).map(|gates| gates.size),
            "seconds": seconds,
            "state_origins": origins,
            "state_codes": codes,
        }))
    }
}

/// The report on a tail whose table there was no time to extract.
pub fn unchanged(name: &str, limit: &Error, total: Duration) -> String {
    render(json!({
        "name": name,
        "feasible": true,
        "lower_bound": 1,
        "optimal": false,
        "stopped_by": limit_name(limit),
        "conservative": false,
        "seconds": {"total": total.as_secs_f64()},
        "states_before": null,
        "states_after": null,
        "certified_bound": null,
        "context": null,
        "latches_before": null,
        "latches_after": null,
        "size_before": null,
        "size_after": null,
        "state_origins": null,
        "state_codes": null,
    }))
}

/// An object as a report's text, with the version first.
pub fn render(fields: Value) -> String {
    let version = [("version".to_owned(), json!(VERSION))];
    let fields = if let Value::Object(fields) = fields { fields } else { Map::new() };
    format!("{:#}\n", Value::Object(version.into_iter().chain(fields).collect()))
}

fn limit_name(limit: &Error) -> &'static str {
    match limit {
        Error::Timeout => "timeout",
        Error::Memory(_) => "memory",
        Error::Solver(_) => "solver",
        Error::Effort(_) => "effort",
        _ => "states",
    }
}
