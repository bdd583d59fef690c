//! `--certificate`: what `opt` and `synth` write, and what `check` and another checker make of it.

use fsmtail_bench::generators::Family;

use crate::support::{Scratch, generated, has_tools, reference_folder};

#[track_caller]
fn assert_minimum(scratch: &Scratch, design: &str) {
    scratch.ok(&format!("fsmtail opt {design} -o out.kiss2 --certificate out.cert"));
    scratch
        .ok(&format!("fsmtail check {design} --replacement out.kiss2 --certificate out.cert"))
        .prints(", minimum\n");
}

#[test]
fn tables_cascades_loops_and_netlists_are_certified() {
    let scratch = Scratch::with("loop.kiss2", generated(Family::Loop, 4, 12, 1));
    let designs = [
        "ring.kiss2",
        "link.kiss2",
        "link.kiss2 --moore",
        "vending.kiss2 --reset rst",
        "loop.kiss2 --feedback 1",
    ];
    for design in designs {
        assert_minimum(&scratch, design);
    }
    if has_tools(&["yosys"]) {
        for design in ["cascade.v", "handshake.v", "with_reset.v --reset rst_n=0"] {
            assert_minimum(&scratch, design);
        }
    }
}

#[test]
fn a_synthesis_is_certified() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail synth nrzi_encoder.kiss2 two_ones.kiss2 -o out.kiss2 --certificate out.cert");
    scratch.ok("fsmtail check nrzi_encoder.kiss2 --spec two_ones.kiss2 --replacement out.kiss2 --certificate out.cert").prints(", minimum\n");
}

#[test]
fn only_a_bound_that_is_met_is_called_minimum() {
    let scratch = Scratch::new();
    assert_eq!(
        scratch.report("opt ring.kiss2 -o out.kiss2 --certificate out.cert")["certified_bound"],
        scratch.minimum("opt ring.kiss2")
    );
    scratch.ok("sed 's/bound 5/bound 2/' out.cert >less.cert");
    let ended = scratch
        .ok("fsmtail check ring.kiss2 --replacement ring.kiss2 --certificate less.cert")
        .prints("valid, 5 states, at least 2 needed");
    assert!(!ended.stdout.contains("minimum"));
    scratch.ok("fsmtail check ring.kiss2 --certificate out.cert").prints("out.cert: at least");
    scratch.ok(
        "fsmtail opt link.kiss2 -o small.kiss2 --certificate link.cert; sed -i 's/bound 2/bound 3/' link.cert",
    );
    scratch
        .sh("fsmtail check link.kiss2 --replacement small.kiss2 --certificate link.cert")
        .exits(1)
        .prints("does not hold");
    scratch.sh("fsmtail check link.kiss2 --certificate out.cert").exits(1).prints("does not hold");
}

#[test]
fn a_limit_leaves_the_bound_that_can_be_shown() {
    let scratch = Scratch::with("in", generated(Family::Uniform, 150, 150, 1));
    scratch
        .ok("fsmtail opt in -o out.kiss2 --certificate out.cert --memory-limit 64K")
        .says("the certificate shows only that a tail needs at least 1 state");
    scratch.ok("fsmtail check in --replacement out.kiss2 --certificate out.cert").prints("at least 1 needed");
}

#[test]
fn a_window_of_a_netlist_is_not_called_minimum() {
    let scratch = Scratch::with_cases();
    let design = "counter_in_head.blif --state-limit 100";
    scratch
        .ok(&format!("fsmtail opt {design} -o out.blif --certificate out.cert"))
        .says("only a part of the head");
    let ended = scratch
        .ok(&format!("fsmtail check {design} --replacement out.blif --certificate out.cert"))
        .prints("behind this window");
    assert!(!ended.stdout.contains("minimum"));
}

#[test]
fn a_damaged_or_huge_certificate_is_refused_with_its_line() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail opt ring.kiss2 -o out.kiss2 --certificate good");
    let damages = [
        ("head -n -1 good", 2, "cut short"),
        ("cat ring.kiss2", 2, "bad:3: this is no certificate"),
        ("true", 2, "bad"),
        ("sed '1s/1/3/' good", 2, "bad:1: this fsmtail reads only versions 1 and 2"),
        ("sed '2s/ .*/ 99999999999999999999/' good", 3, "bad:2: over the limit"),
        ("sed '3i .letter 0-1' good", 2, "bad:3: `0-1` is no input"),
        ("sed '3i 1 2' good", 2, "bad:3: a clause must end with 0"),
        ("sed '3i 99999999999 0' good", 2, "bad:3: `99999999999` is neither"),
        ("cat good good", 2, "more after `.end`"),
        ("sed '2s/ .*/ 1000000/; 3i .letter 000' good | sed '3i 0'", 3, "the formula of the certificate"),
        ("yes '1 0' | head -c 270000000", 3, "over the limit"),
    ];
    for (damage, status, message) in damages {
        scratch
            .sh(&format!("{damage} >bad; fsmtail check ring.kiss2 --certificate bad"))
            .exits(status)
            .says(message);
    }
}

/// `rate` is a DRAT checker from crates.io. Like drat-trim, with `-d` it keeps units whose reasons are deleted.
#[test]
fn another_checker_accepts_the_exported_proofs_and_all_mcnc_tables_are_certified() {
    let Some(folder) = reference_folder().filter(|_| has_tools(&["rate"])) else { return };
    let scratch = Scratch::new();
    let tables = format!("{folder}/data/mcnc/kiss2");
    let mut proofs = 0;
    let singles: Vec<String> = std::fs::read_dir(&tables)
        .unwrap()
        .map(|table| table.unwrap().path().display().to_string())
        .collect();
    assert_eq!(singles.len(), 53);
    let pairs = ["bbtas", "ex2", "ex3", "ex5", "ex7", "keyb"].into_iter().flat_map(|head| {
        ["ex2", "ex3", "ex5"].map(|tail| format!("{tables}/{head}.kiss2 {tables}/{tail}.kiss2"))
    });
    let traces = [
        "quic-10",
        "quic-30",
        "TCP_Linux_Client-10",
        "TCP_Linux_Client-30",
        "tcp_server_ubuntu_trans-30",
        "mosquitto-100",
    ];
    for design in singles
        .into_iter()
        .chain(pairs)
        .chain(traces.map(|name| format!("{folder}/data/traces/{name}.kiss2")))
    {
        assert_minimum(&scratch, &design);
        scratch.ok(&format!("fsmtail check {design} --certificate out.cert --export-proof proof; rate -d proof/formula.cnf proof/proof.drat")).prints("s VERIFIED");
        proofs += usize::from(scratch.read("out.cert").contains(".letter"));
    }
    assert!(proofs >= 20, "{proofs}");
}
