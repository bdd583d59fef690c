//! Merges states outright, on guards as they are.

use super::{Edge, Node, ObservationMachine, OutputChoice, Partition};
use crate::base::budget::Budget;
use crate::base::error::Result;

/// From this length on, a pass over a list of edges takes longer than reading the clock.
const LONG_EDGE_LIST: usize = 256;

/// Merging all nodes would multiply the allowance by this.
const MERGES_REWARD: usize = 16;

/// A union-find over nodes in which joining two nodes also joins their successors on any shared input.
struct Merger<'a> {
    machine: &'a ObservationMachine,
    parent: Vec<Node>,
    sizes: Vec<u32>,
    edges: Vec<Vec<Edge>>,
    /// Each join: the absorbed root, and how many edges its new root had before.
    joins: Vec<(Node, usize)>,
    pending: Vec<(Node, Node)>,
    /// Pairs of edges compared, for limits that are the same on every computer.
    work: usize,
    budget: &'a Budget,
}

impl ObservationMachine {
    /// A partition whose quotient does not branch: by the old tail's states where there is one, and
    /// otherwise the finest, unless its outputs conflict.
    pub(crate) fn unbranched(&self, budget: &Budget) -> Result<Option<Partition>> {
        if self.restricts_a_tail {
            return Ok(Some(Partition::by_key(self.origins.iter().map(|origin| origin.reference.0))));
        }
        budget.reserve(2 * self.bytes() + 64 * self.state_count(), "merging states")?;
        let mut merger = Merger::new(self, budget);
        for node in self.nodes() {
            budget.check_at(node as usize)?;
            let edges = self.edges(node);
            let agree = (0..edges.len()).all(|first| merger.align(edges[first], &edges[..first]));
            if !agree || !merger.settle()? {
                return budget.check().map(|()| None);
            }
        }
        Ok(Some(merger.partition()))
    }

    /// For a machine that does not branch, a partition with the same property: each node in `order`
    /// joins the first earlier block that will have it, of those that `are_apart` does not rule out.
    ///
    /// It stops after `allowance` steps, and each merge earns it more. Says too whether it got through.
    pub(crate) fn merged_greedily(
        &self,
        order: &[Node],
        are_apart: impl Fn(Node, Node) -> bool,
        mut allowance: usize,
        budget: &Budget,
    ) -> Result<(Partition, bool)> {
        let reward = (allowance / self.state_count()).saturating_mul(MERGES_REWARD);
        let mut merger = Merger::new(self, budget);
        let mut leaders: Vec<Node> = Vec::new();
        let mut is_placed = vec![false; self.state_count()];
        for (step, &node) in order.iter().enumerate() {
            budget.check_at(step + 1)?;
            if is_placed[merger.root(node) as usize] {
                continue;
            }
            let mut has_merged = false;
            merger.work += 4 * leaders.len();
            for &leader in &leaders {
                if merger.work > allowance {
                    return Ok((merger.partition(), false));
                } else if are_apart(leader, node) {
                    continue;
                }
                merger.joins.clear();
                merger.pending.push((leader, node));
                has_merged = merger.settle()?;
                if has_merged {
                    break;
                }
                merger.undo();
            }
            if has_merged {
                allowance = allowance.saturating_add(reward.saturating_mul(merger.joins.len()));
                for &(absorbed, _) in &merger.joins {
                    is_placed[merger.root(absorbed) as usize] |= is_placed[absorbed as usize];
                }
            } else {
                leaders.push(node);
            }
            is_placed[merger.root(node) as usize] = true;
        }
        Ok((merger.partition(), true))
    }
}

impl<'a> Merger<'a> {
    fn new(machine: &'a ObservationMachine, budget: &'a Budget) -> Self {
        Self {
            machine,
            parent: machine.nodes().collect(),
            sizes: vec![1; machine.state_count()],
            edges: machine.nodes().map(|node| machine.edges(node).to_vec()).collect(),
            joins: Vec::new(),
            pending: Vec::new(),
            work: 0,
            budget,
        }
    }

    fn root(&self, mut node: Node) -> Node {
        while self.parent[node as usize] != node {
            node = self.parent[node as usize];
        }
        node
    }

    /// Queues the joins that putting `edge` beside `others` calls for, unless outputs conflict.
    #[inline]
    fn align(&mut self, edge: Edge, others: &[Edge]) -> bool {
        self.work += 4 * others.len() + 8;
        // Refusing a merge is always safe.
        if others.len() > LONG_EDGE_LIST && self.budget.is_spent() {
            return false;
        }
        for other in others.iter().filter(|&&other| self.machine.overlap(edge, other)) {
            self.pending.extend(edge.target().zip(other.target()));
            if self.machine.disagree(edge.output, other.output) {
                return false;
            }
        }
        true
    }

    /// Makes the pending joins and all that follow from them, or stops at a conflict.
    fn settle(&mut self) -> Result<bool> {
        let mut done = 0;
        while let Some(&(a, b)) = self.pending.get(done) {
            done += 1;
            self.budget.check_at(done)?;
            let a = self.root(a) as usize;
            let b = self.root(b) as usize;
            let larger_first = if self.sizes[a] >= self.sizes[b] { [a, b] } else { [b, a] };
            if a != b && !self.join(larger_first) {
                self.pending.clear();
                return Ok(false);
            }
        }
        self.pending.clear();
        Ok(true)
    }

    fn join(&mut self, [root, absorbed]: [usize; 2]) -> bool {
        let mut kept = std::mem::take(&mut self.edges[root]);
        let added = std::mem::take(&mut self.edges[absorbed]);
        let agree =
            added.iter().all(|&edge| self.align(edge, &kept)) && self.agree_all_together(&kept, &added);
        if agree {
            self.joins.push((absorbed as Node, kept.len()));
            self.parent[absorbed] = root as Node;
            self.sizes[root] += self.sizes[absorbed];
            for &edge in &added {
                // Equal guards have had their targets joined.
                let is_twin = |other: &Edge| {
                    (other.guard, other.output) == (edge.guard, edge.output)
                        && (other.target().is_some() || edge.target().is_none())
                };
                if !kept.iter().any(is_twin) {
                    kept.push(edge);
                }
            }
        }
        self.edges[root] = kept;
        self.edges[absorbed] = added;
        agree
    }

    fn agree_all_together(&mut self, kept: &[Edge], added: &[Edge]) -> bool {
        if !self.machine.has_output_sets() {
            return true;
        }
        let edges = [kept, added].concat();
        self.work += 40 * edges.len();
        matches!(self.machine.choose_outputs(&edges, self.budget), Ok(OutputChoice::Made(_)))
    }

    fn undo(&mut self) {
        while let Some((absorbed, edges_before)) = self.joins.pop() {
            let root = std::mem::replace(&mut self.parent[absorbed as usize], absorbed) as usize;
            self.sizes[root] -= self.sizes[absorbed as usize];
            self.edges[root].truncate(edges_before);
        }
    }

    fn partition(&self) -> Partition {
        Partition::by_key(self.machine.nodes().map(|node| self.root(node)))
    }
}
