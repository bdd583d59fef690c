//! Holds off Ctrl-C and SIGTERM while there is a temporary file or a child process to clean up.
//!
//! At all other times a signal ends the process at once, in the default way.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};

#[derive(Default)]
struct Signals {
    holds: Mutex<usize>,
    is_unheld: Arc<AtomicBool>,
    /// The signal that came during a hold, or 0.
    pending: Arc<AtomicUsize>,
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals = Signals::default();
    let mut caught = vec![SIGINT, SIGTERM];
    #[cfg(unix)]
    {
        // Under nohup there is no terminal, and a hangup must stay ignored.
        if std::io::stderr().is_terminal() {
            caught.push(signal_hook::consts::SIGHUP);
        }
        // With a handler, a file size limit is an error from `write` and not the end of the process.
        let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    }
    for signal in caught {
        // Registering fails only for signals that cannot be caught.
        let _ = flag::register_usize(signal, Arc::clone(&signals.pending), signal as usize);
        let _ = flag::register_conditional_default(signal, Arc::clone(&signals.is_unheld));
    }
    signals
});

/// While one exists, a signal waits. Declare it before whatever must be cleaned up first.
pub struct Hold(());

impl Hold {
    pub fn new() -> Self {
        let mut holds = SIGNALS.holds.lock().unwrap_or_else(PoisonError::into_inner);
        *holds += 1;
        SIGNALS.is_unheld.store(false, Ordering::SeqCst);
        Self(())
    }

    pub fn is_interrupted(&self) -> bool {
        SIGNALS.pending.load(Ordering::SeqCst) != 0
    }
}

impl Drop for Hold {
    fn drop(&mut self) {
        let mut holds = SIGNALS.holds.lock().unwrap_or_else(PoisonError::into_inner);
        *holds -= 1;
        if *holds == 0 {
            SIGNALS.is_unheld.store(true, Ordering::SeqCst);
            match SIGNALS.pending.load(Ordering::SeqCst) {
                0 => {}
                signal => end_by(signal as i32),
            }
        }
    }
}

/// Ends the process as `signal` would have, so that make and shells see the cause.
pub fn end_by(signal: i32) -> ! {
    let _ = low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}
