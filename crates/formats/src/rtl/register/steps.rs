//! The assignments that a register may take in one state, each with its condition.

use rustc_hash::FxHashMap;

use super::{Register, Step};
use crate::Cube;
use crate::rtl::module::BranchGuard;

impl Register<'_> {
    /// The assignments that may be made while it holds `code`, or whatever it holds. `level` gives
    /// the values of the signals that are held, such as a reset.
    pub fn steps(&self, code: Option<&Cube>, level: &dyn Fn(&str) -> Option<u128>) -> Vec<Step> {
        let scope = self.scope(code, level);
        let mut verdicts = FxHashMap::default();
        let mut steps = Vec::<Step>::new();
        let mut paths = Vec::<Vec<_>>::new();
        for (assignment, load) in self.loads.iter().enumerate().filter(|(_, load)| !load.is_delayed) {
            let mut terms = Vec::new();
            let mut outer = Vec::new();
            let mut signals = Vec::new();
            let mut depends_on_state = false;
            let guards = self.guards(load);
            let is_possible = guards.iter().all(|&(id, guard)| {
                let &mut (holds, reads_state) = verdicts.entry(id).or_insert_with(|| {
                    scope.has_read_state.set(false);
                    (scope.holds(&guard.condition), scope.has_read_state.get())
                });
                depends_on_state |= reads_state;
                if holds.is_none() && !guard.is_implied {
                    // What overrides the whole machine is in every condition, and so comes last.
                    let list = if guard.holds || depends_on_state { &mut terms } else { &mut outer };
                    scope.terms(&guard.condition, guard.holds, list);
                    scope.signals(&guard.condition, &mut signals);
                }
                holds != Some(!guard.holds)
            });
            if is_possible && !self.is_cleared(&scope, load) {
                // Without a state the arms are many, and nobody asks.
                for (earlier, own) in steps.iter_mut().zip(&paths).filter(|_| code.is_some()) {
                    earlier.may_be_overridden =
                        earlier.may_be_overridden || !exclude_each_other(own, &guards);
                }
                paths.push(guards);
                steps.push(Step {
                    may_be_overridden: false,
                    is_shared: load.is_shared,
                    assignment,
                    place: self.text.place(load.assignment.value.place),
                    to: self
                        .loaded(&scope, load)
                        .and_then(|(value, _)| value.known())
                        .map(|value| self.code(value)),
                    condition: conjunction([terms, outer].concat()),
                    depends_on_state,
                    signals,
                });
            }
        }
        steps
    }
}

fn conjunction(terms: Vec<String>) -> String {
    match &terms[..] {
        [only] if only.matches('(').count() == 1 && only.starts_with('(') && only.ends_with(')') => {
            only[1..only.len() - 1].to_owned()
        }
        _ => terms.join(" && "),
    }
}

/// Whether the two paths of guards part at one test, as its `if` and its `else`.
fn exclude_each_other(a: &[(usize, &BranchGuard)], b: &[(usize, &BranchGuard)]) -> bool {
    let fork = a
        .iter()
        .zip(b)
        .map(|(&(_, a), &(_, b))| (a, b))
        .find(|(a, b)| a.holds != b.holds || a.condition != b.condition);
    fork.is_some_and(|(a, b)| a.condition == b.condition)
}
