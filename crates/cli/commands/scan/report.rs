//! A scan for other programs: the report, and SARIF 2.1.0.

use fsmtail_core::{FindingKind, Scan, ScannedMachine};
use indexmap::IndexSet;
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

/// SARIF's level for a kind, and what it means.
fn rule(kind: FindingKind) -> (&'static str, &'static str) {
    match kind {
        FindingKind::Deadlock => ("error", "A state can wait for ever"),
        FindingKind::SameCode => ("error", "Two states have one code"),
        FindingKind::CodeTooWide => ("error", "A state's code does not fit its register"),
        FindingKind::NoWayOut => ("warning", "Only a reset leaves a state"),
        FindingKind::Trap => ("warning", "Only a reset leaves a group of states"),
        FindingKind::NoReset => ("warning", "The reset does not set a machine"),
        FindingKind::InferredLatch => ("warning", "The next state is not assigned on every path"),
        FindingKind::DeadState => ("warning", "A state is never reached"),
        FindingKind::DeadTransition => ("note", "A transition is never taken"),
        FindingKind::SameStates => ("note", "Some states could be one"),
        _ => ("warning", "A machine may not do what was meant"),
    }
}

/// A path under the working folder becomes relative to it, which is how a repository's files are found.
fn uri(file: &str) -> String {
    let path = std::path::Path::new(file);
    let here = std::env::current_dir().unwrap_or_default();
    let path = path.strip_prefix(here).unwrap_or(path);
    let byte = |byte: u8| {
        if byte.is_ascii_alphanumeric() || b"-._~/".contains(&byte) {
            char::from(byte).to_string()
        } else {
            format!("%{byte:02X}")
        }
    };
    let text: String =
        path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/").bytes().map(byte).collect();
    if path.is_absolute() { format!("file:///{}", text.trim_start_matches('/')) } else { text }
}

/// A finding with no place of its own is put at the start of the `design`, since a result needs one to be shown.
pub fn sarif(findings: &[Judged], design: Option<&str>) -> String {
    let rules: IndexSet<Value> = findings
        .iter()
        .map(|judged| {
            let id = judged.finding.kind.to_string();
            let (level, text) = rule(judged.finding.kind);
            json!({"id": id, "shortDescription": {"text": text}, "defaultConfiguration": {"level": level}})
        })
        .collect();
    let results: Value = findings.iter().map(|&judged| sarif_result(judged, design)).collect();
    let driver =
        json!({"name": "fsmtail", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)});
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": results}],
    });
    format!("{log:#}\n")
}

fn sarif_result(Judged { finding, is_allowed }: Judged, design: Option<&str>) -> Value {
    let (file, line) = match &finding.source {
        Some((file, line)) => (file.as_str(), *line),
        None => (design.unwrap_or("-"), 1),
    };
    let place = json!({"artifactLocation": {"uri": uri(file)}, "region": {"startLine": line.max(1)}});

    // Braces would begin a placeholder, and brackets a link.
    let text = format!("{}: {}", finding.machine, finding.message);
    let text = text.replace('{', "{{").replace('}', "}}").replace("](", "] (");
    let (level, _) = rule(finding.kind);
    let suppression = is_allowed.then(|| json!({"kind": "external", "justification": "--allow"}));
    json!({
        "ruleId": finding.kind.to_string(),
        "level": level,
        "message": {"text": text},
        "locations": [{"physicalLocation": place}],
        "partialFingerprints": {"finding/v1": label_of(finding)},
        "suppressions": Vec::from_iter(suppression),
    })
}
