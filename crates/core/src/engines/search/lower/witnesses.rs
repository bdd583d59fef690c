//! A lower bound with no pair matrix: one witness node per state of the best tail so far.
//!
//! Nodes that the best tail serves with one state are compatible, so a clique has at most one of
//! them. If every state has a witness, that tail is minimum. Pairs are told apart on demand.

use std::cmp::Reverse;
use std::collections::VecDeque;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::observation::{Node, ObservationMachine, Partition};

/// Pairs that one query may visit before its nodes are taken to be compatible.
const MAX_PAIRS_PER_QUERY: usize = 48;
const MAX_EDGES_PER_PAIR: usize = 256;
/// Candidates tried for a state in one turn.
const TRIES_PER_TURN: usize = 12;

struct Witnesses<'a> {
    machine: &'a ObservationMachine,
    clique: Vec<Node>,
    queue: Vec<(Node, Node)>,
    /// Pairs visited, which decides when to give up, the same on every computer.
    work: usize,
    /// Pairs of edges compared.
    comparisons: usize,
}

/// Pairwise incompatible nodes, at most one from each block of `states`, starting from the clique `known`.
pub(crate) fn witness_clique(
    machine: &ObservationMachine,
    states: &Partition,
    known: Vec<Node>,
    most_work: usize,
    budget: &Budget,
) -> Result<Vec<Node>> {
    let pairs = states.blocks * (states.blocks - known.len());
    let mut search = Witnesses { machine, clique: known, queue: Vec::new(), work: 0, comparisons: 0 };
    // Enough to compare the missing states with all a few times over, unless the matrix would be cheaper.
    let nodes = machine.state_count();
    let matrix_cost = 16 * nodes + nodes.saturating_mul(nodes) / 128;
    let allowance = 500 + pairs + (2 * pairs + nodes).min(matrix_cost);
    let may_go_on =
        |search: &Witnesses| search.work < allowance && 4 * (search.work + search.comparisons) < most_work;
    let letters = |node| machine.edges(node).chunk_by(|a, b| a.guard == b.guard).count();
    let state_of = |node: Node| states.block_of[node as usize] as usize;

    // Nodes of one head state share all their future inputs, which makes them the easiest to tell apart.
    let mut heads: Vec<(usize, usize)> = Vec::new();
    for (node, origin) in machine.nodes().zip(&machine.origins) {
        heads.resize(heads.len().max(origin.head.index() + 1), (0, 0));
        let (count, width) = &mut heads[origin.head.index()];
        *count += 1;
        if *width == 0 {
            *width = letters(node);
        }
    }
    let head = (0..heads.len()).max_by_key(|&head| heads[head].0 * heads[head].1.min(3)).unwrap_or(0);
    let mut has_witness = vec![false; states.blocks];
    for &node in &search.clique {
        has_witness[state_of(node)] = true;
    }
    for node in machine.nodes().filter(|&node| machine.origins[node as usize].head.index() == head) {
        budget.check_at(search.clique.len())?;
        if !has_witness[state_of(node)] && may_go_on(&search) && search.rivals(node, 0).is_some() {
            has_witness[state_of(node)] = true;
            search.clique.push(node);
        }
    }
    if search.clique.len() == states.blocks || heads.len() == 1 && machine.state_count() == states.blocks {
        return Ok(search.clique);
    }

    let members = states.members();
    let mut untried: Vec<Option<Vec<Node>>> = vec![None; states.blocks];
    let mut waiting: VecDeque<usize> = (0..states.blocks).filter(|&state| !has_witness[state]).collect();
    while let Some(state) = waiting.pop_front().filter(|_| may_go_on(&search)) {
        budget.check()?;
        let candidates = untried[state].get_or_insert_with(|| {
            let mut candidates = members[state].clone();
            candidates.sort_by_cached_key(|&node| (letters(node), Reverse(node)));
            candidates
        });
        let mut swap = None;
        let mut turn = std::iter::from_fn(|| candidates.pop()).take(TRIES_PER_TURN);
        let fitting = turn.find(|&node| {
            let rivals = search.rivals(node, usize::from(swap.is_none()));
            swap = swap.or(rivals.flatten().map(|rival| (node, rival)));
            rivals == Some(None)
        });
        match (fitting, swap) {
            (Some(node), _) => search.clique.push(node),
            (None, Some((node, rival))) => {
                waiting.push_back(state_of(std::mem::replace(&mut search.clique[rival], node)))
            }
            (None, None) if candidates.is_empty() => {}
            (None, None) => waiting.push_back(state),
        }
    }
    Ok(search.clique)
}

impl Witnesses<'_> {
    /// If at most `tolerated` (0 or 1) members of the clique may be compatible with `node`, the
    /// position of the one that may.
    fn rivals(&mut self, node: Node, tolerated: usize) -> Option<Option<usize>> {
        let mut rival = None;
        for position in 0..self.clique.len() {
            if !self.tells_apart(node, self.clique[position])
                && (tolerated == 0 || rival.replace(position).is_some())
            {
                return None;
            }
        }
        Some(rival)
    }

    /// Whether a short search finds a word that both nodes define, with conflicting outputs.
    fn tells_apart(&mut self, a: Node, b: Node) -> bool {
        let machine = self.machine;
        if machine.differ_at_first_sight(a, b) {
            self.work += 1;
            return true;
        }
        self.queue.clear();
        self.queue.push((a, b));
        let mut visited = 0;
        while let Some(&(a, b)) = self.queue.get(visited) {
            visited += 1;
            self.work += 1;
            for &left in machine.edges(a).iter().take(MAX_EDGES_PER_PAIR) {
                self.comparisons += machine.edges(b).len();
                for &right in machine.edges(b).iter().filter(|&&right| machine.overlap(left, right)) {
                    if machine.disagree(left.output, right.output) {
                        return true;
                    }
                    let next =
                        left.target().zip(right.target()).filter(|_| self.queue.len() < MAX_PAIRS_PER_QUERY);
                    self.queue.extend(next.filter(|next| next.0 != next.1 && !self.queue.contains(next)));
                }
            }
        }
        false
    }
}
