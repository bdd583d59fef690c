//! Any bytes are refused or read; what is read can be written again and, if it is mapped, swept.
#![no_main]

use fsmtail_core::{Error, JsonNetlist, SweepOptions, sweep_mapped};
use fsmtail_formats::{Source, json};
use fsmtail_fuzz::budget;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(models) = json::read("fuzz", bytes)
        && let Ok(text) = json::write(&models)
    {
        json::read("again", text.as_bytes()).expect("it was written");
    }

    let Ok(source) = Source::decode("fuzz", bytes, &mut Vec::new()) else { return };
    let Ok(netlist) = JsonNetlist::read(&source, None) else { return };
    netlist.obstacles();
    let _ = netlist.to_models();

    let mut options = SweepOptions::default();
    options.budget = budget();
    options.budget.jobs = 1;
    options.effort = 0;
    if let Err(Error::Internal(fault)) = sweep_mapped(&netlist, &options) {
        panic!("{fault}");
    }
});
