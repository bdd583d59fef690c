//! `sweep` between Yosys and nextpnr.

mod boards;
mod flows;
mod generator;
mod lockups;
mod random;
mod recipes;
mod simulation;
mod speed;
mod vendor_cells;

use serde_json::{Value, json};

use self::generator::{FAMILIES, netlist};
use crate::support::Scratch;

fn lut(inputs: Value, output: u32, table: u16) -> Value {
    let pins = json!({"I0": [inputs[0]], "I1": [inputs[1]], "I2": ["0"], "I3": ["0"], "O": [output]});
    json!({"type": "SB_LUT4", "parameters": {"LUT_INIT": table}, "connections": pins})
}

/// Its inputs are the signals 2 to 9, and each cell's output has a net of the cell's name.
fn ice40(cells: Value, outputs: Value) -> Value {
    let output =
        |cell: &Value| json!({"bits": cell["connections"].as_object().unwrap().values().next_back()});
    let netnames: serde_json::Map<_, _> =
        cells.as_object().unwrap().iter().map(|(name, cell)| (format!("{name}_out"), output(cell))).collect();
    let ports = json!({"x": {"direction": "input", "bits": Vec::from_iter(2..10)}, "y": {"direction": "output", "bits": outputs}});
    json!({"creator": "a test", "modules": {"top": {"ports": ports, "cells": cells, "netnames": netnames}}})
}

/// The AND of four inputs, in three LUTs where one will do.
fn wasteful() -> Value {
    ice40(
        json!({"low": lut(json!([2, 3]), 10, 8), "high": lut(json!([4, 5]), 11, 8), "all": lut(json!([10, 11]), 12, 8)}),
        json!([12]),
    )
}

fn swept(design: &Value, options: &str) -> Value {
    let scratch = Scratch::with("in.json", design.to_string());
    scratch.ok(&format!("fsmtail sweep in.json -o out.json --effort 1 {options}"));
    scratch.json("out.json")["modules"]["top"].take()
}

fn names(items: &Value) -> Vec<&str> {
    items.as_object().unwrap().keys().map(String::as_str).collect()
}

#[test]
fn the_summary_and_the_report_count_logic_cells() {
    let scratch = Scratch::with("in.json", wasteful().to_string());
    // nextpnr spends two further cells on the constants.
    scratch
        .ok("fsmtail sweep - --report report.json <in.json")
        .says("top: 5 -> 3 logic cells, 2 -> 1 levels, verified, ")
        .prints("\"a test\"");
    let report = scratch.json("report.json");
    assert_eq!(
        ["cells_before", "cells_after", "luts_before", "luts_after"]
            .map(|field| report[field].as_u64().unwrap()),
        [5, 3, 3, 1]
    );
    assert_eq!((&report["family"], &report["stopped_by"]), (&json!("ice40"), &Value::Null));
}

#[test]
fn a_name_stays_with_its_values_and_goes_with_them() {
    assert_eq!(names(&swept(&wasteful(), "")["netnames"]), ["all_out"]);
}

#[test]
fn new_cells_and_nets_are_named_after_the_register_that_they_feed() {
    // Six LUTs on seven inputs, where two will do. They are regrouped many times on the way.
    let mut cells = json!({"bit": {"type": "SB_DFF", "attributes": {"src": "top.v:7.3-7.20"}, "connections": {"C": [9], "D": [16], "Q": [20]}}});
    for (position, inputs) in [[2, 3], [4, 5], [6, 7], [11, 13], [12, 8], [14, 15]].into_iter().enumerate() {
        cells[format!("and{position}")] = lut(json!(inputs), 11 + position as u32, 8);
    }
    let mut design = ice40(cells, json!([20]));
    design["modules"]["top"]["cells"]["later"] =
        json!({"type": "SB_DFF", "connections": {"C": [9], "D": [20], "Q": [21]}});
    design["modules"]["top"]["ports"]["y"]["bits"] = json!([21]);

    let module = swept(&design, "");
    for kind in ["cells", "netnames"] {
        let new = module[kind].as_object().unwrap().iter().filter(|(name, _)| name.contains("$fsmtail$"));
        assert!(new.clone().count() > 0, "{kind}");
        for (name, item) in new {
            assert!(name.starts_with("bit_out$"), "{name}");
            assert_eq!(
                (&item["hide_name"], &item["attributes"]["src"]),
                (&json!(0), &json!("top.v:7.3-7.20"))
            );
        }
    }
}

#[test]
fn what_cannot_shrink_comes_back_byte_for_byte() {
    let text = serde_json::to_string_pretty(&ice40(json!({"only": lut(json!([2, 3]), 10, 6)}), json!([10])))
        .unwrap();
    assert_eq!(Scratch::with("in.json", &text).ok("fsmtail sweep in.json").stdout, text);
}

#[test]
fn cells_and_nets_that_are_to_be_kept_stay() {
    for (place, name) in [("cells", "low"), ("netnames", "low_out")] {
        let mut design = wasteful();
        design["modules"]["top"][place][name]["attributes"] = json!({"keep": 1});
        assert_eq!(names(&swept(&design, "")["cells"]), ["low", "all"]);
    }
    assert_eq!(names(&swept(&wasteful(), "--keep 'hi*'")["cells"]), ["high", "all"]);
}

#[test]
fn a_ring_oscillator_and_the_gates_of_a_clock_stay() {
    let ring = json!({"one": lut(json!([11, 2]), 10, 4), "two": lut(json!([10, 10]), 11, 1), "three": lut(json!([11, 11]), 12, 1)});
    assert_eq!(names(&swept(&ice40(ring, json!([12])), "")["cells"]), ["one", "two", "three"]);
    let mut design = wasteful();
    design["modules"]["top"]["cells"]["bit"] =
        json!({"type": "SB_DFF", "connections": {"C": [12], "D": [6], "Q": [13]}});
    design["modules"]["top"]["ports"]["y"]["bits"] = json!([13]);
    assert_eq!(names(&swept(&design, "")["cells"]), ["low", "high", "all", "bit"]);
}

#[test]
fn what_is_only_printed_may_be_rewritten() {
    let mut design = wasteful();
    design["modules"]["top"]["cells"]["say"] =
        json!({"type": "$print", "port_directions": {"EN": "input"}, "connections": {"EN": [12]}});
    assert_eq!(names(&swept(&design, "")["cells"]), ["all", "say"]);
}

#[test]
fn a_path_grows_only_with_any_depth() {
    // The AND of ten inputs is a tree of three LUTs. Building on the AND of seven saves one, and takes a level.
    let and = |inputs: [u32; 4], output: u32| {
        let pins = json!({"I0": [inputs[0]], "I1": [inputs[1]], "I2": [inputs[2]], "I3": [inputs[3]], "O": [output]});
        json!({"type": "SB_LUT4", "parameters": {"LUT_INIT": 0x8000}, "connections": pins})
    };
    let cells = json!({"a": and([2, 3, 4, 5], 20), "seven": and([20, 6, 7, 8], 21), "b": and([6, 7, 8, 9], 22), "ten": and([20, 22, 10, 11], 23)});
    let mut design = ice40(cells, json!([21, 24]));
    design["modules"]["top"]["cells"]["bit"] =
        json!({"type": "SB_DFF", "connections": {"C": [12], "D": [23], "Q": [24]}});
    design["modules"]["top"]["ports"]["x"]["bits"] = json!(Vec::from_iter(2..13));
    let scratch = Scratch::with("in.json", design.to_string());
    scratch.ok("fsmtail sweep in.json").says("2 -> 2 levels");
    scratch.ok("fsmtail sweep in.json --any-depth").says("6 -> 5 logic cells, 2 -> 3 levels");
}

#[test]
fn threads_and_a_far_deadline_change_no_byte() {
    for family in FAMILIES {
        let scratch = Scratch::with("in.json", netlist(family, "top", 1).to_string());
        let [one, two] = ["-j 1 --timeout 0", "-j 2 --timeout 900"]
            .map(|options| scratch.ok(&format!("fsmtail sweep in.json --effort 1 {options}")).stdout);
        assert_eq!(one, two, "{family}");
    }
}

#[test]
fn at_the_deadline_what_is_proved_is_written() {
    let scratch = Scratch::with("in.json", netlist("ice40", "top", 2).to_string());
    let report = scratch.report("sweep in.json -o out.json --effort 100000 --timeout 2");
    assert_eq!(report["stopped_by"], "timeout");
    assert_eq!(scratch.report("sweep out.json --effort 0")["cells_before"], report["cells_after"]);
}

#[test]
fn bad_netlists_get_an_error_and_no_file() {
    let changed = |pointer: &str, value: Value| {
        let mut design = wasteful();
        *design.pointer_mut(pointer).unwrap() = value;
        serde_json::to_string_pretty(&design).unwrap()
    };
    let whole = changed("/creator", json!(""));
    let top = wasteful()["modules"]["top"].take();
    let wide = json!({"cell": {"type": "$lut", "connections": {"A": Vec::from_iter(2..9), "Y": [12]}}});
    for (text, code, cause) in [
        (whole[..whole.len() / 2].to_owned(), 2, "cut short"),
        (
            "{\n\"name\": \"a package\"\n}".to_owned(),
            2,
            "in.json:3: this is no netlist of Yosys: missing field `modules`",
        ),
        (format!("{{\"a\": {}", "[".repeat(100_000)), 2, "no netlist of Yosys"),
        (changed("/modules", json!({})), 2, "no top module"),
        (changed("/modules", json!({"one": top, "two": top})), 2, "give --top, such as `one` or `two`"),
        (changed("/modules/top/cells/low/type", json!("TRELLIS_FF")), 2, "mixes families"),
        (changed("/modules/top/cells/low/connections/O/0", json!(-1)), 2, "the number of a signal"),
        (
            changed("/modules/top/cells/low/connections/O/0", json!(4_000_000_000u32)),
            3,
            "the number of a signal",
        ),
        (changed("/modules/top/ports/y/direction", json!("up")), 2, "port `y` has no direction"),
        (changed("/modules/top/cells", wide), 3, "inputs of a LUT"),
    ] {
        let scratch = Scratch::with("in.json", text);
        scratch.sh("fsmtail sweep in.json -o out.json").exits(code).says("in.json").says(cause);
        assert!(!scratch.path("out.json").exists());
    }
    let scratch = Scratch::with("in.json", whole);
    scratch.sh("fsmtail sweep in.json -o out.blif").exits(2).says("swept to JSON");
    scratch.sh("fsmtail sweep in.json --reset nothing").exits(2).says("there is no net `nothing`");
}

#[test]
fn no_damage_to_a_netlist_causes_a_fault() {
    let scratch = Scratch::new();
    let mut rng = fastrand::Rng::with_seed(0);
    for seed in 0..60 {
        let mut design = netlist(FAMILIES[seed % FAMILIES.len()], "top", seed as u64);
        let mut cells: Vec<&mut Value> =
            design["modules"]["top"]["cells"].as_object_mut().unwrap().values_mut().collect();
        for _ in 0..3 {
            let position = rng.usize(..cells.len());
            let part = if rng.u8(..4) == 0 { "parameters" } else { "connections" };
            let items = cells[position][part].as_object_mut().unwrap();
            let Some(key) = rng.choice(Vec::from_iter(items.keys().cloned())) else { continue };
            items[&key] = match (part, rng.u8(..5)) {
                ("parameters", choice) => json!(["x", "", "text", "1", "0 "][usize::from(choice)]),
                (_, 0) => json!([]),
                (_, 1) => json!(["x"]),
                (_, 2) => json!([rng.u32(2..40), rng.u32(2..40)]),
                _ => json!([rng.u32(2..40)]),
            };
        }
        scratch.write("in.json", design.to_string());
        scratch.ok("fsmtail sweep in.json -o out.json --effort 1 -j 1");
        let ended = scratch.sh("fsmtail info in.json");
        assert!(matches!(ended.code, Some(0 | 2 | 3)), "seed {seed}: {}", ended.stderr);
    }
}
