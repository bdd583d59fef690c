//! What the engines work on: cubes, rows, graphs, circuits, machines and designs.

pub(crate) mod aig;
pub(crate) mod circuit;
pub(crate) mod clauses;
pub(crate) mod cubes;
pub(crate) mod demands;
pub(crate) mod design;
pub(crate) mod family;
pub(crate) mod fragment;
pub(crate) mod graph;
pub(crate) mod head_gaps;
pub(crate) mod hierarchy;
pub(crate) mod independence;
pub(crate) mod interface;
pub(crate) mod invariants;
pub(crate) mod kept_codes;
pub(crate) mod machine;
pub(crate) mod mapped;
pub(crate) mod origin;
pub(crate) mod relation;
pub(crate) mod resets;
pub(crate) mod rows;
pub(crate) mod statistics;
pub(crate) mod system;
pub(crate) mod truth;
