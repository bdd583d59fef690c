//! Finds a few nets of which a function is a function, on the patterns.
//!
//! Two patterns with different values are a conflict, and some net of the support must tell them apart. The
//! search hits the conflicts that it knows, and learns another from each support that fails.

use fastrand::Rng;
use index_vec::IndexVec;
use multiversion::multiversion;

use crate::engines::luts::network::{Gate, Kind, Node};
use crate::engines::luts::signature::{PATTERNS, Signature};
use crate::model::truth::{self, Table, VARIABLES};

const MAX_STEPS: usize = 100;
const MAX_CONFLICTS: usize = 32;

/// Some of the divisors, a bit each.
type Choice = u128;
type Values = IndexVec<Node, Signature>;

pub(super) struct Search<'a> {
    pub(super) values: &'a Values,
    /// Where the function must be 0, and where 1.
    pub(super) wanted: [Signature; 2],
    pub(super) divisors: &'a [Node],
    pub(super) rng: &'a mut Rng,
    pub(super) conflicts: &'a mut Vec<Choice>,
    pub(super) work: &'a mut usize,
}

impl Search<'_> {
    /// A LUT on some of `kept` and at most `more` divisors, none of which is `dropped`. The first `pinned` of
    /// `kept` stay even if they are not needed.
    pub(super) fn lut(
        &mut self,
        kept: &mut Vec<Node>,
        pinned: usize,
        dropped: Node,
        more: usize,
    ) -> Option<Gate> {
        let old = kept.len();
        let others = self.divisors.iter().enumerate().filter(|&(_, &divisor)| divisor != dropped);
        let allowed = others.fold(0, |allowed, (position, _)| allowed | 1 << position);
        self.conflicts.clear();
        let mut table = self.extend(kept, 0, allowed, more, &mut { MAX_STEPS })?;
        for position in (pinned..kept.len() - usize::from(kept.len() > old)).rev() {
            let node = kept.remove(position);
            match self.table(kept) {
                Ok(smaller) => table = smaller,
                Err(_) => kept.insert(position, node),
            }
        }
        Some(Gate::new(Kind::Lut, kept, table))
    }

    fn table(&mut self, support: &[Node]) -> Result<Table, [usize; 2]> {
        *self.work += 200;
        Ok(table(self.values, support, &self.wanted, self.rng.usize(..PATTERNS))?.unwrap_or(0))
    }

    fn extend(
        &mut self,
        support: &mut Vec<Node>,
        chosen: Choice,
        mut allowed: Choice,
        more: usize,
        steps: &mut usize,
    ) -> Option<Table> {
        if self.conflicts.iter().all(|conflict| conflict & chosen != 0) {
            match self.table(support) {
                Ok(table) => return Some(table),
                Err(pair) => self.conflicts.push(telling_apart(self.values, self.divisors, pair)),
            }
            *self.work += 2 * self.divisors.len();
        }
        while more > 0 && *steps > 0 && self.conflicts.len() < MAX_CONFLICTS {
            let open = self
                .conflicts
                .iter()
                .filter(|&conflict| conflict & chosen == 0)
                .map(|conflict| conflict & allowed);
            let candidates =
                if more == 1 { open.reduce(|a, b| a & b) } else { open.min_by_key(|open| open.count_ones()) };
            let (candidates, start) = (
                candidates.filter(|&candidates| candidates != 0)?,
                self.rng.u32(..self.divisors.len() as u32),
            );
            let position = (start + candidates.rotate_right(start).trailing_zeros()) % Choice::BITS;
            (allowed, *steps, *self.work) = (allowed & !(1 << position), *steps - 1, *self.work + 40);
            support.push(self.divisors[position as usize]);
            if let Some(table) = self.extend(support, chosen | 1 << position, allowed, more - 1, steps) {
                return Some(table);
            }
            support.pop();
        }
        None
    }
}

fn telling_apart(values: &Values, divisors: &[Node], [one, other]: [usize; 2]) -> Choice {
    let half = |divisors: &[Node]| {
        divisors
            .iter()
            .rev()
            .fold(0, |bits, &node| 2 * bits + u64::from(values[node].get(one) != values[node].get(other)))
    };
    divisors.chunks(64).rev().fold(0, |choice, divisors| choice << 64 | Choice::from(half(divisors)))
}

/// The function of `support` that is as `wanted`, if any pattern asks for one. Otherwise a conflict, sought from `start` on.
#[multiversion(targets("x86_64+avx2"))]
fn table(
    values: &Values,
    support: &[Node],
    wanted: &[Signature; 2],
    start: usize,
) -> Result<Option<Table>, [usize; 2]> {
    match ([wanted[0].is_zero(), wanted[1].is_zero()], support.split_last()) {
        ([true, true], _) => Ok(None),
        ([is_one @ true, _] | [is_one, true], _) => Ok(Some(truth::constant(is_one))),
        (_, None) => Err([wanted[0].one_from(start), wanted[1].one_from(start)]),
        (_, Some((&last, rest))) => {
            let (level, mut halves) = (start >> rest.len() & 1 == 1, [None; 2]);
            for level in [level, !level] {
                let half = values[last].at_level(level);
                halves[usize::from(level)] =
                    table(values, rest, &[wanted[0] & half, wanted[1] & half], start)?;
            }
            Ok(match halves {
                [Some(low), Some(high)] => Some(truth::choose(VARIABLES[rest.len()], low, high)),
                [low, high] => low.or(high),
            })
        }
    }
}
