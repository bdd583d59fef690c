//! BLIF designs that need no other tool.

use crate::support::Scratch;

/// `pulse` never gives two 1s in a row, and `pair` flags just that.
const MODELS: &str = "\
.model pulse\n.inputs i\n.outputs o\n.latch o q 0\n.names i q o\n10 1\n.end
.model pair\n.inputs i\n.outputs o\n.latch i q 0\n.names i q o\n11 1\n.end\n";

fn top(body: &str) -> Scratch {
    let scratch = Scratch::with(
        "top.blif",
        format!(".search models.blif\n.model top\n.inputs a b\n.outputs y z\n{body}.end\n"),
    );
    scratch.write("models.blif", MODELS);
    scratch
}

#[test]
fn the_tail_is_the_instance_that_reads_another() {
    let scratch = top(".subckt pair i=w o=y\n.subckt pulse i=a o=w\n.conn b z\n");
    assert_eq!(scratch.minimum("opt top.blif --design-out after.blif"), 1);
    scratch.ok("fsmtail convert top.blif -o whole.kiss2; fsmtail convert after.blif | fsmtail check whole.kiss2 --replacement -");
    assert_eq!(scratch.minimum("opt top.blif --tail pulse"), 2);
}

#[test]
fn composing_a_netlist_gives_its_top_ports_or_else_those_around_the_named_tail() {
    let scratch = top(".subckt pulse i=a o=w\n.subckt pair i=w o=y\n.conn b z\n");
    scratch.ok("fsmtail compose top.blif").prints(".ilb a b\n.ob y z\n");
    scratch.ok("fsmtail compose top.blif --tail pair").prints(".ilb a\n.ob o\n");
}

#[test]
fn ports_keep_their_order_and_the_clock_its_edge() {
    let body = ".outputs y a\n.latch b y fe c 0\n.end\n";
    for ports in [".inputs b c a\n", ".inputs b a\n.clock c\n"] {
        let written = Scratch::with("in", format!(".model m\n{ports}{body}"))
            .ok("fsmtail opt in --format blif")
            .prints(" fe c 0\n");
        assert!(written.stdout.replace(".outputs y a\n", "").starts_with(&format!(".model m\n{ports}")));
    }
}

#[test]
fn other_instances_of_the_tails_model_keep_the_old_one() {
    let scratch = top(".subckt pulse i=a o=w\n.subckt pair i=w o=y\n.subckt pair i=b o=z\n");
    scratch.ok("fsmtail opt top.blif --design-out after.blif").says("2 -> 1 state");
    assert!(scratch.read("after.blif").contains(".subckt pair_opt i=w o=y\n.subckt pair i=b o=z\n"));
    scratch.ok("fsmtail convert top.blif -o whole.kiss2; fsmtail check whole.kiss2 --replacement after.blif");
    scratch.sh("fsmtail opt top.blif --tail pair").exits(2).says("pair:1, pair:2");
    assert_eq!(scratch.minimum("opt top.blif --tail pair:2"), 2);
}

#[test]
fn an_unclear_tail_lists_the_candidates() {
    let scratch = top(
        ".subckt pulse i=a o=w\n.subckt pair i=w o=y\n.cname middle\n.subckt pair i=y o=z\n.cname last\n",
    );
    scratch
        .sh("fsmtail opt top.blif")
        .exits(2)
        .says("--tail")
        .says("pulse, middle (model pair), last (model pair)");
    assert_eq!(scratch.minimum("opt top.blif --tail middle"), 1);
}

#[test]
fn logic_that_cannot_affect_the_tail_may_be_anything() {
    let scratch =
        top(".subckt pulse i=a o=w\n.subckt pair i=w o=y\n.subckt ram x=y q=r\n.latch r z ah b 3\n");
    assert_eq!(scratch.minimum("opt top.blif --design-out after.blif"), 1);
    assert!(scratch.read("after.blif").contains(".subckt ram x=y q=r\n.latch r z ah b 3\n"));
}

#[test]
fn a_head_may_mix_tables_with_gates() {
    // The table alone never repeats a 1, and masking it with `b` cannot make it.
    let scratch = top(".subckt table i=a o=v\n.names v b w\n11 1\n.subckt pair i=w o=y\n.conn b z\n");
    let with_rest = |rest: &str| {
        let table = format!(
            ".model table\n.inputs i\n.outputs o\n.start_kiss\n.i 1\n.o 1\n0 go go 0\n1 go rest 1\n{rest}\n.end_kiss\n.end\n"
        );
        scratch.write("models.blif", table + MODELS);
    };
    with_rest("0 rest go 0");
    assert_eq!([scratch.minimum("opt top.blif"), scratch.minimum("opt top.blif --head-gaps any")], [1, 2]);
    with_rest("- rest go -");
    assert_eq!(scratch.minimum("opt top.blif"), 2);
}

#[test]
fn exdc_frees_an_output() {
    let gates = ".model m\n.inputs i\n.outputs o\n.latch i q 0\n.names i q o\n11 1\n";
    assert_eq!(Scratch::with("in", format!("{gates}.end\n")).minimum("opt in"), 2);
    assert_eq!(
        Scratch::with("in", format!("{gates}.exdc\n.inputs i\n.outputs o\n.names i o\n1 1\n.end\n"))
            .minimum("opt in"),
        1
    );
}

#[test]
fn each_synchronous_cell_means_what_its_name_says() {
    // By input (d, e, r): what the next value is, where `q` is the old one.
    for (cell, rows) in [
        ("$_SDFFE_PP1N_", "--1 * s1\n000 * s0\n100 * s1\n-10 s0 s0\n-10 s1 s1\n"),
        ("$_SDFFCE_NN0P_", "-10 * s0\n011 * s0\n111 * s1\n-0- s0 s0\n-0- s1 s1\n"),
        ("$_SDFF_PN1_", "--0 * s1\n0-1 * s0\n1-1 * s1\n"),
        ("$_DFFE_PN_", "00- * s0\n10- * s1\n-1- s0 s0\n-1- s1 s1\n"),
    ] {
        // `rst` forces a load of 0, whichever the cell.
        let e = if cell.ends_with("N_") { "0" } else { "1" };
        let r = if cell.contains("PP1") { "0" } else { "1" };
        let gate = |pin: &str, forced: &str| {
            format!(".names rst {pin} {pin}2\n{}\n", if forced == "1" { "00 0" } else { "01 1" })
        };
        let clock = format!(".subckt {cell} C=c D=d2 E=e2 R=r2 Q=q\n");
        let scratch = Scratch::with(
            "in",
            format!(
                ".model m\n.inputs c rst d e r\n.outputs q\n{}{}{}{clock}.end\n",
                gate("d", "0"),
                gate("e", e),
                gate("r", r)
            ),
        );
        let rows: String = rows.lines().map(|row| format!("0{row} -\n")).collect();
        scratch.write("meaning", format!(".i 4\n.o 1\n.r s0\n{rows}1--- * s0 -\n---- s0 * 0\n---- s1 * 1\n"));
        scratch.ok("fsmtail convert in --reset rst | fsmtail check meaning --replacement -");
    }
}

#[test]
fn the_emitted_tail_resets_from_every_code() {
    // A one-hot ring of three, so the two-latch tail has an unused code.
    let ring = ".subckt $_SDFF_PP1_ C=c R=rst D=y Q=p\n.subckt $_SDFF_PP0_ C=c R=rst D=p Q=q\n.subckt $_SDFF_PP0_ C=c R=rst D=q Q=y\n";
    let scratch = Scratch::with("in", format!(".model m\n.inputs c rst\n.outputs y\n{ring}.end\n"));
    assert_eq!(scratch.minimum("opt in --reset rst -o out.blif"), 3);
    let emitted = scratch.read("out.blif");
    for code in 0..4 {
        let started = emitted.replacen("re c 2", &format!("re c {}", code / 2), 1).replacen(
            "re c 2",
            &format!("re c {}", code % 2),
            1,
        );
        scratch.write("started.blif", started);
        scratch.write("wanted", ".i 1\n.o 1\n1 any a -\n0 a b 0\n0 b c 0\n0 c a 1\n");
        scratch.ok("fsmtail check wanted --replacement started.blif");
    }
}

#[test]
fn a_head_register_with_no_reset_may_start_with_either_value() {
    // `stuck` keeps its power-up value, and the tail delays it by a cycle. Assuming 0 would give one state.
    let delay = ".model delay\n.inputs c rst i\n.outputs o\n.subckt $_SDFF_PP0_ C=c R=rst D=i Q=o\n.end\n";
    let top = ".model top\n.inputs c rst\n.outputs y\n.latch stuck stuck re c 2\n.subckt delay c=c rst=rst i=stuck o=y\n.end\n";
    assert_eq!(Scratch::with("in", [top, delay].concat()).minimum("opt in --tail delay --reset rst"), 2);
}

/// Found by fuzzing: no row depends on the reset alone, so its rows had to be cut out of others.
#[test]
fn an_asynchronous_reset_that_some_rows_ignore() {
    let cell = ".subckt $_DFF_PN0_ C=c R=rst_n D=d Q=q\n.names a b q d\n11- 1\n-01 1\n.names q a y\n11 1\n";
    let scratch = Scratch::with("in", format!(".model m\n.inputs c rst_n a b\n.outputs y\n{cell}.end\n"));
    assert_eq!(scratch.minimum("opt in --reset rst_n=0 -o out.blif"), 2);
    scratch.ok("fsmtail check in --reset rst_n=0 --replacement out.blif");
}

#[test]
fn an_asynchronous_input_is_the_reset_where_none_is_named() {
    let scratch = Scratch::with(
        "in",
        ".model m\n.inputs a c d\n.outputs y\n.subckt $_DFF_PN0_ C=c D=a R=d Q=y\n.end\n",
    );
    scratch
        .ok("fsmtail opt in --format blif")
        .says("note: `d` resets flip-flops asynchronously")
        .prints("$_DFF_PN0_");
}

#[test]
fn a_limit_names_the_phase_and_the_machine() {
    let chain: String = (0..8).map(|bit| format!(".latch q{bit} q{} 0\n", bit + 1)).collect();
    let scratch = Scratch::with("in", format!(".model shift\n.inputs q0\n.outputs q8\n{chain}.end\n"));
    for limit in ["--state-limit 10", "--memory-limit 4K"] {
        scratch
            .sh(&format!("fsmtail opt in {limit}"))
            .exits(3)
            .says("while extracting the states of `shift`");
    }
}

#[test]
fn the_area_objective_keeps_gates_that_nothing_beats() {
    // Five latches in a row take no gate at all.
    let chain: String = (0..5).map(|bit| format!(".latch q{bit} q{} 0\n", bit + 1)).collect();
    let report = Scratch::with("in", format!(".model m\n.inputs q0\n.outputs q5\n{chain}.end\n"))
        .report("opt in --objective area -o out.blif");
    assert_eq!([&report["size_before"], &report["size_after"], &report["latches_after"]], [0, 0, 5]);
}
