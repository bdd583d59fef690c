//! The level-sensitive latches that a `case` with no `default` makes. While one is open, it is a wire.

use fsmtail_formats::netlist::{Model, Part, Trigger};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Finding, FindingKind, Scanner};
use crate::engines::netlist::{NamedLatches, multiplexer, register_name};
use crate::model::aig::Lit;

/// How the name of the net ends that stands for what such a latch holds. Nothing drives it.
const HELD: &str = " as held";

/// Puts a multiplexer in place of each latch from the source that flip-flops open, and no clock does.
pub(super) fn open_inferred_latches(model: &mut Model) {
    let parts = || model.elements.iter().map(|element| &element.part);
    let drivers: FxHashMap<&str, &Part> = parts().filter_map(|part| Some((part.output()?, part))).collect();
    let clocks: FxHashSet<&str> = parts().filter_map(clock_of).collect();
    let is_inferred = |enable: &str| {
        let mut behind = IndexSet::from([enable]);
        let mut visited = 0;
        while let Some(net) = behind.get_index(visited) {
            if let Some(Part::Gate { inputs, .. }) = drivers.get(net) {
                behind.extend(inputs.iter().map(String::as_str));
            }
            visited += 1;
        }
        behind.iter().any(|net| drivers.get(net).is_some_and(|part| clock_of(part).is_some()))
            && !behind.iter().any(|net| clocks.contains(net))
    };
    let mut opened = Vec::new();
    for (position, element) in
        model.elements.iter().enumerate().filter(|(_, element)| element.source.is_some())
    {
        if let Part::Latch {
            input,
            output,
            control: Some((trigger @ (Trigger::High | Trigger::Low), enable)),
            ..
        } = &element.part
            && is_inferred(enable)
        {
            let opens = *trigger == Trigger::High;
            let sides = [format!("{output}{HELD}"), input.clone()].map(|net| (net, true));
            opened.push((position, multiplexer((enable.clone(), opens), sides, output.clone())));
        }
    }
    for (position, part) in opened {
        model.elements[position].part = part;
    }
}

fn clock_of(part: &Part) -> Option<&str> {
    match part {
        Part::Latch { control: Some((Trigger::RisingEdge | Trigger::FallingEdge, clock)), .. } => Some(clock),
        Part::Instance { connections, .. } if part.stored_net().is_some() => {
            connections.iter().find(|(port, _)| port == "C").map(|(_, clock)| clock.as_str())
        }
        _ => None,
    }
}

/// GHDL writes such a latch, as `n17_o`, for a `case` that is complete in its source.
fn is_numbered(name: &str) -> bool {
    name.rsplit('.')
        .next()
        .and_then(|name| name.strip_prefix('n'))
        .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
}

impl Scanner<'_> {
    pub(super) fn inferred_latch(&self, register: &NamedLatches) -> Option<Finding> {
        let graph = &self.network.graph;
        let is_read = graph.aig.cone(register.latches.iter().map(|&latch| graph.latches[latch].next));
        let sources = (0..is_read.len())
            .filter(|&node| is_read[node])
            .filter_map(|node| graph.net_behind(Lit::of(node)));
        let name = sources
            .filter_map(|net| self.network.net_names[net].strip_suffix(HELD))
            .map(register_name)
            .filter(|name| !is_numbered(name))
            .min()?;
        let message = format!("`{name}` is not assigned on every path, so synthesis makes a latch of it");
        let in_its_module = name.rsplit_once('.').map(|(instance, _)| instance)
            == register.name.rsplit_once('.').map(|(instance, _)| instance);
        let block = self
            .declared(register)
            .filter(|_| in_its_module)
            .and_then(|declared| declared.register.block_of(name.rsplit('.').next()?));
        let source = block.or_else(|| self.network.source_of(&register.latches));
        Some(Finding { source, ..Finding::new(FindingKind::InferredLatch, &register.name, message) })
    }
}
