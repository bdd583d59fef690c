//! Sets of nodes that one word reaches. A tail is in one state after that word, so a set is a
//! clique vertex like any node, and incompatible with more.

use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Guard, Node, ObservationMachine};

/// Reached sets, none of which contains another, explored up to a limit that can be raised.
pub(crate) struct ReachedSets {
    /// In order of discovery. One that turned out to be inside another is emptied.
    sets: Vec<Vec<Node>>,
    /// For each, the one before it and the letter from there.
    parents: Vec<Option<(usize, Guard)>>,
    sets_with: Vec<Vec<u32>>,
    expanded: usize,
    alive: usize,
}

fn is_subset(small: &[Node], large: &[Node]) -> bool {
    let mut large = large.iter();
    small.len() <= large.len() && small.iter().all(|node| large.find(|&other| other >= node) == Some(node))
}

impl ReachedSets {
    pub(crate) fn new(machine: &ObservationMachine) -> Self {
        let mut sets = Self {
            sets: Vec::new(),
            parents: Vec::new(),
            sets_with: vec![Vec::new(); machine.state_count()],
            expanded: 0,
            alive: 0,
        };
        sets.add(vec![0], None);
        sets
    }

    pub(crate) fn is_exhausted(&self) -> bool {
        self.expanded == self.sets.len()
    }

    /// Explores until there are `limit` sets. The guards of `machine` are letters.
    pub(crate) fn explore(
        &mut self,
        machine: &ObservationMachine,
        limit: usize,
        budget: &Budget,
    ) -> Result<()> {
        let mut moves = Vec::new();
        while !self.is_exhausted() && self.alive < limit && self.expanded < 4 * limit {
            budget.check()?;
            let edges = self.sets[self.expanded].iter().flat_map(|&node| machine.edges(node));
            moves.clear();
            moves.extend(edges.filter_map(|edge| Some((edge.guard, edge.target()?))));
            moves.sort_unstable();
            moves.dedup();
            self.expanded += 1;
            for on_letter in moves.chunk_by(|a, b| a.0 == b.0) {
                let (letter, _) = on_letter[0];
                let targets = on_letter.iter().map(|&(_, target)| target).collect();
                self.add(targets, Some((self.expanded - 1, letter)));
            }
        }
        Ok(())
    }

    fn add(&mut self, set: Vec<Node>, parent: Option<(usize, Guard)>) {
        let rarest =
            set.iter().map(|&node| &self.sets_with[node as usize]).min_by_key(|holders| holders.len());
        if rarest
            .is_some_and(|holders| holders.iter().any(|&other| is_subset(&set, &self.sets[other as usize])))
        {
            return;
        }
        for &node in &set {
            self.sets_with[node as usize].retain(|&other| {
                let other = &mut self.sets[other as usize];
                if other.first() == Some(&node) && is_subset(other, &set) {
                    *other = Vec::new();
                    self.alive -= 1;
                }
                !other.is_empty()
            });
            self.sets_with[node as usize].push(self.sets.len() as u32);
        }
        self.sets.push(set);
        self.parents.push(parent);
        self.alive += 1;
    }

    /// The letters that lead to one of the sets.
    pub(crate) fn word_to(&self, set: &[Node]) -> impl Iterator<Item = Guard> {
        let last = self.sets_with[set[0] as usize].iter().find(|&&own| self.sets[own as usize] == set);
        let mut letters = Vec::new();
        let mut parent = last.and_then(|&last| self.parents[last as usize]);
        while let Some((before, letter)) = parent {
            letters.push(letter);
            parent = self.parents[before];
        }
        letters.into_iter().rev()
    }

    /// The sets, and each node that is in none on its own.
    pub(crate) fn vertices(&self) -> Vec<Vec<Node>> {
        let loners =
            (0..).zip(&self.sets_with).filter(|(_, holders)| holders.is_empty()).map(|(node, _)| vec![node]);
        self.sets.iter().filter(|set| !set.is_empty()).cloned().chain(loners).collect()
    }
}

/// The graph in which two sets are adjacent if they hold incompatible nodes.
pub(crate) fn set_graph(sets: &[Vec<Node>], incompatible: &BitMatrix, budget: &Budget) -> Result<BitMatrix> {
    budget.reserve(BitMatrix::bytes_for(sets.len(), sets.len()), "the graph of reached sets")?;
    let mut graph = BitMatrix::new(sets.len(), sets.len());
    let mut rows = BitMatrix::new(64, incompatible.rows());
    for (word, chunk) in sets.chunks(64).enumerate() {
        budget.check()?;
        rows.reset();
        for (lane, set) in chunk.iter().enumerate() {
            for &node in set.iter() {
                bits::or_into(rows.row_mut(lane), incompatible.row(node as usize));
            }
        }
        rows.transpose_blocks();
        for (vertex, set) in sets.iter().enumerate() {
            graph.row_mut(vertex)[word] =
                set.iter().fold(0, |lanes, &node| lanes | *rows.column(node as usize));
        }
    }
    Ok(graph)
}
