//! Whether a cover of some size exists, as a question for a SAT solver.

pub(super) mod encode;
