//! Finds the cubes of a list that intersect a given one, without trying them all.

use crate::Cube;
use crate::cube::CubeWord;

/// A list up to this long is scanned, as a tree would take longer to build than it saves.
const SCANNED_CUBES: usize = 256;
const LEAF_CUBES: usize = 64;
/// A split must leave at least one cube in this many on its smaller side.
const LEAST_SHARE_SEPARATED: usize = 256;

#[derive(Clone, Debug)]
enum IndexNode {
    Leaf(Vec<usize>),
    /// The children hold the cubes with 0, 1 and `-` at the position.
    Split {
        position: usize,
        children: [usize; 3],
    },
}

/// A ternary decision tree over a list of cubes.
#[derive(Clone, Debug)]
pub struct CubeIndex<'a> {
    cubes: Vec<&'a Cube>,
    /// The first 64 positions of each, side by side for a quick scan.
    lows: Vec<CubeWord>,
    /// Empty for a list short enough to scan.
    nodes: Vec<IndexNode>,
}

impl<'a> CubeIndex<'a> {
    /// Indexes cubes of equal width.
    pub fn new(cubes: impl IntoIterator<Item = &'a Cube>) -> Self {
        let cubes: Vec<&Cube> = cubes.into_iter().collect();
        let mut nodes = Vec::new();
        if cubes.len() > SCANNED_CUBES {
            nodes.push(IndexNode::Leaf((0..cubes.len()).collect()));
        }

        let mut next = 0;
        while let Some(IndexNode::Leaf(members)) = nodes.get(next) {
            if let Some(position) = best_split(&cubes, members) {
                let mut parts = [Vec::new(), Vec::new(), Vec::new()];
                for &member in members {
                    parts[cubes[member].get(position).map_or(2, usize::from)].push(member);
                }
                let first = nodes.len();
                nodes.extend(parts.map(IndexNode::Leaf));
                nodes[next] = IndexNode::Split { position, children: [first, first + 1, first + 2] };
            }
            next += 1;
        }
        Self { lows: cubes.iter().map(|cube| cube.low).collect(), cubes, nodes }
    }

    /// Replaces `found` by the positions in the list, ascending, of the cubes that intersect `cube`.
    pub fn intersecting(&self, cube: &Cube, found: &mut Vec<usize>) {
        found.clear();
        if self.nodes.is_empty() {
            return self.scan_all(cube, found);
        }
        let mut pending = vec![0];
        while let Some(node) = pending.pop() {
            match &self.nodes[node] {
                IndexNode::Leaf(members) => self.scan(members.iter().copied(), cube, found),
                IndexNode::Split { position, children } => match cube.get(*position) {
                    Some(bit) => pending.extend([children[usize::from(bit)], children[2]]),
                    None => pending.extend(children),
                },
            }
        }
        found.sort_unstable();
    }

    /// Few cubes intersect, so 64 are tested at a time with no branch.
    fn scan_all(&self, cube: &Cube, found: &mut Vec<usize>) {
        for (chunk, lows) in self.lows.chunks(64).enumerate() {
            let bit = |(position, low): (usize, &CubeWord)| u64::from(low.clash(cube.low) == 0) << position;
            let mut candidates: u64 = lows.iter().enumerate().map(bit).sum();
            while candidates != 0 {
                let member = 64 * chunk + candidates.trailing_zeros() as usize;
                if self.cubes[member].intersects(cube) {
                    found.push(member);
                }
                candidates &= candidates - 1;
            }
        }
    }

    #[inline]
    fn scan(&self, members: impl Iterator<Item = usize>, cube: &Cube, found: &mut Vec<usize>) {
        for member in members {
            if self.lows[member].clash(cube.low) == 0 && self.cubes[member].intersects(cube) {
                found.push(member);
            }
        }
    }
}

/// The position that separates the most pairs, if it separates enough to pay for a level.
fn best_split(cubes: &[&Cube], members: &[usize]) -> Option<usize> {
    if members.len() <= LEAF_CUBES {
        return None;
    }
    let mut counts = vec![[0usize; 2]; cubes[0].width()];
    for (position, bit) in members.iter().flat_map(|&member| cubes[member].literals()) {
        counts[position][usize::from(bit)] += 1;
    }
    let (position, [zeros, ones]) = counts.into_iter().enumerate().max_by_key(|(_, [a, b])| a * b)?;
    (zeros.min(ones) * LEAST_SHARE_SEPARATED >= members.len()).then_some(position)
}
