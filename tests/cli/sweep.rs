//! `sweep` on whole designs.

use std::os::unix::process::ExitStatusExt;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::{BINARY, Scratch, has_tools, reference_folder};

const FRAMER: &str = "sweep framer.blif --reset rst_n=0 --effort 1";

/// A one-hot ring of four, of which `r[0]` is read. Two latches would do.
const RING: &str = ".latch r[3] r[0] re clk 1\n.latch r[0] r[1] re clk 0\n.latch r[1] r[2] re clk 0\n.latch r[2] r[3] re clk 0\n";

/// The netlist that `sweep` makes of a model with this body.
fn swept(body: &str, options: &str) -> String {
    let scratch =
        Scratch::with("in.blif", format!(".model m\n.inputs clk clk2 a b\n.outputs y\n{body}.end\n"));
    scratch.ok(&format!("fsmtail sweep in.blif --effort 1 {options}")).stdout
}

fn latches(netlist: &str) -> usize {
    netlist.lines().filter(|line| line.starts_with(".latch") || line.starts_with(".subckt $_DFF")).count()
}

#[test]
fn a_design_comes_out_smaller_and_equal_and_the_same_on_any_number_of_threads() {
    let scratch = Scratch::new();
    let report = scratch.report(&format!("{FRAMER} --timeout 0 -j 1 -o one.blif"));
    assert!(report["size_after"].as_u64() < report["size_before"].as_u64());
    assert!(report["latches_after"].as_u64() < report["latches_before"].as_u64());
    let status = |name: &str| {
        report["machines"].as_array().unwrap().iter().find(|machine| machine["name"] == name).unwrap()["status"].clone()
    };
    assert_eq!([status("state"), status("crc")], ["rewritten", "skipped"]);
    scratch.ok(&format!("fsmtail {FRAMER} --timeout 0 -j 3 -o three.blif; cmp one.blif three.blif"));
    if has_tools(&["yosys", "berkeley-abc"]) {
        scratch.assert_alike_after_reset("framer.blif", "one.blif");
    }
}

#[test]
fn the_independent_checker_proves_small_benchmark_circuits() {
    let Some(folder) = reference_folder().filter(|_| has_tools(&["berkeley-abc"])) else { return };
    Scratch::new().ok(&format!("python3 {folder}/tools/netsuite.py sweep {BINARY} {folder}/data/iscas89 s27 s386 --ratio 0.9 --timeout 300")).prints("0 wrong");
}

#[test]
fn the_longest_path_can_be_held() {
    let report = Scratch::new().report(&format!("{FRAMER} --keep-depth -o out.blif"));
    assert!(report["depth_after"].as_u64() <= report["depth_before"].as_u64());
    assert!(report["cost_after"].as_u64() < report["cost_before"].as_u64());
}

#[test]
fn the_cost_of_a_latch_decides_between_codes() {
    let body = format!("{RING}.names r[0] a y\n11 1\n");
    assert_eq!([latches(&swept(&body, "")), latches(&swept(&body, "--latch-cost 0"))], [2, 4]);
}

#[test]
fn a_latch_that_a_glitch_could_come_from_is_left_alone() {
    for reader in [
        ".names r[0] clk g\n11 1\n.latch a y re g 0\n",
        ".names r[0] b g\n11 1\n.subckt $_DFF_PP0_ C=clk D=a R=g Q=y\n",
        ".names r[0] a g\n11 1\n.latch g y ah b 0\n",
        ".names r[0] a g\n11 1\n.subckt ram d=g q=y\n",
        ".names r[0] a g\n11 1\n.latch g y re clk2 0\n",
        ".names r[0] a g\n11 1\n.latch g y fe clk 0\n",
    ] {
        let netlist = swept(&format!("{RING}{reader}"), "");
        assert!(
            netlist.contains(" r[0] re clk 1\n") && netlist.contains(reader.lines().last().unwrap()),
            "{netlist}"
        );
        assert!(
            netlist.contains(".names a r[0] g\n11 1\n") || netlist.contains(" r[0] g\n11 1\n"),
            "{netlist}"
        );
    }
}

#[test]
fn both_stages_of_a_synchronizer_stay_though_they_have_twins() {
    let stages = |name: &str| format!(".latch far {name}1 re clk 0\n.latch {name}1 {name}2 re clk 0\n");
    let body = |clock: &str| {
        format!(".latch a far re {clock} 0\n{}{}.names p2 q2 b y\n111 1\n", stages("p"), stages("q"))
    };
    assert_eq!(latches(&swept(&body("clk"), "")), 3);
    let netlist = swept(&body("clk2"), "");
    assert!(netlist.contains(&stages("p")) && netlist.contains(&stages("q")), "{netlist}");
}

#[test]
fn a_latch_that_is_marked_or_named_is_kept_with_its_cell_and_attributes() {
    let body = format!("{RING}.names r[0] a y\n11 1\n");
    for pattern in ["r", "'r[?]'", "'*'"] {
        assert!(swept(&body, &format!("--keep {pattern}")).contains(RING));
    }
    let marked = ".subckt $_DFFE_PN_ C=clk D=a E=b Q=unread\n.cname probe\n.attr keep 00000000000000000000000000000001\n";
    assert!(swept(&(body + marked), "").contains(marked));
    let twins = ".latch a p re clk 0\n.attr keep 1\n.latch a q re clk 0\n.attr keep 1\n";
    assert!(swept(&format!("{twins}.names p q b y\n111 1\n"), "").contains(twins));
}

#[test]
fn an_output_that_came_straight_from_a_latch_still_does() {
    let netlist = swept(&RING.replace("r[0]", "y"), "");
    // The output is 1 in one state of four, so it is one bit beside two others.
    assert!(latches(&netlist) <= 3 && netlist.contains(" y re clk 1\n"), "{netlist}");
}

#[test]
fn no_output_gains_a_path_from_an_input() {
    // `y` is `p & q`, which the other output has inside it. It could be had as `z | w` for one gate less.
    let body = ".outputs z w\n.latch a p re clk 0\n.latch b q re clk 0\n.latch p s re clk 1\n\
                .names p q s y\n111 1\n.names a p n\n11 1\n.names q n m\n11 1\n.names m s z\n11 1\n\
                .names a p o\n01 1\n.names q o k\n11 1\n.names k s w\n11 1\n";
    let netlist = swept(body, "");
    let mut behind = vec!["y"];
    for line in netlist.lines().rev().filter_map(|line| line.strip_prefix(".names ")) {
        let nets: Vec<&str> = line.split(' ').collect();
        if behind.contains(nets.last().unwrap()) {
            behind.extend(nets);
        }
    }
    assert!(behind.len() > 2 && !behind.contains(&"a"), "{netlist}");
}

#[test]
fn a_latch_that_is_constant_only_thanks_to_an_invariant_goes() {
    // `p` and `q` are never both set, so `r` stays 0.
    let body = ".outputs p q\n.names a b u\n11 1\n.names a b v\n01 1\n.latch u p re clk 0\n.latch v q re clk 0\n\
                .names p q w\n11 1\n.latch w r re clk 0\n.names r a y\n00 0\n";
    let scratch = Scratch::with("in.blif", format!(".model m\n.inputs clk a b\n.outputs y\n{body}.end\n"));
    assert_eq!(latches(&scratch.ok("fsmtail sweep in.blif -v").says("deep ties: 1 found").stdout), 2);
}

#[test]
fn two_machines_do_not_spend_the_same_dont_care() {
    // Each latch is set only while the other is clear, so they are never both set. Either machine
    // could drop its guard if the other's made it needless; if both did, `y` would rise.
    let machine = |own: &str, other: &str, wish: &str| {
        format!(
            ".names {wish} {own}[0] {own}[1] {other}[0] {other}[1] {own}n\n{}0000 1\n.latch {own}n {own}[0] re clk 0\n.latch {own}[0] {own}[1] re clk 0\n",
            u8::from(own == "p")
        )
    };
    let body = format!(
        ".outputs u v\n{}{}.names p[1] q[1] y\n11 1\n.names p[1] b u\n11 1\n.names q[1] b v\n11 1\n",
        machine("p", "q", "a"),
        machine("q", "p", "a")
    );
    let scratch = Scratch::with("in.blif", format!(".model m\n.inputs clk a b\n.outputs y\n{body}.end\n"));
    let report = scratch.report("sweep in.blif -o out.blif");
    assert!(report["cost_after"].as_u64() < report["cost_before"].as_u64());
    scratch.ok("fsmtail convert in.blif -o whole.kiss2; fsmtail check whole.kiss2 --replacement out.blif");
}

#[test]
fn what_cannot_be_handled_costs_only_itself() {
    let odd = ".subckt $_TBUF_ A=a E=b Y=bus\n.names bus ghost l2 l1\n111 1\n.names l1 l2\n0 1\n.names a two\n1 1\n.names b two\n1 1\n";
    let netlist = swept(&format!(".outputs l1 two\n{odd}{RING}.names r[0] a y\n11 1\n"), "");
    assert!(netlist.contains(odd) && latches(&netlist) == 2, "{netlist}");
}

#[test]
fn a_design_with_no_start_names_the_input_that_would_give_one() {
    Scratch::new()
        .ok("fsmtail sweep framer.blif --effort 0")
        .says("skipped    state: no reset")
        .says("`--reset rst_n=0` would set 20 of 37 latches");
}

#[test]
fn a_reset_may_need_several_cycles_and_there_may_be_several() {
    // The reset reaches the ring through a latch, and `b` alone resets it too.
    let ring: String = (0..4)
        .map(|bit| {
            format!(
                ".names late b r[{}] n{bit}\n00{} {}\n.latch n{bit} r[{bit}] re clk 2\n",
                (bit + 3) % 4,
                u8::from(bit > 0),
                u8::from(bit > 0)
            )
        })
        .collect();
    let body = format!(".latch a late re clk 2\n{ring}.names r[0] clk2 y\n11 1\n");
    let counts = ["--reset a", "--reset a --reset-cycles 2", "--reset a --reset b"]
        .map(|resets| latches(&swept(&body, resets)));
    assert!(counts[0] == 5 && counts[1] < 5 && counts[2] < 5, "{counts:?}");
}

#[test]
fn tables_and_pairs_are_swept_as_gates() {
    let scratch = Scratch::new();
    scratch.ok("fsmtail sweep vending.kiss2 --effort 1 | fsmtail check vending.kiss2 --replacement -");
    scratch.ok("fsmtail compose link.kiss2 -o whole.kiss2; fsmtail sweep link.kiss2 --effort 1 | fsmtail check whole.kiss2 --replacement -");
}

#[test]
fn a_timeout_leaves_a_valid_file_and_an_interrupt_none() {
    let scratch = Scratch::new();
    for timeout in ["0.0001", "0.2"] {
        let report = scratch.report(&format!(
            "sweep framer.blif --reset rst_n=0 --effort 1000 --timeout {timeout} -o out.blif"
        ));
        assert!(timeout != "0.0001" || report["stopped_by"] == "timeout");
        if has_tools(&["yosys", "berkeley-abc"]) {
            scratch.assert_alike_after_reset("framer.blif", "out.blif");
        }
    }
    let files = scratch.files();
    // A shell's background jobs ignore Ctrl-C, and pass that on.
    let heed = "env --default-signal=INT";
    let mut command = scratch.command(&format!("{heed} true 2>/dev/null && set -- {heed}; exec \"$@\" fsmtail sweep framer.blif --reset rst_n=0 -v -o never.blif"));
    let mut child = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    std::io::Read::read_exact(child.stderr.as_mut().unwrap(), &mut [0]).unwrap();
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    assert_eq!((child.wait().unwrap().signal(), scratch.files()), (Some(Signal::INT.as_raw()), files));
}
