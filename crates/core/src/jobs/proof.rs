//! Puts a new tail into its netlist, and has the netlist checker compare the two.

#[cfg(test)]
mod tests;

use fsmtail_formats::netlist::{Model, Part, Value};
use fsmtail_formats::{Cube, Source, StateId, blif};

use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::engines::check::netlist::{self, Judgement, Terms};
use crate::model::design::Design;
use crate::model::hierarchy::inherit;
use crate::model::origin::Origin;
use crate::model::relation::{LatchName, Relation, Tie, scoped_name};

/// A model with the old tail's ports.
pub(super) struct NewTail {
    pub(super) model: Model,
    /// The models that it instantiates.
    pub(super) parts: Vec<Model>,
    /// Its latches, by their names within it.
    pub(super) latches: Vec<String>,
}

impl NewTail {
    /// A flat model as it will be written, less a clock port that only the user has added.
    pub(super) fn written(origin: &Origin, mut model: Model, latches: usize) -> Self {
        if origin.has_implicit_clock {
            model.inputs.retain(|input| origin.model().inputs.contains(input));
            for element in &mut model.elements {
                if let Part::Latch { control: Some((_, clock)), .. } = &mut element.part {
                    fsmtail_formats::netlist::IMPLICIT_CLOCK.clone_into(clock);
                }
            }
        }
        let outputs = model.elements.iter().filter_map(|element| element.part.stored_net());
        Self { latches: outputs.take(latches).map(str::to_owned).collect(), model, parts: Vec::new() }
    }
}

/// The models as a reader of their BLIF will find them. If BLIF cannot spell one of their names or type one of their
/// values, they are returned as they are, and so it is they that are proved and not their text.
pub(super) fn read_back(models: Vec<Model>) -> Result<Vec<Model>> {
    if blif::keeps_names(&models) {
        let mut read = blif::read(&Source::new("the result", blif::write(&models)), &mut Vec::new())?.models;
        for (read, model) in read.iter_mut().zip(&models) {
            inherit(read, model);
        }
        if values(&read).eq(values(&models)) {
            return Ok(read);
        }
    }
    log::info!("BLIF cannot spell a name or a value of the result, so it is proved without being read back");
    Ok(models)
}

fn values(models: &[Model]) -> impl Iterator<Item = (&str, Value)> {
    models
        .iter()
        .flat_map(|model| &model.elements)
        .flat_map(|element| element.parameters().chain(element.attributes()))
}

/// Compares the netlist as read with the one that has `tail`. With no relation, only their structure.
pub(super) fn compare(
    origin: &Origin,
    tail: &NewTail,
    relation: Option<&Relation>,
    budget: &Budget,
) -> Result<Judgement> {
    let mut models = origin.hierarchy.with_tail(&origin.place, tail.model.clone());
    models.extend(tail.parts.iter().cloned());
    let models = read_back(models)?;
    let terms = Terms {
        resets: origin.resets.clone(),
        resets_span_an_edge: true,
        head_gaps: origin.head_gaps,
        keeps_known_values: false,
        conflicts: usize::MAX,
    };
    let old = origin.hierarchy.top_first();
    let new: Vec<&Model> = models.iter().collect();
    netlist::compare([&old, &new], &origin.place.path, relation, &terms, budget)
}

fn new_latches<'a>(origin: &'a Origin, latches: &'a [String]) -> impl Iterator<Item = LatchName> {
    latches.iter().map(|latch| LatchName::current(scoped_name(&origin.place.path, latch)))
}

/// The latch values of head, old tail and new tail in `triples`, unless the old tail has no gates.
pub(super) fn relation_of(
    design: &Design,
    triples: &[(StateId, StateId, Option<StateId>)],
    latches: &[String],
    codes: &[Cube],
) -> Option<Relation> {
    let (origin, old) = design.reference.origin.as_deref().zip(design.reference.circuit.as_ref())?;
    let head = &design.head_codes;
    let nothing = Cube::free(0);
    let any = Cube::free(latches.len());
    let row = |&(head_state, old_state, state): &(StateId, StateId, Option<StateId>)| {
        let head_code = head.codes.get(head_state.index()).unwrap_or(&nothing);
        joined([head_code, &old.codes[old_state.index()], state.map_or(&any, |state| &codes[state.index()])])
    };
    let names = head.latches.iter().map(LatchName::current).chain(origin.latches.iter().map(LatchName::old));
    Some(Relation {
        latches: names.chain(new_latches(origin, latches)).collect(),
        rows: triples.iter().map(row).collect(),
        ..Relation::default()
    })
}

/// For the same states under other codes, which is right behind any head.
pub(super) fn recoding(origin: &Origin, old_codes: &[Cube], latches: &[String], codes: &[Cube]) -> Relation {
    Relation {
        latches: origin.latches.iter().map(LatchName::old).chain(new_latches(origin, latches)).collect(),
        rows: old_codes.iter().zip(codes).map(|(old, new)| joined([old, new])).collect(),
        ..Relation::default()
    }
}

/// For the old gates written anew.
pub(super) fn sameness(origin: &Origin, latches: &[String]) -> Relation {
    let tie = |(latch, old)| Tie::equal(latch, LatchName::old(old));
    Relation {
        ties: new_latches(origin, latches).zip(&origin.latches).map(tie).collect(),
        ..Relation::default()
    }
}

pub(super) fn joined<const N: usize>(cubes: [&Cube; N]) -> Cube {
    cubes.into_iter().flat_map(|cube| (0..cube.width()).map(|position| cube.get(position))).collect()
}
