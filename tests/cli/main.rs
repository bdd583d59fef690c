//! The binary, used as a user would.
#![cfg(unix)]

mod aiger;
mod bad_input;
mod cases;
mod certificates;
mod controllers;
mod documentation;
mod faults;
mod flags;
mod flows;
mod foreign_netlists;
mod foreign_tables;
mod hangs;
mod limits;
mod mapped;
mod names;
mod netlists;
mod noise;
mod planted;
mod process;
mod projects;
mod random_verilog;
mod reference;
mod registers;
mod round_trips;
mod rtl;
mod saved_forms;
mod scan;
mod state_codes;
mod support;
mod sweep;
mod synthesis;
mod tables;
mod verilog_in;
mod verilog_out;
mod waveform;
