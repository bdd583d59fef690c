//! `scan` on control that is made of single flip-flops.

use crate::hangs::{cases, findings, states};
use crate::support::{Scratch, has_tools};
use crate::waveform::replayed;

/// `busy` waits for a count of `length + 1`, which is 256 for the greatest length. `late` only waits for `busy`.
const SLEEP: &str = "module sleep(input clk, rst, go, input [7:0] wanted, output reg busy, late, seen, output reg [7:0] count);
  reg [7:0] length;
  always @(posedge clk)
    if (rst) begin busy <= 0; late <= 0; seen <= 0; count <= 0; length <= 0; end
    else begin
      count <= busy ? count + 1 : 0;
      if (!busy && go) begin busy <= 1; length <= wanted; end
      else if (count == length + 1) busy <= 0;
      if (!busy) late <= 0; else if (count == 3) late <= 1;
      if (go) seen <= 1;
    end
endmodule
";

/// `again` is a flag in the same loop as the states.
const ONE_HOT: &str =
    "module hot(input clk, rst, go, done, output reg s_idle, s_work, s_retry, s_end, again);
  always @(posedge clk)
    if (rst) {s_idle, s_work, s_retry, s_end, again} <= 5'b10000;
    else begin
      again <= s_idle & go;
      s_idle <= s_idle & !go | s_end;
      s_work <= s_idle & go | s_retry;
      s_retry <= s_work & RETRY;
      s_end <= s_work & END;
    end
endmodule
";

#[test]
fn a_flag_that_is_stuck_or_forgotten_is_listed_with_its_finding() {
    if has_tools(&["yosys"]) {
        let scratch = cases();
        for (file, name, finding) in [
            ("one_bit.v", "tx_state", "no-way-out tx_state 1 8"),
            ("flag_reset.v", "pending", "no-reset pending  2"),
        ] {
            let report = scratch.report(&format!("scan {file}"));
            assert_eq!(findings(&report), [finding]);
            assert_eq!(report["machines"].as_array().unwrap().len(), 1);
            assert_eq!(report["machines"][0]["name"], name);
        }

        scratch.ok("sed -i 's/head <= 1;$/{head, pending} <= 2;/' flag_reset.v; sed -i \"s/n + 3'd2/n + 3'd1/\" one_bit.v");
        for file in ["one_bit.v", "flag_reset.v"] {
            scratch.ok(&format!("fsmtail scan {file}")).says("0 machines, 0 findings, 0 open");
        }
    }
}

#[test]
fn a_flag_that_hangs_on_the_greatest_value_of_a_bus_is_found_and_those_behind_it_are_not() {
    if has_tools(&["yosys", "iverilog"]) {
        let scratch = Scratch::with("sleep.v", SLEEP);
        let report = scratch.report("scan sleep.v --run deadlock --vcd run.vcd");
        assert_eq!(findings(&report), ["deadlock busy 1 7"]);
        assert!(report["findings"][0]["invariant"][0].as_str().unwrap().contains("length[7:0]==255"));
        assert_eq!(replayed(&scratch, "sleep.v", "busy"), "1");

        scratch.write("sleep.v", SLEEP.replace("length + 1", "length"));
        scratch.ok("fsmtail scan sleep.v").says("0 machines, 0 findings");
    }
}

#[test]
fn a_flag_needs_no_reset_if_it_is_set_before_it_is_read() {
    let design = "module top(input clk, rst, go, up, down, output reg started, output y);
        reg mode;
        always @(posedge clk)
          if (rst) started <= 0;
          else if (go) begin started <= 1; mode <= 0; end
          else if (up) mode <= 1;
        assign y = READ;
        endmodule";
    if has_tools(&["yosys"]) {
        let scratch = Scratch::with("guarded.v", design.replace("READ", "mode & started"));
        scratch.write("bare.v", design.replace("READ", "mode"));
        assert_eq!(findings(&scratch.report("scan guarded.v")), [""; 0]);
        assert_eq!(findings(&scratch.report("scan bare.v")), ["no-reset mode  2"]);
    }
}

#[test]
fn single_flip_flops_that_pass_a_token_are_one_machine() {
    if has_tools(&["yosys"]) {
        let scanned = |retry: &str, end: &str| {
            let scratch = Scratch::with("hot.v", ONE_HOT.replace("RETRY", retry).replace("END", end));
            scratch.report("scan hot.v")
        };
        let sound = scanned("(again & !done)", "(!again | done)");
        assert_eq!(states(&sound["machines"][0]), "s_end s_idle s_retry s_work");
        assert_eq!(findings(&sound), [""; 0]);

        // The second time round, no state takes the token unless `done` is there.
        let lossy = scanned("(again & !done)", "done");
        assert_eq!(findings(&lossy), ["no-way-out s_idle+3 (none) 1"]);

        // `again` is always on as the work begins.
        let idle = scanned("!again", "again");
        assert_eq!(states(&idle["machines"][0]), "s_end s_idle s_retry:dead s_work");
        assert_eq!(findings(&idle)[0], "dead-state s_idle+3 s_retry 1");
    }
}

#[test]
fn a_clock_gate_hides_nothing() {
    if has_tools(&["yosys", "iverilog"]) {
        let scratch = cases();
        let own = "reg open_;\n  always @* if (!clk) open_ = wake;\n  wire gclk = clk & open_;";
        let nested = "wire half, gclk; gate a(clk, wake, half), b(half, !go | ack, gclk);\n\n";
        let gate = "module gate(input c, e, output g); reg l; always @* if (c == 0) l = e; assign g = l && c; endmodule";
        scratch.write("nested.v", scratch.read("clock_gate.v").replace(own, nested) + gate);
        for file in ["clock_gate.v", "nested.v"] {
            let report = scratch.report(&format!("scan {file} --run deadlock --vcd run.vcd"));
            assert_eq!(findings(&report), ["deadlock state TAKE 18"]);
            assert_eq!(states(&report["machines"][0]), "ASK PAUSE REST TAKE");
            assert_eq!(replayed(&scratch, file, "state"), "TAKE");
        }
    }
}
