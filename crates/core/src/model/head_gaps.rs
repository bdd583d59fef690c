//! What a missing row of a head means.

/// What it means that a head has no next state for some input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum HeadGaps {
    /// That input never occurs there.
    #[default]
    Never,
    /// It may occur, and from then on the head may emit anything.
    Any,
}
