//! Any bytes are refused or read; what is read can be written and verified, and minimized.
#![no_main]

use fsmtail_core::{DesignOptions, Error, Hierarchy, NetlistOptions};
use fsmtail_formats::aiger;
use fsmtail_fuzz::{budget, exercise};

/// A binary header of a few bytes can declare a million inputs.
const MAX_PORTS: usize = 1000;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    aiger::is_aiger(bytes);
    let Ok(model) = aiger::read("fuzz", bytes, &mut Vec::new()) else { return };
    if model.inputs.len() > MAX_PORTS {
        return;
    }
    let hierarchy = Hierarchy::new(vec![model]).expect("the reader has the same limits");
    for write in [aiger::write_ascii, aiger::write_binary] {
        if let Err(Error::Internal(fault)) = hierarchy.to_aiger(write, &budget()) {
            panic!("{fault}");
        }
    }
    let design = hierarchy.design(&NetlistOptions::default(), &DesignOptions::default(), &budget());
    exercise(design.map(|(design, _)| design));
});
