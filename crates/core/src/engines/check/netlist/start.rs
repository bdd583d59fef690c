//! The start state: three-valued simulation through the reset, and what a change must leave of it.

use fsmtail_formats::Cube;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::{Cell, Net};
use super::cells::Cells;
use super::cycle::Cycle;
use super::formula::Bit;
use super::graph::{Graph, Values};
use super::unfolding::{Side, Unfolding};
use super::{Extent, Fault, Judgement, Ledger, Swap};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::base::incremental::Answer;
use crate::model::relation::{LatchName, Relation};
use crate::model::resets::{Levels, POWER_UP, Resets};

/// The design through the cycles of its reset.
pub(super) struct Start {
    pub(super) graph: Graph,
    /// The variables that are taken to tick.
    pub(super) sources: Vec<Bit>,
    /// The position of each latch in the graph.
    positions: FxHashMap<Net, usize>,
    /// By cycle, the nodes. By cycle and once more for the start, what the latches hold.
    pub(super) values: Vec<Values>,
    pub(super) held: Vec<Vec<Levels>>,
    /// By cycle and latch, whether it just took an edge of its clock on the values of that cycle.
    is_plain: Vec<Vec<bool>>,
}

/// The start of some latches.
pub(super) type Starts = FxHashMap<Net, Levels>;

impl Start {
    /// `sources` are the nets that are taken to tick.
    pub(super) fn of(
        graph: Graph,
        cells: &Cells,
        resets: &Resets,
        sources: &[Net],
        budget: &Budget,
    ) -> Result<Self> {
        budget.reserve(
            resets.cycles.saturating_mul(graph.formula.len() * size_of::<Levels>()),
            "the simulation of the reset",
        )?;
        let level = |(name, levels)| {
            Some((
                graph.nets[cells.names.find(name).filter(|&net| cells.wire(net).drivers.is_empty())?],
                levels,
            ))
        };
        let given: Vec<_> = resets.levels().filter_map(level).collect();
        let sources: Vec<_> =
            sources.iter().map(|&net| graph.nets[net]).chain([graph.implicit_clock]).collect();
        let mut held: Vec<Vec<Levels>> =
            vec![graph.latches.iter().map(|latch| Levels::initial(latch.init)).collect()];
        let (mut values, mut is_plain) = (Vec::new(), Vec::new());
        for cycle in 0..resets.cycles {
            let (nodes, after, plain) =
                Cycle { graph: &graph, given: &given, sources: &sources, held: &held[cycle] }.run();
            values.push(nodes);
            held.push(after);
            is_plain.push(plain);
        }
        let positions = graph.latches.iter().map(|latch| latch.net).zip(0..).collect();
        Ok(Self { graph, sources, positions, values, held, is_plain })
    }

    pub(super) fn stored(&self, cycle: usize, net: Net) -> Levels {
        self.positions.get(&net).map_or(Levels::UNKNOWN, |&latch| self.held[cycle][latch])
    }

    pub(super) fn value(&self, cycle: usize, net: Net) -> Levels {
        self.values[cycle].of(self.graph.nets[net])
    }

    pub(super) fn takes_an_edge(&self, cycle: usize, net: Net) -> bool {
        self.positions.get(&net).is_some_and(|&latch| self.is_plain[cycle][latch])
    }

    fn of_all_latches(&self) -> impl Iterator<Item = (Net, Levels)> {
        self.graph.latches.iter().map(|latch| latch.net).zip(self.held[self.values.len()].iter().copied())
    }
}

fn in_run(run: usize, resets: &Resets) -> String {
    match run {
        POWER_UP => "at the start".to_owned(),
        _ => format!("after `{}` alone", resets.inputs[run - 1].0),
    }
}

impl Ledger {
    /// With no reset there is nothing to simulate, so the simulation is not kept up to date.
    pub(super) fn at_the_start(&self, net: Net) -> Levels {
        match self.terms.resets.cycles {
            0 => Levels::initial(self.cells.driver(net).and_then(Cell::latch).and_then(|latch| latch.init)),
            cycles => self.start.stored(cycles, net),
        }
    }

    /// The start of each latch that the relation mentions and the design now has.
    pub(super) fn start_of(&self, relation: &Relation, extent: Extent, budget: &Budget) -> Result<Starts> {
        let nets = relation.mentioned().filter_map(|latch| self.cells.names.find(&latch.net));
        let nets = nets.filter(|&net| self.cells.driver(net).and_then(Cell::latch).is_some());
        let no_swap = Swap::default();
        let mut unfolding = Unfolding::of_the_reset(self, &no_swap, budget);
        let mut starts = Starts::default();
        for net in nets {
            let mut levels = self.at_the_start(net);
            // Three values miss what holds for either value of an unknown.
            if levels.get(POWER_UP).is_none() && extent == Extent::Instance {
                let held = unfolding.stored(Side::New, net, self.terms.resets.cycles)?;
                for (bit, other) in [held, !held].into_iter().enumerate() {
                    if unfolding.formula.can_hold(&[other], self.terms.conflicts)? == Answer::Unsatisfiable {
                        levels.0[bit] |= 1 << POWER_UP;
                    }
                }
            }
            starts.insert(net, levels);
        }
        Ok(starts)
    }

    pub(super) fn start_holds(
        &self,
        swap: &Swap,
        relation: &Relation,
        old: &Starts,
        before: Option<&Start>,
        budget: &Budget,
    ) -> Result<Judgement> {
        let new = self.start_of(relation, swap.extent, budget)?;
        let is_added: FxHashSet<Net> =
            swap.added.iter().filter_map(|&id| self.cells.get(id).output()).collect();
        let simulated = before.filter(|_| self.terms.resets.cycles > 0);
        let mut kept: Starts = simulated.into_iter().flat_map(Start::of_all_latches).collect();
        kept.extend(old);
        kept.retain(|net, _| !is_added.contains(net) && !swap.old_drivers.contains_key(net));
        let runs = 0..self.terms.resets.runs();
        Ok(runs.into_iter().try_for_each(|run| {
            self.kept_latches_start_alike(&kept, &new, run, swap.extent)?;
            self.relation_starts(relation, [old, &new], &is_added, run)
        }))
    }

    fn kept_latches_start_alike(&self, kept: &Starts, new: &Starts, run: usize, extent: Extent) -> Judgement {
        // Tools that give an unknown latch a free start would tell the two designs apart if it became known.
        let is_strict = extent != Extent::Instance && run == POWER_UP;
        let differs = |(&net, old): (&Net, &Levels)| {
            let new = new.get(&net).copied().unwrap_or_else(|| self.at_the_start(net));
            (old.get(run) != new.get(run) && (is_strict || old.get(run).is_some())).then_some(net)
        };
        match kept.iter().filter_map(differs).min() {
            Some(net) => {
                let (latch, when) = (self.cells.names.quoted(net), in_run(run, &self.terms.resets));
                Err(Fault::Start(format!("latch {latch} has another value {when}")))
            }
            None => Ok(()),
        }
    }

    /// At power-up the relation holds whatever the unknown latches are. A reset alone may leave the
    /// head unknown, but if it sets the old latches, it sets the new ones to match.
    pub(super) fn relation_starts(
        &self,
        relation: &Relation,
        [old, new]: [&Starts; 2],
        is_added: &FxHashSet<Net>,
        run: usize,
    ) -> Judgement {
        let net = |latch: &LatchName| self.cells.names.find(&latch.net);
        let value = |latch: &LatchName| (if latch.is_old { old } else { new }).get(&net(latch)?)?.get(run);
        let fault = |cause: String| Err(Fault::Start(format!("{cause} {}", in_run(run, &self.terms.resets))));
        if run != POWER_UP && relation.mentioned().any(|latch| latch.is_old && value(latch).is_none()) {
            return Ok(());
        }
        let is_new =
            |latch: &&LatchName| !latch.is_old && net(latch).is_some_and(|net| is_added.contains(&net));
        if let Some(net) =
            relation.mentioned().filter(is_new).find(|latch| value(latch).is_none()).and_then(net)
        {
            return fault(format!("latch {} has no known value", self.cells.names.quoted(net)));
        }
        let ties_hold = relation.ties.iter().all(|tie| {
            match (value(&tie.latch), tie.to.as_ref().map_or(Some(false), value)) {
                (Some(own), Some(other)) => (own != other) == tie.differs,
                _ => run != POWER_UP,
            }
        });
        let values: Cube = relation.latches.iter().map(value).collect();
        let fits = |row: &Cube| if run == POWER_UP { row.contains(&values) } else { row.intersects(&values) };
        let is_ruled_out = |values: &Vec<(LatchName, bool)>| {
            run != POWER_UP || values.iter().any(|(latch, level)| value(latch) == Some(!level))
        };
        if ties_hold
            && relation.never.iter().all(is_ruled_out)
            && (relation.latches.is_empty() || relation.rows.iter().any(fits))
        {
            Ok(())
        } else {
            fault("the latches are in a state that does not match".to_owned())
        }
    }
}
