//! A table as a `case` statement with short conditions.

use fsmtail_formats::netlist::{IMPLICIT_CLOCK, Model};
use fsmtail_formats::verilog::{Condition, State, StateMachine, Term};
use fsmtail_formats::{Cube, Row, StateId};
use indexmap::IndexMap;

use super::keeps_a_latch;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::logic::target::Target;
use crate::model::cubes;

/// The machine on the ports of `gates`, which are for the same target.
pub(crate) fn state_machine(
    target: Target,
    gates: &Model,
    codes: &[Cube],
    budget: &Budget,
) -> Result<StateMachine> {
    let table = target.table;
    let interface = target.interface;
    let mut machine = StateMachine::default();
    let is_data = |port: &&String| interface.clock_ports.iter().all(|(_, clock)| clock != *port);
    machine.inputs = gates.inputs.iter().filter(is_data).cloned().collect();
    machine.clock = (keeps_a_latch(target) || table.state_count() > 1)
        .then(|| interface.clock.clone().unwrap_or_else(|| (IMPLICIT_CLOCK.to_owned(), true)));
    machine.start = table.reset().index();
    machine.is_initialized = !interface.uninitialized;
    match interface.reset.filter(|_| machine.clock.is_some()) {
        Some(reset) if reset.asynchronous => machine.clear = Some((reset.input, reset.active)),
        Some(reset) => machine.restarts.push(reset.region(table.inputs(), true)),
        None => {}
    }
    let unconditional = interface.demands.iter().filter(|demand| demand.to_start && !demand.from_start);
    machine.restarts.extend(unconditional.map(|demand| demand.input.clone()));
    machine.restarts = widened(&machine.restarts, None);

    let mut terms = vec![IndexMap::<Condition, Vec<usize>>::new(); table.outputs()];
    for (state, code) in table.states().zip(codes) {
        let rows = rows_of(target, state);
        let (branches, otherwise) = branches(target, state, &rows, budget)?;
        machine.states.push(State {
            name: table.state_name(state).to_owned(),
            code: code.clone(),
            branches,
            otherwise,
        });
        for (output, terms) in terms.iter_mut().enumerate() {
            budget.check()?;
            let [off, on] = [false, true].map(|value| inputs_giving(target, &rows, output, value));
            if !on.is_empty() {
                terms.entry(widened(&on, Some(&off))).or_default().push(state.index());
            }
        }
    }

    let demanded = demanded_rows(target, None);
    for ((output, terms), net) in terms.into_iter().enumerate().zip(&gates.outputs) {
        let term = |(condition, states): (Condition, Vec<usize>)| Term {
            states: (states.len() < codes.len()).then_some(states),
            condition,
        };
        let mut terms: Vec<Term> = terms.into_iter().map(term).collect();
        let condition = widened(&inputs_giving(target, &demanded, output, true), None);
        if !condition.is_empty() {
            terms.push(Term { states: None, condition });
        }
        machine.outputs.push((net.clone(), terms));
    }
    Ok(machine)
}

/// What the reset demands in this state, or else in any.
fn demanded_rows(target: Target, state: Option<StateId>) -> Vec<Row> {
    let start = target.table.reset();
    let demands = target.interface.demands.iter().filter(|demand| !demand.from_start || state == Some(start));
    demands
        .map(|demand| {
            Row::new(demand.input.clone(), start, demand.to_start.then_some(start), demand.output.clone())
        })
        .collect()
}

/// While an asynchronous reset is active, only the start state shows.
fn rows_of(target: Target, state: StateId) -> Vec<Row> {
    let table = target.table;
    let mut rows = demanded_rows(target, Some(state));
    rows.extend_from_slice(table.rows_of(state));
    if let Some(reset) = target.interface.reset.filter(|reset| reset.asynchronous && state != table.reset()) {
        rows.retain(|row| row.input.intersects(&reset.region(table.inputs(), false)));
        for row in rows.iter_mut() {
            row.input.set(reset.input, None);
        }
    }
    rows
}

/// The inputs on which `rows` give the output this value. Those that the output must not read are left free.
fn inputs_giving(target: Target, rows: &[Row], output: usize, value: bool) -> Vec<Cube> {
    let rules = target.rules.iter().filter(|rule| rule.outputs.contains(&output));
    let hidden: Vec<usize> = rules.flat_map(|rule| &rule.inputs).copied().collect();
    rows.iter()
        .filter(|row| row.output.get(output) == Some(value))
        .map(|row| cubes::freed(&row.input, &hidden))
        .collect()
}

/// The `if` and `else if` branches of a state, each with its next state, and the next state of the final `else`.
///
/// A condition may overlap those before it. The `else` is for staying, or failing that for the longest condition.
fn branches(
    target: Target,
    state: StateId,
    rows: &[Row],
    budget: &Budget,
) -> Result<(Vec<(Condition, usize)>, usize)> {
    let mut ways: IndexMap<StateId, Vec<Cube>> = IndexMap::new();
    for row in rows {
        let input = match target.interface.reset {
            Some(reset) if row.input.get(reset.input) == Some(reset.active) => continue,
            Some(reset) => row.input.with(reset.input, None),
            None => row.input.clone(),
        };
        if let Some(next) = row.next {
            ways.entry(next).or_default().push(input);
        }
    }
    ways.sort_by_cached_key(|&next, inputs| {
        (next == state, inputs.iter().map(Cube::literal_count).sum::<usize>())
    });
    let (otherwise, mut later) = ways.pop().unwrap_or((state, Vec::new()));
    let mut branches = Vec::new();
    for (next, inputs) in ways.into_iter().rev() {
        budget.check()?;
        branches.push((widened(&inputs, Some(&later)), next.index()));
        later.extend(inputs);
    }
    branches.reverse();
    Ok((branches, otherwise.index()))
}

/// Fewer products, each of which contains one of `on`. Given `off`, they lose the literals that do not keep them from it.
fn widened(on: &[Cube], off: Option<&[Cube]>) -> Condition {
    let mut on: Vec<&Cube> = on.iter().collect();
    let mut products: Condition = Vec::new();
    on.sort_by_key(|cube| cube.literal_count());
    for cube in on {
        if !products.iter().any(|product| product.contains(cube)) {
            let may_widen =
                |wider: &Cube| off.is_some_and(|off| !off.iter().any(|other| other.intersects(wider)));
            let mut product = cube.clone();
            for (input, _) in cube.literals() {
                let wider = product.with(input, None);
                if may_widen(&wider) {
                    product = wider;
                }
            }
            products.retain(|other| !product.contains(other));
            products.push(product);
        }
    }
    products.sort_unstable();
    products
}
