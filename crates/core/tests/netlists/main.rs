//! Random netlists against exhaustive simulation. `FSMTAIL_SEEDS` sets how many each test takes.

mod generator;
mod oracle;
mod scans;
mod simulator;
mod sweeps;
mod tails;

use fsmtail_core::{Hierarchy, NetlistOptions};
use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Source, blif};

use crate::generator::Sample;

fn seeds(quick: u64) -> std::ops::Range<u64> {
    0..std::env::var("FSMTAIL_SEEDS").map_or(quick, |count| count.parse().unwrap())
}

fn read(text: &str) -> Vec<Model> {
    blif::read(&Source::new("sample", text), &mut Vec::new()).unwrap().models
}

impl Sample {
    fn hierarchy(&self) -> Hierarchy {
        Hierarchy::new(read(&self.text)).unwrap()
    }

    fn options(&self) -> NetlistOptions {
        let mut options = NetlistOptions::default();
        options.further_resets = self.resets.clone();
        options.reset_cycles = self.reset_cycles;
        options
    }
}
