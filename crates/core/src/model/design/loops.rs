//! Finds where the loop of a two-way design is cut.

use fsmtail_formats::{Diagnostic, Table};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::{Design, Driver};
use crate::base::error::Result;
use crate::model::independence::{Independence, data_inputs, outputs_ignoring};

/// What keeps the loop of a two-way design from being combinational.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoopCut {
    /// The head's outputs ignore the feedback within a cycle, so any tail will do.
    Head,
    /// The tail's fed-back bits ignore the head within a cycle, and a new tail's must too.
    Tail,
}

/// For each output of the tail, the inputs of the tail that the head's gates have a path to. That is
/// a loop to other tools even where no value travels along it. Empty where the head is a table.
pub(crate) type Paths = Vec<Vec<usize>>;

/// The logic has a bit for each rule, and one more rule may come from `moore`.
const MAX_LOOP_RULES: usize = 63;

/// One rule that cuts a loop in the tail: in a new tail's ports, and in the reference's.
pub(super) struct LoopRule {
    pub(super) for_tail: Independence,
    pub(super) for_reference: Independence,
}

/// The rules that keep the loop cut in the tail; none if it is cut in the head.
pub(super) fn cut_loop(design: &Design, paths: &Paths) -> Result<Vec<LoopRule>> {
    let wiring = &design.wiring;
    let by_path = (0..paths.len()).filter(|&output| !paths[output].is_empty());
    let passed = if paths.is_empty() { passed_feedback(design) } else { by_path.collect() };
    if passed.is_empty() {
        return Ok(Vec::new());
    }

    let fed_back: Vec<usize> = (0..wiring.tail_outputs.len())
        .filter(|output| wiring.feedback.contains(output) || passed.contains(output))
        .collect();
    let all = data_inputs(design.tail_ports.inputs, design.interface.reset);
    let is_wire = |input: &usize| {
        wiring.signals[wiring.tail_inputs[*input]].driver == Driver::Head
            || paths.iter().any(|inputs| inputs.contains(input))
    };
    let wires: Vec<usize> = all.iter().copied().filter(is_wire).collect();
    for (outputs, inputs) in [(&fed_back, &all), (&fed_back, &wires), (&passed, &wires)] {
        let rule = rule_for(design, outputs, inputs);
        if rule.for_tail.outputs.len() == outputs.len() {
            return Ok(vec![rule]);
        }
    }
    rules_by_level(design, paths, passed.clone())
        .ok_or_else(|| combinational_loop(design, paths, &passed).into())
}

/// The rule that those of `outputs` ignore `inputs` which do so in the reference.
fn rule_for(design: &Design, outputs: &[usize], inputs: &[usize]) -> LoopRule {
    let wiring = &design.wiring;
    let reference = &design.reference.table;
    // The reference may still look at the signals that a new tail may.
    let allowed = (0..wiring.tail_inputs.len()).filter(|input| !inputs.contains(input));
    let allowed: Vec<usize> = allowed.map(|input| wiring.tail_inputs[input]).collect();
    let own: Vec<usize> =
        (0..reference.inputs()).filter(|&input| !allowed.contains(&wiring.reference_inputs[input])).collect();
    let ignoring = outputs_ignoring(reference, &own);
    let outputs: Vec<usize> = outputs.iter().copied().filter(|output| ignoring.contains(output)).collect();
    LoopRule {
        for_tail: Independence { outputs: outputs.clone(), inputs: inputs.to_vec() },
        for_reference: Independence { outputs, inputs: own },
    }
}

/// Where a value goes between head and tail several times in a cycle, each output may see what the
/// earlier ones cause, and no more.
fn rules_by_level(design: &Design, paths: &Paths, mut remaining: Vec<usize>) -> Option<Vec<LoopRule>> {
    let mut rules = Vec::new();
    while !remaining.is_empty() {
        let mut caused = IndexSet::<usize>::new();
        for &output in &remaining {
            caused.extend(paths.get(output)?);
        }
        let rule = rule_for(design, &remaining, &Vec::from_iter(caused));
        if rule.for_tail.outputs.is_empty() || rules.len() == MAX_LOOP_RULES {
            return None;
        }
        remaining.retain(|output| !rule.for_tail.outputs.contains(output));
        rules.push(rule);
    }
    Some(rules)
}

fn combinational_loop(design: &Design, paths: &Paths, passed: &[usize]) -> Diagnostic {
    let wiring = &design.wiring;
    let names = |signals: Vec<usize>| {
        signals
            .into_iter()
            .map(|signal| format!("`{}`", wiring.signals[signal].name))
            .collect::<Vec<_>>()
            .join(", ")
    };
    let moving = if paths.is_empty() {
        let steady = outputs_ignoring(&design.head_steps, &head_ports(design, passed));
        let outputs = (0..wiring.head_outputs.len()).filter(|output| !steady.contains(output));
        outputs
            .map(|output| wiring.head_outputs[output])
            .filter(|&signal| wiring.signals[signal].read_by_tail)
            .collect()
    } else {
        let inputs =
            (0..wiring.tail_inputs.len()).filter(|input| paths.iter().any(|inputs| inputs.contains(input)));
        inputs.map(|input| wiring.tail_inputs[input]).collect()
    };
    let forth = names(moving);
    let back = names(passed.iter().map(|&output| wiring.tail_outputs[output]).collect());
    let (file, line) = design.reference.table.place();
    Diagnostic::new(format!(
        "combinational loop: the head computes {forth} from {back}, and the tail the reverse"
    ))
    .at(file, line)
    .help("the head's outputs must ignore the feedback within a cycle, or the fed-back bits the head")
}

/// The head's input ports that these outputs of the tail drive.
fn head_ports(design: &Design, tail_outputs: &[usize]) -> Vec<usize> {
    let wiring = &design.wiring;
    let is_driven = |&port: &usize| {
        tail_outputs.iter().any(|&output| wiring.tail_outputs[output] == wiring.head_inputs[port])
    };
    (0..wiring.head_inputs.len()).filter(is_driven).collect()
}

/// The fed-back outputs of the tail that the head passes on to the tail within a cycle.
fn passed_feedback(design: &Design) -> Vec<usize> {
    let wiring = &design.wiring;
    let head_ignores = |tail_outputs: &[usize]| {
        let steady = outputs_ignoring(&design.head_steps, &head_ports(design, tail_outputs));
        let mut outputs = wiring.head_outputs.iter().enumerate();
        outputs.all(|(output, &signal)| !wiring.signals[signal].read_by_tail || steady.contains(&output))
    };
    let mut ignored = Vec::new();
    let mut passed = Vec::new();
    for &output in &wiring.feedback {
        ignored.push(output);
        if !head_ignores(&ignored) {
            passed.extend(ignored.pop());
        }
    }
    passed
}

/// For each output, inputs that are enough to tell it. A gate must list no others, or a loop
/// through it would seem combinational.
pub(crate) fn inputs_seen(table: &Table) -> Vec<Vec<usize>> {
    let mut ignored: Vec<Vec<usize>> = vec![Vec::new(); table.outputs()];
    for input in (0..table.inputs()).rev() {
        let mut answers: FxHashMap<Vec<usize>, Vec<usize>> = FxHashMap::default();
        for (output, ignored) in ignored.iter_mut().enumerate() {
            ignored.push(input);
            let ignoring = answers.entry(ignored.clone()).or_insert_with(|| outputs_ignoring(table, ignored));
            if !ignoring.contains(&output) {
                ignored.pop();
            }
        }
    }
    ignored
        .iter()
        .map(|ignored| (0..table.inputs()).filter(|input| !ignored.contains(input)).collect())
        .collect()
}
