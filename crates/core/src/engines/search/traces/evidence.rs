//! A cover of a tree of traces, by a beam search that follows the evidence of their outputs.
//!
//! As in evidence-driven state merging (Lang, Pearlmutter and Price), a transition that is right makes
//! many outputs agree. Each agreement counts by how surprising it would be by chance.

use fsmtail_formats::Cube;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{NONE, Step, Traces};
use crate::base::bits::{self, BitMatrix};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::search::cover::Cover;
use crate::engines::search::upper::fold::Effort;

/// Evidence is counted in these parts of a bit, so that sums are exact.
const PARTS: i64 = 16;
/// Each search draws what a new class costs, up to so many bits.
const MAX_CLASS_COST: i64 = 16;
/// What each place in the beam costs for each step of the traces.
const WORK_PER_STEP: usize = 20;

/// A transition of the tail being built.
#[derive(Clone, Copy)]
struct Slot {
    route: u32,
    output: u32,
    /// The last of the steps that wait for the route, and how many steps follow them all.
    waiting: u32,
    weight: u32,
}

const EMPTY: Slot = Slot { route: NONE, output: NONE, waiting: NONE, weight: 0 };

#[derive(Clone)]
struct Hypothesis {
    /// By `class * letters + letter`.
    slots: Vec<Slot>,
    /// For each step that waits, the one that came before it.
    earlier: Vec<u32>,
    score: i64,
}

struct Folder<'a> {
    traces: &'a Traces<'a>,
    incompatible: &'a BitMatrix,
    /// By step: its output among `outputs`, and the evidence in its agreeing with an earlier one.
    marks: Vec<(u32, i64)>,
    outputs: IndexSet<Cube, FxBuildHasher>,
    /// Each a class, and the range of the steps that start in it, with all that follow those.
    pending: Vec<(u32, u32, u32)>,
    /// The slots as they were.
    trail: Vec<(usize, Slot)>,
}

/// The smallest cover found with at most `classes` classes. The beam is as wide as `effort` allows.
pub(crate) fn search(
    traces: &Traces,
    incompatible: &BitMatrix,
    mut classes: usize,
    effort: &mut Effort,
    budget: &Budget,
) -> Result<Option<Cover>> {
    let (mut folder, letters, steps) =
        (Folder::new(traces, incompatible), traces.letters, traces.steps.len());
    let bytes = size_of::<u32>() * steps + size_of::<Slot>() * classes * letters;
    let width = (effort.steps / (WORK_PER_STEP * steps + 1)).min(budget.memory / (2 * bytes + 1)).max(1);
    let class_cost = effort.rng.i64(0..=MAX_CLASS_COST * PARTS);
    let mut first = Hypothesis { slots: vec![EMPTY; letters], earlier: vec![NONE; steps], score: 0 };
    folder.pending.push((0, 0, steps as u32));
    let (mut beam, mut best) = (Vec::from_iter(folder.settle(&mut first).map(|_| first)), None);
    while !beam.is_empty() {
        budget.check()?;
        let mut moves = Vec::new();
        for (parent, hypothesis) in beam.iter_mut().enumerate() {
            let opened = hypothesis.slots.len() / letters;
            if opened > classes {
                continue;
            }
            let Some(slot) = hypothesis.heaviest() else {
                best = Some(traces.cover(opened, &traces.slots(|slot| hypothesis.slots[slot].route)));
                classes = opened - 1;
                continue;
            };
            for class in 0..classes.min(opened + 1) {
                if let Some(evidence) = folder.try_out(hypothesis, slot, class) {
                    let cost = if class == opened { class_cost } else { 0 };
                    moves.push((
                        hypothesis.score + evidence - cost + effort.rng.i64(0..PARTS / 4),
                        parent,
                        slot,
                        class,
                    ));
                }
            }
        }
        moves.sort_unstable_by(|a, b| b.cmp(a));
        let follow = |&(score, parent, slot, class): &(i64, usize, usize, usize)| {
            let mut child = Hypothesis { score, ..beam[parent].clone() };
            folder.route(&mut child, slot, class);
            child
        };
        beam = moves.iter().take(width).map(follow).collect();
    }
    Ok(best)
}

impl Hypothesis {
    /// The open slot with the most steps after it.
    fn heaviest(&self) -> Option<usize> {
        let open =
            self.slots.iter().enumerate().filter(|(_, slot)| slot.route == NONE && slot.waiting != NONE);
        open.max_by_key(|(_, slot)| slot.weight).map(|(position, _)| position)
    }

    fn waiting(&self, slot: usize) -> impl Iterator<Item = u32> {
        let known = |step: u32| (step != NONE).then_some(step);
        std::iter::successors(known(self.slots[slot].waiting), move |&step| {
            known(self.earlier[step as usize])
        })
    }
}

impl<'a> Folder<'a> {
    fn new(traces: &'a Traces, incompatible: &'a BitMatrix) -> Self {
        let (mut on_letter, mut alike, mut outputs) =
            (vec![0usize; traces.letters], FxHashMap::default(), IndexSet::default());
        for step in &traces.steps {
            on_letter[step.letter as usize] += 1;
            *alike.entry((step.letter, step.output)).or_insert(0usize) += 1;
        }
        let mark = |step: &Step| {
            let odds = on_letter[step.letter as usize] as f64 / alike[&(step.letter, step.output)] as f64;
            (
                outputs.insert_full(traces.machine.output(step.output).clone()).0 as u32,
                (PARTS as f64 * odds.log2()) as i64,
            )
        };
        let marks = traces.steps.iter().map(mark).collect();
        Self { traces, incompatible, marks, outputs, pending: Vec::new(), trail: Vec::new() }
    }

    /// A step waits only once, so the links that this leaves behind are set anew before they are read.
    fn try_out(&mut self, hypothesis: &mut Hypothesis, slot: usize, class: usize) -> Option<i64> {
        let (length, evidence) = (hypothesis.slots.len(), self.route(hypothesis, slot, class));
        self.trail.iter().rev().for_each(|&(position, slot)| hypothesis.slots[position] = slot);
        hypothesis.slots.truncate(length);
        evidence
    }

    /// The evidence for it, or `None` on a conflict.
    fn route(&mut self, hypothesis: &mut Hypothesis, slot: usize, class: usize) -> Option<i64> {
        hypothesis.slots.resize(hypothesis.slots.len().max((class + 1) * self.traces.letters), EMPTY);
        self.pending.clear();
        self.trail.clear();
        self.trail.push((slot, hypothesis.slots[slot]));
        hypothesis.slots[slot].route = class as u32;
        self.pending.extend(
            hypothesis
                .waiting(slot)
                .map(|step| (class as u32, step + 1, self.traces.steps[step as usize].end)),
        );
        self.settle(hypothesis)
    }

    fn settle(&mut self, hypothesis: &mut Hypothesis) -> Option<i64> {
        let (steps, mut evidence) = (&self.traces.steps, 0);
        while let Some((class, step, last)) = self.pending.pop() {
            let Some(&Step { letter, end, .. }) = steps.get(step as usize) else { continue };
            self.pending.extend((end < last).then_some((class, end, last)));
            let (position, (output, surprise)) =
                (class as usize * self.traces.letters + letter as usize, self.marks[step as usize]);
            let mut slot = hypothesis.slots[position];
            self.trail.push((position, slot));
            evidence += if slot.output == NONE { 0 } else { surprise };
            slot.output = match slot.output {
                known if known == NONE || known == output => output,
                known => {
                    let both = self.outputs[known as usize].meet(&self.outputs[output as usize])?;
                    self.outputs.insert_full(both).0 as u32
                }
            };
            if end > step + 1 && slot.route != NONE {
                self.pending.push((slot.route, step + 1, end));
            } else if end > step + 1 {
                let target = |step: u32| steps[step as usize + 1].source as usize;
                let rivals = self.incompatible.row(target(step));
                if hypothesis.waiting(position).any(|other| bits::get(rivals, target(other))) {
                    return None;
                }
                hypothesis.earlier[step as usize] = std::mem::replace(&mut slot.waiting, step);
                slot.weight += end - step;
            }
            hypothesis.slots[position] = slot;
        }
        Some(evidence)
    }
}
