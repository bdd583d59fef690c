//! Any bytes are refused or read; what is read survives being written, and can be minimized.
#![no_main]

use fsmtail_core::{Design, DesignOptions, Machine};
use fsmtail_formats::{Source, dot, kiss2};
use fsmtail_fuzz::{budget, exercise};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let warnings = &mut Vec::new();
    let Ok(mut tables) =
        Source::decode("fuzz", bytes, warnings).and_then(|source| kiss2::read(&source, warnings))
    else {
        return;
    };
    for table in &tables {
        warnings.clear();
        let again =
            kiss2::read(&Source::new("again", kiss2::write(table)), warnings).expect("it was written");
        assert!(warnings.is_empty(), "{warnings:?}");
        assert_eq!(
            (again[0].state_count(), again[0].rows().len()),
            (table.state_count(), table.rows().len())
        );
        dot::write(table);
    }
    let tail = Machine::new("tail", tables.pop().expect("there is at least one"));
    let mut options = DesignOptions::default();
    options.moore = bytes.len().is_multiple_of(2);
    exercise(match tables.pop() {
        Some(head) => Design::cascade(head, tail, &options, &budget()),
        None => Design::single(tail, &options, &budget()),
    });
});
