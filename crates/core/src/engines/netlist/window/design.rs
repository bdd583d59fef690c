//! A window with latches as the paper's design: its tail, and a part of the logic behind it as the head.

use fsmtail_formats::Cube;
use indexmap::IndexMap;

use super::Window;
use super::head::{Reach, Surroundings};
use super::survey::Survey;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::extract::{Column, Extraction, TableSize};
use crate::model::aig::Lit;
use crate::model::design::{Design, DesignOptions};
use crate::model::graph::{Latch, LatchId};
use crate::model::independence::Independence;
use crate::model::interface::Interface;
use crate::model::machine::Machine;
use crate::model::origin::HeadCodes;
use crate::model::system::{StateBit, System};

/// The heads to try, the largest first, and the largest table that is of use.
const HEADS: [Reach; 2] =
    [Reach { latches: 5, inputs: 8, inputs_a_step: 3 }, Reach { latches: 0, inputs: 4, inputs_a_step: 2 }];
const HEAD_SIZE: TableSize = TableSize::of(40, 1500);
/// The logic has a bit for each rule.
const MAX_RULES: usize = 100;

pub(crate) struct WindowDesign {
    pub(crate) design: Design,
    /// The head's gates and latches, and the nodes at which it ends.
    pub(crate) head: Vec<usize>,
    pub(crate) cut: Vec<usize>,
}

impl Survey<'_> {
    /// What latches must have in common to be in one window: clock, edge and asynchronous reset.
    pub(crate) fn controls(&self, latch: LatchId) -> (Lit, Option<Lit>) {
        let latch = &self.network.graph.latches[latch];
        (latch.clock, latch.clear.map(|(clear, _)| clear))
    }

    /// Its start, if that is also what its asynchronous reset gives it.
    pub(crate) fn plain_start(&self, latch: LatchId) -> Option<bool> {
        self.network
            .start(latch)
            .filter(|&start| self.network.graph.latches[latch].clear.is_none_or(|(_, value)| value == start))
    }

    /// The window's latches and logic as a machine with free inputs, named `c0`, `c1` and so on.
    pub(crate) fn tail(&self, window: &Window, size: TableSize, budget: &Budget) -> Result<Machine> {
        let network = self.network;
        let fragment = self.fragment(window);
        let inputs = window.inputs.len();
        let bits = window.latches.len();
        let latches: Vec<&Latch> =
            window.latches.iter().map(|&latch| &network.graph.latches[latch]).collect();
        let start: Cube = window.latches.iter().map(|&latch| network.start(latch)).collect();
        let initial: Cube = latches.iter().map(|latch| latch.init).collect();

        let [variables, functions] = self.signals(window);
        let next: Vec<Lit> = latches.iter().map(|latch| latch.next).collect();
        let runs =
            network.frames.runs(network.resets.runs(), [&variables[..inputs], &next, &functions[bits..]]);
        let clears = latches[0].clear.map(|(clear, _)| network.frames.runs(runs.len(), [&[clear], &[], &[]]));
        let mut interface = Interface { uninitialized: initial != start, ..Interface::default() };
        interface.demand(&runs, &start, |run, cycle| {
            clears.as_ref().is_some_and(|clears| clears[run][cycle].input.get(0) == Some(true))
        });

        let column = |(position, &value): (usize, &Lit)| Column {
            name: format!("o{position}"),
            value,
            is_free: Lit::FALSE,
        };
        let bit = |bit| StateBit {
            value: Lit::of(1 + inputs + bit),
            next: fragment.functions[bit],
            start: start.get(bit),
        };
        let mut extraction = Extraction {
            system: System::new(
                fragment.aig,
                (1..=inputs).map(Lit::of).collect(),
                (0..bits).map(bit).collect(),
            ),
            input_names: (0..inputs).map(|input| format!("c{input}")).collect(),
            outputs: fragment.functions[bits..].iter().enumerate().map(column).collect(),
        };
        let table = extraction.table(size, None, ("", 0), budget)?;
        Ok(extraction.machine(table, interface, initial))
    }

    /// The design of `tail`, which is the window's. Its rules keep out the paths that are barred.
    pub(crate) fn design(&self, window: &Window, tail: Machine, budget: &Budget) -> Result<WindowDesign> {
        let network = self.network;
        let controls = self.controls(window.latches[0]);
        let conditions: Vec<(String, Lit)> =
            window.inputs.iter().map(|&node| (format!("c{node}"), Lit::of(node))).collect();
        let feedback: Vec<(String, usize)> =
            window.outputs.iter().map(|&node| (format!("o{node}"), node)).collect();
        let start = |latch: LatchId| match controls.1 {
            _ if self.controls(latch) != controls || self.is_doubted(latch) => None,
            None => Some(network.start(latch)),
            Some(_) => self.plain_start(latch).map(Some),
        };
        let name = |node: usize| format!("x{node}");
        let surroundings = Surroundings {
            graph: &network.graph,
            conditions: &conditions,
            feedback: &feedback,
            start: &start,
            shares_clear: true,
            name: &name,
            place: ("", 0),
        };
        let head = surroundings.largest_head(&HEADS, HEAD_SIZE, budget)?;

        let paths = vec![Vec::new(); window.outputs.len()];
        let mut design =
            Design::wired(Some(head.table), tail, head.wiring, &paths, &DesignOptions::default(), budget)?;
        let latches = head.part.latches.iter().map(|&latch| network.latch_name(latch).to_owned()).collect();
        design.head_codes = HeadCodes { latches, codes: head.codes };
        let mut rules: IndexMap<Vec<usize>, Vec<usize>> = IndexMap::new();
        for (output, inputs) in
            self.barred_inputs(window).into_iter().enumerate().filter(|(_, inputs)| !inputs.is_empty())
        {
            rules.entry(inputs).or_default().push(output);
        }
        if rules.len() > MAX_RULES {
            return Err(fsmtail_formats::Diagnostic::limit("rules about paths", MAX_RULES).into());
        }
        design
            .independence
            .extend(rules.into_iter().map(|(inputs, outputs)| Independence { outputs, inputs }));
        Ok(WindowDesign {
            design,
            head: head.part.inside.into_iter().collect(),
            cut: head.part.leaves.into_iter().collect(),
        })
    }
}
