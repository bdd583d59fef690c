//! Confirms a deadlock: a run from the start, and an invariant from its end that keeps a register as it is.

use fsmtail_formats::Cube;
use rustc_hash::FxHashMap;

use super::Ledger;
use super::cell::{Cell, Net};
use super::fault::{Fault, Judgement};
use super::formula::Bit;
use super::graph::NodeValues;
use super::induction::{Induction, misfit};
use super::logic::at_level;
use super::prover::FormulaSolver;
use super::unfolding::{Side, Unfolding};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, NamedRun, Relation};
use crate::model::resets::{Levels, POWER_UP};

/// The latches that have a known value.
type KnownState = FxHashMap<Net, bool>;

impl Ledger {
    /// Proves that the design can do the run. From its end on, for as long as no reset is active, the `invariants` hold
    /// and the register holds `code`.
    pub(crate) fn is_stuck(
        &self,
        run: &NamedRun,
        invariants: Vec<Vec<(LatchName, bool)>>,
        (register, code): (&[String], &Cube),
        budget: &Budget,
    ) -> Result<Judgement> {
        let Some((latches, end)) = self.register(register).zip(self.end_of(run, budget)?) else {
            return Ok(Err(Fault::Behaviour("the design cannot do the run".to_owned())));
        };
        let at_the_end = |latch: &LatchName| end.get(&self.cells.names.find(&latch.net)?).copied();
        let holds = |levels: &Vec<(LatchName, bool)>| {
            levels.iter().any(|(latch, level)| at_the_end(latch) == Some(!level))
        };
        if !invariants.iter().all(holds) {
            return Ok(Err(Fault::Behaviour("the invariant does not hold where the run ends".to_owned())));
        }

        let relation = Relation { invariants, ..Relation::default() };
        let Some(mut induction) = Induction::of(self, Unfolding::of_a_step(self, budget), &relation)? else {
            return Ok(misfit());
        };
        let unfolding = &mut induction.unfolding;
        let is_reset = self.any_reset(unfolding)?;
        let held: Vec<Bit> = latches
            .iter()
            .map(|latch| unfolding.stored(Side::New, latch.output, 0))
            .collect::<Result<_>>()?;
        let has_the_code = unfolding.formula.matches(&held, [code]);
        induction.assume(!is_reset);
        induction.forbid(!has_the_code, || "the state can be left".to_owned());
        induction.prove(budget)
    }

    /// Whether the reset can leave these values in these latches.
    fn can_start(&self, values: &KnownState, budget: &Budget) -> Result<bool> {
        let mut unfolding = Unfolding::of_the_reset(self, budget);
        let mut wanted = Vec::new();
        for (&net, &level) in values {
            wanted.push(at_level(unfolding.stored(Side::New, net, self.terms.resets.cycles)?, level));
        }
        let mut solver = FormulaSolver::new(self.terms.conflicts, budget);
        Ok(solver.can_hold(&unfolding.formula, &wanted)? == Answer::Satisfiable)
    }

    /// Replays the run in three values, with whatever it does not give unknown. `None` if the design cannot do it.
    fn end_of(&self, run: &NamedRun, budget: &Budget) -> Result<Option<KnownState>> {
        let graph = &self.reset_run.graph;
        let net = |name: &String| self.cells.names.find(name);
        let chosen: KnownState =
            run.start.iter().filter_map(|(name, level)| Some((net(name)?, *level))).collect();
        if !self.can_start(&chosen, budget)? {
            return Ok(None);
        }
        let start =
            |net: Net| chosen.get(&net).map_or(self.at_the_start(net), |&level| Levels::initial(Some(level)));
        let mut held: Vec<Levels> = graph.latches.iter().map(|latch| start(latch.net)).collect();

        let variable =
            |name| net(name).filter(|&net| self.cells.on(net).drivers.is_empty()).map(|net| graph.nets[net]);
        let inputs: Vec<Option<Bit>> = run.inputs.iter().map(variable).collect();
        let clock_of =
            |name| graph.latches.iter().find(|latch| Some(latch.net) == net(name)).map(|latch| latch.clock);
        let clock_columns: FxHashMap<Option<Bit>, usize> =
            run.clocks.iter().map(clock_of).zip(inputs.len()..).collect();
        for cycle in &run.cycles {
            budget.check()?;
            let given = inputs
                .iter()
                .zip(cycle)
                .filter_map(|(input, &level)| Some(((*input)?, Levels::initial(Some(level)))));
            let values = graph.simulate(given.chain(graph.holding(&held)));
            if !self.promises_are_kept(&values) {
                return Ok(None);
            }
            for (latch, held) in graph.latches.iter().zip(&mut held) {
                let ticks = clock_columns.get(&Some(latch.clock)).map(|&column| cycle[column]);
                *held = latch.next(&values, Levels::initial(ticks));
            }
        }

        let end = graph.latches.iter().zip(held);
        Ok(Some(end.filter_map(|(latch, held)| Some((latch.net, held.get(POWER_UP)?))).collect()))
    }

    fn promises_are_kept(&self, values: &NodeValues) -> bool {
        self.cells.promises.iter().all(|&id| match self.cells.get(id) {
            Cell::Promise { net, .. } => {
                values.of(self.reset_run.graph.nets[*net]).get(POWER_UP) == Some(true)
            }
            _ => true,
        })
    }
}
