//! Settles the resets of a scan. One that the design makes itself is cut off from its driver, and becomes an input.

use fsmtail_formats::Diagnostic;
use fsmtail_formats::netlist::{Model, Part};
use rustc_hash::FxHashSet;

use super::naming::is_named_like_a_machine;
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::netlist::{
    FoundReset, NetNamer, NetlistOptions, Network, gate, is_named_like_a_reset, register_name,
};
use crate::model::aig::Lit;
use crate::model::hierarchy::Hierarchy;

pub(super) struct SettledResets {
    /// With every reset as an input, and named in `options`.
    pub(super) hierarchy: Hierarchy,
    pub(super) options: NetlistOptions,
    pub(super) found: Vec<FoundReset>,
    pub(super) inner: Vec<String>,
}

impl SettledResets {
    /// With `searches`, they are sought unless the options name some.
    pub(super) fn of(
        hierarchy: Hierarchy,
        options: &NetlistOptions,
        searches: bool,
        budget: &Budget,
    ) -> Result<Self> {
        let named: Vec<(String, bool)> =
            options.reset.iter().chain(&options.further_resets).cloned().collect();
        let is_settled = if named.is_empty() {
            !searches
        } else {
            named.iter().all(|(name, _)| hierarchy.has_input(name))
        };
        let mut settled = Self { hierarchy, options: options.clone(), found: Vec::new(), inner: Vec::new() };
        if is_settled || settled.hierarchy.top_first().iter().any(|model| model.table.is_some()) {
            return Ok(settled);
        }

        let mut model = settled.hierarchy.inlined(settled.hierarchy.top)?.0;
        let black_boxes = settled.hierarchy.black_boxes();
        // The flip-flops may read a reset's driver, and leave the net with the telling name unread.
        let mut probed = model.clone();
        let is_telling = |net: &&str| is_named_like_a_reset(net) || named.iter().any(|(name, _)| name == net);
        let unread = model.elements.iter().filter_map(|element| element.part.output()).filter(is_telling);
        probed
            .outputs
            .extend(unread.filter(|net| !model.outputs.iter().any(|port| port == net)).map(str::to_owned));
        let flat = Hierarchy::flat(probed, &black_boxes);
        let mut namer = NetNamer::beside(&model);
        let network = Network::with_resets(&flat, None, &|_| false, &mut namer, budget)?;

        settled.options.reset = None;
        settled.options.further_resets = Vec::new();
        for (name, active) in &named {
            let unknown = || {
                let known = network.net_names.iter().filter(|name| !name.contains('$'));
                let fault = Diagnostic::new(format!(
                    "model `{}` has no input or net `{name}` to reset it",
                    model.name
                ));
                fault
                    .at(&model.file, model.line)
                    .help(format!("its inputs are: {}", model.inputs[..model.inputs.len().min(50)].join(" ")))
                    .suggesting(name, known)
            };
            let value = network.value_of(name).filter(|value| value.node() > 0).ok_or_else(unknown)?;
            settled.take(&network, value.is(*active), &mut model);
        }
        if named.is_empty() {
            let (resets, cycles) =
                network.search_resets(&|latch| is_named_like_a_machine(register_name(latch)), budget)?;
            for (literal, origin) in resets {
                let (name, active) = settled.take(&network, literal, &mut model);
                settled.found.push(FoundReset { name, active, origin });
            }
            settled.options.reset_cycles = options.reset_cycles.max(cycles);
        }
        if !settled.inner.is_empty() {
            settled.hierarchy = Hierarchy::flat(model, &black_boxes);
        }
        Ok(settled)
    }

    /// Takes the net that is active where `literal` is true, and gives its name and level.
    fn take(&mut self, network: &Network, literal: Lit, model: &mut Model) -> (String, bool) {
        let values = network.net_values.iter().zip(&network.net_names);
        let is_in_model: FxHashSet<&str> = model.nets().collect();
        let alike = values.filter_map(|(value, name)| {
            Some((name.clone(), value.filter(|value| value.node() == literal.node())? == literal))
        });
        let nets: Vec<(String, bool)> =
            alike.filter(|(name, _)| is_in_model.contains(name.as_str())).collect();
        let rank = |(name, _): &&(String, bool)| {
            (
                !model.inputs.contains(name),
                name.contains('$'),
                model.outputs.contains(name),
                !is_named_like_a_reset(name),
                name.len(),
            )
        };
        let (name, active) = nets.iter().min_by_key(rank).cloned().unwrap_or_else(|| network.net_of(literal));
        if !model.inputs.contains(&name) {
            cut(model, &nets, &name, active);
            self.inner.push(name.clone());
        }
        self.options.further_resets.push((name.clone(), active));
        (name, active)
    }
}

/// `input` becomes a port, and drives the rest of `nets`, which are all active at once.
fn cut(model: &mut Model, nets: &[(String, bool)], input: &str, active: bool) {
    let is_cut = |net: &str| nets.iter().any(|(own, _)| own == net);
    model.elements.retain(|element| !element.part.output().is_some_and(is_cut));
    for element in model.elements.iter_mut().filter(|element| element.part.output().is_none()) {
        if let Part::Instance { connections, .. } = &mut element.part {
            for (_, net) in connections.iter_mut().filter(|(_, net)| is_cut(net)) {
                *net += " at a box";
            }
        }
    }
    let others = nets.iter().filter(|(net, _)| net != input);
    model
        .elements
        .extend(others.map(|(net, level)| gate(vec![(input.to_owned(), active)], net.clone(), *level)));
    model.outputs.retain(|output| output != input);
    model.inputs.push(input.to_owned());
}
