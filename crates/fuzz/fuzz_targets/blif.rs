//! Any bytes are refused or read; what is read survives being written, and can be flattened and minimized.
#![no_main]

use fsmtail_core::{DesignOptions, Hierarchy, NetlistOptions};
use fsmtail_formats::{Source, blif};
use fsmtail_fuzz::{budget, exercise};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let warnings = &mut Vec::new();
    let Ok(source) = Source::decode("fuzz", bytes, warnings) else { return };
    blif::is_blif(&source);
    let Ok(netlist) = blif::read(&source, warnings) else { return };
    let again =
        blif::read(&Source::new("again", blif::write(&netlist.models)), warnings).expect("it was written");
    let sizes = |models: &[fsmtail_formats::netlist::Model]| {
        models.iter().map(|model| model.elements.len()).collect::<Vec<_>>()
    };
    assert_eq!(sizes(&again.models), sizes(&netlist.models));

    let Ok(hierarchy) = Hierarchy::new(netlist.models) else { return };
    let mut options = NetlistOptions::default();
    options.reset = hierarchy.has_input("rst_n").then(|| ("rst_n".to_owned(), false));
    exercise(hierarchy.design(&options, &DesignOptions::default(), &budget()).map(|(design, _)| design));
});
