//! Checks a finished netlist against its table, by simulating the netlist as it will be written.

use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Cube, StateId};

use super::cell::{Cell, GateCell};
use super::cells::NetNames;
use super::elements::{ElementContext, cell_of};
use super::logic::{Bitwise, Rails, ThreeValued};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::circuit::Contract;
use crate::model::independence::Independence;

/// The cells of a machine, with their nets numbered: the table's inputs, the latches, then the gates' outputs.
struct MachineCells {
    /// The inputs and the latches.
    variables: usize,
    gates: Vec<GateCell>,
    /// The latches' inputs, then the outputs.
    sinks: Vec<usize>,
    /// Each latch's value at the start or after an asynchronous reset.
    start: Vec<Option<bool>>,
}

/// On all of `given`, over inputs and latches, the sinks must match `wanted`.
struct RowCase {
    given: Cube,
    wanted: Cube,
    /// `None` for the reset, which must work from any code.
    state: Option<StateId>,
}

/// What is wrong with `model` as logic for `contract` under these state codes, if anything.
pub(crate) fn gates_fault(
    model: &Model,
    contract: Contract,
    codes: &[Cube],
    budget: &Budget,
) -> Result<Option<String>> {
    let Some(netlist) = MachineCells::of(model, contract) else {
        return Ok(Some("a net is read before it is driven".into()));
    };
    // Latches beyond the code are 0.
    let code = |state: Option<StateId>| -> Vec<Option<bool>> {
        let code = state.map(|state| &codes[state.index()]);
        let bit =
            |bit: usize| code.and_then(|code| if bit < code.width() { code.get(bit) } else { Some(false) });
        (0..netlist.start.len()).map(bit).collect()
    };

    let has_a_clear = contract.interface.reset.is_some_and(|reset| reset.asynchronous);
    let may_be_unset = contract.interface.uninitialized && !has_a_clear;
    let starts_right =
        |(wanted, start): (&Option<bool>, &Option<bool>)| wanted == start || start.is_none() && may_be_unset;
    if !code(Some(contract.table.reset())).iter().zip(&netlist.start).all(starts_right) {
        return Ok(Some("it starts in the wrong state".into()));
    }
    if contract.rules.iter().any(|rule| netlist.has_a_path_against(rule)) {
        return Ok(Some("an output has a path from an input that it must ignore".into()));
    }

    let failing = netlist.failing_case(cases(contract, &code), budget)?;
    Ok(failing.map(|case| match case.state {
        Some(state) => format!("it is wrong in state `{}`", contract.table.state_name(state)),
        None => "it does not reset from every code".to_owned(),
    }))
}

/// One for each row, and those for the reset.
fn cases(contract: Contract, code: &dyn Fn(Option<StateId>) -> Vec<Option<bool>>) -> Vec<RowCase> {
    let table = contract.table;
    let case = |input: &Cube, state, next, output: &Cube| {
        let values = |cube: &Cube| Vec::from_iter((0..cube.width()).map(|position| cube.get(position)));
        RowCase {
            given: values(input).into_iter().chain(code(state)).collect(),
            wanted: code(next).into_iter().chain(values(output)).collect(),
            state,
        }
    };
    let with_input_at = |input: usize, level: bool| Cube::free(table.inputs()).with(input, Some(level));

    let mut cases = Vec::new();
    for row in table.rows() {
        let Some(reset) = contract.interface.reset.filter(|reset| reset.asynchronous) else {
            cases.push(case(&row.input, Some(row.state), row.next, &row.output));
            continue;
        };
        if let Some(input) = row.input.meet(&with_input_at(reset.input, reset.active)) {
            cases.push(case(&input, Some(table.reset()), None, &row.output));
        }
        if let Some(input) = row.input.meet(&with_input_at(reset.input, !reset.active)) {
            cases.push(case(&input, Some(row.state), row.next, &row.output));
        }
    }
    if let Some(reset) = contract.interface.reset.filter(|reset| !reset.asynchronous) {
        let asserted = with_input_at(reset.input, reset.active);
        cases.push(case(&asserted, None, Some(table.reset()), &Cube::free(table.outputs())));
    }
    cases
}

impl MachineCells {
    /// `None` unless each net has one driver, which comes before the gates that read it, and the latches are plain.
    fn of(model: &Model, contract: Contract) -> Option<Self> {
        let is_data = |name: &&String| contract.interface.clock_ports.iter().all(|(_, clock)| clock != *name);
        let (latches, others): (Vec<_>, Vec<_>) =
            model.elements.iter().partition(|element| element.part.stored_net().is_some());
        let inputs = model.inputs.iter().filter(is_data).map(String::as_str);
        let driven = latches.iter().chain(&others).filter_map(|element| element.part.output());
        let mut names = NetNames::default();
        for (position, name) in inputs.chain(driven).enumerate() {
            if names.net(name) != position {
                return None;
            }
        }
        let driven_nets = names.len();

        let mut netlist =
            Self { variables: driven_nets, gates: Vec::new(), sinks: Vec::new(), start: Vec::new() };
        for element in latches.into_iter().chain(others) {
            match cell_of(element, ElementContext::default(), &mut |name| names.net(name))? {
                Cell::Gate(gate) if gate.inputs.iter().all(|&input| input < gate.output) => {
                    netlist.gates.push(gate)
                }
                Cell::Latch(latch) if latch.enable.is_none() && latch.synchronous_reset().is_none() => {
                    netlist.sinks.push(latch.data.index());
                    netlist.start.push(latch.clear().map(|(_, pin)| pin.value).or(latch.init));
                }
                _ => return None,
            }
        }
        netlist.variables -= netlist.gates.len();
        netlist.sinks.extend(model.outputs.iter().map(|output| names.net(output).index()));
        netlist.sinks.iter().all(|&sink| sink < driven_nets).then_some(netlist)
    }

    fn has_a_path_against(&self, rule: &Independence) -> bool {
        let mut is_reached = vec![false; self.variables + self.gates.len()];
        for &input in &rule.inputs {
            is_reached[input] = true;
        }
        for gate in &self.gates {
            is_reached[gate.output.index()] = gate.inputs.iter().any(|input| is_reached[input.index()]);
        }
        rule.outputs.iter().any(|&output| is_reached[self.sinks[self.start.len() + output]])
    }

    /// Simulates with unknowns, and splits a case wherever that leaves a wanted value unknown.
    fn failing_case(&self, mut cases: Vec<RowCase>, budget: &Budget) -> Result<Option<RowCase>> {
        let mut values = vec![Rails::of(None); self.variables + self.gates.len()];
        while !cases.is_empty() {
            budget.check()?;
            let batch = cases.split_off(cases.len().saturating_sub(64));
            self.simulate(&batch, &mut values);
            for (lane, case) in batch.into_iter().enumerate() {
                let value = |net: usize| values[net].in_case(lane);
                let Some((sink, _)) =
                    case.wanted.literals().find(|&(sink, bit)| value(self.sinks[sink]) != Some(bit))
                else {
                    continue;
                };
                let mut net = self.sinks[sink];
                if value(net).is_some() {
                    return Ok(Some(case));
                }

                while let Some(gate) = net.checked_sub(self.variables) {
                    let mut inputs = self.gates[gate].inputs.iter().map(|input| input.index());
                    net = inputs.find(|&input| value(input).is_none()).expect("an unknown has a cause");
                }
                for bit in [false, true] {
                    cases.push(RowCase {
                        given: case.given.with(net, Some(bit)),
                        wanted: case.wanted.clone(),
                        ..case
                    });
                }
            }
        }
        Ok(None)
    }

    fn simulate(&self, cases: &[RowCase], values: &mut [Rails<u64>]) {
        values[..self.variables].fill(Rails::of(None));
        for (lane, case) in cases.iter().enumerate() {
            for (net, bit) in case.given.literals() {
                let rail = if bit { &mut values[net].is_one } else { &mut values[net].is_zero };
                *rail |= 1 << lane;
            }
        }
        for gate in &self.gates {
            values[gate.output.index()] = gate.evaluate(&mut ThreeValued(Bitwise), |net| values[net.index()]);
        }
    }
}
