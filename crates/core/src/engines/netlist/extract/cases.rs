//! Splits the values of a graph's variables into cubes on which its roots are constant.

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::aig::{Aig, Lit};

/// Three-valued simulation that fixes one variable at a time, only while some root is unknown.
pub(crate) struct Cases<'a> {
    aig: &'a Aig,
    roots: &'a [Lit],
    gates: Vec<usize>,
    values: Vec<Option<bool>>,
    /// By node, how much the unknown roots depend on it. Each has a weight of 1, which a gate shares among its unknown inputs.
    weights: Vec<f32>,
    steps: usize,
    /// The gates evaluated so far.
    pub(crate) work: usize,
}

/// A variable that is tried at 0 and then at 1.
struct CaseSplit {
    variable: usize,
    /// The gates that were unknown before it was, and that an unknown root reads.
    unknown_gates: Vec<usize>,
}

impl<'a> Cases<'a> {
    pub(crate) fn new(aig: &'a Aig, roots: &'a [Lit]) -> Self {
        let mut values = vec![None; aig.nodes.len()];
        values[0] = Some(false);
        let gates = aig.gates(roots.iter().copied()).into_iter().map(|(node, _)| node).collect();
        Self { aig, roots, gates, values, weights: vec![0.0; aig.nodes.len()], steps: 0, work: 0 }
    }

    /// Makes the literal of a variable `value`.
    pub(crate) fn set(&mut self, variable: Lit, value: Option<bool>) {
        self.values[variable.node()] = value.map(|value| value != variable.is_complemented());
    }

    #[inline]
    pub(crate) fn get(&self, literal: Lit) -> Option<bool> {
        self.values[literal.node()].map(|value| value != literal.is_complemented())
    }

    /// Visits each case that fits the variables set so far, until `visit` returns false. A case that
    /// fails `can_occur` is neither split further nor visited.
    pub(crate) fn for_each(
        &mut self,
        budget: &Budget,
        mut can_occur: impl FnMut(&Self) -> Result<bool>,
        mut visit: impl FnMut(&Self) -> Result<bool>,
    ) -> Result<()> {
        let mut splits: Vec<CaseSplit> = Vec::new();
        let all_gates = std::mem::take(&mut self.gates);
        let mut visit_all = || loop {
            self.check_now_and_then(all_gates.len(), budget)?;
            if can_occur(self)? {
                let gates = splits.last().map_or(&all_gates, |split| &split.unknown_gates);
                if let Some(split) = self.simulate(gates) {
                    self.values[split.variable] = Some(false);
                    splits.push(split);
                    continue;
                }
                if !visit(self)? {
                    return Ok(());
                }
            }

            while let Some(split) = splits.pop_if(|split| self.values[split.variable] == Some(true)) {
                self.values[split.variable] = None;
            }
            let Some(split) = splits.last() else { return Ok(()) };
            self.values[split.variable] = Some(true);
        };
        let outcome = visit_all();

        for split in splits {
            self.values[split.variable] = None;
        }
        self.gates = all_gates;
        outcome
    }

    /// Looks at the clock every 64 cases, and more often where a case has many gates.
    fn check_now_and_then(&mut self, gates: usize, budget: &Budget) -> Result<()> {
        self.steps += 1 + gates / 256;
        if self.steps < 64 {
            return Ok(());
        }
        self.steps = 0;
        budget.check()
    }

    /// Evaluates `gates`. If a root stays unknown, says how to split the case.
    fn simulate(&mut self, gates: &[usize]) -> Option<CaseSplit> {
        let aig = self.aig;
        self.work += gates.len();
        let operands = |gate: usize| aig.nodes[gate].expect("it is a gate");
        for &gate in gates {
            self.values[gate] = match operands(gate).map(|operand| self.get(operand)) {
                [Some(false), _] | [_, Some(false)] => Some(false),
                [Some(true), Some(true)] => Some(true),
                _ => None,
            };
        }

        let mut variables = Vec::new();
        let mut lean_on = |cases: &mut Self, node: usize, weight: f32| {
            if cases.weights[node] == 0.0 && aig.nodes[node].is_none() {
                variables.push(node);
            }
            cases.weights[node] += weight.max(f32::MIN_POSITIVE);
        };
        for root in self.roots {
            if self.values[root.node()].is_none() {
                lean_on(self, root.node(), 1.0);
            }
        }

        let mut unknown = Vec::new();
        for &gate in gates.iter().rev() {
            let weight = std::mem::take(&mut self.weights[gate]);
            if weight > 0.0 {
                unknown.push(gate);
                let open =
                    operands(gate).map(|operand| self.get(operand).is_none().then_some(operand.node()));
                let share = if open.contains(&None) { weight } else { weight / 2.0 };
                for node in open.into_iter().flatten() {
                    lean_on(self, node, share);
                }
            }
        }
        unknown.reverse();
        let weighed = variables.into_iter().map(|node| (node, std::mem::take(&mut self.weights[node])));
        weighed
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .map(|(variable, _)| CaseSplit { variable, unknown_gates: unknown })
    }
}

/// The value of `root`, if it has only one while `assumptions`, literals of variables, hold.
pub(crate) fn forced_value(
    aig: &Aig,
    root: Lit,
    assumptions: &[Lit],
    budget: &Budget,
) -> Result<Option<bool>> {
    let roots = [root];
    let mut cases = Cases::new(aig, &roots);
    for &assumption in assumptions {
        cases.set(assumption, Some(true));
    }
    let mut seen = [false; 2];
    cases.for_each(
        budget,
        |_| Ok(true),
        |case| {
            seen[usize::from(case.get(root) == Some(true))] = true;
            Ok(seen != [true; 2])
        },
    )?;
    Ok((seen != [true; 2]).then_some(seen[1]))
}
