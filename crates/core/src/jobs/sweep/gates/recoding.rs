//! The paper's job on one window: the fewest states behind its head, then codes, then the least logic.

use fsmtail_formats::{Cube, StateId, Table};
use indexmap::IndexSet;

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::phases::Phases;
use crate::base::sat::Splr;
use crate::engines::logic::{self, Cost, Effort, LogicOptions, Objective, Target};
use crate::engines::netlist::{NewLatch, Survey, TableSize, Window, WindowDesign};
use crate::engines::observation::ObservationMachine;
use crate::engines::search::{Search, Settings, Shortcuts};
use crate::jobs::proof::joined;
use crate::jobs::result::Tail;
use crate::jobs::verified::verified_tail;
use crate::model::circuit::Circuit;
use crate::model::cubes;
use crate::model::design::Design;
use crate::model::fragment::Fragment;
use crate::model::graph::LatchId;
use crate::model::interface::Demand;
use crate::model::machine::code_width;

/// The largest table to extract. Logic that is much smaller than its table is not rebuilt from it any smaller.
struct TableLimit {
    states: usize,
    rows_per_gate: usize,
}

const NAMED_LIMIT: TableLimit = TableLimit { states: 600, rows_per_gate: 25 };
const CLUSTER_LIMIT: TableLimit = TableLimit { states: 100, rows_per_gate: 15 };
/// A larger product is not searched, only the old tail with what the head never uses left open.
const MAX_PRODUCT_EDGES: usize = 5000;
/// What extraction, product and search cost, for a row and for a gate in each row.
const WORK_PER_ROW: usize = 20_000;
const WORK_PER_ROW_GATE: usize = 30;
const POLISHING_PER_GATE: usize = 300_000;
const POLISHING_PATIENCE: usize = 6;
/// New logic that costs more, against the old, is not polished.
const MAX_UNPOLISHED_PERCENT: usize = 125;
/// A machine that uses nearly every code is recoded only if it is small and has this many gates a latch.
const MIN_DENSE_GATES: usize = 6;

pub(super) struct Recoder<'a> {
    pub(super) survey: &'a Survey<'a>,
    pub(super) cost: Cost,
    pub(super) budget: &'a Budget,
}

pub(super) enum TailTrial {
    Cheaper(Box<Rewrite>),
    /// With the reason.
    Kept(String),
}

pub(super) struct Rewrite {
    pub(super) circuit: Circuit,
    pub(super) latches: Vec<NewLatch>,
    pub(super) gain: usize,
    pub(super) summary: String,
    /// The values of the head's, the old and the new latches that occur together.
    pub(super) head_latches: Vec<String>,
    pub(super) rows: Vec<Cube>,
    /// The nodes of the head, and those at which it ends.
    pub(super) head: Vec<usize>,
    pub(super) cut: Vec<usize>,
}

/// One window with its design, and the work spent on it.
struct RecodingJob<'a> {
    recoder: &'a Recoder<'a>,
    window: &'a Window,
    design: &'a Design,
    old: &'a Circuit,
    work: &'a mut usize,
}

/// Logic for one of the tails.
struct RecodedLogic<'a> {
    tail: &'a Tail,
    circuit: Circuit,
    kept_latches: Vec<Option<LatchId>>,
}

impl Recoder<'_> {
    /// What came of the window, and the work that it took.
    pub(super) fn improve(&self, window: &Window, is_named: bool) -> (Result<TailTrial>, usize) {
        let limit = if is_named { NAMED_LIMIT } else { CLUSTER_LIMIT };
        let size = TableSize::of(limit.states, 100 + limit.rows_per_gate * window.gates.len());
        let row_work = WORK_PER_ROW_GATE * window.gates.len();
        let tail = match self.survey.tail(window, size, self.budget) {
            Ok(tail) => tail,
            Err(limit) => return (Err(limit), size.rows * (row_work + WORK_PER_ROW / 10)),
        };
        let mut work = tail.table.rows().len() * (row_work + WORK_PER_ROW);
        let trial = self.survey.design(window, tail, self.budget).and_then(|cut_out| {
            work += cut_out.design.head_steps.rows().len() * WORK_PER_ROW;
            let design = &cut_out.design;
            let old = cut_out.design.reference.circuit.as_ref().expect("it came from gates");
            RecodingJob { recoder: self, window, design, old, work: &mut work }.run(&cut_out, is_named)
        });
        (trial, work)
    }
}

impl RecodingJob<'_> {
    fn cost(&self, circuit: &Circuit) -> usize {
        self.recoder.cost.of_circuit(circuit)
    }

    fn run(mut self, cut_out: &WindowDesign, is_named: bool) -> Result<TailTrial> {
        let tails = self.tails()?;
        let old_cost = self.cost(self.old);
        let fewest = &tails[0];
        let restricted = tails.last().expect("the old tail is one");
        let old_states = restricted.machine.table.state_count();
        let states = fewest.machine.table.state_count();
        let kept = |what: &str| Ok(TailTrial::Kept(format!("{old_states} states, {what}")));
        // Where every code is a state of its own, there is little to find but by luck.
        let is_dense = code_width(states) == self.old.latches() && states * 8 > 7 << self.old.latches();
        if is_dense && (states > 16 || self.old.size() < MIN_DENSE_GATES * self.old.latches()) {
            return kept("which use nearly every code");
        }

        let same_codes = (!is_dense).then(|| self.with_old_codes(restricted));
        let recoded = self
            .with_new_codes(&tails, is_named)?
            .filter(|version| self.cost(&version.circuit) * 100 <= old_cost * MAX_UNPOLISHED_PERCENT);
        let mut best: Option<RecodedLogic> = None;
        for mut version in same_codes.into_iter().chain(recoded) {
            if self.polish(&mut version)?
                && self.cost(&version.circuit)
                    < best.as_ref().map_or(old_cost, |best| self.cost(&best.circuit))
            {
                best = Some(version);
            }
        }
        match best {
            Some(version) => Ok(TailTrial::Cheaper(Box::new(self.rewrite(version, old_states, cut_out)))),
            None => kept("and nothing found is cheaper"),
        }
    }

    /// The smallest tail first, and last the old one with only what the head makes it do.
    fn tails(&mut self) -> Result<Vec<Tail>> {
        let design = self.design;
        let budget = self.recoder.budget;
        let machine = ObservationMachine::of(design, budget)?;
        *self.work += machine.edge_count() * WORK_PER_ROW / 4;
        let states = machine
            .unbranched(budget)?
            .ok_or_else(|| Error::Internal("the old tail is no solution".to_owned()))?;
        let restricted = machine.quotient(&states, budget)?;
        let searched = if machine.edge_count() <= MAX_PRODUCT_EDGES { &machine } else { &restricted };
        let settings =
            Settings { max_states: None, shortcuts: Shortcuts::default(), solver: &Splr, is_brief: true };
        let mut phases = Phases::silent();
        let search = Search::run(searched, searched.unbranched(budget)?, settings, budget, &mut phases)?;
        let mut solutions = search.candidates(0, false)?;
        solutions.retain(|solution| solution.state_count() < restricted.state_count());
        solutions
            .iter()
            .chain([&restricted])
            .map(|solution| verified_tail(design, solution, false, budget))
            .collect()
    }

    fn old_code(&self, tail: &Tail, state: StateId) -> &Cube {
        &self.old.codes[tail.origins[state.index()].first().map_or(0, |origin| origin.index())]
    }

    /// The old gates, which need be right only in the cases that occur.
    fn with_old_codes<'t>(&self, tail: &'t Tail) -> RecodedLogic<'t> {
        let codes = tail.machine.table.states().map(|state| self.old_code(tail, state).clone()).collect();
        RecodedLogic {
            tail,
            circuit: Circuit { codes, ..self.old.clone() },
            kept_latches: self.window.latches.iter().copied().map(Some).collect(),
        }
    }

    /// The positions of the latches that are outputs, each with that output's, if they pass `test`.
    fn latch_outputs(&self, test: impl Fn(usize) -> bool) -> Vec<(usize, usize)> {
        let graph = &self.recoder.survey.network.graph;
        let nodes = self.window.latches.iter().map(|&latch| graph.latches[latch].value.node()).enumerate();
        nodes
            .filter(|&(_, node)| test(node))
            .filter_map(|(bit, node)| Some((bit, self.window.outputs.binary_search(&node).ok()?)))
            .collect()
    }

    /// Sets of old latches that may stay as the first bits of the code. Each begins with `registered`.
    fn bits_to_keep(&self, tail: &Tail, registered: &[usize]) -> IndexSet<Vec<usize>> {
        let states = tail.machine.table.state_count();
        let distinct = |bits: &[usize]| {
            tail.machine
                .table
                .states()
                .map(|state| cubes::select(self.old_code(tail, state), bits))
                .collect::<IndexSet<_>>()
                .len()
        };
        let outputs: Vec<usize> = self.latch_outputs(|_| true).into_iter().map(|(bit, _)| bit).collect();
        let with_outputs: IndexSet<usize> = registered.iter().chain(&outputs).copied().collect();

        // All latches, less each one without which the rest still tell the states apart.
        let mut needed: Vec<usize> = with_outputs.iter().copied().collect();
        needed.extend((0..self.old.latches()).filter(|bit| !with_outputs.contains(bit)));
        let most = distinct(&needed);
        for position in (registered.len()..needed.len()).rev() {
            let bit = needed.remove(position);
            if distinct(&needed) < most {
                needed.insert(position, bit);
            }
        }
        let is_new = |bits: &Vec<usize>| bits.len() < self.old.latches() || states < self.old.codes.len();
        let mut sets = IndexSet::from([registered.to_vec()]);
        sets.extend([with_outputs.into_iter().collect(), needed].into_iter().filter(is_new));
        sets
    }

    /// The first bits of each state's code. A registered output's is that output, whatever the state stands for.
    fn given_bits(&self, tail: &Tail, kept: &[usize], registered: &[(usize, usize)]) -> Vec<Cube> {
        let table = &tail.machine.table;
        let code = |state: StateId| {
            let shown = |&(_, output): &(usize, usize)| {
                table.rows_of(state).iter().find_map(|row| row.output.get(output))
            };
            kept.iter()
                .enumerate()
                .map(|(position, &bit)| {
                    registered.get(position).and_then(shown).or(self.old_code(tail, state).get(bit))
                })
                .collect()
        };
        table.states().map(code).collect()
    }

    fn with_new_codes<'t>(&mut self, tails: &'t [Tail], is_named: bool) -> Result<Option<RecodedLogic<'t>>> {
        let design = self.design;
        let survey = self.recoder.survey;
        let registered = self.latch_outputs(|node| survey.is_registered_output(node));
        let registered_bits: Vec<usize> = registered.iter().map(|&(bit, _)| bit).collect();
        let fitting = tails
            .iter()
            .filter(|tail| design.interface.demands_fit(&tail.machine.table, &design.independence));
        let mut plans: Vec<(&Tail, Vec<usize>, Vec<Cube>)> = Vec::new();
        for tail in fitting {
            for kept in self.bits_to_keep(tail, &registered_bits) {
                let given = self.given_bits(tail, &kept, &registered);
                plans.push((tail, kept, given));
            }
        }

        let targets: Vec<Target> = plans
            .iter()
            .map(|(tail, kept, given)| Target {
                origins: &tail.origins,
                given_bits: if kept.is_empty() { &[] } else { given },
                ..Target::of(&tail.machine, &design.independence, Some(self.old))
            })
            .collect();
        if targets.is_empty() {
            return Ok(None);
        }

        let effort = if is_named { 3 } else { 1 };
        let options = LogicOptions {
            objective: Objective::Area,
            effort,
            latch_cost: self.recoder.cost.per_latch,
            ..LogicOptions::default()
        };
        let found = logic::best_circuit(&targets, &options, self.recoder.budget)?;
        *self.work += found.work;

        let (tail, ..) = plans[found.target];
        let mut circuit = found.circuit;
        for (position, &(_, output)) in registered.iter().enumerate() {
            let bits = circuit.latches();
            circuit.functions[bits + output] = circuit.state[position];
        }
        Ok(Some(RecodedLogic { kept_latches: self.kept_latches(tail, &circuit), tail, circuit }))
    }

    /// For each new latch, an old one that it always equals. If that is an output, it must be this latch.
    fn kept_latches(&self, tail: &Tail, circuit: &Circuit) -> Vec<Option<LatchId>> {
        let outputs = self.latch_outputs(|_| true);
        let mut is_taken = vec![false; self.old.latches()];
        let kept = |new: usize| {
            let is_equal = |old: usize| {
                tail.triples.iter().all(|&(_, origin, state)| {
                    state.is_none_or(|state| {
                        self.old.codes[origin.index()].get(old) == circuit.codes[state.index()].get(new)
                    })
                })
            };
            let is_its_output = |old: usize| {
                outputs.iter().all(|&(bit, output)| {
                    bit != old || circuit.functions[circuit.latches() + output] == circuit.state[new]
                })
            };
            let old =
                (0..is_taken.len()).find(|&old| !is_taken[old] && is_equal(old) && is_its_output(old))?;
            is_taken[old] = true;
            Some(self.window.latches[old])
        };
        (0..circuit.latches()).map(kept).collect()
    }

    /// Shrinks the logic with exact don't cares, and says whether it is then as shallow as it must be.
    fn polish(&mut self, version: &mut RecodedLogic) -> Result<bool> {
        let survey = self.recoder.survey;
        let circuit = &mut version.circuit;
        let restrictions =
            survey.restrictions(self.window, &survey.barred_inputs(self.window), circuit.latches());
        let demands = if circuit.initial.is_some() {
            survey.fragment(self.window).demands
        } else {
            self.demands(&version.tail.machine.table, circuit)
        };
        let care = Some(occurring_cases(&version.tail.machine.table, &circuit.codes));
        let mut fragment = Fragment {
            aig: std::mem::take(&mut circuit.aig),
            functions: circuit.functions.clone(),
            care,
            demands,
            keeps_unknowns: false,
            restrictions,
        };
        let effort =
            Effort { work: POLISHING_PER_GATE * fragment.size(), patience: POLISHING_PATIENCE, seed: 0 };
        *self.work += logic::shrink_fragment(&mut fragment, effort, self.recoder.budget)?;
        let is_in_time = fragment.is_in_time();
        circuit.aig = fragment.aig;
        circuit.functions = fragment.functions;
        Ok(is_in_time)
    }

    /// What the reset needs of new gates, over their variables and functions.
    fn demands(&self, table: &Table, circuit: &Circuit) -> Vec<(Cube, Cube)> {
        let start = &circuit.codes[table.reset().index()];
        let any = &Cube::free(circuit.latches());
        let code = |is_start: bool| if is_start { start } else { any };
        let demands = self.design.interface.demands.iter();
        let row = |demand: &Demand| {
            let given = joined([&demand.input, code(demand.from_start)]);
            let wanted = joined([code(demand.to_start), &demand.output]);
            (given, wanted)
        };
        demands.map(row).collect()
    }

    fn rewrite(
        &self,
        RecodedLogic { tail, circuit, kept_latches }: RecodedLogic,
        old_states: usize,
        cut_out: &WindowDesign,
    ) -> Rewrite {
        let old = self.old;
        let head = &self.design.head_codes;
        let table = &tail.machine.table;
        let any = Cube::free(circuit.latches());
        let row = |&(head_state, origin, state): &(StateId, StateId, Option<StateId>)| {
            joined([
                &head.codes[head_state.index()],
                &old.codes[origin.index()],
                state.map_or(&any, |state| &circuit.codes[state.index()]),
            ])
        };
        let start = circuit.codes[table.reset().index()].clone();
        let initial = circuit
            .initial
            .clone()
            .unwrap_or_else(|| if self.design.interface.uninitialized { any.clone() } else { start.clone() });
        let latch =
            |(bit, kept)| NewLatch { start: start.get(bit) == Some(true), init: initial.get(bit), kept };
        Rewrite {
            gain: self.cost(old) - self.cost(&circuit),
            summary: format!(
                "{old_states} -> {} states, {} -> {} latches, {} -> {} AND gates",
                table.state_count(),
                old.latches(),
                circuit.latches(),
                old.size(),
                circuit.size()
            ),
            head_latches: head.latches.clone(),
            rows: tail.triples.iter().map(row).collect(),
            head: cut_out.head.clone(),
            cut: cut_out.cut.clone(),
            latches: kept_latches.into_iter().enumerate().map(latch).collect(),
            circuit,
        }
    }
}

/// The values of inputs and latches that the head can bring about. A row with no next state is only a rule.
fn occurring_cases(table: &Table, codes: &[Cube]) -> Vec<Cube> {
    let cases = |state: StateId| {
        let inputs = table
            .rows_of(state)
            .iter()
            .filter(|row| row.next.is_some())
            .map(|row| row.input.clone())
            .collect();
        cubes::simplify(inputs).into_iter().map(move |input| joined([&input, &codes[state.index()]]))
    };
    table.states().flat_map(cases).collect()
}
