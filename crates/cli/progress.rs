//! The progress line of a long run on a terminal.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fsmtail_core::Progress;

use crate::messages;

const FIRST_DRAWING: Duration = Duration::from_millis(500);
const REDRAWING: Duration = Duration::from_millis(100);

#[derive(Default)]
struct LineState {
    /// What the run is at, if it has said.
    status: Option<String>,
    is_finished: bool,
}

#[derive(Clone, Default)]
pub struct ProgressLine(Arc<Mutex<LineState>>);

impl ProgressLine {
    pub fn start(started: Instant, is_quiet: bool) -> Self {
        let line = Self::default();
        if !is_quiet
            && std::io::stderr().is_terminal()
            && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
        {
            let drawer = line.clone();
            // Without the thread, the run merely shows no progress.
            let _ = std::thread::Builder::new().spawn(move || drawer.draw_until_finished(started));
        }
        line
    }

    fn state(&self) -> MutexGuard<'_, LineState> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, Progress { phase, lower_bound, upper_bound, .. }: Progress) {
        self.show(match upper_bound {
            Some(upper) => format!("{phase}: {lower_bound} to {upper} states,"),
            None => format!("{phase}: at least {},", messages::counted(lower_bound, "state")),
        });
    }

    pub fn show(&self, status: String) {
        self.state().status = Some(status);
    }

    pub fn finish(&self) {
        self.state().is_finished = true;
        messages::show_progress("");
    }

    fn draw_until_finished(&self, started: Instant) {
        for pause in [FIRST_DRAWING].into_iter().chain(std::iter::repeat(REDRAWING)) {
            std::thread::sleep(pause);
            let state = self.state();
            if state.is_finished {
                return;
            }
            let status = state.status.as_deref().unwrap_or("working:");
            messages::show_progress(&format!("{status} {:.1} s", started.elapsed().as_secs_f64()));
        }
    }
}
