//! Tells state machines from counters, shift registers and data.

use fsmtail_formats::rtl::Role;
use fsmtail_formats::{Cube, Diagnostic, StateId};
use rustc_hash::FxHashSet;

use super::chart::{Chart, ChartStep, number, other_variables};
use super::naming::is_named_like_a_machine;
use super::source::Declared;
use super::{OtherRegisters, Scanner};
use crate::base::error::Result;
use crate::engines::invariants::alike_steps;
use crate::engines::netlist::{Couplings, NamedLatches, TableInstance};
use crate::model::graph::LatchId;
use crate::model::hierarchy::Hierarchy;

/// The most states of a register that is named like a machine, and of any other.
const MAX_NAMED_STATES: usize = 256;
const MAX_UNNAMED_STATES: usize = 64;
const MAX_LOOP_LATCHES: usize = 24;
/// A register whose bits only hold themselves is looked at if it has no more than this many.
const MAX_SELECTOR_LATCHES: usize = 4;
/// A longer chain of states in the order of their codes is a counter.
const MAX_CHAIN_STATES: usize = 8;

#[derive(Default)]
pub(super) struct Census {
    pub(super) charts: Vec<Chart>,
    pub(super) unlisted: Vec<NamedLatches>,
    pub(super) others: OtherRegisters,
}

enum RegisterKind {
    Machine(Box<Chart>),
    Unlisted,
    /// One latch that is no machine on its own.
    Single,
    Counter,
    Shift,
    Data,
}

/// What is known of a register before its logic is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sign {
    None,
    /// Its name, or that its latches form a loop.
    Likely,
    Asked,
}

impl Scanner<'_> {
    /// `as_read` has the tables as they were before their gaps were closed.
    pub(super) fn census(
        &self,
        as_read: &Hierarchy,
        tables: &[TableInstance],
        asked: Option<&str>,
    ) -> Result<Census> {
        let network = self.network;
        let couplings = self.network.couplings();
        let mut census = Census::default();
        let mut taken = FxHashSet::default();
        for instance in tables {
            let latches: Vec<LatchId> = instance
                .latches
                .iter()
                .filter_map(|name| network.register(name))
                .flat_map(|register| register.latches)
                .collect();
            taken.extend(latches.iter().copied());
            let own_states =
                as_read.models[instance.model].table.as_ref().map_or(0, |table| table.state_count());
            let register = NamedLatches { name: instance.name.clone(), latches };
            match self.table_chart(instance, &register, own_states) {
                Ok(Some(chart)) => census.charts.push(chart),
                Err(error) if !error.is_a_limit() => return Err(error),
                _ => census.unlisted.push(register),
            }
        }

        let mut registers = Vec::new();
        if let Some(name) = asked {
            let register = network.register(name).ok_or_else(|| {
                let known = network.registers().into_iter().map(|register| register.name);
                Diagnostic::new(format!("`{}` has no register `{name}`", network.name()))
                    .suggesting(name, known)
            })?;
            taken.extend(register.latches.iter().copied());
            registers.push((register, Sign::Asked));
        }
        registers.extend(self.candidates(&couplings, &taken));

        let kinds = self.workers.map(&registers, |(register, sign)| self.kind(register, *sign, &couplings));
        let mut singles = Vec::new();
        for (kind, (register, _)) in kinds.into_iter().zip(&registers) {
            match kind? {
                RegisterKind::Single => singles.push(register.clone()),
                RegisterKind::Machine(chart) => census.charts.push(*chart),
                RegisterKind::Unlisted => census.unlisted.push(register.clone()),
                RegisterKind::Counter => census.others.counters += 1,
                RegisterKind::Shift => census.others.shift_registers += 1,
                RegisterKind::Data => census.others.data += 1,
            }
        }
        self.add_singles(singles, &couplings, &mut census)?;
        Ok(census)
    }

    /// Those that are in no one-hot machine count as data, even if they are flags.
    fn add_singles(
        &self,
        mut singles: Vec<NamedLatches>,
        couplings: &Couplings,
        census: &mut Census,
    ) -> Result<()> {
        let latches: Vec<LatchId> = singles.iter().map(|single| single.latches[0]).collect();
        for chart in self.one_hot_machines(&latches, couplings)? {
            singles.retain(|single| !chart.register.latches.contains(&single.latches[0]));
            census.charts.push(chart);
        }
        census.others.data += singles.len();

        singles.retain(|single| couplings.reads(single.latches[0], single.latches[0]));
        for flag in self.workers.map(&singles, |single| self.flag_chart(single)) {
            match flag {
                Ok(chart) => census.charts.extend(chart),
                Err(error) if !error.is_a_limit() => return Err(error),
                Err(_) => {}
            }
        }
        Ok(())
    }

    /// Single latches as one register, such as `idle+2` for `idle` and two more.
    pub(super) fn joined(&self, latches: Vec<LatchId>) -> NamedLatches {
        NamedLatches {
            name: format!("{}+{}", self.network.latch_name(latches[0]), latches.len() - 1),
            latches,
        }
    }

    fn table_chart(
        &self,
        instance: &TableInstance,
        register: &NamedLatches,
        own_states: usize,
    ) -> Result<Option<Chart>> {
        let table = instance.table;
        let width = register.latches.len();
        let code =
            |state: StateId| (0..width).rev().map(|bit| Some(state.0 >> bit & 1 == 1)).collect::<Cube>();
        let name = |code: &Cube| {
            number(code)
                .filter(|&state| state < own_states)
                .map(|state| table.state_name(StateId(state as u32)).to_owned())
        };
        let chart = self.chart(register, table.states().map(code).collect(), usize::MAX)?;
        Ok(chart.map(|chart| Chart { table_names: Some(chart.codes.iter().map(name).collect()), ..chart }))
    }

    /// Vectors by their names. Single latches are joined where they form a loop, if they are named like
    /// states or the design has no vectors.
    fn candidates(&self, couplings: &Couplings, taken: &FxHashSet<LatchId>) -> Vec<(NamedLatches, Sign)> {
        let mut registers = self.network.registers();
        registers.retain(|register| register.latches.iter().all(|latch| !taken.contains(latch)));
        let has_vectors = registers.iter().any(|register| register.latches.len() > 1);
        let singles = registers.iter().filter(|register| {
            register.latches.len() == 1
                && (!has_vectors || is_named_like_a_machine(&register.name))
                && self.declared(register).is_none()
        });
        let mut loops = couplings.loops(&singles.map(|register| register.latches[0]).collect::<Vec<_>>());
        loops.retain(|latches| (2..=MAX_LOOP_LATCHES).contains(&latches.len()));
        let joined: FxHashSet<LatchId> = loops.iter().flatten().copied().collect();
        registers.retain(|register| !joined.contains(&register.latches[0]));
        let signed = registers.into_iter().map(|register| {
            let sign = if is_named_like_a_machine(&register.name) { Sign::Likely } else { Sign::None };
            (register, sign)
        });
        signed.chain(loops.into_iter().map(|latches| (self.joined(latches), Sign::Likely))).collect()
    }

    fn kind(&self, register: &NamedLatches, sign: Sign, couplings: &Couplings) -> Result<RegisterKind> {
        let latches = &register.latches;
        let clock = |latch: LatchId| self.network.graph.latches[latch].clock;
        let holds_itself = latches.len() <= MAX_SELECTOR_LATCHES
            && latches.iter().all(|&latch| couplings.reads(latch, latch));
        let has_feedback = couplings.may_be_a_machine(register)
            || holds_itself && (sign == Sign::Likely || latches.len() > 1);
        let declared = self.declared(register);
        let sign = match declared.as_ref().map(|declared| declared.register.role) {
            _ if sign == Sign::Asked => sign,
            Some(Role::Machine | Role::Selector) => Sign::Likely,
            Some(Role::Tested) if sign == Sign::Likely && has_feedback => sign,
            _ if latches.len() == 1 && (declared.is_some() || sign == Sign::None || !has_feedback) => {
                return Ok(RegisterKind::Single);
            }
            _ if !has_feedback => return Ok(RegisterKind::Data),
            Some(_) if sign == Sign::Likely && couplings.may_be_a_machine(register) => sign,
            Some(_) => return Ok(kind_by_wiring(latches, couplings)),
            None => sign,
        };
        // Nothing in the source tests it, so only its name speaks for it.
        let is_doubtful =
            sign == Sign::Likely && declared.as_ref().is_some_and(|own| own.register.role == Role::Data);
        let has_one_clock = latches.iter().all(|&latch| clock(latch) == clock(latches[0]));
        let most = if sign == Sign::None { MAX_UNNAMED_STATES } else { MAX_NAMED_STATES };
        let known = || declared.iter().flat_map(Declared::states).map(|state| state.code.clone()).collect();
        let judged = || -> Result<Option<Chart>> {
            if !has_one_clock {
                return Ok(None);
            }
            let Some(chart) = self.chart(register, known(), most)? else { return Ok(None) };
            if let Some(declared) = &declared {
                let is_data = is_doubtful && takes_any_value(&chart);
                return Ok((!is_data).then(|| self.annotated(chart, declared)));
            }
            let is_a_machine = sign != Sign::None || self.acts_like_a_machine(&chart)?;
            Ok(is_a_machine.then_some(chart))
        };
        Ok(match judged() {
            Ok(Some(chart)) => RegisterKind::Machine(Box::new(chart)),
            Err(error) if !error.is_a_limit() => return Err(error),
            Ok(None) if is_doubtful => RegisterKind::Data,
            _ if sign != Sign::None => RegisterKind::Unlisted,
            _ => kind_by_wiring(latches, couplings),
        })
    }

    /// A counter or a shift register does the same in most states. Data takes values that do not depend on its state.
    fn acts_like_a_machine(&self, chart: &Chart) -> Result<bool> {
        let states = chart.codes.len();
        let width = chart.register.latches.len();
        let own_steps = steps_that_depend_on_the_state(chart);

        // A few codes that are far apart, such as one-hot ones, were chosen for states.
        let moves = chart.steps.iter().filter(|step| step.from != step.to);
        let mut entered: FxHashSet<&Cube> = moves.map(|step| &chart.codes[step.to]).collect();
        entered.extend(chart.codes.get(&chart.start));
        let is_full = entered.len().checked_ilog2() == Some(width as u32);
        let uses_a_range = entered.iter().all(|code| number(code).is_some_and(|value| value < entered.len()));
        if !is_full && (3..=2 * width).contains(&entered.len()) && (!uses_a_range || own_steps.is_empty()) {
            return Ok(true);
        }

        let is_dense = chart.steps.len() > states * (3 + states.ilog2() as usize);
        if states < 3
            || is_full && width < 3
            || is_dense
            || own_steps.iter().all(|step| is_a_shift(chart, step))
        {
            return Ok(false);
        }
        let branches = own_steps.windows(2).any(|pair| pair[0].from == pair[1].from);
        if branches {
            return Ok(!only_counts(chart, &own_steps));
        }

        // A short chain is a machine if each step has a condition of its own.
        if is_full || states > MAX_CHAIN_STATES || own_steps.len() <= 2 {
            return Ok(false);
        }
        let [bits, next] = self.pins(&chart.register);
        let aig = &self.network.graph.aig;
        let steps: Vec<[&Cube; 2]> = own_steps.iter().map(|step| codes_of(chart, step)).collect();
        Ok(alike_steps(aig, [&bits, &next], &other_variables(aig, &next, &bits), &steps, self.budget)? == 0)
    }
}

/// Whether it has every code, and goes from each to as many others as it has bits.
fn takes_any_value(chart: &Chart) -> bool {
    let width = chart.register.latches.len();
    let moves = chart.steps.iter().filter(|step| step.from != step.to).count();
    width > 2 && chart.codes.len().ilog2() as usize == width && moves >= chart.codes.len() * width
}

fn codes_of<'a>(chart: &'a Chart, step: &ChartStep) -> [&'a Cube; 2] {
    [&chart.codes[step.from], &chart.codes[step.to]]
}

/// Without staying, and without the steps to a value that every state can load.
fn steps_that_depend_on_the_state(chart: &Chart) -> Vec<ChartStep> {
    let mut entries = vec![0; chart.codes.len()];
    for step in &chart.steps {
        entries[step.to] += 1;
    }
    let mut steps = chart.steps.clone();
    steps.retain(|step| step.from != step.to && entries[step.to] < chart.codes.len());
    steps
}

fn is_a_shift(chart: &Chart, step: &ChartStep) -> bool {
    let [from, to] = codes_of(chart, step);
    let is_shifted = |a: &Cube, b: &Cube| (1..a.width()).all(|bit| a.get(bit) == b.get(bit - 1));
    from.width() > 2 && (is_shifted(from, to) || is_shifted(to, from))
}

/// Whether each step adds 1, takes 1 away, or adds what most others add.
fn only_counts(chart: &Chart, steps: &[ChartStep]) -> bool {
    let states = chart.codes.len();
    let stride = |step: &ChartStep| {
        let [from, to] = codes_of(chart, step).map(|code| number(code).unwrap_or(0) % states);
        (to + states - from) % states
    };
    let strides: Vec<usize> = steps.iter().map(stride).collect();
    let is_common = |own: usize| 2 * strides.iter().filter(|&&other| other == own).count() > states;
    strides.iter().all(|&own| own == 1 || own == states - 1 || is_common(own))
}

/// A counter's bits read all lower ones, and a shift register's read a neighbour.
fn kind_by_wiring(latches: &[LatchId], couplings: &Couplings) -> RegisterKind {
    let width = latches.len();
    let reads = |reader: usize, bit: usize| couplings.reads(latches[reader], latches[bit]);
    if (0..width).all(|reader| (reader..width).all(|lower| reads(reader, lower))) {
        return RegisterKind::Counter;
    }
    let neighbours = (1..width).filter(|&bit| reads(bit, bit - 1) || reads(bit - 1, bit)).count();
    if 2 * neighbours >= width { RegisterKind::Shift } else { RegisterKind::Data }
}
