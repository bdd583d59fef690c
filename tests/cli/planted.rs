//! `scan` on random clean machines, and on the same with one fault each. `FSMTAIL_SEEDS` sets the count.

mod generator;
mod walk;

use serde_json::Value;

use self::generator::{Design, FAULTS};
use self::walk::Walk;
use crate::support::{Scratch, has_tools};
use crate::waveform::replayed;

fn items<'a>(object: &'a Value, field: &str) -> &'a [Value] {
    object[field].as_array().unwrap()
}

fn number(code: &Value) -> u32 {
    u32::from_str_radix(code.as_str().unwrap(), 2).unwrap()
}

/// Nothing is open, just what the walk meets is live, and each hang that is reported is one.
fn assert_agrees(report: &Value, walk: &Walk, context: &str) {
    for (position, machine) in items(report, "machines").iter().enumerate() {
        let with_status = |field: &str, status: &'static str| {
            items(machine, field).iter().filter(move |item| item["status"] == status)
        };
        assert_eq!(
            with_status("states", "open").chain(with_status("transitions", "open")).count(),
            0,
            "{context}"
        );
        assert_eq!(
            walk.states[position],
            with_status("states", "live").map(|state| number(&state["code"])).collect(),
            "{context}"
        );
        let steps = with_status("transitions", "live").map(|step| [&step["from"], &step["to"]].map(number));
        assert_eq!(walk.steps[position], steps.collect(), "{context}");
        let hangs = items(report, "findings").iter().filter(|finding| {
            ["no-way-out", "trap", "deadlock"].contains(&finding["kind"].as_str().unwrap())
        });
        for hang in hangs.filter(|finding| finding["machine"] == machine["name"]) {
            let codes: Vec<u32> = items(hang, "codes").iter().map(number).collect();
            assert!(walk.can_be_stuck(position, &codes), "{hang}: {context}");
        }
    }
}

#[test]
fn planted_faults_are_found_and_clean_designs_have_no_finding() {
    if !has_tools(&["yosys", "iverilog"]) {
        return;
    }
    let scratch = Scratch::new();
    let seeds = std::env::var("FSMTAIL_SEEDS").map_or(5, |count| count.parse().unwrap());
    let mut missed = Vec::new();
    for (seed, fault) in (0..seeds).flat_map(|seed| {
        FAULTS.map(Some).into_iter().chain([None, None]).zip(11 * seed..).map(|(fault, seed)| (seed, fault))
    }) {
        let design = Design::random(seed, fault);
        let context = format!("seed {seed}, {fault:?}\n{}", design.verilog());
        scratch.write("pair.sv", design.verilog());
        let report = scratch.report("scan pair.sv --reset rst");
        assert_eq!(items(&report, "machines").len(), 2, "{context}");
        if !matches!(fault, Some("no-reset" | "inferred-latch")) {
            assert_agrees(&report, &Walk::of(&design), &context);
        }
        let findings = items(&report, "findings");
        let found = findings.iter().find(|finding| {
            Some(finding["kind"].as_str().unwrap()) == fault && finding["machine"] == "asker"
        });
        assert!(fault.is_some() || findings.is_empty(), "{findings:?}: {context}");
        missed.extend(fault.filter(|_| found.is_none()).map(|fault| (seed, fault)));
        if let Some(hang) = found.filter(|_| matches!(fault, Some("deadlock" | "no-way-out" | "trap"))) {
            let state = hang["states"][0].as_str().unwrap();
            let label = hang["run"].as_str().map_or(format!("asker:{state}"), str::to_owned);
            scratch.ok(&format!("fsmtail scan pair.sv --reset rst --run {label} --vcd run.vcd"));
            let end = replayed(&scratch, "pair.sv", "asker");
            assert!(items(hang, "states").contains(&end.into()), "{context}");
        }
    }
    println!("missed {} of {}: {missed:?}", missed.len(), FAULTS.len() as u64 * seeds);
    assert!(20 * missed.len() as u64 <= FAULTS.len() as u64 * seeds, "{missed:?}");
}
