//! And-inverter graphs.

use std::ops::Not;

use rustc_hash::FxHashMap;

/// A node's value or its complement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Lit(u32);

impl Lit {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);

    pub(crate) fn of(node: usize) -> Self {
        Self(2 * node as u32)
    }

    #[inline]
    pub(crate) fn node(self) -> usize {
        self.0 as usize / 2
    }

    /// Twice the node, plus one if complemented.
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub(crate) fn is_complemented(self) -> bool {
        self.0 & 1 == 1
    }

    /// The literal that is true where this one is `value`.
    #[inline]
    pub(crate) fn is(self, value: bool) -> Self {
        Self(self.0 ^ u32::from(!value))
    }

    /// Its value in 64 cases, given each node's.
    #[inline]
    pub(crate) fn word(self, words: &[u64]) -> u64 {
        words[self.node()] ^ u64::from(self.is_complemented()).wrapping_neg()
    }

    /// This literal's counterpart, given the counterpart of each node.
    #[inline]
    pub(crate) fn mapped(self, nodes: &[Self]) -> Self {
        nodes[self.node()].is(!self.is_complemented())
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self.is(false)
    }
}

/// Nodes in topological order, with no two gates alike. Node 0 is the constant false.
#[derive(Clone, Debug)]
pub(crate) struct Aig {
    /// A gate's two operands; `None` for a variable or the constant.
    pub(crate) nodes: Vec<Option<[Lit; 2]>>,
    known: FxHashMap<[Lit; 2], Lit>,
}

impl Default for Aig {
    fn default() -> Self {
        Self { nodes: vec![None], known: FxHashMap::default() }
    }
}

impl Aig {
    pub(crate) fn variable(&mut self) -> Lit {
        self.nodes.push(None);
        Lit::of(self.nodes.len() - 1)
    }

    /// A new variable, or the constant if there is a `level`.
    pub(crate) fn variable_unless(&mut self, level: Option<bool>) -> Lit {
        match level {
            Some(level) => Lit::TRUE.is(level),
            None => self.variable(),
        }
    }

    pub(crate) fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let sorted @ [a, b] = [a.min(b), a.max(b)];
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        if a == Lit::TRUE || a == b {
            return b;
        }
        *self.known.entry(sorted).or_insert_with(|| {
            self.nodes.push(Some(sorted));
            Lit::of(self.nodes.len() - 1)
        })
    }

    pub(crate) fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub(crate) fn mux(&mut self, select: Lit, if_true: Lit, if_false: Lit) -> Lit {
        // Three-valued simulation then knows the result wherever both sides agree.
        match (if_true, if_false) {
            _ if if_true == if_false => if_true,
            (Lit::TRUE, _) => self.or(select, if_false),
            (_, Lit::TRUE) => self.or(!select, if_true),
            _ => {
                let a = self.and(select, if_true);
                let b = self.and(!select, if_false);
                self.or(a, b)
            }
        }
    }

    /// A balanced conjunction.
    pub(crate) fn all(&mut self, operands: &[Lit]) -> Lit {
        match operands {
            [] => Lit::TRUE,
            [only] => *only,
            _ => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let left = self.all(left);
                let right = self.all(right);
                self.and(left, right)
            }
        }
    }

    pub(crate) fn any(&mut self, operands: &[Lit]) -> Lit {
        !self.all(&operands.iter().map(|&operand| !operand).collect::<Vec<_>>())
    }

    pub(crate) fn fanins(&self, node: usize) -> impl Iterator<Item = usize> + use<> {
        self.nodes[node].into_iter().flatten().map(Lit::node)
    }

    /// The value of a gate, if those of its fanins that are `known` decide it.
    pub(crate) fn forced_value(&self, gate: usize, known: impl Fn(usize) -> Option<bool>) -> Option<bool> {
        match self.nodes[gate]?.map(|operand| Some(known(operand.node())? != operand.is_complemented())) {
            [Some(false), _] | [_, Some(false)] => Some(false),
            [Some(true), Some(true)] => Some(true),
            _ => None,
        }
    }

    /// For each node, whether one of `roots` depends on it.
    pub(crate) fn cone(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<bool> {
        let mut is_used = vec![false; self.nodes.len()];
        for root in roots {
            is_used[root.node()] = true;
        }
        for (node, operands) in self.nodes.iter().enumerate().rev() {
            if let Some(operands) = operands.filter(|_| is_used[node]) {
                for operand in operands.iter() {
                    is_used[operand.node()] = true;
                }
            }
        }
        is_used
    }

    /// For each node, the most gates on a path to it, after the level that `arrival` gives its variable.
    pub(crate) fn levels(&self, arrival: impl Fn(usize) -> u32) -> Vec<u32> {
        let mut levels = vec![0; self.nodes.len()];
        for node in 1..levels.len() {
            levels[node] = match self.nodes[node] {
                Some([a, b]) => 1 + levels[a.node()].max(levels[b.node()]),
                None => arrival(node),
            };
        }
        levels
    }

    /// Sets the words of the gates, which are 64 cases each, from those of the variables.
    pub(crate) fn simulate(&self, words: &mut [u64]) {
        for (node, operands) in self.nodes.iter().enumerate() {
            if let &Some([a, b]) = operands {
                words[node] = a.word(words) & b.word(words);
            }
        }
    }

    /// Copies the gates of `other` that `root` depends on, down to the nodes that have `copies`.
    pub(crate) fn copy(&mut self, other: &Self, root: Lit, copies: &mut FxHashMap<usize, Lit>) -> Lit {
        copies.insert(0, Lit::FALSE);
        let copy_of = |copies: &FxHashMap<usize, Lit>, literal: Lit| {
            Some(copies.get(&literal.node())?.is(!literal.is_complemented()))
        };
        let mut stack = vec![root.node()];
        while let Some(&node) = stack.last() {
            if copies.contains_key(&node) {
                stack.pop();
                continue;
            }
            let operands = other.nodes[node].expect("every variable has a copy");
            match operands.map(|operand| copy_of(copies, operand)) {
                [Some(a), Some(b)] => {
                    copies.insert(node, self.and(a, b));
                }
                _ => stack.extend(operands.into_iter().rev().map(Lit::node)),
            }
        }
        copy_of(copies, root).expect("it is copied")
    }

    /// The gates that `roots` depend on, in order.
    pub(crate) fn gates(&self, roots: impl IntoIterator<Item = Lit>) -> Vec<(usize, [Lit; 2])> {
        let is_used = self.cone(roots);
        self.nodes
            .iter()
            .enumerate()
            .filter_map(|(node, operands)| Some((node, operands.filter(|_| is_used[node])?)))
            .collect()
    }
}
