//! Runs bit-matrix loops with the widest instructions that the CPU has.

use multiversion::multiversion;

/// Asking the CPU for its features takes a third of a millisecond in a virtual machine, which
/// matrices with fewer rows never win back.
const MIN_ROWS: usize = 1024;

/// Calls `work`, which must be `#[inline(always)]` down to its loops to be compiled for each CPU.
#[inline(always)]
pub(crate) fn vectorized<T>(rows: usize, work: impl FnOnce() -> T) -> T {
    if rows < MIN_ROWS { work() } else { dispatch(work) }
}

#[multiversion(targets("x86_64+avx512f+avx512vl+avx2+popcnt", "x86_64+avx2+popcnt"))]
fn dispatch<T, F: FnOnce() -> T>(work: F) -> T {
    work()
}
