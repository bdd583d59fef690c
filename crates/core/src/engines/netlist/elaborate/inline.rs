//! A flattened hierarchy as one model, with every element as it was.

use fsmtail_formats::netlist::{Element, Header, Model, Part};
use fsmtail_formats::{Diagnostic, UniqueNames};
use index_vec::IndexVec;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::flat::{Flat, Leaf, ScopeId, TOP};
use super::lower::Lowered;
use crate::base::error::Result;
use crate::model::graph::NetId;
use crate::model::hierarchy::Hierarchy;

/// The new name of each net inside an instance, by its [scoped name](crate::model::relation::scoped_name).
pub(crate) type FlatNames = FxHashMap<String, String>;

/// A module of the sources, in one of the places where it is used.
pub(crate) struct ModuleInstance {
    /// What the names of its nets begin with, once it is inlined.
    pub(crate) prefix: String,
    pub(crate) header: Header,
    /// For each bit of an input port, the net that it becomes.
    pub(crate) inputs: FxHashMap<String, String>,
    pub(crate) constant_wires: IndexMap<String, bool>,
}

struct Namer<'a> {
    flat: &'a Flat<'a>,
    /// Such as `core.decoder.`, as Yosys names what it flattens.
    prefixes: IndexVec<ScopeId, String>,
    namespace: UniqueNames,
    names: FxHashMap<NetId, String>,
}

impl Hierarchy {
    /// The model at this position with all its instances expanded, except black boxes. An input port
    /// becomes the net outside it, and an output port a buffer. Remarks are about nets that may not stay, and go.
    pub(crate) fn inlined(&self, root: usize) -> Result<(Model, FlatNames)> {
        let no_tables = Lowered::default();
        let flat = Flat::under(root, self, &no_tables)?;
        if let Some(model) = flat.scopes.iter().map(|scope| scope.model).find(|model| model.table.is_some()) {
            let cause = format!("model `{}` is a state table, not gates", model.name);
            return Err(Diagnostic::new(cause).at(&model.file, model.line).into());
        }
        let mut namer = Namer::of(&flat);
        let mut model = self.models[root].outline();
        model.elements = flat.leaves.iter().map(|leaf| namer.element(leaf)).collect();
        Ok((model, namer.names.into_iter().map(|(net, name)| (flat.scoped_name(net), name)).collect()))
    }

    pub(crate) fn instances(&self) -> Result<Vec<ModuleInstance>> {
        let no_tables = Lowered::default();
        let flat = Flat::under(self.top, self, &no_tables)?;
        let mut namer = Namer::of(&flat);
        let instances = flat.scopes.iter_enumerated().filter_map(|(id, scope)| {
            let inputs =
                scope.inputs.iter().map(|&net| (flat.nets[net].name.to_owned(), namer.name(net))).collect();
            Some(ModuleInstance {
                prefix: namer.prefixes[id].clone(),
                header: scope.model.header.clone()?,
                inputs,
                constant_wires: scope.model.constant_wires.clone(),
            })
        });
        Ok(instances.collect())
    }
}

impl<'a> Namer<'a> {
    fn of(flat: &'a Flat<'a>) -> Self {
        let mut prefixes = IndexVec::<ScopeId, _>::new();
        let mut labels = FxHashMap::<ScopeId, UniqueNames>::default();
        for (id, scope) in flat.scopes.iter_enumerated() {
            prefixes.push(scope.parent.map_or(String::new(), |(parent, _)| {
                format!(
                    "{}{}.",
                    prefixes[parent],
                    labels.entry(parent).or_default().take(flat.instance_name(id))
                )
            }));
        }
        Self {
            flat,
            prefixes,
            namespace: UniqueNames::avoiding(flat.scopes[TOP].model.nets()),
            names: FxHashMap::default(),
        }
    }

    fn name(&mut self, mut net: NetId) -> String {
        while let Some(outer) = self.flat.nets[net].outside {
            net = outer;
        }
        let name = self.flat.nets[net].name;
        let scope = self.flat.nets[net].scope;
        if scope == TOP {
            return name.to_owned();
        }
        self.names
            .entry(net)
            .or_insert_with(|| self.namespace.take(&format!("{}{name}", self.prefixes[scope])))
            .clone()
    }

    fn element(&mut self, leaf: &Leaf) -> Element {
        match *leaf {
            Leaf::Output([inner, outer]) => Part::buffer(self.name(inner), self.name(outer)).into(),
            Leaf::Constant(net, value) => Part::constant(value, self.name(net)).into(),
            Leaf::Element(scope, element) => {
                let mut copy = element.clone();
                for net in copy.part.nets_mut() {
                    *net = self.name(self.flat.scopes[scope].nets[net.as_str()]);
                }
                copy.name = element.name.as_ref().map(|name| format!("{}{name}", self.prefixes[scope]));
                copy
            }
        }
    }
}
