//! Designs to measure fsmtail on, the paper's constructions, and the methods that it argues against.

pub mod exponential;
pub mod generators;
pub mod hardness;
pub mod kim_newborn;
pub mod mealy;
pub mod naive;
