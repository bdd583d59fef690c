//! Checks a certificate of a lower bound, with no solver and no part of the search.
//!
//! It builds the [product](product) of head and reference, and tells the certificate's members
//! [apart](apart). If they are too few, it builds the [formula](formula) and follows the [proof](drat).

mod apart;
mod drat;
mod formula;
mod product;

use fsmtail_formats::certificate::{Certificate, Member};

use self::product::{Node, StateProduct};
use crate::base::budget::Budget;
use crate::base::error::Result;
use crate::model::design::Design;

/// Why a certificate does not hold.
pub(crate) type Flaw = String;

/// A design's product with a certificate's members in it.
pub(crate) struct BoundClaim {
    product: StateProduct,
    members: Vec<Node>,
}

impl BoundClaim {
    pub(crate) fn of(
        design: &Design,
        certificate: &Certificate,
        budget: &Budget,
    ) -> Result<std::result::Result<Self, Flaw>> {
        let words = certificate
            .members
            .iter()
            .flat_map(|member| if let Member::Word(word) = member { &word[..] } else { &[] });
        if let Some(input) =
            words.chain(&certificate.letters).find(|input| input.width() != design.tail_ports.inputs)
        {
            return Ok(Err(format!(
                "it has an input of {} bits, and the tail reads {}",
                input.width(),
                design.tail_ports.inputs
            )));
        }

        // Any other certificate is about the smallest cube around each output set, and so holds for the sets too.
        let is_about_the_sets = certificate.has_output_sets && !design.is_narrowed();
        let loosened = design.loosened().filter(|_| !is_about_the_sets);
        let design = loosened.as_ref().unwrap_or(design);
        let mut product = StateProduct::of(design, budget)?;
        let members = product.find(design, &certificate.members, budget)?;
        Ok(members.map(|members| Self { product, members }))
    }
}

/// `None` if no tail has fewer states than the certificate says.
pub(crate) fn flaw_in(design: &Design, certificate: &Certificate, budget: &Budget) -> Result<Option<Flaw>> {
    let Certificate { bound, members, proof, .. } = certificate;
    if *bound > members.len().max(1) && proof.is_empty() {
        return Ok(Some(format!(
            "it claims {bound} states, but has only {} members and no proof",
            members.len()
        )));
    }

    let claim = match BoundClaim::of(design, certificate, budget)? {
        Ok(claim) => claim,
        Err(flaw) => return Ok(Some(flaw)),
    };
    if *bound <= members.len().max(1) {
        return Ok(claim.product.apart(&claim.members, members.len(), members.len(), budget)?.err());
    }
    match claim.formula(certificate, budget)? {
        Ok(formula) => drat::flaw_in(&formula, proof, budget),
        Err(flaw) => Ok(Some(flaw)),
    }
}
