//! A hierarchy as one flat model, with every element as it was.

use fsmtail_formats::netlist::{Element, FlipFlop, Model, Part};
use fsmtail_formats::{Cube, Diagnostic, UniqueNames};
use rustc_hash::FxHashMap;

use crate::base::error::Result;
use crate::model::hierarchy::Hierarchy;
use crate::model::relation::scoped_name;

pub(crate) struct Inlined {
    pub(crate) model: Model,
    /// The new name of each net inside an instance, by its [scoped name](scoped_name).
    pub(crate) names: FxHashMap<String, String>,
}

struct Inliner<'a> {
    hierarchy: &'a Hierarchy,
    namespace: UniqueNames,
    inlined: Inlined,
}

/// One instance, and the flat names of its nets so far.
struct Scope<'a> {
    model: &'a Model,
    path: Vec<usize>,
    /// Such as `core.decoder.`, as Yosys names what it flattens.
    prefix: String,
    nets: FxHashMap<&'a str, String>,
}

impl Hierarchy {
    /// The model at this position with all its instances expanded, except black boxes.
    pub(crate) fn inlined(&self, root: usize) -> Result<Inlined> {
        let top = &self.models[root];
        let mut model = Model::new(&top.name);
        (model.inputs, model.outputs, model.clocks) =
            (top.inputs.clone(), top.outputs.clone(), top.clocks.clone());
        (model.file, model.line) = (top.file.clone(), top.line);
        let inlined = Inlined { model, names: FxHashMap::default() };
        let mut inliner = Inliner { hierarchy: self, namespace: UniqueNames::avoiding(top.nets()), inlined };
        inliner.expand(&mut Scope {
            model: top,
            path: Vec::new(),
            prefix: String::new(),
            nets: FxHashMap::default(),
        })?;
        Ok(inliner.inlined)
    }
}

impl<'a> Inliner<'a> {
    fn net(&mut self, scope: &mut Scope<'a>, name: &'a str) -> String {
        if scope.path.is_empty() {
            return name.to_owned();
        }
        let flat_name = || {
            let flat = self.namespace.take(&format!("{}{name}", scope.prefix));
            self.inlined.names.insert(scoped_name(&scope.path, name), flat.clone());
            flat
        };
        scope.nets.entry(name).or_insert_with(flat_name).clone()
    }

    fn expand(&mut self, scope: &mut Scope<'a>) -> Result<()> {
        let model = scope.model;
        if model.table.is_some() {
            return Err(Diagnostic::new(format!("model `{}` is a state table, not gates", model.name))
                .at(&model.file, model.line)
                .into());
        }
        let mut labels = UniqueNames::default();
        for (position, element) in model.elements.iter().enumerate() {
            let child = self.hierarchy.child(&element.part).map(|child| &self.hierarchy.models[child]);
            match (
                &element.part,
                child.filter(|child| !child.black_box && FlipFlop::from_cell(&child.name).is_none()),
            ) {
                (Part::Instance { connections, .. }, Some(child)) => {
                    let prefix = format!(
                        "{}{}.",
                        scope.prefix,
                        labels.take(element.name.as_ref().unwrap_or(&child.name))
                    );
                    let inner = Scope {
                        model: child,
                        path: [&scope.path[..], &[position]].concat(),
                        prefix,
                        nets: FxHashMap::default(),
                    };
                    self.connect(scope, inner, element, connections)?;
                }
                // Delays and state codes are about nets that may not stay.
                (Part::Remark(_), _) => {}
                _ => self.copy(scope, element),
            }
        }
        self.define_constants(scope);
        Ok(())
    }

    /// An input port becomes the net outside it, and an output port a buffer.
    fn connect(
        &mut self,
        outer: &mut Scope<'a>,
        mut inner: Scope<'a>,
        element: &Element,
        connections: &'a [(String, String)],
    ) -> Result<()> {
        let (model, mut outputs) = (inner.model, Vec::new());
        for (port, net) in connections {
            let net = self.net(outer, net);
            if model.inputs.contains(port) || model.clocks.contains(port) {
                inner.nets.insert(port, net);
            } else if model.outputs.contains(port) {
                outputs.push((port, net));
            } else {
                let cause = format!("model `{}` has no port `{port}`", model.name);
                return Err(Diagnostic::new(cause).at(&outer.model.file, element.line).into());
            }
        }
        self.expand(&mut inner)?;
        for (port, output) in outputs {
            let (inputs, cubes) = (vec![self.net(&mut inner, port)], vec![Cube::from_iter([Some(true)])]);
            self.inlined.model.elements.push(Part::Gate { inputs, output, cubes, value: true }.into());
        }
        Ok(())
    }

    fn copy(&mut self, scope: &mut Scope<'a>, element: &'a Element) {
        let mut copy = element.clone();
        // The implicit clock comes last among a latch's nets, and is not renamed.
        for (net, name) in copy.part.nets_mut().into_iter().zip(element.part.nets()) {
            *net = self.net(scope, name);
        }
        copy.name = element.name.as_ref().map(|name| format!("{}{name}", scope.prefix));
        self.inlined.model.elements.push(copy);
    }

    /// Under their new names, the constants that Yosys leaves undefined would no longer be known.
    fn define_constants(&mut self, scope: &mut Scope<'a>) {
        let model = scope.model;
        for (name, value) in super::flatten::CONSTANTS {
            let defines = |element: &Element| super::flat::output_of(&element.part) == Some(name);
            if model.nets().any(|net| net == name)
                && !model.elements.iter().any(defines)
                && !model.inputs.iter().any(|port| port == name)
            {
                let (output, cubes) =
                    (self.net(scope, name), value.then(|| Cube::free(0)).into_iter().collect());
                self.inlined
                    .model
                    .elements
                    .push(Part::Gate { inputs: Vec::new(), output, cubes, value: true }.into());
            }
        }
    }
}
