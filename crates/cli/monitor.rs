//! The thread that draws the progress line, and ends a run that is stuck past its deadline.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fsmtail_core::Progress;

use crate::failure::Status;
use crate::messages;

/// Every phase watches the deadline itself. This is for those that cannot, such as a blocked read.
const LAST_RESORT: Duration = Duration::from_millis(950);
const FIRST_DRAWING: Duration = Duration::from_millis(500);
const REDRAWING: Duration = Duration::from_millis(100);

#[derive(Default)]
struct State {
    progress: Option<Progress>,
    is_finished: bool,
}

#[derive(Clone, Default)]
pub struct Monitor(Arc<Mutex<State>>);

impl Monitor {
    pub fn start(started: Instant, deadline: Option<Instant>, is_quiet: bool) -> Self {
        let monitor = Self::default();
        let draws = !is_quiet
            && std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
        let stop = deadline.and_then(|deadline| deadline.checked_add(LAST_RESORT));
        if draws || stop.is_some() {
            let watcher = monitor.clone();
            // Without the thread, the run merely loses its last resort.
            let _ = std::thread::Builder::new()
                .stack_size(128 << 10)
                .spawn(move || watcher.watch(started, stop, draws));
        }
        monitor
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, progress: Progress) {
        self.state().progress = Some(progress);
    }

    /// The result is in hand, so nothing may cut the writing short.
    pub fn finish(&self) {
        self.state().is_finished = true;
        messages::show_progress("");
    }

    fn watch(&self, started: Instant, stop: Option<Instant>, draws: bool) {
        let mut pause = FIRST_DRAWING;
        loop {
            std::thread::sleep(
                stop.map_or(pause, |stop| pause.min(stop.saturating_duration_since(Instant::now()))),
            );
            pause = REDRAWING;
            let state = self.state();
            let phase = state.progress.map_or("reading", |progress| progress.phase);
            if state.is_finished {
                return;
            } else if stop.is_some_and(|stop| Instant::now() >= stop) {
                messages::print(&format!(
                    "error: the time limit was reached during {phase}\nhelp: raise --timeout; 0 means none"
                ));
                std::process::exit(Status::Limit as i32);
            } else if draws {
                let bounds = state.progress.map_or(String::new(), |progress| match progress.upper_bound {
                    Some(upper) => format!("{} to {upper} states, ", progress.lower_bound),
                    None => format!("at least {}, ", messages::counted(progress.lower_bound, "state")),
                });
                messages::show_progress(&format!(
                    "{phase}: {bounds}{:.1} s",
                    started.elapsed().as_secs_f64()
                ));
            }
        }
    }
}
