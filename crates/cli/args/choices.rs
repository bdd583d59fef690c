//! The options whose value is one of a few words.

use clap::ValueEnum;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[value(alias = "kiss")]
    Kiss2,
    /// A Mealy machine in the Hanoi Omega-Automata format
    Hoa,
    Blif,
    #[value(alias = "v")]
    Verilog,
    /// Binary AIGER
    #[value(alias = "aiger")]
    Aig,
    /// ASCII AIGER
    Aag,
    /// Yosys's JSON
    Json,
    Dot,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum NetlistFormat {
    Blif,
    #[value(alias = "v")]
    Verilog,
    /// Binary AIGER
    #[value(alias = "aiger")]
    Aig,
    /// ASCII AIGER
    Aag,
    /// Yosys's JSON
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Denial {
    DeadState,
    DeadTransition,
    SameStates,
    NoWayOut,
    NoReset,
    InferredLatch,
    Trap,
    Deadlock,
    SameCode,
    CodeTooWide,
    /// A finding of any kind
    All,
    /// A state, transition or machine that is undecided
    Open,
}

#[derive(Clone, Copy, Default, ValueEnum)]
pub enum HeadGaps {
    /// That input never occurs there
    #[default]
    Never,
    /// From there on, the head may emit anything
    Any,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Conflicts {
    /// The table is wrong
    #[default]
    Error,
    /// That input never occurs there
    Never,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Encoding {
    /// The fewest bits, searched for small logic
    Auto,
    Binary,
    Gray,
    OneHot,
    /// The table's .code lines, or the values of the old latches
    Keep,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum VerilogStyle {
    /// The optimized gates, with one-bit ports
    Gates,
    /// Named states in a case statement, with the name, parameters and buses of the old module
    Rtl,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Objective {
    /// The fewest states, then the least logic
    States,
    /// The least logic, even with more states or the old gates
    Area,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum SweepObjective {
    /// The fewest cells, with no clock estimated to be slower
    Area,
    /// The fastest clocks, in no more cells than came in
    Speed,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Invariants {
    /// Those that a reset restores, and that hold even if an input changes at a clock edge
    Safe,
    /// All that hold from power-up; the inputs must be synchronous, and the clock clean
    All,
    /// None; the result does the same from every state
    None,
}
