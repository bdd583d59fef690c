//! Files, pipes, signals and child processes.

use std::os::unix::process::ExitStatusExt;
use std::time::Duration;

use fsmtail_bench::generators::Family;
use rustix::process::{Pid, Signal, kill_process};

use crate::support::{Scratch, generated, has_tools};

/// A design whose bounds only SAT can bring together.
fn hard() -> Scratch {
    Scratch::with("hard", generated(Family::Narrow, 8, 24, HARD_SEED))
}
const HARD_SEED: u64 = 44;

/// A solver that never answers, and leaves the number of a process of its own in `pid`.
const SLEEPER: &str = "--sat-cmd \"sh -c 'sleep 1000 & echo \\$! >pid.tmp; mv pid.tmp pid; wait'\" -j 1";

fn wait_until(condition: impl Fn() -> bool) {
    let is_met = (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        condition()
    });
    assert!(is_met);
}

fn assert_solver_ends(scratch: &Scratch) {
    // A process that is dead but not yet reaped is in state Z.
    wait_until(|| {
        matches!(scratch.sh("ps -o stat= -p $(cat pid)").stdout.trim().chars().next(), None | Some('Z'))
    });
}

#[test]
fn a_signal_leaves_no_file_and_no_child() {
    for signal in [Signal::INT, Signal::TERM] {
        let scratch = hard();
        let mut files = scratch.files();
        let mut child = scratch
            .command(&format!("exec fsmtail opt hard -o out.kiss2 --timeout 0 {SLEEPER}"))
            .spawn()
            .unwrap();
        wait_until(|| scratch.path("pid").exists());
        kill_process(Pid::from_child(&child), signal).unwrap();
        assert_eq!(child.wait().unwrap().signal(), Some(signal.as_raw()));
        assert_solver_ends(&scratch);
        files.push("pid".to_owned());
        files.sort();
        assert_eq!(scratch.files(), files);
    }
}

#[test]
fn the_deadline_stops_an_external_solver_and_keeps_the_best_tail() {
    let scratch = hard();
    let report = scratch.report(&format!("opt hard -o out.kiss2 --timeout 3 {SLEEPER}"));
    assert_eq!((&report["optimal"], &report["stopped_by"]), (&false.into(), &"timeout".into()));
    scratch.ok("fsmtail check hard --replacement out.kiss2");
    // On a slow computer, the deadline may come before the solver is started.
    if scratch.path("pid").exists() {
        assert_solver_ends(&scratch);
    }
}

#[test]
fn a_solver_that_fails_or_invents_a_model_proves_nothing() {
    for solver in ["false", "printf \"s SATISFIABLE\\nv 0\\n\"", "echo s UNSATISFIABLE; touch shell-was-here"]
    {
        let scratch = hard();
        assert_eq!(scratch.report(&format!("opt hard --sat-cmd '{solver}'"))["stopped_by"], "solver");
        assert!(!scratch.path("shell-was-here").exists());
    }
}

#[test]
fn a_solver_that_fails_is_quoted_and_one_that_contradicts_its_status_is_not_believed() {
    for (script, message) in [
        ("echo no licence >&2; exit 1", "said `no licence`"),
        ("echo s UNSATISFIABLE; exit 10", "contradicts its status"),
    ] {
        let scratch = hard();
        scratch.ok(&format!("fsmtail opt hard --sat-cmd \"sh -c '{script}'\" --report r.json")).says(message);
        assert_eq!(scratch.json("r.json")["optimal"], false);
    }
}

#[test]
fn cadical_and_splr_agree() {
    if has_tools(&["cadical"]) {
        let scratch = hard();
        assert_eq!(
            scratch.minimum("opt hard --timeout 0 --sat-cmd 'cadical -q'"),
            scratch.minimum("opt hard --timeout 0")
        );
    }
}

#[test]
fn input_that_never_comes_ends_at_the_deadline() {
    Scratch::new().sh("mkfifo pipe; fsmtail opt pipe --timeout 0.01").exits(3).says("time limit");
}

#[test]
fn a_failed_write_replaces_nothing() {
    let scratch = Scratch::with("out.kiss2", "precious");
    let files = scratch.files();
    scratch
        .sh("ulimit -f 0; fsmtail opt link.kiss2 -o out.kiss2")
        .exits(2)
        .says("out.kiss2: cannot write it");
    scratch
        .sh("fsmtail opt link.kiss2 -o out.kiss2 --report /dev/full")
        .exits(2)
        .says("/dev/full: cannot write it");
    scratch.sh("fsmtail opt link.kiss2 >/dev/full").exits(2).says("standard output");
    scratch.sh("fsmtail opt link.kiss2 -o out.kiss2 --report ./out.kiss2").exits(2).says("two outputs");
    assert_eq!((scratch.read("out.kiss2"), scratch.files()), ("precious".to_owned(), files));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let scratch = Scratch::new();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = scratch.command("exec fsmtail opt link.kiss2").stdout(writer).output().unwrap();
    assert_eq!((output.status.signal(), output.stderr), (Some(Signal::PIPE.as_raw()), Vec::new()));
    scratch.ok("fsmtail opt link.kiss2 -v -o out.kiss2 2>/dev/full");
}

#[test]
fn descriptors_and_links_are_written_through() {
    let scratch = Scratch::with("log", "first\n");
    let table = scratch.ok("fsmtail opt link.kiss2 -o /dev/stdout").prints(".s 2").stdout;
    scratch.ok("fsmtail opt link.kiss2 -o /dev/stdout >>log; fsmtail opt link.kiss2 -o /dev/fd/3 3>>log");
    assert_eq!(scratch.read("log"), format!("first\n{table}{table}"));
    scratch.ok("touch real; chmod 640 real; ln -s real alias; fsmtail opt link.kiss2 -o alias; test -L alias; ls -l real").prints("-rw-r-----");
    assert_eq!(scratch.read("real"), table);
}

#[test]
fn an_input_is_never_overwritten() {
    let scratch = Scratch::new();
    let before = scratch.read("link.kiss2");
    for script in [
        "fsmtail opt link.kiss2 -o ./link.kiss2",
        "ln -s link.kiss2 alias; fsmtail opt link.kiss2 --report alias",
        "fsmtail opt - -o link.kiss2 <link.kiss2",
    ] {
        scratch.sh(script).exits(2).says("also an input");
    }
    assert_eq!(scratch.read("link.kiss2"), before);
}

#[test]
fn parallel_runs_onto_one_file_leave_it_whole() {
    let scratch = Scratch::new();
    let table = scratch.ok("fsmtail opt link.kiss2 | tee out.kiss2").stdout;
    let files = scratch.files();
    scratch.ok("seq 24 | xargs -P 12 -I @ fsmtail opt link.kiss2 -o out.kiss2");
    assert_eq!((scratch.read("out.kiss2"), scratch.files()), (table, files));
}

#[test]
fn progress_shows_on_a_terminal_and_not_in_a_log() {
    if has_tools(&["script"]) {
        let scratch = hard();
        let run = format!("fsmtail opt hard -o out.kiss2 --timeout 2 {SLEEPER}");
        assert!(!scratch.ok(&run).stderr.contains('\r'));
        scratch.write("run.sh", run);
        scratch
            .ok("TERM=xterm script -qec 'bash run.sh' /dev/null")
            .prints(" states, 1.")
            .prints("\r\x1b[Khard: 24 -> ");
    }
}
