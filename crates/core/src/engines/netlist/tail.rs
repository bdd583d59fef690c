//! One instance as the tail, and the logic around it as the head.

pub(super) mod choice;
pub(super) mod instance;
pub(super) mod split;
