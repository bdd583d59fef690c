//! A whole design as a flat network, with the netlist checker's own copy beside it.

#[cfg(test)]
mod tests;

use std::borrow::Cow;

use fsmtail_formats::UniqueNames;
use fsmtail_formats::netlist::{Element, Model};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::proof::read_back;
use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::engines::check::netlist::{Judgement, Ledger, OutputPorts, Terms};
use crate::engines::netlist::{Enclosed, NameSupply, NetlistOptions, Network, register_name};
use crate::model::head_gaps::HeadGaps;
use crate::model::hierarchy::Hierarchy;
use crate::model::relation::Change;

/// A proof about a window that takes more conflicts is given up.
const MAX_CONFLICTS: usize = 20_000;

/// What a flat netlist is to keep beyond its logic and its boxes. Not every format has a place for it.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Flattening {
    /// Instances that are marked `keep_hierarchy`, or whose models are, stay as boxes.
    pub keeps_hierarchy: bool,
    /// Logic that an `x` can reach in a simulator keeps its form, so that no 0 or 1 becomes `x`.
    pub keeps_known_values: bool,
}

pub(super) struct CheckedNetwork {
    /// The design when it was last tidied.
    pub(super) network: Network,
    pub(super) edits: Edits,
    /// The models behind those boxes that the design defines.
    kept_models: Vec<Model>,
}

/// The design with the changes since.
pub(super) struct Edits {
    pub(super) names: NameSupply,
    pub(super) ledger: Ledger,
    model: Model,
    /// The nets whose drivers in `model` are gone, and the elements that are new.
    removed: FxHashSet<String>,
    added: IndexMap<String, Element>,
    black_boxes: Vec<Model>,
    /// With the resets that were found, so that they are noted once.
    options: NetlistOptions,
    /// Tidying takes linear time, and without it there is nothing to write.
    unlimited: Budget,
}

/// The checker's own reading of the hierarchy that `network` was made from.
pub(super) fn ledger_of(
    hierarchy: &Hierarchy,
    network: &Network,
    flat_names: &FxHashMap<String, String>,
    conflicts: usize,
    keeps_known_values: bool,
    budget: &Budget,
) -> Result<Ledger> {
    let terms = Terms {
        resets: network.resets.clone(),
        resets_span_an_edge: false,
        head_gaps: HeadGaps::Never,
        keeps_known_values,
        conflicts,
    };
    Ledger::read(&hierarchy.top_first(), flat_names, OutputPorts::Buffers, terms, budget)
}

impl CheckedNetwork {
    /// Flattens a hierarchy of gates. Every latch stays for now.
    pub(super) fn of(
        hierarchy: &Hierarchy,
        options: &NetlistOptions,
        flattening: Flattening,
        budget: &Budget,
    ) -> Result<Self> {
        let mut boxed = Cow::Borrowed(hierarchy);
        let unlimited = budget.unlimited();
        let kept_models =
            if flattening.keeps_hierarchy { boxed.to_mut().box_kept_models() } else { Vec::new() };
        let hierarchy = &*boxed;
        let (mut network, flat_names, nets) = Network::flattening(hierarchy, options, &unlimited)?;
        if flattening.keeps_known_values {
            network.expose_unknowns();
        }

        let ledger = ledger_of(
            hierarchy,
            &network,
            &flat_names,
            MAX_CONFLICTS,
            flattening.keeps_known_values,
            &unlimited,
        )?;
        let taken = network.net_names.iter().flat_map(|net| [net, register_name(net)]);
        let names = NameSupply { nets, latches: UniqueNames::avoiding(taken) };
        let black_boxes = hierarchy.black_boxes();
        let options =
            NetlistOptions { reset: None, further_resets: network.resets.inputs.clone(), ..options.clone() };
        let mut edits = Edits {
            names,
            ledger,
            model: network.model(),
            removed: FxHashSet::default(),
            added: IndexMap::default(),
            black_boxes,
            options,
            unlimited,
        };
        edits.prove_model()?;
        Ok(Self { network, edits, kept_models })
    }

    /// The options, with the resets that were found.
    pub(super) fn options(&self) -> NetlistOptions {
        self.edits.options.clone()
    }

    /// Brings the network up to date. Latches that nothing needs are dropped if `may_go` allows.
    pub(super) fn tidy(&mut self, may_go: &dyn Fn(&str) -> bool) -> Result<()> {
        let edits = &mut self.edits;
        let mut model = edits.model.clone();
        model.elements.retain(|element| element.part.output().is_none_or(|net| !edits.removed.contains(net)));
        model.elements.extend(std::mem::take(&mut edits.added).into_values());
        edits.removed.clear();
        let flat = Hierarchy::flat(model, &edits.black_boxes);
        self.network = Network::of(&flat, &edits.options, may_go, &mut edits.names.nets, &edits.unlimited)?;
        if edits.ledger.terms().keeps_known_values {
            self.network.expose_unknowns();
        }
        edits.model = self.network.model();
        edits.prove_model()
    }

    /// The design with a part of it as an instance, once that is proved to be the same.
    pub(super) fn enclosing(&self, Enclosed { top, inner, old_names }: Enclosed) -> Result<Hierarchy> {
        let Edits { model, black_boxes, unlimited, ledger, .. } = &self.edits;
        let models: Vec<Model> = [top, inner].into_iter().chain(black_boxes.iter().cloned()).collect();
        let enclosed: Vec<&Model> = models.iter().collect();
        let flat: Vec<&Model> = [model].into_iter().chain(black_boxes).collect();
        let mut own =
            Ledger::read(&enclosed, &old_names, OutputPorts::Aliases, ledger.terms().clone(), unlimited)?;
        required(own.follow(&flat, unlimited)?)?;
        Hierarchy::new(models)
    }

    /// The flat model and the boxes that it uses, once their text is proved to be the design.
    /// It must have been tidied since the last change.
    pub(super) fn finish(self) -> Result<Vec<Model>> {
        let Edits { mut ledger, model, black_boxes, unlimited, .. } = self.edits;
        let models: Vec<Model> = [model].into_iter().chain(black_boxes).collect();
        let written = read_back(models.clone())?;
        required(ledger.follow(&written.iter().collect::<Vec<_>>(), &unlimited)?)?;
        let mut models: IndexMap<String, Model> =
            models.into_iter().map(|model| (model.name.clone(), model)).collect();
        models.extend(self.kept_models.into_iter().map(|model| (model.name.clone(), model)));
        Ok(models.into_values().collect())
    }
}

impl Edits {
    fn prove_model(&mut self) -> Result<()> {
        let models: Vec<&Model> = [&self.model].into_iter().chain(&self.black_boxes).collect();
        required(self.ledger.follow(&models, &self.unlimited)?)
    }

    /// Makes the change if the checker proves it.
    pub(super) fn apply(&mut self, change: Change, budget: &Budget) -> Result<Judgement> {
        let judgement = self.ledger.apply(&change, budget)?;
        if judgement.is_ok() {
            for net in change.removed {
                self.added.shift_remove(&net);
                self.removed.insert(net);
            }
            for element in change.added {
                if let Some(net) = element.part.output() {
                    self.added.insert(net.to_owned(), element);
                }
            }
        }
        Ok(judgement)
    }
}

pub(super) fn required(judgement: Judgement) -> Result<()> {
    judgement.map_err(|fault| Error::Internal(format!("the netlist failed verification: {fault}")))
}
