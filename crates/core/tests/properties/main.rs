//! Seeded comparisons with brute force, on designs small enough to spell out.

mod brute_force;
mod certificates;
mod folding;
mod gates;
mod minimum;
mod output_sets;
mod solvers;
mod structure;
mod synthesis;
mod tables;
mod tiny;
mod verifier;
