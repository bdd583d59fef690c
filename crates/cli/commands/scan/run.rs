//! The run of `--run`, as a table and as a waveform.

use std::io;

use fsmtail_core::{Finding, FindingKind, Item, Scan, ScannedMachine, Status, Wave, Witness};
use fsmtail_formats::{Diagnostic, UniqueNames};
use vcd::{IdCode, ReferenceIndex, TimescaleUnit, Value, VarType, Writer};

use crate::args::Allowance;
use crate::failure::{Failure, Result, Status as Exit};
use crate::messages::counted;

/// Half a clock period.
const HALF_NANOSECONDS: u64 = 5;

pub struct ShownRun {
    label: String,
    witness: Witness,
    invariant: Vec<String>,
}

/// Such as `deadlock:core.state:WAIT`, as `--allow` takes it.
pub fn label_of(finding: &Finding) -> String {
    let states =
        if finding.states.is_empty() { String::new() } else { format!(":{}", finding.states.join(">")) };
    format!("{}:{}{states}", finding.kind, finding.machine)
}

fn item_of(machine: &ScannedMachine, label: &str) -> Option<Item> {
    let states = label.strip_prefix(&machine.name)?.strip_prefix(':')?;
    let transition = |(arrow, _): (usize, &str)| {
        let ends = (machine.find_state(&states[..arrow])?, machine.find_state(&states[arrow + 1..])?);
        machine.transitions.iter().position(|step| (step.from, step.to) == ends).map(Item::Transition)
    };
    machine.find_state(states).map(Item::State).or_else(|| states.match_indices('>').find_map(transition))
}

impl ShownRun {
    pub fn find(scan: &Scan, label: &str) -> Result<Self> {
        let found = scan
            .machines
            .iter()
            .enumerate()
            .find_map(|(position, machine)| Some((position, item_of(machine, label)?)));
        let Some((machine, item)) = found else { return Self::of_a_deadlock(scan, label) };
        match scan.witness(machine, item) {
            Some(witness) => Ok(Self { label: label.to_owned(), witness, invariant: Vec::new() }),
            None if scan.machines[machine].items().any(|own| own == (item, Status::Dead)) => {
                Err(Failure::new(Exit::No, format!("`{label}` is dead, so there is no run to show")))
            }
            None => Err(Failure::new(Exit::Limit, format!("`{label}` is open, so there is no run to show"))),
        }
    }

    fn of_a_deadlock(scan: &Scan, label: &str) -> Result<Self> {
        let deadlocks = || scan.findings.iter().filter(|finding| finding.kind == FindingKind::Deadlock);
        let pattern = Allowance::parse(if label == "deadlock" { "deadlock:*" } else { label });
        let finding =
            deadlocks().find(|finding| pattern.as_ref().is_ok_and(|pattern| pattern.covers(finding)));
        if let Some((finding, witness)) = finding.and_then(|finding| Some((finding, scan.evidence(finding)?)))
        {
            return Ok(Self { label: label_of(finding), witness, invariant: finding.invariant.clone() });
        }
        let example = scan
            .machines
            .first()
            .map_or(String::new(), |machine| format!(", such as `{}`", machine.label(Item::State(0))));
        let labels =
            scan.machines.iter().flat_map(|machine| machine.items().map(|(item, _)| machine.label(item)));
        let fault = Diagnostic::new(format!("--run: no machine has `{label}`"));
        let help = format!("give deadlock:MACHINE:STATE, MACHINE:STATE or MACHINE:FROM>TO{example}");
        Err(fault.help(help).suggesting(label, labels.chain(deadlocks().map(label_of))).into())
    }

    pub fn text(&self) -> String {
        let label = &self.label;
        let run = &self.witness;
        let mut lines = vec![format!(
            "# {label} occurs in the last of {} after the reset",
            counted(run.cycles.len(), "cycle")
        )];
        lines.extend(self.invariant.iter().map(|condition| format!("# from then on {condition}")));
        lines.extend(run.start.iter().map(|(latch, value)| format!("# start {latch}={}", u8::from(*value))));
        lines.push([&["cycle".to_owned()], &run.inputs[..]].concat().join("\t"));
        let row = |(cycle, values): (usize, &Vec<bool>)| {
            values.iter().fold(cycle.to_string(), |row, &value| row + if value { "\t1" } else { "\t0" })
        };
        lines.extend(run.cycles.iter().enumerate().map(row));
        lines.join("\n") + "\n"
    }

    pub fn vcd(&self, scan: &Scan) -> Vec<u8> {
        let mut waves = scan.waveform(&self.witness);
        let mut bytes = Vec::new();
        waves.sort_by(|a, b| instances(a).cmp(&instances(b)));
        self.write_vcd(scan, &waves, &mut Writer::new(&mut bytes)).expect("memory takes any write");
        bytes
    }

    fn write_vcd(&self, scan: &Scan, waves: &[Wave], writer: &mut Writer<&mut Vec<u8>>) -> io::Result<()> {
        writer.comment(&format!("{} occurs in the last cycle", word(&self.label)))?;
        writer.timescale(1, TimescaleUnit::NS)?;
        let ids = declare(scan, waves, writer)?;
        let mut changes: Vec<_> = waves
            .iter()
            .zip(ids)
            .flat_map(|(wave, ids)| wave.changes.iter().map(move |(time, value)| (*time, value, wave, ids)))
            .collect();
        changes.sort_by_key(|change| change.0);
        for at_once in changes.chunk_by(|a, b| a.0 == b.0) {
            writer.timestamp(HALF_NANOSECONDS * at_once[0].0)?;
            for &(_, value, wave, (id, name_id)) in at_once {
                let digits = value
                    .chars()
                    .map(|digit| digit.to_digit(2).map_or(Value::X, |bit| Value::from(bit == 1)));
                match value.len() {
                    1 => digits.into_iter().try_for_each(|digit| writer.change_scalar(id, digit))?,
                    _ => writer.change_vector(id, digits)?,
                }
                if let Some((machine, id)) = wave.machine.zip(name_id) {
                    // A code has the highest index first.
                    let is_ascending = wave.range.is_some_and(|[first, last]| first < last);
                    let code: String =
                        if is_ascending { value.chars().rev().collect() } else { value.clone() };
                    let state = scan.machines[machine].states.iter().find(|state| state.code == code);
                    writer.change_string(id, &word(state.map_or(value, |state| &state.name)))?;
                }
            }
        }
        writer.timestamp(HALF_NANOSECONDS * changes.last().map_or(1, |change| change.0 + 1))
    }
}

/// VCD ends a name at a blank, and a section at `$end`.
fn word(name: &str) -> String {
    name.replace(|c: char| c.is_whitespace() || c.is_control(), "_").replace("$end", "_end")
}

fn own_name(path: &str) -> String {
    word(path.rsplit('.').next().unwrap_or_default())
}

fn instances(wave: &Wave) -> Vec<&str> {
    wave.name.rsplit_once('.').map_or(Vec::new(), |(path, _)| path.split('.').collect())
}

/// Gives each wave's code and, for a machine, that of the name of its state.
fn declare(
    scan: &Scan,
    waves: &[Wave],
    writer: &mut Writer<&mut Vec<u8>>,
) -> io::Result<Vec<(IdCode, Option<IdCode>)>> {
    let mut open = Vec::new();
    let mut ids = Vec::new();
    let mut names = UniqueNames::default();
    for wave in waves {
        names.take(&wave.name);
    }
    writer.add_module(&word(&scan.name))?;
    for wave in waves {
        let path = instances(wave);
        let name = own_name(&wave.name);
        let shared = open.iter().zip(&path).take_while(|(a, b)| a == b).count();
        for _ in shared..open.len() {
            writer.upscope()?;
        }
        for instance in &path[shared..] {
            writer.add_module(&word(instance))?;
        }
        open = path;
        let kind = if wave.is_input { VarType::Wire } else { VarType::Reg };
        let width = wave.changes[0].1.len();
        let range = wave.range.map(|[first, last]| ReferenceIndex::Range(first as i32, last as i32));
        let id = writer.add_var(kind, width as u32, &name, range)?;
        let text_name = wave.machine.map(|_| own_name(&names.take(&format!("{}_name", wave.name))));
        let name_id = text_name.map(|name| writer.add_var(VarType::String, 1, &name, None));
        ids.push((id, name_id.transpose()?));
    }

    for _ in 0..=open.len() {
        writer.upscope()?;
    }
    writer.enddefinitions()?;
    Ok(ids)
}
