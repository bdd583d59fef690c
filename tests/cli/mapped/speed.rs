//! The estimate of each clock, `--objective speed` and `--max-cells`.

use serde_json::{Value, json};

use super::generator::{FAMILIES, netlist};
use super::{ice40, lut, wasteful};
use crate::support::{ROOT, Scratch, has_tools};

const XOR: u16 = 6;

fn flip_flop(clock: u32, data: u32, output: u32) -> Value {
    json!({"type": "SB_DFF", "connections": {"C": [clock], "D": [data], "Q": [output]}})
}

/// The parity of a shift register of 16 bits, in a row of 15 LUTs. Five LUTs in two levels will do.
fn parity() -> Value {
    let mut cells = json!({"bit0": flip_flop(2, 3, 100), "parity": flip_flop(2, 215, 300)});
    for bit in 1..16 {
        let so_far = if bit == 1 { 100 } else { 199 + bit };
        cells[format!("bit{bit}")] = flip_flop(2, 99 + bit, 100 + bit);
        cells[format!("xor{bit}")] = lut(json!([so_far, 100 + bit]), 200 + bit, XOR);
    }
    ice40(cells, json!([300]))
}

fn megahertz(clock: &Value) -> [f64; 2] {
    ["estimated_mhz_before", "estimated_mhz_after"]
        .map(|field| clock[field].as_f64().unwrap_or(f64::INFINITY))
}

#[test]
fn speed_makes_a_tree_of_a_row_and_says_how_fast_that_is() {
    let scratch = Scratch::with("in.json", parity().to_string());
    scratch
        .ok("fsmtail sweep in.json --objective speed --effort 1 --report report.json")
        .says("15 -> 2 levels, an estimated ")
        .says(" MHz on iCE40 HX, verified");
    let report = scratch.json("report.json");
    assert_eq!(report["clocks"][0]["name"], "x[0]");
    let [before, after] = megahertz(&report["clocks"][0]);
    assert!(after > 4.0 * before, "{report}");
}

#[test]
fn a_design_with_no_clock_has_no_estimate() {
    let scratch = Scratch::with("in.json", wasteful().to_string());
    let report = scratch.report("sweep in.json -o out.json --objective speed --effort 1");
    assert_eq!(report["clocks"], json!([]));
    assert_eq!(report["luts_after"], 1);
}

#[test]
fn neither_objective_adds_a_cell_or_slows_a_clock() {
    for (family, objective) in FAMILIES.iter().flat_map(|family| [(family, "area"), (family, "speed")]) {
        let scratch = Scratch::with("in.json", netlist(family, "top", 3).to_string());
        let report = scratch.report(&format!("sweep in.json -o out.json --effort 1 --objective {objective}"));
        assert!(report["cells_after"].as_u64() <= report["cells_before"].as_u64(), "{report}");
        assert_ne!(report["clocks"], json!([]));
        for [before, after] in report["clocks"].as_array().unwrap().iter().map(megahertz) {
            assert!(after >= before, "{report}");
        }
    }
}

#[test]
fn area_stops_once_it_has_few_enough_cells() {
    let text = netlist("ice40", "top", 1).to_string();
    let scratch = Scratch::with("in.json", &text);
    let report = scratch.report("sweep in.json -o out.json --effort 1");
    let [before, fewest] = ["cells_before", "cells_after"].map(|field| report[field].as_u64().unwrap());
    assert_eq!(scratch.ok(&format!("fsmtail sweep in.json --max-cells {before}")).stdout, text);

    let report = scratch.report(&format!("sweep in.json -o out.json --effort 1 --max-cells {}", before - 1));
    assert!((fewest + 1..before).contains(&report["cells_after"].as_u64().unwrap()), "{fewest}: {report}");
}

#[test]
fn a_result_with_too_many_cells_is_written_and_the_status_is_1() {
    for objective in ["area", "speed"] {
        let scratch = Scratch::with("in.json", wasteful().to_string());
        scratch
            .sh(&format!(
                "fsmtail sweep in.json -o out.json --effort 1 --objective {objective} --max-cells 2"
            ))
            .exits(1)
            .says("the result has 3 logic cells, and --max-cells is 2");
        assert_eq!(scratch.report("sweep out.json --effort 0")["cells_before"], 3);
    }
}

#[test]
fn speed_uses_further_cells_only_if_it_may() {
    // Four bits enable the fifth, and an enable takes longer to reach than data. A LUT to do its work needs a further cell,
    // since the fifth bit already has one in its own.
    let parity = json!({"type": "SB_LUT4", "parameters": {"LUT_INIT": 0x6996},
        "connections": {"I0": [11], "I1": [12], "I2": [13], "I3": [14], "O": [20]}});
    let data = json!({"type": "SB_LUT4", "parameters": {"LUT_INIT": 0x1ee8},
        "connections": {"I0": [6], "I1": [7], "I2": [8], "I3": [9], "O": [21]}});
    let enabled = json!({"type": "SB_DFFE", "connections": {"C": [2], "E": [20], "D": [21], "Q": [22]}});
    let mut cells = json!({"parity": parity, "data": data, "enabled": enabled, "bit0": flip_flop(2, 3, 11)});
    for bit in 1..4 {
        cells[format!("bit{bit}")] = flip_flop(2, 10 + bit, 11 + bit);
    }
    cells["output"] = flip_flop(2, 22, 23);
    let scratch = Scratch::with("in.json", ice40(cells, json!([23])).to_string());
    let [tight, roomy] = ["", "--max-cells 20"].map(|option| {
        scratch.report(&format!("sweep in.json -o out.json --objective speed --any-depth {option}"))
    });
    assert!(tight["cells_after"].as_u64() <= tight["cells_before"].as_u64(), "{tight}");
    assert!(roomy["cells_after"].as_u64() > roomy["cells_before"].as_u64(), "{roomy}");
    assert!(megahertz(&roomy["clocks"][0])[1] > megahertz(&tight["clocks"][0])[1], "{tight} {roomy}");
}

#[test]
fn a_bad_count_of_cells_and_speed_for_gates_are_refused() {
    let scratch = Scratch::with("in.json", wasteful().to_string());
    for value in ["0", "-5", "1.5", "5k", "''"] {
        scratch
            .sh(&format!("fsmtail sweep in.json -o out.json --max-cells {value}"))
            .exits(2)
            .says("--max-cells")
            .says("expected a whole number, 1 or more");
    }
    for option in ["--max-cells 100", "--objective speed"] {
        scratch
            .sh(&format!("fsmtail sweep framer.blif -o out.json {option}"))
            .exits(2)
            .says("mapped for an FPGA");
    }
    assert!(!scratch.path("out.json").exists());
}

#[test]
fn nextpnr_finds_the_board_project_faster_and_the_estimate_near() {
    if !has_tools(&["yosys", "nextpnr-ice40", "make"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok(&format!("cp {ROOT}/benchmarks/board/{{Makefile,*.v,*.pcf}} ."));
    scratch.ok("make SWEEP_OPTIONS='--objective speed --effort 1 --report report.json' small.asc whole.asc");
    let routed = ["whole.log", "small.log"].map(|log| {
        let log = scratch.read(log);
        let (_, line) = log.rsplit_once("Max frequency for clock").unwrap();
        let (figure, _) = line.split_once("': ").unwrap().1.split_once(" MHz").unwrap();
        figure.parse::<f64>().unwrap()
    });
    assert!(routed[1] > 1.05 * routed[0], "{routed:?}");

    let estimated = megahertz(&scratch.json("report.json")["clocks"][0]);
    for (estimated, routed) in estimated.into_iter().zip(routed) {
        assert!((0.75..1.33).contains(&(estimated / routed)), "{estimated} and {routed}");
    }
}
