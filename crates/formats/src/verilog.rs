//! Writes models as synthesizable Verilog-2001.

mod gates;
mod identifier;
mod machine;
mod memory;
mod scope;
mod storage;

use rustc_hash::FxHashMap;

pub use self::machine::{Condition, State, StateMachine, Term};
use crate::Diagnostic;
use crate::netlist::Model;
pub use crate::netlist::{Direction, Header, Port};

/// A model, and how to write it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Module<'a> {
    /// Its ports and its logic.
    pub model: &'a Model,
    /// The name to give it.
    pub name: String,
    /// It must [fit](Header::fits) the model.
    pub header: Header,
    /// What to write in place of the model's logic, on the model's ports and clock.
    pub machine: Option<&'a StateMachine>,
}

impl<'a> Module<'a> {
    /// Under the model's name, with its own header or else the buses that the names of its ports suggest.
    pub fn new(model: &'a Model) -> Self {
        Self { model, name: model.name.clone(), header: Header::of(model), machine: None }
    }
}

/// The model as one module with the same one-bit ports, in order.
///
/// Latches on BLIF's implicit clock get a first port `clk`. An output that is also an input gets a
/// suffix, since Verilog has one namespace for both.
///
/// # Errors
/// As for [`write_modules`].
pub fn write(model: &Model) -> Result<String, Diagnostic> {
    write_modules(&[Module {
        model,
        name: model.name.clone(),
        header: Header::with_bits(model),
        machine: None,
    }])
}

/// Modules that may instantiate one another. Black boxes are instantiated, and not defined.
///
/// # Errors
/// If a model holds a state table, an asynchronous latch or a value that is unknown, or is an instance on the implicit clock.
pub fn write_modules(modules: &[Module]) -> Result<String, Diagnostic> {
    let defined = || modules.iter().filter(|module| !module.model.black_box);
    let by_model: FxHashMap<&str, &Module> =
        defined().map(|module| (module.model.name.as_str(), module)).collect();
    let write = |module: &Module| match module.machine {
        Some(machine) => Ok(machine::write(module, machine)),
        None => gates::write(module, &by_model),
    };
    Ok(defined().map(write).collect::<Result<Vec<_>, _>>()?.join("\n"))
}
