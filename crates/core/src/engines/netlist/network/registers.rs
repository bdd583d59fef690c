//! Finds the sets of latches that may be a state machine: by name, and by who reads whom.

use std::collections::BTreeSet;

use index_vec::IndexVec;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use super::Network;
use crate::model::graph::LatchId;

/// A latch that reads more than this many is taken to read too many to count.
const MAX_SUPPORT: usize = 96;
/// One-hot registers are wide, but a wider one is data.
const MAX_REGISTER_LATCHES: usize = 128;
/// A neighbour is sought among this many readers of a latch.
const MAX_READERS: usize = 32;

/// Latches under one name, the highest bit first.
#[derive(Clone, Debug)]
pub(crate) struct NamedLatches {
    pub(crate) name: String,
    pub(crate) latches: Vec<LatchId>,
}

/// `core.state` for `core.state[2]`.
pub(crate) fn register_name(net: &str) -> &str {
    bit_of(net).map_or(net, |(name, _)| name)
}

pub(crate) fn bit_of(net: &str) -> Option<(&str, i64)> {
    let (name, index) = net.strip_suffix(']')?.rsplit_once('[')?;
    Some((name, index.parse().ok()?))
}

/// For each latch, the latches that its next value reads, and those that read it.
pub(crate) struct Couplings {
    /// `None` where there are too many.
    supports: IndexVec<LatchId, Option<Vec<LatchId>>>,
    readers: IndexVec<LatchId, Vec<LatchId>>,
}

impl Network {
    /// Every latch, grouped by the name of its own net.
    pub(crate) fn registers(&self) -> Vec<NamedLatches> {
        let mut groups: IndexMap<&str, Vec<LatchId>> = IndexMap::new();
        for latch in self.graph.latches.indices() {
            groups.entry(register_name(self.latch_name(latch))).or_default().push(latch);
        }
        groups.sort_unstable_keys();
        let register = |(name, mut latches): (&str, Vec<LatchId>)| {
            latches.sort_by_key(|&latch| std::cmp::Reverse(bit_of(self.latch_name(latch))));
            NamedLatches { name: name.to_owned(), latches }
        };
        groups.into_iter().map(register).collect()
    }

    /// The latches on the nets of this name, which may be other names for theirs.
    pub(crate) fn register(&self, name: &str) -> Option<NamedLatches> {
        let mut bits: Vec<_> = self
            .net_names
            .iter_enumerated()
            .filter(|(_, net)| register_name(net) == name || *net == name)
            .collect();
        bits.sort_by_key(|(_, net)| std::cmp::Reverse(bit_of(net)));
        let latches: IndexSet<LatchId> = bits
            .into_iter()
            .filter_map(|(net, _)| self.graph.latch_at(self.net_values[net]?.node()))
            .collect();
        (!latches.is_empty())
            .then(|| NamedLatches { name: name.to_owned(), latches: latches.into_iter().collect() })
    }

    /// The latches directly inside each instance that flattening has left in their names, and all of them.
    pub(crate) fn instances(&self) -> Vec<NamedLatches> {
        let mut groups: IndexMap<&str, Vec<LatchId>> =
            IndexMap::from([(self.name(), self.graph.latches.indices().collect())]);
        for latch in self.graph.latches.indices() {
            if let Some((instance, _)) =
                self.latch_name(latch).rsplit_once('.').filter(|(instance, _)| *instance != self.name())
            {
                groups.entry(instance).or_default().push(latch);
            }
        }
        groups.into_iter().map(|(name, latches)| NamedLatches { name: name.to_owned(), latches }).collect()
    }

    pub(crate) fn couplings(&self) -> Couplings {
        let graph = &self.graph;
        let mut supports: Vec<Option<Vec<LatchId>>> = Vec::with_capacity(graph.aig.nodes.len());
        for (node, operands) in graph.aig.nodes.iter().enumerate() {
            supports.push(match operands.map(|pair| pair.map(|operand| supports[operand.node()].as_ref())) {
                None => Some(graph.latch_at(node).into_iter().collect()),
                Some([Some(a), Some(b)]) => {
                    let mut both = [&a[..], b].concat();
                    both.sort();
                    both.dedup();
                    (both.len() <= MAX_SUPPORT).then_some(both)
                }
                Some(_) => None,
            });
        }

        let supports: IndexVec<LatchId, _> =
            graph.latches.iter().map(|latch| supports[latch.loaded.node()].clone()).collect();
        let mut readers = index_vec::index_vec![Vec::new(); supports.len()];
        for (reader, support) in supports.iter_enumerated() {
            for &latch in support.iter().flatten() {
                readers[latch].push(reader);
            }
        }
        Couplings { supports, readers }
    }
}

impl Couplings {
    /// Taken to be so wherever there are too many to tell.
    pub(crate) fn reads(&self, reader: LatchId, latch: LatchId) -> bool {
        self.supports[reader].as_ref().is_none_or(|support| support.binary_search(&latch).is_ok())
    }

    /// Whether some of its latches read others of them, as those of a data register do not.
    pub(crate) fn may_be_a_machine(&self, NamedLatches { latches, .. }: &NamedLatches) -> bool {
        let reads_another =
            |&reader: &LatchId| latches.iter().any(|&latch| latch != reader && self.reads(reader, latch));
        latches.len() <= MAX_REGISTER_LATCHES && latches.iter().any(reads_another)
    }

    /// The largest sets of `latches` in which each reads every other, directly or through the rest.
    pub(crate) fn loops(&self, latches: &[LatchId]) -> Vec<Vec<LatchId>> {
        let mut left: BTreeSet<LatchId> = latches.iter().copied().collect();
        let mut loops = Vec::new();
        while let Some(&seed) = left.first() {
            let fanin_cone = reached(seed, &left, |latch| self.support(latch));
            let members = reached(seed, &fanin_cone, |latch| &self.readers[latch]);
            for member in &members {
                left.remove(member);
            }
            loops.push(members.into_iter().collect());
        }
        loops
    }

    /// It is empty if there are too many.
    fn support(&self, latch: LatchId) -> &[LatchId] {
        self.supports[latch].as_deref().unwrap_or_default()
    }

    /// Ever larger sets around `seed`. Each adds the neighbour that `may_join` allows and that brings
    /// in the fewest latches that the set does not read yet.
    pub(crate) fn clusters(
        &self,
        seed: LatchId,
        most: usize,
        may_join: impl Fn(LatchId) -> bool,
    ) -> Vec<Vec<LatchId>> {
        let mut members = BTreeSet::from([seed]);
        let mut known: FxHashSet<LatchId> = self.support(seed).iter().copied().chain([seed]).collect();
        let mut clusters = Vec::new();
        while members.len() < most {
            let neighbours_of = |&member: &LatchId| {
                self.support(member).iter().chain(self.readers[member].iter().take(MAX_READERS))
            };
            let neighbours = members
                .iter()
                .flat_map(neighbours_of)
                .filter(|&&latch| !members.contains(&latch) && may_join(latch));
            let priced = |&latch: &LatchId| {
                let support = self.supports[latch].as_ref()?;
                let added = support.iter().chain([&latch]).filter(|other| !known.contains(other)).count();
                let links_with = |&member: &LatchId| {
                    usize::from(self.reads(member, latch)) + usize::from(self.reads(latch, member))
                };
                let links: usize = members.iter().map(links_with).sum();
                Some((added as isize - links as isize, latch))
            };
            let Some((_, latch)) = neighbours.filter_map(priced).min() else { break };

            members.insert(latch);
            known.extend(self.support(latch).iter().chain([&latch]));
            clusters.push(members.iter().copied().collect());
        }
        clusters
    }
}

/// The latches `within` that steps to `neighbours` lead to from `seed`, which is one of them.
fn reached<'a>(
    seed: LatchId,
    within: &BTreeSet<LatchId>,
    neighbours: impl Fn(LatchId) -> &'a [LatchId],
) -> BTreeSet<LatchId> {
    let mut found = BTreeSet::from([seed]);
    let mut pending = vec![seed];
    while let Some(latch) = pending.pop() {
        pending
            .extend(neighbours(latch).iter().filter(|other| within.contains(other) && found.insert(**other)));
    }
    found
}
