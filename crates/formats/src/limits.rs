//! The largest inputs that are accepted. A release may raise a limit, and never lowers one.

/// Bytes in one file.
pub const FILE_BYTES: usize = 256 << 20;
/// Words on one line, continuation lines included.
pub const LINE_WORDS: usize = 1 << 18;
/// Inputs or outputs of a table, and inputs of a gate.
pub const WIDTH: usize = 4096;
/// States of a table.
pub const STATES: usize = 1 << 20;
/// Rows of a table or of a netlist's gates. A row counts once per 64 bits of its widest cube, and a
/// row for every state counts once per state.
pub const ROWS: usize = 1 << 22;
/// Pins of a netlist, as written and after flattening.
pub const PINS: usize = 1 << 21;
/// Levels of models inside models.
pub const HIERARCHY_DEPTH: usize = 128;
/// Levels of files that name each other with `.search`.
pub const SEARCH_DEPTH: usize = 32;
/// Cubes in one label of HOA, or in a part of it.
pub const LABEL_CUBES: usize = 1 << 16;
/// Levels of parentheses in a label of HOA.
pub const LABEL_DEPTH: usize = 256;
