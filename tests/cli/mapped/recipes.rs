//! Each recipe of `scripts/recipes` builds its design as far as nextpnr's input.

use crate::support::{ROOT, Scratch, has_python_package, has_tools};

/// After `commands`, the netlist `top.json` in `folder` must be a swept one that nextpnr can pack.
fn assert_builds(commands: &str, folder: &str) {
    if !has_tools(&["yosys", "make", "nextpnr-ice40"]) {
        return;
    }
    let scratch = Scratch::new();
    scratch.ok(&format!("exec 2>&1; cp {ROOT}/scripts/recipes/* .; {commands}")).prints("verified");
    let [unswept, swept] = ["unswept", "top"].map(|name| {
        let packed = scratch
            .ok(&format!("nextpnr-ice40 --hx1k --package tq144 --pack-only --json {folder}/{name}.json"));
        super::flows::logic_cells(&packed.stderr)
    });
    assert!(swept <= unswept, "{unswept} -> {swept}");
}

#[test]
fn yosys() {
    assert_builds("yosys with_yosys.ys", ".");
}

#[test]
fn litex() {
    if has_python_package("litex") {
        assert_builds("python3 with_litex.py; cd build; yosys top.ys", "build");
    }
}

#[test]
fn amaranth() {
    if has_python_package("amaranth") {
        assert_builds("python3 with_amaranth.py; cd build; yosys top.ys", "build");
    }
}

#[test]
fn edalize() {
    if has_python_package("edalize") {
        assert_builds("python3 with_edalize.py; make -C build top.json", "build");
    }
}
