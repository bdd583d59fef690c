//! The manual's examples run, and print what it shows.

use std::fs;

use crate::support::{ROOT, Scratch, has_tools};

/// Timings differ from run to run, so a line counts up to its last comma if it ends in one.
fn without_time(line: &str) -> &str {
    line.strip_suffix(" s").and_then(|line| line.rsplit_once(", ")).map_or(line, |(rest, _)| rest)
}

/// Runs each `$` line of the page's `console` blocks in a copy of the checkout's layout.
fn assert_page_runs(page: &str) {
    let scratch = Scratch::new();
    scratch.ok(&format!("ln -s {ROOT}/benchmarks {ROOT}/scripts ."));
    let text = fs::read_to_string(format!("{ROOT}/{page}")).unwrap();
    let blocks = text.split("```console").skip(1).map(|block| block.split_once("```").unwrap().0);
    let examples: Vec<(&str, &str)> = blocks
        .flat_map(|block| block.split("\n$ ").skip(1))
        .map(|example| example.split_once('\n').unwrap_or((example, "")))
        .collect();
    assert!(!examples.is_empty());
    for (command, shown) in examples {
        let ended = scratch.sh(&format!("exec 2>&1; {command}"));
        assert_eq!(ended.code == Some(0), !shown.starts_with("error"), "{command}: {}", ended.stdout);
        if !shown.trim().is_empty() {
            assert_eq!(
                ended.stdout.lines().map(without_time).collect::<Vec<_>>(),
                shown.lines().map(without_time).collect::<Vec<_>>(),
                "{command}"
            );
        }
    }
}

#[test]
fn the_readme() {
    assert_page_runs("README.md");
}

#[test]
fn the_synthesis_page() {
    assert_page_runs("docs/synthesis.md");
}

#[test]
fn the_controller_page() {
    assert_page_runs("docs/controllers.md");
}

#[test]
fn the_certificate_page() {
    assert_page_runs("docs/certificates.md");
}

#[test]
fn the_scan_page() {
    if has_tools(&["yosys"]) {
        assert_page_runs("docs/scan.md");
    }
}

#[test]
fn the_verilog_page() {
    if has_tools(&["yosys"]) {
        assert_page_runs("docs/verilog.md");
    }
}

#[test]
fn the_flow_page() {
    if has_tools(&["yosys", "berkeley-abc", "make"]) {
        assert_page_runs("docs/flows.md");
    }
}

#[test]
fn every_option_is_in_the_manual_the_man_page_and_the_completions() {
    let scratch = Scratch::new();
    let manual = fs::read_to_string(format!("{ROOT}/docs/command-line.md")).unwrap();
    let man = scratch.ok("fsmtail man").stdout.replace("\\-", "-");
    let completions = scratch.ok("fsmtail completions bash").stdout;
    for command in ["opt", "sweep", "scan", "check", "synth", "compose", "convert", "info"] {
        let help = scratch.ok(&format!("fsmtail {command} --help")).prints("Example").stdout;
        for option in help
            .split([' ', '\n', ','])
            .filter(|word| word.starts_with("--"))
            .map(|word| word.trim_end_matches('.'))
        {
            assert!([&manual, &man, &completions].iter().all(|text| text.contains(option)), "{option}");
        }
    }
}
