//! The harness, as a process.

#![cfg(unix)]

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

#[test]
fn a_peer_may_be_named_by_a_relative_path() {
    let folder = tempfile::tempdir().unwrap();
    let [cases, peer, mark] = ["cases/one", "peer", "ran"].map(|name| folder.path().join(name));
    fs::create_dir_all(&cases).unwrap();
    fs::write(cases.join("toggle.kiss2"), ".i 1\n.o 1\n- a b 0\n- b a 1\n").unwrap();
    // It stands in for fsmtail too, and gives no answer.
    fs::write(&peer, format!("#!/bin/sh\necho \"$0\" >>'{}'\nexit 1\n", mark.display())).unwrap();
    fs::set_permissions(&peer, fs::Permissions::from_mode(0o755)).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_fsmtail-bench"))
        .args(["speed", "--cases", "cases", "--fsmtail", "peer", "--spot", "./peer"])
        .current_dir(folder.path())
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(fs::read_to_string(mark).unwrap().lines().any(|program| program.ends_with("/peer")));
}

#[test]
fn the_table_of_clocks_has_each_design_and_the_geometric_means() {
    let folder = tempfile::tempdir().unwrap();
    let log = "big: cells 0.500 (800 -> 400), clock 4.000 (10.0 -> 40.0 MHz), icetime 2.000, 3.0 s\n\
               small: cells 0.500 (100 -> 50), clock 1.000 (90.0 -> 90.0 MHz), icetime 2.000, 1.0 s\n\
               2 of 2 designs: cells 0.500, clock 2.000, worst clock 1.000, icetime 2.000\n";
    fs::write(folder.path().join("speed.log"), log).unwrap();
    let output = Command::new(env!("CARGO_BIN_EXE_fsmtail-bench"))
        .args(["clocks", "speed.log"])
        .current_dir(folder.path())
        .output()
        .unwrap();
    let table = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        Vec::from_iter(table.lines().skip(2)),
        [
            "| small | 100 | 90 | 0.50 | 1.00 (2.00) |",
            "| big | 800 | 10 | 0.50 | 4.00 (2.00) |",
            "| geometric mean | | | 0.50 | 2.00 (2.00) |"
        ]
    );
}
