//! A scan for the terminal.

use fsmtail_core::{FoundReset, Obstacle, ResetOrigin, Scan, ScannedMachine, Status};

use super::messages::Message;
use crate::messages::counted;

/// More findings than this for one machine are listed only by the report, the page and `--verbose`.
const MAX_FINDINGS: usize = 8;
const MAX_UNDRIVEN: usize = 12;

/// Such as `9 (1 dead, 2 open)`.
fn tally(statuses: impl Iterator<Item = Status> + Clone) -> String {
    let count = |wanted| statuses.clone().filter(|&status| status == wanted).count();
    let parts: Vec<String> = [Status::Dead, Status::Open]
        .into_iter()
        .filter(|&status| count(status) > 0)
        .map(|status| format!("{} {status}", count(status)))
        .collect();
    let all = statuses.clone().count();
    if parts.is_empty() { all.to_string() } else { format!("{all} ({})", parts.join(", ")) }
}

/// Its latches, states and transitions.
pub fn sizes(machine: &ScannedMachine) -> [String; 3] {
    [
        machine.latches.len().to_string(),
        tally(machine.states.iter().map(|state| state.status)),
        tally(machine.transitions.iter().map(|step| step.status)),
    ]
}

pub fn other_registers(scan: &Scan) -> Vec<String> {
    let mut others = Vec::new();
    for (count, noun) in [
        (scan.others.counters, "counter"),
        (scan.others.shift_registers, "shift register"),
        (scan.others.data, "data register"),
    ] {
        if count > 0 {
            others.push(counted(count, noun));
        }
    }

    let mut lines = Vec::new();
    if !scan.unlisted.is_empty() {
        lines.push(format!("too large to list: {}", scan.unlisted.join(", ")));
    }
    if !others.is_empty() {
        lines.push(format!("not machines: {}", others.join(", ")));
    }
    lines
}

pub fn table(scan: &Scan, messages: &[Message]) -> String {
    let mut lines = machine_lines(scan);
    lines.extend(other_registers(scan));
    for machine in &scan.machines {
        lines.extend(why_open(machine).map(|why| format!("open in {}: {why}", machine.name)));
    }

    let most = if log::log_enabled!(log::Level::Info) { usize::MAX } else { MAX_FINDINGS };
    for findings in messages.chunk_by(|a, b| a.finding.machine == b.finding.machine) {
        lines.extend(findings.iter().take(most).map(finding_line));
        if findings.len() > most {
            let machine = &findings[0].finding.machine;
            lines.push(format!("and {} more in {machine}, which --verbose lists", findings.len() - most));
        }
    }
    lines.into_iter().map(|line| line.replace(char::is_control, "?") + "\n").collect()
}

fn machine_lines(scan: &Scan) -> Vec<String> {
    if scan.machines.is_empty() {
        return Vec::new();
    }
    let mut rows = vec![["machine", "latches", "states", "transitions"].map(str::to_owned)];
    for machine in &scan.machines {
        let [latches, states, transitions] = sizes(machine);
        rows.push([machine.name.clone(), latches, states, transitions]);
    }

    let widths =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let padded = |row: &[String; 4]| {
        let cells = row
            .iter()
            .zip(widths)
            .map(|(cell, width)| cell.clone() + &" ".repeat(width + 2 - cell.chars().count()));
        cells.collect::<String>() + &row[3]
    };
    rows.iter().map(padded).collect()
}

fn finding_line(message: &Message) -> String {
    let finding = message.finding;
    let place = finding.source.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
    let mark = if message.is_allowed { " (allowed)" } else { "" };
    format!("{place}{}{mark}: {}", finding.kind, message.text())
}

/// Such as `3 behind a box, 1 too deep`.
fn why_open(machine: &ScannedMachine) -> Option<String> {
    let obstacles = || {
        machine
            .states
            .iter()
            .map(|state| state.obstacle)
            .chain(machine.transitions.iter().map(|step| step.obstacle))
    };
    let reasons = [
        (Obstacle::Box, "behind a box"),
        (Obstacle::Clocks, "for the timing of the clocks"),
        (Obstacle::Depth, "at too great a depth"),
        (Obstacle::Effort, "for lack of effort"),
    ];
    let counts =
        reasons.map(|(obstacle, words)| (obstacles().filter(|&own| own == Some(obstacle)).count(), words));
    let parts: Vec<String> = counts
        .iter()
        .filter(|(count, _)| *count > 0)
        .map(|(count, words)| format!("{count} {words}"))
        .collect();
    (!parts.is_empty()).then(|| parts.join(", "))
}

/// The states and transitions that are undecided.
pub fn open_items(scan: &Scan) -> usize {
    scan.machines.iter().flat_map(ScannedMachine::items).filter(|&(_, status)| status == Status::Open).count()
}

/// Why the scan may have missed something that it looks for.
pub fn why_incomplete(scan: &Scan) -> Option<String> {
    match (&scan.stopped_by, open_items(scan), scan.unlisted.len()) {
        (Some(_), ..) => Some("stopped by the time limit".to_owned()),
        (None, 0, 0) => None,
        (None, _, 0) => Some("what is open may hide a hang".to_owned()),
        (None, _, unlisted) => Some(format!("{} too large to check", counted(unlisted, "machine"))),
    }
}

/// The notes, and last the line for a log.
pub fn summary(scan: &Scan, messages: &[Message], seconds: f64) -> String {
    let held =
        if scan.reset_cycles > 1 { format!(" --reset-cycles {}", scan.reset_cycles) } else { String::new() };
    let found = |FoundReset { name, active, origin, .. }: &FoundReset| {
        let what = match origin {
            ResetOrigin::Lock => "the lock of a PLL",
            ResetOrigin::PowerOn => "a power-on reset",
            _ => "a reset",
        };
        format!("note: `{name}` is {what}, so it is taken as --reset {name}={}{held}", u8::from(*active))
    };
    let mut lines: Vec<String> = scan.found_resets.iter().map(found).collect();
    for hint in &scan.reset_hints {
        lines.push(format!("note: some machines have no start state; {hint}"));
    }
    if let Some(limit) = &scan.stopped_by {
        lines.push(format!("note: {limit} while scanning `{}`; what is undecided stays open", scan.name));
    }
    if !scan.undriven.is_empty() {
        let names: Vec<String> =
            scan.undriven.iter().take(MAX_UNDRIVEN).map(|net| format!("`{net}`")).collect();
        let more = if scan.undriven.len() > MAX_UNDRIVEN { " and more, which the report lists" } else { "" };
        lines
            .push(format!("note: a net with no driver is taken as a free input: {}{more}", names.join(", ")));
    }

    let open = open_items(scan);
    let allowed = messages.iter().filter(|message| message.is_allowed).count();
    let machines = counted(scan.machines.len(), "machine");
    let findings = counted(messages.len() - allowed, "finding");
    let allowed = if allowed > 0 { format!(", {allowed} allowed") } else { String::new() };
    let caveat = why_incomplete(scan).map_or(String::new(), |why| format!("; incomplete: {why}"));
    lines
        .push(format!("{}: {machines}, {findings}{allowed}, {open} open, {seconds:.2} s{caveat}", scan.name));
    lines.join("\n")
}
