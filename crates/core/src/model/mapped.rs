//! Yosys's JSON as a design: its top, its family if it is mapped, and its cells as plain logic.

mod obstacles;
mod primitives;
mod revision;

use std::fmt;

use fsmtail_formats::json::{self, Bit, Cell, Module, Wire};
use fsmtail_formats::netlist::Model;
use fsmtail_formats::{Diagnostic, Source};
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use self::primitives::{Constants, may_drive, may_read, outputs_of_box};
pub(crate) use self::revision::Revision;
use super::family::{Adder, Family, GENERIC, Primitive, digits, family_of, signal};
use super::truth::VARIABLES;
use crate::base::error::Result;

/// A netlist in Yosys's JSON, mapped for an FPGA or not.
#[derive(Clone)]
pub struct JsonNetlist {
    pub(crate) source: Source,
    pub(crate) design: json::Design,
    pub(crate) top: String,
    pub(crate) family: Option<&'static Family>,
}

impl fmt::Debug for JsonNetlist {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("JsonNetlist").field("top", &self.top).finish_non_exhaustive()
    }
}

/// Hands out signals and names that a module does not have.
pub(crate) struct FreshNames {
    pub(crate) last_signal: u32,
    prefix: String,
}

impl FreshNames {
    pub(crate) fn beside(module: &Module) -> Self {
        let wires = module.ports.values().chain(module.netnames.values()).map(|wire| &wire.bits);
        let pins = module.cells.values().flat_map(|cell| cell.connections.values());
        let last_signal = wires.chain(pins).flatten().copied().filter_map(signal).max().unwrap_or(1).max(1);
        let mut prefix = "$fsmtail$".to_owned();
        while module.cells.keys().chain(module.netnames.keys()).any(|name| name.contains(&prefix)) {
            prefix.push('_');
        }
        Self { last_signal, prefix }
    }

    pub(crate) fn signal(&mut self) -> u32 {
        self.last_signal += 1;
        self.last_signal
    }

    /// For the cell or the wire of a signal, as `kind` says.
    pub(crate) fn name(&self, kind: &str, signal: u32) -> String {
        format!("{}{kind}{signal}", self.prefix)
    }

    /// Adds a wire with a hidden name, which gives the signal its start if it has one.
    fn add_wire(&self, module: &mut Module, signal: u32, start: Option<bool>) {
        let mut wire = Wire::default();
        wire.hide_name = 1;
        wire.bits = vec![Bit::Signal(signal)];
        wire.attributes.extend(start.map(|start| ("init".to_owned(), digits(start.into(), 1))));
        module.netnames.insert(self.name("net", signal), wire);
    }

    /// The cell that is to drive a signal.
    fn add_cell<'a>(&self, module: &'a mut Module, signal: u32) -> &'a mut Cell {
        let cell = module.cells.entry(self.name("cell", signal)).or_default();
        cell.hide_name = 1;
        cell
    }
}

impl JsonNetlist {
    /// The top is the module called `top`, or else the one that is marked so, or else the only one that
    /// no other uses.
    ///
    /// # Errors
    /// If the file is damaged, has no such top, mixes families or passes a [limit](fsmtail_formats::limits).
    pub fn read(source: &Source, top: Option<&str>) -> Result<Self> {
        let design = json::Design::parse(source.name(), source.text())?;
        let top = top_of(&design, top).map_err(|fault| fault.at(source.name(), 0))?;
        let mut netlist = Self { source: source.clone(), design, top, family: None };
        netlist.family = netlist.find_family()?;
        Ok(netlist)
    }

    /// `ice40`, `ecp5`, `gowin`, `xilinx` or `lut`, if its cells are those of one.
    pub fn family(&self) -> Option<&'static str> {
        self.family.map(|family| family.name)
    }

    pub(crate) fn module(&self) -> &Module {
        &self.design.modules[&self.top]
    }

    /// Frees the top's cells and nets, which are most of the memory. The text still has them.
    pub(crate) fn empty_the_top(&mut self) {
        let module = &mut self.design.modules[&self.top];
        module.cells = IndexMap::new();
        module.netnames = IndexMap::new();
    }

    /// A port or a net of one bit, or a bit such as `state[2]`.
    pub(crate) fn net_called(&self, name: &str) -> Option<Bit> {
        let mut wires = self.module().ports.iter().chain(&self.module().netnames);
        wires.find_map(|(own, wire)| {
            wire.bits.get(wire.bit_names(own).iter().position(|bit| bit == name)?).copied()
        })
    }

    /// For each of the nets that has any, the name that a user would know: a port's, or else the shortest that is not hidden.
    pub(crate) fn names_of(&self, is_wanted: impl Fn(Bit) -> bool) -> FxHashMap<Bit, String> {
        let module = self.module();
        let mut wires: Vec<_> = module.ports.iter().chain(&module.netnames).collect();
        wires.retain(|(_, wire)| wire.bits.iter().any(|&bit| is_wanted(bit)));
        wires.sort_by_key(|&(name, wire)| {
            (!module.ports.contains_key(name), wire.hide_name, name.len(), name)
        });

        let mut names = FxHashMap::default();
        for (name, wire) in wires {
            for (&bit, bit_name) in
                wire.bits.iter().zip(wire.bit_names(name)).filter(|&(&bit, _)| is_wanted(bit))
            {
                names.entry(bit).or_insert(bit_name);
            }
        }
        names
    }

    /// A fault in a port, a cell or a net of the top.
    pub(crate) fn fault_at(&self, item: &str, fault: Diagnostic) -> Diagnostic {
        fault.at(self.source.name(), json::line_of(self.source.text(), &self.top, item))
    }

    /// Whether the file has the insides of the cell.
    pub(crate) fn defines(&self, cell: &Cell) -> bool {
        self.design.modules.get(&cell.r#type).is_some_and(|module| !module.is_black_box())
    }

    fn find_family(&self) -> Result<Option<&'static Family>> {
        let mut first: Option<(&Family, &String, &Cell)> = None;
        let modules = self.design.modules.iter().filter(|(_, module)| !module.is_black_box());
        for (module_name, module) in modules {
            for (name, cell) in module.cells.iter().filter(|(_, cell)| !self.defines(cell)) {
                let Some(family) = family_of(cell) else { continue };
                let (known, other_name, other) = *first.get_or_insert((family, name, cell));
                if known.name != family.name {
                    let cause = format!(
                        "the netlist mixes families: `{other_name}` is a `{}` of {}, and `{name}` a `{}` of {}",
                        other.r#type, known.name, cell.r#type, family.name
                    );
                    let line = json::line_of(self.source.text(), module_name, name);
                    let fault =
                        Diagnostic::new(cause).help("synthesize all of it with one of Yosys's scripts");
                    return Err(fault.at(self.source.name(), line).into());
                }
            }
        }
        Ok(first.map(|(family, ..)| family))
    }

    /// Whether some cell resets flip-flops with no wire to them.
    pub(crate) fn has_a_global_reset(&self) -> bool {
        let kinds = self.family.map_or(&[][..], |family| family.global_resets);
        let modules = self.design.modules.values().filter(|module| !module.is_black_box());
        modules.flat_map(|module| module.cells.values()).any(|cell| kinds.contains(&&*cell.r#type))
    }

    /// Gives `value` as the start to each flip-flop of the top that has none, where the family lets it choose.
    pub fn initialize(&mut self, value: bool) {
        let Some(family) = self.family.filter(|family| !family.starts_as_reset) else { return };
        let primitives = self.primitives(self.module());
        let names = FreshNames::beside(self.module());
        let module = &mut self.design.modules[&self.top];
        for (position, primitive) in primitives.into_iter().enumerate() {
            if let Some(Primitive::FlipFlop(mut own)) = primitive
                && let (None, Some(output)) = (own.start, signal(own.output))
            {
                own.start = Some(value);
                if family.name == GENERIC.name {
                    names.add_wire(module, output, own.start)
                } else {
                    (family.write_flip_flop)(&mut module.cells[position], &own)
                }
            }
        }
        self.source = Source::new(self.source.name(), self.design.to_text());
    }

    /// The top and what it uses, with the family's LUTs, carries and flip-flops as gates and latches.
    ///
    /// # Errors
    /// If a module drives one of its inputs.
    pub fn to_models(&self) -> Result<Vec<Model>> {
        let mut design = self.design.clone();
        for (name, module) in &mut design.modules {
            module.attributes.shift_remove("top");
            if *name == self.top {
                module.attributes.insert("top".to_owned(), digits(1, 1));
            }
            if self.family.is_some() && !module.is_black_box() {
                self.lower(module);
            }
        }
        Ok(json::read(self.source.name(), design.to_text().as_bytes())?)
    }

    /// Puts Yosys's own cells in place of the family's.
    pub(crate) fn lower(&self, module: &mut Module) {
        let mut names = FreshNames::beside(module);
        let keeps_flip_flops = self.has_a_global_reset();
        let mut is_adder = Vec::new();
        let constants = self.constants(module);
        for (position, primitive) in self.primitives(module).into_iter().enumerate() {
            is_adder.push(matches!(primitive, Some(Primitive::Adder(_))));
            let cell = &mut module.cells[position];
            match primitive {
                Some(Primitive::Logic(logic)) => {
                    let inputs: Vec<Bit> = logic.inputs.iter().map(|&(_, bit)| bit).collect();
                    let (_, output) = logic.output;
                    (GENERIC.write_lut)(cell, &inputs, logic.table, output);
                    cell.hide_name = 1;
                }
                Some(Primitive::FlipFlop(own)) if !keeps_flip_flops => {
                    cell.parameters.clear();
                    (GENERIC.write_flip_flop)(cell, &own);
                    if let Some(output) = signal(own.output) {
                        names.add_wire(module, output, own.start);
                    }
                }
                Some(Primitive::Adder(adder)) => lower_adder(&adder, module, &mut names),
                Some(Primitive::FlipFlop(_)) => {}
                None => {
                    if let Some((net, _)) = self.constant_of(cell)
                        && let Some(&value) = constants.get(&net)
                    {
                        (GENERIC.write_lut)(cell, &[value], VARIABLES[0], net);
                        cell.hide_name = 1;
                    }
                }
            }
        }
        // The cells that have taken the adders' place come after the old ones.
        let mut is_adder = is_adder.into_iter();
        module.cells.retain(|_, _| !is_adder.next().unwrap_or(false));
    }
}

fn lower_adder(adder: &Adder, module: &mut Module, names: &mut FreshNames) {
    let mut bits: Vec<Bit> = adder.inputs.iter().map(|&(_, bit, _)| bit).collect();
    for (operands, table) in &adder.functions {
        let inputs: Vec<Bit> = operands.iter().map(|&operand| bits[operand]).collect();
        let fresh = names.signal();
        let pin = adder.outputs.iter().find(|&&(_, function)| function == bits.len());
        let output = pin.map_or(Bit::Signal(fresh), |&(bit, _)| bit);
        bits.push(output);
        (GENERIC.write_lut)(names.add_cell(module, fresh), &inputs, *table, output);
    }
}

fn top_of(design: &json::Design, wanted: Option<&str>) -> std::result::Result<String, Diagnostic> {
    let defined: Vec<_> = design.modules.iter().filter(|(_, module)| !module.is_black_box()).collect();
    let used: FxHashSet<&String> =
        defined.iter().flat_map(|(_, module)| module.cells.values()).map(|cell| &cell.r#type).collect();
    let names = |test: &dyn Fn(&String, &Module) -> bool| -> Vec<&str> {
        defined.iter().filter(|(name, module)| test(name, module)).map(|(name, _)| name.as_str()).collect()
    };
    let marked = names(&|_, module| module.is_top());
    let unused = names(&|name, _| !used.contains(name));
    let candidates = if marked.is_empty() { unused } else { marked };
    let cause = match (wanted, &candidates[..]) {
        (Some(wanted), _) if defined.iter().any(|(name, _)| *name == wanted) => return Ok(wanted.to_owned()),
        (Some(wanted), _) => format!("there is no module `{wanted}`"),
        (None, [only]) => return Ok((*only).to_owned()),
        (None, _) => "the netlist has no top module".to_owned(),
    };
    let shown: Vec<String> = candidates.iter().take(8).map(|name| format!("`{name}`")).collect();
    Err(Diagnostic::new(cause).help(if shown.is_empty() {
        "write it with Yosys's `synth -top NAME` and `write_json`".to_owned()
    } else {
        format!("give --top, such as {}", shown.join(" or "))
    }))
}
