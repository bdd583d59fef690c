//! The conflicts among three or more members of a class, which only output sets have.

use super::{Conflict, PartialCover, Position, Propagation};
use crate::engines::observation::{Guard, Node, OutputId};

/// An output that a member of a class asks for, and the fact that has made it a member.
type Demand = (OutputId, Position);

impl PartialCover<'_> {
    /// On each letter of its new member, the class must have an output for all its members.
    pub(super) fn require_common_outputs(&mut self, class: usize, new_member: Node) -> Propagation {
        let machine = self.problem.machine;
        for edges in machine.edges(new_member).chunk_by(|one, other| one.guard == other.guard) {
            self.work += 20 * self.members[class].len();
            let mut demands = self.demands(class, edges[0].guard);
            let has_a_set = demands.iter().any(|&(output, _)| !machine.output_set(output).is_a_cube());
            if !has_a_set || self.can_be_met(&demands) {
                continue;
            }

            // A conflict of fewer members rules out more.
            for position in (0..demands.len()).rev() {
                let demand = demands.remove(position);
                if self.can_be_met(&demands) {
                    demands.insert(position, demand);
                }
            }
            return Err(Conflict(demands.into_iter().map(|(_, fact)| fact).collect()));
        }
        Ok(())
    }

    /// Each output once, for the earliest member that has it.
    fn demands(&self, class: usize, letter: Guard) -> Vec<Demand> {
        let mut demands: Vec<Demand> = Vec::new();
        for &(member, fact) in &self.members[class] {
            let edges = self.problem.machine.edges(member);
            let first = edges.partition_point(|edge| edge.guard < letter);
            for edge in edges[first..].iter().take_while(|edge| edge.guard == letter) {
                if demands.iter().all(|&(output, _)| output != edge.output) {
                    demands.push((edge.output, fact));
                }
            }
        }
        demands
    }

    fn can_be_met(&self, demands: &[Demand]) -> bool {
        demands.len() < 2
            || self.problem.machine.common_output(demands.iter().map(|&(output, _)| output)).is_some()
    }
}
