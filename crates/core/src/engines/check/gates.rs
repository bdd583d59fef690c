//! Checks a finished netlist against its table, by simulating the netlist as it will be written.

use fsmtail_formats::netlist::{FlipFlop, Model, Part};
use fsmtail_formats::{Cube, StateId};
use rustc_hash::FxHashMap;

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::circuit::Contract;

/// For 64 cases at once, those in which a net is known to be 0, and to be 1.
type Levels = [u64; 2];

struct Gate<'a> {
    inputs: Vec<usize>,
    output: usize,
    cubes: &'a [Cube],
    value: bool,
}

/// Nets are numbered: the table's inputs, the latches, then the gates' outputs.
struct Netlist<'a> {
    variables: usize,
    gates: Vec<Gate<'a>>,
    /// The latches' inputs, then the outputs.
    sinks: Vec<usize>,
    /// Each latch's value at the start or after an asynchronous reset.
    start: Vec<Option<bool>>,
}

/// On all of `given`, over inputs and latches, the sinks must match `wanted`.
struct Case {
    given: Cube,
    wanted: Cube,
    state: Option<StateId>,
}

/// What is wrong with `model` as logic for `contract` under these state codes, if anything.
pub(crate) fn gates_fault(
    model: &Model,
    contract: Contract,
    codes: &[Cube],
    budget: &Budget,
) -> Result<Option<String>> {
    let Some(netlist) = Netlist::of(model, contract) else {
        return Ok(Some("a net is read before it is driven".into()));
    };
    let (table, latches) = (contract.table, netlist.start.len());
    let code = |state: Option<StateId>| {
        (0..latches).map(move |bit| {
            state.and_then(
                |state| if bit < codes[0].width() { codes[state.index()].get(bit) } else { Some(false) },
            )
        })
    };
    let may_be_unset =
        contract.interface.uninitialized && !contract.interface.reset.is_some_and(|reset| reset.asynchronous);
    if !code(Some(table.reset()))
        .zip(&netlist.start)
        .all(|(wanted, start)| wanted == *start || start.is_none() && may_be_unset)
    {
        return Ok(Some("it starts in the wrong state".into()));
    }
    for rule in contract.rules {
        let mut is_reached = vec![false; netlist.variables + netlist.gates.len()];
        rule.inputs.iter().for_each(|&input| is_reached[input] = true);
        netlist
            .gates
            .iter()
            .for_each(|gate| is_reached[gate.output] = gate.inputs.iter().any(|&input| is_reached[input]));
        if rule.outputs.iter().any(|&output| is_reached[netlist.sinks[latches + output]]) {
            return Ok(Some("an output has a path from an input that it must ignore".into()));
        }
    }

    let case = |input: &Cube, state, next, output: &Cube| {
        let values = |cube: &Cube| (0..cube.width()).map(|position| cube.get(position)).collect::<Vec<_>>();
        Case {
            given: values(input).into_iter().chain(code(state)).collect(),
            wanted: code(next).chain(values(output)).collect(),
            state,
        }
    };
    let mut cases = Vec::new();
    let reset = contract
        .interface
        .reset
        .map(|reset| (reset, Cube::free(table.inputs()).with(reset.input, Some(reset.active))));
    for row in table.rows() {
        if let Some((reset, asserted)) = reset.as_ref().filter(|(reset, _)| reset.asynchronous) {
            cases.extend(
                row.input.meet(asserted).map(|input| case(&input, Some(table.reset()), None, &row.output)),
            );
            let running = row.input.meet(&asserted.with(reset.input, Some(!reset.active)));
            cases.extend(running.map(|input| case(&input, Some(row.state), row.next, &row.output)));
        } else {
            cases.push(case(&row.input, Some(row.state), row.next, &row.output));
        }
    }
    if let Some((_, asserted)) = reset.filter(|(reset, _)| !reset.asynchronous) {
        cases.push(case(&asserted, None, Some(table.reset()), &Cube::free(table.outputs())));
    }
    Ok(netlist.failing_case(cases, budget)?.map(|case| match case.state {
        Some(state) => format!("it is wrong in state `{}`", table.state_name(state)),
        None => "it does not reset from every code".to_owned(),
    }))
}

impl<'a> Netlist<'a> {
    fn of(model: &'a Model, contract: Contract) -> Option<Self> {
        let is_data = |name: &&String| contract.interface.clock_ports.iter().all(|(_, clock)| clock != *name);
        let mut nets: FxHashMap<&str, usize> =
            model.inputs.iter().filter(is_data).map(String::as_str).zip(0..).collect();
        let (mut latch_inputs, mut start) = (Vec::new(), Vec::new());
        for element in &model.elements {
            let (input, output, value) = match &element.part {
                Part::Latch { input, output, init, .. } => (input, output, *init),
                Part::Instance { model, connections } => {
                    let pin = |name| connections.iter().find(|(pin, _)| pin == name).map(|(_, net)| net);
                    (pin("D")?, pin("Q")?, Some(FlipFlop::from_cell(model)?.reset?.value))
                }
                _ => continue,
            };
            nets.insert(output, nets.len()).is_none().then_some(())?;
            latch_inputs.push(input);
            start.push(value);
        }
        let (variables, mut gates) = (nets.len(), Vec::new());
        for element in &model.elements {
            if let Part::Gate { inputs, output, cubes, value } = &element.part {
                let inputs =
                    inputs.iter().map(|input| nets.get(input.as_str()).copied()).collect::<Option<_>>()?;
                gates.push(Gate { inputs, output: nets.len(), cubes, value: *value });
                nets.insert(output, nets.len()).is_none().then_some(())?;
            }
        }
        let sinks = latch_inputs
            .into_iter()
            .chain(&model.outputs)
            .map(|net| nets.get(net.as_str()).copied())
            .collect::<Option<_>>()?;
        Some(Self { variables, gates, sinks, start })
    }

    /// Simulates with unknowns, and splits a case wherever that leaves a wanted value unknown.
    fn failing_case(&self, mut cases: Vec<Case>, budget: &Budget) -> Result<Option<Case>> {
        let mut levels: Vec<Levels> = vec![[0; 2]; self.variables + self.gates.len()];
        while !cases.is_empty() {
            budget.check()?;
            let batch = cases.split_off(cases.len().saturating_sub(64));
            levels[..self.variables].fill([0; 2]);
            for (lane, case) in batch.iter().enumerate() {
                case.given.literals().for_each(|(net, bit)| levels[net][usize::from(bit)] |= 1 << lane);
            }
            for gate in &self.gates {
                let (mut none_holds, mut one_holds) = (u64::MAX, 0);
                for cube in gate.cubes {
                    let level = |(input, bit): (usize, bool)| levels[gate.inputs[input]][usize::from(bit)];
                    one_holds |= cube.literals().map(level).fold(u64::MAX, |all, level| all & level);
                    none_holds &= cube
                        .literals()
                        .map(|(input, bit)| level((input, !bit)))
                        .fold(0, |any, level| any | level);
                }
                levels[gate.output] =
                    if gate.value { [none_holds, one_holds] } else { [one_holds, none_holds] };
            }
            for (lane, case) in batch.into_iter().enumerate() {
                let is = |net: usize, bit: bool| levels[net][usize::from(bit)] >> lane & 1 == 1;
                let Some((sink, bit)) =
                    case.wanted.literals().find(|&(sink, bit)| !is(self.sinks[sink], bit))
                else {
                    continue;
                };
                let mut net = self.sinks[sink];
                if is(net, !bit) {
                    return Ok(Some(case));
                }
                while let Some(gate) = net.checked_sub(self.variables) {
                    let mut inputs = self.gates[gate].inputs.iter().copied();
                    net = inputs
                        .find(|&input| !is(input, false) && !is(input, true))
                        .expect("an unknown has a cause");
                }
                cases.extend([false, true].map(|bit| Case {
                    given: case.given.with(net, Some(bit)),
                    wanted: case.wanted.clone(),
                    ..case
                }));
            }
        }
        Ok(None)
    }
}
