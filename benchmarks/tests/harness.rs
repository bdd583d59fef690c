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
