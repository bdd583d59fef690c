//! Confirms a deadlock: a run from the start, and an invariant from its end that keeps a register as it is.

use fsmtail_formats::Cube;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Net, at_level};
use super::formula::Bit;
use super::induction::matches;
use super::unfolding::{Side, Unfolding};
use super::{Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, NamedRun, Relation};
use crate::model::resets::{Levels, POWER_UP};

impl Ledger {
    /// Proves that the design can do the run, and that from its end on no latches have the values of a row
    /// of `never` and the register holds `code`, for as long as no reset is active.
    pub(crate) fn is_stuck(
        &self,
        run: &NamedRun,
        never: Vec<Vec<(LatchName, bool)>>,
        (register, code): (&[String], &Cube),
        budget: &Budget,
    ) -> Result<Judgement> {
        let (Some(latches), Some(end)) = (self.register(register), self.end_of(run, budget)?) else {
            return Ok(Err(Fault::Behaviour("the design cannot do the run".to_owned())));
        };
        let is_ruled_out = |row: &Vec<(LatchName, bool)>| {
            row.iter().any(|(latch, level)| {
                self.cells.names.find(&latch.net).and_then(|net| end.get(&net)) == Some(&!level)
            })
        };
        if !never.iter().all(is_ruled_out) {
            return Ok(Err(Fault::Behaviour("the invariant does not hold where the run ends".to_owned())));
        }
        let (no_swap, nothing, relation) =
            (Swap::default(), FxHashSet::default(), Relation { never, ..Relation::default() });
        self.by_induction(
            Unfolding::of_a_step(self, &no_swap, &nothing, budget),
            &relation,
            budget,
            |unfolding| {
                let is_reset = self.any_reset(unfolding)?;
                unfolding.formula.assume(!is_reset);
                let held = latches
                    .iter()
                    .map(|latch| unfolding.stored(Side::New, latch.output, 0))
                    .collect::<Result<Vec<Bit>>>()?;
                Ok(vec![(
                    !matches(&mut unfolding.formula, &held, &[code]),
                    "the state can be left".to_owned(),
                )])
            },
        )
    }

    /// Whether the reset can leave these values in these latches.
    fn can_start(&self, values: &FxHashMap<Net, bool>, budget: &Budget) -> Result<bool> {
        let no_swap = Swap::default();
        let mut unfolding = Unfolding::of_the_reset(self, &no_swap, budget);
        let holds =
            |(&net, &level)| Ok(at_level(unfolding.stored(Side::New, net, self.terms.resets.cycles)?, level));
        let all = values.iter().map(holds).collect::<Result<Vec<Bit>>>()?;
        Ok(unfolding.formula.can_hold(&all, self.terms.conflicts)? == Answer::Satisfiable)
    }

    /// The latches that are known after the run, by three-valued simulation. What it does not give is unknown.
    fn end_of(&self, run: &NamedRun, budget: &Budget) -> Result<Option<FxHashMap<Net, bool>>> {
        let (graph, find) = (&self.start.graph, |name: &String| self.cells.names.find(name));
        let chosen: FxHashMap<Net, bool> =
            run.start.iter().filter_map(|(name, level)| Some((find(name)?, *level))).collect();
        if !self.can_start(&chosen, budget)? {
            return Ok(None);
        }
        let first =
            |net: Net| chosen.get(&net).map_or(self.at_the_start(net), |&level| Levels::initial(Some(level)));
        let mut held: Vec<Levels> = graph.latches.iter().map(|latch| first(latch.net)).collect();
        let free = |name| {
            find(name).filter(|&net| self.cells.wire(net).drivers.is_empty()).map(|net| graph.nets[net])
        };
        let inputs: Vec<Option<Bit>> = run.inputs.iter().map(free).collect();
        let clock_of =
            |name| graph.latches.iter().find(|latch| Some(latch.net) == find(name)).map(|latch| latch.clock);
        let columns: FxHashMap<_, _> = run.clocks.iter().map(clock_of).zip(inputs.len()..).collect();
        for cycle in &run.cycles {
            budget.check()?;
            let given = inputs
                .iter()
                .zip(cycle)
                .filter_map(|(input, &level)| Some(((*input)?, Levels::initial(Some(level)))));
            let values = graph.simulate(
                given.chain(graph.latches.iter().map(|latch| latch.held).zip(held.iter().copied())),
            );
            let is_kept = |&id| !matches!(self.cells.get(id), &Cell::Promise { net, .. } if values.of(graph.nets[net]).get(POWER_UP) != Some(true));
            if !self.cells.promises.iter().all(is_kept) {
                return Ok(None);
            }
            for (latch, held) in graph.latches.iter().zip(&mut held) {
                let ticks = Levels::initial(columns.get(&Some(latch.clock)).map(|&column| cycle[column]));
                *held = ticks.choose(latch.next.map(|bit| values.of(bit)));
            }
        }
        Ok(Some(
            graph
                .latches
                .iter()
                .zip(held)
                .filter_map(|(latch, held)| Some((latch.net, held.get(POWER_UP)?)))
                .collect(),
        ))
    }
}
