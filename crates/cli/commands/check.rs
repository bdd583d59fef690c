//! `check`.

use std::path::{Path, PathBuf};

use fsmtail_core::{Design, Machine, Verdict};
use fsmtail_formats::certificate::{self, Certificate, ProofStep};

use super::Context;
use crate::args::Check;
use crate::failure::{Failure, Result, Status};
use crate::messages::counted;
use crate::output::make_folder;
use crate::trace;

pub fn run(args: &Check, context: &mut Context) -> Result<Status> {
    let mut loader = context.loader(&args.wiring);
    loader.options.moore = args.moore;
    loader.options.shared_inputs.clone_from(&args.shared.shared_input);
    let design = match &args.spec {
        Some(spec) => loader.synthesis(&args.files.design, std::slice::from_ref(spec))?,
        None if !args.shared.shared_input.is_empty() => {
            return Err(Failure::usage("--shared-input needs --spec"));
        }
        None => loader.design(&args.files.design)?.design,
    };
    let replacement = args.replacement.as_ref().map(|path| loader.replacement(path, &design)).transpose()?;
    let certificate = args.certificate.as_ref().map(|path| context.sources.certificate(path)).transpose()?;
    let name =
        |path: &Option<PathBuf>| path.as_ref().map_or(String::new(), |path| path.display().to_string());
    let answer = |status, text: String| context.print_result(text).map(|()| status);

    let states = replacement.as_ref().map(|replacement| replacement.table().state_count());
    if let Some(replacement) = &replacement
        && let Some(fault) = fault_of(&design, replacement, context)?
    {
        return answer(Status::No, format!("{}: invalid{fault}", name(&args.replacement)));
    }

    let mut claims = Vec::from_iter(states.map(|states| format!("valid, {}", counted(states, "state"))));
    if let Some(certificate) = &certificate {
        let flaw = match states.filter(|&states| states < certificate.bound) {
            Some(states) => {
                Some(format!("it claims {} states, and a valid tail has {states}", certificate.bound))
            }
            None => fsmtail_core::check_certificate(&design, certificate, &context.budget)?,
        };
        if let Some(flaw) = flaw {
            return answer(Status::No, format!("{}: does not hold: {flaw}\n", name(&args.certificate)));
        }
        if let Some(folder) = &args.export_proof {
            export(&design, certificate, folder, context)?;
        }
        claims.push(match design.why_partial() {
            Some(_) if design.reference().table().dropped_choice().is_some() => {
                format!("at least {} needed under the first choice of states", certificate.bound)
            }
            Some(_) => format!("at least {} needed behind this window of the netlist", certificate.bound),
            None if states == Some(certificate.bound) => "minimum".to_owned(),
            None => format!("at least {} needed", certificate.bound),
        });
    }
    let subject = if states.is_some() { &args.replacement } else { &args.certificate };
    answer(Status::Done, format!("{}: {}\n", name(subject), claims.join(", ")))
}

/// What follows the word `invalid`, if the replacement is.
fn fault_of(design: &Design, replacement: &Machine, context: &Context) -> Result<Option<String>> {
    Ok(match fsmtail_core::check(design, replacement, &context.budget)? {
        Verdict::Valid => None,
        Verdict::BreaksRule(rule) => Some(format!(": {rule}\n")),
        Verdict::Fails(steps) => {
            let table = trace::table(&steps, true);
            let legend = trace::legend(design);
            Some(format!(": an output is wrong at step {}\n{table}\n{legend}", steps.len()))
        }
        _ => Some("\n".to_owned()),
    })
}

fn export(design: &Design, certificate: &Certificate, folder: &Path, context: &Context) -> Result<()> {
    let formula = fsmtail_core::certificate_formula(design, certificate, &context.budget)?;
    let proof =
        if certificate.proof.is_empty() { &[ProofStep::Add(Vec::new())][..] } else { &certificate.proof };
    make_folder(folder)?;
    let [formula_out, proof_out] =
        ["formula.cnf", "proof.drat"].map(|file| context.destination(Some(&folder.join(file))));
    context.write(&[(&formula_out?, formula.to_string()), (&proof_out?, certificate::write_proof(proof))])
}
