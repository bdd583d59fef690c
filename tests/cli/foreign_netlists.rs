//! BLIF as SIS, ABC and Yosys write it.

use crate::support::{Scratch, has_tools};

#[test]
fn a_searched_file_is_found_from_the_top_files_folder_or_the_folders_are_named() {
    let scratch = Scratch::with_cases();
    assert_eq!(scratch.minimum("opt search_tree/top.blif"), 2);
    scratch.ok("mkdir lone; mv search_missing.blif lone");
    scratch.sh("fsmtail opt lone/search_missing.blif").exits(2).says("looked for in the folders `lone`, `.`");
}

#[test]
fn init_gives_a_start_to_latches_that_have_none() {
    let scratch = Scratch::with_cases();
    scratch.sh("fsmtail opt no_init_no_reset.blif").exits(2).says("--init 0|1");
    scratch.ok("fsmtail opt no_init_no_reset.blif --init 1").prints(".r s1\n");
    scratch.ok("fsmtail sweep no_init_no_reset.blif --init 1").prints(".latch d q re clk 1\n");
    scratch.ok("fsmtail opt clocks.blif --init 1").prints(".r s0\n");
}

#[test]
fn a_dff_cell_of_one_bit_is_a_latch_with_its_edge() {
    let scratch = Scratch::with_cases();
    scratch
        .ok("fsmtail opt yosys_dff_cell.blif --init 0 --format blif")
        .prints(" re clk 0\n")
        .says("rising edge");
    let falling =
        scratch.read("yosys_dff_cell.blif").replace(".end", ".param CLK_POLARITY 0\n.param WIDTH 1\n.end");
    scratch.write("falling.blif", falling);
    scratch.ok("fsmtail opt falling.blif --init 0 --format blif").prints(" fe clk 0\n");
}

#[test]
fn gateinit_is_a_cells_initial_value_and_is_kept() {
    let scratch = Scratch::with_cases();
    scratch.ok("fsmtail opt gateinit.blif").prints(".r s1\n");
    scratch.ok("fsmtail sweep gateinit.blif").prints(".gateinit q=1\n");
    scratch.write("stray.blif", scratch.read("gateinit.blif").replace("q=1", "d=1"));
    scratch.sh("fsmtail opt stray.blif").exits(2).says("stray.blif:5: `.gateinit`: net `d`");
    let cleared =
        scratch.read("gateinit.blif").replace("$_DFF_P_", "$_DFF_PP1_ R=rst").replace("clk d", "clk rst d");
    scratch.write("cleared.blif", cleared);
    scratch.ok("fsmtail convert cleared.blif --encoding binary --format blif").prints(".gateinit state0=0\n");
}

#[test]
fn clocks_is_clock() {
    Scratch::with_cases().ok("fsmtail opt clocks.blif --format blif").prints(".clock clk\n");
}

#[test]
fn a_library_gate_is_met_with_how_to_unmap_it() {
    Scratch::with_cases()
        .sh("fsmtail opt library_gate.blif")
        .exits(2)
        .says("unmap; write_blif")
        .says("read_liberty");
}

#[test]
fn simple_cells_and_unmapped_flip_flops_mean_what_yosys_says() {
    if !has_tools(&["yosys", "berkeley-abc"]) {
        return;
    }
    let gates = "BUF:A NOT:A AND:AB NAND:AB OR:AB NOR:AB XOR:AB XNOR:AB ANDNOT:AB ORNOT:AB MUX:ABS NMUX:ABS AOI3:ABC OAI3:ABC AOI4:ABCD OAI4:ABCD";
    let flip_flops = "DFF_P:CD DFFE_PN:CDE SDFF_PN0:CDR SDFF_PP1:CDR SDFFE_PP0P:CDER SDFFE_PN1N:CDER SDFFCE_PP0N:CDER SDFFCE_PN1P:CDER";
    let mut outputs = String::new();
    let mut cells = String::new();
    for (list, output) in [(gates, 'Y'), (flip_flops, 'Q')] {
        for (kind, pins) in list.split(' ').map(|cell| cell.split_once(':').unwrap()) {
            let net = |pin| if (pin, output) == ('C', 'Q') { "clk".to_owned() } else { format!("{pin}") };
            let pins: String = pins.chars().map(|pin| format!(" {pin}={}", net(pin))).collect();
            outputs += &format!(" y{kind}");
            cells += &format!(".subckt $_{kind}_{pins} {output}=y{kind}\n");
        }
    }
    let scratch = Scratch::with(
        "cells.blif",
        format!(".model m\n.inputs clk A B C D E R S\n.outputs{outputs}\n{cells}.end\n"),
    );
    scratch.ok("fsmtail sweep cells.blif --init 0 --effort 0 -o ours.blif");
    scratch.ok("yosys -q -p 'read_blif cells.blif; zinit -all; dffunmap; techmap; opt_clean; write_blif theirs.blif'");
    scratch.ok("berkeley-abc -q 'dsec theirs.blif ours.blif'").prints("Networks are equivalent");
}
