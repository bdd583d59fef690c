//! Checks a finished netlist against its table, by simulating the netlist as it will be written.

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Cube, StateId};

use super::cell::{Cell, Gate, Net, Rails, ThreeValued, Words};
use super::cells::Names;
use super::elements::{Context, cell_of};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::circuit::Contract;

/// The cells of a machine, with their nets numbered: the table's inputs, the latches, then the gates' outputs.
struct Sorted {
    variables: usize,
    gates: Vec<Gate>,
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
    let Some(netlist) = Sorted::of(model, contract) else {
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
        netlist.gates.iter().for_each(|gate| {
            is_reached[gate.output.index()] = gate.inputs.iter().any(|input| is_reached[input.index()])
        });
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

impl Sorted {
    fn of(model: &Model, contract: Contract) -> Option<Self> {
        let is_data = |name: &&String| contract.interface.clock_ports.iter().all(|(_, clock)| clock != *name);
        let (mut names, mut count) = (Names::default(), 0);
        let (latches, others): (Vec<_>, Vec<_>) =
            model.elements.iter().partition(|element| element.part.stored_net().is_some());
        let driven = latches.iter().chain(&others).filter_map(|element| element.part.output());
        for name in model.inputs.iter().filter(is_data).map(String::as_str).chain(driven) {
            (names.net(name) == count).then(|| count += 1)?;
        }
        let (mut gates, mut sinks, mut start) = (Vec::new(), Vec::new(), Vec::new());
        for element in latches.into_iter().chain(others) {
            match cell_of(element, Context::default(), &mut |name| names.net(name))? {
                Cell::Gate(gate) if gate.inputs.iter().all(|&input| input < gate.output) => gates.push(gate),
                Cell::Latch(latch) if latch.enable.is_none() && latch.reset.as_ref() == latch.clear() => {
                    sinks.push(latch.data.index());
                    start.push(latch.clear().map(|(_, pin)| pin.value).or(latch.init));
                }
                _ => return None,
            }
        }
        sinks.extend(model.outputs.iter().map(|output| names.net(output).index()));
        sinks.iter().all(|&sink| sink < count).then(|| Self {
            variables: count - gates.len(),
            gates,
            sinks,
            start,
        })
    }

    /// Simulates with unknowns, and splits a case wherever that leaves a wanted value unknown.
    fn failing_case(&self, mut cases: Vec<Case>, budget: &Budget) -> Result<Option<Case>> {
        // For 64 cases at once, those in which a net is known to be 0, and to be 1.
        let mut levels: Vec<[u64; 2]> = vec![[0; 2]; self.variables + self.gates.len()];
        while !cases.is_empty() {
            budget.check()?;
            let batch = cases.split_off(cases.len().saturating_sub(64));
            levels[..self.variables].fill([0; 2]);
            for (lane, case) in batch.iter().enumerate() {
                case.given.literals().for_each(|(net, bit)| levels[net][usize::from(bit)] |= 1 << lane);
            }
            for gate in &self.gates {
                levels[gate.output.index()] =
                    gate.evaluate(&mut ThreeValued(Words), |net| Rails(levels[net.index()])).0;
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
                    let mut inputs = self.gates[gate].inputs.iter().map(|&input| Net::index(input));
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
