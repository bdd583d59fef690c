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
    /// How strongly the unknown roots hang on each node.
    weights: Vec<f32>,
    steps: usize,
    /// The gates evaluated so far.
    pub(crate) work: usize,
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
        // Each level is a variable that was split on, and the gates that were unknown before that.
        let mut levels: Vec<(usize, Vec<usize>)> = Vec::new();
        let all_gates = std::mem::take(&mut self.gates);
        let outcome = loop {
            self.steps += 1 + all_gates.len().min(1 << 14) / 256;
            if self.steps >= 64 {
                self.steps = 0;
                if let Err(timeout) = budget.check() {
                    break Err(timeout);
                }
            }
            let goes_on = match can_occur(self) {
                Ok(true) => match self.simulate(levels.last().map_or(&all_gates, |(_, gates)| gates)) {
                    Some(level) => {
                        self.values[level.0] = Some(false);
                        levels.push(level);
                        continue;
                    }
                    None => visit(self),
                },
                other => other.map(|_| true),
            };
            if !matches!(goes_on, Ok(true)) {
                break goes_on.map(drop);
            }
            while let Some((variable, _)) =
                levels.pop_if(|(variable, _)| self.values[*variable] == Some(true))
            {
                self.values[variable] = None;
            }
            match levels.last() {
                Some(&(variable, _)) => self.values[variable] = Some(true),
                None => break Ok(()),
            }
        };
        for &(variable, _) in levels.iter() {
            self.values[variable] = None;
        }
        self.gates = all_gates;
        outcome
    }

    /// Evaluates `gates`. If a root stays unknown, gives the variable to split on and the gates that matter.
    fn simulate(&mut self, gates: &[usize]) -> Option<(usize, Vec<usize>)> {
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
        weighed.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(variable, _)| (variable, unknown))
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
