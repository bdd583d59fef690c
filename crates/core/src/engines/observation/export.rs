//! An observation machine as a table or a drawing.

use fsmtail_formats::{Cube, Row, StateId, Table, UniqueNames, dot};

use super::{Node, ObservationMachine, OutputChoice};
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::model::rows;

impl ObservationMachine {
    fn rows(&self, node: Node) -> impl Iterator<Item = Row> {
        self.edges(node).iter().map(move |edge| {
            let input = self.guard(edge.guard).clone();
            let output = self.output(edge.output).clone();
            Row::new(input, StateId(node), edge.target().map(StateId), output)
        })
    }

    /// In the place of each output set, they have cubes that suit the node's other edges too.
    fn chosen_rows(&self, node: Node, budget: &Budget) -> Result<Vec<Row>> {
        let OutputChoice::Made(chosen) = self.choose_outputs(self.edges(node), budget)? else {
            return Err(Error::Internal("a state has no output for some input".to_owned()));
        };
        let mut rows = Vec::new();
        for (edge, row) in self.edges(node).iter().zip(self.rows(node)) {
            if self.has_an_output_set(edge) {
                let part = |(region, output): &(Cube, Cube)| {
                    Some(Row::new(region.meet(&row.input)?, row.state, row.next, output.clone()))
                };
                rows.extend(chosen.iter().filter_map(part));
            } else {
                rows.push(row);
            }
        }
        Ok(rows)
    }

    /// The table of a machine that does not branch. Each state is named after the first state of
    /// the reference that it stands for.
    pub(crate) fn to_table(&self, budget: &Budget) -> Result<Table> {
        let originals = &self.labels.reference_names;
        let mut builder = self.labels.ports.builder();
        let mut taken = vec![false; originals.len()];
        let mut copies = None;
        for reference in self.origins.iter().map(|origin| origin.reference.index()) {
            if std::mem::replace(&mut taken[reference], true) {
                let copies = copies.get_or_insert_with(|| UniqueNames::avoiding(originals));
                builder.state(&copies.take(&originals[reference]))?;
            } else {
                builder.state(&originals[reference])?;
            }
        }
        for node in self.nodes() {
            budget.check_at(node as usize + 1)?;
            for row in rows::tidy(self.chosen_rows(node, budget)?, budget)? {
                builder.push(row)?;
            }
        }
        if self.edge_count() == 0 {
            // SIS takes the `*` of a placeholder row for a state, and a lone state has no choice anyway.
            let input = Cube::free(self.labels.ports.inputs);
            let output = Cube::free(self.labels.ports.outputs);
            builder.push(Row::new(input, StateId(0), Some(StateId(0)), output))?;
        }
        builder.build(StateId(0)).map_err(|conflict| Error::Internal(conflict.message))
    }

    /// The machine as a Graphviz graph. A state is labelled with its states of head and reference.
    pub fn to_dot(&self) -> String {
        let name = |origin: &super::StateOrigin| {
            let reference = &self.labels.reference_names[origin.reference.index()];
            let head = self.labels.head_names.get(origin.head.index());
            head.map_or_else(|| reference.clone(), |head| format!("{head}, {reference}"))
        };
        let names: Vec<String> = self.origins.iter().map(name).collect();
        dot::write_graph(&names, 0, &self.nodes().flat_map(|node| self.rows(node)).collect::<Vec<_>>(), None)
    }
}
