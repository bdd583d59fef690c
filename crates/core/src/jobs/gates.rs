//! From tables to verified gates.

use fsmtail_formats::{Cube, Diagnostic, StateId, Table};

use super::options::Options;
use super::proof::{self, NewTail};
use super::result::Gates;
use super::result::Tail;
use crate::base::budget::{Budget, Grace};
use crate::base::error::{Error, Result};
use crate::base::parallel;
use crate::engines::check;
use crate::engines::check::netlist::Fault;
use crate::engines::logic::{self, Encoding, Found, LogicOptions, Objective, Target};
use crate::model::circuit::Circuit;
use crate::model::design::Design;
use crate::model::hierarchy::inherit;
use crate::model::independence::{Independence, data_inputs, outputs_ignoring};
use crate::model::machine::Machine;
use crate::model::origin::Origin;
use crate::model::relation::Relation;

/// About what a gate takes as text, as a model and in the netlist checker together.
const CHECKED_GATE_BYTES: usize = 1500;

/// Logic that is so much smaller than its table is not rebuilt from it any smaller.
const MAX_ROWS_PER_OLD_GATE: usize = 100;
const LEAST_HOPELESS_ROWS: usize = 2000;

fn is_hopeless(table: &Table, old: &Circuit) -> bool {
    table.rows().len() > LEAST_HOPELESS_ROWS + MAX_ROWS_PER_OLD_GATE * old.size()
}

/// Gates that are right for their table, and are yet to be tried in the netlist that they go into.
pub(super) struct UnprovedGates {
    gates: Gates,
}

impl UnprovedGates {
    fn of(target: Target, circuit: Circuit) -> Self {
        let inputs = data_inputs(target.table.inputs(), target.interface.reset);
        let is_moore =
            circuit.ignores(&Independence { outputs: (0..target.table.outputs()).collect(), inputs });
        let latches = circuit.latches().max(usize::from(logic::keeps_a_latch(target)));
        let padded = |code: &Cube| {
            (0..latches).map(|bit| if bit < code.width() { code.get(bit) } else { Some(false) }).collect()
        };
        let codes = circuit.codes.iter().map(padded).collect();
        Self {
            gates: Gates {
                model: logic::model(target, &circuit),
                latches,
                size: circuit.size(),
                codes,
                is_moore,
                circuit,
            },
        }
    }

    pub(super) fn verified(target: Target, circuit: Circuit, budget: &Budget) -> Result<Self> {
        let unproved = Self::of(target, circuit);
        match check::gates_fault(
            &unproved.gates.model,
            target.contract(),
            &unproved.gates.circuit.codes,
            budget,
        )? {
            None => Ok(unproved),
            Some(fault) => Err(Error::Internal(format!("the logic failed verification: {fault}"))),
        }
    }

    /// As [`proved`](Self::proved), for the states of `old` under other codes.
    pub(super) fn proved_recoding(self, old: &Machine, budget: &Budget) -> Result<Option<Gates>> {
        let relation = |origin: &Origin, latches: &[String], codes: &[Cube]| {
            Some(proof::recoding(origin, &old.circuit.as_ref()?.codes, latches, codes))
        };
        self.proved(old, relation, budget)
    }

    /// As [`proved`](Self::proved), for a tail of `design`.
    pub(super) fn proved_tail(self, design: &Design, tail: &Tail, budget: &Budget) -> Result<Option<Gates>> {
        match &tail.triples[..] {
            _ if design.is_synthesis => Ok(Some(self.gates)),
            [] => self.proved_recoding(&design.reference, budget),
            triples => self.proved(
                &design.reference,
                |_, latches, codes| proof::relation_of(design, triples, latches, codes),
                budget,
            ),
        }
    }

    /// The gates, once they are proved in the netlist that `old` came from, if it came from one.
    /// `relation` gets the names of their latches. `None` if the design would start differently.
    fn proved(
        mut self,
        old: &Machine,
        relation: impl FnOnce(&Origin, &[String], &[Cube]) -> Option<Relation>,
        budget: &Budget,
    ) -> Result<Option<Gates>> {
        let Some(origin) = &old.origin else { return Ok(Some(self.gates)) };
        budget.note_activity(format!("checking the new netlist of `{}`", old.name()));
        budget.reserve(CHECKED_GATE_BYTES * self.gates.size, "the netlist check")?;
        inherit(&mut self.gates.model, origin.model());
        let tail = NewTail::written(origin, self.gates.model.clone(), self.gates.circuit.latches());
        let relation = relation(origin, &tail.latches, &self.gates.circuit.codes);
        match proof::compare(origin, &tail, relation.as_ref(), budget)? {
            Ok(()) => Ok(Some(self.gates)),
            Err(Fault::Start(cause)) => {
                log::info!("with new gates, {cause}");
                Ok(None)
            }
            Err(fault) => Err(Error::Internal(format!("the netlist failed verification: {fault}"))),
        }
    }
}

/// The gates that `machine` came from, written anew.
fn old_gates(machine: &Machine, circuit: &Circuit, budget: &Budget) -> Result<Gates> {
    let unproved = UnprovedGates::of(Target::of(machine, &[], Some(circuit)), circuit.clone());
    // Nothing is left to fall back on, and they take no more memory than reading them did.
    let mut budget = budget.with_grace(Grace::OldGates);
    budget.memory = usize::MAX;
    let gates =
        unproved.proved(machine, |origin, latches, _| Some(proof::sameness(origin, latches)), &budget)?;
    gates.ok_or_else(|| Error::Internal("the old gates do not start as they did".to_owned()))
}

/// What became of the attempt at new gates.
enum GatesAttempt<T> {
    Made(T),
    /// The old ones are no larger.
    NoGain,
    /// No gates for the table start as the old ones do.
    StartsDifferently,
}

/// What `attempt` made or else, with the limit that is why, the old gates.
fn or_old_gates<T>(
    attempt: Result<GatesAttempt<T>>,
    machine: &Machine,
    old: Option<&Circuit>,
    from_gates: impl FnOnce(Gates) -> T,
    budget: &Budget,
) -> Result<(T, Option<Error>)> {
    let name = machine.name();
    let (old, limit) = match (attempt, old) {
        (Ok(GatesAttempt::Made(made)), _) => return Ok((made, None)),
        (Ok(GatesAttempt::NoGain), Some(old)) => (old, None),
        (Ok(GatesAttempt::StartsDifferently), Some(old)) => {
            log::warn!(target: "note", "the old gates of `{name}` stay, because the design's start depends on what they do during the reset");
            (old, None)
        }
        (Err(limit), Some(old)) if limit.is_a_limit() => {
            log::warn!(target: "note", "the old gates of `{name}` stay: {limit} while {}", budget.activity().unwrap_or_default());
            (old, Some(limit))
        }
        (Err(error), _) => return Err(error),
        (Ok(_), None) => {
            let cause = format!("no new gates for `{name}` do what the design needs of it during the reset");
            let (file, line) = machine.table.place();
            return Err(Diagnostic::new(cause).at(file, line).into());
        }
    };
    Ok((from_gates(old_gates(machine, old, budget)?), limit))
}

/// Empty unless the codes are to be kept.
fn given_codes(
    old: &Machine,
    table: &Table,
    origins: &[Vec<StateId>],
    options: &LogicOptions,
) -> Result<Vec<Cube>> {
    if options.encoding == Encoding::Keep { old.codes_for(table, origins) } else { Ok(Vec::new()) }
}

/// Leaves the checker a share of the time, where the old gates would otherwise have to stay.
fn logic_budget(machine: &Machine, budget: &Budget) -> Budget {
    budget.note_activity(format!("making gates for `{}`", machine.name()));
    if machine.circuit.is_some() { budget.share_of_time(0.7) } else { budget.clone() }
}

/// Verification may run past the deadline only if there are no old gates, which need that time.
fn checking_budget(old: Option<&Circuit>, budget: &Budget) -> Budget {
    if old.is_some() { budget.clone() } else { budget.with_grace(Grace::Gates) }
}

impl Machine {
    /// Verified logic with the same behaviour. Outputs that depend on the state alone still do.
    ///
    /// # Errors
    /// If it came from gates beside which there is a cell that would be lost, or if it is a table and
    /// the budget runs out before any logic is verified.
    pub fn to_gates(&self, options: &LogicOptions, budget: &Budget) -> Result<Gates> {
        self.gates_under(None, options, budget)
    }

    /// The same with these `rules` in place of the usual one.
    pub(super) fn gates_under(
        &self,
        rules: Option<Vec<Independence>>,
        options: &LogicOptions,
        budget: &Budget,
    ) -> Result<Gates> {
        self.require_no_foreign_cell()?;
        let attempt = self.new_gates(rules, options, budget);
        let (gates, _) = or_old_gates(attempt, self, self.circuit.as_ref(), |gates| gates, budget)?;
        Ok(gates)
    }

    fn new_gates(
        &self,
        rules: Option<Vec<Independence>>,
        options: &LogicOptions,
        budget: &Budget,
    ) -> Result<GatesAttempt<Gates>> {
        let machine = self.reachable_part()?;
        let old = self.circuit.as_ref();
        let rules = rules.unwrap_or_else(|| vec![machine.usual_rule()]);
        if !machine.interface.demands_fit(&machine.table, &rules) {
            return Ok(GatesAttempt::StartsDifferently);
        }

        let given_bits = &given_codes(self, &machine.table, &[], options)?;
        let target = Target { given_bits, ..Target::of(&machine, &rules, old) };
        let may_stay = old
            .filter(|old| options.encoding == Encoding::Auto && rules.iter().all(|rule| old.ignores(rule)));
        if may_stay.is_some_and(|old| is_hopeless(&machine.table, old)) {
            return Ok(GatesAttempt::NoGain);
        }

        let found = logic::best_circuit(&[target], options, &logic_budget(self, budget))?.circuit;
        if may_stay.is_some_and(|old| old.size() <= found.size()) {
            return Ok(GatesAttempt::NoGain);
        }
        let budget = checking_budget(old, budget);
        Ok(UnprovedGates::verified(target, found, &budget)?
            .proved_recoding(self, &budget)?
            .map_or(GatesAttempt::StartsDifferently, GatesAttempt::Made))
    }

    /// Outputs that depend on the state alone still do.
    pub(super) fn usual_rule(&self) -> Independence {
        let inputs = data_inputs(self.table.inputs(), self.interface.reset);
        // With don't cares, gates that ignore the inputs are one choice among many, and seldom the smallest.
        let is_open = |output: &usize| self.table.rows().iter().any(|row| row.output.get(*output).is_none());
        let outputs = outputs_ignoring(&self.table, &inputs).into_iter().filter(|output| !is_open(output));
        Independence { outputs: outputs.collect(), inputs }
    }

    pub(super) fn require_no_foreign_cell(&self) -> Result<()> {
        match self.origin.as_ref().and_then(|origin| origin.foreign.clone()) {
            Some(refusal) => Err(refusal.into()),
            None => Ok(()),
        }
    }

    /// The number of two-input AND gates that it came from or, for a table, in a quick synthesis
    /// with binary codes. `None` if the budget is spent.
    pub fn estimated_size(&self, budget: &Budget) -> Option<usize> {
        match &self.circuit {
            Some(circuit) => Some(circuit.size()),
            None => {
                logic::quick_circuit(Target::of(self, &[], None), budget).ok().map(|circuit| circuit.size())
            }
        }
    }
}

/// The one of `tails` with the least logic, or the old gates, and the limit that is why if one is.
pub(crate) fn cheapest(
    design: &Design,
    tails: Vec<Tail>,
    wanted: &LogicOptions,
    options: &Options,
) -> Result<(Tail, Option<Error>)> {
    let reference = &design.reference;
    let old = reference.circuit.as_ref().filter(|_| !design.is_synthesis);
    let kept = |gates| {
        let machine = Machine { interface: design.interface.clone(), ..reference.clone() };
        let origins = reference.table.states().map(|state| vec![state]).collect();
        Tail { machine, origins, gates: Some(gates), triples: Vec::new() }
    };
    let new = || {
        or_old_gates(cheapest_new(design, tails, old, wanted, options), reference, old, kept, &options.budget)
    };
    let may_convert = (wanted.objective, wanted.encoding) == (Objective::Area, Encoding::Auto)
        && old.is_none()
        && !design.is_synthesis
        && design.independence.is_empty()
        && !options.complete
        && options.max_states.is_none_or(|most| reference.table.state_count() <= most);
    if !may_convert {
        return new();
    }

    // The size of large logic varies by a tenth with the codes, which fewer states need not make up for.
    let as_it_is = LogicOptions { objective: Objective::States, ..wanted.clone() };
    let (new, converted) =
        parallel::both(&options.budget, new, || reference.to_gates(&as_it_is, &options.budget));
    let cost = |gates: &Gates| wanted.cost().of(gates.size, gates.latches);
    match (new?, converted) {
        ((tail, limit), Ok(gates)) if tail.gates.as_ref().is_some_and(|new| cost(&gates) < cost(new)) => {
            Ok((kept(gates), limit))
        }
        (new, _) => Ok(new),
    }
}

fn cheapest_new(
    design: &Design,
    mut tails: Vec<Tail>,
    old: Option<&Circuit>,
    wanted: &LogicOptions,
    options: &Options,
) -> Result<GatesAttempt<Tail>> {
    let fewest = tails[0].machine.table.state_count();
    tails.retain(|tail| design.interface.demands_fit(&tail.machine.table, &design.independence));
    if tails.is_empty() {
        return Ok(GatesAttempt::StartsDifferently);
    }
    let given = |tail: &Tail| given_codes(&design.reference, &tail.machine.table, &tail.origins, wanted);
    let codes = tails.iter().map(given).collect::<Result<Vec<_>>>()?;
    let targets: Vec<Target> = tails
        .iter()
        .zip(&codes)
        .map(|(tail, given_bits)| Target {
            origins: &tail.origins,
            given_bits,
            ..Target::of(&tail.machine, &design.independence, old)
        })
        .collect();

    let most_states = match wanted.objective {
        Objective::States => fewest,
        Objective::Area => options.max_states.unwrap_or(usize::MAX).max(fewest),
    };
    // Old gates can have a path that a rule forbids, although no value takes it.
    let may_stay = old.filter(|old| {
        wanted.encoding == Encoding::Auto
            && old.codes.len() <= most_states
            && design.independence.iter().all(|rule| old.ignores(rule))
    });
    if may_stay.is_some_and(|old| tails.iter().all(|tail| is_hopeless(tail.machine.table(), old))) {
        return Ok(GatesAttempt::NoGain);
    }

    let Found { target: winner, circuit, .. } =
        logic::best_circuit(&targets, wanted, &logic_budget(&design.reference, &options.budget))?;
    if may_stay.is_some_and(|old| wanted.rank(old) <= wanted.rank(&circuit)) {
        return Ok(GatesAttempt::NoGain);
    }

    let budget = checking_budget(old, &options.budget);
    let unproved = UnprovedGates::verified(targets[winner], circuit, &budget)?;
    let tail = tails.swap_remove(winner);
    let gates = unproved.proved_tail(design, &tail, &budget)?;
    Ok(gates.map_or(GatesAttempt::StartsDifferently, |gates| {
        GatesAttempt::Made(Tail { gates: Some(gates), ..tail })
    }))
}
