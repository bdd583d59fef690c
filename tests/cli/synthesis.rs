//! `synth`.

use fsmtail_bench::exponential;

use crate::support::{Scratch, text_of};

#[test]
fn a_decoder_is_synthesized_for_the_nrzi_encoder() {
    let scratch = Scratch::new();
    for out in ["tail.kiss2", "tail.blif"] {
        // It must know the last level, to decode, and the last bit.
        assert_eq!(
            scratch.minimum(&format!("synth nrzi_encoder.kiss2 two_ones.kiss2 -o {out} --dump-om om.dot")),
            4
        );
        scratch.ok(&format!("fsmtail check nrzi_encoder.kiss2 --spec two_ones.kiss2 --replacement {out}"));
    }
    assert!(scratch.read("om.dot").contains("high, one"));
    scratch
        .sh("fsmtail check nrzi_encoder.kiss2 --spec two_ones.kiss2 --replacement two_ones.kiss2")
        .exits(1);
    scratch.sh("fsmtail synth nrzi_encoder.kiss2 two_ones.kiss2 --max-states 3").exits(1);
    assert_eq!(
        scratch
            .ok("fsmtail synth nrzi_encoder.kiss2 two_ones.kiss2 --feasible-only")
            .says("a tail exists")
            .stdout,
        ""
    );
}

#[test]
fn a_head_that_loses_information_has_no_tail_unless_its_input_is_shared() {
    let scratch = Scratch::new();
    let ended =
        scratch.sh("fsmtail synth pulse_encoder.kiss2 two_ones.kiss2 -o tail.kiss2 --report report.json");
    ended
        .exits(1)
        .says("  1     1       1      0\n  2     0       0      0\n")
        .says("  1     1       1      0\n  2     1       0      1\n");
    assert!(scratch.json("report.json")["feasible"] == false && !scratch.path("tail.kiss2").exists());
    // The flag is then `bit` without `line`, which takes no memory.
    assert_eq!(scratch.minimum("synth pulse_encoder.kiss2 two_ones.kiss2 --shared-input bit"), 1);
}

#[test]
fn past_the_state_limit_it_says_that_a_tail_exists() {
    let scratch = Scratch::with(
        "problem",
        text_of(exponential::split(&exponential::observations(6)).map(|machine| machine.to_table())),
    );
    scratch
        .sh("fsmtail synth problem --state-limit 20")
        .exits(3)
        .says("a tail exists")
        .says("needs at least")
        .says("--state-limit");
}
