//! Joins the registers of the netlist to what the sources say of them.

use std::collections::BTreeSet;

use fsmtail_formats::netlist::Direction;
use fsmtail_formats::{Cube, rtl};
use rustc_hash::{FxHashMap, FxHashSet};

use super::chart::{Chart, ChartStep};
use super::written::{Written, is_conditional};
use super::{Finding, FindingKind, Scanner};
use crate::engines::netlist::{ModuleInstance, NamedLatches, Network, bit_of};
use crate::model::aig::Lit;
use crate::model::hierarchy::Hierarchy;

pub(super) struct SourceText<'a> {
    text: &'a rtl::Text,
    /// By prefix.
    instances: FxHashMap<String, ModuleInstance>,
    nets: FxHashMap<&'a str, Lit>,
}

pub(super) struct Declared<'a> {
    pub(super) register: rtl::Register<'a>,
    instance: &'a ModuleInstance,
    /// The register's own path. If the netlist came flat, that is longer than its instance's.
    scope: String,
}

/// In one instance of its module.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct AlwaysBlock {
    scope: String,
    line: u32,
}

impl<'a> SourceText<'a> {
    pub(super) fn new(text: &'a rtl::Text, instances: Vec<ModuleInstance>, network: &'a Network) -> Self {
        let nets = network.net_names.iter().zip(&network.net_values).filter(|_| !instances.is_empty());
        let nets = nets.filter_map(|(name, &value)| Some((name.as_str(), value?))).collect();
        Self {
            text,
            nets,
            instances: instances.into_iter().map(|instance| (instance.prefix.clone(), instance)).collect(),
        }
    }
}

impl Declared<'_> {
    /// The states that fit the register.
    pub(super) fn states(&self) -> impl Iterator<Item = &rtl::State> {
        self.register.states.iter().filter(|state| fits(state))
    }
}

fn fits(state: &rtl::State) -> bool {
    bits_of(state) <= state.code.width()
}

fn bits_of(state: &rtl::State) -> usize {
    (u128::BITS - state.value.leading_zeros()) as usize
}

/// The transitions of the assignments of which the logic makes none.
fn impossible_steps(chart: &Chart, written: &Written) -> BTreeSet<ChartStep> {
    let mut made = FxHashSet::default();
    let mut claimed = Vec::new();
    for (from, steps) in written.steps.iter().enumerate() {
        for step in steps {
            let Some(to) = chart.target_of(step) else { continue };
            if chart.steps.binary_search(&ChartStep { from, to }).is_ok() {
                made.insert(step.assignment);
            }
            if from != to && is_conditional(step) {
                claimed.push((step.assignment, ChartStep { from, to }));
            }
        }
    }
    claimed.retain(|(assignment, _)| !made.contains(assignment));
    claimed.into_iter().map(|(_, step)| step).collect()
}

impl Scanner<'_> {
    pub(super) fn declared(&self, register: &NamedLatches) -> Option<Declared<'_>> {
        let name = &register.name;
        let sources = &self.sources;
        let mut prefixes = name.rmatch_indices('.').map(|(dot, _)| &name[..=dot]).chain([""]);
        let instance = prefixes.find_map(|prefix| sources.instances.get(prefix))?;
        let (file, line) = self.network.source_of(&register.latches)?;
        let index = |&latch| bit_of(self.network.latch_name(latch)).map_or(0, |(_, index)| index);
        let indices: Vec<i64> = register.latches.iter().map(index).collect();
        let register =
            sources.text.register(name.rsplit('.').next()?, &indices, (&file, line), &instance.header)?;
        let scope = name.rfind('.').map_or("", |dot| &name[..=dot]).to_owned();
        Some(Declared { register, instance, scope })
    }

    /// The value of a reset or of what follows one, or of a signal that is constant by design.
    fn level(&self, declared: &Declared, name: &str, is_reset: bool) -> Option<u128> {
        let level = |value: Lit| match value.node() {
            0 => declared.register.is_configurable(name).then_some(value == Lit::TRUE),
            node => Some((self.idle_levels[node]? != is_reset) != value.is_complemented()),
        };
        let instance = declared.instance;
        let nets = &self.sources.nets;
        let scope = &declared.scope;
        let inner_scopes = scope.rmatch_indices('.').map(|(dot, _)| &scope[..=dot]);
        let mut inner_scopes = inner_scopes.take_while(|scope| scope.len() > instance.prefix.len());
        let own_net = |scope: &str| {
            let path = format!("{scope}{name}");
            let constant = instance.constant_wires.get(&path[instance.prefix.len()..]);
            constant.map(|&level| Lit::TRUE.is(level)).or(nets.get(path.as_str()).copied())
        };
        if let Some(value) = inner_scopes.find_map(own_net) {
            return level(value).map(u128::from);
        }

        let port =
            instance.header.ports.iter().find(|port| port.name == name && port.direction == Direction::Input);
        let Some(port) = port else { return level(own_net(&instance.prefix)?).map(u128::from) };
        port.bits().iter().rev().try_fold(0u128, |sum, bit| {
            let value = *nets.get(instance.inputs.get(bit).unwrap_or(bit).as_str())?;
            Some(sum.checked_mul(2)? | u128::from(level(value)?))
        })
    }

    fn steps(&self, declared: &Declared, code: Option<&Cube>, is_reset: bool) -> Vec<rtl::Step> {
        declared.register.steps(code, &|name| self.level(declared, name, is_reset))
    }

    /// Also adds the transitions of each assignment that the logic can never make.
    pub(super) fn annotated(&self, mut chart: Chart, declared: &Declared) -> Chart {
        let instance = declared.instance;
        let inputs = declared.instance.header.ports.iter();
        let is_tied = |bit: &String| {
            let net = instance.inputs.get(bit).filter(|net| !self.tied.contains_key(*net));
            net.and_then(|net| self.sources.nets.get(net.as_str())).is_some_and(|value| value.node() == 0)
        };
        let tied_ports = inputs.filter(|port| port.bits().iter().any(is_tied)).map(|port| port.name.as_str());
        let has_an_exit_switched_off = |code| {
            declared.register.has_an_exit_switched_off(code, &|name| self.level(declared, name, false))
        };
        let state_with = |code: &Cube| declared.states().find(|state| state.code == *code).cloned();
        let written = Written {
            settings: tied_ports.chain(declared.register.unknown_parameters()).map(str::to_owned).collect(),
            has_an_exit_switched_off: chart.codes.iter().map(has_an_exit_switched_off).collect(),
            role: declared.register.role,
            states: chart.codes.iter().map(state_with).collect(),
            steps: chart.codes.iter().map(|code| self.steps(declared, Some(code), false)).collect(),
            all_steps: chart
                .codes
                .iter()
                .map(|code| declared.register.steps(Some(code), &|_| None))
                .collect(),
        };

        chart.impossible = impossible_steps(&chart, &written);
        chart.steps.extend(&chart.impossible);
        chart.steps.sort_unstable();
        Chart { written: Some(written), ..chart }
    }

    pub(super) fn ascending_buses(&self, hierarchy: &Hierarchy) -> FxHashSet<String> {
        let ports = hierarchy.models[hierarchy.top].header.iter().flat_map(|header| &header.ports);
        let ports = ports.filter(|port| port.range.is_some_and(|[first, last]| first < last));
        let mut registers = self.network.registers();
        registers.retain(|own| self.declared(own).is_some_and(|declared| declared.register.is_ascending));
        ports.map(|port| port.name.clone()).chain(registers.into_iter().map(|own| own.name)).collect()
    }

    pub(super) fn block_of(&self, register: &NamedLatches) -> Option<AlwaysBlock> {
        let declared = self.declared(register)?;
        let (_, line) = declared.register.block_of(register.name.rsplit('.').next()?)?;
        Some(AlwaysBlock { scope: declared.scope, line })
    }

    /// An assignment that can be made during the reset, and the line of the reset that it overrides.
    pub(super) fn overriding(&self, register: &NamedLatches) -> Option<((String, u32), u32)> {
        let declared = self.declared(register)?;
        let [idle, active] = [false, true].map(|is_reset| self.steps(&declared, None, is_reset));
        let mut from_the_reset = active
            .into_iter()
            .skip_while(|step| idle.iter().any(|other| other.assignment == step.assignment));
        let reset = from_the_reset.next()?;
        let overriding = from_the_reset.find(|step| step.to != reset.to)?;
        let (_, line_of_the_reset) = reset.place;
        Some((overriding.place, line_of_the_reset))
    }

    /// Codes that do not fit, and names that share one.
    pub(super) fn faults_of_codes(&self, register: &NamedLatches) -> Vec<Finding> {
        let Some(declared) = self.declared(register) else { return Vec::new() };
        let finding = |kind, about: &[&rtl::State], message| Finding {
            codes: about.iter().map(|state| state.code.to_string()).collect(),
            states: about.iter().map(|state| state.name.clone()).collect(),
            source: about.last().map(|state| state.declaration.clone()),
            ..Finding::new(kind, &register.name, message)
        };
        let in_use: Vec<_> = declared
            .states()
            .filter(|state| state.has_a_name && (state.arm.is_some() || state.follows_a_state))
            .collect();
        let mut findings = Vec::new();
        for state in declared.register.states.iter().filter(|state| !fits(state)) {
            let instead = declared.states().find(|other| other.code == state.code);
            let effect = if state.is_loaded {
                format!(
                    "it goes to `{}` in its place",
                    instead.map_or(state.code.to_string(), |other| other.name.clone())
                )
            } else {
                "it is never in that state".to_owned()
            };
            let name = &state.name;
            let needed = bits_of(state);
            let width = state.code.width();
            let message =
                format!("state `{name}` needs {needed} bits, but the register has {width}, so {effect}");
            findings.push(finding(FindingKind::CodeTooWide, &[state], message));
        }
        for (position, second) in in_use.iter().enumerate() {
            if let Some(first) = in_use[..position].iter().find(|first| first.code == second.code) {
                let message = format!(
                    "states `{}` and `{}` both have the code {}",
                    first.name, second.name, first.value
                );
                findings.push(finding(FindingKind::SameCode, &[first, second], message));
            }
        }
        findings
    }
}
