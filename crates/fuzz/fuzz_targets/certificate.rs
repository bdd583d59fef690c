//! Any bytes are refused or read; what is read survives being written, and proves no more than is true.
#![no_main]

use std::sync::LazyLock;

use fsmtail_core::{Design, DesignOptions, Machine, check_certificate};
use fsmtail_formats::{Source, certificate, kiss2};
use fsmtail_fuzz::budget;

/// That of the README's example.
const MINIMUM: usize = 2;

static DESIGN: LazyLock<Design> = LazyLock::new(|| {
    let source = Source::new("link", include_str!("../../../benchmarks/designs/link.kiss2"));
    let [head, tail] = kiss2::read(&source, &mut Vec::new()).unwrap().try_into().unwrap();
    Design::cascade(head, Machine::new("tail", tail), &DesignOptions::default(), &Default::default()).unwrap()
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(source) = Source::decode("fuzz", bytes, &mut Vec::new()) else { return };
    let Ok(read) = certificate::read(&source) else { return };
    let again = certificate::read(&Source::new("again", certificate::write(&read))).expect("it was written");
    assert_eq!(again, read);

    if let Ok(None) = check_certificate(&DESIGN, &read, &budget()) {
        assert!(read.bound <= MINIMUM);
    }
});
