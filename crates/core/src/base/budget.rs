//! The time, memory and threads that a job may use.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};

/// The resources that a job may use.
#[derive(Clone, Debug)]
pub struct Budget {
    /// When to stop. The default is never.
    pub deadline: Option<Instant>,
    /// The most bytes that one step may plan to allocate. The default is 2 GiB.
    pub memory: usize,
    /// The most states of a machine that is extracted from gates, composed, or built as the first
    /// solution of a synthesis. The default is 100,000.
    pub states: usize,
    /// The most threads, or 0 for one per core. Results do not depend on it. The default is 1.
    pub jobs: usize,
    /// Give up, with [`Error::Effort`], on a tail whose table is far more work than its gates suggest.
    pub gives_up_early: bool,
    /// Set once work under this budget or a copy of it has seen a deadline pass.
    was_late: Arc<AtomicBool>,
    /// Set when another thread has made the work pointless.
    cancelled: Option<Arc<AtomicBool>>,
    /// Shared by all copies.
    activity: Arc<Mutex<String>>,
}

/// Work that may go on past the deadline, because without it there is nothing to write. Each step
/// ends later than the one before it, and the last well within a second.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Grace {
    /// Tidying and verifying the best table.
    Table,
    /// Falling back on the old table, and verifying new gates.
    Gates,
    /// Falling back on the old gates.
    OldGates,
}

impl Grace {
    pub(crate) fn duration(self) -> Duration {
        Duration::from_millis(match self {
            Self::Table => 350,
            Self::Gates => 550,
            Self::OldGates => 750,
        })
    }
}

impl Default for Budget {
    fn default() -> Self {
        let memory = usize::try_from(2u64 << 30).unwrap_or(usize::MAX);
        Self {
            deadline: None,
            memory,
            states: 100_000,
            jobs: 1,
            gives_up_early: false,
            was_late: Arc::default(),
            cancelled: None,
            activity: Arc::default(),
        }
    }
}

impl Budget {
    /// Whether work under this budget should stop now.
    pub fn is_spent(&self) -> bool {
        let is_late = self.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late {
            self.was_late.store(true, Ordering::Relaxed);
        }
        is_late || self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    /// Whether the deadline may have changed a result. Some steps keep their best so far, and do not fail.
    pub fn has_cut_work_short(&self) -> bool {
        self.was_late.load(Ordering::Relaxed)
    }

    /// For one job, which is not to answer for the deadlines of earlier ones.
    pub(crate) fn afresh(&self) -> Self {
        Self { was_late: Arc::default(), ..self.clone() }
    }

    /// What was last begun under this budget or a copy of it, such as "extracting the head of `uart`".
    /// After an error, that is what ran into the limit.
    pub fn activity(&self) -> Option<String> {
        Some(self.activity.lock().unwrap_or_else(PoisonError::into_inner).clone())
            .filter(|activity| !activity.is_empty())
    }

    pub(crate) fn note_activity(&self, activity: String) {
        *self.activity.lock().unwrap_or_else(PoisonError::into_inner) = activity;
    }

    /// Counting the cores reads several files, so it waits until there is parallel work.
    pub(crate) fn threads(&self) -> usize {
        if self.jobs > 0 { self.jobs } else { std::thread::available_parallelism().map_or(1, usize::from) }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_spent() { Err(Error::Timeout) } else { Ok(()) }
    }

    /// For loops whose steps cost less than reading the clock.
    #[inline]
    pub(crate) fn check_at(&self, step: usize) -> Result<()> {
        if step.is_multiple_of(64) { self.check() } else { Ok(()) }
    }

    #[inline]
    pub(crate) fn reserve(&self, bytes: usize, what: &'static str) -> Result<()> {
        if bytes > self.memory { Err(Error::Memory(what)) } else { Ok(()) }
    }

    /// What is left once `bytes` are held.
    pub(crate) fn less_memory(&self, bytes: usize) -> Self {
        Self { memory: self.memory.saturating_sub(bytes), ..self.clone() }
    }

    pub(crate) fn earlier_by(&self, margin: Duration) -> Self {
        Self { deadline: self.deadline.map(|at| at.checked_sub(margin).unwrap_or(at)), ..self.clone() }
    }

    /// The first part of the time that is left, for a step whose result must still be verified.
    pub(crate) fn share_of_time(&self, share: f64) -> Self {
        let left = self.deadline.map_or(Duration::ZERO, |at| at.saturating_duration_since(Instant::now()));
        self.earlier_by(left.mul_f64(1.0 - share))
    }

    /// For steps that take linear time and memory, and that the result cannot do without.
    pub(crate) fn unlimited(&self) -> Self {
        Self { deadline: None, memory: usize::MAX, ..self.clone() }
    }

    pub(crate) fn with_grace(&self, grace: Grace) -> Self {
        Self { deadline: self.deadline.and_then(|at| at.checked_add(grace.duration())), ..self.clone() }
    }

    pub(crate) fn cancelled_by(&self, flag: &Arc<AtomicBool>) -> Self {
        Self { cancelled: Some(Arc::clone(flag)), ..self.clone() }
    }
}
