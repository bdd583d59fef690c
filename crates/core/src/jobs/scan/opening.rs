//! Shows a scan the logic of the cells that other jobs take for boxes.

use fsmtail_formats::netlist::{Element, Model};

use super::inferred::open_inferred_latches;
use crate::model::hierarchy::Hierarchy;

pub(super) fn opened(hierarchy: &Hierarchy) -> Hierarchy {
    let mut opened = hierarchy.clone();
    for model in opened.models.values_mut() {
        unpin(model);
        open_inferred_latches(model);
    }
    opened
}

/// A scan changes nothing, so an attribute such as `keep` need not hide a cell from it.
fn unpin(model: &mut Model) {
    for element in model.elements.iter_mut().filter(|own| own.is_pinned() && own.part.output().is_some()) {
        let mut plain = Element::from(element.part.clone());
        plain.initial = element.initial;
        plain.line = element.line;
        plain.source = element.source.take();
        *element = plain;
    }
}
