//! What all fuzz targets do with whatever their reader accepts.

use std::time::{Duration, Instant};

use fsmtail_core::{Budget, Design, Error, LogicOptions, Options, optimize};
use fsmtail_formats::{blif, verilog};

/// Small enough that the fuzzer's time goes to the readers.
pub fn budget() -> Budget {
    let mut budget = Budget::default();
    budget.states = 24;
    budget.memory = 1 << 20;
    budget.deadline = Some(Instant::now() + Duration::from_millis(100));
    budget
}

/// Any design that was accepted must give verified logic that can be written, or hit a limit.
pub fn exercise(design: Result<Design, Error>) {
    let mut options = Options::default();
    let mut logic = LogicOptions::default();
    logic.effort = 0;
    options.budget = budget();
    options.logic = Some(logic);
    match design.and_then(|design| optimize(&design, &options)) {
        Err(Error::Internal(fault)) => panic!("{fault}"),
        Err(_) => {}
        Ok(outcome) => {
            let model = outcome.tail.and_then(|tail| tail.gates).expect("there is always the old tail").model;
            verilog::write(&model).expect("emitted logic has a Verilog form");
            blif::write(&[model]);
        }
    }
}
