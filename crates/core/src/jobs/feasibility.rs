//! Whether any tail meets a specification, and the two runs that show it when none does.

use fsmtail_formats::{Cube, Diagnostic};

use super::product::Product;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::TraceStep;
use crate::engines::observation::{Clash, Edge, Node, ObservationMachine, OpenFeedback};
use crate::model::cubes;
use crate::model::design::Design;

/// Whether a design has a valid tail.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Feasibility {
    /// It has.
    Feasible,
    /// It has none. In these two shortest runs the tail reads the same, but must answer differently
    /// at the last step. Where an output must not depend on the current input, what it reads may
    /// differ at that step.
    Infeasible([Vec<TraceStep>; 2]),
    /// No tail works for both values of the fed-back bits that the specification leaves open. One
    /// that picks their values well may exist.
    Unknown,
}

/// Decides the paper's Feasibility Problem, in time polynomial in the sizes of head and specification.
///
/// # Errors
/// If the budget runs out, or the specification does not fit the design's reset.
pub fn feasibility(design: &Design, budget: &Budget) -> Result<Feasibility> {
    Product::of(design, budget)?.feasibility(budget)
}

impl Product<'_> {
    /// As [`feasibility`], for the design that this was built from.
    ///
    /// # Errors
    /// If the budget runs out, or the specification does not fit the design's reset.
    pub fn feasibility(&self, budget: &Budget) -> Result<Feasibility> {
        if self.is_consistent {
            return Ok(Feasibility::Feasible);
        }
        // The runs that show why need the product without the rules that were added as edges.
        let certain = self.image.product(OpenFeedback::Drop, budget)?;
        match certain.shortest_clash(&self.design.independence, budget)? {
            Some(clash) => Ok(Feasibility::Infeasible(runs(self.design, &certain, &clash)?)),
            None if self.machine.met_open_feedback => Ok(Feasibility::Unknown),
            None => {
                Err(Diagnostic::new("no tail that returns to one state on reset meets the specification")
                    .into())
            }
        }
    }
}

/// Finds primary inputs that make the head take the edges of `clash`.
fn runs(design: &Design, machine: &ObservationMachine, clash: &Clash) -> Result<[Vec<TraceStep>; 2]> {
    let mut runs = [Vec::new(), Vec::new()];
    for &step in clash {
        let [left, right] = step.map(|(_, edge)| machine.guard(edge.guard));
        // Edges that clash over a rule share only the inputs that the rule lets an output see.
        let mut seen = design
            .independence
            .iter()
            .filter_map(|rule| cubes::freed(left, &rule.inputs).meet(&cubes::freed(right, &rule.inputs)));
        let shared = left.meet(right).or_else(|| seen.next()).expect("the edges clash");
        for (run, (node, edge)) in runs.iter_mut().zip(step) {
            let wires =
                cubes::lowest_point(&machine.guard(edge.guard).meet(&shared).expect("the edges clash"));
            let step = concrete_step(design, machine, node, edge, wires);
            run.push(step.ok_or_else(|| Error::Internal("an edge has no rows behind it".into()))?);
        }
    }
    Ok(runs)
}

fn concrete_step(
    design: &Design,
    machine: &ObservationMachine,
    node: Node,
    edge: Edge,
    wires: Cube,
) -> Option<TraceStep> {
    let wiring = &design.wiring;
    let origin = machine.origins[node as usize];
    let wanted =
        edge.target().map(|target| machine.origins[target as usize]).map(|next| (next.head, next.reference));
    let on_wires = wiring.on_signals([(&wires, &wiring.tail_inputs), (&Cube::free(0), &[])]);
    let rows = design
        .reference_steps()
        .rows_of(origin.reference)
        .iter()
        .filter(|row| row.output == *machine.output(edge.output));
    let values = design.head_steps.rows_of(origin.head).iter().find_map(|head_row| {
        let values = design.head_values(head_row).meet(&on_wires)?;
        let mut rows = rows.clone().filter(|row| head_row.next.zip(row.next) == wanted);
        rows.find_map(|row| values.meet(&design.reference_values(row)))
    })?;
    Some(TraceStep {
        inputs: cubes::lowest_point(&cubes::select(&values, &wiring.primary_inputs())),
        wires,
        expected: machine.output(edge.output).clone(),
        actual: Cube::free(wiring.tail_outputs.len()),
    })
}
