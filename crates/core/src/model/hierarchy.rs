//! Models that instantiate one another, and the place of one instance among them.

use std::sync::Arc;

use fsmtail_formats::netlist::{Element, Model, Part, Trigger, Value};
use fsmtail_formats::{Diagnostic, UniqueNames, limits};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashSet;

use crate::base::error::Result;

/// Models that instantiate one another, under a top model.
#[derive(Clone, Debug)]
pub struct Hierarchy {
    pub(crate) models: IndexMap<String, Model>,
    pub(crate) top: usize,
}

/// Where the tail sits in a [`Hierarchy`].
#[derive(Clone, Debug, Default)]
pub struct TailPlace {
    /// From the top down, the position of each instance among its parent's elements.
    pub(crate) path: Vec<usize>,
    /// Where the tail is a register, the same design with that as an instance, which the path is about.
    pub(crate) enclosing: Option<Arc<Hierarchy>>,
}

impl TailPlace {
    pub(crate) fn at(path: Vec<usize>) -> Self {
        Self { path, enclosing: None }
    }

    /// The position of the tail among the models that [`Hierarchy::with_tail`] gave.
    ///
    /// # Panics
    /// If they are other models.
    pub fn model_among(&self, models: &[Model]) -> usize {
        let child = |parent: usize, &element: &usize| {
            let part = &models[parent].elements[element].part;
            let is_it = |child: &Model| matches!(part, Part::Instance { model, .. } if *model == child.name);
            models.iter().position(is_it).expect("the path follows instances")
        };
        self.path.iter().fold(0, child)
    }
}

/// A model's size once flattened, and how deep it goes.
#[derive(Clone, Copy)]
enum ModelSize {
    Unknown,
    BeingMeasured,
    Known { pins: usize, rows: usize, depth: usize },
}

impl Hierarchy {
    /// Takes the models of a netlist. The top is the first that no other instantiates.
    /// Yosys's [simple cells](Element::lower_cell) become gates and latches.
    ///
    /// # Errors
    /// If there is no model, two have one name, one contains itself, or the hierarchy passes a
    /// [limit](fsmtail_formats::limits).
    pub fn new(models: Vec<Model>) -> Result<Self> {
        let mut by_name = IndexMap::new();
        let bodies: FxHashSet<String> =
            models.iter().filter(|model| !model.black_box).map(|model| model.name.clone()).collect();
        let is_cell = |element: &&mut Element| match &element.part {
            Part::Instance { model, .. } => !bodies.contains(model),
            _ => false,
        };
        for mut model in models {
            model.elements.iter_mut().filter(is_cell).for_each(Element::lower_cell);
            let file = model.file.clone();
            let line = model.line;
            if let Some(earlier) = by_name.insert(model.name.clone(), model) {
                return Err(Diagnostic::new(format!("model `{}` is defined twice", earlier.name))
                    .at(&file, line)
                    .into());
            }
        }

        let mut hierarchy = Self { models: by_name, top: 0 };
        let uses = hierarchy.instance_counts();
        let mut roots =
            (0..uses.len()).filter(|&model| uses[model] == 0 && !hierarchy.models[model].black_box);
        let top = roots.next().unwrap_or(0);
        let Some((name, _)) = hierarchy.models.get_index(top) else {
            return Err(Diagnostic::new("the netlist has no model").into());
        };
        let own_file = |model: &&Model| model.file == hierarchy.models[top].file;
        for unused in roots.map(|root| &hierarchy.models[root]).filter(own_file).take(8) {
            log::warn!(
                "{}:{}: model `{}` is no part of the top model `{name}`",
                unused.file,
                unused.line,
                unused.name
            );
        }
        hierarchy.measure(top, 0, &mut vec![ModelSize::Unknown; uses.len()])?;
        hierarchy.top = top;
        hierarchy.warn_of_gates_beside_tables();
        Ok(hierarchy)
    }

    /// Gives `value` as the initial value to each edge-triggered latch and flip-flop that has none.
    /// Such a cell becomes a plain latch if it can, since not every tool reads a cell's initial value.
    pub fn initialize(&mut self, value: bool) {
        for element in self.models.values_mut().flat_map(|model| &mut model.elements) {
            match &mut element.part {
                Part::Latch {
                    control: None | Some((Trigger::RisingEdge | Trigger::FallingEdge, _)),
                    init,
                    ..
                } => *init = init.or(Some(value)),
                cell @ Part::Instance { .. } if cell.stored_net().is_some() => {
                    element.initial = element.initial.or(Some(value))
                }
                _ => {}
            }
        }
        self.unmap_flip_flops();
    }

    /// Turns each flip-flop cell with no asynchronous reset into a latch and a gate.
    pub fn unmap_flip_flops(&mut self) {
        for model in self.models.values_mut() {
            let mut names = UniqueNames::avoiding(model.nets());
            let gates: Vec<Element> =
                model.elements.iter_mut().filter_map(|element| element.unmap_flip_flop(&mut names)).collect();
            model.elements.extend(gates);
        }
    }

    /// A model that instantiates nothing but cells and these black boxes, from a hierarchy that was checked.
    pub(crate) fn flat(top: Model, black_boxes: &[Model]) -> Self {
        let models = [top].into_iter().chain(black_boxes.iter().cloned());
        Self { models: models.map(|model| (model.name.clone(), model)).collect(), top: 0 }
    }

    pub(crate) fn black_boxes(&self) -> Vec<Model> {
        self.top_first().into_iter().skip(1).filter(|model| model.black_box).cloned().collect()
    }

    /// Makes a black box of each model that it, or an instance of it, marks `keep_hierarchy`. Gives those
    /// models as they were, with all that they need.
    pub(crate) fn box_kept_models(&mut self) -> Vec<Model> {
        let is_marked = |(name, value): (&str, &Value)| name == "keep_hierarchy" && value.is_true();
        let by_header = (0..self.models.len()).filter(|&model| {
            let mut attributes = self.models[model].header.iter().flat_map(|header| &header.attributes);
            model != self.top && attributes.any(|(name, value)| is_marked((name, value)))
        });
        let elements = self.models.values().flat_map(|model| &model.elements);
        let marked =
            elements.filter(|element| element.attributes().any(|(name, value)| is_marked((name, &value))));
        let mut needed: IndexSet<usize> =
            by_header.chain(marked.filter_map(|element| self.child(&element.part))).collect();
        let kept = needed.clone();
        let mut definitions = Vec::new();
        while let Some(&model) = needed.get_index(definitions.len()) {
            needed.extend(self.models[model].elements.iter().filter_map(|element| self.child(&element.part)));
            definitions.push(self.models[model].clone());
        }
        for model in kept {
            self.models[model] = self.models[model].outline();
            self.models[model].black_box = true;
        }
        definitions
    }

    fn warn_of_gates_beside_tables(&self) {
        let is_logic = |element: &&Element| matches!(element.part, Part::Gate { .. } | Part::Instance { .. });
        let tables = self.models.values().filter(|model| model.table.is_some());
        for (model, gate) in
            tables.filter_map(|model| Some((model, model.elements.iter().find(is_logic)?))).take(8)
        {
            log::warn!(
                "{}:{}: the gates beside the table of `{}` are ignored, \
                 and new gates may differ from them where the table has a don't care",
                model.file,
                gate.line,
                model.name
            );
        }
    }

    /// The model that `part` instantiates, if the netlist defines it.
    pub(crate) fn child(&self, part: &Part) -> Option<usize> {
        match part {
            Part::Instance { model, .. } => self.models.get_index_of(model),
            _ => None,
        }
    }

    /// For each model, how many elements of the netlist instantiate it.
    pub(crate) fn instance_counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.models.len()];
        let elements = self.models.values().flat_map(|model| &model.elements);
        for child in elements.filter_map(|element| self.child(&element.part)) {
            counts[child] += 1;
        }
        counts
    }

    /// Sizes up a model without flattening it, so that exponential nesting costs nothing.
    fn measure(&self, index: usize, level: usize, sizes: &mut [ModelSize]) -> Result<()> {
        let model = &self.models[index];
        sizes[index] = ModelSize::BeingMeasured;
        let mut pins = 1 + model.inputs.len() + model.outputs.len();
        let mut depth = 0;
        let mut rows = model.table.as_ref().map_or(0, |table| table.rows().len() * (table.outputs() + 8) / 8);
        for element in model.elements.iter().chain(&model.dont_cares) {
            let refuse = |diagnostic: Diagnostic| Err(diagnostic.at(&model.file, element.line).into());
            let too_deep = || refuse(Diagnostic::limit("levels of hierarchy", limits::HIERARCHY_DEPTH));
            match &element.part {
                Part::Gate { inputs, cubes, .. } => {
                    pins += inputs.len() + 1;
                    rows += cubes.len();
                }
                Part::Instance { connections, .. } => pins += connections.len(),
                _ => pins += 3,
            }
            if let Some(child) = self.child(&element.part) {
                match sizes[child] {
                    ModelSize::BeingMeasured => {
                        return refuse(Diagnostic::new(format!(
                            "model `{}` contains itself",
                            self.models[child].name
                        )));
                    }
                    ModelSize::Unknown if level == limits::HIERARCHY_DEPTH => return too_deep(),
                    ModelSize::Unknown => self.measure(child, level + 1, sizes)?,
                    ModelSize::Known { .. } => {}
                }
                if let ModelSize::Known { pins: more_pins, rows: more_rows, depth: below } = sizes[child] {
                    pins += more_pins;
                    rows += more_rows;
                    depth = depth.max(below + 1);
                }
            }
            if depth > limits::HIERARCHY_DEPTH {
                return too_deep();
            } else if pins > limits::PINS {
                return refuse(Diagnostic::limit("pins in a flattened netlist", limits::PINS));
            } else if rows > limits::ROWS {
                return refuse(Diagnostic::limit("rows in a flattened netlist", limits::ROWS));
            }
        }
        sizes[index] = ModelSize::Known { pins, rows, depth };
        Ok(())
    }

    /// All models, the top first.
    pub fn top_first(&self) -> Vec<&Model> {
        let mut models: Vec<&Model> = self.models.values().collect();
        models[..=self.top].rotate_right(1);
        models
    }

    pub(crate) fn model_at(&self, place: &TailPlace) -> usize {
        let child = |model: usize, &element: &usize| {
            self.child(&self.models[model].elements[element].part).expect("the path follows instances")
        };
        place.path.iter().fold(self.top, child)
    }

    /// Whether the design has other instances of the model in this place.
    pub fn is_shared(&self, place: &TailPlace) -> bool {
        let uses = self.instance_counts();
        place.enclosing.is_none()
            && (1..=place.path.len())
                .any(|depth| uses[self.model_at(&TailPlace::at(place.path[..depth].to_vec()))] > 1)
    }

    /// Whether the top model has an input of this name.
    pub fn has_input(&self, name: &str) -> bool {
        self.models[self.top].inputs.iter().any(|input| input == name)
    }

    /// All models, the top first, with `tail` in the given place. A model on the way there that has
    /// other instances is copied, so that those keep the old one. Where the tail was a register, the
    /// design is flat but for the tail, which is an instance.
    ///
    /// # Panics
    /// If `place` comes from another hierarchy.
    pub fn with_tail(&self, place: &TailPlace, mut tail: Model) -> Vec<Model> {
        if let Some(enclosing) = &place.enclosing {
            return enclosing.with_tail(&TailPlace::at(place.path.clone()), tail);
        }
        let uses = self.instance_counts();
        let mut models: Vec<Model> = self.models.values().cloned().collect();
        let mut names = UniqueNames::avoiding(self.models.keys());
        let mut current = self.top;
        let mut is_shared = false;
        for &element in &place.path {
            let mut child =
                self.child(&models[current].elements[element].part).expect("the path follows instances");
            is_shared |= uses[child] > 1;
            if is_shared {
                let mut copy = models[child].clone();
                copy.name = names.take(&format!("{}_opt", copy.name));
                if let Part::Instance { model, .. } = &mut models[current].elements[element].part {
                    model.clone_from(&copy.name);
                }
                models.push(copy);
                child = models.len() - 1;
            }
            current = child;
        }
        inherit(&mut tail, &models[current]);
        tail.name.clone_from(&models[current].name);
        models[current] = tail;
        models[..=self.top].rotate_right(1);
        models
    }
}

/// Gives `model` what the file said of the ports of the one that it replaces.
pub(crate) fn inherit(model: &mut Model, old: &Model) {
    model.header = old.header.clone();
    model.properties = old.properties.clone();
    model.symbols = old.symbols.clone();
}
