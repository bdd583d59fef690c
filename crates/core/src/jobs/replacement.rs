//! Whether a given machine can stand in for a design's tail.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Model, Part};

use super::proof::{self, NewTail};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::{self, Reached, Verdict};
use crate::model::design::Design;
use crate::model::machine::{Machine, refuse_choice};
use crate::model::origin::Origin;

/// Checks that `replacement` can stand in for the design's tail, or meets its specification.
///
/// Ports are matched by name if both sides name the same ports, or else by position. If both come
/// from netlists, clocks, resets and combinational loops count too.
///
/// # Errors
/// If the replacement has other port widths, the budget runs out, or it fails only behind a
/// [partial head](Design::why_partial), which leaves the question open.
pub fn check(design: &Design, replacement: &Machine, budget: &Budget) -> Result<Verdict> {
    budget.note_activity(format!("checking `{}`", replacement.name()));
    require_same_widths(design, replacement)?;
    refuse_choice(&replacement.table, "a replacement")?;
    let ports = &design.tail_ports;
    let order = replacement.ports_like(ports.input_names.as_deref(), ports.output_names.as_deref());
    let origins = design
        .reference
        .origin
        .as_deref()
        .zip(replacement.origin.as_deref())
        .filter(|_| !design.is_synthesis);
    let netlist_verdict = |reached: Option<&Reached>| -> Result<Option<Verdict>> {
        let Some((old, new)) = origins else { return Ok(None) };
        let tail = wrapped(&design.reference, old, replacement, new, &order);
        let circuits = reached.zip(replacement.circuit.as_ref());
        let relation = circuits.and_then(|(reached, circuit)| {
            proof::relation_of(design, &reached.triples, &tail.latches, &circuit.codes)
        });
        let judgement = proof::compare(old, &tail, relation.as_ref(), budget)?;
        Ok(judgement.err().map(|fault| Verdict::BreaksRule(fault.to_string())))
    };
    if let Some(verdict) = netlist_verdict(None)? {
        return Ok(verdict);
    }

    let verdict = match check::verify(design, &replacement.reordered_table(&order)?, budget)? {
        Ok(reached) => return Ok(netlist_verdict(Some(&reached))?.unwrap_or(Verdict::Valid)),
        Err(verdict) => verdict,
    };
    if matches!(verdict, Verdict::Fails(_))
        && let Some(obstacle) = design.why_partial()
    {
        let mut diagnostic = obstacle.clone();
        let part = if design.reference.dropped_choice.is_some() {
            "under one choice"
        } else {
            "behind a part of the head"
        };
        diagnostic.message = format!("undecided: it fails {part}, and {}", obstacle.message);
        return Err(undecided(diagnostic));
    }

    let Some(loosened) = design.loosened().filter(|_| design.is_narrowed()) else { return Ok(verdict) };
    match check(&loosened, replacement, budget)? {
        Verdict::Valid => {
            let (file, line) = design.reference.table.place();
            let cause = "undecided: it may follow another choice of outputs than the one taken";
            Err(undecided(Diagnostic::new(cause).at(file, line)))
        }
        verdict => Ok(verdict),
    }
}

fn undecided(mut diagnostic: Diagnostic) -> Error {
    diagnostic.over_limit = true;
    diagnostic.into()
}

fn require_same_widths(design: &Design, replacement: &Machine) -> Result<()> {
    let ports = &design.tail_ports;
    let table = &replacement.table;
    if (table.inputs(), table.outputs()) == (ports.inputs, ports.outputs) {
        return Ok(());
    }
    let message = format!(
        "the replacement has {} inputs and {} outputs, but the tail has {} and {}",
        table.inputs(),
        table.outputs(),
        ports.inputs,
        ports.outputs
    );
    let (file, line) = table.place();
    Err(Diagnostic::new(message).at(file, line).into())
}

/// The replacement inside a model with the old tail's ports.
fn wrapped(
    tail: &Machine,
    old: &Origin,
    replacement: &Machine,
    new: &Origin,
    [inputs, outputs]: &[Vec<usize>; 2],
) -> NewTail {
    // No name in a file has a blank.
    let renamed = |name: &str| format!("new {name}");
    let mut parts: Vec<Model> = new.hierarchy.top_first().into_iter().cloned().collect();
    for model in &mut parts {
        model.name = renamed(&model.name);
        for element in &mut model.elements {
            if let Part::Instance { model, .. } = &mut element.part
                && new.hierarchy.models.contains_key(model)
            {
                *model = renamed(model);
            }
        }
    }

    let ports = old.model();
    let mut model = Model::new(&ports.name);
    model.inputs = ports.inputs.clone();
    model.outputs = ports.outputs.clone();
    model.clocks = ports.clocks.clone();
    let own = &replacement.table;
    let table = &tail.table;
    let mut connections: Vec<(String, String)> = inputs
        .iter()
        .enumerate()
        .map(|(port, &input)| (own.input_label(input), table.input_label(port)))
        .collect();
    if let Some(clock) = replacement.clock() {
        let namesake =
            tail.interface.clock_ports.iter().map(|(_, name)| name.as_str()).find(|&name| name == clock);
        connections.extend(namesake.or(tail.clock()).map(|net| (clock.to_owned(), net.to_owned())));
    }

    let mut buffers = Vec::new();
    for (port, &output) in
        outputs.iter().enumerate().filter(|&(port, _)| !ports.inputs.contains(&table.output_label(port)))
    {
        let own_name = own.output_label(output);
        let output = table.output_label(port);
        match connections.iter().find(|(input, _)| *input == own_name) {
            Some((_, net)) => buffers.push(Part::buffer(net, output)),
            None => connections.push((own_name, output)),
        }
    }
    let instance = Part::Instance { model: parts[0].name.clone(), connections };
    model.elements = [instance].into_iter().chain(buffers).map(Into::into).collect();
    let latches = new.latches.iter().map(|latch| crate::model::relation::scoped_name(&[0], latch)).collect();
    NewTail { model, parts, latches }
}
