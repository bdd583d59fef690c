//! Outputs that must ignore some inputs within a cycle: to cut a loop, or to stay Moore.

use fsmtail_formats::{Cube, CubeIndex, Diagnostic, Row, Table};
use indexmap::IndexSet;

use super::{Design, Driver};
use crate::base::error::Result;
use crate::model::cubes;
use crate::model::machine::Reset;
use crate::model::rows;

/// What keeps the loop of a two-way design from being combinational.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LoopCut {
    /// The head's outputs ignore the feedback within a cycle, so any tail will do.
    Head,
    /// The tail's fed-back bits ignore the head within a cycle, and a new tail's must too.
    Tail,
}

/// Within a cycle, `outputs` must not depend on `inputs`. Both are port positions.
#[derive(Clone, Debug)]
pub(crate) struct Independence {
    pub(crate) outputs: Vec<usize>,
    pub(crate) inputs: Vec<usize>,
}

impl Independence {
    /// What a demand for `output` on `input` implies on all inputs that the outputs may not tell apart.
    pub(crate) fn implied(&self, input: &Cube, output: &Cube) -> Option<(Cube, Cube)> {
        let output = cubes::kept(output, &self.outputs);
        (output.literal_count() > 0).then(|| (cubes::freed(input, &self.inputs), output))
    }

    /// The rows that one state's `rows` imply.
    pub(crate) fn widen(&self, rows: &[Row]) -> Vec<Row> {
        let implied: IndexSet<_> =
            rows.iter().filter_map(|row| self.implied(&row.input, &row.output)).collect();
        implied.into_iter().map(|(input, output)| Row::new(input, rows[0].state, None, output)).collect()
    }

    pub(crate) fn is_left_open(&self, rows: &[Row]) -> bool {
        rows.iter().any(|row| self.outputs.iter().any(|&output| row.output.get(output).is_none()))
    }
}

/// All inputs but an asynchronous reset, which acts on the state rather than beside it.
pub(crate) fn data_inputs(inputs: usize, reset: Option<Reset>) -> Vec<usize> {
    (0..inputs)
        .filter(|&input| !reset.is_some_and(|reset| reset.asynchronous && reset.input == input))
        .collect()
}

/// The outputs that, in every reachable state, can be computed without `inputs`.
pub(crate) fn outputs_ignoring(table: &Table, inputs: &[usize]) -> Vec<usize> {
    let mut outputs: Vec<usize> = (0..table.outputs()).collect();
    let mut found = Vec::new();
    for state in rows::reachable_states(table) {
        let mut rows: Vec<(Cube, &Cube)> =
            table.rows_of(state).iter().map(|row| (cubes::freed(&row.input, inputs), &row.output)).collect();
        rows.sort_unstable();
        rows.dedup();
        let index = CubeIndex::new(rows.iter().map(|(input, _)| input));
        for (input, output) in &rows {
            index.intersecting(input, &mut found);
            for other in found.iter().map(|&other| rows[other].1).filter(|other| !other.intersects(output)) {
                outputs.retain(|&bit| output.get(bit).is_none_or(|value| other.get(bit) != Some(!value)));
            }
            if outputs.is_empty() {
                return outputs;
            }
        }
    }
    outputs
}

/// Finds where the loop is cut. For a cut in the tail, also gives the rule that keeps it: in a new
/// tail's ports, and in the reference's.
pub(super) fn cut_loop(
    design: &Design,
    gates_pass_feedback: bool,
) -> Result<(LoopCut, Option<(Independence, Independence)>)> {
    let (wiring, reference) = (&design.wiring, &design.reference);
    let mut passed = passed_feedback(design);
    if passed.is_empty() && !gates_pass_feedback {
        return Ok((LoopCut::Head, None));
    }
    if gates_pass_feedback {
        passed.clone_from(&wiring.feedback);
    }
    let all = data_inputs(design.tail_ports.inputs, design.interface.reset);
    let from_head = |&input: &usize| wiring.signals[wiring.tail_inputs[input]].driver == Driver::Head;
    let wires: Vec<usize> = all.iter().copied().filter(from_head).collect();
    for (outputs, inputs) in [(&wiring.feedback, &all), (&wiring.feedback, &wires), (&passed, &wires)] {
        // The reference may still look at the signals that a new tail may.
        let allowed = (0..wiring.tail_inputs.len()).filter(|input| !inputs.contains(input));
        let allowed: Vec<usize> = allowed.map(|input| wiring.tail_inputs[input]).collect();
        let own =
            (0..reference.table.inputs()).filter(|&input| !allowed.contains(&wiring.reference_inputs[input]));
        let own = Independence { outputs: outputs.clone(), inputs: own.collect() };
        let ignoring = outputs_ignoring(&reference.table, &own.inputs);
        if outputs.iter().all(|output| ignoring.contains(output)) {
            return Ok((
                LoopCut::Tail,
                Some((Independence { outputs: outputs.clone(), inputs: inputs.clone() }, own)),
            ));
        }
    }
    let names = |signals: &mut dyn Iterator<Item = usize>| {
        signals.map(|signal| format!("`{}`", wiring.signals[signal].name)).collect::<Vec<_>>().join(", ")
    };
    let back = names(&mut passed.iter().map(|&output| wiring.tail_outputs[output]));
    let steady = outputs_ignoring(&design.head_steps, &head_ports(design, &passed));
    let moving =
        (0..wiring.head_outputs.len()).filter(|output| gates_pass_feedback || !steady.contains(output));
    let forth = names(
        &mut moving.map(|output| wiring.head_outputs[output]).filter(|&s| wiring.signals[s].read_by_tail),
    );
    let (file, line) = reference.table.place();
    Err(Diagnostic::new(format!(
        "combinational loop: the head computes {forth} from {back}, and the tail the reverse"
    ))
    .at(file, line)
    .help("the head's outputs must ignore the feedback within a cycle, or the fed-back bits the head")
    .into())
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
    let (mut ignored, mut passed) = (Vec::new(), Vec::new());
    for &output in &wiring.feedback {
        ignored.push(output);
        if !head_ignores(&ignored) {
            passed.extend(ignored.pop());
        }
    }
    passed
}
