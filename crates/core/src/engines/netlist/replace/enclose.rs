//! A window as an instance of a model of its own, so that it can be the tail like any other instance.

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Element, Model, Part};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::engines::netlist::window::Window;
use crate::engines::netlist::window::survey::Survey;
use crate::model::relation::scoped_name;

pub(crate) struct Enclosed {
    /// The instance is its last element.
    pub(crate) top: Model,
    pub(crate) inner: Model,
    /// For each net that is the inner model's alone, by its scoped name, the name that it had.
    pub(crate) old_names: FxHashMap<String, String>,
}

impl Survey<'_> {
    /// Both the instance and its model are called `name`. With `shows_only_latches`, the rest of the
    /// design gets copies of the gates that it reads.
    pub(crate) fn enclosed(&self, window: &Window, name: &str, shows_only_latches: bool) -> Enclosed {
        let mut top = self.network.model();
        let driven = self.removed_nets(window);
        let is_inside = |net: &str| driven.binary_search_by(|other| other.as_str().cmp(net)).is_ok();
        let (mut elements, mut outside): (Vec<Element>, Vec<Element>) = std::mem::take(&mut top.elements)
            .into_iter()
            .partition(|element| element.part.output().is_some_and(is_inside));
        let copies =
            if shows_only_latches { gates_behind(&outside, &top.outputs, &elements) } else { Vec::new() };
        let copied: FxHashSet<String> =
            copies.iter().filter_map(|gate| gate.part.output()).map(str::to_owned).collect();
        outside.extend(copies);
        let seen_outside: FxHashSet<&str> = outside
            .iter()
            .flat_map(|element| element.part.nets())
            .chain(top.outputs.iter().map(String::as_str))
            .collect();
        let nets: IndexSet<String> =
            elements.iter().flat_map(|element| element.part.wires()).map(str::to_owned).collect();
        let mut inputs: Vec<&String> = nets.iter().filter(|net| !is_inside(net)).collect();
        inputs.sort_by_key(|net| (net.starts_with('$'), *net));
        let outputs: Vec<&String> = driven
            .iter()
            .filter(|&net| seen_outside.contains(net.as_str()) && !copied.contains(net))
            .collect();

        // Yosys connects no port whose name starts with `$`, and BLIF none with `=`.
        let mut namespace = UniqueNames::avoiding(&nets);
        let mut ports = IndexMap::new();
        for (stem, nets) in [("in", &inputs), ("out", &outputs)] {
            for (number, &net) in nets.iter().enumerate() {
                let is_fit = !net.starts_with('$') && !net.contains('=');
                ports.insert(
                    net.clone(),
                    if is_fit { net.clone() } else { namespace.take(&format!("{stem}{number}")) },
                );
            }
        }
        for net in elements.iter_mut().flat_map(|element| element.part.nets_mut()) {
            if let Some(port) = ports.get(net) {
                net.clone_from(port);
            }
        }

        let mut inner = Model::new(name);
        [inner.inputs, inner.outputs] =
            [&inputs, &outputs].map(|nets| nets.iter().map(|&net| ports[net].clone()).collect());
        inner.elements = elements;
        inner.file = top.file.clone();
        inner.line = top.line;
        let old_names = nets
            .iter()
            .filter(|&net| !ports.contains_key(net) && !copied.contains(net))
            .map(|net| (scoped_name(&[outside.len()], net), net.clone()))
            .collect();
        let connections = ports.into_iter().map(|(net, port)| (port, net)).collect();
        top.elements = outside;
        top.elements.push(Part::Instance { model: name.to_owned(), connections }.into());
        Enclosed { top, inner, old_names }
    }
}

/// The gates among `inside` that `readers` and `ports` depend on within a cycle.
fn gates_behind(readers: &[Element], ports: &[String], inside: &[Element]) -> Vec<Element> {
    let gates = inside.iter().filter(|element| element.part.stored_net().is_none());
    let mut gates: FxHashMap<&str, &Element> =
        gates.filter_map(|gate| Some((gate.part.output()?, gate))).collect();
    let mut pending: Vec<&str> = readers
        .iter()
        .flat_map(|element| element.part.nets())
        .chain(ports.iter().map(String::as_str))
        .collect();
    let mut found = Vec::new();
    while let Some(net) = pending.pop() {
        if let Some(gate) = gates.remove(net) {
            pending.extend(gate.part.nets());
            found.push(gate.clone());
        }
    }
    found
}
