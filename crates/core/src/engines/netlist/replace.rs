//! Changes to a network: new logic for a window, or the window as an instance.

pub(super) mod enclose;
pub(super) mod patch;
