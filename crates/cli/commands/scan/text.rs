//! A scan for the terminal.

use fsmtail_core::{FoundReset, Item, ResetOrigin, Scan, ScannedMachine, Status};
use fsmtail_formats::Diagnostic;

use crate::failure::{Failure, Result, Status as Exit};
use crate::messages::counted;

/// More findings than this for one machine are listed only by the report, the page and `--verbose`.
const MAX_FINDINGS: usize = 8;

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
    let others = [
        (scan.others.counters, "counter"),
        (scan.others.shift_registers, "shift register"),
        (scan.others.data, "data register"),
    ];
    let others: Vec<String> = others
        .into_iter()
        .filter(|&(count, _)| count > 0)
        .map(|(count, noun)| counted(count, noun))
        .collect();
    let unlisted =
        (!scan.unlisted.is_empty()).then(|| format!("too large to list: {}", scan.unlisted.join(", ")));
    unlisted
        .into_iter()
        .chain((!others.is_empty()).then(|| format!("not machines: {}", others.join(", "))))
        .collect()
}

pub fn table(scan: &Scan) -> String {
    let heading = ["machine", "latches", "states", "transitions"].map(str::to_owned).to_vec();
    let rows = scan
        .machines
        .iter()
        .map(|machine| [machine.name.clone()].into_iter().chain(sizes(machine)).collect());
    let rows: Vec<Vec<String>> =
        (!scan.machines.is_empty()).then_some(heading).into_iter().chain(rows).collect();
    let widths =
        [0, 1, 2].map(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let padded = |row: &Vec<String>| {
        row.iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width + 2 - cell.chars().count())))
            .collect::<String>()
            + &row[3]
    };
    let mut lines: Vec<String> = rows.iter().map(padded).chain(other_registers(scan)).collect();
    let most = if log::log_enabled!(log::Level::Info) { usize::MAX } else { MAX_FINDINGS };
    for findings in scan.findings.chunk_by(|a, b| a.machine == b.machine) {
        lines.extend(findings.iter().take(most).map(|finding| {
            let place =
                finding.source.as_ref().map_or(String::new(), |(file, line)| format!("{file}:{line}: "));
            format!("{place}{}: {}: {}", finding.kind, finding.machine, finding.message)
        }));
        lines.extend((findings.len() > most).then(|| {
            format!("and {} more in {}, which --verbose lists", findings.len() - most, findings[0].machine)
        }));
    }
    lines.into_iter().map(|line| line.replace(char::is_control, "?") + "\n").collect()
}

/// The states and transitions that are undecided.
pub fn open_items(scan: &Scan) -> usize {
    scan.machines.iter().flat_map(ScannedMachine::items).filter(|&(_, status)| status == Status::Open).count()
}

/// The notes, and last the line for a log.
pub fn summary(scan: &Scan, seconds: f64) -> String {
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
    lines.extend(
        scan.reset_hints.iter().map(|hint| format!("note: some machines have no start state; {hint}")),
    );
    lines.extend(
        scan.stopped_by.iter().map(|limit| {
            format!("note: {limit} while scanning `{}`; what is undecided stays open", scan.name)
        }),
    );
    let open = open_items(scan);
    let (machines, findings) =
        (counted(scan.machines.len(), "machine"), counted(scan.findings.len(), "finding"));
    lines.push(format!("{}: {machines}, {findings}, {open} open, {seconds:.2} s", scan.name));
    lines.join("\n")
}

/// The run to the item with this label, whose states go by their names or else by their codes.
pub fn witness(scan: &Scan, label: &str) -> Result<String> {
    let find = |spell: fn(&ScannedMachine, Item) -> String| {
        scan.machines.iter().enumerate().find_map(|(position, machine)| {
            machine.items().find(|&(item, _)| spell(machine, item) == label).map(|found| (position, found))
        })
    };
    let Some((machine, (item, status))) =
        find(ScannedMachine::label).or_else(|| find(ScannedMachine::label_by_codes))
    else {
        let example = scan
            .machines
            .first()
            .map_or(String::new(), |machine| format!(", such as `{}`", machine.label(Item::State(0))));
        let labels =
            scan.machines.iter().flat_map(|machine| machine.items().map(|(item, _)| machine.label(item)));
        let fault = Diagnostic::new(format!("--run: no machine has `{label}`"));
        return Err(fault
            .help(format!("give MACHINE:STATE or MACHINE:FROM>TO{example}"))
            .suggesting(label, labels)
            .into());
    };
    let Some(run) = scan.witness(machine, item) else {
        let exit = if status == Status::Dead { Exit::No } else { Exit::Limit };
        return Err(Failure::new(exit, format!("`{label}` is {status}, so there is no run to show")));
    };
    let mut lines = vec![format!(
        "# {label} occurs in the last of {} after the reset",
        counted(run.cycles.len(), "cycle")
    )];
    lines.extend(run.start.iter().map(|(latch, value)| format!("# start {latch}={}", u8::from(*value))));
    lines.push(["cycle".to_owned()].into_iter().chain(run.inputs).collect::<Vec<_>>().join("\t"));
    let row = |(cycle, values): (usize, &Vec<bool>)| {
        values.iter().fold(cycle.to_string(), |row, &value| row + if value { "\t1" } else { "\t0" })
    };
    lines.extend(run.cycles.iter().enumerate().map(row));
    Ok(lines.join("\n") + "\n")
}
