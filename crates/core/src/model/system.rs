//! Gates and latches as a transition system, in which clocks and asynchronous resets are plain logic.

use rustc_hash::FxHashMap;

use super::aig::{Aig, Lit};

#[derive(Clone, Copy, Debug)]
pub(crate) struct StateBit {
    pub(crate) value: Lit,
    pub(crate) next: Lit,
    /// `None` if it may start either way.
    pub(crate) start: Option<bool>,
}

#[derive(Clone, Debug)]
pub(crate) struct System {
    pub(crate) aig: Aig,
    pub(crate) inputs: Vec<Lit>,
    pub(crate) bits: Vec<StateBit>,
    /// False in a cycle that cannot happen, because a state table has no row for it.
    pub(crate) occurs: Lit,
    /// False in a cycle that has no next, because a state table gives no next state.
    pub(crate) continues: Lit,
}

/// A start and each cycle's inputs, by their positions in a [`System`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Run {
    pub(crate) start: Vec<bool>,
    pub(crate) cycles: Vec<Vec<bool>>,
}

/// The states in which a run may begin, as functions of free variables.
pub(crate) struct Starts {
    pub(crate) aig: Aig,
    pub(crate) bits: Vec<Lit>,
    /// The values of the variables that count.
    pub(crate) is_valid: Lit,
    /// How it gets there: the bits at power-up, and the inputs of each cycle since.
    pub(crate) power_up: Vec<Lit>,
    pub(crate) inputs: Vec<Vec<Lit>>,
}

impl Starts {
    /// Each bit with no start has either value.
    pub(crate) fn any(system: &System) -> Self {
        let mut aig = Aig::default();
        let bits = system.bits.iter().map(|bit| aig.variable_unless(bit.start));
        let bits: Vec<Lit> = bits.collect();
        Self { power_up: bits.clone(), bits, aig, is_valid: Lit::TRUE, inputs: Vec::new() }
    }

    /// The nodes of its variables.
    pub(crate) fn variables(&self) -> Vec<usize> {
        (1..self.aig.nodes.len()).filter(|&node| self.aig.nodes[node].is_none()).collect()
    }

    /// The run from power-up to the start that these values of the variables give.
    pub(crate) fn lead_in(&self, choices: &[bool]) -> Run {
        let mut words = vec![0; self.aig.nodes.len()];
        for (node, &value) in self.variables().into_iter().zip(choices) {
            words[node] = u64::from(value);
        }
        self.aig.simulate(&mut words);
        let values =
            |literals: &Vec<Lit>| literals.iter().map(|literal| literal.word(&words) & 1 == 1).collect();
        Run { start: values(&self.power_up), cycles: self.inputs.iter().map(values).collect() }
    }
}

/// A part of a system, and where its variables are in the whole.
pub(crate) struct Subsystem {
    pub(crate) system: System,
    pub(crate) roots: Vec<Lit>,
    pub(crate) bits: Vec<usize>,
    /// `None` for a bit that was left out, and has become an input.
    pub(crate) inputs: Vec<Option<usize>>,
}

impl System {
    /// The literals that say that the bits have these levels in this cycle.
    pub(crate) fn now(&self, levels: &[(usize, bool)]) -> impl Iterator<Item = Lit> {
        levels.iter().map(|&(bit, level)| self.bits[bit].value.is(level))
    }

    /// The same for the next cycle.
    pub(crate) fn next(&self, levels: &[(usize, bool)]) -> impl Iterator<Item = Lit> {
        levels.iter().map(|&(bit, level)| self.bits[bit].next.is(level))
    }

    /// With no gaps.
    pub(crate) fn new(aig: Aig, inputs: Vec<Lit>, bits: Vec<StateBit>) -> Self {
        Self { aig, inputs, bits, occurs: Lit::TRUE, continues: Lit::TRUE }
    }

    /// Lets all that read the bit see any value in any cycle. The bit itself stays 0, and nothing reads it.
    pub(crate) fn make_an_input_of(&mut self, bit: usize) {
        self.inputs.push(self.bits[bit].value);
        self.bits[bit] = StateBit { value: self.aig.variable(), next: Lit::FALSE, start: Some(false) };
    }

    /// The bits that `roots` depend on, the nearest first. Among equals, those that read the fewest others.
    pub(crate) fn bits_behind(&self, roots: &[Lit]) -> Vec<usize> {
        let bit_at: FxHashMap<usize, usize> =
            self.bits.iter().enumerate().map(|(bit, state)| (state.value.node(), bit)).collect();
        let levels = self.aig.levels(|_| 0);
        let mut is_seen = vec![false; self.aig.nodes.len()];
        let mut found = Vec::new();
        let mut pending: Vec<usize> =
            roots.iter().chain([&self.occurs, &self.continues]).map(|root| root.node()).collect();
        while !pending.is_empty() {
            let first = found.len();
            while let Some(node) = pending.pop() {
                if !std::mem::replace(&mut is_seen[node], true) {
                    pending.extend(self.aig.nodes[node].iter().flatten().map(|operand| operand.node()));
                    found.extend(bit_at.get(&node).copied());
                }
            }
            found[first..].sort_by_key(|&bit: &usize| (levels[self.bits[bit].next.node()], bit));
            pending.extend(found[first..].iter().map(|&bit| self.bits[bit].next.node()));
        }
        found
    }

    /// The logic behind `roots` with just these `bits`.
    pub(crate) fn part(&self, roots: &[Lit], bits: &[usize]) -> Subsystem {
        let all_roots = bits
            .iter()
            .map(|&bit| self.bits[bit].next)
            .chain(roots.iter().copied())
            .chain([self.occurs, self.continues]);
        let is_read = self.aig.cone(all_roots);
        let mut aig = Aig::default();
        let mut copies: FxHashMap<usize, Lit> =
            bits.iter().map(|&bit| (self.bits[bit].value.node(), aig.variable())).collect();
        let mut inputs = Vec::new();
        let mut origins = Vec::new();
        let variables = self
            .inputs
            .iter()
            .enumerate()
            .map(|(input, &value)| (Some(input), value))
            .chain(self.bits.iter().map(|bit| (None, bit.value)));
        for (origin, value) in variables.filter(|(_, value)| is_read[value.node()]) {
            copies.entry(value.node()).or_insert_with(|| {
                origins.push(origin);
                inputs.push(aig.variable());
                inputs[inputs.len() - 1]
            });
        }

        let mut copy = |literal| aig.copy(&self.aig, literal, &mut copies);
        let state = bits
            .iter()
            .map(|&bit| self.bits[bit])
            .map(|bit| StateBit { value: copy(bit.value), next: copy(bit.next), start: bit.start })
            .collect();
        let roots = roots.iter().map(|&root| copy(root)).collect();
        let occurs = copy(self.occurs);
        let continues = copy(self.continues);
        Subsystem {
            system: System { aig, inputs, bits: state, occurs, continues },
            roots,
            bits: bits.to_vec(),
            inputs: origins,
        }
    }

    /// By node, whether it depends on one of `variables`, in this cycle or an earlier one.
    pub(crate) fn dependents(&self, variables: &[Lit]) -> Vec<bool> {
        let mut depends = vec![false; self.aig.nodes.len()];
        let mut newly = variables.to_vec();
        while !newly.is_empty() {
            for variable in newly.iter() {
                depends[variable.node()] = true;
            }
            for (node, operands) in self.aig.nodes.iter().enumerate() {
                depends[node] |= operands.iter().flatten().any(|operand| depends[operand.node()]);
            }
            let bits = self.bits.iter().filter(|bit| depends[bit.next.node()] && !depends[bit.value.node()]);
            newly = bits.map(|bit| bit.value).collect();
        }
        depends
    }

    /// The values of `signals` in each cycle of the run.
    pub(crate) fn replay(&self, run: &Run, signals: &[Lit]) -> impl Iterator<Item = Vec<bool>> {
        let mut state = run.start.clone();
        let mut words = vec![0; self.aig.nodes.len()];
        let cycle = move |inputs: &Vec<bool>| {
            let variables =
                self.inputs.iter().zip(inputs).chain(self.bits.iter().map(|bit| &bit.value).zip(&state));
            for (variable, &value) in variables {
                words[variable.node()] = u64::from(value);
            }
            self.aig.simulate(&mut words);
            let holds = |literal: &Lit| literal.word(&words) & 1 == 1;
            state = self.bits.iter().map(|bit| holds(&bit.next)).collect();
            signals.iter().map(holds).collect()
        };
        run.cycles.iter().map(cycle)
    }

    /// Copies one cycle into `aig`, with these literals for the inputs and the bits. Gives each node's copy.
    pub(crate) fn cycle_in(&self, aig: &mut Aig, inputs: &[Lit], bits: &[Lit]) -> Vec<Lit> {
        let mut copies = vec![Lit::FALSE; self.aig.nodes.len()];
        let variables =
            self.inputs.iter().zip(inputs).chain(self.bits.iter().map(|bit| &bit.value).zip(bits));
        for (variable, &copy) in variables {
            copies[variable.node()] = copy;
        }
        for (node, operands) in self.aig.nodes.iter().enumerate() {
            if let Some([a, b]) = operands {
                copies[node] = aig.and(a.mapped(&copies), b.mapped(&copies));
            }
        }
        copies
    }

    /// The system in three-valued logic, in which the `unknown` inputs are `x`. Also returns, by literal, where that is
    /// sure to be true.
    ///
    /// The inputs and bits keep their positions. Each bit that an `x` can reach gets a further bit after them, which
    /// starts at 1 and says whether its value is known.
    pub(crate) fn without_knowing(&self, unknown: &[Lit]) -> (Self, Vec<Lit>) {
        let may_be_unknown = self.dependents(unknown);
        // By literal, where it is sure to be true.
        let mut sure: Vec<Lit> = (0..may_be_unknown.len())
            .flat_map(|node| {
                [Lit::of(node), !Lit::of(node)].map(|own| if may_be_unknown[node] { Lit::FALSE } else { own })
            })
            .collect();
        let mut result = self.clone();
        let unknown_bits: Vec<(usize, Lit)> = (0..self.bits.len())
            .filter(|&bit| may_be_unknown[self.bits[bit].value.node()])
            .map(|bit| (bit, result.aig.variable()))
            .collect();
        for &(bit, is_known) in &unknown_bits {
            for literal in [self.bits[bit].value, !self.bits[bit].value] {
                sure[literal.index()] = result.aig.and(literal, is_known);
            }
        }
        for (node, operands) in self.aig.nodes.iter().enumerate() {
            if let Some([a, b]) = operands.filter(|_| may_be_unknown[node]) {
                sure[2 * node] = result.aig.and(sure[a.index()], sure[b.index()]);
                sure[2 * node + 1] = result.aig.or(sure[(!a).index()], sure[(!b).index()]);
            }
        }
        for (bit, value) in unknown_bits {
            let own = self.bits[bit].next;
            let next = result.aig.or(sure[own.index()], sure[(!own).index()]);
            result.bits.push(StateBit { value, next, start: Some(true) });
        }
        result.occurs = sure[self.occurs.index()];
        result.continues = sure[self.continues.index()];
        (result, sure)
    }
}

impl Subsystem {
    /// The same run in `whole`, with all else at its start or 0. `None` if a bit was left out.
    pub(crate) fn widened(&self, run: &Run, whole: &System) -> Option<Run> {
        let inputs: Vec<usize> = self.inputs.iter().copied().collect::<Option<_>>()?;
        let scatter = |mut all: Vec<bool>, places: &[usize], values: &[bool]| {
            for (&place, &value) in places.iter().zip(values) {
                all[place] = value;
            }
            all
        };
        let start = whole.bits.iter().map(|bit| bit.start == Some(true)).collect();
        let cycle = |values: &Vec<bool>| scatter(vec![false; whole.inputs.len()], &inputs, values);
        Some(Run {
            start: scatter(start, &self.bits, &run.start),
            cycles: run.cycles.iter().map(cycle).collect(),
        })
    }
}
