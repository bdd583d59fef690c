//! Certificates of a lower bound: made from what the search found, and checked without it.

use fsmtail_formats::certificate::{Certificate, Member, word_for};

use crate::base::budget::Budget;
use crate::base::error::{Error, Result};
use crate::base::incremental::Solver;
use crate::base::sat::Cnf;
use crate::engines::check::bound::{self, BoundClaim};
use crate::engines::search::{Grounds, Vertex};
use crate::model::cubes::lowest_point;
use crate::model::design::Design;

/// Why the certificate does not hold, or `None` if no tail of the design has fewer states than it says.
///
/// Behind a [partial head](Design::why_partial), that is about the tails which are valid behind that part.
///
/// # Errors
/// If the budget runs out.
pub fn check_certificate(
    design: &Design,
    certificate: &Certificate,
    budget: &Budget,
) -> Result<Option<String>> {
    budget.note_activity("checking the certificate".to_owned());
    bound::flaw_in(design, certificate, budget)
}

/// The formula that the certificate's proof refutes, for another checker. If the members alone are
/// enough, unit propagation refutes it.
///
/// # Errors
/// If the budget runs out, or the members do not hold.
pub fn certificate_formula(design: &Design, certificate: &Certificate, budget: &Budget) -> Result<Cnf> {
    let formula = match BoundClaim::of(design, certificate, budget)? {
        Ok(claim) => claim.formula(certificate, budget)?,
        Err(flaw) => Err(flaw),
    };
    formula.map_err(|flaw| {
        fsmtail_formats::Diagnostic::new(format!("the certificate does not hold: {flaw}")).into()
    })
}

/// With the highest bound that can be shown within the budget. The clique needs no time.
pub(super) fn certify(design: &Design, grounds: &Grounds, budget: &Budget) -> Result<Certificate> {
    let member = |vertex: &Vertex| match vertex {
        Vertex::Node(origin) => Member::States(
            word_for(design.head_steps.state_name(origin.head)),
            word_for(design.reference_steps().state_name(origin.reference)),
        ),
        Vertex::Word(letters) => Member::Word(letters.iter().map(lowest_point).collect()),
    };
    let mut certificate = Certificate::default();
    certificate.has_output_sets = design.reference_steps().has_output_sets();
    certificate.bound = grounds.clique.len().max(1);
    certificate.members = grounds.clique.iter().map(member).collect();
    match prove(design, grounds, &mut certificate, budget) {
        Err(limit) if limit.is_a_limit() => log::info!("certificate: {limit}"),
        proved => proved?,
    }
    Ok(certificate)
}

/// Each further state costs many times the last, so little is lost by taking them one at a time.
fn prove(design: &Design, grounds: &Grounds, certificate: &mut Certificate, budget: &Budget) -> Result<()> {
    let mut wanted = certificate.clone();
    let unfit = |flaw| Error::Internal(format!("the certificate does not hold: {flaw}"));
    if wanted.bound >= grounds.lower_bound {
        return Ok(());
    }
    wanted.letters = grounds.letters.iter().map(lowest_point).collect();
    let claim = BoundClaim::of(design, &wanted, budget)?.map_err(unfit)?;
    while wanted.bound < grounds.lower_bound {
        wanted.bound += 1;
        let Some(proof) = Solver::refute(&claim.formula(&wanted, budget)?.map_err(unfit)?, budget)? else {
            break;
        };
        *certificate = wanted.clone();
        certificate.proof = proof;
    }
    Ok(())
}
