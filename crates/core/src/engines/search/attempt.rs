//! What a step comes to.

/// The answer to "is there a cover of this size?".
pub(crate) enum Attempt<T> {
    Found(T),
    Impossible,
    Undecided,
}
