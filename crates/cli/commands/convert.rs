//! `convert` and `compose`: one machine, written as it is.

use fsmtail_core::Machine;

use super::Context;
use super::format::Forms;
use crate::args::{Compose, Convert, Encoding, Format, OutputArgs, WiringArgs};
use crate::failure::Result;
use crate::input::Convertible;
use crate::messages::counted;

pub fn convert(args: &Convert, context: &mut Context) -> Result<()> {
    let wiring = WiringArgs { tail: args.tail.clone(), resets: args.resets.clone(), ..WiringArgs::default() };
    let output = &args.output;
    let format = args.output.format()?;
    let asks_for_states = args.tail.is_some()
        || output.encoding != Encoding::Auto
        || output.complete
        || output.clock.is_some()
        || output.wants_rtl();
    let keeps_gates =
        |is_blif: bool| format.is_gates() && !asks_for_states && (format.is_aiger() || !is_blif);
    if !asks_for_states {
        context.read_for(format);
    }
    match context.loader(&wiring).convertible(&args.input, keeps_gates)? {
        Convertible::Machine(machine) => write(*machine, output, context),
        Convertible::Netlist(hierarchy) => {
            let destination = context.destination(output.output.as_ref())?;
            let models = hierarchy.flattened_with(context.flattening(format), &context.budget)?;
            context.note_changes_of_form(format);
            context.write(&[(&destination, context.render_netlist(format, &models)?)])?;
            context.say(&format!(
                "{}: the same logic, verified, {:.2} s",
                models[0].name,
                context.started.elapsed().as_secs_f64()
            ));
            Ok(())
        }
    }
}

pub fn compose(args: &Compose, context: &mut Context) -> Result<()> {
    let machine = context.loader(&args.wiring).composition(&args.files.design)?;
    write(machine, &args.output, context)
}

fn write(mut machine: Machine, output: &OutputArgs, context: &Context) -> Result<()> {
    let format = output.format()?;
    let destination = context.destination(output.output.as_ref())?;
    output.require_place_for_rtl(&[format])?;
    if let Some(choice) = machine.table().dropped_choice() {
        context.say(&format!("note: {choice}; the first is taken"));
    }
    if machine.table().has_output_sets() && format != Format::Hoa {
        context.say("note: of each choice of outputs, the first with the most don't cares is taken; HOA keeps them all");
    }
    if output.complete {
        machine = machine.completed(&context.budget)?;
    }
    if let Some(clock) = &output.clock {
        machine.set_clock(clock)?;
    }

    let gates = format.is_gates().then(|| machine.to_gates(&output.logic(), &context.budget)).transpose()?;
    let as_rtl = |gates| machine.to_rtl(gates, output.logic().encoding, &context.budget);
    let forms = Forms {
        machine: &machine,
        gates: gates.as_ref(),
        rtl: gates.as_ref().filter(|_| output.wants_rtl()).map(as_rtl).transpose()?,
        kept_codes: output.keeps_codes().then(|| machine.codes_for(machine.table(), &[])).transpose()?,
    };
    context.write(&[(&destination, context.render_machine(format, &forms, false)?)])?;
    if context.budget.has_cut_work_short() {
        context.say("note: the time limit was reached, so the logic may be larger than it need be");
    }

    let size = match gates {
        Some(gates) => {
            format!("{}, {}, verified", counted(gates.latches, "latch"), counted(gates.size, "AND gate"))
        }
        None => counted(machine.table().rows().len(), "row"),
    };
    let states = counted(machine.table().state_count(), "state");
    let seconds = context.started.elapsed().as_secs_f64();
    context.say(&format!("{}: {states}, {size}, {seconds:.2} s", machine.name()));
    Ok(())
}
