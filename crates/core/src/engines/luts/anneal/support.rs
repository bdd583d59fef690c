//! Finds a few nets that are enough to tell a function's value, on the patterns.
//!
//! Two patterns in which the function differs are a *conflict*, and some net of the support must differ in them too. The
//! search picks nets that resolve the conflicts that it knows, and learns another from each support that fails.

use fastrand::Rng;
use index_vec::IndexVec;
use multiversion::multiversion;

use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::{PATTERNS, Signature};
use crate::model::truth::{self, Table, VARIABLES};

const MAX_STEPS: usize = 100;
const MAX_CONFLICTS: usize = 32;

/// Some of the divisors, a bit each.
type DivisorSet = u128;
type Signatures = IndexVec<Node, Signature>;
/// Two patterns.
type Conflict = [usize; 2];

pub(super) struct SupportSearch<'a> {
    pub(super) values: &'a Signatures,
    /// Where the function must be 0, and where 1.
    pub(super) wanted: [Signature; 2],
    pub(super) divisors: &'a [Node],
    pub(super) rng: &'a mut Rng,
    /// For each conflict so far, the divisors that resolve it.
    pub(super) conflicts: &'a mut Vec<DivisorSet>,
    pub(super) work: &'a mut usize,
}

impl SupportSearch<'_> {
    /// A LUT on some of `support` and at most `more` divisors, none of which is `dropped`. The first `pinned` of
    /// `support` stay even if they are not needed.
    pub(super) fn lut(
        &mut self,
        support: &mut Vec<Node>,
        pinned: usize,
        dropped: Node,
        more: usize,
    ) -> Option<Gate> {
        let others = self.divisors.iter().enumerate().filter(|&(_, &divisor)| divisor != dropped);
        let allowed = others.fold(0, |allowed, (position, _)| allowed | 1 << position);
        let given = support.len();
        let mut steps_left = MAX_STEPS;
        self.conflicts.clear();
        let mut table = self.extend(support, 0, allowed, more, &mut steps_left)?;

        // The divisor that was added last is needed. Any earlier net may have become spare.
        let last_needed = if support.len() > given { support.len() - 1 } else { support.len() };
        for position in (pinned..last_needed).rev() {
            let node = support.remove(position);
            match self.table(support) {
                Ok(smaller) => table = smaller,
                Err(_) => support.insert(position, node),
            }
        }
        Some(Gate::new(Kind::Lut, support, table))
    }

    fn table(&mut self, support: &[Node]) -> Result<Table, Conflict> {
        *self.work += 200;
        Ok(table(self.values, support, &self.wanted, self.rng.usize(..PATTERNS))?.unwrap_or(0))
    }

    /// Adds at most `more` of the `allowed` divisors to `support`, which has those in `chosen` so far.
    fn extend(
        &mut self,
        support: &mut Vec<Node>,
        chosen: DivisorSet,
        mut allowed: DivisorSet,
        more: usize,
        steps_left: &mut usize,
    ) -> Option<Table> {
        if self.conflicts.iter().all(|resolving| resolving & chosen != 0) {
            match self.table(support) {
                Ok(table) => return Some(table),
                Err(conflict) => self.conflicts.push(resolving(self.values, self.divisors, conflict)),
            }
            *self.work += 2 * self.divisors.len();
        }
        while more > 0 && *steps_left > 0 && self.conflicts.len() < MAX_CONFLICTS {
            let position = self.next_divisor(chosen, allowed, more == 1)?;
            allowed &= !(1 << position);
            *steps_left -= 1;
            *self.work += 40;

            support.push(self.divisors[position as usize]);
            if let Some(table) = self.extend(support, chosen | 1 << position, allowed, more - 1, steps_left) {
                return Some(table);
            }
            support.pop();
        }
        None
    }

    /// A random one that resolves the hardest open conflict, or all of them if it is to be the last.
    fn next_divisor(&mut self, chosen: DivisorSet, allowed: DivisorSet, is_last: bool) -> Option<u32> {
        let open = self
            .conflicts
            .iter()
            .filter(|&resolving| resolving & chosen == 0)
            .map(|resolving| resolving & allowed);
        let candidates =
            if is_last { open.reduce(|a, b| a & b) } else { open.min_by_key(|set| set.count_ones()) };
        let candidates = candidates.filter(|&candidates| candidates != 0)?;
        let start = self.rng.u32(..self.divisors.len() as u32);
        Some((start + candidates.rotate_right(start).trailing_zeros()) % DivisorSet::BITS)
    }
}

/// The divisors that differ in the two patterns. It works in halves, as a `u128` is slow to shift.
fn resolving(values: &Signatures, divisors: &[Node], [one, other]: Conflict) -> DivisorSet {
    let differs = |node: Node| u64::from(values[node].get(one) != values[node].get(other));
    let half = |divisors: &[Node]| divisors.iter().rev().fold(0, |bits, &node| 2 * bits + differs(node));
    divisors.chunks(64).rev().fold(0, |set, divisors| set << 64 | DivisorSet::from(half(divisors)))
}

/// The function of `support` that is as `wanted`, or `None` if no pattern asks for a value. If there is no such function,
/// a conflict, which is sought from the pattern `start` on.
#[multiversion(targets("x86_64+avx2"))]
fn table(
    values: &Signatures,
    support: &[Node],
    wanted: &[Signature; 2],
    start: usize,
) -> Result<Option<Table>, Conflict> {
    let [zeros, ones] = wanted;
    match (zeros.is_zero(), ones.is_zero()) {
        (true, true) => return Ok(None),
        (true, false) => return Ok(Some(truth::constant(true))),
        (false, true) => return Ok(Some(truth::constant(false))),
        (false, false) => {}
    }
    let Some((&last, rest)) = support.split_last() else {
        return Err([zeros.one_from(start), ones.one_from(start)]);
    };

    let first_level = start >> rest.len() & 1 == 1;
    let mut cofactors = [None; 2];
    for level in [first_level, !first_level] {
        let half = values[last].at_level(level);
        cofactors[usize::from(level)] = table(values, rest, &[*zeros & half, *ones & half], start)?;
    }
    Ok(match cofactors {
        [Some(low), Some(high)] => Some(truth::choose(VARIABLES[rest.len()], low, high)),
        [low, high] => low.or(high),
    })
}
