//! A scan as the JSON report.

use fsmtail_core::{FindingKind, Scan, ScannedMachine};
use serde_json::{Value, json};

use super::allowance::Judged;
use super::run::label_of;
use crate::report;

fn at(source: &Option<(String, u32)>, mut object: Value) -> Value {
    let (file, line) = source.clone().unzip();
    object["file"] = file.into();
    object["line"] = line.into();
    object
}

fn machine(machine: &ScannedMachine) -> Value {
    let code = |state: usize| &machine.states[state].code;
    let states = machine.states.iter().map(|state| {
        let why = state.obstacle.map(|obstacle| obstacle.to_string());
        let object = json!({
            "code": state.code,
            "name": state.name,
            "status": state.status.to_string(),
            "why_open": why,
        });
        at(&state.source, object)
    });
    let transitions = machine.transitions.iter().map(|step| {
        let object = json!({
            "from": code(step.from),
            "to": code(step.to),
            "condition": step.condition,
            "status": step.status.to_string(),
            "why_open": step.obstacle.map(|obstacle| obstacle.to_string()),
        });
        at(&step.source, object)
    });

    let mut object = at(&machine.source, json!({"name": machine.name}));
    object["latches"] = json!(machine.latches);
    object["start"] = json!(machine.start.map(code));
    object["states"] = states.collect();
    object["transitions"] = transitions.collect();
    object
}

pub fn json(scan: &Scan, findings: &[Judged], seconds: f64) -> String {
    let findings = findings.iter().map(|&Judged { finding, is_allowed }| {
        let is_a_deadlock = finding.kind == FindingKind::Deadlock;
        let object = json!({
            "kind": finding.kind.to_string(),
            "machine": finding.machine,
            "codes": finding.codes,
            "states": finding.states,
            "message": finding.message,
            "allowed": is_allowed,
            "run": is_a_deadlock.then(|| label_of(finding)),
            "invariant": is_a_deadlock.then_some(&finding.invariant),
        });
        at(&finding.source, object)
    });
    let resets = scan.found_resets.iter().map(|reset| {
        json!({"name": reset.name, "active": u8::from(reset.active), "origin": reset.origin.to_string()})
    });
    report::render(json!({
        "name": scan.name,
        "machines": scan.machines.iter().map(machine).collect::<Value>(),
        "findings": findings.collect::<Value>(),
        "found_resets": resets.collect::<Value>(),
        "undriven": scan.undriven,
        "unlisted": scan.unlisted,
        "others": {
            "counters": scan.others.counters,
            "shift_registers": scan.others.shift_registers,
            "data": scan.others.data,
        },
        "stopped_by": scan.stopped_by.as_ref().map(|_| "timeout"),
        "seconds": {"total": seconds},
    }))
}
