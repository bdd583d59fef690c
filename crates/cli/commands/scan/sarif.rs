//! The findings as SARIF 2.1.0, for code scanning.

use fsmtail_core::FindingKind;
use indexmap::IndexSet;
use serde_json::{Value, json};

use super::messages::Message;
use super::run::label_of;

/// What SARIF says of a kind of finding.
struct Rule {
    level: &'static str,
    title: &'static str,
    description: &'static str,
    help: &'static str,
}

fn rule(kind: FindingKind) -> Rule {
    match kind {
        FindingKind::Deadlock => Rule {
            level: "error",
            title: "A state can wait for ever",
            description: "The state has a way out, but the design can get to where no input ever takes it again.",
            help: "Run `fsmtail scan --run deadlock:MACHINE:STATE --vcd hang.vcd` for the run that gets there.",
        },
        FindingKind::SameCode => Rule {
            level: "error",
            title: "Two states have one code",
            description: "Two names of one machine have the same value, so the logic cannot tell the states apart.",
            help: "Give each state a value of its own.",
        },
        FindingKind::CodeTooWide => Rule {
            level: "error",
            title: "A state's code does not fit its register",
            description: "The register drops the upper bits of the code, so the machine is never in that state.",
            help: "Widen the register, and the variable that holds its next value.",
        },
        FindingKind::NoWayOut => Rule {
            level: "warning",
            title: "Only a reset leaves a state",
            description: "No transition leads out of the state, or each one is proved never to be taken.",
            help: "Check the assignments and conditions in the state's arm.",
        },
        FindingKind::Trap => Rule {
            level: "warning",
            title: "Only a reset leaves a group of states",
            description: "The machine can leave its working loop for states from which nothing leads back.",
            help: "Add a transition back out of the group.",
        },
        FindingKind::NoReset => Rule {
            level: "warning",
            title: "The reset does not set a machine",
            description: "After a reset, some flip-flop of the machine or flag still has the value that it had before.",
            help: "Assign it in the reset branch, and see that no later assignment overrides that.",
        },
        FindingKind::InferredLatch => Rule {
            level: "warning",
            title: "The next state is not assigned on every path",
            description: "A combinational block can leave the next state as it was, so synthesis makes a latch of it.",
            help: "Assign a default at the top of the block.",
        },
        FindingKind::DeadState => Rule {
            level: "warning",
            title: "A state is never reached",
            description: "It is proved that no run from the reset reaches the state.",
            help: "Correct the condition on the way in, or remove the state.",
        },
        FindingKind::DeadTransition => Rule {
            level: "note",
            title: "A transition is never taken",
            description: "It is proved that the assignment never changes the state.",
            help: "Correct its condition, or remove it.",
        },
        FindingKind::SameStates => Rule {
            level: "note",
            title: "Some states could be one",
            description: "The states drive the same values everywhere, and go on alike under every condition.",
            help: "Look for an output that one of them should drive, or merge them.",
        },
        _ => Rule {
            level: "warning",
            title: "A machine may not do what was meant",
            description: "The machine has a property that is seldom intended.",
            help: "Read the message against the source.",
        },
    }
}

fn rule_entry(kind: FindingKind) -> Value {
    let Rule { level, title, description, help } = rule(kind);
    json!({
        "id": kind.to_string(),
        "shortDescription": {"text": title},
        "fullDescription": {"text": description},
        "help": {"text": format!("{help} If it is meant, give `--allow {kind}:MACHINE`.")},
        "defaultConfiguration": {"level": level},
    })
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

/// GitHub ignores SARIF's suppressions, so allowed findings are left out. A result needs a place to be shown, so one that
/// has none is put at the start of the `design`.
pub fn log(messages: &[Message], design: Option<&str>) -> String {
    let reported = || messages.iter().filter(|message| !message.is_allowed);
    let rules: IndexSet<Value> = reported().map(|message| rule_entry(message.finding.kind)).collect();
    let results: Value = reported().map(|message| result(message, design)).collect();
    let driver =
        json!({"name": "fsmtail", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)});
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{"tool": {"driver": driver}, "results": results}],
    });
    format!("{log:#}\n")
}

fn result(message: &Message, design: Option<&str>) -> Value {
    let finding = message.finding;
    let (file, line) = match &finding.source {
        Some((file, line)) => (file.as_str(), *line),
        None => (design.unwrap_or("-"), 1),
    };
    let place = json!({"artifactLocation": {"uri": uri(file)}, "region": {"startLine": line.max(1)}});

    // Braces would begin a placeholder, and brackets a link.
    let text = message.text().replace('{', "{{").replace('}', "}}").replace("](", "] (");
    json!({
        "ruleId": finding.kind.to_string(),
        "level": rule(finding.kind).level,
        "message": {"text": text},
        "locations": [{"physicalLocation": place}],
        "partialFingerprints": {"finding/v1": label_of(finding)},
        "suppressions": [],
    })
}
