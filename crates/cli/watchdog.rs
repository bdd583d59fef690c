//! Ends a run that is stuck past its deadline, as in a read that blocks.
//!
//! Every phase watches the deadline itself, and has a result well before this fires. It is a timer
//! and not a thread, because starting a thread takes a twentieth of a typical run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

const LATENESS: Duration = Duration::from_millis(950);

static IS_ARMED: AtomicBool = AtomicBool::new(false);

#[cfg(unix)]
#[allow(unsafe_code)]
pub fn arm(timeout: Duration) {
    let delay = timeout.saturating_add(LATENESS);
    let Ok(seconds) = i32::try_from(delay.as_secs()) else { return };
    let never = libc::timeval { tv_sec: 0, tv_usec: 0 };
    let it_value =
        libc::timeval { tv_sec: seconds.into(), tv_usec: delay.subsec_micros() as libc::suseconds_t };
    let fire = || {
        if IS_ARMED.load(Ordering::SeqCst) {
            let message = b"error: the time limit was reached\nhelp: raise --timeout; 0 means none\n";
            let _ = rustix::io::write(rustix::stdio::stderr(), message);
            signal_hook::low_level::exit(crate::failure::Status::Limit as i32);
        }
    };
    IS_ARMED.store(true, Ordering::SeqCst);
    // SAFETY: the handler only reads an atomic and calls `write` and `_exit`, which are all safe in
    // a signal handler. `setitimer` gets a valid value, and may be given no place for the old one.
    unsafe {
        if signal_hook::low_level::register(libc::SIGALRM, fire).is_ok() {
            libc::setitimer(
                libc::ITIMER_REAL,
                &libc::itimerval { it_interval: never, it_value },
                std::ptr::null_mut(),
            );
        }
    }
}

#[cfg(not(unix))]
pub fn arm(_timeout: Duration) {}

/// The result is in hand, so nothing may cut the writing short.
pub fn disarm() {
    IS_ARMED.store(false, Ordering::SeqCst);
}
