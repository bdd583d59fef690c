//! Any bytes are refused or read; what is read survives being written, and can be minimized.
#![no_main]

use fsmtail_core::{Design, DesignOptions, Machine};
use fsmtail_formats::{Source, hoa};
use fsmtail_fuzz::{budget, exercise};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(tables) = Source::decode("fuzz", bytes, &mut Vec::new()).and_then(|source| hoa::read(&source))
    else {
        return;
    };
    for table in tables {
        match hoa::read(&Source::new("again", hoa::write(&table))) {
            Ok(again) => assert_eq!(again[0].state_count(), table.state_count()),
            Err(fault) => assert!(fault.over_limit, "{fault}"),
        }
        exercise(Design::single(
            Machine::controller("controller", table),
            &DesignOptions::default(),
            &budget(),
        ));
    }
});
