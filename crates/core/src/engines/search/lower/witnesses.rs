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

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fit {
    Joins,
    /// The member at this position.
    Replaces(usize),
    No,
}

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
    let state_of = |node: Node| states.block_of[node as usize] as usize;

    // Nodes of one head state share all their future inputs, which makes them the easiest to tell apart.
    let heads = head_merits(machine);
    let head = (0..heads.len()).max_by_key(|&head| heads[head]).unwrap_or(0);
    let mut has_witness = vec![false; states.blocks];
    for &node in &search.clique {
        has_witness[state_of(node)] = true;
    }
    for node in machine.nodes().filter(|&node| machine.origins[node as usize].head.index() == head) {
        budget.check_at(search.clique.len())?;
        if !has_witness[state_of(node)] && may_go_on(&search) && search.fit(node, false) == Fit::Joins {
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
            candidates.sort_by_cached_key(|&node| (letters(machine, node), Reverse(node)));
            candidates
        });
        let mut fitting = None;
        let mut swap = None;
        for _ in 0..TRIES_PER_TURN {
            let Some(node) = candidates.pop() else { break };
            match search.fit(node, swap.is_none()) {
                Fit::Joins => {
                    fitting = Some(node);
                    break;
                }
                Fit::Replaces(rival) => swap = Some((node, rival)),
                Fit::No => {}
            }
        }

        if let Some(node) = fitting {
            search.clique.push(node);
        } else if let Some((node, rival)) = swap {
            waiting.push_back(state_of(search.clique[rival]));
            search.clique[rival] = node;
        } else if !candidates.is_empty() {
            waiting.push_back(state);
        }
    }
    Ok(search.clique)
}

fn letters(machine: &ObservationMachine, node: Node) -> usize {
    machine.edges(node).chunk_by(|a, b| a.guard == b.guard).count()
}

/// By head state: its nodes, times the first few letters on which those can differ.
fn head_merits(machine: &ObservationMachine) -> Vec<usize> {
    let heads = machine.origins.iter().map(|origin| origin.head.index() + 1).max().unwrap_or(0);
    let mut nodes = vec![0; heads];
    let mut widths = vec![0; heads];
    for (node, origin) in machine.nodes().zip(&machine.origins) {
        let head = origin.head.index();
        nodes[head] += 1;
        if widths[head] == 0 {
            widths[head] = letters(machine, node).min(3);
        }
    }
    nodes.iter().zip(widths).map(|(nodes, width)| nodes * width).collect()
}

impl Witnesses<'_> {
    /// Whether `node` is incompatible with the whole clique or, if it `may_replace` one, with all but one member.
    fn fit(&mut self, node: Node, may_replace: bool) -> Fit {
        let mut fit = Fit::Joins;
        for position in 0..self.clique.len() {
            if !self.tells_apart(node, self.clique[position]) {
                if !may_replace || fit != Fit::Joins {
                    return Fit::No;
                }
                fit = Fit::Replaces(position);
            }
        }
        fit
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
