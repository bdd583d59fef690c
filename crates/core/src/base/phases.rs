//! Times the phases of a job, and tells the observer about them.

use std::time::{Duration, Instant};

/// Where a search stands.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The phase now running.
    pub phase: &'static str,
    /// No tail has fewer states.
    pub lower_bound: usize,
    /// The states of the best tail so far.
    pub upper_bound: Option<usize>,
}

pub(crate) type Observer = dyn Fn(Progress) + Send + Sync;

pub(crate) struct Phases<'a> {
    observer: Option<&'a Observer>,
    progress: Progress,
    since: Instant,
    is_logged: bool,
    spent: Vec<(&'static str, Duration)>,
}

impl<'a> Phases<'a> {
    pub(crate) fn start(observer: Option<&'a Observer>, phase: &'static str) -> Self {
        let progress = Progress { phase, lower_bound: 1, upper_bound: None };
        let phases = Self { observer, progress, since: Instant::now(), spent: Vec::new(), is_logged: true };
        phases.tell();
        phases
    }

    /// For one search among many, whose phases would only fill the log.
    pub(crate) fn silent() -> Self {
        Self { is_logged: false, ..Self::start(None, "product") }
    }

    fn tell(&self) {
        if let Some(observer) = self.observer {
            observer(self.progress);
        }
    }

    /// Ends the current phase.
    pub(crate) fn enter(&mut self, phase: &'static str) {
        let Progress { phase: ended, lower_bound, upper_bound } = self.progress;
        let took = std::mem::replace(&mut self.since, Instant::now()).elapsed();
        match self.spent.iter_mut().find(|(name, _)| *name == ended) {
            Some((_, total)) => *total += took,
            None => self.spent.push((ended, took)),
        }
        if self.is_logged {
            let upper_bound = upper_bound.map_or(String::new(), |upper| upper.to_string());
            log::info!("{ended}: {took:.2?}, bounds {lower_bound}..{upper_bound}");
        }
        self.progress.phase = phase;
        self.tell();
    }

    pub(crate) fn set_bounds(&mut self, lower_bound: usize, upper_bound: Option<usize>) {
        self.progress = Progress { lower_bound, upper_bound, ..self.progress };
        self.tell();
    }

    pub(crate) fn finish(mut self) -> Vec<(&'static str, Duration)> {
        self.enter("done");
        self.spent
    }
}
