//! What a search is asked, and the steps that it may take.

use crate::base::sat::SatSolver;

#[derive(Clone, Copy)]
pub(crate) struct Settings<'a> {
    /// Stop at the first tail with at most this many states, or once there can be none.
    pub(crate) max_states: Option<usize>,
    pub(crate) shortcuts: Shortcuts,
    pub(crate) solver: &'a dyn SatSolver,
    /// Give up, by a count of steps, on what is not settled soon.
    pub(crate) is_brief: bool,
}

/// The steps that settle most problems before SAT. All are on by default; none changes the minimum.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Shortcuts {
    /// Merge states of the first solution greedily.
    pub merging: bool,
    /// Look for a clique by telling pairs apart on demand, first under one head state.
    pub witnesses: bool,
    /// Find the same-head bound by partition refinement.
    pub refinement: bool,
    /// Look for cliques among reached sets of states.
    pub set_cliques: bool,
    /// Look for covers by backtracking, and learn from the conflicts.
    pub folding: bool,
    /// Look for covers near the best one so far.
    pub shrinking: bool,
    /// Has no effect.
    #[deprecated = "it has no effect; folding takes on trees of traces too"]
    pub evidence: bool,
    /// Look for covers of a tree of traces by local search.
    pub reweighting: bool,
    /// For a tree of traces, go on with these steps for far longer before a formula goes to the solver.
    pub probing: bool,
}

#[expect(deprecated)]
impl Shortcuts {
    /// The paper's path alone: incompatibility, clique, SAT.
    pub const NONE: Self = Self {
        merging: false,
        witnesses: false,
        refinement: false,
        set_cliques: false,
        folding: false,
        shrinking: false,
        evidence: false,
        reweighting: false,
        probing: false,
    };
}

#[expect(deprecated)]
impl Default for Shortcuts {
    fn default() -> Self {
        Self {
            merging: true,
            witnesses: true,
            refinement: true,
            set_cliques: true,
            folding: true,
            shrinking: true,
            evidence: true,
            reweighting: true,
            probing: true,
        }
    }
}
