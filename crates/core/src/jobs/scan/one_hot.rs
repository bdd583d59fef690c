//! Finds one-hot machines whose states are single flip-flops, each under a name of its own.
//!
//! Such flip-flops form a loop, and exactly one of them starts at 1. The loop may also hold flags that are on beside
//! a state. Those are left out one by one, until no step sets two flip-flops.

use fsmtail_formats::Cube;
use indexmap::IndexMap;

use super::Scanner;
use super::chart::{Chart, Form, hot_bits, other_variables};
use crate::base::error::Result;
use crate::engines::invariants::StepFinder;
use crate::engines::netlist::{Couplings, NamedLatches};
use crate::model::graph::LatchId;

const MIN_STATES: usize = 3;
const MAX_STATES: usize = 64;

fn only_bit(hot: usize, width: usize) -> Cube {
    (0..width).map(|bit| Some(bit == hot)).collect()
}

impl Scanner<'_> {
    pub(super) fn one_hot_machines(&self, singles: &[LatchId], couplings: &Couplings) -> Result<Vec<Chart>> {
        let mut neighbours = IndexMap::<_, Vec<LatchId>>::new();
        for &latch in singles {
            let instance = self.network.latch_name(latch).rsplit_once('.').map(|(instance, _)| instance);
            neighbours.entry((instance, self.network.graph.latches[latch].clock)).or_default().push(latch);
        }

        let mut charts = Vec::new();
        for latches in neighbours.values().flat_map(|latches| couplings.loops(latches)) {
            for &first in latches.iter().filter(|&&latch| self.network.start(latch) == Some(true)) {
                let mut members = latches.clone();
                members.retain(|&latch| latch == first || self.network.start(latch) != Some(true));
                match self.one_hot_machine(first, members, couplings) {
                    Ok(None) => continue,
                    Ok(Some(chart)) => charts.push(chart),
                    Err(error) if !error.is_a_limit() => return Err(error),
                    Err(_) => {}
                }
                break;
            }
        }
        Ok(charts)
    }

    /// `first` is the flip-flop of the start state.
    fn one_hot_machine(
        &self,
        first: LatchId,
        mut members: Vec<LatchId>,
        couplings: &Couplings,
    ) -> Result<Option<Chart>> {
        loop {
            members =
                couplings.loops(&members).into_iter().find(|own| own.contains(&first)).unwrap_or_default();
            let width = members.len();
            if !(MIN_STATES..=MAX_STATES).contains(&width) {
                return Ok(None);
            }

            members.sort_by_key(|&latch| latch != first);
            let register = self.joined(members.clone());
            let Some(clashes) = self.clashes(&register)? else { return Ok(None) };
            if clashes.iter().all(|&count| count == 0) {
                let states = (0..width).map(|hot| only_bit(hot, width)).collect();
                let chart = self.chart(&register, states, MAX_STATES + 1)?;
                return Ok(chart.map(|chart| Chart { form: Form::OneHot, ..chart }));
            }

            // States tend to be named alike, as `s_idle` and `s_busy` are.
            let likeness = |bit: usize| {
                let [own, start] = [members[bit], first].map(|latch| self.network.latch_name(latch).bytes());
                own.zip(start).take_while(|(a, b)| a == b).count()
            };
            let odd_one = (1..width).max_by_key(|&bit| (clashes[bit], std::cmp::Reverse(likeness(bit))));
            members.remove(odd_one.expect("there are several"));
        }
    }

    /// By latch, how many steps from a one-hot code set it together with another. `None` if the steps are too many.
    fn clashes(&self, register: &NamedLatches) -> Result<Option<Vec<usize>>> {
        let aig = &self.network.graph.aig;
        let [bits, next] = self.pins(register);
        let conditions = self.with_settled_resets(other_variables(aig, &next, &bits));
        let mut clashes = vec![0; bits.len()];
        for hot in 0..bits.len() {
            self.budget.check()?;
            let code = only_bit(hot, bits.len());
            let mut steps = StepFinder::new(aig, [&bits, &next], &code, &conditions, self.budget);
            let Some(targets) = steps.successors(MAX_STATES)? else { return Ok(None) };
            for bit in targets.iter().filter(|code| hot_bits(code).count() > 1).flat_map(hot_bits) {
                clashes[bit] += 1;
            }
        }
        Ok(Some(clashes))
    }
}
