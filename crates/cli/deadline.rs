//! What the driver does about the deadline: how long reading may overrun it, and the end of a stuck run.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use fsmtail_core::{Budget, Error};

use crate::failure::Failure;
use crate::messages;

/// A tiny `--timeout` should still end in the old tail, so reading may run this far past it.
const READING_GRACE: Duration = Duration::from_millis(300);
/// Every phase watches the deadline itself and has a result by then, unless a read blocks.
const LATENESS: Duration = Duration::from_millis(950);

static IS_ARMED: Mutex<bool> = Mutex::new(true);

pub fn reading_budget(budget: &Budget) -> Budget {
    let mut budget = budget.clone();
    budget.deadline = budget.deadline.and_then(|deadline| deadline.checked_add(READING_GRACE));
    budget
}

/// Ends the process if it is still at work well past the budget's deadline.
pub fn watch(budget: &Budget) {
    let Some(end) = budget.deadline.and_then(|deadline| deadline.checked_add(LATENESS)) else { return };
    let budget = budget.clone();
    // Without the thread, the run merely has no last resort.
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(end.saturating_duration_since(Instant::now()));
        // The lock stays held, so that no writing can begin.
        let is_armed = IS_ARMED.lock().unwrap_or_else(PoisonError::into_inner);
        if *is_armed {
            let failure = Failure::from(Error::Timeout)
                .during(&budget.activity().unwrap_or_else(|| "reading".to_owned()));
            messages::print(&format!(
                "error: {}\nhelp: {}",
                failure.diagnostic,
                failure.diagnostic.help.as_deref().unwrap_or_default()
            ));
            std::process::exit(failure.status as i32);
        }
    });
}

/// The result is in hand, so nothing may cut the writing short.
pub fn disarm() {
    *IS_ARMED.lock().unwrap_or_else(PoisonError::into_inner) = false;
}
