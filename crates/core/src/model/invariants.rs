//! How far a design may be trusted to stay in its reachable states.

/// Which invariants a sweep may rely on. An invariant is a fact such as "`busy` and `idle` are never both 1".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Invariants {
    /// Those that a reset restores, and that hold even if each flip-flop sees a value of its own for each input.
    Safe,
    /// Those that hold from power-up. The inputs must be synchronous, and the clock clean from its first edge.
    All,
    /// None. The result does the same from every state.
    None,
}
