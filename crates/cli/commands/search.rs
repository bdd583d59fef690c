//! `opt` and `synth`: they differ in how the design is read, and in that a synthesis may be infeasible.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fsmtail_core::{Design, Error, Feasibility, ObservationMachine, Options, Outcome, Product, Tail};
use fsmtail_formats::certificate;

use super::format::Forms;
use super::{Context, unchanged};
use crate::args::{Format, Objective, Opt, OutputArgs, SearchArgs, Synth};
use crate::external_solver::ExternalSolver;
use crate::failure::{Failure, Result, Status};
use crate::input::{Loaded, Uncut};
use crate::messages::counted;
use crate::output::Destination;
use crate::report::Report;
use crate::trace;

struct SearchJob<'a> {
    context: &'a Context,
    search: &'a SearchArgs,
    output: &'a OutputArgs,
    loaded: Loaded,
    is_synthesis: bool,
    options: Options,
    format: Format,
    tail_out: Option<Destination>,
    design_out: Option<Destination>,
    design_format: Format,
    report_out: Option<Destination>,
    certificate_out: Option<Destination>,
    /// Written whatever the answer, since it helps to understand a "no".
    drawing: Option<(Destination, String)>,
    early_phases: Vec<(&'static str, Duration)>,
}

pub fn opt(args: &Opt, context: &mut Context) -> Result<()> {
    let design_format = args.design_out.as_ref().map(|path| Format::of_design(Some(path)));
    if let Some(format) = design_format {
        context.read_for(format);
    }
    context.budget.gives_up_early = unchanged::would_do(args)?;
    let mut loader = context.loader(&args.wiring);
    loader.options.moore = args.search.moore;
    let loaded = match (loader.design(&args.files.design), loader.uncut.take()) {
        (Err(failure), Some(uncut @ Uncut { cause: Error::Timeout | Error::Effort(_), .. })) => {
            return unchanged::write(args, &uncut, failure, context);
        }
        (loaded, _) => loaded?,
    };
    if args.design_out.is_some() && loaded.netlist.is_none() {
        return Err(Failure::usage("--design-out needs a design that is one netlist"));
    }
    if args.search.moore && !loaded.design.reference().is_moore() {
        log::warn!(
            "the tail is not a Moore machine; --moore keeps only those outputs that depend on its state alone"
        );
    }

    let mut job = SearchJob::new(
        context,
        &args.search,
        &args.output,
        args.wants_tail(),
        args.design_out.as_ref(),
        loaded,
    )?;
    job.options.estimates_old_size = job.options.logic.is_some();
    job.deliver(&fsmtail_core::optimize(&job.loaded.design, &job.options)?)
}

pub fn synth(args: &Synth, context: &mut Context) -> Result<()> {
    let mut loader = context.loader(&args.wiring);
    loader.options.moore = args.search.moore;
    loader.options.shared_inputs.clone_from(&args.shared.shared_input);
    let design = loader.synthesis(std::slice::from_ref(&args.head), args.spec.as_slice())?;
    let loaded = Loaded { design, netlist: None };
    let mut job = SearchJob::new(context, &args.search, &args.output, !args.feasible_only, None, loaded)?;
    job.is_synthesis = true;

    let started = Instant::now();
    let design = &job.loaded.design;
    let product = Product::of(design, &context.budget)?;
    let feasibility = product.feasibility(&context.budget)?;
    job.early_phases.push(("feasibility", started.elapsed()));
    let (is_feasible, verdict) = match feasibility {
        Feasibility::Feasible if !args.feasible_only => return job.deliver(&product.optimize(&job.options)?),
        Feasibility::Feasible => (Some(true), Ok(())),
        Feasibility::Infeasible(runs) => (Some(false), Err(infeasible(design, &runs))),
        _ => {
            let cause = "undecided: no tail works for both values of the fed-back bits that the specification leaves open";
            let failure =
                Failure::new(Status::Limit, cause).help("give those bits values; a tail may exist then");
            (None, Err(failure))
        }
    };
    job.write(&Report { is_feasible, ..job.report(None) }, Vec::new())?;
    verdict?;
    context.say(&format!("{}: a tail exists", design.reference().name()));
    Ok(())
}

fn infeasible(design: &Design, runs: &[Vec<fsmtail_core::TraceStep>; 2]) -> Failure {
    let last_wires = runs.each_ref().map(|run| run.last().map(|step| &step.wires));
    let reason = if last_wires[0] == last_wires[1] {
        "the head makes the same wires of these two runs, but the specification tells them apart"
    } else {
        "these two runs differ on the wires only in the last step, too late for an output that must not depend on them"
    };
    let [first, second] = runs.each_ref().map(|run| trace::table(run, false));
    let help = format!("{reason}\nfirst run:\n{first}second run:\n{second}\n{}", trace::legend(design));
    Failure::new(Status::No, "no tail exists").help(help)
}

fn search_options(
    context: &Context,
    search: &SearchArgs,
    output: &OutputArgs,
    wants_gates: bool,
) -> Result<Options> {
    let mut options = Options::default();
    options.budget = context.budget.clone();
    options.complete = output.complete;
    options.certifies = search.certificate.is_some();
    // Stopping at the first tail that is small enough would leave the minimum unproved.
    options.max_states = search.max_states.filter(|_| !search.require_optimal);
    let line = context.progress.clone();
    options.on_progress = Some(Arc::new(move |progress| line.update(progress)));
    if let Some(command) = &search.sat_cmd {
        options.solver = Arc::new(ExternalSolver::new(command)?);
        options.shortcuts.probing = false;
    }
    options.logic = wants_gates.then(|| output.logic());
    match (&mut options.logic, search.objective) {
        (Some(logic), Objective::Area) => {
            logic.objective = fsmtail_core::Objective::Area;
            logic.latch_cost = search.latch_cost.into();
        }
        (None, Objective::Area) => {
            log::warn!("--objective area has no effect on a table; write BLIF or Verilog")
        }
        (_, Objective::States) => {}
    }
    Ok(options)
}

impl<'a> SearchJob<'a> {
    fn new(
        context: &'a Context,
        search: &'a SearchArgs,
        output: &'a OutputArgs,
        wants_tail: bool,
        design_out: Option<&PathBuf>,
        mut loaded: Loaded,
    ) -> Result<Self> {
        let early_phases = vec![("reading", context.started.elapsed())];
        let format = output.format()?;
        let design_format = Format::of_design(design_out);
        output.require_place_for_rtl(&[format, design_format])?;
        if output.keeps_codes() {
            // A fault in them is better found before the search.
            loaded.design.reference().codes_for(loaded.design.reference().table(), &[])?;
        }

        let named = |path: Option<&PathBuf>| path.map(|path| context.destination(Some(path))).transpose();
        let tail_out = wants_tail.then(|| context.destination(output.output.as_ref())).transpose()?;
        let design_out = named(design_out)?;
        let report_out = named(search.report.as_ref())?;
        let drawing_out = named(search.dump_om.as_ref())?;
        let certificate_out = named(search.certificate.as_ref())?;
        Destination::require_distinct(
            [&tail_out, &design_out, &report_out, &drawing_out, &certificate_out].into_iter().flatten(),
        )?;
        if let Some(clock) = &output.clock {
            if design_out.is_some() && loaded.design.reference().clock() != Some(clock) {
                return Err(Failure::usage(
                    "--clock would give the tail a port that the netlist does not connect",
                ));
            }
            loaded.design.set_clock(clock)?;
        }

        let options = search_options(context, search, output, format.is_gates() || design_out.is_some())?;
        let draw = |destination| {
            ObservationMachine::of(&loaded.design, &context.budget)
                .map(|machine| (destination, machine.to_dot()))
        };
        let drawing = drawing_out.map(draw).transpose()?;
        Ok(Self {
            context,
            search,
            output,
            loaded,
            is_synthesis: false,
            options,
            format,
            tail_out,
            design_out,
            design_format,
            report_out,
            certificate_out,
            drawing,
            early_phases,
        })
    }

    fn report<'r>(&'r self, outcome: Option<&'r Outcome>) -> Report<'r> {
        Report {
            design: &self.loaded.design,
            is_synthesis: self.is_synthesis,
            outcome,
            is_feasible: Some(true),
            codes: None,
            size_before: outcome.and_then(|outcome| outcome.old_size),
            early_phases: self.early_phases.clone(),
            total: self.context.started.elapsed(),
        }
    }

    fn write<'r>(&'r self, report: &Report, mut results: Vec<(&'r Destination, Vec<u8>)>) -> Result<()> {
        results.extend(self.report_out.as_ref().map(|destination| (destination, report.json().into())));
        results.extend(self.drawing.as_ref().map(|(destination, text)| (destination, text.clone().into())));
        let certificate = self
            .certificate_out
            .as_ref()
            .zip(report.outcome.and_then(|outcome| outcome.certificate.as_ref()));
        results.extend(certificate.map(|(destination, own)| (destination, certificate::write(own).into())));
        self.context.write(&results)
    }

    fn forms<'t>(&self, tail: &'t Tail) -> Result<Forms<'t>> {
        let design = &self.loaded.design;
        let output = self.output;
        Ok(Forms {
            machine: &tail.machine,
            gates: tail.gates.as_ref(),
            rtl: output
                .wants_rtl()
                .then(|| tail.to_rtl(design, output.logic().encoding, &self.context.budget))
                .transpose()?,
            kept_codes: output
                .keeps_codes()
                .then(|| design.reference().codes_for(tail.machine.table(), &tail.origins))
                .transpose()?,
        })
    }

    /// The tail on its own, and in its design.
    fn files(&self, forms: &Forms) -> Result<Vec<(&Destination, Vec<u8>)>> {
        let netlist = self.loaded.netlist.as_ref();
        let mut files = Vec::new();
        if let Some(destination) = &self.tail_out {
            let is_shared = netlist.is_some_and(|(hierarchy, place)| hierarchy.is_shared(place));
            files.push((destination, self.context.render_machine(self.format, forms, is_shared)?));
        }
        if let (Some(destination), Some((hierarchy, place)), Some(gates)) =
            (&self.design_out, netlist, forms.gates)
        {
            let models = hierarchy.with_tail(place, gates.model.clone());
            let text = match &forms.rtl {
                Some(rtl) if self.design_format == Format::Verilog => {
                    self.context.render_modules(&models, Some((place.model_among(&models), rtl)))
                }
                _ => self.context.render_netlist(self.design_format, &models),
            };
            files.push((destination, text?));
            self.context.note_changes_of_form(self.design_format);
        }
        Ok(files)
    }

    fn deliver(&self, outcome: &Outcome) -> Result<()> {
        let verdict = self.judge(outcome);
        let forms =
            outcome.tail.as_ref().filter(|_| verdict.is_ok()).map(|tail| self.forms(tail)).transpose()?;
        let results = forms.as_ref().map_or(Ok(Vec::new()), |forms| self.files(forms))?;
        let report = Report { codes: forms.as_ref().and_then(Forms::codes), ..self.report(Some(outcome)) };
        self.write(&report, results)?;
        verdict?;
        for note in report.notes() {
            self.context.say(&format!("note: {note}"));
        }
        if let Some(summary) = report.summary() {
            self.context.say(&summary);
        }
        Ok(())
    }

    /// Adds to `message` why the search has not got further.
    fn stopped(&self, outcome: &Outcome, mut message: String) -> Failure {
        let design = &self.loaded.design;
        let mut help = None;
        if let Some(limit) = &outcome.stopped_by {
            let limit = Failure::from(limit.clone()).diagnostic;
            let phase = outcome.stopped_in.unwrap_or("search");
            message +=
                &format!("; {} in the {phase} phase of `{}`", limit.message, design.reference().name());
            help = limit.help;
        }
        if let Some(cause) = design.why_partial() {
            message += &format!("; {}", cause.message);
        }
        let mut failure = Failure::new(Status::Limit, message);
        failure.diagnostic.help = help;
        failure
    }

    /// Whether the outcome answers what was asked.
    fn judge(&self, outcome: &Outcome) -> Result<()> {
        let lower = outcome.lower_bound;
        let states = outcome.tail.as_ref().map(|tail| tail.machine.table().state_count());
        let needs = format!("a tail needs at least {}", counted(lower, "state"));
        let stopped = |what: String| Err(self.stopped(outcome, what));
        match (self.search.max_states, states) {
            (Some(most), _) if lower > most => Err(Failure::new(
                Status::No,
                format!("no tail has at most {}: {needs}", counted(most, "state")),
            )),
            (_, None) => stopped(format!("a tail exists, but none was built: {needs}")),
            (Some(most), Some(states)) if states > most => {
                stopped(format!("undecided: {needs}, and the best found has {states}"))
            }
            (_, Some(states)) if self.search.require_optimal && !outcome.is_minimum() => {
                stopped(format!("not proved minimum: {needs}, and the best found has {states}"))
            }
            _ => Ok(()),
        }
    }
}
