//! `convert` and `compose`: one machine, written as it is.

use fsmtail_core::Machine;

use super::Session;
use crate::args::{Compose, Convert, Output, Wiring};
use crate::failure::Result;
use crate::input::Loader;
use crate::messages::counted;

pub fn convert(args: &Convert, session: &mut Session) -> Result<()> {
    let wiring = Wiring { reset: args.reset.clone(), ..Wiring::default() };
    let machine = Loader::new(session, &wiring).machine(&args.input)?;
    write(machine, &args.output, session)
}

pub fn compose(args: &Compose, session: &mut Session) -> Result<()> {
    let machine = Loader::new(session, &args.wiring).composition(&args.files.design)?;
    write(machine, &args.output, session)
}

fn write(mut machine: Machine, output: &Output, session: &Session) -> Result<()> {
    let (format, destination) = (output.format()?, session.destination(output.output.as_ref())?);
    if output.complete {
        machine = machine.completed(&session.budget)?;
    }
    if let Some(clock) = &output.clock {
        machine.set_clock(clock)?;
    }
    let gates = format.is_gates().then(|| machine.to_gates(&output.logic(), &session.budget)).transpose()?;
    session.write(&[(&destination, format.render(&machine, gates.as_ref())?)])?;
    let size = match gates {
        Some(gates) => {
            format!("{}, {}, verified", counted(gates.latches, "latch"), counted(gates.size, "AND gate"))
        }
        None => counted(machine.table().rows().len(), "row"),
    };
    let (states, seconds) =
        (counted(machine.table().state_count(), "state"), session.started.elapsed().as_secs_f64());
    session.say(&format!("{}: {states}, {size}, {seconds:.2} s", machine.name()));
    Ok(())
}
