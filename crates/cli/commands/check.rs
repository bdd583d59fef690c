//! `check`.

use fsmtail_core::Verdict;

use super::Context;
use crate::args::Check;
use crate::failure::{Failure, Result, Status};
use crate::messages::counted;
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
    let replacement = loader.replacement(&args.replacement, &design)?;
    let name = args.replacement.display();
    let (status, text) = match fsmtail_core::check(&design, &replacement, &context.budget)? {
        Verdict::Valid => (
            Status::Done,
            format!("{name}: valid, {}\n", counted(replacement.table().state_count(), "state")),
        ),
        Verdict::BreaksRule(rule) => (Status::No, format!("{name}: invalid: {rule}\n")),
        Verdict::Fails(steps) => {
            let (table, legend) = (trace::table(&steps, true), trace::legend(&design));
            (
                Status::No,
                format!("{name}: invalid: an output is wrong at step {}\n{table}\n{legend}", steps.len()),
            )
        }
        _ => (Status::No, format!("{name}: invalid\n")),
    };
    context.print_result(text)?;
    Ok(status)
}
