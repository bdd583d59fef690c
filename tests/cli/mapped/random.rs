//! Random netlists of each family, judged with Yosys's models. `FSMTAIL_SEEDS` sets the count.

use super::generator::netlist;
use super::simulation::circuits;
use crate::support::{Scratch, has_tools};

fn sweeps_and_converts_rightly(family: &str) {
    if !has_tools(&["yosys"]) {
        return;
    }
    let scratch = Scratch::new();
    let mut files = Vec::new();
    let mut sizes = [0, 0];
    let seeds = 0..std::env::var("FSMTAIL_SEEDS").map_or(12, |count| count.parse().unwrap());
    for seed in seeds.clone() {
        for form in ["old", "new", "plain"] {
            let name = format!("m_{form}{seed}");
            scratch.write(files.push_mut(format!("{name}.json")), netlist(family, &name, seed).to_string());
        }
        let objective = if seed % 3 == 2 { "speed" } else { "area" };
        let ended = scratch.ok(&format!(
            "fsmtail sweep m_new{seed}.json -o out.json --report report.json --effort 1 -j 1 -v --objective {objective}"
        ));
        assert!(!ended.stderr.contains("refused"), "seed {seed}: {}", ended.stderr);
        let report = scratch.json("report.json");
        assert_eq!(report["family"], family);
        assert!(report["depth_after"].as_u64() <= report["depth_before"].as_u64());
        sizes = [
            sizes[0] + report["cells_before"].as_u64().unwrap(),
            sizes[1] + report["cells_after"].as_u64().unwrap(),
        ];
        scratch.ok(&format!("mv out.json m_new{seed}.json; fsmtail convert m_plain{seed}.json -o out.json; mv out.json m_plain{seed}.json"));
    }
    assert!(sizes[1] < sizes[0] * 4 / 5, "{sizes:?}");

    let circuits = circuits(&scratch, family, &files);
    for seed in seeds {
        let [old, new, plain] = ["old", "new", "plain"].map(|form| &circuits[&format!("m_{form}{seed}")]);
        assert!(old.behaves_as(plain), "seed {seed}: a cell is misread");
        assert!(old.behaves_as(new), "seed {seed}");
        let is_set = new.set_by_reset(true);
        let is_set_anyway = old.set_by_reset(false);
        let was_set =
            old.set_by_reset(true).into_iter().filter(|name| new.has(name) && !is_set_anyway.contains(name));
        assert_eq!(was_set.filter(|name| !is_set.contains(name)).count(), 0, "seed {seed}");
    }
    assert!(!circuits["m_old0"].behaves_as(&circuits["m_old1"]));
}

#[test]
fn ice40() {
    sweeps_and_converts_rightly("ice40");
}

#[test]
fn ecp5() {
    sweeps_and_converts_rightly("ecp5");
}

#[test]
fn gowin() {
    sweeps_and_converts_rightly("gowin");
}

#[test]
fn xilinx() {
    sweeps_and_converts_rightly("xilinx");
}

#[test]
fn yosys_luts() {
    sweeps_and_converts_rightly("lut");
}
