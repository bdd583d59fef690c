//! Which pairs of states no single tail state can serve.

use fsmtail_formats::{CubeIndex, StateId};
use rayon::ThreadPool;
use rayon::prelude::*;

use super::few_letters;
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::vectorized::vectorized;
use crate::engines::observation::{Edge, Node, ObservationMachine};

/// Below this many states, starting threads takes longer than the whole computation.
const MIN_PARALLEL_STATES: usize = 4096;
/// The work is bound by memory, so more threads would mostly wait.
const MAX_THREADS: usize = 16;
const CHUNKS_PER_THREAD: usize = 2;

/// The pairs of states of an observation machine that some common word gives conflicting outputs.
#[derive(Clone, Debug)]
pub struct Incompatibility {
    pub(crate) matrix: BitMatrix,
}

/// All edges with their sources, grouped by guard.
struct EdgeGroups<'a> {
    machine: &'a ObservationMachine,
    edges: Vec<(Node, Edge)>,
    first_of_guard: Vec<usize>,
    guards: CubeIndex<'a>,
}

/// Room to work on a chunk of up to 64 edges, one per row.
struct Lanes {
    successors: BitMatrix,
    /// The states that each edge shows to be incompatible with its source.
    found: BitMatrix,
    /// For each output, the lanes that disagree with it, once known.
    disagreeing: Vec<Option<u64>>,
    overlapping: Vec<usize>,
}

impl Incompatibility {
    /// Computes the relation as a least fixed point (the paper's Lemma on depth of incompatibility).
    ///
    /// # Errors
    /// If the budget's time runs out, or its memory cannot hold a bit per pair of states.
    pub fn of(machine: &ObservationMachine, budget: &Budget) -> Result<Self> {
        let states = machine.state_count();
        budget.reserve(BitMatrix::bytes_for(states, states), "the incompatibility matrix")?;
        let mut matrix = BitMatrix::new(states, states);
        // A fresh page that is read first must be copied on its first write, which interrupts every thread.
        for (step, row) in matrix.rows_mut().enumerate() {
            budget.check_at(step + 1)?;
            std::hint::black_box(row).fill(0);
        }
        if !few_letters::settle(machine, &mut matrix, Self::close, budget)? {
            Self::close(machine, &mut matrix, budget)?;
        }
        Ok(Self { matrix })
    }

    /// Adds to `matrix` all that follows from it and from the machine's edges.
    fn close(machine: &ObservationMachine, matrix: &mut BitMatrix, budget: &Budget) -> Result<()> {
        let states = machine.state_count();
        let groups = EdgeGroups::new(machine);
        let chunks: Vec<&[(Node, Edge)]> = groups.edges.chunks(64).collect();
        let pool = thread_pool(states, budget);
        let batch_size = pool.as_ref().map_or(1, |pool| pool.current_num_threads() * CHUNKS_PER_THREAD);
        let mut lanes: Vec<Lanes> = (0..batch_size).map(|_| Lanes::new(machine)).collect();

        // A chunk is stale when the row of one of its targets has grown since the chunk was done.
        let mut grown_at = vec![0; states];
        let mut done_at = vec![0usize; chunks.len()];
        let mut clock = 0;
        let mut stale: Vec<usize> = (0..chunks.len()).rev().collect();
        while !stale.is_empty() {
            for batch in stale.chunks(batch_size) {
                budget.check()?;
                clock += 1;
                let work = |(lanes, &chunk): (&mut Lanes, &usize)| {
                    vectorized(
                        states,
                        #[inline(always)]
                        || propagate(lanes, chunks[chunk], done_at[chunk] == 0, &groups, matrix),
                    );
                };
                match &pool {
                    Some(pool) => pool.install(|| lanes.par_iter_mut().zip(batch).for_each(work)),
                    None => lanes.iter_mut().zip(batch).for_each(work),
                }

                let mut findings: Vec<(Node, &[u64])> = Vec::new();
                for (lanes, &chunk) in lanes.iter().zip(batch) {
                    done_at[chunk] = clock;
                    for (lane, &(source, _)) in chunks[chunk].iter().enumerate() {
                        findings.push((source, lanes.found.row(lane)));
                    }
                }
                for node in absorb_all(matrix, &mut findings, pool.as_ref()) {
                    grown_at[node as usize] = clock;
                }
            }

            let is_stale = |&chunk: &usize| {
                let mut targets = chunks[chunk].iter().filter_map(|(_, edge)| edge.target());
                targets.any(|target| grown_at[target as usize] >= done_at[chunk])
            };
            stale = (0..chunks.len()).rev().filter(is_stale).collect();
        }
        Ok(())
    }

    /// Whether the two states are incompatible. A state can be with itself only if the machine is
    /// inconsistent.
    pub fn contains(&self, a: StateId, b: StateId) -> bool {
        self.matrix.get(a.index(), b.index())
    }
}

/// `None` if threads would not pay, or cannot be started.
fn thread_pool(states: usize, budget: &Budget) -> Option<ThreadPool> {
    if states < MIN_PARALLEL_STATES || budget.threads() <= 1 {
        return None;
    }
    rayon::ThreadPoolBuilder::new().num_threads(budget.threads().min(MAX_THREADS)).build().ok()
}

impl<'a> EdgeGroups<'a> {
    fn new(machine: &'a ObservationMachine) -> Self {
        let sourced = |node| machine.edges(node).iter().map(move |&edge| (node, edge));
        let mut edges: Vec<(Node, Edge)> = machine.nodes().flat_map(sourced).collect();
        edges.sort_by_key(|(_, edge)| edge.guard);
        let guards = &machine.labels.guards;
        let first = |guard| edges.partition_point(|(_, edge)| (edge.guard.0 as usize) < guard);
        Self {
            machine,
            first_of_guard: (0..=guards.len()).map(first).collect(),
            edges,
            guards: CubeIndex::new(guards),
        }
    }
}

impl Lanes {
    fn new(machine: &ObservationMachine) -> Self {
        Self {
            successors: BitMatrix::new(64, machine.state_count()),
            found: BitMatrix::new(64, machine.state_count()),
            disagreeing: vec![None; machine.output_count()],
            overlapping: Vec::new(),
        }
    }
}

/// For each edge of `chunk`, finds the states with an overlapping edge that disagrees with it or
/// leads to a state incompatible with its target. Transposing makes that one word per other edge.
#[inline(always)]
fn propagate(
    lanes: &mut Lanes,
    chunk: &[(Node, Edge)],
    is_first_time: bool,
    groups: &EdgeGroups<'_>,
    matrix: &BitMatrix,
) {
    let machine = groups.machine;
    lanes.successors.reset();
    lanes.found.reset();
    for (lane, (_, edge)) in chunk.iter().enumerate() {
        if let Some(target) = edge.target() {
            lanes.successors.row_mut(lane).copy_from_slice(matrix.row(target as usize));
        }
    }
    lanes.successors.transpose_blocks();
    if is_first_time {
        lanes.disagreeing.fill(None);
    }

    let mut first_lane = 0;
    for run in chunk.chunk_by(|a, b| a.1.guard == b.1.guard) {
        let run_lanes = u64::MAX >> (64 - run.len()) << first_lane;
        first_lane += run.len();
        groups.guards.intersecting(machine.guard(run[0].1.guard), &mut lanes.overlapping);
        for &guard in &lanes.overlapping {
            for &(source, other) in
                &groups.edges[groups.first_of_guard[guard]..groups.first_of_guard[guard + 1]]
            {
                let mut conflicts =
                    other.target().map_or(0, |target| *lanes.successors.column(target as usize));
                if is_first_time {
                    conflicts |= *lanes.disagreeing[other.output.0 as usize].get_or_insert_with(|| {
                        let disagrees =
                            |(_, own): &(Node, Edge)| u64::from(machine.disagree(own.output, other.output));
                        chunk.iter().rev().fold(0, |lanes, own| lanes << 1 | disagrees(own))
                    });
                }
                *lanes.found.column(source as usize) |= conflicts & run_lanes;
            }
        }
    }
    lanes.found.transpose_blocks();
}

/// Adds each finding to its node's row, and gives the nodes whose rows grew.
fn absorb_all(
    matrix: &mut BitMatrix,
    findings: &mut [(Node, &[u64])],
    pool: Option<&ThreadPool>,
) -> Vec<Node> {
    findings.sort_unstable_by_key(|&(node, _)| node);
    let states = matrix.rows();
    let mut rows = matrix.rows_mut();
    let mut next_row = 0;
    let by_row = findings.chunk_by(|a, b| a.0 == b.0).map(|of_node| {
        let (node, _) = of_node[0];
        let skipped = node - next_row;
        next_row = node + 1;
        (rows.nth(skipped as usize).expect("nodes are rows"), of_node)
    });
    let grown = |(row, of_node): (&mut [u64], &[(Node, &[u64])])| {
        let changes = of_node.iter().filter(|(_, found)| {
            vectorized(
                states,
                #[inline(always)]
                || absorb(row, found),
            )
        });
        (changes.count() > 0).then_some(of_node[0].0)
    };
    match pool {
        Some(pool) => {
            let by_row: Vec<_> = by_row.collect();
            pool.install(|| by_row.into_par_iter().filter_map(grown).collect())
        }
        None => by_row.filter_map(grown).collect(),
    }
}

/// Adds `found` to `row`, and says whether that changed it.
#[inline(always)]
fn absorb(row: &mut [u64], found: &[u64]) -> bool {
    let news = row.iter().zip(found).fold(0, |news, (row, found)| news | found & !row);
    bits::or_into(row, found);
    news != 0
}
