//! A hierarchy as one graph of nets.

use std::sync::Arc;

use fsmtail_formats::netlist::{Element, Model, Storage};
use fsmtail_formats::{Cube, Diagnostic};
use index_vec::{IndexVec, define_index_type};
use rustc_hash::FxHashMap;

use crate::model::graph::NetId;
use crate::model::relation::scoped_name;

define_index_type! { pub(crate) struct ScopeId = u32; }
define_index_type! {
    /// An input port of one scope.
    pub(crate) struct PortId = u32;
}

pub(crate) const TOP: ScopeId = ScopeId::from_raw_unchecked(0);

/// What drives a net. A fault is recorded, not refused: it matters only if the tail can feel it.
pub(crate) enum NetDriver<'a> {
    None,
    Several,
    /// A port of the top model.
    Input,
    Constant(bool),
    Wire(NetId),
    Gate {
        inputs: Vec<NetId>,
        cubes: &'a [Cube],
        value: bool,
        /// As [`Part::multiplexer`](fsmtail_formats::netlist::Part::multiplexer).
        multiplexer: Option<(usize, [(usize, bool); 2])>,
    },
    /// An output with an `.exdc` condition.
    Loose {
        value: NetId,
        is_free: NetId,
    },
    Storage(Storage<NetId>),
    /// A latch that follows its data while its control lets it.
    Transparent([NetId; 2]),
    /// It may be an output of this model, whose insides are unknown, and may follow these pins within a cycle.
    BlackBox {
        model: &'a str,
        pins: Arc<[NetId]>,
        is_storage: bool,
    },
}

pub(crate) struct FlatNet<'a> {
    pub(crate) name: &'a str,
    pub(crate) scope: ScopeId,
    /// Where it is driven, or else first used.
    pub(crate) line: u32,
    pub(crate) driver: NetDriver<'a>,
    /// For an input port of an instance, the net that it is connected to.
    pub(crate) outside: Option<NetId>,
}

/// One instance of a model.
pub(crate) struct Scope<'a> {
    pub(crate) model: &'a Model,
    /// The parent scope, and the instance's position among its elements.
    pub(crate) parent: Option<(ScopeId, usize)>,
    /// The nets just inside the ports; `.clock` ports follow the inputs.
    pub(crate) inputs: IndexVec<PortId, NetId>,
    pub(crate) outputs: Vec<NetId>,
    /// For a state table with gaps, the nets that are 1 where it has a row, and a next state.
    pub(crate) gaps: Option<[NetId; 2]>,
    pub(crate) is_sequential: bool,
    pub(crate) nets: FxHashMap<&'a str, NetId>,
    /// Its first element that is neither a gate, nor a flip-flop, nor a known model.
    pub(crate) foreign: Option<&'a Element>,
}

/// What is left of a hierarchy once its instances are expanded.
pub(crate) enum Leaf<'a> {
    Element(ScopeId, &'a Element),
    /// An instance's output port: the net inside, and the net that it drives.
    Output([NetId; 2]),
    /// One of Yosys's constants, which it may read without defining it.
    Constant(NetId, bool),
}

#[derive(Default)]
pub(crate) struct Flat<'a> {
    pub(crate) leaves: Vec<Leaf<'a>>,
    pub(crate) nets: IndexVec<NetId, FlatNet<'a>>,
    pub(crate) scopes: IndexVec<ScopeId, Scope<'a>>,
    /// Each net with several drivers, and each output port among those.
    pub(crate) shared_outputs: Vec<(NetId, NetId)>,
}

impl NetDriver<'_> {
    /// The nets whose values decide the driver's in this cycle.
    pub(crate) fn operands(&self) -> Vec<NetId> {
        match *self {
            Self::Wire(from) => vec![from],
            Self::Gate { ref inputs, .. } => inputs.clone(),
            Self::Loose { value, is_free } => vec![value, is_free],
            Self::Storage(storage) => storage.clear().map(|(net, ..)| net).into_iter().collect(),
            _ => Vec::new(),
        }
    }

    /// Every net that the driver reads, in this cycle or for the next.
    pub(crate) fn reads(&self) -> Vec<NetId> {
        match *self {
            Self::Storage(Storage { data, clock, enable, reset, .. }) => {
                let controls = enable.map(|(net, _)| net).into_iter().chain(reset.map(|(net, _)| net));
                [data].into_iter().chain(clock).chain(controls).collect()
            }
            Self::Transparent(pins) => pins.into(),
            _ => self.operands(),
        }
    }
}

impl<'a> Flat<'a> {
    /// `scope`, its parent, and so on up to the top.
    pub(crate) fn ancestry(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent.map(|(parent, _)| parent))
    }

    pub(crate) fn is_within(&self, inner: ScopeId, outer: ScopeId) -> bool {
        self.ancestry(inner).any(|above| above == outer)
    }

    /// The nets of `scope` and of the instances below it.
    pub(crate) fn nets_within(&self, scope: ScopeId) -> impl Iterator<Item = (NetId, &FlatNet<'a>)> {
        self.nets.iter_enumerated().filter(move |(_, net)| self.is_within(net.scope, scope))
    }

    /// The instance's `.cname`, or else its model's name.
    pub(crate) fn instance_name(&self, scope: ScopeId) -> &'a str {
        let Scope { model, parent, .. } = self.scopes[scope];
        let name =
            parent.and_then(|(parent, element)| self.scopes[parent].model.elements[element].name.as_deref());
        name.unwrap_or(&model.name)
    }

    pub(crate) fn path(&self, scope: ScopeId) -> String {
        let mut names: Vec<&str> = self
            .ancestry(scope)
            .filter(|&scope| scope != TOP)
            .map(|scope| self.instance_name(scope))
            .collect();
        names.reverse();
        names.join("/")
    }

    /// From the top down, the position of each instance among its parent's elements.
    pub(crate) fn positions(&self, scope: ScopeId) -> Vec<usize> {
        let mut path: Vec<usize> =
            self.ancestry(scope).filter_map(|scope| Some(self.scopes[scope].parent?.1)).collect();
        path.reverse();
        path
    }

    pub(crate) fn scope_at(&self, path: &[usize]) -> ScopeId {
        let child = |parent, &position: &usize| {
            self.scopes
                .position(|scope| scope.parent == Some((parent, position)))
                .expect("the path follows instances")
        };
        path.iter().fold(TOP, child)
    }

    /// For a message. The bits of a register that has become an instance have its name already.
    pub(crate) fn net_name(&self, net: NetId) -> String {
        let FlatNet { name, scope, .. } = self.nets[net];
        if scope == TOP || name.starts_with(&format!("{}[", self.instance_name(scope))) {
            name.to_owned()
        } else {
            format!("{}/{name}", self.path(scope))
        }
    }

    /// For a hint to the checker.
    pub(crate) fn scoped_name(&self, net: NetId) -> String {
        scoped_name(&self.positions(self.nets[net].scope), self.nets[net].name)
    }

    pub(crate) fn find_port(&self, scope: ScopeId, name: &str) -> Option<PortId> {
        self.scopes[scope].inputs.position(|&net| self.nets[net].name == name)
    }

    /// A diagnostic at `net`; `cause` gets its quoted name.
    pub(crate) fn blame(&self, net: NetId, cause: impl FnOnce(String) -> String) -> Diagnostic {
        let FlatNet { scope, line, .. } = self.nets[net];
        let model = self.scopes[scope].model;
        Diagnostic::new(cause(format!("`{}`", self.net_name(net))))
            .at(&model.file, if line > 0 { line } else { model.line })
    }
}
